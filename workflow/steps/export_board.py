"""A panel of the final board, as the files to order it from."""

from unitcells.cellfile import read_cell
from unitcells.errors import within
from workflow.boards import export_board
from workflow.design.design import Design


def run(design: Design) -> None:
    """From ``final.yaml``, which holds the metal that was solved, whatever has become of its pattern since."""
    assert design.file.panel
    cell, waves = read_cell(design.folder / "final.yaml")
    with within(design.path):
        export_board(design.folder / "board", design.name, cell, waves, design.file.panel)
