"""The polish: lower the worst deviation over all angles, starting from the tuned widths."""

from analysis.goals.limit import Responses
from analysis.search.polish import polish
from analysis.verdict import judge
from unitcells.variables import Values, described
from workflow.design.records import Polish, Tuning
from workflow.design.tabulated import TabulatedDesign
from workflow.events import Fineness, log

_SAME_FIELDS = 1e-3
"""As a share of each width. A board that lies so near to an earlier one is solved on that one's fields, which adds
under a hundredth of the change between the two to its error."""


def run(design: TabulatedDesign) -> None:
    start = Tuning.of(design).widths
    stepped: list[Values] = []

    def fine(widths: Values) -> Responses:
        anchor = _anchor(widths, stepped)
        if anchor is None:
            stepped.append(widths)
        responses = design.checked_responses(widths, "finish", anchor)
        design.tell_best(responses, Fineness.FINAL)
        return responses

    def coarse(widths: Values, like: Values) -> Responses:
        nearby = design.slope_request(like)
        request = design.slope_request(widths).meshed_like(nearby).anchored_to(nearby.cell)
        return [request.response(f"{described(widths)} for a slope")]

    if not design.file.polish:
        fine(start)  # the tuned board is the final one, and the jobs that report it solve nothing
        Polish(widths=start, trials=[]).write(design)
        return

    tuned = design.checked_responses(start, "check")
    design.tell_best(tuned, Fineness.INTERMEDIATE)
    limit, resolution = design.goal.limit, design.goal.resolution
    polished = polish(design.checks, limit, resolution, design.space, (start, tuned), coarse, fine, design.can_be_made)
    log.info("polished widths: %s", described(polished.widths))

    verdict = judge(design.checks, fine(polished.widths))
    problem = "" if verdict.met else f"the look-up tables and tuning led to {verdict.value}, which misses the goal"
    Polish(
        widths=polished.widths,
        trials=polished.trials,
        improving=polished.improving,
        problem=problem,
        anchor=_anchor(polished.widths, stepped),
    ).write(design)


def _anchor(widths: Values, stepped: list[Values]) -> Values | None:
    """The first of the boards that were time-stepped that is nearly this one. None if there is none, or it is this."""
    anchor = next((other for other in stepped if _are_near(widths, other)), None)
    return None if anchor == widths else anchor


def _are_near(widths: Values, other: Values) -> bool:
    return all(abs(widths[name] - other[name]) <= _SAME_FIELDS * abs(other[name]) for name in other)
