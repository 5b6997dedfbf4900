"""r and t of one cell, in decibels and degrees."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.data.samples import Samples
from analysis.data.tables import Columns
from analysis.figures.style import ANGLE, FREQUENCY, LINES, PAGE, broken, few, legend_above, literal, panels, shades

_NAMES = {"r": "r", "t": "t", "rx": "cross-polarized r", "tx": "cross-polarized t"}
_DEPTH = 60
"""The most decibels that an axis spans."""


def present(table: Columns) -> list[str]:
    """The coefficients that are worth a figure."""
    return [name for name in _NAMES if name == "r" or (np.asarray(table[f"{name}_db"]) > -60).any()]


def label_axes(level: Any, phase: Any, name: str) -> None:
    level.set_ylabel(f"|{name}| (dB)" if len(name) == 1 else f"{_NAMES[name].capitalize()} (dB)")
    phase.set_ylabel(f"Phase of {_NAMES[name]} (°)")
    low, high = level.get_ylim()
    level.set_ylim(min(max(low, high - _DEPTH), high - 0.02), high)


def level_bounds(level: Floats, error: Floats) -> tuple[Floats, Floats]:
    """In dB, for a passive cell."""
    size = 10 ** (level / 20)
    return 20 * np.log10((size - error).clip(1e-10)), 20 * np.log10((size + error).clip(None, 1))


def draw_coefficients(table: Columns, data: Mapping[str, Samples] | None = None) -> Figure:
    """From the table of r and t: against frequency for a few angles, or against angle for a few frequencies."""
    counts = {key: len(np.unique(table[key])) for key in ("freq_ghz", "theta_deg")}
    by_frequency = counts["freq_ghz"] >= min(counts["theta_deg"], 6)
    along, across, unit = ("freq_ghz", "theta_deg", "°") if by_frequency else ("theta_deg", "freq_ghz", " GHz")
    names, shown = present(table), few(table[across], 4)
    figure, grid = panels(PAGE, 0.9 + 2.1 * len(names), len(names), 2, sharex=True, squeeze=False)
    for (level, phase), name in zip(grid, names, strict=True):
        for polarization, line in zip(dict.fromkeys(table["pol"].tolist()), LINES, strict=False):
            for value, colour in zip(shown, shades(len(shown)), strict=True):
                rows = np.flatnonzero((table["pol"] == polarization) & (table[across] == value))
                rows = rows[table[along][rows].argsort()]
                x, decibels = table[along][rows], table[f"{name}_db"][rows]
                style = {"color": colour, "linestyle": line, "marker": "o" if len(rows) < 13 else None}
                level.plot(x, decibels, label=f"{polarization}, {value:.5g}{unit}", **style)
                phase.plot(*broken(x, table[f"{name}_deg"][rows]), **style)
                level.fill_between(
                    x, *level_bounds(decibels, table["error"][rows]), color=colour, alpha=0.2, linewidth=0
                )
        _draw_data(level, phase, name, data or {}, along)
        label_axes(level, phase, name)
    for axes in grid[-1]:
        axes.set_xlabel(FREQUENCY if by_frequency else ANGLE)
    legend_above(figure, grid[0, 0], "Shading is the estimated numerical error")
    return figure


def _draw_data(level: Any, phase: Any, name: str, data: Mapping[str, Samples], along: str) -> None:
    markers: Sequence[str] = "+x*1234"
    for n, (label, samples) in enumerate(data.items()):
        if name in ("r", "t"):
            values = samples.s[:, "rt".index(name), 0]
            x = samples.frequency if along == "freq_ghz" else samples.angle
            style = {"color": "black", "linestyle": "none", "marker": markers[n % len(markers)]}
            level.plot(x, 20 * np.log10(np.abs(values).clip(1e-10)), label=literal(label), **style)
            if f"{name}_deg" not in samples.lacking:
                phase.plot(x, np.angle(values, deg=True), **style)
