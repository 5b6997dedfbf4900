"""The final board as Touchstone files, each over the whole span of its frequencies."""

from workflow.design.final import FinalBoard
from workflow.design.searched import SearchedDesign
from workflow.exports import write_touchstones


def run(design: SearchedDesign) -> None:
    for span in FinalBoard.of(design).spans:
        azimuth = f"azimuth{span.azimuth:g}" if len(design.azimuths) > 1 else ""
        name = "_".join(filter(None, (design.name, span.state, azimuth)))
        write_touchstones(design.folder / "touchstone", name, span.solutions, span.angles)
