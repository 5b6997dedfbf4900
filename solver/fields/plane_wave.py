"""The Floquet orders that the gaps carry, as standing waves on the mesh: measuring them, and taking them out."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import sparse
from scipy.linalg import polar

from solver.arrays import Floats
from solver.floquet import Mode, Order
from solver.materials.yee import Yee

Place = tuple[Mode, int]
"""A mode on one plane of nodes, or for Ez in one layer of cells."""


class PlaneWaves:
    """Each mode's field on the edges, and the probe that measures it, are products of profiles along x and y.

    On an edge of length l the field is f = l times the wave's value, with the norm that gives unit power in a unit
    impedance. The probe is f l̃ / l, where l̃ is the width that the edge stands for, so that probeᵀ e is the overlap
    ∫ f · E dS with the field e.
    """

    def __init__(self, yee: Yee, orders: Sequence[Order]) -> None:
        self.yee = yee
        keys = product((0, 1), (False, True))
        profiles = {(a, on): {i: _profile(yee, a, on, i) for i in {order[a] for order in orders}} for a, on in keys}
        modes = {Mode(m, n, a): (profiles[0, a == 0][m], profiles[1, a == 1][n]) for m, n in orders for a in range(3)}
        self.profiles = {mode: (x, y) for mode, (x, y) in modes.items() if x.any() and y.any()}
        """Along x and along y, [field or probe, line, plane], for the modes that the walls allow."""

        self.in_gaps = np.zeros((2, yee.shape[2]), bool)
        """The planes inside the gaps, and the layers of cells."""
        for gap in yee.gaps:
            first, last = gap.front.plane if gap.front else -1, gap.back.plane if gap.back else None
            self.in_gaps[0, first + 1 : last] = self.in_gaps[1, max(first, 0) : last] = True

        # Along a bent line, an edge of z also runs across the zeroth order's Ex or Ey.
        self.slants = {}
        for a, points in enumerate((yee.x, yee.y)):
            runs, mode = np.diff(points[: 2 * yee.shape[a] : 2]), Mode(0, 0, a)
            if mode in self.profiles and np.abs(runs).max() > 1e-9:
                norm = self.on_plane((mode, 0))[0, 0, 0] / (points[2, 0] - points[0, 0])
                self.slants[mode] = np.expand_dims(runs, 1 - a) * norm

    def on_plane(self, place: Place) -> Floats:
        """[field or probe, x, y]."""
        (x, y), plane = self.profiles[place[0]], place[1]
        return x[:, :, None, plane] * y[:, None, :, plane]

    def remove(self, field: np.ndarray) -> None:
        """Leave only the other orders in the gaps. ``field`` [component, x, y, z] is changed in place."""
        for mode, (x, y) in self.profiles.items():
            own = field[mode.component]
            amplitudes = (x[1] * np.einsum("yz,xyz->xz", y[1], own)).sum(axis=0) * self.in_gaps[mode.component // 2]
            own -= (x[0] * amplitudes)[:, None] * y[0]
            if mode in self.slants:
                field[2] -= self.slants[mode] * (amplitudes + np.roll(amplitudes, -1)) / 2 * self.yee.free[2]

    def probes(self, modes: Sequence[Mode]) -> sparse.csr_matrix:
        """[node, edge]: the voltage at each end of a gap, for each mode."""
        return self._rows([(mode, end.plane) for end in self.yee.ends for mode in modes], 1)

    def pieces(self, modes: Sequence[Mode], is_tilted: bool) -> sparse.csr_matrix:
        """[piece, edge]: each mode alone at each end of a gap, and a slanting wave's Ez in the cell kept there."""
        places = [(mode, end.plane) for end in self.yee.ends for mode in modes]
        layers = [gap.front.plane - 1 for gap in self.yee.gaps if gap.front]
        layers += [gap.back.plane for gap in self.yee.gaps if gap.back]
        upright = [mode for mode in self.profiles if mode.component == 2 and (is_tilted or mode.m or mode.n)]
        return self._rows([*places, *product(upright, layers)], 0)

    def _rows(self, places: list[Place], kind: int) -> sparse.csr_matrix:
        nx, ny, nz = self.yee.shape
        columns = [(mode.component * nx * ny + np.arange(nx * ny)) * nz + plane for mode, plane in places]
        values, starts = [self.on_plane(place)[kind] for place in places], np.arange(len(places) + 1) * nx * ny
        return sparse.csr_matrix((np.ravel(values), np.ravel(columns), starts), (len(places), self.yee.free.size))


def _profile(yee: Yee, axis: int, on_edges: bool, index: int) -> Floats:
    """[field or probe, line, plane] along one axis."""
    points, wall, count = (yee.x, yee.y)[axis][:, :-1], yee.walls[axis], yee.shape[axis]
    if wall and (index < 0) != (on_edges == (wall == "magnetic")):
        return np.zeros(0)  # it is of the other parity
    lengths, widths = (size[:count] for size in _sizes(points))
    field, weight = (lengths, 1 / lengths) if on_edges else (np.ones_like(widths), widths)
    if index:
        lines, which = np.unique(points - points[0, 0], axis=1, return_inverse=True)
        harmonics = np.array([_harmonics(column, on_edges, abs(index))[:count, int(index < 0)] for column in lines.T])
        field = field * harmonics[which.ravel()].T
    if wall == "magnetic" and on_edges:
        field[-1] = 0
    elif wall == "magnetic":
        weight[[0, -1]] /= 2
    elif wall and not on_edges:
        field[0] = 0
    field = field / np.sqrt((field**2 * weight).sum(axis=0))
    return np.array([field, field * weight])


def _sizes(points: Floats) -> tuple[Floats, Floats]:
    """The length of each edge, and the width that each node stands for."""
    halves = np.diff(points, axis=0)
    return halves[::2] + halves[1::2], halves[::2] + np.roll(halves[1::2], 1, axis=0)


def _harmonics(points: Floats, on_edges: bool, number: int) -> Floats:
    """[line, cosine or sine]: the mesh's own, which are the nearest mixtures of a pair of its Laplacian's eigenvectors.

    Unlike samples of the true ones they are orthogonal, and the gradient of one is made of the others.
    """
    lengths, widths = _sizes(points)
    difference = np.roll(np.eye(len(lengths)), 1, axis=1) - np.eye(len(lengths))
    scaled = difference / np.sqrt(np.outer(lengths, widths))
    pair = np.linalg.eigh(scaled @ scaled.T if on_edges else scaled.T @ scaled)[1][:, 2 * number - 1 : 2 * number + 1]
    root = np.sqrt(lengths if on_edges else widths)[:, None]
    phase = 2 * np.pi * number * points[int(on_edges) : -1 : 2] / (points[-1] - points[0])
    return pair @ polar(pair.T @ (root * np.column_stack([np.cos(phase), np.sin(phase)])))[0] / root
