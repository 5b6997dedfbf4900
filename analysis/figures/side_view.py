"""A cell as seen from the side: a diagram of its stack, and a section through its mesh."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle

from analysis.arrays import Floats
from analysis.figures.style import BLUE, COPPER, colour_of, literal
from unitcells.board.stackup import extra_rows, stack_rows
from unitcells.cell import Cell, Dielectric, Layer, Sheet

_CORE = "#cfe3d4"
_THIN_LAYER = "#e9e3b8"
_VIA = "#333333"

_THIN_SHARE = 0.15
"""A dielectric of up to this share of the board's thickness has a colour of its own, as the diagram is not to scale."""

# The diagram is 10 units wide, with a row of one unit for each layer. A patterned sheet is drawn as a row of pads.
_BOARD_WIDTH = 1.4
_PADS = 3
_PAD_PITCH = 0.45
_PAD_WIDTH = 0.33
_FIRST_PAD = 0.08
_TEXT_START = 1.55


def draw_stack(axes: Any, cell: Cell) -> None:
    """A row for each layer from the front, with its description, and then the rows of any vias and parts."""
    for row, (layer, (name, text)) in enumerate(zip(cell.stack, stack_rows(cell), strict=True)):
        _draw_layer(axes, row, layer, cell.height)
        without_trace_and_gap = text.partition(", least")[0]
        _write_row(axes, row, f"{name}: {without_trace_and_gap}")
    _draw_vias(axes, cell)
    extras = extra_rows(cell)
    for row, (name, text) in enumerate(extras, len(cell.stack)):
        _write_row(axes, row, f"{name}: {text}")
    axes.set(xlim=(0, 10), ylim=(len(cell.stack) + len(extras) - 0.4, -0.6))
    axes.set_title("Stack, from the front (not to scale)", loc="left")
    axes.set_axis_off()


def _draw_layer(axes: Any, row: int, layer: Layer, board_height: float) -> None:
    if isinstance(layer, Dielectric):
        colour = _CORE if layer.thickness > _THIN_SHARE * board_height else _THIN_LAYER
        axes.broken_barh([(0, _BOARD_WIDTH)], (row - 0.5, 1), facecolor=colour, edgecolor="white")
    elif isinstance(layer, Sheet):
        pads = [(_FIRST_PAD + _PAD_PITCH * n, _PAD_WIDTH) for n in range(_PADS)]
        is_solid = layer.pattern == "solid"
        axes.broken_barh([(0, _BOARD_WIDTH)] if is_solid else pads, (row - 0.2, 0.4), facecolor=colour_of(layer))
    else:
        axes.broken_barh([(0, _BOARD_WIDTH)], (row - 0.2, 0.4), facecolor=COPPER)


def _draw_vias(axes: Any, cell: Cell) -> None:
    """One post for each pair of layers that vias join. The posts take the pads in turn."""
    rows_of_metal = [row for row, layer in enumerate(cell.stack) if not isinstance(layer, Dielectric)]
    for n, (first, last) in enumerate(dict.fromkeys(via.between for via in cell.vias)):
        lap, pad = divmod(n, _PADS)
        x = _FIRST_PAD + _PAD_WIDTH / 2 + _PAD_PITCH * pad + 0.06 * lap
        axes.vlines(x, rows_of_metal[first - 1], rows_of_metal[last - 1], color=_VIA, linewidth=3)


def _write_row(axes: Any, row: int, text: str) -> None:
    axes.text(_TEXT_START, row, literal(text), va="center", fontsize="small", in_layout=False)


def draw_mesh(axes: Any, cell: Cell, x: Floats, z: Floats) -> None:
    """The mesh in the xz plane, to scale, over the layers and the vias. ``x`` has a column for each layer of cells."""
    for start, layer in cell.dielectrics:
        axes.axvspan(start, start + layer.thickness, color=_CORE, linewidth=0)
    for plane, sheet in cell.sheets:
        axes.axvspan(*sheet.span(plane), color=COPPER, linewidth=1.5)
    period = cell.period[0]
    for via, shift in product(cell.vias, cell.copies):
        start, stop = cell.via_span(via)
        within_mesh = (via.at[0] + shift[0] - x.min()) % period + x.min()
        for centre in (within_mesh - period, within_mesh, within_mesh + period):
            axes.add_patch(Rectangle((start, centre - via.diameter / 2), stop - start, via.diameter, facecolor=COPPER))

    axes.vlines(z, x.min(), x.max(), color=BLUE, linewidth=0.3)
    x_at_each_z = np.column_stack([x, x[:, -1]]).T
    axes.plot(z, x_at_each_z, color=BLUE, linewidth=0.3)

    air = max(cell.height, max(cell.period) / 4)
    depths = np.clip([-air, cell.height + air], z[0], z[-1])
    axes.set(xlabel="Depth (mm)", ylabel="x (mm)", xlim=depths, ylim=(x.min(), x.max()))
    axes.set_title("Mesh at level 1; level n has cells that are about n times smaller", loc="left")
    axes.grid(False)
