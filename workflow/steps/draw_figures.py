"""Every figure of a design, each with the table of its numbers."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from analysis.arrays import Response
from analysis.data.text.writer import from_rows, stacked
from analysis.figures import against_theory, cells, design_steps
from analysis.figures.coefficients import draw_coefficients
from analysis.figures.figure_set import FigureSet
from analysis.figures.limits import limits_drawing
from analysis.figures.pending import PendingFigure
from analysis.goals.sheets import Wanted
from workflow.design.final import FinalBoard
from workflow.design.keys import DataFile
from workflow.design.records import LookUp, Polish, Summary, Tolerance, Tuning
from workflow.design.searched import SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.exports import coefficients, order_table, resonance_table
from workflow.store import response_of


def run(design: SearchedDesign) -> None:
    plots, summary, final = design.file.plots, Summary.of(design), FinalBoard.of(design)
    figure_set = FigureSet(design.folder / "figures", design.folder / "tables", plots.dpi, plots.font_size)
    if summary.comparison:
        figure_set.add(PendingFigure("comparison", from_rows([dict(row) for row in summary.comparison])))
    solution, names = final.requests[0].solution(), design.sheet_names if final.record.tables else ()
    figure_set.add(cells.cell_drawing(final.cell, names))
    if currents := [(current.x, current.y, current.magnitude) for current in solution.currents]:
        figure_set.add(cells.currents_drawing(final.cell, names, currents))

    whole = design.whole_responses(final.requests, final.sampling, "the final board")
    figure_set.add(limits_drawing(design.checks, whole, final.responses()))
    for name in final.record.tables:
        table = LookUp.of(design, name)
        figure_set.add(design_steps.lookup_drawing(name, table.rows, table.goal, table.angle, table.chosen))
    if isinstance(design, TabulatedDesign) and final.record.tuned:
        figure_set.add(
            PendingFigure("final_coefficients", coefficients(solution)), *_tuned(design, summary, response_of(solution))
        )
    else:
        figure_set.add(*_coefficients(design, final))
    if lobes := [order_table(own) for request in final.requests if (own := request.solution()).orders]:
        figure_set.add(PendingFigure("final_orders", stacked(lobes)))
    if narrow := list(_resonance_tables(final)):
        figure_set.add(PendingFigure("final_resonances", stacked(narrow)))
    if final.record.search:
        figure_set.add(design_steps.search_drawing(final.record.search.stages))
    if (tolerance := Tolerance.of(design)).by_angle:
        limit = design.checks[tolerance.check].limit
        figure_set.add(
            design_steps.tolerance_drawing(tolerance.by_angle, tolerance.percentiles, limit.quantity, limit.shown(0.0))
        )


def _resonance_tables(final: FinalBoard) -> Iterator[dict[str, np.ndarray]]:
    for request in final.requests:
        if (solution := request.solution()).resonances:
            yield {
                "azimuth_deg": np.full(len(solution.resonances), request.incidence.azimuth),
                **resonance_table(solution),
            }


def _coefficients(design: SearchedDesign, final: FinalBoard) -> Iterator[PendingFigure]:
    """One for each solve: bands that lie far apart, and azimuths, have their own. Overlays go on the first."""
    data = {_label(source): design.data(source) for source in design.file.overlays}
    for n, request in enumerate(final.requests, 1):
        table = coefficients(request.solution())
        if len(design.azimuths) > 1:
            table["azimuth_deg"] = np.full(len(table["pol"]), request.incidence.azimuth)
        if n == 1:
            yield PendingFigure("final_coefficients", table, partial(draw_coefficients, data=data))
        else:
            yield PendingFigure(f"final_coefficients_{n}", table, draw_coefficients)


def _tuned(design: TabulatedDesign, summary: Summary, final: Response) -> Iterator[PendingFigure]:
    goal, widths = design.goal, summary.widths_mm["tuned"]
    solution = design.validation_request(widths, "check").solution()
    yield PendingFigure("tuned_coefficients", coefficients(solution))
    yield design_steps.tuning_drawing(Tuning.of(design).history, design.order)
    if trials := Polish.of(design).trials:
        rows = [{f"width_{n}": w for n, w in t.widths.items()} | {"worst": goal.shown(t.worst)} for t in trials]
        yield PendingFigure("polish", from_rows(rows))
    if swept := goal.swept:
        sweep = {width: design.probe_request(widths | {swept: width}).response() for width in design.listed(swept)}
        yield from goal.sweep_drawings(sweep | {widths[swept]: response_of(solution)}, widths[swept])

    overlays = []
    for source in design.file.overlays:
        data = design.samples(source)
        given = Response(np.array([design.problem.frequency]), data.angle, data.s[None], data.error[None])
        overlays.append((_label(source), Wanted(given, data.phased)))
    angles = design.problem.angles.tolist()
    solved = {"tuned": response_of(solution).select(None, angles), "final": final.select(None, angles)}
    yield from against_theory.equivalence(goal)
    yield against_theory.against_angle(goal, solved, overlays)
    yield from against_theory.against_frequency(goal, solved, design.file.plots.angles)


def _label(source: DataFile) -> str:
    return f"data: {source.label or Path(source.file).name}"
