"""The polish: lower the worst deviation over all angles, starting from the tuned widths."""

from analysis.goals.limit import Responses
from analysis.search.polish import polish
from analysis.verdict import judge
from unitcells.variables import Values, described
from workflow.design.records import Polish, Tuning
from workflow.design.tabulated import TabulatedDesign
from workflow.events import Fineness, log


def run(design: TabulatedDesign) -> None:
    start = Tuning.of(design).widths

    def fine(widths: Values) -> Responses:
        responses = design.checked_responses(widths, "finish")
        design.tell_best(responses, Fineness.FINAL)
        return responses

    def coarse(widths: Values, like: Values) -> Responses:
        anchor = design.slope_request(like)
        request = design.slope_request(widths).meshed_like(anchor).anchored_to(anchor.cell)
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
    Polish(widths=polished.widths, trials=polished.trials, improving=polished.improving, problem=problem).write(design)
