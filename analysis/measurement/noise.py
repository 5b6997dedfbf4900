"""The noise of a measurement, which is correlated from point to point wherever there are standing waves.

The covariance of a sweep is a sum of variance components. Each is a stationary random process along the sweep, times a
carrier: 1 for leakage and the receiver's noise, or the coefficient itself for an echo that has met the board. Ripple
has a component for each octave of its number of cycles over the sweep. The variances are those that make the data most
likely once the fitted parameters are integrated out (the evidence), found by MacKay's fixed-point rule.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.measurement.measured import Sweep, rms

_OCTAVES = (0, 1, 2, 4, 8, 16, 32)
"""The edges of the bands of ripple, in cycles over the sweep. Anything faster is as harmless as white noise."""

_LEAST_NOISE = 1e-3
"""No real bench is quieter than -60 dB, and the linear forms of the model are no better."""

_PRIOR_WEIGHT, _USUAL_RIPPLE, _SPILL = 0.5, 0.0012, 0.9
"""Slow ripple looks much like a change of the board, so a fit absorbs it, and its likeliest variance is too small. Each
band therefore has an inverse-gamma prior, which decides where the data cannot. It is worth this many observations, of
the usual ripple together with this share of the largest variance in the band or next to it. The values were chosen on
trials like those of ``benchmarks.fit_trials``, between spreads that are too wide for clean data and too narrow for
slow ripple."""

_NUMERICAL_SHARE = 0.15
"""The solver's error bar is for the worst of several coefficients, and about two standard deviations. Most of that
error has one of the shapes in ``LocalModel.solver_errors``. This share of the bar is left for the real and the
imaginary part of an error of any other smooth shape."""

_NEGLIGIBLE = 1e-5
"""A component never falls below this, so that it can grow again."""

_FIRST_ANGLE_SCATTER = 0.5
"""In degrees: where the search starts for the scatter of the angle between the sweeps of one file."""


@dataclass(frozen=True)
class Carriers:
    """What the noise rides on, each [frequency, angle, r or t]."""

    model: Complexes
    angle_slope: Complexes
    """The model's change for each degree."""
    numerical_error: Floats


@dataclass
class _Components:
    """Processes that share a carrier, and have the same variances in every sweep."""

    envelopes: list[Floats]
    """For each sweep, [entry of its misfit, 2]: the real and imaginary parts of the carrier."""
    kernels: list[Floats]
    """For each sweep, the correlations [component, point, point]."""
    variances: Floats
    least: float = _NEGLIGIBLE
    """The smallest standard deviation."""

    def covariance(self, sweep: int) -> Floats:
        envelope = self.envelopes[sweep]
        kernel = np.tensordot(self.variances, self.kernels[sweep], 1)
        parts = len(envelope) // len(kernel)
        return (envelope @ envelope.T) * np.tile(kernel, (parts, parts))

    def influences(self, sweep: int, sensitivity: Floats) -> Floats:
        """How the parameters move with one standard deviation of each process at each point.

        The result is [component, parameter, real or imaginary part, point].
        """
        envelope, points = self.envelopes[sweep], self.kernels[sweep].shape[-1]
        by_entry = sensitivity[:, None, :] * envelope.T
        by_point = by_entry.reshape(len(sensitivity), 2, -1, points).sum(axis=2)
        return np.multiply.outer(np.sqrt(self.variances), by_point)

    def traces(self, sweep: int, matrix: Floats) -> Floats:
        """Of the product of a symmetric matrix with each component's covariance for a variance of 1."""
        envelope, kernels = self.envelopes[sweep], self.kernels[sweep]
        points = kernels.shape[-1]
        parts = len(envelope) // points
        folded = (matrix * (envelope @ envelope.T)).reshape(parts, points, parts, points).sum(axis=(0, 2))
        return np.tensordot(kernels, folded, 2)


class Noise:
    """Of the sweeps of one coefficient in one file. They have the same variances, and are weighted as independent."""

    def __init__(self, sweeps: Sequence[Sweep], carriers: Carriers) -> None:
        self.sweeps = sweeps
        model = carriers.model
        misfit = max(_LEAST_NOISE, rms(np.concatenate([sweep.misfit(model) for sweep in sweeps])))
        bands = list(pairwise(_OCTAVES))
        stacks = _kernel_stacks(sweeps, bands)
        white, constant, ripple, slow = slice(0, 1), slice(1, 2), slice(2, None), slice(2, 4)

        def resolved(carrier: Complexes) -> list[Complexes]:
            return [sweep.resolved(carrier, model) for sweep in sweeps]

        def components(on: Sequence[Complexes | Floats], chosen: slice, first: float) -> _Components:
            envelopes = [np.column_stack([carrier.real, carrier.imag]) for carrier in on]
            kernels = [stack[chosen] for stack in stacks]
            return _Components(envelopes, kernels, np.full(len(kernels[0]), first**2))

        leakage, echo = resolved(np.ones_like(model)), resolved(model)
        self._ripple = [components(carrier, ripple, max(_USUAL_RIPPLE, misfit) / 2) for carrier in (leakage, echo)]
        self._scatter = [
            replace(components(leakage, white, misfit), least=_LEAST_NOISE),
            components([carrier.real for carrier in echo], white, misfit / 3),  # in dB
            components([carrier.imag for carrier in echo], white, misfit / 3),  # in phase
        ]
        if len(sweeps) > 1:  # each was set to its own angle
            turning = [carrier.real for carrier in resolved(carriers.angle_slope)]
            self._scatter.append(components(turning, constant, _FIRST_ANGLE_SCATTER))
        numerical = resolved(carriers.numerical_error.astype(complex))
        self._numerical = components(numerical, slow, _NUMERICAL_SHARE / np.sqrt(2))
        self._factorise()

    def _factorise(self) -> None:
        self.whiteners: list[Floats] = []
        """For each sweep, the inverse of its covariance's Cholesky factor."""
        for n in range(len(self.sweeps)):
            covariance = sum(components.covariance(n) for components in self.correlated + self._scatter)
            lower = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
            self.whiteners.append(scipy.linalg.lapack.dtrtri(lower, lower=True)[0])

    @property
    def correlated(self) -> list[_Components]:
        """The ripple and the solver's error."""
        return [*self._ripple, self._numerical]

    @property
    def log_determinant(self) -> float:
        """Of the covariance."""
        return -2 * sum(float(np.log(whitener.diagonal()).sum()) for whitener in self.whiteners)

    def learn(self, misfits: Sequence[Floats], jacobians: Sequence[Floats], covariance: Floats) -> None:
        """One step towards the likeliest variances.

        For each sweep, it takes the whitened misfit at the best parameters and the whitened Jacobian. ``covariance``
        is that of the parameters. Each variance becomes the power found in its component, over the count of that
        component's degrees of freedom which the data determine.
        """
        learnt = self._ripple + self._scatter
        powers = [np.zeros_like(components.variances) for components in learnt]
        counts = [np.zeros_like(components.variances) for components in learnt]
        for n, whitener in enumerate(self.whiteners):
            weighted_misfit = whitener.T @ misfits[n]
            weighted_jacobian = whitener.T @ jacobians[n]
            found = np.outer(weighted_misfit, weighted_misfit)
            expected = whitener.T @ whitener - weighted_jacobian @ covariance @ weighted_jacobian.T
            for components, power, count in zip(learnt, powers, counts, strict=True):
                power += components.variances**2 * components.traces(n, found)
                count += components.variances * components.traces(n, expected)

        strongest = np.max([components.variances for components in self._ripple], axis=0)
        usual = _USUAL_RIPPLE**2 + _SPILL * scipy.ndimage.maximum_filter1d(strongest, size=3, mode="nearest")
        weight = _PRIOR_WEIGHT * len(self.sweeps)  # since they may all show the same ripple
        for power, count in zip(powers[: len(self._ripple)], counts, strict=False):
            power += weight * usual
            count += weight
        for components, power, count in zip(learnt, powers, counts, strict=True):
            components.variances = np.maximum(power / np.maximum(count, 1e-9), components.least**2)
        self._factorise()


def variance_of_sharing(noises: Sequence[Noise], sensitivities: Sequence[Floats]) -> Floats:
    """What each parameter's variance gains if the sweeps of a coefficient have the same ripple, in whichever file.

    An echo between the horns does not change when the board is turned, so more angles do not average it away. Nor do
    they the solver's error. ``sensitivities`` are the parameters' slopes with the entries of each sweep's misfit.
    """
    remaining = iter(sensitivities)
    influences: dict[Hashable, list[Floats]] = defaultdict(list)
    kernels: dict[Hashable, Floats] = {}
    for noise in noises:
        for n, sweep in enumerate(noise.sweeps):
            sensitivity = next(remaining)
            for kind, components in enumerate(noise.correlated):
                key = kind, sweep.coefficient, sweep.positions.tobytes()
                influences[key].append(components.influences(n, sensitivity))
                kernels[key] = components.kernels[n]

    def variance(influence: Floats, kernel: Floats) -> Floats:
        return (influence * (influence @ kernel[:, None])).sum(axis=(0, 2, 3))

    gain = np.zeros(len(sensitivities[0]))
    for group, alike in influences.items():
        gain += variance(np.sum(alike, axis=0), kernels[group]) - sum(variance(own, kernels[group]) for own in alike)
    return gain.clip(0)


def _kernel_stacks(sweeps: Sequence[Sweep], bands: Sequence[tuple[int, int]]) -> list[Floats]:
    """For each sweep, the correlations of white noise, of a constant and of each band. Like sweeps share them."""
    stacks: dict[bytes, Floats] = {}
    for sweep in sweeps:
        if (key := sweep.positions.tobytes()) not in stacks:
            white = np.eye(len(sweep.positions))
            stacks[key] = np.array(
                [white, np.ones_like(white), *(band_kernel(sweep.positions, *band) for band in bands)]
            )
    return [stacks[sweep.positions.tobytes()] for sweep in sweeps]


def band_kernel(positions: Floats, low: float, high: float) -> Floats:
    """The correlation of a process whose spectrum is flat from ``low`` to ``high`` cycles over the sweep."""
    lags = positions[:, None] - positions
    return np.sinc((high - low) * lags) * np.cos(np.pi * (high + low) * lags)
