"""The states of a board: the values that some of its names take in each, as in ``states: {on: {R: 2}, off: ...}``.

A state may switch a diode, bias a varactor, turn a liquid crystal or choose one of several tiles. Its names stand in
the board's keys as a design's variables do, and their values may be arithmetic on those variables.
"""

import re
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator

from unitcells.cell import Cell, Circuit, Sheet
from unitcells.errors import InputError, suggest, within
from unitcells.files import arithmetic, tokens
from unitcells.files.dimensions import Dimension
from unitcells.variables import filled, names_in

MAX_STATES = 64
"""Those of a six-bit cell. Each costs a solve of every board."""

NO_STATE = ""
"""The name of the one state of a board that has no ``states``."""

_STATE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,31}")
"""A state's name goes into the names of files as it is."""

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")

FIXED_KEYS = ("kind", "pattern", "grows", "layer", "units", "along", "lattice", "package", "cathode", "part_number")
"""These take a word that no state may change, so a name such as ``x`` or ``ring`` is left alone there."""

State = dict[str, Any]
"""What each name stands for: a number, arithmetic, a word such as ``open``, or a whole list or mapping of keys."""


def _read_states(given: Any) -> dict[str, State]:
    if not isinstance(given, dict) or len(given) > MAX_STATES:
        what = f"{len(given)} states" if isinstance(given, dict) else repr(given)
        raise InputError(f"got {what}, wanted up to {MAX_STATES}, as in `{{on: {{c: short}}, off: {{c: 0.2 pF}}}}`")
    states: dict[str, State] = {}
    for key, state in given.items():
        name = _state_name(key, states)
        with within(name):
            _check_state(state, states)
        states[name] = state
    return states


States = Annotated[dict[str, State], BeforeValidator(_read_states)]
"""The key ``states`` of a cell or a design."""


def _state_name(key: Any, earlier: Collection[str]) -> str:
    name = str(key)
    if key is None or isinstance(key, bool) or not _STATE_NAME.fullmatch(name):
        raise InputError(
            f"got {key!r}, wanted a state's name: a letter or a digit, and up to 31 of those or of . + - _"
        )
    if name.lower() in map(str.lower, earlier):
        raise InputError(f"got {name!r} twice, but for its capitals; wanted names that tell files apart")
    return name


def _check_state(state: Any, earlier: Mapping[str, State]) -> None:
    if not isinstance(state, dict) or not state:
        raise InputError(f"got {state!r}, wanted a value for one or more names, as in `{{c: 0.2 pF}}`")
    for name, value in state.items():
        if not _NAME.fullmatch(str(name)):
            raise InputError(f"got {name!r}, wanted a name of letters, digits and '_' that starts with a letter")
        if value is None:
            raise InputError(f"{name}: got nothing, wanted its value in this state")
    for other_name, other in earlier.items():
        if other.keys() != state.keys():
            raise InputError(
                f"got values for {', '.join(state)}, but {other_name} has them for {', '.join(other)}; "
                "wanted the same names in every state"
            )


def state_names(states: Mapping[str, State]) -> list[str]:
    """In the order of the file. A board without states has the one ``NO_STATE``."""
    return list(states) or [NO_STATE]


def in_state(name: str) -> AbstractContextManager[None]:
    """Put the state, unless it is ``NO_STATE``, in front of the message of any InputError that is raised inside."""
    return within(f"in the state {name}") if name else nullcontext()


def check_known(name: str, states: Collection[str]) -> None:
    """Raise InputError unless there is a state of this name."""
    if not any(states):
        raise InputError(f"got {name!r}, but the file has no `states`")
    if name not in states:
        raise InputError(f"got {name!r}, which is not among the `states`; {suggest(name, states)}")


def check_names(states: Mapping[str, State], board: Any, variables: Collection[str] = ()) -> None:
    """Raise InputError if a name of the states is one of the design's ``variables``, or is not in the board's keys."""
    for name in next(iter(states.values()), {}):
        if name in variables:
            raise InputError(f"states: got {name!r}, which is in `free` too; wanted another name for one of them")
        if not names_in(board, [name]) and with_names_replaced(board, {name: None}) == with_names_replaced(board, {}):
            raise InputError(f"states: got {name!r}, which the board does not use")


def filled_in_state(
    tree: Any, state: State, values: Mapping[str, float], known: Mapping[str, Dimension] | None = None
) -> Any:
    """A copy of a board's keys in one ``state``, with each variable and each expression replaced by its value.

    A name that stands alone is replaced by what the state gives, which the key then reads. One within arithmetic must
    be a number.
    """
    tree = with_names_replaced(tree, state)
    numbers, dimensions = dict(values), dict(known or {})
    for name in sorted(names_in(tree, state)):
        try:
            result = arithmetic.evaluate(str(state[name]), values, known or {})
        except (arithmetic.NotArithmetic, InputError):
            raise InputError(
                f"{name}: got {state[name]!r}, but it stands within arithmetic; wanted a number, or arithmetic on the "
                "design's variables"
            ) from None
        numbers[name] = result.value
        if tokens.has_unit(str(state[name])) and result.dimensions.stated is not None:
            dimensions[name] = result.dimensions.stated
    return filled(tree, numbers, dimensions)


def with_names_replaced(tree: Any, state: State) -> Any:
    """A copy of a board's keys, with what the ``state`` gives in place of each of its names that stands alone."""
    if isinstance(tree, str):
        return state.get(tree.strip(), tree)
    if isinstance(tree, list | tuple):
        return [with_names_replaced(item, state) for item in tree]
    if isinstance(tree, dict):
        return {key: item if key in FIXED_KEYS else with_names_replaced(item, state) for key, item in tree.items()}
    return tree


def without_circuits(cell: Cell) -> Cell:
    """The cell with the same circuit in all its parts, which is alike for states that only switch or tune those."""
    stack = []
    for layer in cell.stack:
        if isinstance(layer, Sheet):
            layer = replace(layer, lumped=tuple(replace(part, circuit=Circuit()) for part in layer.lumped))
        stack.append(layer)
    return replace(cell, stack=tuple(stack))
