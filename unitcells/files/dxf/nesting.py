"""Telling metal from holes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.files.dxf.rings import at, faces, is_thin, lie_on
from unitcells.shapes.geometry import GRID, Period, polygons

_MAX_SLACK = 0.02
_FRAME_FIX = (
    "if the larger is a frame, delete it or move it to another layer (`complement: true` then makes slots of the rest)"
)


def hatched(
    shapes: list[BaseGeometry], optional: Sequence[int], depth: int, tolerance: float, notes: list[str]
) -> BaseGeometry:
    """What lies within an odd number of a hatch's loops. ``optional`` and ``depth`` are as in ``Figure``."""
    if len(shapes) == 1:
        return shapes[0]
    ignored = {n for n in optional if shapely.contains_properly(shapes, shapes[n]).sum() >= depth}
    if ignored:
        notes.append(f"a hatch's style ignores its island at {at(shapes[min(ignored)])}; style Normal would keep it")
    kept = _distinct([shape for n, shape in enumerate(shapes) if n not in ignored], tolerance)
    regions = faces(shapely.boundary(kept))
    _, region = shapely.STRtree(shapely.point_on_surface(regions)).query(kept, "contains")
    return shapely.union_all(regions[np.bincount(region, minlength=len(regions)) % 2 == 1])


def metal(
    outlines: list[BaseGeometry], fills: list[BaseGeometry], period: Period | None, tolerance: float, notes: list[str]
) -> BaseGeometry:
    """Fills are metal. An outline is too, unless it only traces a fill or is a hole in another outline."""
    shapes = _distinct(outlines, tolerance)
    if fills:
        size = np.ptp(shapely.total_bounds(fills).reshape(2, 2), axis=0).max()
        edges = list(shapely.boundary(fills))
        shapes = shapes[~lie_on(list(shapely.boundary(shapes)), edges, _slack(size, tolerance))]
    depths = _depths(shapes, period, tolerance, notes)
    drawn: BaseGeometry = shapely.Polygon()
    for depth in np.unique(depths):
        level = _weld(shapes[depths == depth], tolerance, notes)
        drawn = drawn.difference(level, grid_size=GRID) if depth % 2 else drawn.union(level, grid_size=GRID)
    if not fills:
        return drawn
    filled = _weld(np.array(fills), tolerance, notes)
    _check_fills(shapely.get_parts(polygons(drawn)), shapely.get_parts(filled), period, tolerance)
    return filled if drawn.is_empty else _weld(np.array([drawn, filled]), tolerance, notes)


def _slack(size: Any, tolerance: float) -> Any:
    """How far apart two copies of a curve may lie. Each is flattened separately, and larger ones more coarsely."""
    return np.minimum(2 * tolerance + size / 5e3, _MAX_SLACK)


def _distinct(shapes: list[BaseGeometry], tolerance: float) -> NDArray[np.object_]:
    """Largest first, without those that are empty or drawn again."""
    ordered = np.array(sorted((shape for shape in shapes if not shape.is_empty), key=lambda s: -s.area), object)
    first, second = _pairs(ordered, 0)
    bounds = shapely.bounds(ordered)
    slack = _slack((bounds[first, 2:] - bounds[first, :2]).max(axis=1), tolerance)
    alike = np.abs(bounds[first] - bounds[second]).max(axis=1) <= slack
    first, second, slack = first[alike], second[alike], slack[alike]
    differences = shapely.symmetric_difference(ordered[first], ordered[second])
    is_repeat = shapely.is_empty(shapely.buffer(differences, -slack / 2))
    return np.delete(ordered, second[is_repeat])


def _pairs(shapes: NDArray[np.object_], distance: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of shapes that come within ``distance`` of each other, the lower one first."""
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", distance)
    return first[first < second], second[first < second]


def _depths(shapes: NDArray[np.object_], period: Period | None, tolerance: float, notes: list[str]) -> NDArray[np.intp]:
    """How deeply each of ``shapes``, largest first, is nested. Those at an odd depth are holes."""
    depths = np.zeros(len(shapes), np.intp)
    outer, inner = _pairs(shapes, 0)
    edges = shapely.boundary(shapes)
    shapely.prepare(shapes)
    shapely.prepare(edges)
    overlaps = []
    for i, j in sorted(zip(outer.tolist(), inner.tolist(), strict=True)):
        if not shapely.dwithin(edges[i], edges[j], tolerance / 2):
            depths[j] = max(depths[j], depths[i] + 1)
        elif is_thin(shapes[j].difference(shapes[i]), tolerance / 2):
            shared = edges[j].intersection(edges[i].buffer(tolerance / 2))
            is_frame = depths[i] == 0 and _is_rectangle(shapes[i])
            if (
                is_frame
                or shapely.length(shapely.get_parts(shapely.line_merge(shared))).max(initial=0) > 20 * tolerance
            ):
                raise InputError(
                    f"an outline touches the one round it at {at(shapely.shortest_line(edges[j], edges[i]))}, "
                    f"so it could be metal or a gap; {_FRAME_FIX}, or else redraw the two as one outline"
                )
            depths[j] = max(depths[j], depths[i] + 1)
        elif not is_thin(shapes[i].intersection(shapes[j]), tolerance):
            overlaps.append((i, j))
    for i, j in overlaps:
        if depths[i] != depths[j] or _fills_cell(shapes[i], period, tolerance):
            raise InputError(
                f"an outline crosses a frame or a hole at {at(shapely.shortest_line(edges[j], edges[i]))}, "
                f"so it could be metal or a gap; {_FRAME_FIX}, or else redraw the two as one outline"
            )
    if overlaps:
        i, j = overlaps[0]
        notes.append(f"joined outlines that overlap, as at {at(shapely.shortest_line(edges[j], edges[i]))}")
    if depths.any() and _fills_cell(shapes[0], period, tolerance):
        notes.append(
            "an outline round the whole cell was read as metal, and those within it as holes; "
            "if it is only a frame, delete it or move it to another layer"
        )
    return depths


def _check_fills(
    drawn: NDArray[np.object_], filled: NDArray[np.object_], period: Period | None, tolerance: float
) -> None:
    """Refuse where a bare outline and a fill would hide one another."""
    for i, j in shapely.STRtree(filled).query(drawn, "intersects").T:
        outline, fill = drawn[i], filled[j]
        if is_thin(outline.intersection(fill), tolerance):
            continue
        if is_thin(fill.difference(outline), tolerance) or _fills_cell(outline, period, tolerance):
            raise InputError(
                f"the outline at {at(outline)} surrounds a hatch, solid or wide polyline at {at(fill)}; "
                "if it is a frame, delete it or move it to another layer, and if it is metal, hatch it"
            )
        if is_thin(outline.difference(fill), tolerance):
            raise InputError(
                f"the outline at {at(outline)} lies within a hatch, solid or wide polyline; "
                "if it is a hole, make it an island of a hatch, and if not, delete it or move it to another layer"
            )


def _weld(shapes: NDArray[np.object_], tolerance: float, notes: list[str]) -> BaseGeometry:
    """Join shapes, closing the cracks that rounding leaves between those which abut."""
    first, _ = _pairs(shapes, tolerance / 2)
    if not len(first):
        return polygons(shapely.GeometryCollection(list(shapes)))
    joined = shapely.union_all(shapes, grid_size=GRID)
    closed = joined.buffer(tolerance / 4, join_style="mitre").buffer(-tolerance / 4, join_style="mitre")
    # A crack that is closed takes its two sides out of the perimeter.
    if joined.length - closed.length < 20 * tolerance:
        return polygons(joined)
    crack = max(shapely.get_parts(closed.difference(joined)), key=lambda part: part.area)
    notes.append(f"closed cracks under {tolerance * 500:.2g} um wide between shapes, as at {at(crack)}")
    return polygons(shapely.set_precision(closed, GRID))


def _is_rectangle(shape: BaseGeometry) -> bool:
    return shape.area > 0.999 * shape.envelope.area


def _fills_cell(shape: BaseGeometry, period: Period | None, tolerance: float) -> bool:
    """Whether the outer edge of ``shape`` goes round a whole cell, as a frame's does."""
    if period is None or not isinstance(shape, shapely.Polygon):
        return False
    x0, y0, x1, y1 = shape.bounds
    is_large = x1 - x0 >= period[0] - tolerance and y1 - y0 >= period[1] - tolerance
    return is_large and _is_rectangle(shapely.Polygon(shape.exterior))
