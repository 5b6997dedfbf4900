"""Lower the worst deviation over all angles, from the tuned widths."""

from analysis.search.polish import polish
from analysis.search.tuning import described
from unitcells.cellfile import write_cell
from workflow.design.design import Design
from workflow.design.records import Polish, Tuning
from workflow.store import log, smooth


def run(design: Design) -> None:
    goal, widths = design.goal, Tuning.of(design).widths
    trials = []
    if design.file.polish:
        trials = polish(
            design.cascade(bondply=True),
            {name: 1j * b for name, b in goal.susceptances.items()},
            goal.deviation,
            (widths, design.over_goal(design.validated(widths, "check"))),
            smooth(design.goal_request, widths, "a slope"),
            lambda trial: design.over_goal(design.validated(trial, "finish")),
            design.limits,
            goal.resolution,
        )
        widths = min(trials, key=lambda trial: trial.cost).widths
    else:
        design.validated(widths, "finish")
    log.info("final widths: %s", described(widths))
    request = design.request(widths, "finish", design.problem.angles)
    write_cell(design.folder / "final.yaml", request.cell, request.incidence, f"{design.name}: {described(widths)}")
    Polish(widths=widths, trials=trials).write(design)
