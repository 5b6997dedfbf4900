"""Whether lumped parts fit the metal that they bridge, and where they lie once it has been etched."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from unitcells.cell import Cell, Circuit, Part, Sheet
from unitcells.components.bridges import bodies_meeting, find_bridges
from unitcells.components.circuit import number_or_word
from unitcells.components.packages import check_pads
from unitcells.components.sampled import SampledBranch
from unitcells.errors import InputError, within
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID_DECIMALS, rectangle
from unitcells.shapes.lattice import HAIRLINE, is_thin

_WHOLE_AREA = 0.999
"""A body that keeps this share of its area when it is wrapped into the cell has lost the rest only to rounding."""

_UNITS = {"resistance": "ohm", "inductance": "nH", "capacitance": "pF"}

_OUTWARD = (-1, 1, -1, 1)
"""The direction out of a body at each entry of its ``rect``, [x0, x1, y0, y1]."""


def described(circuit: Circuit | SampledBranch) -> str:
    """The circuit in a few words, such as ``2 ohm + (50 ohm || 2 nH)``: + joins in series, and || in parallel."""
    if isinstance(circuit, SampledBranch):
        return circuit.title
    members = [_described_element(kind, value) for kind, value in circuit.elements.items()]
    for branch in circuit.branches:
        needs_brackets = _member_count(branch) > 1 and _member_count(circuit) > 1
        members.append(f"({described(branch)})" if needs_brackets else described(branch))
    separator = " + " if circuit.in_series else " || "
    return separator.join(members) or "open"


def _described_element(kind: str, value: float) -> str:
    written = number_or_word(kind, value)
    if isinstance(written, str):
        return written
    return f"{float(f'{written:.4g}'):g} {_UNITS[kind]}"  # 20000, and not 2e+04


def _member_count(circuit: Circuit | SampledBranch) -> int:
    """A circuit that is only one branch counts as that branch."""
    if isinstance(circuit, SampledBranch):
        return 1
    if not circuit.elements and len(circuit.branches) == 1:
        return _member_count(circuit.branches[0])
    return len(circuit.elements) + len(circuit.branches)


def footprint(parts: Sequence[Part], cell: Cell) -> shapely.MultiPolygon:
    """The area that the bodies of these parts and their copies cover in the cell."""
    if not parts:
        return shapely.MultiPolygon()
    bodies = [rectangle(part.rect) for part in parts]
    return geometry.repeated(shapely.union_all(bodies), cell.period, cell.copies)


def check_parts(sheet: Sheet, cell: Cell) -> None:
    """Refuse a part that has no room for its body, or that does not lie across one gap between two terminals."""
    for index, part in enumerate(sheet.lumped):
        with within(f"lumped[{part.entry or index + 1}]"):
            _check_room(part, sheet.lumped[:index], cell)
    for index, (part, bridge) in enumerate(zip(sheet.lumped, find_bridges(sheet, cell), strict=True)):
        if part.package:
            with within(f"lumped[{part.entry or index + 1}]"):
                check_pads(part, bridge, sheet, cell)


def _check_room(part: Part, earlier: Sequence[Part], cell: Cell) -> None:
    if _overlaps_own_copy(part, cell):
        raise InputError(f"rect: got {list(part.rect)}, which overlaps its own copy in the next cell")
    if not is_thin(footprint([part], cell).intersection(footprint(earlier, cell))):
        raise InputError(f"rect: got {list(part.rect)}, which overlaps an earlier part")


def _overlaps_own_copy(part: Part, cell: Cell) -> bool:
    x0, x1, y0, y1 = part.rect
    width, height = x1 - x0, y1 - y0
    if width > 2 * cell.period[0] or height > 2 * cell.period[1]:
        return True  # Wrapping a huge body, only to learn this, would be slow.
    return footprint([part], cell).area < _WHOLE_AREA * width * height * len(cell.copies)


def etched_parts(sheet: Sheet, cell: Cell, distance: float) -> tuple[Part, ...]:
    """The parts of a sheet once ``distance`` has been etched from each edge of its metal.

    A part is soldered on, so it still reaches the metal: an end that is flush with its pad follows the pad, and so
    does a side. An edge that overhangs stays as drawn, and so does one that lies against another part.
    """
    parts = []
    for part, bridge in zip(sheet.lumped, find_bridges(sheet, cell), strict=True):
        rect = list(part.rect)
        for edge, outward in enumerate(_OUTWARD):
            # Etching lengthens the gap between the pads, and narrows the pads.
            is_end = edge // 2 == part.along
            growth = distance if is_end else -distance
            overhang = outward * (part.rect[edge] - bridge.rect[edge])
            if overhang > HAIRLINE:
                growth = max(growth - overhang, 0)
            # A neighbour may grow towards this part by as much again.
            room_needed = 2 * max(growth, HAIRLINE)
            if not _has_neighbour(part, edge, room_needed, sheet, cell):
                rect[edge] = round(rect[edge] + outward * growth, GRID_DECIMALS)
        x0, x1, y0, y1 = rect
        # Its rectangle is no longer the package's, and its gap is in the metal already.
        parts.append(replace(part, rect=(x0, x1, y0, y1), package="", cut=0.0))
    return tuple(parts)


def _has_neighbour(part: Part, edge: int, reach: float, sheet: Sheet, cell: Cell) -> bool:
    """Whether a body lies within ``reach`` of one ``edge`` of the part, numbered as in its ``rect``."""
    outward = _OUTWARD[edge]
    opposite_edge = edge - outward
    margin = list(part.rect)
    margin[opposite_edge] = part.rect[edge]
    margin[edge] = part.rect[edge] + outward * reach
    return any(bodies_meeting(rectangle(margin), sheet.lumped, cell))
