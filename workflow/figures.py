"""What the steps that draw have in common. Only they import this file, since matplotlib is slow to import."""

from analysis.figures.design_steps import lookup_figure
from analysis.figures.figure_set import FigureSet
from analysis.figures.pending import PendingFigure
from workflow.design.attempt import tables_made
from workflow.design.design import Design


def figure_set(design: Design, folder: str = "") -> FigureSet:
    """The design's ``figures`` and ``tables``, or else one ``folder`` for both, with its options for plots."""
    figures = design.folder / (folder or "figures")
    tables = design.folder / (folder or "tables")
    return FigureSet(figures, tables, design.file.plots.dpi, design.file.plots.font_size)


def look_up_figures(design: Design) -> list[PendingFigure]:
    tables = tables_made(design)
    return [lookup_figure(name, table.rows, table.goal, table.angle, table.chosen) for name, table in tables.items()]
