"""Validating the keys of input files with pydantic: the base model, the common types of key, and their messages."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from unitcells.cell import Polarization
from unitcells.errors import InputError, suggest
from unitcells.files import units

_MAX_FREQUENCIES = 2001
"""A sweep of 2000 steps, with both of its ends."""
_MAX_ANGLES = 721
"""Enough for steps of a quarter of a degree from -90° to 90°."""
_ROUGHNESS = units.length(1e-5, 0.02, zero=True)
"""The accepted rms roughness. The limit of 20 µm catches micrometres that were typed with no unit."""
_STEP_SLACK = 1e-9
"""In steps. A range keeps its last value even if a rounding error puts that just beyond ``stop``."""
_MAX_COUNTED_STEPS = 1e15
"""The steps of a range are counted only up to this, so that a tiny step gets a message and does not overflow."""
_RANGE_DECIMALS = 9
"""The values of a range are rounded to this many decimals, so that three steps of 0.1 give exactly 0.3."""
_MAX_QUOTED_LENGTH = 80
"""The most characters of a faulty value that a message quotes: one line of a terminal."""

SchemaType = TypeVar("SchemaType", bound="Schema")


class Schema(BaseModel):
    """The base of every model of an input file. An unknown key is refused, and an empty key takes its default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key, value in data.items():
            if key in cls.model_fields:
                continue
            # YAML reads {thickness: 1,5} as the keys `thickness` and `5`, of which the second has no value.
            is_after_decimal_comma = value is None and str(key)[:1].isdigit()
            if is_after_decimal_comma:
                raise InputError(f"unknown key {key!r}; write decimals with a point, not a comma")
            raise InputError(f"unknown key {key!r}; {suggest(key, cls.model_fields)}")
        return {key: value for key, value in data.items() if value is not None}


def check(model: type[SchemaType], data: Any) -> SchemaType:
    """Validate ``data``, or raise an InputError that names the first faulty key, its value and what is wanted."""
    try:
        return model.model_validate(data)
    except ValidationError as problem:
        first_error = problem.errors()[0]
        key = _key_path(first_error["loc"])
        message = _reworded(first_error)
        raise InputError(f"{key}: {message}" if key else message) from None


def _key_path(location: tuple[int | str, ...]) -> str:
    """pydantic's location of an error as text, counting from 1: ``("vias", 0, "at")`` becomes ``vias[1].at``."""
    path = ""
    for step in location:
        path += f"[{step + 1}]" if isinstance(step, int) else f".{step}"
    return path.lstrip(".")


def _reworded(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors, in the form of our other messages."""
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])  # one of our own validators raised it
    if error["type"] == "missing":
        return "is missing, and is required"
    if error["type"] in ("model_type", "dict_type"):
        wanted = "`key: value` pairs"
    else:
        wanted = error["msg"].removeprefix("Input should be ")
    given = str(error["input"])[:_MAX_QUOTED_LENGTH]
    return f"got {given!r}, wanted {wanted}"


def listed(value: Any) -> Any:
    """A list or a tuple as it is, and any other value as a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def choice(*words: str) -> BeforeValidator:
    """A validator for one of ``words``, in any letter case."""

    def read(value: Any) -> str:
        for word in words:
            if word.lower() == str(value).strip().lower():
                return word
        raise InputError(f"got {value!r}; {suggest(value, words)}")

    return BeforeValidator(read)


def pair(quantity: Callable[[Any], float]) -> BeforeValidator:
    """A validator for a list of two values of ``quantity``."""

    def read(value: Any) -> tuple[float, float]:
        if len(listed(value)) != 2:
            raise InputError(f"got {value}, wanted a list of two values")
        return quantity(value[0]), quantity(value[1])

    return BeforeValidator(read)


def series(quantity: units.Quantity, most: int) -> BeforeValidator:
    """A validator for up to ``most`` values of ``quantity``. Repeated values are dropped.

    It takes one value, a list, ``{start, stop, count}`` or ``{start, stop, step}``.
    """

    def read(value: Any) -> tuple[float, ...]:
        items = _range_values(value, quantity, most) if isinstance(value, dict) else listed(value)
        if not 1 <= len(items) <= most:
            raise InputError(f"got {len(items)} values, wanted from 1 to {most}")
        numbers = [quantity(item) + 0.0 for item in items]  # adding 0 turns -0.0 into 0.0
        return tuple(dict.fromkeys(numbers))

    return BeforeValidator(read)


class _RangeEntry(Schema):
    """The keys of a range of evenly spaced values."""

    start: Any
    stop: Any
    count: int | None = None
    step: Any = None


def _range_values(given: dict[str, Any], quantity: units.Quantity, most: int) -> list[float]:
    entry = check(_RangeEntry, given)
    start = quantity(entry.start)
    stop = quantity(entry.stop)
    step = quantity.read(entry.step)
    has_either_count_or_step = (entry.count is None) != (entry.step is None)
    has_faulty_step = entry.step and (step is None or step <= 0)
    if stop <= start or has_faulty_step or not has_either_count_or_step:
        raise InputError(f"got {given}, wanted start below stop, and either a count or a positive step")

    if step:
        steps = min((stop - start) / step, _MAX_COUNTED_STEPS)
        count = math.floor(steps + _STEP_SLACK) + 1
    else:
        count = entry.count or 0
    if not 2 <= count <= most:
        raise InputError(f"got {count} values, wanted from 2 to {most}")

    spacing = step or (stop - start) / (count - 1)
    values = start + np.arange(count) * spacing
    return values.round(_RANGE_DECIMALS).tolist()


Frequencies = Annotated[tuple[float, ...], series(units.FREQUENCY, _MAX_FREQUENCIES)]
Angles = Annotated[tuple[float, ...], series(units.ANGLE, _MAX_ANGLES)]
Polarizations = Annotated[
    tuple[Annotated[Polarization, choice("TE", "TM", "RHCP", "LHCP")], ...],
    BeforeValidator(listed),
    AfterValidator(lambda polarizations: tuple(dict.fromkeys(polarizations))),
]
Rotation = Annotated[float, BeforeValidator(units.ROTATION)]
Conductivity = Annotated[Any, BeforeValidator(units.conductivity)]
Roughness = Annotated[float, BeforeValidator(_ROUGHNESS)]
