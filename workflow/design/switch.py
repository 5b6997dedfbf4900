"""The least loss that the switch of a two-state reflecting cell allows, whatever its pattern."""

from collections.abc import Mapping

from analysis.switching import least_loss_db
from unitcells.cell import Cell


def least_switch_loss(cells: Mapping[str, Cell], frequency: float) -> float | None:
    """In dB, for two states of equal loss that lie 180° apart. With several switches, it is that of the best.

    None unless the board has a ground plane and two states, which differ in their parts and in nothing else.
    """
    if len(cells) != 2:
        return None
    first, second = cells.values()
    if not first.ground or first.without_circuits() != second.without_circuits():
        return None
    pairs = [(one.circuit, other.circuit) for one, other in zip(first.parts, second.parts, strict=True)]
    return min((least_loss_db(one, other, frequency) for one, other in pairs if one != other), default=None)
