"""Bending each mesh's frequency axis, so that the narrow resonances of all meshes lie where they belong.

Each mesh puts a resonance in a slightly different place. If that difference is more than its width, extrapolating S at
a fixed frequency leaves a ghost where each mesh put it, and nothing where it belongs. So S is taken at frequencies that
are shifted near each resonance. The shift falls with the mesh's own error, so that extrapolation removes it, and S
stays passive and reciprocal.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.extrapolation import Richardson
from solver.plan import Excitation, Plan
from solver.resonances.rational import Pole
from solver.resonances.scan import FrequencyLine, Line, Scan, match
from solver.resonances.widths import FOLLOWED_Q

_REACH = 3.0
"""The axis is bent over this many times the distance by which a resonance has to be moved."""

_LEAST_PART = 1e-3
"""A pole belongs to each family of excitations that has this share of its residue."""


@dataclass(frozen=True)
class _Misplaced:
    """A ``pole`` of the finest level, the ``centre`` where it belongs, and how far from there it lies on each level."""

    pole: Pole
    centre: float
    shifts: Floats


def aligned_wavenumbers(
    plan: Plan, scans: Sequence[Mapping[Line, Scan]], rule: Richardson
) -> Iterator[tuple[float, list[dict[Excitation, Floats]]]]:
    """Each angle at which the levels' resonances lie apart, with the wavenumbers at which each level is to be solved.

    The ``scans`` are those of each level. Families of excitations that a mirror keeps apart are bent on their own.
    """
    by_angle: dict[float, list[_Misplaced]] = {}
    for line in scans[-1]:
        if isinstance(line, FrequencyLine):
            by_angle.setdefault(line.angle, []).extend(_misplaced([own[line] for own in scans], rule))
    for angle, poles in by_angle.items():
        if poles:
            on_levels: list[dict[Excitation, Floats]] = [{} for _ in scans]
            for family in plan.families:
                own = [misplaced for misplaced in poles if _belongs(plan, misplaced.pole, family)]
                for wavenumbers, shift in zip(on_levels, _shifts(plan.wavenumbers, own, len(scans)), strict=True):
                    wavenumbers[family] = plan.wavenumbers + shift
            yield angle, on_levels


def _misplaced(scans: Sequence[Scan], rule: Richardson) -> Iterator[_Misplaced]:
    """Among the poles of S in the fixed impedance, which is what is extrapolated."""
    line, poles = scans[-1].line, scans[-1].internal_poles
    matches = [match(poles, scan.internal_poles, line) for scan in scans]
    for pole, on_levels in zip(poles, zip(*matches, strict=True), strict=True):
        coarse = on_levels[rule.coarse]
        if coarse is None or line.quality(pole) < FOLLOWED_Q:
            continue
        centre = rule.limit(coarse.centre, pole.centre)
        expected = (pole.centre - centre) * rule.errors / rule.errors[-1]
        shifts = [own.centre - centre if own else guess for own, guess in zip(on_levels, expected, strict=True)]
        if abs(shifts[rule.coarse]) > pole.half_width / 2:
            yield _Misplaced(pole, centre, np.array(shifts))


def _belongs(plan: Plan, pole: Pole, family: Excitation) -> bool:
    ports = plan.sides * len(family.modes)
    part = pole.residue * plan.embedded(np.ones((ports, ports), complex), family)
    return bool(np.abs(part).max() > _LEAST_PART * np.abs(pole.residue).max())


def _shifts(k: Floats, poles: Sequence[_Misplaced], levels: int) -> Floats:
    """[level, point], by Shepard's interpolation: each pole's own shift at that pole, and none far from all of them."""
    weighted, total = np.zeros((levels, len(k))), np.ones_like(k)
    for pole in poles:
        distance = (k - pole.centre) / (_REACH * np.abs(pole.shifts).max())
        weight = 1 / (distance**4 + 1e-60)
        weighted += np.outer(pole.shifts, weight)
        total += weight
    return weighted / total
