"""The systematic errors of a free-space measurement, which are fitted as nuisance parameters.

With x running from -1 to 1 over the band, the instrument reads a coefficient c as

    c(f, θ + angle) · 10^((gain + slope x) / 20) · exp(j phase) · exp(-j n k0 cos θ · plane)

where the wave crosses the misplaced reference plane n times: twice for r, and once for t. A file has one error of
angle, and the other four for r and for t separately, since the two are calibrated against different standards.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from analysis.arrays import Complexes, Floats
from analysis.measurement.measured import COEFFICIENTS, STEEPEST, Measured
from unitcells.cell import wavenumber

_CROSSINGS = np.array([2, 1])
"""How often r and t cross their reference plane."""


@dataclass(frozen=True)
class BenchPriors:
    """One standard deviation of each error. The defaults suit a bench calibrated against air and a metal plate."""

    gain: float = 0.5
    """In dB."""
    slope: float = 0.2
    """In dB, from the middle of the band to its top."""
    phase: float = 2.0
    """In degrees."""
    plane: float = 0.3
    """In mm. It is positive if the path is longer than was assumed."""
    angle: float = 2.0
    """In degrees."""


@dataclass(frozen=True)
class Nuisance:
    """``kind`` names a field of ``BenchPriors``. ``coefficient`` is 0 for r and 1 for t, or None if it is for both."""

    kind: str
    coefficient: int | None
    prior: float

    @property
    def name(self) -> str:
        name = {"slope": "gain slope", "plane": "reference plane"}.get(self.kind, self.kind)
        return name if self.coefficient is None else f"{name} of {COEFFICIENTS[self.coefficient]}"

    @property
    def unit(self) -> str:
        return {"gain": " dB", "slope": " dB", "phase": "°", "plane": " mm", "angle": "°"}[self.kind]


@dataclass(frozen=True)
class Bench:
    """The errors that one file may have. ``errors`` are those of ``nuisances``, each in units of its prior."""

    data: Measured
    priors: BenchPriors

    @cached_property
    def nuisances(self) -> list[Nuisance]:
        """The angle comes first. Errors that could not show in these data are left out."""
        nuisances = [Nuisance("angle", None, self.priors.angle)]
        for coefficient in self.data.coefficients:
            kinds = ["gain", "slope"] if len(self.data.frequencies) > 1 else ["gain"]
            if self.data.phased[coefficient]:
                kinds += ["phase", "plane"]
            nuisances += [Nuisance(kind, coefficient, getattr(self.priors, kind)) for kind in kinds]
        return nuisances

    def values(self, errors: Floats) -> Floats:
        """In their own units."""
        values = errors * [nuisance.prior for nuisance in self.nuisances]
        values[0] = self._angle_error(errors[0])
        return values

    def angles(self, errors: Floats) -> Floats:
        """At which the waves really arrived."""
        return (self.data.angles + self._angle_error(errors[0])).clip(-STEEPEST, STEEPEST)

    def _angle_error(self, error: float) -> float:
        """At normal incidence, r and t change with the square of the angle, so a fit that starts from no error would
        find no slope and take the angle as exact. Only its size matters there. That has a half-normal prior, and is
        taken at the quantile that ``error`` has in the normal one."""
        if self.data.angles.any():
            return self.priors.angle * error
        return -self.priors.angle * float(ndtri_exp(log_ndtr(-error) - np.log(2)))

    def factor(self, errors: Floats) -> Complexes:
        """By which the instrument multiplies the board's coefficients, [frequency, angle, r or t]."""
        return np.exp(self._exponents @ errors[1:])

    @cached_property
    def _exponents(self) -> Complexes:
        """The logarithm of ``factor`` for one prior of each error but the angle, [frequency, angle, r or t, error]."""
        frequencies = self.data.frequencies[:, None]
        across_band = (2 * frequencies - frequencies.min() - frequencies.max()) / (np.ptp(frequencies) or 1)
        normal_wavenumber = wavenumber(frequencies) * np.cos(np.radians(self.data.angles))
        nepers = np.log(10) / 20
        exponents = np.zeros((*self.data.values.shape, len(self.nuisances) - 1), complex)
        for n, nuisance in enumerate(self.nuisances[1:]):
            coefficient = nuisance.coefficient or 0
            per_unit = {
                "gain": nepers,
                "slope": nepers * across_band,
                "phase": 1j * np.radians(1),
                "plane": -1j * _CROSSINGS[coefficient] * normal_wavenumber,
            }
            exponents[:, :, coefficient, n] = nuisance.prior * per_unit[nuisance.kind]
        return exponents
