"""Gathering the numbers of a table by their point of the sweep: frequency, angle, width and any other variables.

The parts of one point may come from different columns, rows and blocks.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, NamedTuple

from analysis.data.options import Options
from analysis.data.text.blocks import TextBlock
from analysis.data.text.columns import Column, mapped_roles
from analysis.data.text.values import is_selected, label, read_number, unit_of
from analysis.data.text.variables import VARIABLE_KEYS, read_variable, role_of, same_name
from unitcells.errors import InputError, within
from unitcells.files.unit_names import ANGLES

_REPEAT_TOLERANCE = 1e-6
"""Two values of one part at one point must agree to this, in the part's own unit. It allows only for rounding."""
_HIGHEST_DB = 6
"""A passive board gives at most 0 dB. A level above this is probably a loss, which is written without its sign."""
_FULL_TURN = 360
_CACHED_FREQUENCIES = 65536
"""How many frequencies are remembered once read. A sweep repeats them for every curve."""


class SweepPoint(NamedTuple):
    """One point of a sweep, in GHz, degrees and mm. ``others`` has the name and the label of each further variable."""

    frequency: float
    angle: float | None
    width: float | None
    others: frozenset[tuple[str, str]]


class TableValue(NamedTuple):
    """The number in one cell, and where it was found. A phase is in degrees."""

    number: complex
    line: int
    column: Column


PointValues = dict[str, TableValue]
"""The values at one point, by keys such as ``r_db``, ``t_deg`` and ``error``."""


class _VariableValue(NamedTuple):
    """The value of one variable, as the file writes it."""

    name: str
    text: str
    unit: str
    role: str | None


@dataclass
class SweepValues:
    """The values of a table at each point, for the polarization and the variations that ``options`` select."""

    options: Options
    at_point: dict[SweepPoint, PointValues] = field(default_factory=lambda: defaultdict(dict))
    labels_seen: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    """For each variable, every value in the file, selected or not. The inner dictionaries serve as ordered sets."""

    def add_block(self, block: TextBlock, columns: list[Column]) -> None:
        """Add the values of one block. Traces that share a variation and a column of frequencies make one curve."""
        curves: dict[tuple[Any, ...], list[Column]] = defaultdict(list)
        for column in columns:
            if column.coefficient:
                frequency = _frequency_column(column, columns)
                frequency_index = frequency.index if frequency else None
                curves[tuple(column.variation.items()), frequency_index].append(column)
        for traces in curves.values():
            self._add_curve(block, columns, traces)

    def _add_curve(self, block: TextBlock, columns: list[Column], traces: list[Column]) -> None:
        variation = traces[0].variation
        frequency = _frequency_column(traces[0], columns)
        variables = [column for column in columns if column.role not in (None, "error", "frequency")]
        errors = [column for column in columns if column.role == "error"]
        constants = self._constants({**block.parameters, **variation}, variables, frequency)
        if frequency is None and not any(constant.role == "frequency" for constant in constants):
            raise InputError(
                f"line {block.line}: has no frequency; wanted a column such as freq_ghz, or `columns: {{freq_ghz: 1}}`"
            )

        @cache
        def point_for(cells: tuple[str, ...]) -> SweepPoint | None:
            """Many rows differ only in their frequency, so their other variables are read only once."""
            values = list(constants)
            for column, cell in zip(variables, cells, strict=True):
                values.append(_VariableValue(column.name, cell, column.unit, column.role))
            return self._selected_point(values)

        for line, row in block.rows.items():
            if variation and all(row[trace.index].lower() in ("", "nan") for trace in traces):
                continue  # HFSS leaves gaps in a wide table where a variation was not solved.
            with within(f"line {line}"):
                point = point_for(tuple(row[column.index] for column in variables))
                if point is None:
                    continue
                if frequency is not None:
                    in_ghz = _read_frequency(row[frequency.index], frequency.unit, frequency.name)
                    point = point._replace(frequency=in_ghz)
                for column in traces + errors:
                    number = _read_cell(row[column.index], column)
                    self._store(point, TableValue(number, line, column))

    def _constants(
        self, texts: dict[str, str], variables: list[Column], frequency: Column | None
    ) -> list[_VariableValue]:
        """The variables that have one value for a whole curve. A column takes precedence over any of them."""
        constants = []
        for name, text in texts.items():
            if any(same_name(name, column.name) for column in variables):
                continue
            constant = self._constant(name, text)
            if constant.role == "frequency" and frequency is not None:
                constant = constant._replace(role=None)
            constants.append(constant)
        return constants

    def _constant(self, name: str, text: str) -> _VariableValue:
        """Identify a variable from a heading's variation, or from CST's list of parameters."""
        for key, mapped_name in self.options.columns.items():
            if key in VARIABLE_KEYS and same_name(mapped_name, name):
                mapped_role, unit = VARIABLE_KEYS[key]
                return _VariableValue(name, text, unit, mapped_role)
        role = role_of(name, unit_of(text))
        if role in mapped_roles(self.options):
            role = None
        elif role in ("frequency", "pol") and read_number(text, {}) is not None:
            role = None  # A bare number is neither a frequency nor a polarization.
        return _VariableValue(name, text, "", role)

    def _selected_point(self, variables: list[_VariableValue]) -> SweepPoint | None:
        """The point at which the variables have these values. None if the user's options do not select it."""
        by_role: dict[str, Any] = {}
        labels = {}
        others = []
        for name, text, unit, role in variables:
            labels[name] = label(text, unit)
            self.labels_seen[name][labels[name]] = None
            if role is None or role == "swept":
                others.append((name, labels[name]))
                continue
            with within(name):
                value = read_variable(role, text, unit)
                earlier_value = by_role.setdefault(role, value)
                if earlier_value != value:
                    raise InputError(f"got {text!r}, but another variable is the {role} too; choose with `columns`")

        if "pol" in by_role and by_role["pol"] != self.options.polarization:
            return None
        for selected_name, wanted in self.options.select.items():
            values = [text for name, text in labels.items() if same_name(name, selected_name)]
            if not any(is_selected(text, wanted) for text in values):
                return None
        frequency = by_role.get("frequency", math.nan)
        return SweepPoint(frequency, by_role.get("angle"), by_role.get("width"), frozenset(others))

    def _store(self, point: SweepPoint, value: TableValue) -> None:
        """Keep the first value of each part at a point, and refuse a later one that contradicts it."""
        column = value.column
        key = value_key(column)
        earlier = self.at_point[point].setdefault(key, value)
        if earlier.number == value.number or key == "error":
            return
        difference = abs(earlier.number - value.number)
        if key.endswith("_deg"):
            difference = abs(math.remainder(difference, _FULL_TURN))
        if difference > _REPEAT_TOLERANCE:
            raise InputError(
                f"{column.title}: got different values of {key} for {point.frequency:g} GHz, here and on line "
                f"{earlier.line} under {earlier.column.title}; wanted one. Remove the other, or choose with `columns`"
            )


def value_key(column: Column) -> str:
    """The key in ``PointValues`` for a trace that has a coefficient, or else for the column of error estimates."""
    if not column.coefficient:
        return "error"
    part = "deg" if column.part == "rad" else column.part
    return f"{column.coefficient}_{part}"


def _frequency_column(trace: Column, columns: list[Column]) -> Column | None:
    """The nearest column of frequencies to the left of a trace, or else the first. Some exports give each its own."""
    frequencies = [column for column in columns if column.role == "frequency"]
    to_the_left = [column for column in frequencies if column.index < trace.index]
    if to_the_left:
        return to_the_left[-1]
    return frequencies[0] if frequencies else None


@lru_cache(maxsize=_CACHED_FREQUENCIES)
def _read_frequency(text: str, unit: str, column_name: str) -> float:
    """A cell's frequency in GHz."""
    with within(column_name):
        return float(read_variable("frequency", text, unit))


def _read_cell(text: str, column: Column) -> complex:
    """The number in a cell of a trace or of the error estimates. Phases are converted to degrees."""
    value = _read_part(text, column.part)
    place = column.heading or column.title
    if value is None:
        raise InputError(f"{place}: got {text!r}, wanted a finite number")
    if column.part == "mag" and value.real < 0:
        raise InputError(
            f"{place}: got {text}, but a magnitude cannot be negative; "
            f"if it is in dB, add `columns: {{{column.coefficient}_db: {column.number}}}`"
        )
    if column.part == "db" and value.real > _HIGHEST_DB:
        raise InputError(f"{place}: got {text} dB, wanted at most about 0; is it a loss?")
    return value


def _read_part(text: str, part: str | None) -> complex | None:
    if part == "complex":
        return _read_complex(text)
    if part == "db" and text.lower() in ("-inf", "-infinity"):
        return -math.inf
    if part == "db":
        return read_number(text, {"db": 1.0})
    if part in ("deg", "rad"):
        return read_number(text, ANGLES, part)
    return read_number(text, {})


def _read_complex(text: str) -> complex | None:
    try:
        value = complex(text.replace(" ", "").replace("i", "j"))
    except ValueError:
        return None
    return value if math.isfinite(abs(value)) else None
