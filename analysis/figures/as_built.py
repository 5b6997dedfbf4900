"""A measured board, beside its model as drawn and as fitted."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.figures.coefficients import label_axes
from analysis.figures.style import ANGLE, BLUE, FREQUENCY, GREY, PAGE, broken, few, legend_above, panels
from analysis.measurement.fitting import Fit
from analysis.measurement.measured import COEFFICIENTS

_STYLES: dict[str, dict[str, Any]] = {
    "measured": {"color": "black", "linestyle": "none", "marker": ".", "markersize": 3},
    "as drawn": {"color": GREY, "linestyle": "--"},
    "as fitted": {"color": BLUE},
}


def draw_fit(fit: Fit) -> Figure:
    """Against frequency for a few angles of each file, or against angle where that has more points.

    The fitted curves include the errors of the bench. The last column shows what they leave unexplained.
    """
    shown = sorted({n for data in fit.data for n in data.coefficients})
    by_angle = max(len(data.angles) for data in fit.data) > max(len(data.frequencies) for data in fit.data)
    figure, grid = panels(1.3 * PAGE, 0.8 + 2.2 * len(shown), len(shown), 3, sharex=True, squeeze=False)
    for (level, phase, misfit), n in zip(grid, shown, strict=True):
        for data, drawn, fitted in zip(fit.data, fit.drawn, fit.posterior.readings, strict=True):
            if n not in data.coefficients:
                continue
            x = data.angles if by_angle else data.frequencies
            curves = [values[..., n] if by_angle else values[..., n].T for values in (data.values, drawn, fitted)]
            for chosen in few(np.arange(len(curves[0])), 3):
                curve = {label: own[chosen] for label, own in zip(_STYLES, curves, strict=True)}
                for label, values in curve.items():
                    level.plot(x, 20 * np.log10(np.abs(values).clip(1e-10)), label=label, **_STYLES[label])
                    if data.phased[n] or label != "measured":
                        phase.plot(*broken(x, np.angle(values, deg=True)), **_STYLES[label])
                measured, model = curve["measured"], curve["as fitted"]
                left = measured - model if data.phased[n] else np.abs(measured) - np.abs(model)
                misfit.plot(x, np.abs(left), **_STYLES["measured"])
        label_axes(level, phase, COEFFICIENTS[n])
        misfit.set_ylabel(f"Misfit of {COEFFICIENTS[n]}, as fitted")
        misfit.set_ylim(bottom=0)
    for axes in grid[-1]:
        axes.set_xlabel(ANGLE if by_angle else FREQUENCY)
    legend_above(figure, grid[0, 0], "The fit failed" if fit.failures else "")
    return figure
