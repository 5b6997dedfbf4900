"""Periodic plane geometry: wrapping metal into a cell, and measuring its outline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from unitcells.errors import InputError

GRID = 1e-7
"""Coordinates are snapped to this, in mm, so that shapes which are meant to touch do."""

Period = tuple[float, float]


def polygons(shape: BaseGeometry) -> MultiPolygon:
    """The parts of ``shape`` that have an area."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return MultiPolygon([part for part in parts if isinstance(part, Polygon) and not part.is_empty])


def shape_from(drawn: Any) -> BaseGeometry:
    """Join a shapely shape, a list of points, a ``{outline, holes}`` mapping, or a list of any of these."""
    if isinstance(drawn, BaseGeometry):
        if not drawn.is_empty and not drawn.area:
            raise InputError(f"got a {drawn.geom_type} with no area, wanted polygons")
        if not drawn.is_valid:
            raise InputError(f"got a faulty polygon ({shapely.is_valid_reason(drawn)}), wanted edges that do not cross")
        return polygons(drawn)
    if isinstance(drawn, dict) and "outline" in drawn and set(drawn) <= {"outline", "holes"}:
        return shape_from(drawn["outline"]).difference(shape_from(drawn.get("holes", [])))
    if not isinstance(drawn, list | tuple | np.ndarray):
        raise InputError(f"got {str(drawn)[:60]!r}, wanted polygons: lists of three or more [x, y] points")
    try:
        points = np.array(drawn, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2:
        return shapely.union_all([Polygon(), *map(shape_from, drawn)], grid_size=GRID)
    if points.shape[1] != 2 or len(np.unique(points, axis=0)) < 3 or not np.isfinite(points).all():
        raise InputError(f"got {str(drawn)[:60]}, wanted three or more different, finite [x, y] points")
    return shape_from(Polygon(points))


def centred(offset: NDArray[np.float64], period: float | NDArray[np.float64]) -> NDArray[np.float64]:
    """Offsets along one axis, moved by whole periods to within half a period of zero."""
    return (offset + period / 2) % period - period / 2


def cell_box(period: Period) -> Polygon:
    lx, ly = _snapped(period)
    return shapely.box(-lx / 2, -ly / 2, lx / 2, ly / 2)


def disc(centre: tuple[float, float], diameter: float, sides: int = 96) -> Polygon:
    """A polygon with the area of the circle."""
    turn = 2 * math.pi / sides
    return shapely.Point(centre).buffer(math.sqrt(turn / math.sin(turn)) * diameter / 2, sides // 4)


def repeated(shape: BaseGeometry, period: Period, copies: Sequence[tuple[float, float]]) -> MultiPolygon:
    """``shape`` at each of the ``copies``, wrapped into the cell."""
    return wrap(shapely.union_all([translate(shape, *step) for step in copies], grid_size=GRID), period)


def wrap(shape: BaseGeometry, period: Period) -> MultiPolygon:
    """Repeat ``shape`` with the period and keep what lies in the cell, in a canonical form."""
    if shape.is_empty:
        return MultiPolygon()
    lx, ly = _snapped(period)
    x0, y0, x1, y1 = shape.bounds
    copies = [
        translate(shape, -i * lx, -j * ly)
        for i in range(math.floor(x0 / lx + 0.5), math.floor(x1 / lx + 0.5) + 1)
        for j in range(math.floor(y0 / ly + 0.5), math.floor(y1 / ly + 0.5) + 1)
    ]
    joined = polygons(shapely.union_all(copies, grid_size=GRID))
    return within_cell(joined, period)


def within_cell(shape: BaseGeometry, period: Period) -> MultiPolygon:
    return _tidy(shapely.intersection(shape, cell_box(period), grid_size=GRID))


def complement(metal: MultiPolygon, period: Period) -> MultiPolygon:
    """Metal where there was none, and none where there was."""
    return _tidy(shapely.difference(cell_box(period), metal, grid_size=GRID))


def tile(
    metal: MultiPolygon, period: Period, columns: range = range(-1, 2), rows: range = range(-1, 2)
) -> MultiPolygon:
    """The joined metal of a block of cells; by default the cell and its eight neighbours."""
    lx, ly = _snapped(period)
    copies = [translate(metal, i * lx, j * ly) for i in columns for j in rows]
    return _tidy(shapely.union_all(copies, grid_size=GRID))


def metal_within(window: BaseGeometry, metal: MultiPolygon, period: Period) -> MultiPolygon:
    """The metal of the endless board that lies in ``window``, which may cross the cell's walls."""
    x0, y0, x1, y1 = window.bounds
    columns, rows = (
        range(math.floor(low / length + 0.5), math.floor(high / length + 0.5) + 1)
        for low, high, length in ((x0, x1, period[0]), (y0, y1, period[1]))
    )
    return polygons(shapely.intersection(tile(metal, period, columns, rows), window, grid_size=GRID))


def etch(metal: MultiPolygon, period: Period, distance: float) -> MultiPolygon:
    """Move every edge into the metal by ``distance`` (out of it, if negative), keeping corners square."""
    moved = tile(metal, period).buffer(-distance, join_style="mitre")
    return within_cell(moved, period)


@dataclass(frozen=True)
class Outline:
    """The edges of periodic metal, once each, with the metal on their left. Cuts by the cell wall are not edges."""

    start: NDArray[np.float64]
    end: NDArray[np.float64]

    @property
    def length(self) -> NDArray[np.float64]:
        return np.hypot(*(self.end - self.start).T)

    @property
    def normal(self) -> NDArray[np.float64]:
        """Unit vectors that point out of the metal."""
        dx, dy = (self.end - self.start).T
        return np.column_stack([dy, -dx]) / self.length[:, None]

    def select(self, which: NDArray[np.bool_]) -> "Outline":
        return Outline(self.start[which], self.end[which])

    def lines(self) -> NDArray[np.object_]:
        return shapely.linestrings(np.stack([self.start, self.end], axis=1))


def outline(metal: MultiPolygon, period: Period) -> Outline:
    whole = _segments(tile(metal, period))
    if not len(whole.start):
        return whole
    half = np.array(_snapped(period)) / 2
    step = whole.end - whole.start
    parallel = np.abs(step) < GRID
    within = (whole.start > -half - GRID) & (whole.start < half - GRID)
    crossings = (np.stack([-half, half])[:, None] - whole.start) / np.where(parallel, 1, step)
    enter = np.where(parallel, np.where(within, 0, 2), crossings.min(axis=0)).max(axis=1).clip(0)
    leave = np.where(parallel, 1, crossings.max(axis=0)).min(axis=1).clip(None, 1)
    keep = (leave - enter) * whole.length > 3 * GRID
    return Outline(whole.start + enter[:, None] * step, whole.start + leave[:, None] * step).select(keep)


def narrowest(metal: MultiPolygon, period: Period) -> tuple[float, float]:
    """The narrowest trace and the narrowest gap, across cell walls too; infinite where there is none.

    Both are distances between edges that face each other, so the tip of a wedge is not a trace of no width.
    """
    own = outline(metal, period)
    shifts = np.array([(i * period[0], j * period[1]) for i in (-1, 0, 1) for j in (-1, 0, 1)])[:, None]
    others = Outline((own.start + shifts).reshape(-1, 2), (own.end + shifts).reshape(-1, 2))
    normals, steps, squares = others.normal, others.end - others.start, others.length**2
    trace = gap = math.inf
    for start, end, normal in zip(own.start, own.end, own.normal, strict=True):
        facing = normals @ normal < -0.7
        origin, step = others.start[facing], steps[facing]
        points = np.stack([start, end])[:, None]
        along = (((points - origin) * step).sum(axis=-1) / squares[facing]).clip(0, 1)
        across = origin + along[..., None] * step - points
        distance = np.linalg.norm(across, axis=-1)
        outward = across @ normal
        apart = distance > 10 * GRID
        trace = min(trace, distance[apart & (outward < -0.3 * distance)].min(initial=math.inf))
        gap = min(gap, distance[apart & (outward > 0.3 * distance)].min(initial=math.inf))
    return float(trace), float(gap)


def coordinates(metal: MultiPolygon) -> list[Any]:
    """Plain lists that ``shape_from`` turns back into ``metal``."""
    parts = [
        [(np.round(ring.coords[:-1], 7) + 0.0).tolist() for ring in (part.exterior, *part.interiors)]
        for part in metal.geoms
    ]
    return [{"outline": outer, "holes": holes} if holes else outer for outer, *holes in parts]


def _segments(metal: MultiPolygon) -> Outline:
    oriented = [orient(part) for part in metal.geoms]
    loops = [np.array(ring.coords) for part in oriented for ring in (part.exterior, *part.interiors)]
    loops.append(np.zeros((1, 2)))
    return Outline(np.vstack([loop[:-1] for loop in loops]), np.vstack([loop[1:] for loop in loops]))


def _snapped(period: Period) -> Period:
    lx, ly = (round(length / (2 * GRID)) * 2 * GRID for length in period)
    return lx, ly


def _tidy(shape: BaseGeometry) -> MultiPolygon:
    """Drop vertices on straight runs and put the rest in a fixed order. A ring's first vertex is always a corner."""
    ordered = shapely.normalize(shapely.set_precision(polygons(shape), 0))
    return polygons(shapely.normalize(shapely.simplify(ordered, GRID)))
