"""Every figure of a design with a goal, each with the table of its numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Response
from analysis.data.samples import Samples
from analysis.data.text.writer import from_rows, stacked
from analysis.figures import against_theory, cells, design_steps
from analysis.figures.coefficients import draw_coefficients
from analysis.figures.limits import limits_figure
from analysis.figures.pending import PendingFigure
from analysis.figures.style import rows_of
from analysis.goals.sheets import Wanted
from unitcells.files.csv_text import Columns
from workflow.design.data import read_samples
from workflow.design.final import LABEL, FinalBoard, TunedBoard
from workflow.design.goal_design import request_for
from workflow.design.keys import DataFile
from workflow.design.records import Polish, Summary, Tolerance
from workflow.design.searched import SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.dispersion import diagram_for, dispersion_figure
from workflow.exports import coefficients, labelled, order_table, resonance_table, with_state, without_repeats
from workflow.figures import figure_set, look_up_figures
from workflow.store import response_of


def run(design: SearchedDesign) -> None:
    final = FinalBoard.of(design)
    figures = figure_set(design)
    figures.add(*_comparison(design))
    figures.add(*_cell(final))
    figures.add(*_limits(final))
    figures.add(*_dispersion(final))
    figures.add(*look_up_figures(design))
    if final.tuned:
        figures.add(*_tuning_and_polish(final.tuned))
        figures.add(*_beside_the_theory(final.tuned, final))
    else:
        figures.add(*_coefficients(final))
    figures.add(*_orders_and_resonances(final))
    if final.searched_boards:
        figures.add(design_steps.search_figure(final.searched_boards))
    figures.add(*_tolerance(design))


def _comparison(design: SearchedDesign) -> Iterator[PendingFigure]:
    if rows := Summary.of(design).comparison:
        yield PendingFigure("comparison", from_rows([dict(row) for row in rows]))


def _cell(final: FinalBoard) -> Iterator[PendingFigure]:
    """Each distinct cell, and the currents in the first state. Sheets with look-up tables have the names of those."""
    names = final.design.sheet_names if final.record.tables else ()
    for figure_name, state in final.cell_figures.items():
        yield replace(cells.cell_figure(final.cells[state], names), name=figure_name)
    if currents := final.requests[0].solution().currents:
        yield cells.currents_figure(final.cell, names, [(sheet.x, sheet.y, sheet.magnitude) for sheet in currents])


def _limits(final: FinalBoard) -> Iterator[PendingFigure]:
    checks, responses = final.of_plane_waves()
    if checks:
        yield limits_figure(checks, [final.curves(check) for check in checks], responses)


def _dispersion(final: FinalBoard) -> Iterator[PendingFigure]:
    for name, check in final.dispersion_figures.items():
        band = check.limit.reach.frequencies
        found = diagram_for(request_for(check, final.requests, final.sampling), band, LABEL)
        yield dispersion_figure(name, found, [(band[0], band[-1])])


def _coefficients(final: FinalBoard) -> Iterator[PendingFigure]:
    """A figure for each azimuth, with every state. Overlays go on the first."""
    design = final.design
    overlays = {_label(source): read_samples(design, source) for source in design.file.overlays}
    for n, azimuth in enumerate(dict.fromkeys(span.azimuth for span in final.spans), 1):
        spans = [span for span in final.spans if span.azimuth == azimuth]
        tables = [with_state(coefficients(solution), span.state) for span in spans for solution in span.solutions]
        is_pieced = len(tables) > len(spans)
        table = without_repeats(stacked(tables)) if is_pieced else stacked(tables)
        if len(design.azimuths) > 1:
            table["azimuth_deg"] = np.full(len(table["pol"]), azimuth)
        draw = partial(_draw_at_angles, spans[0].angles if is_pieced else None, overlays if n == 1 else {})
        yield PendingFigure("final_coefficients" if n == 1 else f"final_coefficients_{n}", table, draw)


def _draw_at_angles(angles: Sequence[float] | None, overlays: Mapping[str, Samples], table: Columns) -> Figure:
    """Of a span that several solves make up, only some ``angles`` have a whole curve."""
    shown = table if angles is None else rows_of(table, np.isin(table["theta_deg"], angles))
    return draw_coefficients(shown, overlays)


def _orders_and_resonances(final: FinalBoard) -> Iterator[PendingFigure]:
    orders, resonances = [], []
    for request in final.requests:
        solution = request.solution()
        if solution.orders:
            orders.append(with_state(order_table(solution), request.state))
        if solution.resonances:
            table = labelled(resonance_table(solution), {"azimuth_deg": request.incidence.azimuth})
            resonances.append(with_state(table, request.state))
    if orders:
        yield PendingFigure("final_orders", stacked(orders))
    if resonances:
        yield PendingFigure("final_resonances", stacked(resonances))


def _tolerance(design: SearchedDesign) -> Iterator[PendingFigure]:
    tolerance = Tolerance.of(design)
    if tolerance.by_angle:
        limit = design.checks[tolerance.check].limit
        at_the_limit = limit.shown(0.0)
        yield design_steps.tolerance_figure(tolerance.by_angle, tolerance.percentiles, limit.quantity, at_the_limit)


def _tuning_and_polish(tuned: TunedBoard) -> Iterator[PendingFigure]:
    design, goal, widths = tuned.design, tuned.design.goal, tuned.record.widths
    yield design_steps.tuning_figure(tuned.record.history, design.table_order)

    rows = []
    for trial in Polish.of(design).trials:
        row = {f"width_{name}": width for name, width in trial.widths.items()}
        rows.append(row | {"worst": goal.shown(trial.worst)})
    if rows:
        yield PendingFigure("polish", from_rows(rows))

    if swept := goal.swept:
        sweep = {width: design.probe_request(widths | {swept: width}).response() for width in design.listed(swept)}
        sweep[widths[swept]] = tuned.request.response()
        yield from goal.sweep_figures(sweep, widths[swept])


def _beside_the_theory(tuned: TunedBoard, final: FinalBoard) -> Iterator[PendingFigure]:
    """The responses of the tuned and the final board, with those of the ideal sheets and any overlays."""
    design, goal = tuned.design, tuned.design.goal
    responses = {}
    for stage, request in (("tuned", tuned.request), ("final", final.requests[0])):
        solution = request.solution()
        yield PendingFigure(f"{stage}_coefficients", coefficients(solution))
        responses[stage] = response_of(solution).select(angles=design.problem.angles.tolist())
    overlays = [(_label(source), _overlay(design, source)) for source in design.file.overlays]
    yield from against_theory.equivalence(goal)
    yield against_theory.against_angle(goal, responses, overlays)
    yield from against_theory.against_frequency(goal, responses, design.file.plots.angles)


def _overlay(design: TabulatedDesign, source: DataFile) -> Wanted:
    samples = design.samples(source)
    response = Response(np.array([design.problem.frequency]), samples.angle, samples.s[None], samples.error[None])
    return Wanted(response, samples.phased)


def _label(source: DataFile) -> str:
    return f"data: {source.label or Path(source.file).name}"
