"""The data of the report's interactive plots, which ``templates/explorer.js`` draws with Plotly.

They are one table. Its *coordinates*, such as frequency and angle, tell the rows apart, and any of them may go along
the x axis. Its *quantities* are what can be plotted. The columns of text, ``pol`` and any ``state``, tell rows apart
too, and each of their values has its own curve. A limit with a list ``states`` is drawn only beside those.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from analysis.data.text.writer import stacked
from analysis.goals.limit import Check, Limit, as_designed
from analysis.limits import WAVES, MagnitudeLimit, OneSidedLimit
from solver.solution import Solution
from workflow.design.final import FinalBoard
from workflow.exports import coefficients, with_state, without_repeats
from workflow.store import response_of

Table = dict[str, np.ndarray]

_COORDINATES = {"freq_ghz": ("Frequency", "GHz"), "theta_deg": ("Angle", "°"), "azimuth_deg": ("Azimuth", "°")}
"""The name and the unit of each, by its heading."""

_COEFFICIENTS = {name: WAVES[name] for name in ("r", "t", "rx", "tx")}

_WEAKEST_SHOWN = -60
"""In dB. A coefficient that never rises above this is not offered."""

_LINEAR_AXIAL_RATIO = 40
"""In dB. An axial ratio that never falls below this is not offered."""

_MOST_ROWS = 120_000
"""They take about 6 MB of the page. A larger table keeps only some of its frequencies, or else of its other values."""

_SIGNIFICANT_FIGURES = 5
"""Significant figures of a quantity: more than any solve justifies, so that no curve shows steps."""

_SAME_VALUE = 1e-9


def of_the_final_board(final: FinalBoard) -> dict[str, Any]:
    """With the quantity of each limit, and with the points that trace any narrow resonance."""
    checks, responses = final.of_plane_waves()
    checks = as_designed(checks, checks, responses)
    parts = [
        _rows(part, span.state, checks)
        for span in final.spans
        for whole in span.solutions
        for part in _with_traces(whole)
    ]
    parts += _rows_of_joined_states(final, checks, parts[0])
    table = without_repeats(stacked(parts))

    labels: dict[str, str] = {}
    limits = []
    for n, check in enumerate(checks):
        heading = _merge_column(table, labels, f"limit_{n}", check.limit)
        reach = check.limit.reach
        limits.append(
            {
                "quantity": heading,
                "bound": float(check.limit.shown(0.0)),
                "is_upper": check.limit.is_upper_bound,
                "pol": check.polarization,
                "freq_ghz": [reach.frequencies[0], reach.frequencies[-1]],
                "theta_deg": [reach.angles[0], reach.angles[-1]],
                "azimuth_deg": [check.azimuth, check.azimuth],
            }
            | ({"states": [_curve_name(check)]} if any(check.states) else {})
        )
    has_one_frequency = all(len(check.limit.reach.frequencies) == 1 for check in checks)
    against = "theta_deg" if has_one_frequency and any(check.limit.reach.is_oblique for check in checks) else "freq_ghz"
    first = (checks or final.design.checks)[0]
    start = {"freq_ghz": float(np.median(first.limit.reach.frequencies)), "azimuth_deg": first.azimuth}
    return _data(table, _COORDINATES, labels) | {"limits": limits, "against": against, "start": start}


def of_a_sweep(table: Table, units: Mapping[str, str], frequency: float) -> dict[str, Any]:
    """``units`` has that of each variable."""
    coordinates = {name: (name, unit) for name, unit in units.items()} | _COORDINATES
    against = "freq_ghz" if len(np.unique(table["freq_ghz"])) > 1 else next(iter(units), "freq_ghz")
    return _data(table, coordinates, {}) | {"limits": [], "against": against, "start": {"freq_ghz": frequency}}


def _with_traces(solution: Solution) -> Iterator[Solution]:
    yield solution
    for resonance in solution.resonances:
        if resonance.trace and len(resonance.trace.angles) and not resonance.along_angle:
            yield solution.across(resonance.trace)


def _rows(solution: Solution, state: str, checks: Sequence[Check]) -> Table:
    """The table of r and t, and a column for the quantity of each check, wherever that is defined."""
    waves = solution.incidence
    table = with_state(coefficients(solution), state)
    table["azimuth_deg"] = np.full(len(table["pol"]), waves.azimuth)
    for n, check in enumerate(checks):
        values = np.full((len(waves.frequencies), len(waves.angles), len(waves.polarizations)), np.nan)
        reach, angles = check.limit.reach, np.array(waves.angles)
        # A goal of ideal sheets knows what it wants only at its own angles.
        is_reached = (reach.angles[0] <= angles) & (angles <= reach.angles[-1]) | isinstance(check.limit, OneSidedLimit)
        for column, polarization in enumerate(
            waves.polarizations if is_reached.any() and not check.limit.joins_states else ()
        ):
            response = response_of(solution, polarization, reach.order).select(None, angles[is_reached].tolist())
            values[:, is_reached, column] = check.limit.shown(check.limit.violation(response))
        table[f"limit_{n}"] = values.ravel()
    return table


def _rows_of_joined_states(final: FinalBoard, checks: Sequence[Check], like: Table) -> Iterator[Table]:
    """A limit that joins states has rows of its own, as if it were one more state. They hold only such quantities."""
    for check in checks:
        if not check.limit.joins_states:
            continue
        for angle, response in final.curves(check).items():
            count = len(response.frequencies)
            waves = {"freq_ghz": response.frequencies, "theta_deg": angle, "azimuth_deg": check.azimuth}
            own = {**waves, "pol": check.polarization, "state": _curve_name(check), "diffracted": 0.0}
            for n, other in enumerate(checks):
                if other.limit.joins_states and _curve_name(other) == _curve_name(check):
                    own[f"limit_{n}"] = other.limit.shown(other.limit.violation(response))[:, 0]
            yield {heading: np.full(count, own.get(heading, np.nan)) for heading in like}


def _curve_name(check: Check) -> str:
    order = f", order {check.limit.reach.order}" if check.limit.joins_states and check.limit.reach.order else ""
    return " and ".join(check.states) + order


def _merge_column(table: Table, labels: dict[str, str], heading: str, limit: Limit) -> str:
    """Join a check's column to an earlier one of the same quantity, if they agree, and return the heading that it has.

    Two limits on a phase may disagree by a whole turn, since each takes the phase near its own window.
    """
    if isinstance(limit, MagnitudeLimit) and limit.wave in _COEFFICIENTS:
        labels[f"{limit.wave}_db"] = limit.quantity
        return f"{limit.wave}_db"
    values = table[heading]
    for earlier, label in labels.items():
        if label.startswith(limit.quantity) and not (np.abs(table[earlier] - values) > _SAME_VALUE).any():
            table[earlier] = np.where(np.isnan(table[earlier]), values, table[earlier])
            return earlier
    is_repeated = limit.quantity in labels.values()
    labels[heading] = f"{limit.quantity}, for the limit at {limit.reach}" if is_repeated else limit.quantity
    return heading


def _data(table: Table, coordinates: Mapping[str, tuple[str, str]], limited: Mapping[str, str]) -> dict[str, Any]:
    present = [heading for heading in coordinates if heading in table]
    shown = _thinned(table, present)
    others = {heading: label for heading, label in _quantities(table).items() if label not in limited.values()}
    quantities = {**limited, **others}
    has_states = "state" in table and "state" not in coordinates  # a sweep without states may have such a variable
    words = ["pol", "state"] if has_states else ["pol"]
    columns = {heading: shown[heading].tolist() for heading in [*present, *words]}
    columns |= {heading: _rounded(shown[heading]) for heading in [*quantities, "error"]}
    return {
        "coordinates": [{"heading": key, "name": coordinates[key][0], "unit": coordinates[key][1]} for key in present],
        "quantities": [
            {"heading": heading, "label": label, "unit": _unit_of(label)} for heading, label in quantities.items()
        ],
        "columns": columns,
        "states": list(dict.fromkeys(columns["state"])) if has_states else [],
        "is_thinned": len(shown["pol"]) < len(table["pol"]),
    }


def _quantities(table: Table) -> dict[str, str]:
    """The label of each column that has something to show."""
    labels = {}
    for name, words in _COEFFICIENTS.items():
        if (table[f"{name}_db"] > _WEAKEST_SHOWN).any() or name == "r":
            labels[f"{name}_db"] = f"{words.capitalize()} (dB)"
            labels[f"{name}_deg"] = f"Phase of {words} (°)"
    for name in ("r", "t"):
        if (table[f"{name}_axial_ratio"] < _LINEAR_AXIAL_RATIO).any():
            labels[f"{name}_axial_ratio"] = f"Axial ratio of {WAVES[name]} (dB)"
    if table["diffracted"].any():
        labels["diffracted"] = "Share of the power in grating lobes"
    return labels


def _unit_of(label: str) -> str:
    return next((unit for unit in ("dB", "°") if f"({unit})" in label), "")


def _thinned(table: Table, coordinates: Sequence[str]) -> Table:
    """Every second value of the coordinate that has the most is dropped, until the rows are few enough."""
    while len(table["pol"]) > _MOST_ROWS:
        heading = max(coordinates, key=lambda heading: len(np.unique(table[heading])))
        is_kept = np.isin(table[heading], np.unique(table[heading])[::2])
        table = {name: column[is_kept] for name, column in table.items()}
    return table


def _rounded(values: np.ndarray) -> list[float | None]:
    """JSON has no NaN."""
    return [float(f"{value:.{_SIGNIFICANT_FIGURES}g}") if np.isfinite(value) else None for value in values.tolist()]
