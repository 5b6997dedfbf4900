"""The board along one *ray*: the wave vectors of one azimuth, from Γ to the edge of the Brillouin zone.

Meep's runs at a few of them give a parametric reduced model, as for plane waves. Each end of a transmission line, which
lies one cell from the metal, is made a port, and the usual ports are closed by the air. The board is then a reactive
network, and a wave is bound where it resonates with those ports open: where its reflection has the eigenvalue 1.

A wave in a layer far from the metal hardly reaches any port. It lies beside a resonance of its line alone, with the
line's ends shorted, and those are found exactly.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
from scipy.optimize import brentq

from solver.arrays import TINY, Complexes, Floats
from solver.excitations import Excitation, within_walls
from solver.fields.model import ReducedModel
from solver.fields.parametric import parametric_model
from solver.fields.run import run
from solver.fields.stepping import Task
from solver.fields.terminations import Terminations, shorted_resonance
from solver.floquet import Orders, direction
from solver.materials.assembly import assemble
from solver.materials.gaps import Gap
from solver.materials.yee import Yee
from solver.mesh.lines import Mesh
from solver.parallel import each
from solver.plan import Plan
from solver.settings import Settings
from solver.surface_waves.crossings import ReflectionCurve, crossings
from solver.surface_waves.lossless import reactive
from unitcells.cell import Incidence, Polarization
from unitcells.errors import InputError
from unitcells.waves.polarization import LINEAR

LEAST_DECAY = 1e-3
"""As a share of k: a wave that decays more slowly into the air is not looked for. It has an index of 1.0000005."""

_TRAINING_FREQUENCIES = 20

_ANY_OBLIQUE_ANGLE = 45.0
"""A plan has to be oblique for its symmetry classes to be those of a ray. No plane wave is solved."""

_POLE_SAMPLES = 800
"""A line's own resonances are bracketed on so many samples. Each costs only a cascade of its layers."""

_BESIDE_A_POLE = 1e-6
"""As a share. A wave that is so near to a resonance of a line has that line's polarization."""

_UNCONVERGED = 30
"""A run that ends with this many times its tolerance on S cannot be trusted to hold every wave."""

Waves = Callable[[Floats], tuple[Floats, Floats]]
"""A line in the dispersion diagram: k and k_t, as functions of one positive number."""


@dataclass(frozen=True)
class BoundWavePlan(Plan):
    """A plan whose runs serve waves beyond the light line, with a port at each end of a transmission line."""

    light_cone: ClassVar[float] = 0.0

    def terminations(
        self,
        gaps: Sequence[Gap],
        excitation: Excitation,
        k: Floats,
        k_t: Floats | float,
        lumped: Complexes | None = None,
    ) -> Terminations:
        """The ports at the nodes come first."""
        usual = super().terminations(gaps, excitation, k, k_t, lumped)
        waves, nodes, ports = usual.inward.shape
        unit = np.broadcast_to(np.eye(nodes), (waves, nodes, nodes))
        direct = np.zeros((waves, nodes + ports, nodes + ports), complex)
        direct[:, :nodes, :nodes], direct[:, nodes:, nodes:] = -unit, usual.direct
        return replace(
            usual,
            matrix=usual.matrix + 1j * k[:, None, None] * unit,
            inward=np.concatenate([unit, usual.inward], axis=2),
            outward=np.concatenate([unit, usual.outward], axis=1),
            direct=direct,
            lumped=reactive(usual.lumped) if lumped is None else lumped,
        )


@dataclass(frozen=True)
class Ray:
    """A reduced model for each symmetry class."""

    plan: BoundWavePlan
    gaps: tuple[Gap, ...]
    models: dict[Excitation, ReducedModel]

    def roots(self, waves: Waves, samples: Floats, is_rising: bool = True) -> list[tuple[float, Polarization]]:
        """Where a wave is bound on this line, in rising order, and which field it mostly has in the air."""
        of_lines = self._poles(waves, samples)
        found = []
        for own in self.models:
            shares = self._in_lines(own, waves(samples[:1])[1])[0]
            poles = [(pole, line) for pole, line in of_lines if shares[line].any()]
            curve = ReflectionCurve(partial(self._reflections, own, waves), [pole for pole, _ in poles], is_rising)
            found += [
                (root, self._polarization(own, waves, root, poles)) for root in crossings(curve, samples).tolist()
            ]
        return sorted(found)

    def _poles(self, waves: Waves, samples: Floats) -> list[tuple[float, int]]:
        """Where a line resonates with its ends shorted, in rising order, each with 0 for TE or 1 for TM."""
        steps = np.arange(len(samples))
        dense = np.interp(np.linspace(0, steps[-1], _POLE_SAMPLES), steps, samples)
        poles = []
        for gap in self.gaps:

            def resonance(x: float, line: int, gap: Gap = gap) -> float:
                return shorted_resonance(gap, *waves(np.array([x])))[0, line]

            for n, line in np.argwhere(np.diff(shorted_resonance(gap, *waves(dense)) > 0, axis=0)).tolist():
                poles.append((brentq(resonance, dense[n], dense[n + 1], args=(line,), xtol=TINY), line))
        return sorted(poles)

    def _in_lines(self, own: Excitation, k_t: Floats) -> Complexes:
        """[wave, TE or TM, mode]."""
        return self.plan.orders.mode_amplitudes(k_t, own.modes)[:, 0]

    def _reflections(self, own: Excitation, waves: Waves, samples: Floats) -> Complexes:
        return self._closed_by_air(own, *waves(samples))[0]

    def _closed_by_air(self, own: Excitation, k: Floats, k_t: Floats) -> tuple[Complexes, Complexes]:
        """For a wave into each node, those that leave the nodes, and those that the air sends back to the board."""
        scattering = self.models[own].scattering(self.plan.terminations(self.gaps, own, k, k_t))
        decay = np.sqrt((k_t / k) ** 2 - 1)
        admittances = np.stack([-1j * decay, 1j / decay], axis=-1)
        in_lines = self._in_lines(own, k_t)
        of_air = in_lines.conj().swapaxes(1, 2) @ (((1 - admittances) / (1 + admittances))[..., None] * in_lines)
        outer = self.plan.sides * len(own.modes)
        by_side = scattering[:, -outer:].reshape(len(k), self.plan.sides, len(own.modes), -1)
        returned = (of_air[:, None] @ by_side).reshape(len(k), outer, -1)
        from_air = np.linalg.solve(np.eye(outer) - returned[..., -outer:], returned[..., :-outer])
        return scattering[:, :-outer, :-outer] + scattering[:, :-outer, -outer:] @ from_air, from_air

    def _polarization(
        self, own: Excitation, waves: Waves, root: float, poles: Sequence[tuple[float, int]]
    ) -> Polarization:
        if beside := [line for pole, line in poles if abs(pole / root - 1) < _BESIDE_A_POLE]:
            return LINEAR[beside[0]]
        k, k_t = waves(np.array([root]))
        (reflection,), (from_air,) = self._closed_by_air(own, k, k_t)
        values, vectors = np.linalg.eig(reflection)
        in_air = (from_air @ vectors[:, np.abs(values - 1).argmin()]).reshape(-1, len(own.modes))
        return LINEAR[int(np.linalg.norm(self._in_lines(own, k_t)[0] @ in_air.T, axis=1).argmax())]


@dataclass(frozen=True)
class RaySolver:
    """Makes rays on one ``mesh``, for the frequencies of a ``band``. Only the zeroth order has transmission lines.

    The slowest of the others decays into the air at the rate ``decay``, and the mesh has to reach that far.
    """

    mesh: Mesh
    band: tuple[float, float]
    decay: float
    settings: Settings
    cores: int = 1
    progress: Callable[[str], None] = lambda message: None

    def plan(self, azimuth: float) -> BoundWavePlan:
        frequencies = np.unique(np.linspace(*self.band, _TRAINING_FREQUENCIES))
        incidence = Incidence(tuple(frequencies.tolist()), (_ANY_OBLIQUE_ANGLE,), ("TE", "TM"), azimuth)
        orders = Orders(((0, 0),), self.decay, self.mesh.cell.period, direction(azimuth))
        return BoundWavePlan(self.mesh, incidence, self.settings, orders)

    def rays(self, level: int, wanted: Sequence[tuple[float, Sequence[float]]]) -> list[Ray]:
        """One for each azimuth that is ``wanted``, from runs at the Bloch wavenumbers that go with it."""
        plans = [self.plan(azimuth) for azimuth, _ in wanted]
        yee = assemble(self.mesh, level, plans[0].centre)
        by_ray = [(plan, runs) for plan, (_, runs) in zip(plans, wanted, strict=True)]
        jobs = [
            partial(self._fields, plan, yee, level, own, k_t)
            for plan, runs in by_ray
            for own in plan.symmetry_classes
            for k_t in runs
        ]
        fields = iter(each(jobs, self.cores, max(plan.cost(level).memory for plan in plans)))
        rays = []
        for plan, runs in by_ray:
            models = {}
            for own in plan.symmetry_classes:
                part = within_walls(yee, own)
                columns = np.vstack([next(fields).reshape(-1, part.free.size) for _ in runs]).T
                models[own] = parametric_model(part, plan.orders, own.modes, plan.centre, columns)
            rays.append(Ray(plan, yee.gaps, models))
        return rays

    def _fields(self, plan: BoundWavePlan, yee: Yee, level: int, own: Excitation, k_t: float) -> Floats:
        self.progress(f"level {level}, Bloch wavenumber {k_t:.3f} rad/mm at azimuth {plan.incidence.azimuth:.3g}°")
        task = Task(k_t, own, expected_snapshots=0, wants_currents=False, wants_probe=False, has_spare_core=False)
        result = run(plan, yee, level, task)
        if result.drift.max() > _UNCONVERGED * self.settings.time_tolerance:
            raise InputError(
                f"frequencies: the fields up to {self.band[1]:.4g} GHz did not converge, so a surface wave might be "
                "missed; ask for lower ones"
            )
        return result.pod_fields


def extrapolated(coarse: Floats, fine: Floats, levels: Sequence[int], order: float) -> tuple[Floats, Floats]:
    """Richardson's limit of values on two mesh levels, and its error, which is taken as half of the correction."""
    correction = (fine - coarse) / (math.pow(levels[1] / levels[0], order) - 1)
    return fine + correction, np.abs(correction) / 2
