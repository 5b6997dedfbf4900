"""The transmission lines that terminate the mesh, and the Floquet ports at their far ends: an ABCD cascade.

One cell away from the metal, each port mode leaves the mesh and crosses the plain layers of a ``Gap`` on an exact
transmission line. For the transverse wavenumber κ, a layer has this series impedance and shunt admittance per unit
length, normalised to free space:

    TE:  z = j k μ                   y = j k (ε - κ²/(k² μ))
    TM:  z = j k (μ - κ²/(k² εz))    y = j k ε

With x = d √(z y), a layer of thickness d has the ABCD matrix

    A = D = cosh x        B = z d sinh(x)/x        C = y d sinh(x)/x

The product over a gap's layers gives the admittance that the mesh sees at the gap's ends. A gap leads to other metal,
to a ground plane, or to a port. Every port has the reference impedance η0, whatever the angle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import TINY, Complexes, Floats
from solver.floquet import Mode, Orders
from solver.materials.conductors import impedance_length
from solver.materials.gaps import End, Gap
from unitcells.cell import LIGHT_SPEED, Dielectric

_OFF_CUT_OFF = 1 - 1e-13
"""Multiplies κ²/k², so that no line is exactly at cut-off, where z or y is zero and its admittance may be infinite."""

_IS_TM = np.array([0.0, 1.0])
"""For the TE and the TM line of an order."""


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
    squared_sines = (orders.vectors(k_t) ** 2).sum(axis=-1) / k[:, None] ** 2
    network = _line_network(gaps, _Lines(k[:, None, None], squared_sines[..., None] * _OFF_CUT_OFF))
    in_lines = orders.mode_amplitudes(k_t, modes).reshape(len(k), -1, len(modes))
    mode_pairs = (in_lines.conj()[..., None] * in_lines[..., None, :]).reshape(len(k), -1, len(modes) ** 2)

    # Few of the terminals are joined, so only those pairs are summed over the lines.
    by_line = np.array(list(network.values())).reshape(len(network), len(k), -1).swapaxes(0, 1)
    by_mode = (by_line @ mode_pairs).reshape(len(k), len(network), len(modes), len(modes)).swapaxes(0, 1)
    rows, columns = np.array(list(network)).T
    terminals = rows.max() + 1
    whole = np.zeros((len(k), terminals, len(modes), terminals, len(modes)), complex)
    whole[:, rows, :, columns] = whole[:, columns, :, rows] = by_mode
    whole = whole.reshape(len(k), terminals * len(modes), -1)

    nodes = len(modes) * sum(len(gap.ends) for gap in gaps)
    return Terminations(
        k=k,
        k_t=k_t,
        matrix=1j * k[:, None, None] * whole[:, :nodes, :nodes],
        inward=whole[:, :nodes, nodes:].copy(),
        outward=whole[:, nodes:, :nodes].copy(),
        direct=whole[:, nodes:, nodes:].copy(),
        lumped=lumped,
    )


def shorted_resonance(gap: Gap, k: Floats, k_t: Floats) -> Floats:
    """[wave, TE or TM]: a smooth real function that is 0 where a lossless gap resonates with its ends shorted.

    It is for the zeroth order beyond the light line. Any port is then the air, and any ground is perfect.
    """
    lines = _Lines(k[:, None], (k_t / k)[:, None] ** 2 * _OFF_CUT_OFF)
    (a, b, _, _), _ = _cascade(gap, lines)
    # The scale of the cascade has the phase of each layer in which the wave propagates.
    phase = sum(_exponent(thickness, layer, lines).imag for thickness, layer in gap.layers)
    is_open = len(gap.ends) == 1 and not gap.ground
    decay = np.sqrt((k_t / k) ** 2 - 1)
    of_air = np.stack([1j / decay, -1j * decay], axis=-1) if is_open else 0
    return ((a * of_air + b) * np.exp(1j * phase)).imag


class _Lines:
    """The lines of some waves, from their ``k`` and κ²/k². Every array broadcasts to [wave, order, TE or TM]."""

    def __init__(self, k: Floats, squared_sines: Floats) -> None:
        self.k = k
        self.jk = 1j * k
        self.frequencies = k * LIGHT_SPEED / (2 * np.pi)
        # What κ takes from z and from y, in air. Only the TM line's z and the TE line's y depend on it.
        self._from_series = self.jk * squared_sines * _IS_TM
        self._from_shunt = self.jk * squared_sines * _IS_TM[::-1]

    def series(self, layer: Dielectric) -> Complexes:
        """The impedance z for a unit length."""
        medium = layer.at(self.frequencies)
        return self.jk * medium.permeability - self._from_series * (1 / medium.normal_permittivity)

    def shunt(self, layer: Dielectric) -> Complexes:
        """The admittance y for a unit length."""
        medium = layer.at(self.frequencies)
        return self.jk * medium.permittivity - self._from_shunt * (1 / medium.permeability)


class _Abcd(NamedTuple):
    """The entries of an ABCD matrix, each for every line."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray

    def followed_by(self, other: "_Abcd") -> "_Abcd":
        return _Abcd(
            self.a * other.a + self.b * other.c,
            self.a * other.b + self.b * other.d,
            self.c * other.a + self.d * other.c,
            self.c * other.b + self.d * other.d,
        )

    def turned(self) -> "_Abcd":
        """Turning a reciprocal two-port round swaps A and D."""
        return _Abcd(self.d, self.b, self.c, self.a)


def _line_network(gaps: Sequence[Gap], lines: _Lines) -> dict[tuple[int, int], Complexes]:
    """The lower triangle of a symmetric matrix among the terminals, which are the gaps' ends and then the ports.

    It holds the admittance among the ends, their coupling to the ports, and the ports' own reflection with the ends
    shorted. Entries that are zero are left out.
    """
    network: dict[tuple[int, int], np.ndarray] = {}
    node, port = 0, sum(len(gap.ends) for gap in gaps)
    for gap in gaps:
        (a, b, c, d), scale = _cascade(gap, lines)
        if len(gap.ends) == 2:
            network[node, node] = d / b
            network[node + 1, node + 1] = a / b
            network[node + 1, node] = -scale / b
        elif gap.ground:
            surface_impedance = lines.jk * impedance_length(gap.ground, lines.k)
            network[node, node] = (c * surface_impedance + d) / (a * surface_impedance + b)
        else:
            through = 1 / (a + b)
            network[node, node] = (c + d) * through
            network[port, node] = scale * through
            network[port, port] = (b - a) * through
            port += 1
        for end in gap.ends:
            network[node, node] -= _stub_admittance(end, lines)
            node += 1
    return network


def _stub_admittance(end: End, lines: _Lines) -> Complexes:
    """Removing a port mode from a gap's cells leaves it shorted one cell on. This is the admittance of that stub."""
    permeability = end.cut.material.at(lines.frequencies).permeability
    return 1 / (lines.jk * permeability * end.cut.thickness) + lines.shunt(end.cut.material) * end.cut.near


def _cascade(gap: Gap, lines: _Lines) -> tuple[_Abcd, Complexes | float]:
    """The ABCD matrix from the gap's first end, times a scale; and that scale.

    The scale is exp(-x) for each layer, which keeps an evanescent order from overflowing. The cell that the mesh keeps
    at each end is de-embedded, so that the line is exact right up to the metal.
    """
    abcd = _deembedding(gap.ends[0], lines)
    scale: Complexes | float = 1.0
    for thickness, layer in gap.layers if gap.front else reversed(gap.layers):
        series, shunt = thickness * lines.series(layer), thickness * lines.shunt(layer)
        x = np.sqrt(series * shunt) + TINY
        decay_less_one = np.expm1(-x)
        sinh = decay_less_one * (-1 - decay_less_one / 2)
        cosh, sinh_over_x = 1 - sinh, sinh / x
        abcd = abcd.followed_by(_Abcd(cosh, series * sinh_over_x, shunt * sinh_over_x, cosh))
        scale = scale * (1 + decay_less_one)
    if len(gap.ends) == 2:
        abcd = abcd.followed_by(_deembedding(gap.ends[1], lines).turned())
    return abcd, scale


def _exponent(thickness: float, layer: Dielectric, lines: _Lines) -> Complexes:
    """x, on the same branch of the root as in the cascade."""
    return np.sqrt((thickness * lines.series(layer)) * (thickness * lines.shunt(layer)))


def _deembedding(end: End, lines: _Lines) -> _Abcd:
    """The inverse ABCD matrix of the cell between the metal and a gap's end, which Yee's scheme makes a π network."""
    shunt = lines.shunt(end.kept.material)
    z = lines.series(end.kept.material) * -end.kept.thickness
    near, far = shunt * -end.kept.near, shunt * -end.kept.far
    a = 1 + z * far
    return _Abcd(a, z, far + near * a, 1 + near * z)
