"""The figures of how a design was reached (look-up, tuning and search) and of how far it can be trusted."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator

from analysis.data.text.writer import from_rows
from analysis.figures.pending import PendingFigure
from analysis.figures.style import ANGLE, BLUE, COLUMN, GREY, PAGE, RED, groups, panels
from analysis.search.lookup import Row, Table
from analysis.search.objectives import Evaluation
from analysis.search.tuning import FINER_MESH, Step
from analysis.search.yields import PERCENTILES
from unitcells.files.csv_text import Columns

_SEARCH_STAGES = {"explored": "exploring", "refined": "refining", "corrected": "finer mesh", "final": "finest mesh"}
"""The label of each stage of a search."""

_SUSCEPTANCE_RANGE = 6
"""A look-up table's axis ends at this many times the wanted susceptance, or times 1 if that is larger. A point near a
resonance would otherwise flatten the rest."""

_LEAST_RESIDUAL = 1e-7
"""A smaller residual is drawn as this, since zero has no place on a logarithmic axis."""


# The look-up tables.


def lookup_figure(name: str, rows: Sequence[Row], goal: float, angle: float, chosen: float | None) -> PendingFigure:
    """The table of the width ``name``, extracted at ``angle``, with the wanted susceptance and any width ``chosen``."""
    table = from_rows([dict(row) | {"goal": goal, "chosen_width_mm": chosen} for row in rows])
    return PendingFigure(f"lookup_{name}", table, partial(_draw_lookup, name=name, angle=angle))


def _draw_lookup(table: Columns, name: str, angle: float) -> Figure:
    figure, axes = panels(COLUMN * 1.15, 3.0)
    widths, susceptances = table["width_mm"], table["susceptance"]
    wanted, chosen = table["goal"][0], table["chosen_width_mm"][0]
    lookup = Table(widths, susceptances)
    for n, branch in enumerate(lookup.branches()):
        if len(widths[branch]) > 1:
            dense_widths = np.linspace(widths[branch][0], widths[branch][-1], 200)
            axes.plot(dense_widths, lookup.curve(branch)(dense_widths), color=BLUE)
        if n > 0:
            label = "resonance" if n == 1 else None
            axes.axvspan(widths[branch.start - 1], widths[branch.start], color="#eeeeee", label=label, zorder=0)

    # On a resonance the linearised error is larger than the value itself, and means nothing.
    has_error_bar = table["error"] < np.maximum(1, np.abs(susceptances))
    bars = np.where(has_error_bar, table["error"], np.nan)
    axes.errorbar(widths, susceptances, bars, fmt="^", color=BLUE, linewidth=0.8, label=f"extracted at {angle:g}°")
    axes.axhline(wanted, color=RED, linestyle="--", linewidth=0.8, label=f"goal, {wanted:.4f}")
    if chosen is not None:
        axes.axvline(chosen, color=RED, linestyle="--", linewidth=0.8)
        label = f"{chosen:.4g} mm"
        axes.plot(chosen, wanted, "s", color=RED, markerfacecolor="none", markersize=7, label=label, zorder=5)

    largest_shown = _SUSCEPTANCE_RANGE * max(1, abs(wanted))
    if np.abs(susceptances).min() < largest_shown < np.abs(susceptances).max():
        axes.set_ylim(np.clip(axes.get_ylim(), -largest_shown, largest_shown))
    axes.set(xlabel=f"Width “{name}” (mm)", ylabel=r"Susceptance, Im $\tilde{Y}$")
    axes.legend()
    return figure


# Tuning.


def tuning_figure(history: Sequence[Step], names: Sequence[str]) -> PendingFigure:
    """The widths ``names`` and their residuals at each solve."""
    rows = []
    for n, step in enumerate(history):
        widths = {f"width_{name}": width for name, width in step.widths.items()}
        residuals = {f"residual_{name}": residual for name, residual in step.residuals.items()}
        rows.append({"step": n, "round": step.round, "swept": step.swept, **widths, **residuals})
    return PendingFigure("tuning", from_rows(rows), partial(_draw_tuning, names=names))


def _draw_tuning(table: Columns, names: Sequence[str]) -> Figure:
    figure, (left, right) = panels(PAGE, 2.7, 1, 2)
    for name in names:
        left.plot(table["step"], table[f"width_{name}"], "o-", label=name)
        right.semilogy(table["step"], np.abs(table[f"residual_{name}"]).clip(_LEAST_RESIDUAL), "o-", label=name)
    checks = table["step"][table["swept"] == FINER_MESH]
    for axes, label in ((left, "Width (mm)"), (right, "|Residual| of the width's condition")):
        for n, step in enumerate(checks):
            axes.axvline(step, color=GREY, linestyle=":", label="check on a finer mesh" if n == 0 else None)
        axes.set(xlabel="Solve", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    left.legend()
    return figure


# The search.


def search_figure(stages: Mapping[str, Sequence[Evaluation]]) -> PendingFigure:
    """The margin of each board that was tried, in order."""
    rows = []
    for stage, points in stages.items():
        for point in points:
            values = {f"value_{name}": value for name, value in point.values.items()}
            rows.append({"stage": stage, "margin": -point.violation, **values})
    return PendingFigure("search", from_rows(rows), _draw_search)


def _draw_search(table: Columns) -> Figure:
    figure, axes = panels(PAGE, 2.7)
    numbered = dict(table) | {"solve": np.arange(1, len(table["stage"]) + 1)}
    for stage, rows in groups(numbered, "stage"):
        axes.plot(rows["solve"], 100 * rows["margin"], "o", label=_SEARCH_STAGES[stage])
    axes.axhline(0, color=GREY, linestyle="--", linewidth=0.8)
    axes.set_yscale("symlog", linthresh=100, linscale=2)
    axes.yaxis.set_major_locator(FixedLocator([-10000, -3000, -1000, -300, -100, -50, 0, 50, 100]))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Board tried", ylabel="Least margin (%)")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


# The tolerances.


def tolerance_figure(by_angle: Columns, percentiles: Sequence[float], label: str, limit: float) -> PendingFigure:
    """The spread of manufactured boards against angle or, at a single angle, the distribution of their worst values."""
    if len(by_angle["theta_deg"]) > 1:
        return PendingFigure("tolerance", by_angle, partial(_draw_spread_by_angle, label=label, limit=limit))
    distribution = {"percentile": PERCENTILES, "worst": percentiles}
    return PendingFigure("tolerance", distribution, partial(_draw_distribution, label=label, limit=limit))


def _draw_spread_by_angle(table: Columns, label: str, limit: float) -> Figure:
    figure, (left, right) = panels(PAGE, 3.3, 1, 2)
    angles = table["theta_deg"]
    band = table["percentile_5"], table["percentile_95"]
    left.fill_between(angles, *band, color=BLUE, alpha=0.2, linewidth=0, label="5–95% of boards")
    left.plot(angles, table["percentile_50"], color=BLUE, label="median board")
    left.plot(angles, table["nominal"], color="black", label="as designed")
    left.plot(angles, table["corner_linearised"], color=RED, linewidth=0.8, label="corner, linearised")
    left.plot(angles, table["corner_direct"], "x", color=RED, label="corner, solved")
    left.axhline(limit, color=GREY, linestyle="--", label="specification")
    left.set(xlabel=ANGLE, ylabel=label)
    left.legend(ncols=2, loc="lower left", bbox_to_anchor=(-0.05, 1.0), columnspacing=1)
    right.plot(angles, 100 * table["yield_up_to_angle"], "o-")
    right.set(xlabel="Largest angle specified (°)", ylabel="Yield (%)", ylim=(-2, 102))
    return figure


def _draw_distribution(table: Columns, label: str, limit: float) -> Figure:
    figure, axes = panels(PAGE, 2.6)
    axes.plot(table["worst"], table["percentile"])
    axes.axvline(limit, color=GREY, linestyle="--", label="specification")
    axes.set(xlabel=f"{label}, at its worst in the band", ylabel="Boards below this (%)", ylim=(0, 100))
    axes.legend()
    return figure


# The convergence with the mesh.


def draw_convergence(table: Columns) -> Figure:
    """The error of each mesh and of each extrapolation, and its estimate, against the cost, at up to two angles."""
    figure, (left, right) = panels(PAGE, 3.2, 1, 2, sharey=True)
    for axes, heading in ((left, "cells"), (right, "seconds")):
        for colour, (angle, rows) in zip((BLUE, RED), groups(table, "theta_deg"), strict=False):
            cost, at = rows[heading], f"{angle:g}°"
            axes.loglog(cost, rows["raw_error"], "o-", color=colour, label=f"{at}, one mesh")
            axes.loglog(cost, rows["extrapolated_error"], "s--", color=colour, label=f"{at}, extrapolated")
            axes.loglog(cost, rows["estimated_error"], "_:", color=colour, markersize=8, label=f"{at}, error estimate")
    left.set(xlabel="Cells in the whole period", ylabel="Distance in r or t from the finest result")
    right.set(xlabel="Processor time so far (s)")
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
