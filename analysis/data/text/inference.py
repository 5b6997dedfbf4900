"""Identifying all columns of a block. What a heading leaves open is inferred from its neighbours and its values.

An inference is made only where there is one reasonable answer. Otherwise the file is refused.
"""

import math
import re
from dataclasses import replace

from analysis.data.options import Options
from analysis.data.text.blocks import TextBlock
from analysis.data.text.columns import Column, column_from_heading, with_users_mapping
from analysis.data.text.values import read_number
from analysis.data.text.variables import same_name
from unitcells.errors import InputError

_SURELY_HERTZ = 1e7
"""A frequency with no unit is in Hz if it reaches this. In kHz it would be 10 GHz, but that unit is rarely used."""
_SURELY_DEGREES = 2 * math.pi + 0.01
"""A phase with no unit is in degrees if it passes this: one turn in radians, with a margin for rounding."""
_HIGHEST_PASSIVE_DB = 0.1
"""CST's magnitudes are in dB if some are negative and all are below this, which allows for numerical error."""

_SECOND_PARTS = ("phase", "deg", "rad", "im")
"""The parts that exports put after a magnitude or a real part, sometimes without naming the S parameter again."""
_UNITS_OF_RESULTS = ("db", "s", "ns")
"""A column in one of these units is a result, such as a gain or a delay, and not a variable of the model."""

_CST_POLAR_PART = re.compile(r"\[(Mag|Magnitude|Pha|Phase)\]$")
"""The end of ``S1,1 [Magnitude]``, in which CST does not state the unit."""
_HFSS_VARIABLE = re.compile(r"\$?\w+ \[\w*\]")
"""``w [mm]``, ``$h [mil]`` or ``n []``."""


def identify_columns(block: TextBlock, options: Options, notes: list[str]) -> list[Column]:
    """The columns of a block that are not empty, each with what it holds."""
    columns = []
    for index in range(len(block.headings)):
        column = column_from_heading(block, index)
        columns.append(with_users_mapping(column, options, notes))
    columns = _without_empty_columns(block, columns, notes)
    columns = _without_false_frequencies(columns)
    columns = _with_bare_parts_paired(block, columns, notes)
    columns = [_with_unit_from_values(block, column, notes) for column in columns]
    return _with_swept_variables(block, columns, options)


def _without_empty_columns(block: TextBlock, columns: list[Column], notes: list[str]) -> list[Column]:
    kept = []
    for column in columns:
        if any(block.cells(column.index)):
            kept.append(column)
        elif column.heading:
            notes.append(f"ignored {column.title}, which is empty")
    return kept


def _without_false_frequencies(columns: list[Column]) -> list[Column]:
    """Beside a frequency that has a unit, a column such as ``f`` with none is just a variable of the model."""
    if not any(column.role == "frequency" and column.unit for column in columns):
        return columns
    return [replace(column, role=None) if _is_bare_frequency(column) else column for column in columns]


def _is_bare_frequency(column: Column) -> bool:
    return column.role == "frequency" and not column.unit


def _with_bare_parts_paired(block: TextBlock, columns: list[Column], notes: list[str]) -> list[Column]:
    """Give a heading such as ``Phase (deg)`` the S parameter of the trace to its left, if only that can be meant."""
    done: list[Column] = []
    unpaired: list[Column] = []  # the traces so far whose S parameter has only one of its two parts
    for column in columns:
        is_called_angle = column.name.lower() == "angle"
        if column.part and (column.s_parameter or column.coefficient):
            others = [trace for trace in unpaired if not _is_same_curve(trace, column)]
            completes_pair = len(others) < len(unpaired)
            unpaired = others if completes_pair else [*unpaired, column]
        elif is_called_angle and not column.is_mapped and not _may_be_phase(block, column, done, unpaired):
            column = replace(column, role="angle", part=None)
        elif column.part in _SECOND_PARTS and unpaired:
            follows_only_unpaired_trace = unpaired == done[-1:]
            if is_called_angle or not follows_only_unpaired_trace:
                raise InputError(
                    f"line {block.line}: {column.title}: cannot tell what this column belongs to; "
                    f"say so, as in `columns: {{r_deg: {column.number}}}` or `{{theta_deg: {column.number}}}`"
                )
            owner = unpaired.pop()
            notes.append(f"took {column.title} to belong to {owner.title}")
            column = replace(
                column, s_parameter=owner.s_parameter, coefficient=owner.coefficient, variation=owner.variation
            )
        else:
            column = replace(column, part=None)
        done.append(column)
    return done


def _is_same_curve(first: Column, second: Column) -> bool:
    """Whether two traces are parts of the same S parameter, for the same variation."""
    is_same_quantity = (first.s_parameter or first.coefficient) == (second.s_parameter or second.coefficient)
    return is_same_quantity and first.variation == second.variation


def _may_be_phase(block: TextBlock, angle: Column, to_its_left: list[Column], unpaired: list[Column]) -> bool:
    """Whether a column called ``Angle`` might be a phase, and not the angle of incidence.

    It might if it directly follows a trace that lacks its second part, and has one value for each frequency.
    """
    if not unpaired or unpaired[-1] != to_its_left[-1]:
        return False
    frequency = next((column for column in to_its_left if column.role == "frequency"), None)
    if frequency is None:
        return False
    frequencies_never_repeat = _distinct_count(block, frequency) == len(block.rows)
    is_constant = len(block.rows) > 1 and _distinct_count(block, angle) == 1
    return frequencies_never_repeat and not is_constant


def _distinct_count(block: TextBlock, column: Column) -> int:
    return len(set(block.cells(column.index)))


def _with_unit_from_values(block: TextBlock, column: Column, notes: list[str]) -> Column:
    """Settle a unit that the heading leaves open, where the column's values allow only one."""
    if _is_bare_frequency(column):
        return _frequency_in_hertz(block, column, notes)
    if column.part == "phase":
        return _phase_in_degrees(block, column, notes)
    if column.part == "mag" and _is_from_cst(column) and not column.is_mapped:
        lowest, highest = _value_range(block, column)
        if lowest < 0 and highest < _HIGHEST_PASSIVE_DB:
            notes.append("took CST's negative magnitudes to be in dB")
            return replace(column, part="db")
    return column


def _frequency_in_hertz(block: TextBlock, column: Column, notes: list[str]) -> Column:
    _, highest = _value_range(block, column)
    if highest < _SURELY_HERTZ:
        raise InputError(
            f"line {block.line}: {column.title}: has no unit; give one, as in `columns: {{freq_ghz: {column.number}}}`"
        )
    notes.append(f"took {column.title} to be in Hz")
    return replace(column, unit="Hz")


def _phase_in_degrees(block: TextBlock, column: Column, notes: list[str]) -> Column:
    is_from_rohde_schwarz = column.heading.startswith("ang:")
    if _is_from_cst(column) or is_from_rohde_schwarz:
        return replace(column, part="deg")  # they write no other unit under such a heading
    lowest, highest = _value_range(block, column)
    if max(-lowest, highest) <= _SURELY_DEGREES:
        raise InputError(
            f"line {block.line}: {column.title}: may be in degrees or radians; say which, as in "
            f"`columns: {{r_deg: {column.number}}}` or `{{r_rad: {column.number}}}`"
        )
    notes.append(f"took {column.title} to be in degrees")
    return replace(column, part="deg")


def _is_from_cst(column: Column) -> bool:
    return bool(_CST_POLAR_PART.search(column.heading)) and "," in column.heading


def _value_range(block: TextBlock, column: Column) -> tuple[float, float]:
    """The lowest and the highest of the bare numbers in a column. Both are 0 if it has none."""
    readings = [read_number(cell, {}) for cell in block.cells(column.index)]
    values = [value for value in readings if value is not None]
    return min(values, default=0), max(values, default=0)


def _with_swept_variables(block: TextBlock, columns: list[Column], options: Options) -> list[Column]:
    """Mark the unidentified columns that are swept variables.

    A column is one if the user selects a value of it, if it is named and placed as HFSS writes a variable, or if it may
    be what tells apart rows that are otherwise at the same point.
    """
    first_trace = min((column.index for column in columns if column.part), default=0)
    has_ambiguous_rows = _has_ambiguous_rows(block, columns)

    def is_swept(column: Column) -> bool:
        if any(same_name(column.name, name) for name in options.select):
            return True
        distinct_count = _distinct_count(block, column)
        if distinct_count == 1 and not _is_hfss_variable(column):
            return False
        if column.index < first_trace:
            return has_ambiguous_rows or _is_hfss_variable(column)
        # Among the traces, a column that never repeats a value is another result.
        return has_ambiguous_rows and distinct_count < len(block.rows)

    marked = []
    for column in columns:
        is_unidentified = not column.role and not column.part
        marked.append(replace(column, role="swept") if is_unidentified and is_swept(column) else column)
    return marked


def _has_ambiguous_rows(block: TextBlock, columns: list[Column]) -> bool:
    """Whether two rows agree in all of the known variables, but differ in their traces."""
    variables = [column.index for column in columns if column.role not in (None, "error")]
    traces = [column.index for column in columns if column.part]
    results_at: dict[tuple[str, ...], list[str]] = {}
    for row in block.rows.values():
        point = tuple(row[index] for index in variables)
        results = [row[index] for index in traces]
        if results_at.setdefault(point, results) != results:
            return True
    return False


def _is_hfss_variable(column: Column) -> bool:
    return bool(_HFSS_VARIABLE.fullmatch(column.heading)) and column.unit.lower() not in _UNITS_OF_RESULTS
