"""Turning each DXF entity into lines of points, in mm and in world coordinates."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from ezdxf.lldxf import const
from ezdxf.math import Vec3
from ezdxf.render.mesh import MeshBuilder

from unitcells.errors import InputError
from unitcells.files.dxf.blocks import PlacedEntity
from unitcells.files.dxf.curves import as_coordinates, flatten_bulges, flatten_curve, sagitta_for, to_world
from unitcells.files.dxf.hatches import boundary_loops
from unitcells.files.dxf.loops import Coordinates
from unitcells.files.dxf.records import DxfRecord
from unitcells.files.dxf.tags import EZDXF_ERRORS
from unitcells.files.dxf.wide_polylines import BULGE, POSITION, VERTEX_COLUMNS, WIDTHS, covered_area

_DECIMALS = 6
"""Coordinates in mm are rounded to a nanometre, so that points which are meant to coincide do."""
_SCALE_DIGITS = 6
"""Copies of a block whose scales agree to this many digits are flattened only once."""

_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
_POLYLINES = {"LWPOLYLINE", "POLYLINE"}
_FACES = {"SOLID", "TRACE", "3DFACE"}
_HATCHES = {"HATCH", "MPOLYGON"}
_READABLE = _CURVES | _POLYLINES | _FACES | _HATCHES | {"MESH"}

_MESH_FLAGS = const.POLYLINE_3D_POLYMESH | const.POLYLINE_POLYFACE
"""The flags of a POLYLINE that is really a mesh of faces."""


@dataclass(frozen=True)
class FlattenedEntity:
    """An entity as ``lines`` of points (x, y, z): one bare curve, or the loops that bound a filled area.

    A hatch's style may hide islands. The loops whose indices are in ``optional_loops`` are then ignored if they lie
    inside at least ``ignored_depth`` other loops.
    """

    record: DxfRecord
    lines: list[Coordinates]
    is_fill: bool = False
    optional_loops: tuple[int, ...] = ()
    ignored_depth: int = 0


def flatten_entities(entities: list[PlacedEntity], unit: float) -> list[FlattenedEntity]:
    """Flatten the entities and move them into place. ``unit`` is the size of the drawing's unit in mm.

    An entity in a block is flattened once for each scale at which the block is used.
    """
    cache: dict[tuple[DxfRecord, float], list[FlattenedEntity]] = {}
    result = []
    for entity in entities:
        matrix = np.array(list(entity.matrix.rows())) * unit
        scale = _largest_scale(matrix)
        if (entity.record, scale) not in cache:
            cache[entity.record, scale] = _flatten(entity.record, scale)
        for flattened in cache[entity.record, scale]:
            lines = [_transformed(line, matrix) for line in flattened.lines if len(line)]
            if lines:
                result.append(replace(flattened, lines=lines))
    return result


def _largest_scale(matrix: Coordinates) -> float:
    """The length in mm of one unit along an entity's x or y axis, whichever is longer."""
    x_and_y_axes = matrix[:2, :3]
    largest = np.linalg.norm(x_and_y_axes, axis=1).max()
    return float(f"{largest:.{_SCALE_DIGITS}g}")


def _transformed(line: Coordinates, matrix: Coordinates) -> Coordinates:
    """Apply a 4 x 4 transformation, whose last row is the translation. A line that was closed stays closed."""
    points = line @ matrix[:3, :3] + matrix[3, :3]
    if math.dist(points[0], points[-1]) < 10**-_DECIMALS:
        points[-1] = points[0]
    return np.round(points, _DECIMALS) + 0.0  # adding 0 turns -0.0 into 0.0


def _flatten(record: DxfRecord, scale: float) -> list[FlattenedEntity]:
    """Flatten one record, in its own unit of ``scale`` mm. A mesh gives a result for each of its faces."""
    if record.kind not in _READABLE:
        raise InputError(
            f"{record} cannot be read; explode it into polylines, lines, arcs, circles, splines or hatches, "
            "or move it to another layer"
        )
    entity = record.entity()
    try:
        if record.kind in _HATCHES:
            return [_hatch(record, entity, scale)]
        if record.kind in _FACES:
            return [_face(record, entity)]
        if record.kind == "MESH":
            return _mesh_faces(record, MeshBuilder.from_mesh(entity))
        if record.kind == "POLYLINE" and entity.dxf.flags & _MESH_FLAGS:
            return _mesh_faces(record, MeshBuilder.from_polyface(entity))
        if record.kind == "POLYLINE":
            return _old_style_polyline(record, entity, scale)
        if record.kind == "LWPOLYLINE":
            return _lightweight_polyline(record, entity, scale)
        return [FlattenedEntity(record, [flatten_curve(entity, scale)])]
    except InputError as problem:
        raise InputError(f"{record} {problem}") from None
    except EZDXF_ERRORS as problem:
        raise InputError(f"{record} is damaged ({problem}); draw it again") from None


def _face(record: DxfRecord, face: Any) -> FlattenedEntity:
    if not face.dxf.hasattr("vtx3"):
        face.dxf.vtx3 = face.dxf.vtx2  # a triangle repeats its third corner as the fourth
    corners = as_coordinates(face.wcs_vertices(close=True))
    return FlattenedEntity(record, [corners], is_fill=True)


def _mesh_faces(record: DxfRecord, mesh: MeshBuilder) -> list[FlattenedEntity]:
    loops = [as_coordinates([*corners, corners[0]]) for corners in mesh.faces_as_vertices()]
    return [FlattenedEntity(record, [loop], is_fill=True) for loop in loops]


def _hatch(record: DxfRecord, hatch: Any, scale: float) -> FlattenedEntity:
    """The style Normal fills alternate levels of nesting, Outer only the outermost level, and Ignore everything."""
    style = hatch.dxf.hatch_style if record.kind == "HATCH" else const.HATCH_STYLE_NESTED
    drawn_boundaries = list(hatch.paths.rendering_paths(style))
    loops: list[Coordinates] = []
    optional_loops = []
    for boundary in hatch.paths:
        for loop in boundary_loops(boundary, scale):
            if boundary not in drawn_boundaries:
                optional_loops.append(len(loops))
            loops.append(to_world(loop, hatch.ocs(), hatch.dxf.elevation.z))
    if not loops:
        raise InputError("has no boundary; draw it again, or delete it")
    ignored_depth = 2 if style == const.HATCH_STYLE_OUTERMOST else 1
    return FlattenedEntity(
        record, loops, is_fill=True, optional_loops=tuple(optional_loops), ignored_depth=ignored_depth
    )


def _lightweight_polyline(record: DxfRecord, polyline: Any, scale: float) -> list[FlattenedEntity]:
    vertices = np.array(polyline.get_points(VERTEX_COLUMNS), float).reshape(-1, len(VERTEX_COLUMNS))
    has_own_width = vertices[:, WIDTHS].any(axis=1)
    vertices[~has_own_width, WIDTHS] = polyline.dxf.const_width
    return _planar_polyline(record, polyline, vertices, polyline.dxf.elevation, scale)


def _old_style_polyline(record: DxfRecord, polyline: Any, scale: float) -> list[FlattenedEntity]:
    # A spline-fitted polyline also lists the corners of its control frame, which are not on the curve.
    polyline.vertices[:] = [
        vertex for vertex in polyline.vertices if not vertex.dxf.flags & const.VTX_SPLINE_FRAME_CONTROL_POINT
    ]
    rows = []
    for vertex in polyline.vertices:
        x, y = vertex.dxf.location.vec2
        start_width = vertex.dxf.get("start_width", polyline.dxf.default_start_width)
        end_width = vertex.dxf.get("end_width", polyline.dxf.default_end_width)
        rows.append((x, y, start_width, end_width, vertex.dxf.bulge))
    if polyline.is_3d_polyline:
        return [FlattenedEntity(record, [flatten_curve(polyline, scale)])]
    vertices = np.array(rows, float).reshape(-1, len(VERTEX_COLUMNS))
    elevation = Vec3(polyline.dxf.elevation).z
    if not elevation and polyline.vertices:
        elevation = polyline.vertices[0].dxf.location.z
    return _planar_polyline(record, polyline, vertices, elevation, scale)


def _planar_polyline(
    record: DxfRecord, polyline: Any, vertices: Coordinates, elevation: float, scale: float
) -> list[FlattenedEntity]:
    """A polyline with a width is a filled area, and any other is a bare curve. ``vertices`` has ``VERTEX_COLUMNS``."""
    if len(vertices) < 2:
        return []
    if polyline.is_closed:
        vertices = np.vstack([vertices, vertices[0]])
    positions = vertices[:, POSITION]
    segments = vertices[:-1]  # the widths and the bulge of the last vertex describe no segment
    is_wide = bool(segments[:, WIDTHS].any())
    if is_wide:
        area = covered_area(vertices, sagitta_for(positions, scale))
        rings = shapely.get_rings(shapely.get_parts(area))
        lines = [shapely.get_coordinates(ring) for ring in rings]
    elif segments[:, BULGE].any():
        lines = [flatten_bulges(np.column_stack([positions, vertices[:, BULGE]]), scale)]
    else:
        lines = [positions]
    in_world = [to_world(line, polyline.ocs(), elevation) for line in lines]
    return [FlattenedEntity(record, in_world, is_fill=is_wide)]
