"""Where to end metal that is endless, so that no wire is slit along its length and no sliver is left."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID, GRID_DECIMALS, Period
from unitcells.shapes.lattice import HAIRLINE

_JUST_UNDER_HALF = 0.49
"""Eroding by this share of a width removes what is narrower, and keeps what has just that width."""

_LEAST_SLIVER = 0.01
"""In squares of the width. Less than this is left by rounding, or by the polygon that stands for a curve."""

_RIM_DEPTH = 3
"""In widths. Cutting a pattern off changes nothing that lies deeper than this."""

_SAME_LENGTH = 0.05
"""Two cuts whose lengths in metal differ by less than this share cross the same wires."""

_PERIODS_SEARCHED = 2
"""To each side of the wall. A line that straddles a period's end is then seen whole on both sides."""


def clean_cut(metal: MultiPolygon, period: Period, axis: int, wall: float, outward: int, limit: float) -> float:
    """The coordinate along ``axis`` at which to cut a periodic wire off, near the ``wall`` and not beyond ``limit``.

    The cut crosses no more metal than it has to. ``outward`` is 1 or -1.
    """
    room = outward * (limit - wall)
    bands = _bands_of_least_metal(metal, period, axis, wall, outward)
    distances = [float(np.clip(0, start, min(stop, room))) for start, stop in bands if start <= room]
    # Of two that are equally near, the outer one keeps more of the pattern.
    distance = min(distances, key=lambda distance: (round(abs(distance) / HAIRLINE), -distance))
    return round(wall + outward * distance, GRID_DECIMALS)


def least_reach(metal: MultiPolygon, period: Period, axis: int, wall: float, outward: int) -> float:
    """The coordinate along ``axis`` to which a grid must reach, to keep all that it has at or inside the ``wall``.

    From there to the wall, a cut crosses only the wires that run outwards. If a wire or a pad lies on the wall, that
    coordinate is its outer edge.
    """
    bands = _bands_of_least_metal(metal, period, axis, wall, outward)
    start = next(start for start, stop in bands if stop > HAIRLINE)
    return round(wall + outward * start, GRID_DECIMALS)


def _bands_of_least_metal(
    metal: MultiPolygon, period: Period, axis: int, wall: float, outward: int
) -> list[tuple[float, float]]:
    """Where a cut crosses about the least metal: pairs of distances beyond the wall, in order."""
    starts, stops, lengths = _bands(metal, period, axis, wall, outward)
    has_least_metal = lengths <= lengths.min() * (1 + _SAME_LENGTH) + HAIRLINE
    changes = np.diff(np.concatenate([[0], has_least_metal.astype(int), [0]]))
    return list(zip(starts[changes[:-1] == 1].tolist(), stops[changes[1:] == -1].tolist(), strict=True))


def _bands(
    metal: MultiPolygon, period: Period, axis: int, wall: float, outward: int
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """The bands between the metal's corners, by their distances beyond the wall, and the metal's length across each."""
    corners = np.append(shapely.get_coordinates(metal)[:, axis], [-period[axis] / 2, period[axis] / 2])
    edges = np.unique(corners.round(GRID_DECIMALS))
    lengths = []
    for middle in (edges[:-1] + edges[1:]) / 2:
        ends = np.array([[middle, -period[1 - axis]], [middle, period[1 - axis]]])
        lengths.append(metal.intersection(shapely.LineString(ends[:, ::-1] if axis else ends)).length)
    nearest = round(wall / period[axis])
    shifts = period[axis] * np.arange(nearest - _PERIODS_SEARCHED, nearest + _PERIODS_SEARCHED + 1)[:, None]
    low, high = (outward * (own + shifts - wall).ravel() for own in (edges[:-1], edges[1:]))
    order = np.argsort(low)
    return np.minimum(low, high)[order], np.maximum(low, high)[order], np.tile(lengths, len(shifts))[order]


def without_slivers(shape: BaseGeometry, window: Polygon, width: float) -> MultiPolygon:
    """``shape``, which was cut off at ``window``, less anything along that cut which is narrower than ``width``."""
    if not math.isfinite(width):
        return geometry.polygons(shape)
    cut = window.exterior
    slivers = [piece for piece in thin_parts_near(shape, cut, width) if piece.dwithin(cut, width)]
    if not slivers:
        return geometry.polygons(shape)
    return geometry.polygons(shape.difference(shapely.union_all(slivers).buffer(GRID, join_style="mitre")))


def thin_parts_near(shape: BaseGeometry, line: BaseGeometry, width: float) -> list[Polygon]:
    """The parts of ``shape`` beside a ``line`` that are narrower than ``width``."""
    band = line.buffer(2 * _RIM_DEPTH * width, join_style="mitre")
    thin = thin_parts(shape.intersection(band), width)
    # The band's own edge leaves slivers too.
    return [piece for piece in thin if piece.dwithin(line, _RIM_DEPTH * width)]


def thin_parts(shape: BaseGeometry, width: float) -> list[Polygon]:
    """What a morphological opening takes from ``shape``: the parts that are narrower than ``width``."""
    radius = _JUST_UNDER_HALF * width
    opened = shape.buffer(-radius, join_style="mitre").buffer(radius + HAIRLINE / 10, join_style="mitre")
    pieces = geometry.polygons(shape.difference(opened)).geoms
    return [piece for piece in pieces if piece.area > _LEAST_SLIVER * width**2]
