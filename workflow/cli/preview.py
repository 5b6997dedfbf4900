"""``allangle preview``: a cell, its mesh and its cost, without solving."""

import argparse
from pathlib import Path

from analysis.figures.cells import draw_cell
from analysis.figures.style import saved
from analysis.search.tuning import described
from solver.plan import make_plan
from solver.settings import PRESETS, Accuracy, settings_for
from unitcells.cellfile import read_cell
from unitcells.errors import InputError, within
from unitcells.files.text import read_yaml
from workflow.costs import example_requests, stage_seconds
from workflow.design.checks import check_design
from workflow.design.design import Design
from workflow.design.reading import read_design
from workflow.design.searched import SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.store import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file or a design file")
    parser.add_argument("-o", "--output", type=Path, help="a .png, .pdf or .svg file (default: NAME-preview.png)")
    parser.add_argument("--accuracy", choices=PRESETS, default="normal")


def run(file: Path, output: Path | None, accuracy: Accuracy) -> None:
    output = output or Path(f"{file.stem}-preview.png")
    if output.suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"-o: got {output}, wanted a .png, .pdf or .svg file")
    if {"goal", "free"} & read_yaml(file).keys():
        design = read_design(file, accuracy)
        check_design(design)
        plan = _describe(design).plan()
    else:
        cell, incidence = read_cell(file)
        with within(file):
            plan = make_plan(cell, incidence, settings_for(accuracy))
    mirrors = [name for name, axis in zip("xy", plan.mesh.lateral, strict=True) if axis.mirrored or axis.uniform]
    levels, cost = plan.expected()
    print(f"Mirror symmetry: {' and '.join(mirrors) or 'none'}")
    for level in levels:
        print(f"Mesh level {level}: {' × '.join(map(str, plan.mesh.shape(level)))} cells")
    print(
        f"Expected cost: about {cost.seconds:.0f} s on one core and {cost.memory / 1e6:.0f} MB; more if it must refine"
    )
    x, y, z = (points[::2] for points in plan.mesh.points(1))
    saved(output.with_suffix(""), lambda: draw_cell(plan.mesh.cell, (), (x, y, z)), formats=(output.suffix[1:],))
    print(f"Wrote {output}")


def _describe(design: Design) -> Request:
    """Say how the design will be made. Returns one of its costliest solves."""
    if isinstance(design, TabulatedDesign):
        print(f"The sheets need these susceptances (Im Y η0): {described(design.goal.susceptances)}")
        for note in design.goal.notes():
            print(f"Warning: {note}")
    elif isinstance(design, SearchedDesign):
        print(f"A search will explore {design.explored_points} points, and refine the best.")
    minutes = sum(stage_seconds(design).values()) / 60
    values = design.example
    print(
        f"The whole run needs about {minutes:.1f} minutes of processor time. One final solve, at {described(values)}:"
    )
    return example_requests(design, "final")[0]
