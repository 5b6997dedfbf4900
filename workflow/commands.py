"""The commands that work on one file. ``cli.parser`` describes their arguments."""

import shlex
import sys
from pathlib import Path

from solver.plan import make_plan
from solver.settings import Accuracy, settings_for
from solver.solve import solve as solve_cell
from solver.storage import write_solution
from unitcells import units
from unitcells.cellfile import read_cell
from unitcells.errors import InputError, within
from unitcells.files import check_writable, read_text, read_yaml, write_text
from unitcells.layout import write_panel
from workflow.records import described, write_coefficients


def init(file: Path, goal: str) -> None:
    file = file if file.suffix else file.with_suffix(".yaml")
    if file.exists():
        raise InputError(f"{file}: already exists, and was left alone; name another file")
    from workflow.design import check_name

    with within(file):
        check_name(file)
    template = read_text(Path(__file__).parent / "templates" / f"{goal}.yaml")
    write_text(file, template.replace("THIS_FILE", file.name))
    print(f"Wrote {file}. Edit it, then: allangle run {shlex.quote(str(file))}")


def solve(file: Path, output: Path, accuracy: Accuracy, touchstone: Path | None) -> None:
    cell, incidence = read_cell(file)
    if output.suffix.lower() in (".h5", ".yaml", ".yml") or output.resolve() == file.resolve():
        raise InputError(f"-o: got {output}, wanted the name of a .csv file")
    check_writable(output)
    with within(file):
        solution = solve_cell(cell, incidence, accuracy, progress=lambda text: print(text, file=sys.stderr, flush=True))
    write_coefficients(output, solution)
    if output.is_file() and not output.is_symlink():
        write_solution(output.with_suffix(".h5"), solution)
    if touchstone:
        from workflow.steps.outputs import write_touchstones

        write_touchstones(touchstone, file.stem, solution)
    for warning in solution.warnings:
        print(f"allangle: warning: {file}: {warning}", file=sys.stderr)
    largest = max(solution.error(polarization).max() for polarization in incidence.polarizations)
    print(f"Wrote {output}. The largest estimated error is {largest:.2g}.", file=sys.stderr)


def preview(file: Path, output: Path | None, accuracy: Accuracy) -> None:
    from analysis.figures.cells import draw_cell
    from analysis.figures.style import saved

    output, names = output or Path(f"{file.stem}-preview.png"), []
    if output.suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"-o: got {output}, wanted a .png, .pdf or .svg file")
    if {"goal", "free"} & read_yaml(file).keys():
        from workflow.checks import check_design
        from workflow.design import read_design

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


def export(file: Path, size: list[str], output: Path) -> None:
    cell, _ = read_cell(file)
    with within("--size"):
        x, y = map(units.length(1, 2000), size)
    write_panel(output, file.stem, cell, (x, y))
    print(f"Wrote Gerber files, a DXF drawing and a stack-up note to {output}")
