"""Exporting a board for the command and for the workflow alike: its files, its picture, and the cell that they show."""

from pathlib import Path

from analysis.figures.panel import draw_panel
from analysis.figures.style import png_of
from unitcells.board.export import panel_files
from unitcells.board.file_set import replace_files
from unitcells.board.inspection import checked_panel
from unitcells.board.panel import Panel
from unitcells.board.read_back import read_archive
from unitcells.cell import Cell, Incidence
from unitcells.cellfile import cell_text


def export_board(
    folder: Path, name: str, cell: Cell, waves: Incidence, size: tuple[float, float], comment: str = ""
) -> Panel:
    """The cell is written too, with any ``comment``, so that the board that was ordered can be solved again."""
    panel = checked_panel(cell, size)
    files = panel_files(name, panel)
    board = read_archive(files[f"{name}.zip"])
    first_x, first_y = panel.sites[0]
    files[f"{name}-panel.png"] = png_of(lambda: draw_panel(board, cell.pitch, (first_x, first_y)))
    files[f"{name}-cell.yaml"] = cell_text(cell, waves, comment).encode()
    replace_files(folder, name, files)
    return panel
