"""One width of the sweep round the tuned design."""

from unitcells.variables import described
from workflow.design.records import Tuning
from workflow.design.tabulated import TabulatedDesign
from workflow.exports import keep


def run(design: TabulatedDesign, name: str, point: str) -> None:
    widths = Tuning.of(design).widths | {name: float(point)}
    keep(design.folder / "solves" / f"susceptibilities-{name}" / point, design.probe_request(widths), described(widths))
