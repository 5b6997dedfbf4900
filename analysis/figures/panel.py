"""A picture of a panel, drawn from its exported files: the whole of its first layer, and a corner of each layer."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon, Rectangle

from analysis.figures.style import COPPER, FILM, GREY, LAMINATE, PAGE, panels
from unitcells.board.read_back import ArchivedBoard, Artwork

_PASTE = "#9AA5B1"
_HOLE = "black"

_CELLS_IN_A_CORNER = 2.6
_PER_ROW = 3

_LEGEND_HEIGHT = 0.5
"""In inches."""

_MARGIN = 0.04
"""Round the outline, as a share of what is shown."""


def draw_panel(board: ArchivedBoard, pitch: tuple[float, float], first_site: tuple[float, float]) -> Figure:
    """The corners reach a few cells of this ``pitch`` beyond the ``first_site``."""
    metals = [layer for layer in board.layers if layer.function[0] in ("Copper", "Other") and layer.polygons]
    pastes = {layer.function[1]: layer for layer in board.layers if layer.function[0] == "Paste"}
    count = 1 + len(metals)
    rows = math.ceil(count / _PER_ROW)
    columns = math.ceil(count / rows)
    figure, grid = panels(PAGE, _LEGEND_HEIGHT + PAGE / max(columns, 2) * rows, rows, columns, squeeze=False)
    whole, *corners = grid.ravel()

    _draw_layer(whole, board, metals[0] if metals else None, None, board.size)
    whole.set_title(f"The panel, {board.size[0]:g} × {board.size[1]:g} mm")
    reach = max(first_site) + (_CELLS_IN_A_CORNER - 0.5) * max(pitch)
    corner = min(reach, board.size[0]), min(reach, board.size[1])
    whole.add_patch(Rectangle((0, 0), *corner, fill=False, edgecolor="black", linestyle="--", linewidth=0.8))
    for axes, layer in zip(corners, metals, strict=False):
        _draw_layer(axes, board, layer, pastes.get(layer.function[-1]), corner)
        axes.set_title(_title(layer))
    for axes in corners[len(metals) :]:
        axes.set_visible(False)

    keys = {"copper": COPPER} if any(layer.function[0] == "Copper" for layer in metals) else {}
    keys |= {"resistive film": FILM} if any(layer.function[0] == "Other" for layer in metals) else {}
    keys |= ({"paste": _PASTE} if pastes else {}) | ({"holes, of any depth": _HOLE} if len(board.holes) else {})
    handles = [Patch(color=colour, label=label) for label, colour in (keys | {"laminate": LAMINATE}).items()]
    figure.supxlabel(" ")
    figure.legend(handles=handles, loc="lower center", ncols=len(handles))
    return figure


def _title(layer: Artwork) -> str:
    if layer.function[0] == "Other":
        return layer.function[1]
    side = {"Top": "top", "Inr": "inner", "Bot": "bottom"}[layer.function[2]]
    return f"Copper {layer.function[1]}, {side}"


def _draw_layer(
    axes: Axes, board: ArchivedBoard, layer: Artwork | None, paste: Artwork | None, shown: tuple[float, float]
) -> None:
    axes.add_patch(Polygon(board.outline, facecolor=LAMINATE, edgecolor=GREY, linewidth=0.8))
    if layer:
        _fill(axes, layer, COPPER if layer.function[0] == "Copper" else FILM, shown)
    if paste:
        _fill(axes, paste, _PASTE, shown)
    centres, diameters = board.holes[:, :2], board.holes[:, 2]
    holes = EllipseCollection(
        diameters, diameters, 0, units="xy", offsets=centres, offset_transform=axes.transData, color=_HOLE, linewidth=0
    )
    axes.add_collection(holes)
    margin = _MARGIN * max(shown)
    axes.set(xlim=(-margin, shown[0] + margin), ylim=(-margin, shown[1] + margin), aspect="equal")
    axes.set(xlabel="x (mm)", ylabel="y (mm)")
    axes.grid(False)


def _fill(axes: Axes, layer: Artwork, colour: str, shown: tuple[float, float]) -> None:
    reach = np.multiply(shown, 1 + 2 * _MARGIN)
    visible = [n for n, corners in enumerate(layer.polygons) if (corners.min(axis=0) < reach).all()]
    colours = [colour if layer.is_dark[n] else LAMINATE for n in visible]
    axes.add_collection(PolyCollection([layer.polygons[n] for n in visible], facecolors=colours, linewidths=0))
