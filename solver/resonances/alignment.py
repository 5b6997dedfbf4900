"""Warping each mesh's frequency axis before extrapolation, so that the narrow resonances of all meshes coincide.

Each mesh puts a resonance in a slightly different place. If that difference is more than its width, extrapolating S at
a fixed frequency leaves a ghost where each mesh put it, and nothing where it belongs. So each mesh is solved at
k + δ(k) in the place of k. The shift δ is Shepard's inverse-distance interpolation of the poles' own shifts δ_j:

    δ(k) = Σ w_j δ_j / (1 + Σ w_j)        w_j = (reach_j / (k - k_j))⁴

It falls with the mesh's own error, so that extrapolation removes it, and S stays passive and reciprocal.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.excitations import Excitation
from solver.extrapolation import Richardson
from solver.level import SolvedLevel
from solver.plan import Plan
from solver.reduced import Variant
from solver.resonances.quality_factors import FOLLOWED_Q
from solver.resonances.rational import Pole
from solver.resonances.scan import FrequencyLine, Line, Scan, match

_REACH = 3.0
"""The axis is warped over this many times the distance by which a resonance is moved. Over much less, it would fold."""

_SHEPARD_POWER = 4
"""With this power the shift is flat across a resonance, which keeps its width, and dies quickly beyond its reach."""

_ON_THE_POLE = 1e-60
"""Keeps a weight finite at its own pole."""

_LEAST_SHIFT = 0.5
"""In half-widths. A pole that lies nearer than this to its place leaves no ghost, and is not moved."""

_LARGEST_FIRST_SHIFT = 2.0
"""Times the most that a resonance moves between two meshes. If a match on finer meshes implies that the first one
misplaced it by more, two spurious poles were matched, and warping the axis for them would spoil the whole band."""

_FAINT_DEPTH = 2e-3
"""A quarter of the usual tolerance."""

_LEAST_RESIDUE_SHARE = 1e-3
"""A pole belongs to each symmetry class that has this share of its residue. Less is put down to the fit."""


@dataclass(frozen=True)
class _Misplaced:
    """A ``pole`` of the finest level, the ``centre`` where it belongs, and how far from there it lies on each level."""

    pole: Pole
    centre: float
    shifts: Floats


def aligned_responses(
    plan: Plan, levels: Sequence[SolvedLevel], scans: Sequence[Mapping[Line, Scan]], rule: Richardson
) -> list[list[Complexes]]:
    """The ``responses`` of each level, on its warped frequency axis. The ``scans`` are those of each level."""
    misplaced = _misplaced_by_angle(scans, rule)
    if not misplaced:
        return [level.responses for level in levels]
    _, angles = plan.waves
    aligned = [[response.copy() for response in level.responses] for level in levels]
    for angle, poles in misplaced.items():
        at_angle = angles == angle
        warped_axes = _warped_axes(plan, poles, len(levels))
        for level, wavenumbers, responses in zip(levels, warped_axes, aligned, strict=True):
            variants = [Variant(runs) for runs in range(1, len(responses) + 1)]
            warped = level.reduced.scattering_by_class(wavenumbers, angles[at_angle], variants)
            for response, values in zip(responses, warped, strict=True):
                response[at_angle] = values
    return aligned


def _misplaced_by_angle(scans: Sequence[Mapping[Line, Scan]], rule: Richardson) -> dict[float, list[_Misplaced]]:
    """Each angle at which the levels' resonances lie apart, with those resonances."""
    by_angle: dict[float, list[_Misplaced]] = {}
    for line in scans[-1]:
        if isinstance(line, FrequencyLine):
            for misplaced in _misplaced([of_level[line] for of_level in scans], rule):
                by_angle.setdefault(line.angle, []).append(misplaced)
    return by_angle


def _misplaced(scans: Sequence[Scan], rule: Richardson) -> Iterator[_Misplaced]:
    """Among the poles of S in the reference impedance, which is what is extrapolated."""
    line, poles = scans[-1].line, scans[-1].internal_poles
    matches = [match(poles, scan.internal_poles, line) for scan in scans]
    for pole, on_levels in zip(poles, zip(*matches, strict=True), strict=True):
        coarse = on_levels[rule.coarse]
        if coarse is None or line.quality(pole) < FOLLOWED_Q or _is_faint(scans[-1].level.plan, pole):
            continue
        centre = rule.limit(coarse.centre, pole.centre)
        expected = (pole.centre - centre) * rule.errors / rule.errors[-1]
        shifts = [own.centre - centre if own else guess for own, guess in zip(on_levels, expected, strict=True)]
        is_plausible = abs(expected[0]) < _LARGEST_FIRST_SHIFT * line.largest_shift(pole.centre)
        if is_plausible and abs(shifts[rule.coarse]) > _LEAST_SHIFT * pole.half_width:
            yield _Misplaced(pole, centre, np.array(shifts))


def _is_faint(plan: Plan, pole: Pole) -> bool:
    """Whether its ghosts would hardly show. Such a pole is often the reduced model's own, and matched by chance."""
    return bool((np.abs(pole.residue) * plan.port_weights).max() < _FAINT_DEPTH * pole.half_width)


def _warped_axes(plan: Plan, poles: Sequence[_Misplaced], levels: int) -> list[dict[Excitation, Floats]]:
    """For each level, the wavenumbers at which each symmetry class is solved. Each is warped for its own poles."""
    axes: list[dict[Excitation, Floats]] = [{} for _ in range(levels)]
    for symmetry_class in plan.symmetry_classes:
        own = [misplaced for misplaced in poles if _belongs(plan, misplaced.pole, symmetry_class)]
        for of_level, shift in zip(axes, _shifts(plan.wavenumbers, own, levels), strict=True):
            of_level[symmetry_class] = plan.wavenumbers + shift
    return axes


def _belongs(plan: Plan, pole: Pole, symmetry_class: Excitation) -> bool:
    ports = plan.sides * len(symmetry_class.modes)
    block = pole.residue * plan.embedded(np.ones((ports, ports), complex), symmetry_class)
    return bool(np.abs(block).max() > _LEAST_RESIDUE_SHARE * np.abs(pole.residue).max())


def _shifts(k: Floats, poles: Sequence[_Misplaced], levels: int) -> Floats:
    """δ, [level, wavenumber]: each pole's own shift at that pole, and none far from all of them."""
    weighted = np.zeros((levels, len(k)))
    total = np.ones_like(k)
    for pole in poles:
        distance = (k - pole.centre) / (_REACH * np.abs(pole.shifts).max())
        weight = 1 / (distance**_SHEPARD_POWER + _ON_THE_POLE)
        weighted += np.outer(pole.shifts, weight)
        total += weight
    return weighted / total
