"""Figures of r and t against angle and frequency."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from analysis.data.text.writer import Columns
from analysis.figures.style import (
    ANGLE,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PAGE,
    PURPLE,
    RED,
    STAGE_NAMES,
    groups,
    legend_above,
    literal,
    panels,
)

_STYLES: dict[str, dict[str, Any]] = {
    "wanted": {"color": ORANGE, "linestyle": "--", "linewidth": 2},
    "analytical": {"color": "black"},
    "tuned": {"color": BLUE, "marker": "o", "markerfacecolor": "none", "linestyle": "none"},
    "final": {"color": RED, "marker": "s", "markersize": 3, "linestyle": "none"},
}
_FLOOR = 1e-12


def draw_angle_cut(table: Columns, frequency: float, phases: Mapping[str, str], limit_db: float | None) -> Figure:
    """``phases`` labels the columns of phase. With ``limit_db``, reflectance is drawn in decibels."""
    shown = {"reflectance": "Reflectance" if limit_db is None else "Reflectance (dB)"}
    if "transmittance" in table:
        shown["transmittance"] = "Transmittance"
    shown |= phases
    figure, row = panels(PAGE, 3.1, 1, len(shown))
    others = cycle(
        [{"color": c, "marker": m, "linestyle": "none"} for c, m in zip((GREEN, PURPLE, GREY), "*+x", strict=True)]
    )
    for series, rows in groups(table, "series"):
        style = _STYLES.get(series) or next(others)
        for axes, key in zip(row, shown, strict=True):
            values, error = rows[key], rows["phase_error" if "phase" in key else f"{key}_error"]
            bars = np.array([error, error])
            if key == "reflectance" and limit_db is not None:
                size = np.sqrt(values)
                reach = np.sqrt(values + error) - size
                low, values, high = (
                    10 * np.log10(np.maximum(v.clip(0) ** 2, _FLOOR)) for v in (size - reach, size, size + reach)
                )
                bars = np.array([values - low, high - values])
            known, label = np.isfinite(values), literal(STAGE_NAMES.get(series, series))
            axes.errorbar(
                rows["theta_deg"][known],
                values[known],
                bars[:, known] if error[known].any() else None,
                elinewidth=0.7,
                label=label,
                **style,
            )
    if limit_db is not None:
        row[0].set_ylim(max(row[0].get_ylim()[0], min(-70, limit_db - 10)), 0)
        row[0].axhline(limit_db, color=GREY, linestyle="--", linewidth=0.8, label="specification")
    for axes, label in zip(row, shown.values(), strict=True):
        axes.set(xlabel=ANGLE, ylabel=label)
    legend_above(figure, row[0], f"{frequency:g} GHz")
    return figure


def draw_maps(table: Columns) -> Figure:
    figure, grid = panels(PAGE, 5.2, 2, 2, sharex=True, sharey=True)
    turn = np.abs(table["phase_deg"]).max()
    scales = (
        ("transmittance", "Transmittance", "viridis", 0, 1),
        ("phase_deg", "Calibrated phase of t (°)", "RdBu_r", -turn, turn),
    )
    for column, (key, label, colours, low, high) in zip(grid.T, scales, strict=True):
        for axes, (stage, rows) in zip(column, groups(table, "series"), strict=True):
            f, angle = np.unique(rows["freq_ghz"]), np.unique(rows["theta_deg"])
            values = rows[key].reshape(len(f), len(angle)).T
            image = axes.pcolormesh(
                f, angle, values, cmap=colours, vmin=low, vmax=high, shading="gouraud", rasterized=True
            )
            levels = [
                v for v in ((0.5, 0.9) if key == "transmittance" else (-20, 0, 20)) if values.min() < v < values.max()
            ]
            if levels:
                axes.clabel(
                    axes.contour(f, angle, values, levels, colors="black", linewidths=0.5, linestyles="solid"),
                    fontsize="x-small",
                    fmt="%g",
                )
            axes.set_title(stage.capitalize())
            axes.grid(False)
        figure.colorbar(image, ax=column, label=label, location="top", shrink=0.9)
        column[-1].set_xlabel("Frequency (GHz)")
    for axes in grid[:, 0]:
        axes.set_ylabel(ANGLE)
    return figure


def draw_frequency_sweep(table: Columns, centre: float, phase_label: str) -> Figure:
    figure, grid = panels(PAGE, 5.2, 2, 2, sharex=True, sharey="row")
    for (top, bottom), (stage, of_stage) in zip(grid.T, groups(table, "series"), strict=True):
        by_angle = list(groups(of_stage, "theta_deg"))
        inset = bottom.inset_axes((0.14, 0.1, 0.3, 0.3))
        for (angle, rows), colour in zip(
            by_angle, matplotlib.colormaps["turbo"](np.linspace(0.03, 0.95, len(by_angle))), strict=True
        ):
            f = rows["freq_ghz"]
            for axes, key, spread in (
                (top, "reflectance", "reflectance_error"),
                (bottom, "phase_deg", "phase_error"),
                (inset, "phase_deg", "phase_error"),
            ):
                axes.plot(f, rows[key], color=colour, label=f"{angle:g}°")
                axes.fill_between(
                    f, rows[key] - rows[spread], rows[key] + rows[spread], color=colour, alpha=0.25, linewidth=0
                )
        inset.set(xlim=(0.995 * centre, 1.005 * centre), ylim=(-30, 30))
        inset.tick_params(labelsize="x-small")
        top.set_title(stage.capitalize())
        bottom.set(xlabel="Frequency (GHz)", ylim=(-180, 180), yticks=range(-180, 181, 90))
    grid[0, 0].set_ylabel("Reflectance")
    grid[1, 0].set_ylabel(phase_label)
    grid[0, 0].legend(ncols=1, loc="lower left")
    return figure


def draw_equivalence(table: Columns, grounded: bool) -> Figure:
    shown = {"r_mag": "|r|"} | (
        {"phase_deg": "Phase of r (°)"} if grounded else {"t_mag": "|t|", "phase_deg": "Phase of t (°)"}
    )
    figure, row = panels(PAGE, 2.8, 1, len(shown))
    for axes, (key, label) in zip(row, shown.items(), strict=True):
        for (series, rows), style in zip(groups(table, "series"), ("-", "--"), strict=True):
            axes.plot(rows["theta_deg"], rows[key], style, label=series)
        axes.set(xlabel=ANGLE, ylabel=label)
        if key != "phase_deg" and np.ptp(table[key]) < 0.01 and table[key].max() > 0.9:
            axes.set_ylim(0.99, 1.002)
    legend_above(figure, row[0], "Ideal lossless sheets")
    return figure
