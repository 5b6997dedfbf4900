"""Mirror planes, found from the metal itself."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.affinity import scale

from unitcells.cell import Cell
from unitcells.components.bridges import bridged_area, find_bridges
from unitcells.components.vias import discs
from unitcells.shapes.geometry import Outline, Period, outline, wrap

TOLERANCE = 1e-6
"""How far, in mm, a straight edge may lie from its mirror image."""

_CURVE_TOLERANCE = 1.5e-4
"""The same for a curve, as a share of the period, but of no less than ``_SMALL_CELL``. A curve and its mirror image may
be cut into different chords, and a drawing's chords lie up to this far from their curve."""
_SMALL_CELL = 5.0

_SMOOTH = math.cos(math.radians(25))
"""Edges that meet at a smaller angle than this are chords of one curve."""

_HARMONICS = 4
"""Of an outline, among which one is strong enough to place its mirror planes."""


@dataclass(frozen=True)
class _Pattern:
    """A shape in the cell, with its edges, and which of those are slanted chords of curves."""

    shape: shapely.MultiPolygon
    edges: Outline
    is_chord: np.ndarray

    @classmethod
    def of(cls, shape: shapely.MultiPolygon, period: Period) -> "_Pattern":
        edges = outline(shape, period)
        normals = edges.normal
        starting_at = {tuple(point): n for n, point in enumerate(edges.start.round(6))}
        is_smooth = np.zeros(len(normals), bool)
        for n, point in enumerate(edges.end.round(6)):
            following = starting_at.get(tuple(point))
            if following is not None and normals[n] @ normals[following] > _SMOOTH:
                is_smooth[[n, following]] = True
        is_slanted = np.abs(edges.end - edges.start).min(axis=1) > TOLERANCE
        return cls(shape, edges, is_smooth & is_slanted)


def mirror_plane(cell: Cell, axis: int) -> float | None:
    """A coordinate along ``axis`` (0 for x, 1 for y) about which the whole cell is symmetric, if there is one."""
    patterns = [_Pattern.of(shape, cell.period) for shape in _shapes(cell)]
    for plane in _candidates(cell, patterns, axis):
        flip, origin = ((-1, 1), (plane, 0)) if axis == 0 else ((1, -1), (0, plane))
        if all(_matches(own, wrap(scale(own.shape, *flip, origin=origin), cell.period), cell) for own in patterns):
            return plane
    return None


def _matches(pattern: _Pattern, image: shapely.MultiPolygon, cell: Cell) -> bool:
    """Whether the two differ only by rounding, and by where their curves are cut into chords."""
    difference = shapely.symmetric_difference(pattern.shape, image)
    rounding = TOLERANCE * pattern.edges.length.sum()
    if difference.area <= rounding:
        return True
    sag = _CURVE_TOLERANCE * max(_SMALL_CELL, *cell.pitch)
    if difference.area > rounding + sag * pattern.edges.length[pattern.is_chord].sum():
        return False
    chords = [own.edges.select(own.is_chord).lines() for own in (pattern, _Pattern.of(image, cell.period))]
    curves = [shapely.line_merge(shapely.multilinestrings(lines)).buffer(sag, 2) for lines in chords if len(lines)]
    return bool(difference.difference(shapely.union_all(curves)).area <= rounding)


def _candidates(cell: Cell, patterns: list[_Pattern], axis: int) -> Iterator[float]:
    """Planes among which any mirror must be, the exact ones first."""
    yield 0.0
    for via in cell.vias:
        yield round((via.at[axis] + cell.vias[0].at[axis]) / 2, 8)
    for pattern in patterns:
        # A mirror maps the first corner of the outline to another corner at the same height.
        straight = pattern.edges.select(~pattern.is_chord)
        points = np.vstack([straight.start, straight.end])
        off_wall = np.abs(np.abs(points[:, axis]) - cell.period[axis] / 2) > TOLERANCE
        if off_wall.any():
            first = points[off_wall][0]
            level = np.abs(points[:, 1 - axis] - first[1 - axis]) < TOLERANCE
            yield from np.unique(np.round((points[level, axis] + first[axis]) / 2, 8)).tolist()
            if not pattern.is_chord.any():
                return
    for pattern in patterns:
        if pattern.is_chord.any():
            yield from _balanced_planes(pattern.edges, axis, cell.period[axis])
            return


def _balanced_planes(edges: Outline, axis: int, period: float) -> list[float]:
    """The planes about which the outline's strongest harmonic is even. This needs no corners, which a curve lacks."""
    orders = np.arange(1, _HARMONICS + 1)[:, None]
    middles, spans = (edges.start + edges.end)[:, axis] / 2, (edges.end - edges.start)[:, axis]
    terms = edges.length * np.sinc(orders * spans / period) * np.exp(2j * np.pi * orders * middles / period)
    harmonics = terms.sum(axis=1)
    order = int(np.abs(harmonics).argmax()) + 1
    phases = np.angle(harmonics[order - 1]) + np.pi * np.arange(order)
    return np.round(phases * period / (2 * np.pi * order), 6).tolist()


def _shapes(cell: Cell) -> list[shapely.MultiPolygon]:
    """Each sheet's metal, each set of vias that are alike, and the bridges of each set of parts that are."""
    shapes = [sheet.metal for _, sheet in cell.sheets]
    for kind in dict.fromkeys(replace(via, at=(0, 0)) for via in cell.vias):
        shapes.append(discs([via for via in cell.vias if replace(via, at=(0, 0)) == kind], cell))
    for _, sheet in cell.sheets:
        alike: dict[tuple, list] = {}
        for part, bridge in zip(sheet.lumped, find_bridges(sheet, cell), strict=True):
            size = np.diff(bridge.rect)[::2].round(6)
            alike.setdefault((part.along, part.circuit, *size), []).append(bridge)
        shapes += [bridged_area(bridges, cell) for bridges in alike.values()]
    return shapes
