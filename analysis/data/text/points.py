"""The numbers of a table, gathered by frequency, angle, width and any other swept variable."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, NamedTuple

from analysis.data.options import Options
from analysis.data.text.blocks import TextBlock
from analysis.data.text.columns import Column
from analysis.data.text.variables import ROLES, label, matches, number, role_of, same_name, unit_of, value_as
from unitcells.errors import InputError, within
from unitcells.files.units import ANGLES


class SweepPoint(NamedTuple):
    frequency: float
    angle: float | None
    width: float | None
    others: frozenset[tuple[str, str]]


class Value(NamedTuple):
    number: complex
    line: int
    column: Column


class _Setting(NamedTuple):
    """A variable's value, as the file has it."""

    name: str
    text: str
    unit: str
    role: str | None


@dataclass
class Points:
    """``values`` are by names such as ``r_db``. ``seen`` has every value of each variable, selected or not."""

    options: Options
    values: dict[SweepPoint, dict[str, Value]] = field(default_factory=lambda: defaultdict(dict))
    seen: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def add(self, block: TextBlock, columns: list[Column]) -> None:
        """Traces that share their swept values and their frequencies make one curve."""
        curves: dict[tuple[Any, ...], list[Column]] = defaultdict(list)
        for trace in columns:
            if trace.coefficient:
                curves[tuple(trace.variation.items()), _frequency_index(trace, columns)].append(trace)
        for traces in curves.values():
            self._add_curve(block, columns, traces)

    def _add_curve(self, block: TextBlock, columns: list[Column], traces: list[Column]) -> None:
        frequency = next((c for c in columns if c.index == _frequency_index(traces[0], columns)), None)
        variables = [column for column in columns if column.role not in (None, "error", "frequency")]
        errors = [column for column in columns if column.role == "error"]
        fixed = [self._setting(name, text) for name, text in {**block.parameters, **traces[0].variation}.items()]
        fixed = [setting for setting in fixed if not any(same_name(setting.name, c.name) for c in variables)]
        if frequency:
            fixed = [setting._replace(role=None) if setting.role == "frequency" else setting for setting in fixed]
        elif not any(setting.role == "frequency" for setting in fixed):
            raise InputError(
                f"line {block.line}: has no frequency; wanted a column such as freq_ghz, or `columns: {{freq_ghz: 1}}`"
            )

        @cache
        def point_for(cells: tuple[str, ...]) -> SweepPoint | None:
            own = [_Setting(c.name, cell, c.unit, c.role) for c, cell in zip(variables, cells, strict=True)]
            return self._point(fixed + own)

        for line, row in block.rows.items():
            if traces[0].variation and all(row[trace.index].lower() in ("", "nan") for trace in traces):
                continue  # HFSS leaves gaps in a wide table where a variation was not solved
            with within(f"line {line}"):
                point = point_for(tuple(row[column.index] for column in variables))
                if point is None:
                    continue
                if frequency:
                    point = point._replace(frequency=_frequency(row[frequency.index], frequency.unit, frequency.name))
                for column in traces + errors:
                    self._store(point, Value(_cell(row[column.index], column), line, column))

    def _setting(self, name: str, text: str) -> _Setting:
        """A variable from a heading or from CST's list of parameters."""
        mapped = {key: ROLES[key] for key in self.options.columns if key in ROLES}
        for key, (role, unit) in mapped.items():
            if same_name(self.options.columns[key], name):
                return _Setting(name, text, unit, role)
        own_role = role_of(name, unit_of(text))
        taken = own_role in {role for role, _ in mapped.values()}
        if taken or (own_role in ("frequency", "pol") and number(text, {}) is not None):
            own_role = None  # a bare number is neither a frequency nor TE or TM
        return _Setting(name, text, "", own_role)

    def _point(self, settings: list[_Setting]) -> SweepPoint | None:
        """None for the other polarization, or for a value that was not selected."""
        roles: dict[str, Any] = {}
        labels, others = {}, []
        for name, text, unit, role in settings:
            labels[name] = label(text, unit)
            self.seen[name][labels[name]] = None
            if role in (None, "swept"):
                others.append((name, labels[name]))
                continue
            with within(name):
                value = value_as(role, text, unit)
                if roles.setdefault(role, value) != value:
                    raise InputError(f"got {text!r}, but another variable is the {role} too; choose with `columns`")
        if roles.get("pol", self.options.polarization) != self.options.polarization:
            return None
        for selected, wanted in self.options.select.items():
            if not any(same_name(name, selected) and matches(text, wanted) for name, text in labels.items()):
                return None
        return SweepPoint(roles.get("frequency", math.nan), roles.get("angle"), roles.get("width"), frozenset(others))

    def _store(self, point: SweepPoint, value: Value) -> None:
        column = value.column
        name = f"{column.coefficient}_{column.part}".replace("_rad", "_deg") if column.coefficient else "error"
        earlier = self.values[point].setdefault(name, value)
        if earlier.number == value.number or name == "error":
            return
        difference = abs(earlier.number - value.number)
        if name.endswith("_deg"):
            difference = abs(math.remainder(difference, 360))
        if difference > 1e-6:
            raise InputError(
                f"{column.title}: got different values of {name} for {point.frequency:g} GHz, here and on line "
                f"{earlier.line} under {earlier.column.title}; wanted one. Remove the other, or choose with `columns`"
            )


def _frequency_index(trace: Column, columns: list[Column]) -> int | None:
    """Some exports give each trace a frequency column of its own, to its left."""
    indices = [column.index for column in columns if column.role == "frequency"]
    return max((index for index in indices if index < trace.index), default=min(indices, default=None))


@lru_cache(maxsize=65536)
def _frequency(text: str, unit: str, name: str) -> float:
    """In GHz. A sweep repeats its frequencies for every curve."""
    with within(name):
        return float(value_as("frequency", text, unit))


def _cell(text: str, column: Column) -> complex:
    """Phases come out in degrees."""
    value: complex | None
    if column.part == "complex":
        value = _complex(text)
    elif column.part == "db":
        value = -math.inf if text.lower() in ("-inf", "-infinity") else number(text, {"db": 1.0})
    elif column.part in ("deg", "rad"):
        value = number(text, ANGLES, column.part)
    else:
        value = number(text, {})
    if value is None:
        raise InputError(f"{column.heading or column.title}: got {text!r}, wanted a finite number")
    if column.part == "mag" and value.real < 0:
        raise InputError(
            f"{column.heading or column.title}: got {text}, but a magnitude cannot be negative; "
            f"if it is in dB, add `columns: {{{column.coefficient}_db: {column.index + 1}}}`"
        )
    if column.part == "db" and value.real > 6:
        raise InputError(f"{column.heading or column.title}: got {text} dB, wanted at most about 0; is it a loss?")
    return value


def _complex(text: str) -> complex | None:
    try:
        value = complex(text.replace(" ", "").replace("i", "j"))
    except ValueError:
        return None
    return value if math.isfinite(abs(value)) else None
