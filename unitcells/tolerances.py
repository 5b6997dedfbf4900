"""The errors of manufacture, and the cell that a board with such errors has."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator
from shapely.affinity import translate

from unitcells.cell import Cell, Dielectric, Layer, Sheet, Via
from unitcells.components.bridges import find_bridges
from unitcells.components.parts import etched_parts
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Schema
from unitcells.shapes.geometry import etch, narrowest, wrap


class Spread(Schema):
    """A tolerance, as a fraction of the value or in the value's own unit."""

    amount: float
    relative: bool = False

    def moved(self, value: float, offset: float) -> float:
        return value + offset * self.amount * (value if self.relative else 1)


def _spread(absolute: units.Quantity) -> BeforeValidator:
    def read(value: Any) -> Spread:
        relative = str(value).strip().endswith("%")
        return Spread(amount=(units.FRACTION if relative else absolute)(value), relative=relative)

    return BeforeValidator(read)


REGISTRATION = ("registration_x", "registration_y")


class Tolerances(Schema):
    etch: Annotated[float, BeforeValidator(units.length(1e-4, 0.5, zero=True))] = 0.01
    eps_r: Annotated[Spread, _spread(units.number(0, 2))] = Spread(amount=0.015, relative=True)
    thickness: Annotated[Spread, _spread(units.length(1e-4, 1, zero=True))] = Spread(amount=0.03, relative=True)
    registration: Annotated[float, BeforeValidator(units.length(1e-4, 1, zero=True))] = 0.0
    via_diameter: Annotated[float, BeforeValidator(units.length(1e-4, 1, zero=True))] = 0.025

    def quantities(self, cell: Cell) -> list[str]:
        """Those that vary."""
        amounts = {"etch": self.etch} if cell.has_period else {}
        if cell.dielectrics:
            amounts |= {"eps_r": self.eps_r.amount, "thickness": self.thickness.amount}
        if len(cell.sheets) > 1 or cell.vias:
            amounts |= dict.fromkeys(REGISTRATION, self.registration)
        if cell.vias:
            amounts["via_diameter"] = self.via_diameter
        return [name for name, amount in amounts.items() if amount]

    def varied(self, cell: Cell, offsets: Mapping[str, float]) -> Cell:
        """With each quantity moved by its offset, in units of its tolerance.

        All sheets, all dielectrics, or all vias move together. A positive etch takes copper off every edge. The first,
        third and so on of the sheets are out of register with the others and with the vias.
        """
        x, y = (round(offsets.get(name, 0) * self.registration, 7) for name in REGISTRATION)
        shifts = cycle([(x, y), (0.0, 0.0)])

        def moved(layer: Layer) -> Layer:
            if isinstance(layer, Sheet):
                etched = _etched(layer, cell, offsets["etch"] * self.etch) if offsets.get("etch") else layer
                return _shifted(etched, cell, next(shifts))
            if isinstance(layer, Dielectric):
                return self._laminated(layer, offsets.get("thickness", 0), offsets.get("eps_r", 0))
            return layer

        vias = tuple(self._drilled(via, offsets.get("via_diameter", 0)) for via in cell.vias)
        return replace(cell, stack=tuple(map(moved, cell.stack)), vias=vias)

    def _drilled(self, via: Via, offset: float) -> Via:
        """Its clearance is in the metal already, and is etched and shifted with that."""
        if offset and 2 * self.via_diameter > via.diameter:
            raise InputError(f"via_diameter: got {self.via_diameter:g} mm, wanted under half of {via.diameter:g}")
        return replace(via, diameter=round(via.diameter + offset * self.via_diameter, 7), clearance=0.0)

    def _laminated(self, layer: Dielectric, thickness_offset: float, eps_offset: float) -> Dielectric:
        thickness = self.thickness.moved(layer.thickness, thickness_offset)
        if thickness < layer.thickness / 2:
            raise InputError(f"thickness: takes over half of a {layer.thickness:g} mm layer; give a percentage")

        def moved(permittivity: float) -> float:
            return 1.0 if permittivity == 1 else max(1.0, self.eps_r.moved(permittivity, eps_offset))

        return replace(layer, thickness=thickness, eps_r=moved(layer.eps_r), eps_z=layer.eps_z and moved(layer.eps_z))


_Share = Annotated[
    float, BeforeValidator(units.Quantity("a share (or a percentage with %)", "", {"%": 0.01}, -0.4, 0.4))
]


class Offsets(Schema):
    """How a board house's boards differ from their drawings: in mm off each edge, and in shares of the nominal."""

    etch: Annotated[float, BeforeValidator(units.length(-0.5, 0.5))] = 0.0
    eps_r: _Share = 0.0
    thickness: _Share = 0.0

    def applied(self, cell: Cell) -> Cell:
        if not any(dict(self).values()):
            return cell
        whole = Spread(amount=1, relative=True)
        return Tolerances.model_construct(etch=1.0, eps_r=whole, thickness=whole).varied(cell, dict(self))


def _etched(sheet: Sheet, cell: Cell, distance: float) -> Sheet:
    least = min(narrowest(sheet.metal, cell.period))
    if 2 * abs(distance) >= least:
        raise InputError(f"etch: got {abs(distance):g} mm, wanted below {least / 2:g}, half the narrowest trace or gap")
    parts = etched_parts(sheet, cell, distance)
    made = replace(sheet, metal=etch(sheet.metal, cell.period, distance), pattern="polygons", params={}, lumped=parts)
    with within(f"etch: with {distance:g} mm off each edge"):
        find_bridges(made, cell)
    return made


def _shifted(sheet: Sheet, cell: Cell, shift: tuple[float, float]) -> Sheet:
    if not any(shift):
        return sheet
    parts = tuple(
        replace(part, rect=tuple((np.repeat(shift, 2) + part.rect).round(7).tolist())) for part in sheet.lumped
    )
    metal = wrap(translate(sheet.metal, *shift), cell.period)
    return replace(sheet, metal=metal, pattern="polygons", params={}, lumped=parts)
