"""The look-up tables' figures on their own, for a run that goes no further."""

from analysis.figures.design_steps import lookup_drawing
from analysis.figures.figure_set import FigureSet
from workflow.design.records import tables_made
from workflow.design.tabulated import TabulatedDesign


def run(design: TabulatedDesign) -> None:
    folder, plots = design.folder / "lookup", design.file.plots
    for name, table in tables_made(design).items():
        drawing = lookup_drawing(name, table.rows, table.goal, table.angle, table.chosen)
        FigureSet(folder, folder, plots.dpi, plots.font_size).add(drawing)
