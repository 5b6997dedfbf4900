"""What each column of a block holds, from its heading, its neighbours, its values and the user's `columns`."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from analysis.data.options import Options
from analysis.data.samples import COEFFICIENTS
from analysis.data.text.blocks import TextBlock
from analysis.data.text.headings import Entry, TraceHeading, split_variation, trace_of
from analysis.data.text.variables import ROLES, UNITS, name_and_unit, number, role_of, same_name, unit_of
from unitcells.errors import InputError

PARTS = ("re", "im", "mag", "db", "deg", "rad", "complex")
NAMES = (*ROLES, "error", *(f"{coefficient}_{part}" for coefficient in COEFFICIENTS for part in PARTS))
"""The keys of `columns`."""


@dataclass(frozen=True)
class Column:
    """A trace has a ``part``, and an ``entry`` or a ``coefficient``. A variable has a ``role``, if only "swept".

    ``variation`` holds the swept values that a heading gives for its whole column.
    """

    index: int
    heading: str
    name: str
    unit: str = ""
    variation: Mapping[str, str] = field(default_factory=dict)
    entry: Entry | None = None
    part: str | None = None
    coefficient: str | None = None
    role: str | None = None
    mapped: bool = False

    @property
    def title(self) -> str:
        return repr(self.heading) if self.heading else f"column {self.index + 1}"

    def answers_to(self, text: str) -> bool:
        """By its number, its heading with or without the variation, or its name."""
        if text.strip().isdecimal():
            return int(text) == self.index + 1
        return any(same_name(text, own) for own in (self.heading, split_variation(self.heading)[0], self.name))


def understand(block: TextBlock, options: Options, notes: list[str]) -> list[Column]:
    """Adds what it assumes to ``notes``."""
    columns = [_mapped(_by_heading(block, n), options, notes) for n in range(len(block.headings))]
    empty = [column for column in columns if not any(block.cells(column.index))]
    notes += [f"ignored {column.title}, which is empty" for column in empty if column.heading]
    columns = [column for column in columns if column not in empty]
    if any(column.role == "frequency" and column.unit for column in columns):
        columns = [replace(c, role=None) if c.role == "frequency" and not c.unit else c for c in columns]
    columns = _with_bare_parts(block, columns, notes)
    columns = [_by_values(block, column, notes) for column in columns]
    return _with_swept(block, columns, options)


def _by_heading(block: TextBlock, index: int) -> Column:
    heading, cells = block.headings[index], [cell for cell in block.cells(index) if cell]
    text, variation = split_variation(heading)
    if block.parameters:
        variation.pop("run", None)
    name, unit = name_and_unit(text)
    below = block.units[index]
    if {unit.lower(), below.lower()} <= UNITS.keys() and UNITS[unit.lower()] != UNITS[below.lower()]:
        raise InputError(f"line {block.line + 1}: {heading}: got the unit {below!r}, wanted the heading's own")
    hint = below or (unit_of(cells[0]) if cells else "")
    column = Column(index, heading, name or f"column {index + 1}", unit or hint, variation)
    if role := role_of(column.name, column.unit):
        return replace(column, role=role)
    if cells and {cell.upper() for cell in cells} <= {"TE", "TM"}:
        return replace(column, role="pol")
    if text.lower() == "error":
        return replace(column, role="error")
    trace = trace_of(f"{text} {hint}") or trace_of(text) or TraceHeading(None, None)
    if trace.polarization:
        column = replace(column, variation={**variation, "pol": trace.polarization})
    if trace.entry and cells and all(re.search(r"\d\s*[-+].*[ij]\)?$", cell) for cell in cells):
        return replace(column, entry=trace.entry, part="complex")
    return replace(column, entry=trace.entry, part=trace.part)


def _mapped(column: Column, options: Options, notes: list[str]) -> Column:
    names = [name for name, text in options.columns.items() if column.answers_to(text)]
    if len(names) > 1:
        raise InputError(f"columns: got {column.title} for both {names[0]} and {names[1]}, wanted a column for each")
    if not names:
        taken = {ROLES[name][0] for name in options.columns if name in ROLES}
        return replace(column, role=None) if column.role in taken else column
    if names[0] == "error":
        return replace(column, role="error", part=None, mapped=True)
    if names[0] not in ROLES:
        coefficient, part = names[0].split("_")
        return replace(column, coefficient=coefficient, part=part, role=None, mapped=True)
    role, unit = ROLES[names[0]]
    if column.unit.lower() in UNITS and column.unit.lower() != unit:
        if role == "frequency":
            notes.append(f"read {column.title} as {names[0]}, as `columns` says, whatever its heading's unit")
        else:
            unit = column.unit
    return replace(column, role=role, unit=unit, entry=None, part=None, mapped=True)


def _with_bare_parts(block: TextBlock, columns: list[Column], notes: list[str]) -> list[Column]:
    """A heading such as ``Phase (deg)`` completes the trace to its left, if that can be the only one meant."""
    done: list[Column] = []
    waiting: list[Column] = []
    for column in columns:
        if column.part and (column.entry or column.coefficient):
            halves = [other for other in waiting if _subject(other) == _subject(column)]
            waiting = [other for other in waiting if other not in halves] if halves else [*waiting, column]
        elif column.name.lower() == "angle" and not column.mapped and not _may_be_phase(block, column, done, waiting):
            column = replace(column, role="angle", part=None)
        elif column.part in ("phase", "deg", "rad", "im") and waiting:
            if waiting != done[-1:] or column.name.lower() == "angle":
                raise InputError(
                    f"line {block.line}: {column.title}: cannot tell what this column belongs to; "
                    f"say so, as in `columns: {{r_deg: {column.index + 1}}}` or `{{theta_deg: {column.index + 1}}}`"
                )
            owner = waiting.pop()
            notes.append(f"took {column.title} to belong to {owner.title}")
            column = replace(column, entry=owner.entry, coefficient=owner.coefficient, variation=owner.variation)
        else:
            column = replace(column, part=None)
        done.append(column)
    return done


def _subject(column: Column) -> tuple[object, ...]:
    return column.entry or column.coefficient, column.variation


def _may_be_phase(block: TextBlock, angle: Column, before: list[Column], waiting: list[Column]) -> bool:
    """``Angle`` is that of incidence, unless it follows a lone magnitude and changes only with the frequency."""
    if not waiting or waiting[-1] != before[-1]:
        return False
    frequencies = next((block.cells(column.index) for column in before if column.role == "frequency"), [])
    constant = len(block.rows) > 1 and len(set(block.cells(angle.index))) == 1
    return len(set(frequencies)) == len(block.rows) and not constant


def _by_values(block: TextBlock, column: Column, notes: list[str]) -> Column:
    """Settle a unit that the heading leaves open, where the values allow only one."""
    no_unit = column.role == "frequency" and not column.unit
    from_cst = bool(re.search(r"\[(Mag|Magnitude|Pha|Phase)\]$", column.heading)) and "," in column.heading
    if not (no_unit or column.part == "phase" or (column.part == "mag" and from_cst and not column.mapped)):
        return column
    values = [value for cell in block.cells(column.index) if (value := number(cell, {})) is not None]
    lowest, highest = min(values, default=0), max(values, default=0)
    place = f"line {block.line}: {column.title}"
    if no_unit:
        if highest < 1e7:
            raise InputError(f"{place}: has no unit; give one, as in `columns: {{freq_ghz: {column.index + 1}}}`")
        notes.append(f"took {column.title} to be in Hz")
        return replace(column, unit="Hz")
    if column.part == "phase":
        if from_cst or column.heading.startswith("ang:"):
            return replace(column, part="deg")  # CST and Rohde & Schwarz write no other unit here
        if max(-lowest, highest) <= 2 * math.pi + 0.01:
            raise InputError(
                f"{place}: may be in degrees or radians; say which, as in `columns: {{r_deg: {column.index + 1}}}` "
                f"or `{{r_rad: {column.index + 1}}}`"
            )
        notes.append(f"took {column.title} to be in degrees")
        return replace(column, part="deg")
    if lowest < 0 and highest < 0.1:
        notes.append("took CST's negative magnitudes to be in dB")
        return replace(column, part="db")
    return column


def _with_swept(block: TextBlock, columns: list[Column], options: Options) -> list[Column]:
    """Another column is a swept variable if it is selected, placed as HFSS places one, or tells rows apart."""
    traces = [column.index for column in columns if column.part]
    keys = [column.index for column in columns if column.role not in (None, "error")]
    first_trace = min(traces, default=0)
    curves = {(tuple(row[n] for n in keys), tuple(row[n] for n in traces)) for row in block.rows.values()}
    rows_clash = len({key for key, _ in curves}) < len(curves)

    def is_swept(column: Column) -> bool:
        if any(same_name(column.name, name) for name in options.select):
            return True
        count = len(set(block.cells(column.index)))
        if count == 1 and not _as_hfss(column):
            return False
        if column.index < first_trace:
            return rows_clash or _as_hfss(column)
        return rows_clash and count < len(block.rows)

    return [replace(c, role="swept") if not c.role and not c.part and is_swept(c) else c for c in columns]


def _as_hfss(column: Column) -> bool:
    return bool(re.fullmatch(r"\$?\w+ \[\w*\]", column.heading)) and column.unit.lower() not in ("db", "s", "ns")
