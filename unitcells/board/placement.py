"""The list of a panel's lumped parts, and where each goes."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import shapely

from unitcells.board.panel import places
from unitcells.cell import Cell, Part
from unitcells.components.parts import described
from unitcells.files.text import write_text

_COLUMNS = (
    *("designator", "value", "x_mm", "y_mm", "rotation_deg", "side", "layer", "length_mm", "width_mm"),
    *("circuit", "r_ohm", "l_nh", "c_pf"),
)


@dataclass(frozen=True)
class PlacedPart:
    part: Part
    layer: int
    side: str
    x: float
    y: float

    @property
    def outline(self) -> shapely.Polygon:
        dx, dy = _halves(self.part)
        return shapely.box(self.x - dx, self.y - dy, self.x + dx, self.y + dy)


def placed_parts(cell: Cell, size: tuple[float, float]) -> list[PlacedPart]:
    placed = []
    for number, (depth, sheet) in enumerate(cell.sheets, 1):
        side = "top" if depth == 0 else "bottom" if depth == cell.height else "inner"
        for part in sheet.lumped:
            centre = sum(part.rect[:2]) / 2, sum(part.rect[2:]) / 2
            placed += [
                PlacedPart(part, number, side, x, y) for x, y in places(centre, _halves(part), cell, size).tolist()
            ]
    return placed


def write_placement(path: Path, parts: list[PlacedPart]) -> None:
    """A rotation of 0 has the part's terminals along x."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_COLUMNS)
    for n, placed in enumerate(parts, 1):
        circuit, along = placed.part.circuit, placed.part.along
        values = circuit.resistance, circuit.inductance, circuit.capacitance
        given = {letter: value for letter, value in zip("RLC", values, strict=True) if value is not None}
        idle_at_zero = "RL" if circuit.in_series else "C"
        letters = [letter for letter, value in given.items() if value or letter not in idle_at_zero] or list(given)
        sizes = [round(2 * _halves(placed.part)[a], 6) for a in (along, 1 - along)]
        name, where = f"{letters[0] if len(letters) == 1 else 'Z'}{n}", (placed.x, placed.y, 90 * along, placed.side)
        kind = "series" if circuit.in_series else "parallel"
        table.writerow([name, described(circuit), *where, f"L{placed.layer}", *sizes, kind, *values])
    write_text(path, text.getvalue())


def _halves(part: Part) -> tuple[float, float]:
    x0, x1, y0, y1 = part.rect
    return (x1 - x0) / 2, (y1 - y0) / 2
