"""The figures of a finite aperture: its layout, its far field, and its table of elements."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from shapely import Polygon

from analysis.figures.style import (
    BLUE,
    FREQUENCY,
    GREY,
    LINES,
    ORANGE,
    PAGE,
    RED,
    evenly_picked,
    groups,
    legend_above,
    literal,
    panels,
    shades,
)
from unitcells.files.csv_text import Columns

_MOST_PANELS = 4
"""Of layouts, or of beams' cuts. The table has the rest."""

_MOST_LABELS = 12
"""Of states on a colour bar, or of beams in a legend."""

_CUT_DEPTH, _MAP_DEPTH = 50, 40
"""In dB below the peak."""


def _grid(count: int, height: float) -> tuple[Figure, Any]:
    """Up to two panels in a row, each of this ``height`` in inches."""
    rows, columns = math.ceil(count / 2), min(count, 2)
    figure, grid = panels(PAGE if count > 1 else 0.65 * PAGE, rows * height, rows, columns, squeeze=False)
    for unused in grid.ravel()[count:]:
        unused.set_visible(False)
    return figure, grid.ravel()


def draw_layout(table: Columns, labels: Mapping[str, str], pitch: tuple[float, float], outline: Polygon) -> Figure:
    """A panel for each column after the position, but for any that is the same everywhere."""
    headings = list(table)[2:]
    shown = ([heading for heading in headings if len(np.unique(table[heading])) > 1] or headings)[:_MOST_PANELS]
    states = np.unique([table[heading] for heading in shown if table[heading].dtype.kind == "U"])
    figure, grid = _grid(len(shown), 3.0 if len(shown) > 1 else 3.8)
    for axes, heading in zip(grid, shown, strict=False):
        is_state = table[heading].dtype.kind == "U"
        values = np.searchsorted(states, table[heading]) if is_state else table[heading]
        image, extent = _image(table["x_mm"], table["y_mm"], values, pitch)
        colours = matplotlib.colormaps["viridis"]
        scale: dict[str, Any] = {"cmap": colours}
        if is_state:
            scale = {"cmap": ListedColormap(colours(np.linspace(0.1, 0.95, len(states)))), "vmin": -0.5}
            scale["vmax"] = len(states) - 0.5
        drawn = axes.imshow(image, extent=extent, origin="lower", interpolation="nearest", **scale)
        bar = figure.colorbar(drawn, ax=axes, shrink=0.8)
        if is_state:
            ticks = evenly_picked(np.arange(len(states)), _MOST_LABELS)
            bar.set_ticks(ticks, labels=[literal(states[tick]) for tick in ticks])
        axes.plot(*outline.exterior.xy, color=GREY, linewidth=0.8)
        axes.set(title=labels.get(heading, heading.replace("_", " ").capitalize()), xlabel="x (mm)", ylabel="y (mm)")
        axes.use_sticky_edges = False
        axes.autoscale()
        axes.margins(0.02)
        axes.grid(False)
    return figure


def _image(x: np.ndarray, y: np.ndarray, values: Any, pitch: tuple[float, float]) -> tuple[np.ndarray, Any]:
    """Each cell is two pixels wide, so that rows may be staggered."""
    columns = np.round(2 * (x - x.min()) / pitch[0]).astype(int)
    rows = np.round((y - y.min()) / pitch[1]).astype(int)
    image = np.full((rows.max() + 1, columns.max() + 2), np.nan)
    image[rows, columns] = image[rows, columns + 1] = values
    return image, (x.min() - pitch[0] / 2, x.max() + pitch[0] / 2, y.min() - pitch[1] / 2, y.max() + pitch[1] / 2)


def draw_cuts(table: Columns, beams: Sequence[str]) -> Figure:
    """A row for each of the first few ``beams``. For a plane wave it shows cross-sections, and otherwise gains."""
    if "rcs_dbsm" in table:
        curves = {"rcs_dbsm": ("the aperture", BLUE, "-"), "plate_rcs_dbsm": ("a metal plate", GREY, "--")}
        label = "Radar cross-section (dBsm)"
    else:
        curves = {"co_dbi": ("co-polarized", BLUE, "-"), "cross_dbi": ("cross-polarized", ORANGE, "--")}
        label = "Gain (dBi)"
    count = min(len(beams), _MOST_PANELS)
    figure, grid = panels(PAGE, 0.5 + 2.3 * count, count, 2, sharey=True, squeeze=False)
    top = 5 * math.ceil(max(table[heading].max() for heading in curves) / 5 + 0.1)
    for row, (number, of_beam) in zip(grid, groups(table, "beam"), strict=False):
        for axes, (cut, rows) in zip(row, groups(of_beam, "cut"), strict=True):
            for heading, (name, colour, line) in curves.items():
                axes.plot(rows["angle_deg"], rows[heading], line, color=colour, label=name, linewidth=1)
            xlabel = "Angle from the normal (°)" if cut == "in_plane" else "Angle across the beam (°)"
            axes.set(xlim=(-90, 90), ylim=(top - _CUT_DEPTH, top), xticks=range(-90, 91, 30), xlabel=xlabel)
        row[0].set(ylabel=label, title=f"Beam at {beams[number - 1]}")
    legend_above(figure, grid[0, 0], "")
    return figure


def draw_maps(table: Columns) -> Figure:
    maps = list(groups(table, "beam")) if "beam" in table else [(None, table)]
    figure, grid = _grid(len(maps), 3.0 if len(maps) > 1 else 3.8)
    top = np.nanmax(table["gain_dbi"])
    for axes, (number, rows) in zip(grid, maps, strict=False):
        sines = np.unique(rows["u"])
        edge = sines[-1] + (sines[1] - sines[0]) / 2
        levels = rows["gain_dbi"].reshape(len(sines), -1).T
        image = axes.imshow(levels, extent=(-edge, edge) * 2, origin="lower", vmin=top - _MAP_DEPTH, vmax=top)
        horizon = axes.add_patch(Circle((0, 0), 1, fill=False, edgecolor=GREY, linewidth=0.8))
        image.set_clip_path(horizon)
        figure.colorbar(image, ax=axes, shrink=0.8, label="Gain (dBi)")
        axes.set(xlabel="sin θ cos φ", ylabel="sin θ sin φ", title=f"Beam {number}" if number else "")
        axes.set(xlim=(-1.02, 1.02), ylim=(-1.02, 1.02), xticks=(-1, -0.5, 0, 0.5, 1), yticks=(-1, -0.5, 0, 0.5, 1))
        axes.grid(False)
    return figure


def draw_gain(table: Columns, beams: Sequence[str], limits: Mapping[int, float], band: tuple[float, float]) -> Figure:
    """The ``limits`` are the least gains over the ``band``, by the number of the beam."""
    figure, axes = panels(PAGE, 3.2)
    has_several_sources = len(np.unique(table["pol"])) > 1
    for colour, (number, of_beam) in zip(shades(len(beams)), groups(table, "beam"), strict=True):
        for line, (source, rows) in zip(LINES, groups(of_beam, "pol"), strict=False):
            label = beams[number - 1] + (f", {source}" if has_several_sources else "")
            label = label if number <= _MOST_LABELS else "_"
            axes.plot(rows["freq_ghz"], rows["gain_dbi"], line, marker=".", color=colour, label=label)
    for level in set(limits.values()):
        axes.plot(band, [level, level], color=RED, marker="^", label="least gain wanted")
    axes.set(xlabel=FREQUENCY, ylabel="Gain (dBi)")
    legend_above(figure, axes, "")
    return figure


def draw_element_table(table: Columns, variable: str, labels: Mapping[str, str]) -> Figure:
    """Against the one ``variable``; or, if there is none or several, with the kinds in order of their phases."""
    figure, (phase_axes, level_axes) = panels(PAGE, 3.0, 1, 2)
    by_angle = list(groups(table, "theta_deg"))
    first = by_angle[0][1]
    order = np.argsort(first[variable] if variable else first["phase_deg"])
    x = first[variable][order] if variable else 1 + np.arange(len(order))
    for colour, (angle, rows) in zip(shades(len(by_angle)), by_angle, strict=True):
        # Each curve stays within half a turn of the first, which is unwrapped.
        reference = np.unwrap(first["phase_deg"][order], period=360)
        phases = reference + (rows["phase_deg"][order] - reference + 180) % 360 - 180
        style = {"marker": "o", "markersize": 3, "linestyle": "-" if variable else "none", "color": colour}
        phase_axes.plot(x, phases, label=f"{angle:g}°", **style)
        level_axes.plot(x, rows["level_db"][order], **style)
    for axes, label in ((phase_axes, "Phase (°)"), (level_axes, "Level (dB)")):
        axes.set(xlabel=labels.get(variable, "Kinds, in order of phase"), ylabel=label)
        if "state" in table and len(order) <= _MOST_LABELS:
            axes.set_xticks(x, [literal(state) for state in first["state"][order]])
            axes.set(xlabel="State", xlim=(0.5, len(order) + 0.5))
    legend_above(figure, phase_axes, "Angle of incidence")
    return figure
