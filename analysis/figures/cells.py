"""The figures of a unit cell: its sheets, stack and mesh, and the currents on its sheets.

``names`` are the names of the sheets, and may be empty. ``plan_view`` and ``side_view`` draw the panels.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.data.text.writer import flattened, from_rows, stacked
from analysis.figures import plan_view, side_view
from analysis.figures.pending import PendingFigure
from analysis.figures.style import PAGE, literal, panels, rows_of
from unitcells.board.stackup import extra_rows, state_rows
from unitcells.cell import Cell, Sheet
from unitcells.states import NO_STATE

MeshLines = tuple[Floats, Floats, Floats]
"""The x, y and z lines of a mesh. Those of x and y have a column for each layer of mesh cells."""

CurrentMap = tuple[Floats, Floats, Floats]
"""Lines of x and of y that span one period, and the surface current between them, over the incident H."""

_MOST_COLUMNS = 3
"""The sheets in one row of a figure. With more, their dimensions would be too small to read."""

_NO_CURRENT = 1e-3
"""A current below this, or below this share of the largest, counts as none. Most of a map lies off the metal."""

_TOP_PERCENTILE = 92
"""The percentile of the currents at the top of the colour scale. The current is singular at the edges of the metal, so
a scale that reached the largest would leave all the rest dark."""

_CHARACTERS_PER_LINE = 120
"""Of the small text that lists the states. So many fit across a page."""

_LINE_HEIGHT = 0.16
"""In inches, of that text."""


def cell_figure(cell: Cell, names: Sequence[str]) -> PendingFigure:
    """The figure of the cell. Its table holds the vertices of the metal."""
    vertices = []
    for n, (_, sheet) in enumerate(cell.sheets):
        rings = shapely.get_rings(shapely.get_parts(sheet.metal))
        for ring_number, ring in enumerate(rings, 1):
            labels = {"sheet": n + 1, "name": names[n] if names else "", "ring": ring_number}
            vertices += [labels | {"x_mm": x, "y_mm": y} for x, y in ring.coords]
    return PendingFigure("cell", from_rows(vertices), lambda _: draw_cell(cell, names))


def currents_figure(cell: Cell, names: Sequence[str], currents: Sequence[CurrentMap]) -> PendingFigure:
    """The figure of the currents on each sheet. Its table holds the rectangles of the mesh that carry any."""
    parts = [
        flattened(sheet=n, x0_mm=x[:-1, None], x1_mm=x[1:, None], y0_mm=y[:-1], y1_mm=y[1:], current=current)
        for n, (x, y, current) in enumerate(currents, 1)
    ]
    table = stacked(parts)
    with_current = rows_of(table, table["current"] > _NO_CURRENT)
    return PendingFigure("currents", with_current, lambda _: _draw_currents(cell, names, currents))


def draw_cell(cell: Cell, names: Sequence[str] = (), mesh: MeshLines | None = None) -> Figure:
    """Each sheet with its dimensions, the stack below them, and any mesh."""
    return draw_boards([{NO_STATE: cell}], names, [mesh])


def draw_boards(
    boards: Sequence[Mapping[str, Cell]], names: Sequence[str] = (), meshes: Sequence[MeshLines | None] = ()
) -> Figure:
    """The same for several boards, one below another. Each is drawn in the first of its states, and lists them all.

    ``unitcells.board.states.separate_boards`` finds the boards. Any ``meshes`` are one for each.
    """
    meshes = meshes or [None] * len(boards)
    heights = [_row_heights(states, mesh) for states, mesh in zip(boards, meshes, strict=True)]
    all_heights = [height for own in heights for height in own]
    figure = Figure(figsize=(PAGE, sum(all_heights)), layout="constrained")
    columns = math.lcm(*(_plan_grid(next(iter(states.values())))[1] for states in boards))
    grid = figure.add_gridspec(len(all_heights), columns, height_ratios=all_heights)
    row = 0
    for states, mesh, own in zip(boards, meshes, heights, strict=True):
        if lines := _state_lines(states):
            _write_states(figure.add_subplot(grid[row, :]), lines)
        _draw_board(figure, grid, row + bool(lines), next(iter(states.values())), names, mesh)
        row += len(own)
    return figure


def _state_lines(states: Mapping[str, Cell]) -> list[str]:
    """A heading, and then what differs between the states of a board. A board without states has no such lines."""
    first = next(iter(states))
    if len(states) == 1:
        return [f"State {first}"] if first else []
    lines = [f"One board with {len(states)} states, drawn in the state {first}"]
    for state, text in state_rows(states) or [(", ".join(states), "all alike")]:
        lines += textwrap.wrap(f"{state} \N{EM DASH} {text}", _CHARACTERS_PER_LINE, subsequent_indent="    ")
    return lines


def _write_states(axes: Any, lines: Sequence[str]) -> None:
    for row, line in enumerate(lines):
        style = {"fontsize": "small"} if row else {"fontweight": "bold"}
        axes.text(0, row + 0.5, literal(line), va="center", in_layout=False, **style)
    axes.set_ylim(len(lines), 0)
    axes.set_axis_off()


def _plan_grid(cell: Cell) -> tuple[int, int]:
    """The rows and columns in which its sheets are drawn."""
    columns = min(_MOST_COLUMNS, max(1, len(cell.sheets)))
    return math.ceil(len(cell.sheets) / columns), columns


def _row_heights(states: Mapping[str, Cell], mesh: MeshLines | None) -> list[float]:
    """In inches: of any list of states, each row of sheets, the stack, and any mesh."""
    cell = next(iter(states.values()))
    rows, columns = _plan_grid(cell)
    plan_height = min(3.4, PAGE / columns * plan_view.aspect(cell) + 0.9)
    stack_height = 0.5 + 0.27 * (len(cell.stack) + len(extra_rows(cell)))
    heights = [plan_height] * rows + [stack_height]
    if mesh:
        heights.append(2.4)
    if lines := _state_lines(states):
        heights.insert(0, 0.1 + _LINE_HEIGHT * len(lines))
    return heights


def _draw_board(
    figure: Figure, grid: Any, first_row: int, cell: Cell, names: Sequence[str], mesh: MeshLines | None
) -> None:
    rows, columns = _plan_grid(cell)
    span = grid.ncols // columns
    for n, (depth, sheet) in enumerate(cell.sheets):
        row, column = divmod(n, columns)
        axes = figure.add_subplot(grid[first_row + row, column * span : (column + 1) * span])
        plan_view.draw_sheet(axes, cell, sheet, _title(n, sheet, names))
        plan_view.draw_vias(axes, cell, sheet_number=n + 1)
        plan_view.draw_parts(axes, cell, sheet)
        if mesh:
            x, y, z = mesh
            layer = min(np.searchsorted(z, depth), x.shape[1] - 1)
            plan_view.draw_mesh(axes, cell, x[:, layer], y[:, layer])
    side_view.draw_stack(figure.add_subplot(grid[first_row + rows, :]), cell)
    if mesh:
        x, _, z = mesh
        side_view.draw_mesh(figure.add_subplot(grid[first_row + rows + 1, :]), cell, x, z)


def _draw_currents(cell: Cell, names: Sequence[str], currents: Sequence[CurrentMap]) -> Figure:
    columns = min(_MOST_COLUMNS, len(currents))
    rows = math.ceil(len(currents) / columns)
    width = min(PAGE, 1.4 + 3 * columns)
    row_height = min(3.2, (width - 1.4) / columns * plan_view.aspect(cell)) + 0.9
    figure, grid = panels(width, rows * row_height, rows, columns, squeeze=False)

    # The view closes in on metal that is small beside its cell.
    half_width, half_height = plan_view.half_view(cell)
    corners_of_metal = np.abs([sheet.metal.bounds for _, sheet in cell.sheets]).reshape(-1, 2)
    zoom = min(1.0, 1.5 * (corners_of_metal / (half_width, half_height)).max())
    top = max(_top_of_scale(current) for _, _, current in currents)

    for n, (axes, (_, sheet), (x, y, current)) in enumerate(zip(grid.flat, cell.sheets, currents, strict=False)):
        plan_view.set_view(axes, cell)
        all_x, periods_x = _repeated(x, cell.period[0], half_width)
        all_y, periods_y = _repeated(y, cell.period[1], half_height)
        tiled = np.tile(current, (periods_x, periods_y))
        image = axes.pcolormesh(all_x, all_y, tiled.T, cmap="viridis", norm=PowerNorm(0.7, 0, top), rasterized=True)
        axes.set(xlim=(-zoom * half_width, zoom * half_width), ylim=(-zoom * half_height, zoom * half_height))
        image.set_clip_path(plan_view.metal_in_view(cell, sheet), axes.transData)
        axes.set(title=_title(n, sheet, names), xlabel="x (mm)", ylabel="" if n % columns else "y (mm)")
    for axes in grid.flat[len(currents) :]:
        axes.set_visible(False)
    figure.colorbar(image, ax=grid, label="Surface current / incident H", extend="max", shrink=0.85)
    return figure


def _top_of_scale(current: Floats) -> float:
    on_metal = current[current > _NO_CURRENT * current.max()]
    return float(np.percentile(on_metal, _TOP_PERCENTILE))


def _repeated(lines: Floats, period: float, half_view: float) -> tuple[Floats, int]:
    """The ``lines`` of one period, repeated until they cover the view, and the number of periods that this takes."""
    first = math.floor((-half_view - lines[0]) / period)
    stop = math.ceil((half_view - lines[0]) / period)
    shifts = period * np.arange(first, stop)
    return np.append(np.add.outer(shifts, lines[:-1]), shifts[-1] + lines[-1]), len(shifts)


def _title(n: int, sheet: Sheet, names: Sequence[str]) -> str:
    name = f" ({names[n]})" if names else ""
    return literal(f"L{n + 1}{name}: {sheet.title}")
