"""The board along one *ray*: the wave vectors of one azimuth, from Γ to the edge of the Brillouin zone.

Meep's runs at a few of them give a parametric reduced model, as for plane waves. With S its scattering matrix and Γ
that of the air, a wave is bound where the round trip Γ S has the eigenvalue 1.

A wave under a thick cover hardly reaches the air, so S would show it only as a very narrow feature. Each end of a
transmission line, which lies one cell from the metal, is therefore a port too. Γ leaves those ports open.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from solver.arrays import Complexes, Floats
from solver.excitations import Excitation, within_walls
from solver.fields.model import ReducedModel
from solver.fields.parametric import parametric_model
from solver.fields.run import run
from solver.fields.stepping import Task
from solver.fields.terminations import Terminations
from solver.floquet import Orders, direction
from solver.materials.assembly import assemble
from solver.materials.gaps import Gap
from solver.materials.yee import Yee
from solver.mesh.lines import Mesh
from solver.parallel import each
from solver.plan import Plan
from solver.settings import Settings
from solver.surface_waves.crossings import crossings
from solver.surface_waves.lossless import reactive
from unitcells.cell import Incidence, Polarization
from unitcells.errors import InputError

LEAST_DECAY = 1e-3
"""As a share of k: a wave that decays more slowly into the air is not looked for. It has an index of 1.0000005."""

_TRAINING_FREQUENCIES = 20

_ANY_OBLIQUE_ANGLE = 45.0
"""A plan has to be oblique for its symmetry classes to be those of a ray. No plane wave is solved."""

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

    def roots(self, waves: Waves, samples: Floats) -> list[tuple[float, Polarization]]:
        """Where a wave is bound on this line, in rising order, and which field it mostly has in the air."""
        return sorted(
            (root, self._polarization(own, waves, root))
            for own in self.models
            for root in crossings(partial(self._round_trips, own, waves), samples).tolist()
        )

    def _round_trips(self, own: Excitation, waves: Waves, samples: Floats) -> Complexes:
        k, k_t = waves(samples)
        scattering = self.models[own].scattering(self.plan.terminations(self.gaps, own, k, k_t))
        decay = np.sqrt((k_t / k) ** 2 - 1)
        admittances = np.stack([-1j * decay, 1j / decay], axis=-1)
        in_lines = self.plan.orders.mode_amplitudes(k_t, own.modes)[:, 0]
        of_air = in_lines.conj().swapaxes(1, 2) @ (((1 - admittances) / (1 + admittances))[..., None] * in_lines)
        size = len(own.modes)
        for side in range(self.plan.sides):
            rows = slice(scattering.shape[1] - (side + 1) * size, scattering.shape[1] - side * size)
            scattering[:, rows] = of_air @ scattering[:, rows]
        return scattering

    def _polarization(self, own: Excitation, waves: Waves, root: float) -> Polarization:
        samples = np.array([root])
        values, vectors = np.linalg.eig(self._round_trips(own, waves, samples)[0])
        in_air = vectors[:, np.abs(values - 1).argmin()].reshape(-1, len(own.modes))[-self.plan.sides :]
        te, tm = np.linalg.norm(self.plan.orders.mode_amplitudes(waves(samples)[1], own.modes)[0, 0] @ in_air.T, axis=1)
        return "TE" if te > tm else "TM"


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
        keys = [
            (plan, own, runs) for plan, (_, runs) in zip(plans, wanted, strict=True) for own in plan.symmetry_classes
        ]
        jobs = [partial(self._fields, plan, yee, level, own, k_t) for plan, own, runs in keys for k_t in runs]
        fields = iter(each(jobs, self.cores, max(plan.cost(level).memory for plan in plans)))
        models: dict[int, dict[Excitation, ReducedModel]] = {id(plan): {} for plan in plans}
        for plan, own, runs in keys:
            part = within_walls(yee, own)
            columns = np.vstack([next(fields).reshape(-1, part.free.size) for _ in runs]).T
            models[id(plan)][own] = parametric_model(part, plan.orders, own.modes, plan.centre, columns)
        return [Ray(plan, yee.gaps, models[id(plan)]) for plan in plans]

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
