"""One width of a look-up table."""

from unitcells.variables import described
from workflow.design.records import looked_up
from workflow.design.tabulated import TabulatedDesign
from workflow.exports import keep


def run(design: TabulatedDesign, name: str, point: str) -> None:
    widths = looked_up(design, name) | {name: float(point)}
    keep(design.folder / "solves" / f"lookup-{name}" / point, design.table_request(widths), described(widths))
