"""What one column of a table holds, according to its heading and to the user's `columns`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from analysis.data.options import Options
from analysis.data.samples import COEFFICIENTS
from analysis.data.text.blocks import TextBlock
from analysis.data.text.headings import SParameter, parse_trace_heading, split_variation
from analysis.data.text.values import unit_of
from analysis.data.text.variables import VARIABLE_KEYS, VARIABLE_UNITS, name_and_unit, role_of, same_name
from unitcells.errors import InputError

_PARTS = ("re", "im", "mag", "db", "deg", "rad", "complex")
_TRACE_KEYS = [f"{coefficient}_{part}" for coefficient in COEFFICIENTS for part in _PARTS]
COLUMN_KEYS = (*VARIABLE_KEYS, "error", *_TRACE_KEYS)
"""All keys of the `columns` option."""

_COMPLEX_NUMBER = re.compile(r"\d\s*[-+].*[ij]\)?$")
"""The end of ``0.1 - 0.2i``, or of ``(0.1-0.2j)``."""


@dataclass(frozen=True)
class Column:
    """One column of a block: a variable if it has a ``role``, a trace if it has a ``part``, and otherwise ignored."""

    index: int
    heading: str
    name: str
    """The heading without its unit and its variation."""
    unit: str = ""
    variation: Mapping[str, str] = field(default_factory=dict)
    """The values of variables that the heading gives for its whole column."""
    s_parameter: SParameter | None = None
    part: str | None = None
    """One of ``_PARTS``, or "phase" until the unit of a phase is known."""
    coefficient: str | None = None
    """Which of r, t and rb a trace is, once that is known."""
    role: str | None = None
    """One of "frequency", "angle", "width", "pol" and "swept"; or "error" for the column of error estimates."""
    is_mapped: bool = False

    @property
    def number(self) -> int:
        """The column's position as the user counts it, from 1."""
        return self.index + 1

    @property
    def title(self) -> str:
        """The column as a message names it."""
        return repr(self.heading) if self.heading else f"column {self.number}"

    def is_called(self, text: str) -> bool:
        """Whether ``text`` is the column's number, its name, or its heading with or without the variation."""
        if text.strip().isdecimal():
            return int(text) == self.number
        without_variation, _ = split_variation(self.heading)
        return any(same_name(text, own) for own in (self.heading, without_variation, self.name))


def column_from_heading(block: TextBlock, index: int) -> Column:
    """Identify one column from its heading, its unit and the look of its cells."""
    heading = block.headings[index]
    cells = [cell for cell in block.cells(index) if cell]
    text, variation = split_variation(heading)
    if block.parameters:
        variation.pop("run", None)  # CST's parameters tell its runs apart better than their numbers do
    name, heading_unit = name_and_unit(text)

    unit_below = block.units[index]
    if _are_different_units(heading_unit, unit_below):
        raise InputError(f"line {block.line + 1}: {heading}: got the unit {unit_below!r}, wanted the heading's own")
    if not unit_below and cells:
        unit_below = unit_of(cells[0])
    column = Column(index, heading, name or f"column {index + 1}", heading_unit or unit_below, variation)

    if role := role_of(column.name, column.unit):
        return replace(column, role=role)
    if cells and all(cell.upper() in ("TE", "TM") for cell in cells):
        return replace(column, role="pol")
    if text.lower() == "error":
        return replace(column, role="error")

    trace = parse_trace_heading(f"{text} {unit_below}") or parse_trace_heading(text)
    if trace is None:
        return column
    if trace.polarization:
        column = replace(column, variation={**variation, "pol": trace.polarization})
    is_complex = trace.s_parameter and cells and all(_COMPLEX_NUMBER.search(cell) for cell in cells)
    return replace(column, s_parameter=trace.s_parameter, part="complex" if is_complex else trace.part)


def _are_different_units(first: str, second: str) -> bool:
    """Whether both are known units, and differ in size."""
    first_size = VARIABLE_UNITS.get(first.lower())
    second_size = VARIABLE_UNITS.get(second.lower())
    return first_size is not None and second_size is not None and first_size != second_size


def mapped_roles(options: Options) -> set[str]:
    """The roles that the user has given to a column or a variable. No other may then take them by its name."""
    return {VARIABLE_KEYS[key][0] for key in options.columns if key in VARIABLE_KEYS}


def with_users_mapping(column: Column, options: Options, notes: list[str]) -> Column:
    """The column as the user's `columns` describes it, which overrides its heading."""
    keys = [key for key, text in options.columns.items() if column.is_called(text)]
    if len(keys) > 1:
        raise InputError(f"columns: got {column.title} for both {keys[0]} and {keys[1]}, wanted a column for each")
    if not keys:
        return replace(column, role=None) if column.role in mapped_roles(options) else column

    key = keys[0]
    if key == "error":
        return replace(column, role="error", part=None, is_mapped=True)
    if key not in VARIABLE_KEYS:
        coefficient, part = key.split("_")
        return replace(column, coefficient=coefficient, part=part, role=None, is_mapped=True)

    role, unit = VARIABLE_KEYS[key]
    has_other_unit = column.unit.lower() in VARIABLE_UNITS and column.unit.lower() != unit
    if has_other_unit and role == "frequency":
        notes.append(f"read {column.title} as {key}, as `columns` says, whatever its heading's unit")
    elif has_other_unit:
        unit = column.unit  # There is only one key for an angle or a width, so its unit was not the user's choice.
    return replace(column, role=role, unit=unit, s_parameter=None, part=None, is_mapped=True)
