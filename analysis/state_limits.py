"""Limits that join several states of a board: on one relative to another, or on their complex mean.

Their responses have an axis for the states before that of frequency, in the order of ``Reach.states``. The search and
the yield then model each state by itself, and join them only here.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Numbers, Response
from analysis.decibels import to_decibels
from analysis.goals.limit import Limit, Reach
from analysis.limits import OneSidedLimit

_LEVEL_SCALES = 1.0, 10.0
"""In dB, the least and the largest scale of a difference of levels that has one bound. Within these it is the bound."""

_LARGEST_LEVEL_ERROR = 100.0
"""In dB. It stands for the error of a level whose wave could be zero."""


@dataclass(frozen=True)
class MeanLimit(Limit):
    """The limit ``of_one`` on the complex mean of the states' waves, as equal areas of them scatter together."""

    reach: Reach
    unit: str
    of_one: OneSidedLimit
    joins_states = True

    @property
    def measure(self) -> str:
        return f"{self.of_one.measure} of the mean of {', '.join(self.reach.states)}"

    @property
    def is_reciprocal(self) -> bool:
        return self.of_one.is_reciprocal

    @property
    def is_handed(self) -> bool:
        return self.of_one.is_handed

    def violation(self, response: Response) -> Floats:
        return self.of_one.violation(_mean(response))

    def error(self, response: Response) -> Floats:
        return self.of_one.error(_mean(response))

    def shown(self, violation: Numbers) -> Numbers:
        return self.of_one.shown(violation)


def _mean(response: Response) -> Response:
    """The power that the mean lacks is scattered, not absorbed, so nothing follows from a balance of power."""
    return replace(
        response,
        s=response.s.mean(axis=-5),
        cross=None if response.cross is None else response.cross.mean(axis=-4),
        error=response.error.mean(axis=-3),
        absorbed_error=None,
        diffracted=None,
    )


@dataclass(frozen=True)
class _RelativeLimit(OneSidedLimit):
    """A limit on a quantity in the second of two states, less that in the first. ``of_one`` measures it in each."""

    of_one: OneSidedLimit
    joins_states = True

    @property
    def name(self) -> str:
        first, second = self.reach.states
        return f"{self.of_one.name} of {second} relative to {first}"

    @property
    def is_reciprocal(self) -> bool:
        return self.of_one.is_reciprocal

    @property
    def is_handed(self) -> bool:
        return self.of_one.is_handed


@dataclass(frozen=True)
class RelativePhaseLimit(_RelativeLimit):
    """In degrees. The difference is taken within half a turn of the middle of the allowed ``window``."""

    window: tuple[float, float]
    unit = "°"

    @property
    def scale(self) -> float:
        return self.of_one.scale

    def value(self, response: Response) -> Floats:
        middle = sum(self.window) / 2
        return middle + (_difference(self.of_one.value(response)) - middle + 180) % 360 - 180

    def value_error(self, response: Response) -> Floats:
        return np.minimum(self.of_one.value_error(response).sum(axis=-3), 180)


@dataclass(frozen=True)
class RelativeLevelLimit(_RelativeLimit):
    """In dB, which ``bound`` is in too. ``of_one`` gives an amplitude. Two bounds make a ``window`` so wide."""

    window: float | None = None
    unit = "dB"

    @property
    def scale(self) -> float:
        return self.window / 2 if self.window else float(np.clip(abs(self.bound), *_LEVEL_SCALES))

    def value(self, response: Response) -> Floats:
        return _difference(to_decibels(self.of_one.value(response)))

    def value_error(self, response: Response) -> Floats:
        """An error moves a level further down than up, so that way is taken for both states."""
        amplitude = self.of_one.value(response)
        lowest = amplitude - self.of_one.value_error(response)
        errors = np.where(lowest > 0, to_decibels(amplitude) - to_decibels(lowest.clip(0)), _LARGEST_LEVEL_ERROR)
        return errors.sum(axis=-3)


def _difference(by_state: Floats) -> Floats:
    return by_state[..., 1, :, :] - by_state[..., 0, :, :]
