"""What closed curves enclose, and whether curves lie on each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.shapes.geometry import GRID, polygons

Points = NDArray[np.float64]


def at(place: Any) -> str:
    """A point, or a shape's first point, for a message."""
    x, y = shapely.get_coordinates(place)[0] if isinstance(place, BaseGeometry) else place[:2]
    return f"({round(x, 4) + 0.0:.10g}, {round(y, 4) + 0.0:.10g}) mm"


def faces(lines: Any) -> NDArray[np.object_]:
    """The regions into which ``lines`` divide the plane."""
    return shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines, grid_size=GRID))))


def is_thin(shapes: Any, tolerance: float) -> Any:
    return shapely.area(shapes) <= shapely.length(shapes) * tolerance / 2


def enclosed(loop: Points, tolerance: float) -> BaseGeometry:
    """The inside of a closed curve. It may touch itself, as a keyhole does, but not cross itself."""
    if len(loop) < 4:
        return shapely.Polygon()
    shape = shapely.Polygon(loop)
    if shape.is_valid:
        return shape
    regions = faces(shapely.LineString(loop))
    windings = np.array([_winding(loop, region.representative_point()) for region in regions], int)
    is_real = ~is_thin(regions, tolerance)
    if not windings[is_real].any():
        return shapely.Polygon()
    once = min(windings[is_real & (windings != 0)], key=abs)
    inside = shapely.union_all(regions[windings == once])
    # A hole that is traced in the same sense as its outline is wound round twice, and lies clear of the edge.
    edge = shapely.union_all(regions[windings != 0]).boundary
    is_hole = (windings == 0) | ((windings == 2 * once) & ~shapely.intersects(regions, edge))
    for region in regions[is_real & (windings != once) & ~is_hole]:
        crossing = region.intersection(edge).intersection(inside)
        raise InputError(
            f"an outline crosses itself at {at(region if crossing.is_empty else crossing)}; "
            "put its vertices in order, or draw it as separate outlines"
        )
    return polygons(inside)


def lie_on(lines: Sequence[BaseGeometry], edges: Sequence[BaseGeometry], tolerance: float) -> NDArray[np.bool_]:
    """For each of ``lines``, whether it keeps to ``edges`` all the way."""
    if not len(lines) or not len(edges):
        return np.zeros(len(lines), bool)
    corners, owner = shapely.get_coordinates(shapely.get_parts(edges), return_index=True)
    tree = shapely.STRtree(shapely.linestrings(np.stack([corners[:-1], corners[1:]], 1)[owner[:-1] == owner[1:]]))
    spacing = np.maximum(shapely.length(lines) / 32, tolerance)
    points, line = shapely.get_coordinates(shapely.segmentize(lines, spacing), return_index=True)
    is_near = np.zeros(len(points), bool)
    is_near[tree.query(shapely.points(points), "dwithin", tolerance)[0]] = True
    return ~np.isin(np.arange(len(lines)), line[~is_near])


def _winding(loop: Points, point: shapely.Point) -> int:
    rays = (loop[:, 0] - point.x) + 1j * (loop[:, 1] - point.y)
    return round(np.angle(rays[1:] * rays[:-1].conj()).sum() / (2 * np.pi))
