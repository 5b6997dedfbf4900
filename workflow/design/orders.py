"""Whether the Floquet orders that a design's limits name can carry power away from a board."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from analysis.goals.limit import Check
from solver.floquet import Order, Orders, direction, on_rectangle
from unitcells.cell import Cell, Incidence, wavenumber
from unitcells.errors import InputError
from workflow.design.waves import SPARSE, waves_of

_LISTED_INDICES = range(-3, 4)
"""A message lists the orders among these that do propagate."""


def check_orders(checks: Sequence[Check], cells: Mapping[str, Cell], has_free_period: bool) -> None:
    """Raise InputError if an order must carry power at a wave where it is evanescent.

    An order that is only to be kept weak may be evanescent. But if it always is, and no choice of period could change
    that, another order was meant.
    """
    for check, order, cell, waves in _of_orders(checks, cells):
        propagates = _propagates(order, cell, waves)
        if check.limit.wants_order and not propagates.all():
            row, column = np.argwhere(~propagates)[0]
            where = f"{waves.frequencies[row]:g} GHz and {waves.angles[column]:g}°"
            one_wave = Incidence((waves.frequencies[row],), (waves.angles[column],), azimuth=waves.azimuth)
            raise InputError(f"order: {list(order)} does not propagate at {where}; {_alternatives(cell, one_wave)}")
        if not has_free_period and not propagates.any():
            raise InputError(f"order: {list(order)} never propagates within its limit; {_alternatives(cell, waves)}")


def evanescent_orders(checks: Sequence[Check], cells: Mapping[str, Cell]) -> list[str]:
    """A note on each order whose limit is met only because the order does not propagate."""
    orders = [order for _, order, cell, waves in _of_orders(checks, cells) if not _propagates(order, cell, waves).any()]
    return [f"order {list(order)} does not propagate from this board, so it meets its limit" for order in set(orders)]


def _of_orders(checks: Sequence[Check], cells: Mapping[str, Cell]) -> Iterator[tuple[Check, Order, Cell, Incidence]]:
    for check in checks:
        if order := check.limit.reach.order:
            for state in check.states:
                yield check, order, cells[state], waves_of(check, SPARSE)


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
