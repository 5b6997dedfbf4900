"""From a mesh and its cell to the materials on the unit grid."""

from dataclasses import replace
from itertools import product

import numpy as np

from solver.arrays import Floats
from solver.materials.calibration import Edge, tune_cuts, tune_wedges
from solver.materials.conductors import impedance_length
from solver.materials.coverage import cover
from solver.materials.cuts import Cuts
from solver.materials.gaps import find_gaps
from solver.materials.lumped import Film, lay_films
from solver.materials.metal import Metal, to_nodes
from solver.materials.posts import lay_post
from solver.materials.wedges import EdgeScales, Spacing
from solver.materials.yee import Yee
from solver.mesh.lines import Features, Mesh
from unitcells.shapes.geometry import centred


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
    media = np.ones((shape[2], 2), complex)
    for start, layer in cell.dielectrics:
        media[(z[1::2] > start) & (z[1::2] < start + layer.thickness)] = layer.permittivity, layer.normal_permittivity
    # To the field at an edge, a uniaxial layer is as dense as the mean of its permittivities.
    medium = np.sqrt(media.real.prod(axis=1))

    sizes = [spacing.size(a) for a in range(3)]
    permittivity, reluctance = np.zeros((3, *shape), complex), np.zeros((3, *shape))
    for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        for s, t in product((0, 1), repeat=2):
            permittivity[a] += np.roll(
                media[:, a // 2] * (spacing.parts[b][s] * spacing.parts[c][t] / sizes[a]), (s, t), (b, c)
            )
        reluctance[a] = to_nodes(spacing, a, 1 / (sizes[b] * sizes[c]))

    metal = Metal(spacing)
    films: list[Film] = []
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
            (medium[first - 1], medium[first : max(last, first + 1)].mean(), medium[last]),
            complex(impedance_length(sheet, np.array(wavenumber))),
        ).canonical()
        tuning = tune_wedges(edge) if any(map(len, features.keys)) else EdgeScales()
        coverage = cover(sheet.metal, cell.period, features.loose, *lines)
        if features.is_cut:
            cuts = Cuts(sheet, cell.period, features.loose, x[:, first], y[:, first])
            rim = tune_cuts(replace(edge, across=cuts.size).canonical())
            metal.add(sheet, coverage, first, last, tuning, rim.loss)
            metal.add_cuts(cuts, coverage, first, last, z, rim.electric)
        else:
            metal.add(sheet, coverage, first, last, tuning, 1.0)
        # A part lies on the laminate, or on both faces of copper that is buried in it.
        planes = sorted({"front": {last}, "back": {first}, "both": {first, last}}[sheet.grows])
        for film in lay_films(sheet, cell, coverage, x[:, first], y[:, first], planes):
            films.append(film)
            metal.add_film(film)
    for via, step in product(cell.vias, cell.copies):
        first, last = (int(np.abs(z[::2] - depth).argmin()) for depth in cell.via_span(via))
        lines = x[:, first : last + 1], y[:, first : last + 1]
        metal.add_post(via, lay_post(np.add(via.at, step), via.diameter / 2, cell.period, *lines), first, last)
    metal.close(None if mesh.depth.back else cell.ground)

    return Yee(
        metal.edge > 0,
        permittivity * metal.wedges.electric / np.where(metal.gap > 0, metal.gap, 1),
        metal.conductance,
        reluctance * metal.wedges.magnetic / metal.face,
        tuple(metal.surfaces),
        _shear(mesh, level, media[:, 0].real, sizes),
        metal.doubtful,
        *mesh.across(level, z[::2]),
        find_gaps(mesh, z, media),
        tuple(films),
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
