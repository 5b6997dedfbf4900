"""``allangle preview``: a cell, its mesh and its cost."""

import argparse
import math
from pathlib import Path

from analysis.figures.cells import draw_cell
from analysis.figures.style import saved
from solver.floquet import onsets
from solver.forecast import forecast
from solver.plan import Plan
from solver.settings import Accuracy
from unitcells.board.construction import plating_warnings
from unitcells.board.stackup import extra_rows
from unitcells.cellfile import read_cell
from unitcells.errors import InputError, within
from unitcells.files.text import read_yaml
from unitcells.variables import described
from workflow.cli.options import add_solver_options, gigabytes
from workflow.costs import JobCosts
from workflow.design.checks import check_design
from workflow.design.reading import is_design, read_design
from workflow.store import Request, cap_memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file or a design file")
    parser.add_argument("-o", "--output", type=Path, help="a .png, .pdf or .svg file (default: NAME-preview.png)")
    add_solver_options(parser)


def run(file: Path, output: Path | None, accuracy: Accuracy, memory: str | None) -> None:
    cap_memory(gigabytes(memory))
    output = output or Path(f"{file.stem}-preview.png")
    if output.suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"-o: got {output}, wanted a .png, .pdf or .svg file")
    plan = _plan_of_a_design(file, accuracy) if is_design(read_yaml(file)) else _plan_of_a_cell(file, accuracy)
    _describe_cell(plan)
    _describe_cost(plan)
    _draw(plan, output)
    print(f"Wrote {output}")


def _plan_of_a_cell(file: Path, accuracy: Accuracy) -> Plan:
    cell, incidence = read_cell(file)
    with within(file):
        return Request(cell, incidence, accuracy).plan()


def _plan_of_a_design(file: Path, accuracy: Accuracy) -> Plan:
    """Say how the design will be made, and return the plan of one of its costliest solves."""
    design = read_design(file, accuracy)
    check_design(design)
    for line in design.outline():
        print(line)
    minutes = sum(JobCosts(design).stage_seconds().values()) / 60
    values = design.example
    print(
        f"The whole run needs about {minutes:.1f} minutes of processor time. One final solve, at {described(values)}:"
    )
    return design.final_requests(values)[0].plan()


def _describe_cell(plan: Plan) -> None:
    mirrors = [name for name, axis in zip("xy", plan.mesh.lateral, strict=True) if axis.mirrored or axis.uniform]
    print(f"Mirror symmetry: {' and '.join(mirrors) or 'none'}", flush=True)
    for name, text in extra_rows(plan.mesh.cell):
        print(f"{name[0].upper()}{name[1:]}: {text}")
    for warning in plating_warnings(plan.mesh.cell):
        print(f"Note: {warning}")
    onset = onsets(plan.mesh.cell, plan.incidence).min()
    if math.isfinite(onset):
        lobes = len(plan.orders.radiating) - 1
        print(f"First grating lobe: {onset:.4g} GHz" + (f"; {lobes} higher orders will be solved" if lobes else ""))
    if plan.orders.guided:
        print(f"Guided-mode resonances may lie in or near the band; {plan.orders.guided} more orders will be solved")


def _describe_cost(plan: Plan) -> None:
    expected = forecast(plan)
    for level in expected.levels:
        print(f"Mesh level {level}: {' × '.join(map(str, plan.mesh.shape(level)))} cells")
    basis = "judged by a trial on the coarsest meshes" if expected.is_tried else "for a typical cell and machine"
    print(f"Expected cost: about {expected.seconds:.0f} s on one core and {expected.memory / 1e6:.0f} MB, {basis}")


def _draw(plan: Plan, output: Path) -> None:
    # The points of a Yee grid are its lines and its cells' centres by turns.
    x, y, z = (points[::2] for points in plan.mesh.points(1))
    saved(output.with_suffix(""), lambda: draw_cell(plan.mesh.cell, (), (x, y, z)), formats=(output.suffix[1:],))
