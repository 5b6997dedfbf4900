"""The figure of a board's extracted susceptibilities against one of its widths."""

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from analysis.figures.style import BLUE, COLUMN, GREEN, GREY, RED, panels
from unitcells.files.csv_text import Columns

_CURVES = (
    ("chi_ee_yy", 1, r"$\tilde\chi_{ee}^{yy}$", RED, "s"),
    ("chi_mm_xx", 1, r"$\tilde\chi_{mm}^{xx}$", BLUE, "o"),
    ("chi_mm_zz", -1, r"$-\tilde\chi_{mm}^{zz}$", GREEN, "^"),
)
"""The column, sign, label, colour and marker of each. With these signs, they meet where the Huygens condition holds."""

_INSET_SPAN = 0.07
"""The inset shows the widths within this share of the tuned one."""


def draw_susceptibilities(table: Columns, name: str, tuned: float) -> Figure:
    """The susceptibilities against the width ``name``, with an inset round its ``tuned`` value."""
    figure, axes = panels(COLUMN * 1.35, 3.6)
    inset = axes.inset_axes((0.56, 0.1, 0.4, 0.3))
    widths = table["width_mm"]
    dense_widths = np.linspace(widths[0], widths[-1], 400)
    inset_widths = tuned * np.linspace(1 - _INSET_SPAN, 1 + _INSET_SPAN, 30)
    inset_values = []
    for heading, sign, label, colour, marker in _CURVES:
        values, errors = sign * table[heading], table[f"{heading}_error"]
        spline = PchipInterpolator(widths, values)
        inset_values.append(spline(inset_widths))
        for panel in (axes, inset):
            panel.plot(dense_widths, spline(dense_widths), color=colour)
            panel.errorbar(widths, values, errors, fmt=marker, color=colour, linewidth=0.8, label=label)

    margin = 0.1 * np.ptp(inset_values)
    inset.set(xlim=inset_widths[[0, -1]], ylim=(np.min(inset_values) - margin, np.max(inset_values) + margin))
    inset.tick_params(labelsize="x-small")
    for panel in (axes, inset):
        panel.axvline(tuned, color=GREY, linestyle="--", linewidth=0.8)
    bottom, top = axes.get_ylim()
    room_for_inset = 0.45 * (top - bottom)
    axes.set(
        xlabel=f"Width “{name}” (mm), the others as tuned",
        ylabel="Susceptibility (real part)",
        ylim=(bottom - room_for_inset, top),
    )
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1.0))
    return figure
