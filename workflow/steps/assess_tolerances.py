"""The sensitivities, spread and yield of the final board."""

from analysis.search.yields import assess
from workflow.design.final import FinalBoard
from workflow.design.records import Tolerance
from workflow.design.searched import SearchedDesign


def run(design: SearchedDesign) -> None:
    cases = design.tolerance_cases
    if not cases:
        Tolerance().write(design)
        return
    final = FinalBoard.of(design)
    sampling = final.tolerance_sampling
    solved = {}
    for case, offsets in cases.items():
        requests = design.tolerance_requests(final.values, offsets, sampling)
        solved[case] = design.responses(requests, sampling, f"the tolerance case {case}")
    nominal, whole = final.responses(sampling), final.whole_responses(sampling)
    assessment = assess(design.checks, design.file.tolerances, cases, solved, nominal, whole)
    Tolerance(**dict(assessment)).write(design)
