"""The Brillouin zone of a cell, and the path round its irreducible part. Wave vectors are in rad/mm."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.floquet import direction, varying_axes
from unitcells.cell import Cell, wavenumber
from unitcells.waves.azimuths import symmetry_of

_BEYOND_THE_SLOWEST = 1.05
"""Along an axis with no pattern, the zone is taken to end at this multiple of the densest layer's wavenumber."""

_FREQUENCIES_FOR_INDEX = 20
"""A dispersive layer's largest index is looked for at so many."""

_SAME_AZIMUTH = 0.05
"""In degrees."""

_SAME_LENGTH = 1e-3
"""As a share: what periods that are typed to four figures allow."""


class Point(NamedTuple):
    """One on the edge of the zone. It has a ``name`` if it is a corner or the middle of a side."""

    azimuth: float
    k_t: float
    name: str = ""


@dataclass(frozen=True)
class Zone:
    """That of the ``cell``, for waves up to the wavenumber ``highest``."""

    cell: Cell
    highest: float

    @cached_property
    def _neighbours(self) -> Floats:
        """[vector, x or y]: the reciprocal lattice round Γ."""
        frequencies = np.linspace(0, self.highest / wavenumber(1.0), _FREQUENCIES_FOR_INDEX + 1)[1:]
        index = max(self.cell.described_at(frequency).index for frequency in frequencies)
        unbounded = 2 * _BEYOND_THE_SLOWEST * index * self.highest
        varies = varying_axes(self.cell)
        steps = np.where(varies, 2 * np.pi / np.array(self.cell.period), unbounded)
        copies = len(self.cell.copies) if all(varies) else 1
        return steps * [(m, n) for m, n in product(range(-2, 3), repeat=2) if (m or n) and (m + n) % copies == 0]

    @property
    def nearest_edge(self) -> float:
        """The least distance from Γ to a true edge. No wave of a higher wavenumber is bound in every direction."""
        varies = varying_axes(self.cell)
        true = self._neighbours[~self._neighbours[:, ~varies].any(axis=1)]
        return float(np.linalg.norm(true, axis=1).min(initial=math.inf)) / 2

    def edge(self, azimuth: float) -> float:
        """The distance from Γ to the edge."""
        return float(self._distances_to_planes(azimuth).min())

    def _distances_to_planes(self, azimuth: float) -> Floats:
        along = self._neighbours @ direction(azimuth)
        with np.errstate(divide="ignore"):
            return (self._neighbours**2).sum(axis=1) / (2 * along.clip(0))

    @cached_property
    def corners(self) -> list[Point]:
        """Those of the irreducible zone other than Γ, in order. A board with no pattern has only one."""
        symmetry = symmetry_of(self.cell).with_reciprocity()
        if not symmetry.turn:
            return [Point(0.0, self.edge(0.0))]
        first, last = symmetry.start, symmetry.start + symmetry.width
        inside = [own for own in self._special_azimuths() if first + _SAME_AZIMUTH < own < last - _SAME_AZIMUTH]
        return [Point(azimuth, self.edge(azimuth), self._name(azimuth)) for azimuth in (first, *inside, last)]

    def boundary(self, azimuth_step: float) -> list[Point]:
        """The corners, and points on the edge between them that are at most this many degrees apart."""
        points = self.corners[:1]
        for first, second in pairwise(self.corners):
            steps = max(1, math.ceil((second.azimuth - first.azimuth - _SAME_AZIMUTH) / azimuth_step))
            between = np.linspace(first.azimuth, second.azimuth, steps + 1)[1:-1].tolist()
            points += [*(Point(azimuth, self.edge(azimuth)) for azimuth in between), second]
        return points

    def _special_azimuths(self) -> list[float]:
        """Those of the middles of the sides, and of the corners between them, from 0° to 360°."""
        middles = sorted((g / 2 for g in self._neighbours if self._is_side(g)), key=_azimuth_of)
        corners = [np.linalg.solve([a, b], [a @ a, b @ b]) for a, b in pairwise([*middles, middles[0]])]
        return sorted(map(_azimuth_of, [*middles, *corners]))

    def _is_side(self, vector: Floats) -> bool:
        """Whether the middle of this reciprocal vector lies on one plane alone, and inside all the others."""
        distances = self._distances_to_planes(_azimuth_of(vector))
        return bool((distances < np.linalg.norm(vector) / 2 * (1 + _SAME_LENGTH)).sum() == 1) and math.isclose(
            distances.min(), np.linalg.norm(vector) / 2, rel_tol=_SAME_LENGTH
        )

    def _name(self, azimuth: float) -> str:
        if not any(abs(math.remainder(azimuth - own, 360)) < _SAME_AZIMUTH for own in self._special_azimuths()):
            return ""
        distances = self._distances_to_planes(azimuth)
        is_corner = (distances < distances.min() * (1 + _SAME_LENGTH)).sum() > 1
        if self.cell.lattice == "triangular":
            return "K" if is_corner else "M"
        if is_corner:
            return "M"
        return "X" if abs(math.remainder(azimuth, 180)) < _SAME_AZIMUTH else "Y"


def _azimuth_of(vector: Floats) -> float:
    return math.degrees(math.atan2(vector[1], vector[0])) % 360
