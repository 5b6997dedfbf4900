"""Manufacturing tolerances and systematic offsets, and the cell as it is built with them (docs/manufacture.md).

The quantities that vary are the etch, the permittivity and thickness of the dielectrics, the layer-to-layer
registration, the diameter of the vias and the values of lumped parts.
A positive etch takes copper off every edge.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator
from shapely.affinity import translate

from unitcells.cell import Cell, Dielectric, Layer, Part, Sheet, Via
from unitcells.components.bridges import find_bridges
from unitcells.components.circuit import ELEMENTS
from unitcells.components.parts import etched_parts
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Schema
from unitcells.shapes.geometry import etch, narrowest, wrap

REGISTRATION = ("registration_x", "registration_y")
"""The names of the two independent errors that the one ``registration`` tolerance gives."""

_LENGTH_DECIMALS = 7
"""Shifts and diameters in mm are rounded to the grid on which the metal's outlines lie, ``geometry.GRID``."""

# The accepted ranges. Each is far wider than a board house's errors, and serves to catch a value in the wrong unit.
_ETCH_TOLERANCE = units.length(1e-4, 0.5, zero=True)
_LENGTH_TOLERANCE = units.length(1e-4, 1, zero=True)
_PERMITTIVITY_TOLERANCE = units.number(0, 2)
_ETCH_OFFSET = units.length(-0.5, 0.5)
_RELATIVE_OFFSET = units.Quantity("a share (or a percentage with %)", "", {"%": 0.01}, -0.4, 0.4)


class Spread(Schema):
    """One tolerance: an ``amount`` in the value's own unit or, if it is ``relative``, as a fraction of the value."""

    amount: float
    relative: bool = False

    def moved(self, value: float, offset: float) -> float:
        """``value`` with an error of ``offset`` times this tolerance."""
        scale = value if self.relative else 1
        return value + offset * self.amount * scale


USUAL_PART_SPREAD = Spread(amount=0.05, relative=True)

OF_MATERIALS = frozenset({"eps_r", *ELEMENTS})
"""The errors that change no dimension of the board."""


def _percentage_or(absolute: units.Quantity) -> BeforeValidator:
    """A validator that reads a ``Spread``: a relative one from text that ends in %, and otherwise an absolute one."""

    def read(value: Any) -> Spread:
        if str(value).strip().endswith("%"):
            return Spread(amount=units.FRACTION(value), relative=True)
        return Spread(amount=absolute(value), relative=False)

    return BeforeValidator(read)


class PartTolerances(Schema):
    """Of each kind of element in the circuits of lumped parts."""

    R: Annotated[Spread, _percentage_or(units.RESISTANCE)] = USUAL_PART_SPREAD
    L: Annotated[Spread, _percentage_or(units.INDUCTANCE)] = USUAL_PART_SPREAD
    C: Annotated[Spread, _percentage_or(units.CAPACITANCE)] = USUAL_PART_SPREAD


def _for_each_element(value: Any) -> Any:
    """One percentage stands for all three."""
    if isinstance(value, dict | PartTolerances):
        return value
    if not str(value).strip().endswith("%") and units.parse(value, {}) != 0:
        raise InputError(f"got {value}, wanted a percentage, or one for each element as in {{R: 1%, C: 0.05 pF}}")
    return dict.fromkeys(ELEMENTS.values(), value)


class Tolerances(Schema):
    """The ``tolerances`` of a design file. Lengths are in mm, and a tolerance of 0 leaves its quantity fixed."""

    etch: Annotated[float, BeforeValidator(_ETCH_TOLERANCE)] = 0.01
    eps_r: Annotated[Spread, _percentage_or(_PERMITTIVITY_TOLERANCE)] = Spread(amount=0.015, relative=True)
    thickness: Annotated[Spread, _percentage_or(_LENGTH_TOLERANCE)] = Spread(amount=0.03, relative=True)
    registration: Annotated[float, BeforeValidator(_LENGTH_TOLERANCE)] = 0.0
    via_diameter: Annotated[float, BeforeValidator(_LENGTH_TOLERANCE)] = 0.025
    parts: Annotated[PartTolerances, BeforeValidator(_for_each_element)] = PartTolerances()

    def quantities(self, cell: Cell) -> list[str]:
        """The names of the quantities that apply to ``cell`` and have a tolerance other than 0."""
        amounts = {}
        if cell.has_period:
            amounts["etch"] = self.etch
        if cell.dielectrics:
            amounts["eps_r"] = self.eps_r.amount
            amounts["thickness"] = self.thickness.amount
        if len(cell.sheets) > 1 or cell.vias:
            for name in REGISTRATION:
                amounts[name] = self.registration
        if cell.vias:
            amounts["via_diameter"] = self.via_diameter
        for element, key in ELEMENTS.items():
            if any(part.circuit.has_value(element) for part in cell.parts):
                amounts[element] = getattr(self.parts, key).amount
        return [name for name, amount in amounts.items() if amount]

    def varied(self, cell: Cell, offsets: Mapping[str, float]) -> Cell:
        """The cell as built, with each quantity in error by its offset, which is in units of its tolerance.

        An error is common to all sheets, to all dielectrics, to all vias, or to all the elements of one kind in the
        lumped parts. A registration error shifts the first, third and so on of the sheets against the others and
        against the vias.
        """
        vias = tuple(self._varied_via(via, offsets.get("via_diameter", 0)) for via in cell.vias)
        stack: list[Layer] = []
        sheet_number = 0
        for layer in cell.stack:
            if isinstance(layer, Sheet):
                sheet_number += 1
                stack.append(self._varied_sheet(layer, cell, offsets, is_misregistered=sheet_number % 2 == 1))
            elif isinstance(layer, Dielectric):
                stack.append(self._varied_dielectric(layer, offsets.get("thickness", 0), offsets.get("eps_r", 0)))
            else:
                stack.append(layer)
        return replace(cell, stack=tuple(stack), vias=vias, rules={})

    def _varied_sheet(self, sheet: Sheet, cell: Cell, offsets: Mapping[str, float], is_misregistered: bool) -> Sheet:
        if offsets.get("etch"):
            sheet = _etched(sheet, cell, offsets["etch"] * self.etch)
        if is_misregistered:
            x, y = (round(offsets.get(name, 0) * self.registration, _LENGTH_DECIMALS) for name in REGISTRATION)
            sheet = _shifted(sheet, cell, (x, y))
        return replace(sheet, lumped=tuple(self._varied_part(part, offsets) for part in sheet.lumped))

    def _varied_part(self, part: Part, offsets: Mapping[str, float]) -> Part:
        """An element that is absent, open or shorted stays so."""

        def varied(element: str, value: float) -> float:
            if not offsets.get(element):
                return value
            key = ELEMENTS[element]
            spread: Spread = getattr(self.parts, key)
            if spread.moved(value, -1) < value / 2:
                raise InputError(f"parts: {key}: takes over half of a value of {value:g}; give a percentage")
            return spread.moved(value, offsets[element])

        return replace(part, circuit=part.circuit.with_values(varied))

    def _varied_via(self, via: Via, offset: float) -> Via:
        if offset and self.via_diameter > via.diameter / 2:
            raise InputError(f"via_diameter: got {self.via_diameter:g} mm, wanted under half of {via.diameter:g}")
        diameter = round(via.diameter + offset * self.via_diameter, _LENGTH_DECIMALS)
        # The clearance has already been cut from the sheets, and is etched and shifted with them.
        return replace(via, diameter=diameter, clearance=0.0)

    def _varied_dielectric(self, layer: Dielectric, thickness_offset: float, eps_offset: float) -> Dielectric:
        thickness = self.thickness.moved(layer.thickness, thickness_offset)
        if thickness < layer.thickness / 2:
            raise InputError(f"thickness: takes over half of a {layer.thickness:g} mm layer; give a percentage")
        eps_z = self._varied_permittivity(layer.eps_z, eps_offset) if layer.eps_z else None
        varied = layer.with_each("eps_r", lambda eps_r: self._varied_permittivity(eps_r, eps_offset))
        return replace(varied, thickness=thickness, eps_z=eps_z)

    def _varied_permittivity(self, permittivity: float, offset: float) -> float:
        """Air does not vary, and no dielectric falls below the permittivity of air."""
        if permittivity == 1:
            return 1.0
        return max(1.0, self.eps_r.moved(permittivity, offset))


class Offsets(Schema):
    """The systematic errors by which a board house's boards differ from their drawings.

    ``etch`` is in mm off each edge. ``eps_r`` and ``thickness`` are fractions of the nominal values.
    """

    etch: Annotated[float, BeforeValidator(_ETCH_OFFSET)] = 0.0
    eps_r: Annotated[float, BeforeValidator(_RELATIVE_OFFSET)] = 0.0
    thickness: Annotated[float, BeforeValidator(_RELATIVE_OFFSET)] = 0.0

    def applied(self, cell: Cell) -> Cell:
        """The cell as built with these errors."""
        offsets = dict(self)
        if not any(offsets.values()):
            return cell
        # With tolerances of 1 mm and 100%, an offset in units of its tolerance is the error itself.
        whole_value = Spread(amount=1, relative=True)
        unit_tolerances = Tolerances.model_construct(etch=1.0, eps_r=whole_value, thickness=whole_value)
        return unit_tolerances.varied(cell, offsets)


def _etched(sheet: Sheet, cell: Cell, distance: float) -> Sheet:
    """The sheet with ``distance`` taken off every edge. No trace may vanish, and no gap may close."""
    limit = min(narrowest(sheet.metal, cell.period)) / 2
    if abs(distance) >= limit:
        raise InputError(f"etch: got {abs(distance):g} mm, wanted below {limit:g}, half the narrowest trace or gap")
    parts = etched_parts(sheet, cell, distance)
    metal = etch(sheet.metal, cell.period, distance)
    as_built = replace(sheet, metal=metal, pattern="polygons", params={}, placement="", lumped=parts)
    with within(f"etch: with {distance:g} mm off each edge"):
        find_bridges(as_built, cell)  # raises if a lumped part has lost a terminal
    return as_built


def _shifted(sheet: Sheet, cell: Cell, shift: tuple[float, float]) -> Sheet:
    """The sheet with its metal and its lumped parts moved by ``shift``, which is (x, y)."""
    if not any(shift):
        return sheet
    parts = tuple(_shifted_part(part, shift) for part in sheet.lumped)
    metal = wrap(translate(sheet.metal, *shift), cell.period)
    return replace(sheet, metal=metal, pattern="polygons", params={}, placement="", lumped=parts)


def _shifted_part(part: Part, shift: tuple[float, float]) -> Part:
    x, y = shift
    rect = np.add(part.rect, (x, x, y, y)).round(_LENGTH_DECIMALS)
    return replace(part, rect=tuple(rect.tolist()))
