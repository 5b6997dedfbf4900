"""Drill files in XNC, the strict subset of Excellon: metric, with decimal points, and so with no doubt about zeros.

A tool's diameter is that of the finished hole, after plating. The board house chooses the drill that gives it.
"""

from collections.abc import Sequence

from unitcells.board import software
from unitcells.board.construction import Construction
from unitcells.board.panel import PlacedVias
from unitcells.errors import InputError

_DECIMALS = 4

_SMALLEST_HOLE = 0.01
"""In mm. A via that plating would close is no hole to drill."""

_ATTRIBUTE_WORDS = {"through": "PTH", "blind": "Blind", "buried": "Buried"}


def drill_function(vias: Sequence[PlacedVias], construction: Construction) -> str:
    """The .FileFunction of vias that all have the same ends."""
    first, last = (construction.coppers[end].number for end in vias[0].via.between)
    return f"Plated,{first},{last},{_ATTRIBUTE_WORDS[construction.hole_kind(vias[0].via)]}"


def drill_file(vias: Sequence[PlacedVias], construction: Construction) -> str:
    """For vias that all have the same ends."""
    by_tool: dict[float, list[PlacedVias]] = {}
    for placed in sorted(vias, key=lambda placed: placed.via.finished_hole):
        if placed.via.finished_hole < _SMALLEST_HOLE:
            raise InputError(
                f"vias: a diameter of {placed.via.diameter:g} mm leaves no hole inside {placed.via.plating:g} mm of "
                "plating; wanted a wider via, or less `plating`"
            )
        by_tool.setdefault(round(placed.via.finished_hole, _DECIMALS), []).append(placed)

    lines = [
        "M48",
        f"; #@! TF.GenerationSoftware,{software.VENDOR},{software.APPLICATION},{software.VERSION}",
        "; #@! TF.SameCoordinates",
        f"; #@! TF.FileFunction,{drill_function(vias, construction)}",
        "METRIC",
    ]
    for tool, diameter in enumerate(by_tool, 1):
        lines += ["; #@! TA.AperFunction,ViaDrill", f"T{tool:02}C{diameter:.{_DECIMALS}f}"]
    lines += ["%", "G05"]
    for tool, own in enumerate(by_tool.values(), 1):
        lines.append(f"T{tool:02}")
        lines += [f"X{x:.{_DECIMALS}f}Y{y:.{_DECIMALS}f}" for placed in own for x, y in placed.positions]
    return "\n".join([*lines, "M30", ""])
