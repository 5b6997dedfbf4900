"""Telling metal from holes by the even-odd rule: an outline inside another is a hole, and one inside a hole is metal.

An *outline* is the area inside a bare closed curve. A *fill* is the area of a hatch, a solid or a wide polyline, and is
always metal. A *frame* is a rectangle that was drawn only to show the cell. A drawing is refused wherever a frame or a
hole could equally well be metal.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.files.dxf.loops import UM_PER_MM, Geometries, close_pairs, is_sliver, lie_on, location, regions_between
from unitcells.shapes.geometry import GRID, Period, polygons

_MISMATCH_PER_SIZE = 2e-4
"""Two flattened copies of a curve may differ by this fraction of its size, since larger curves get longer chords."""
_MAX_MISMATCH = 0.02
"""In mm, the cap on that. Without it, the two edges of a large, narrow loop would pass for one curve drawn twice."""
_LONG_CONTACT = 20
"""In tolerances. Two edges that stay together for longer share a side. A shorter contact counts as a point."""
_RECTANGLE_FILL = 0.999
"""A shape that fills this fraction of its bounding box is a rectangle, give or take the rounding of its corners."""

_AMBIGUITY = (
    "so it could be metal or a gap; if the larger is a frame, delete it or move it to another layer "
    "(`complement: true` then makes slots of the rest), or else redraw the two as one outline"
)


def filled_area(
    loops: list[BaseGeometry], optional_loops: Sequence[int], ignored_depth: int, tolerance: float, notes: list[str]
) -> BaseGeometry:
    """The area of a fill: whatever lies inside an odd number of its loops.

    ``optional_loops`` and ``ignored_depth`` give a hatch's style, as in ``FlattenedEntity``.
    """
    if len(loops) == 1:
        return loops[0]
    ignored = []
    for index in optional_loops:
        depth = shapely.contains_properly(loops, loops[index]).sum()
        if depth >= ignored_depth:
            ignored.append(index)
    if ignored:
        island = location(loops[min(ignored)])
        notes.append(f"a hatch's style ignores its island at {island}; style Normal would keep it")
    kept = _without_duplicates([loop for index, loop in enumerate(loops) if index not in ignored], tolerance)

    regions = regions_between(shapely.boundary(kept))
    _, contained_regions = shapely.STRtree(shapely.point_on_surface(regions)).query(kept, "contains")
    enclosing_loops = np.bincount(contained_regions, minlength=len(regions))
    return shapely.union_all(regions[enclosing_loops % 2 == 1])


def metal_of(
    outlines: list[BaseGeometry], fills: list[BaseGeometry], period: Period | None, tolerance: float, notes: list[str]
) -> BaseGeometry:
    """The metal of a sheet: its fills, and its outlines less their holes. An outline of a fill's edge adds nothing."""
    shapes = _without_duplicates(outlines, tolerance)
    if fills:
        x0, y0, x1, y1 = shapely.total_bounds(fills)
        mismatch = _allowed_mismatch(max(x1 - x0, y1 - y0), tolerance)
        follows_fill = lie_on(list(shapely.boundary(shapes)), list(shapely.boundary(fills)), mismatch)
        shapes = shapes[~follows_fill]

    depths = _nesting_depths(shapes, period, tolerance, notes)
    outlined: BaseGeometry = shapely.Polygon()
    for depth in np.unique(depths):
        level = _union_without_cracks(shapes[depths == depth], tolerance, notes)
        is_hole = depth % 2 == 1
        outlined = outlined.difference(level, grid_size=GRID) if is_hole else outlined.union(level, grid_size=GRID)
    if not fills:
        return outlined

    filled = _union_without_cracks(np.array(fills), tolerance, notes)
    _check_outlines_against_fills(shapely.get_parts(polygons(outlined)), shapely.get_parts(filled), period, tolerance)
    if outlined.is_empty:
        return filled
    return _union_without_cracks(np.array([outlined, filled]), tolerance, notes)


def _allowed_mismatch(size: Any, tolerance: float) -> Any:
    """How far apart two copies of a curve of this ``size`` may lie. Each was snapped and flattened separately."""
    return np.minimum(2 * tolerance + _MISMATCH_PER_SIZE * size, _MAX_MISMATCH)


def _without_duplicates(shapes: list[BaseGeometry], tolerance: float) -> Geometries:
    """The shapes, largest first, without those that are empty or repeat another."""
    not_empty = [shape for shape in shapes if not shape.is_empty]
    ordered = np.array(sorted(not_empty, key=lambda shape: -shape.area), object)
    larger, smaller = close_pairs(ordered, 0)

    # Comparing the bounding boxes (x0, y0, x1, y1) rules out most pairs cheaply.
    bounds = shapely.bounds(ordered)
    sizes = (bounds[larger, 2:] - bounds[larger, :2]).max(axis=1)
    mismatch = _allowed_mismatch(sizes, tolerance)
    has_same_bounds = np.abs(bounds[larger] - bounds[smaller]).max(axis=1) <= mismatch
    larger, smaller, mismatch = larger[has_same_bounds], smaller[has_same_bounds], mismatch[has_same_bounds]

    # Two shapes are the same if their difference is nowhere wider than the allowed mismatch.
    differences = shapely.symmetric_difference(ordered[larger], ordered[smaller])
    is_duplicate = shapely.is_empty(shapely.buffer(differences, -mismatch / 2))
    return np.delete(ordered, smaller[is_duplicate])


def _nesting_depths(shapes: Geometries, period: Period | None, tolerance: float, notes: list[str]) -> NDArray[np.intp]:
    """How deeply each of ``shapes``, which come largest first, is nested. Those at an odd depth are holes."""
    depths = np.zeros(len(shapes), np.intp)
    pairs = np.column_stack(close_pairs(shapes, 0)).tolist()
    edges = shapely.boundary(shapes)
    shapely.prepare(shapes)
    shapely.prepare(edges)
    contact_distance = tolerance / 2
    overlaps = []
    # In this order, a shape's depth is final before it is passed on to the shapes inside it.
    for larger, smaller in sorted(pairs):
        if not shapely.dwithin(edges[larger], edges[smaller], contact_distance):
            is_nested = True  # the two have area in common, and their edges never meet
        else:
            is_nested = is_sliver(shapes[smaller].difference(shapes[larger]), contact_distance)
            if is_nested:
                may_be_frame = depths[larger] == 0 and _is_rectangle(shapes[larger])
                _check_touching_hole(edges[larger], edges[smaller], may_be_frame, tolerance)
            elif not is_sliver(shapes[larger].intersection(shapes[smaller]), tolerance):
                overlaps.append((larger, smaller))
        if is_nested:
            depths[smaller] = max(depths[smaller], depths[larger] + 1)

    for larger, smaller in overlaps:
        if depths[larger] != depths[smaller] or _surrounds_cell(shapes[larger], period, tolerance):
            crossing = _contact(edges[larger], edges[smaller])
            raise InputError(f"an outline crosses a frame or a hole at {crossing}, {_AMBIGUITY}")
    if overlaps:
        larger, smaller = overlaps[0]
        notes.append(f"joined outlines that overlap, as at {_contact(edges[larger], edges[smaller])}")
    if depths.any() and _surrounds_cell(shapes[0], period, tolerance):
        notes.append(
            "an outline round the whole cell was read as metal, and those within it as holes; "
            "if it is only a frame, delete it or move it to another layer"
        )
    return depths


def _check_touching_hole(outer: BaseGeometry, inner: BaseGeometry, may_be_frame: bool, tolerance: float) -> None:
    """The edge of a hole may touch the edge round it only at points, and may not touch a frame at all."""
    shared = inner.intersection(outer.buffer(tolerance / 2))
    if not may_be_frame:
        stretches = shapely.get_parts(shapely.line_merge(shared))
        if shapely.length(stretches).max(initial=0) <= _LONG_CONTACT * tolerance:
            return
    raise InputError(f"an outline touches the one round it at {_contact(outer, inner)}, {_AMBIGUITY}")


def _contact(larger_edge: BaseGeometry, smaller_edge: BaseGeometry) -> str:
    """A point at which two edges meet, as text for a message."""
    return location(shapely.shortest_line(smaller_edge, larger_edge))


def _check_outlines_against_fills(
    outlines: Geometries, fills: Geometries, period: Period | None, tolerance: float
) -> None:
    """Refuse a drawing in which an outline and a fill would hide one another."""
    for outline_index, fill_index in shapely.STRtree(fills).query(outlines, "intersects").T:
        outline, fill = outlines[outline_index], fills[fill_index]
        only_abut = is_sliver(outline.intersection(fill), tolerance)
        if only_abut:
            continue
        fill_is_hidden = is_sliver(fill.difference(outline), tolerance)
        if fill_is_hidden or _surrounds_cell(outline, period, tolerance):
            raise InputError(
                f"the outline at {location(outline)} surrounds a hatch, solid or wide polyline at {location(fill)}; "
                "if it is a frame, delete it or move it to another layer, and if it is metal, hatch it"
            )
        outline_is_hidden = is_sliver(outline.difference(fill), tolerance)
        if outline_is_hidden:
            raise InputError(
                f"the outline at {location(outline)} lies within a hatch, solid or wide polyline; "
                "if it is a hole, make it an island of a hatch, and if not, delete it or move it to another layer"
            )


def _union_without_cracks(shapes: Geometries, tolerance: float, notes: list[str]) -> BaseGeometry:
    """Join shapes, and close the cracks that rounding leaves between those which abut.

    This is a morphological closing: the union is grown by half of a crack's width, and then shrunk by the same.
    """
    crack_width = tolerance / 2
    touching, _ = close_pairs(shapes, crack_width)
    if not len(touching):
        return polygons(shapely.GeometryCollection(list(shapes)))
    union = shapely.union_all(shapes, grid_size=GRID)
    grown = union.buffer(crack_width / 2, join_style="mitre")
    closed = grown.buffer(-crack_width / 2, join_style="mitre")
    # A crack that is closed takes its two sides out of the perimeter.
    if union.length - closed.length < _LONG_CONTACT * tolerance:
        return polygons(union)
    cracks = shapely.get_parts(closed.difference(union))
    largest = max(cracks, key=lambda crack: crack.area)
    notes.append(f"closed cracks under {crack_width * UM_PER_MM:.2g} um wide between shapes, as at {location(largest)}")
    return polygons(shapely.set_precision(closed, GRID))


def _is_rectangle(shape: BaseGeometry) -> bool:
    return shape.area > _RECTANGLE_FILL * shape.envelope.area


def _surrounds_cell(shape: BaseGeometry, period: Period | None, tolerance: float) -> bool:
    """Whether the outer edge of ``shape`` is a rectangle at least as large as the cell, as a frame is."""
    if period is None or not isinstance(shape, shapely.Polygon):
        return False
    x0, y0, x1, y1 = shape.bounds
    is_large = x1 - x0 >= period[0] - tolerance and y1 - y0 >= period[1] - tolerance
    return is_large and _is_rectangle(shapely.Polygon(shape.exterior))
