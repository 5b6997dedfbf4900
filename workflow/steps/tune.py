"""The paper's fine-tuning."""

import numpy as np

from analysis.search.tuning import Widths, described, tune
from workflow.design.design import Design
from workflow.design.keys import SOLVER_ACCURACY
from workflow.design.records import LookUp, Tuning, looked_up
from workflow.store import log, smooth


def run(design: Design) -> None:
    goal, start, accuracy = design.goal, looked_up(design), SOLVER_ACCURACY[design.accuracy]
    coarse = smooth(design.probe_request, start, "tuning")
    slopes = {name: goal.residual_slope(name) * LookUp.of(design, name).slope for name in start}

    def fine(widths: Widths) -> dict[str, float]:
        return goal.residuals(design.validated(widths, "check"))

    tuned = tune(
        lambda widths: goal.residuals(coarse(widths)),
        None if accuracy["check"] == accuracy["sweep"] else fine,
        start,
        slopes,
        design.limits,
        goal.width_tolerance,
    )
    design.validated(tuned.widths, "check")  # for the report, whose jobs solve nothing
    notes = [] if tuned.converged else ["tuning did not converge" + _at_limits(design, tuned.history[-1].widths)]
    for note in notes:
        log.warning("%s", note)
    log.info("tuned widths: %s", described(tuned.widths))
    Tuning(widths=tuned.widths, converged=tuned.converged, notes=notes, history=tuned.history).write(design)


def _at_limits(design: Design, widths: Widths) -> str:
    stuck = [name for name, width in widths.items() if np.isclose(width, design.limits[name]).any()]
    return f": {' and '.join(stuck)} reached the end of the sweep, so widen it" if stuck else ""
