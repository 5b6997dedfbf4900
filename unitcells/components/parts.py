"""Lumped parts: their keys, and whether they fit the metal that they bridge."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

import shapely
from pydantic import BeforeValidator, Field, model_validator

from unitcells.cell import Cell, Circuit, Part, Sheet
from unitcells.components.bridges import bodies_meeting, find_bridges
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Schema, choice, listed
from unitcells.shapes import geometry
from unitcells.shapes.lattice import HAIRLINE, is_thin

MAX_PARTS = 32
_COORDINATE = units.length(-1000, 1000)


def _rect(value: Any) -> tuple[float, ...]:
    rect = tuple(round(_COORDINATE(item), 7) for item in listed(value))
    if len(rect) != 4 or min(rect[1] - rect[0], rect[3] - rect[2]) < 0.002:
        raise InputError(f"got {value}, wanted [x0, x1, y0, y1] with x0 < x1 and y0 < y1")
    return rect


class CircuitEntry(Schema):
    R: Annotated[float, BeforeValidator(units.OHMS)] | None = None
    L: Annotated[float, BeforeValidator(units.INDUCTANCE)] | None = None
    C: Annotated[float, BeforeValidator(units.CAPACITANCE)] | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if (self.R, self.L, self.C) == (None, None, None):
            raise InputError("got no element, wanted at least one of R, L and C")
        return self


class PartEntry(Schema):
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
    """Of the bodies of these parts and their copies, in the cell."""
    boxes = [shapely.box(x0, y0, x1, y1) for x0, x1, y0, y1 in (part.rect for part in parts)]
    return geometry.repeated(shapely.union_all(boxes), cell.period, cell.copies) if parts else shapely.MultiPolygon()


def check_parts(sheet: Sheet, cell: Cell) -> None:
    """Each has room for its body, and lies across one gap between two terminals."""
    for n, part in enumerate(sheet.lumped):
        with within(f"lumped[{n + 1}]"):
            _check_room(part, sheet.lumped[:n], cell)
    find_bridges(sheet, cell)


def _check_room(part: Part, earlier: Sequence[Part], cell: Cell) -> None:
    x0, x1, y0, y1 = part.rect
    is_oversized = x1 - x0 > 2 * cell.period[0] or y1 - y0 > 2 * cell.period[1]
    if is_oversized or footprint([part], cell).area < 0.999 * (x1 - x0) * (y1 - y0) * len(cell.copies):
        raise InputError(f"rect: got {list(part.rect)}, which overlaps its own copy in the next cell")
    if not is_thin(footprint([part], cell).intersection(footprint(earlier, cell))):
        raise InputError(f"rect: got {list(part.rect)}, which overlaps an earlier part")


def etched_parts(sheet: Sheet, cell: Cell, distance: float) -> tuple[Part, ...]:
    """The parts of a sheet once ``distance`` has been etched from each edge of its metal.

    A part is soldered on, so it still reaches the metal: an end that is flush with its pad follows the pad, and so
    does a side. An edge that overhangs stays as drawn, and so does one that lies against another part.
    """
    parts = []
    for part, bridge in zip(sheet.lumped, find_bridges(sheet, cell), strict=True):
        rect = list(part.rect)
        for edge, outward in enumerate((-1, 1, -1, 1)):
            is_end = edge // 2 == part.along
            overhang = outward * (part.rect[edge] - bridge.rect[edge])
            growth = distance if is_end else -distance
            if overhang > HAIRLINE:
                growth = max(growth - overhang, 0)
            if not _has_neighbour(part, edge, 2 * max(growth, HAIRLINE), sheet, cell):
                rect[edge] = round(rect[edge] + outward * growth, 7)
        parts.append(replace(part, rect=(rect[0], rect[1], rect[2], rect[3])))
    return tuple(parts)


def _has_neighbour(part: Part, edge: int, reach: float, sheet: Sheet, cell: Cell) -> bool:
    """Whether a body lies within ``reach`` of one ``edge`` of the part, numbered as in its ``rect``."""
    beyond = list(part.rect)
    beyond[edge ^ 1] = part.rect[edge]
    beyond[edge] += reach if edge % 2 else -reach
    x0, x1, y0, y1 = beyond
    return any(bodies_meeting(shapely.box(x0, y0, x1, y1), sheet.lumped, cell))
