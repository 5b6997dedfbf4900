"""The final board's curves, with the limits drawn on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.data.text.writer import Columns, flattened, stacked
from analysis.figures.pending import PendingFigure
from analysis.figures.style import ANGLE, FREQUENCY, LINES, PAGE, RED, broken, few, groups, legend_above, panels, shades
from analysis.goals.limit import Check, Responses

_LINES = (*LINES, (0, (8, 2)), (0, (4, 1.5, 1, 1.5, 1, 1.5)), (0, (1, 4)), (0, (3, 5)))
"""Enough for two polarizations at four azimuths."""


def limits_drawing(checks: Sequence[Check], whole: Responses, own: Responses) -> PendingFigure:
    """``whole`` reaches beyond each check's ``own`` samples. A limit's value stands only on the rows where it holds."""
    parts = []
    for check, wide, judged in zip(checks, whole, own, strict=True):
        limit = check.limit.as_built(judged)
        angles = few(_round_angles(check, judged.angles), 3)
        response = wide.select(None, angles)
        low, high = judged.frequencies[[0, -1]]
        holds = (response.frequencies >= low) & (response.frequencies <= high)
        labels = {"quantity": limit.quantity, "pol": check.polarization, "azimuth_deg": check.azimuth}
        labels["side"] = "max" if limit.shown(0.0) > limit.shown(-0.01) else "min"
        parts.append(
            flattened(
                against="frequency",
                **labels,
                freq_ghz=response.frequencies[:, None],
                theta_deg=response.angles,
                value=limit.shown(limit.violation(response)),
                limit=np.where(holds, limit.shown(0.0), np.nan)[:, None],
            )
        )
        if len(judged.angles) > 1:
            violation = limit.violation(judged)
            parts.append(
                flattened(
                    against="angle",
                    **labels,
                    freq_ghz=judged.frequencies[violation.argmax(axis=0)],
                    theta_deg=judged.angles,
                    value=limit.shown(violation.max(axis=0)),
                    limit=limit.shown(0.0),
                )
            )
    table = stacked(parts)
    return PendingFigure("limits", table, lambda _: _draw(parts))


def _round_angles(check: Check, angles: Floats) -> Floats:
    """Without those that were added between the samples, which crowd round a resonance."""
    is_named = np.isin(angles, check.limit.reach.angles)
    return angles[is_named | (angles % 2.5 == 0)]


def _draw(parts: Sequence[Columns]) -> Figure:
    keys = list(dict.fromkeys(map(_row_key, parts)))
    widths = [3, 2] if any(part["against"][0] == "angle" for part in parts) else [1]
    size = PAGE, 0.9 + 2.5 * len(keys)
    figure, grid = panels(*size, len(keys), len(widths), sharey="row", squeeze=False, width_ratios=widths)
    waves = list(dict.fromkeys((part["pol"][0], part["azimuth_deg"][0]) for part in parts))
    angles = sorted({angle for part in parts if part["against"][0] == "frequency" for angle in part["theta_deg"]})
    colours = dict(zip(angles, shades(len(angles)), strict=True))
    has_azimuths = len({azimuth for _, azimuth in waves}) > 1
    for part in parts:
        row, polarization, azimuth = grid[keys.index(_row_key(part))], part["pol"][0], part["azimuth_deg"][0]
        line = _LINES[waves.index((polarization, azimuth)) % len(_LINES)]
        plane = f", azimuth {azimuth:g}°" if has_azimuths else ""
        if part["against"][0] == "angle":
            row[1].plot(part["theta_deg"], part["value"], color="black", linestyle=line)
            _draw_limit(row[1], part["theta_deg"], part)
            continue
        for angle, rows in groups(part, "theta_deg"):
            style = {"color": colours[angle], "linestyle": line, "marker": "o" if len(rows["value"]) < 6 else None}
            label = f"{polarization}, {angle:g}°{plane}"
            row[0].plot(*broken(rows["freq_ghz"], rows["value"]), label=label, **style)
        _draw_limit(row[0], part["freq_ghz"], part)
    for row, (quantity, side) in zip(grid, keys, strict=True):
        row[0].set(xlabel=FREQUENCY, ylabel=quantity)
        if side:
            # Deep nulls would squash the part near the limit.
            lowest = min(np.nanmin(part["limit"]) for part in parts if _row_key(part) == (quantity, side))
            bottom, top = row[0].get_ylim()
            bottom = max(bottom, lowest - np.clip(-2 * lowest, 3, 30))
            row[0].set_ylim(bottom, min(top, -0.05 * bottom))
        elif quantity.startswith("Axial"):
            highest = max(np.nanmax(part["limit"]) for part in parts if _row_key(part) == (quantity, side))
            row[0].set_ylim(0, min(row[0].get_ylim()[1], 3 * highest))
        for axes in row[1:]:
            axes.set(xlabel=ANGLE, title="The worst in the band", visible=bool(axes.lines))
    legend_above(figure, grid[:, 0], "")
    return figure


def _row_key(part: Columns) -> tuple[str, str]:
    """A row for each quantity. In decibels, what must pass and what must be stopped need scales of their own."""
    quantity = part["quantity"][0]
    return quantity, part["side"][0] if quantity.endswith("(dB)") and not quantity.startswith("Axial") else ""


def _draw_limit(axes: Any, x: np.ndarray, part: Columns) -> None:
    """A line over where it holds, with arrowheads that point to the side allowed."""
    holds = np.isfinite(part["limit"])
    ends, marker = [x[holds].min(), x[holds].max()], "v" if part["side"][0] == "max" else "^"
    axes.plot(ends, [part["limit"][holds][0]] * 2, color=RED, marker=marker, linewidth=2, label="limit", zorder=4)
