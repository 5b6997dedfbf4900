"""Solve a cell: refine the mesh and add Bloch vectors until the answer is as good as was asked."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Complexes, Floats
from solver.extrapolation import Forms, extrapolated
from solver.fields.engine import load_meep
from solver.fields.run import Run
from solver.floquet import to_plane_waves
from solver.level import MeshLevel, Needs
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
    """The levels so far. The first finds which tilts must be run, and the others run those."""

    def __init__(self, plan: Plan, cores: int, progress: Callable[[str], None]) -> None:
        self.plan, self.cores, self.progress = plan, cores, progress
        self.levels: list[int] = []
        self.runs: list[list[Run]] = []
        self.solved: list[Complexes] = []
        """S in fixed impedances on each level, from ``tilts``."""
        self.tilts = plan.first_tilts
        self.needed: Needs = {}

    def add_level(self, level: int) -> None:
        mesh = MeshLevel(self.plan, level, self.cores, self.progress, self.needed)
        mesh.add(self.tilts)
        if self.levels:
            self.solved.append(mesh.scattering([len(self.tilts)])[0])
        else:
            self._choose_tilts(mesh)
        self.doubted = None
        if self.levels and mesh.yee.doubtful.any():
            self.doubted = mesh.scattering([len(self.tilts)], doubting=True)[0]
        self.levels.append(level)
        self.runs.append(mesh.runs)

    def _choose_tilts(self, mesh: MeshLevel) -> None:
        """Add runs until one more changes little, then keep the fewest that give about the same."""
        settings, wanted = self.plan.settings, np.abs(self.plan.tilts)
        results = list(mesh.scattering(range(1, len(self.tilts) + 1)))
        while True:
            run = np.array([r.tilt for r in mesh.runs])
            distance = np.abs(wanted[..., None] ** 2 - run**2).prod(axis=-1)
            change = _distance(results[-1], results[-2]) if len(results) > 1 else np.ones_like(wanted)
            is_sure = len(run) >= settings.scouts and change.max() <= settings.angle_tolerance
            if is_sure or len(run) >= settings.max_runs or not distance.any():
                break
            mesh.add([wanted.flat[((change + 1e-12) * distance).argmax()]])
            results += list(mesh.scattering([len(mesh.runs)]))
        count = next(n for n, s in enumerate(results, 1) if _distance(s, results[-1]).max() <= settings.angle_tolerance)
        self.tilts, self.pooled = run[:count].tolist(), results[-1]
        self.solved.append(results[count - 1])
        self.doubt = np.where(distance > 0, change, 0)

    def estimate(self, seconds: float) -> Level:
        plan, last = self.plan, len(self.levels) - 1
        data = Forms(np.array(self.solved[-2:]))
        missed = data.form(self.pooled) - data.form(self.solved[0])
        forms = [data.form(s) + missed for s in self.solved]
        # Cut cells converge less regularly than edges on mesh lines. Extrapolating from a level twice as coarse
        # magnifies their scatter least, and less is credited to the result.
        is_cut = any(features.is_cut for features in plan.mesh.features)

        def physical(form: Complexes) -> Complexes:
            return self._physical(data.scattering(form))

        def limit(n: int) -> Complexes:
            half_as_fine = [i for i in range(n) if 2 * self.levels[i] <= self.levels[n]]
            m = max(half_as_fine, default=0) if is_cut else n - 1
            return extrapolated(forms[m], forms[n], self.levels[n] / self.levels[m], plan.order)

        raw, described = physical(forms[-1]), (self.levels[-1], plan.mesh.shape(self.levels[-1]), seconds)
        if not last:
            return Level(*described, raw, raw, np.ones(raw.shape[:-1]), np.ones(raw.shape[:-1]))
        form = limit(last)
        best = physical(form)

        def distance(other: Complexes) -> Floats:
            """In each column: of the entry that differs most, and of the absorbed power."""
            s = physical(other)
            return np.array([np.abs(best - s).max(axis=-2), np.abs(_absorbed(best) - _absorbed(s))])

        correction, over_cosine = distance(forms[-1]), 1 / np.cos(np.radians(plan.incidence.angles))[:, None]
        if last == 1:
            errors = (1.0 if is_cut else 0.8) * correction
            if plan.mesh.features:
                errors[0] = np.maximum(errors[0], _TWO_LEVELS * over_cosine)
        elif is_cut:
            errors = np.maximum(distance(limit(last - 1)) / 2, 0.6 * correction)
        else:
            # A true order anywhere from 1.6 to 1.9 would change the correction by an eighth at most. With only three
            # levels, the coarsest is too rough to show that this is all that is left.
            errors = np.maximum(distance(limit(last - 1)) / 3, correction / (5 if last == 2 else 8))
        errors += distance(form - missed)
        if self.doubted is not None:
            rim = distance(form + data.form(self.doubted) - data.form(self.solved[-1]))
            errors += rim

        # A change of port impedance magnifies an error in S by 1/cos θ at most.
        drift = np.max([r.drift for r in self.runs[-1] + self.runs[-2]], axis=0)
        wall = np.exp(-2 * plan.settings.gap_decay) if plan.mesh.features else 0.0
        floor = (drift[:, None] + self.doubt + wall + 1e-6)[..., None] * over_cosine
        return Level(*described, raw, best, errors[0] + floor, errors[1] + _LOSS_MODEL * np.abs(_absorbed(best)))

    def _physical(self, fixed: Complexes) -> Complexes:
        plan = self.plan
        return to_plane_waves(
            fixed,
            np.kron(np.eye(plan.sides), plan.basis[list(plan.components)]),
            np.cos(np.radians(plan.incidence.angles)),
            np.tile([p == "TE" for p in plan.polarizations], plan.sides),
        )


def _distance(first: Complexes, second: Complexes) -> Floats:
    return np.abs(first - second).max(axis=(-2, -1))
