"""The errors with which a board was made, from its measured r or t."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats, Response
from analysis.search.linear_form import Linearised, Slopes
from unitcells.errors import InputError

_ROUNDS = 8
_REACH = 3.0
"""The longest step, in units of the prior."""

_LEAST_NOISE = 1e-3
_ALIKE, _UNSEEN = 0.9, 0.5


@dataclass(frozen=True)
class Measured:
    """``values`` [frequency, angle, r or t] are NaN where there are none. Of each, only the size counts if it is not
    ``phased``."""

    values: Complexes
    phased: tuple[bool, bool]

    def misfit(self, response: Response) -> Floats:
        parts = []
        for n, (model, is_phased) in enumerate(zip((response.r, response.t), self.phased, strict=True)):
            known = ~np.isnan(self.values[..., n])
            given, model = self.values[..., n][known], model[known]
            parts += [(model - given).real, (model - given).imag] if is_phased else [np.abs(model) - np.abs(given)]
        return np.concatenate(parts)


@dataclass(frozen=True)
class Fit:
    """The errors are in units of their prior: a normal spread of 1, which settles what the data leave open."""

    errors: Floats
    covariance: Floats
    """From the noise."""
    numerical: Floats
    """How far the mesh's extrapolation moved each error."""
    misfit_before: float
    misfit: float
    structure: float
    """The correlation of neighbouring misfits: 0 for noise, and near 1 if the model lacks something."""
    is_settled: bool
    responses: list[Response]

    @property
    def spreads(self) -> Floats:
        return np.sqrt(self.covariance.diagonal() + self.numerical**2)

    @property
    def unseen(self) -> list[int]:
        """Those of which the data say little that the prior did not."""
        return np.flatnonzero(self.covariance.diagonal() > _UNSEEN**2).tolist()

    @property
    def alike(self) -> list[tuple[int, int, float]]:
        """The pairs that the data hardly tell apart, with how much more of the second goes with one of the first."""
        c = self.covariance
        pairs = combinations(range(len(c)), 2)
        return [(a, b, c[a, b] / c[a, a]) for a, b in pairs if c[a, b] ** 2 > _ALIKE**2 * c[a, a] * c[b, b]]


def fit(
    data: Sequence[Measured],
    count: int,
    coarse: Callable[[Floats, Floats], list[Response]],
    fine: Callable[[Floats], tuple[list[Response], list[Response]]],
) -> Fit:
    """Of ``count`` errors, by Gauss-Newton steps on a linear form of the responses.

    ``coarse(errors, like)`` gives the slopes. ``fine`` gives the best responses, and those before extrapolation.
    """
    errors = np.zeros(count)
    before = _misfits(data, fine(errors)[0])
    if len(before) <= count:
        raise InputError(f"got {len(before)} measured numbers, wanted more than the {count} quantities to fit")
    for _ in range(_ROUNDS):
        best, raw = fine(errors)
        slopes = _slopes(coarse, errors)
        models = [own.around(response) for own, response in zip(slopes, best, strict=True)]
        step, covariance = _best_step(data, models, errors)
        errors = errors + step
        if is_settled := bool(np.abs(step).max() < 0.1):
            break
    other = _best_step(data, [own.around(response) for own, response in zip(slopes, raw, strict=True)], errors - step)[
        0
    ]
    responses = [model.at(step) for model in models]
    left = _misfits(data, responses)
    structure = float(left[1:] @ left[:-1] / (left @ left + 1e-30))
    return Fit(errors, covariance, np.abs(other - step), _rms(before), _rms(left), structure, is_settled, responses)


def _slopes(coarse: Callable[[Floats, Floats], list[Response]], errors: Floats) -> list[Slopes]:
    """From both sides, so that the middle shows which form is the most linear."""
    middle = coarse(errors, errors)
    slopes = [Slopes(response, len(errors)) for response in middle]
    for step in 0.3 * np.eye(len(errors)):
        sides = coarse(errors - step, errors), coarse(errors + step, errors)
        for own, between, low, high in zip(slopes, middle, *sides, strict=True):
            own.learn(2 * step, low, high)
            own.test(step, between, high)
    return slopes


def _best_step(data: Sequence[Measured], models: list[Linearised], errors: Floats) -> tuple[Floats, Floats]:
    """The likeliest step from ``errors``, and its covariance. The noise is judged by the misfit that is left."""

    def misfits(step: Floats) -> Floats:
        return _misfits(data, [model.at(step) for model in models])

    def weighted(step: Floats, noise: float) -> Floats:
        return np.append(misfits(step) / noise, errors + step)

    # A resonance that has moved by more than its width gives no slope to follow.
    trials = np.vstack(
        [np.zeros_like(errors), np.random.default_rng(0).uniform(-_REACH, _REACH, (60, len(errors))) / 2]
    )
    step = min(trials, key=lambda trial: _rms(misfits(trial)))
    for _ in range(4):
        left = misfits(step)
        noise = max(_LEAST_NOISE, float(np.sqrt(left @ left / (len(left) - len(errors)))))
        result = scipy.optimize.least_squares(weighted, step, bounds=(-_REACH, _REACH), args=(noise,))
        step = result.x
    return step, np.linalg.inv(result.jac.T @ result.jac)


def _misfits(data: Sequence[Measured], responses: Sequence[Response]) -> Floats:
    return np.concatenate([own.misfit(response) for own, response in zip(data, responses, strict=True)])


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
