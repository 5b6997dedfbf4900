"""Boards with waves that would go unseen, and might so be given a gap that they do not have.

Waves are seen by their zeroth harmonic, one cell from the metal. Those between two planes have almost no tangential
field there, and a cell that holds several like elements has waves with no zeroth harmonic.
"""

from itertools import product

import numpy as np
import shapely
from shapely.affinity import translate

from solver.floquet import varying_axes
from unitcells.cell import Cell, Ground, Sheet
from unitcells.errors import InputError

_SMALL_HOLE = 0.7
"""As a share of the period. A sheet whose openings are all shorter than this screens what lies behind it."""

_NEARLY_ALIKE = 0.05
"""A pattern repeats if its image differs from it by less than this share of its metal, and of its openings."""

_SAME_PLACE = 0.01
"""As a share of the period."""

_MOST_REPEATS = 4

_SEAM, _AREA_ROUNDING = 1e-6, 1e-9
"""As shares of the period and of the cell's area. Copies of the metal meet only to within these."""


def check_nothing_is_hidden(cell: Cell) -> None:
    planes = [number for number, layer in enumerate(cell.stack, 1) if _is_a_plane(layer, cell)]
    if len(planes) > 1:
        raise InputError(
            f"stack[{planes[0]}] and stack[{planes[1]}]: are both planes with no large openings, and the waves between "
            "two planes cannot be found. For those in front, end the stack with a ground in place of the first"
        )
    varies = varying_axes(cell)
    for repeats in range(2, _MOST_REPEATS + 1):
        for steps in product(*(range(repeats) if own else [0] for own in varies)):
            shift = np.array(steps) / repeats * cell.period
            if not any(np.allclose(shift, copy) for copy in cell.copies) and _repeats_after(cell, shift):
                raise InputError(
                    f"period: the board repeats after ({shift[0]:.4g}, {shift[1]:.4g}) mm, which would hide some of "
                    "its waves; wanted its smallest cell"
                )


def _is_a_plane(layer: object, cell: Cell) -> bool:
    if not isinstance(layer, Sheet):
        return isinstance(layer, Ground)
    width, height = cell.period
    openings = shapely.box(-1.5 * width, -1.5 * height, 1.5 * width, 1.5 * height) - _tiled(layer, cell)
    openings = openings.buffer(-_SEAM * width)
    sizes = [np.subtract(part.bounds[2:], part.bounds[:2]).max() for part in shapely.get_parts(openings) if part.area]
    return max(sizes, default=0.0) < _SMALL_HOLE * max(cell.pitch)


def _tiled(sheet: Sheet, cell: Cell) -> shapely.Geometry:
    """Its metal in the cell and in the eight round it."""
    width, height = cell.period
    return shapely.union_all([translate(sheet.metal, m * width, n * height) for m, n in product((-1, 0, 1), repeat=2)])


def _repeats_after(cell: Cell, shift: np.ndarray) -> bool:
    width, height = cell.period
    whole = shapely.box(-width / 2, -height / 2, width / 2, height / 2)
    listed: list[tuple[tuple[float, float], object]] = [(via.at, (via.diameter, via.between)) for via in cell.vias]
    listed += [(part.centre, (part.along, part.circuit)) for part in cell.parts]
    places = [(np.add(at, copy), kind) for at, kind in listed for copy in cell.copies]
    for at, kind in places:
        offsets = [(at + shift - other) / cell.period for other, other_kind in places if other_kind == kind]
        if np.abs(offsets - np.rint(offsets)).max(axis=1).min() > _SAME_PLACE:
            return False
    for _, sheet in cell.sheets:
        change = (translate(_tiled(sheet, cell), *shift) & whole).symmetric_difference(sheet.metal).area
        if change > _NEARLY_ALIKE * min(sheet.metal.area, whole.area - sheet.metal.area) + _AREA_ROUNDING * whole.area:
            return False
    return True
