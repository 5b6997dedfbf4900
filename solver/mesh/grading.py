"""Graded (non-uniform) mesh lines along one axis, placed by equidistribution.

Some lines are fixed, such as those on metal edges. Given the cell size h(x) that is wanted, the number of cells from a
fixed line a to the position x is

    n(x) = ∫ dx' / h(x'),  from a to x

and the other lines lie at equal steps of n. Every level of refinement samples the same map x(n) more finely. So the
error falls smoothly from level to level, as Richardson extrapolation needs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from unitcells.shapes.geometry import centred

SAME_LINE = 1e-6
"""Coordinates closer than this, in mm, are one line."""

SAME_LINE_DECIMALS = 6
"""Lengths are rounded to this many decimals before they are matched or ranked, so that rounding error has no say."""

_MAP_POINTS = (1 - np.cos(np.linspace(0, np.pi, 801))) / 2
"""The points at which n(x) is tabulated between two fixed lines. They crowd towards the ends, where cells are small."""

_SPARE_CELL = 0.3137
"""An interval gets no further cell for a remainder below this share of one. The odd value keeps round dimensions from
landing on the threshold, where rounding error would pick the count."""

_STRICT_SPARE_CELL = 0.0537
"""The same, for a size that the cells may hardly exceed."""

_MOST_COUNT_CHANGE = 2
"""The cell counts of a similar geometry are kept only if none is further than this from the count that would be chosen.
Otherwise the cells would be far from the size that is wanted."""

_ZONE_DECIMALS = 9
"""Zones that agree to this many decimals of a mm are one zone. A curve gives many that do."""

SizeFunction = Callable[[Floats], Floats]
"""The cell size that is wanted at each of some positions."""


class RefinedZone(NamedTuple):
    """An interval, which may be a single point, where the cells are to have this ``size``."""

    start: float
    end: float
    size: float


class GradedSize:
    """A ``SizeFunction`` that is small in some zones, and rises by ``growth`` for each unit of distance from them.

    Neighbouring cells then differ by the factor exp(``growth``) at level 1. With a ``period``, the zones repeat.
    """

    def __init__(self, zones: Sequence[RefinedZone], growth: float, period: float | None = None) -> None:
        start, end, self.sizes = np.unique(np.round(np.array(zones), _ZONE_DECIMALS), axis=0).T[..., None]
        self.centres = (start + end) / 2
        self.half_widths = (end - start) / 2
        self.growth = growth
        self.period = period

    def __call__(self, positions: Floats) -> Floats:
        offsets = positions - self.centres
        if self.period:
            offsets = centred(offsets, self.period)
        distances = np.maximum(np.abs(offsets) - self.half_widths, 0)
        return (self.sizes + self.growth * distances).min(axis=0)

    def at(self, position: float) -> float:
        return float(self(np.array([position]))[0])


@dataclass(frozen=True)
class GradedInterval:
    """The cells between two fixed lines: ``count`` of them at level 1.

    ``progress`` is n(x) at the ``positions``, scaled to run from 0 to 1. An interval that ``is_thin``, such as the
    thickness of copper, is already much finer than it need be, and is split half as fast as the others.
    """

    count: int
    progress: Floats
    positions: Floats
    is_thin: bool

    def points(self, level: int) -> Floats:
        """Its dual lines and mesh lines in turn, without the fixed line at its start."""
        cells = max(1, level // 2) if self.is_thin else level * self.count
        steps = np.arange(1, 2 * cells + 1) / (2 * cells)
        return np.interp(steps, self.progress, self.positions)


@dataclass(frozen=True)
class Grading:
    """The lines that are in the mesh at every level, and the intervals between them."""

    fixed_lines: Floats
    intervals: tuple[GradedInterval, ...]

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(interval.count for interval in self.intervals)

    def points(self, level: int) -> Floats:
        """Mesh lines (even entries) and dual lines (odd entries) with every cell split into ``level``.

        Dual lines lie half a step along the same map, not midway between mesh lines. On a geometric grading that
        cancels the leading error for fields that decay away from the metal.
        """
        pieces = [interval.points(level) for interval in self.intervals]
        return np.concatenate([self.fixed_lines[:1], *pieces])


def grade(
    fixed_lines: Floats,
    size: SizeFunction,
    counts: tuple[int, ...] | None = None,
    thin: float = 0.0,
    strict_size: SizeFunction | None = None,
) -> Grading:
    """Fill the intervals between ``fixed_lines`` with cells of about ``size(position)``.

    ``counts`` from a similar geometry are kept if they fit, so that the difference of two solves is smooth. An interval
    is thin if it is narrower than the fraction ``thin`` of a cell. Cells may be a little larger than ``size``, but
    hardly larger than ``strict_size``.
    """
    intervals = [_graded_interval(start, end, size, thin, strict_size) for start, end in pairwise(fixed_lines)]
    if counts and _are_close(counts, [interval.count for interval in intervals]):
        intervals = [replace(interval, count=count) for interval, count in zip(intervals, counts, strict=True)]
    return Grading(fixed_lines, tuple(intervals))


def nearest_line(points: Floats, position: float) -> int:
    """The number of the mesh line that is nearest to ``position``. ``points`` holds mesh and dual lines in turn."""
    return int(np.abs(points[::2] - position).argmin())


def _graded_interval(
    start: float, end: float, size: SizeFunction, thin: float, strict_size: SizeFunction | None
) -> GradedInterval:
    positions = start + (end - start) * _MAP_POINTS
    steps = np.diff(positions)
    middles = (positions[1:] + positions[:-1]) / 2
    cells_so_far = np.concatenate([[0], np.cumsum(steps / size(middles))])
    cells = cells_so_far[-1]

    count = max(1, math.ceil(cells - _SPARE_CELL))
    if strict_size is not None:
        strict_cells = (steps / strict_size(positions[1:])).sum()
        count = max(count, math.ceil(strict_cells - _STRICT_SPARE_CELL))
    return GradedInterval(count, cells_so_far / cells, positions, is_thin=bool(cells < thin))


def _are_close(counts: Sequence[int], others: Sequence[int]) -> bool:
    return len(counts) == len(others) and np.abs(np.subtract(counts, others)).max() <= _MOST_COUNT_CHANGE
