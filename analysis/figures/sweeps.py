"""Magnitude and unwrapped phase against each variable of a sweep."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.data.text.writer import Columns, stacked
from analysis.figures.coefficients import label_axes, mark_onsets, present
from analysis.figures.pending import PendingFigure
from analysis.figures.style import FREQUENCY, PAGE, few, groups, legend_above, literal, panels, shades
from analysis.phases import unwrapped

_MOST_CURVES = 12
_UNITS = {"theta_deg": "{:g}°", "freq_ghz": "{:.5g} GHz", "azimuth_deg": "azimuth {:g}°", "pol": "{}"}


def sweep_drawings(table: Columns, names: Sequence[str], frequency: float) -> list[tuple[PendingFigure, str]]:
    """Each with its caption: against each variable at ``frequency``, and against frequency if there are several."""
    keys = [*names, *(key for key in _UNITS if key in table)]
    drawings = []
    for along in (key for key in [*names, "freq_ghz"] if len(np.unique(table[key])) > 1):
        at = {key: column[table["freq_ghz"] == frequency] for key, column in table.items()}
        curves, total = _curves(table if along == "freq_ghz" else at, along, [key for key in keys if key != along])
        caption = "Against frequency." if along == "freq_ghz" else f"Against {along}, at {frequency:g} GHz."
        if any((curve["freq_ghz"] > curve["onset_ghz"]).any() for curve in curves):
            caption += " Higher orders propagate; upright lines mark where they start."
        if total > len(curves):
            caption += f" {len(curves)} of the {total} curves are drawn; tables/sweep.csv has all."
        name = "frequency" if along == "freq_ghz" else f"sweep_{along}"
        drawings.append((PendingFigure(name, stacked(curves), partial(_draw, along=along)), caption))
    return drawings


def coarse_steps(drawings: Sequence[PendingFigure]) -> list[str]:
    """Notes on phase curves whose points are too far apart to be sure of them."""
    notes = []
    for drawing in drawings:
        table, along = drawing.table, list(drawing.table)[1]
        is_step = (table["curve"][1:] == table["curve"][:-1]) & (table["r_db"][1:] > -10)
        steps: Floats = np.where(is_step, np.abs(np.diff(table["r_deg"])), 0)
        if steps.size and steps.max() > 90:
            ends = table[along][steps.argmax() :][:2]
            notes.append(
                f"the phase of r moves by {steps.max():.0f}° between {along} = {ends[0]:g} and {ends[1]:g}; "
                "add points there to follow it"
            )
    return notes


def _curves(table: Columns, along: str, others: Sequence[str]) -> tuple[list[dict[str, np.ndarray]], int]:
    """A few curves along one column, each for one combination of the ``others``, and how many there are in all."""
    varying = [key for key in others if len(np.unique(table[key])) > 1]
    options = {key: np.unique(table[key]) for key in varying}
    total = len(set(zip(*(table[key].tolist() for key in varying), strict=True))) or 1
    while np.prod([len(values) for values in options.values()]) > _MOST_CURVES:
        key = max(options, key=lambda key: (len(options[key]), key != "pol"))
        options[key] = np.array(few(options[key], len(options[key]) - 1))
    kept = np.all(
        [np.isin(table[key], values) for key, values in options.items()] or [table[along] == table[along]], axis=0
    )
    if not kept.any():
        kept = np.all([table[key] == table[key][0] for key in varying], axis=0)
    rows = {key: column[kept] for key, column in table.items()}
    words = [[_UNITS.get(key, key + " {:g}").format(value) for value in rows[key]] for key in varying]
    rows["curve"] = np.array([", ".join(label) for label in zip(*words, strict=True)] or [""] * kept.sum())
    curves = []
    for _, curve in groups(rows, "curve"):
        order = curve[along].argsort()
        columns = {key: curve[key][order] for key in ("curve", along)}
        for name in present(table):
            level, phase = curve[f"{name}_db"][order], curve[f"{name}_deg"][order]
            columns |= {f"{name}_db": level, f"{name}_deg": unwrapped(phase, 10 ** (level / 20))}
        curves.append(columns | {key: curve[key][order] for key in ("error", "freq_ghz", "onset_ghz")})
    return curves, total


def _draw(table: Columns, along: str) -> Figure:
    names = [key.removesuffix("_db") for key in list(table)[2:] if key.endswith("_db")]
    figure, grid = panels(PAGE, 0.9 + 2.2 * len(names), len(names), 2, sharex=True, squeeze=False)
    curves = list(groups(table, "curve"))
    for (level, phase), name in zip(grid, names, strict=True):
        for (label, rows), colour in zip(curves, shades(len(curves)), strict=True):
            style = {"color": colour, "marker": "o" if len(rows[along]) < 25 else None}
            level.plot(rows[along], rows[f"{name}_db"], label=literal(label), **style)
            phase.plot(rows[along], rows[f"{name}_deg"], **style)
            mark_onsets((level, phase), rows, along, colour)
        label_axes(level, phase, name)
    for axes in grid[-1]:
        axes.set_xlabel(FREQUENCY if along == "freq_ghz" else literal(along))
    if len(curves) > 1:
        legend_above(figure, grid[0, 0], "")
    return figure
