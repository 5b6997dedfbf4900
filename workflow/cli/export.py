"""``allangle export``: the files from which a board is made."""

import argparse
from pathlib import Path

from unitcells.board.export import write_panel
from unitcells.cellfile import read_cell
from unitcells.errors import within
from unitcells.files import units

_PANEL_SIDE = units.length(1, 2000)
"""In mm, as for the key ``panel`` of a design."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file, such as results/NAME/final.yaml")
    parser.add_argument("--size", nargs=2, required=True, metavar=("X", "Y"), help="in mm, or with units: 12in 9in")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")


def run(file: Path, size: list[str], output: Path) -> None:
    cell, _ = read_cell(file)
    with within("--size"):
        x, y = map(_PANEL_SIDE, size)
    write_panel(output, file.stem, cell, (x, y))
    extras = ("drill files, " if cell.vias else "") + ("a list of parts, " if cell.parts else "")
    print(f"Wrote Gerber files, {extras}a DXF drawing and a stack-up note to {output}")
