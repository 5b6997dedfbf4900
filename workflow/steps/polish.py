"""Lower the worst deviation over all angles, from the tuned widths."""

from analysis.arrays import Response
from analysis.search.polish import polish
from analysis.verdict import judge
from unitcells.variables import Values, described
from workflow.design.records import Polish, Tuning
from workflow.design.tabulated import TabulatedDesign
from workflow.store import log, smooth


def run(design: TabulatedDesign) -> None:
    goal, widths = design.goal, Tuning.of(design).widths

    def fine(trial: Values) -> Response:
        response = design.over_goal(design.validated(trial, "finish"))
        design.tell_best([response], fineness=2)
        return response

    if not design.file.polish:
        fine(widths)
        Polish(widths=widths, trials=[]).write(design)
        return
    tuned = design.over_goal(design.validated(widths, "check"))
    design.tell_best([tuned], fineness=1)
    coarse = smooth(design.goal_request, widths, "a slope")
    polished = polish(
        design.problem.whole,
        goal.admittances,
        goal.deviation,
        (widths, tuned),
        coarse,
        fine,
        design.space.ranges,
        goal.resolution,
    )
    widths = min(polished.trials, key=lambda trial: trial.cost).widths
    log.info("polished widths: %s", described(widths))
    verdict = judge(design.checks, [fine(widths)])
    problem = "" if verdict.met else f"the look-up tables and tuning led to {verdict.value}, which misses the goal"
    Polish(widths=widths, trials=polished.trials, improving=polished.improving, problem=problem).write(design)
