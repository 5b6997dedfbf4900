"""Graded mesh lines along one axis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
SizeFunction = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Grading:
    """Lines that must be in the mesh, and between each pair a map from cell number to position."""

    keys: Floats
    counts: tuple[int, ...]
    samples: tuple[tuple[Floats, Floats], ...]

    def points(self, level: int) -> Floats:
        """Mesh lines (even entries) and dual lines (odd entries) with every cell split into ``level``.

        Dual lines lie half a step along the same map, not midway between mesh lines. On a geometric grading that
        cancels the leading error for fields that decay away from the metal.
        """
        pieces = [
            np.interp(np.linspace(0, 1, 2 * level * count + 1)[1:], progress, position)
            for count, (progress, position) in zip(self.counts, self.samples, strict=True)
        ]
        return np.concatenate([self.keys[:1], *pieces])


def grade(keys: Floats, size: SizeFunction, counts: tuple[int, ...] | None = None) -> Grading:
    """Fill the intervals between ``keys`` with cells of about ``size(position)``.

    ``counts`` from a similar geometry are kept if they fit, so that the difference of two solves is smooth.
    """
    spread = (1 - np.cos(np.linspace(0, np.pi, 801))) / 2
    samples, natural = [], []
    for start, end in zip(keys, keys[1:], strict=False):
        position = start + (end - start) * spread
        cells = np.concatenate([[0], np.cumsum(np.diff(position) / size((position[1:] + position[:-1]) / 2))])
        samples.append((cells / cells[-1], position))
        natural.append(max(1, int(np.ceil(cells[-1] - 0.3137))))
    fits = counts is not None and len(counts) == len(natural) and np.abs(np.subtract(counts, natural)).max() <= 2
    return Grading(keys, counts if fits and counts else tuple(natural), tuple(samples))


def growing(zones: Floats, growth: float, period: float = 0.0) -> SizeFunction:
    """Cell size that is ``h`` within each zone ``(start, end, h)`` and grows linearly with distance from it."""
    zones = np.unique(np.round(zones.reshape(-1, 3), 9), axis=0)
    centre, reach, smallest = (zones[:, 0] + zones[:, 1]) / 2, (zones[:, 1] - zones[:, 0]) / 2, zones[:, 2]

    def size(position: Floats) -> Floats:
        offset = position[:, None] - centre
        if period:
            offset = (offset + period / 2) % period - period / 2
        return (smallest + growth * (np.abs(offset) - reach).clip(0)).min(axis=1, initial=np.inf)

    return size
