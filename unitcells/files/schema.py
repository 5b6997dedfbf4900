"""The base of every input model, and how its errors are worded."""

import math
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from unitcells.cell import Polarization
from unitcells.errors import InputError, suggest
from unitcells.files import units

M = TypeVar("M", bound="Schema")


class Schema(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key, value in data.items():
            if key not in cls.model_fields:
                comma = value is None and str(key)[:1].isdigit()
                hint = "write decimals with a point, not a comma" if comma else suggest(key, cls.model_fields)
                raise InputError(f"unknown key {key!r}; {hint}")
        return {key: value for key, value in data.items() if value is not None}


def check(model: type[M], data: Any) -> M:
    """Validate ``data``, or raise an InputError that names the key, what came and what is wanted."""
    try:
        return model.model_validate(data)
    except ValidationError as problem:
        first = problem.errors()[0]
        place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in first["loc"]).lstrip(".")
        if first["type"] == "value_error":
            message = str(first["ctx"]["error"])
        elif first["type"] == "missing":
            message = "is missing, and is required"
        else:
            wanted = "`key: value` pairs" if first["type"] in ("model_type", "dict_type") else first["msg"]
            message = f"got {str(first['input'])[:80]!r}, wanted {wanted.removeprefix('Input should be ')}"
        raise InputError(f"{place}: {message}" if place else message) from None


def choice(*words: str) -> BeforeValidator:
    """One of ``words``, in any letter case."""

    def read(value: Any) -> str:
        for word in words:
            if word.lower() == str(value).strip().lower():
                return word
        raise InputError(f"got {value!r}; {suggest(value, words)}")

    return BeforeValidator(read)


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def series(quantity: units.Quantity, most: int) -> BeforeValidator:
    """One value, a list, or ``{start, stop, count}`` or ``{start, stop, step}``; repeats are dropped."""

    def read(value: Any) -> tuple[float, ...]:
        if isinstance(value, dict):
            span = check(_Range, value)
            start, stop = quantity(span.start), quantity(span.stop)
            step = quantity.read(span.step)
            if (span.count is None) == (span.step is None) or stop <= start or (span.step and (step or 0) <= 0):
                raise InputError(f"got {value}, wanted start below stop, and either a count or a positive step")
            count = math.floor(min((stop - start) / step, 1e15) + 1e-9) + 1 if step else span.count or 0
            if not 2 <= count <= most:
                raise InputError(f"got {count} values, wanted from 2 to {most}")
            value = np.round(start + np.arange(count) * (step or (stop - start) / (count - 1)), 9).tolist()
        if not 1 <= len(listed(value)) <= most:
            raise InputError(f"got {len(listed(value))} values, wanted from 1 to {most}")
        return tuple(dict.fromkeys(quantity(item) + 0.0 for item in listed(value)))

    return BeforeValidator(read)


def pair(quantity: Callable[[Any], float]) -> BeforeValidator:
    def read(value: Any) -> tuple[float, float]:
        if len(listed(value)) != 2:
            raise InputError(f"got {value}, wanted a list of two values")
        return quantity(value[0]), quantity(value[1])

    return BeforeValidator(read)


class _Range(Schema):
    start: Any
    stop: Any
    count: int | None = None
    step: Any = None


Frequencies = Annotated[tuple[float, ...], series(units.FREQUENCY, 2001)]
Angles = Annotated[tuple[float, ...], series(units.ANGLE, 721)]
Polarizations = Annotated[
    tuple[Annotated[Polarization, choice("TE", "TM", "RHCP", "LHCP")], ...],
    BeforeValidator(listed),
    AfterValidator(lambda waves: tuple(dict.fromkeys(waves))),
]
Rotation = Annotated[float, BeforeValidator(units.ROTATION)]
Conductivity = Annotated[Any, BeforeValidator(units.conductivity)]
Roughness = Annotated[float, BeforeValidator(units.length(1e-5, 0.02, zero=True))]
