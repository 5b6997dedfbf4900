"""Sensitivity, spread and yield of the final design."""

from analysis.search.yields import assess
from workflow.design.design import Design
from workflow.design.records import Polish, Tolerance


def run(design: Design) -> None:
    cases, widths = design.tolerance_cases, Polish.of(design).widths
    if not cases:
        Tolerance().write(design)
        return
    solved = {
        case: design.tolerance_request(widths, offsets).response(f"the tolerance case {case}")
        for case, offsets in cases.items()
    }
    final = design.over_goal(design.validated(widths, "finish"))
    Tolerance(**dict(assess(design.goal, design.file.tolerances, cases, solved, final))).write(design)
