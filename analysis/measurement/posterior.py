"""The maximum a posteriori (MAP) estimate of the board's and the bench's errors, on local models of the board.

Every unknown x is in units of its prior, which is therefore a standard normal distribution. With the misfit e(x) and
the noise's covariance C, the estimate minimises

    cost = eᵀ C⁻¹ e + xᵀx

by Gauss–Newton steps in a trust region, taking turns with the updates of C (see ``noise``). Laplace's approximation
then gives the posterior's covariance and the evidence, from the Jacobian J of the misfit:

    Σ = (Jᵀ C⁻¹ J + I)⁻¹,    log evidence = -(cost + log det C - log det Σ) / 2 + a constant
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.measurement.bench import Bench
from analysis.measurement.local_model import BoardParameter, LocalModel
from analysis.measurement.measured import rms
from analysis.measurement.noise import NoiseCarriers, NoiseModel, variance_from_shared_ripple

_FURTHEST = 6.0
"""The bound on every unknown, in priors. It lies well beyond the four priors at which a fit is refused."""

_AT_BOUND = 0.99
"""An unknown that reaches this share of its bound has been stopped by it. The optimiser never quite touches a bound."""

_TRUST_RADIUS = 3.0
"""How far a board's parameter may move on one local model, in priors, before the board must be solved again."""

_RANDOM_STARTS = 100
"""How many boards are tried as the start of a rough fit. They cost only evaluations of the local model."""

_ROUGH_NOISE = 0.01
"""The least noise that a rough fit assumes, so that it does not chase ripple far from the priors."""

_ROUGH_PASSES = 2
"""A rough fit takes its misfit for the noise. That is far too large at the start, so the fit is made once more."""

_ROUGH_TOLERANCE = 1e-3
"""The relative fall in cost at which a rough fit stops. It need only give a start."""

_PASSES = 3
"""How often the noise and the unknowns are found in turn. Fewer passes would leave more of the noise's first guess."""

_NOISE_STEPS = 5
"""The updates of the noise's variances in each pass."""

_TOLERANCE = 1e-5
"""The relative fall in cost at which a weighted fit stops. The cost is about the number of data, and a move of one
standard deviation changes it by 1."""

_MOST_EVALUATIONS = 30
"""The cap on one weighted fit. It starts near its minimum, and wrongly described data should not take long to fail."""

_DIFFERENCE_STEP = 1e-5
"""The step of the Jacobian's forward differences, in priors. The local models are smooth, so it can be short."""

_ANGLE_STEP = 0.1
"""In degrees: the step of the forward difference by the angle of incidence."""


@dataclass(frozen=True)
class Unknowns:
    """The layout of the vector of unknowns: the board's parameters, and then the errors of each file's bench."""

    parameters: Sequence[BoardParameter]
    benches: Sequence[Bench]

    @property
    def board(self) -> slice:
        """The board's part of the vector."""
        return slice(0, len(self.parameters))

    @cached_property
    def bench_parts(self) -> list[tuple[Bench, slice]]:
        """Each bench, with its part of the vector."""
        parts = []
        start = len(self.parameters)
        for bench in self.benches:
            stop = start + len(bench.nuisances)
            parts.append((bench, slice(start, stop)))
            start = stop
        return parts

    @property
    def count(self) -> int:
        return len(self.parameters) + sum(len(bench.nuisances) for bench in self.benches)

    @property
    def bounds(self) -> Floats:
        """The largest size of each unknown."""
        bounds = np.full(self.count, _FURTHEST)
        bounds[self.board] = [min(_FURTHEST, parameter.most / parameter.prior) for parameter in self.parameters]
        return bounds


def is_at_bound(value: Floats | float, bound: Floats | float) -> np.ndarray:
    """Whether a fit has been stopped by the bound on a value's size."""
    return np.abs(value) > _AT_BOUND * bound


@dataclass(frozen=True)
class Posterior:
    """The estimate of the unknowns and its uncertainty, in units of their priors."""

    errors: Floats
    """The MAP estimate."""
    covariance: Floats
    """Σ, from the noise and the priors."""
    spreads: Floats
    """The standard deviations. Beside Σ, they allow for the solver's error and for ripple that sweeps may share."""
    log_evidence: float
    """The logarithm of the probability of the data under this model, less a constant."""
    predictions: list[Complexes]
    """What the instrument should have read at the estimate, [frequency, angle, r or t] for each file."""


class MapEstimator:
    """Finds the posterior, given one of the local ``models`` for each bench.

    A list "by sweep" has an item for each sweep of each file, in that order.
    """

    def __init__(self, unknowns: Unknowns, models: Sequence[LocalModel]) -> None:
        self.unknowns = unknowns
        self.models = models
        self.data = [bench.data for bench in unknowns.benches]

        board, solved_at = unknowns.board, models[0].errors
        radius = np.array([_FURTHEST if parameter.is_loss else _TRUST_RADIUS for parameter in unknowns.parameters])
        lower, upper = -unknowns.bounds, unknowns.bounds
        lower[board] = np.maximum(lower[board], solved_at - radius)
        upper[board] = np.minimum(upper[board], solved_at + radius)
        self.bounds = lower, upper

    def rough_fit(self, start: Floats) -> Floats:
        """An estimate that takes the noise to be white, and as large as the misfit.

        A resonance that has moved by more than its width gives no slope to follow, so random boards are tried first.
        """
        board = self.unknowns.board
        trials = np.tile(start, (_RANDOM_STARTS, 1))
        half_radius = _TRUST_RADIUS / 2
        trials[1:, board] += np.random.default_rng(0).uniform(-half_radius, half_radius, trials[1:, board].shape)
        errors = min(trials.clip(*self.bounds), key=self._rms_misfit)

        def residuals(errors: Floats, noise: float) -> Floats:
            return np.append(np.concatenate(self._misfits(errors)) / noise, errors)

        for _ in range(_ROUGH_PASSES):
            noise = max(_ROUGH_NOISE, self._rms_misfit(errors))
            fit = scipy.optimize.least_squares(
                residuals, errors, bounds=self.bounds, ftol=_ROUGH_TOLERANCE, args=(noise,)
            )
            errors = fit.x
        return errors

    def posterior(self, start: Floats) -> Posterior:
        """The MAP estimate and its uncertainty, from a ``start`` that fits roughly already."""
        errors = start.clip(*self.bounds)
        noises = self._first_noises(errors)
        for _ in range(_PASSES):
            self._update_noises(noises, errors)
            errors = self._weighted_fit(noises, errors)

        misfit = np.concatenate(_whitened(noises, self._misfits(errors)))
        jacobians = _whitened(noises, self._jacobians(errors))
        covariance = _covariance(np.vstack(jacobians))
        cost = misfit @ misfit + errors @ errors
        log_determinants = sum(noise.log_determinant for noise in noises) - np.linalg.slogdet(covariance)[1]

        # How the estimate moves with each sweep's data: Σ Jᵀ C⁻¹.
        sensitivities = [
            covariance @ jacobian.T @ whitener for jacobian, whitener in zip(jacobians, _whiteners(noises), strict=True)
        ]
        predictions = self.predictions(errors)
        from_solver = self._variance_from_solver(predictions, sensitivities)
        from_ripple = variance_from_shared_ripple(noises, sensitivities)
        return Posterior(
            errors=errors,
            covariance=covariance,
            spreads=np.sqrt(covariance.diagonal() + from_solver + from_ripple),
            log_evidence=-(cost + log_determinants) / 2,
            predictions=predictions,
        )

    def predictions(self, errors: Floats, added_angle: float = 0.0) -> list[Complexes]:
        """What the instrument would read, [frequency, angle, r or t] for each file."""
        predictions = []
        for (bench, part), model in zip(self.unknowns.bench_parts, self.models, strict=True):
            of_board = model.at(errors[self.unknowns.board], bench.angles(errors[part]) + added_angle)
            predictions.append(of_board * bench.factor(errors[part]))
        return predictions

    def _misfits(self, errors: Floats) -> list[Floats]:
        """The misfit, by sweep."""
        misfits = []
        for data, prediction in zip(self.data, self.predictions(errors), strict=True):
            misfits += [sweep.misfit(prediction) for sweep in data.sweeps]
        return misfits

    def _rms_misfit(self, errors: Floats) -> float:
        return rms(np.concatenate(self._misfits(errors)))

    def _jacobians(self, errors: Floats) -> list[Floats]:
        """The misfit's Jacobian [entry, unknown], by sweep."""
        after_each_step = [self._misfits(errors + step) for step in _DIFFERENCE_STEP * np.eye(len(errors))]
        jacobians = []
        for n, misfit in enumerate(self._misfits(errors)):
            moved = np.column_stack([misfits[n] for misfits in after_each_step])
            jacobians.append((moved - misfit[:, None]) / _DIFFERENCE_STEP)
        return jacobians

    def _variance_from_solver(self, predictions: Sequence[Complexes], sensitivities: Sequence[Floats]) -> Floats:
        """The variance that each unknown has from the solver's error.

        The shapes of that error are known too roughly to be fitted, so they are only propagated to the estimate.
        """
        sensitivity = np.hstack(sensitivities)
        variance = np.zeros(self.unknowns.count)
        for shape_by_file in zip(*(model.error_shapes for model in self.models), strict=True):
            change_of_misfit = []
            for data, shape, prediction in zip(self.data, shape_by_file, predictions, strict=True):
                change_of_misfit += [sweep.misfit_phasors(shape, prediction).real for sweep in data.sweeps]
            variance += np.square(sensitivity @ np.concatenate(change_of_misfit))
        return variance

    def _first_noises(self, errors: Floats) -> list[NoiseModel]:
        """A noise model for each coefficient of each file, in the order of the sweeps."""
        predictions = self.predictions(errors)
        at_larger_angle = self.predictions(errors, _ANGLE_STEP)
        noises = []
        for n, data in enumerate(self.data):
            carriers = NoiseCarriers(
                model=predictions[n],
                angle_slope=(at_larger_angle[n] - predictions[n]) / _ANGLE_STEP,
                numerical_error=np.broadcast_to(self.models[n].numerical_error[..., None], predictions[n].shape),
            )
            noises += [NoiseModel(data.sweeps_of(coefficient), carriers) for coefficient in data.coefficients]
        return noises

    def _update_noises(self, noises: Sequence[NoiseModel], errors: Floats) -> None:
        """Improve the noise's variances. As they change, one Gauss–Newton step from ``errors`` keeps up with them."""
        plain_misfits, plain_jacobians = self._misfits(errors), self._jacobians(errors)
        for _ in range(_NOISE_STEPS):
            misfits = _whitened(noises, plain_misfits)
            jacobians = _whitened(noises, plain_jacobians)
            whole_jacobian = np.vstack(jacobians)
            covariance = _covariance(whole_jacobian)
            step = -covariance @ (whole_jacobian.T @ np.concatenate(misfits) + errors)
            after_step = [misfit + jacobian @ step for misfit, jacobian in zip(misfits, jacobians, strict=True)]

            start = 0
            for noise in noises:
                its_sweeps = slice(start, start + len(noise.sweeps))
                noise.update_variances(after_step[its_sweeps], jacobians[its_sweeps], covariance)
                start = its_sweeps.stop

    def _weighted_fit(self, noises: Sequence[NoiseModel], start: Floats) -> Floats:
        """The minimum of the cost for this noise. The prior enters as one more residual for each unknown."""

        def residuals(errors: Floats) -> Floats:
            return np.concatenate([*_whitened(noises, self._misfits(errors)), errors])

        def jacobian(errors: Floats) -> Floats:
            return np.vstack([*_whitened(noises, self._jacobians(errors)), np.eye(len(errors))])

        fit = scipy.optimize.least_squares(
            residuals, start, jacobian, bounds=self.bounds, ftol=_TOLERANCE, max_nfev=_MOST_EVALUATIONS
        )
        return fit.x


def _whiteners(noises: Sequence[NoiseModel]) -> list[Floats]:
    return [whitener for noise in noises for whitener in noise.whiteners]


def _whitened(noises: Sequence[NoiseModel], by_sweep: Sequence[Floats]) -> list[Floats]:
    return [whitener @ values for whitener, values in zip(_whiteners(noises), by_sweep, strict=True)]


def _covariance(whitened_jacobian: Floats) -> Floats:
    """Σ, the inverse of the precisions of the data and of the prior together."""
    from_data = whitened_jacobian.T @ whitened_jacobian
    return np.linalg.inv(from_data + np.eye(len(from_data)))
