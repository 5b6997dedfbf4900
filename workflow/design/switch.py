"""The least loss that the switch of a two-state reflecting cell allows, whatever its pattern."""

import math
from collections.abc import Mapping

from analysis.switching import least_loss_db
from unitcells.cell import Cell
from unitcells.states import without_circuits


def least_switch_loss(cells: Mapping[str, Cell], frequency: float) -> float | None:
    """In dB, for two states of equal loss that lie 180° apart. With several switches, it is that of the best.

    None unless the board has a ground plane and two states, which differ in their parts and in nothing else.
    """
    if len(cells) != 2:
        return None
    first, second = cells.values()
    if not first.ground or without_circuits(first) != without_circuits(second):
        return None
    pairs = [(one.circuit, other.circuit) for one, other in zip(first.parts, second.parts, strict=True)]
    least = min((least_loss_db(one, other, frequency) for one, other in pairs), default=math.inf)
    return least if math.isfinite(least) else None
