"""Everything that can be found wrong with a run before its first solve."""

import sys
from collections.abc import Mapping
from functools import cache
from typing import Any

from unitcells.board.panel import panel_cells
from unitcells.cellfile import check_wave_count
from unitcells.errors import InputError, within
from unitcells.files.schema import check
from unitcells.variables import filled
from workflow.design.data import imported_rows, published_rows
from workflow.design.design import BOARD_KEYS, Design
from workflow.design.keys import RunConfig
from workflow.design.reading import read_design
from workflow.design.searched import SearchedDesign
from workflow.design.swept import SweptDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.store import cap_memory


def load_designs(config: Mapping[str, Any]) -> dict[str, Design]:
    """The designs that Snakemake's ``config`` names, checked."""
    with within("--config"):
        run = check(RunConfig, dict(config))
    cap_memory(run.memory)
    designs: dict[str, Design] = {}
    for path in dict.fromkeys(run.designs):
        design = read_design(path, run.accuracy)
        if designs.setdefault(design.name, design) is not design:
            raise InputError(f"{path} and {designs[design.name].path} would share {design.folder}; rename one")
        check_design(design)
    return designs


def check_design(design: Design) -> None:
    _check_dimensions(design)
    if isinstance(design, SweptDesign):
        waves = design.requests(design.example)[0].incidence
        with within(design.path):
            check_wave_count(waves.frequencies, waves.angles)
    if isinstance(design, TabulatedDesign):
        _check_tables(design)
    if isinstance(design, SearchedDesign):
        cell = design.cell(design.example)
        for source in design.file.overlays:
            _tell_notes(design, source.file, design.data(source).notes)
        published_rows(design)
        _ = design.objective
        if design.file.panel:
            with within(design.path):
                panel_cells(cell.pitch, design.file.panel)


def _check_dimensions(design: Design) -> None:
    """A variable whose values carry a unit may stand only for that kind of quantity."""
    known = {name: free.dimension for name, free in design.file.free.items() if free.dimension}
    if not known:
        return
    with within(design.path):
        # Any values will do that give the arithmetic a result, so take those that it is known to work with, if any.
        try:
            values = design.typical
        except InputError:
            values = {name: design.listed(name)[-1] for name in design.file.free}
        filled({key: getattr(design.file, key) for key in BOARD_KEYS if key != "stack"}, values, known)
        for n, layer in enumerate(design.file.stack, 1):
            with within(f"stack[{n}]"):
                filled(layer, values, known)


def _check_tables(design: TabulatedDesign) -> None:
    """Draw every sweep point against the design rules, read every data file, and mesh the extremes."""
    with within(design.path):
        check_wave_count(design.frequencies, design.problem.angles)
    for name in design.order:
        for source in design.file.free[name].data:
            _tell_notes(design, source.file, design.data(source, design.table_angle).notes)
        if design.file.free[name].data:
            imported_rows(design, name)
        for width in design.listed(name):
            design.cell({name: width})
    for source in design.file.overlays:
        design.samples(source)
    typical = design.cell(design.typical)
    for offsets in design.tolerance_cases.values():
        with within(design.path):
            design.varied(typical, offsets)
    for end in (0, -1):
        request = design.validation_request({name: design.listed(name)[end] for name in design.order}, "finish")
        with within(design.path):
            request.plan()


def _tell_notes(design: Design, file: str, notes: Any) -> None:
    """What was ignored or assumed in a data file."""
    for note in notes:
        _tell_once(f"allangle: {design.path.parent / file}: {note}")


@cache
def _tell_once(text: str) -> None:
    print(text, file=sys.stderr)
