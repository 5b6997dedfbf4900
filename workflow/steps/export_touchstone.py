"""The final board as Touchstone files."""

from workflow.design.design import Design
from workflow.design.records import Polish
from workflow.exports import write_touchstones


def run(design: Design) -> None:
    solution = design.validation_request(Polish.of(design).widths, "finish").solution()
    write_touchstones(design.folder / "touchstone", design.name, solution)
