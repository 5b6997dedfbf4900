"""Lower the worst deviation over all angles, from the tuned widths."""

from analysis.goals.limit import Responses
from analysis.search.polish import polish
from analysis.verdict import judge
from unitcells.variables import Values, described
from workflow.design.records import Polish, Tuning
from workflow.design.tabulated import TabulatedDesign
from workflow.store import log


def run(design: TabulatedDesign) -> None:
    widths = Tuning.of(design).widths

    def fine(values: Values) -> Responses:
        responses = [design.over_goal(design.validated(values, "finish"))]
        design.tell_best(responses, fineness=2)
        return responses

    def coarse(values: Values, like: Values) -> Responses:
        request = design.goal_request(values).meshed_like(design.goal_request(like))
        return [request.response(f"{described(values)} for a slope")]

    if not design.file.polish:
        fine(widths)
        Polish(widths=widths, trials=[]).write(design)
        return

    tuned = [design.over_goal(design.validated(widths, "check"))]
    design.tell_best(tuned, fineness=1)
    limit, resolution = design.goal.limit, design.goal.resolution
    polished = polish(design.checks, limit, resolution, design.space, (widths, tuned), coarse, fine, design.can_be_made)
    log.info("polished widths: %s", described(polished.widths))
    verdict = judge(design.checks, fine(polished.widths))
    problem = "" if verdict.met else f"the look-up tables and tuning led to {verdict.value}, which misses the goal"
    Polish(widths=polished.widths, trials=polished.trials, improving=polished.improving, problem=problem).write(design)
