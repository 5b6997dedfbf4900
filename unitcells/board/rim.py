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
    """The coordinate along ``axis`` at which to cut periodic ``metal`` off, near the ``wall`` and not beyond ``limit``.

    If the metal has an unbroken line across that axis, as a grid or a slotted plate has, the cut follows that line's
    outer edge. Otherwise it is made where it crosses no more metal than it has to. ``outward`` is 1 or -1.
    """
    starts, stops, lengths = _bands(metal, period, axis, wall, outward)
    room = outward * (limit - wall)
    is_solid = lengths > period[1 - axis] - HAIRLINE
    if is_solid.all():
        return limit
    if is_solid.any():
        distances = _along_solid_lines(starts, stops, is_solid, room, geometry.narrowest(metal, period)[0])
    else:
        distances = _across_least_metal(starts, stops, lengths, room)
    # Of two that are equally near, the outer one keeps more of the pattern.
    distance = min(distances, key=lambda distance: (round(abs(distance) / HAIRLINE), -distance))
    return round(wall + outward * distance, GRID_DECIMALS)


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


def _along_solid_lines(
    starts: NDArray[np.float64], stops: NDArray[np.float64], is_solid: NDArray[np.bool_], room: float, trace: float
) -> list[float]:
    """The outer edge of each unbroken line. A wide one may be trimmed to fit, but not below the narrowest ``trace``."""
    changes = np.diff(np.concatenate([[0], is_solid.astype(int), [0]]))
    lines = zip(starts[changes[:-1] == 1], stops[changes[1:] == -1], strict=True)
    fitting = [(start, min(stop, room)) for start, stop in lines if room >= min(stop, start + trace) - GRID]
    round_the_wall = [stop for start, stop in fitting if start <= 0 <= stop]
    return round_the_wall or [stop for _, stop in fitting]


def _across_least_metal(
    starts: NDArray[np.float64], stops: NDArray[np.float64], lengths: NDArray[np.float64], room: float
) -> list[float]:
    """In each band that has about the least metal across it, the place that is nearest to the wall."""
    has_least_metal = lengths <= lengths.min() * (1 + _SAME_LENGTH) + HAIRLINE
    bands = zip(starts[has_least_metal], stops[has_least_metal], strict=True)
    return [float(np.clip(0, start, min(stop, room))) for start, stop in bands if start <= room]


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
