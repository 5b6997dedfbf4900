"""The far field of an aperture, by physical optics with local periodicity.

Each element is taken to answer its own plane wave as it would in a uniform array. Its cell, of area A, then holds the
tangential field E exp(-j k s·r) of one plane wave with the sines s, and radiates as a magnetic current over a ground:

    F(u) = (k / √π) A sinc(k px (ux - sx) / 2) sinc(k py (uy - sy) / 2) exp(j k u·r) L(u) E

u holds the sines of the direction, p the pitch and r the cell's centre, and L gives Ludwig components. The squared
length of the sum of F over the elements is the gain. A transmitted wave is the mirror image of a reflected one.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.aperture.feeds import Illumination, cosines_of
from analysis.aperture.table import ElementTable
from analysis.arrays import Complexes, Floats
from unitcells.board.tiles import Kinds
from unitcells.cell import wavenumber

Elements = slice | np.ndarray
"""Some of an aperture's elements, as an index."""

_ALL = slice(None)


def far_field_matrix(sines: Floats) -> Floats:
    """L [..., 2, 2]: from a tangential field to what it radiates. The part across the direction falls as cos θ."""
    cosines = cosines_of(sines)[..., None, None]
    return cosines * np.eye(2) + _outer(sines) / (1 + cosines)


def tangential_matrix(sines: Floats) -> Floats:
    """[..., 2, 2]: from a wave's Ludwig components to its field along the board."""
    return np.eye(2) - _outer(sines) / (1 + cosines_of(sines)[..., None, None])


def _outer(sines: Floats) -> Floats:
    return sines[..., :, None] * sines[..., None, :]


@dataclass(frozen=True)
class LitAperture:
    """Cells of one ``pitch`` at the ``points`` [element, x or y], in one ``light`` at one ``frequency``.

    A ``direction`` is given by its sines, and ``kinds`` is a layout.
    """

    points: Floats
    pitch: tuple[float, float]
    light: Illumination
    table: ElementTable
    frequency: float

    @property
    def k(self) -> float:
        return wavenumber(self.frequency)

    @property
    def cell_area(self) -> float:
        return self.pitch[0] * self.pitch[1]

    @property
    def radiation_scale(self) -> float:
        """(k / √π) A."""
        return self.k / math.sqrt(math.pi) * self.cell_area

    @cached_property
    def powers(self) -> Floats:
        """The share of the source's power that falls on each cell."""
        return self.light.power_densities * self.cell_area

    @cached_property
    def incident(self) -> Complexes:
        """The Ludwig components at each cell's centre."""
        return self.light.fields * np.exp(-1j * self.k * self.light.paths)[:, None]

    def leaving(self, kinds: Kinds) -> Complexes:
        """The Ludwig components of the wave that leaves each cell."""
        return _applied(self.table.of_chosen(self.light.sines, kinds), self.incident)

    def tangential(self, leaving: Complexes) -> Complexes:
        """E, from the waves that leave."""
        return _applied(tangential_matrix(self.light.sines), leaving)

    def cell_factors(self, direction: Floats, which: Elements = _ALL) -> Floats:
        """The product of the sincs."""
        return np.sinc(self.k * np.array(self.pitch) * (direction - self.light.sines[which]) / (2 * np.pi)).prod(axis=1)

    def radiation_matrices(self, direction: Floats, which: Elements = _ALL) -> Complexes:
        """[element, 2, 2]: from the wave that leaves each cell to its F."""
        phases = np.exp(1j * self.k * self.points[which] @ direction)
        scalars = self.radiation_scale * self.cell_factors(direction, which) * phases
        return scalars[:, None, None] * (far_field_matrix(direction) @ tangential_matrix(self.light.sines[which]))

    def contributions(self, leaving: Complexes, direction: Floats) -> Complexes:
        """F [element, x or y]."""
        return _applied(self.radiation_matrices(direction), leaving)

    def options(self, direction: Floats, which: Elements) -> Complexes:
        """F [element, kind, x or y], for every kind that these elements could be."""
        leaving = np.einsum("nkij,nj->nki", self.table.of_all_kinds(self.light.sines[which]), self.incident[which])
        return leaving @ self.radiation_matrices(direction, which).swapaxes(1, 2)


def _applied(matrices: np.ndarray, vectors: Complexes) -> Complexes:
    """Each element's matrix times its vector."""
    return np.einsum("nij,nj->ni", matrices, vectors)
