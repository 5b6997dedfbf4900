"""Solve one width of the sweep round the tuned board."""

from unitcells.variables import described
from workflow.design.records import Tuning
from workflow.design.tabulated import TabulatedDesign
from workflow.exports import solve_and_write


def run(design: TabulatedDesign, name: str, point: str) -> None:
    widths = Tuning.of(design).widths | {name: float(point)}
    stem = design.folder / "solves" / f"susceptibilities-{name}" / point
    solve_and_write(stem, design.probe_request(widths), described(widths))
