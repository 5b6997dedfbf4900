"""The graded mesh and its metal, folded into the materials of a grid of unit cubes.

The unknowns are line integrals of E along mesh edges. With C the curl on the unit grid, they obey
``(Cᴴ reluctance C - k² permittivity + j k conductance) e = source``, for the free-space wavenumber k: exactly Yee's
scheme on the graded mesh.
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
from solver.materials.lumped import Film

Wall = Literal["electric", "magnetic"] | None


@dataclass(frozen=True)
class Yee:
    """Arrays indexed [component, x, y, z] that wrap round. Edges that are not ``free`` lie in metal.

    ``permittivity`` is complex, and ``conductance`` is that of resistive films. The permeability of a face is
    ``1 / reluctance`` plus, for each entry of ``surfaces``, the weight times that metal's impedance length.
    Where mesh lines bend, ``shear`` [E or B, x or y, ...] couples that component to the z component in each cell.
    ``doubtful`` [edges or faces, component, ...] marks those that slanted metal cuts.
    ``x`` and ``y`` are the whole cell's mesh and dual lines, with a column for each plane.
    """

    free: Mask
    permittivity: np.ndarray
    conductance: Floats
    reluctance: Floats
    surfaces: tuple[tuple[Conductor, Floats], ...]
    shear: Floats
    doubtful: Mask
    x: Floats
    y: Floats
    gaps: tuple[Gap, ...]
    parts: tuple[Film, ...]
    walls: tuple[Wall, Wall] = (None, None)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.free.shape[1:]

    @property
    def ends(self) -> list[End]:
        return [end for gap in self.gaps for end in gap.ends]

    def film(self, number: int) -> Floats:
        """The conductance of a lumped part whose admittance is 1."""
        part, conductance = self.parts[number], np.zeros(self.free.shape)
        conductance[part.component][..., part.planes] = part.conductance[..., None] / len(part.planes)
        return conductance * self.free

    def loaded_reluctance(self, wavenumber: float) -> np.ndarray:
        """1 / (1/reluctance + Σ w ℓ), over the metals with wall weight w and impedance length ℓ."""
        added = sum(weight * impedance_length(metal, np.array(wavenumber)) for metal, weight in self.surfaces)
        return self.reluctance / (1 + self.reluctance * added) + 0j

    def shear_term(self, magnetic: bool) -> sparse.csr_matrix | None:
        """What bent mesh lines add to the permittivity or to the reluctance. Meep steps without it."""
        weights = self.shear[int(magnetic)]
        if not weights.any():
            return None
        count = math.prod(self.shape)

        def mean(component: int, cells: np.ndarray) -> sparse.csr_matrix:
            """Over each cell's two faces, or its four edges, of that component."""
            axes = [axis for axis in range(3) if (axis == component) == magnetic]
            steps = [
                [dict(zip(axes, own, strict=True)).get(axis, 0) for axis in range(3)]
                for own in product((0, 1), repeat=len(axes))
            ]
            corners = np.array(np.unravel_index(cells, self.shape))[..., None] + np.array(steps).T[:, None]
            columns = component * count + np.ravel_multi_index(tuple(corners), self.shape, mode="wrap").ravel()
            starts = np.arange(len(cells) + 1) * len(steps)
            return sparse.csr_matrix((np.full(len(columns), 1 / len(steps)), columns, starts), (len(cells), 3 * count))

        coupling = sparse.csr_matrix((3 * count, 3 * count))
        for a in (0, 1):
            cells = np.flatnonzero(weights[a])
            coupling += mean(a, cells).T @ sparse.diags(weights[a].ravel()[cells]) @ mean(2, cells)
        return coupling + coupling.T

    def unfolded(self, fields: np.ndarray, axis: int) -> np.ndarray:
        """``fields`` [..., component, x, y, z] with their mirror image in the walls of ``axis``, if it has any."""
        if self.walls[axis] is None:
            return fields
        is_magnetic, parts = self.walls[axis] == "magnetic", []
        n = self.shape[axis] - 1 if is_magnetic else self.shape[axis]
        for a, field in enumerate(np.moveaxis(fields, -4, 0)):
            # On an electric wall node n is node 0, where the field is zero.
            own = np.arange(n)
            image = own[::-1] if a == axis else (n - own) % self.shape[axis]
            sign = -1 if (a == axis) == is_magnetic else 1
            parts.append(np.concatenate([field.take(own, axis - 3), sign * field.take(image, axis - 3)], axis - 3))
        return np.stack(parts, -4)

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

        def film(part: Film) -> Film:
            conductance, current = (
                values.take(range(count), axis) * edges[part.component, ..., 0]
                for values in (part.conductance, part.current)
            )
            return replace(part, conductance=conductance, current=current)

        return replace(
            self,
            parts=tuple(map(film, self.parts)),
            free=cut(self.free) & (edges > 0),
            permittivity=cut(self.permittivity) * edges,
            conductance=cut(self.conductance) * edges,
            reluctance=cut(self.reluctance) * faces,
            surfaces=tuple((metal, cut(weight) / np.maximum(faces, 0.5)) for metal, weight in self.surfaces),
            shear=self.shear.take(range(count), axis + 2) * in_cells.reshape(layout[1:]),
            doubtful=self.doubtful.take(range(count), axis + 2),
            walls=(wall, self.walls[1]) if axis == 0 else (self.walls[0], wall),
        )
