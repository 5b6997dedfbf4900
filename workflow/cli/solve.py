"""``allangle solve``: r and t of one cell."""

import argparse
import sys
from pathlib import Path

from analysis.data.text.writer import write_csv
from solver.settings import Accuracy, settings_for
from solver.solution import Solution
from solver.solve import solve
from solver.storage import write_solution
from unitcells.cellfile import read_cell
from unitcells.errors import InputError, within
from unitcells.files.text import check_writable
from workflow.cli.options import add_cores_option, add_solver_options, check_cores, gigabytes
from workflow.exports import coefficients, order_table, resonance_table, write_coefficients, write_touchstones

_DPI = 130
"""The figure is for a look on a screen, and at this resolution it is 936 pixels wide."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, help="the CSV table; its figure and the raw results go beside it"
    )
    parser.add_argument("--touchstone", type=Path, metavar="FOLDER", help="also write a Touchstone file for each angle")
    add_solver_options(parser)
    add_cores_option(parser)


def run(file: Path, output: Path, accuracy: Accuracy, memory: str | None, touchstone: Path | None, cores: int) -> None:
    check_cores(cores)
    settings = settings_for(accuracy, gigabytes(memory))
    cell, incidence = read_cell(file)
    if output.suffix.lower() in (".h5", ".png", ".yaml", ".yml") or output.resolve() == file.resolve():
        raise InputError(f"-o: got {output}, wanted the name of a .csv file")
    check_writable(output)
    with within(file):
        solution = solve(cell, incidence, settings, cores=cores, progress=_tell)
    write_coefficients(output, solution)
    if output.is_file() and not output.is_symlink():
        write_solution(output.with_suffix(".h5"), solution)
        _draw(output, solution)
        _write_extra_tables(output, solution)
    if touchstone:
        write_touchstones(touchstone, file.stem, [solution], incidence.angles)
    for warning in solution.warnings:
        print(f"allangle: warning: {file}: {warning}", file=sys.stderr)
    largest = max(solution.error(polarization).max() for polarization in incidence.polarizations)
    print(f"Wrote {output}. The largest estimated error is {largest:.2g}.", file=sys.stderr)


def _write_extra_tables(output: Path, solution: Solution) -> None:
    """Write the tables of higher orders and of resonances, or remove those that an earlier solve left."""
    orders, resonances = (output.with_name(f"{output.stem}-{name}.csv") for name in ("orders", "resonances"))
    if solution.orders:
        write_csv(orders, order_table(solution))
        print(f"Wrote {orders}, with the direction and power of each higher order.", file=sys.stderr)
    else:
        _remove_stale(orders, "freq_ghz,theta_deg,azimuth_deg,pol,wave,")
    if solution.resonances:
        write_csv(resonances, resonance_table(solution))
        deepest = max(solution.resonances, key=lambda resonance: round(resonance.depth.max(), 2))
        print(
            f"Wrote {resonances}, with narrow resonances that the samples may miss. The deepest is "
            f"{deepest.description}, which changes r or t by up to {deepest.depth.max():.2g}.",
            file=sys.stderr,
        )
    else:
        _remove_stale(resonances, "freq_ghz,theta_deg,along,width,")


def _remove_stale(path: Path, headings: str) -> None:
    """Remove the file only if it begins with these ``headings``, and so is a table of ours."""
    if path.is_file() and path.read_bytes().startswith(headings.encode()):
        path.unlink()


def _tell(text: str) -> None:
    """Print a line in one piece, since Meep runs that go side by side print at the same time."""
    print(f"{text}\n", end="", file=sys.stderr, flush=True)


def _draw(table: Path, solution: Solution) -> None:
    from analysis.figures.coefficients import draw_coefficients  # matplotlib is slow to import
    from analysis.figures.style import saved

    saved(table.with_suffix(""), lambda: draw_coefficients(coefficients(solution)), dpi=_DPI, formats=("png",))
