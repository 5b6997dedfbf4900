"""Vias: their keys, the clearances that they cut, and their design rules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import BeforeValidator, Field

from unitcells.cell import Cell, Sheet, Via
from unitcells.components.bridges import bridged_area, find_bridges
from unitcells.components.parts import footprint
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Conductivity, Roughness, Schema, listed, pair
from unitcells.materials import COPPER
from unitcells.shapes import geometry
from unitcells.shapes.lattice import HAIRLINE

MAX_VIAS = 64
_CLEARANCE_SIDES = 48


def _layer_number(value: Any) -> float:
    number = units.number(1, 60, "the number of a metal layer,")(value)
    if number != int(number):
        raise InputError(f"got {value}, wanted a whole number")
    return number


class ViaEntry(Schema):
    at: Annotated[tuple[float, float], pair(units.length(-1000, 1000))] = (0.0, 0.0)
    diameter: Annotated[float, BeforeValidator(units.length(0.02, 100))]
    between: Annotated[tuple[float, float], pair(_layer_number)]
    conductivity: Conductivity = COPPER
    roughness: Roughness = 0.0
    clearance: Annotated[float, BeforeValidator(units.length(0.005, 100, zero=True))] = 0.0

    def via(self) -> Via:
        first, last = sorted(map(int, self.between))
        return Via(self.at, self.diameter, (first, last), self.conductivity, self.roughness, self.clearance)


ViaEntries = Annotated[list[ViaEntry], BeforeValidator(listed), Field(max_length=MAX_VIAS)]


def with_vias(cell: Cell, vias: Sequence[Via]) -> Cell:
    """Checked, and with their clearances cut."""
    cell, count = replace(cell, vias=tuple(vias)), len(cell.metal_spans)
    for n, via in enumerate(vias, 1):
        with within(f"vias[{n}]"):
            if not via.between[0] < via.between[1] <= count:
                raise InputError(
                    f"between: got {list(via.between)}, wanted two different metal layers; counting the sheets and "
                    f"any ground from the front, this stack has {count}"
                )
            if via.clearance and via.between[1] - via.between[0] < 2:
                raise InputError(
                    "clearance: is for the layers that a via passes between its ends, and this passes none"
                )
    if (gap := hole_gap(cell)) < HAIRLINE:
        raise InputError(f"vias: two of them, or one and its copy in the next cell, overlap by {-gap:.3g} mm")

    numbers = iter(range(1, count + 1))
    stack = [_cleared(layer, next(numbers), cell) if isinstance(layer, Sheet) else layer for layer in cell.stack]
    return replace(cell, stack=tuple(stack))


def check_clear_of_parts(cell: Cell) -> None:
    """A via may lie in a pad under a part's body, but not on the bare laminate there."""
    for number, (_, sheet) in enumerate(cell.sheets, 1):
        if not sheet.lumped:
            continue
        bodies, bridges = footprint(sheet.lumped, cell), bridged_area(find_bridges(sheet, cell), cell)
        for via in (via for via in cell.vias if _meets(via, number)):
            disc = discs([via], cell)
            if disc.intersects(bridges) or (disc.intersects(bodies) and not disc.intersects(sheet.metal)):
                raise InputError(f"vias: one runs through a lumped part of metal layer {number}")


def _cleared(sheet: Sheet, number: int, cell: Cell) -> Sheet:
    passing = [via for via in cell.vias if via.clearance and via.between[0] < number < via.between[1]]
    if not passing:
        return sheet
    holes = discs([replace(via, diameter=via.diameter + 2 * via.clearance) for via in passing], cell)
    # A sheet that was written out with its holes has them already.
    if sheet.metal.intersection(holes).area < 1e-4 * holes.area:
        return sheet
    metal = geometry.wrap(geometry.polygons(sheet.metal.difference(holes)), cell.period)
    if metal.is_empty:
        raise InputError(f"vias: their clearance leaves nothing of metal layer {number}")
    return replace(sheet, metal=metal)


def discs(vias: Sequence[Via], cell: Cell) -> shapely.MultiPolygon:
    """The cross-sections of these vias and their copies, in the cell."""
    shapes = [geometry.disc(via.at, via.diameter, _CLEARANCE_SIDES) for via in vias]
    return geometry.repeated(shapely.union_all(shapes), cell.period, cell.copies) if vias else shapely.MultiPolygon()


def hole_gap(cell: Cell) -> float:
    """The least distance between the walls of two vias that share a dielectric. Stacked vias do not count."""
    least = min(cell.period) - max((via.diameter for via in cell.vias), default=-math.inf)
    for a, b in combinations_with_replacement(cell.vias, 2):
        if max(a.between[0], b.between[0]) < min(a.between[1], b.between[1]):
            for step in cell.copies[1:] if a is b else cell.copies:
                offset = geometry.centred(np.subtract(a.at, b.at) + step, np.array(cell.period))
                least = min(least, math.hypot(*offset) - (a.diameter + b.diameter) / 2)
    return least


def margins(cell: Cell, via: Via) -> tuple[float, float]:
    """The least ring of metal round a via where it joins a sheet, and its least gap to a sheet that it does not join.

    The ring is negative if the via breaks out of the metal.
    """
    centre = shapely.Point(geometry.centred(np.array(via.at), np.array(cell.period)))
    ring = gap = math.inf
    for number, (_, sheet) in enumerate(cell.sheets, 1):
        if _meets(via, number):
            apart = geometry.tile(sheet.metal, cell.period).distance(centre) - via.diameter / 2
            if apart > 0:
                gap = min(gap, apart)
            elif not (bare := geometry.complement(sheet.metal, cell.period)).is_empty:
                ring = min(ring, geometry.tile(bare, cell.period).distance(centre) - via.diameter / 2)
    return ring, gap


def _meets(via: Via, number: int) -> bool:
    return via.between[0] <= number <= via.between[1]
