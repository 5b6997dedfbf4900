"""Figures of how a design was reached, and of how far it can be trusted."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator
from scipy.interpolate import PchipInterpolator

from analysis.data.text.writer import Columns, from_rows
from analysis.figures.pending import PendingFigure
from analysis.figures.style import ANGLE, BLUE, COLUMN, GREEN, GREY, PAGE, RED, groups, panels
from analysis.search.lookup import Row, Table
from analysis.search.objectives import Evaluation
from analysis.search.tuning import Step


def lookup_drawing(name: str, rows: Sequence[Row], goal: float, angle: float, chosen: float | None) -> PendingFigure:
    table = from_rows([dict(row) | {"goal": goal, "chosen_width_mm": chosen} for row in rows])
    return PendingFigure(f"lookup_{name}", table, lambda columns: draw_lookup(columns, name, angle))


def tuning_drawing(history: Sequence[Step], names: Sequence[str]) -> PendingFigure:
    rows = [
        {"step": n, "round": step.round, "swept": step.swept}
        | {f"width_{name}": width for name, width in step.widths.items()}
        | {f"residual_{name}": residual for name, residual in step.residuals.items()}
        for n, step in enumerate(history)
    ]
    return PendingFigure("tuning", from_rows(rows), lambda table: draw_tuning(table, names))


def search_drawing(stages: Mapping[str, Sequence[Evaluation]]) -> PendingFigure:
    points = [(stage, point) for stage, of_stage in stages.items() for point in of_stage]
    rows = [
        {"stage": stage, "margin": -point.violation} | {f"value_{n}": v for n, v in point.values.items()}
        for stage, point in points
    ]
    return PendingFigure("search", from_rows(rows), draw_search)


def tolerance_drawing(by_angle: Columns, percentiles: Sequence[float], label: str, limit: float) -> PendingFigure:
    """Against angle; or, if there is only one, the share of boards against their worst value."""
    if len(by_angle["theta_deg"]) > 1:
        return PendingFigure("tolerance", by_angle, lambda table: draw_tolerance(table, label, limit))
    spread = {"percentile": range(1, 100), "worst": percentiles}
    return PendingFigure("tolerance", spread, lambda table: draw_spread(table, label, limit))


def draw_search(table: Columns) -> Figure:
    figure, axes = panels(PAGE, 2.7)
    labels = {"explored": "exploring", "refined": "refining", "corrected": "finer mesh", "final": "finest mesh"}
    for stage, rows in groups(dict(table) | {"solve": np.arange(1, len(table["stage"]) + 1)}, "stage"):
        axes.plot(rows["solve"], 100 * rows["margin"], "o", label=labels[stage])
    axes.axhline(0, color=GREY, linestyle="--", linewidth=0.8)
    axes.set_yscale("symlog", linthresh=100, linscale=2)
    axes.yaxis.set_major_locator(FixedLocator([-10000, -3000, -1000, -300, -100, -50, 0, 50, 100]))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Board tried", ylabel="Least margin (%)")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def draw_spread(table: Columns, label: str, limit: float) -> Figure:
    figure, axes = panels(PAGE, 2.6)
    axes.plot(table["worst"], table["percentile"])
    axes.axvline(limit, color=GREY, linestyle="--", label="specification")
    axes.set(xlabel=f"{label}, at its worst in the band", ylabel="Boards below this (%)", ylim=(0, 100))
    axes.legend()
    return figure


def draw_lookup(table: Columns, name: str, angle: float) -> Figure:
    figure, axes = panels(COLUMN * 1.15, 3.0)
    widths, b, goal, chosen = table["width_mm"], table["susceptance"], table["goal"][0], table["chosen_width_mm"][0]
    lookup = Table(widths, b)
    for branch in lookup.branches():
        if len(widths[branch]) > 1:
            dense = np.linspace(widths[branch][0], widths[branch][-1], 200)
            axes.plot(dense, lookup.curve(branch)(dense), color=BLUE)
        if branch.start:
            axes.axvspan(
                *widths[branch.start - 1 : branch.start + 1],
                color="#eeeeee",
                label="resonance" if branch == lookup.branches()[1] else None,
                zorder=0,
            )
    bars = np.where(table["error"] < np.maximum(1, np.abs(b)), table["error"], np.nan)  # on a pole it means nothing
    axes.errorbar(widths, b, bars, fmt="^", color=BLUE, linewidth=0.8, label=f"extracted at {angle:g}°")
    axes.axhline(goal, color=RED, linestyle="--", linewidth=0.8, label=f"goal, {goal:.4f}")
    if chosen is not None:
        axes.axvline(chosen, color=RED, linestyle="--", linewidth=0.8)
        axes.plot(
            chosen, goal, "s", color=RED, markerfacecolor="none", markersize=7, label=f"{chosen:.4g} mm", zorder=5
        )
    reach = 6 * max(1, abs(goal))
    if np.abs(b).max() > reach > np.abs(b).min():
        axes.set_ylim(np.clip(axes.get_ylim(), -reach, reach))
    axes.set(xlabel=f"Width “{name}” (mm)", ylabel=r"Susceptance, Im $\tilde{Y}$")
    axes.legend()
    return figure


def draw_susceptibilities(table: Columns, name: str, tuned: float) -> Figure:
    figure, axes = panels(COLUMN * 1.35, 3.6)
    inset, widths = axes.inset_axes((0.56, 0.1, 0.4, 0.3)), table["width_mm"]
    dense, near = np.linspace(widths[0], widths[-1], 400), tuned * np.linspace(0.93, 1.07, 30)
    curves = (
        ("ee_yy", 1, r"$\tilde\chi_{ee}^{yy}$", RED, "s"),
        ("mm_xx", 1, r"$\tilde\chi_{mm}^{xx}$", BLUE, "o"),
        ("mm_zz", -1, r"$-\tilde\chi_{mm}^{zz}$", GREEN, "^"),
    )
    close = []
    for key, sign, label, colour, marker in curves:
        values, errors = sign * table[f"chi_{key}"], table[f"chi_{key}_error"]
        spline = PchipInterpolator(widths, values)
        close.append(spline(near))
        for target in (axes, inset):
            target.plot(dense, spline(dense), color=colour)
            target.errorbar(widths, values, errors, fmt=marker, color=colour, linewidth=0.8, label=label)
    margin = 0.1 * np.ptp(close)
    inset.set(xlim=near[[0, -1]], ylim=(np.min(close) - margin, np.max(close) + margin))
    inset.tick_params(labelsize="x-small")
    for target in (axes, inset):
        target.axvline(tuned, color=GREY, linestyle="--", linewidth=0.8)
    low, high = axes.get_ylim()
    axes.set(
        xlabel=f"Width “{name}” (mm), the others as tuned",
        ylabel="Susceptibility (real part)",
        ylim=(low - 0.45 * (high - low), high),
    )
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1.0))
    return figure


def draw_tuning(table: Columns, names: Sequence[str]) -> Figure:
    figure, (left, right) = panels(PAGE, 2.7, 1, 2)
    for name in names:
        left.plot(table["step"], table[f"width_{name}"], "o-", label=name)
        right.semilogy(table["step"], np.abs(table[f"residual_{name}"]).clip(1e-7), "o-", label=name)
    for axes, label in ((left, "Width (mm)"), (right, "|Residual| of the width's condition")):
        for n, step in enumerate(table["step"][table["swept"] == "finer mesh"]):
            axes.axvline(step, color=GREY, linestyle=":", label=None if n else "check on a finer mesh")
        axes.set(xlabel="Solve", ylabel=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    left.legend()
    return figure


def draw_tolerance(table: Columns, label: str, limit: float) -> Figure:
    figure, (left, right) = panels(PAGE, 3.3, 1, 2)
    angle = table["theta_deg"]
    left.fill_between(
        angle,
        table["percentile_5"],
        table["percentile_95"],
        color=BLUE,
        alpha=0.2,
        linewidth=0,
        label="5–95% of boards",
    )
    left.plot(angle, table["percentile_50"], color=BLUE, label="median board")
    left.plot(angle, table["nominal"], color="black", label="as designed")
    left.plot(angle, table["corner_linearised"], color=RED, linewidth=0.8, label="corner, linearised")
    left.plot(angle, table["corner_direct"], "x", color=RED, label="corner, solved")
    left.axhline(limit, color=GREY, linestyle="--", label="specification")
    left.set(xlabel=ANGLE, ylabel=label)
    left.legend(ncols=2, loc="lower left", bbox_to_anchor=(-0.05, 1.0), columnspacing=1)
    right.plot(angle, 100 * table["yield_up_to_angle"], "o-")
    right.set(xlabel="Largest angle specified (°)", ylabel="Yield (%)", ylim=(-2, 102))
    return figure


def draw_convergence(table: Columns) -> Figure:
    figure, both = panels(PAGE, 3.2, 1, 2, sharey=True)
    for axes, key, label in zip(
        both, ("cells", "seconds"), ("Cells in the whole period", "Processor time so far (s)"), strict=True
    ):
        for colour, (angle, rows) in zip((BLUE, RED), groups(table, "theta_deg"), strict=False):
            axes.loglog(rows[key], rows["raw_error"], "o-", color=colour, label=f"{angle:g}°, one mesh")
            axes.loglog(rows[key], rows["extrapolated_error"], "s--", color=colour, label=f"{angle:g}°, extrapolated")
            axes.loglog(
                rows[key],
                rows["estimated_error"],
                "_:",
                color=colour,
                markersize=8,
                label=f"{angle:g}°, error estimate",
            )
        axes.set_xlabel(label)
    both[0].set_ylabel("Distance in r or t from the finest result")
    both[1].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
