"""The transmission lines that terminate the mesh, and the Floquet ports at their far ends: an ABCD cascade.

One cell away from the metal, each port mode leaves the mesh and crosses the plain layers of a ``Gap`` on an exact
transmission line. For the transverse wavenumber κ, a layer has this series impedance and shunt admittance per unit
length, normalised to free space:

    TE:  z = j k                     y = j k (ε - κ²/k²)
    TM:  z = j k (1 - κ²/(k² εz))    y = j k ε

With x = d √(z y), a layer of thickness d has the ABCD matrix

    A = D = cosh x        B = z d sinh(x)/x        C = y d sinh(x)/x

The product over a gap's layers gives the admittance that the mesh sees at the gap's ends. A gap leads to other metal,
to a ground plane, or to a port. Every port has the reference impedance η0, whatever the angle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from solver.arrays import TINY, Complexes, Floats
from solver.floquet import Mode, Orders
from solver.materials.conductors import impedance_length
from solver.materials.gaps import End, Gap, Layer
from unitcells.cell import Dielectric

_OFF_CUT_OFF = 1 - 1e-13
"""Multiplies κ²/k², so that no line is exactly at cut-off, where z or y is zero and its admittance may be infinite."""


@dataclass(frozen=True)
class Terminations:
    """Everything that is connected to the mesh, for waves with the wavenumbers ``k`` and transverse ones ``k_t``.

    The first axis of each array is the wave. Nodes are ordered by the gaps' ends and then by mode, and ports by side
    and then by mode. With v the voltages at the nodes and a the amplitudes into the ports, the mesh's equations gain

        matrix v - 2 j k inward a

    and the amplitudes that leave the ports are

        outward v + direct a
    """

    k: Floats
    k_t: Floats
    matrix: Complexes
    inward: Complexes
    outward: Complexes
    direct: Complexes
    lumped: Complexes
    """[wave, part]: the admittance of each lumped part."""

    def of_waves(self, which: np.ndarray) -> "Terminations":
        return Terminations(**{name: by_wave[which] for name, by_wave in vars(self).items()})


def terminations(
    gaps: Sequence[Gap], k: Floats, k_t: Floats, orders: Orders, modes: Sequence[Mode], lumped: Complexes
) -> Terminations:
    """Each Floquet order has a TE and a TM line. The result is expressed in the standing ``modes`` of the mesh."""
    kappa = np.linalg.norm(orders.vectors(k_t), axis=-1)
    admittance, coupling, reflection = _line_networks(gaps, np.repeat(k, len(orders.indices)), kappa.ravel())
    in_lines = orders.mode_amplitudes(k_t, modes).reshape(len(k), -1, len(modes))

    def in_modes(matrices: Complexes) -> Complexes:
        rows, columns = matrices.shape[2:]
        by_line = matrices.reshape(len(k), in_lines.shape[1], rows, columns)
        by_mode = np.einsum("plmn,pla,plb->pmanb", by_line, in_lines.conj(), in_lines)
        return by_mode.reshape(len(k), len(modes) * rows, len(modes) * columns)

    return Terminations(
        k=k,
        k_t=k_t,
        matrix=1j * k[:, None, None] * in_modes(admittance),
        inward=in_modes(coupling),
        outward=in_modes(coupling.swapaxes(-1, -2)),
        direct=in_modes(reflection),
        lumped=lumped,
    )


def _line_networks(gaps: Sequence[Gap], k: Floats, kappa: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """The admittance among the gaps' ends, their coupling to the ports, and the ports' own reflection.

    The last is with the ends shorted. Each is [pair of k and κ, TE or TM, row, column].
    """
    nodes = sum(len(gap.ends) for gap in gaps)
    ports = sum(len(gap.ends) == 1 and not gap.ground for gap in gaps)
    admittance = np.zeros((len(k), 2, nodes, nodes), complex)
    coupling = np.zeros((len(k), 2, nodes, ports), complex)
    reflection = np.zeros((len(k), 2, ports, ports), complex)
    node = port = 0
    for gap in gaps:
        abcd, scale = _cascade(gap, k, kappa)
        (a, b), (c, d) = np.moveaxis(abcd, (-2, -1), (0, 1))
        if len(gap.ends) == 2:
            admittance[..., node, node] = d / b
            admittance[..., node + 1, node + 1] = a / b
            admittance[..., node, node + 1] = admittance[..., node + 1, node] = -scale / b
        elif gap.ground:
            surface_impedance = (1j * k * impedance_length(gap.ground, k))[:, None]
            admittance[..., node, node] = (c * surface_impedance + d) / (a * surface_impedance + b)
        else:
            admittance[..., node, node] = (c + d) / (a + b)
            coupling[..., node, port] = scale / (a + b)
            reflection[..., port, port] = (b - a) / (a + b)
            port += 1
        for end in gap.ends:
            admittance[..., node, node] -= _stub_admittance(end, k, kappa)
            node += 1
    return admittance, coupling, reflection


def _per_length(layer: Dielectric | Layer, k: Floats, kappa: Floats) -> tuple[Complexes, Complexes]:
    """The series impedance z and the shunt admittance y, each [pair of k and κ, TE or TM]."""
    one = np.ones_like(k)
    squared_sine = (kappa / k) ** 2 * _OFF_CUT_OFF
    series = [one, 1 - squared_sine / layer.normal_permittivity]
    shunt = [layer.permittivity - squared_sine, layer.permittivity * one]
    return (1j * k * np.array(series)).T, (1j * k * np.array(shunt)).T


def _stub_admittance(end: End, k: Floats, kappa: Floats) -> Complexes:
    """Removing a port mode from a gap's cells leaves it shorted one cell on. This is the admittance of that stub."""
    _, shunt = _per_length(end.cut, k, kappa)
    return 1 / (1j * k[:, None] * end.cut.thickness) + shunt * end.cut.near


def _cascade(gap: Gap, k: Floats, kappa: Floats) -> tuple[Complexes, Complexes]:
    """The ABCD matrix from the gap's first end, times a scale; and that scale.

    The scale is exp(-x) for each layer, which keeps an evanescent order from overflowing. The cell that the mesh keeps
    at each end is de-embedded, so that the line is exact right up to the metal.
    """
    sections = [_deembedding(gap.ends[0], k, kappa)]
    scale = np.ones((len(k), 2), complex)
    for thickness, layer in gap.layers if gap.front else reversed(gap.layers):
        series, shunt = (thickness * value for value in _per_length(layer, k, kappa))
        x = np.sqrt(series * shunt) + TINY
        cosh = (1 + np.exp(-2 * x)) / 2
        sinh_over_x = -np.expm1(-2 * x) / (2 * x)
        sections.append(_abcd(cosh, series * sinh_over_x, shunt * sinh_over_x, cosh))
        scale *= np.exp(-x)
    if len(gap.ends) == 2:
        # Turning a reciprocal two-port round swaps A and D.
        sections.append(_deembedding(gap.ends[1], k, kappa)[..., ::-1, ::-1].swapaxes(-1, -2))
    return reduce(np.matmul, sections), scale


def _deembedding(end: End, k: Floats, kappa: Floats) -> Complexes:
    """The inverse ABCD matrix of the cell between the metal and a gap's end, which Yee's scheme makes a π network."""
    series, shunt = _per_length(end.kept, k, kappa)
    z = -series * end.kept.thickness
    near = -shunt * end.kept.near
    far = -shunt * end.kept.far
    return _abcd(1 + z * far, z, near + far + near * z * far, 1 + near * z)


def _abcd(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> Complexes:
    return np.stack([np.stack([a, b], axis=-1), np.stack([c, d], axis=-1)], axis=-2)
