"""Which states of a cell are one physical board, and how to say what changes between them.

A diode, a varactor or a liquid crystal changes a board that has been made. Any other difference takes another board.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from unitcells.cell import Cell, Circuit, Dielectric, Incidence, Layer
from unitcells.serialisation import to_document
from unitcells.states import without_circuits

Value = TypeVar("Value")


def separate_boards(cells: Mapping[str, Cell]) -> list[dict[str, Cell]]:
    """The states, in a group for each board that has to be made. Groups and states keep their order.

    Those of one board differ only in their parts' circuits and in their dielectrics' electrical properties. The labels
    count too, since a house orders by them: another material's name or another part number makes another board.
    """
    orders: list[dict[str, Any]] = []
    boards: list[dict[str, Cell]] = []
    for state, cell in cells.items():
        order = to_document(_unbiased(cell), Incidence(()))
        if order not in orders:
            orders.append(order)
            boards.append({})
        boards[orders.index(order)][state] = cell
    return boards


def _unbiased(cell: Cell) -> Cell:
    """The cell without the values that a bias may change."""
    stack = [
        Dielectric(layer.thickness, 1.0, material=layer.material, bondply=layer.bondply)
        if isinstance(layer, Dielectric)
        else layer
        for layer in without_circuits(cell).stack
    ]
    return replace(cell, stack=tuple(stack))


def circuits_of(states: Mapping[str, Cell], sheet: int, part: int) -> dict[str, Circuit]:
    """The circuit of one part in each of the ``states`` of one board. ``sheet`` and ``part`` are indices."""
    return {state: cell.sheets[sheet][1].lumped[part].circuit for state, cell in states.items()}


def layers_of(states: Mapping[str, Cell], index: int) -> dict[str, Layer]:
    """The layer at this ``index`` of the stack in each of the ``states`` of one board."""
    return {state: cell.stack[index] for state, cell in states.items()}


def varies(values: Mapping[str, Any]) -> bool:
    """Whether something differs between the states."""
    first, *others = values.values()
    return any(other != first for other in others)


def by_state(values: Mapping[str, Value], describe: Callable[[Value], str]) -> str:
    """The value that all the states share in words, or else each with its states, as in ``on: 2 ohm; off: 0.2 pF``."""
    if not varies(values):
        return describe(next(iter(values.values())))
    states_with: dict[Value, list[str]] = {}
    for state, value in values.items():
        states_with.setdefault(value, []).append(state)
    return "; ".join(f"{', '.join(states)}: {describe(value)}" for value, states in states_with.items())
