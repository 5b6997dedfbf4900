"""``allangle solve``: r and t of one cell."""

import argparse
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from analysis.data.text.writer import stacked, write_csv
from solver.settings import Accuracy, settings_for
from solver.solution import Solution
from solver.storage import read_solution, write_solution
from unitcells.cellfile import read_states
from unitcells.errors import InputError, within
from unitcells.files.csv_text import Columns
from unitcells.states import NO_STATE
from workflow.cli.options import (
    add_cores_option,
    add_solver_options,
    add_state_option,
    check_cores,
    check_table_path,
    chosen_states,
    gigabytes,
    tell,
)
from workflow.exports import coefficients, order_table, resonance_table, with_state, write_touchstones
from workflow.scripting.states import solve_states

_DPI = 130
"""The figure is for a look on a screen, and at this resolution it is 936 pixels wide."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, help="the CSV table; its figure and the raw results go beside it"
    )
    parser.add_argument("--touchstone", type=Path, metavar="FOLDER", help="also write a Touchstone file for each angle")
    add_state_option(parser)
    add_solver_options(parser)
    add_cores_option(parser)


def run(
    file: Path,
    output: Path,
    accuracy: Accuracy,
    memory: str | None,
    touchstone: Path | None,
    cores: int,
    state: str | None = None,
) -> None:
    check_cores(cores)
    settings = settings_for(accuracy, gigabytes(memory))
    cells, incidence = read_states(file)
    cells = chosen_states(cells, state)
    check_table_path(output, file)
    with within(file):
        solutions = solve_states(cells, incidence, settings, cores, tell)

    # A state that was asked for alone is written as an ordinary cell is, so that whatever reads such files can.
    _write_results(output, {NO_STATE: solutions[state]} if state else solutions)
    for name, solution in solutions.items():
        if touchstone:
            write_touchstones(touchstone, f"{file.stem}_{name}" if name else file.stem, [solution], incidence.angles)
        place = f"{file}: in the state {name}" if name else file
        for warning in solution.warnings:
            print(f"allangle: warning: {place}: {warning}", file=sys.stderr)
    errors = [solution.error(wave).max() for solution in solutions.values() for wave in incidence.polarizations]
    print(f"Wrote {output}. The largest estimated error is {max(errors):.2g}.", file=sys.stderr)


def _write_results(output: Path, solutions: Mapping[str, Solution]) -> None:
    table = _one_table(coefficients, solutions)
    write_csv(output, table)
    if output.is_file() and not output.is_symlink():
        _write_raw_results(output, solutions)
        _draw(output, table)
        _write_extra_tables(output, solutions)


def _one_table(table_of: Callable[[Solution], Columns], solutions: Mapping[str, Solution]) -> Columns:
    """The tables of the states, one below another, with a first column that names them."""
    if NO_STATE in solutions:
        return table_of(solutions[NO_STATE])
    return stacked([with_state(table_of(solution), state) for state, solution in solutions.items()])


def _write_raw_results(output: Path, solutions: Mapping[str, Solution]) -> None:
    unnamed = output.with_suffix(".h5")
    for state, solution in solutions.items():
        write_solution(unnamed.with_stem(f"{unnamed.stem}-{state}") if state else unnamed, solution)
    if NO_STATE not in solutions and unnamed.is_file():
        with suppress(InputError):  # a file that is not a solve of ours is left alone
            read_solution(unnamed)
            unnamed.unlink()  # it belongs to the table that has just been replaced


def _write_extra_tables(output: Path, solutions: Mapping[str, Solution]) -> None:
    """Write the tables of higher orders and of resonances, or remove those that an earlier solve left."""
    orders, resonances = (output.with_name(f"{output.stem}-{name}.csv") for name in ("orders", "resonances"))
    if diffracting := {state: solution for state, solution in solutions.items() if solution.orders}:
        write_csv(orders, _one_table(order_table, diffracting))
        print(f"Wrote {orders}, with the direction and power of each higher order.", file=sys.stderr)
    else:
        _remove_stale(orders, "freq_ghz,theta_deg,azimuth_deg,pol,wave,")
    if resonant := {state: solution for state, solution in solutions.items() if solution.resonances}:
        write_csv(resonances, _one_table(resonance_table, resonant))
        found = [(state, resonance) for state, solution in resonant.items() for resonance in solution.resonances]
        state, deepest = max(found, key=lambda pair: round(pair[1].depth.max(), 2))
        where = f" in the state {state}" if state else ""
        print(
            f"Wrote {resonances}, with narrow resonances that the samples may miss. The deepest is "
            f"{deepest.description}{where}, which changes r or t by up to {deepest.depth.max():.2g}.",
            file=sys.stderr,
        )
    else:
        _remove_stale(resonances, "freq_ghz,theta_deg,along,width,")


def _remove_stale(path: Path, headings: str) -> None:
    """Remove the file only if it begins with these ``headings``, after any state, and so is a table of ours."""
    if path.is_file() and path.read_bytes().removeprefix(b"state,").startswith(headings.encode()):
        path.unlink()


def _draw(output: Path, table: Columns) -> None:
    from analysis.figures.coefficients import draw_coefficients  # matplotlib is slow to import
    from analysis.figures.style import saved

    saved(output.with_suffix(""), lambda: draw_coefficients(table), dpi=_DPI, formats=("png",))
