"""The goal ``spec``: limits on r, t, absorption and axial ratio, over bands, angles and polarizations."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from analysis.arrays import Complexes, Floats, Response
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.limit import Limit, Reach
from analysis.goals.problem import Problem
from analysis.phases import phase_error
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Polarizations, Schema, choice, listed
from unitcells.waves.polarization import LINEAR, axial_ratio_db, hands, roundness

_NAMES = {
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
_BOUNDS = {
    "db": units.Quantity("a level", "dB", {"db": 1.0}, -100, 0),
    "axial_ratio": units.Quantity("an axial ratio", "dB", {"db": 1.0}, 0.01, 60),
    "phase": units.Quantity("a phase", "degrees", units.ANGLES, -360, 360),
    "absorption": units.Quantity("a share of the power (or a percentage with %)", "", {"%": 0.01}, 0, 1),
}
_QUANTITIES = (*(f"{name}_db" for name in _NAMES), "r_phase", "t_phase", "r_axial_ratio", "t_axial_ratio", "absorption")
_DB_PER_MIXTURE = 40 / math.log(10)
_STEEPEST = units.Quantity("an angle short of grazing,", "degrees", units.ANGLES, 0, 89.99)


def _band(value: Any) -> tuple[float, ...]:
    band = tuple(units.FREQUENCY(item) for item in listed(value))
    if len(band) not in (1, 2) or band[0] > band[-1]:
        raise InputError(f"got {value}, wanted a frequency, or [lowest, highest]")
    return tuple(dict.fromkeys(band))


class LimitEntry(Schema):
    of: Annotated[str, choice(*_QUANTITIES)]
    min: Any = None
    max: Any = None
    band: Annotated[tuple[float, ...], BeforeValidator(_band)]
    max_angle: Annotated[float, BeforeValidator(_STEEPEST)] = 0.0
    polarization: Polarizations = ()

    def limits(self, grounded: bool) -> list[Limit]:
        """One for each of ``min`` and ``max``."""
        form = next(form for form in _BOUNDS if self.of.endswith(form))
        name = self.of.removesuffix(form).rstrip("_")
        bounds = {}
        for key, given in (("min", self.min), ("max", self.max)):
            if given is not None:
                with within(key):
                    bounds[key] = _BOUNDS[form](given)
        if not bounds:
            raise InputError("wanted `min`, `max` or both")
        if bounds.get("min", -math.inf) >= bounds.get("max", math.inf):
            raise InputError(f"got min {self.min} and max {self.max}, wanted min below max")
        if grounded and name.startswith("t"):
            raise InputError(f"of: got {self.of}, but nothing passes a ground plane; wanted a limit on reflection")
        reach = Reach(self.band, tuple(dict.fromkeys((0.0, self.max_angle))), True, self.polarization)
        sides = [(bound, 1 if key == "max" else -1) for key, bound in bounds.items()]
        if form == "phase":
            window = bounds.get("min", -180.0), bounds.get("max", 180.0)
            if not 0 < window[1] - window[0] < 360:
                raise InputError(f"got phases from {window[0]:g}° to {window[1]:g}°, wanted less than a whole turn")
            return [_Phase(reach, bound, side, name, window) for bound, side in sides]
        if form == "db":
            return [_Level(reach, 10 ** (bound / 20), side, name) for bound, side in sides]
        if form == "axial_ratio":
            return [_AxialRatio(reach, math.tanh(bound / _DB_PER_MIXTURE), side, name) for bound, side in sides]
        return [_Absorption(reach, bound, side) for bound, side in sides]


class SpecEntry(GoalEntry):
    limits: list[LimitEntry] = Field(min_length=1, max_length=20)

    @property
    def frequencies(self) -> tuple[float, ...]:
        return tuple(frequency for limit in self.limits for frequency in limit.band)

    def goal(self, problem: Problem) -> Goal:
        if self.band:
            raise InputError("band: belongs in each of the `limits`")
        limits: list[Limit] = []
        for n, entry in enumerate(self.limits, 1):
            with within(f"limits[{n}]"):
                limits += entry.limits(problem.model.grounded)
        return Specification(problem, limits)


class Specification(Goal):
    def __init__(self, problem: Problem, limits: list[Limit]) -> None:
        super().__init__(problem)
        self._limits = limits

    def limits(self) -> list[Limit]:
        return self._limits


@dataclass(frozen=True)
class _Bound(Limit):
    """A share from 0 to 1 that must stay below ``bound`` (``side`` 1) or above it (``side`` -1).

    The violation is in units of the bound's distance from 0 or from 1, whichever is nearer, so that a reflection of
    -20 dB and a loss of 1 dB are weighed by how much of each is used up.
    """

    reach: Reach
    bound: float
    side: int

    @property
    def scale(self) -> float:
        return max(1e-5, min(self.bound, 1 - self.bound))

    def _violation(self, value: Floats) -> Floats:
        return self.side * (value - self.bound) / self.scale

    def _value(self, violation: Any) -> Any:
        return self.bound + self.side * self.scale * violation

    def _measure(self, quantity: str) -> str:
        return f"{'highest' if self.side > 0 else 'lowest'} {quantity}"


@dataclass(frozen=True)
class _Level(_Bound):
    coefficient: str
    unit = "dB"

    @property
    def measure(self) -> str:
        return self._measure(_NAMES[self.coefficient])

    @property
    def is_reciprocal(self) -> bool:
        return self.coefficient == "r"

    @property
    def is_handed(self) -> bool:
        return self.coefficient.endswith("cp")

    def violation(self, response: Response) -> Floats:
        return self._violation(np.abs(_coefficient(response, self.coefficient)))

    def error(self, response: Response) -> Floats:
        """Most of a large coefficient's error is in its phase, as the balance of power shows."""
        own = _coefficient(response, self.coefficient)
        if "_" in self.coefficient:
            return self._mixed_error(response) / self.scale
        if response.absorbed_error is None or response.diffracted is not None:
            return response.error / self.scale
        others = sum(np.abs(c) for c in (response.r, response.t, response.rx, response.tx)) - np.abs(own)
        power_error = response.error * (2 * others + response.error) + response.absorbed_error
        return np.minimum(response.error, power_error / (2 * np.abs(own) + 1e-12)) / self.scale

    def _mixed_error(self, response: Response) -> Floats:
        """Of a quantity that is made of two coefficients."""
        if self.coefficient.endswith("cp"):
            return _hand_error(response)
        return response.error * (1 if response.cross is None else math.sqrt(2))

    def shown(self, violation: Any) -> Any:
        return 20 * np.log10(np.maximum(self._value(violation), 1e-10))


@dataclass(frozen=True)
class _Absorption(_Bound):
    unit = ""

    @property
    def measure(self) -> str:
        return self._measure("absorption")

    def violation(self, response: Response) -> Floats:
        specular = np.square(np.abs([response.r, response.t, response.rx, response.tx])).sum(axis=0)
        return self._violation(1 - specular - (0 if response.diffracted is None else response.diffracted))

    def error(self, response: Response) -> Floats:
        size = np.sqrt(1 - self._value(self.violation(response)).clip(None, 1))
        error = response.error * (2 * size + response.error)
        return (error if response.absorbed_error is None else np.minimum(error, response.absorbed_error)) / self.scale

    def shown(self, violation: Any) -> Any:
        return self._value(violation)


@dataclass(frozen=True)
class _Phase(_Bound):
    """In degrees, and within half a turn of the middle of the ``window`` that is allowed."""

    coefficient: str
    window: tuple[float, float]
    unit = "°"

    @property
    def measure(self) -> str:
        return self._measure(f"phase of {_NAMES[self.coefficient]}")

    @property
    def is_reciprocal(self) -> bool:
        return self.coefficient == "r"

    @property
    def scale(self) -> float:
        return min(60.0, (self.window[1] - self.window[0]) / 2)

    def violation(self, response: Response) -> Floats:
        middle = sum(self.window) / 2
        turned = getattr(response, self.coefficient) * np.exp(-1j * np.radians(middle))
        return self._violation(middle + np.angle(turned, deg=True))

    def error(self, response: Response) -> Floats:
        return phase_error(getattr(response, self.coefficient), response.error) / self.scale

    def shown(self, violation: Any) -> Any:
        return self._value(violation)


@dataclass(frozen=True)
class _AxialRatio(_Bound):
    """The share is the weaker hand's amplitude over the stronger's: 0 for a circular wave, and 1 for a linear one."""

    coefficient: str
    unit = "dB"

    @property
    def measure(self) -> str:
        return self._measure(f"axial ratio of {_NAMES[self.coefficient]}")

    def violation(self, response: Response) -> Floats:
        weaker, stronger = np.sort(np.abs(_hands(response, self.coefficient)), axis=0)
        return self._violation((weaker + 1e-12) / (stronger + 1e-12))

    def error(self, response: Response) -> Floats:
        weaker, stronger = np.sort(np.abs(_hands(response, self.coefficient)), axis=0) + 1e-12
        return np.minimum(_hand_error(response) * (1 + weaker / stronger) / stronger, 1) / self.scale

    def shown(self, violation: Any) -> Any:
        return axial_ratio_db(roundness(1, np.clip(self._value(violation), 0, 1)))


def _hands(response: Response, wave: str) -> tuple[Complexes, Complexes]:
    """The right-hand and left-hand parts of the reflected (``r``) or the transmitted (``t``) wave."""
    return hands(getattr(response, wave), getattr(response, f"{wave}x"), response.polarization, wave == "t")


def _hand_error(response: Response) -> Floats:
    """From two linear coefficients, each may bring its error."""
    return response.error * (math.sqrt(2) if response.polarization in LINEAR else 1)


def _coefficient(response: Response, name: str) -> Complexes:
    wave, _, hand = name.partition("_")
    if hand == "total":
        return np.hypot(*np.abs(_hands(response, wave)))
    return _hands(response, wave)[hand == "lhcp"] if hand else getattr(response, wave)
