"""The graded mesh along x or y: a line on every aligned metal edge, and cells that grow away from the edges.

Edges of different sheets that nearly line up share one line, since a sliver of a cell between them would cut the time
step. That line bends gently between the sheets, and meets each edge exactly.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from solver.arrays import Floats
from solver.mesh.features import SheetFeatures
from solver.mesh.grading import SAME_LINE, SAME_LINE_DECIMALS, GradedSize, Grading, RefinedZone, grade
from solver.mesh.symmetry import mirror_plane
from solver.settings import Settings
from unitcells.cell import Cell

_STEEPEST_BEND = 0.03
"""The most that a mesh line moves sideways between two sheets, as a share of their spacing. The equations allow for a
line's slope only to first order."""

_CUT_CELL_ASPECT = (1.07, 0.93)
"""Factors on the size of cut cells along x and along y, so that they are not square. An edge at 45° would cut every
square at the same place, and so err in one direction all along instead of averaging out."""

_SharedLine = dict[int, float]
"""One fixed mesh line: for each sheet that has an edge on it, by number, the position of that edge."""


@dataclass(frozen=True)
class LateralAxis:
    """The lines along x or along y.

    ``fixed_lines_by_sheet`` holds where the grading's fixed lines lie in the plane of each sheet. On a ``mirrored``
    axis the grading covers only the half between two mirror planes. Along a ``uniform`` axis the cell does not vary.
    On a triangular lattice the lines have two ``repeats`` in the cell, so that both elements are meshed alike.
    """

    grading: Grading
    fixed_lines_by_sheet: tuple[Floats, ...]
    mirrored: bool
    uniform: bool
    repeats: int = 1

    def points(self, level: int, sheet: int) -> Floats:
        """Mesh lines (even entries) and dual lines (odd entries) across the whole cell, in the plane of a sheet."""
        straight = self.grading.points(1 if self.uniform else level)
        points = np.interp(straight, self.grading.fixed_lines, self.fixed_lines_by_sheet[sheet])
        if self.mirrored:
            image = 2 * points[-1] - points[-2::-1]
            points = np.concatenate([points, image])
        copies = [points[1:] + n * np.ptp(points) for n in range(1, self.repeats)]
        return np.concatenate([points, *copies])


def make_lateral_axis(
    cell: Cell,
    axis: int,
    features: Sequence[SheetFeatures],
    via_sizes: Sequence[float],
    largest_cell: float,
    settings: Settings,
    counts: tuple[int, ...] | None,
) -> LateralAxis:
    """The lines along x (``axis`` 0) or y (1). ``via_sizes`` are those of the cells across each via."""
    cut_zones = _cut_zones(cell, axis, features, via_sizes)
    zones = [RefinedZone(line, line, sheet.size) for sheet in features for line in sheet.lines[axis]]
    zones += cut_zones
    if not zones:
        return _uniform_axis(cell.period[axis], sheets=max(1, len(features)))

    # The fixed lines are laid out as offsets from an origin, over one period or the half between two mirror planes.
    period = cell.period[axis] / len(cell.copies)
    mirror = mirror_plane(cell, axis)
    is_mirrored = mirror is not None
    edge_lines = [sheet.lines[axis] for sheet in features]
    origin = mirror if mirror is not None else _origin(edge_lines, period, default=zones[0].start)
    offsets = [_offsets(lines, origin, period, is_mirrored) for lines in edge_lines]
    shared_lines = _shared_lines(cell, features, offsets)
    fixed_offsets = _fixed_offsets(shared_lines, period, is_mirrored)
    fixed_lines = origin + fixed_offsets

    fixed_lines_by_sheet = []
    for sheet in range(len(features)):
        fixed_lines_by_sheet.append(fixed_lines + _bends(sheet, shared_lines, fixed_offsets, period, is_mirrored))

    near_metal = GradedSize(zones, settings.growth, period)
    largest = min(largest_cell, cell.pitch[axis] / settings.cells_per_period)
    # A cell whose diagonal spans a slanted trace or gap would join its two sides.
    strict_size = GradedSize(cut_zones, settings.growth, period) if cut_zones else None
    grading = grade(fixed_lines, lambda x: np.minimum(near_metal(x), largest), counts, strict_size=strict_size)
    return LateralAxis(grading, tuple(fixed_lines_by_sheet), is_mirrored, uniform=False, repeats=len(cell.copies))


def _uniform_axis(period: float, sheets: int) -> LateralAxis:
    """Nothing varies along this axis but the phase of the wave, which one cell holds exactly."""
    grading = grade(np.array([0, period]), lambda x: np.full_like(x, period))
    return LateralAxis(grading, (grading.fixed_lines,) * sheets, mirrored=False, uniform=True)


def _cut_zones(
    cell: Cell, axis: int, features: Sequence[SheetFeatures], via_sizes: Sequence[float]
) -> list[RefinedZone]:
    """The extent of every via and of every edge that cuts through cells, with one cell to spare on each side."""
    zones = []
    for via, size in zip(cell.vias, via_sizes, strict=True):
        centre, radius = via.at[axis], via.diameter / 2
        zones.append(RefinedZone(centre - radius - size, centre + radius + size, size))
    for sheet in features:
        size = sheet.size * _CUT_CELL_ASPECT[axis]
        for ends in zip(sheet.cut_edges.start[:, axis], sheet.cut_edges.end[:, axis], strict=True):
            zones.append(RefinedZone(min(ends) - sheet.size, max(ends) + sheet.size, size))
    return zones


def _origin(edge_lines: list[Floats], period: float, default: float) -> float:
    """The edge that follows the widest gap. Starting there, no two edges that nearly line up fall on opposite ends."""
    lines = np.sort(np.concatenate(edge_lines))
    if not len(lines):
        return default
    gaps_before = np.diff(lines, prepend=lines[-1] - period)
    return lines[gaps_before.round(SAME_LINE_DECIMALS).argmax()]


def _offsets(lines: Floats, origin: float, period: float, is_mirrored: bool) -> Floats:
    """The distances of ``lines`` past the origin; with mirror planes, only of those strictly between the two."""
    offsets = (lines - origin + SAME_LINE) % period - SAME_LINE
    if is_mirrored:
        return offsets[(offsets > SAME_LINE) & (offsets < period / 2 - SAME_LINE)]
    return offsets


def _shared_lines(cell: Cell, features: Sequence[SheetFeatures], offsets: list[Floats]) -> list[_SharedLine]:
    """Group the sheets' edges, nearest first, as long as the line through each group bends only gently."""
    edges = []
    for sheet, sheet_offsets in enumerate(offsets):
        edges += [(float(offset), sheet) for offset in sheet_offsets]
    lines = [{sheet: offset} for offset, sheet in sorted(edges)]

    planes = [plane for plane, _ in cell.sheets]
    sizes = [sheet.size for sheet in features]
    while len(lines) > 1:
        bends = [_bend_to_share(left, right, planes, sizes) for left, right in pairwise(lines)]
        gentlest = int(np.argmin(bends))
        if bends[gentlest] > 1:
            break
        lines[gentlest] |= lines.pop(gentlest + 1)
    return lines


def _bend_to_share(left: _SharedLine, right: _SharedLine, planes: list[float], sizes: list[float]) -> float:
    """How far one line would bend to meet the edges of both, as a share of the most that is allowed."""
    if left.keys() & right.keys():
        return math.inf  # A line cannot lie on two edges of one sheet.
    worst = 0.0
    for one, other in product(left, right):
        allowed = min(sizes[one], sizes[other], _STEEPEST_BEND * abs(planes[one] - planes[other]))
        worst = max(worst, abs(right[other] - left[one]) / allowed)
    return worst


def _mean_offset(line: _SharedLine) -> float:
    return float(np.mean(list(line.values())))


def _fixed_offsets(shared_lines: list[_SharedLine], period: float, is_mirrored: bool) -> Floats:
    """The offsets of the fixed lines before they are bent, with those at both ends of the axis."""
    offsets = [_mean_offset(line) for line in shared_lines]
    if is_mirrored:
        return np.array([0.0, *offsets, period / 2])
    offsets = offsets or [0.0]
    return np.array([*offsets, offsets[0] + period])


def _bends(
    sheet: int, shared_lines: list[_SharedLine], fixed_offsets: Floats, period: float, is_mirrored: bool
) -> Floats:
    """How far each fixed line moves in the plane of a sheet: on to that sheet's edge, or else with its neighbours."""
    moves = {}
    for line in shared_lines:
        if sheet in line:
            offset = _mean_offset(line)
            moves[offset] = line[sheet] - offset
    if is_mirrored or not moves:
        moves |= {0.0: 0.0, period / 2: 0.0}
    return np.interp(fixed_offsets, list(moves), list(moves.values()), period=period)
