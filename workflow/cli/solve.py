"""``allangle solve``: r and t of one cell."""

import argparse
import sys
from pathlib import Path

from solver.settings import PRESETS, Accuracy
from solver.solve import solve
from solver.storage import write_solution
from unitcells.cellfile import read_cell
from unitcells.errors import InputError, within
from unitcells.files.text import check_writable
from workflow.exports import write_coefficients, write_touchstones


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, help="the CSV table; raw results go beside it, as .h5"
    )
    parser.add_argument("--touchstone", type=Path, metavar="FOLDER", help="also write a Touchstone file for each angle")
    parser.add_argument("--accuracy", choices=PRESETS, default="normal")


def run(file: Path, output: Path, accuracy: Accuracy, touchstone: Path | None) -> None:
    cell, incidence = read_cell(file)
    if output.suffix.lower() in (".h5", ".yaml", ".yml") or output.resolve() == file.resolve():
        raise InputError(f"-o: got {output}, wanted the name of a .csv file")
    check_writable(output)
    with within(file):
        solution = solve(cell, incidence, accuracy, progress=lambda text: print(text, file=sys.stderr, flush=True))
    write_coefficients(output, solution)
    if output.is_file() and not output.is_symlink():
        write_solution(output.with_suffix(".h5"), solution)
    if touchstone:
        write_touchstones(touchstone, file.stem, solution)
    for warning in solution.warnings:
        print(f"allangle: warning: {file}: {warning}", file=sys.stderr)
    largest = max(solution.error(polarization).max() for polarization in incidence.polarizations)
    print(f"Wrote {output}. The largest estimated error is {largest:.2g}.", file=sys.stderr)
