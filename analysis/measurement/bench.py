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

_CROSSINGS = (2, 1)
"""How often r and t cross their reference plane."""

_NEPERS_PER_DECIBEL = np.log(10) / 20

_NAMES_AND_UNITS = {
    "gain": ("gain", " dB"),
    "slope": ("gain slope", " dB"),
    "phase": ("phase", "°"),
    "plane": ("reference plane", " mm"),
    "angle": ("angle", "°"),
}
"""How each kind of error is printed."""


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
    """In mm. The error is positive if the path is longer than was assumed."""
    angle: float = 2.0
    """In degrees."""


@dataclass(frozen=True)
class Nuisance:
    """One error of the bench."""

    kind: str
    """The name of a field of ``BenchPriors``."""
    coefficient: int | None
    """0 if it affects r, 1 if it affects t, and None if it affects both."""
    prior: float

    @property
    def name(self) -> str:
        name, _ = _NAMES_AND_UNITS[self.kind]
        return name if self.coefficient is None else f"{name} of {COEFFICIENTS[self.coefficient]}"

    @property
    def unit(self) -> str:
        _, unit = _NAMES_AND_UNITS[self.kind]
        return unit


@dataclass(frozen=True)
class Bench:
    """The model of the bench for one file. Its methods take ``errors`` with an entry for each of ``nuisances``."""

    data: Measured
    priors: BenchPriors

    @cached_property
    def nuisances(self) -> list[Nuisance]:
        """The errors that could show in this file. The angle comes first."""
        nuisances = [Nuisance("angle", None, self.priors.angle)]
        for coefficient in self.data.coefficients:
            kinds = ["gain"]
            if len(self.data.frequencies) > 1:
                kinds += ["slope"]
            if self.data.phased[coefficient]:
                kinds += ["phase", "plane"]
            nuisances += [Nuisance(kind, coefficient, getattr(self.priors, kind)) for kind in kinds]
        return nuisances

    def values(self, errors: Floats) -> Floats:
        """The errors in their own units."""
        values = errors * [nuisance.prior for nuisance in self.nuisances]
        values[0] = self._angle_error(errors[0])
        return values

    def angles(self, errors: Floats) -> Floats:
        """The true angles of incidence."""
        return (self.data.angles + self._angle_error(errors[0])).clip(-STEEPEST, STEEPEST)

    def factor(self, errors: Floats) -> Complexes:
        """The factor by which the instrument multiplies the board's coefficients, [frequency, angle, r or t]."""
        return np.exp(self._log_factors @ errors[1:])

    def _angle_error(self, error: float) -> float:
        """The error of angle in degrees.

        At normal incidence, r and t change with the square of the angle, so a fit that starts from no error would find
        no slope and take the angle as exact. Only its size matters there. That has a half-normal prior, and is taken at
        the quantile that ``error`` has in the normal one.
        """
        if self.data.angles.any():
            return self.priors.angle * error
        log_upper_tail = log_ndtr(-error)
        return -self.priors.angle * float(ndtri_exp(log_upper_tail - np.log(2)))

    @cached_property
    def _log_factors(self) -> Complexes:
        """The logarithm of ``factor`` for one prior of each error but the angle, [frequency, angle, r or t, error]."""
        frequencies = self.data.frequencies[:, None]
        x = (2 * frequencies - frequencies.min() - frequencies.max()) / (np.ptp(frequencies) or 1)
        normal_wavenumber = wavenumber(frequencies) * np.cos(np.radians(self.data.angles))
        log_factors = np.zeros((*self.data.values.shape, len(self.nuisances) - 1), complex)
        for n, nuisance in enumerate(self.nuisances[1:]):
            assert nuisance.coefficient is not None
            per_unit = {
                "gain": _NEPERS_PER_DECIBEL,
                "slope": _NEPERS_PER_DECIBEL * x,
                "phase": 1j * np.radians(1),
                "plane": -1j * _CROSSINGS[nuisance.coefficient] * normal_wavenumber,
            }
            log_factors[:, :, nuisance.coefficient, n] = nuisance.prior * per_unit[nuisance.kind]
        return log_factors
