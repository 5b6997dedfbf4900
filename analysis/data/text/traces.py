"""Deciding which of a table's S parameters are r, t and rb, the reflection at the back."""

import re
from dataclasses import replace

from analysis.data.options import Options
from analysis.data.ports import Port, choice_notes, choose_ports, named_ports
from analysis.data.text.columns import Column
from analysis.data.text.headings import SParameter
from unitcells.errors import InputError

_SORTED_DIGITS = 6
"""Numbers in the names of ports are padded to this many digits for sorting, so that port 2 comes before port 10."""

_MAGNITUDES = {"mag", "db"}
_PHASES = {"deg", "rad"}


def assign_coefficients(tables: list[list[Column]], options: Options, notes: list[str]) -> list[list[Column]]:
    """Give the traces among each block's columns their ``coefficient``. Those left without one are not read."""
    traces = [column for columns in tables for column in columns if column.part]
    mapped = [trace for trace in traces if trace.is_mapped]
    coefficients = _coefficient_of_each(traces, mapped, options, notes)
    assigned = []
    for columns in tables:
        assigned.append([_with_coefficient(column, coefficients, mapped) for column in columns])
    return assigned


def _coefficient_of_each(
    traces: list[Column], mapped: list[Column], options: Options, notes: list[str]
) -> dict[SParameter, str]:
    """The coefficient that each S parameter is. The user's mapping takes precedence over the names of the ports."""
    mapped_s_parameters = {trace.s_parameter for trace in mapped}
    undecided = set()
    for trace in traces:
        if trace.s_parameter and not trace.coefficient and trace.s_parameter not in mapped_s_parameters:
            undecided.add(trace.s_parameter)
    try:
        by_ports = _coefficients_by_ports(undecided, options, notes) if undecided else {}
    except InputError:
        if options.ports or not mapped:
            raise
        by_ports = {}  # The user has said which columns to read, so the ports of the others do not matter.

    mapped_coefficients = {trace.coefficient for trace in mapped}
    coefficients = {s_parameter: name for s_parameter, name in by_ports.items() if name not in mapped_coefficients}
    for trace in mapped:
        if trace.s_parameter and trace.coefficient:
            coefficients[trace.s_parameter] = trace.coefficient
    return coefficients


def _with_coefficient(column: Column, coefficients: dict[SParameter, str], mapped: list[Column]) -> Column:
    """The column with its coefficient, unless a column that the user mapped gives the same information."""
    if column.coefficient or not column.part or column.s_parameter not in coefficients:
        return column
    coefficient = coefficients[column.s_parameter]
    mapped_parts = {trace.part for trace in mapped if trace.coefficient == coefficient}
    if mapped_parts & _superseding_parts(column.part):
        return column
    return replace(column, coefficient=coefficient)


def _superseding_parts(part: str) -> set[str]:
    """The parts that, if the user has mapped one of them, are read in place of ``part``."""
    if part in _MAGNITUDES:
        return _MAGNITUDES
    if part in _PHASES:
        return _PHASES
    return _MAGNITUDES | _PHASES | {part}


def _coefficients_by_ports(s_parameters: set[SParameter], options: Options, notes: list[str]) -> dict[SParameter, str]:
    port_names = sorted({name for s_parameter in s_parameters for name in s_parameter}, key=_natural_order)
    if all(name.isdigit() for name in port_names):
        chosen = _choose_numbered_ports(port_names, s_parameters, options, notes)
    else:
        chosen = _choose_named_ports(port_names, s_parameters, options, notes)
    front, back = chosen[0], chosen[-1]
    if front == back:
        return {(front, front): "r"}
    transmission = (back, front)
    if transmission not in s_parameters and (front, back) in s_parameters:
        transmission = (front, back)
        notes.append(f"took S({front},{back}) as t, which it equals on a reciprocal board")
    return {(front, front): "r", transmission: "t", (back, back): "rb"}


def _choose_numbered_ports(
    names: list[str], s_parameters: set[SParameter], options: Options, notes: list[str]
) -> list[str]:
    """The names of the front and the back port: 1 and 2, unless the user chooses others."""
    second_port_may_be_tm = options.grounded and ("2", "2") in s_parameters
    if options.ports or second_port_may_be_tm:
        ports = {int(port.name): port for port in named_ports(names)}
        choose_ports(ports, options)  # only to refuse a faulty or an ambiguous choice
    elif set(names) - {"1", "2"}:
        notes.append("took port 1 as the front and port 2 as the back; `ports` chooses others")
    return [str(number) for number in options.ports or (1, 2)]


def _choose_named_ports(
    names: list[str], s_parameters: set[SParameter], options: Options, notes: list[str]
) -> list[str]:
    """The names of the front port and of any back port. For the user's `ports`, ``names`` are numbered from 1."""
    ports = dict(enumerate(named_ports(names), 1))
    chosen = [ports[number] for number in choose_ports(ports, options)]
    excited = {incoming for _, incoming in s_parameters}

    def evidence_of_front(port: Port) -> tuple[bool, bool]:
        """The front is the side whose reflection was exported, or else the side that was excited."""
        return (port.name, port.name) in s_parameters, port.name in excited

    if not options.ports:
        chosen.sort(key=evidence_of_front, reverse=True)
    notes.extend(choice_notes(chosen, options.polarization))
    return [port.name for port in chosen]


def _natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_SORTED_DIGITS), name.lower())
