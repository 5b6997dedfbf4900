"""What an assembly house needs: the list of parts, a bill of materials, a placement file, and where the paste goes.

Positions and rotations are as seen from the front, for both sides of the board. A rotation is anticlockwise. At 0° the
part lies along x with its first terminal, which for a diode is the cathode, towards -x.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from shapely import Polygon
from shapely.affinity import translate

from unitcells.board.panel import Panel
from unitcells.board.states import by_state, circuits_of, varies
from unitcells.cell import Circuit, Part, Side
from unitcells.components.bridges import find_bridges
from unitcells.components.circuit import ELEMENTS, OPEN, SHORT, number_or_word
from unitcells.components.packages import PACKAGES, lands
from unitcells.components.parts import described
from unitcells.files.csv_text import csv_text

_DECIMALS = 6

_DESIGNATORS_PER_ROW = 200
"""Of the bill of materials. Many more would not fit into a spreadsheet's cell."""

_SIDES = {"front": "top", "back": "bottom", None: "inner"}
_ROTATIONS = {"-x": 0, "-y": 90, "+x": 180, "+y": 270}
"""In degrees, by the end at which the cathode lies."""


@dataclass(frozen=True)
class Placement:
    """One part on the panel, on the metal layer ``layer``."""

    designator: str
    part: Part
    layer: int
    side: str
    x: float
    y: float
    circuits: Mapping[str, Circuit]
    """Its circuit in each state."""
    value: str
    """The same in words."""

    @property
    def is_embedded(self) -> bool:
        return self.side == _SIDES[None]

    @property
    def rotation(self) -> int:
        return _ROTATIONS[self.part.cathode or ("-x", "-y")[self.part.along]]


def placements(panel: Panel) -> list[Placement]:
    construction, placed = panel.construction, list[Placement]()
    for copies in panel.parts:
        states = panel.kinds[copies.kind]
        index = next(iter(states.values())).sheets[copies.sheet][1].lumped.index(copies.part)
        circuits = circuits_of(states, copies.sheet, index)
        value = by_state(circuits, described)
        layer, letter = copies.sheet + 1, _letter(copies.part, is_switched=varies(circuits))
        side = _SIDES[construction.face_of(layer)]
        for x, y in copies.positions.round(_DECIMALS).tolist():
            placed.append(Placement(f"{letter}{len(placed) + 1}", copies.part, layer, side, x, y, circuits, value))
    return placed


def parts_list(placed: Sequence[Placement]) -> str:
    """Everything that is known of each part."""
    return csv_text(
        {
            "designator": [placement.designator for placement in placed],
            "value": [placement.value for placement in placed],
            "x_mm": [placement.x for placement in placed],
            "y_mm": [placement.y for placement in placed],
            "rotation_deg": [placement.rotation for placement in placed],
            "side": [placement.side for placement in placed],
            "layer": [f"L{placement.layer}" for placement in placed],
            "length_mm": [round(placement.part.size[0], _DECIMALS) for placement in placed],
            "width_mm": [round(placement.part.size[1], _DECIMALS) for placement in placed],
            **_circuit_columns(placed),
        }
    )


def _circuit_columns(placed: Sequence[Placement]) -> dict[str, list[Any]]:
    """If any part changes between the states, there is a set of columns for each state, such as ``c_pf_off``."""
    states = list(placed[0].circuits)
    is_switched = any(varies(placement.circuits) for placement in placed)
    endings = {state: f"_{state}" for state in states} if is_switched else {states[0]: ""}
    columns: dict[str, list[Any]] = {}
    for state, ending in endings.items():
        circuits = [placement.circuits[state] for placement in placed]
        columns[f"circuit{ending}"] = [_connection(circuit) for circuit in circuits]
        columns[f"r_ohm{ending}"] = [_listed_value(circuit, "resistance") for circuit in circuits]
        columns[f"l_nh{ending}"] = [_listed_value(circuit, "inductance") for circuit in circuits]
        columns[f"c_pf{ending}"] = [_listed_value(circuit, "capacitance") for circuit in circuits]
    return columns


def _connection(circuit: Circuit) -> str:
    if circuit.branches:
        return "network"
    return "series" if circuit.in_series else "parallel"


def _listed_value(circuit: Circuit, kind: str) -> float | str | None:
    """A network has none, since a few of its values would pass for the whole circuit."""
    value = circuit.elements.get(kind)
    if value is None or circuit.branches:
        return None
    return number_or_word(kind, value)


def placement_file(outer: Sequence[Placement]) -> str:
    """The centroid file of a pick-and-place machine, for the parts that are not embedded."""
    return csv_text(
        {
            "Designator": [placement.designator for placement in outer],
            "Mid X": [f"{placement.x:.4f}mm" for placement in outer],
            "Mid Y": [f"{placement.y:.4f}mm" for placement in outer],
            "Layer": [placement.side.capitalize() for placement in outer],
            "Rotation": [placement.rotation for placement in outer],
        }
    )


def bill_of_materials(placed: Sequence[Placement]) -> str:
    """A row for each kind of part, or several if there are very many of it."""
    kinds: dict[tuple[str, str, str], list[str]] = {}
    for placement in placed:
        kind = placement.value, _footprint(placement.part), placement.part.part_number
        kinds.setdefault(kind, []).append(placement.designator)
    rows = [(kind, batch) for kind, designators in kinds.items() for batch in _batches(designators)]
    return csv_text(
        {
            "Comment": [value for (value, _, _), _ in rows],
            "Designator": [",".join(batch) for _, batch in rows],
            "Footprint": [footprint for (_, footprint, _), _ in rows],
            "Quantity": [len(batch) for _, batch in rows],
            "Manufacturer Part Number": [number for (_, _, number), _ in rows],
        }
    )


def solder_lands(panel: Panel, face: Side) -> list[Polygon]:
    """The copper on one face to which parts are soldered. Nothing is soldered to a resistive film."""
    construction = panel.construction
    shapes = []
    for placed in panel.parts:
        layer = placed.sheet + 1
        if layer != construction.outer_metal(face) or layer in construction.films:
            continue
        cell = next(iter(panel.kinds[placed.kind].values()))
        sheet = cell.sheets[placed.sheet][1]
        bridge = find_bridges(sheet, cell)[sheet.lumped.index(placed.part)]
        for land in lands(placed.part, bridge, sheet, cell):
            shapes += [translate(land, *shift) for shift in placed.positions - placed.part.centre]
    return shapes


def _batches(designators: list[str]) -> Iterator[list[str]]:
    for start in range(0, len(designators), _DESIGNATORS_PER_ROW):
        yield designators[start : start + _DESIGNATORS_PER_ROW]


def _footprint(part: Part) -> str:
    length, width = part.size
    return part.package or f"{length:.3g} x {width:.3g} mm"


def is_diode(part: Part) -> bool:
    return bool(part.cathode) or bool(part.package and PACKAGES[part.package].is_diode)


def needs_part_number(part: Part) -> bool:
    """Whether it is anything but a plain resistor, inductor or capacitor."""
    return _letter(part) in "DZ"


def _letter(part: Part, is_switched: bool = False) -> str:
    """Of its designator: D for a diode; R, L or C for a fixed circuit of one element; and Z for any other."""
    if is_diode(part):
        return "D"
    kinds = _effective_elements(part.circuit)
    if is_switched or part.circuit.branches or len(kinds) != 1 or math.isinf(part.circuit.elements[kinds[0]]):
        return "Z"
    return ELEMENTS[kinds[0]]


def _effective_elements(circuit: Circuit) -> list[str]:
    """The kinds of those that have an effect, or else of all that are given."""
    idle = SHORT if circuit.in_series else OPEN
    return [kind for kind, value in circuit.elements.items() if value != idle[kind]] or list(circuit.elements)
