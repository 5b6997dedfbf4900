"""The figure of r and t of one cell, in decibels and degrees, from the table that ``allangle solve`` writes."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import cycle, product, zip_longest
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.data.samples import Samples
from analysis.decibels import from_decibels, to_decibels
from analysis.figures.style import (
    ANGLE,
    FREQUENCY,
    LINES,
    PAGE,
    evenly_picked,
    groups,
    legend_above,
    literal,
    panels,
    rows_of,
    shades,
    with_gaps_at_wraps,
)
from unitcells.files.csv_text import Columns

_NAMES = {"r": "r", "t": "t", "rx": "cross-polarized r", "tx": "cross-polarized t"}
"""The coefficients, by the start of their columns' headings."""

_EXTRA_LABELS = {
    "r_axial_ratio": "Axial ratio of r (dB)",
    "t_axial_ratio": "Axial ratio of t (dB)",
    "diffracted": "Power in higher orders",
}
"""The further columns that may get a panel."""

_DATA_MARKERS = "+x*1234"

_WEAKEST_DRAWN = -60
"""In dB. A coefficient that never rises above this, which is 0.001, gets no panels."""

_WIDEST_RANGE = 60
"""The most decibels that an axis spans. A deep null would otherwise flatten the rest of the curve."""

_NARROWEST_RANGE = 0.02
"""The fewest decibels that an axis spans. A flat curve would otherwise show only its numerical scatter."""

_STRONG_WAVE = -10
"""In dB. The axial ratio of a weaker wave, with under a tenth of the power, is not by itself worth a panel."""

_NEARLY_CIRCULAR = 6
"""In dB. A wave gets a panel for its axial ratio if that ever falls below this, which is an ellipse of 2 to 1."""

_LARGEST_AXIAL_RATIO = 12
"""In dB: the top of that panel. A linear wave is at 100 dB."""

_ENOUGH_FREQUENCIES = 6
"""This many frequencies make a curve, so they go along the x axis even if there are more angles."""

_MOST_CURVES = 4
"""The curves drawn for each polarization. ``shades`` has this many distinct colours."""

_MOST_MARKED_POINTS = 12
"""A curve of up to this many points has a marker on each, to show that straight lines join them."""

_LEGEND_HEIGHT_PER_STATE = 0.05
"""In inches. Four states fill a row of the legend."""

_Curve = tuple[Columns, str, Any, str]
"""The rows of a curve, its label in the legend if it has one, its colour and its kind of line."""


def coefficients_to_draw(table: Columns) -> list[str]:
    """r, and each other coefficient that is ever large enough to be worth its panels."""
    return [name for name in _NAMES if name == "r" or (np.asarray(table[f"{name}_db"]) > _WEAKEST_DRAWN).any()]


def label_axes(level_axes: Any, phase_axes: Any, name: str) -> None:
    """Label the two panels of a coefficient, and give its level a readable range."""
    level_axes.set_ylabel(f"|{name}| (dB)" if name in ("r", "t") else f"{_NAMES[name].capitalize()} (dB)")
    phase_axes.set_ylabel(f"Phase of {_NAMES[name]} (°)")
    bottom, top = level_axes.get_ylim()
    level_axes.set_ylim(np.clip(bottom, top - _WIDEST_RANGE, top - _NARROWEST_RANGE), top)


def mark_onsets(all_axes: Iterable[Any], curve: Columns, along: str, colour: Any) -> bool:
    """Draw an upright line wherever a curve crosses the onset of the first grating lobe, and say whether it does."""
    x = curve[along]
    above_onset = curve["freq_ghz"] - curve["onset_ghz"]
    x_steps, steps = np.diff(x), np.diff(above_onset)
    before = np.flatnonzero(np.diff(above_onset > 0) & np.isfinite(steps))
    crossings = x[before] - above_onset[before] * x_steps[before] / steps[before]
    for axes, crossing in product(all_axes, crossings):
        axes.axvline(crossing, color=colour, linewidth=0.8, linestyle=(0, (1, 2)))
    return bool(len(crossings))


def draw_coefficients(
    table: Columns, data: Mapping[str, Samples] | None = None, new_figure: Callable[..., Figure] = Figure
) -> Figure:
    """A row of level and phase for each coefficient, with any labelled ``data`` as markers, and then any extra panels.

    The curves run against frequency for a few angles, or against angle for a few frequencies. If the table has
    several states, each has a colour.
    """
    frequency_count, angle_count = len(np.unique(table["freq_ghz"])), len(np.unique(table["theta_deg"]))
    by_frequency = frequency_count >= min(angle_count, _ENOUGH_FREQUENCIES)
    along, across, unit = ("freq_ghz", "theta_deg", "°") if by_frequency else ("theta_deg", "freq_ghz", " GHz")
    names, extras = coefficients_to_draw(table), _extras_to_draw(table)
    row_count = len(names) + math.ceil(len(extras) / 2)
    state_count = len(np.unique(table["state"])) if "state" in table else 0
    height = 0.9 + 2.1 * row_count + _LEGEND_HEIGHT_PER_STATE * state_count
    figure, grid = panels(PAGE, height, row_count, 2, new_figure, sharex=True, squeeze=False)
    rows_by_name = dict(zip(names, grid, strict=False))
    extra_axes = grid[len(names) :].ravel()

    has_onset = False
    curves = _curves_of_states(table, across, unit, grid[0, 0]) if state_count > 1 else _curves(table, across, unit)
    for unsorted, label, colour, line in curves:
        curve = rows_of(unsorted, unsorted[along].argsort())
        marker = "o" if len(curve[along]) <= _MOST_MARKED_POINTS else None
        style = {"color": colour, "linestyle": line, "marker": marker}
        for name, row in rows_by_name.items():
            _draw_curve(row, curve, name, along, label, style)
        for axes, heading in zip(extra_axes, extras, strict=False):
            axes.plot(curve[along], curve[heading], **style)
        has_onset |= mark_onsets(grid.flat, curve, along, colour)

    for name, (level_axes, phase_axes) in rows_by_name.items():
        if name in ("r", "t"):
            _draw_data(level_axes, phase_axes, name, data or {}, along)
        label_axes(level_axes, phase_axes, name)
    _label_extras(extra_axes, extras)
    panel_count = 2 * len(names) + len(extras)
    for axes in grid.flat[panel_count - 2 :]:  # the lowest of each column
        axes.set_xlabel(FREQUENCY if by_frequency else ANGLE)
        axes.tick_params(labelbottom=True)
    remark = "; upright lines mark the first grating lobe" if has_onset else ""
    legend_above(figure, grid[0, 0], f"Shading is the estimated numerical error{remark}")
    return figure


def _curves(table: Columns, across: str, unit: str) -> Iterator[_Curve]:
    """A kind of line for each polarization, and a colour for each of a few values of the column ``across``."""
    picked = evenly_picked(table[across], _MOST_CURVES)
    state = f"{table['state'][0]}: " if "state" in table else ""
    for (polarization, rows), line in zip(groups(table, "pol"), LINES, strict=False):
        for value, colour in zip(picked, shades(len(picked)), strict=True):
            yield rows_of(rows, rows[across] == value), f"{state}{polarization}, {value:.5g}{unit}", colour, line


def _curves_of_states(table: Columns, across: str, unit: str, legend_axes: Any) -> Iterator[_Curve]:
    """A colour for each state, and a kind of line for each of a few waves. The legend explains the two apart."""
    polarizations = list(dict.fromkeys(table["pol"].tolist()))
    picked = evenly_picked(table[across], len(LINES) // len(polarizations))
    lines = dict(zip(product(polarizations, picked), LINES, strict=False))
    states = dict(groups(table, "state"))
    for (state, rows), colour in zip(states.items(), shades(len(states)), strict=True):
        legend_axes.plot([], [], color=colour, linewidth=4, label=f"State {state}")
        for (polarization, value), line in lines.items():
            yield rows_of(rows, (rows["pol"] == polarization) & (rows[across] == value)), "", colour, line
    for (polarization, value), line in lines.items():
        legend_axes.plot([], [], color="black", linestyle=line, label=f"{polarization}, {value:.5g}{unit}")


def _extras_to_draw(table: Columns) -> list[str]:
    """The axial ratio of any strong wave that comes near to circular, and the higher orders if any propagates."""
    extras = []
    for name in ("r", "t"):
        is_strong = np.fmax(table[f"{name}_db"], table[f"{name}x_db"]) > _STRONG_WAVE
        if (is_strong & (table[f"{name}_axial_ratio"] < _NEARLY_CIRCULAR)).any():
            extras.append(f"{name}_axial_ratio")
    if table["diffracted"].any():
        extras.append("diffracted")
    return extras


def _label_extras(extra_axes: Any, extras: Sequence[str]) -> None:
    """An odd number of them leaves a panel over, which is hidden."""
    for axes, heading in zip_longest(extra_axes, extras):
        top = min(axes.get_ylim()[1], _LARGEST_AXIAL_RATIO)
        axes.set(ylabel=_EXTRA_LABELS.get(heading), ylim=(0, top), visible=heading is not None)


def _draw_curve(row: Any, curve: Columns, name: str, along: str, label: str, style: Mapping[str, Any]) -> None:
    level_axes, phase_axes = row
    x, level = curve[along], curve[f"{name}_db"]
    level_axes.plot(x, level, label=label, **style)
    phase_axes.plot(*with_gaps_at_wraps(x, curve[f"{name}_deg"]), **style)
    level_axes.fill_between(x, *_error_band(level, curve["error"]), color=style["color"], alpha=0.2, linewidth=0)


def _error_band(level: Floats, error: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest level within the error. A passive cell cannot exceed 0 dB."""
    magnitude = from_decibels(level)
    return to_decibels(magnitude - error), to_decibels((magnitude + error).clip(None, 1))


def _draw_data(level_axes: Any, phase_axes: Any, name: str, data: Mapping[str, Samples], along: str) -> None:
    """The user's own r or t, as markers."""
    for (label, samples), marker in zip(data.items(), cycle(_DATA_MARKERS)):
        values = samples.s[:, "rt".index(name), 0]
        x = samples.frequency if along == "freq_ghz" else samples.angle
        style = {"color": "black", "linestyle": "none", "marker": marker}
        level_axes.plot(x, to_decibels(np.abs(values)), label=literal(label), **style)
        if f"{name}_deg" not in samples.lacking:
            phase_axes.plot(x, np.angle(values, deg=True), **style)
