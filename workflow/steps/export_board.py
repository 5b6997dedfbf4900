"""A panel of the final board, as Gerber and DXF files."""

from unitcells.board.export import write_panel
from unitcells.cellfile import read_cell
from workflow.design.design import Design


def run(design: Design) -> None:
    """From ``final.yaml``, which holds the metal that was solved, whatever has become of its pattern since."""
    assert design.file.panel
    cell, _ = read_cell(design.folder / "final.yaml")
    write_panel(design.folder / "board", design.name, cell, design.file.panel)
