"""The rule that chooses between the paper's method and the search. docs/ideal-sheets.md states it for users."""

from pathlib import Path
from typing import Any

import numpy as np

from solver.settings import Accuracy
from unitcells.errors import InputError
from unitcells.stack import kind_of
from unitcells.variables import names_in
from workflow.design.keys import FEWEST_TABLE_POINTS, DesignFile, FreeVariable
from workflow.design.searched import SearchedDesign
from workflow.design.tabulated import TabulatedDesign

_TABLE_POINTS = 7
"""In the look-up table that stands for a ``range``: as many as the paper's magnetic conductor has."""

_DECIMALS = 6
"""Of a width in mm. Boards are drawn to whole nanometres."""


def with_method(path: Path, file: DesignFile, accuracy: Accuracy) -> SearchedDesign:
    """The design, by the paper's method if that can serve it and by the search if not, unless ``method`` says which."""
    if file.method == "paper":
        file = file.model_copy(update={"free": {name: _as_table(free) for name, free in file.free.items()}})
    objection = why_searched(path, file, accuracy)
    if not objection:
        return TabulatedDesign(path, file, accuracy)
    if file.method == "paper":
        raise InputError(f"{path}: method: got paper, but {objection}; wanted `search`, or no `method`")
    for name, free in file.free.items():
        if free.data:
            raise InputError(f"{path}: free.{name}.data: makes a look-up table, but {objection}")
    return SearchedDesign(path, file, accuracy)


def why_searched(path: Path, file: DesignFile, accuracy: Accuracy) -> str:
    """Why the paper's method does not serve this design. Empty if it does."""
    if file.method == "search":
        return "the file says `method: search`"
    if objection := _why_no_tables(file):
        return objection
    design = TabulatedDesign(path, file, accuracy)
    if any(layer.is_magnetic for layer in design.problem.whole.dielectrics):
        return "its closed forms are for layers that are not magnetic"
    return design.plain_goal.why_no_sheets()


def _why_no_tables(file: DesignFile) -> str:
    """Why look-up tables cannot serve these waves and variables, whatever the goal's ideal sheets."""
    if file.has_specification:
        return "a specification has no ideal sheets to look up"
    if len(file.polarization) != 1 or file.has_all_azimuths or len(file.azimuth) != 1:
        return "look-up tables serve one polarization and one azimuth"
    if file.goal.optimise == "yield":
        return "look-up tables do not weigh tolerances"
    if file.vias:
        return "ideal sheets cannot stand for vias"
    if not file.free or not all(len(free.sweep) >= FEWEST_TABLE_POINTS or free.data for free in file.free.values()):
        return "look-up tables want each variable as a `sweep` of three or more values, or as `data`"
    if not _has_one_width_a_sheet(file):
        return "look-up tables want one free dimension on each sheet, and nothing else free"
    return ""


def _has_one_width_a_sheet(file: DesignFile) -> bool:
    """Whether each sheet has just one of its ``params`` free, as a bare name, and nothing else in the board is."""
    rest = [{key: value for key, value in layer.items() if key != "params"} for layer in file.stack]
    if names_in([file.period, file.materials, rest], file.free):
        return False
    return all(_has_one_width(layer, file) for layer in file.stack if kind_of(layer) == "sheet")


def _has_one_width(sheet: dict[str, Any], file: DesignFile) -> bool:
    params = sheet["params"] if isinstance(sheet.get("params"), dict) else {}
    varying = [value for value in params.values() if names_in(value, file.free)]
    return any(varying == [name] for name in file.free)


def _as_table(free: FreeVariable) -> FreeVariable:
    """The variable with an evenly spaced ``sweep`` in place of any ``range``."""
    if not free.range:
        return free
    sweep = np.linspace(*free.range, _TABLE_POINTS).round(_DECIMALS)
    return free.model_copy(update={"range": None, "sweep": tuple(np.unique(sweep).tolist())})
