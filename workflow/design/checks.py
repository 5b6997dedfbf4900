"""Everything that can be found wrong with a run before its first solve."""

import sys
from collections.abc import Mapping
from typing import Any

from unitcells.errors import InputError, within
from unitcells.files.layout import panel_cells
from unitcells.files.schema import check
from workflow.design.data import imported_rows, published_rows
from workflow.design.design import Design, read_design
from workflow.design.keys import RunConfig


def load_designs(config: Mapping[str, Any]) -> dict[str, Design]:
    """The designs that Snakemake's ``config`` names, checked."""
    with within("--config"):
        run = check(RunConfig, dict(config))
    designs: dict[str, Design] = {}
    for path in dict.fromkeys(run.designs):
        design = read_design(path, run.accuracy)
        if designs.setdefault(design.name, design) is not design:
            raise InputError(f"{path} and {designs[design.name].path} would share {design.folder}; rename one")
        check_design(design)
    return designs


def check_design(design: Design) -> None:
    """Draw every sweep point against the design rules, read every data file, and mesh the extremes."""
    design.goal.notes()
    _tell_notes_on_data(design)
    for name in design.order:
        if design.file.free[name].data:
            imported_rows(design, name)
        for width in design.sweep(name):
            design.cell({name: width})
    published_rows(design)
    for end in (0, 1):
        request = design.validation_request({name: ends[end] for name, ends in design.limits.items()}, "finish")
        with within(design.path):
            request.plan()
    typical = design.cell(design.typical)
    for offsets in design.tolerance_cases.values():
        with within(design.path):
            design.file.tolerances.varied(typical, offsets)
    if design.file.panel:
        with within(design.path):
            panel_cells(design.file.period, design.file.panel)


def _tell_notes_on_data(design: Design) -> None:
    """Read every data file, and say what was ignored or assumed in it."""
    sources = [(source, design.table_angle) for free in design.file.free.values() for source in free.data]
    for source, angle in [*sources, *((source, None) for source in design.file.overlays)]:
        for note in design.samples(source, angle).notes:
            print(f"allangle: {design.path.parent / source.file}: {note}", file=sys.stderr)
