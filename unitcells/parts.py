"""Lumped parts: their keys, and whether they fit the metal that they bridge."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import shapely
from pydantic import BeforeValidator, Field, model_validator

from unitcells import geometry
from unitcells.cell import Cell, Circuit, Part, Sheet
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Model, choice, listed
from unitcells.lattice import HAIRLINE, is_thin

MAX_PARTS = 32
_COORDINATE = units.length(-1000, 1000)


def _rect(value: Any) -> tuple[float, ...]:
    rect = tuple(round(_COORDINATE(item), 7) for item in listed(value))
    if len(rect) != 4 or min(rect[1] - rect[0], rect[3] - rect[2]) < 0.002:
        raise InputError(f"got {value}, wanted [x0, x1, y0, y1] with x0 < x1 and y0 < y1")
    return rect


class CircuitEntry(Model):
    R: Annotated[float, BeforeValidator(units.OHMS)] | None = None
    L: Annotated[float, BeforeValidator(units.INDUCTANCE)] | None = None
    C: Annotated[float, BeforeValidator(units.CAPACITANCE)] | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if (self.R, self.L, self.C) == (None, None, None):
            raise InputError("got no element, wanted at least one of R, L and C")
        return self


class PartEntry(Model):
    rect: Annotated[tuple[float, float, float, float], BeforeValidator(_rect)]
    along: Annotated[str, choice("x", "y")]
    series: CircuitEntry | None = None
    parallel: CircuitEntry | None = None

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if (self.series is None) == (self.parallel is None):
            raise InputError("wanted either `series` or `parallel`, such as `series: {R: 3, C: 0.4 pF}`")
        return self

    def part(self) -> Part:
        given = self.series or self.parallel
        assert given
        return Part(self.rect, "xy".index(self.along), Circuit(given.R, given.L, given.C, self.series is not None))


PartEntries = Annotated[list[PartEntry], BeforeValidator(listed), Field(max_length=MAX_PARTS)]


def part_document(part: Part) -> dict[str, Any]:
    circuit = part.circuit
    values = {"R": circuit.resistance, "L": circuit.inductance, "C": circuit.capacitance}
    return {
        "rect": [float(value) for value in part.rect],
        "along": "xy"[part.along],
        "series" if circuit.in_series else "parallel": {k: float(v) for k, v in values.items() if v is not None},
    }


def described(circuit: Circuit) -> str:
    values = zip((circuit.resistance, circuit.inductance, circuit.capacitance), ("ohm", "nH", "pF"), strict=True)
    return (" + " if circuit.in_series else " || ").join(f"{v:.4g} {unit}" for v, unit in values if v is not None)


def footprint(parts: Sequence[Part], cell: Cell) -> shapely.MultiPolygon:
    """Of these parts and their copies, in the cell."""
    boxes = [shapely.box(x0, y0, x1, y1) for x0, x1, y0, y1 in (part.rect for part in parts)]
    return geometry.repeated(shapely.union_all(boxes), cell.period, cell.copies) if parts else shapely.MultiPolygon()


def check_parts(sheet: Sheet, cell: Cell) -> None:
    """Each lies in a gap of its own, and meets metal or another part at both ends."""
    for n, part in enumerate(sheet.lumped):
        with within(f"lumped[{n + 1}]"):
            _check_part(part, sheet.lumped[:n], sheet, cell)


def _check_part(part: Part, earlier: Sequence[Part], sheet: Sheet, cell: Cell) -> None:
    x0, x1, y0, y1 = part.rect
    own = footprint([part], cell)
    if own.area < 0.999 * (x1 - x0) * (y1 - y0) * len(cell.copies):
        raise InputError(f"rect: got {list(part.rect)}, which overlaps its own copy in the next cell")
    if not is_thin(own.intersection(footprint(earlier, cell))):
        raise InputError(f"rect: got {list(part.rect)}, which overlaps an earlier part")
    if own.intersection(sheet.metal).area > 0.999 * own.area:
        raise InputError(f"rect: got {list(part.rect)}, which the metal covers and so shorts; wanted a gap")
    conductors = sheet.metal.union(footprint(sheet.lumped, cell))
    for end, outward in zip(part.rect[2 * part.along :], (-1, 1), strict=False):
        beyond = end + outward * HAIRLINE / 100, end + outward * HAIRLINE / 10
        box = (
            shapely.box(x0, min(beyond), x1, max(beyond))
            if part.along
            else shapely.box(min(beyond), y0, max(beyond), y1)
        )
        if geometry.wrap(box, cell.period).intersection(conductors).area < 0.01 * box.area:
            axis = "xy"[part.along]
            raise InputError(
                f"rect: its end at {axis} = {end:g} meets no metal, so no current could flow along {axis}; "
                "`rotate` and `shift` do not move parts"
            )
