"""Everything that can be found wrong with a run before its first solve."""

import sys
from collections.abc import Mapping
from typing import Any

from unitcells.errors import InputError, within
from unitcells.layout import panel_cells
from unitcells.schema import check
from workflow.config import RunConfig
from workflow.design import Design, read_design
from workflow.steps import lookup, summary, tolerance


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
            lookup.imported_rows(design, name)
        for width in design.sweep(name):
            design.cell({name: width})
    summary.published_rows(design)
    for end in (0, 1):
        request = design.validation_request({name: ends[end] for name, ends in design.limits.items()}, "finish")
        with within(design.path):
            request.plan()
    for offset in (-1, 1):
        tolerance.varied(design, design.cell(design.typical), dict.fromkeys(tolerance.quantities(design), offset))
    if design.file.panel:
        with within(design.path):
            panel_cells(design.file.period, design.file.panel)


def _tell_notes_on_data(design: Design) -> None:
    """Read every data file, and say what was ignored or assumed in it."""
    sources = [(source, design.table_angle) for free in design.file.free.values() for source in free.data]
    for source, angle in [*sources, *((source, None) for source in design.file.overlays)]:
        for note in design.samples(source, angle).notes:
            print(f"allangle: {design.path.parent / source.file}: {note}", file=sys.stderr)
