"""A measured board, beside its model as drawn and as fitted."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Complexes, Floats
from analysis.decibels import to_decibels
from analysis.figures.coefficients import label_axes
from analysis.figures.style import (
    ANGLE,
    BLUE,
    FREQUENCY,
    GREY,
    PAGE,
    evenly_picked,
    legend_above,
    panels,
    with_gaps_at_wraps,
)
from analysis.measurement.fitting import Fit
from analysis.measurement.measured import COEFFICIENTS

_MOST_CURVES = 3
"""How many curves of each file are drawn. Each takes three lines, so more would hide each other."""

_STYLES: dict[str, dict[str, Any]] = {
    "measured": {"color": "black", "linestyle": "none", "marker": ".", "markersize": 3},
    "as drawn": {"color": GREY, "linestyle": "--"},
    "as fitted": {"color": BLUE},
}


def draw_fit(fit: Fit) -> Figure:
    """The level, the phase and the remaining misfit, in a row for r and a row for t.

    They are drawn against frequency, or against angle if that has more points. The fitted curves include the errors of
    the bench.
    """
    coefficients = sorted({n for data in fit.data for n in data.coefficients})
    by_angle = max(len(data.angles) for data in fit.data) > max(len(data.frequencies) for data in fit.data)
    figure, grid = panels(1.3 * PAGE, 0.8 + 2.2 * len(coefficients), len(coefficients), 3, sharex=True, squeeze=False)
    for row, n in zip(grid, coefficients, strict=True):
        for data, drawn, fitted in zip(fit.data, fit.as_drawn, fit.posterior.predictions, strict=True):
            if n not in data.coefficients:
                continue
            x = data.angles if by_angle else data.frequencies
            curves = np.array([data.values, drawn, fitted])[..., n]  # [kind, frequency, angle]
            if not by_angle:
                curves = curves.swapaxes(1, 2)
            for index in evenly_picked(np.arange(curves.shape[1]), _MOST_CURVES):
                _draw_curve(row, x, dict(zip(_STYLES, curves[:, index], strict=True)), data.phased[n])
        level_axes, phase_axes, misfit_axes = row
        label_axes(level_axes, phase_axes, COEFFICIENTS[n])
        misfit_axes.set_ylabel(f"Misfit of {COEFFICIENTS[n]}, as fitted")
        misfit_axes.set_ylim(bottom=0)
    for axes in grid[-1]:
        axes.set_xlabel(ANGLE if by_angle else FREQUENCY)
    legend_above(figure, grid[0, 0], "The fit failed" if fit.failures else "")
    return figure


def _draw_curve(row: Any, x: Floats, by_kind: dict[str, Complexes], is_phased: bool) -> None:
    """One curve of one coefficient: as measured, as drawn and as fitted."""
    level_axes, phase_axes, misfit_axes = row
    for kind, values in by_kind.items():
        level_axes.plot(x, to_decibels(np.abs(values)), label=kind, **_STYLES[kind])
        if is_phased or kind != "measured":
            phase_axes.plot(*with_gaps_at_wraps(x, np.angle(values, deg=True)), **_STYLES[kind])
    measured, fitted = by_kind["measured"], by_kind["as fitted"]
    misfit = measured - fitted if is_phased else np.abs(measured) - np.abs(fitted)
    misfit_axes.plot(x, np.abs(misfit), **_STYLES["measured"])
