"""Solve the final board with one set of errors of manufacture."""

from workflow.design.final import FinalBoard
from workflow.design.searched import SearchedDesign
from workflow.exports import solve_and_write


def run(design: SearchedDesign, case: str) -> None:
    final = FinalBoard.of(design)
    requests = design.tolerance_requests(final.values, design.tolerance_cases[case], final.tolerance_sampling)
    for n, request in enumerate(requests, 1):
        name = case if n == 1 else f"{case}.{n}"
        solve_and_write(design.folder / "solves" / "tolerance" / name, request, f"the tolerance case {case}")
