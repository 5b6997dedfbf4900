"""The note that goes to the board house: what the artwork cannot say."""

import textwrap
from collections.abc import Iterator

from unitcells.board.construction import FACES, Construction
from unitcells.board.panel import Panel
from unitcells.board.questions import unsettled_in_kinds
from unitcells.board.stackup import dielectric_description, extra_rows, layer_description, numbered
from unitcells.cell import Dielectric, Ground, Sheet, Via

_LINE_LENGTH = 120


def order_note(panel: Panel) -> str:
    """It holds nothing that a written cell file does not keep."""
    cell, construction = panel.cell, panel.construction
    remarks = [
        *_states(panel),
        *_faces(construction),
        f"The dielectrics total {cell.height:g} mm.",
        "All artwork is seen from the front and shows finished copper, with no etch compensation. Copper ends at least "
        f"{cell.edge_clearance:g} mm from the outline.",
        _coatings(construction),
        *_films(construction),
        *_holes(construction),
        *_assembly(panel),
    ]
    lines = [
        _heading(panel),
        "",
        "Layers, from the front (the top, in the Gerber files):",
        *(f"  {_layer_line(panel, construction, index)}" for index in range(len(cell.stack))),
        *(f"{name[0].upper()}{name[1:]}: {text}" for name, text in _extra_rows(panel)),
        "",
        *(textwrap.fill(remark, _LINE_LENGTH, subsequent_indent="  ") for remark in remarks),
    ]
    if questions := unsettled_in_kinds(panel.kinds):
        lines += ["", "To settle before ordering:", *(f"  {question}" for question in questions)]
    return "\n".join(lines) + "\n"


def _heading(panel: Panel) -> str:
    cell = panel.cell
    size = f"Panel of {panel.size[0]:g} x {panel.size[1]:g} mm" + (", round" if panel.is_round else "")
    if not cell.has_period:
        return f"{size}, with no pattern"
    count = len(panel.sites) if panel.is_round else f"{panel.counts[0]} x {panel.counts[1]}"
    kinds = f", of {len(panel.kinds)} kinds" if panel.other_kinds else ""
    return f"{size}, {count} cells of {cell.pitch[0]:g} x {cell.pitch[1]:g} mm{kinds}"


def _extra_rows(panel: Panel) -> list[tuple[str, str]]:
    """Those of each kind of element, once."""
    return list(dict.fromkeys(row for states in panel.kinds for row in extra_rows(next(iter(states.values())), states)))


def _states(panel: Panel) -> Iterator[str]:
    if len(panel.states) > 1:
        yield f"This one board has the states {', '.join(panel.states)}. A value that changes is listed for each."
    elif state := next(iter(panel.states)):
        yield f"Every cell of this panel is in the state {state}."


def _layer_line(panel: Panel, construction: Construction, index: int) -> str:
    number, layer = numbered(panel.cell)[index]
    if isinstance(layer, Dielectric):
        role = " (bondply)" if layer.bondply else ""
        return f"{layer.material or 'dielectric'}{role}: {dielectric_description(index, panel.states)}"
    text = layer_description(layer, panel.cell, panel.least_sizes(number - 1) if isinstance(layer, Sheet) else None)
    if isinstance(layer, Ground):
        foil = f"{layer.foil * 1e3:g} um" if layer.foil else "any foil weight"
        text = f"solid ground plane, {foil}, {text}"
    if number in construction.films:
        return f"L{number} (film) {layer.material or 'resistive film'}: {text}"
    copper = construction.coppers[number]
    renumbered = f", copper layer {copper.number} in the Gerber files" if copper.number != number else ""
    return f"L{number} ({copper.position}{renumbered}) {layer.material or 'metal'}: {text}"


def _faces(construction: Construction) -> Iterator[str]:
    """What is on each outer face. The Gerber attributes cannot say that a dielectric covers the outer copper."""
    if not construction.metals:
        yield "The board has no copper: etch any cladding off both faces."
        return
    empty = ", of which the top one is empty on purpose" if construction.has_empty_top else ""
    yield f"Copper layers: {construction.copper_count}{empty}."
    for face, nearest in zip(FACES, (1, len(construction.metals)), strict=True):
        if construction.outer_metal(face):
            yield f"The {face} face carries L{nearest}."
            continue
        text = (
            f"The {face} face is bare, with no copper: etch off any cladding. L{nearest} lies "
            f"{construction.cover(face):g} mm below it."
        )
        if nearest in construction.coppers and not construction.face_of(nearest):
            text += f" Keep this order, although the Gerber format calls it {construction.coppers[nearest].position}."
        yield text


def _coatings(construction: Construction) -> str:
    masked = [face for face in FACES if construction.has_mask(face)]
    if not masked:
        return (
            "No solder mask, legend, surface plating or thieving: the design was solved without them. The mask layers "
            "are open all over, and the legends are empty, on purpose."
        )
    return (
        f"Solder mask on the {' and the '.join(masked)} only, as thick as it is listed, and open only at any lands. No "
        "legend, surface plating or thieving: the design was solved without them."
    )


def _films(construction: Construction) -> Iterator[str]:
    for number in construction.films:
        lands = " Its only copper is the lands of the vias." if number in construction.coppers else ""
        yield (
            f"L{number} is a resistive film, and must not be made in copper. Its artwork, Film_L{number} in the "
            "archive, shows where the film stays. Print it in resistive ink, or use a resistor foil and etch all the "
            f"copper off it.{lands}"
        )


def _holes(construction: Construction) -> Iterator[str]:
    vias = construction.cell.vias
    if not vias:
        yield "There are no holes."
        return
    yield "The drill files give finished holes. The outside of each barrel is what was solved:"
    for text in dict.fromkeys(_hole_line(via, construction) for via in vias):
        yield f"  {text}"
    for number, plating in sorted(construction.plated.items()):
        sheet = construction.metals[number]
        if isinstance(sheet, Sheet) and construction.is_thick_enough(number):
            yield (
                f"The {sheet.thickness * 1e3:g} um of L{number} is its finished thickness, plating included: start "
                f"from about {(sheet.thickness - plating) * 1e3:g} um of foil, or plate the holes alone."
            )


def _hole_line(via: Via, construction: Construction) -> str:
    text = (
        f"L{via.between[0]} to L{via.between[1]}, {construction.hole_kind(via)}: drill {via.diameter:g} mm, plate "
        f"{via.plating * 1e3:g} um, finish at {via.finished_hole:g} mm."
    )
    outermost = (1, len(construction.metals))
    covered = [f"L{end}" for end in via.between if end in outermost and not construction.face_of(end)]
    if covered:
        text += f" Drill and plate it before the cover goes on {' and '.join(covered)}, and do not drill that cover."
    return text


def _assembly(panel: Panel) -> Iterator[str]:
    if count := sum(len(placed.positions) for placed in panel.parts):
        yield (
            f"Parts: {count}. Their positions and anticlockwise rotations are as seen from the front, for both sides, "
            "from the lower left corner. At 0 degrees a part lies along x, with any cathode towards -x."
        )
