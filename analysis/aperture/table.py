"""The element table: what each kind of element does to a plane wave, at any angle and azimuth that was solved round.

Nothing is interpolated between kinds, so every element of a layout is a cell that was solved. Azimuths cost a solve
each and lie far apart, so a cubic spline joins them. Angles are cheap and close, and are joined by straight lines.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline, RegularGridInterpolator

from analysis.aperture.feeds import angles_of
from analysis.arrays import Complexes, Floats
from unitcells.board.tiles import Kinds

_SPLINE_STEP = 2.5
"""In degrees of azimuth. The spline is sampled this closely, and is then linear too, to within 0.001."""


@dataclass(frozen=True)
class ElementTable:
    """The table at one frequency.

    Attributes:
        angles: Of incidence, in rising order.
        azimuths: In rising order. If they span 360°, the last repeats the first.
        matrices: [kind, angle, azimuth, 2, 2], from the Ludwig components that arrive to those that leave.
        errors: [kind, angle, azimuth]: the numerical error of the matrices' entries.
        size_errors: The same for the size of the wave that leaves, which the balance of power may know better.
        is_cubic: If false, straight lines join the azimuths too. That shows how much the spline matters.
    """

    angles: Floats
    azimuths: Floats
    matrices: Complexes
    errors: Floats
    size_errors: Floats
    is_cubic: bool = True

    def __len__(self) -> int:
        return len(self.matrices)

    def of_all_kinds(self, sines: Floats) -> Complexes:
        """[element, kind, 2, 2], for elements that are lit from these directions."""
        azimuths, matrices = self._closely_sampled
        by_wave = RegularGridInterpolator((self.angles, azimuths), np.moveaxis(matrices, 0, 2))
        return by_wave(self._waves(sines))

    def of_chosen(self, sines: Floats, kinds: Kinds) -> Complexes:
        """[element, 2, 2]."""
        return self._looked_up(*self._closely_sampled, sines, kinds)

    def errors_of_chosen(self, sines: Floats, kinds: Kinds) -> tuple[Floats, Floats]:
        """The ``errors`` and the ``size_errors`` of each element."""
        both = self._looked_up(self.azimuths, np.stack([self.errors, self.size_errors], axis=-1), sines, kinds)
        return both[:, 0], both[:, 1]

    @cached_property
    def _closely_sampled(self) -> tuple[Floats, Complexes]:
        """Azimuths about ``_SPLINE_STEP`` apart, and the matrices there."""
        first, last = self.azimuths[[0, -1]]
        if first == last or not self.is_cubic:
            return self.azimuths, self.matrices
        ends = "periodic" if last - first == 360 else "not-a-knot"
        spline = CubicSpline(self.azimuths, self.matrices, axis=2, bc_type=ends)
        azimuths = np.linspace(first, last, 1 + round((last - first) / _SPLINE_STEP))
        return azimuths, spline(azimuths)

    def _looked_up(self, azimuths: Floats, values: np.ndarray, sines: Floats, kinds: Kinds) -> np.ndarray:
        by_kind_and_wave = RegularGridInterpolator((np.arange(len(self)), self.angles, azimuths), values)
        return by_kind_and_wave(np.column_stack([kinds, self._waves(sines)]))

    def _waves(self, sines: Floats) -> Floats:
        """[element, angle or azimuth]. The table was made to cover them, so only rounding errors are clipped."""
        angles, azimuths = angles_of(sines)
        middle = self.azimuths[[0, -1]].mean()
        azimuths = middle + (azimuths - middle + 180) % 360 - 180
        return np.column_stack([angles.clip(*self.angles[[0, -1]]), azimuths.clip(*self.azimuths[[0, -1]])])
