"""The errors of manufacture, and the cell that a board with such errors has."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator

from unitcells.cell import Cell, Dielectric, Layer, Part, Sheet
from unitcells.errors import InputError
from unitcells.files import units
from unitcells.files.schema import Model
from unitcells.geometry import etch, narrowest


class Spread(Model):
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


class Tolerances(Model):
    etch: Annotated[float, BeforeValidator(units.length(1e-4, 0.5, zero=True))] = 0.01
    eps_r: Annotated[Spread, _spread(units.number(0, 2))] = Spread(amount=0.015, relative=True)
    thickness: Annotated[Spread, _spread(units.length(1e-4, 1, zero=True))] = Spread(amount=0.03, relative=True)

    def quantities(self, has_dielectrics: bool) -> list[str]:
        """Those that vary."""
        amounts = {"etch": self.etch}
        if has_dielectrics:
            amounts |= {"eps_r": self.eps_r.amount, "thickness": self.thickness.amount}
        return [name for name, amount in amounts.items() if amount]

    def varied(self, cell: Cell, offsets: Mapping[str, float]) -> Cell:
        """With each quantity moved by its offset, in units of its tolerance.

        All sheets, or all dielectrics, move together. A positive etch takes copper off every edge.
        """

        def moved(layer: Layer) -> Layer:
            if isinstance(layer, Sheet) and "etch" in offsets:
                return self._etched(layer, cell, offsets["etch"])
            if isinstance(layer, Dielectric):
                return self._laminated(layer, offsets.get("thickness", 0), offsets.get("eps_r", 0))
            return layer

        vias = tuple(replace(via, clearance=0.0) for via in cell.vias)  # which are in the metal, and etched with it
        return replace(cell, stack=tuple(map(moved, cell.stack)), vias=vias)

    def _etched(self, sheet: Sheet, cell: Cell, offset: float) -> Sheet:
        least = min(narrowest(sheet.metal, cell.period))
        if 2 * self.etch >= least:
            raise InputError(
                f"tolerances.etch: got {self.etch:g} mm, wanted below {least / 2:g}, half the narrowest trace or gap"
            )
        # A part is soldered on, so it still reaches the metal.
        parts = tuple(_lengthened(part, offset * self.etch) for part in sheet.lumped)
        return replace(
            sheet, metal=etch(sheet.metal, cell.period, offset * self.etch), pattern="polygons", params={}, lumped=parts
        )

    def _laminated(self, layer: Dielectric, thickness_offset: float, eps_offset: float) -> Dielectric:
        thickness = self.thickness.moved(layer.thickness, thickness_offset)
        if thickness < layer.thickness / 2:
            raise InputError(
                f"tolerances.thickness: takes over half of a {layer.thickness:g} mm layer; give a percentage"
            )

        def moved(permittivity: float) -> float:
            return 1.0 if permittivity == 1 else max(1.0, self.eps_r.moved(permittivity, eps_offset))

        return replace(layer, thickness=thickness, eps_r=moved(layer.eps_r), eps_z=layer.eps_z and moved(layer.eps_z))


def _lengthened(part: Part, by: float) -> Part:
    """At each end. Its sides follow those of the trace."""
    x0, x1, y0, y1 = part.rect
    dx, dy = (-by, by) if part.along else (by, -by)
    return replace(part, rect=(round(x0 - dx, 7), round(x1 + dx, 7), round(y0 - dy, 7), round(y1 + dy, 7)))
