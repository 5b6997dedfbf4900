"""The figures of a sweep: level and unwrapped phase against each of its variables, and against frequency."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.data.text.writer import stacked
from analysis.decibels import from_decibels
from analysis.figures.coefficients import coefficients_to_draw, label_axes, mark_onsets
from analysis.figures.pending import PendingFigure
from analysis.figures.style import (
    FREQUENCY,
    PAGE,
    evenly_picked,
    groups,
    legend_above,
    literal,
    panels,
    rows_of,
    shades,
)
from analysis.phases import unwrapped
from unitcells.files.csv_text import Columns

_LABELS = {
    "state": "state {}",
    "theta_deg": "{:g}°",
    "freq_ghz": "{:.5g} GHz",
    "azimuth_deg": "azimuth {:g}°",
    "pol": "{}",
}
"""The columns of the state and of the incident wave, each with the format of its value in a curve's label."""

_MOST_CURVES = 12
"""The curves in one figure. More could not be told apart by their colours."""

_MOST_MARKED_POINTS = 24
"""A curve of up to this many points has a marker on each. More would run together."""

_COARSE_STEP = 90
"""In degrees. A larger step of phase between two points gets a note: it is half of the most that can be unwrapped."""

_STRONG_REFLECTION = -10
"""In dB. Only steps of a stronger reflection count, since the phase always turns quickly near a null."""


def sweep_figures(table: Columns, names: Sequence[str], frequency: float) -> list[tuple[PendingFigure, str]]:
    """The figures and their captions: against each variable in ``names`` at ``frequency``, and against frequency."""
    headings = [*names, *(heading for heading in _LABELS if heading in table and heading not in names)]
    figures = []
    for along in [*names, "freq_ghz"]:
        if len(np.unique(table[along])) == 1:
            continue
        if along == "freq_ghz":
            name, caption, rows = "frequency", "Against frequency.", table
        else:
            name, caption = f"sweep_{along}", f"Against {along}, at {frequency:g} GHz."
            rows = rows_of(table, table["freq_ghz"] == frequency)

        # Each combination of the other columns' values is one curve.
        varying = [heading for heading in headings if heading != along and len(np.unique(rows[heading])) > 1]
        curves = _curves(rows, along, varying)
        if any((curve["freq_ghz"] > curve["onset_ghz"]).any() for curve in curves):
            caption += " Higher orders propagate; upright lines mark where they start."
        combinations = set(zip(*(rows[heading].tolist() for heading in varying), strict=True))
        if len(combinations) > len(curves):
            caption += f" {len(curves)} of the {len(combinations)} curves are drawn; tables/sweep.csv has all."
        figures.append((PendingFigure(name, stacked(curves), partial(_draw, along=along)), caption))
    return figures


def coarse_steps(figures: Sequence[PendingFigure]) -> list[str]:
    """A note for each of these figures in which the points are too far apart to be sure of the phase of r."""
    notes = []
    for figure in figures:
        table = figure.table
        _, along, *_ = table
        is_on_one_curve = table["curve"][1:] == table["curve"][:-1]
        is_strong = table["r_db"][1:] > _STRONG_REFLECTION
        steps = np.where(is_on_one_curve & is_strong, np.abs(np.diff(table["r_deg"])), 0)
        if steps.size and steps.max() > _COARSE_STEP:
            n = steps.argmax()
            notes.append(
                f"the phase of r moves by {steps[n]:.0f}° between {along} = {table[along][n]:g} and "
                f"{table[along][n + 1]:g}; add points there to follow it"
            )
    return notes


def _curves(table: Columns, along: str, varying: Sequence[str]) -> list[dict[str, np.ndarray]]:
    """The curves to draw. The first two columns of each are its label, "curve", and the column ``along``."""
    rows = rows_of(table, _rows_to_draw(table, varying))
    rows["curve"] = np.array([_label(rows, n, varying) for n in range(len(rows[along]))])
    names = coefficients_to_draw(table)
    curves = []
    for _, unsorted in groups(rows, "curve"):
        points = rows_of(unsorted, unsorted[along].argsort())
        curve = {"curve": points["curve"], along: points[along]}
        for name in names:
            curve[f"{name}_db"] = points[f"{name}_db"]
            curve[f"{name}_deg"] = unwrapped(points[f"{name}_deg"], from_decibels(points[f"{name}_db"]))
        curves.append(curve | {heading: points[heading] for heading in ("error", "freq_ghz", "onset_ghz")})
    return curves


def _rows_to_draw(table: Columns, varying: Sequence[str]) -> np.ndarray:
    """A mask of the rows of at most ``_MOST_CURVES`` combinations of the ``varying`` columns."""
    kept_values = {heading: np.unique(table[heading]).tolist() for heading in varying}
    while math.prod(map(len, kept_values.values())) > _MOST_CURVES:
        # The column with the most values loses one, but the states go last. In a tie, both polarizations are kept.
        reducible = [heading for heading, values in kept_values.items() if len(values) > 1]
        heading = max(reducible, key=lambda heading: (heading != "state", len(kept_values[heading]), heading != "pol"))
        kept_values[heading] = evenly_picked(kept_values[heading], len(kept_values[heading]) - 1)

    is_kept = np.ones(len(table["freq_ghz"]), bool)
    is_like_first_row = is_kept.copy()
    for heading, values in kept_values.items():
        is_kept &= np.isin(table[heading], values)
        is_like_first_row &= table[heading] == table[heading][0]
    # A sweep skips the boards that cannot be made, which may be all of those that were picked.
    return is_kept if is_kept.any() else is_like_first_row


def _label(table: Columns, row: int, varying: Sequence[str]) -> str:
    words = []
    for heading in varying:
        value = table[heading][row]
        words.append(_LABELS[heading].format(value) if heading in _LABELS else f"{heading} {value:g}")
    return ", ".join(words)


def _draw(table: Columns, along: str) -> Figure:
    _, _, *results = table
    names = [heading.removesuffix("_db") for heading in results if heading.endswith("_db")]
    figure, grid = panels(PAGE, 0.9 + 2.2 * len(names), len(names), 2, sharex=True, squeeze=False)
    curves = list(groups(table, "curve"))
    for (level_axes, phase_axes), name in zip(grid, names, strict=True):
        for (label, curve), colour in zip(curves, shades(len(curves)), strict=True):
            x = curve[along]
            style = {"color": colour, "marker": "o" if len(x) <= _MOST_MARKED_POINTS else None}
            level_axes.plot(x, curve[f"{name}_db"], label=literal(label), **style)
            phase_axes.plot(x, curve[f"{name}_deg"], **style)
            mark_onsets((level_axes, phase_axes), curve, along, colour)
        label_axes(level_axes, phase_axes, name)
    for axes in grid[-1]:
        axes.set_xlabel(FREQUENCY if along == "freq_ghz" else literal(along))
    if len(curves) > 1:
        legend_above(figure, grid[0, 0], "")
    return figure
