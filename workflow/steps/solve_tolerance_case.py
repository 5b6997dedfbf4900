"""Solve the final board with one set of errors of manufacture."""

from workflow.design.final import FinalBoard
from workflow.design.searched import SearchedDesign
from workflow.exports import solve_and_write


def run(design: SearchedDesign, case: str) -> None:
    final = FinalBoard.of(design)
    sampling, offsets = final.tolerance_sampling, design.tolerance_cases[case]
    for n, request in enumerate(design.tolerance_requests(final.values, offsets, sampling), 1):
        name = case if n == 1 else f"{case}.{n}"
        solve_and_write(design.folder / "solves" / "tolerance" / name, request, f"the tolerance case {case}")
    if not offsets:
        # The nominal board's fields are at hand only in this process. The jobs of these cases wait, and read the store.
        for other, errors in design.tolerance_cases.items():
            if design.is_projected(errors):
                for request in design.tolerance_requests(final.values, errors, sampling):
                    request.solution(f"the tolerance case {other}")
