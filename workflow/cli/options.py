"""The options that `solve` and `preview` share."""

import argparse

from solver.settings import PRESETS
from unitcells.errors import within
from unitcells.files.units import MEMORY


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--accuracy", choices=PRESETS, default="normal")
    parser.add_argument("--memory", metavar="GB", help="the most that a solve may use; by default it refines within 4")


def gigabytes(memory: str | None) -> float | None:
    with within("--memory"):
        return None if memory is None else MEMORY(memory)
