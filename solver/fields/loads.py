"""What the gaps put in the place of the mesh: an admittance between their ends, and the coupling to the ports."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from solver.arrays import Complexes, Floats
from solver.floquet import Mode, Orders
from solver.materials.conductors import impedance_length
from solver.materials.gaps import End, Gap, Layer
from unitcells.cell import Dielectric


@dataclass(frozen=True)
class Loads:
    """At each of some points, with the wavenumbers ``k`` and lateral wavenumbers ``tilt``.

    Nodes are ordered by the gaps' ends and then by mode, and ports by side and then by mode. With v the voltages at the
    nodes and a the waves into the ports, the equations gain ``matrix`` v - 2 j k ``inward`` a, and the waves that leave
    are ``outward`` v + ``direct`` a. Ports have the impedance of free space at normal incidence. ``parts`` holds the
    admittance of each lumped part.
    """

    k: Floats
    tilt: Floats
    matrix: Complexes
    inward: Complexes
    outward: Complexes
    direct: Complexes
    parts: Complexes


def loads(
    gaps: Sequence[Gap], k: Floats, tilt: Floats, orders: Orders, modes: Sequence[Mode], parts: Complexes
) -> Loads:
    lateral = np.linalg.norm(orders.vectors(tilt), axis=-1)
    matrix, coupling, direct = _lines(gaps, np.repeat(k, len(orders.indices)), lateral.ravel())
    waves = orders.waves(tilt, modes).reshape(len(k), -1, len(modes))

    def in_modes(array: Complexes) -> Complexes:
        each = array.reshape(len(k), waves.shape[1], *array.shape[2:])
        joined = np.einsum("pwmn,pwa,pwb->pmanb", each, waves.conj(), waves)
        return joined.reshape(len(k), *(len(modes) * n for n in array.shape[2:]))

    couplings = in_modes(coupling), in_modes(coupling.swapaxes(-1, -2))
    return Loads(k, tilt, 1j * k[:, None, None] * in_modes(matrix), *couplings, in_modes(direct), parts)


def _lines(gaps: Sequence[Gap], k: Floats, tilt: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """For single waves, [wave, TE or TM, ...]: the admittance, the coupling to the ports, and their own reflection."""
    nodes, sides = sum(len(gap.ends) for gap in gaps), sum(len(gap.ends) == 1 and not gap.ground for gap in gaps)
    matrix, coupling, direct = (
        np.zeros((len(k), 2, *shape), complex) for shape in ((nodes, nodes), (nodes, sides), (sides, sides))
    )
    node = side = 0
    for gap in gaps:
        chain, scale = _chain(gap, k, tilt)
        (a, b), (c, d) = np.moveaxis(chain, (-2, -1), (0, 1))
        if len(gap.ends) == 2:
            matrix[..., node, node], matrix[..., node + 1, node + 1] = d / b, a / b
            matrix[..., node, node + 1] = matrix[..., node + 1, node] = -scale / b
        elif gap.ground:
            wall = (1j * k * impedance_length(gap.ground, k))[:, None]
            matrix[..., node, node] = (c * wall + d) / (a * wall + b)
        else:
            matrix[..., node, node] = (c + d) / (a + b)
            coupling[..., node, side], direct[..., side, side] = scale / (a + b), (b - a) / (a + b)
            side += 1
        for end in gap.ends:
            matrix[..., node, node] -= _stub(end, k, tilt)
            node += 1
    return matrix, coupling, direct


def _per_length(layer: Dielectric | Layer, k: Floats, tilt: Floats) -> tuple[Complexes, Complexes]:
    """The series impedance and the shunt admittance of the line, for TE and TM."""
    one, squared_sine = np.ones_like(k), (tilt / k) ** 2 * (1 - 1e-13)  # never quite at cut-off
    series = [one, 1 - squared_sine / layer.normal_permittivity]
    shunt = [layer.permittivity - squared_sine, layer.permittivity * one]
    return (1j * k * np.array(series)).T, (1j * k * np.array(shunt)).T


def _stub(end: End, k: Floats, tilt: Floats) -> Complexes:
    """Taking the plane wave out of the gap leaves it shorted one cell on. This is the admittance of that cell."""
    return 1 / (1j * k[:, None] * end.cut.thickness) + _per_length(end.cut, k, tilt)[1] * end.cut.near


def _chain(gap: Gap, k: Floats, tilt: Floats) -> tuple[Complexes, Complexes]:
    """The chain (ABCD) matrix from the gap's first end, and the factor that it carries so as not to overflow.

    It starts and ends by undoing the cell that the mesh keeps, so that the line is exact right up to the metal.
    """
    factors, scale = [_undone(gap.ends[0], k, tilt)], np.ones((len(k), 2), complex)
    for thickness, layer in gap.layers if gap.front else reversed(gap.layers):
        series, shunt = (thickness * value for value in _per_length(layer, k, tilt))
        x = np.sqrt(series * shunt) + 1e-300
        cosh, sinh_over_x = (1 + np.exp(-2 * x)) / 2, -np.expm1(-2 * x) / (2 * x)
        factors.append(_matrix(cosh, series * sinh_over_x, shunt * sinh_over_x, cosh))
        scale *= np.exp(-x)
    if len(gap.ends) == 2:
        turned = _undone(gap.ends[1], k, tilt)
        factors.append(turned[..., ::-1, ::-1].swapaxes(-1, -2))
    return reduce(np.matmul, factors), scale


def _undone(end: End, k: Floats, tilt: Floats) -> Complexes:
    """The inverse of the kept cell's chain matrix from the metal to the end: a shunt, a series element and a shunt."""
    series, shunt = _per_length(end.kept, k, tilt)
    z, near, far = -series * end.kept.thickness, -shunt * end.kept.near, -shunt * end.kept.far
    return _matrix(1 + z * far, z, near + far + near * z * far, 1 + near * z)


def _matrix(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> Complexes:
    return np.stack([np.stack([a, b], axis=-1), np.stack([c, d], axis=-1)], axis=-2)
