"""The keys of a lumped part in a file, and the parts that they describe. docs/vias-and-parts.md explains each."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator
from shapely import MultiPolygon

from unitcells.cell import Cell, Circuit, Part
from unitcells.components.circuit_entries import BranchesEntry, circuit_document
from unitcells.components.loading import Position, outermost_trace, trace_at, with_cuts
from unitcells.components.packages import PACKAGES, body, package_name
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import choice, listed, pair
from unitcells.shapes.drawing import LARGEST_SIZE, SMALLEST_SIZE
from unitcells.shapes.geometry import GRID_DECIMALS

COORDINATE = units.length(-LARGEST_SIZE, LARGEST_SIZE)
"""The x or y of a part or a via."""

_MAX_PARTS = 32
"""The most on one sheet. Each is driven by a pulse of its own, and so adds to the cost of a solve."""

_LONGEST_PART_NUMBER = 100
_GAP = units.length(SMALLEST_SIZE, LARGEST_SIZE)
_SWITCH_WORDS = {"true": True, "yes": True, "false": False, "no": False}

_DIRECTIONS = ("+x", "+y", "-x", "-y")
"""In the order in which quarter turns, anticlockwise, take one to the next."""


def _rect(value: Any) -> tuple[float, ...]:
    rect = tuple(round(COORDINATE(item), GRID_DECIMALS) for item in listed(value))
    if len(rect) != 4 or min(rect[1] - rect[0], rect[3] - rect[2]) < SMALLEST_SIZE:
        raise InputError(f"got {value}, wanted [x0, x1, y0, y1] with x0 < x1 and y0 < y1")
    return rect


def _cut(value: Any) -> bool | float:
    word = str(value).strip().lower()
    return _SWITCH_WORDS[word] if word in _SWITCH_WORDS else _GAP(value)


def _count(value: Any) -> int:
    count = units.parse(value, {})
    if count not in (1, 2, 4):
        raise InputError(f"got {value}, wanted 1, 2 or 4, since a part lies along x or y")
    return int(count)


def _part_number(value: Any) -> str:
    text = " ".join(str(value).split())
    if isinstance(value, dict | list) or len(text) > _LONGEST_PART_NUMBER:
        raise InputError(f"got {text}, wanted text of at most {_LONGEST_PART_NUMBER} characters")
    return text


class PartEntry(BranchesEntry):
    """The keys of a lumped part, which may stand for ``count`` of them."""

    rect: Annotated[tuple[float, float, float, float], BeforeValidator(_rect)] | None = None
    at: Annotated[tuple[float, float], pair(COORDINATE)] | None = None
    along: Annotated[str, choice("x", "y")] | None = None
    package: Annotated[str, BeforeValidator(package_name)] = ""
    cut: Annotated[bool | float, BeforeValidator(_cut)] = False
    count: Annotated[int, BeforeValidator(_count)] = 1
    cathode: Annotated[str, choice(*_DIRECTIONS)] = ""
    part_number: Annotated[str, BeforeValidator(_part_number)] = ""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.series is None) == (self.parallel is None):
            raise InputError("wanted either `series` or `parallel`, such as `series: {R: 3, C: 0.4 pF}`")
        if self.rect and self.at:
            raise InputError("got both `rect` and `at`, wanted one of them")
        if not self.rect and not self.package and isinstance(self.cut, bool):
            raise InputError("rect: is missing; wanted that, a `package`, or the length of a `cut`, to give its size")
        if not self.cut and not (self.rect or self.at):
            raise InputError("at: is missing; wanted the part's centre, or `cut: true` to put it on the pattern")
        if not self.cut and not self.along:
            raise InputError("along: is missing, and is required")
        return self

    def parts(self, metal: MultiPolygon, cell: Cell, pattern_centre: Position, folder: Path) -> list[Part]:
        """On a sheet with this ``metal``, as it is before any cut. Files are looked for in ``folder``."""
        (circuit,) = self.branches(folder)
        first = self._first_part(circuit, metal, cell, pattern_centre)
        quarters = range(0, 4, 4 // self.count)
        return [_rotated(first, turns, pattern_centre) for turns in quarters]

    def _first_part(self, circuit: Circuit, metal: MultiPolygon, cell: Cell, pattern_centre: Position) -> Part:
        if self.rect:
            centre = (self.rect[0] + self.rect[1]) / 2, (self.rect[2] + self.rect[3]) / 2
        else:
            centre = self.at or outermost_trace(metal, cell, pattern_centre)

        stated = "xy".index(self.along) if self.along else None
        along, trace_width = trace_at(metal, cell, centre, stated) if self.cut else (stated or 0, 0.0)
        if self.cathode and self.cathode[1] != "xy"[along]:
            raise InputError(f"cathode: got {self.cathode}, but the part lies along {'xy'[along]}")

        if self.package:
            package = PACKAGES[self.package]
            rect, usual_gap = body(centre, along, package.length, package.width), package.gap
        else:
            rect = self.rect or body(centre, along, self.cut, trace_width)
            usual_gap = rect[2 * along + 1] - rect[2 * along]
        cut = usual_gap if self.cut is True else float(self.cut)
        return Part(rect, along, circuit, self.package, cut, self.cathode, self.part_number)


PartEntries = Annotated[list[PartEntry], BeforeValidator(listed), Field(max_length=_MAX_PARTS)]


def loaded(
    metal: MultiPolygon, entries: Sequence[PartEntry], cell: Cell, pattern_centre: Position, folder: Path
) -> tuple[MultiPolygon, tuple[Part, ...]]:
    """A sheet's metal with the gaps that its parts cut, and those parts."""
    parts: list[Part] = []
    cut_metal = metal
    for number, entry in enumerate(entries, 1):
        with within(f"lumped[{number}]"):
            own = [replace(part, entry=number) for part in entry.parts(metal, cell, pattern_centre, folder)]
            cut_metal = with_cuts(cut_metal, own, cell)
        parts += own
    if len(parts) > _MAX_PARTS:
        raise InputError(f"lumped: got {len(parts)} parts, wanted at most {_MAX_PARTS}")
    return cut_metal, tuple(parts)


def _rotated(part: Part, quarter_turns: int, about: Position) -> Part:
    """Anticlockwise."""
    if not quarter_turns:
        return part
    offset = (complex(*part.centre) - complex(*about)) * 1j**quarter_turns
    along = (part.along + quarter_turns) % 2
    rect = body((about[0] + offset.real, about[1] + offset.imag), along, *part.size)
    cathode = _DIRECTIONS[(_DIRECTIONS.index(part.cathode) + quarter_turns) % 4] if part.cathode else ""
    return replace(part, rect=rect, along=along, cathode=cathode)


def part_document(part: Part) -> dict[str, Any]:
    """The keys that affect the solution, for a sheet whose metal has been cut already."""
    place = {"rect": [float(value) for value in part.rect], "along": "xy"[part.along]}
    return place | circuit_document(part.circuit)


def labelled_part_document(part: Part, is_uncut: bool) -> dict[str, Any]:
    """With the keys for assembly too, and with its cut if the sheet is written as its pattern, which ``is_uncut``."""
    labels = {"package": part.package, "cathode": part.cathode, "part_number": part.part_number}
    labels_and_cut = labels | {"cut": float(part.cut) if is_uncut else 0.0}
    return part_document(part) | {key: value for key, value in labels_and_cut.items() if value}
