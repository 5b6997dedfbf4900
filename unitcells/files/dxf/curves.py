"""Turning each entity into points in mm."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf.entities.boundary_paths import LineEdge, PolylinePath, SplineEdge
from ezdxf.lldxf.const import VTX_SPLINE_FRAME_CONTROL_POINT
from ezdxf.math import OCS, BoundingBox, BSpline, Matrix44, Vec3
from ezdxf.render.mesh import MeshBuilder

from unitcells.errors import InputError
from unitcells.files.dxf.layers import PlacedEntity
from unitcells.files.dxf.records import FAULTS, DxfRecord
from unitcells.files.dxf.rings import Points
from unitcells.files.dxf.traces import trace

_FACES = {"SOLID", "TRACE", "3DFACE"}
_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_HATCHES = {"HATCH", "MPOLYGON"}
_SAG = 3e-4
"""How far, in mm, a chord may lie from a curve up to 5 mm across. It grows in proportion for larger ones."""


@dataclass(frozen=True)
class Figure:
    """A bare curve, or the loops that bound a filled area. Points are (x, y, z).

    A hatch's style may ask that its ``optional`` loops be ignored where they lie within ``depth`` others or more.
    """

    record: DxfRecord
    role: Literal["curve", "fill"]
    loops: list[Points]
    optional: tuple[int, ...] = ()
    depth: int = 0


def figures(entities: list[PlacedEntity], scale: float) -> list[Figure]:
    """``scale`` is the drawing's unit in mm. An entity in a block is flattened once for each size it is used at."""
    known: dict[tuple[DxfRecord, float], list[Figure]] = {}
    result = []
    for placed in entities:
        matrix = np.array(list(placed.matrix.rows())) * scale
        stretch = float(f"{np.linalg.norm(matrix[:2, :3], axis=1).max():.6g}")
        if (placed.record, stretch) not in known:
            known[placed.record, stretch] = _flatten(placed.record, stretch)
        for figure in known[placed.record, stretch]:
            loops = [_in_mm(loop, matrix) for loop in figure.loops if len(loop)]
            if loops:
                result.append(replace(figure, loops=loops))
    return result


def _in_mm(loop: Points, matrix: Points) -> Points:
    """Rounded to a nanometre, and still closed if it was."""
    points = loop @ matrix[:3, :3] + matrix[3, :3]
    if math.dist(points[0], points[-1]) < 1e-6:
        points[-1] = points[0]
    return np.round(points, 6) + 0.0


def _flatten(record: DxfRecord, scale: float) -> list[Figure]:
    if record.kind not in _FACES | _CURVES | _HATCHES | {"MESH"}:
        raise InputError(
            f"{record} cannot be read; explode it into polylines, lines, arcs, circles, splines or hatches, "
            "or move it to another layer"
        )
    entity = record.entity()
    try:
        if record.kind in _HATCHES:
            return [_hatch(record, entity, scale)]
        if record.kind in _FACES:
            if not entity.dxf.hasattr("vtx3"):
                entity.dxf.vtx3 = entity.dxf.vtx2
            return [Figure(record, "fill", [_array(entity.wcs_vertices(close=True))])]
        if record.kind == "MESH" or (record.kind == "POLYLINE" and entity.dxf.flags & (16 | 64)):
            mesh = MeshBuilder.from_mesh(entity) if record.kind == "MESH" else MeshBuilder.from_polyface(entity)
            return [Figure(record, "fill", [_array([*face, face[0]])]) for face in mesh.faces_as_vertices()]
        if record.kind in ("POLYLINE", "LWPOLYLINE"):
            return _polyline(record, entity, scale)
        return [Figure(record, "curve", [_curve(entity, scale)])]
    except InputError as problem:
        raise InputError(f"{record} {problem}") from None
    except FAULTS as problem:
        raise InputError(f"{record} is damaged ({problem}); draw it again") from None


def _curve(entity: Any, scale: float) -> Points:
    if entity.dxftype() == "LINE":
        return _array([entity.dxf.start, entity.dxf.end])
    if entity.dxftype() == "SPLINE":
        spline = entity.construction_tool()
        # ezdxf's paths hold only clamped cubic splines exactly, and round the corners of the rest.
        if spline.degree != 3 or spline.is_rational or not spline.is_clamped:
            return _spline(spline, _sag(spline.control_points, scale))
    return _path(paths.make_path(entity), scale)


def _spline(spline: BSpline, sag: float) -> Points:
    """Only the inner knots bound the curve. ezdxf's own flattening runs past them, which opens a periodic spline."""
    knots = np.unique(spline.knots()[spline.degree : spline.count + 1])
    steps = np.unique(np.linspace(knots[:-1], knots[1:], 5 if spline.degree > 1 else 2))
    while True:
        halves = (steps[:-1] + steps[1:]) / 2
        points, middles = _array(spline.points(steps)), _array(spline.points(halves))
        chords = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
        is_coarse = (shapely.distance(chords, shapely.points(middles)) > sag) & (np.diff(steps) > 1e-9 * np.ptp(knots))
        if not is_coarse.any():
            return points
        steps = np.union1d(steps, halves[is_coarse])


def _polyline(record: DxfRecord, entity: Any, scale: float) -> list[Figure]:
    if record.kind == "LWPOLYLINE":
        rows = np.array(entity.get_points("xyseb"), float).reshape(-1, 5)
        rows[~rows[:, 2:4].any(axis=1), 2:4] = entity.dxf.const_width
        elevation, is_closed = entity.dxf.elevation, entity.closed
    else:
        entity.vertices[:] = [v for v in entity.vertices if not v.dxf.flags & VTX_SPLINE_FRAME_CONTROL_POINT]
        start, end = entity.dxf.default_start_width, entity.dxf.default_end_width
        vertices = [vertex.dxf for vertex in entity.vertices]
        rows = np.array(
            [(*v.location.vec2, v.get("start_width", start), v.get("end_width", end), v.bulge) for v in vertices], float
        ).reshape(-1, 5)
        elevation = Vec3(entity.dxf.elevation).z or (vertices[0].location.z if vertices else 0)
        is_closed = entity.is_closed
        if entity.is_3d_polyline:
            return [Figure(record, "curve", [_path(paths.make_path(entity), scale)])]
    if len(rows) < 2:
        return []
    if is_closed:
        rows = np.vstack([rows, rows[0]])
    if rows[:-1, 2:4].any():
        outline = trace(rows, _sag(rows[:, :2], scale))
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(outline))]
        return [Figure(record, "fill", [_to_world(ring, entity.ocs(), elevation) for ring in rings])]
    if not rows[:-1, 4].any():
        return [Figure(record, "curve", [_to_world(rows[:, :2], entity.ocs(), elevation)])]
    return [Figure(record, "curve", [_to_world(_path(_bulged(rows[:, [0, 1, 4]]), scale), entity.ocs(), elevation)])]


def _hatch(record: DxfRecord, hatch: Any, scale: float) -> Figure:
    style = hatch.dxf.hatch_style if record.kind == "HATCH" else 0
    drawn = list(hatch.paths.rendering_paths(style))
    loops: list[Points] = []
    optional = []
    for boundary in hatch.paths:
        if isinstance(boundary, PolylinePath):
            own = [_path(_bulged([*boundary.vertices, *boundary.vertices[:1]]), scale)]
        else:
            own = _edge_loops([_edge(edge, scale) for edge in boundary.edges], 0.002 / scale)
        for loop in filter(len, own):
            if boundary not in drawn:
                optional.append(len(loops))
            loops.append(_to_world(loop, hatch.ocs(), hatch.dxf.elevation.z))
    if not loops:
        raise InputError("has no boundary; draw it again, or delete it")
    return Figure(record, "fill", loops, tuple(optional), depth=2 if style == 1 else 1)


def _edge(edge: Any, scale: float) -> Points:
    if isinstance(edge, LineEdge):
        return _array([edge.start, edge.end])
    if isinstance(edge, SplineEdge):
        return _spline(edge.construction_tool(), _SAG / scale)
    return _array(edge.construction_tool().flattening(_SAG / scale))


def _edge_loops(edges: list[Points], tolerance: float) -> list[Points]:
    """Join a hatch's edges in order, each by its nearer end. ezdxf's own joining needs ends that match exactly."""
    loops: list[Points] = []
    for edge in filter(len, edges):
        if not loops or (len(loops[-1]) > 3 and np.linalg.norm(loops[-1][0] - loops[-1][-1]) < tolerance / 100):
            loops.append(edge)
            continue
        ways = [(loop, piece) for loop in (loops[-1], loops[-1][::-1]) for piece in (edge, edge[::-1])]
        gaps = [np.linalg.norm(loop[-1] - piece[0]) for loop, piece in ways]
        loop, piece = ways[np.argmin(gaps)]
        loops[-1] = np.vstack([loop, piece[1:] if min(gaps) < tolerance else piece])
    return [
        np.vstack([loop[:-1] if np.linalg.norm(loop[0] - loop[-1]) < tolerance else loop, loop[0]]) for loop in loops
    ]


def _bulged(vertices: Any) -> paths.Path:
    path = paths.Path()
    paths.add_2d_polyline(path, vertices, close=False, ocs=OCS(), elevation=0)
    return path


def _path(path: paths.Path, scale: float) -> Points:
    return _array(path.flattening(_sag(path.control_vertices(), scale), segments=4) if len(path) else [])


def _sag(hull: Any, scale: float) -> float:
    return _SAG * max(1 / scale, BoundingBox(Vec3.generate(hull)).size.magnitude / 5)


def _to_world(points: Points, ocs: OCS, elevation: float) -> Points:
    """From the entity's own plane, which a mirrored entity has upside down."""
    axes = np.array(list(Matrix44.ucs(ocs.ux, ocs.uy, ocs.uz).rows()))[:3, :3]
    return np.column_stack([points[:, :2], np.full(len(points), elevation)]) @ axes


def _array(vertices: Iterable[Any]) -> Points:
    return np.array([Vec3(vertex).xyz for vertex in vertices], float).reshape(-1, 3)
