"""What the points of a sweep offer to a reflectarray or a transmitarray: their range of phase, and the best few.

The range is 360° less the largest gap between the points' phases.

An aperture wants a phase φ of each element, and takes the point c whose projection Re(c exp(-jφ)) is largest. If the
wanted phases are uniform, its field is the mean of that projection over φ. By Cauchy's formula this is

    (the perimeter of the points' convex hull) / 2π

times the field of lossless elements with exact phases. So the best 2^n points are the corners of the inscribed polygon
with the longest perimeter, which is found exactly by the method of Boyce, Dobkin, Drysdale and Guibas.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.decibels import to_decibels
from analysis.phases import phase_error

Indices = NDArray[np.intp]

BITS = (1, 2, 3)
"""Three ideal bits cost only 0.22 dB, so more would gain little."""

_WEAK = 0.316
"""The magnitude, -10 dB, below which a wave is of no use to an aperture."""

_LEAST_RANGE = 20.0
"""In degrees. Points that cover less are not those of a phase shifter: their best bit would cost over 19 dB."""

_SMALL_GAP = 30.0
"""In degrees. Points that leave no larger gap have every phase to within 15°, which costs 0.1 dB. Whatever lies between
them can then add little."""

_LONG_STEP = 1.0
"""On the complex plane, where it is 60° of the unit circle. The path between points further apart is not known."""


@dataclass(frozen=True)
class PhaseCoverage:
    """The range of phase in degrees, and the largest loss of any point in dB, each with its numerical error.

    If there is a ``coarse_step``, a finer sweep between those two points may find more of both.
    """

    range: float
    range_error: float
    worst_loss: float
    worst_loss_error: float
    coarse_step: tuple[int, int] | None


@dataclass(frozen=True)
class Choice:
    """The best ``points`` for a number of bits, and the aperture's ``loss`` of gain with them, in dB."""

    points: list[int]
    loss: float
    loss_error: float


def coverage(points: Complexes, errors: Floats, curves: Sequence[Indices] = ()) -> PhaseCoverage | None:
    """What the ``points`` cover, or None if there is hardly any wave or hardly any change of its phase.

    Each of the ``curves`` lists, in order, points that differ in one variable which could also take the values between.
    """
    magnitudes = np.abs(points)
    with_phase = np.flatnonzero(magnitudes > errors)
    if magnitudes.max() < _WEAK or len(with_phase) < 2:
        return None
    in_order = with_phase[np.angle(points[with_phase]).argsort()]
    phases = np.angle(points[in_order], deg=True)
    gaps = phase_gaps(phases)
    n = int(gaps.argmax())
    gap, ends = float(gaps[n]), in_order[[n, (n + 1) % len(in_order)]]
    middle_of_gap = np.exp(1j * np.radians(phases[n] + gap / 2))

    steps = [step for curve in curves for step in _doubtful_steps(points, errors, curve, middle_of_gap)]
    if not steps and 360 - gap < _LEAST_RANGE:
        return None
    if all(len(curve) <= 2 for curve in curves):  # two values show nothing of what lies between them
        steps += [(int(curve[0]), int(curve[1])) for curve in curves if len(curve) == 2]
    longest = max(steps, key=lambda step: abs(points[step[1]] - points[step[0]]), default=None)

    weakest = magnitudes.argmin()
    worst_loss, worst_loss_error = _loss(magnitudes[weakest], errors[weakest])
    range_error = float(phase_error(points[ends], errors[ends]).sum())
    return PhaseCoverage(360 - gap, range_error, worst_loss, worst_loss_error, longest if gap > _SMALL_GAP else None)


def phase_gaps(phases: Floats) -> Floats:
    """From each of these rising phases to the next, round the circle, in degrees."""
    return np.diff(phases, append=phases[0] + 360)


def _doubtful_steps(
    points: Complexes, errors: Floats, curve: Indices, middle_of_gap: complex
) -> Iterator[tuple[int, int]]:
    """The neighbours on a curve between which there may be phases that the points lack."""
    steps = np.diff(points[curve])
    for n, step in enumerate(steps):
        start, end = int(curve[n]), int(curve[n + 1])
        if abs(step) <= errors[start] + errors[end]:
            continue
        # Most of a turn through a resonance looks like a step backwards, which is longer than the steps beside it.
        beside = [steps[m] for m in (n - 1, n + 1) if 0 <= m < len(steps)]
        is_backwards = bool(beside) and all((other / step).real < 0 and abs(other) < abs(step) for other in beside)
        # Near a null the phase jumps, however fine the sweep is.
        is_strong = min(abs(points[start]), abs(points[end])) > _WEAK
        before, after = np.angle(points[[start, end]] / middle_of_gap)
        crosses_gap = is_strong and before * after < 0 and abs(after - before) < np.pi
        if abs(step) > _LONG_STEP or is_backwards or crosses_gap:
            yield start, end


def best_choice(points: Complexes, errors: Floats, bits: int) -> Choice | None:
    """The 2^``bits`` points that give an aperture the most gain, by rising phase, or None if there are not so many.

    There are fewer if no further point would add anything.
    """
    count = 2**bits
    if len(points) < count:
        return None
    corners = _hull(points)
    if len(corners) > count:
        corners = corners[_longest_polygon(points[corners], count)]
    field = _perimeter(points[corners]) / (2 * np.pi)
    # No projection moves by more than the largest error, so neither does their mean.
    loss, loss_error = _loss(field, errors[corners].max())
    return Choice(corners[np.angle(points[corners]).argsort()].tolist(), loss, loss_error)


def ideal_loss(bits: int) -> float:
    """In dB: that of lossless points whose phases are evenly spaced."""
    return float(-to_decibels(np.sinc(2.0**-bits)))


def _loss(magnitude: float, error: float) -> tuple[float, float]:
    """In dB, and how much more it would be if the magnitude were less by its error."""
    return float(-to_decibels(magnitude)), float(to_decibels(magnitude) - to_decibels(magnitude - error))


def _hull(points: Complexes) -> Indices:
    """The indices of the corners of the convex hull, in order round it."""
    index_of = {(point.real, point.imag): n for n, point in reversed(list(enumerate(points.tolist())))}
    outline = shapely.get_coordinates(shapely.multipoints(list(index_of)).convex_hull)
    return np.array(list(dict.fromkeys(index_of[x, y] for x, y in outline.tolist())))


def _perimeter(corners: Complexes) -> float:
    return float(np.abs(corners - np.roll(corners, 1)).sum())


def _longest_polygon(corners: Complexes, count: int) -> Indices:
    """The indices of the ``count`` corners of a convex polygon that have the longest perimeter.

    The best polygons from two different first corners interleave. So that from corner 0 bounds each corner of the best
    of all, and each further first corner that is tried divides those bounds in two.
    """
    size = len(corners)
    twice_round = np.tile(corners, 2)
    best = _longest_from(0, twice_round, np.zeros(count, int), np.full(count, size))
    bounds = [(best, np.append(best[1:], size))]
    while bounds:
        lows, highs = bounds.pop()
        if lows[0] > highs[0]:
            continue
        first = int(lows[0] + highs[0]) // 2
        polygon = _longest_from(first, twice_round, lows, highs)
        best = max(best, polygon, key=lambda indices: _perimeter(twice_round[indices]))
        bounds += [(lows, np.append(first - 1, polygon[1:])), (np.append(first + 1, polygon[1:]), highs)]
    return np.unique(best % size)


def _longest_from(first: int, corners: Complexes, lows: Indices, highs: Indices) -> Indices:
    """By dynamic programming: the longest polygon from ``first`` with its other corners in order and within bounds."""
    paths, lengths, ends = [[first]], np.zeros(1), np.array([first])
    for low, high in zip(lows[1:], highs[1:], strict=True):
        next_ends = np.arange(low, high + 1)
        next_paths, next_lengths = [], []
        last_corners = corners[ends]
        for end in next_ends.tolist():
            totals = np.where(ends <= end, lengths + np.abs(corners[end] - last_corners), -np.inf)
            next_paths.append([*paths[totals.argmax()], end])
            next_lengths.append(totals.max())
        paths, lengths, ends = next_paths, np.array(next_lengths), next_ends
    return np.array(paths[(lengths + np.abs(corners[first] - corners[ends])).argmax()])
