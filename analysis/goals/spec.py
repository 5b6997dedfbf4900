"""The goal ``spec``: a list of the standard limits of ``analysis.limits``, over bands, angles and polarizations."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from analysis.decibels import from_decibels
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.limit import Limit, Reach
from analysis.goals.problem import Problem
from analysis.limits import WAVES, AbsorptionLimit, AxialRatioLimit, MagnitudeLimit, PhaseLimit, polarization_ratio
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Polarizations, Schema, choice, listed

_QUANTITIES = (*(f"{wave}_db" for wave in WAVES), "r_phase", "t_phase", "r_axial_ratio", "t_axial_ratio", "absorption")
"""The choices for the key ``of``. Each is an outgoing wave, if it needs one, and then a key of ``_BOUND_READERS``."""

_BOUND_READERS = {
    "db": units.Quantity("a level", "dB", {"db": 1.0}, -100, 0),
    "axial_ratio": units.Quantity("an axial ratio", "dB", {"db": 1.0}, 0.01, 60),
    "phase": units.Quantity("a phase", "degrees", units.ANGLES, -360, 360),
    "absorption": units.Quantity("a share of the power (or a percentage with %)", "", {"%": 0.01}, 0, 1),
}
"""For each kind of limit, what reads its ``min`` and ``max``."""

_MAX_ANGLE_READER = units.Quantity("an angle short of grazing,", "degrees", units.ANGLES, 0, 89.99)

_MOST_LIMITS = 20
"""Each limit is tested at every step of a search, so a far longer list would make that slow."""


def _read_band(value: Any) -> tuple[float, ...]:
    band = tuple(units.FREQUENCY(item) for item in listed(value))
    if len(band) not in (1, 2) or band[0] > band[-1]:
        raise InputError(f"got {value}, wanted a frequency, or [lowest, highest]")
    return tuple(dict.fromkeys(band))


class LimitEntry(Schema):
    """One item of ``limits`` in a design file."""

    of: Annotated[str, choice(*_QUANTITIES)]
    min: Any = None
    max: Any = None
    band: Annotated[tuple[float, ...], BeforeValidator(_read_band)]
    max_angle: Annotated[float, BeforeValidator(_MAX_ANGLE_READER)] = 0.0
    polarization: Polarizations = ()

    def limits(self, grounded: bool) -> list[Limit]:
        """A limit for ``min`` and one for ``max``, as far as they are given."""
        kind = next(kind for kind in _BOUND_READERS if self.of.endswith(kind))
        wave = self.of.removesuffix(kind).rstrip("_")
        bounds = self._bounds(_BOUND_READERS[kind])
        if grounded and wave.startswith("t"):
            raise InputError(f"of: got {self.of}, but nothing passes a ground plane; wanted a limit on reflection")

        angles = tuple(dict.fromkeys((0.0, self.max_angle)))
        reach = Reach(self.band, angles, is_continuous=True, polarizations=self.polarization)
        limits: list[Limit] = []
        for key, bound in bounds.items():
            is_upper = key == "max"
            if kind == "db":
                limits.append(MagnitudeLimit(reach, from_decibels(bound), is_upper, wave))
            elif kind == "phase":
                limits.append(PhaseLimit(reach, bound, is_upper, wave, _phase_window(bounds)))
            elif kind == "axial_ratio":
                limits.append(AxialRatioLimit(reach, polarization_ratio(bound), is_upper, wave))
            else:
                limits.append(AbsorptionLimit(reach, bound, is_upper))
        return limits

    def _bounds(self, read: units.Quantity) -> dict[str, float]:
        """The bounds that are given, by their keys "min" and "max"."""
        bounds = {}
        for key, given in (("min", self.min), ("max", self.max)):
            if given is not None:
                with within(key):
                    bounds[key] = read(given)
        if not bounds:
            raise InputError("wanted `min`, `max` or both")
        if bounds.get("min", -math.inf) >= bounds.get("max", math.inf):
            raise InputError(f"got min {self.min} and max {self.max}, wanted min below max")
        return bounds


def _phase_window(bounds: dict[str, float]) -> tuple[float, float]:
    """The phases that are allowed. An end that is not given lies at ±180°."""
    low, high = bounds.get("min", -180.0), bounds.get("max", 180.0)
    if not 0 < high - low < 360:
        raise InputError(f"got phases from {low:g}° to {high:g}°, wanted less than a whole turn")
    return low, high


class SpecEntry(GoalEntry):
    limits: list[LimitEntry] = Field(min_length=1, max_length=_MOST_LIMITS)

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
    """A goal that is only a list of limits."""

    def __init__(self, problem: Problem, limits: list[Limit]) -> None:
        super().__init__(problem)
        self._limits = limits

    def limits(self) -> list[Limit]:
        return self._limits
