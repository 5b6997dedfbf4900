"""Vias: their keys, the clearances (antipads) that they cut, and their design rules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import BeforeValidator, Field

from unitcells.cell import USUAL_PLATING, Cell, Layer, Sheet, Via
from unitcells.components.bridges import bridged_area, find_bridges
from unitcells.components.part_entries import COORDINATE
from unitcells.components.parts import footprint
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Conductivity, Roughness, Schema, listed, pair
from unitcells.materials import COPPER
from unitcells.shapes import geometry
from unitcells.shapes.lattice import HAIRLINE

_MAX_VIAS = 64
"""The most in one cell. The mesh is fine across every via, so each adds to the cost of a solve."""

_MAX_LAYER_NUMBER = 60
"""A stack has no more layers than this."""

_DISC_SIDES = 48
"""A via or its clearance is a polygon of this many sides, which lies within 0.15% of the radius from the circle."""

_ALREADY_CLEARED = 1e-4
"""A sheet that has metal in less than this share of its clearances has had them cut already, and then been rounded."""

_DIAMETER = units.length(0.02, 100)
"""In mm. The limits lie well beyond any drill, and catch a number in the wrong unit."""

_CLEARANCE = units.length(0.005, 100, zero=True)
"""In mm, with limits for the same purpose."""

_PLATING = units.length(0.001, 0.2, zero=True)
"""The accepted range. It catches a plating that was typed in micrometres without its unit."""


def _layer_number(value: Any) -> float:
    number = units.number(1, _MAX_LAYER_NUMBER, "the number of a metal layer,")(value)
    if number != int(number):
        raise InputError(f"got {value}, wanted a whole number")
    return number


class ViaEntry(Schema):
    """The keys of a via in a cell file."""

    at: Annotated[tuple[float, float], pair(COORDINATE)] = (0.0, 0.0)
    diameter: Annotated[float, BeforeValidator(_DIAMETER)]
    between: Annotated[tuple[float, float], pair(_layer_number)]
    conductivity: Conductivity = COPPER
    roughness: Roughness = 0.0
    clearance: Annotated[float, BeforeValidator(_CLEARANCE)] = 0.0
    plating: Annotated[float, BeforeValidator(_PLATING)] = USUAL_PLATING

    def via(self) -> Via:
        first, last = sorted(map(int, self.between))
        return Via(
            self.at, self.diameter, (first, last), self.conductivity, self.roughness, self.clearance, self.plating
        )


ViaEntries = Annotated[list[ViaEntry], BeforeValidator(listed), Field(max_length=_MAX_VIAS)]


def with_vias(cell: Cell, vias: Sequence[Via]) -> Cell:
    """The cell with these vias, once they are checked, and with their clearances cut from its sheets."""
    cell = replace(cell, vias=tuple(vias))
    for number, via in enumerate(vias, 1):
        with within(f"vias[{number}]"):
            _check_layers(via, len(cell.metal_spans))
    gap = hole_gap(cell)
    if gap < HAIRLINE:
        raise InputError(f"vias: two of them, or one and its copy in the next cell, overlap by {-gap:.3g} mm")

    stack: list[Layer] = []
    metal_layer = 0
    for layer in cell.stack:
        if isinstance(layer, Sheet):
            metal_layer += 1
            stack.append(_with_clearances(layer, metal_layer, cell))
        else:
            stack.append(layer)
    return replace(cell, stack=tuple(stack))


def check_clear_of_parts(cell: Cell) -> None:
    """A via may lie in a pad under a part's body, but not on the bare laminate there."""
    for metal_layer, (_, sheet) in enumerate(cell.sheets, 1):
        if not sheet.lumped:
            continue
        bodies = footprint(sheet.lumped, cell)
        bridges = bridged_area(find_bridges(sheet, cell), cell)
        for via in cell.vias:
            if not _reaches(via, metal_layer):
                continue
            disc = discs([via], cell)
            is_beside_pads = disc.intersects(bodies) and not disc.intersects(sheet.metal)
            if disc.intersects(bridges) or is_beside_pads:
                raise InputError(f"vias: one runs through a lumped part of metal layer {metal_layer}")


def discs(vias: Sequence[Via], cell: Cell) -> shapely.MultiPolygon:
    """The cross-sections of these vias and their copies, in the cell."""
    if not vias:
        return shapely.MultiPolygon()
    shapes = [geometry.disc(via.at, via.diameter, _DISC_SIDES) for via in vias]
    return geometry.repeated(shapely.union_all(shapes), cell.period, cell.copies)


def groups_of_like_vias(cell: Cell) -> list[list[Via]]:
    """The cell's vias, in groups that differ only in position."""
    groups: dict[Via, list[Via]] = {}
    for via in cell.vias:
        groups.setdefault(replace(via, at=(0, 0)), []).append(via)
    return list(groups.values())


def hole_gap(cell: Cell) -> float:
    """The least distance between the walls of two vias that share a dielectric. Stacked vias do not count."""
    if not cell.vias:
        return math.inf
    least = min(cell.period) - max(via.diameter for via in cell.vias)
    for one, other in combinations_with_replacement(cell.vias, 2):
        share_a_dielectric = max(one.between[0], other.between[0]) < min(one.between[1], other.between[1])
        if not share_a_dielectric:
            continue
        copies = cell.copies[1:] if one is other else cell.copies
        for copy in copies:
            offset = geometry.centred(np.subtract(one.at, other.at) + copy, np.array(cell.period))
            least = min(least, math.hypot(*offset) - (one.diameter + other.diameter) / 2)
    return least


def margins(cell: Cell, via: Via) -> tuple[float, float]:
    """A via's narrowest annular ring on the sheets that it joins, and its least gap to a sheet that it does not join.

    The ring is negative if the via breaks out of the metal.
    """
    centre = shapely.Point(geometry.centred(np.array(via.at), np.array(cell.period)))
    radius = via.diameter / 2
    ring = gap = math.inf
    for metal_layer, (_, sheet) in enumerate(cell.sheets, 1):
        if not _reaches(via, metal_layer):
            continue
        wall_to_metal = gap_to(sheet, via, cell)
        if wall_to_metal > 0:
            gap = min(gap, wall_to_metal)
            continue
        bare = geometry.complement(sheet.metal, cell.period)
        if not bare.is_empty:
            ring = min(ring, geometry.tile(bare, cell.period).distance(centre) - radius)
    return ring, gap


def gap_to(sheet: Sheet, via: Via, cell: Cell) -> float:
    """From a via's wall to the sheet's nearest metal. It is not above 0 if they meet."""
    centre = shapely.Point(geometry.centred(np.array(via.at), np.array(cell.period)))
    return geometry.tile(sheet.metal, cell.period).distance(centre) - via.diameter / 2


def _check_layers(via: Via, metal_layers: int) -> None:
    first, last = via.between
    if not first < last <= metal_layers:
        raise InputError(
            f"between: got {list(via.between)}, wanted two different metal layers; counting the sheets and "
            f"any ground from the front, this stack has {metal_layers}"
        )
    if via.clearance and last == first + 1:
        raise InputError("clearance: is for the layers that a via passes between its ends, and this passes none")


def _with_clearances(sheet: Sheet, metal_layer: int, cell: Cell) -> Sheet:
    """The sheet less the clearances of the vias that pass through it."""
    passing = [via for via in cell.vias if via.clearance and via.between[0] < metal_layer < via.between[1]]
    if not passing:
        return sheet
    widened = [replace(via, diameter=via.diameter + 2 * via.clearance) for via in passing]
    holes = discs(widened, cell)
    # A sheet that was written out with its holes has them already.
    if sheet.metal.intersection(holes).area < _ALREADY_CLEARED * holes.area:
        return sheet
    metal = geometry.wrap(geometry.polygons(sheet.metal.difference(holes)), cell.period)
    if metal.is_empty:
        raise InputError(f"vias: their clearance leaves nothing of metal layer {metal_layer}")
    return replace(sheet, metal=metal)


def _reaches(via: Via, metal_layer: int) -> bool:
    """Whether the via ends on this metal layer or passes through it."""
    return via.between[0] <= metal_layer <= via.between[1]
