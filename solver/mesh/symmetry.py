"""The mirror planes of a cell, found from the metal itself. The solver halves the cell there with a PEC or PMC wall.

A few candidate planes are proposed, and each is tested by reflecting every shape in it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from shapely.affinity import scale

from solver.arrays import Mask
from solver.mesh.grading import SAME_LINE, SAME_LINE_DECIMALS
from unitcells.cell import Cell
from unitcells.components.bridges import Bridge, bridged_area, find_bridges
from unitcells.components.vias import discs, groups_of_like_vias
from unitcells.shapes.geometry import Outline, Period, outline, wrap

_CURVE_TOLERANCE = 1.5e-4
"""How far a curve may lie from its mirror image, as a share of the period. The two may be cut into different chords,
and a drawing's chords lie up to this far from their curve. A straight edge may be off only by ``SAME_LINE``."""

_SMALL_CELL = 5.0
"""In mm. A smaller cell has the same tolerance for curves as one of this period."""

_SMOOTH_COSINE = math.cos(math.radians(25))
"""Edges whose directions differ by less than this angle where they meet are chords of one curve. The corners of a
hexagon or an octagon are sharper, and stay corners."""

_HARMONICS = 4
"""Among this many Fourier harmonics of an outline, one is taken to be strong enough to place its mirror planes."""

_MIDPOINT_DECIMALS = 8
"""Corners lie on a grid of seven decimals, so the plane midway between two of them is exact to eight."""

_BUFFER_SEGMENTS = 2
"""The segments in a quarter circle at the ends of the band round a curve. The band is very thin, so few will do."""

_CACHED_PLANES = 128
"""A search meshes each board several times: to check it, to match a neighbour to it, and to solve it."""


@dataclass(frozen=True)
class _OutlinedShape:
    """A shape in the cell, with its edges, and which of those are slanted chords of curves."""

    shape: shapely.MultiPolygon
    edges: Outline
    is_chord: Mask


@lru_cache(maxsize=_CACHED_PLANES)
def mirror_plane(cell: Cell, axis: int) -> float | None:
    """A coordinate along ``axis`` (0 for x, 1 for y) about which the whole cell is symmetric, if there is one."""
    shapes = [_outlined(shape, cell.period) for shape in _shapes(cell)]
    for plane in _candidate_planes(cell, shapes, axis):
        if all(_is_symmetric(shape, axis, plane, cell) for shape in shapes):
            return plane
    return None


def _shapes(cell: Cell) -> list[shapely.MultiPolygon]:
    """Each sheet's metal, each set of vias that are alike, and the bridges of each set of parts that are."""
    shapes = [sheet.metal for _, sheet in cell.sheets]
    shapes += [discs(vias, cell) for vias in groups_of_like_vias(cell)]
    for _, sheet in cell.sheets:
        groups: dict[tuple, list[Bridge]] = {}
        for part, bridge in zip(sheet.lumped, find_bridges(sheet, cell), strict=True):
            width, height = np.round(bridge.size, SAME_LINE_DECIMALS)
            groups.setdefault((part.along, part.circuit, width, height), []).append(bridge)
        shapes += [bridged_area(bridges, cell) for bridges in groups.values()]
    return shapes


def _outlined(shape: shapely.MultiPolygon, period: Period) -> _OutlinedShape:
    edges = outline(shape, period)
    normals = edges.normal
    edge_starting_at = {tuple(point): index for index, point in enumerate(edges.start.round(SAME_LINE_DECIMALS))}
    is_smooth = np.zeros(len(edges), bool)
    for index, end in enumerate(edges.end.round(SAME_LINE_DECIMALS)):
        following = edge_starting_at.get(tuple(end))
        if following is not None and normals[index] @ normals[following] > _SMOOTH_COSINE:
            is_smooth[[index, following]] = True
    return _OutlinedShape(shape, edges, is_smooth & edges.is_slanted(SAME_LINE))


def _is_symmetric(original: _OutlinedShape, axis: int, plane: float, cell: Cell) -> bool:
    """Whether a shape differs from its mirror image only by rounding, and by where its curves are cut into chords."""
    if axis == 0:
        reflected = scale(original.shape, xfact=-1, origin=(plane, 0))
    else:
        reflected = scale(original.shape, yfact=-1, origin=(0, plane))
    if shapely.equals_exact(shapely.normalize(reflected), shapely.normalize(original.shape)):
        return True
    image = wrap(reflected, cell.period)
    difference = shapely.symmetric_difference(original.shape, image)
    area_of_rounding = SAME_LINE * original.edges.length.sum()
    if difference.area <= area_of_rounding:
        return True

    sagitta = _CURVE_TOLERANCE * max(_SMALL_CELL, *cell.pitch)
    length_of_curves = original.edges.length[original.is_chord].sum()
    if difference.area > area_of_rounding + sagitta * length_of_curves:
        return False

    # The difference is small enough to come from chords. It must also lie along them.
    bands = []
    for shape in (original, _outlined(image, cell.period)):
        chords = shape.edges.select(shape.is_chord)
        if len(chords):
            curves = shapely.line_merge(shapely.multilinestrings(chords.lines()))
            bands.append(curves.buffer(sagitta, quad_segs=_BUFFER_SEGMENTS))
    unexplained = difference.difference(shapely.union_all(bands))
    return bool(unexplained.area <= area_of_rounding)


def _candidate_planes(cell: Cell, shapes: list[_OutlinedShape], axis: int) -> Iterator[float]:
    """Planes among which any mirror plane must be, the exact ones first."""
    yield 0.0
    for via in cell.vias:
        yield round((via.at[axis] + cell.vias[0].at[axis]) / 2, _MIDPOINT_DECIMALS)
    for shape in shapes:
        planes = _planes_between_corners(shape, axis, cell.period[axis])
        yield from planes
        if planes and not shape.is_chord.any():
            return  # This shape is a polygon, and can have no other mirror planes.
    for shape in shapes:
        if shape.is_chord.any():
            yield from _planes_from_harmonics(shape.edges, axis, cell.period[axis])
            return


def _planes_between_corners(shape: _OutlinedShape, axis: int, period: float) -> list[float]:
    """A mirror maps the first corner of the outline on to a corner in line with it, and so lies midway between them."""
    straight = shape.edges.select(~shape.is_chord)
    corners = np.vstack([straight.start, straight.end])
    is_off_wall = np.abs(np.abs(corners[:, axis]) - period / 2) > SAME_LINE
    if not is_off_wall.any():
        return []
    first = corners[is_off_wall][0]
    is_in_line = np.abs(corners[:, 1 - axis] - first[1 - axis]) < SAME_LINE
    midpoints = (corners[is_in_line, axis] + first[axis]) / 2
    return np.unique(midpoints.round(_MIDPOINT_DECIMALS)).tolist()


def _planes_from_harmonics(edges: Outline, axis: int, period: float) -> list[float]:
    """The planes about which the outline's strongest harmonic is even. This needs no corners, which a curve lacks.

    Harmonic n is the integral of exp(2πj n x / period) along the outline. About a mirror plane it is real.
    """
    orders = np.arange(1, _HARMONICS + 1)[:, None]
    mean_along_edge = np.sinc(orders * edges.vector[:, axis] / period)
    phase_at_middle = np.exp(2j * np.pi * orders * edges.middle[:, axis] / period)
    harmonics = (edges.length * mean_along_edge * phase_at_middle).sum(axis=1)
    order = int(np.abs(harmonics).argmax()) + 1
    phases = np.angle(harmonics[order - 1]) + np.pi * np.arange(order)
    planes = phases * period / (2 * np.pi * order)
    return planes.round(SAME_LINE_DECIMALS).tolist()
