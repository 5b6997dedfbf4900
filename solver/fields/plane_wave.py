"""The zeroth Floquet order on the mesh, where its envelope is uniform: measuring it, and taking it out of the gaps."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from solver.arrays import Floats
from solver.materials.yee import Yee


class PlaneWave:
    """For each component, over [x, y, z]: the wave's ``field`` on the edges, and the ``probe`` that measures it.

    On an edge of length l the field is f = l, times the norm that gives unit power in a unit impedance. The probe is
    f l̃ / l, where l̃ is the width that the edge stands for, so that probeᵀ e is the overlap ∫ f · E dS with the field e.
    """

    def __init__(self, yee: Yee) -> None:
        self.yee = yee
        self.field, self.probe = np.empty((2, *yee.free.shape))
        for a in range(3):
            (fx, wx), (fy, wy) = (_profile(yee, axis, on_edges=a == axis) for axis in (0, 1))
            field, weight = fx[:, None] * fy[None], wx[:, None] * wy[None]
            power = (field**2 * weight).sum(axis=(0, 1))
            self.field[a] = field / np.sqrt(np.where(power > 0, power, 1))
            self.probe[a] = self.field[a] * weight
        # Along a bent line, an edge of z also runs across the wave's Ex or Ey.
        nx, ny, _ = yee.shape
        runs = np.diff(yee.x[: 2 * nx : 2])[:, None], np.diff(yee.y[: 2 * ny : 2])[None]
        norms = (
            self.field[0, 0, -1, 0] / (yee.x[2, 0] - yee.x[0, 0]),
            self.field[1, -1, 0, 0] / (yee.y[2, 0] - yee.y[0, 0]),
        )
        self.slant = [run * norm if np.abs(run).max() > 1e-9 else None for run, norm in zip(runs, norms, strict=True)]

        self.in_gaps = np.zeros((2, yee.shape[2]), bool)
        """The planes inside the gaps, and the layers of cells."""
        for gap in yee.gaps:
            first, last = gap.front.plane if gap.front else -1, gap.back.plane if gap.back else None
            self.in_gaps[0, first + 1 : last] = self.in_gaps[1, max(first, 0) : last] = True

    def remove(self, field: np.ndarray) -> None:
        """Leave only the higher orders in the gaps. ``field`` [component, x, y, z] is changed in place."""
        for a in range(3):
            amplitudes = np.einsum("xyz,xyz->z", self.probe[a], field[a]) * self.in_gaps[a // 2]
            field[a] -= self.field[a] * amplitudes
            if a < 2 and (slant := self.slant[a]) is not None:
                field[2] -= slant * (amplitudes + np.roll(amplitudes, -1)) / 2 * self.yee.free[2]

    def probes(self, components: Sequence[int]) -> sparse.csr_matrix:
        """[node, edge]: the voltage at each end of a gap, for each component."""
        return self._rows(self.probe, [(a, end.plane) for end in self.yee.ends for a in components])

    def pieces(self, components: Sequence[int], is_tilted: bool) -> sparse.csr_matrix:
        """[piece, edge]: the wave alone at each end of a gap, and a tilted wave's Ez in the cell that is kept there."""
        places = [(a, end.plane) for end in self.yee.ends for a in components]
        if is_tilted and self.field[2].any():
            places += [(2, gap.front.plane - 1) for gap in self.yee.gaps if gap.front]
            places += [(2, gap.back.plane) for gap in self.yee.gaps if gap.back]
        return self._rows(self.field, places)

    def _rows(self, values: Floats, places: list[tuple[int, int]]) -> sparse.csr_matrix:
        nx, ny, nz = self.yee.shape
        columns = np.concatenate([(a * nx * ny + np.arange(nx * ny)) * nz + plane for a, plane in places])
        starts = np.arange(len(places) + 1) * nx * ny
        return sparse.csr_matrix((values.ravel()[columns], columns, starts), (len(places), values.size))


def _profile(yee: Yee, axis: int, on_edges: bool) -> tuple[Floats, Floats]:
    """The field and the weight along one axis, with a column for each plane."""
    points, wall, count = (yee.x, yee.y)[axis][:, :-1], yee.walls[axis], yee.shape[axis]
    halves = np.diff(points, axis=0)
    if on_edges:
        field = (halves[::2] + halves[1::2])[:count]
        weight = 1 / field
    else:
        weight = (halves[::2] + np.roll(halves[1::2], 1, axis=0))[:count]
        field = np.ones_like(weight)
    if wall == "magnetic" and not on_edges:
        weight[[0, -1]] /= 2
    elif wall and on_edges == (wall == "magnetic"):
        # A uniform field of this component is of the other parity.
        field = np.zeros_like(field)
    return field, weight
