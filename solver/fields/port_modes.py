"""The modes of the Floquet ports, as real standing waves on the mesh.

A mode f is a product of a harmonic along x and a harmonic along y, in one component of E. Its voltage on a plane of
nodes is the overlap

    v = ∫ f · E dS

Inside the gaps, transmission lines carry these modes in the place of the mesh. So this module measures their voltages
at the gaps' ends, removes them from the snapshots inside the gaps, and gives the basis fields that stand for them.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import polar

from solver.arrays import Floats
from solver.floquet import Mode, Order
from solver.materials.yee import Yee

_STRAIGHT = 1e-9
"""In mm. A mesh line that moves sideways by less between two planes is straight but for rounding."""

_FIELD = 0
"""The index of a mode's field, on the first axis of a profile."""

_DUAL = 1
"""The index of its dual field, whose product with a field on the mesh is the mode's voltage."""

Place = tuple[Mode, int]
"""A mode on one plane of nodes, or for Ez in one layer of cells."""


class _Family(NamedTuple):
    """The ``modes`` that share a component and the profile ``y``. Their profiles along x are [mode, line, plane]."""

    modes: list[Mode]
    y: Floats
    x_fields: Floats
    x_duals_in_gaps: Floats


class PortModes:
    """The field of each mode on the edges, and its dual field.

    On an edge of length l the field is f = l times the wave's value, with the norm that gives unit power in a unit
    impedance. The dual is f l̃ / l, where l̃ is the width that the edge stands for, so that dualᵀ e is the overlap
    ∫ f · E dS with the field e. The dual is also the current that launches the mode.
    """

    def __init__(self, yee: Yee, orders: Sequence[Order]) -> None:
        self.yee = yee
        self._profiles = _mode_profiles(yee, orders)
        self._families = _families(self._profiles, _in_gaps(yee))
        self._slants = self._zeroth_order_slants()

    def current(self, place: Place) -> Floats:
        """The current [x, y] that launches a mode."""
        return self._on_plane(place)[_DUAL]

    def remove_from_gaps(self, field: np.ndarray) -> None:
        """Leave only the other Floquet orders in the gaps. ``field`` [component, x, y, z] is changed in place."""
        for family in self._families:
            component = field[family.modes[0].component]
            along_x = np.einsum("yz,xyz->xz", family.y[_DUAL], component)
            amplitudes = np.einsum("mxz,xz->mz", family.x_duals_in_gaps, along_x)
            component -= np.einsum("mxz,mz->xz", family.x_fields, amplitudes)[:, None] * family.y[_FIELD]
            for mode, own in zip(family.modes, amplitudes, strict=True):
                if mode in self._slants:
                    field[2] -= self._slants[mode] * ((own + np.roll(own, -1)) / 2) * self.yee.free[2]

    def voltage_matrix(self, modes: Sequence[Mode]) -> sparse.csr_matrix:
        """[node, edge]: from a field, it gives the voltage of each mode at each end of a gap."""
        return self._rows(self._at_ends(modes), _DUAL)

    def basis_fields(self, modes: Sequence[Mode], is_oblique: bool) -> sparse.csr_matrix:
        """[field, edge]: each mode alone at each end of a gap, and an oblique wave's Ez in the cell kept there."""
        kept_layers = [gap.front.plane - 1 for gap in self.yee.gaps if gap.front]
        kept_layers += [gap.back.plane for gap in self.yee.gaps if gap.back]
        along_z = [mode for mode in self._profiles if mode.component == 2 and (is_oblique or not mode.is_specular)]
        return self._rows([*self._at_ends(modes), *product(along_z, kept_layers)], _FIELD)

    def _at_ends(self, modes: Sequence[Mode]) -> list[Place]:
        return [(mode, end.plane) for end in self.yee.ends for mode in modes]

    def _on_plane(self, place: Place) -> Floats:
        """[field or dual, x, y]."""
        mode, plane = place
        x, y = self._profiles[mode]
        return x[:, :, None, plane] * y[:, None, :, plane]

    def _rows(self, places: list[Place], kind: int) -> sparse.csr_matrix:
        """[place, edge]: the field or the dual at each place."""
        nx, ny, nz = self.yee.shape
        columns = [(mode.component * nx * ny + np.arange(nx * ny)) * nz + plane for mode, plane in places]
        values = [self._on_plane(place)[kind] for place in places]
        starts = np.arange(len(places) + 1) * nx * ny
        return sparse.csr_matrix((np.ravel(values), np.ravel(columns), starts), (len(places), self.yee.free.size))

    def _zeroth_order_slants(self) -> dict[Mode, Floats]:
        """Along a bent mesh line, an edge of z also runs across the zeroth order's Ex or Ey. This is what it gets."""
        slants = {}
        for axis, points in enumerate((self.yee.x, self.yee.y)):
            mode = Mode(0, 0, axis)
            sideways = np.diff(points[: 2 * self.yee.shape[axis] : 2])
            if mode in self._profiles and np.abs(sideways).max() > _STRAIGHT:
                strength = self._on_plane((mode, 0))[_FIELD, 0, 0] / (points[2, 0] - points[0, 0])
                slants[mode] = np.expand_dims(sideways, 1 - axis) * strength
        return slants


def _mode_profiles(yee: Yee, orders: Sequence[Order]) -> dict[Mode, tuple[Floats, Floats]]:
    """The profiles along x and along y of each mode that the walls allow."""
    profiles = {
        (axis, on_edges, index): _profile(yee, axis, on_edges, index)
        for axis, on_edges in product((0, 1), (False, True))
        for index in {order[axis] for order in orders}
    }
    allowed = {}
    for (m, n), component in product(orders, range(3)):
        x, y = profiles[0, component == 0, m], profiles[1, component == 1, n]
        if x.any() and y.any():
            allowed[Mode(m, n, component)] = x, y
    return allowed


def _families(profiles: dict[Mode, tuple[Floats, Floats]], in_gaps: np.ndarray) -> list[_Family]:
    """The modes in groups, each of which one pass over the mesh removes. Ez comes last, since slants add to it."""
    families = []
    for component, n in sorted({(mode.component, mode.n) for mode in profiles}):
        modes = [mode for mode in profiles if (mode.component, mode.n) == (component, n)]
        x = np.array([profiles[mode][0] for mode in modes])
        families.append(_Family(modes, profiles[modes[0]][1], x[:, _FIELD], x[:, _DUAL] * in_gaps[component]))
    return families


def _in_gaps(yee: Yee) -> np.ndarray:
    """[component, z]: whether the edges lie inside a gap. Ex and Ey lie on planes, and Ez in the layers between."""
    inside = np.zeros((3, yee.shape[2]), bool)
    for gap in yee.gaps:
        first = gap.front.plane if gap.front else -1
        last = gap.back.plane if gap.back else None
        inside[:2, first + 1 : last] = True
        inside[2, max(first, 0) : last] = True
    return inside


def _profile(yee: Yee, axis: int, on_edges: bool, index: int) -> Floats:
    """A harmonic along one axis, on its edges or its nodes, as [field or dual, line, plane].

    It is empty if the axis has walls that allow only the other parity.
    """
    points = (yee.x, yee.y)[axis][:, :-1]
    wall, count = yee.walls[axis], yee.shape[axis]
    is_sine = index < 0
    if wall and is_sine != (on_edges == (wall == "magnetic")):
        return np.zeros(0)
    lengths, widths = (size[:count] for size in _sizes(points))
    field, weight = (lengths, 1 / lengths) if on_edges else (np.ones_like(widths), widths)
    if index:
        # Most planes have the same lines, so each set of lines is treated once.
        line_sets, set_of_plane = np.unique(points - points[0, 0], axis=1, return_inverse=True)
        harmonics = np.array([_harmonics(lines, on_edges, abs(index))[:count, int(is_sine)] for lines in line_sets.T])
        field = field * harmonics[set_of_plane.ravel()].T
    if wall == "magnetic" and on_edges:
        field[-1] = 0
    elif wall == "magnetic":
        weight[[0, -1]] /= 2
    elif wall == "electric" and not on_edges:
        field[0] = 0
    field = field / np.sqrt((field**2 * weight).sum(axis=0))
    return np.array([field, field * weight])


def _sizes(points: Floats) -> tuple[Floats, Floats]:
    """The length of each edge, and the width that each node stands for."""
    halves = np.diff(points, axis=0)
    return halves[::2] + halves[1::2], halves[::2] + np.roll(halves[1::2], 1, axis=0)


def _harmonics(points: Floats, on_edges: bool, number: int) -> Floats:
    """The graded mesh's own cosine and sine with ``number`` periods, as [line, cosine or sine].

    They are a pair of eigenvectors of the mesh's Laplacian, rotated to lie nearest to the true cosine and sine (the
    orthogonal Procrustes problem). Unlike samples of the true ones they are orthogonal, and the gradient of one is made
    of the others.
    """
    lengths, widths = _sizes(points)
    difference = np.roll(np.eye(len(lengths)), 1, axis=1) - np.eye(len(lengths))
    gradient = difference / np.sqrt(np.outer(lengths, widths))
    laplacian = gradient @ gradient.T if on_edges else gradient.T @ gradient
    _, eigenvectors = np.linalg.eigh(laplacian)
    pair = eigenvectors[:, 2 * number - 1 : 2 * number + 1]

    root_size = np.sqrt(lengths if on_edges else widths)[:, None]
    phase = 2 * np.pi * number * points[int(on_edges) : -1 : 2] / (points[-1] - points[0])
    true_pair = root_size * np.column_stack([np.cos(phase), np.sin(phase)])
    rotation, _ = polar(pair.T @ true_pair)
    return pair @ rotation / root_size
