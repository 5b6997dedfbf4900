"""The panel of a ``beam`` design, with every element drawn, as the files to order it from."""

from unitcells.board.file_set import replace_files
from unitcells.errors import within
from unitcells.files.csv_text import csv_text
from workflow.beam.laid_out import LaidOutAperture
from workflow.beam.tables import code_columns, element_columns
from workflow.boards import board_files
from workflow.design.beam import BeamDesign


def run(design: BeamDesign) -> None:
    """The table of its elements lies beside them, so that the board that was ordered stays known."""
    laid_out = LaidOutAperture(design)
    panel = laid_out.panel()
    with within(design.path):
        files = board_files(design.name, panel)
    ending, columns = ("codes", code_columns) if design.is_switched else ("elements", element_columns)
    files[f"{design.name}-{ending}.csv"] = csv_text(columns(laid_out)).encode()
    replace_files(design.folder / "board", design.name, files)
