"""What each sheet and via asks of the mesh: how small the cells must be, and which metal edges get a mesh line.

An edge along x or y is aligned: a mesh line is laid on it. Any other edge cuts through cells, which are then treated as
conformal (cut) cells; see ``solver.materials.cut_cells``.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Mask
from solver.mesh.grading import SAME_LINE, SAME_LINE_DECIMALS
from solver.settings import Settings
from unitcells.cell import Cell, Sheet, Via
from unitcells.components.bridges import find_bridges
from unitcells.components.vias import hole_gap, margins
from unitcells.shapes.geometry import Outline, centred, narrowest, outline

_FEATURES_PER_PERIOD = 10
"""No feature counts as larger than the period over this, so that the edges of a wide patch still get small cells."""

_FEATURE_PER_SPACING = 2
"""No feature counts as larger than this many times the distance to the next metal layer. The fringing field of an edge
varies over about that distance."""

_FEATURE_PER_SUBSTRATE = 6
"""No feature counts as larger than this many times the thickness of the sheet's substrate. A dielectric face disturbs
the fringing field less than metal does, so this is larger than ``_FEATURE_PER_SPACING``."""

_SLANTED_ENLARGEMENT = 1.6
"""Cells along slanted edges fill whole rows and columns, so they are this much larger than those at aligned ones."""

_FEATURE_PER_VIA_GAP = 1.2
"""The gap from a via to other metal counts as a feature of this many times its width. With a much larger value, the
nodes that the via takes for its own could reach across the gap."""

_LONGEST_CHORD = 2
"""In cells. An edge along x or y that is shorter than this, and lies between slanted edges, is a chord of a curve."""

_CLOSEST_LINES = 1 / 8
"""In cells. Two edges of one sheet that are closer do not both get a line, since the sliver between would cut the time
step."""


@dataclass(frozen=True)
class SheetFeatures:
    """What one sheet asks of the mesh.

    ``size`` is that of the cells at its edges, at level 1. ``lines`` holds the x and the y at which it needs a mesh
    line, and ``cut_edges`` are the edges that no line follows. ``trace`` is the width of its narrowest trace.
    """

    size: float
    lines: tuple[Floats, Floats]
    cut_edges: Outline
    trace: float = math.inf

    @property
    def is_cut(self) -> bool:
        """Whether any of its edges cuts through cells."""
        return len(self.cut_edges) > 0


def sheet_features(cell: Cell, plane: float, sheet: Sheet, largest_cell: float, settings: Settings) -> SheetFeatures:
    """The features of the ``sheet`` that lies at the depth ``plane``."""
    edges = outline(sheet.metal, cell.period)
    bridges = find_bridges(sheet, cell)
    if not len(edges):
        return SheetFeatures(math.inf, (np.empty(0), np.empty(0)), edges)

    trace, gap = narrowest(sheet.metal, cell.period)
    bridge_sizes = [min(bridge.size) for bridge in bridges]
    feature = min(trace, gap, *bridge_sizes, _feature_of_stack(cell, plane, sheet))
    is_slanted = edges.is_slanted(SAME_LINE)
    if is_slanted.any():
        feature *= _SLANTED_ENLARGEMENT
    size = _cell_size(feature, cell, largest_cell, settings)

    is_chord = _lies_between_slanted_edges(edges, is_slanted) & (edges.length < _LONGEST_CHORD * size)
    is_cut = is_slanted | is_chord
    closest = _CLOSEST_LINES * size
    lines = []
    for axis in (0, 1):
        period = cell.period[axis] / len(cell.copies)
        is_aligned = ~is_cut & (np.abs(edges.vector[:, axis]) <= SAME_LINE)
        chosen: list[float] = []
        # Of edges that nearly line up, the longest gets the line and the others cut through cells.
        for index in _longest_first(edges, is_aligned):
            position = edges.start[index, axis]
            distance = _distance_to_nearest(chosen, position, period)
            if distance > closest:
                chosen.append(position)
            elif distance > SAME_LINE:
                is_cut[index] = True
        for bridge in bridges:
            for position in bridge.rect[2 * axis : 2 * axis + 2]:
                if _distance_to_nearest(chosen, position, period) > closest:
                    chosen.append(position)
        lines.append(np.sort(centred(np.array(chosen), period)))
    return SheetFeatures(size, (lines[0], lines[1]), edges.select(is_cut), trace)


def via_cell_size(cell: Cell, via: Via, largest_cell: float, settings: Settings) -> float:
    """The size of the cells across a via, which must also keep it apart from any metal that it does not join."""
    _, gap_to_sheets = margins(cell, via)
    gap = min(gap_to_sheets, hole_gap(cell))
    feature = min(via.diameter, _FEATURE_PER_VIA_GAP * gap)
    return _cell_size(feature, cell, largest_cell, settings)


def _cell_size(feature: float, cell: Cell, largest_cell: float, settings: Settings) -> float:
    """The size of the cells that resolve a ``feature`` of this width."""
    return min(feature, largest_cell, max(cell.pitch) / _FEATURES_PER_PERIOD) / settings.cells_per_feature


def _feature_of_stack(cell: Cell, plane: float, sheet: Sheet) -> float:
    """The width of feature that the neighbouring metal layers and the sheet's own substrate amount to."""
    spacings = [abs(z - plane) for z, other in cell.sheets if other is not sheet or z != plane]
    if cell.ground:
        spacings.append(cell.height - plane)
    substrates = []
    for start, layer in cell.dielectrics:
        if start - SAME_LINE < plane < start + layer.thickness + SAME_LINE:
            substrates.append(layer.thickness)
    return min(
        _FEATURE_PER_SPACING * min(spacings, default=math.inf),
        _FEATURE_PER_SUBSTRATE * max(substrates, default=math.inf),
    )


def _lies_between_slanted_edges(edges: Outline, is_slanted: Mask) -> Mask:
    """Whether both ends of each edge are also ends of slanted edges."""
    starts = edges.start.round(SAME_LINE_DECIMALS)
    ends = edges.end.round(SAME_LINE_DECIMALS)
    corners = {tuple(point) for point in np.vstack([starts[is_slanted], ends[is_slanted]])}
    return np.array([{tuple(start), tuple(end)} <= corners for start, end in zip(starts, ends, strict=True)])


def _longest_first(edges: Outline, which: Mask) -> np.ndarray:
    """The indices of the chosen edges, in order of falling length."""
    lengths = edges.length[which].round(SAME_LINE_DECIMALS)
    return np.flatnonzero(which)[np.argsort(-lengths, kind="stable")]


def _distance_to_nearest(lines: list[float], position: float, period: float) -> float:
    return np.abs(centred(np.array(lines) - position, period)).min(initial=math.inf)
