"""The graded (non-uniform) Yee mesh of a cell.

Mesh lines lie on every metal edge that runs along x or y and on every face of a layer, and cells grow away from the
metal. Between each two mesh lines lies a dual line: the mesh lines carry E, and the dual lines carry H. Arrays of
``points`` hold the two kinds in turn. Level n splits each cell of the coarsest mesh into n along x and y, and
along z too, except that thin copper and the cells that feed the ports are split less.

``features`` finds what each sheet needs, ``lateral`` and ``depth`` choose the fixed lines and the cell sizes along each
axis, and ``grading`` places the lines in between.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solver.arrays import Floats
from solver.mesh.depth import DepthAxis, make_depth_axis
from solver.mesh.features import SheetFeatures, sheet_features, via_cell_size
from solver.mesh.grading import nearest_line
from solver.mesh.lateral import LateralAxis, make_lateral_axis
from solver.settings import Settings
from unitcells.cell import Cell, Sheet

_STRAIGHT_SHARE = 0.2
"""A mesh line that bends between two sheets stays straight for this share of their spacing beside each, where the
fields are strong."""

_VIA_CELL_ASPECT = 2
"""The cells at a sheet may be this many times as thick as those across a via are wide."""

Counts = tuple[tuple[int, ...], ...]
"""For x, y and z, the number of cells between each two fixed lines at level 1."""


@dataclass(frozen=True)
class Mesh:
    """The coarsest mesh, from which each level follows. ``features`` has an entry for each sheet."""

    cell: Cell
    features: tuple[SheetFeatures, ...]
    lateral: tuple[LateralAxis, LateralAxis]
    depth: DepthAxis

    @property
    def counts(self) -> Counts:
        x, y = self.lateral
        return x.grading.counts, y.grading.counts, self.depth.grading.counts

    @property
    def is_cut(self) -> bool:
        """Whether any via or metal edge cuts through cells."""
        return bool(self.cell.vias) or any(features.is_cut for features in self.features)

    def shape(self, level: int) -> tuple[int, int, int]:
        """The number of cells along x, y and z."""
        nx, ny = (len(axis.points(level, sheet=0)) // 2 for axis in self.lateral)
        nz = len(self.depth.points(level)) // 2
        return nx, ny, nz

    def planes(self, level: int, plane: float, sheet: Sheet) -> tuple[int, int]:
        """The numbers of the z lines on the two faces of a sheet at depth ``plane``."""
        z = self.depth.points(level)
        front, back = sheet.span(plane)
        return nearest_line(z, front), nearest_line(z, back)

    def points(self, level: int) -> tuple[Floats, Floats, Floats]:
        """Mesh and dual lines along x, y and z. Those along x and y have a column for each layer of cells."""
        z = self.depth.points(level)
        x, y = self.lateral_points(level, z[1::2])
        return x, y, z

    def lateral_points(self, level: int, depths: Floats) -> tuple[Floats, Floats]:
        """Mesh and dual lines along x and y, with a column for each of ``depths``."""
        planes = [plane for plane, _ in self.cell.sheets] or [0.0]
        weights = _sheet_weights(planes, depths)
        points = []
        for axis in self.lateral:
            at_sheets = np.column_stack([axis.points(level, sheet) for sheet in range(len(planes))])
            points.append(at_sheets @ weights)
        return points[0], points[1]


def make_mesh(
    cell: Cell,
    wavenumber: float,
    decay: float,
    settings: Settings,
    like: Counts | None = None,
) -> Mesh:
    """Mesh ``cell`` for waves up to ``wavenumber``, in rad/mm.

    ``decay`` is the slowest decay rate of an evanescent Floquet order. ``like`` gives cell counts to keep.
    """
    shortest_wavelength = 2 * math.pi / (wavenumber * cell.index)
    largest_cell = shortest_wavelength / settings.cells_per_wavelength
    features = tuple(sheet_features(cell, plane, sheet, largest_cell, settings) for plane, sheet in cell.sheets)
    via_sizes = [via_cell_size(cell, via, largest_cell, settings) for via in cell.vias]

    x_counts, y_counts, z_counts = like or (None, None, None)
    x = make_lateral_axis(cell, 0, features, via_sizes, largest_cell, settings, x_counts)
    y = make_lateral_axis(cell, 1, features, via_sizes, largest_cell, settings, y_counts)

    # One sheet's cut edges make the cells of all the others narrow too, and those must not be much thicker than wide.
    limits = [sheet.size for sheet in features if sheet.is_cut]
    limits += [_VIA_CELL_ASPECT * size for size in via_sizes]
    thicknesses = [min([sheet.size, *limits]) for sheet in features]
    z = make_depth_axis(cell, thicknesses, wavenumber, decay, settings, z_counts)
    return Mesh(cell, features, (x, y), z)


def _sheet_weights(planes: list[float], depths: Floats) -> Floats:
    """The weights, [sheet, depth], that interpolate a mesh line's position between the sheets at ``planes``."""
    knots = [planes[0]]
    for plane, next_plane in pairwise(planes):
        straight = (next_plane - plane) * _STRAIGHT_SHARE
        knots += [plane + straight, next_plane - straight]
    knots.append(planes[-1])
    # Each sheet has two knots. Its weight is 1 between them, and 0 at all the others.
    at_knots = np.repeat(np.eye(len(planes)), 2, axis=1)
    return np.array([np.interp(depths, knots, values) for values in at_knots])
