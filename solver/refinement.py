"""Finer and finer meshes of one cell: their best answer together, and its error. docs/method.md lists the parts."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from solver.arrays import Complexes, Floats
from solver.extrapolation import Forms, extrapolated
from solver.fields.model import Doubt
from solver.fields.run import Run
from solver.floquet import to_waves
from solver.level import MeshLevel
from solver.plan import Needs, Plan
from solver.solution import Level
from unitcells.polarization import LINEAR

_TWO_LEVELS, _TWO_CUT_LEVELS = 0.004, 0.006
"""The least error that two meshes can vouch for, without and with cut cells: they may agree by chance."""

_UNFORESEEN = 0.3
"""The share of a change between two meshes by which its extrapolation may be off."""

_LOSS_MODEL = 0.02
"""The share of the absorbed power that stays uncertain on any mesh: loss at copper corners converges very slowly."""


class Refinement:
    """The levels so far. The first finds which tilts must be run, and finer ones run the first few of those.

    What the tilts that a level leaves out would have added is taken from the coarser levels.
    """

    def __init__(self, plan: Plan, cores: int, progress: Callable[[str], None]) -> None:
        self.plan, self.cores, self.progress = plan, cores, progress
        self.levels: list[int] = []
        self.runs: list[list[Run]] = []
        self.solved: list[list[Complexes]] = []
        """S in fixed impedances on each level, from its first run, its first two, and so on."""
        self.tilts = plan.first_tilts
        self.needed: Needs = {}
        self.doubted: dict[Doubt, Complexes] = {}
        """The very last of ``solved`` again, with each doubt that applies to it."""

    def add_level(self, level: int) -> MeshLevel:
        mesh = MeshLevel(self.plan, level, self.cores, self.progress, self.needed)
        mesh.add(self.tilts)
        count, is_second = len(self.tilts), len(self.levels) == 1
        doubts: list[Doubt] = []
        if is_second and self.plan.mesh.features:
            doubts.append("resonance")
        if self.levels and mesh.yee.doubtful.any():
            doubts.append("cuts")
        results = list(mesh.scattering([(n + 1, None) for n in range(count)] + [(count, doubt) for doubt in doubts]))
        self.solved.append(results[:count])
        self.doubted = dict(zip(doubts, results[count:], strict=True))
        self.levels.append(level)
        if len(self.levels) == 1:
            self._explore(mesh)
        else:
            self._economise()
        self.runs.append(mesh.runs)
        self.needed = {job: snapshots for job, snapshots in self.needed.items() if job[0] in self.tilts}
        return mesh

    def _explore(self, mesh: MeshLevel) -> None:
        """Add runs until one more changes little, then keep the fewest that give about the same."""
        settings, wanted, results = self.plan.settings, np.abs(self.plan.tilts), self.solved[0]
        while True:
            run = np.array([r.tilt for r in mesh.runs])
            distance = np.abs(wanted[..., None] ** 2 - run**2).prod(axis=-1)
            change = self._apart(results[-1], results[-2]) if len(results) > 1 else np.ones_like(wanted)
            is_sure = len(run) >= settings.scouts and change.max() <= settings.angle_tolerance
            if is_sure or len(run) >= settings.max_runs or not distance.any():
                break
            # Far from the other runs; and once one has been added, where that still made a difference.
            mesh.add([wanted.flat[(distance * (change + 1e-12 if len(run) > 2 else 1)).argmax()]])
            results += list(mesh.scattering([(len(mesh.runs), None)]))
        count = next(
            n for n, s in enumerate(results, 1) if self._apart(s, results[-1]).max() <= settings.angle_tolerance
        )
        self.tilts, self.unsettled = run[:count].tolist(), np.where(distance > 0, change, 0)

    def _economise(self) -> None:
        """Finer levels need not run the tilts whose part hardly changed between the last two."""
        data, last = Forms(np.array(self.solved[-1][-1:])), self.solved[-1]
        for count in range(1, len(last)):
            coarse, fine = (data.form(own[len(last) - 1]) - data.form(own[count - 1]) for own in self.solved[-2:])
            moved = data.scattering(data.form(last[-1]) + _UNFORESEEN * (fine - coarse))
            if self._apart(moved, last[-1]).max() <= self.plan.settings.tolerance / 6:
                self.tilts = self.tilts[:count]
                return

    def _completed(self, data: Forms) -> tuple[list[Complexes], list[Complexes]]:
        """The form on each level as if it had run every tilt; and what is doubtful in that on the last."""
        forms = [data.form(own[-1]) for own in self.solved]
        doubts: list[np.ndarray] = []
        errors = np.array(self.levels, float) ** -self.plan.order
        for n, (own, finer) in enumerate(pairwise(self.solved)):
            if len(finer) == len(own):
                continue
            parts = [
                data.form(s[len(own) - 1]) - data.form(s[len(finer) - 1]) for s in self.solved[max(0, n - 1) : n + 1]
            ]
            change = parts[-1] - parts[0]
            for m in range(n + 1, len(forms)):
                forms[m] += parts[-1] + (change * (errors[n] - errors[m]) / (errors[n - 1] - errors[n]) if n else 0)
            doubts.append(_UNFORESEEN * change if n else parts[0])
        return forms, doubts

    def estimate(self, seconds: float) -> Level:
        plan, last = self.plan, len(self.levels) - 1
        data = Forms(np.array([own[-1] for own in self.solved]))
        forms, borrowed = self._completed(data)
        # Cut cells converge less regularly than edges on mesh lines. Extrapolating from a level twice as coarse
        # magnifies their scatter least, and less is credited to the result.
        is_cut = plan.mesh.is_cut

        def limit(n: int) -> Complexes:
            half_as_fine = [i for i in range(n) if 2 * self.levels[i] <= self.levels[n]]
            m = max(half_as_fine, default=0) if is_cut else n - 1
            return extrapolated(forms[m], forms[n], self.levels[n] / self.levels[m], plan.order)

        raw = self.physical(data.scattering(forms[-1]))
        ports = raw.shape[-1]
        described = self.levels[-1], plan.mesh.shape(self.levels[-1]), seconds, raw[:, :, :ports]

        def level(best: Complexes, errors: Floats) -> Level:
            higher = best[:, :, ports:] if best.shape[2] > ports else None
            return Level(*described, best[:, :, :ports], errors[0], errors[1], higher)

        if not last:
            return level(raw, np.ones((2, *plan.tilts.shape, ports)))
        form = limit(last)
        best = self.physical(data.scattering(form))

        def distance(other: Complexes) -> Floats:
            """In each column: of the entry that differs most, and of the absorbed power."""
            s = self.physical(data.scattering(other))
            return np.array([np.abs(best - s).max(axis=-2), np.abs(_absorbed(best) - _absorbed(s))])

        doubts = {
            name: distance(form + data.form(s) - data.form(self.solved[-1][-1])) for name, s in self.doubted.items()
        }
        correction, over_cosine = distance(forms[-1]), 1 / np.cos(np.radians(plan.incidence.angles))[:, None]
        if last == 1:
            errors = (1.0 if is_cut else 0.8) * correction + doubts.get("cuts", 0)
            if plan.mesh.features:
                errors = np.maximum(errors, doubts["resonance"])
                errors[0] = np.maximum(errors[0], (_TWO_CUT_LEVELS if is_cut else _TWO_LEVELS) * over_cosine)
        elif is_cut:
            errors = np.maximum(distance(limit(last - 1)) / 2, 0.6 * correction) + doubts.get("cuts", 0)
        else:
            # A true order anywhere from 1.6 to 1.9 would change the correction by an eighth at most. With only three
            # levels, the coarsest is too rough to show that this is all that is left.
            errors = np.maximum(distance(limit(last - 1)) / 3, correction / (5 if last == 2 else 8))
        errors += sum(distance(form - part) for part in borrowed)

        # A change of port impedance magnifies an error in S by 1/cos θ at most.
        drift = np.max([r.drift for r in self.runs[-1] + self.runs[-2]], axis=0)
        wall = np.exp(-2 * plan.settings.gap_decay) if plan.mesh.features else 0.0
        floor = (drift[:, None] + self.unsettled + wall + 1e-6)[..., None] * over_cosine
        errors[0] += floor
        errors[1] += _LOSS_MODEL * np.abs(_absorbed(best))
        return level(best, errors)

    def _apart(self, first: Complexes, second: Complexes) -> Floats:
        """The largest difference between their waves, times cos θ, for each frequency and angle."""
        difference = np.abs(self.physical(first) - self.physical(second)).max(axis=(-2, -1))
        return difference * np.cos(np.radians(self.plan.incidence.angles))

    def physical(self, fixed: Complexes) -> Complexes:
        """[frequency, angle, outgoing wave, incoming port]. The ports come first, and then the higher orders' waves."""
        plan = self.plan
        own = [LINEAR.index(p) for p in plan.polarizations]
        waves = to_waves(fixed, plan.orders, plan.modes, plan.wavenumbers[:, None], np.array(plan.incidence.angles))[..., own]
        shape = *plan.tilts.shape, -1, plan.sides * len(own)
        parts = waves[:, :, :, 0][:, :, :, own], waves[:, :, :, 1:]
        return np.concatenate([part.reshape(shape) for part in parts if part.size], axis=2)


def _absorbed(scattering: Complexes) -> Floats:
    return 1 - (np.abs(scattering) ** 2).sum(axis=-2)
