"""A measured board, beside its model as drawn and as fitted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Response
from analysis.figures.coefficients import label_axes
from analysis.figures.style import ANGLE, BLUE, FREQUENCY, GREY, PAGE, broken, few, legend_above, panels
from analysis.search.as_built import Measured

_STYLES: dict[str, dict[str, Any]] = {
    "measured": {"color": "black", "linestyle": "none", "marker": ".", "markersize": 3},
    "as drawn": {"color": GREY, "linestyle": "--"},
    "as fitted": {"color": BLUE},
}


def draw_fit(data: Sequence[Measured], drawn: Sequence[Response], fitted: Sequence[Response]) -> Figure:
    """Against frequency for a few angles of each file, or against angle where that has more points."""
    shown = [n for n in (0, 1) if any(np.isfinite(own.values[..., n]).any() for own in data)]
    by_angle = max(len(of.angles) for of in drawn) > max(len(of.frequencies) for of in drawn)
    figure, grid = panels(PAGE, 0.8 + 2.2 * len(shown), len(shown), 2, sharex=True, squeeze=False)
    for (level, phase), n in zip(grid, shown, strict=True):
        for own, before, after in zip(data, drawn, fitted, strict=True):
            x = before.angles if by_angle else before.frequencies
            for label, values in zip(
                _STYLES, (own.values[..., n], before.s[..., n, 0], after.s[..., n, 0]), strict=True
            ):
                curves = values if by_angle else values.T
                for curve in curves[few(np.arange(len(curves)), 3)]:
                    level.plot(x, 20 * np.log10(np.abs(curve).clip(1e-10)), label=label, **_STYLES[label])
                    if own.phased[n] or label != "measured":
                        phase.plot(*broken(x, np.angle(curve, deg=True)), **_STYLES[label])
        label_axes(level, phase, "rt"[n])
    for axes in grid[-1]:
        axes.set_xlabel(ANGLE if by_angle else FREQUENCY)
    legend_above(figure, grid[0, 0], "")
    return figure
