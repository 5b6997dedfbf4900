"""The dispersion diagram of a board's surface waves, and their index against frequency."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.figures.style import BLUE, FREQUENCY, GREEN, GREY, ORANGE, PAGE, RED, panels
from unitcells.cell import wavenumber
from unitcells.files.csv_text import Columns

_COLOURS = {"TM": BLUE, "TE": RED}

_HEIGHT = 3.6


def draw_dispersion(
    table: Columns,
    ticks: Mapping[float, str],
    light_line: Sequence[tuple[float, float]],
    highest: float,
    gaps: Sequence[tuple[float, float, str]],
    wanted: Sequence[tuple[float, float]] = (),
) -> Figure:
    """``ticks`` name places on the path, and ``light_line`` gives k_t along it. The ``gaps`` end with their labels."""
    figure, axes = panels(PAGE, _HEIGHT)
    places, k_t = np.array(light_line).T
    axes.fill_between(places, k_t / wavenumber(1.0), 2 * highest, color="#ececec", linewidth=0)
    axes.plot(places, k_t / wavenumber(1.0), color=GREY, linestyle="--", linewidth=1, label="Light line")
    for lower, upper, label in gaps:
        axes.axhspan(lower, upper, color=ORANGE, alpha=0.25, linewidth=0, label=label)
    for n, (low, high) in enumerate(wanted):
        for edge in dict.fromkeys((low, high)):
            axes.axhline(edge, color=GREEN, linewidth=1, label="Wanted in the gap" if (n, edge) == (0, low) else None)
    _draw_points(axes, table, "path_rad_per_mm", "freq_ghz")
    axes.set(xlim=(0, places[-1]), ylim=(0, highest), ylabel=FREQUENCY)
    if ticks:
        axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlabel("Wave vector" if ticks else "Propagation constant β (rad/mm)")
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure


def draw_indices(table: Columns) -> Figure:
    figure, (of_index, of_reactance) = panels(PAGE, _HEIGHT * 0.8, columns=2, sharex=True)
    _draw_points(of_index, table, "freq_ghz", "index")
    _draw_points(of_reactance, table, "freq_ghz", "reactance_ohm")
    of_index.set(xlabel=FREQUENCY, ylabel="Index, β/k₀")
    of_reactance.set(xlabel=FREQUENCY, ylabel="Surface reactance (Ω)")
    of_reactance.set_yscale("symlog", linthresh=100)
    of_index.legend()
    return figure


def _draw_points(axes: Any, table: Columns, across: str, up: str) -> None:
    for polarization, colour in _COLOURS.items():
        if (rows := np.asarray(table["pol"]) == polarization).any():
            x, y = (np.asarray(table[heading])[rows] for heading in (across, up))
            axes.plot(x, y, "o", color=colour, markersize=2.8, label=f"Mostly {polarization}")
