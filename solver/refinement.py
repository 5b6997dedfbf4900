"""Finer and finer meshes of one cell: their best answer together, by Richardson extrapolation, and its error."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from solver.arrays import Complexes, Floats
from solver.error_budget import SETTLED_SHARE, Indicators, SafetyFactors, error_budget, safety_factors, still_to_come
from solver.extrapolation import Forms, Richardson, richardson
from solver.fields.model import Doubt
from solver.fields.run import Run
from solver.level import MeshLevel
from solver.plan import Needs, Plan
from solver.reduced import Case, ReducedLevel, physical
from solver.resonances.alignment import aligned_wavenumbers
from solver.resonances.resonance import Resonance, Watch
from solver.resonances.search import ResonanceSearch
from solver.solution import Level

_UNFORESEEN = 0.3
"""The share of a change between two meshes by which its extrapolation may be off."""

_SKIPPED_SHARE = 1 / 6
"""Finer meshes skip a Bloch vector if that adds less than this share of the tolerance to the error."""

_SURPRISE = 2.0
"""The change between two meshes is suspect if it is more than this many times what the two before it foretold."""

_AMONG_HIGHER_ORDERS = 0.05
"""The weight of an error in S between two higher orders. It moves a guided-mode resonance by about this share of it."""

_ROUNDING = 1e-6
"""The least error of any S."""

Solved = list[list[Complexes]]
"""S in fixed impedances, [wave, port, port], on each level: from its first run, its first two, and so on."""


class Refinement:
    """The levels so far. The first finds which tilts must be run, and finer ones run the first few of those.

    What the tilts that a level leaves out would have added is taken from the coarser levels.
    """

    def __init__(self, plan: Plan, cores: int, progress: Callable[[str], None], watch: Watch | None = None) -> None:
        self.plan, self.cores, self.progress = plan, cores, progress
        self.reduced: list[ReducedLevel] = []
        self.runs: list[list[Run]] = []
        self.solved: Solved = []
        self.tilts = plan.first_tilts
        self.needed: Needs = {}
        self.doubted: dict[Doubt, Complexes] = {}
        """The very last of ``solved`` again, with each doubt that applies to it."""
        self.search = ResonanceSearch(plan, watch or Watch())
        self.is_probed = True
        """False if a probe for dark resonances did not settle on the last mesh that had one."""
        self.unsettled = np.zeros(plan.tilts.size)
        """For each wave, what the last Bloch vector that was tried still changed."""
        self.previous: Complexes | None = None
        """The last estimate of the waves in air."""

    @property
    def levels(self) -> list[int]:
        return [own.level for own in self.reduced]

    def add_level(self, level: int) -> MeshLevel:
        is_first = not self.reduced
        # The first mesh is cheap, so it always looks for dark resonances, unless it is to be the only one.
        probed = len(self.plan.settings.levels) > 1 if is_first else self.search.needs_probes or not self.is_probed
        mesh = MeshLevel(self.plan, level, self.cores, self.progress, self.needed, probed)
        mesh.add(self.tilts)
        reduced = mesh.reduced()
        self.solved.append(list(reduced.scattering(*self.plan.waves, [Case(n + 1) for n in range(reduced.runs)])))
        reduced = self._explore(mesh, reduced) if is_first else self._restore_runs(mesh, reduced)
        doubts: list[Doubt] = []
        if not is_first and self.plan.mesh.features:
            doubts.append("resonance")
        if not is_first and mesh.yee.doubtful.any():
            doubts.append("cuts")
        if doubts:
            results = reduced.scattering(*self.plan.waves, [Case(reduced.runs, doubt) for doubt in doubts])
            self.doubted = dict(zip(doubts, results, strict=True))
        self.reduced.append(reduced)
        self.search.add(reduced)
        if not self.search.needs_every_run:
            self.tilts = self.tilts[: self._runs_that_matter() if is_first else self._runs_still_changing()]
        self.runs.append(mesh.runs)
        self.is_probed = mesh.is_probed
        self.needed = {job: snapshots for job, snapshots in self.needed.items() if job[0] in self.tilts}
        return mesh

    def _explore(self, mesh: MeshLevel, reduced: ReducedLevel) -> ReducedLevel:
        """Add runs until one more changes little."""
        settings, wanted, results = self.plan.settings, np.abs(self.plan.tilts).ravel(), self.solved[0]
        while True:
            run = np.array([r.tilt for r in mesh.runs])
            distance = np.abs(wanted[:, None] ** 2 - run**2).prod(axis=-1)
            change = self._apart(results[-1], results[-2]) if len(results) > 1 else np.ones_like(wanted)
            is_sure = len(run) >= settings.scouts and change.max() <= settings.angle_tolerance
            if is_sure or len(run) >= settings.max_runs or not distance.any():
                break
            # Far from the other runs; and once one has been added, where that still made a difference.
            mesh.add([wanted[(distance * (change + 1e-12 if len(run) > 2 else 1)).argmax()]])
            reduced = mesh.reduced()
            results += list(reduced.scattering(*self.plan.waves))
        self.tilts, self.unsettled = run.tolist(), np.where(distance > 0, change, 0)
        return reduced

    def _restore_runs(self, mesh: MeshLevel, reduced: ReducedLevel) -> ReducedLevel:
        """Make the runs that this level was to skip after all, while S changes by more than the last two foretold.

        A model from too few Bloch vectors can have a spurious resonance at the others, on any one level.
        """
        if len(self.solved) < 3:
            return reduced
        coarser, coarse, results = self.solved[-3:]
        errors = np.array([*self.levels[-2:], mesh.level], float) ** -self.plan.order
        foretold = self._apart(coarse[-1], coarser[len(coarse) - 1]) * (errors[1] - errors[2]) / (errors[0] - errors[1])
        allowed = _SURPRISE * foretold + _SKIPPED_SHARE * self.plan.settings.tolerance
        while len(results) < len(coarse) and (self._apart(results[-1], coarse[len(results) - 1]) > allowed).any():
            self.tilts.append(self.runs[-1][len(results)].tilt)
            mesh.add(self.tilts[-1:])
            reduced = mesh.reduced()
            results += list(reduced.scattering(*self.plan.waves))
        return reduced

    def _runs_that_matter(self) -> int:
        """The fewest of the first mesh's runs that give about the same as all of them."""
        results, tolerance = self.solved[0], self.plan.settings.angle_tolerance
        return next(n for n, own in enumerate(results, 1) if self._apart(own, results[-1]).max() <= tolerance)

    def _runs_still_changing(self) -> int:
        """Finer levels need not run the tilts whose part hardly changed between the last two."""
        data, last = Forms(np.array(self.solved[-1][-1:])), self.solved[-1]
        for count in range(1, len(last)):
            coarse, fine = (data.form(own[len(last) - 1]) - data.form(own[count - 1]) for own in self.solved[-2:])
            moved = data.scattering(data.form(last[-1]) + _UNFORESEEN * (fine - coarse))
            if self._apart(moved, last[-1]).max() <= _SKIPPED_SHARE * self.plan.settings.tolerance:
                return count
        return len(last)

    def _apart(self, first: Complexes, second: Complexes) -> Floats:
        """For each wave, the largest difference between two S in fixed impedances, as waves in air and times cos θ."""
        if not self.plan.orders.guided:
            return np.abs(self.physical(first) - self.physical(second)).max(axis=(-2, -1)) * self._cosines
        # In air, the guided orders would show only at waves that happen to lie on a resonance, and far too much there.
        is_specular = np.tile([mode.m == mode.n == 0 for mode in self.plan.modes], self.plan.sides)
        return (np.abs(first - second) * np.where(is_specular, 1, _AMONG_HIGHER_ORDERS)).max(axis=(-2, -1))

    def estimate(self, seconds: float) -> Level:
        """From all the levels so far."""
        plan = self.plan
        if self._rule is None:
            best = raw = self.physical(self.solved[0][-1])
            error = absorbed_error = np.ones((len(best), best.shape[-1]))
        else:
            best, raw, indicators = self._extrapolate(self._rule)
            error, absorbed_error = error_budget(indicators, self._factors, self._floor, self._cosines, _absorbed(best))
            misplaced = self.search.position_errors(self._rule, self._factors).reshape(error.shape)
            error, absorbed_error = np.maximum(error, misplaced), np.maximum(absorbed_error, (2 * misplaced).clip(0, 1))
        self.previous = best

        def on_grid(values: np.ndarray) -> np.ndarray:
            return values.reshape(*plan.tilts.shape, *values.shape[1:])

        ports, level = best.shape[-1], self.levels[-1]
        higher = on_grid(best[:, ports:]) if best.shape[1] > ports else None
        return Level(
            level=level,
            shape=plan.mesh.shape(level),
            seconds=seconds,
            raw=on_grid(raw[:, :ports]),
            scattering=on_grid(best[:, :ports]),
            error=on_grid(error),
            absorbed_error=on_grid(absorbed_error),
            higher=higher,
        )

    def resonances(self) -> tuple[Resonance, ...]:
        return self.search.resonances(self._rule, self._factors, float(self._floor.max()))

    @property
    def _rule(self) -> Richardson | None:
        """None while there is one level."""
        return richardson(self.levels, self.plan.order, self.plan.mesh.is_cut) if len(self.reduced) > 1 else None

    @property
    def _factors(self) -> SafetyFactors:
        return safety_factors(self.plan.mesh, self.levels)

    @property
    def _cosines(self) -> Floats:
        return np.cos(np.radians(self.plan.waves[1]))

    @property
    def _floor(self) -> Floats:
        """For each wave, the errors of the time stepping, of the Bloch vectors, and of the wall at the mesh's end."""
        settings = self.plan.settings
        drift = np.max([run.drift for runs in self.runs[-2:] for run in runs], axis=0)
        drift = np.repeat(drift, len(self.plan.incidence.angles))
        if not self.plan.mesh.features:
            return drift + self.unsettled + _ROUNDING
        stepping, tilts = (
            still_to_come(drift, settings.time_tolerance),
            still_to_come(self.unsettled, settings.angle_tolerance),
        )
        return stepping + tilts + SETTLED_SHARE * np.exp(-2 * settings.gap_decay) + _ROUNDING

    def _extrapolate(self, rule: Richardson) -> tuple[Complexes, Complexes, Indicators]:
        """The best waves in air, those of the finest mesh, and the indicators of the error."""
        aligned, finest = self._aligned(rule), self.solved[-1][-1]
        data = Forms(np.array([own[-1] for own in aligned]))
        forms, borrowed = _completed(aligned, data, rule)
        form = rule.limit(forms[rule.coarse], forms[-1])
        best = self.physical(data.scattering(form))
        raw = self.physical(data.scattering(forms[-1] + data.form(finest) - data.form(aligned[-1][-1])))
        nothing = np.zeros((2, len(best), best.shape[-1]))

        def distance(other: Complexes) -> Floats:
            """In each column: of the entry that differs most, and of the absorbed power."""
            return np.array([np.abs(best - other).max(axis=-2), np.abs(_absorbed(best) - _absorbed(other))])

        def effect(change: Complexes) -> Floats:
            return distance(self.physical(data.scattering(form + change)))

        doubts = {name: effect(data.form(own) - data.form(finest)) for name, own in self.doubted.items()}
        indicators = Indicators(
            step=distance(raw),
            change=nothing if self.previous is None else distance(self.previous),
            detuning=doubts.get("resonance", nothing),
            cuts=doubts.get("cuts", nothing),
            borrowed=sum((effect(-part) for part in borrowed), nothing),
        )
        return best, raw, indicators

    def _aligned(self, rule: Richardson) -> Solved:
        """``solved``, with the frequency axis of each level bent so that their narrow resonances coincide."""
        warps, angles = list(aligned_wavenumbers(self.plan, self.search.scans, rule)), self.plan.waves[1]
        if not warps:
            return self.solved
        aligned = [[own.copy() for own in cases] for cases in self.solved]
        for angle, on_levels in warps:
            at = angles == angle
            for reduced, wavenumbers, cases in zip(self.reduced, on_levels, aligned, strict=True):
                results = reduced.by_family(wavenumbers, angles[at], [Case(n + 1) for n in range(len(cases))])
                for own, result in zip(cases, results, strict=True):
                    own[at] = result
        return aligned

    def physical(self, fixed: Complexes) -> Complexes:
        return physical(self.plan, fixed, *self.plan.waves)


def _completed(solved: Solved, data: Forms, rule: Richardson) -> tuple[list[Complexes], list[Complexes]]:
    """Fill in the Bloch vectors that finer meshes skipped, using the coarser meshes.

    Returns the completed form on each level, and the uncertainty that each filling adds.
    """
    forms, errors = [data.form(own[-1]) for own in solved], rule.errors
    doubts: list[np.ndarray] = []
    for n, (own, finer) in enumerate(pairwise(solved)):
        if len(finer) == len(own):
            continue
        parts = [data.form(s[len(own) - 1]) - data.form(s[len(finer) - 1]) for s in solved[max(0, n - 1) : n + 1]]
        change = parts[-1] - parts[0]
        for m in range(n + 1, len(forms)):
            forms[m] += parts[-1] + (change * (errors[n] - errors[m]) / (errors[n - 1] - errors[n]) if n else 0)
        doubts.append(_UNFORESEEN * change if n else parts[0])
    return forms, doubts


def _absorbed(scattering: Complexes) -> Floats:
    return 1 - (np.abs(scattering) ** 2).sum(axis=-2)
