"""The goal ``spec``: a list of the standard limits of ``analysis.limits``, over bands, angles and polarizations."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from analysis.decibels import from_decibels
from analysis.gap_limit import GapLimit
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.limit import Limit, Reach
from analysis.goals.problem import Problem
from analysis.limits import (
    WAVES,
    AbsorptionLimit,
    AxialRatioLimit,
    MagnitudeLimit,
    OneSidedLimit,
    OrderLimit,
    PhaseLimit,
    polarization_ratio,
)
from analysis.state_limits import MeanLimit, RelativeLevelLimit, RelativePhaseLimit
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Polarizations, Schema, choice, listed
from unitcells.states import check_known

_QUANTITIES = (*(f"{wave}_db" for wave in WAVES), "r_phase", "t_phase", "r_axial_ratio", "t_axial_ratio", "absorption")
"""The choices for the key ``of``. Each is an outgoing wave, if it needs one, and then a key of ``_BOUND_READERS``."""

_BAND_GAP = "band_gap"
"""The one other choice. Its `band` must lie in a gap for surface waves."""

_BOUND_READERS = {
    "db": units.Quantity("a level", "dB", {"db": 1.0}, -100, 0),
    "axial_ratio": units.Quantity("an axial ratio", "dB", {"db": 1.0}, 0.01, 60),
    "phase": units.Quantity("a phase", "degrees", units.ANGLES, -360, 360),
    "absorption": units.Quantity("a share of the power (or a percentage with %)", "", {"%": 0.01}, 0, 1),
}
"""For each kind of limit, what reads its ``min`` and ``max``."""

_RELATIVE_LEVEL_READER = units.Quantity("a difference of levels", "dB", {"db": 1.0}, -100, 100)

_ANGLE_READER = units.Quantity("an angle short of grazing,", "degrees", units.ANGLES, 0, 89.99)

_INDEX_READER = units.Quantity("the index of an order", "", {}, -10, 10)
"""No solve has room for an order beyond these."""

_MOST_LIMITS = 20
"""Each limit is tested at every step of a search, so a far longer list would make that slow."""


def _read_band(value: Any) -> tuple[float, ...]:
    band = tuple(units.FREQUENCY(item) for item in listed(value))
    if len(band) not in (1, 2) or band[0] > band[-1]:
        raise InputError(f"got {value}, wanted a frequency, or [lowest, highest]")
    return tuple(dict.fromkeys(band))


def _read_order(value: Any) -> tuple[int, int]:
    indices = [_INDEX_READER(item) for item in listed(value)]
    if len(indices) != 2 or not all(float(index).is_integer() for index in indices):
        raise InputError(f"got {value}, wanted two whole numbers [m, n], such as [-1, 0]")
    return int(indices[0]), int(indices[1])


def _read_states(value: Any) -> tuple[str, ...]:
    names = tuple(str(item).strip() for item in listed(value))
    if not names or len(set(names)) < len(names):
        raise InputError(f"got {value}, wanted the names of states, each once")
    return names


_StateNames = Annotated[tuple[str, ...], BeforeValidator(_read_states)]
_Angle = Annotated[float, BeforeValidator(_ANGLE_READER)]


class LimitEntry(Schema):
    """One item of ``limits`` in a design file."""

    of: Annotated[str, choice(*_QUANTITIES, _BAND_GAP)]
    min: Any = None
    max: Any = None
    band: Annotated[tuple[float, ...], BeforeValidator(_read_band)]
    min_angle: _Angle = 0.0
    max_angle: _Angle | None = None
    polarization: Polarizations = ()
    state: _StateNames = ()
    between: _StateNames = ()
    mean: _StateNames = ()
    order: Annotated[tuple[int, int], BeforeValidator(_read_order)] | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.of == _BAND_GAP and (others := sorted(self.model_fields_set - {"of", "band", "state"})):
            raise InputError(f"{others[0]}: does not go with {_BAND_GAP}, which takes only `band` and `state`")
        if self.max_angle is not None and self.max_angle < self.min_angle:
            raise InputError(f"max_angle: got {self.max_angle:g}, wanted at least min_angle, {self.min_angle:g}")
        if sum(map(bool, (self.state, self.between, self.mean))) > 1:
            raise InputError("wanted only one of `state`, `between` and `mean`")
        if self.between and len(self.between) != 2:
            raise InputError(f"between: got {list(self.between)}, wanted two states, as in [off, on]")
        if self.between and self._kind not in ("db", "phase"):
            raise InputError(f"between: is for a level or a phase, but the limit is on {self.of}")
        if len(self.mean) == 1:
            raise InputError(f"mean: got {list(self.mean)}, wanted two states or more")
        if self.mean and (self.order or self._kind == "absorption"):
            what = "an `order`" if self.order else "absorption"
            raise InputError(f"mean: is for the specular waves, and says nothing of {what}")
        if self.order and self.of not in ("r_db", "t_db"):
            raise InputError(f"order: is for r_db or t_db, but the limit is on {self.of}")
        return self

    @property
    def _kind(self) -> str:
        return next(kind for kind in _BOUND_READERS if self.of.endswith(kind))

    @property
    def _wave(self) -> str:
        return self.of.removesuffix(self._kind).rstrip("_")

    def limits(self, grounded: bool) -> list[Limit]:
        """A limit for ``min`` and one for ``max``, as far as they are given. A phase always has both."""
        if self.of == _BAND_GAP:
            reach = Reach(self.band, (0.0,), states=self.state)
            return [GapLimit(reach, self.band[0], is_upper=True), GapLimit(reach, self.band[-1], is_upper=False)]
        is_relative_level = bool(self.between) and self._kind == "db"
        bounds = self._bounds(_RELATIVE_LEVEL_READER if is_relative_level else _BOUND_READERS[self._kind])
        if grounded and self._wave.startswith("t"):
            raise InputError(f"of: got {self.of}, but nothing passes a ground plane; wanted a limit on reflection")
        if self._kind == "phase":
            # A phase goes round, so past the end of its window it would seem to meet a lone bound with more to spare.
            bounds |= zip(("min", "max"), _phase_window(bounds), strict=True)
        return [self._limit(key, bounds) for key in bounds]

    def check_states(self, states: Sequence[str]) -> None:
        """Raise InputError if it names a state that is not among these."""
        for key in ("state", "between", "mean"):
            with within(key):
                for name in getattr(self, key):
                    check_known(name, states)

    @property
    def _reach(self) -> Reach:
        steepest = self.min_angle if self.max_angle is None else self.max_angle
        return Reach(
            frequencies=self.band,
            angles=tuple(dict.fromkeys((self.min_angle, steepest))),
            is_continuous=True,
            polarizations=self.polarization,
            states=self.state or self.between or self.mean,
            order=None if self.order == (0, 0) else self.order,
        )

    def _limit(self, key: str, bounds: dict[str, float]) -> Limit:
        """That for one of the ``bounds``."""
        reach, bound, is_upper = self._reach, bounds[key], key == "max"
        if self.between and self._kind == "db":
            window = bounds["max"] - bounds["min"] if len(bounds) == 2 else None
            return RelativeLevelLimit(reach, bound, is_upper, self._of_one_state(key, {key: 0.0}), window)
        of_one = self._of_one_state(key, bounds)
        if self.between and isinstance(of_one, PhaseLimit):
            return RelativePhaseLimit(reach, bound, is_upper, of_one, of_one.window, of_one.wave)
        return MeanLimit(reach, of_one.unit, of_one) if self.mean else of_one

    def _of_one_state(self, key: str, bounds: dict[str, float]) -> OneSidedLimit:
        reach, bound, is_upper, wave = self._reach, bounds[key], key == "max", self._wave
        if reach.order:
            return OrderLimit(reach, from_decibels(bound), is_upper, wave)
        if self._kind == "db":
            # The zeroth order, like any other, has both polarizations.
            return MagnitudeLimit(reach, from_decibels(bound), is_upper, f"{wave}_total" if self.order else wave)
        if self._kind == "phase":
            return PhaseLimit(reach, bound, is_upper, wave, _phase_window(bounds))
        if self._kind == "axial_ratio":
            return AxialRatioLimit(reach, polarization_ratio(bound), is_upper, wave)
        return AbsorptionLimit(reach, bound, is_upper)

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
        hint = "" if len(bounds) == 2 else "; a bound that is not given lies at ±180°, so give both"
        raise InputError(f"got phases from {low:g}° to {high:g}°, wanted less than a whole turn{hint}")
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
                entry.check_states(problem.states)
                limits += entry.limits(problem.model.grounded)
        return Specification(problem, limits)


class Specification(Goal):
    """A goal that is only a list of limits."""

    def __init__(self, problem: Problem, limits: list[Limit]) -> None:
        super().__init__(problem)
        self._limits = limits

    def limits(self) -> list[Limit]:
        return self._limits
