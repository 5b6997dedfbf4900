"""Corrections for the singular field at straight copper edges.

Next to an edge the static potential goes as r^(2/3) at a right angle and as r^(1/2) on a flat sheet (Meixner), which
a Yee cell takes to be linear. On each mesh edge that leaves a copper edge, the permittivity is scaled by the exact
ratio of flux to potential, and the reluctance of the matching face by the same number. The same field gives the share
of conductor loss that crowds into the edge.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Mask

Index = tuple[NDArray[np.intp], ...]


@dataclass(frozen=True)
class Spacing:
    """For each axis, the two parts into which the dual line cuts every cell; arrays over the whole mesh."""

    parts: tuple[tuple[Floats, Floats], ...]

    def size(self, axis: int) -> Floats:
        return self.parts[axis][0] + self.parts[axis][1]

    def beside(self, at: Index, axis: int, side: int) -> tuple[Index, Floats, Floats]:
        """The cell on ``side`` (+1 or -1) of each node, its size, and the distance from the node to its dual line."""
        low, high = self.parts[axis]
        cell = _moved(at, axis, min(side, 0), low.shape)
        return cell, low[cell] + high[cell], (low if side > 0 else high)[cell]


@dataclass(frozen=True)
class EdgeScales:
    """Scales on the factors at a sheet's long edges."""

    electric: float = 1.0
    magnetic: float = 1.0
    loss: float = 1.0


class Wedges:
    """Factors on permittivity (by edge direction), and on reluctance and wall loss (by face normal)."""

    def __init__(self, spacing: Spacing) -> None:
        self.spacing = spacing
        self.shape = spacing.parts[0][0].shape
        self.electric, self.magnetic, self.crowding = (np.ones((3, *self.shape)) for _ in range(3))

    def add_solid(self, solid: Mask, empty: Mask, tuning: EdgeScales) -> None:
        """Correct every right-angled edge: a line with one ``solid`` cell and three ``empty`` ones round it."""
        for along in range(3):
            b, c = (along + 1) % 3, (along + 2) % 3
            empties = sum(_side(_side(empty, b, s), c, t).astype(np.int8) for s, t in product((1, -1), repeat=2))
            for s, t in product((1, -1), repeat=2):
                at = np.nonzero(_side(_side(solid, b, s), c, t) & (empties == 3))
                for out, metal_side, across, wall_side in ((b, s, c, t), (c, t, b, s)):
                    cell, length, reach = self.spacing.beside(at, out, -metal_side)
                    wall, away = (self.spacing.beside(at, across, side)[2] for side in (wall_side, -wall_side))
                    flux = _wedge(reach, -wall, 1.5).real - _wedge(reach, away, 1.5).real
                    ratio = flux / _wedge(length, 0, 1.5).imag * length / (wall + away)
                    crowding = 16 / 9 * np.cbrt(wall * length**2) / (ratio**2 * (wall + away))
                    self._scale(cell, (along, out, across), ratio, crowding, EdgeScales() if along == 2 else tuning)

    def add_flat(self, solid: Mask, empty: Mask, tuning: EdgeScales) -> None:
        """Correct the edges of a flat sheet, whose faces are ``solid`` or ``empty``.

        The loss integral diverges at a knife edge until the surface impedance stops it, so its size is left to
        ``tuning``.
        """
        for (along, out), side in product(((0, 1), (1, 0)), (1, -1)):
            at = np.nonzero(_side(solid, out, side) & _side(empty, out, -side))
            cell, length, reach = self.spacing.beside(at, out, -side)
            inside = self.spacing.beside(at, out, side)[2]
            up, down = (self.spacing.beside(at, 2, way)[2] for way in (1, -1))
            ratio = (_wedge(reach, -up, 2).real - _wedge(reach, down, 2).real) * np.sqrt(length) / (up + down)
            self._scale(cell, (along, out, 2), ratio, length / (ratio**2 * (up + down)), tuning)
            for way in (1, -1):
                cell, length, height = self.spacing.beside(at, 2, way)
                flux = np.abs(_wedge(reach, height, 2).real - _wedge(-inside, height, 2).real)
                ratio = flux / _wedge(0, length, 2).imag * length / (reach + inside)
                self._scale(cell, (along, 2, out), ratio, length / (ratio**2 * (reach + inside)), tuning)

    def _scale(
        self, cell: Index, axes: tuple[int, int, int], ratio: Floats, crowding: Floats, tuning: EdgeScales
    ) -> None:
        along, out, normal = axes
        for end in (0, 1):
            np.minimum.at(self.electric[out], _moved(cell, along, end, self.shape), ratio * tuning.electric)
        np.minimum.at(self.magnetic[normal], cell, ratio * tuning.magnetic)
        self.crowding[normal][cell] = crowding * tuning.loss


def _wedge(x: Floats | float, y: Floats | float, opening: float) -> NDArray[np.complex128]:
    """Complex potential outside a wedge that leaves ``opening`` half-turns free and has one wall along -x.

    It is (r exp(jα))^(1/opening), with α counted from the other wall: the potential is its imaginary part, and the
    flux between two points is the difference of its real part.
    """
    return np.hypot(x, y) ** (1 / opening) * np.exp(1j * (np.arctan2(y, x) + (opening - 1) * np.pi) / opening)


def _side(cells: Mask, axis: int, side: int) -> Mask:
    return cells if side > 0 else np.roll(cells, 1, axis)


def _moved(at: Index, axis: int, step: int, shape: tuple[int, ...]) -> Index:
    return tuple((i + step) % shape[a] if a == axis else i for a, i in enumerate(at))
