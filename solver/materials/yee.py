"""The graded Yee mesh and its metal, mapped into the materials of a grid of unit cubes.

The unknowns e are the line integrals of E along the mesh edges. With C the curl on the unit grid, and k the free-space
wavenumber, they obey the wave equation

    (Cᴴ reluctance C - k² permittivity + j k conductance) e = source

This is exactly Yee's scheme on the graded mesh. ``assembly`` says how the materials are found.
"""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Mask
from solver.materials.conductors import Conductor, impedance_length
from solver.materials.gaps import End, Gap
from solver.materials.lumped import MeshedPart
from solver.materials.media import VaryingMedium

Wall = Literal["electric", "magnetic"] | None
"""What stands on the mirror planes of an axis: a PEC wall, a PMC wall, or nothing if the cell is whole."""

_SHARE_ON_MAGNETIC_WALL = 0.5
"""A mirror plane cuts the dual cells of the nodes on it in half."""


@dataclass(frozen=True)
class Yee:
    """The materials, as arrays that are indexed [component, x, y, z] and wrap round.

    Attributes:
        free: Marks the mesh edges that do not lie in metal.
        permittivity: Of the mesh edges; complex where the dielectric is lossy.
        conductance: Of the mesh edges in resistive films, times the impedance of free space.
        reluctance: Of the faces, with perfectly conducting metal.
        surfaces: Each lossy metal, with its wall weight on every face. See ``loaded_reluctance``.
        shear: Where mesh lines bend, the coupling of a horizontal component to the z component in each cell. It is
            indexed [E or B, x or y, ...].
        is_cut: Marks what a metal edge cuts through, which is less accurate. It is indexed [mesh edges or faces,
            component, ...].
        x: The mesh and dual lines of the whole cell along x, with a column for each plane.
        y: The same along y.
        gaps: The layers that plane waves cross on transmission lines.
        parts: The lumped parts.
        walls: For x and for y, the walls between which the cell has been halved.
        varying: The materials that depart from these arrays at other frequencies, or by a magnetic loss.
    """

    free: Mask
    permittivity: np.ndarray
    conductance: Floats
    reluctance: Floats
    surfaces: tuple[tuple[Conductor, Floats], ...]
    shear: Floats
    is_cut: Mask
    x: Floats
    y: Floats
    gaps: tuple[Gap, ...]
    parts: tuple[MeshedPart, ...]
    walls: tuple[Wall, Wall] = (None, None)
    varying: tuple[VaryingMedium, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.free.shape[1:]

    @property
    def ends(self) -> list[End]:
        """The ends of all the gaps, from the front."""
        return [end for gap in self.gaps for end in gap.ends]

    def film(self, number: int) -> Floats:
        """The conductance of every mesh edge if the lumped part of this ``number`` has an admittance of 1."""
        part = self.parts[number]
        conductance = np.zeros(self.free.shape)
        conductance[part.component][..., part.planes] = part.conductance[..., None] / len(part.planes)
        return conductance * self.free

    def loaded_reluctance(self, wavenumber: float) -> np.ndarray:
        """The reluctance with the surface impedance of the metals.

        It is 1 / (1/reluctance + Σ w ℓ), where a metal has the wall weight w and the impedance length ℓ.
        """
        loaded = self.reluctance.astype(complex, order="C").ravel()
        if self.surfaces:
            faces = np.flatnonzero(np.any([weight != 0 for _, weight in self.surfaces], axis=0))
            k = np.array(wavenumber)
            added = sum(weight.ravel()[faces] * impedance_length(metal, k) for metal, weight in self.surfaces)
            loaded[faces] /= 1 + loaded[faces] * added
        return loaded.reshape(self.reluctance.shape)

    def stepped_variants(self, k: Floats) -> list["Yee"]:
        """The meshes that Meep steps for a band with these wavenumbers: this one, or a faster and a slower one."""
        extremes = [medium.law.extremes(k) for medium in self.varying]
        if not np.any(extremes):
            return [self]
        variants = []
        for changes in zip(*extremes, strict=True):
            arrays = [self.permittivity, self.reluctance]
            for medium, change in zip(self.varying, changes, strict=True):
                arrays[medium.law.is_magnetic] = arrays[medium.law.is_magnetic] + change * medium.weights
            variants.append(replace(self, permittivity=arrays[0], reluctance=arrays[1]))
        return variants

    def shear_term(self, magnetic: bool, by_layer: Floats | float = 1.0) -> sparse.csr_matrix | None:
        """What bent mesh lines add to the permittivity, or to the reluctance if ``magnetic``. Meep steps without it."""
        weights = self.shear[int(magnetic)] * by_layer
        if not weights.any():
            return None
        coupling = sparse.csr_matrix((self.free.size, self.free.size))
        for component in (0, 1):
            cells = np.flatnonzero(weights[component])
            horizontal = self._mean_over_cells(cells, component, on_faces=magnetic)
            vertical = self._mean_over_cells(cells, 2, on_faces=magnetic)
            coupling += horizontal.T @ sparse.diags(weights[component].ravel()[cells]) @ vertical
        return coupling + coupling.T

    def halved(self, axis: int, wall: Wall) -> "Yee":
        """The half between the two mirror planes of ``axis``, closed by electric or magnetic walls."""
        if wall is None:
            return self
        on_nodes, in_cells = _shares_in_half(self.shape[axis] // 2, wall)
        kept = range(len(on_nodes))
        # Along this axis, the mesh edges that run along it lie in the cells, and the faces normal to it on the nodes.
        other_axes = [other for other in range(3) if other != axis]
        on_nodes = np.expand_dims(on_nodes, other_axes)
        in_cells = np.expand_dims(in_cells, other_axes)
        edge_shares = np.array([in_cells if component == axis else on_nodes for component in range(3)])
        face_shares = np.array([on_nodes if component == axis else in_cells for component in range(3)])

        parts = []
        for part in self.parts:
            shares = edge_shares[part.component, ..., 0]
            conductance = part.conductance.take(kept, axis) * shares
            current = part.current.take(kept, axis) * shares
            parts.append(replace(part, conductance=conductance, current=current))

        # A wall weight adds to the inverse of the reluctance, so it is divided by the share of its face.
        array_axis = axis - 3
        divisors = np.maximum(face_shares, _SHARE_ON_MAGNETIC_WALL)
        surfaces = [(metal, weight.take(kept, array_axis) / divisors) for metal, weight in self.surfaces]
        varying = []
        for medium in self.varying:
            shares = face_shares if medium.law.is_magnetic else edge_shares
            varying.append(replace(medium, weights=medium.weights.take(kept, array_axis) * shares))
        return replace(
            self,
            varying=tuple(varying),
            free=self.free.take(kept, array_axis) & (edge_shares > 0),
            permittivity=self.permittivity.take(kept, array_axis) * edge_shares,
            conductance=self.conductance.take(kept, array_axis) * edge_shares,
            reluctance=self.reluctance.take(kept, array_axis) * face_shares,
            surfaces=tuple(surfaces),
            shear=self.shear.take(kept, array_axis) * in_cells,
            is_cut=self.is_cut.take(kept, array_axis),
            parts=tuple(parts),
            walls=(wall, self.walls[1]) if axis == 0 else (self.walls[0], wall),
        )

    def unfolded(self, fields: np.ndarray, axis: int) -> np.ndarray:
        """Electric ``fields`` [..., component, x, y, z] with their image in the walls of ``axis``, if it has any."""
        if self.walls[axis] is None:
            return fields
        is_magnetic = self.walls[axis] == "magnetic"
        cells = self.shape[axis] - 1 if is_magnetic else self.shape[axis]
        indices = np.arange(cells)
        image_cells = indices[::-1]
        # On an electric wall the last node wraps round to node 0, where the tangential field is zero too.
        image_nodes = (cells - indices) % self.shape[axis]

        shape = list(fields.shape)
        shape[axis - 3] = 2 * cells
        whole = np.empty(shape, fields.dtype)
        for component in range(3):
            is_normal = component == axis
            is_odd = is_normal if is_magnetic else not is_normal
            half, own = (np.moveaxis(array[..., component, :, :, :], axis - 3, 0) for array in (fields, whole))
            own[:cells] = half[:cells]
            for place, source in enumerate(image_cells if is_normal else image_nodes, cells):
                np.multiply(half[source], -1 if is_odd else 1, out=own[place])
        return whole

    def _mean_over_cells(self, cells: np.ndarray, component: int, on_faces: bool) -> sparse.csr_matrix:
        """The matrix that averages one ``component`` over the two faces, or the four mesh edges, of each cell."""
        steps = []
        for axis in range(3):
            has_both_sides = axis == component if on_faces else axis != component
            steps.append((0, 1) if has_both_sides else (0,))
        offsets = np.array(list(product(*steps)))

        cell_indices = np.array(np.unravel_index(cells, self.shape))
        indices = cell_indices[:, :, None] + offsets.T[:, None, :]  # [axis, cell, offset]
        in_component = np.ravel_multi_index(tuple(indices), self.shape, mode="wrap").ravel()
        columns = component * math.prod(self.shape) + in_component
        row_starts = np.arange(len(cells) + 1) * len(offsets)
        entries = np.full(len(columns), 1 / len(offsets))
        return sparse.csr_matrix((entries, columns, row_starts), shape=(len(cells), self.free.size))


def _shares_in_half(cells: int, wall: Wall) -> tuple[Floats, Floats]:
    """The share of each node's dual cell, and of each cell, that is kept between two walls so many ``cells`` apart."""
    if wall == "magnetic":
        # The nodes on both walls are kept. The cell that would wrap round from the last to the first is left empty.
        on_nodes, in_cells = np.ones(cells + 1), np.ones(cells + 1)
        on_nodes[[0, -1]] = _SHARE_ON_MAGNETIC_WALL
        in_cells[-1] = 0.0
    else:
        # Node 0 stands for both walls, and has no tangential E.
        on_nodes, in_cells = np.ones(cells), np.ones(cells)
        on_nodes[0] = 0.0
    return on_nodes, in_cells
