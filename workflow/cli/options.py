"""The options that several commands share."""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path

from solver.parallel import available_cores
from solver.settings import PRESETS
from unitcells.cell import Cell
from unitcells.errors import InputError, within
from unitcells.files.text import check_writable
from unitcells.files.units import MEMORY
from unitcells.states import check_known


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--accuracy", choices=PRESETS, default="normal")
    parser.add_argument("--memory", metavar="GB", help="the most that a solve may use; by default it refines within 4")


def add_cores_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cores", type=int, default=available_cores(), metavar="N", help="default: all")


def check_cores(cores: int) -> None:
    if cores < 1:
        raise InputError(f"--cores: got {cores}, wanted 1 or more")


def check_table_path(output: Path, file: Path) -> None:
    """The table must be writable, and must not replace the cell ``file`` or what is written beside the table."""
    if output.suffix.lower() in (".h5", ".png", ".yaml", ".yml") or output.resolve() == file.resolve():
        raise InputError(f"-o: got {output}, wanted the name of a .csv file")
    check_writable(output)


def gigabytes(memory: str | None) -> float | None:
    with within("--memory"):
        return None if memory is None else MEMORY(memory)


def add_state_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--state", metavar="NAME", help="one of the file's `states` alone (default: all of them)")


def chosen_states(cells: Mapping[str, Cell], state: str | None) -> dict[str, Cell]:
    if state is None:
        return dict(cells)
    with within("--state"):
        check_known(state, cells)
    return {state: cells[state]}


def one_state(cells: Mapping[str, Cell], state: str | None) -> Cell:
    """For a command that writes the results of one cell alone."""
    chosen = chosen_states(cells, state)
    if len(chosen) > 1:
        raise InputError(f"--state: is missing; wanted one of {', '.join(chosen)}")
    return next(iter(chosen.values()))


def tell(text: str) -> None:
    """Print a line in one piece, since Meep runs that go side by side print at the same time."""
    print(f"{text}\n", end="", file=sys.stderr, flush=True)


def add_network_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--renormalize",
        type=str.lower,
        choices=("true", "false"),
        help="whether the data really refer to a Touchstone file's stated impedance",
    )
    parser.add_argument("--ports", type=int, nargs="+", metavar="N", help="the front port, and the back one if any")


def yes_or_no(word: str | None) -> bool | None:
    return None if word is None else word == "true"
