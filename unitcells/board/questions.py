"""What is left to settle before a board is ordered: what a house would have to ask, or would get wrong unasked."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

from shapely import MultiPolygon

from unitcells.board.assembly import is_diode, needs_part_number
from unitcells.board.construction import Construction, is_solder_mask, plating_warnings
from unitcells.board.stackup import numbered
from unitcells.board.states import circuits_of, layers_of, separate_boards, varies
from unitcells.cell import Cell, Dielectric, Layer, Sheet, Via
from unitcells.components.bridges import find_bridges
from unitcells.components.packages import lands
from unitcells.components.vias import discs, margins
from unitcells.materials import MATERIALS, plain_name
from unitcells.shapes import geometry

_USUAL_RING = 0.05
"""In mm. With less copper than this round a hole, a drill that wanders a little breaks out of the pad."""

_DENSEST_SPACER = 1.3
"""A layer whose permittivity is below this is air, foam or honeycomb, which no board house laminates or plates."""

_SAME_LAMINATE = 0.1
"""A permittivity that is further than this share from that of its stock material belongs to another material."""


def unsettled_in_states(cells: Mapping[str, Cell]) -> list[str]:
    """The questions about all the boards of these states, each once. One that only some states raise names them."""
    states_asking: dict[str, list[str]] = {}
    for states in separate_boards(cells):
        about_switching = list(_about_switching(states))
        for state, cell in states.items():
            for question in [*unsettled(cell), *about_switching]:
                states_asking.setdefault(question, []).append(state)
    return [
        question if set(states) == set(cells) else f"{question} (In {', '.join(dict.fromkeys(states))}.)"
        for question, states in states_asking.items()
    ]


def unsettled_in_kinds(kinds: Iterable[Mapping[str, Cell]]) -> list[str]:
    """The questions about one board that has these kinds of element, each in its states."""
    return list(dict.fromkeys(question for states in kinds for question in unsettled_in_states(states)))


def _about_switching(states: Mapping[str, Cell]) -> Iterator[str]:
    """The same files would be written for tiles that are fitted with different parts, or made of different stock."""
    first = next(iter(states.values()))
    otherwise = "If each state is a board of its own, export each with --state."
    for index, (_, sheet) in enumerate(first.sheets):
        switched = [part for n, part in enumerate(sheet.lumped) if varies(circuits_of(states, index, n))]
        if switched:
            # Any part that is more than one plain element is asked for its number already.
            has_plain = any(not part.part_number and not needs_part_number(part) for part in switched)
            unnamed = "give each a `part_number`, and " if has_plain else ""
            yield (
                f"L{index + 1} has parts that change between the states: {unnamed}check that they can be biased, "
                f"since the artwork has only the metal that was solved. {otherwise}"
            )
    for index, layer in enumerate(first.stack):
        if isinstance(layer, Dielectric) and varies(layers_of(states, index)):
            yield (
                f"Layer {index + 1} of the list changes between the states, as no laminate does: settle how it is "
                f"held and biased. {otherwise}"
            )


def unsettled(cell: Cell) -> list[str]:
    construction = Construction(cell)
    questions = [f"{warning}." for warning in plating_warnings(cell)]
    for position, (number, layer) in enumerate(numbered(cell), 1):
        if isinstance(layer, Dielectric):
            questions += _about_a_dielectric(position, layer)
            continue
        neighbours = cell.stack[max(0, position - 2) : position + 1]
        if not any(isinstance(other, Dielectric) and not is_spacer(other) for other in neighbours):
            carrier = (
                "give it a carrier, and solve again with that" if isinstance(layer, Sheet) else "use a metal plate"
            )
            questions.append(f"L{number} lies on no laminate: {carrier}.")
        if isinstance(layer, Sheet):
            questions += _about_a_sheet(number, layer, construction)
            questions += _about_parts(number, layer, construction)
    for via in cell.vias:
        questions += _about_a_via(via, construction)
    for first, second in combinations(sorted({via.between for via in cell.vias}), 2):
        if first[0] < second[0] < first[1] < second[1]:
            questions.append(
                f"The holes from L{first[0]} to L{first[1]} and from L{second[0]} to L{second[1]} overlap in depth, "
                "which sequential lamination cannot make: ask for drilling to a controlled depth."
            )
    return questions


def is_spacer(layer: Layer) -> bool:
    return isinstance(layer, Dielectric) and layer.eps_r < _DENSEST_SPACER and not layer.is_magnetic


def _stock_value(layer: Layer, key: str) -> float | None:
    """What the library says of the material that the layer names."""
    stock = {plain_name(name): values for name, values in MATERIALS.items()}
    return stock.get(plain_name(layer.material), {}).get(key)


def _about_a_dielectric(position: int, layer: Dielectric) -> Iterator[str]:
    stock = _stock_value(layer, "eps_r")
    if is_spacer(layer):
        yield (
            f"Layer {position} of the list is {layer.thickness:g} mm of air or foam: order what lies on each side "
            "of it as a board of its own, and mount them that far apart."
        )
    elif not layer.material:
        yield f"Layer {position} of the list has no name: choose a material with its values."
    elif stock and not is_solder_mask(layer) and abs(layer.eps_r / stock - 1) > _SAME_LAMINATE:
        yield (
            f"Layer {position} of the list is named {layer.material}, whose eps_r is {stock:g}, but was solved with "
            f"{layer.eps_r:g}: a house orders by the name."
        )


def _about_a_sheet(number: int, sheet: Sheet, construction: Construction) -> Iterator[str]:
    stock = _stock_value(sheet, "thickness")
    if sheet.resistance is None and not sheet.thickness:
        yield f"L{number} was solved with no thickness: choose a foil, and solve again with it."
    elif stock and number not in construction.plated and not math.isclose(stock, sheet.thickness):
        yield (
            f"L{number} is named {sheet.material}, which is {stock * 1e3:g} um thick, but was solved with "
            f"{sheet.thickness * 1e3:g} um: a house orders by the name."
        )


def _about_parts(number: int, sheet: Sheet, construction: Construction) -> Iterator[str]:
    if sheet.lumped and not construction.face_of(number):
        yield f"L{number} has lumped parts but lies inside the board: they must be embedded, and have no paste layer."
    if sheet.lumped and sheet.resistance is not None:
        yield f"L{number} has lumped parts but is a film, which takes no solder: they have no paste layer."
    if any(not part.package for part in sheet.lumped):
        yield f"L{number} has parts with no `package`, so nothing has checked that a real part fits their pads."
    if any(is_diode(part) and not part.cathode for part in sheet.lumped):
        yield f"L{number} has diodes with no `cathode`: each cathode is taken to face -x or -y."
    if any(needs_part_number(part) and not part.part_number for part in sheet.lumped):
        yield f"L{number} has parts that cannot be bought by one value: give each a `part_number`."


def _about_a_via(via: Via, construction: Construction) -> Iterator[str]:
    cell, name = construction.cell, f"The via at ({via.at[0]:g}, {via.at[1]:g})"
    ends = [sheet for number, (_, sheet) in enumerate(cell.sheets, 1) if number in via.between]
    barrel = discs([via], cell)
    if any(sheet.resistance is not None for sheet in ends):
        yield (
            f"{name} ends on a film, where its land is no wider than its drill: ask whether the house can plate it, "
            "and join the film to it."
        )
    elif margins(cell, via)[0] < _USUAL_RING or not all(sheet.metal.intersects(barrel) for sheet in ends):
        yield (
            f"{name} has under {_USUAL_RING:g} mm of copper round an end: draw a pad and solve again, or ask for a "
            "landless via."
        )
    first, last = via.between
    if any(is_spacer(layer) for number, layer in numbered(cell) if first <= number < last):
        yield f"{name} crosses air or foam, where no hole can be plated: fit a pin or a post of its diameter."
    if any(_is_under_paste(barrel, sheet, cell) for sheet in ends):
        yield f"{name} lies in a part's land, and would draw its solder away: order it filled and capped."


def _is_under_paste(barrel: MultiPolygon, sheet: Sheet, cell: Cell) -> bool:
    pasted = [
        land
        for part, bridge in zip(sheet.lumped, find_bridges(sheet, cell), strict=True)
        for land in lands(part, bridge, sheet, cell)
    ]
    return any(geometry.wrap(land, cell.period).intersects(barrel) for land in pasted)
