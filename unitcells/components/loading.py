"""Loading a pattern with parts: finding the trace that a part sits on, and cutting the gap that it bridges."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from unitcells.cell import Cell, Part
from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.lattice import HAIRLINE

Position = tuple[float, float]


def outermost_trace(metal: MultiPolygon, cell: Cell, centre: Position) -> Position:
    """The middle of the last piece of metal on the way from the pattern's ``centre`` along +x to its cell's wall."""
    reach = cell.pitch[0] / 2
    crossings = [span for span in _spans(metal, cell, centre, axis=0) if span[1] > 0 and span[0] < reach - HAIRLINE]
    if not crossings:
        raise InputError("at: is missing, and no metal lies on the +x axis of the pattern; wanted the place to cut")
    low, high = max(crossings)
    is_endless = high - low > cell.period[0]
    return round(centre[0] + (0.0 if is_endless else (low + high) / 2), geometry.GRID_DECIMALS), centre[1]


def trace_at(metal: MultiPolygon, cell: Cell, at: Position, along: int | None) -> tuple[int, float]:
    """The axis along which the metal at a point runs, unless that is given, and its width across that axis."""
    lengths = []
    for axis in (0, 1):
        through = [high - low for low, high in _spans(metal, cell, at, axis) if low < 0 < high]
        if not through:
            raise InputError(f"at: there is no metal at ({at[0]:g}, {at[1]:g}) to cut; wanted a point on a trace")
        lengths.append(through[0])
    if along is None and math.isclose(*lengths, abs_tol=HAIRLINE):
        raise InputError(f"along: is missing, and the metal at ({at[0]:g}, {at[1]:g}) runs as far along x as along y")
    along = int(np.argmax(lengths)) if along is None else along
    return along, lengths[1 - along]


def with_cuts(metal: MultiPolygon, parts: Sequence[Part], cell: Cell) -> MultiPolygon:
    """The metal, less a gap right across the trace under each part that has a ``cut``."""
    gaps = [_gap(metal, part, cell) for part in parts if part.cut]
    if not gaps:
        return metal
    removed = geometry.repeated(shapely.union_all(gaps), cell.period, cell.copies)
    return geometry.within_cell(metal.difference(removed, grid_size=geometry.GRID), cell.period)


def _gap(metal: MultiPolygon, part: Part, cell: Cell) -> Polygon:
    """A rectangle that just spans the trace."""
    across = 1 - part.along
    half_sizes = np.empty(2)
    half_sizes[part.along], half_sizes[across] = part.cut / 2, cell.period[across]
    band = shapely.box(*(part.centre - half_sizes), *(part.centre + half_sizes))
    pieces = geometry.metal_within(band, metal, cell.period).geoms
    trace = next((piece for piece in pieces if piece.dwithin(shapely.Point(part.centre), HAIRLINE)), None)
    x, y = part.centre
    if trace is None:
        raise InputError(f"cut: there is no metal at ({x:g}, {y:g}) to cut; wanted a point on a trace")
    if geometry.bounding_size(trace)[across] > cell.period[across]:
        raise InputError(
            f"cut: the metal at ({x:g}, {y:g}) has no end along {'xy'[across]}, so no gap can cross it; check `along`"
        )
    # The margin takes the slivers that rounding would leave along a slanted or curved side.
    return band.intersection(trace.buffer(HAIRLINE, join_style="mitre"))


def _spans(metal: MultiPolygon, cell: Cell, point: Position, axis: int) -> list[tuple[float, float]]:
    """Where the line through ``point`` along ``axis`` lies on metal, measured from that point, to a period each way."""
    half_sizes = np.full(2, HAIRLINE / 10)
    half_sizes[axis] = cell.period[axis]
    line = shapely.box(*(point - half_sizes), *(point + half_sizes))
    pieces = geometry.metal_within(line, metal, cell.period).geoms
    return [(piece.bounds[axis] - point[axis], piece.bounds[axis + 2] - point[axis]) for piece in pieces]
