"""Solve a cell: refine the mesh and add Bloch vectors until the answer is as good as was asked."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Complexes, Floats
from solver.extrapolation import Interpolated, interpolate
from solver.fields.engine import load_meep
from solver.fields.run import Run, runs
from solver.floquet import to_plane_waves
from solver.materials.assembly import assemble
from solver.materials.yee import Yee
from solver.mesh.lines import Counts
from solver.parallel import processor_seconds
from solver.plan import Plan, make_plan
from solver.settings import Accuracy, Settings, settings_for
from solver.solution import Level, Solution, software_versions
from unitcells.cell import Cell, Incidence

_TWO_LEVELS = 0.004
"""The least error that two meshes can vouch for: they may agree by chance."""

_LOSS_MODEL = 0.02
"""The share of the absorbed power that stays uncertain on any mesh: loss at copper corners converges very slowly."""


def solve(
    cell: Cell,
    incidence: Incidence,
    accuracy: Accuracy | Settings = "normal",
    *,
    like: Counts | None = None,
    cores: int = 1,
    progress: Callable[[str], None] = lambda message: None,
) -> Solution:
    """S parameters of ``cell`` for every wave of ``incidence``, each with an estimate of its error.

    ``like`` keeps the cell counts of another mesh, so that a small change of geometry gives a smooth change of S.
    Independent runs share ``cores``, which changes no result.
    Raises InputError, before solving, if a higher Floquet order propagates or the mesh is too large. A solve that
    misses its tolerance still returns, with the reason in ``warnings``.
    """
    plan = make_plan(cell, incidence, settings_for(accuracy), like)
    load_meep()  # once, before any fork
    sweep, began = _Sweep(plan, cores, progress), processor_seconds()
    history: list[Level] = []
    allowed = plan.settings.tolerance / np.cos(np.radians(incidence.angles))[:, None]
    excess = np.inf
    while level := plan.next_level(sweep.levels, accurate=excess <= 1):
        sweep.add_level(level)
        history.append(sweep.estimate(processor_seconds() - began))
        error = history[-1].error
        excess = (error / allowed).max()

    warnings = []
    if excess > 1:
        f, a, _ = np.unravel_index((error / allowed).argmax(), error.shape)
        warnings.append(
            f"not converged: the error at {incidence.frequencies[f]:g} GHz and {incidence.angles[a]:g}° is about "
            f"{error[f, a].max():.2g}, above the {allowed[a, 0]:.2g} aimed for, after mesh level {sweep.levels[-1]}"
        )
    if max(r.drift.max() for r in sweep.runs[-1]) > plan.settings.time_tolerance:
        warnings.append("not converged: the fields were still ringing when a run reached its limit")
    x, y, z = (points[::2] for points in plan.mesh.points(1))
    return Solution(
        cell=cell,
        incidence=incidence,
        settings=plan.settings,
        polarizations=plan.polarizations,
        levels=tuple(history),
        mesh_lines=(x, y, z),
        runs=tuple(r for level_runs in sweep.runs for r in level_runs),
        warnings=tuple(warnings),
        versions=software_versions(),
    )


def _absorbed(scattering: Complexes) -> Floats:
    return 1 - (np.abs(scattering) ** 2).sum(axis=-2)


class _Sweep:
    """The runs so far. Each level has run the first few of ``tilts``, and no more than the level below."""

    def __init__(self, plan: Plan, cores: int, progress: Callable[[str], None]) -> None:
        self.plan, self.cores, self.progress = plan, cores, progress
        self.wanted, self.tilts = plan.tilts, plan.first_tilts
        self.levels: list[int] = []
        self.runs: list[list[Run]] = []
        self.materials: tuple[int, Yee] | None = None

    def add_level(self, level: int) -> None:
        self.levels.append(level)
        self.runs.append([])
        self._run_up_to(len(self.plan.first_tilts))
        while len(self.runs[-1]) < self.plan.settings.max_runs:
            distance = np.abs(self.wanted[..., None] ** 2 - np.square(self.tilts[: len(self.runs[-1])])).min(axis=-1)
            data = self._interpolated()
            doubt = data.distance(data.forms[-1], data.forms[-1] + data.doubts[-1])
            if len(self.levels) > 1:
                # More runs are wasted on a doubt that is small beside what this mesh leaves uncertain anyway.
                step = data.distance(data.forms[-1], data.forms[-2])
                doubt = (doubt - np.minimum(0.03 * step, self.plan.settings.tolerance / 10)).clip(0)
            unchecked = len(self.levels) == 1 and len(self.runs[0]) < self.plan.settings.scouts and distance.any()
            if not unchecked and doubt.max() <= self.plan.settings.angle_tolerance:
                break
            if len(self.runs[-1]) == len(self.tilts):
                self.tilts.append(abs(self.wanted.flat[((doubt + 1e-12) * distance).argmax()]))
            self._run_up_to(len(self.runs[-1]) + 1)

    def estimate(self, seconds: float) -> Level:
        data, plan, last = self._interpolated(), self.plan, len(self.levels) - 1
        # Cut cells converge less regularly than edges on mesh lines. Extrapolating from a level twice as coarse
        # magnifies their scatter least, and less is credited to the result.
        is_cut = any(features.is_cut for features in plan.mesh.features)

        def physical(form: Complexes) -> Complexes:
            return self._physical(data.scattering(form))

        def limit(n: int) -> Complexes:
            half_as_fine = [i for i in range(n) if 2 * self.levels[i] <= self.levels[n]]
            m = max(half_as_fine, default=0) if is_cut else n - 1
            return data.extrapolated(m, n, self.levels[n] / self.levels[m], plan.order)

        raw, described = physical(data.forms[-1]), (self.levels[-1], plan.mesh.shape(self.levels[-1]), seconds)
        if not last:
            return Level(*described, raw, raw, np.ones(raw.shape[:-1]), np.ones(raw.shape[:-1]))
        form = limit(last)
        best = physical(form)

        def distance(other: Complexes) -> Floats:
            """In each column: of the entry that differs most, and of the absorbed power."""
            s = physical(other)
            return np.array([np.abs(best - s).max(axis=-2), np.abs(_absorbed(best) - _absorbed(s))])

        correction, over_cosine = distance(data.forms[-1]), 1 / np.cos(np.radians(plan.incidence.angles))[:, None]
        if last == 1:
            errors = (1.5 if is_cut else 0.8) * correction
            if plan.mesh.features:
                errors[0] = np.maximum(errors[0], _TWO_LEVELS * over_cosine)
        elif is_cut:
            errors = np.max([distance(limit(last - 1)), correction, distance(data.forms[-2]) / 2], axis=0)
        else:
            # A true order anywhere from 1.6 to 1.9 would change the correction by an eighth at most. With only three
            # levels, the coarsest is too rough to show that this is all that is left.
            errors = np.maximum(distance(limit(last - 1)) / 3, correction / (5 if last == 2 else 8))
        errors += sum(distance(form + change) for change in data.doubts)

        # A change of port impedance magnifies an error in S by 1/cos θ at most.
        drift = np.max([r.drift for r in self.runs[-1] + self.runs[-2]], axis=0)
        wall = np.exp(-2 * plan.settings.gap_decay) if plan.mesh.features else 0.0
        floor = (drift + wall + 1e-6)[:, None, None] * over_cosine
        return Level(*described, raw, best, errors[0] + floor, errors[1] + _LOSS_MODEL * np.abs(_absorbed(best)))

    def _run_up_to(self, count: int) -> None:
        """Give every level the first ``count`` tilts."""
        for level, done in zip(self.levels, self.runs, strict=True):
            if len(done) < count:
                if self.materials is None or self.materials[0] != level:
                    self.materials = None  # frees the old level first
                    self.materials = level, assemble(self.plan.mesh, level, self.plan.centre)
                done += runs(
                    self.plan, self.materials[1], level, self.tilts[len(done) : count], self.cores, self.progress
                )

    def _interpolated(self) -> Interpolated:
        solved = [np.array([r.scattering for r in level]) for level in self.runs]
        return interpolate(np.array(self.tilts), solved, np.array(self.levels) ** -self.plan.order, self.wanted)

    def _physical(self, fixed: Complexes) -> Complexes:
        plan, mesh = self.plan, self.plan.mesh
        sides, cosines = len(mesh.ports), np.cos(np.radians(plan.incidence.angles))
        gaps = np.repeat([-mesh.ports[0], mesh.ports[-1] - mesh.cell.height][:sides], len(plan.polarizations))
        return to_plane_waves(
            fixed,
            np.kron(np.eye(sides), plan.basis[list(plan.components)]),
            cosines,
            np.tile([p == "TE" for p in plan.polarizations], sides),
            np.outer(plan.wavenumbers, cosines)[..., None] * gaps,
        )
