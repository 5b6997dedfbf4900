"""r and t of one cell, in decibels and degrees."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product, zip_longest
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.data.samples import Samples
from analysis.data.text.writer import Columns
from analysis.figures.style import ANGLE, FREQUENCY, LINES, PAGE, broken, few, legend_above, literal, panels, shades

_NAMES = {"r": "r", "t": "t", "rx": "cross-polarized r", "tx": "cross-polarized t"}
_EXTRAS = {
    "r_axial_ratio": "Axial ratio of r (dB)",
    "t_axial_ratio": "Axial ratio of t (dB)",
    "diffracted": "Power in higher orders",
}
_ROUND_ENOUGH = 12
"""The largest axial ratio that is drawn, in dB."""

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
    extras = _extras(table)
    count = len(names) + math.ceil(len(extras) / 2)
    figure, grid = panels(PAGE, 0.9 + 2.1 * count, count, 2, sharex=True, squeeze=False)
    has_onset = False
    for polarization, line in zip(dict.fromkeys(table["pol"].tolist()), LINES, strict=False):
        for value, colour in zip(shown, shades(len(shown)), strict=True):
            rows = np.flatnonzero((table["pol"] == polarization) & (table[across] == value))
            curve = {key: column[rows[table[along][rows].argsort()]] for key, column in table.items()}
            x, style = curve[along], {"color": colour, "linestyle": line, "marker": "o" if len(rows) < 13 else None}
            for (level, phase), name in zip(grid, names, strict=False):
                level.plot(x, curve[f"{name}_db"], label=f"{polarization}, {value:.5g}{unit}", **style)
                phase.plot(*broken(x, curve[f"{name}_deg"]), **style)
                bounds = level_bounds(curve[f"{name}_db"], curve["error"])
                level.fill_between(x, *bounds, color=colour, alpha=0.2, linewidth=0)
            for axes, key in zip(grid[len(names) :].flat, extras, strict=False):
                axes.plot(x, curve[key], **style)
            has_onset |= mark_onsets(grid.flat, curve, along, colour)
    for (level, phase), name in zip(grid, names, strict=False):
        _draw_data(level, phase, name, data or {}, along)
        label_axes(level, phase, name)
    for axes, key in zip_longest(grid[len(names) :].flat, extras):
        top = min(axes.get_ylim()[1], _ROUND_ENOUGH)
        axes.set(ylabel=_EXTRAS.get(key), ylim=(0, top), visible=key is not None)
    for axes in grid.flat[2 * len(names) + len(extras) - 2 :]:
        axes.set_xlabel(FREQUENCY if by_frequency else ANGLE)
        axes.tick_params(labelbottom=True)
    remark = "; upright lines mark the first grating lobe" if has_onset else ""
    legend_above(figure, grid[0, 0], f"Shading is the estimated numerical error{remark}")
    return figure


def mark_onsets(plots: Iterable[Any], curve: Columns, along: str, colour: Any) -> bool:
    """A line on each of the ``plots`` wherever the first higher order starts along a curve. Whether there is any."""
    x, beyond = curve[along], curve["freq_ghz"] - curve["onset_ghz"]
    before = np.flatnonzero(np.diff(beyond > 0) & np.isfinite(np.diff(beyond)))
    places = x[before] - beyond[before] * np.diff(x)[before] / np.diff(beyond)[before]
    for axes, place in product(plots, places):
        axes.axvline(place, color=colour, linewidth=0.8, linestyle=(0, (1, 2)))
    return bool(len(places))


def _extras(table: Columns) -> list[str]:
    """Axial ratios where a wave of some size is far from linear, and the higher orders if any propagates."""
    extras = []
    for name in "rt":
        is_strong = np.fmax(table[f"{name}_db"], table[f"{name}x_db"]) > -10
        if (is_strong & (table[f"{name}_axial_ratio"] < _ROUND_ENOUGH / 2)).any():
            extras.append(f"{name}_axial_ratio")
    return [*extras, "diffracted"] if table["diffracted"].any() else extras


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
