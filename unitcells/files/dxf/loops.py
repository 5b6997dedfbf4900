"""Plane geometry for the DXF reader: what a closed curve encloses, and whether curves lie on each other.

The inside of a curve that touches itself is found from winding numbers. The winding number of a point is the number of
times that the curve goes anticlockwise round it: the sum of the angles that its segments subtend there, over 2π.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.shapes.geometry import GRID, polygons

UM_PER_MM = 1e3
MIN_LOOP_POINTS = 4
"""The fewest points that can enclose an area: the corners of a triangle, with the first repeated."""
_MESSAGE_DECIMALS = 4
"""Messages give coordinates in mm to this many decimals, which is a tenth of the distance at which points merge."""
_SAMPLES_PER_LINE = 32
"""A line is compared with others at its vertices and at this many even steps. Fewer could miss a short detour."""

Coordinates = NDArray[np.float64]
"""An array with a row for each point."""
Geometries = NDArray[np.object_]
"""An array of shapely geometries."""


def location(place: Any) -> str:
    """A point, or the first point of a shape, as text for a message."""
    point = shapely.get_coordinates(place)[0] if isinstance(place, BaseGeometry) else place
    x, y = (round(coordinate, _MESSAGE_DECIMALS) + 0.0 for coordinate in point[:2])  # adding 0 turns -0.0 into 0.0
    return f"({x:.10g}, {y:.10g}) mm"


def close_pairs(shapes: Geometries, distance: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The lower and the higher index of each pair of shapes that come within ``distance`` of each other."""
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", distance)
    is_in_order = first < second
    return first[is_in_order], second[is_in_order]


def regions_between(lines: Any) -> Geometries:
    """The bounded regions into which ``lines`` divide the plane."""
    split_at_crossings = shapely.get_parts(shapely.union_all(lines, grid_size=GRID))
    return shapely.get_parts(shapely.polygonize(split_at_crossings))


def is_sliver(shapes: Any, tolerance: float) -> Any:
    """Whether a shape, or each of an array, is empty or no wider on average than ``tolerance``.

    The mean width of a long, thin shape is twice its area over its perimeter.
    """
    return shapely.area(shapes) <= shapely.length(shapes) * tolerance / 2


def enclosed_area(loop: Coordinates, tolerance: float) -> BaseGeometry:
    """The inside of a closed curve. The curve may touch itself, as a keyhole outline does, but not cross itself."""
    if len(loop) < MIN_LOOP_POINTS:
        return shapely.Polygon()
    polygon = shapely.Polygon(loop)
    if polygon.is_valid:
        return polygon

    regions = regions_between(shapely.LineString(loop))
    windings = np.array([_winding_number(loop, region.representative_point()) for region in regions], int)
    has_area = ~is_sliver(regions, tolerance)
    is_encircled = windings != 0
    if not (has_area & is_encircled).any():
        return shapely.Polygon()
    # The sign depends on the curve's sense, and the magnitude is above 1 if all of the curve is drawn more than once.
    inside_winding = min(windings[has_area & is_encircled], key=abs)
    is_inside = windings == inside_winding
    inside = shapely.union_all(regions[is_inside])

    # A hole that is traced in the same sense as its outline is wound round twice, and lies clear of the outer edge.
    outer_edge = shapely.union_all(regions[is_encircled]).boundary
    is_wound_twice = (windings == 2 * inside_winding) & ~shapely.intersects(regions, outer_edge)
    is_hole = ~is_encircled | is_wound_twice
    unexplained = regions[has_area & ~is_inside & ~is_hole]
    if len(unexplained):
        crossing = unexplained[0].intersection(outer_edge).intersection(inside)
        place = unexplained[0] if crossing.is_empty else crossing
        raise InputError(
            f"an outline crosses itself at {location(place)}; "
            "put its vertices in order, or draw it as separate outlines"
        )
    return polygons(inside)


def _winding_number(loop: Coordinates, point: shapely.Point) -> int:
    rays = (loop[:, 0] - point.x) + 1j * (loop[:, 1] - point.y)
    subtended_angles = np.angle(rays[1:] * rays[:-1].conj())
    return round(subtended_angles.sum() / (2 * np.pi))


def lie_on(lines: Sequence[BaseGeometry], edges: Sequence[BaseGeometry], distance: float) -> NDArray[np.bool_]:
    """For each of ``lines``, whether all of it is within ``distance`` of ``edges``."""
    if not len(lines) or not len(edges):
        return np.zeros(len(lines), bool)
    spacing = np.maximum(shapely.length(lines) / _SAMPLES_PER_LINE, distance)
    samples, line_of_sample = shapely.get_coordinates(shapely.segmentize(lines, spacing), return_index=True)
    tree = shapely.STRtree(_straight_segments(edges))
    near_samples, _ = tree.query(shapely.points(samples), "dwithin", distance)
    is_far = np.ones(len(samples), bool)
    is_far[near_samples] = False
    lies_on = np.ones(len(lines), bool)
    lies_on[line_of_sample[is_far]] = False
    return lies_on


def _straight_segments(lines: Sequence[BaseGeometry]) -> Geometries:
    vertices, line_of_vertex = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    consecutive_pairs = np.stack([vertices[:-1], vertices[1:]], axis=1)
    is_within_one_line = line_of_vertex[:-1] == line_of_vertex[1:]
    return shapely.linestrings(consecutive_pairs[is_within_one_line])
