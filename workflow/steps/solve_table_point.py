"""Solve one width of a look-up table."""

from unitcells.variables import described
from workflow.design.tabulated import TabulatedDesign
from workflow.exports import solve_and_write


def run(design: TabulatedDesign, name: str, point: str) -> None:
    widths = design.looked_up(before=name) | {name: float(point)}
    stem = design.folder / "solves" / f"lookup-{name}" / point
    solve_and_write(stem, design.table_request(widths), described(widths))
