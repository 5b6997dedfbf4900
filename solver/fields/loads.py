"""What the gaps put in the place of the mesh: an admittance between their ends, and the coupling to the ports."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from solver.arrays import Complexes, Floats
from solver.materials.conductors import impedance_length
from solver.materials.gaps import End, Gap


@dataclass(frozen=True)
class Loads:
    """At each of some points, with the wavenumbers ``k`` and lateral wavenumbers ``tilt``.

    Nodes are ordered by the gaps' ends and then by component, and ports by side and then by component. With v the
    voltages at the nodes and a the waves into the ports, the equations gain ``matrix`` v - 2 j k ``coupling`` a, and
    the waves that leave are ``coupling``ᵀ v + ``direct`` a. Ports have the impedance of free space at normal incidence.
    """

    k: Floats
    tilt: Floats
    matrix: Complexes
    coupling: Complexes
    direct: Complexes


def loads(gaps: Sequence[Gap], k: Floats, tilt: Floats, along: Floats, components: Sequence[int]) -> Loads:
    """``along`` is the direction of incidence. Until the last step, arrays are [point, TE or TM, ...]."""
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

    directions = np.array([(-along[1], along[0]), along])[:, list(components)]
    weights = directions[:, :, None] * directions[:, None, :]

    def in_components(array: Complexes) -> Complexes:
        joined = np.einsum("pwmn,wab->pmanb", array, weights)
        return joined.reshape(len(k), *(len(components) * n for n in array.shape[2:]))

    return Loads(k, tilt, 1j * k[:, None, None] * in_components(matrix), in_components(coupling), in_components(direct))


def _per_length(permittivity: complex, k: Floats, tilt: Floats) -> tuple[Complexes, Complexes]:
    """The series impedance and the shunt admittance of the line, for TE and TM."""
    one, squared_sine = np.ones_like(k), (tilt / k) ** 2
    series, shunt = [one, 1 - squared_sine / permittivity], [permittivity - squared_sine, permittivity * one]
    return (1j * k * np.array(series)).T, (1j * k * np.array(shunt)).T


def _stub(end: End, k: Floats, tilt: Floats) -> Complexes:
    """Taking the plane wave out of the gap leaves it shorted one cell on. This is the admittance of that cell."""
    return 1 / (1j * k[:, None] * end.cut.thickness) + _per_length(end.cut.permittivity, k, tilt)[1] * end.cut.near


def _chain(gap: Gap, k: Floats, tilt: Floats) -> tuple[Complexes, Complexes]:
    """The chain (ABCD) matrix from the gap's first end, and the factor that it carries so as not to overflow.

    It starts and ends by undoing the cell that the mesh keeps, so that the line is exact right up to the metal.
    """
    factors, scale = [_undone(gap.ends[0], k, tilt)], np.ones((len(k), 2), complex)
    for thickness, layer in gap.layers if gap.front else reversed(gap.layers):
        series, shunt = (thickness * value for value in _per_length(layer.permittivity, k, tilt))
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
    series, shunt = _per_length(end.kept.permittivity, k, tilt)
    z, near, far = -series * end.kept.thickness, -shunt * end.kept.near, -shunt * end.kept.far
    return _matrix(1 + z * far, z, near + far + near * z * far, 1 + near * z)


def _matrix(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> Complexes:
    return np.stack([np.stack([a, b], axis=-1), np.stack([c, d], axis=-1)], axis=-2)
