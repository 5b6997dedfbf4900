"""From a graded mesh and its cell to the materials on Meep's grid of unit cubes.

A change of coordinates is equivalent to a change of ε and μ (transformation optics), so the true sizes of the cells can
be put into the materials. The results are the constitutive matrices of the finite integration technique (Weiland),
which is Yee's scheme on any rectangular mesh. For a mesh edge of length l whose dual face has the area Ã, and a face of
area A whose dual edge has the length l̃:

    permittivity = εr (1 - j tan δ) Ã / l        reluctance = l̃ / (μr A)

Metal that covers part of a mesh edge or a face takes that part out of l or A (``metal``), and both are corrected for
the singular field at its edges (``wedges``, ``cut_cells`` and ``thin_wire``).
"""

from itertools import product

import numpy as np

from solver.arrays import Complexes, Floats, Mask
from solver.materials.calibration import MeshedEdge, aligned_edge_scales, cut_edge_scales
from solver.materials.conductors import impedance_length
from solver.materials.coverage import metal_coverage
from solver.materials.cut_cells import CutCells
from solver.materials.gaps import find_gaps
from solver.materials.lumped import MeshedPart, mesh_parts
from solver.materials.media import Law, VaryingMedium, layers_on_mesh, reluctivity_on_mesh, varying_laws
from solver.materials.metal import MeshedMetal
from solver.materials.spacing import CYCLIC_AXES, Spacing
from solver.materials.thin_wire import thin_wire
from solver.materials.wedges import EdgeScales
from solver.materials.yee import Yee
from solver.mesh.features import SheetFeatures
from solver.mesh.grading import nearest_line
from solver.mesh.lines import Mesh
from unitcells.cell import Sheet, Via
from unitcells.shapes.geometry import Period, centred

_STRAIGHT_DECIMALS = 10
"""A mesh line's sideways step is rounded to this many decimals of a mm, so that a straight line has no slope at all."""


def assemble(mesh: Mesh, level: int, wavenumber: float) -> Yee:
    """The materials of the whole cell at one ``level`` of refinement, with losses calibrated at ``wavenumber``."""
    cell = mesh.cell
    assembly = _Assembly(mesh, level, wavenumber)
    for (plane, sheet), features in zip(cell.sheets, mesh.features, strict=True):
        assembly.add_sheet(plane, sheet, features)
    for via in cell.vias:
        assembly.add_via(via)
    reaches_ground = mesh.depth.back is None
    assembly.metal.add_end_wall(cell.ground if reaches_ground else None)
    return assembly.yee()


class _Assembly:
    """One level of the mesh, while its metal is being added. ``x``, ``y`` and ``z`` are those of ``Mesh.points``."""

    def __init__(self, mesh: Mesh, level: int, wavenumber: float) -> None:
        self.mesh = mesh
        self.level = level
        self.wavenumber = wavenumber
        self.x, self.y, self.z = mesh.points(level)
        self.spacing = Spacing.of_points(self.x, self.y, self.z)
        self.layers = layers_on_mesh(mesh.cell, self.z)
        self.media = np.array([(layer.permittivity, layer.normal_permittivity) for layer in self.layers])
        """The relative permittivities, indexed [layer of cells, in the plane or normal to it]."""
        self.metal = MeshedMetal(self.spacing)
        self.parts: list[MeshedPart] = []

    def add_sheet(self, plane: float, sheet: Sheet, features: SheetFeatures) -> None:
        cell = self.mesh.cell
        first, last = self.mesh.planes(self.level, plane, sheet)
        x, y = self.x[:, first], self.y[:, first]
        coverage = metal_coverage(sheet.metal, cell.period, features.cut_edges, x[::2], y[::2])

        aligned_size = _size_at_aligned_edges(features, (x[::2], y[::2]), cell.period)
        scales = EdgeScales()
        if aligned_size is not None:
            scales = aligned_edge_scales(self._meshed_edge(sheet, first, last, aligned_size))

        if features.is_cut:
            cut_cells = CutCells(sheet, cell.period, features.cut_edges, x, y)
            cut_scales = cut_edge_scales(self._meshed_edge(sheet, first, last, cut_cells.size))
            self.metal.add_sheet(sheet, coverage, first, last, scales, cut_scales.loss)
            self.metal.add_cut_cells(cut_cells, coverage, first, last, self.z, cut_scales.electric)
        else:
            self.metal.add_sheet(sheet, coverage, first, last, scales)

        for part in mesh_parts(sheet, cell, coverage, x, y, _planes_of_parts(sheet, first, last)):
            self.parts.append(part)
            self.metal.add_part(part)

    def add_via(self, via: Via) -> None:
        cell = self.mesh.cell
        front, back = cell.via_span(via)
        first, last = nearest_line(self.z, front), nearest_line(self.z, back)
        x, y = self.x[:, first : last + 1], self.y[:, first : last + 1]
        for copy in cell.copies:
            wire = thin_wire(np.add(via.at, copy), via.diameter / 2, cell.period, x, y)
            self.metal.add_via(via, wire, first, last)

    def yee(self) -> Yee:
        metal = self.metal
        x, y = self.mesh.lateral_points(self.level, self.z[::2])
        reluctivities = np.array([reluctivity_on_mesh(layer) for layer in self.layers])
        return Yee(
            free=metal.is_free,
            permittivity=self._electric(self.media),
            conductance=metal.conductance,
            reluctance=self._magnetic(reluctivities),
            surfaces=tuple(metal.surfaces),
            shear=_shear(x, y, self.z, self.spacing, self.media, reluctivities),
            is_cut=metal.is_cut,
            x=x,
            y=y,
            gaps=find_gaps(self.mesh, self.z, self.layers),
            parts=tuple(self.parts),
            varying=tuple(self._varying(law, layers) for law, layers in varying_laws(self.layers).items()),
        )

    def _electric(self, media: Complexes) -> Complexes:
        lengths = np.where(self.metal.lengths > 0, self.metal.lengths, 1)
        return _permittivity(self.spacing, media) * self.metal.wedges.electric / lengths

    def _magnetic(self, reluctivities: Floats) -> Floats:
        return _reluctance(self.spacing, reluctivities) * self.metal.wedges.magnetic / self.metal.areas

    def _varying(self, law: Law, layers: Mask) -> VaryingMedium:
        if law.is_magnetic:
            return VaryingMedium(law, self._magnetic(layers.astype(float)), layers)
        return VaryingMedium(law, self._electric(self.media * layers[:, None] / law.on_mesh).real, layers)

    def _meshed_edge(self, sheet: Sheet, first: int, last: int, across: float) -> MeshedEdge:
        """The surroundings of a sheet's edges, on cells that are so wide ``across`` them."""
        planes = self.z[::2]
        # To the field at an edge, a uniaxial layer is as dense as the geometric mean of its permittivities.
        permittivity = np.sqrt(self.media.real.prod(axis=1))
        beside = permittivity[first : max(last, first + 1)].mean()
        return MeshedEdge(
            across=across,
            front=planes[first] - planes[first - 1],
            back=planes[last + 1] - planes[last],
            thickness=planes[last] - planes[first],
            layers=last - first,
            media=(permittivity[first - 1], beside, permittivity[last]),
            impedance_length=complex(impedance_length(sheet, np.array(self.wavenumber))),
        )


def _permittivity(spacing: Spacing, media: Complexes) -> Complexes:
    """εr Ã / l for each mesh edge. Its dual face has a quarter in each of the four cells round it."""
    in_plane, normal = media.T
    permittivity = np.zeros((3, *spacing.shape), complex)
    for along, b, c in CYCLIC_AXES:
        medium = normal if along == 2 else in_plane
        length = spacing.size(along)
        for b_half, c_half in product((0, 1), (0, 1)):
            quarter_area = spacing.halves[b][b_half] * spacing.halves[c][c_half]
            # The upper half of a cell belongs to the next node.
            permittivity[along] += np.roll(medium * (quarter_area / length), (b_half, c_half), axis=(b, c))
    return permittivity


def _reluctance(spacing: Spacing, reluctivities: Floats) -> Floats:
    """l̃ / (μr A) for each face, from 1/μr in each layer of cells."""
    reluctance = np.zeros((3, *spacing.shape))
    for normal, b, c in CYCLIC_AXES:
        area = spacing.size(b) * spacing.size(c)
        reluctance[normal] = spacing.along_dual_edge(normal, reluctivities / area)
    return reluctance


def _shear(x: Floats, y: Floats, z: Floats, spacing: Spacing, media: Complexes, reluctivities: Floats) -> Floats:
    """The cross terms that bent mesh lines add to the stored energy, [E or B, x or y, ...], in each cell.

    ``x`` and ``y`` have a column for each plane. Where a line has the slope s = ∂x/∂z, the unknown along it is
    Ez + s Ex, and that through the sloping face is Bx - s Bz. Putting these into ∫ εr |E|² dV and ∫ |B|² dV gives, to
    first order in s and with Δy the size along y,

        -2 εr s Δy Re(ex* ez)        +2 (s / Δy) Re(bx* bz)

    with e the integrals along its mesh edges and b the fluxes through its faces. Lines that bend along y are alike.
    """
    heights = np.diff(z[::2])
    in_plane_permittivity = media[:, 0].real
    electric, magnetic = [], []
    for axis, points in enumerate((x, y)):
        sideways_steps = np.diff(points[1::2]).round(_STRAIGHT_DECIMALS)
        slope = np.expand_dims(sideways_steps / heights, 1 - axis)
        width = spacing.size(1 - axis)
        electric.append(-in_plane_permittivity * slope * width)
        magnetic.append(reluctivities * slope / width)
    return np.array([electric, magnetic])


def _size_at_aligned_edges(features: SheetFeatures, mesh_lines: tuple[Floats, Floats], period: Period) -> float | None:
    """The geometric mean size of the cells beside a sheet's aligned edges, if it has any."""
    sizes = []
    for axis, lines in enumerate(mesh_lines):
        cell_sizes = np.diff(lines)
        for position in features.lines[axis]:
            line = np.abs(centred(lines[:-1] - position, period[axis])).argmin()
            sizes += [cell_sizes[line - 1], cell_sizes[line]]
    return float(np.exp(np.mean(np.log(sizes)))) if sizes else None


def _planes_of_parts(sheet: Sheet, first: int, last: int) -> list[int]:
    """A part lies on the laminate, or on both faces of copper that is buried in it."""
    if sheet.grows == "front":
        return [last]
    if sheet.grows == "back":
        return [first]
    return sorted({first, last})
