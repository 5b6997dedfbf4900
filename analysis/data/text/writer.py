"""Writing CSV tables."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from unitcells.files.text import write_text

Columns = Mapping[str, Any]
"""Equally long sequences, by heading."""


def write_csv(path: Path, columns: Columns) -> None:
    write_text(path, csv_text(columns))


def csv_text(columns: Columns) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_field, columns))
    writer.writerows(map(_field, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def from_rows(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """Columns from rows, which need not all have every heading."""
    return {
        heading: [row.get(heading) for row in rows] for heading in dict.fromkeys(key for row in rows for key in row)
    }


def flattened(**arrays: Any) -> dict[str, np.ndarray]:
    """Columns from arrays that broadcast together."""
    return {name: array.ravel() for name, array in zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True)}


def stacked(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Tables with the same headings, one below the other."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _field(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula.
        return "'" + value if value.lstrip()[:1] in ("=", "+", "-", "@") else value
    return "" if value is None or np.isnan(value) else f"{value + 0:.12g}"
