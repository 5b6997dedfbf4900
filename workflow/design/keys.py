"""The models of a design file and of the run's options. docs/designs.md describes each key."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from analysis.goals import read_goal
from solver.settings import Accuracy
from unitcells.cell import Polarization
from unitcells.files import units
from unitcells.files.schema import Angles, Frequencies, Model, Rotation, choice, listed, pair, series
from unitcells.stack import Board, DesignRules
from unitcells.tolerances import Tolerances

MAX_SWEEP = 200
PAPER_DESIGNS = tuple(Path(__file__).parents[1] / "designs" / f"{name}.yaml" for name in ("radome", "pmc"))

_WIDTH = units.length(0.002, 1000)


class DataFile(Model):
    """r and t from elsewhere: a table or a Touchstone file."""

    file: str
    width: Annotated[float, BeforeValidator(_WIDTH)] | None = None
    angle: Annotated[float, BeforeValidator(units.ANGLE)] | None = None
    renormalize: bool | None = None
    ports: Annotated[list[int], BeforeValidator(listed)] | None = None
    columns: dict[str, str] = {}
    select: dict[str, str] = {}
    label: str = ""


DataFiles = Annotated[
    list[DataFile], BeforeValidator(lambda files: [{"file": f} if isinstance(f, str) else f for f in listed(files)])
]


class Free(Model):
    sweep: Annotated[tuple[float, ...], series(_WIDTH, MAX_SWEEP), AfterValidator(lambda v: tuple(sorted(v)))] = ()
    data: DataFiles = []


class Plots(Model):
    dpi: int = Field(default=200, ge=50, le=1200)
    font_size: float = Field(default=9, ge=5, le=20)
    angles: Angles = (0.0, 20.0, 40.0, 60.0, 80.0, 85.0)


class DesignFile(Board):
    title: str = ""
    frequency: Annotated[float, BeforeValidator(units.FREQUENCY)]
    goal: Annotated[Any, BeforeValidator(read_goal)]
    free: dict[str, Free]
    angles: Angles = tuple(np.arange(0.0, 86, 5).tolist())
    frequencies: Frequencies = ()
    polarization: Annotated[Polarization, choice("TE", "TM")] = "TE"
    azimuth: Rotation = 0.0
    rules: DesignRules = DesignRules(min_trace=0.1, min_gap=0.1)
    polish: bool = True
    tolerances: Tolerances = Tolerances()
    panel: Annotated[tuple[float, float], pair(units.length(1, 2000))] | None = None
    plots: Plots = Plots()
    overlays: DataFiles = []
    published: str = ""


def _paths(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class RunConfig(Model):
    """What ``--config`` takes."""

    accuracy: Annotated[Accuracy, choice("draft", "normal", "fine")] = "normal"
    designs: Annotated[tuple[Path, ...], BeforeValidator(_paths), Field(min_length=1)] = PAPER_DESIGNS


Purpose = Literal["sweep", "check", "finish"]
SOLVER_ACCURACY: dict[Accuracy, dict[Purpose, Accuracy]] = {
    "draft": {"sweep": "draft", "check": "draft", "finish": "draft"},
    "normal": {"sweep": "draft", "check": "normal", "finish": "fine"},
    "fine": {"sweep": "normal", "check": "fine", "finish": "fine"},
}
"""Sweeps and slopes use a coarse mesh; the tuned and the polished designs are corrected and reported on finer ones."""

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
