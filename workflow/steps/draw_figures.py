"""Every figure of a design, each with the table of its numbers."""

from pathlib import Path

import numpy as np

from analysis.arrays import Response
from analysis.data.tables import from_rows
from analysis.figures import against_theory, cells, design_steps
from analysis.figures.album import Album
from analysis.figures.drawing import Drawing
from analysis.goals.base import Wanted
from workflow.design.design import Design
from workflow.design.records import LookUp, Polish, Summary, Tolerance, Tuning
from workflow.exports import coefficients
from workflow.store import response_of


def run(design: Design) -> None:
    goal, plots, summary = design.goal, design.file.plots, Summary.of(design)
    album = Album(design.folder / "figures", design.folder / "tables", plots.dpi, plots.font_size)
    requests = design.stage_requests(summary.widths_mm)
    solutions = {stage: request.solution() for stage, request in requests.items()}
    album.add(*(Drawing(f"{stage}_coefficients", coefficients(solution)) for stage, solution in solutions.items()))
    if summary.comparison:
        album.add(Drawing("comparison", from_rows([dict(row) for row in summary.comparison])))

    cell, names = requests["final"].cell, design.problem.model.sheets
    currents = [(current.x, current.y, current.magnitude) for current in solutions["final"].currents]
    album.add(cells.cell_drawing(cell, names), cells.currents_drawing(cell, names, currents))

    for name in design.order:
        table = LookUp.of(design, name)
        album.add(design_steps.lookup_drawing(name, table.rows, table.goal, table.angle, table.width))
    album.add(design_steps.tuning_drawing(Tuning.of(design).history, design.order))
    if trials := Polish.of(design).trials:
        rows = [{f"width_{n}": w for n, w in t.widths.items()} | {"worst": goal.shown(t.worst)} for t in trials]
        album.add(Drawing("polish", from_rows(rows)))
    if swept := goal.swept:
        tuned = summary.widths_mm["tuned"]
        sweep = {width: design.probe_request(tuned | {swept: width}).response() for width in design.sweep(swept)}
        album.add(*goal.sweep_drawings(sweep | {tuned[swept]: response_of(solutions["tuned"])}, tuned[swept]))

    solved = {stage: response_of(s).select(None, design.problem.angles.tolist()) for stage, s in solutions.items()}
    album.add(*against_theory.equivalence(goal))
    album.add(against_theory.against_angle(goal, solved, _overlays(design)))
    album.add(*against_theory.against_frequency(goal, solved, plots.angles))
    if spread := Tolerance.of(design).by_angle:
        label = goal.measure.removeprefix("worst ").removeprefix("largest ") + (f" ({goal.unit})" if goal.unit else "")
        album.add(Drawing("tolerance", spread, lambda t: design_steps.draw_tolerance(t, label, goal.shown(goal.limit))))


def _overlays(design: Design) -> list[tuple[str, Wanted]]:
    overlays = []
    for source in design.file.overlays:
        data = design.samples(source)
        given = Response(np.array([design.file.frequency]), data.angle, data.s[None], data.error[None])
        overlays.append((f"data: {source.label or Path(source.file).name}", Wanted(given, data.phased)))
    return overlays
