"""The exact response of admittance sheets between dielectric layers, by a cascade of chain (ABCD) matrices.

For a plane wave, each dielectric is a length of transmission line and each sheet is a shunt admittance:

    dielectric: [[cos φ, j sin φ / Y], [j Y sin φ, cos φ]], with φ = k0 kz d        sheet: [[1, 0], [Y, 1]]

Here kz is the normal wavenumber over k0, and Y of a dielectric is its wave admittance:

    TE: kz = √(ε μ - sin²θ), Y = kz / μ        TM: kz = √(ε μ - (ε / εz) sin²θ), Y = ε / kz

The chain matrix of a stack is the product of its layers', from the front. Admittances are normalised to free space, and
time goes as exp(+jωt), so a capacitive sheet has Im Y > 0.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Numbers, two_port
from unitcells.cell import Dielectric, Polarization, wavenumber


class ChainMatrix(NamedTuple):
    """The matrix [[a, b], [c, d]] that gives tangential E and H at the front of a stack from those at its back."""

    a: Numbers
    b: Numbers
    c: Numbers
    d: Numbers

    def then(self, behind: "ChainMatrix") -> "ChainMatrix":
        """The matrix product: this stack followed by the one ``behind`` it."""
        return ChainMatrix(
            self.a * behind.a + self.b * behind.c,
            self.a * behind.b + self.b * behind.d,
            self.c * behind.a + self.d * behind.c,
            self.c * behind.b + self.d * behind.d,
        )

    def then_sheet(self, admittance: Numbers) -> "ChainMatrix":
        """This stack followed by a sheet."""
        return ChainMatrix(self.a + self.b * admittance, self.b, self.c + self.d * admittance, self.d)


def scattering(
    stack: Sequence[Dielectric | Numbers],
    frequency: Numbers,
    angle: Numbers,
    polarization: Polarization = "TE",
    grounded: bool = False,
) -> Complexes:
    """The S matrix of any number of sheets and lossy layers in air, referred to the outer faces.

    Args:
        stack: The layers from the front. Each is a ``Dielectric``, or a sheet's admittance normalised to free space.
        frequency: In GHz.
        angle: The angle of incidence in degrees. It broadcasts with the frequency and the admittances.
        polarization: "TE" or "TM".
        grounded: Whether a perfect conductor lies behind the last layer. Only S11 is then not zero.

    Returns:
        S as [..., 2, 2], with the front port first, so that r is ``S[..., 0, 0]`` and t is ``S[..., 1, 0]``.

    Examples:
        A sheet of Y = 2 in air reflects a quarter of the power, and transmits a quarter.

        >>> s = scattering([2.0], frequency=10, angle=0)
        >>> print(s[0, 0].real, s[1, 0].real)
        -0.5 0.5
    """
    matrix = chain_matrix(stack, frequency, angle, polarization)
    air = wave_admittance(angle, polarization)
    if grounded:
        # A short circuit at the back gives the input admittance d / b.
        r = (matrix.b * air - matrix.d) / (matrix.b * air + matrix.d)
        return two_port(r, 0, 0)
    return chain_to_scattering(matrix, air)


def wave_admittance(angle: Numbers, polarization: Polarization = "TE") -> Numbers:
    """The ratio of tangential H to tangential E of a plane wave in air: cos θ for TE, and 1 / cos θ for TM."""
    cosine = np.cos(np.radians(angle))
    return cosine if polarization == "TE" else 1 / cosine


def chain_matrix(
    stack: Sequence[Dielectric | Numbers], frequency: Numbers, angle: Numbers, polarization: Polarization
) -> ChainMatrix:
    """The chain matrix of dielectrics and sheet admittances, listed from the front."""
    k0 = wavenumber(frequency)
    sine_squared = np.sin(np.radians(angle)) ** 2
    one = np.ones(np.broadcast(k0, sine_squared).shape, complex)
    matrix = ChainMatrix(one, 0 * one, 0 * one, one)
    for layer in stack:
        if isinstance(layer, Dielectric):
            matrix = matrix.then(_transmission_line(layer, frequency, sine_squared, polarization))
        else:
            matrix = matrix.then_sheet(layer)
    return matrix


def _transmission_line(
    layer: Dielectric, frequency: Numbers, sine_squared: Numbers, polarization: Polarization
) -> ChainMatrix:
    eps, eps_z, mu = layer.at(frequency)
    if polarization == "TE":
        kz = np.sqrt(eps * mu - sine_squared)
        admittance = kz / mu
    else:
        kz = np.sqrt(eps * mu - sine_squared * (eps / eps_z))
        admittance = eps / kz
    phase = wavenumber(frequency) * kz * layer.thickness
    cosine, j_sine = np.cos(phase), 1j * np.sin(phase)
    return ChainMatrix(cosine, j_sine / admittance, j_sine * admittance, cosine)


def chain_to_scattering(matrix: ChainMatrix, admittance: Numbers) -> Complexes:
    """The S matrix [..., 2, 2] of a reciprocal chain matrix, between two ports of this reference ``admittance``."""
    a, d = matrix.a, matrix.d
    b, c = matrix.b * admittance, matrix.c / admittance
    total = a + b + c + d
    return two_port(r=(a + b - c - d) / total, t=2 / total, r_back=(d + b - c - a) / total)


def scattering_to_chain(s: Complexes, admittance: Numbers) -> ChainMatrix:
    """The inverse of ``chain_to_scattering``."""
    r, t, r_back = s[..., 0, 0], s[..., 1, 0], s[..., 1, 1]
    a = ((1 + r) * (1 - r_back) + t**2) / (2 * t)
    b = ((1 + r) * (1 + r_back) - t**2) / (2 * t)
    c = ((1 - r) * (1 - r_back) - t**2) / (2 * t)
    d = ((1 - r) * (1 + r_back) + t**2) / (2 * t)
    return ChainMatrix(a, b / admittance, c * admittance, d)


class Trilayer(NamedTuple):
    """A stack of the paper's form: a middle sheet between two spacers, and at most one more sheet on each face.

    The sheets are given by name, and None is a bare face. A spacer may consist of several dielectrics.
    """

    front: str | None
    front_spacer: list[Dielectric]
    mid: str
    back_spacer: list[Dielectric]
    back: str | None

    @property
    def roles(self) -> tuple[str | None, str, str | None]:
        """The names of the front, middle and back sheets."""
        return self.front, self.mid, self.back


@dataclass(frozen=True)
class Cascade:
    """A stack whose sheets are only named, and are given admittances later. Sheets of one name have one admittance."""

    layers: tuple[Dielectric | str, ...]
    grounded: bool = False
    polarization: Polarization = "TE"

    @property
    def sheets(self) -> list[str]:
        """The name of each sheet, from the front."""
        return [layer for layer in self.layers if isinstance(layer, str)]

    @property
    def names(self) -> list[str]:
        """The distinct names of the sheets, from the front."""
        return list(dict.fromkeys(self.sheets))

    @property
    def dielectrics(self) -> list[Dielectric]:
        return _dielectrics(self.layers)

    @property
    def height(self) -> float:
        """The whole thickness in mm."""
        return sum(layer.thickness for layer in self.dielectrics)

    def filled(self, admittances: Mapping[str, Numbers]) -> list[Dielectric | Numbers]:
        """The stack with an admittance in place of each name. A sheet that is not in ``admittances`` is absent."""
        return [admittances.get(layer, 0.0) if isinstance(layer, str) else layer for layer in self.layers]

    def scattering(self, admittances: Mapping[str, Numbers], frequency: Numbers, angle: Numbers) -> Complexes:
        """The S matrix [..., 2, 2] with these sheet admittances."""
        return scattering(self.filled(admittances), frequency, angle, self.polarization, self.grounded)

    def three_sheets(self) -> Trilayer | None:
        """The stack as a ``Trilayer``, or None if it has another form."""
        inside = list(self.layers)
        front = back = None
        if isinstance(inside[0], str):
            front = str(inside.pop(0))
        if inside and isinstance(inside[-1], str):
            back = str(inside.pop())
        inner_sheets = [layer for layer in inside if isinstance(layer, str)]
        if len(inner_sheets) != 1:
            return None
        mid = inner_sheets[0]
        split = inside.index(mid)
        return Trilayer(front, _dielectrics(inside[:split]), mid, _dielectrics(inside[split:]), back)


def _dielectrics(layers: Sequence[Dielectric | str]) -> list[Dielectric]:
    return [layer for layer in layers if isinstance(layer, Dielectric)]
