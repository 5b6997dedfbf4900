"""Which of a table's S parameters are r, t and rb."""

import re
from dataclasses import replace

from analysis.data.options import Options
from analysis.data.ports import choice_notes, choose_ports, named_ports
from analysis.data.text.columns import Column
from analysis.data.text.headings import Entry
from unitcells.errors import InputError

_SIZES = {"mag", "db"}
_PHASES = {"deg", "rad"}


def assign(tables: list[list[Column]], options: Options, notes: list[str]) -> list[list[Column]]:
    """Give each block's traces their ``coefficient``. Those left without one are not read."""
    traces = [column for columns in tables for column in columns if column.part]
    mapped = [column for column in traces if column.mapped]
    entries = {column.entry for column in traces if column.entry and not column.coefficient}
    entries -= {column.entry for column in mapped}
    try:
        names = _by_ports(entries, options, notes) if entries else {}
    except InputError:
        if options.ports or not mapped:
            raise
        names = {}
    taken = {column.coefficient for column in mapped}
    names = {entry: name for entry, name in names.items() if name not in taken}
    names |= {column.entry: column.coefficient for column in mapped if column.entry and column.coefficient}

    def assigned(column: Column) -> Column:
        if column.coefficient or not column.part or column.entry not in names:
            return column
        name = names[column.entry]
        given = {other.part for other in mapped if other.coefficient == name}
        rivals = next((group for group in (_SIZES, _PHASES) if column.part in group), _SIZES | _PHASES | {column.part})
        return column if given & rivals else replace(column, coefficient=name)

    return [[assigned(column) for column in columns] for columns in tables]


def _by_ports(entries: set[Entry], options: Options, notes: list[str]) -> dict[Entry, str]:
    names = sorted({name for entry in entries for name in entry}, key=_natural_order)
    if all(name.isdigit() for name in names):
        if options.ports or (options.grounded and ("2", "2") in entries):
            choose_ports(dict(zip(map(int, names), named_ports(names), strict=True)), options)  # refuses a doubt
        elif set(names) - {"1", "2"}:
            notes.append("took port 1 as the front and port 2 as the back; `ports` chooses others")
        chosen = [str(number) for number in options.ports or (1, 2)]
    else:
        ports = dict(enumerate(named_ports(names), 1))
        sides = [ports[number] for number in choose_ports(ports, options)]
        if not options.ports:
            # The front is the side whose reflection was exported, or else the side that was lit.
            lit = {incoming for _, incoming in entries}
            sides.sort(key=lambda port: ((port.name, port.name) not in entries, port.name not in lit))
        notes += choice_notes(sides, options.polarization)
        chosen = [port.name for port in sides]
    front, back = chosen[0], chosen[-1]
    if front == back:
        return {(front, front): "r"}
    through = (back, front)
    if through not in entries and (front, back) in entries:
        through = (front, back)
        notes.append(f"took S({front},{back}) as t, which it equals on a reciprocal board")
    return {(front, front): "r", through: "t", (back, back): "rb"}


def _natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(6), name.lower())
