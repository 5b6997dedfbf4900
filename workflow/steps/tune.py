"""The paper's fine-tuning."""

from analysis.search.tuning import tune
from unitcells.variables import Values, described
from workflow.design.keys import SOLVER_ACCURACY
from workflow.design.records import LookUp, Tuning, looked_up
from workflow.design.tabulated import TabulatedDesign
from workflow.store import log, smooth


def run(design: TabulatedDesign) -> None:
    goal, start, accuracy = design.goal, looked_up(design), SOLVER_ACCURACY[design.accuracy]
    coarse = smooth(lambda widths: design.probe_request(widths, "slope"), start, "tuning")
    slopes = {name: goal.residual_slope(name) * LookUp.of(design, name).slope for name in start}

    def fine(widths: Values) -> dict[str, float]:
        return goal.residuals(design.validated(widths, "check"))

    tuned = tune(
        lambda widths: goal.residuals(coarse(widths)),
        None if accuracy["check"] == accuracy["slope"] else fine,
        start,
        slopes,
        design.space.ranges,
        goal.width_tolerance,
    )
    # For the report, whose jobs solve nothing.
    design.probe_request(start).solution("the look-up widths")
    design.validated(tuned.widths, "check")
    notes = [] if tuned.converged else ["tuning did not converge" + _at_limits(design, tuned.history[-1].widths)]
    for note in notes:
        log.warning("%s", note)
    log.info("tuned widths: %s", described(tuned.widths))
    Tuning(widths=tuned.widths, converged=tuned.converged, notes=notes, history=tuned.history).write(design)


def _at_limits(design: TabulatedDesign, widths: Values) -> str:
    """Advice to widen a sweep is given only where the cell has room for it."""
    advice = []
    for name, end in design.space.at_bounds(widths).items():
        has_room = design.can_be_drawn({name: widths[name] * (0.97 if end == "least" else 1.03)})
        advice.append(f"{name} reached the end of its sweep" + (", so widen that" if has_room else " and of its room"))
    return f": {'; '.join(advice)}" if advice else ""
