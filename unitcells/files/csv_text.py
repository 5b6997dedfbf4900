"""Tables as CSV text, in which a user's text stays text."""

import csv
import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

_SIGNIFICANT_DIGITS = 12
"""More digits than any result is accurate to, and few enough to hide the rounding errors of floating point."""
_FORMULA_STARTS = ("=", "+", "-", "@")
"""A spreadsheet runs text that starts with one of these as a formula, unless an apostrophe comes first."""

Columns = Mapping[str, Any]
"""A table: sequences of equal length, by heading."""


def csv_text(columns: Columns) -> str:
    """A table as CSV, with a heading row. None and NaN become empty cells."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_cell(heading) for heading in columns)
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    return text.getvalue()


def _cells(column: Any) -> list[str]:
    """Python's own numbers are written several times as fast as numpy's."""
    return [_cell(value) for value in (column.tolist() if isinstance(column, np.ndarray) else column)]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        looks_like_formula = value.lstrip().startswith(_FORMULA_STARTS)
        return "'" + value if looks_like_formula else value
    if value is None or math.isnan(value):
        return ""
    return f"{value + 0:.{_SIGNIFICANT_DIGITS}g}"  # adding 0 turns -0.0 into 0.0
