"""Cell files: reading them, and writing any cell as one that stands alone."""

import math
from collections.abc import Sized
from pathlib import Path
from typing import Annotated, Any

import yaml

from unitcells.cell import Cell, Dielectric, Ground, Incidence, Layer, Sheet, Side, Via
from unitcells.components.parts import part_document
from unitcells.errors import InputError, within
from unitcells.files.schema import Angles, Frequencies, Polarizations, Rotation, check, choice
from unitcells.files.text import read_yaml, write_text
from unitcells.materials import plain_name
from unitcells.shapes.geometry import coordinates, within_cell
from unitcells.shapes.patterns import LIBRARY
from unitcells.stack import BoardEntry

MAX_WAVES = 100_000


class CellFile(BoardEntry):
    frequencies: Frequencies
    angles: Angles = (0.0,)
    polarizations: Polarizations = ("TE",)
    azimuth: Rotation = 0.0
    side: Annotated[Side, choice("front", "back")] = "front"

    @property
    def incidence(self) -> Incidence:
        return Incidence(self.frequencies, self.angles, self.polarizations, self.azimuth, self.side)


def read_cell(path: Path | str) -> tuple[Cell, Incidence]:
    """The cell and the waves of a cell file. Raises InputError for any fault in it."""
    document = read_yaml(Path(path))
    with within(path):
        if "free" in document:
            raise InputError("got a design file, which `allangle run` takes; wanted a cell file, like final.yaml")
        return from_document(document, Path(path).parent)


def write_cell(path: Path, cell: Cell, incidence: Incidence, comment: str = "") -> None:
    text = yaml.safe_dump(to_document(cell, incidence), sort_keys=False, default_flow_style=None, width=110)
    write_text(path, "".join(f"# {line}\n" for line in comment.splitlines()) + text)


def from_document(document: dict[str, Any], folder: Path = Path()) -> tuple[Cell, Incidence]:
    file = check(CellFile, document)
    if not file.polarizations:
        raise InputError("polarizations: got none, wanted some of TE, TM, RHCP and LHCP")
    check_wave_count(file.frequencies, file.angles)
    return file.build(folder), file.incidence


def from_stored(document: dict[str, Any]) -> tuple[Cell, Incidence]:
    """The cell of a stored solve. It opens even if it has a part or a drawing that would be refused in a new cell."""
    file = check(CellFile, document)
    return file.assemble(Path(), check_sizes=False), file.incidence


def check_wave_count(frequencies: Sized, angles: Sized) -> None:
    if (waves := len(frequencies) * len(angles)) > MAX_WAVES:
        raise InputError(f"frequencies and angles: got {waves} pairs, wanted at most {MAX_WAVES}")


def to_document(cell: Cell, incidence: Incidence, labels: bool = True) -> dict[str, Any]:
    """Plain data that refers to no other file.

    Without ``labels`` it holds only what the solver sees: no names of materials, and every pattern as polygons.
    """
    document: dict[str, Any] = {
        "format_version": 1,
        "period": [float(length) for length in cell.pitch],
        "frequencies": [float(f) for f in incidence.frequencies],
        "angles": [float(angle) for angle in incidence.angles],
        "polarizations": list(incidence.polarizations),
    }
    if labels and not cell.has_period and all(sheet.pattern == "solid" for _, sheet in cell.sheets):
        del document["period"]
    if cell.lattice != "rectangular":
        document["lattice"] = cell.lattice
    if incidence.azimuth:
        document["azimuth"] = float(incidence.azimuth)
    if incidence.side != "front":
        document["side"] = incidence.side
    if labels and (materials := _materials(cell)):
        document["materials"] = materials
    document["stack"] = [_labelled(layer, cell) if labels else _layer(layer, cell) for layer in cell.stack]
    if cell.vias:
        document["vias"] = [_via(via, labels) for via in cell.vias]
    return document


def _via(via: Via, labels: bool) -> dict[str, Any]:
    entry = {"at": [float(v) for v in via.at], "diameter": float(via.diameter), "between": list(via.between)}
    return entry | _substance(via) | ({"clearance": float(via.clearance)} if labels and via.clearance else {})


def _layer(layer: Layer, cell: Cell) -> dict[str, Any]:
    if isinstance(layer, Dielectric):
        return {"kind": "dielectric", "thickness": float(layer.thickness), **_substance(layer)}
    if isinstance(layer, Ground):
        return {"kind": "ground", **_substance(layer)}
    metal = layer.metal if cell.lattice == "rectangular" else within_cell(layer.metal, cell.pitch)
    drawn: dict[str, Any] = {"kind": "sheet", "pattern": "polygons", "params": {"points": coordinates(metal)}}
    if layer.lumped:
        drawn["lumped"] = [part_document(part) for part in layer.lumped]
    if layer.resistance is not None:
        return drawn | _substance(layer)
    return drawn | {"thickness": float(layer.thickness), **_substance(layer), "grows": layer.grows}


def _labelled(layer: Layer, cell: Cell) -> dict[str, Any]:
    entry = _layer(layer, cell)
    if layer.material:
        entry = {"kind": entry["kind"], "material": layer.material} | entry
    if isinstance(layer, Dielectric) and layer.bondply:
        entry["bondply"] = True
    if isinstance(layer, Sheet) and layer.pattern in LIBRARY and (layer.params or layer.pattern == "solid"):
        entry |= {"pattern": layer.pattern, "params": dict(layer.params)}
    return entry


def _substance(layer: Layer | Via) -> dict[str, Any]:
    """The keys that say what a layer is made of."""
    if isinstance(layer, Dielectric):
        normal = {"eps_z": float(layer.eps_z)} if layer.eps_z else {}
        return {"eps_r": float(layer.eps_r), **normal, "tan_delta": float(layer.tan_delta)}
    if isinstance(layer, Sheet) and layer.resistance is not None:
        return {"resistance": float(layer.resistance)}
    keys: dict[str, Any] = {"conductivity": "pec" if math.isinf(layer.conductivity) else float(layer.conductivity)}
    if layer.roughness:
        keys["roughness"] = float(layer.roughness)
    return keys


def _materials(cell: Cell) -> dict[str, dict[str, Any]]:
    """Define each name by the values that all its layers share, so that it adds nothing to any of them."""
    materials = {}
    for name in dict.fromkeys(layer.material for layer in cell.stack if layer.material):
        first, *others = (_substance(layer) for layer in cell.stack if plain_name(layer.material) == plain_name(name))
        materials[name] = {key: value for key, value in first.items() if all(o.get(key) == value for o in others)}
    if cell.ground and cell.ground.material and cell.ground.foil:
        materials[cell.ground.material]["thickness"] = float(cell.ground.foil)
    return materials
