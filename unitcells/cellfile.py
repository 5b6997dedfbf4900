"""Cell files: reading them, and writing any cell as one that stands alone."""

import math
from collections.abc import Sized
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import BeforeValidator

from unitcells.cell import Cell, Dielectric, Ground, Incidence, Layer, Polarization, Side
from unitcells.errors import InputError, within
from unitcells.files import read_yaml, write_text
from unitcells.geometry import coordinates
from unitcells.patterns import LIBRARY
from unitcells.schema import Angles, Frequencies, Rotation, check, choice, listed
from unitcells.stack import Board

MAX_WAVES = 100_000


class CellFile(Board):
    frequencies: Frequencies
    angles: Angles = (0.0,)
    polarizations: Annotated[tuple[Annotated[Polarization, choice("TE", "TM")], ...], BeforeValidator(listed)] = ("TE",)
    azimuth: Rotation = 0.0
    side: Annotated[Side, choice("front", "back")] = "front"


def read_cell(path: Path | str) -> tuple[Cell, Incidence]:
    """The cell and the waves of a cell file. Raises InputError for any fault in it."""
    document = read_yaml(Path(path))
    with within(path):
        if {"goal", "free"} <= document.keys():
            raise InputError("got a design file, which `allangle run` takes; wanted a cell file, like final.yaml")
        return from_document(document, Path(path).parent)


def write_cell(path: Path, cell: Cell, incidence: Incidence, comment: str = "") -> None:
    text = yaml.safe_dump(to_document(cell, incidence), sort_keys=False, default_flow_style=None, width=110)
    write_text(path, "".join(f"# {line}\n" for line in comment.splitlines()) + text)


def from_document(document: dict[str, Any], folder: Path = Path()) -> tuple[Cell, Incidence]:
    file = check(CellFile, document)
    if not file.polarizations:
        raise InputError("polarizations: got none, wanted TE, TM or both")
    check_wave_count(file.frequencies, file.angles)
    polarizations = tuple(dict.fromkeys(file.polarizations))
    return file.build(folder), Incidence(file.frequencies, file.angles, polarizations, file.azimuth, file.side)


def check_wave_count(frequencies: Sized, angles: Sized) -> None:
    if (waves := len(frequencies) * len(angles)) > MAX_WAVES:
        raise InputError(f"frequencies and angles: got {waves} pairs, wanted at most {MAX_WAVES}")


def to_document(cell: Cell, incidence: Incidence, labels: bool = True) -> dict[str, Any]:
    """Plain data that refers to no other file. Without ``labels``, library patterns too are written as polygons."""
    return {
        "format_version": 1,
        "period": [float(length) for length in cell.period],
        "frequencies": [float(f) for f in incidence.frequencies],
        "angles": [float(angle) for angle in incidence.angles],
        "polarizations": list(incidence.polarizations),
        **({"azimuth": float(incidence.azimuth)} if incidence.azimuth else {}),
        **({"side": incidence.side} if incidence.side != "front" else {}),
        "stack": [_layer(layer, labels) for layer in cell.stack],
    }


def _layer(layer: Layer, labels: bool) -> dict[str, Any]:
    if isinstance(layer, Dielectric):
        return {"kind": "dielectric"} | {key: float(getattr(layer, key)) for key in ("thickness", "eps_r", "tan_delta")}
    metal: dict[str, Any] = {"conductivity": "pec" if math.isinf(layer.conductivity) else float(layer.conductivity)}
    metal |= {"roughness": float(layer.roughness)} if layer.roughness else {}
    if isinstance(layer, Ground):
        return {"kind": "ground"} | metal
    if labels and layer.pattern in LIBRARY and layer.params:
        drawn = {"kind": "sheet", "pattern": layer.pattern, "params": dict(layer.params)}
    else:
        drawn = {"kind": "sheet", "pattern": "polygons", "params": {"points": coordinates(layer.metal)}}
    if layer.resistance is not None:
        return drawn | {"resistance": float(layer.resistance)}
    return drawn | {"thickness": float(layer.thickness), **metal, "grows": layer.grows}
