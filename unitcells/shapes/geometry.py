"""Periodic plane geometry: wrapping metal into a cell, and measuring its outline. Lengths are in mm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.affinity import rotate
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from unitcells.errors import InputError

GRID = 1e-7
"""Coordinates are snapped to multiples of this, so that shapes which are meant to touch do."""

GRID_DECIMALS = 7
"""Rounding a coordinate to this many decimals snaps it to ``GRID``."""

_CACHED_SHAPES = 256
"""The design rules, the mesh and the Floquet orders all measure the same sheets, and a search revisits its boards."""

LEAST_DISTANCE = 10 * GRID
"""Points that are closer than this may be one point, parted by a few operations that each snapped it to the grid."""

_SHORTEST_EDGE = 3 * GRID
"""A shorter piece of an edge is a remnant of clipping at the cell wall."""

_FACING_COSINE = 0.7
"""Two edges face each other if their normals are opposite to within the angle of this cosine, about 45°. The sides of
a right-angled corner then do not count as a trace or a gap."""

_ACROSS_COSINE = 0.3
"""A trace or a gap is measured within the angle of this cosine, about 73°, of an edge's normal. In a direction nearer
to the edge itself, the other edge lies beside it and not across from it."""

_CIRCLE_SIDES = 96
"""A polygon with this many sides lies within 0.04% of the radius from its circle."""

_QUOTED_CHARACTERS = 60
"""How much of a faulty drawing an error message repeats."""

_WITH_NEIGHBOURS = range(-1, 2)
"""The cell and the one on each side of it, along one axis."""

Period = tuple[float, float]


def polygons(shape: BaseGeometry) -> MultiPolygon:
    """The parts of ``shape`` that have an area."""
    parts = [shape] if isinstance(shape, Polygon) else shapely.get_parts(shapely.get_parts(shape))
    kept = [part for part in parts if isinstance(part, Polygon) and not part.is_empty]
    return shapely.multipolygons(kept) if kept else MultiPolygon()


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
        raise InputError(f"got {_beginning(drawn)!r}, wanted polygons: lists of three or more [x, y] points")

    try:
        points = np.array(drawn, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    is_list_of_shapes = points.ndim != 2
    if is_list_of_shapes:
        return shapely.union_all([Polygon(), *map(shape_from, drawn)], grid_size=GRID)
    if points.shape[1] != 2 or len(np.unique(points, axis=0)) < 3 or not np.isfinite(points).all():
        raise InputError(f"got {_beginning(drawn)}, wanted three or more different, finite [x, y] points")
    return shape_from(Polygon(points))


def coordinates(metal: MultiPolygon) -> list[Any]:
    """Plain lists from which ``shape_from`` makes ``metal`` again."""
    parts: list[Any] = []
    for part in metal.geoms:
        outer = _ring_points(part.exterior)
        holes = [_ring_points(ring) for ring in part.interiors]
        parts.append({"outline": outer, "holes": holes} if holes else outer)
    return parts


def centred(offset: NDArray[np.float64], period: float | NDArray[np.float64]) -> NDArray[np.float64]:
    """Offsets along one axis, moved by whole periods to within half a period of zero."""
    return (offset + period / 2) % period - period / 2


def cells_spanned(low: float, high: float, period: float, margin: float = 0.0) -> range:
    """The numbers of the cells from ``low`` to ``high`` along one axis, where cell 0 is centred on the origin.

    The interval is first widened at each end by ``margin`` periods.
    """
    first = math.floor(low / period + (0.5 - margin))
    last = math.floor(high / period + (0.5 + margin))
    return range(first, last + 1)


def bounding_size(shape: BaseGeometry) -> tuple[float, float]:
    """The width and the height of the shape's bounding box."""
    x0, y0, x1, y1 = shape.bounds
    return x1 - x0, y1 - y0


def rectangle(rect: Sequence[float]) -> Polygon:
    """The polygon of ``[x0, x1, y0, y1]``, which is how cell files give a rectangle."""
    x0, x1, y0, y1 = rect
    return shapely.box(x0, y0, x1, y1)


def cell_box(period: Period) -> Polygon:
    """The cell, centred on the origin."""
    lx, ly = _snapped(period)
    return shapely.box(-lx / 2, -ly / 2, lx / 2, ly / 2)


def disc(centre: tuple[float, float], diameter: float, sides: int = _CIRCLE_SIDES) -> Polygon:
    """A regular polygon that has the area of the circle."""
    angle_per_side = 2 * math.pi / sides
    circumradius = math.sqrt(angle_per_side / math.sin(angle_per_side)) * diameter / 2
    return shapely.Point(centre).buffer(circumradius, quad_segs=sides // 4)


def rotated(shape: BaseGeometry, angle: float) -> BaseGeometry:
    """``shape`` rotated anticlockwise about the origin by ``angle`` degrees."""
    return rotate(shape, angle, origin=(0, 0))


def repeated(shape: BaseGeometry, period: Period, copies: Sequence[tuple[float, float]]) -> MultiPolygon:
    """``shape`` at each of the offsets ``copies``, wrapped into the cell."""
    placed = [_moved(shape, *offset) for offset in copies]
    return wrap(shapely.union_all(placed, grid_size=GRID), period)


def wrap(shape: BaseGeometry, period: Period) -> MultiPolygon:
    """Repeat ``shape`` with the period and keep what lies in the cell, in a canonical form."""
    return MultiPolygon() if shape.is_empty else _wrapped(shape, (period[0], period[1]))


@lru_cache(maxsize=_CACHED_SHAPES)
def _wrapped(shape: BaseGeometry, period: Period) -> MultiPolygon:
    lx, ly = _snapped(period)
    x0, y0, x1, y1 = shape.bounds
    cells = product(cells_spanned(x0, x1, lx), cells_spanned(y0, y1, ly))
    copies = [_moved(shape, -column * lx, -row * ly) for column, row in cells]
    joined = polygons(shapely.union_all(copies, grid_size=GRID))
    return within_cell(joined, period)


def within_cell(shape: BaseGeometry, period: Period) -> MultiPolygon:
    """The part of ``shape`` that lies in the cell, in a canonical form."""
    return _canonical(shapely.intersection(shape, cell_box(period), grid_size=GRID))


def complement(metal: MultiPolygon, period: Period) -> MultiPolygon:
    """The complementary screen: metal where there was none, and none where there was."""
    return _canonical(shapely.difference(cell_box(period), metal, grid_size=GRID))


def tile(
    metal: MultiPolygon, period: Period, columns: range = _WITH_NEIGHBOURS, rows: range = _WITH_NEIGHBOURS
) -> MultiPolygon:
    """The joined metal of a block of cells; by default the cell and its eight neighbours."""
    lx, ly = _snapped(period)
    copies = [_moved(metal, column * lx, row * ly) for column, row in product(columns, rows)]
    return _canonical(shapely.union_all(copies, grid_size=GRID))


def metal_within(window: BaseGeometry, metal: MultiPolygon, period: Period) -> MultiPolygon:
    """The metal of the infinite array that lies in ``window``, which may cross the cell's walls."""
    x0, y0, x1, y1 = window.bounds
    block = tile(metal, period, cells_spanned(x0, x1, period[0]), cells_spanned(y0, y1, period[1]))
    return polygons(shapely.intersection(block, window, grid_size=GRID))


def etch(metal: MultiPolygon, period: Period, distance: float) -> MultiPolygon:
    """Move every edge into the metal by ``distance`` (out of it, if negative), keeping corners square."""
    moved = tile(metal, period).buffer(-distance, join_style="mitre")
    return within_cell(moved, period)


@dataclass(frozen=True)
class Outline:
    """Straight edges of metal, each from its ``start`` to its ``end`` with the metal on its left.

    Both arrays are indexed [edge, x or y].
    """

    start: NDArray[np.float64]
    end: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.start)

    @property
    def vector(self) -> NDArray[np.float64]:
        """From the start of each edge to its end."""
        return self.end - self.start

    @property
    def middle(self) -> NDArray[np.float64]:
        return (self.start + self.end) / 2

    @property
    def length(self) -> NDArray[np.float64]:
        return np.hypot(*self.vector.T)

    @property
    def normal(self) -> NDArray[np.float64]:
        """Unit vectors that point out of the metal."""
        dx, dy = self.vector.T
        return np.column_stack([dy, -dx]) / self.length[:, None]

    def is_slanted(self, tolerance: float) -> NDArray[np.bool_]:
        """Whether each edge runs further than ``tolerance`` along both x and y."""
        return np.abs(self.vector).min(axis=1) > tolerance

    def select(self, which: NDArray[np.bool_]) -> "Outline":
        return Outline(self.start[which], self.end[which])

    def tiled(self, period: Period, columns: range = _WITH_NEIGHBOURS, rows: range = _WITH_NEIGHBOURS) -> "Outline":
        """These edges in each of a block of cells; by default the cell and its eight neighbours."""
        shifts = np.array(list(product(columns, rows))) * period
        starts = self.start + shifts[:, None]
        ends = self.end + shifts[:, None]
        return Outline(starts.reshape(-1, 2), ends.reshape(-1, 2))

    def lines(self) -> NDArray[np.object_]:
        """A shapely line for each edge."""
        return shapely.linestrings(np.stack([self.start, self.end], axis=1))


@lru_cache(maxsize=_CACHED_SHAPES)
def outline(metal: MultiPolygon, period: Period) -> Outline:
    """The edges of periodic metal, once each. Where the cell wall merely cuts through metal, there is no edge."""
    cells = range(1) if _is_clear_of_walls(metal, period) else _WITH_NEIGHBOURS
    edges = _boundary(tile(metal, period, cells, cells))
    edges = _clipped_to_cell(edges, period) if len(edges) else edges
    edges.start.flags.writeable = edges.end.flags.writeable = False  # every caller gets the same arrays
    return edges


@lru_cache(maxsize=_CACHED_SHAPES)
def narrowest(metal: MultiPolygon, period: Period) -> tuple[float, float]:
    """The narrowest trace and the narrowest gap, across cell walls too; infinite where there is none.

    Both are distances between edges that face each other, so the tip of a wedge is not a trace of no width.
    """
    own = outline(metal, period)
    others = own.tiled(period)
    other_normals = others.normal
    trace = gap = math.inf
    for start, end, normal in zip(own.start, own.end, own.normal, strict=True):
        facing = others.select(other_normals @ normal < -_FACING_COSINE)
        across = _to_nearest_points(np.stack([start, end]), facing)
        distance = np.linalg.norm(across, axis=-1)
        outward = across @ normal
        is_apart = distance > LEAST_DISTANCE
        crosses_metal = is_apart & (outward < -_ACROSS_COSINE * distance)
        crosses_gap = is_apart & (outward > _ACROSS_COSINE * distance)
        trace = min(trace, distance[crosses_metal].min(initial=math.inf))
        gap = min(gap, distance[crosses_gap].min(initial=math.inf))
    return float(trace), float(gap)


def _to_nearest_points(points: NDArray[np.float64], edges: Outline) -> NDArray[np.float64]:
    """The vector from each point to the nearest point of each edge, indexed [point, edge, x or y]."""
    points = points[:, None]
    vector = edges.vector
    fraction = ((points - edges.start) * vector).sum(axis=-1) / edges.length**2
    nearest = edges.start + fraction.clip(0, 1)[..., None] * vector
    return nearest - points


def _clipped_to_cell(edges: Outline, period: Period) -> Outline:
    """The parts of the edges that lie in the cell, by Liang–Barsky clipping.

    An edge is start + t (end - start) for t from 0 to 1. It is in the cell from the last t at which it enters a pair of
    opposite walls to the first at which it leaves one. An edge that runs along a wall belongs to the lower wall only.
    """
    half = np.array(_snapped(period)) / 2
    walls = np.stack([-half, half])[:, None]
    vector = edges.vector
    is_parallel = np.abs(vector) < GRID
    starts_between_walls = (edges.start > -half - GRID) & (edges.start < half - GRID)
    at_walls = (walls - edges.start) / np.where(is_parallel, 1, vector)

    enters = np.where(is_parallel, 0, at_walls.min(axis=0)).max(axis=1).clip(0)
    leaves = np.where(is_parallel, 1, at_walls.max(axis=0)).min(axis=1).clip(None, 1)
    passes_outside = (is_parallel & ~starts_between_walls).any(axis=1)
    is_kept = ~passes_outside & ((leaves - enters) * edges.length > _SHORTEST_EDGE)
    clipped = Outline(edges.start + enters[:, None] * vector, edges.start + leaves[:, None] * vector)
    return clipped.select(is_kept)


def _moved(shape: BaseGeometry, dx: float, dy: float) -> BaseGeometry:
    """As shapely's ``translate`` does, but several times faster."""
    return shapely.transform(shape, lambda points: points + np.array([dx, dy]))


def _is_clear_of_walls(metal: MultiPolygon, period: Period) -> bool:
    x0, y0, x1, y1 = metal.bounds
    return max(-x0, x1) < period[0] / 2 - LEAST_DISTANCE and max(-y0, y1) < period[1] / 2 - LEAST_DISTANCE


def _boundary(metal: MultiPolygon) -> Outline:
    """Every side of every polygon and hole."""
    starts, ends = [np.empty((0, 2))], [np.empty((0, 2))]
    for part in map(orient, metal.geoms):
        for ring in (part.exterior, *part.interiors):
            points = np.array(ring.coords)
            starts.append(points[:-1])
            ends.append(points[1:])
    return Outline(np.vstack(starts), np.vstack(ends))


def _ring_points(ring: shapely.LinearRing) -> list[list[float]]:
    points = np.round(ring.coords[:-1], GRID_DECIMALS)
    return (points + 0.0).tolist()  # Adding 0.0 makes -0.0 into 0.0.


def _beginning(drawn: Any) -> str:
    return str(drawn)[:_QUOTED_CHARACTERS]


def _snapped(period: Period) -> Period:
    """The nearest period whose halves, where the cell walls are, lie on the grid."""
    lx, ly = (round(length / (2 * GRID)) * 2 * GRID for length in period)
    return lx, ly


def _canonical(shape: BaseGeometry) -> MultiPolygon:
    """Drop vertices on straight runs and put the rest in a fixed order. A ring's first vertex is always a corner."""
    ordered = shapely.normalize(shapely.set_precision(polygons(shape), 0))
    return polygons(shapely.normalize(shapely.simplify(ordered, GRID)))
