"""The look-up tables' figures on their own, for a run that goes no further."""

from analysis.figures.album import Album
from analysis.figures.design_steps import lookup_drawing
from workflow.design.records import tables_made
from workflow.design.tabulated import TabulatedDesign


def run(design: TabulatedDesign) -> None:
    folder, plots = design.folder / "lookup", design.file.plots
    for name, table in tables_made(design).items():
        drawing = lookup_drawing(name, table.rows, table.goal, table.angle, table.chosen)
        Album(folder, folder, plots.dpi, plots.font_size).add(drawing)
