"""The graded mesh of a cell: lines on every straight copper edge and layer face, cells growing away from them."""

import math
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.mesh.depth import Depth, make_depth
from solver.mesh.grading import SAME, Grading, grade, growing
from solver.mesh.symmetry import mirror_plane
from solver.settings import Settings
from unitcells.cell import Cell, Sheet, Via
from unitcells.components.bridges import find_bridges
from unitcells.components.vias import hole_gap, margins
from unitcells.shapes.geometry import Outline, centred, narrowest, outline

_STEEPEST = 0.03
"""The most that a mesh line moves sideways between two sheets, as a share of their spacing."""

_OFF_SQUARE = (1.07, 0.93)
"""Cells along slanted edges are not square. An edge at 45° would cut every square at the same place, and so err in
one direction all along instead of averaging out."""

_ALONG_CUTS = 1.6
"""Cells along slanted edges fill whole rows and columns, so they are this much larger than those at straight ones."""

Counts = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Features:
    """What one sheet asks of the mesh: a cell size, lines along x and y, and the edges that no line follows."""

    size: float
    keys: tuple[Floats, Floats]
    loose: Outline
    trace: float = math.inf

    @property
    def is_cut(self) -> bool:
        return len(self.loose.start) > 0


@dataclass(frozen=True)
class Axis:
    """One lateral axis. ``sheet_keys`` holds where each sheet wants the grading's keys.

    Edges of different sheets that nearly line up share a key, since a sliver of a cell between them would cut the
    time step. The line then bends between the sheets and meets each edge exactly.
    """

    grading: Grading
    sheet_keys: tuple[Floats, ...]
    mirrored: bool
    uniform: bool
    repeats: int = 1
    """On a triangular lattice the lines repeat twice in the cell, so that both elements are meshed alike."""

    def points(self, level: int, sheet: int) -> Floats:
        points = np.interp(self.grading.points(1 if self.uniform else level), self.grading.keys, self.sheet_keys[sheet])
        if self.mirrored:
            points = np.concatenate([points, 2 * points[-1] - points[-2::-1]])
        return np.concatenate([points, *(points[1:] + n * np.ptp(points) for n in range(1, self.repeats))])


@dataclass(frozen=True)
class Mesh:
    """The coarsest mesh, from which each level follows."""

    cell: Cell
    features: tuple[Features, ...]
    lateral: tuple[Axis, Axis]
    depth: Depth

    @property
    def counts(self) -> Counts:
        return self.lateral[0].grading.counts, self.lateral[1].grading.counts, self.depth.grading.counts

    @property
    def is_cut(self) -> bool:
        return bool(self.cell.vias) or any(features.is_cut for features in self.features)

    def shape(self, level: int) -> tuple[int, int, int]:
        nx, ny = (len(axis.points(level, 0)) // 2 for axis in self.lateral)
        return nx, ny, len(self.depth.points(level)) // 2

    def planes(self, level: int, plane: float, sheet: Sheet) -> tuple[int, int]:
        """The numbers of the z lines on the two faces of a sheet at depth ``plane``."""
        first, last = (int(np.abs(self.depth.points(level)[::2] - z).argmin()) for z in sheet.span(plane))
        return first, last

    def points(self, level: int) -> tuple[Floats, Floats, Floats]:
        """Mesh and dual lines along x and y, a column for each layer of cells, and along z."""
        z = self.depth.points(level)
        return *self.across(level, z[1::2]), z

    def across(self, level: int, depths: Floats) -> tuple[Floats, Floats]:
        """Mesh and dual lines along x and y, with a column for each of ``depths``."""
        planes = [plane for plane, _ in self.cell.sheets] or [0.0]
        # Lines are straight near each sheet, where the fields are strong, and bend in the middle of the spacing.
        bends = np.repeat(planes, 2) + np.concatenate([[0], np.outer(np.diff(planes), [0.2, -0.2]).ravel(), [0]])
        shares = np.array([np.interp(depths, bends, np.repeat(own, 2)) for own in np.eye(len(planes))])
        x, y = (np.column_stack([axis.points(level, s) for s in range(len(planes))]) @ shares for axis in self.lateral)
        return x, y


def make_mesh(
    cell: Cell,
    wavenumber: float,
    decay: float,
    settings: Settings,
    like: Counts | None = None,
) -> Mesh:
    """Mesh ``cell`` for waves up to ``wavenumber``, in rad/mm.

    ``decay`` is the slowest decay rate of a higher Floquet order. ``like`` gives cell counts to keep.
    """
    largest = 2 * math.pi / (wavenumber * cell.index) / settings.cells_per_wavelength
    features = tuple(_features(cell, plane, sheet, largest, settings) for plane, sheet in cell.sheets)
    posts = [_post_size(cell, via, largest, settings) for via in cell.vias]
    x, y = (_axis(cell, features, posts, a, largest, settings, like[a] if like else None) for a in (0, 1))
    # One sheet's cut edges make the cells of all the others small too, and those must not be much taller than wide.
    finest = min([f.size for f in features if f.is_cut] + [2 * size for size in posts], default=math.inf)
    depth = make_depth(
        cell, [min(f.size, finest) for f in features], wavenumber, decay, settings, like[2] if like else None
    )
    return Mesh(cell, features, (x, y), depth)


def _post_size(cell: Cell, via: Via, largest: float, settings: Settings) -> float:
    """Of the cells across a via, which must also keep it apart from any metal that it does not join."""
    gap = min(margins(cell, via)[1], hole_gap(cell))
    return min(via.diameter, 1.2 * gap, largest, max(cell.pitch) / 10) / settings.cells_per_feature


def _features(cell: Cell, plane: float, sheet: Sheet, largest: float, settings: Settings) -> Features:
    edges = outline(sheet.metal, cell.period)
    step = np.abs(edges.end - edges.start)
    slanted = step.min(axis=1) > SAME
    spacing = [abs(z - plane) for z, other in cell.sheets if other is not sheet or z != plane]
    spacing += [cell.height - plane] if cell.ground else []
    backing = [d.thickness for z, d in cell.dielectrics if z - SAME < plane < z + d.thickness + SAME]
    trace, gap = narrowest(sheet.metal, cell.period)
    films = [bridge.rect for bridge in find_bridges(sheet, cell)]
    sides = [side for rect in films for side in np.diff(rect)[::2]]
    feature = min(trace, gap, *sides, 2 * min(spacing, default=math.inf), 6 * max(backing or [math.inf]))
    feature *= _ALONG_CUTS if slanted.any() else 1
    size = min(feature, largest, max(cell.pitch) / 10) / settings.cells_per_feature
    if not len(step):
        return Features(math.inf, (np.empty(0), np.empty(0)), edges)

    # A short straight piece of a curve is part of the curve.
    corners = {tuple(point) for point in np.round(np.vstack([edges.start[slanted], edges.end[slanted]]), 6)}
    ends = np.round(np.stack([edges.start, edges.end], axis=1), 6)
    on_curve = np.array([tuple(a) in corners and tuple(b) in corners for a, b in ends]) & (edges.length < 2 * size)
    loose = slanted | on_curve
    keys = []
    for axis in (0, 1):
        straight = ~loose & (step[:, axis] <= SAME)
        position, repeat = edges.start[:, axis], cell.period[axis] / len(cell.copies)
        kept: list[float] = []
        # Of edges that nearly line up within one sheet, the longest gets the line.
        for i in np.flatnonzero(straight)[np.argsort(-edges.length[straight].round(6), kind="stable")]:
            distance = np.abs(centred(np.array(kept) - position[i], repeat)).min(initial=math.inf)
            if distance > size / 8:
                kept.append(position[i])
            elif distance > SAME:
                loose[i] = True
        for side in (side for rect in films for side in rect[2 * axis : 2 * axis + 2]):
            if np.abs(centred(np.array(kept) - side, repeat)).min(initial=math.inf) > size / 8:
                kept.append(side)
        keys.append(np.sort(centred(np.array(kept), repeat)))
    return Features(size, (keys[0], keys[1]), edges.select(loose), trace)


def _axis(
    cell: Cell,
    features: tuple[Features, ...],
    posts: list[float],
    axis: int,
    largest: float,
    settings: Settings,
    counts: tuple[int, ...] | None,
) -> Axis:
    period = cell.period[axis] / len(cell.copies)
    cuts = []
    for via, size in zip(cell.vias, posts, strict=True):
        cuts.append((via.at[axis] - via.diameter / 2 - size, via.at[axis] + via.diameter / 2 + size, size))
    for f in features:
        spans = np.sort([f.loose.start[:, axis], f.loose.end[:, axis]], axis=0).T
        cuts += [(low - f.size, high + f.size, f.size * _OFF_SQUARE[axis]) for low, high in spans]
    zones = [(key, key, f.size) for f in features for key in f.keys[axis]] + cuts
    if not zones:
        # Nothing varies along this axis but the phase of the wave, which one cell holds exactly.
        grading = grade(np.array([0, cell.period[axis]]), lambda x: np.full_like(x, cell.period[axis]))
        return Axis(grading, (grading.keys,) * max(1, len(features)), mirrored=False, uniform=True)

    mirror = mirror_plane(cell, axis)
    everywhere = np.sort(np.concatenate([f.keys[axis] for f in features]))
    if mirror is not None:
        origin = mirror
    elif len(everywhere):
        # Starting after the widest gap, no two edges that nearly line up fall on opposite ends.
        origin = everywhere[np.diff(everywhere, prepend=everywhere[-1] - period).round(6).argmax()]
    else:
        origin = zones[0][0]
    offsets = [(f.keys[axis] - origin + SAME) % period - SAME for f in features]
    if mirror is not None:
        offsets = [own[(own > SAME) & (own < period / 2 - SAME)] for own in offsets]
    groups = _shared_keys(cell, features, offsets)
    centres = [float(np.mean(list(group.values()))) for group in groups]
    first = centres[:1] or [0.0]
    shared = np.array([*first, *centres[1:], first[0] + period] if mirror is None else [0.0, *centres, period / 2])

    def bent(sheet: int) -> Floats:
        moves = {centre: group[sheet] - centre for centre, group in zip(centres, groups, strict=True) if sheet in group}
        if mirror is not None or not moves:
            moves |= {0.0: 0.0, period / 2: 0.0}
        return origin + shared + np.interp(shared, list(moves), list(moves.values()), period=period)

    near_metal = growing(np.array(zones), settings.growth, period)
    limit = min(largest, cell.pitch[axis] / settings.cells_per_period)
    # A cell whose diagonal spans a slanted trace or gap would join its two sides.
    most = growing(np.array(cuts), settings.growth, period) if cuts else None
    grading = grade(origin + shared, lambda x: np.minimum(near_metal(x), limit), counts, most=most)
    return Axis(
        grading, tuple(map(bent, range(len(features)))), mirror is not None, uniform=False, repeats=len(cell.copies)
    )


def _shared_keys(cell: Cell, features: tuple[Features, ...], offsets: list[Floats]) -> list[dict[int, float]]:
    """Group the sheets' edges, nearest first, as long as the line through each group bends only gently."""
    planes = [plane for plane, _ in cell.sheets]
    groups = [{s: offset} for offset, s in sorted((float(o), s) for s, own in enumerate(offsets) for o in own)]

    def strain(left: dict[int, float], right: dict[int, float]) -> float:
        return max(
            abs(b - a) / min(features[s].size, features[t].size, _STEEPEST * abs(planes[s] - planes[t]))
            if s != t
            else math.inf
            for s, a in left.items()
            for t, b in right.items()
        )

    while len(groups) > 1:
        least, n = min((strain(groups[n], groups[n + 1]), n) for n in range(len(groups) - 1))
        if least > 1:
            break
        groups[n : n + 2] = [groups[n] | groups[n + 1]]
    return groups
