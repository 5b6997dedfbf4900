"""The figure of the final board's curves, with the limits drawn on them.

Its table is made of *parts*. Each check has a part against frequency and, if it holds at several angles, a part against
angle. The figure has a row for each quantity, with those two in its left and right panels.
"""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Response
from analysis.data.text.writer import flattened, stacked
from analysis.figures.pending import PendingFigure
from analysis.figures.style import (
    ANGLE,
    FREQUENCY,
    LINES,
    PAGE,
    RED,
    evenly_picked,
    groups,
    legend_above,
    panels,
    shades,
    with_gaps_at_wraps,
)
from analysis.goals.limit import Check, Limit, Responses, as_designed
from unitcells.files.csv_text import Columns

_LINES = (*LINES, (0, (8, 2)), (0, (4, 1.5, 1, 1.5, 1, 1.5)), (0, (1, 4)), (0, (3, 5)))
"""Enough styles of line for two polarizations at four azimuths."""

_MOST_ANGLES = 3
"""The angles for which a check is drawn against frequency: its first, its last and one between."""

_MOST_MARKED_POINTS = 5
"""A curve of up to this many points has a marker on each. A single point would not show at all without one."""

_LABEL_WIDTH = 36
"""So many characters fit beside a panel."""

_RANGE_BELOW_LIMIT = (3, 30)
"""In dB: the least and the most by which an axis reaches below its lowest limit. Between these, it reaches twice as far
below the limit as that lies below 0 dB."""


def limits_figure(checks: Sequence[Check], whole: Sequence[Mapping[float, Response]], own: Responses) -> PendingFigure:
    """For each check, ``own`` has the response at its samples, and ``whole`` those at all frequencies, by angle."""
    parts = []
    for check, wide, judged in zip(as_designed(checks, checks, own), whole, own, strict=True):
        limit = check.limit
        labels = {
            "quantity": limit.quantity,
            "pol": check.polarization,
            "azimuth_deg": check.azimuth,
            "side": "max" if limit.is_upper_bound else "min",
        }
        if any(check.states):
            labels["state"] = check.state
        parts.append(flattened(against="frequency", **labels, **_against_frequency(limit, wide, judged)))
        if len(judged.angles) > 1:
            parts.append(flattened(against="angle", **labels, **_against_angle(limit, judged)))
    return PendingFigure("limits", stacked(parts), lambda _: _draw(parts))


def _against_frequency(limit: Limit, wide: Mapping[float, Response], judged: Response) -> dict[str, Any]:
    """The quantity at a few angles. The limit's value stands only at the frequencies where it holds."""
    curves = []
    for angle in evenly_picked([angle for angle in judged.angles if angle in wide], _MOST_ANGLES):
        response = wide[angle]
        holds = (response.frequencies >= judged.frequencies[0]) & (response.frequencies <= judged.frequencies[-1])
        value = limit.shown(limit.violation(response))[:, 0]
        bound = np.where(holds, limit.shown(0.0), np.nan)
        curves.append(flattened(freq_ghz=response.frequencies, theta_deg=angle, value=value, limit=bound))
    return stacked(curves)


def _against_angle(limit: Limit, judged: Response) -> dict[str, Any]:
    """The worst value in the band at each angle, and the frequency that has it."""
    violation = limit.violation(judged)
    return {
        "freq_ghz": judged.frequencies[violation.argmax(axis=0)],
        "theta_deg": judged.angles,
        "value": limit.shown(violation.max(axis=0)),
        "limit": limit.shown(0.0),
    }


def _draw(parts: Sequence[Columns]) -> Figure:
    row_keys = list(dict.fromkeys(map(_row_key, parts)))
    width_ratios = [3, 2] if any(map(_is_against_angle, parts)) else [1]
    shape = len(row_keys), len(width_ratios)
    figure, grid = panels(PAGE, 0.9 + 2.5 * shape[0], *shape, sharey="row", squeeze=False, width_ratios=width_ratios)
    rows = dict(zip(row_keys, grid, strict=True))

    # The style of a line tells its polarization, azimuth and state, and the colour tells its angle.
    waves = list(dict.fromkeys(map(_wave, parts)))
    has_azimuths = len({azimuth for _, azimuth, _ in waves}) > 1
    angles = sorted({angle for part in parts if not _is_against_angle(part) for angle in part["theta_deg"]})
    colours = dict(zip(angles, shades(len(angles)), strict=True))
    for part in parts:
        row = rows[_row_key(part)]
        line = _LINES[waves.index(_wave(part)) % len(_LINES)]
        if _is_against_angle(part):
            row[1].plot(part["theta_deg"], part["value"], color="black", linestyle=line)
            _draw_limit(row[1], part["theta_deg"], part)
            continue
        polarization, azimuth, state = _wave(part)
        for angle, curve in groups(part, "theta_deg"):
            label = f"{polarization}, {angle:g}°" + (f", azimuth {azimuth:g}°" if has_azimuths else "")
            label += f", {state}" if state else ""
            marker = "o" if len(curve["value"]) <= _MOST_MARKED_POINTS else None
            points = with_gaps_at_wraps(curve["freq_ghz"], curve["value"])
            row[0].plot(*points, label=label, color=colours[angle], linestyle=line, marker=marker)
        _draw_limit(row[0], part["freq_ghz"], part)

    for key, row in rows.items():
        quantity, _ = key
        row[0].set(xlabel=FREQUENCY, ylabel=textwrap.fill(quantity, _LABEL_WIDTH))
        _set_range(row[0], quantity, np.concatenate([part["limit"] for part in parts if _row_key(part) == key]))
        for axes in row[1:]:
            axes.set(xlabel=ANGLE, title="The worst in the band", visible=bool(axes.lines))
    legend_above(figure, grid[:, 0], "")
    return figure


def _set_range(axes: Any, quantity: str, limits: np.ndarray) -> None:
    """Leave out deep nulls and huge axial ratios, which would squash the part of the curves near the ``limits``."""
    if _is_level(quantity):
        lowest = np.nanmin(limits)
        bottom, top = axes.get_ylim()
        bottom = max(bottom, lowest - np.clip(-2 * lowest, *_RANGE_BELOW_LIMIT))
        axes.set_ylim(bottom, min(top, -0.05 * bottom))
    elif _is_axial_ratio(quantity):
        axes.set_ylim(0, min(axes.get_ylim()[1], 3 * np.nanmax(limits)))


def _draw_limit(axes: Any, x: np.ndarray, part: Columns) -> None:
    """A line over the range where the limit holds, with arrowheads that point to the side that is allowed."""
    holds = np.isfinite(part["limit"])
    ends = [x[holds].min(), x[holds].max()]
    value = part["limit"][holds][0]
    marker = "v" if part["side"][0] == "max" else "^"
    axes.plot(ends, [value, value], color=RED, marker=marker, linewidth=2, label="limit", zorder=4)


def _row_key(part: Columns) -> tuple[str, str]:
    """The quantity and, for a level, its side: what must pass and what must be stopped need scales of their own."""
    quantity = part["quantity"][0]
    return quantity, part["side"][0] if _is_level(quantity) else ""


def _wave(part: Columns) -> tuple[str, float, str]:
    return part["pol"][0], part["azimuth_deg"][0], part["state"][0] if "state" in part else ""


def _is_against_angle(part: Columns) -> bool:
    return part["against"][0] == "angle"


def _is_axial_ratio(quantity: str) -> bool:
    return quantity.startswith("Axial")


def _is_level(quantity: str) -> bool:
    return quantity.endswith("(dB)") and not _is_axial_ratio(quantity) and " relative to " not in quantity
