"""The key ``table`` of a dielectric: its rows, from a list or from a CSV file."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from unitcells.dispersion import MaterialRow
from unitcells.errors import InputError, suggest, within
from unitcells.files import units
from unitcells.files.number_table import read_number_table

PERMITTIVITY = units.number(1, 1000, "a relative permittivity")
LOSS_TANGENT = units.number(0, 2, "a loss tangent")
PERMEABILITY = units.number(0.05, 1000, "a relative permeability")
MAGNETIC_LOSS_TANGENT = units.number(0, 50, "a loss tangent")
"""The accepted ranges. Above its resonance, a ferrite's permeability is small and mostly loss."""

MEASURED_FREQUENCY = units.Quantity("a frequency", "GHz", units.FREQUENCIES, 1e-5, 1000)
"""A data sheet may give a laminate at 1 MHz, far below any wave that is solved."""

_READERS = {
    "eps_r": PERMITTIVITY,
    "tan_delta": LOSS_TANGENT,
    "mu_r": PERMEABILITY,
    "tan_delta_mu": MAGNETIC_LOSS_TANGENT,
}

_FREQUENCY_HEADINGS = {
    f"{word}_{unit}".rstrip("_"): unit for word in ("frequency", "freq") for unit in ("", "ghz", "mhz", "khz", "hz")
}
"""Each with the unit of a bare number under it."""

_MOST_ROWS = 5000


def table_rows(table: Any, folder: Path) -> list[dict[str, Any]]:
    """As they are given, with the keys of a ``MaterialRow``. A file is looked for in the ``folder``."""
    if isinstance(table, str):
        path = folder / table
        return _file_rows(path, path.stat().st_mtime_ns if path.is_file() else 0)
    if not isinstance(table, list) or not all(isinstance(row, dict) for row in table):
        raise InputError("wanted the name of a CSV file, or a list of rows such as {frequency: 10, eps_r: 4.3}")
    return table


@lru_cache(maxsize=8)
def _file_rows(path: Path, written: int) -> list[dict[str, Any]]:
    """A search reads it for every board. The time when it was ``written`` tells a file that has changed."""
    rows = read_number_table(path, [*_FREQUENCY_HEADINGS, *_READERS])
    for row in rows:
        for heading in _FREQUENCY_HEADINGS.keys() & row.keys():
            text = row.pop(heading)
            row["frequency"] = f"{text} {_FREQUENCY_HEADINGS[heading]}".strip() if units.parse(text, {}) else text
    return rows


def material_table(rows: list[dict[str, Any]], constants: Mapping[str, float | None]) -> tuple[MaterialRow, ...]:
    """In order of frequency. A column that no row has takes its value from the ``constants``."""
    if not 2 <= len(rows) <= _MOST_ROWS:
        raise InputError(f"got {len(rows)} rows, wanted from 2 to {_MOST_ROWS}")
    columns = {key for row in rows for key in row} | {"frequency"}
    for key in columns - set(MaterialRow._fields):
        raise InputError(f"unknown key {key!r}; {suggest(key, MaterialRow._fields)}")
    if "eps_r" not in columns and constants["eps_r"] is None:
        raise InputError("eps_r: is missing; wanted it in each row, or beside the table")
    table = []
    for number, row in enumerate(rows, 1):
        with within(f"row {number}"):
            values: dict[str, Any] = dict(constants) | {key: _cell(row, key) for key in sorted(columns)}
        table.append(MaterialRow(**values))
    if len({row.frequency for row in table}) < len(table):
        raise InputError("got a frequency twice, wanted each once")
    return tuple(sorted(table))


def _cell(row: Mapping[str, Any], key: str) -> float:
    with within(key):
        if row.get(key) is None:
            raise InputError("is missing, although other rows have it" if key in _READERS else "is missing")
        if key.startswith("tan_delta") and (units.parse(row[key], {}) or 0) < 0:
            raise InputError(
                f"got {row[key]}, which is gain; wanted 0 or more. Loss is positive here, whatever the sign of time"
            )
        return _READERS.get(key, MEASURED_FREQUENCY)(row[key])
