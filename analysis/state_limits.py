"""Limits that join several states of a board: on one relative to another, or on their complex mean.

Their responses have an axis for the states before that of frequency, in the order of ``Reach.states``. The search and
the yield then model each state by itself, and join them only here.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Numbers, Response
from analysis.decibels import to_decibels
from analysis.goals.limit import Limit, Reach
from analysis.limits import OneSidedLimit

_LEVEL_SCALES = 1.0, 10.0
"""In dB, the least and the largest scale of a difference of levels that has one bound. Within these it is the bound."""

_NO_WAVE = 1e-7
"""An amplitude below this is the rounding error of a wave that symmetry forbids."""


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
class RelativeLimit(OneSidedLimit):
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

    @abstractmethod
    def amplitudes(self, response: Response) -> Floats:
        """Of the wave that is compared, [..., state, frequency, angle]."""

    def has_no_wave(self, response: Response) -> np.ndarray:
        """[..., frequency, angle]: whether the wave is absent from both states, so that there is nothing to compare."""
        return self.amplitudes(response).max(axis=-3) < _NO_WAVE

    def violation(self, response: Response) -> Floats:
        return np.where(self.has_no_wave(response), 1.0, super().violation(response))


@dataclass(frozen=True)
class RelativePhaseLimit(RelativeLimit):
    """In degrees. The difference is taken within half a turn of the middle of the allowed ``window``."""

    window: tuple[float, float]
    wave: str
    unit = "°"

    def amplitudes(self, response: Response) -> Floats:
        return np.abs(response.r if self.wave == "r" else response.t)

    @property
    def scale(self) -> float:
        return self.of_one.scale

    def value(self, response: Response) -> Floats:
        middle = sum(self.window) / 2
        from_middle: Floats = np.mod(_difference(self.of_one.value(response)) - middle + 180, 360) - 180
        return middle + from_middle

    def value_error(self, response: Response) -> Floats:
        return np.minimum(self.of_one.value_error(response).sum(axis=-3), 180)


@dataclass(frozen=True)
class RelativeLevelLimit(RelativeLimit):
    """In dB, which ``bound`` is in too. ``of_one`` gives an amplitude. Two bounds make a ``window`` so wide."""

    window: float | None = None
    unit = "dB"

    @property
    def scale(self) -> float:
        return self.window / 2 if self.window else float(np.clip(abs(self.bound), *_LEVEL_SCALES))

    def amplitudes(self, response: Response) -> Floats:
        return self.of_one.value(response)

    def value(self, response: Response) -> Floats:
        return _difference(to_decibels(self.amplitudes(response)))

    def value_error(self, response: Response) -> Floats:
        """How far the errors could move it towards its bound. Beside a null, one way is far less than the other."""
        amplitudes, errors = self.amplitudes(response), self.of_one.value_error(response)
        value = self.value(response)
        towards_bound = np.where(value > self.bound, -1, 1)[..., None, :, :] * np.array([-1, 1])[:, None, None]
        return np.abs(_difference(to_decibels(amplitudes + towards_bound * errors)) - value)


def _difference(by_state: Floats) -> Floats:
    return by_state[..., 1, :, :] - by_state[..., 0, :, :]
