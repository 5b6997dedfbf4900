"""Building tables as columns, and writing them as CSV files."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from unitcells.files.text import write_text

_SIGNIFICANT_DIGITS = 12
"""More digits than any result is accurate to, and few enough to hide the rounding errors of floating point."""
_FORMULA_STARTS = ("=", "+", "-", "@")
"""A spreadsheet runs text that starts with one of these as a formula, unless an apostrophe comes first."""

Columns = Mapping[str, Any]
"""A table: sequences of equal length, by heading."""


def write_csv(path: Path, columns: Columns) -> None:
    write_text(path, csv_text(columns))


def csv_text(columns: Columns) -> str:
    """A table as CSV, with a heading row. None and NaN become empty cells."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_cell(heading) for heading in columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(_cell(value) for value in row)
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        looks_like_formula = value.lstrip().startswith(_FORMULA_STARTS)
        return "'" + value if looks_like_formula else value
    if value is None or np.isnan(value):
        return ""
    return f"{value + 0:.{_SIGNIFICANT_DIGITS}g}"  # adding 0 turns -0.0 into 0.0


def from_rows(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """A table from its rows. A row that lacks a heading gets None there."""
    headings = dict.fromkeys(heading for row in rows for heading in row)
    columns = {}
    for heading in headings:
        columns[heading] = [row.get(heading) for row in rows]
    return columns


def flattened(**arrays: Any) -> dict[str, np.ndarray]:
    """A table from arrays that broadcast together, with a row for each element of the result."""
    broadcast = np.broadcast_arrays(*arrays.values())
    return {heading: array.ravel() for heading, array in zip(arrays, broadcast, strict=True)}


def stacked(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """One table from several with the same headings, each below the one before."""
    columns = {}
    for heading in parts[0]:
        columns[heading] = np.concatenate([part[heading] for part in parts])
    return columns
