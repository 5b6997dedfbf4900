"""Cells, designs and commands that several test files use."""

import csv
import os
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

from unitcells.cellfile import from_document
from workflow.store import numerics

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
ALLANGLE = str(Path(sys.executable).with_name("allangle"))
BOTH = ["TE", "TM"]
PEC_GROUND = {"kind": "ground", "conductivity": "pec"}


def sheet(pattern, thickness=0, conductivity="pec", options=None, **params):
    return {
        "kind": "sheet",
        "pattern": pattern,
        "params": params,
        "thickness": thickness,
        "conductivity": conductivity,
    } | (options or {})


def slab(thickness=0.8, eps_r=3, tan_delta=0):
    return {"kind": "dielectric", "thickness": thickness, "eps_r": eps_r, "tan_delta": tan_delta}


def via(x=0, y=0, diameter=0.5, between=(1, 2), conductivity="pec", **keys):
    return {"at": [x, y], "diameter": diameter, "between": list(between), "conductivity": conductivity, **keys}


def loaded_dipole(kind="series", thickness=0, **circuit):
    """Along y, with a lumped part in its middle."""
    lumped = [{"rect": [-0.4, 0.4, -0.3, 0.3], "along": "y", kind: circuit}]
    return sheet(
        "rectangles", thickness, options={"lumped": lumped}, rects=[[-0.4, 0.4, -1.7, -0.3], [-0.4, 0.4, 0.3, 1.7]]
    )


def agree(first, second):
    """Within their errors together."""
    difference = np.abs(first.scattering - second.scattering).max(axis=-2)
    return (difference <= first.levels[-1].error + second.levels[-1].error).all()


def cell_document(*stack, period=(4, 4), frequencies=(15,), **keys):
    return {"period": list(period), "frequencies": list(frequencies), "stack": list(stack), **keys}


def cell(*stack, **keys):
    """A cell and its incidence."""
    return from_document(cell_document(*stack, **keys))


def strip_pmc(**keys):
    """A design that takes seconds: capacitive strips over a ground plane, a problem in two dimensions."""
    return {
        "frequency": 20,
        "goal": {"kind": "pmc", "max_phase": 5},
        "angles": [0, 30, 60, 75],
        "azimuth": 0,
        "frequencies": [19, 20, 21],
        "period": [3, 3],
        "stack": [
            slab(0.762, 3, 0.001),
            sheet("strip", options={"rotate": 90}, width="mid"),
            slab(0.762, 3, 0.001),
            {"kind": "ground"},
        ],
        "free": {"mid": {"sweep": [1.6, 2.1, 2.6]}},
        "tolerances": {"etch": 0.01, "eps_r": 0, "thickness": 0},
        "plots": {"dpi": 50},
    } | keys


def strip_spec(**keys):
    """A specification that takes seconds: a radome with a grating on each face."""
    return {
        "goal": {"kind": "spec", "limits": [{"of": "r_db", "max": -20, "band": [19.9, 20.1], "max_angle": 30}]},
        "azimuth": 0,
        "period": ["p", 1],
        "stack": [sheet("strip", width="w"), slab(1.524), sheet("strip", width="w")],
        "free": {"p": {"range": [3, 7]}, "w": {"range": [0.05, 1]}},
        "tolerances": {"etch": 0.01, "eps_r": 0, "thickness": 0},
        "plots": {"dpi": 50},
    } | keys


def save(path, document):
    path.write_text(yaml.safe_dump(document, allow_unicode=True), encoding="utf-8")
    return path


def allangle(*arguments, cwd=None, env=None):
    command = [ALLANGLE, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=os.environ | (env or {}), capture_output=True, text=True, timeout=600)


def spare_the_trial(folder):
    """Mark Meep as tried in this folder, which saves the first run there a process of its own."""
    (folder / "results").mkdir(exist_ok=True)
    (folder / "results/.meep").write_text(f"{sys.executable!a} {numerics()}", encoding="utf-8")


def png_size(path):
    """The width and the height in pixels, from the file's header."""
    data = path.read_bytes()
    assert data.startswith(b"\x89PNG") and data[-8:-4] == b"IEND"
    return struct.unpack(">II", data[16:24])


def etching_yield(passes, tolerance):
    """The share of boards that pass, if the etching is normal and its ``tolerance`` is three standard deviations.

    ``passes`` tells, for an array of etchings, which of them pass. The density is summed out to five deviations.
    """
    deviations = np.linspace(-5, 5, 2001)
    return np.average(passes(deviations * tolerance / 3), weights=np.exp(-(deviations**2) / 2))


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def coefficient(row, name):
    return complex(float(row[f"{name}_re"]), float(row[f"{name}_im"]))


def absorbed(solution, port=0):
    return 1 - (np.abs(solution.scattering[..., port]) ** 2).sum(axis=-1)
