"""The metal of a cell on the mesh: sheets, lumped parts, vias and the ground."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.materials.conductors import Conductor, impedance_length
from solver.materials.coverage import Coverage
from solver.materials.cuts import Cuts, is_cut
from solver.materials.lumped import Film
from solver.materials.posts import Post
from solver.materials.wedges import EdgeScales, Spacing, Wedges
from unitcells.cell import FREE_SPACE_IMPEDANCE, Ground, Sheet, Via

_ANY_BAND = np.geomspace(1e-3, 20, 5)


def to_nodes(spacing: Spacing, axis: int, density: Floats | float) -> Floats:
    """Integrate a quantity given in cells along the dual edge of each node."""
    low, high = spacing.parts[axis]
    return low * density + np.roll(high * density, 1, axis)


class Metal:
    """Gathers the sheets: free fractions of edges and faces, wall-loss weights and wedge factors."""

    def __init__(self, spacing: Spacing) -> None:
        self.spacing, self.wedges = spacing, Wedges(spacing)
        self.edge, self.gap, self.face = (np.ones((3, *self.wedges.shape)) for _ in range(3))
        self.conductance = np.zeros_like(self.edge)
        self.doubtful = np.zeros((2, *self.edge.shape), bool)
        self.surfaces: list[tuple[Conductor, Floats]] = []

    def add(self, sheet: Sheet, coverage: Coverage, first: int, last: int, tuning: EdgeScales, rim_loss: float) -> None:
        planes, layers = slice(first, last + 1), slice(first, last)
        solid, empty = np.zeros(self.wedges.shape, bool), np.ones(self.wedges.shape, bool)
        body = layers if last > first else planes
        solid[..., body], empty[..., body] = (coverage.face == 0)[..., None], (coverage.face == 1)[..., None]
        if last > first:
            self.wedges.add_solid(solid, empty, tuning)
        else:
            # The current in a resistive film does not crowd, so its magnetic field has no singularity.
            self.wedges.add_flat(solid, empty, tuning if sheet.resistance is None else replace(tuning, magnetic=np.inf))
        for a in (0, 1):
            self.gap[a, ..., planes] = np.where(coverage.edge[a] > 0, coverage.edge[a].clip(0.02), 0)[..., None]
        if sheet.resistance is not None:
            for a in (0, 1):
                width = to_nodes(self.spacing, 1 - a, 1 - coverage.face[..., None]) / self.spacing.size(a)
                film = np.where(coverage.edge[a] == 0, FREE_SPACE_IMPEDANCE / sheet.resistance, 0.0)
                self.conductance[a, ..., first] = film * width[..., first]
            return

        edge = np.ones_like(self.edge)
        edge[2, ..., layers] = ~coverage.node[..., None]
        # A sliver of a face would cut the time step, so it keeps an area in proportion to its longest edge.
        longest = np.max([np.roll(coverage.edge[a], -n, 1 - a) for a in (0, 1) for n in (0, 1)], axis=0)
        free_area = np.where(longest > 0, np.maximum(coverage.face, longest / 4).clip(0.02), 1)
        self.face[2, ..., planes] = free_area[..., None]
        for a in (0, 1):
            edge[a, ..., planes] = coverage.edge[a][..., None]
            self.face[1 - a, ..., layers] = np.where(coverage.edge[a] > 0, coverage.edge[a].clip(0.25), 1)[..., None]
        self.edge = np.minimum(self.edge, edge)
        if np.isfinite(sheet.conductivity):
            weight = self._wall_weight(1 - edge) * self.wedges.crowding
            cut = coverage.rim > 0
            height = to_nodes(self.spacing, 2, 1.0)[..., planes]
            weight[2, ..., planes] = np.where(
                cut[..., None], rim_loss * coverage.rim[..., None] / height, weight[2, ..., planes]
            )
            self._add_surface(sheet, weight)

    def add_cuts(self, cuts: Cuts, coverage: Coverage, first: int, last: int, z: Floats, electric: float) -> None:
        around = slice(first - 1, last + 2)
        lines = np.pad(z, (0, 3), "reflect", reflect_type="odd")[2 * first - 3 : 2 * last + 4]
        gap, face = (values.take(range(first - 1, last + 2), axis=-1, mode="wrap") for values in (self.gap, self.face))
        cuts.correct(gap, face, coverage, lines, electric)
        for values, corrected in ((self.gap, gap), (self.face, face)):
            values[..., around] = corrected[..., : values.shape[-1] - around.start]
        self.doubtful[0, :2, ..., first : last + 1] = is_cut(np.array(coverage.edge))[..., None]
        self.doubtful[1, 2, ..., first : last + 1] = is_cut(coverage.face)[..., None]

    def add_film(self, film: Film) -> None:
        """A film holds the field along it uniform, where the copper's edge would have made it singular."""
        on_film = film.current > 0
        at_ends = on_film ^ np.roll(on_film, 1, film.component)
        for plane in film.planes:
            self.wedges.electric[film.component, ..., plane][on_film] = 1
            self.wedges.electric[2, ..., plane - 1 : plane + 1][at_ends] = 1

    def add_post(self, via: Via, post: Post, first: int, last: int) -> None:
        planes, layers, count = slice(first, last + 1), slice(first, last), last - first
        weight = np.zeros_like(self.edge)
        self.edge[2, ..., layers] *= ~post.solid[..., :count]
        self.face[2, ..., planes] = np.minimum(self.face[2, ..., planes], np.where(post.area < 1, post.area, np.inf))
        for a in (0, 1):
            self.edge[a, ..., planes] *= ~post.buried[a]
            self.gap[a, ..., planes] /= post.factors[a]
            self.face[1 - a, ..., layers] /= post.factors[a][..., :count]
            weight[1 - a, ..., layers] = post.walls[a][..., :count] * self.spacing.size(2)[..., layers]
        if np.isfinite(via.conductivity):
            self._add_surface(via, weight)

    def close(self, ground: Ground | None) -> None:
        """Make the end of the mesh metal: the ground plane, or a wall where the fields have died."""
        self.edge[:2, ..., 0] = 0
        if ground and np.isfinite(ground.conductivity):
            plane = np.zeros_like(self.edge)
            plane[:2, ..., 0] = 1
            weight = self._wall_weight(plane)
            weight[..., :-1] = 0
            self._add_surface(ground, weight)

    def _add_surface(self, metal: Conductor, weight: Floats) -> None:
        """Metals of one surface impedance share an entry."""
        for other, total in self.surfaces:
            if np.allclose(impedance_length(metal, _ANY_BAND), impedance_length(other, _ANY_BAND), rtol=1e-9, atol=0):
                total += weight
                return
        self.surfaces.append((metal, weight))

    def _wall_weight(self, covered: Floats) -> Floats:
        """For each face, the length of metal on its boundary over the length of its dual edge.

        On a wall E = Zs n × H (Leontovich's condition), so Faraday's law round the face gains the term Zs w h, with h
        the integral of H along the dual edge and w this weight.
        """
        weight = np.zeros_like(covered)
        for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            for along, across in ((b, c), (c, b)):
                weight[a] += (covered[along] + np.roll(covered[along], -1, across)) * self.spacing.size(along)
            weight[a] /= to_nodes(self.spacing, a, 1.0)
        return weight
