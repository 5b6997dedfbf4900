"""Which states of a cell are one physical board, and how to say what changes between them.

A diode, a varactor or a liquid crystal changes a board that has been made. Any other difference takes another board.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from unitcells.cell import Cell, Circuit, Dielectric, Incidence
from unitcells.serialisation import to_document
from unitcells.states import without_circuits


def separate_boards(cells: Mapping[str, Cell]) -> list[dict[str, Cell]]:
    """The states, in a group for each board that has to be made. Groups and states keep their order.

    Those of one board differ only in their parts' circuits and in their dielectrics' permittivity and loss. The labels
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
        replace(layer, eps_r=1.0, eps_z=None, tan_delta=0.0) if isinstance(layer, Dielectric) else layer
        for layer in without_circuits(cell).stack
    ]
    return replace(cell, stack=tuple(stack))


def circuits_of(states: Mapping[str, Cell], sheet: int, part: int) -> dict[str, Circuit]:
    """The circuit of one part in each of the ``states`` of one board. ``sheet`` and ``part`` are indices."""
    return {state: cell.sheets[sheet][1].lumped[part].circuit for state, cell in states.items()}


def varies(values: Mapping[str, Any]) -> bool:
    """Whether something differs between the states."""
    first, *others = values.values()
    return any(other != first for other in others)


def by_state(texts: Mapping[str, str]) -> str:
    """The text that all the states share, or else each with its states, as in ``on: 2 ohm; off: 0.2 pF``."""
    states_with: dict[str, list[str]] = {}
    for state, text in texts.items():
        states_with.setdefault(text, []).append(state)
    if len(states_with) == 1:
        return next(iter(states_with))
    return "; ".join(f"{', '.join(states)}: {text}" for text, states in states_with.items())
