"""Reading a small table of numbers with named columns, however a spreadsheet or a person saved it."""

import csv
import re
from collections.abc import Collection
from pathlib import Path

from unitcells.errors import InputError, suggest, within
from unitcells.files import units
from unitcells.files.text import read_text

_DELIMITERS = "\t;,"
"""In order of precedence, since a comma may also be a decimal mark. With none of them, spaces part the columns."""

_EXCEL_HINT = re.compile(r'"?sep=.?"?', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def read_number_table(path: Path, known: Collection[str]) -> list[dict[str, str]]:
    """The rows, each as its cells by their headings, which must be among the ``known`` ones. Blank cells are left out.

    The cells stay text, with decimal points, so that the caller can read each with its own unit and range.
    """
    text = read_text(path)
    lines = [line for line in text.splitlines() if line.strip(' \t",;') and not _EXCEL_HINT.fullmatch(line.strip())]
    with within(path):
        start = _heading_row(lines, known)
        delimiter = next((mark for mark in _DELIMITERS if mark in lines[start]), " ")
        headings = _headings(_cells(lines[start].lstrip("#!% "), delimiter), known)
        rows = [_row(_cells(line, delimiter), headings) for line in lines[start + 1 :] if not _is_comment(line)]
        if not rows:
            raise InputError("got no rows of numbers under the headings")
    return rows


def _is_comment(line: str) -> bool:
    """A spreadsheet's error, such as #N/A, begins as a comment does. It is kept, so that it is refused as a number."""
    return bool(re.match(r'[\s"]*(#(?![A-Z/0]+[!?,;\t])|[!%])', line))


def _heading_row(lines: list[str], known: Collection[str]) -> int:
    """The first line that is no comment, or else the comment before it if that holds the headings."""
    first = next((n for n, line in enumerate(lines) if not _is_comment(line)), None)
    if first is None:
        raise InputError(f"got no table, wanted a row of headings from {', '.join(known)}, and then numbers")
    starts_with_number = units.parse(re.split(r"[\s;,]", lines[first].strip(' "'))[0], {}) is not None
    return first - 1 if first and starts_with_number else first


def _cells(line: str, delimiter: str) -> list[str]:
    (cells,) = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in cells]


def _headings(cells: list[str], known: Collection[str]) -> list[str]:
    """Case, spaces and brackets do not count, so ``Theta (deg)`` is ``theta_deg``."""
    headings = [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in cells]
    for cell, heading in zip(cells, headings, strict=True):
        if heading and heading not in known:
            raise InputError(f"got the heading {cell!r}; {suggest(heading, known)}")
        if heading and headings.count(heading) > 1:
            raise InputError(f"got the heading {cell!r} twice, wanted each once")
    return headings


def _row(cells: list[str], headings: list[str]) -> dict[str, str]:
    row = {}
    for column, cell in enumerate(cells):
        if not cell:
            continue
        if column >= len(headings) or not headings[column]:
            raise InputError(f"got {cell!r} in a column with no heading, in the row that begins with {cells[0]!r}")
        row[headings[column]] = _DECIMAL_COMMA.sub(".", cell)
    return row
