"""The range of phase and the best bits of a sweep, for each incident wave, from the sweep's table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from analysis.data.text.writer import from_rows
from analysis.decibels import to_decibels
from analysis.figures.style import rows_of
from analysis.phase_range import BITS, Indices, best_choice, coverage
from unitcells.files.csv_text import Columns
from unitcells.states import NO_STATE
from unitcells.variables import Values
from workflow.design.records import BestBits, PhaseRange, SweptPoint
from workflow.design.swept import SweptDesign


def phase_ranges(design: SweptDesign, table: Columns) -> Iterator[tuple[PhaseRange, list[SweptPoint]]]:
    """Each range that means anything, in the order of the table, with all the points behind it."""
    at_frequency = rows_of(table, table["freq_ghz"] == design.middle_frequency)
    conditions = [*design.common_variables, "azimuth_deg", "theta_deg", "pol"]
    wave = "r" if design.grounded else "t"
    for indices in _alike(at_frequency, [heading for heading in conditions if heading in table]):
        rows = rows_of(at_frequency, indices)
        # A mirror changes the hand of a circular wave, and some cells shift the phase by turning a linear one.
        if found := _phase_range(design, rows, wave) or _phase_range(design, rows, f"{wave}x"):
            yield found


def _phase_range(design: SweptDesign, rows: Columns, wave: str) -> tuple[PhaseRange, list[SweptPoint]] | None:
    coefficients, errors = rows[f"{wave}_re"] + 1j * rows[f"{wave}_im"], rows["error"]
    covered = coverage(coefficients, errors, list(_curves(design, rows)))
    if covered is None:
        return None
    points = [
        SweptPoint(
            values=_values(rows, n, design.element_variables),
            state=str(rows["state"][n]) if design.file.states else NO_STATE,
            phase_deg=np.angle(coefficient, deg=True),
            loss_db=-to_decibels(abs(coefficient)),
            error=errors[n],
        )
        for n, coefficient in enumerate(coefficients)
    ]
    best = []
    for bits in BITS:
        if choice := best_choice(coefficients, errors, bits):
            chosen = [points[n] for n in choice.points]
            best.append(BestBits(bits=bits, loss_db=choice.loss, loss_error_db=choice.loss_error, points=chosen))
    found = PhaseRange(
        coefficient=wave,
        freq_ghz=design.middle_frequency,
        theta_deg=rows["theta_deg"][0],
        azimuth_deg=rows["azimuth_deg"][0] if len(design.file.azimuth) > 1 else design.file.azimuth[0],
        pol=str(rows["pol"][0]),
        common=_values(rows, 0, design.common_variables),
        range_deg=covered.range,
        range_error_deg=covered.range_error,
        worst_loss_db=covered.worst_loss,
        worst_loss_error_db=covered.worst_loss_error,
        too_coarse_between=[points[n] for n in covered.coarse_step or ()],
        best=best,
    )
    return found, points


def _values(rows: Columns, row: int, names: Sequence[str]) -> Values:
    return {name: float(rows[name][row]) for name in names}


def _curves(design: SweptDesign, rows: Columns) -> Iterator[Indices]:
    """The rows along each variable that has a ``sweep``. There is nothing between two ``choices`` or two states."""
    for name in design.element_variables:
        if design.file.free[name].sweep:
            for indices in _alike(rows, [heading for heading in design.point_headings if heading != name]):
                yield indices[rows[name][indices].argsort()]


def _alike(table: Columns, headings: Sequence[str]) -> list[Indices]:
    """The rows, in groups that agree in these columns, in order of first appearance."""
    columns = [table[heading].tolist() for heading in headings]
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row in range(len(table["pol"])):
        groups.setdefault(tuple(column[row] for column in columns), []).append(row)
    return [np.array(rows) for rows in groups.values()]


def range_table(ranges: Sequence[PhaseRange]) -> Columns:
    """A row for each range. The loss of a number of bits is blank if there are too few points for it."""
    rows = []
    for found in ranges:
        row = found.model_dump(include={"range_deg", "range_error_deg", "worst_loss_db", "worst_loss_error_db"})
        row["too_coarse"] = "yes" if found.too_coarse_between else "no"
        for bits in BITS:
            best = found.best_for(bits)
            row[f"loss_{bits}_bit_db"] = best.loss_db if best else None
            row[f"loss_{bits}_bit_error_db"] = best.loss_error_db if best else None
        rows.append(_row(found.common, _wave(found) | row))
    return from_rows(rows)


def bits_table(ranges: Sequence[PhaseRange]) -> Columns:
    """A row for each chosen point."""
    rows = [
        _row(found.common | point.values, _wave(found) | {"bits": best.bits} | _results(point))
        for found in ranges
        for best in found.best
        for point in best.points
    ]
    return from_rows(rows)


def point_table(found: PhaseRange, points: Sequence[SweptPoint]) -> Columns:
    """A row for each point of one range, which says for which numbers of bits it is chosen."""
    rows = []
    for point in points:
        chosen = {f"in_{best.bits}_bit": "yes" if point in best.points else "no" for best in found.best}
        rows.append(_row(point.values, _results(point) | chosen))
    return from_rows(rows)


def _wave(found: PhaseRange) -> dict[str, Any]:
    return found.model_dump(include={"coefficient", "freq_ghz", "theta_deg", "azimuth_deg", "pol"})


def _results(point: SweptPoint) -> dict[str, Any]:
    return point.model_dump(exclude={"values"} if point.state else {"values", "state"})


def _row(values: Values, results: Mapping[str, Any]) -> dict[str, Any]:
    """The variables and then the results. A variable that is named like a result gets a heading of its own."""
    return {f"{name} (swept)" if name in results else name: value for name, value in values.items()} | dict(results)
