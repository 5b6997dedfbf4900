"""From a mesh and its cell to the materials on the unit grid."""

from dataclasses import replace
from itertools import product

import numpy as np

from solver.arrays import Floats
from solver.materials.calibration import Edge, tune_cuts, tune_wedges
from solver.materials.conductors import impedance_length
from solver.materials.coverage import Coverage, cover
from solver.materials.cuts import Cuts, is_cut
from solver.materials.gaps import find_gaps
from solver.materials.wedges import Spacing, Tuning, Wedges
from solver.materials.yee import Yee
from solver.mesh.lines import Features, Mesh
from unitcells.cell import FREE_SPACE_IMPEDANCE, Ground, Sheet
from unitcells.geometry import centred

_ANY_BAND = np.geomspace(1e-3, 20, 5)


def assemble(mesh: Mesh, level: int, wavenumber: float) -> Yee:
    """The materials of the whole cell at one ``level`` of refinement, near ``wavenumber``.

    These are the constitutive matrices of the finite integration technique (Weiland), which is Yee's scheme on any
    rectangular mesh. For an edge of length l whose dual face has the area Ã, and a face of area A whose dual edge has
    the length l̃:

        permittivity = εr (1 - j tan δ) Ã / l        reluctance = l̃ / A

    Metal that covers part of an edge or a face takes that part out of l or A (Dey and Mittra's conformal cells), and
    ``wedges`` scales both beside straight copper edges.
    """
    cell = mesh.cell
    x, y, z = mesh.points(level)
    shape = (len(x) // 2, len(y) // 2, len(z) // 2)
    spacing = _spacing(x, y, z, shape)
    medium = np.ones(shape[2], complex)
    for start, layer in cell.dielectrics:
        medium[(z[1::2] > start) & (z[1::2] < start + layer.thickness)] = layer.permittivity

    sizes = [spacing.size(a) for a in range(3)]
    permittivity, reluctance = np.zeros((3, *shape), complex), np.zeros((3, *shape))
    for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        for s, t in product((0, 1), repeat=2):
            permittivity[a] += np.roll(medium * (spacing.parts[b][s] * spacing.parts[c][t] / sizes[a]), (s, t), (b, c))
        reluctance[a] = _to_nodes(spacing, a, 1 / (sizes[b] * sizes[c]))

    metal = _Metal(spacing)
    for (plane, sheet), features in zip(cell.sheets, mesh.features, strict=True):
        first, last = mesh.planes(level, plane, sheet)
        lines = x[::2, first], y[::2, first]
        heights = np.diff(z[::2])
        edge = Edge(
            _size_at_edges(features, lines, cell.period) or features.size / level,
            heights[first - 1],
            heights[last],
            z[2 * last] - z[2 * first],
            last - first,
            (medium[first - 1].real, medium[first : max(last, first + 1)].real.mean(), medium[last].real),
            complex(impedance_length(sheet, np.array(wavenumber))),
        ).canonical()
        tuning = tune_wedges(edge) if any(map(len, features.keys)) else Tuning()
        coverage = cover(sheet.metal, cell.period, features.loose, *lines)
        if features.is_cut:
            cuts = Cuts(sheet, cell.period, features.loose, x[:, first], y[:, first])
            rim = tune_cuts(replace(edge, across=cuts.size).canonical())
            metal.add(sheet, coverage, first, last, tuning, rim.loss)
            metal.add_cuts(cuts, coverage, first, last, z, rim.electric)
        else:
            metal.add(sheet, coverage, first, last, tuning, 1.0)
    metal.close(None if mesh.depth.back else cell.ground)

    return Yee(
        metal.edge > 0,
        permittivity * metal.wedges.electric / np.where(metal.gap > 0, metal.gap, 1),
        metal.conductance,
        reluctance * metal.wedges.magnetic / metal.face,
        tuple(metal.surfaces),
        _shear(mesh, level, medium.real, sizes),
        metal.doubtful,
        *mesh.across(level, z[::2]),
        find_gaps(mesh, z, medium),
    )


def _spacing(x: Floats, y: Floats, z: Floats, shape: tuple[int, int, int]) -> Spacing:
    parts = []
    for axis, halves in enumerate((np.diff(x, axis=0)[:, None, :], np.diff(y, axis=0)[None], np.diff(z)[None, None])):
        low, high = (halves.take(range(first, halves.shape[axis], 2), axis) for first in (0, 1))
        parts.append((np.broadcast_to(low, shape), np.broadcast_to(high, shape)))
    return Spacing(tuple(parts))


def _shear(mesh: Mesh, level: int, medium: Floats, size: list[Floats]) -> Floats:
    """The cross terms that bent mesh lines add to the stored energy, [E or B, x or y, ...], in each cell.

    Where a line has the slope s = ∂x/∂z, the unknown along it is Ez + s Ex, and that through the tilted face is
    Bx - s Bz. Putting these into ∫ εr |E|² dV and ∫ |B|² dV gives, to first order in s and with Δy the size along y,

        -2 εr s Δy Re(ex* ez)        +2 (s / Δy) Re(bx* bz)

    with e the integrals along its edges and b the fluxes through its faces. Lines that bend along y are alike.
    """
    z = mesh.depth.points(level)[::2]
    x, y = (np.diff(points[1::2]).round(10) / np.diff(z) for points in mesh.across(level, z))
    slopes = x[:, None, :], y[None]
    return np.array([[-medium * slopes[a] * size[1 - a] for a in (0, 1)], [slopes[a] / size[1 - a] for a in (0, 1)]])


def _size_at_edges(features: Features, lines: tuple[Floats, Floats], period: tuple[float, float]) -> float:
    """The geometric mean size of the cells beside a sheet's straight edges; 0 if it has none."""
    sizes = []
    for keys, axis, length in zip(features.keys, lines, period, strict=True):
        for key in keys:
            i = np.abs(centred(axis[:-1] - key, length)).argmin()
            sizes += np.diff(axis)[[i - 1, i]].tolist()
    return float(np.exp(np.mean(np.log(sizes)))) if sizes else 0.0


def _to_nodes(spacing: Spacing, axis: int, density: Floats | float) -> Floats:
    """Integrate a quantity given in cells along the dual edge of each node."""
    low, high = spacing.parts[axis]
    return low * density + np.roll(high * density, 1, axis)


class _Metal:
    """Gathers the sheets: free fractions of edges and faces, wall-loss weights and wedge factors."""

    def __init__(self, spacing: Spacing) -> None:
        self.spacing, self.wedges = spacing, Wedges(spacing)
        self.edge, self.gap, self.face = (np.ones((3, *self.wedges.shape)) for _ in range(3))
        self.conductance = np.zeros_like(self.edge)
        self.doubtful = np.zeros((2, *self.edge.shape), bool)
        self.surfaces: list[tuple[Sheet | Ground, Floats]] = []

    def add(self, sheet: Sheet, coverage: Coverage, first: int, last: int, tuning: Tuning, rim_loss: float) -> None:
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
                width = _to_nodes(self.spacing, 1 - a, 1 - coverage.face[..., None]) / self.spacing.size(a)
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
            height = _to_nodes(self.spacing, 2, 1.0)[..., planes]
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

    def close(self, ground: Ground | None) -> None:
        """Make the end of the mesh metal: the ground plane, or a wall where the fields have died."""
        self.edge[:2, ..., 0] = 0
        if ground and np.isfinite(ground.conductivity):
            plane = np.zeros_like(self.edge)
            plane[:2, ..., 0] = 1
            weight = self._wall_weight(plane)
            weight[..., :-1] = 0
            self._add_surface(ground, weight)

    def _add_surface(self, metal: Sheet | Ground, weight: Floats) -> None:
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
            weight[a] /= _to_nodes(self.spacing, a, 1.0)
        return weight
