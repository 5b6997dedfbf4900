"""The Gerber job file: JSON that gives a board house the size, the stack, the rules and the meaning of each file."""

import json
import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from unitcells.board import software
from unitcells.board.construction import Construction, is_solder_mask
from unitcells.board.panel import Panel
from unitcells.board.stackup import dielectric_description, numbered
from unitcells.board.states import layers_of, varies
from unitcells.cell import Cell, Dielectric, Ground, Sheet

_DECIMALS = 4


@dataclass(frozen=True)
class JobEntry:
    """A file of the archive, with its .FileFunction as the file itself gives it."""

    path: str
    function: str
    is_negative: bool = False


def job_file(name: str, panel: Panel, files: Sequence[JobEntry]) -> str:
    construction = panel.construction
    stackup = _material_stackup(construction, panel.states)
    job = {
        "Header": {
            "GenerationSoftware": {
                "Vendor": software.VENDOR,
                "Application": software.APPLICATION,
                "Version": software.VERSION,
            },
            "CreationDate": datetime.now(UTC).isoformat(timespec="seconds"),
        },
        "GeneralSpecs": {
            "ProjectId": {"Name": name, "GUID": str(uuid.uuid5(uuid.NAMESPACE_OID, name)), "Revision": "1"},
            "Size": {"X": panel.size[0], "Y": panel.size[1]},
            "LayerNumber": construction.copper_count,
            "BoardThickness": round(sum(layer.get("Thickness", 0) for layer in stackup), _DECIMALS),
            "Finish": "None",
        },
        "DesignRules": _least_sizes(panel),
        "FilesAttributes": [_file_attributes(entry) for entry in files],
        "MaterialStackup": stackup,
    }
    return json.dumps(job, indent=2, ensure_ascii=False) + "\n"


def _file_attributes(entry: JobEntry) -> dict[str, str]:
    return {
        "Path": entry.path,
        "FileFunction": entry.function,
        "FilePolarity": "Negative" if entry.is_negative else "Positive",
    }


def _least_sizes(panel: Panel) -> list[dict[str, Any]]:
    """The narrowest trace and gap that the outer and the inner copper have."""
    construction, rules = panel.construction, []
    for name, positions in (("Outer", ("Top", "Bot")), ("Inner", ("Inr",))):
        metals = [metal for metal, copper in construction.coppers.items() if copper.position in positions]
        sheets = [n for n in metals if n not in construction.films and isinstance(construction.metals[n], Sheet)]
        sizes = [panel.least_sizes(number - 1) for number in sheets]
        least = {
            key: min((size[column] for size in sizes), default=math.inf)
            for column, key in enumerate(("MinLineWidth", "RegionToRegion"))
        }
        if finite := {key: round(size, _DECIMALS) for key, size in least.items() if math.isfinite(size)}:
            rules.append({"Layers": name, **finite})
    return rules


def _material_stackup(construction: Construction, states: Mapping[str, Cell]) -> list[dict[str, Any]]:
    """Its copper is that of the Gerber files, and is numbered as they are."""
    layers: list[dict[str, Any]] = []
    if construction.has_empty_top:
        layers.append({"Type": "Copper", "Name": "L1", "Notes": "Empty: etch off any cladding"})
    for index, (metal, layer) in enumerate(numbered(construction.cell)):
        material = {"Material": layer.material} if layer.material else {}
        if isinstance(layer, Dielectric):
            layers.append(_dielectric(layer, index, states) | material)
            continue
        if isinstance(layer, Sheet) and layer.resistance is not None:
            film = f"Resistive film of {layer.resistance:g} ohms per square"
            layers.append({"Type": "Other", "Name": f"Film_L{metal}", "Notes": film} | material)
            material = {"Notes": "Only the lands of vias on the film"}
        if copper := construction.coppers.get(metal):
            layers.append({"Type": "Copper", "Name": f"L{copper.number}"} | _finished_thickness(layer) | material)
    return layers


def _dielectric(layer: Dielectric, index: int, states: Mapping[str, Cell]) -> dict[str, Any]:
    """The format has room for one permittivity, so a layer that needs more is described in its notes."""
    keys = {"Type": "SolderMask" if is_solder_mask(layer) else "Dielectric", "Thickness": layer.thickness}
    notes = ["Bondply"] if layer.bondply else []
    if varies(layers_of(states, index)) or layer.table or layer.is_magnetic:
        notes.append(dielectric_description(index, states))
    else:
        keys |= {"DielectricConstant": layer.eps_r, "LossTangent": layer.tan_delta}
    return keys | ({"Notes": ". ".join(notes)} if notes else {})


def _finished_thickness(layer: Sheet | Ground) -> dict[str, Any]:
    """It is left out if the cell does not give it, and then adds nothing to the thickness of the board."""
    thickness = layer.foil if isinstance(layer, Ground) else layer.thickness
    return {"Thickness": thickness, "Notes": "Finished thickness"} if thickness else {}
