"""A sweep's one table, and its curves."""

import numpy as np

from analysis.data.text.writer import stacked
from analysis.figures.cells import cell_drawing
from analysis.figures.figure_set import FigureSet
from analysis.figures.pending import PendingFigure
from analysis.figures.sweeps import coarse_steps, sweep_drawings
from unitcells.variables import described
from workflow.design.records import SweepSummary, SweptBatch
from workflow.design.swept import SweptDesign
from workflow.exports import coefficients, order_table, resonance_table


def run(design: SweptDesign) -> None:
    batches = [SweptBatch.of(design, str(batch)) for batch in range(design.batches)]
    points = sorted((values for batch in batches for values in batch.values), key=lambda of: list(of.values()))
    parts, lobes, narrow, notes = [], [], [], []
    for values in points:
        for request in design.requests(values):
            solution = request.solution(described(values))
            table = coefficients(solution)
            labels = values | ({"azimuth_deg": request.incidence.azimuth} if len(design.file.azimuth) > 1 else {})
            parts.append({name: np.full(len(table["pol"]), value) for name, value in labels.items()} | table)
            if solution.orders:
                orders = order_table(solution)
                lobes.append({name: np.full(len(orders["pol"]), value) for name, value in values.items()} | orders)
            if count := len(solution.resonances):
                narrow.append(
                    {name: np.full(count, value) for name, value in labels.items()} | {**resonance_table(solution)}
                )
            notes += [f"{described(values)}: {warning}" for warning in solution.warnings]
    if len(notes) > 3:
        notes[3:] = [f"{len(notes) - 3} more solves did not converge; see the column `error`"]
    if narrow:
        notes.append("some boards have narrow resonances, which the samples may miss; see tables/resonances.csv")

    table, names, plots = stacked(parts), list(design.file.free), design.file.plots
    frequency = design.file.frequency or design.frequencies[len(design.frequencies) // 2]
    curves = sweep_drawings(table, names, frequency)
    cell = cell_drawing(design.cell(points[len(points) // 2]), ())
    FigureSet(design.folder / "figures", design.folder / "tables", plots.dpi, plots.font_size).add(
        PendingFigure("sweep", table),
        cell,
        *(drawing for drawing, _ in curves),
        *([PendingFigure("orders", stacked(lobes))] if lobes else []),
        *([PendingFigure("resonances", stacked(narrow))] if narrow else []),
    )
    figures = {drawing.name: caption for drawing, caption in curves}
    SweepSummary(
        design=design.name,
        accuracy=design.accuracy,
        points=len(points),
        skipped=[reason for batch in batches for reason in batch.refusals],
        notes=notes + coarse_steps([drawing for drawing, _ in curves]),
        largest_error=table["error"].max(),
        figures=figures | {"cell": f"The cell with {described(points[len(points) // 2])}, among its neighbours."},
        versions=dict(solution.versions),
    ).write(design)
