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
from workflow.design.checks import check_design
from workflow.design.design import read_design


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file or a design file")
    parser.add_argument("-o", "--output", type=Path, help="a .png, .pdf or .svg file (default: NAME-preview.png)")
    parser.add_argument("--accuracy", choices=PRESETS, default="normal")


def run(file: Path, output: Path | None, accuracy: Accuracy) -> None:
    output, names = output or Path(f"{file.stem}-preview.png"), []
    if output.suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"-o: got {output}, wanted a .png, .pdf or .svg file")
    if {"goal", "free"} & read_yaml(file).keys():
        design = read_design(file, accuracy)
        check_design(design)
        plan, names = design.validation_request(design.typical, "finish").plan(), design.problem.model.sheets
        print(f"Goal susceptances: {described(design.goal.susceptances)}", *design.goal.notes(), sep="\nWarning: ")
        sweep = design.probe_request(design.typical).plan().expected()[1].seconds
        print(f"Each sweep or tuning solve takes about {sweep:.0f} s. A final solve, at {described(design.typical)}:")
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
    saved(output.with_suffix(""), lambda: draw_cell(plan.mesh.cell, names, (x, y, z)), formats=(output.suffix[1:],))
    print(f"Wrote {output}")
