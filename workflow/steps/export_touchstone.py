"""The final board as Touchstone files."""

from workflow.design.final import FinalBoard
from workflow.design.searched import SearchedDesign
from workflow.exports import write_touchstones


def run(design: SearchedDesign) -> None:
    """At the angles that the limits name and, within a limit's range, every 5°.

    Where bands lie far apart, each has its own solve, and its files are named for its highest frequency.
    """
    final, reaches = FinalBoard.of(design), [check.limit.reach for check in design.checks]
    named = {angle for reach in reaches for angle in reach.angles}
    angles = named | set(range(0, 90, 5)) if final.record.search else None
    for request in final.requests:
        waves, name = request.incidence, design.name
        if len(design.azimuths) > 1:
            name += f"_azimuth{waves.azimuth:g}"
        if len(final.requests) > len(design.azimuths):
            name += f"_to{max(waves.frequencies):.4g}GHz"
        write_touchstones(design.folder / "touchstone", name, request.solution(), angles)
