"""One sheet of a cell as seen from the front, among its neighbours: its metal, dimensions, vias, parts and mesh."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from analysis.arrays import Floats
from analysis.figures.style import BLUE, GREEN, GREY, colour_of, literal
from unitcells.cell import Cell, Sheet
from unitcells.components.parts import footprint
from unitcells.components.vias import discs
from unitcells.shapes.geometry import cell_box, centred, narrowest, tile, within_cell

_NEIGHBOURS_OPACITY = 0.3
_ENDING_VIA = "#333333"
_PASSING_VIA = "#999999"

_FILLS_THE_CELL = 1e-6
"""In mm. Metal whose extent is within this of the pitch runs from wall to wall, and needs no dimension of its own."""

_SAME_AREA = 1e-4
"""Copies of one shape differ in area by less than this share, through rounding."""

_LONG_ENTRY = 14
"""In characters. Two parameters of this length no longer fit on one line under a sheet."""


def half_view(cell: Cell) -> tuple[float, float]:
    """Half the width and height of the view in mm. A long, thin cell gets enough neighbours to fill a picture."""
    longest = max(cell.pitch)
    magnification = len(cell.copies) ** 0.5
    half_width, half_height = (max(0.62 * length, 0.36 * longest) * magnification for length in cell.pitch)
    return half_width, half_height


def aspect(cell: Cell) -> float:
    """The height of the view over its width."""
    half_width, half_height = half_view(cell)
    return half_height / half_width


def set_view(axes: Any, cell: Cell) -> None:
    half_width, half_height = half_view(cell)
    axes.set(xlim=(-half_width, half_width), ylim=(-half_height, half_height), aspect="equal")
    axes.grid(False)


def metal_in_view(cell: Cell, sheet: Sheet) -> Path:
    """The outline of the sheet's metal, in this cell and its neighbours."""
    return _path(_tiled_over_view(sheet.metal, cell))


def draw_sheet(axes: Any, cell: Cell, sheet: Sheet, title: str) -> None:
    """The metal, the cell's walls and the dimensions, with the pattern's parameters below."""
    set_view(axes, cell)
    colour = colour_of(sheet)
    if not cell.has_period:
        axes.set(title=title, xticks=[], yticks=[], xlabel="the whole plane", facecolor=colour)
        return
    element = _element(cell, sheet)
    lx, ly = cell.pitch
    axes.add_patch(PathPatch(metal_in_view(cell, sheet), facecolor=colour, alpha=_NEIGHBOURS_OPACITY, linewidth=0))
    axes.add_patch(PathPatch(_path(element), facecolor=colour, linewidth=0))
    axes.add_patch(Rectangle((-lx / 2, -ly / 2), lx, ly, fill=False, edgecolor=GREY, linestyle="--", linewidth=0.7))
    _draw_dimensions(axes, cell, element)
    axes.set(title=title, xticks=[], yticks=[], xlabel=literal(_parameters_text(cell, sheet)))


def draw_vias(axes: Any, cell: Cell, sheet_number: int) -> None:
    """The vias that meet a sheet: dark if they end on it, and light if they pass through."""
    ending = [via for via in cell.vias if sheet_number in via.between]
    passing = [via for via in cell.vias if via.between[0] < sheet_number < via.between[1]]
    for vias, colour in ((ending, _ENDING_VIA), (passing, _PASSING_VIA)):
        for disc in _tiled_over_view(discs(vias, cell), cell).geoms:
            axes.fill(*disc.exterior.xy, facecolor=colour, linewidth=0)


def draw_parts(axes: Any, cell: Cell, sheet: Sheet) -> None:
    """A sheet's lumped parts. They are translucent, so that their pads show."""
    for part in sheet.lumped:
        for body in _tiled_over_view(footprint([part], cell), cell).geoms:
            axes.fill(*body.exterior.xy, facecolor=to_rgba(GREEN, 0.55), edgecolor=GREEN, linewidth=0.7)


def draw_mesh(axes: Any, cell: Cell, x: Floats, y: Floats) -> None:
    lx, ly = cell.period
    axes.vlines(centred(x, lx), -ly / 2, ly / 2, color=BLUE, linewidth=0.3)
    axes.hlines(centred(y, ly), -lx / 2, lx / 2, color=BLUE, linewidth=0.3)


def _tiled_over_view(shape: shapely.MultiPolygon, cell: Cell) -> shapely.MultiPolygon:
    columns, rows = (math.ceil(half / period) for half, period in zip(half_view(cell), cell.period, strict=True))
    return tile(shape, cell.period, range(-columns, columns + 1), range(-rows, rows + 1))


def _path(metal: shapely.MultiPolygon) -> Path:
    """Holes must run the other way round from outlines, or matplotlib would fill them."""
    rings = shapely.get_rings([orient(polygon) for polygon in metal.geoms])
    return Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))


def _element(cell: Cell, sheet: Sheet) -> shapely.MultiPolygon:
    """The metal of one element. On a triangular lattice, an element that is taller than its row is kept whole."""
    if len(cell.copies) == 1:
        return sheet.metal
    whole_pieces = [polygon for polygon in sheet.metal.geoms if cell_box(cell.period).contains_properly(polygon)]
    element = shapely.MultiPolygon(whole_pieces)
    is_all_of_it = math.isclose(len(cell.copies) * element.area, sheet.metal.area, rel_tol=_SAME_AREA)
    return element if is_all_of_it else within_cell(sheet.metal, cell.pitch)


def _draw_dimensions(axes: Any, cell: Cell, element: shapely.MultiPolygon) -> None:
    """The pitch below and to the left, and the extent of the metal above and to the right."""
    lx, ly = cell.pitch
    half_width, half_height = half_view(cell)
    line_x = min(0.9 * half_width, lx / 2 + 0.3 * half_width)
    line_y = min(0.88 * half_height, ly / 2 + 0.3 * half_height)
    _draw_dimension(axes, (-lx / 2, -line_y), (lx / 2, -line_y), f"{lx:.4g}")
    _draw_dimension(axes, (-line_x, -ly / 2), (-line_x, ly / 2), f"{ly:.4g}")

    left, bottom, right, top = element.bounds
    if right - left < lx - _FILLS_THE_CELL:
        _draw_dimension(axes, (left, line_y), (right, line_y), f"{right - left:.4g}")
        axes.vlines([left, right], top, line_y, color=GREY, linewidth=0.4)
    if top - bottom < ly - _FILLS_THE_CELL:
        _draw_dimension(axes, (line_x, bottom), (line_x, top), f"{top - bottom:.4g}")
        axes.hlines([bottom, top], right, line_x, color=GREY, linewidth=0.4)


def _draw_dimension(axes: Any, start: tuple[float, float], end: tuple[float, float], text: str) -> None:
    """A double arrow. Its text lies on it or, if the arrow is too short for that, beside it."""
    arrow = {"arrowstyle": "<->", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 6}
    axes.annotate("", start, end, arrowprops=arrow)

    is_upright = start[0] == end[0]
    is_short = math.dist(start, end) < 0.25 * np.ptp(axes.get_xlim())
    anchor, offset, alignment = np.add(start, end) / 2, (0, 0), "center"
    if is_short and is_upright:
        anchor, offset, alignment = np.array(end), (0, 3), "bottom"
    elif is_short:
        offset = (0, -7)
    axes.annotate(
        text,
        anchor,
        offset,
        textcoords="offset points",
        ha="center",
        va=alignment,
        rotation=90 if is_upright else 0,
        fontsize="small",
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.9},
    )


def _parameters_text(cell: Cell, sheet: Sheet) -> str:
    """The pattern's numerical parameters or, if it has none, its narrowest trace and gap."""
    sizes = {name: value for name, value in sheet.params.items() if isinstance(value, int | float)}
    if not sizes:
        trace, gap = narrowest(sheet.metal, cell.period)
        sizes = {"least trace": trace, "least gap": gap}
    entries = [f"{name} {value:.4g}" for name, value in sizes.items() if math.isfinite(value)]
    if not entries:
        return ""
    per_line = 2 if max(map(len, entries)) < _LONG_ENTRY else 1
    lines = [", ".join(entries[n : n + per_line]) for n in range(0, len(entries), per_line)]
    return "\n".join(lines) + " (mm)"
