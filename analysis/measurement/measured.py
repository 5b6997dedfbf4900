"""Measured r and t, and their misfit from a model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from unitcells.cell import Incidence, Polarization
from unitcells.states import NO_STATE

COEFFICIENTS = "rt"
"""The order of the coefficients along the last axis of every array [frequency, angle, r or t]."""

STEEPEST = 89.99
"""In degrees. An error of angle never takes a wave past this, which is the steepest angle that a file may give."""


@dataclass(frozen=True)
class Sweep:
    """One measured curve of r or t: against frequency at one angle, or against angle at one frequency."""

    coefficient: int
    """0 for r, and 1 for t."""
    points: tuple[NDArray[np.intp], ...]
    """The index that picks its points from an array [frequency, angle, r or t]."""
    positions: Floats
    """The place of each point along the curve, from 0 to 1."""
    values: Complexes
    is_phased: bool
    """Whether the phases count, or only the magnitudes."""

    def misfit(self, model: Complexes) -> Floats:
        """The model less the data, as real numbers: the real parts and then the imaginary ones, or else magnitudes."""
        if not self.is_phased:
            return np.abs(model[self.points]) - np.abs(self.values)
        difference = model[self.points] - self.values
        return np.concatenate([difference.real, difference.imag])

    def misfit_phasors(self, change: Complexes, model: Complexes) -> Complexes:
        """A phasor for each entry of ``misfit``, whose real part is what a small ``change`` of the model adds to it.

        If the change is multiplied by a complex number, so are the phasors. So they serve for a change of any phase.
        """
        if not self.is_phased:
            return change[self.points] * np.exp(-1j * np.angle(model[self.points]))
        return np.concatenate([change[self.points], -1j * change[self.points]])


@dataclass(frozen=True)
class Measured:
    """The data of one file."""

    name: str
    waves: Incidence
    """The incident waves that the file is said to be for."""
    values: Complexes
    """[frequency, angle, r or t], with NaN where there are no data."""
    phased: tuple[bool, bool]
    """For r and for t, whether the phase counts, or only the magnitude."""
    state: str = NO_STATE
    """The state that the board is said to have been in."""

    @cached_property
    def frequencies(self) -> Floats:
        return np.array(self.waves.frequencies)

    @cached_property
    def angles(self) -> Floats:
        return np.array(self.waves.angles)

    @property
    def coefficients(self) -> list[int]:
        """Which of r (0) and t (1) the file holds."""
        return [n for n in range(len(COEFFICIENTS)) if np.isfinite(self.values[..., n]).any()]

    @cached_property
    def sweeps(self) -> list[Sweep]:
        """The data as curves along whichever of frequency and angle has more points. Those of r come first."""
        return [sweep for coefficient in self.coefficients for sweep in self._cut_into_sweeps(coefficient)]

    def sweeps_of(self, coefficient: int) -> list[Sweep]:
        return [sweep for sweep in self.sweeps if sweep.coefficient == coefficient]

    def _cut_into_sweeps(self, coefficient: int) -> Iterator[Sweep]:
        rows, columns = np.nonzero(np.isfinite(self.values[..., coefficient]))
        if len(self.frequencies) >= len(self.angles):
            curve_numbers, abscissas = columns, self.frequencies[rows]
        else:
            curve_numbers, abscissas = rows, self.angles[columns]
        for number in np.unique(curve_numbers):
            on_curve = curve_numbers == number
            points = rows[on_curve], columns[on_curve], np.full(on_curve.sum(), coefficient)
            x = abscissas[on_curve]
            positions = (x - x.min()) / (np.ptp(x) or 1)
            yield Sweep(coefficient, points, positions, self.values[points], self.phased[coefficient])

    def misfit(self, model: Complexes) -> Floats:
        """The misfits of all the sweeps from a ``model`` [frequency, angle, r or t], end to end."""
        return np.concatenate([sweep.misfit(model) for sweep in self.sweeps])

    def conjugated(self) -> "Measured":
        """The file as it would be read if its phases were for exp(-iωt)."""
        return replace(self, values=self.values.conj())

    def turned(self, by: float) -> "Measured":
        """The file with this many degrees added to each of its angles."""
        angles = (self.angles + by).clip(-STEEPEST, STEEPEST)
        return replace(self, waves=replace(self.waves, angles=tuple(angles.tolist())))

    def in_other_polarization(self) -> "Measured":
        """The file with TE and TM exchanged."""
        other: Polarization = "TM" if self.waves.polarizations[0] == "TE" else "TE"
        return replace(self, waves=replace(self.waves, polarizations=(other,)))


def rms(values: Floats | Complexes) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
