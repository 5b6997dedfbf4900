"""Whether the Floquet orders that a design's limits name can carry power away from a board."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from analysis.goals.limit import Check
from solver.floquet import Order, Orders, direction, on_rectangle
from unitcells.cell import Cell, Incidence, wavenumber
from unitcells.errors import InputError, within
from unitcells.states import in_state
from workflow.design.waves import SPARSE, waves_of

_LISTED_INDICES = range(-3, 4)
"""A message lists the orders among these that do propagate."""


def check_orders(checks: Sequence[Check], cells: Mapping[str, Cell], has_free_period: bool) -> None:
    """Raise InputError if an order must carry power at a wave where it is evanescent.

    An order that is only to be kept weak may be evanescent. But if it is so in every state, and no choice of period
    could change that, another order was meant.
    """
    for check, order, state, waves in _of_orders(checks):
        limit, cell = check.limit, cells[state]
        propagates = _propagates(order, cell, waves)
        # Of two states that are compared, only the one that must be the stronger needs the order.
        is_wanted = limit.wants_order and state == check.states[0 if limit.is_upper_bound else -1]
        with within(f"the limit on the {limit.measure}, at {limit.reach}"), in_state(state):
            if is_wanted and not propagates.all():
                row, column = np.argwhere(~propagates)[0]
                where = f"{waves.frequencies[row]:g} GHz and {waves.angles[column]:g}°"
                one_wave = Incidence((waves.frequencies[row],), (waves.angles[column],), azimuth=waves.azimuth)
                raise InputError(f"the order does not propagate at {where}; {_alternatives(cell, one_wave)}")
            if not has_free_period and not any(_propagates(order, own, waves).any() for own in cells.values()):
                raise InputError(f"the order never propagates there; {_alternatives(cell, waves)}")


def evanescent_orders(checks: Sequence[Check], cells: Mapping[str, Cell]) -> list[str]:
    """A note on each order whose limit is met only because the order does not propagate."""
    notes = []
    for _, order, state, waves in _of_orders(checks):
        if not _propagates(order, cells[state], waves).any():
            where = f" in the state {state}" if state else ""
            notes.append(f"order {list(order)} does not propagate from this board{where}, so it carries no power")
    return list(dict.fromkeys(notes))


def _of_orders(checks: Sequence[Check]) -> Iterator[tuple[Check, Order, str, Incidence]]:
    """Each check on an order, in each of its states."""
    for check in checks:
        if order := check.limit.reach.order:
            for state in check.states:
                yield check, order, state, waves_of(check, SPARSE)


def _propagates(order: Order, cell: Cell, waves: Incidence) -> np.ndarray:
    """[frequency, angle]."""
    if not cell.has_period:
        return np.zeros((len(waves.frequencies), len(waves.angles)), bool)
    k = wavenumber(np.array(waves.frequencies))[:, None]
    orders = Orders((on_rectangle(order, cell),), 0.0, cell.period, direction(waves.azimuth))
    return np.linalg.norm(orders.vectors(k * np.sin(np.radians(waves.angles)))[:, :, 0], axis=-1) < k


def _alternatives(cell: Cell, waves: Incidence) -> str:
    orders = [(m, n) for m, n in product(_LISTED_INDICES, repeat=2) if m or n]
    listed = ", ".join(str(list(order)) for order in orders if _propagates(order, cell, waves).any())
    size = f"with a period of {cell.pitch[0]:g} × {cell.pitch[1]:g} mm and an azimuth of {waves.azimuth:g}°"
    return f"{size}, " + (f"those that do are {listed}" if listed else "no higher order does")
