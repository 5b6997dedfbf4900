"""The paper's fine-tuning: each width in turn is moved until the condition of its own sheet holds."""

from analysis.search.tuning import tune
from unitcells.variables import Values, described
from workflow.design.keys import SOLVER_ACCURACY
from workflow.design.records import LookUp, Tuning
from workflow.design.tabulated import TabulatedDesign
from workflow.events import log

_STEP_BEYOND = 0.03
"""As a share of a width. If a sheet so far beyond its sweep can be drawn, the user is advised to widen the sweep."""


def run(design: TabulatedDesign) -> None:
    goal, start = design.goal, design.looked_up()
    slopes = {name: goal.residual_slope(name) * LookUp.of(design, name).slope for name in start}
    at_start = design.probe_request(start, "slope")

    def coarse(widths: Values) -> dict[str, float]:
        """The mesh keeps the cell counts that it has at the start, so that the residuals are smooth in the widths."""
        request = design.probe_request(widths, "slope").meshed_like(at_start)
        return goal.residuals(request.response(f"{described(widths)} for tuning"))

    def fine(widths: Values) -> dict[str, float]:
        return goal.residuals(design.validation_response(widths, "check"))

    accuracy = SOLVER_ACCURACY[design.accuracy]
    has_finer_solve = accuracy["check"] != accuracy["slope"]
    tuned = tune(coarse, fine if has_finer_solve else None, start, slopes, design.space.ranges, goal.width_tolerance)

    # These are for the report, whose jobs solve nothing.
    design.probe_request(start).solution("the look-up widths")
    design.validation_response(tuned.widths, "check")

    notes = [] if tuned.converged else [_not_converged(design, tuned.history[-1].widths)]
    for note in notes:
        log.warning("%s", note)
    log.info("tuned widths: %s", described(tuned.widths))
    Tuning(widths=tuned.widths, converged=tuned.converged, notes=notes, history=tuned.history).write(design)


def _not_converged(design: TabulatedDesign, widths: Values) -> str:
    """The note for the user. It advises widening a sweep only where the cell has room for that."""
    advice = []
    for name, end in design.space.at_bounds(widths).items():
        factor = 1 - _STEP_BEYOND if end == "least" else 1 + _STEP_BEYOND
        has_room = design.can_be_drawn({name: widths[name] * factor})
        advice.append(f"{name} reached the end of its sweep" + (", so widen that" if has_room else " and of its room"))
    return "tuning did not converge" + (f": {'; '.join(advice)}" if advice else "")
