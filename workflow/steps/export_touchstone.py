"""The final board as Touchstone files, each over the whole span of its frequencies."""

from workflow.design.final import FinalBoard
from workflow.design.searched import SearchedDesign
from workflow.exports import write_touchstones


def run(design: SearchedDesign) -> None:
    for span in FinalBoard.of(design).spans:
        name = f"{design.name}_azimuth{span.azimuth:g}" if len(design.azimuths) > 1 else design.name
        write_touchstones(design.folder / "touchstone", name, span.solutions, span.angles)
