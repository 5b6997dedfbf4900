"""The exact response of admittance sheets between dielectric layers, as a transmission line.

Admittances are normalised to free space, and time goes as exp(+jωt), so a capacitive sheet has Im Y > 0.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Numbers, two_port
from unitcells.cell import Dielectric, Polarization, wavenumber

Chain = tuple[Numbers, Numbers, Numbers, Numbers]
"""A, B, C and D."""


def wave_admittance(angle: Numbers, polarization: Polarization = "TE") -> Numbers:
    cosine = np.cos(np.radians(angle))
    return cosine if polarization == "TE" else 1 / cosine


def chain(
    stack: Sequence[Dielectric | Numbers], frequency: Numbers, angle: Numbers, polarization: Polarization
) -> Chain:
    """The chain matrix of dielectrics and sheet admittances, listed from the front."""
    k0, sine_squared = wavenumber(frequency), np.sin(np.radians(angle)) ** 2
    a, b, c, d = (value * np.ones(np.broadcast(k0, sine_squared).shape, complex) for value in (1, 0, 0, 1))
    for layer in stack:
        if isinstance(layer, Dielectric):
            eps = layer.permittivity
            kz = np.sqrt(eps - sine_squared * (1 if polarization == "TE" else eps / layer.normal_permittivity))
            line = kz if polarization == "TE" else eps / kz
            cos, sin = np.cos(k0 * kz * layer.thickness), 1j * np.sin(k0 * kz * layer.thickness)
            a, b, c, d = (
                a * cos + b * sin * line,
                a * sin / line + b * cos,
                c * cos + d * sin * line,
                c * sin / line + d * cos,
            )
        else:
            a, c = a + b * layer, c + d * layer
    return a, b, c, d


def chain_to_scattering(matrix: Chain, admittance: Numbers) -> Complexes:
    a, b, c, d = matrix
    b, c = b * admittance, c / admittance
    total = a + b + c + d
    return two_port((a + b - c - d) / total, 2 / total, (d + b - c - a) / total)


def scattering_to_chain(s: Complexes, admittance: Numbers) -> Chain:
    r, t, back = s[..., 0, 0], s[..., 1, 0], s[..., 1, 1]
    a, b, c, d = (
        ((1 + m * r) * (1 + n * back) - m * n * t**2) / (2 * t) for m, n in ((1, -1), (1, 1), (-1, -1), (-1, 1))
    )
    return a, b / admittance, c * admittance, d


def scattering(
    stack: Sequence[Dielectric | Numbers],
    frequency: Numbers,
    angle: Numbers,
    polarization: Polarization = "TE",
    grounded: bool = False,
) -> Complexes:
    """S [..., 2, 2] on the outer faces of any number of sheets and lossy layers, in air or on a perfect ground."""
    matrix, outside = chain(stack, frequency, angle, polarization), wave_admittance(angle, polarization)
    if grounded:
        return two_port((matrix[1] * outside - matrix[3]) / (matrix[1] * outside + matrix[3]), 0, 0)
    return chain_to_scattering(matrix, outside)


@dataclass(frozen=True)
class Cascade:
    """A stack whose sheets are named, to be given admittances later. Sheets of one name are alike."""

    layers: tuple[Dielectric | str, ...]
    grounded: bool = False
    polarization: Polarization = "TE"

    @property
    def sheets(self) -> list[str]:
        return [layer for layer in self.layers if isinstance(layer, str)]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.sheets))

    @property
    def height(self) -> float:
        return sum(layer.thickness for layer in self.layers if isinstance(layer, Dielectric))

    def filled(self, admittances: Mapping[str, Numbers]) -> list[Dielectric | Numbers]:
        """The stack for ``scattering``. A sheet that is not in ``admittances`` is absent."""
        return [admittances.get(layer, 0.0) if isinstance(layer, str) else layer for layer in self.layers]

    def scattering(self, admittances: Mapping[str, Numbers], frequency: Numbers, angle: Numbers) -> Complexes:
        return scattering(self.filled(admittances), frequency, angle, self.polarization, self.grounded)

    def three_sheets(self) -> tuple[str | None, list[Dielectric], str, list[Dielectric], str | None] | None:
        """Front sheet (if any), spacer, middle sheet, spacer and back sheet (if any); None for any other stack."""
        layers = list(self.layers)
        front = str(layers.pop(0)) if isinstance(layers[0], str) else None
        back = str(layers.pop()) if layers and isinstance(layers[-1], str) else None
        inner = [n for n, layer in enumerate(layers) if isinstance(layer, str)]
        if len(inner) != 1:
            return None
        first, second = (
            [d for d in part if isinstance(d, Dielectric)] for part in (layers[: inner[0]], layers[inner[0] :])
        )
        return front, first, str(layers[inner[0]]), second, back
