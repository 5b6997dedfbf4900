"""The figure of a sweep's points on the complex plane, with the best of them for each number of bits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from analysis.arrays import Complexes
from analysis.decibels import from_decibels
from analysis.figures.style import BLUE, GREY, PAGE, legend_above, panels
from unitcells.files.csv_text import Columns

_LABEL_OFFSET = 0.17
"""How far outside a chosen point its number stands, on the complex plane."""

_EXTENT = 1.3
"""Half the side of a panel, which leaves room for those numbers round the unit circle."""


def draw_phase_range(table: Columns, name: str, titles: Mapping[int, str]) -> Figure:
    """The coefficient ``name``, in a panel for each number of bits in ``titles``."""
    points = from_decibels(-table["loss_db"]) * np.exp(1j * np.radians(table["phase_deg"]))
    figure, grid = panels(PAGE, 3.2, 1, len(titles), sharey=True, squeeze=False)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
    for axes, (bits, title) in zip(grid[0], titles.items(), strict=True):
        axes.plot(circle.real, circle.imag, color=GREY, linewidth=0.6, linestyle=":", label="no loss")
        axes.plot(points.real, points.imag, ".", color=GREY, markersize=3, label="solved", zorder=3)
        _mark(axes, points[table[f"in_{bits}_bit"] == "yes"])
        axes.set(title=title, xlabel=f"Real part of {name}", aspect="equal")
        axes.set(xlim=(-_EXTENT, _EXTENT), ylim=(-_EXTENT, _EXTENT), xticks=(-1, 0, 1), yticks=(-1, 0, 1))
    grid[0, 0].set_ylabel(f"Imaginary part of {name}")
    legend_above(figure, grid[0, 0], "")
    return figure


def _mark(axes: Any, chosen: Complexes) -> None:
    """Join the chosen points, and number them by rising phase, as the report lists them."""
    outwards = np.angle(chosen - chosen.mean())
    polygon = chosen[outwards.argsort()]
    axes.fill(polygon.real, polygon.imag, facecolor=to_rgba(BLUE, 0.08), edgecolor=BLUE, linewidth=0.8)
    axes.plot(chosen.real, chosen.imag, "o", color=BLUE, markerfacecolor="white", markersize=6, label="chosen")
    places = chosen + _LABEL_OFFSET * np.exp(1j * outwards)
    for number, place in enumerate(places[np.angle(chosen).argsort()], 1):
        axes.text(place.real, place.imag, str(number), color=BLUE, ha="center", va="center")
