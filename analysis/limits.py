"""The standard limits, which any goal may use: on a magnitude, a phase, absorption, an order or an axial ratio.

Each holds one real quantity on one side of a constant bound. Its constraint violation is

    (value - bound) / scale for an upper limit, and (bound - value) / scale for a lower one.

For a quantity that runs from 0 to 1, the scale is the bound's distance from the nearer end. So a reflection of at most
-20 dB and a loss of at most 1 dB are compared by how much of each allowance is used up. A phase has its own scale.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats, Numbers, Response
from analysis.decibels import to_decibels
from analysis.goals.limit import Limit, Reach
from analysis.phases import phase_error
from unitcells.waves.polarization import LINEAR, axial_ratio_db, hands, inverse_axial_ratio

WAVES = {
    "r": "reflection",
    "t": "transmission",
    "rx": "cross-polarized reflection",
    "tx": "cross-polarized transmission",
    "r_total": "total reflection",
    "t_total": "total transmission",
    "r_rhcp": "right-hand reflection",
    "r_lhcp": "left-hand reflection",
    "t_rhcp": "right-hand transmission",
    "t_lhcp": "left-hand transmission",
}
"""The outgoing waves whose magnitude can be limited, with their names in a verdict. A total has both polarizations."""

_LEAST_SCALE = 1e-5
"""Keeps the violation finite for a bound of exactly 0 or 1. It is -100 dB, the lowest level that a bound may have."""

_LARGEST_PHASE_SCALE = 60.0
"""In degrees. Without a cap, a wide window would make a miss of many degrees look slight beside the other limits."""

_TINY_AMPLITUDE = 1e-12
"""Is added to an amplitude before dividing by it, since a wave may vanish exactly."""


@dataclass(frozen=True)
class OneSidedLimit(Limit):
    """A limit that holds a real quantity at or below ``bound`` if ``is_upper``, and otherwise at or above it.

    A subclass gives ``unit``, ``name``, ``value`` and ``value_error``. It overrides ``scale`` unless its values run
    from 0 to 1, and ``in_unit`` unless they are reported as they are.
    """

    reach: Reach
    bound: float
    is_upper: bool

    @property
    @abstractmethod
    def name(self) -> str:
        """The quantity's name in a verdict."""

    @abstractmethod
    def value(self, response: Response) -> Floats:
        """The quantity [..., frequency, angle], in the same terms as ``bound``."""

    @abstractmethod
    def value_error(self, response: Response) -> Floats:
        """How far the response's numerical error could move ``value``."""

    def in_unit(self, value: Numbers) -> Numbers:
        """A value as it is reported, in ``unit``."""
        return value

    @property
    def scale(self) -> float:
        """The change of the value that changes the violation by 1."""
        return max(_LEAST_SCALE, min(self.bound, 1 - self.bound))

    @property
    def measure(self) -> str:
        return f"{'highest' if self.is_upper else 'lowest'} {self.name}"

    def violation(self, response: Response) -> Floats:
        return self._sign * (self.value(response) - self.bound) / self.scale

    def error(self, response: Response) -> Floats:
        return self.value_error(response) / self.scale

    def shown(self, violation: Numbers) -> Numbers:
        return self.in_unit(self.bound + self._sign * self.scale * violation)

    @property
    def _sign(self) -> int:
        return 1 if self.is_upper else -1


@dataclass(frozen=True)
class MagnitudeLimit(OneSidedLimit):
    """A limit on the magnitude of one of the ``WAVES``. The bound is an amplitude, and is reported in dB."""

    wave: str
    unit = "dB"

    def __post_init__(self) -> None:
        if self.wave not in WAVES or not 0 <= self.bound <= 1:
            raise ValueError(
                f"got {self.wave!r} and {self.bound}, wanted one of {list(WAVES)} and an amplitude up to 1"
            )

    @property
    def name(self) -> str:
        return WAVES[self.wave]

    @property
    def is_reciprocal(self) -> bool:
        return self.wave == "r"

    @property
    def is_handed(self) -> bool:
        return self.wave.endswith(("_rhcp", "_lhcp"))

    def value(self, response: Response) -> Floats:
        coefficient, _, part = self.wave.partition("_")
        if not part:
            return np.abs(getattr(response, coefficient))
        right, left = np.abs(_circular_parts(response, coefficient))
        if part == "total":
            return np.hypot(right, left)
        return right if part == "rhcp" else left

    def value_error(self, response: Response) -> Floats:
        if self.is_handed:
            return _error_of_circular_part(response)
        if self.wave.endswith("_total"):
            return response.error * (1 if response.cross is None else math.sqrt(2))
        if response.absorbed_error is None or response.diffracted is not None:
            return response.error

        # The power in this wave is what the other three and absorption leave over, which bounds its error too. That is
        # the tighter bound for a magnitude near 1, whose coefficient errs mostly in phase.
        magnitude = self.value(response)
        others = _specular_magnitudes(response).sum(axis=0) - magnitude
        power_error = (
            response.error * (2 * others + (_wave_count(response) - 1) * response.error) + response.absorbed_error
        )
        return np.minimum(response.error, power_error / (2 * magnitude + _TINY_AMPLITUDE))

    def in_unit(self, value: Numbers) -> Numbers:
        return to_decibels(value)


@dataclass(frozen=True)
class OrderLimit(OneSidedLimit):
    """A limit on the power that leaves in the Floquet order of its reach, as the ``wave`` "r" or "t".

    Both polarizations count. The bound is the root of a share of the incident power, and is reported in dB.
    """

    wave: str
    unit = "dB"

    @property
    def name(self) -> str:
        return f"{WAVES[self.wave]} into order {self.reach.order}"

    def value(self, response: Response) -> Floats:
        return np.linalg.norm(self._waves(response), axis=-1)

    def value_error(self, response: Response) -> Floats:
        """Each polarization that is present brings the response's error."""
        return response.error * np.sqrt((np.abs(self._waves(response)) > _TINY_AMPLITUDE).sum(axis=-1).clip(1))

    def in_unit(self, value: Numbers) -> Numbers:
        return to_decibels(value)

    def _waves(self, response: Response) -> Complexes:
        assert response.in_order is not None, "the response must be for the order of the limit's reach"
        return response.in_order[..., "rt".index(self.wave), :]


@dataclass(frozen=True)
class AbsorptionLimit(OneSidedLimit):
    """A limit on the share of the incident power that is absorbed, from 0 to 1."""

    unit = ""

    @property
    def name(self) -> str:
        return "absorption"

    def value(self, response: Response) -> Floats:
        specular = np.square(_specular_magnitudes(response)).sum(axis=0)
        diffracted = 0 if response.diffracted is None else response.diffracted
        return 1 - specular - diffracted

    def value_error(self, response: Response) -> Floats:
        """Each outgoing wave of magnitude a may change its power by 2 a e + e². The higher orders count as one."""
        diffracted = 0 if response.diffracted is None else np.sqrt(response.diffracted)
        magnitudes = _specular_magnitudes(response).sum(axis=0) + diffracted
        error = response.error * (2 * magnitudes + _wave_count(response) * response.error)
        return error if response.absorbed_error is None else np.minimum(error, response.absorbed_error)


@dataclass(frozen=True)
class PhaseLimit(OneSidedLimit):
    """A limit on the phase of the ``wave`` "r" or "t", in degrees. The bound is one end of the allowed ``window``.

    Phases are taken within half a turn of the window's middle, and the scale is half of its width.
    """

    wave: str
    window: tuple[float, float]
    unit = "°"

    @property
    def name(self) -> str:
        return f"phase of {WAVES[self.wave]}"

    @property
    def is_reciprocal(self) -> bool:
        return self.wave == "r"

    @property
    def scale(self) -> float:
        low, high = self.window
        return min(_LARGEST_PHASE_SCALE, (high - low) / 2)

    def value(self, response: Response) -> Floats:
        middle = sum(self.window) / 2
        relative_to_middle = getattr(response, self.wave) * np.exp(-1j * np.radians(middle))
        return middle + np.angle(relative_to_middle, deg=True)

    def value_error(self, response: Response) -> Floats:
        return phase_error(getattr(response, self.wave), response.error)


@dataclass(frozen=True)
class AxialRatioLimit(OneSidedLimit):
    """A limit on the axial ratio of the ``wave`` "r" or "t", which is reported in dB.

    The axial ratio grows without bound as a wave becomes linear. So the value and the bound are the circular
    polarization ratio instead: the weaker hand's amplitude over the stronger's, from 0 (circular) to 1 (linear).
    """

    wave: str
    unit = "dB"

    @property
    def name(self) -> str:
        return f"axial ratio of {WAVES[self.wave]}"

    def value(self, response: Response) -> Floats:
        weaker, stronger = self._amplitudes(response)
        return weaker / stronger

    def value_error(self, response: Response) -> Floats:
        weaker, stronger = self._amplitudes(response)
        return np.minimum(_error_of_circular_part(response) * (1 + weaker / stronger) / stronger, 1)

    def in_unit(self, value: Numbers) -> Numbers:
        return axial_ratio_db(inverse_axial_ratio(1, np.clip(value, 0, 1)))

    def _amplitudes(self, response: Response) -> Floats:
        """The amplitudes of the weaker hand and of the stronger one. A wave that vanishes counts as linear."""
        return np.sort(np.abs(_circular_parts(response, self.wave)), axis=0) + _TINY_AMPLITUDE


def polarization_ratio(axial_ratio: float) -> float:
    """The bound of an ``AxialRatioLimit`` for an axial ratio in dB: (AR - 1) / (AR + 1), or tanh(ln AR / 2)."""
    return math.tanh(axial_ratio / (40 / math.log(10)))


def _specular_magnitudes(response: Response) -> Floats:
    """|r|, |t|, |rx| and |tx|, along a new first axis."""
    return np.abs([response.r, response.t, response.rx, response.tx])


def _wave_count(response: Response) -> int:
    """The number of specular waves that may leave."""
    return 2 if response.cross is None else 4


def _circular_parts(response: Response, wave: str) -> tuple[Complexes, Complexes]:
    """The right-hand and left-hand parts of the reflected ("r") or the transmitted ("t") wave."""
    if wave == "r":
        return hands(response.r, response.rx, response.polarization, False)
    return hands(response.t, response.tx, response.polarization, True)


def _error_of_circular_part(response: Response) -> Floats:
    """Under linear incidence, a circular part is a sum of two coefficients over √2, and each brings its error."""
    return response.error * (math.sqrt(2) if response.polarization in LINEAR else 1)
