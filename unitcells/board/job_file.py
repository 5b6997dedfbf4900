"""The Gerber job file: JSON that gives a board house the size, the stack, the rules and the meaning of each file."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from unitcells.board.construction import FACES, Construction, is_solder_mask
from unitcells.board.panel import Panel
from unitcells.cell import Dielectric, Ground, Sheet
from unitcells.shapes.geometry import narrowest

_DECIMALS = 4


@dataclass(frozen=True)
class JobEntry:
    """A file of the archive, with its .FileFunction as the file itself gives it."""

    path: str
    function: str
    is_negative: bool = False


def job_file(name: str, panel: Panel, files: Sequence[JobEntry]) -> str:
    construction = Construction(panel.cell)
    stackup = _material_stackup(construction)
    job = {
        "Header": {
            "GenerationSoftware": {"Vendor": "allangle", "Application": "allangle", "Version": "1"},
            "CreationDate": datetime.now(UTC).isoformat(timespec="seconds"),
        },
        "GeneralSpecs": {
            "ProjectId": {"Name": name},
            "Size": {"X": panel.size[0], "Y": panel.size[1]},
            "LayerNumber": max((copper.number for copper in construction.coppers.values()), default=0),
            "BoardThickness": round(sum(layer.get("Thickness", 0) for layer in stackup), _DECIMALS),
            "Finish": "None",
        },
        "DesignRules": _least_sizes(construction),
        "FilesAttributes": [_file_attributes(entry) for entry in files],
        "MaterialStackup": stackup,
    }
    return json.dumps(job, indent=2, ensure_ascii=False) + "\n"


def _file_attributes(entry: JobEntry) -> dict[str, str]:
    """The job format has names of its own for two functions, and gives the profile no plating."""
    function = entry.function.replace("Soldermask,", "SolderMask,").replace("Paste,", "SolderPaste,")
    return {
        "Path": entry.path,
        "FileFunction": function.removesuffix(",NP"),
        "FilePolarity": "Negative" if entry.is_negative else "Positive",
    }


def _least_sizes(construction: Construction) -> list[dict[str, Any]]:
    """The narrowest trace and gap that the outer and the inner copper have."""
    rules = []
    for name, sides in (("Outer", ("Top", "Bot")), ("Inner", ("Inr",))):
        metals = [copper.metal for copper in construction.coppers.values() if copper.side in sides]
        sheets = [construction.metals[n] for n in metals if n not in construction.films]
        sizes = [narrowest(sheet.metal, construction.cell.period) for sheet in sheets if isinstance(sheet, Sheet)]
        least = {
            key: min((size[column] for size in sizes), default=math.inf)
            for column, key in enumerate(("MinLineWidth", "RegionToRegion"))
        }
        if finite := {key: round(size, _DECIMALS) for key, size in least.items() if math.isfinite(size)}:
            rules.append({"Layers": name, **finite})
    return rules


def _material_stackup(construction: Construction) -> list[dict[str, Any]]:
    layers, metal = [], 0
    masks = [
        construction.cell.stack[end] for face, end in zip(FACES, (0, -1), strict=True) if construction.has_mask(face)
    ]
    for layer in construction.cell.stack:
        if isinstance(layer, Dielectric):
            entry = _dielectric(layer, is_mask=is_solder_mask(layer) and layer in masks)
        else:
            metal += 1
            entry = {"Name": f"L{metal}"} | _metal(layer)
        layers.append(entry | ({"Material": layer.material} if layer.material else {}))
    return layers


def _dielectric(layer: Dielectric, is_mask: bool) -> dict[str, Any]:
    return {
        "Type": "SolderMask" if is_mask else "Dielectric",
        "Thickness": layer.thickness,
        "DielectricConstant": layer.eps_r,
        "LossTangent": layer.tan_delta,
    } | ({"Notes": "Bondply"} if layer.bondply else {})


def _metal(layer: Sheet | Ground) -> dict[str, Any]:
    if isinstance(layer, Sheet) and layer.resistance is not None:
        return {"Type": "Other", "Notes": f"Resistive film of {layer.resistance:g} ohms per square, with no copper"}
    thickness = layer.foil if isinstance(layer, Ground) else layer.thickness
    return {"Type": "Copper"} | ({"Thickness": thickness, "Notes": "Finished thickness"} if thickness else {})
