"""The final board as Touchstone files."""

from workflow.design.final import FinalBoard
from workflow.design.searched import SearchedDesign
from workflow.exports import write_touchstones


def run(design: SearchedDesign) -> None:
    """Where bands lie far apart, each has its own solve, and its files are named for its highest frequency."""
    final = FinalBoard.of(design)
    has_several_bands = len(final.requests) > len(design.azimuths)
    for request in final.requests:
        name = design.name
        if len(design.azimuths) > 1:
            name += f"_azimuth{request.incidence.azimuth:g}"
        if has_several_bands:
            name += f"_to{max(request.incidence.frequencies):.4g}GHz"
        write_touchstones(design.folder / "touchstone", name, request.solution(), final.touchstone_angles)
