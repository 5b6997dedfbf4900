"""Flattening curves: approximating them by straight chords.

The *sagitta* is the greatest distance allowed between a chord and its curve. Points here are in the drawing's own unit,
and ``scale`` is the size of that unit in mm.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf.math import OCS, BoundingBox, BSpline, Matrix44, Vec3

from unitcells.files.dxf.loops import Coordinates

SAGITTA = 3e-4
"""In mm. It is far below any etch tolerance. A smaller one would give more vertices, of which a sheet has a limit."""
_LARGE_CURVE = 5
"""In mm. For a curve that is larger across, the sagitta grows in proportion, so that it gets no more vertices."""
_MIN_CHORDS = 4
"""The least number of chords for each polynomial piece of a curve. A single one would miss the bends of an S."""
_MIN_PARAMETER_STEP = 1e-9
"""As a fraction of a spline's range of knots. A step this short is not halved again, so the halving always ends."""


def sagitta_for(control_points: Any, scale: float) -> float:
    """The sagitta, in the drawing's unit, for a curve with these control points."""
    size = BoundingBox(Vec3.generate(control_points)).size.magnitude
    return SAGITTA * max(1 / scale, size / _LARGE_CURVE)


def flatten_curve(entity: Any, scale: float) -> Coordinates:
    """The points (x, y, z) along a LINE, ARC, CIRCLE, ELLIPSE, SPLINE or three-dimensional POLYLINE."""
    if entity.dxftype() == "LINE":
        return as_coordinates([entity.dxf.start, entity.dxf.end])
    if entity.dxftype() == "SPLINE":
        spline = entity.construction_tool()
        # ezdxf's paths hold only clamped, non-rational cubic splines exactly, and round the corners of the rest.
        if spline.degree != 3 or spline.is_rational or not spline.is_clamped:
            return flatten_spline(spline, sagitta_for(spline.control_points, scale))
    return _flatten_path(paths.make_path(entity), scale)


def flatten_spline(spline: BSpline, sagitta: float) -> Coordinates:
    """The points along a B-spline, by adaptive subdivision: a chord is halved while its curve's middle is too far off.

    Only the inner knots bound the curve. ezdxf's own flattening runs past them, which opens a periodic spline.
    """
    knots = np.unique(spline.knots()[spline.degree : spline.count + 1])
    chords_per_span = _MIN_CHORDS if spline.degree > 1 else 1
    parameters = np.unique(np.linspace(knots[:-1], knots[1:], chords_per_span + 1))
    while True:
        middle_parameters = (parameters[:-1] + parameters[1:]) / 2
        points = as_coordinates(spline.points(parameters))
        middles = as_coordinates(spline.points(middle_parameters))
        chords = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
        is_too_far = shapely.distance(chords, shapely.points(middles)) > sagitta
        can_be_halved = np.diff(parameters) > _MIN_PARAMETER_STEP * np.ptp(knots)
        to_halve = is_too_far & can_be_halved
        if not to_halve.any():
            return points
        parameters = np.union1d(parameters, middle_parameters[to_halve])


def flatten_bulges(vertices: Any, scale: float) -> Coordinates:
    """The points along a polyline whose segments may be arcs. Each vertex is (x, y, bulge)."""
    path = paths.Path()
    paths.add_2d_polyline(path, vertices, close=False, ocs=OCS(), elevation=0)
    return _flatten_path(path, scale)


def _flatten_path(path: paths.Path, scale: float) -> Coordinates:
    if not len(path):
        return as_coordinates([])
    sagitta = sagitta_for(path.control_vertices(), scale)
    return as_coordinates(path.flattening(sagitta, segments=_MIN_CHORDS))


def to_world(points: Coordinates, ocs: OCS, elevation: float) -> Coordinates:
    """Convert (x, y) in a flat entity's object coordinate system (OCS) to (x, y, z) in world coordinates.

    The two differ mostly for a mirrored entity, whose plane is upside down.
    """
    matrix = Matrix44.ucs(ocs.ux, ocs.uy, ocs.uz)
    axes = np.array(list(matrix.rows()))[:3, :3]
    heights = np.full(len(points), elevation)
    return np.column_stack([points[:, :2], heights]) @ axes


def as_coordinates(vertices: Iterable[Any]) -> Coordinates:
    """ezdxf's vertices as an array with a row (x, y, z) for each."""
    return np.array([Vec3(vertex).xyz for vertex in vertices], float).reshape(-1, 3)
