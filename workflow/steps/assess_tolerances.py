"""Sensitivity, spread and yield of the final design."""

from analysis.search.yields import assess
from workflow.design.final import FinalBoard
from workflow.design.records import Tolerance
from workflow.design.searched import SearchedDesign


def run(design: SearchedDesign) -> None:
    cases, final = design.tolerance_cases, FinalBoard.of(design)
    if not cases:
        Tolerance().write(design)
        return
    sampling, solved = final.tolerance_sampling, {}
    for case, offsets in cases.items():
        requests = design.tolerance_requests(final.record.values, offsets, sampling)
        solved[case] = design.responses(requests, sampling, f"the tolerance case {case}")
    wide = design.whole_responses(final.requests, sampling, "the final board")
    assessment = assess(design.checks, design.file.tolerances, cases, solved, final.responses(sampling), wide)
    Tolerance(**dict(assessment)).write(design)
