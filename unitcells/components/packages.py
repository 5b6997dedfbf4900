"""Packages of two-terminal surface-mount parts, and whether a part's pads suit its package.

Seen from above, with the current running from left to right:

           toe  terminal      gap      terminal  toe
          |<-->|<------>|<----------->|<------>|<-->|
          +----+--------+-------------+--------+----+
          |    |########|    body     |########|    |   width
          +----+--------+-------------+--------+----+
               |<---------- length ----------->|

A *land* is the copper under a terminal and its toe, where the solder goes.
"""

import re
from dataclasses import dataclass
from typing import Any

import shapely
from shapely import Polygon

from unitcells.cell import Cell, Part, Sheet
from unitcells.components.bridges import Bridge
from unitcells.errors import InputError, suggest
from unitcells.shapes import geometry

_LEAST_TOE = 0.1
"""In mm. A pad must reach this far beyond the end of the part, to take a fillet of solder."""

USUAL_TOE = 0.25
"""In mm. Paste is printed, and any mask is opened, this far beyond the end of the part."""

_LEAST_OVERLAP = 0.5
"""The share of a terminal's length that must lie on its pad."""

_LEAST_WIDTH = 0.75
"""The share of a terminal's width that must lie on its pad. The rest may overhang."""

_LEAST_GAP = 0.4
"""The gap between the pads, as a share of that between the terminals. Solder would bridge a narrower one."""

_UNCOVERED_AREA = 1e-4
"""In mm². So much of a land may be bare through rounding."""

_SHORTEST_LAND, _LONGEST_LAND = 0.25, 0.6
"""In mm. A part with no package is given lands as long as it is wide, within these bounds."""


@dataclass(frozen=True)
class Package:
    """Nominal sizes in mm. ``length`` is over the terminals, and ``lead_width`` is theirs if the body is wider."""

    name: str
    length: float
    width: float
    terminal: float
    lead_width: float | None = None
    is_diode: bool = False

    @property
    def gap(self) -> float:
        """Between the terminals."""
        return round(self.length - 2 * self.terminal, geometry.GRID_DECIMALS)

    @property
    def terminal_width(self) -> float:
        return self.lead_width or self.width


# Chips go by their codes in inches. These are typical sizes; makers differ by up to about 0.1 mm.
PACKAGES = {
    package.name: package
    for package in (
        Package("01005", length=0.4, width=0.2, terminal=0.1),
        Package("0201", length=0.6, width=0.3, terminal=0.15),
        Package("0402", length=1.0, width=0.5, terminal=0.25),
        Package("0603", length=1.6, width=0.8, terminal=0.3),
        Package("0805", length=2.0, width=1.25, terminal=0.4),
        Package("1206", length=3.2, width=1.6, terminal=0.5),
        Package("SOD-882", length=1.0, width=0.6, terminal=0.25, lead_width=0.5, is_diode=True),
        Package("SOD-923", length=1.0, width=0.6, terminal=0.15, lead_width=0.2, is_diode=True),
        Package("SOD-523", length=1.6, width=0.8, terminal=0.3, lead_width=0.3, is_diode=True),
        Package("SOD-323", length=2.5, width=1.25, terminal=0.35, lead_width=0.3, is_diode=True),
        Package("SOD-123", length=3.7, width=1.6, terminal=0.45, lead_width=0.55, is_diode=True),
    )
}

_OTHER_NAMES = {"SC-79": "SOD-523", "SC-76": "SOD-323", "DFN1006": "SOD-882"}
_METRIC_CODES = {"0402": "01005", "0603": "0201", "1005": "0402", "1608": "0603", "2012": "0805", "3216": "1206"}


def package_name(given: Any) -> str:
    """The name in ``PACKAGES``, however it was spelt. A spreadsheet drops the first zero of 0402."""
    plain = _plain(str(given))
    inches = _METRIC_CODES.get(plain.removesuffix("M"))
    if inches and plain not in PACKAGES:
        raise InputError(f"got {given}, which is a metric code; wanted the code in inches, which for that is {inches}")
    names = {_plain(name): name for name in PACKAGES} | {_plain(other): name for other, name in _OTHER_NAMES.items()}
    name = names.get(plain) or names.get(f"0{plain}")
    if name is None:
        raise InputError(f"got {given!r}; {suggest(given, PACKAGES)}")
    return name


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.upper())


def body(centre: tuple[float, float], along: int, length: float, width: float) -> tuple[float, float, float, float]:
    """The ``rect`` of a part of this size."""
    half_x, half_y = (width / 2, length / 2) if along else (length / 2, width / 2)
    edges = centre[0] - half_x, centre[0] + half_x, centre[1] - half_y, centre[1] + half_y
    x0, x1, y0, y1 = (round(edge, geometry.GRID_DECIMALS) for edge in edges)
    return x0, x1, y0, y1


def check_pads(part: Part, bridge: Bridge, sheet: Sheet, cell: Cell) -> None:
    """Refuse pads that the part's package could not be soldered to."""
    package = PACKAGES[part.package]
    inner, outer = package.length / 2 - _LEAST_OVERLAP * package.terminal, package.length / 2 + _LEAST_TOE
    width, least_gap = _LEAST_WIDTH * package.terminal_width, _LEAST_GAP * package.gap
    wanted = (
        f"wanted a gap of {least_gap:.3g} to {2 * inner:.3g} mm, centred under the part, between pads that are at "
        f"least {width:.3g} mm wide and reach {outer:.3g} mm from its centre"
    )
    gap = min(min(strip.lengths) for strip in bridge.strips)
    if gap < least_gap - geometry.LEAST_DISTANCE:
        raise InputError(f"package: the pads of this {package.name} are only {gap:.3g} mm apart; {wanted}")
    for land in _at_both_ends(part, inner, outer, width):
        covered = geometry.metal_within(land, sheet.metal, cell.period).area
        if covered < land.area - _UNCOVERED_AREA:
            x, y = land.centroid.coords[0]
            raise InputError(f"package: a terminal of this {package.name} lacks copper at ({x:.3g}, {y:.3g}); {wanted}")


def lands(part: Part, bridge: Bridge, sheet: Sheet, cell: Cell) -> list[Polygon]:
    """The copper that gets paste, beside the part's own ``rect``. An end that meets another part has none."""
    if part.package:
        package = PACKAGES[part.package]
        areas = _at_both_ends(part, package.gap / 2, package.length / 2 + USUAL_TOE, package.terminal_width)
    else:
        length, width = part.size
        gap = bridge.rect[2 * part.along + 1] - bridge.rect[2 * part.along]
        land_length = min(max(width, _SHORTEST_LAND), _LONGEST_LAND)
        areas = _at_both_ends(part, 0.0, max(length / 2 + _LEAST_TOE, gap / 2 + land_length), width)
    # Beyond a short pad there may be other copper, which is no terminal.
    touched = geometry.rectangle(part.rect).buffer(geometry.LEAST_DISTANCE)
    pieces = geometry.metal_within(shapely.union_all(areas), sheet.metal, cell.period).geoms
    return [piece for piece in pieces if piece.intersects(touched)]


def _at_both_ends(part: Part, inner: float, outer: float, width: float) -> list[Polygon]:
    """Two rectangles that run along the part, from ``inner`` to ``outer`` to either side of its centre."""
    rectangles = []
    for side in (-1, 1):
        centre = list(part.centre)
        centre[part.along] += side * (inner + outer) / 2
        rectangles.append(geometry.rectangle(body((centre[0], centre[1]), part.along, outer - inner, width)))
    return rectangles
