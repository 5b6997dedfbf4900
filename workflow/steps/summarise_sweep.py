"""The summary of a sweep, with its one table and its curves."""

from dataclasses import dataclass, field

import numpy as np

from analysis.data.text.writer import stacked
from analysis.figures.cells import cell_figure
from analysis.figures.pending import PendingFigure
from analysis.figures.sweeps import coarse_steps, sweep_figures
from unitcells.variables import Values, described
from workflow.design.records import SweepSummary, SweptBatch
from workflow.design.swept import SweptDesign
from workflow.exports import coefficients, labelled, order_table, resonance_table
from workflow.figures import figure_set

_MOST_WARNINGS = 3
"""So many of the solver's warnings are given in full. The rest are counted, since a sweep may have thousands."""


@dataclass
class _SweepResults:
    """The results of all the points. Each table is in parts, one for each solve that has any rows."""

    coefficients: list[dict[str, np.ndarray]] = field(default_factory=list)
    orders: list[dict[str, np.ndarray]] = field(default_factory=list)
    resonances: list[dict[str, np.ndarray]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)


def run(design: SweptDesign) -> None:
    batches = [SweptBatch.of(design, str(batch)) for batch in range(design.batches)]
    points = [values for batch in batches for values in batch.values]
    points.sort(key=lambda values: list(values.values()))
    results = _collected(design, points)
    table = stacked(results.coefficients)

    captioned = sweep_figures(table, list(design.file.free), design.middle_frequency)
    curves = [figure for figure, _ in captioned]
    captions = {figure.name: caption for figure, caption in captioned}
    middle = points[len(points) // 2]
    captions["cell"] = "The cell in the middle of the sweep, among its neighbours."

    figures = figure_set(design)
    figures.add(PendingFigure("sweep", table), cell_figure(design.cell(middle), ()), *curves)
    if results.orders:
        figures.add(PendingFigure("orders", stacked(results.orders)))
    if results.resonances:
        figures.add(PendingFigure("resonances", stacked(results.resonances)))

    summary = SweepSummary(
        design=design.name,
        accuracy=design.accuracy,
        points=len(points),
        skipped=[refusal for batch in batches for refusal in batch.refusals],
        notes=_notes(results) + coarse_steps(curves),
        largest_error=table["error"].max(),
        figures=captions,
        versions=results.versions,
    )
    summary.write(design)


def _collected(design: SweptDesign, points: list[Values]) -> _SweepResults:
    results = _SweepResults()
    for values in points:
        for request in design.final_requests(values):
            solution = request.solution(described(values))
            labels = dict(values)
            if len(design.file.azimuth) > 1:
                labels["azimuth_deg"] = request.incidence.azimuth
            results.coefficients.append(labelled(coefficients(solution), labels))
            if solution.orders:
                results.orders.append(labelled(order_table(solution), values))  # it has the azimuth already
            if solution.resonances:
                results.resonances.append(labelled(resonance_table(solution), labels))
            results.warnings += [f"{described(values)}: {warning}" for warning in solution.warnings]
            results.versions = dict(solution.versions)
    return results


def _notes(results: _SweepResults) -> list[str]:
    notes = results.warnings[:_MOST_WARNINGS]
    if others := results.warnings[_MOST_WARNINGS:]:
        notes.append(f"{len(others)} more solves did not converge; see the column `error`")
    if results.resonances:
        notes.append("some boards have narrow resonances, which the samples may miss; see tables/resonances.csv")
    return notes
