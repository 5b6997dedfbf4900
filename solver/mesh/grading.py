"""Graded mesh lines along one axis."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from unitcells.shapes.geometry import centred

SizeFunction = Callable[[Floats], Floats]

SAME = 1e-6
"""Coordinates closer than this, in mm, are one line."""


@dataclass(frozen=True)
class Grading:
    """Lines that must be in the mesh, and between each pair a map from cell number to position.

    An interval that is ``lagging`` is already much finer than it need be, and is split half as fast as the others.
    """

    keys: Floats
    counts: tuple[int, ...]
    samples: tuple[tuple[Floats, Floats], ...]
    lagging: tuple[bool, ...]

    def cells(self, level: int) -> list[int]:
        return [max(1, level // 2) if lags else level * n for n, lags in zip(self.counts, self.lagging, strict=True)]

    def points(self, level: int) -> Floats:
        """Mesh lines (even entries) and dual lines (odd entries) with every cell split into ``level``.

        Dual lines lie half a step along the same map, not midway between mesh lines. On a geometric grading that
        cancels the leading error for fields that decay away from the metal.
        """
        pieces = [
            np.interp(np.linspace(0, 1, 2 * count + 1)[1:], progress, position)
            for count, (progress, position) in zip(self.cells(level), self.samples, strict=True)
        ]
        return np.concatenate([self.keys[:1], *pieces])


def grade(
    keys: Floats,
    size: SizeFunction,
    counts: tuple[int, ...] | None = None,
    thin: float = 0.0,
    most: SizeFunction | None = None,
) -> Grading:
    """Fill the intervals between ``keys`` with cells of about ``size(position)``.

    ``counts`` from a similar geometry are kept if they fit, so that the difference of two solves is smooth.
    Intervals narrower than the fraction ``thin`` of a cell lag. Cells may be a little larger than ``size``, but
    hardly larger than ``most``.
    """
    spread = (1 - np.cos(np.linspace(0, np.pi, 801))) / 2
    samples, natural, lagging = [], [], []
    for start, end in zip(keys, keys[1:], strict=False):
        position = start + (end - start) * spread
        cells = np.concatenate([[0], np.cumsum(np.diff(position) / size((position[1:] + position[:-1]) / 2))])
        samples.append((cells / cells[-1], position))
        # The odd threshold keeps round dimensions from landing on it, where rounding error would pick the count.
        fewest = (np.diff(position) / most(position[1:])).sum() - 0.0537 if most else 0
        natural.append(math.ceil(max(1, cells[-1] - 0.3137, fewest)))
        lagging.append(bool(cells[-1] < thin))
    fits = counts is not None and len(counts) == len(natural) and np.abs(np.subtract(counts, natural)).max() <= 2
    return Grading(keys, counts if fits and counts else tuple(natural), tuple(samples), tuple(lagging))


def growing(zones: Floats, growth: float, period: float = 0.0) -> SizeFunction:
    """Cell size that is ``h`` within each zone ``(start, end, h)`` and grows linearly with distance from it."""
    zones = np.unique(np.round(zones.reshape(-1, 3), 9), axis=0)
    centre, reach, smallest = (zones[:, 0] + zones[:, 1]) / 2, (zones[:, 1] - zones[:, 0]) / 2, zones[:, 2]

    def size(position: Floats) -> Floats:
        offset = position[:, None] - centre
        if period:
            offset = centred(offset, period)
        return (smallest + growth * (np.abs(offset) - reach).clip(0)).min(axis=1, initial=np.inf)

    return size
