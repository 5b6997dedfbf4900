"""The metal of a cell on the mesh: sheets, lumped parts, vias and the ground.

A mesh edge in metal has no field. One that is partly in metal keeps only its free length, and a face its free area, as
in Dey and Mittra's conformal FDTD. ``cut_cells`` and ``thin_wire`` replace those shares by effective ones.

On a lossy wall E = Zs n × H (Leontovich's surface impedance condition). So Faraday's law round a face gains the term
Zs w h, where h is the integral of H along the face's dual edge, and the wall weight is

    w = (length of metal on the boundary of the face) / (length of the dual edge)
"""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.materials.conductors import Conductor, impedance_length
from solver.materials.coverage import Coverage, is_cut
from solver.materials.cut_cells import CutCells
from solver.materials.lumped import MeshedPart
from solver.materials.spacing import CYCLIC_AXES, Spacing
from solver.materials.thin_wire import ThinWire
from solver.materials.wedges import EdgeScales, WedgeFactors
from unitcells.cell import FREE_SPACE_IMPEDANCE, Ground, Sheet, Via

_LEAST_SHARE = 0.02
"""The least share of its length or area that a free mesh edge or face keeps. These shares are divisors."""

_LEAST_AREA_PER_LENGTH = 0.25
"""A sliver of a face would cut the time step. So a horizontal face keeps a share of its area that is at least this
times the free share of its longest mesh edge."""

_LEAST_VERTICAL_AREA = 0.25
"""The least share of its area that a vertical face keeps, for the same reason."""

_COMPARED_WAVENUMBERS = np.geomspace(1e-3, 20, 5)
"""In rad/mm, from about 50 MHz to 1 THz: the whole range of frequencies that a cell may have."""

_SAME_IMPEDANCE = 1e-9
"""Two metals are one if their surface impedances agree to this share at all those wavenumbers."""


class MeshedMetal:
    """Gathers the metal into arrays [component, x, y, z].

    ``is_free`` marks the mesh edges that are not in metal. ``lengths`` and ``areas`` are the effective shares of the
    mesh edges and the faces, which divide the permittivity and the reluctance. A mesh edge that a sheet covers has the
    length 0, and is not divided. ``conductance`` is that of resistive films, and ``surfaces`` holds the wall weights of
    each lossy metal. ``is_cut`` has a further first index, for mesh edges or faces, and marks those that a metal edge
    passes through.

    ``first`` and ``last`` are always the numbers of the planes at the front and the back of a piece of metal.
    """

    def __init__(self, spacing: Spacing) -> None:
        shape = (3, *spacing.shape)
        self.spacing = spacing
        self.wedges = WedgeFactors(spacing)
        self.is_free = np.ones(shape, bool)
        self.lengths = np.ones(shape)
        self.areas = np.ones(shape)
        self.conductance = np.zeros(shape)
        self.is_cut = np.zeros((2, *shape), bool)
        self.surfaces: list[tuple[Conductor, Floats]] = []

    def add_sheet(
        self, sheet: Sheet, coverage: Coverage, first: int, last: int, scales: EdgeScales, cut_loss_scale: float = 1.0
    ) -> None:
        """``scales`` are for the sheet's aligned edges, and ``cut_loss_scale`` for the loss at its other edges."""
        self._add_wedges(sheet, coverage, first, last, scales)
        for axis, free_length in enumerate(coverage.free_length):
            length = np.where(free_length > 0, free_length.clip(_LEAST_SHARE), 0)
            self.lengths[axis, ..., first : last + 1] = length[..., None]
        if sheet.resistance is not None:
            self._add_resistive_film(sheet.resistance, coverage, first)
            return

        self._set_areas(coverage, first, last)
        free_length = np.ones_like(self.lengths)
        free_length[:2, ..., first : last + 1] = np.array(coverage.free_length)[..., None]
        free_length[2, ..., first:last] = ~coverage.is_node_in_metal[..., None]
        self.is_free &= free_length > 0

        if np.isfinite(sheet.conductivity):
            weights = self._wall_weights(1 - free_length) * self.wedges.crowding
            # Where the metal edge cuts through a horizontal face, the wall is that edge and not the face's boundary.
            planes = slice(first, last + 1)
            cut_length = coverage.cut_length[..., None]
            cut_weights = cut_loss_scale * cut_length / self.spacing.along_dual_edge(2)[..., planes]
            weights[2, ..., planes] = np.where(cut_length > 0, cut_weights, weights[2, ..., planes])
            self._add_surface(sheet, weights)

    def add_cut_cells(
        self, cut_cells: CutCells, coverage: Coverage, first: int, last: int, z: Floats, electric_scale: float
    ) -> None:
        """Correct a sheet that has been added for its cut edges. ``z`` holds all the mesh and dual lines."""
        # The corrections reach one plane beyond each face. The last may be the ground, which wraps round to plane 0.
        planes = np.arange(first - 1, last + 2)
        lengths = self.lengths.take(planes, axis=-1, mode="wrap")
        areas = self.areas.take(planes, axis=-1, mode="wrap")
        with_image_in_ground = np.pad(z, (0, 1), "reflect", reflect_type="odd")
        lines = with_image_in_ground[2 * planes[0] - 1 : 2 * planes[-1] + 2]
        cut_cells.correct(lengths, areas, coverage, lines, electric_scale)

        is_in_mesh = planes < self.spacing.shape[2]
        self.lengths[..., planes[is_in_mesh]] = lengths[..., is_in_mesh]
        self.areas[..., planes[is_in_mesh]] = areas[..., is_in_mesh]

        is_edge_cut, is_face_cut = self.is_cut
        is_edge_cut[:2, ..., first : last + 1] = is_cut(np.array(coverage.free_length))[..., None]
        is_face_cut[2, ..., first : last + 1] = is_cut(coverage.free_area)[..., None]

    def add_part(self, part: MeshedPart) -> None:
        """A lumped part holds the field along it uniform, so its terminals have no edge singularity."""
        is_in_part = part.current > 0
        is_terminal_node = is_in_part ^ np.roll(is_in_part, 1, part.component)
        for plane in part.planes:
            self.wedges.electric[part.component, ..., plane][is_in_part] = 1
            self.wedges.electric[2, ..., plane - 1 : plane + 1][is_terminal_node] = 1

    def add_via(self, via: Via, wire: ThinWire, first: int, last: int) -> None:
        planes = slice(first, last + 1)
        layers = slice(first, last)
        wire_layers = slice(0, last - first)
        heights = self.spacing.size(2)[..., layers]

        self.is_free[2, ..., layers] &= ~wire.is_node_in_metal[..., wire_layers]
        area_limit = np.where(wire.free_area < 1, wire.free_area, np.inf)
        self.areas[2, ..., planes] = np.minimum(self.areas[2, ..., planes], area_limit)
        weights = np.zeros_like(self.areas)
        for axis, normal in ((0, 1), (1, 0)):
            self.is_free[axis, ..., planes] &= ~wire.is_edge_in_metal[axis]
            self.lengths[axis, ..., planes] /= wire.factors[axis]
            self.areas[normal, ..., layers] /= wire.factors[axis][..., wire_layers]
            weights[normal, ..., layers] = wire.wall_weights[axis][..., wire_layers] * heights
        if np.isfinite(via.conductivity):
            self._add_surface(via, weights)

    def add_end_wall(self, ground: Ground | None) -> None:
        """Make plane 0 metal. The arrays wrap round, so it closes both the front and the back of the mesh.

        At the back it is the ``ground``, if the mesh reaches that. Otherwise it is a wall where the fields have died.
        """
        self.is_free[:2, ..., 0] = False
        if ground and np.isfinite(ground.conductivity):
            covered = np.zeros_like(self.lengths)
            covered[:2, ..., 0] = 1
            weights = self._wall_weights(covered)
            weights[..., :-1] = 0  # Only the last layer of cells lies on the ground.
            self._add_surface(ground, weights)

    def _add_wedges(self, sheet: Sheet, coverage: Coverage, first: int, last: int, scales: EdgeScales) -> None:
        is_thick = last > first
        body = slice(first, last if is_thick else first + 1)
        solid = np.zeros(self.spacing.shape, bool)
        empty = np.ones(self.spacing.shape, bool)
        solid[..., body] = (coverage.free_area == 0)[..., None]
        empty[..., body] = (coverage.free_area == 1)[..., None]
        if is_thick:
            self.wedges.add_right_angles(solid, empty, scales)
        elif sheet.resistance is None:
            self.wedges.add_knife_edges(solid, empty, scales)
        else:
            # The current in a resistive film does not crowd, so its magnetic field has no singularity. Factors are
            # capped at 1, so an infinite scale leaves the reluctance as it is.
            self.wedges.add_knife_edges(solid, empty, replace(scales, magnetic=np.inf))

    def _add_resistive_film(self, resistance: float, coverage: Coverage, plane: int) -> None:
        """A mesh edge that lies wholly in the film conducts over the part of its dual width that the film covers."""
        covered_area = 1 - coverage.free_area[..., None]
        for axis, free_length in enumerate(coverage.free_length):
            width_over_length = self.spacing.along_dual_edge(1 - axis, covered_area) / self.spacing.size(axis)
            per_square = np.where(free_length == 0, FREE_SPACE_IMPEDANCE / resistance, 0.0)
            self.conductance[axis, ..., plane] = per_square * width_over_length[..., plane]

    def _set_areas(self, coverage: Coverage, first: int, last: int) -> None:
        """Set the free shares of the faces in a sheet. A face with no free mesh edge has no flux, and keeps 1."""
        along_x, along_y = coverage.free_length
        sides = [along_x, np.roll(along_x, -1, axis=1), along_y, np.roll(along_y, -1, axis=0)]
        longest_side = np.max(sides, axis=0)
        area = np.maximum(coverage.free_area, _LEAST_AREA_PER_LENGTH * longest_side).clip(_LEAST_SHARE)
        self.areas[2, ..., first : last + 1] = np.where(longest_side > 0, area, 1)[..., None]
        for axis, free_length in enumerate(coverage.free_length):
            area = np.where(free_length > 0, free_length.clip(_LEAST_VERTICAL_AREA), 1)
            self.areas[1 - axis, ..., first:last] = area[..., None]

    def _wall_weights(self, covered: Floats) -> Floats:
        """The wall weight of each face, given the share of each mesh edge that is ``covered`` by metal."""
        weights = np.zeros_like(covered)
        for normal, b, c in CYCLIC_AXES:
            for along, across in ((b, c), (c, b)):
                on_both_sides = covered[along] + np.roll(covered[along], -1, across)
                weights[normal] += on_both_sides * self.spacing.size(along)
            weights[normal] /= self.spacing.along_dual_edge(normal)
        return weights

    def _add_surface(self, metal: Conductor, weights: Floats) -> None:
        """Metals of one surface impedance share an entry."""
        own = impedance_length(metal, _COMPARED_WAVENUMBERS)
        for other, total in self.surfaces:
            if np.allclose(own, impedance_length(other, _COMPARED_WAVENUMBERS), rtol=_SAME_IMPEDANCE, atol=0):
                total += weights
                return
        self.surfaces.append((metal, weights))
