"""The summary of a sweep, with its one table, its curves and its range of phase."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from analysis.data.text.writer import stacked
from analysis.figures.cells import cell_figure
from analysis.figures.pending import PendingFigure
from analysis.figures.phase_range import draw_phase_range
from analysis.figures.sweeps import coarse_steps, sweep_figures
from unitcells.variables import Values, described
from workflow.design.findings import SAME_HEIGHT
from workflow.design.records import PhaseRange, SweepSummary, SweptBatch, SweptPoint
from workflow.design.swept import SweptDesign
from workflow.design.swept_phases import bits_table, phase_ranges, point_table, range_table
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
    if design.file.states:
        captions["cell"] += f" It is in the state {design.states[0]}."

    figures = figure_set(design)
    figures.add(PendingFigure("sweep", table), cell_figure(design.cell(middle), ()), *curves)
    if results.orders:
        figures.add(PendingFigure("orders", stacked(results.orders)))
    if results.resonances:
        figures.add(PendingFigure("resonances", stacked(results.resonances)))

    ranges: list[PhaseRange] = []
    for found, its_points in phase_ranges(design, table):
        if not ranges:
            figures.add(_phase_figure(found, its_points))
        ranges.append(found)
    if ranges:
        figures.add(PendingFigure("phase_range", range_table(ranges)), PendingFigure("bits", bits_table(ranges)))

    summary = SweepSummary(
        has_unequal_heights=bool(np.ptp([cell.height for cell in design.cells(middle).values()]) > SAME_HEIGHT),
        design=design.name,
        accuracy=design.accuracy,
        points=len(points),
        skipped=[refusal for batch in batches for refusal in batch.refusals],
        notes=_notes(results) + coarse_steps(curves) + _coarse_ranges(ranges),
        largest_error=table["error"].max(),
        figures=captions,
        versions=results.versions,
        states=list(design.file.states),
        phase_range=ranges[0] if ranges else None,
    )
    summary.write(design)


def _collected(design: SweptDesign, points: list[Values]) -> _SweepResults:
    results = _SweepResults()
    for values in points:
        for request in design.final_requests(values):
            solution = request.solution(described(values) or design.name)
            point: dict[str, Any] = {**values, "state": request.state} if request.state else values
            labels = dict(point)
            if len(design.file.azimuth) > 1:
                labels["azimuth_deg"] = request.incidence.azimuth
            results.coefficients.append(labelled(coefficients(solution), labels))
            if solution.orders:
                results.orders.append(labelled(order_table(solution), point))  # it has the azimuth already
            if solution.resonances:
                results.resonances.append(labelled(resonance_table(solution), labels))
            which = ", ".join(filter(None, [described(values), request.state and f"state {request.state}"]))
            results.warnings += [f"{which}: {warning}" for warning in solution.warnings]
            results.versions = dict(solution.versions)
    return results


def _phase_figure(found: PhaseRange, points: list[SweptPoint]) -> PendingFigure:
    titles = {best.bits: f"{best.name}: a loss of {best.loss_db:.2f} dB" for best in found.best}
    draw = partial(draw_phase_range, name=found.coefficient, titles=titles)
    return PendingFigure("phase_points", point_table(found, points), draw)


def _coarse_ranges(ranges: list[PhaseRange]) -> list[str]:
    """A note on the first range for which the sweep is too coarse, if there is one."""
    coarse = [found for found in ranges if found.too_coarse_between]
    if not coarse:
        return []
    start, end = coarse[0].too_coarse_between
    others = f"; tables/phase_range.csv marks {len(coarse) - 1} more such cases" if coarse[1:] else ""
    return [
        f"at {coarse[0].conditions}, the sweep is too coarse to tell the range of phase and its loss; add points "
        f"between {start.label} and {end.label}{others}"
    ]


def _notes(results: _SweepResults) -> list[str]:
    notes = results.warnings[:_MOST_WARNINGS]
    if others := results.warnings[_MOST_WARNINGS:]:
        notes.append(f"{len(others)} more solves did not converge; see the column `error`")
    if results.resonances:
        notes.append("some boards have narrow resonances, which the samples may miss; see tables/resonances.csv")
    return notes
