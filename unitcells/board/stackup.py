"""The layers of a board in words, for figures, reports and the note to the board house."""

import math
from collections import Counter
from collections.abc import Mapping

from unitcells.board.construction import Construction
from unitcells.board.states import by_state, circuits_of, layers_of, varies
from unitcells.cell import Cell, Circuit, Dielectric, Ground, Layer, Sheet, Via
from unitcells.components.parts import described
from unitcells.components.vias import gap_to
from unitcells.shapes.geometry import narrowest
from unitcells.states import NO_STATE

_GROWTH = {"front": "on the front of its plane", "back": "on the back of its plane", "both": "centred on its plane"}


def stack_rows(cell: Cell, states: Mapping[str, Cell] = {}) -> list[tuple[str, str]]:
    """A name and a description for each layer, from the front.

    Here and below, any ``states`` are those of the one board that ``cell`` is, and what varies is given for each.
    """
    rows = []
    for index, (number, layer) in enumerate(numbered(cell)):
        if isinstance(layer, Dielectric):
            rows.append((layer.material or "dielectric", dielectric_description(index, states or {NO_STATE: cell})))
        else:
            name = f"L{number} {layer.title if isinstance(layer, Sheet) else 'ground'}"
            rows.append((name, layer_description(layer, cell)))
    return rows


def extra_rows(cell: Cell, states: Mapping[str, Cell] = {}) -> list[tuple[str, str]]:
    """The same for what is no layer: a triangular lattice, each kind of via, and each kind of lumped part."""
    rows = []
    if cell.lattice == "triangular":
        rows.append(("lattice", f"triangular, each row moved by {cell.pitch[0] / 2:.4g} mm"))
    vias = Counter((via.between, _via_description(via, cell)) for via in cell.vias)
    for ((first, last), text), count in vias.items():
        rows.append((f"via L{first}-L{last}", f"{count} a cell, {text}"))
    for number, (_, sheet) in enumerate(cell.sheets, 1):
        parts = Counter(
            _part_description(states or {NO_STATE: cell}, number - 1, index) for index in range(len(sheet.lumped))
        )
        rows += [(f"part on L{number}", f"{count} a cell, {text}") for text, count in parts.items()]
    return rows


def state_rows(states: Mapping[str, Cell]) -> list[tuple[str, str]]:
    """The name of each state of one board, and its values of all that differs between them."""
    first = next(iter(states.values()))
    phrases: dict[str, list[str]] = {state: [] for state in states}
    for index, layer in enumerate(first.stack):
        if isinstance(layer, Dielectric) and varies(layers_of(states, index)):
            for state, cell in states.items():
                phrases[state].append(f"layer {index + 1}: {layer_description(cell.stack[index], cell)}")
    for index, (_, sheet) in enumerate(first.sheets):
        kinds: list[dict[str, Circuit]] = []
        for part in range(len(sheet.lumped)):
            circuits = circuits_of(states, index, part)
            if varies(circuits) and circuits not in kinds:
                kinds.append(circuits)
                for state, circuit in circuits.items():
                    phrases[state].append(f"part on L{index + 1}: {described(circuit)}")
    return [(state, "; ".join(own)) for state, own in phrases.items() if own]


def dielectric_description(index: int, states: Mapping[str, Cell]) -> str:
    """That of the layer at this ``index`` of the stack."""
    first = next(iter(states.values()))
    layers = layers_of(states, index)
    return by_state(layers, lambda layer: layer_description(layer, first))


def _part_description(states: Mapping[str, Cell], sheet: int, index: int) -> str:
    package = next(iter(states.values())).sheets[sheet][1].lumped[index].package
    circuits = circuits_of(states, sheet, index)
    value = by_state(circuits, described)
    words = [package, value] if varies(circuits) else [value, package]
    return ", ".join(filter(None, words))


def numbered(cell: Cell) -> list[tuple[int, Layer]]:
    """Each layer, with the number of metal layers up to and including it."""
    layers, number = [], 0
    for layer in cell.stack:
        if not isinstance(layer, Dielectric):
            number += 1
        layers.append((number, layer))
    return layers


def layer_description(layer: Layer, cell: Cell, least: tuple[float, float] | None = None) -> str:
    """``least`` is the narrowest trace and gap of a sheet, if they are not those of this ``cell``."""
    if isinstance(layer, Dielectric):
        return _dielectric_words(layer)
    if isinstance(layer, Ground):
        return _conductor(layer)
    if layer.resistance is not None:
        words = [f"resistive film, {layer.resistance:.4g} ohm/sq"]
    elif layer.thickness:
        words = [f"{layer.thickness * 1e3:g} um {_GROWTH[layer.grows]}", _conductor(layer)]
    else:
        words = ["flat", _conductor(layer)]
    for what, size in zip(("trace", "gap"), least or least_sizes(layer, cell), strict=True):
        if math.isfinite(size):
            words.append(f"least {what} {round(size, 3):g} mm")
    return ", ".join(words)


def _dielectric_words(layer: Dielectric) -> str:
    normal = f", eps_z {layer.eps_z:.4g}" if layer.eps_z else ""
    text = f"{round(layer.thickness, 4):g} mm, eps_r {layer.eps_r:.4g}{normal}, tan_delta {layer.tan_delta:.3g}"
    if layer.is_magnetic:
        text += f", mu_r {layer.mu_r:.4g}, tan_delta_mu {layer.tan_delta_mu:.3g}"
    if layer.table:
        return f"{text} at {layer.table[len(layer.table) // 2].frequency:g} GHz, from a table"
    return f"{text} at {layer.measured_at:g} GHz" if layer.measured_at else text


def least_sizes(sheet: Sheet, cell: Cell) -> tuple[float, float]:
    """The narrowest trace and gap on a sheet. The barrel of a via that passes through it counts as its copper."""
    trace, gap = narrowest(sheet.metal, cell.period)
    number = next(n for n, (_, other) in enumerate(cell.sheets, 1) if other is sheet)
    to_vias = [gap_to(sheet, via, cell) for via in cell.vias if via.between[0] <= number <= via.between[1]]
    return trace, min([gap, *(distance for distance in to_vias if distance > 0)])


def _via_description(via: Via, cell: Cell) -> str:
    words = [f"{via.diameter:.4g} mm", Construction(cell).hole_kind(via), _conductor(via)]
    if via.clearance:
        words.append(f"clearance {via.clearance:g} mm")
    return ", ".join(words)


def _conductor(of: Sheet | Ground | Via) -> str:
    text = "perfect conductor" if math.isinf(of.conductivity) else f"{of.conductivity / 1e6:.3g} MS/m"
    return f"{text}, rms roughness {of.roughness * 1e3:g} um" if of.roughness else text
