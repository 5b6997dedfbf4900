"""Whether a fit can be believed. Each function yields the reasons why it cannot, as sentences for the user."""

from collections.abc import Iterator

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.measurement.measured import COEFFICIENTS, Measured, Sweep, rms
from analysis.measurement.noise import band_kernel
from analysis.measurement.posterior import Unknowns

_IMPLAUSIBLE = 4.0
"""In units of its prior. A sound fit puts a parameter further out once in 16,000 times."""

_FALSE_ALARMS = 1e-3
"""The share of sound fits whose parameters, taken together, may be called too far from their priors."""

_MOST_MISFIT = 0.08
"""The rms of the largest misfit that is put down to the bench. Standing waves of ±0.7 dB leave this much."""

_SLOW_CYCLES, _MOST_SLOW_MISFIT = 3, 0.03
"""A misfit with fewer cycles over the sweep than this could as well be the board's, so less of it is accepted."""

_PEAK_RATIO, _LEAST_PEAK = 5.0, 0.1
"""Ripple and noise are spread over a sweep. A misfit that stands this far above the usual one, and is this large, is a
resonance that only the board or only the model has."""


def unexplained_misfits(data: Measured, reading: Complexes, numerical_error: Floats) -> Iterator[str]:
    """For r and for t, the first sweep that misses by more than ripple, noise and the solver's error account for."""
    for coefficient in data.coefficients:
        sweeps = [sweep for sweep in data.sweeps if sweep.coefficient == coefficient]
        reasons = (_unexplained(data, sweep, reading, numerical_error) for sweep in sweeps)
        if reason := next(filter(None, reasons), None):
            yield f"The model misses {COEFFICIENTS[coefficient]} of {data.name} {reason}."


def _unexplained(data: Measured, sweep: Sweep, reading: Complexes, numerical_error: Floats) -> str | None:
    rows, columns, _ = sweep.points
    parts = sweep.misfit(reading).reshape(-1, len(rows))
    sizes = np.linalg.norm(parts, axis=0)
    numerical = numerical_error[rows, columns]
    if rms(sizes) > _MOST_MISFIT + rms(numerical):
        return f"by {rms(sizes):.2g} (rms), and ripple and noise explain no more than {_MOST_MISFIT:g}"

    slow = rms(np.linalg.norm(parts @ _low_pass(sweep.positions), axis=0))
    if slow > _MOST_SLOW_MISFIT + rms(numerical):
        return f"by a smooth curve of {slow:.2g} (rms), and slow ripple explains no more than {_MOST_SLOW_MISFIT:g}"

    # The median of three passes over a single stray point.
    peaks = scipy.ndimage.median_filter(sizes - numerical, size=3, mode="mirror")
    stands_out = peaks > max(_LEAST_PEAK, _PEAK_RATIO * float(np.median(sizes)))
    if stands_out.any():
        worst = (sizes * stands_out).argmax()
        place = f"{data.frequencies[rows[worst]]:.4g} GHz and {data.angles[columns[worst]]:g}°"
        return f"by {sizes[worst]:.2g} near {place}, far more than elsewhere, as if one of them had a resonance there"
    return None


def _low_pass(positions: Floats) -> Floats:
    """The projection on the curves of up to ``_SLOW_CYCLES`` cycles."""
    powers, shapes = np.linalg.eigh(band_kernel(positions, 0, _SLOW_CYCLES))
    kept = shapes[:, powers > powers.max() / 2]
    return kept @ kept.T


def implausible_parameters(unknowns: Unknowns, errors: Floats) -> Iterator[str]:
    """A fit can match the wrong data by moving its parameters to where no such board or bench would be."""
    found = [
        (quantity.name, error * quantity.prior, quantity.prior, quantity.unit, quantity.key)
        for quantity, error in zip(unknowns.quantities, errors[unknowns.board], strict=True)
    ]
    for bench, place in zip(unknowns.benches, unknowns.places, strict=True):
        found += [
            (f"{nuisance.name} in {bench.data.name}", value, nuisance.prior, nuisance.unit, nuisance.kind)
            for nuisance, value in zip(bench.nuisances, bench.values(errors[place]), strict=True)
        ]
    is_at_limit = np.abs(errors) > 0.99 * unknowns.limits
    outliers = np.flatnonzero(is_at_limit | (np.abs(errors) > _IMPLAUSIBLE))
    for n in outliers:
        name, value, prior, unit, key = found[n]
        size = f"{value:+.3g}{unit}{' or more' if is_at_limit[n] else ''}"
        yield f"The {name} would have to be off by {size}, against a prior of ±{prior:.3g}{unit} (--prior {key}=SIZE)."
    if not len(outliers) and errors @ errors > scipy.special.chdtri(len(errors), _FALSE_ALARMS):
        furthest = [found[n] for n in np.argsort(-np.abs(errors))[:3]]
        listed = ", ".join(f"the {name} by {value:+.3g}{unit}" for name, value, _, unit, _ in furthest)
        yield f"Too many parameters would have to be far off at once: {listed}."
