"""Whether a fit can be believed: tests of its residuals, and of its parameters against their priors.

Each function gives the reasons why it cannot, as sentences for the user.
"""

from typing import NamedTuple

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.measurement.measured import COEFFICIENTS, Measured, Sweep, rms
from analysis.measurement.noise import band_kernel
from analysis.measurement.posterior import Unknowns, is_at_bound

_MOST_MISFIT = 0.08
"""The largest rms misfit that is put down to the bench. Standing waves of ±0.7 dB leave this much."""

_SLOW_CYCLES = 3
"""A misfit with fewer cycles over the sweep than this could as well be the board's as the bench's."""

_MOST_SLOW_MISFIT = 0.03
"""The largest rms of such a slow misfit. It is less than ``_MOST_MISFIT``, since it would bias the offsets."""

_PEAK_RATIO = 5.0
"""Ripple and noise are spread over a sweep. A misfit of this many times the median is a resonance that only the board
or only the model has."""

_LEAST_PEAK = 0.1
"""Such a peak must also be this large, or very clean data would fail for a trifle."""

_PEAK_WINDOW = 3
"""The points in the running median of the misfit. Three are the fewest that pass over a single stray point."""

_IMPLAUSIBLE = 4.0
"""The largest believable error, in units of its prior. A sound fit puts one further out once in 16,000 times."""

_FALSE_ALARMS = 1e-3
"""The significance of the χ² test on all the errors together: the share of sound fits that it may refuse."""

_MOST_LISTED = 3
"""How many of the errors are named when that test fails. More would not fit in a sentence."""


def unexplained_misfits(data: Measured, prediction: Complexes, numerical_error: Floats) -> list[str]:
    """For r and for t, the first sweep whose misfit is more than ripple, noise and the solver's error account for."""
    failures = []
    for coefficient in data.coefficients:
        for sweep in data.sweeps_of(coefficient):
            if how := _how_it_misses(data, sweep, prediction, numerical_error):
                failures.append(f"The model misses {COEFFICIENTS[coefficient]} of {data.name} {how}.")
                break
    return failures


def _how_it_misses(data: Measured, sweep: Sweep, prediction: Complexes, numerical_error: Floats) -> str:
    """The end of a sentence on the first of three tests that this sweep fails, or "" if it passes them."""
    rows, columns, _ = sweep.points
    error_bar = numerical_error[rows, columns]
    parts = sweep.misfit(prediction).reshape(-1, len(rows))  # real and imaginary, or magnitudes alone
    sizes = np.linalg.norm(parts, axis=0)
    if rms(sizes) > _MOST_MISFIT + rms(error_bar):
        return f"by {rms(sizes):.2g} (rms), and ripple and noise explain no more than {_MOST_MISFIT:g}"

    slow = rms(np.linalg.norm(parts @ _low_pass(sweep.positions), axis=0))
    if slow > _MOST_SLOW_MISFIT + rms(error_bar):
        return f"by a smooth curve of {slow:.2g} (rms), and slow ripple explains no more than {_MOST_SLOW_MISFIT:g}"

    smoothed = scipy.ndimage.median_filter(sizes - error_bar, size=_PEAK_WINDOW, mode="mirror")
    stands_out = smoothed > max(_LEAST_PEAK, _PEAK_RATIO * float(np.median(sizes)))
    if stands_out.any():
        worst = (sizes * stands_out).argmax()
        place = f"{data.frequencies[rows[worst]]:.4g} GHz and {data.angles[columns[worst]]:g}°"
        return f"by {sizes[worst]:.2g} near {place}, far more than elsewhere, as if one of them had a resonance there"
    return ""


def _low_pass(positions: Floats) -> Floats:
    """The projection on curves of up to ``_SLOW_CYCLES`` cycles.

    Those are spanned by the eigenvectors of that band's kernel (Slepian sequences), down to the half-power point.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(band_kernel(positions, 0, _SLOW_CYCLES))
    in_band = eigenvectors[:, eigenvalues > eigenvalues.max() / 2]
    return in_band @ in_band.T


class _FittedValue(NamedTuple):
    """One unknown in its own unit. ``key`` is its name in the option ``--prior``."""

    name: str
    key: str
    value: float
    prior: float
    unit: str


def implausible_parameters(unknowns: Unknowns, errors: Floats) -> list[str]:
    """The errors that no real board or bench would have. A fit can match the wrong data by means of such errors."""
    fitted = _in_own_units(unknowns, errors)
    was_stopped = is_at_bound(errors, unknowns.bounds)
    failures = []
    for n in np.flatnonzero(was_stopped | (np.abs(errors) > _IMPLAUSIBLE)):
        name, key, value, prior, unit = fitted[n]
        size = f"{value:+.3g}{unit}{' or more' if was_stopped[n] else ''}"
        failures.append(
            f"The {name} would have to be off by {size}, against a prior of ±{prior:.3g}{unit} (--prior {key}=SIZE)."
        )

    chi_squared = errors @ errors
    if not failures and chi_squared > scipy.special.chdtri(len(errors), _FALSE_ALARMS):
        furthest = [fitted[n] for n in np.argsort(-np.abs(errors))[:_MOST_LISTED]]
        listed = ", ".join(f"the {one.name} by {one.value:+.3g}{one.unit}" for one in furthest)
        failures.append(f"Too many parameters would have to be far off at once: {listed}.")
    return failures


def _in_own_units(unknowns: Unknowns, errors: Floats) -> list[_FittedValue]:
    fitted = []
    for parameter, error in zip(unknowns.parameters, errors[unknowns.board], strict=True):
        value = error * parameter.prior
        fitted.append(_FittedValue(parameter.name, parameter.key, value, parameter.prior, parameter.unit))
    for bench, part in unknowns.bench_parts:
        for nuisance, value in zip(bench.nuisances, bench.values(errors[part]), strict=True):
            name = f"{nuisance.name} in {bench.data.name}"
            fitted.append(_FittedValue(name, nuisance.kind, value, nuisance.prior, nuisance.unit))
    return fitted
