"""The figures of power and phase against angle and frequency, from the tables of ``against_theory``."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.decibels import to_decibels
from analysis.figures.style import (
    ANGLE,
    BLUE,
    FREQUENCY,
    GREEN,
    GREY,
    ORANGE,
    PAGE,
    PURPLE,
    RED,
    groups,
    legend_above,
    literal,
    panels,
)
from unitcells.files.csv_text import Columns

_STYLES: dict[str, dict[str, Any]] = {
    "wanted": {"color": ORANGE, "linestyle": "--", "linewidth": 2},
    "analytical": {"color": "black"},
    "tuned": {"color": BLUE, "marker": "o", "markerfacecolor": "none", "linestyle": "none"},
    "final": {"color": RED, "marker": "s", "markersize": 3, "linestyle": "none"},
}
"""The style of each of our own series."""

_DATA_STYLES = (
    {"color": GREEN, "marker": "*", "linestyle": "none"},
    {"color": PURPLE, "marker": "+", "linestyle": "none"},
    {"color": GREY, "marker": "x", "linestyle": "none"},
)
"""The styles that the user's data take in turn."""

_LABELS = {"tuned": "full-wave, tuned", "final": "full-wave, final"}
"""The series that are not labelled with their own names."""

_LEAST_AMPLITUDE = 1e-6
"""A null is drawn at this amplitude, -120 dB, so that its error bar has an end."""

_LOWEST_LEVEL = -70
"""In dB: where the axis of reflectance is cut off. The ideal sheets' nulls go far deeper than any board's."""

_ROOM_BELOW_LIMIT = 10
"""In dB. The axis may always reach this far below the limit."""

_TRANSMITTANCE_CONTOURS = (0.5, 0.9)
"""The contours on the map of transmittance: half power, and a loss of about 0.5 dB."""

_PHASE_CONTOURS = (-20, 0, 20)
"""Those on the map of phase, in degrees."""

_INSET_SPAN = 0.005
"""The inset of the phase shows the frequencies within this share of the design frequency."""

_NEARLY_TOTAL = 0.9
"""A magnitude above this that hardly varies is taken to be that of total reflection or transmission."""

_FLAT = 0.01
"""The range within which it hardly varies. Its axis then spans this much, and does not magnify rounding errors."""


def draw_angle_cut(table: Columns, frequency: float, phases: Mapping[str, str], limit_db: float | None) -> Figure:
    """Power and phase against angle. ``phases`` labels the columns of phase. With a limit, reflectance is in dB."""
    labels = {"reflectance": "Reflectance" if limit_db is None else "Reflectance (dB)"}
    if "transmittance" in table:
        labels["transmittance"] = "Transmittance"
    labels |= phases
    figure, row = panels(PAGE, 3.1, 1, len(labels))

    data_styles = cycle(_DATA_STYLES)
    for series, rows in groups(table, "series"):
        style = _STYLES.get(series) or next(data_styles)
        label = literal(_LABELS.get(series, series))
        for axes, heading in zip(row, labels, strict=True):
            values = rows[heading]
            errors = rows["phase_error" if heading in phases else f"{heading}_error"]
            bars = np.array([errors, errors])
            if heading == "reflectance" and limit_db is not None:
                values, bars = _in_decibels(values, errors)
            known = np.isfinite(values)
            known_bars = bars[:, known] if errors[known].any() else None
            axes.errorbar(rows["theta_deg"][known], values[known], known_bars, elinewidth=0.7, label=label, **style)

    if limit_db is not None:
        lowest = min(_LOWEST_LEVEL, limit_db - _ROOM_BELOW_LIMIT)
        row[0].set_ylim(max(row[0].get_ylim()[0], lowest), 0)
        row[0].axhline(limit_db, color=GREY, linestyle="--", linewidth=0.8, label="specification")
    for axes, label in zip(row, labels.values(), strict=True):
        axes.set(xlabel=ANGLE, ylabel=label)
    legend_above(figure, row[0], f"{frequency:g} GHz")
    return figure


def _in_decibels(power: Floats, error: Floats) -> tuple[Floats, Floats]:
    """The levels of a power, and their error bars [below or above, point]. The error is symmetric in amplitude."""
    amplitude = np.sqrt(power)
    amplitude_error = np.sqrt(power + error) - amplitude
    amplitudes = np.array([amplitude - amplitude_error, amplitude, amplitude + amplitude_error])
    lowest, level, highest = to_decibels(amplitudes.clip(_LEAST_AMPLITUDE))
    return level, np.array([level - lowest, highest - level])


def draw_maps(table: Columns) -> Figure:
    """Transmittance and phase over frequency and angle, with a row for each of the two stages."""
    figure, grid = panels(PAGE, 5.2, 2, 2, sharex=True, sharey=True)
    largest_phase = np.abs(table["phase_deg"]).max()
    transmittance_scale = {"cmap": "viridis", "vmin": 0, "vmax": 1}
    phase_scale = {"cmap": "RdBu_r", "vmin": -largest_phase, "vmax": largest_phase}
    maps = (
        ("transmittance", "Transmittance", transmittance_scale, _TRANSMITTANCE_CONTOURS),
        ("phase_deg", "Calibrated phase of t (°)", phase_scale, _PHASE_CONTOURS),
    )
    for column, (heading, label, scale, contours) in zip(grid.T, maps, strict=True):
        for axes, (stage, rows) in zip(column, groups(table, "series"), strict=True):
            image = _draw_map(axes, rows, heading, scale, contours)
            axes.set_title(stage.capitalize())
        figure.colorbar(image, ax=column, label=label, location="top", shrink=0.9)
        column[-1].set_xlabel(FREQUENCY)
    for axes in grid[:, 0]:
        axes.set_ylabel(ANGLE)
    return figure


def _draw_map(axes: Any, rows: Columns, heading: str, scale: Mapping[str, Any], contours: tuple[float, ...]) -> Any:
    frequencies, angles = np.unique(rows["freq_ghz"]), np.unique(rows["theta_deg"])
    values = rows[heading].reshape(len(frequencies), len(angles)).T
    image = axes.pcolormesh(frequencies, angles, values, shading="gouraud", rasterized=True, **scale)
    if crossed := [level for level in contours if values.min() < level < values.max()]:
        lines = axes.contour(frequencies, angles, values, crossed, colors="black", linewidths=0.5, linestyles="solid")
        axes.clabel(lines, fontsize="x-small", fmt="%g")
    axes.grid(False)
    return image


def draw_frequency_sweep(table: Columns, centre: float, phase_label: str) -> Figure:
    """Reflectance and phase against frequency, with a column for each of the two stages and an inset at ``centre``."""
    figure, grid = panels(PAGE, 5.2, 2, 2, sharex=True, sharey="row")
    for (top, bottom), (stage, of_stage) in zip(grid.T, groups(table, "series"), strict=True):
        inset = bottom.inset_axes((0.14, 0.1, 0.3, 0.3))
        curves = list(groups(of_stage, "theta_deg"))
        colours = matplotlib.colormaps["turbo"](np.linspace(0.03, 0.95, len(curves)))
        for (angle, rows), colour in zip(curves, colours, strict=True):
            frequencies, label = rows["freq_ghz"], f"{angle:g}°"
            _draw_with_error(top, frequencies, rows["reflectance"], rows["reflectance_error"], colour, label)
            for axes in (bottom, inset):
                _draw_with_error(axes, frequencies, rows["phase_deg"], rows["phase_error"], colour, label)
        inset.set(xlim=((1 - _INSET_SPAN) * centre, (1 + _INSET_SPAN) * centre), ylim=(-30, 30))
        inset.tick_params(labelsize="x-small")
        top.set_title(stage.capitalize())
        bottom.set(xlabel=FREQUENCY, ylim=(-180, 180), yticks=range(-180, 181, 90))
    grid[0, 0].set_ylabel("Reflectance")
    grid[1, 0].set_ylabel(phase_label)
    grid[0, 0].legend(ncols=1, loc="lower left")
    return figure


def _draw_with_error(axes: Any, x: Floats, values: Floats, errors: Floats, colour: Any, label: str) -> None:
    axes.plot(x, values, color=colour, label=label)
    axes.fill_between(x, values - errors, values + errors, color=colour, alpha=0.25, linewidth=0)


def draw_equivalence(table: Columns, grounded: bool) -> Figure:
    """The response of the cascade of ideal sheets, and that of its homogenized sheet, against angle."""
    if grounded:
        labels = {"r_mag": "|r|", "phase_deg": "Phase of r (°)"}
    else:
        labels = {"r_mag": "|r|", "t_mag": "|t|", "phase_deg": "Phase of t (°)"}
    figure, row = panels(PAGE, 2.8, 1, len(labels))
    for axes, (heading, label) in zip(row, labels.items(), strict=True):
        for (series, rows), line in zip(groups(table, "series"), ("-", "--"), strict=True):
            axes.plot(rows["theta_deg"], rows[heading], line, label=series)
        axes.set(xlabel=ANGLE, ylabel=label)
        is_total = heading != "phase_deg" and np.ptp(table[heading]) < _FLAT and table[heading].max() > _NEARLY_TOTAL
        if is_total:
            axes.set_ylim(1 - _FLAT, 1.002)
    legend_above(figure, row[0], "Ideal lossless sheets")
    return figure
