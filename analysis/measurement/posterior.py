"""The likeliest errors of the board and of the bench, and their covariance, on local models of the board.

Every parameter is in units of its prior, which is a normal distribution with a standard deviation of 1. The board's
come first, and then those of each file's bench.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.measurement.bench import Bench
from analysis.measurement.local_model import BoardParameter, LocalModel
from analysis.measurement.measured import rms
from analysis.measurement.noise import Carriers, Noise, variance_of_sharing

FURTHEST = 6.0
"""No parameter is followed further than this from the middle of its prior."""

_REACH = 3.0
"""The longest step of a board's quantity on one local model."""

_STARTS = 100
"""Random boards tried as starting points."""

_ROUGH_NOISE = 0.01
"""The least noise that the first, unweighted fit assumes, so that it does not chase ripple far from the priors."""

_PASSES, _NOISE_STEPS = 3, 5
"""How often the noise and the parameters are found in turn, and the steps that the noise takes each time."""


@dataclass(frozen=True)
class Unknowns:
    quantities: Sequence[BoardParameter]
    benches: Sequence[Bench]

    @cached_property
    def places(self) -> list[slice]:
        """Where each bench's parameters lie."""
        ends = len(self.quantities) + np.cumsum([len(bench.nuisances) for bench in self.benches])
        return [slice(end - len(bench.nuisances), end) for bench, end in zip(self.benches, ends, strict=True)]

    @property
    def board(self) -> slice:
        return slice(0, len(self.quantities))

    @property
    def count(self) -> int:
        return int(self.places[-1].stop)

    @property
    def limits(self) -> Floats:
        """The largest size of each parameter."""
        limits = np.full(self.count, FURTHEST)
        limits[self.board] = [min(FURTHEST, quantity.most / quantity.prior) for quantity in self.quantities]
        return limits


@dataclass(frozen=True)
class Posterior:
    errors: Floats
    covariance: Floats
    """From the noise and the priors."""
    spreads: Floats
    """The standard deviations, with the solver's error and with ripple that the sweeps may share."""
    log_evidence: float
    """Of the probability of the data under this model, by Laplace's approximation, less a constant."""
    readings: list[Complexes]
    """What the instrument should have read, for each file [frequency, angle, r or t]."""


class Inference:
    """The search for the posterior, with one of ``models`` for each bench."""

    def __init__(self, unknowns: Unknowns, models: Sequence[LocalModel]) -> None:
        self.unknowns, self.models = unknowns, models
        self.data = [bench.data for bench in unknowns.benches]
        lower, upper = -unknowns.limits, unknowns.limits
        is_loss = np.array([quantity.is_loss for quantity in unknowns.quantities])
        reach = np.where(is_loss, FURTHEST, _REACH)
        lower[unknowns.board] = np.maximum(lower[unknowns.board], models[0].errors - reach)
        upper[unknowns.board] = np.minimum(upper[unknowns.board], models[0].errors + reach)
        self.bounds = lower, upper

    def posterior(self, start: Floats) -> Posterior:
        """``start`` must fit roughly already."""
        errors = start.clip(*self.bounds)
        noises = self._first_noises(errors)
        for _ in range(_PASSES):
            self._learn(noises, errors)
            errors = self._weighted_fit(noises, errors)

        readings = self.readings(errors)
        misfit = np.concatenate(_whitened(noises, self._misfits(readings)))
        jacobians = _whitened(noises, self._jacobians(errors))
        covariance = _covariance(np.vstack(jacobians))
        cost = misfit @ misfit + errors @ errors
        volume = sum(noise.log_determinant for noise in noises) - np.linalg.slogdet(covariance)[1]

        # The solver's errors are not fitted, since their shapes are known only roughly. They are carried through.
        sensitivities = [
            covariance @ jacobian.T @ whitener for jacobian, whitener in zip(jacobians, _whiteners(noises), strict=True)
        ]
        shapes = np.column_stack([np.concatenate(shape) for shape in self._solver_errors(readings)])
        numerical = np.square(np.hstack(sensitivities) @ shapes).sum(axis=1)
        spreads = np.sqrt(covariance.diagonal() + numerical + variance_of_sharing(noises, sensitivities))
        return Posterior(errors, covariance, spreads, -(cost + volume) / 2, readings)

    def readings(self, errors: Floats, turn: float = 0.0) -> list[Complexes]:
        """What the instrument would read. ``turn`` is added to every angle."""
        board = errors[self.unknowns.board]
        return [
            model.at(board, bench.angles(errors[place]) + turn) * bench.factor(errors[place])
            for bench, place, model in zip(self.unknowns.benches, self.unknowns.places, self.models, strict=True)
        ]

    def _misfits(self, readings: Sequence[Complexes]) -> list[Floats]:
        """For each sweep of each file."""
        return [sweep.misfit(own) for data, own in zip(self.data, readings, strict=True) for sweep in data.sweeps]

    def _misfit(self, errors: Floats) -> Floats:
        return np.concatenate(self._misfits(self.readings(errors)))

    def _jacobians(self, errors: Floats) -> list[Floats]:
        """Of each sweep's misfit, by forward differences."""
        step = 1e-5
        here = self._misfits(self.readings(errors))
        moved = [self._misfits(self.readings(errors + own)) for own in step * np.eye(len(errors))]
        return [(np.column_stack(columns) - own[:, None]) / step for own, *columns in zip(here, *moved, strict=True)]

    def _solver_errors(self, readings: Sequence[Complexes]) -> Iterator[list[Floats]]:
        """For each likely shape of the solver's error, what it would do to each sweep's misfit."""
        for changes in zip(*(model.solver_errors for model in self.models), strict=True):
            yield [
                sweep.resolved(change, reading).real
                for data, change, reading in zip(self.data, changes, readings, strict=True)
                for sweep in data.sweeps
            ]

    def rough_fit(self, start: Floats) -> Floats:
        """With white noise as large as the misfit.

        A resonance that has moved by more than its width gives no slope to follow, so random boards are tried first.
        """
        trials = np.tile(start, (_STARTS, 1))
        board = self.unknowns.board
        trials[1:, board] += np.random.default_rng(0).uniform(-_REACH, _REACH, trials[1:, board].shape) / 2
        errors = min(trials.clip(*self.bounds), key=lambda trial: rms(self._misfit(trial)))

        def residuals(errors: Floats, noise: float) -> Floats:
            return np.append(self._misfit(errors) / noise, errors)

        for _ in range(2):
            noise = max(_ROUGH_NOISE, rms(self._misfit(errors)))
            errors = scipy.optimize.least_squares(residuals, errors, bounds=self.bounds, ftol=1e-3, args=(noise,)).x
        return errors

    def _first_noises(self, errors: Floats) -> list[Noise]:
        """For each coefficient of each file, in the order of the sweeps."""
        turn = 0.1
        noises = []
        pairs = zip(self.readings(errors), self.readings(errors, turn), strict=True)
        for data, model, (reading, turned) in zip(self.data, self.models, pairs, strict=True):
            numerical_error = np.broadcast_to(model.numerical_error[..., None], reading.shape)
            carriers = Carriers(reading, (turned - reading) / turn, numerical_error)
            for coefficient in data.coefficients:
                noises.append(Noise([sweep for sweep in data.sweeps if sweep.coefficient == coefficient], carriers))
        return noises

    def _learn(self, noises: Sequence[Noise], errors: Floats) -> None:
        """Improve the noise's variances. The parameters follow them along their slopes at ``errors``."""
        plain_misfits, plain_jacobians = self._misfits(self.readings(errors)), self._jacobians(errors)
        for _ in range(_NOISE_STEPS):
            misfits, jacobians = _whitened(noises, plain_misfits), _whitened(noises, plain_jacobians)
            whole = np.vstack(jacobians)
            covariance = _covariance(whole)
            step = -covariance @ (whole.T @ np.concatenate(misfits) + errors)
            left = [misfit + jacobian @ step for misfit, jacobian in zip(misfits, jacobians, strict=True)]
            first = 0
            for noise in noises:
                own = slice(first, first + len(noise.sweeps))
                noise.learn(left[own], jacobians[own], covariance)
                first = own.stop

    def _weighted_fit(self, noises: Sequence[Noise], start: Floats) -> Floats:
        def residuals(errors: Floats) -> Floats:
            return np.concatenate([*_whitened(noises, self._misfits(self.readings(errors))), errors])

        def jacobian(errors: Floats) -> Floats:
            return np.vstack([*_whitened(noises, self._jacobians(errors)), np.eye(len(errors))])

        return scipy.optimize.least_squares(residuals, start, jacobian, bounds=self.bounds, ftol=1e-5, max_nfev=30).x


def _whiteners(noises: Sequence[Noise]) -> list[Floats]:
    return [whitener for noise in noises for whitener in noise.whiteners]


def _whitened(noises: Sequence[Noise], by_sweep: Sequence[Floats]) -> list[Floats]:
    return [whitener @ values for whitener, values in zip(_whiteners(noises), by_sweep, strict=True)]


def _covariance(whitened_jacobian: Floats) -> Floats:
    return np.linalg.inv(whitened_jacobian.T @ whitened_jacobian + np.eye(whitened_jacobian.shape[1]))
