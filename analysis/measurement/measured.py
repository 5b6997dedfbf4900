"""Measured r and t, and their misfit from a model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from unitcells.cell import Incidence, Polarization

COEFFICIENTS = "rt"
"""Their order along the last axis of every array [frequency, angle, r or t]."""

STEEPEST = 89.99
"""An error of angle never takes a wave past this, in degrees."""


@dataclass(frozen=True)
class Sweep:
    """One curve of r or t: against frequency at one angle, or against angle at one frequency.

    ``points`` index an array [frequency, angle, r or t]. ``positions`` are their places along the curve, from 0 to 1.
    """

    coefficient: int
    points: tuple[NDArray[np.intp], ...]
    positions: Floats
    values: Complexes
    is_phased: bool

    def misfit(self, model: Complexes) -> Floats:
        """The model less the data: the real parts and then the imaginary ones, or else the magnitudes alone."""
        if not self.is_phased:
            return np.abs(model[self.points]) - np.abs(self.values)
        difference = model[self.points] - self.values
        return np.concatenate([difference.real, difference.imag])

    def resolved(self, change: Complexes, model: Complexes) -> Complexes:
        """A small ``change`` of the model for each entry of ``misfit``, turned so that the entry is its real part."""
        if not self.is_phased:
            return change[self.points] * np.exp(-1j * np.angle(model[self.points]))
        return np.concatenate([change[self.points], -1j * change[self.points]])


@dataclass(frozen=True)
class Measured:
    """One file. ``values`` [frequency, angle, r or t] are NaN where there are none.

    Of r and of t, only the magnitude counts if it is not ``phased``. ``waves`` are those that the file is said to hold.
    """

    name: str
    waves: Incidence
    values: Complexes
    phased: tuple[bool, bool]

    @cached_property
    def frequencies(self) -> Floats:
        return np.array(self.waves.frequencies)

    @cached_property
    def angles(self) -> Floats:
        return np.array(self.waves.angles)

    @property
    def coefficients(self) -> list[int]:
        """Which of r and t it holds."""
        return [n for n in range(2) if np.isfinite(self.values[..., n]).any()]

    @cached_property
    def sweeps(self) -> list[Sweep]:
        """The curves along whichever of frequency and angle has more points."""
        return [sweep for coefficient in self.coefficients for sweep in self._sweeps_of(coefficient)]

    def _sweeps_of(self, coefficient: int) -> Iterator[Sweep]:
        rows, columns = np.nonzero(np.isfinite(self.values[..., coefficient]))
        if len(self.frequencies) >= len(self.angles):
            curves, along = columns, self.frequencies[rows]
        else:
            curves, along = rows, self.angles[columns]
        for curve in np.unique(curves):
            own = curves == curve
            points = rows[own], columns[own], np.full(own.sum(), coefficient)
            positions = (along[own] - along[own].min()) / (np.ptp(along[own]) or 1)
            yield Sweep(coefficient, points, positions, self.values[points], self.phased[coefficient])

    def misfit(self, model: Complexes) -> Floats:
        return np.concatenate([sweep.misfit(model) for sweep in self.sweeps])

    def conjugated(self) -> "Measured":
        """As it would be read if its phases were for exp(-iωt)."""
        return replace(self, values=self.values.conj())

    def turned(self, by: float) -> "Measured":
        """With this many degrees added to each angle."""
        angles = (self.angles + by).clip(-STEEPEST, STEEPEST)
        return replace(self, waves=replace(self.waves, angles=tuple(angles.tolist())))

    def in_other_polarization(self) -> "Measured":
        other: Polarization = "TM" if self.waves.polarizations[0] == "TE" else "TE"
        return replace(self, waves=replace(self.waves, polarizations=(other,)))


def rms(values: Floats | Complexes) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
