"""Building tables as columns, and writing them as CSV files."""

from pathlib import Path
from typing import Any

import numpy as np

from unitcells.files.csv_text import Columns, csv_text
from unitcells.files.text import write_text


def write_csv(path: Path, columns: Columns) -> None:
    write_text(path, csv_text(columns))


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
