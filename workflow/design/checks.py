"""Loading a run's designs, and finding whatever is wrong with them before the first solve."""

from collections.abc import Mapping
from typing import Any

from unitcells.errors import InputError, within
from unitcells.files.schema import check
from workflow.design.design import Design
from workflow.design.keys import RunConfig
from workflow.design.reading import read_design
from workflow.store import cap_memory


def load_designs(config: Mapping[str, Any]) -> dict[str, Design]:
    """The designs that Snakemake's ``config`` names, checked."""
    with within("--config"):
        run = check(RunConfig, dict(config))
    cap_memory(run.memory)
    designs: dict[str, Design] = {}
    for path in dict.fromkeys(run.designs):
        design = read_design(path, run.accuracy)
        if design.name in designs:
            raise InputError(f"{path} and {designs[design.name].path} would share {design.folder}; rename one")
        check_design(design)
        designs[design.name] = design
    return designs


def check_design(design: Design) -> None:
    _check_dimensions(design)
    design.check_input()


def _check_dimensions(design: Design) -> None:
    """A variable whose values carry a unit may stand only for that kind of quantity."""
    dimensions = {name: free.dimension for name, free in design.file.free.items() if free.dimension}
    if not dimensions:
        return
    # Any values will do that give the arithmetic a result, so take those that it is known to work with, if any.
    try:
        values = design.typical
    except InputError:
        values = {name: design.listed(name)[-1] for name in design.file.free}
    with within(design.path):
        for state in design.states:
            design.filled_keys(values, dimensions, state)
