"""Turning a cell back into the keys of a cell file. ``cellfile.from_document`` is the inverse.

Numbers pass through ``float``, since YAML and JSON cannot hold NumPy's scalars.
"""

import math
from typing import Any

from unitcells.cell import USUAL_EDGE_CLEARANCE, USUAL_PLATING, Cell, Dielectric, Ground, Incidence, Layer, Sheet, Via
from unitcells.components.part_entries import labelled_part_document, part_document
from unitcells.materials import plain_name
from unitcells.shapes.geometry import coordinates, within_cell
from unitcells.shapes.patterns import LIBRARY
from unitcells.stack import FORMAT_VERSION


def to_document(cell: Cell, incidence: Incidence, labels: bool = True) -> dict[str, Any]:
    """The content of a cell file that refers to no other file.

    Without ``labels`` it holds only what affects the solution: materials have no names, and every pattern is polygons.
    """
    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "period": [float(length) for length in cell.pitch],
        "frequencies": [float(frequency) for frequency in incidence.frequencies],
        "angles": [float(angle) for angle in incidence.angles],
        "polarizations": list(incidence.polarizations),
    }
    is_uniform = all(sheet.pattern == "solid" for _, sheet in cell.sheets)
    if labels and is_uniform and not cell.has_period:
        del document["period"]
    if cell.lattice != "rectangular":
        document["lattice"] = cell.lattice
    if incidence.azimuth:
        document["azimuth"] = float(incidence.azimuth)
    if incidence.side != "front":
        document["side"] = incidence.side
    if labels and (materials := _material_definitions(cell)):
        document["materials"] = materials
    keys_of = _labelled_layer_keys if labels else _layer_keys
    document["stack"] = [keys_of(layer, cell) for layer in cell.stack]
    if cell.vias:
        document["vias"] = [_via_keys(via, labels) for via in cell.vias]
    if labels and cell.rules:
        document["rules"] = dict(cell.rules)
    if labels and cell.edge_clearance != USUAL_EDGE_CLEARANCE:
        document["edge_clearance"] = float(cell.edge_clearance)
    return document


def _via_keys(via: Via, labels: bool) -> dict[str, Any]:
    keys = {
        "at": [float(coordinate) for coordinate in via.at],
        "diameter": float(via.diameter),
        "between": list(via.between),
        **_material_keys(via),
    }
    if labels and via.clearance:
        keys["clearance"] = float(via.clearance)
    if labels and via.plating != USUAL_PLATING:
        keys["plating"] = float(via.plating)
    return keys


def _layer_keys(layer: Layer, cell: Cell) -> dict[str, Any]:
    if isinstance(layer, Dielectric):
        return {"kind": "dielectric", "thickness": float(layer.thickness), **_material_keys(layer)}
    if isinstance(layer, Ground):
        return {"kind": "ground", **_material_keys(layer)}
    return _sheet_keys(layer, cell)


def _sheet_keys(sheet: Sheet, cell: Cell) -> dict[str, Any]:
    # A file describes one element, whereas the metal of a triangular lattice holds two.
    metal = sheet.metal if cell.lattice == "rectangular" else within_cell(sheet.metal, cell.pitch)
    keys: dict[str, Any] = {"kind": "sheet", "pattern": "polygons", "params": {"points": coordinates(metal)}}
    if sheet.lumped:
        keys["lumped"] = [part_document(part) for part in sheet.lumped]
    if sheet.resistance is not None:
        return keys | _material_keys(sheet)
    return keys | {"thickness": float(sheet.thickness), **_material_keys(sheet), "grows": sheet.grows}


def _labelled_layer_keys(layer: Layer, cell: Cell) -> dict[str, Any]:
    """A layer's keys with the name of its material, and with a library pattern in place of its polygons."""
    keys = _layer_keys(layer, cell)
    if layer.material:
        keys = {"kind": keys["kind"], "material": layer.material} | keys
    if isinstance(layer, Dielectric) and layer.bondply:
        keys["bondply"] = True
    if not isinstance(layer, Sheet):
        return keys
    is_from_library = (
        layer.pattern in LIBRARY and bool(layer.params or layer.pattern == "solid") and not layer.placement
    )
    if is_from_library:
        keys["pattern"] = layer.pattern
        keys["params"] = dict(layer.params)
    if layer.lumped:
        keys["lumped"] = [labelled_part_document(part, is_uncut=is_from_library) for part in layer.lumped]
    return keys


def _material_keys(item: Layer | Via) -> dict[str, Any]:
    """The keys that give the electrical properties of a layer or a via."""
    keys: dict[str, Any] = {}
    if isinstance(item, Dielectric):
        keys = _dielectric_keys(item)
    elif isinstance(item, Sheet) and item.resistance is not None:
        keys["resistance"] = float(item.resistance)
    else:
        keys["conductivity"] = "pec" if math.isinf(item.conductivity) else float(item.conductivity)
        if item.roughness:
            keys["roughness"] = float(item.roughness)
    return keys


def _dielectric_keys(layer: Dielectric) -> dict[str, Any]:
    uniaxial = {"eps_z": float(layer.eps_z)} if layer.eps_z else {}
    if layer.table:
        return uniaxial | {"table": [dict(zip(row._fields, map(float, row), strict=True)) for row in layer.table]}
    keys = {"eps_r": float(layer.eps_r), **uniaxial, "tan_delta": float(layer.tan_delta)}
    if layer.is_magnetic:
        keys |= {"mu_r": float(layer.mu_r), "tan_delta_mu": float(layer.tan_delta_mu)}
    return keys | ({"measured_at": float(layer.measured_at)} if layer.measured_at else {})


def _material_definitions(cell: Cell) -> dict[str, dict[str, Any]]:
    """Define each named material by the values that all of its layers share, so that it changes none of them."""
    names = dict.fromkeys(layer.material for layer in cell.stack if layer.material)
    definitions = {}
    for name in names:
        layers = [layer for layer in cell.stack if plain_name(layer.material) == plain_name(name)]
        definitions[name] = _shared_material_keys(layers)
    if cell.ground and cell.ground.material and cell.ground.foil:
        definitions[cell.ground.material]["thickness"] = float(cell.ground.foil)
    return definitions


def _shared_material_keys(layers: list[Layer]) -> dict[str, Any]:
    shared = _material_keys(layers[0])
    for layer in layers[1:]:
        keys = _material_keys(layer)
        shared = {key: value for key, value in shared.items() if keys.get(key) == value}
    return shared
