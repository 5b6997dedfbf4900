"""The layers of a board in words: for figures and reports, and as the note that goes to the board house."""

import math
import textwrap
from collections import Counter
from dataclasses import replace

from unitcells.cell import Cell, Dielectric, Ground, Layer, Sheet, Via
from unitcells.components.parts import described
from unitcells.components.vias import discs, margins
from unitcells.shapes.geometry import Period, narrowest

_GROWTH = {"front": "on the front of its plane", "back": "on the back of its plane", "both": "centred on its plane"}
_USUAL_RING = 0.05
_HOLES = (
    "Each via's diameter is that of the drill, which is the outside of its plated barrel: do not enlarge it to give "
    "a finished hole of that size."
)


def gerber_side(number: int, count: int) -> str:
    """The side in the .FileFunction of copper layer ``number`` of ``count``.

    The Gerber format (section 5.6.3) counts copper alone: L1 is the top layer, whatever covers it.
    """
    if number == 1:
        return "Top"
    return "Bot" if number == count else "Inr"


def stack_rows(cell: Cell) -> list[tuple[str, str]]:
    """A name and a description for each layer, from the front."""
    rows = []
    for number, layer in _numbered(cell):
        if isinstance(layer, Dielectric):
            name = layer.material or "dielectric"
        else:
            name = f"L{number} {layer.pattern if isinstance(layer, Sheet) else 'ground'}"
        rows.append((name, _description(layer, cell.period)))
    return rows


def extra_rows(cell: Cell) -> list[tuple[str, str]]:
    """The same for what is no layer: a triangular lattice, each kind of via, and each kind of lumped part."""
    rows = [("lattice", f"triangular, each row moved by {cell.pitch[0] / 2:g} mm")] if len(cell.copies) > 1 else []
    for via, count in Counter(replace(via, at=(0, 0)) for via in cell.vias).items():
        outer = (via.between[0] == 1) + (via.between[1] == _metal_count(cell))
        text = f"{count} a cell, {via.diameter:g} mm, {('buried', 'blind', 'through')[outer]}, {_metal(via)}"
        text += f", clearance {via.clearance:g} mm" if via.clearance else ""
        rows.append((f"via L{via.between[0]}-L{via.between[1]}", text))
    for number, (_, sheet) in enumerate(cell.sheets, 1):
        counts = Counter(part.circuit for part in sheet.lumped)
        rows += [(f"part on L{number}", f"{count} a cell, {described(circuit)}") for circuit, count in counts.items()]
    return rows


def stackup_note(cell: Cell, size: tuple[float, float], cells: tuple[int, int]) -> str:
    """What to order, for a panel of ``size`` in mm. It holds nothing that a written cell file does not keep."""
    remarks = [
        *_faces(cell),
        f"The dielectrics total {cell.height:g} mm.",
        "All artwork is seen from the front and shows finished copper, with no etch compensation.",
        "No solder mask, legend, surface plating or thieving: the design was solved without them.",
        _HOLES if cell.vias else "There are no holes.",
    ]
    layout = f"{cells[0]} x {cells[1]} cells of {cell.pitch[0]:g} x {cell.pitch[1]:g} mm"
    lines = [
        f"Panel of {size[0]:g} x {size[1]:g} mm, {layout if cell.has_period else 'with no pattern'}",
        "",
        "Layers, from the front (the top, in the Gerber files):",
        *(f"  {_order_line(cell, number, layer)}" for number, layer in _numbered(cell)),
        *(f"{name[0].upper()}{name[1:]}: {text}" for name, text in extra_rows(cell)),
        "",
        *(textwrap.fill(remark, 120, subsequent_indent="  ") for remark in remarks),
    ]
    if unsettled := _unsettled(cell):
        lines += ["", "To settle before ordering:", *(f"  {question}" for question in unsettled)]
    return "\n".join(lines) + "\n"


def _numbered(cell: Cell) -> list[tuple[int, Layer]]:
    """Each layer, with the number of metal layers up to and including it."""
    numbered, number = [], 0
    for layer in cell.stack:
        if not isinstance(layer, Dielectric):
            number += 1
        numbered.append((number, layer))
    return numbered


def _metal_count(cell: Cell) -> int:
    return sum(not isinstance(layer, Dielectric) for layer in cell.stack)


def _order_line(cell: Cell, number: int, layer: Layer) -> str:
    text = _description(layer, cell.period)
    if isinstance(layer, Dielectric):
        role = " (bondply)" if layer.bondply else ""
        return f"{layer.material or 'dielectric'}{role}: {text}"
    if isinstance(layer, Ground):
        foil = f"{layer.foil * 1e3:g} um" if layer.foil else "any foil weight"
        text = f"solid ground plane, {foil}, {text}"
    return f"L{number} ({gerber_side(number, _metal_count(cell))}) {layer.material or 'metal'}: {text}"


def _description(layer: Layer, period: Period) -> str:
    if isinstance(layer, Dielectric):
        normal = f", eps_z {layer.eps_z:g}" if layer.eps_z else ""
        return f"{layer.thickness:g} mm, eps_r {layer.eps_r:g}{normal}, tan_delta {layer.tan_delta:g}"
    if isinstance(layer, Ground):
        return _metal(layer)
    words = [_metal(layer)]
    if layer.resistance is not None:
        words = [f"resistive film, {layer.resistance:g} ohm/sq"]
    elif layer.thickness:
        words.insert(0, f"{layer.thickness * 1e3:g} um {_GROWTH[layer.grows]}")
    else:
        words.insert(0, "flat")
    for what, size in zip(("trace", "gap"), narrowest(layer.metal, period), strict=True):
        if math.isfinite(size):
            words.append(f"least {what} {size:.4g} mm")
    return ", ".join(words)


def _metal(of: Sheet | Ground | Via) -> str:
    text = "perfect conductor" if math.isinf(of.conductivity) else f"{of.conductivity:g} S/m"
    return f"{text}, rms roughness {of.roughness * 1e3:g} um" if of.roughness else text


def _faces(cell: Cell) -> list[str]:
    """What is on each outer face. The Gerber attributes cannot say that a dielectric covers the outer copper."""
    count = _metal_count(cell)
    if not count:
        return ["The board has no copper: etch any cladding off both faces."]
    depths = [depth for depth, _ in cell.sheets]
    if cell.ground:
        depths.append(cell.height)
    remarks = [f"Copper layers: {count}."]
    for face, number, cover in (("front", 1, depths[0]), ("back", count, cell.height - depths[-1])):
        if cover < 1e-9:
            remarks.append(f"The {face} face carries L{number}.")
        else:
            remarks.append(
                f"The {face} face is bare, with no copper: etch off any cladding. L{number} lies {cover:g} mm below "
                f"it. Keep this order, although the Gerber format calls that layer {gerber_side(number, count)}."
            )
    return remarks


def _unsettled(cell: Cell) -> list[str]:
    """What a board house would have to ask."""
    questions = []
    for position, (number, layer) in enumerate(_numbered(cell), 1):
        if isinstance(layer, Dielectric) and not layer.material:
            questions.append(f"Layer {position} of the list has no name: choose a material with its values.")
        if isinstance(layer, Sheet) and layer.resistance is None and not layer.thickness:
            questions.append(f"L{number} was solved with no thickness: choose a foil, and solve again with it.")
        if isinstance(layer, Sheet) and layer.lumped and 1 < position < len(cell.stack):
            questions.append(f"L{number} has lumped parts but lies inside the board: they must be embedded.")
    for via in cell.vias:
        if margins(cell, via)[0] < _USUAL_RING or not _lands(via, cell):
            questions.append(
                f"The via at ({via.at[0]:g}, {via.at[1]:g}) has under {_USUAL_RING:g} mm of copper round an end: draw "
                "a pad and solve again, or ask for a landless via."
            )
    return questions


def _lands(via: Via, cell: Cell) -> bool:
    ends = [sheet for number, (_, sheet) in enumerate(cell.sheets, 1) if number in via.between]
    return all(sheet.metal.intersects(discs([via], cell)) for sheet in ends)
