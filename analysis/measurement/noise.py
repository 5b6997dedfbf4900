"""The noise of a measurement, as a variance-components model whose variances are learnt from the misfit.

Standing waves correlate the noise from point to point. So the covariance of a sweep's misfit is a sum

    C = Σ v_k C_k

of components with unknown variances v_k. Each is a stationary random process along the sweep, times a *carrier*: 1 for
leakage and the receiver's noise, or the coefficient itself for an echo that has met the board. Ripple has a component
for each octave of its number of cycles over the sweep.

The variances are those that make the data most likely once the fitted parameters are integrated out. That is evidence
maximisation, or restricted maximum likelihood. They are found by MacKay's fixed-point rule,

    v_k ← v_k² (C⁻¹e)ᵀ C_k (C⁻¹e) / (v_k tr(P C_k)), with P = C⁻¹ - C⁻¹ J Σ Jᵀ C⁻¹

where e is the misfit, J its Jacobian and Σ the covariance of the parameters. The numerator is the power found in the
component, and the denominator the number of its degrees of freedom that the data determine.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.measurement.measured import Sweep, rms

_OCTAVES = (0, 1, 2, 4, 8, 16, 32)
"""The edges of the bands of ripple, in cycles over the sweep. Anything faster is as harmless as white noise."""

_SMOOTH_BANDS = 2
"""How many of the lowest bands the solver's error may have. It changes slowly with frequency and angle."""

_LEAST_NOISE = 1e-3
"""The floor on the white noise. No real bench is quieter than -60 dB, and the local models are no better."""

_LEAST_COMPONENT = 1e-5
"""The floor on any other component's standard deviation. The update is a product, so a zero could never grow again."""

_LEAST_DEGREES_OF_FREEDOM = 1e-9
"""Keeps the update finite for a component that the data do not see at all."""

# Slow ripple looks much like a change of the board, so a fit absorbs it, and its likeliest variance is too small. Each
# band of ripple therefore has an inverse-gamma prior, which decides where the data cannot. The next three values were
# chosen on trials like those of ``benchmarks.fit_trials``, between spreads that are too wide for clean data and too
# narrow for slow ripple.

_PRIOR_WEIGHT = 0.5
"""The number of observations that the prior on a band's variance is worth, for each sweep."""

_USUAL_RIPPLE = 0.0012
"""The standard deviation that the prior expects in a band, if there is no ripple near it."""

_SPILL = 0.9
"""The share of the largest variance in a band or its two neighbours that the prior expects as well."""

_NUMERICAL_SHARE = 0.15
"""The solver's error bar is for the worst of several coefficients, and about two standard deviations. Most of that
error has one of the ``LocalModel.error_shapes``. This share of the bar is left for the real and the imaginary part of
an error of any other smooth shape."""

_FIRST_RIPPLE = 1 / 2
"""Where the iteration starts for each band of ripple, as a share of the rms misfit. Only a few steps are taken, so
the start must be of the right order."""

_FIRST_JITTER = 1 / 3
"""The same for the white noise in level and in phase."""

_FIRST_ANGLE_SCATTER = 0.5
"""In degrees: where the iteration starts for the scatter of the angle between the sweeps of one file."""


@dataclass(frozen=True)
class NoiseCarriers:
    """What the random processes are multiplied by, each [frequency, angle, r or t]."""

    model: Complexes
    """The predicted reading."""
    angle_slope: Complexes
    """Its change for each degree of incidence."""
    numerical_error: Floats
    """The solver's error bar."""


class _VarianceComponents:
    """Some components that share a carrier. Each has one variance for all the sweeps.

    A sweep's misfit has one *part* if it is of magnitudes, and otherwise two: real and imaginary. Each part has an
    entry for each point. A complex carrier takes two independent processes, in phase and in quadrature.
    """

    def __init__(
        self,
        phasors: Sequence[Complexes | Floats],
        kernels: Sequence[Floats],
        first: float,
        least: float = _LEAST_COMPONENT,
    ) -> None:
        """``phasors`` are the carrier's for each sweep. ``first`` and ``least`` are standard deviations."""
        self.envelopes = [np.column_stack([of_sweep.real, of_sweep.imag]) for of_sweep in phasors]
        """For each sweep, the weights [entry of its misfit, 2] of the two processes."""
        self.kernels = kernels
        """For each sweep, the correlations [component, point, point]."""
        self.variances = np.full(len(kernels[0]), first**2)
        self.least = least

    def covariance(self, sweep: int) -> Floats:
        """Σ v_k C_k of these components, for the sweep with this index."""
        envelope = self.envelopes[sweep]
        kernel = np.tensordot(self.variances, self.kernels[sweep], 1)
        parts = len(envelope) // len(kernel)
        return (envelope @ envelope.T) * np.tile(kernel, (parts, parts))

    def traces(self, sweep: int, matrix: Floats) -> Floats:
        """tr(matrix C_k) for each component, where the matrix is symmetric."""
        envelope, kernels = self.envelopes[sweep], self.kernels[sweep]
        points = kernels.shape[-1]
        parts = len(envelope) // points
        weighted = matrix * (envelope @ envelope.T)
        summed_over_parts = weighted.reshape(parts, points, parts, points).sum(axis=(0, 2))
        return np.tensordot(kernels, summed_over_parts, 2)

    def influences(self, sweep: int, sensitivity: Floats) -> Floats:
        """How one standard deviation of each process at each point moves the parameters.

        ``sensitivity`` is [parameter, entry of the misfit], and the result is [component, parameter, process, point].
        """
        points = self.kernels[sweep].shape[-1]
        by_entry = sensitivity[:, None, :] * self.envelopes[sweep].T
        by_point = by_entry.reshape(len(sensitivity), 2, -1, points).sum(axis=2)
        return np.multiply.outer(np.sqrt(self.variances), by_point)


class NoiseModel:
    """The noise on the sweeps of one coefficient in one file. They share variances, but count as independent."""

    def __init__(self, sweeps: Sequence[Sweep], carriers: NoiseCarriers) -> None:
        self.sweeps = sweeps
        model = carriers.model
        misfit = max(_LEAST_NOISE, rms(np.concatenate([sweep.misfit(model) for sweep in sweeps])))

        def phasors(carrier: Complexes) -> list[Complexes]:
            return [sweep.misfit_phasors(carrier, model) for sweep in sweeps]

        leakage, echo = phasors(np.ones_like(model)), phasors(model)
        white, constant, bands = _kernels(sweeps)

        first_ripple = _FIRST_RIPPLE * max(_USUAL_RIPPLE, misfit)
        self._ripple = [_VarianceComponents(carrier, bands, first_ripple) for carrier in (leakage, echo)]

        receiver_noise = _VarianceComponents(leakage, white, misfit, least=_LEAST_NOISE)
        level_jitter = _VarianceComponents([phasor.real for phasor in echo], white, _FIRST_JITTER * misfit)
        phase_jitter = _VarianceComponents([phasor.imag for phasor in echo], white, _FIRST_JITTER * misfit)
        self._scatter = [receiver_noise, level_jitter, phase_jitter]
        if len(sweeps) > 1:  # the board was set to its angle anew for each
            per_degree = [phasor.real for phasor in phasors(carriers.angle_slope)]
            self._scatter.append(_VarianceComponents(per_degree, constant, _FIRST_ANGLE_SCATTER))

        # The variance of the solver's error is known, and is shared equally between its bands.
        error_bar = phasors(carriers.numerical_error.astype(complex))
        smooth = [of_sweep[:_SMOOTH_BANDS] for of_sweep in bands]
        self._numerical = _VarianceComponents(error_bar, smooth, _NUMERICAL_SHARE / np.sqrt(_SMOOTH_BANDS))

        self.whiteners = self._find_whiteners()
        """For each sweep, the matrix W with WᵀW = C⁻¹. It turns the misfit into white noise of unit variance."""

    @property
    def correlated(self) -> list[_VarianceComponents]:
        """The components that several sweeps may have in common: the ripple and the solver's error."""
        return [*self._ripple, self._numerical]

    @property
    def log_determinant(self) -> float:
        """log det C, over all the sweeps."""
        return -2 * sum(float(np.log(whitener.diagonal()).sum()) for whitener in self.whiteners)

    def update_variances(self, misfits: Sequence[Floats], jacobians: Sequence[Floats], covariance: Floats) -> None:
        """Take one step of MacKay's rule.

        ``misfits`` and ``jacobians`` are each sweep's at the best parameters, whitened. ``covariance`` is Σ.
        """
        learnt = self._ripple + self._scatter
        powers = {components: np.zeros_like(components.variances) for components in learnt}
        degrees_of_freedom = {components: np.zeros_like(components.variances) for components in learnt}
        for n, whitener in enumerate(self.whiteners):
            weighted_misfit = whitener.T @ misfits[n]  # C⁻¹e
            weighted_jacobian = whitener.T @ jacobians[n]  # C⁻¹J
            observed = np.outer(weighted_misfit, weighted_misfit)
            expected = whitener.T @ whitener - weighted_jacobian @ covariance @ weighted_jacobian.T  # P
            for components in learnt:
                powers[components] += components.variances**2 * components.traces(n, observed)
                degrees_of_freedom[components] += components.variances * components.traces(n, expected)

        # The prior's weight grows with the number of sweeps, since they may all show the same ripple.
        prior_weight = _PRIOR_WEIGHT * len(self.sweeps)
        prior_variances = self._prior_variances_of_ripple()
        for components in self._ripple:
            powers[components] += prior_weight * prior_variances
            degrees_of_freedom[components] += prior_weight

        for components in learnt:
            variances = powers[components] / np.maximum(degrees_of_freedom[components], _LEAST_DEGREES_OF_FREEDOM)
            components.variances = np.maximum(variances, components.least**2)
        self.whiteners = self._find_whiteners()

    def _prior_variances_of_ripple(self) -> Floats:
        """The variance that the prior expects in each band."""
        of_either_carrier = np.max([components.variances for components in self._ripple], axis=0)
        with_neighbours = scipy.ndimage.maximum_filter1d(of_either_carrier, size=3, mode="nearest")
        return _USUAL_RIPPLE**2 + _SPILL * with_neighbours

    def _find_whiteners(self) -> list[Floats]:
        whiteners = []
        for n in range(len(self.sweeps)):
            covariance = sum(components.covariance(n) for components in self.correlated + self._scatter)
            cholesky_factor = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
            inverse, _ = scipy.linalg.lapack.dtrtri(cholesky_factor, lower=True)
            whiteners.append(inverse)
        return whiteners


def variance_from_shared_ripple(noises: Sequence[NoiseModel], sensitivities: Sequence[Floats]) -> Floats:
    """What each parameter's variance gains if like sweeps of a coefficient have the same ripple, in whichever file.

    The fit weights its sweeps as independent. But an echo between the horns does not change when the board is turned,
    so more angles do not average it away, and nor do they the solver's error. The gain is the variance of the sum of
    the sweeps' influences, less the sum of their variances. ``sensitivities`` are [parameter, entry] for each sweep.
    """
    sweeps = [(noise, n) for noise in noises for n in range(len(noise.sweeps))]
    influences: dict[tuple[int, int, bytes], list[Floats]] = defaultdict(list)
    kernels: dict[tuple[int, int, bytes], Floats] = {}
    for (noise, n), sensitivity in zip(sweeps, sensitivities, strict=True):
        sweep = noise.sweeps[n]
        for kind, components in enumerate(noise.correlated):
            group = kind, sweep.coefficient, sweep.positions.tobytes()
            influences[group].append(components.influences(n, sensitivity))
            kernels[group] = components.kernels[n]

    gain = np.zeros(len(sensitivities[0]))
    for group, of_sweeps in influences.items():
        if_shared = _variance_of_parameters(np.sum(of_sweeps, axis=0), kernels[group])
        if_independent = sum(_variance_of_parameters(influence, kernels[group]) for influence in of_sweeps)
        gain += if_shared - if_independent
    return gain.clip(0)


def _variance_of_parameters(influence: Floats, kernels: Floats) -> Floats:
    """uᵀ K u for each parameter, summed over the components and processes of an ``influence`` u."""
    return (influence * (influence @ kernels[:, None])).sum(axis=(0, 2, 3))


def _kernels(sweeps: Sequence[Sweep]) -> tuple[list[Floats], list[Floats], list[Floats]]:
    """The correlations [component, point, point] of white noise, of a constant and of the bands, for each sweep."""
    white = [np.eye(len(sweep.positions))[None] for sweep in sweeps]
    constant = [np.ones_like(kernel) for kernel in white]
    known: dict[bytes, Floats] = {}  # sweeps with the same points share the largest of these arrays
    bands = []
    for sweep in sweeps:
        key = sweep.positions.tobytes()
        if key not in known:
            known[key] = np.array([band_kernel(sweep.positions, low, high) for low, high in pairwise(_OCTAVES)])
        bands.append(known[key])
    return white, constant, bands


def band_kernel(positions: Floats, low: float, high: float) -> Floats:
    """The correlation matrix of a process whose spectrum is flat from ``low`` to ``high`` cycles over the sweep."""
    lags = positions[:, None] - positions
    return np.sinc((high - low) * lags) * np.cos(np.pi * (high + low) * lags)
