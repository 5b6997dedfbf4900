"""The graded mesh and its metal, folded into the materials of a grid of unit cubes.

The unknowns are line integrals of E along mesh edges. With C the curl on the unit grid, they obey
``(Cᴴ reluctance C - k² permittivity + j k conductance) e = source``, for the free-space wavenumber k: exactly Yee's
scheme on the graded mesh.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce
from operator import matmul
from typing import Literal

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Mask
from solver.materials.conductors import impedance_length
from unitcells.cell import Ground, Sheet

Wall = Literal["electric", "magnetic"] | None


@dataclass(frozen=True)
class Port:
    """A plane of nodes outside the board. ``step`` and ``reach`` are the next cell out and the dual part of it."""

    index: int
    outward: int
    x: Floats
    y: Floats
    step: float
    reach: float


@dataclass(frozen=True)
class Yee:
    """Arrays indexed [component, x, y, z] that wrap round. Edges that are not ``free`` lie in metal.

    ``permittivity`` is complex, and ``conductance`` is that of resistive films. The permeability of a face is
    ``1 / reluctance`` plus, for each entry of ``surfaces``, the weight times that metal's impedance length.
    Where mesh lines bend, ``shear`` [E or B, x or y, ...] couples that component to the z component in each cell.
    """

    free: Mask
    permittivity: np.ndarray
    conductance: Floats
    reluctance: Floats
    surfaces: tuple[tuple[Sheet | Ground, Floats], ...]
    shear: Floats
    ports: tuple[Port, ...]
    walls: tuple[Wall, Wall] = (None, None)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.free.shape[1:]

    def loaded_reluctance(self, wavenumber: float) -> np.ndarray:
        """1 / (1/reluctance + Σ w ℓ), over the metals with wall weight w and impedance length ℓ."""
        added = sum(weight * impedance_length(metal, np.array(wavenumber)) for metal, weight in self.surfaces)
        return self.reluctance / (1 + self.reluctance * added) + 0j

    def curl(self, phases: tuple[complex, complex]) -> sparse.csr_matrix:
        """From all edges to all faces, for fields that gain ``phases`` across the cell along x and y."""
        dx, dy, dz = self._differences(phases)
        return sparse.bmat([[None, -dz, dy], [dz, None, -dx], [-dy, dx, None]], "csr")

    def shear_terms(self, phases: tuple[complex, complex]) -> tuple[sparse.csr_matrix, sparse.csr_matrix] | None:
        """What bent mesh lines add to the permittivity and the reluctance. Meep steps without them."""
        if not self.shear.any():
            return None
        x, y, z = (sparse.identity(d.shape[0], format="csr") + d / 2 for d in self._differences(phases))
        terms = []
        for weights, means in zip(self.shear, (((y, z), (x, z), (x, y)), ((x,), (y,), (z,))), strict=True):
            blocks: list[list[sparse.csr_matrix | None]] = [[None] * 3 for _ in range(3)]
            for a in (0, 1):
                cells = np.flatnonzero(weights[a])
                lateral, normal = (reduce(matmul, means[n][1:], means[n][0][cells]) for n in (a, 2))
                coupling = lateral.getH() @ normal.multiply(weights[a].ravel()[cells, None])
                blocks[a][2], blocks[2][a] = coupling, coupling.getH()
            terms.append(sparse.bmat(blocks, "csr"))
        return terms[0], terms[1]

    def _differences(self, phases: tuple[complex, complex]) -> list[sparse.csr_matrix]:
        """Along each axis, the next node less this one; past the last comes the first, times the axis's phase."""
        numbers = np.arange(math.prod(self.shape), dtype=np.int32).reshape(self.shape)
        differences = []
        for axis, phase in enumerate((*phases, 1.0)):
            weights = np.ones((*self.shape, 2), np.result_type(phase))
            weights[..., 0] = -1
            np.moveaxis(weights, axis, 0)[-1, ..., 1] = phase
            columns = np.stack([numbers, np.roll(numbers, -1, axis)], axis=-1)
            rows = np.arange(0, columns.size + 1, 2, dtype=np.int32)
            differences.append(sparse.csr_matrix((weights.ravel(), columns.ravel(), rows), (numbers.size,) * 2))
            differences[-1].sum_duplicates()  # along an axis of one cell
        return differences

    def halved(self, axis: int, wall: Wall) -> "Yee":
        """The half between the two mirror planes of ``axis``, closed by electric or magnetic walls."""
        if wall is None:
            return self
        n = self.shape[axis] // 2
        count = n + 1 if wall == "magnetic" else n
        on_nodes, in_cells = np.ones(count), np.ones(count)
        if wall == "magnetic":
            on_nodes[[0, -1]], in_cells[-1] = 0.5, 0.0
        else:
            on_nodes[0] = 0.0
        layout = [3, 1, 1, 1]
        layout[axis + 1] = count
        edges = np.array([in_cells if a == axis else on_nodes for a in range(3)]).reshape(layout)
        faces = np.array([on_nodes if a == axis else in_cells for a in range(3)]).reshape(layout)

        def cut(values: np.ndarray) -> np.ndarray:
            return values.take(range(count), axis + 1)

        return replace(
            self,
            free=cut(self.free) & (edges > 0),
            permittivity=cut(self.permittivity) * edges,
            conductance=cut(self.conductance) * edges,
            reluctance=cut(self.reluctance) * faces,
            surfaces=tuple((metal, cut(weight) / np.maximum(faces, 0.5)) for metal, weight in self.surfaces),
            shear=self.shear.take(range(count), axis + 2) * in_cells.reshape(layout[1:]),
            walls=(wall, self.walls[1]) if axis == 0 else (self.walls[0], wall),
        )
