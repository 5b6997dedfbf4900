"""The final board with one set of errors of manufacture."""

from workflow.design.design import Design
from workflow.design.records import Polish
from workflow.exports import keep


def run(design: Design, case: str) -> None:
    request = design.tolerance_request(Polish.of(design).widths, design.tolerance_cases[case])
    keep(design.folder / "solves" / "tolerance" / case, request, f"the tolerance case {case}")
