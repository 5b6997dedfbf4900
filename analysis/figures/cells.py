"""Drawings of a cell: its sheets with their dimensions, its stack, its mesh and its currents."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import PowerNorm, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from analysis.arrays import Floats
from analysis.data.text.writer import flattened, from_rows, stacked
from analysis.figures.pending import PendingFigure
from analysis.figures.style import BLUE, COPPER, GREEN, GREY, PAGE, literal, panels
from unitcells.board.stackup import extra_rows, stack_rows
from unitcells.cell import Cell, Dielectric, Sheet
from unitcells.components.parts import footprint
from unitcells.components.vias import discs
from unitcells.shapes.geometry import cell_box, centred, narrowest, tile, within_cell


def cell_drawing(cell: Cell, names: Sequence[str]) -> PendingFigure:
    vertices = [
        {"sheet": n + 1, "name": names[n] if names else "", "ring": m + 1, "x_mm": x, "y_mm": y}
        for n, (_, sheet) in enumerate(cell.sheets)
        for m, ring in enumerate(shapely.get_rings(shapely.get_parts(sheet.metal)))
        for x, y in ring.coords
    ]
    return PendingFigure("cell", from_rows(vertices), lambda _: draw_cell(cell, names))


def currents_drawing(
    cell: Cell, names: Sequence[str], currents: Sequence[tuple[Floats, Floats, Floats]]
) -> PendingFigure:
    parts = [
        flattened(sheet=n, x0_mm=x[:-1, None], x1_mm=x[1:, None], y0_mm=y[:-1], y1_mm=y[1:], current=current)
        for n, (x, y, current) in enumerate(currents, 1)
    ]
    table = stacked(parts)
    flowing = {name: column[table["current"] > 1e-3] for name, column in table.items()}
    return PendingFigure("currents", flowing, lambda _: draw_currents(cell, names, currents))


def draw_cell(cell: Cell, names: Sequence[str] = (), mesh: tuple[Floats, Floats, Floats] | None = None) -> Figure:
    """``mesh`` holds the x and y lines, a column for each layer of cells, and the z lines."""
    columns = min(3, max(1, len(cell.sheets)))
    rows = math.ceil(len(cell.sheets) / columns)
    plan, section = (
        min(3.4, PAGE / columns * _aspect(cell) + 0.9),
        0.5 + 0.27 * (len(cell.stack) + len(extra_rows(cell))),
    )
    heights = [plan] * rows + [section]
    if mesh:
        heights.append(2.4)
    figure = Figure(figsize=(PAGE, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for n, (depth, sheet) in enumerate(cell.sheets):
        axes = figure.add_subplot(grid[divmod(n, columns)])
        _plan(axes, cell, sheet, _title(n, sheet, names))
        _fittings(axes, cell, sheet, n + 1)
        if mesh:
            layer = min(np.searchsorted(mesh[2], depth), mesh[0].shape[1] - 1)
            _mesh_lines(axes, cell, mesh[0][:, layer], mesh[1][:, layer])
    _stack(figure.add_subplot(grid[rows, :]), cell)
    if mesh:
        _depth_mesh(figure.add_subplot(grid[rows + 1, :]), cell, mesh)
    return figure


def draw_currents(cell: Cell, names: Sequence[str], currents: Sequence[tuple[Floats, Floats, Floats]]) -> Figure:
    """Each of ``currents`` is x lines, y lines and |J| between them, over a period that may start anywhere."""
    columns = min(3, len(currents))
    rows = math.ceil(len(currents) / columns)
    width = min(PAGE, 1.4 + 3 * columns)
    figure, grid = panels(
        width, rows * (min(3.2, (width - 1.4) / columns * _aspect(cell)) + 0.9), rows, columns, squeeze=False
    )
    extents = np.abs([sheet.metal.bounds for _, sheet in cell.sheets]).reshape(-1, 2)
    zoom = min(1.0, 1.5 * (extents / _half_view(cell)).max())
    top = max(np.percentile(j[j > 1e-3 * j.max()], 92) for _, _, j in currents)
    for n, (axes, (_, sheet), (x, y, current)) in enumerate(zip(grid.flat, cell.sheets, currents, strict=False)):
        across, down = _frame(axes, cell)
        xs, ys = (
            _repeated(lines, length, half)
            for lines, length, half in zip((x, y), cell.period, (across, down), strict=True)
        )
        tiled = np.tile(current, [(len(xs) - 1) // (len(x) - 1), (len(ys) - 1) // (len(y) - 1)])
        image = axes.pcolormesh(xs, ys, tiled.T, cmap="viridis", norm=PowerNorm(0.7, 0, top), rasterized=True)
        axes.set(xlim=(-zoom * across, zoom * across), ylim=(-zoom * down, zoom * down))
        image.set_clip_path(_metal_path(cell, sheet), axes.transData)
        axes.set(title=_title(n, sheet, names), xlabel="x (mm)", ylabel="" if n % columns else "y (mm)")
    for axes in grid.flat[len(currents) :]:
        axes.set_visible(False)
    figure.colorbar(image, ax=grid, label="Surface current / incident H", extend="max", shrink=0.85)
    return figure


def _title(n: int, sheet: Sheet, names: Sequence[str]) -> str:
    return literal(f"L{n + 1}" + (f" ({names[n]})" if names else "") + f": {sheet.pattern.rpartition(':')[2]}")


def _aspect(cell: Cell) -> float:
    across, down = _half_view(cell)
    return down / across


def _half_view(cell: Cell) -> tuple[float, float]:
    """A long, thin cell is shown with enough neighbours to fill a picture."""
    longest = max(cell.pitch)
    across, down = (max(0.62 * length, 0.36 * longest) * len(cell.copies) ** 0.5 for length in cell.pitch)
    return across, down


def _frame(axes: Any, cell: Cell) -> tuple[float, float]:
    across, down = _half_view(cell)
    axes.set(xlim=(-across, across), ylim=(-down, down), aspect="equal")
    axes.grid(False)
    return across, down


def _repeated(lines: Floats, period: float, half: float) -> Floats:
    shifts = period * np.arange(math.floor((-half - lines[0]) / period), math.ceil((half - lines[0]) / period))
    return np.append(np.add.outer(shifts, lines[:-1]), shifts[-1] + lines[-1])


def _element(cell: Cell, sheet: Sheet) -> shapely.MultiPolygon:
    """The metal of one cell. On a triangular lattice, an element that is taller than its row is kept whole."""
    if len(cell.copies) == 1:
        return sheet.metal
    own = [part for part in sheet.metal.geoms if cell_box(cell.period).contains_properly(part)]
    return shapely.MultiPolygon(own) if own else within_cell(sheet.metal, cell.pitch)


def _fittings(axes: Any, cell: Cell, sheet: Sheet, number: int) -> None:
    """The vias that meet this sheet, filled where they end, and its lumped parts."""
    reach = [range(-n, n + 1) for n in np.ceil(np.divide(_half_view(cell), cell.period)).astype(int)]
    vias = [via for via in cell.vias if via.between[0] <= number <= via.between[1]]
    ending, passing = ([via for via in vias if (number in via.between) == ends] for ends in (True, False))
    for colour, shape in (("#333333", discs(ending, cell)), ("#999999", discs(passing, cell))):
        for disc in tile(shape, cell.period, *reach).geoms:
            axes.fill(*disc.exterior.xy, facecolor=colour, linewidth=0)
    for part in sheet.lumped:
        for body in tile(footprint([part], cell), cell.period, *reach).geoms:
            # Translucent, so that the pads show under it.
            axes.fill(*body.exterior.xy, facecolor=to_rgba(GREEN, 0.55), edgecolor=GREEN, linewidth=0.7)


def _metal_path(cell: Cell, sheet: Sheet, neighbours: bool = True) -> Path:
    reach = [math.ceil(half / length) for half, length in zip(_half_view(cell), cell.period, strict=True)]
    metal = tile(sheet.metal, cell.period, *(range(-n, n + 1) for n in reach)) if neighbours else _element(cell, sheet)
    rings = shapely.get_rings([orient(part) for part in metal.geoms])
    return Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))


def _plan(axes: Any, cell: Cell, sheet: Sheet, title: str) -> None:
    (lx, ly), (across, down) = cell.pitch, _frame(axes, cell)
    if not cell.has_period:
        axes.set(title=title, xticks=[], yticks=[], xlabel="the whole plane", facecolor=COPPER)
        return
    axes.add_patch(PathPatch(_metal_path(cell, sheet), facecolor="#efd9c5", linewidth=0))
    axes.add_patch(PathPatch(_metal_path(cell, sheet, neighbours=False), facecolor=COPPER, linewidth=0))
    axes.add_patch(Rectangle((-lx / 2, -ly / 2), lx, ly, fill=False, edgecolor=GREY, linestyle="--", linewidth=0.7))
    x0, y0, x1, y1 = _element(cell, sheet).bounds
    above, beside = min(0.88 * down, ly / 2 + 0.3 * down), min(0.9 * across, lx / 2 + 0.3 * across)
    _dimension(axes, (-lx / 2, -above), (lx / 2, -above), f"{lx:g}")
    _dimension(axes, (-beside, -ly / 2), (-beside, ly / 2), f"{ly:g}")
    if x1 - x0 < lx - 1e-6:
        _dimension(axes, (x0, above), (x1, above), f"{x1 - x0:.4g}")
        axes.vlines([x0, x1], y1, above, color=GREY, linewidth=0.4)
    if y1 - y0 < ly - 1e-6:
        _dimension(axes, (beside, y0), (beside, y1), f"{y1 - y0:.4g}")
        axes.hlines([y0, y1], x1, beside, color=GREY, linewidth=0.4)
    sizes = {name: value for name, value in sheet.params.items() if isinstance(value, int | float)}
    sizes = sizes or dict(zip(("least trace", "least gap"), narrowest(sheet.metal, cell.period), strict=True))
    words = [f"{name} {value:.5g}" for name, value in sizes.items() if math.isfinite(value)]
    each = 2 if max(map(len, words), default=0) < 14 else 1
    text = "\n".join(", ".join(words[n : n + each]) for n in range(0, len(words), each))
    axes.set(title=title, xticks=[], yticks=[], xlabel=literal(f"{text} (mm)" if text else ""))


def _dimension(axes: Any, start: tuple[float, float], end: tuple[float, float], text: str) -> None:
    arrow = {"arrowstyle": "<->", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 6}
    axes.annotate("", start, end, arrowprops=arrow)
    upright, box = start[0] == end[0], {"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.9}
    short = math.dist(start, end) < 0.25 * np.ptp(axes.get_xlim())
    place = end if short and upright else np.add(start, end) / 2
    offset = (0, 3 if upright else -7) if short else (0, 0)
    axes.annotate(
        text,
        place,
        offset,
        textcoords="offset points",
        ha="center",
        va="bottom" if short and upright else "center",
        rotation=90 if upright else 0,
        fontsize="small",
        bbox=box,
    )


def _stack(axes: Any, cell: Cell) -> None:
    for n, (layer, (name, text)) in enumerate(zip(cell.stack, stack_rows(cell), strict=True)):
        if isinstance(layer, Dielectric):
            axes.broken_barh(
                [(0, 1.4)],
                (n - 0.5, 1),
                facecolor="#cfe3d4" if layer.thickness > 0.15 * cell.height else "#e9e3b8",
                edgecolor="white",
            )
        else:
            bars = [(0.08 + 0.45 * i, 0.33) for i in range(3)] if isinstance(layer, Sheet) else [(0, 1.4)]
            axes.broken_barh(bars, (n - 0.2, 0.4), facecolor=COPPER)
        axes.text(
            1.55, n, literal(f"{name}: {text.partition(', least')[0]}"), va="center", fontsize="small", in_layout=False
        )
    rows = [n for n, layer in enumerate(cell.stack) if not isinstance(layer, Dielectric)]
    for n, span in enumerate(dict.fromkeys(via.between for via in cell.vias)):
        axes.vlines(
            0.245 + 0.45 * (n % 3) + 0.06 * (n // 3), *(rows[end - 1] for end in span), color="#333333", linewidth=3
        )
    extras = extra_rows(cell)
    for n, (name, text) in enumerate(extras, len(cell.stack)):
        axes.text(1.55, n, literal(f"{name}: {text}"), va="center", fontsize="small", in_layout=False)
    axes.set(xlim=(0, 10), ylim=(len(cell.stack) + len(extras) - 0.4, -0.6))
    axes.set_title("Stack, from the front (not to scale)", loc="left")
    axes.set_axis_off()


def _mesh_lines(axes: Any, cell: Cell, x: Floats, y: Floats) -> None:
    (lx, ly), style = cell.period, {"color": BLUE, "linewidth": 0.3}
    axes.vlines(centred(x, lx), -ly / 2, ly / 2, **style)
    axes.hlines(centred(y, ly), -lx / 2, lx / 2, **style)


def _depth_mesh(axes: Any, cell: Cell, mesh: tuple[Floats, Floats, Floats]) -> None:
    x, _, z = mesh
    reach = max(cell.height, max(cell.period) / 4)
    for start, layer in cell.dielectrics:
        axes.axvspan(start, start + layer.thickness, color="#cfe3d4", linewidth=0)
    for plane, sheet in cell.sheets:
        axes.axvspan(*sheet.span(plane), color=COPPER, linewidth=1.5)
    for via, step in product(cell.vias, cell.copies):
        start, stop = cell.via_span(via)
        middle = (via.at[0] + step[0] - x.min()) % cell.period[0] + x.min()
        for at in middle + cell.period[0] * np.array([-1, 0, 1]):
            axes.add_patch(Rectangle((start, at - via.diameter / 2), stop - start, via.diameter, facecolor=COPPER))
    axes.vlines(z, x.min(), x.max(), color=BLUE, linewidth=0.3)
    axes.plot(z, np.column_stack([x, x[:, -1]]).T, color=BLUE, linewidth=0.3)
    axes.set(
        xlabel="Depth (mm)",
        ylabel="x (mm)",
        xlim=np.clip([-reach, cell.height + reach], z[0], z[-1]),
        ylim=(x.min(), x.max()),
    )
    axes.set_title("Mesh at level 1; level n splits its cells into n along each axis", loc="left")
    axes.grid(False)
