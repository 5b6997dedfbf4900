"""Cutting a text file into blocks, each a heading row with the rows of data below it.

Most files are one block. CST writes one for each curve or set of parameters, and Keysight one for each channel.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from analysis.data.text.analysers import with_plain_headings
from analysis.data.text.heading_rows import BlockStart, find_block_starts
from analysis.data.text.lines import ALIGNED, is_skipped, without_empty_tail
from analysis.data.text.variables import cst_parameters
from unitcells.errors import InputError

_MAX_QUOTED_LENGTH = 60
"""The most characters of a file's first line that a message quotes: enough to see what kind of file it is."""

_SIGN_OF_DATA = re.compile(r"[\d#]")
"""A digit, or the # of a spreadsheet's error value. A row of units has neither."""


@dataclass(frozen=True)
class TextBlock:
    """One block of a table, as text. ``headings``, ``units`` and each row have an item for every column."""

    line: int
    """The number of the line with the headings."""
    headings: list[str]
    units: list[str]
    """From a row of units below the headings. They are empty if there is no such row."""
    rows: dict[int, list[str]]
    """The cells of each row, by line number."""
    parameters: dict[str, str]
    """The variables in the last of CST's lists of parameters above the block."""

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows.values()]


def read_blocks(text: str) -> list[TextBlock]:
    """The blocks of a file that have any rows.

    Whatever lies above the first heading row is a title. Below it, only comments, rules and blank rows are skipped.
    """
    lines = with_plain_headings(text.split("\n"))
    starts = find_block_starts(lines)
    blocks = []
    parameters: dict[str, str] = {}
    previous_first_row = 0
    for position, start in enumerate(starts):
        for line in lines[previous_first_row : start.first_row]:
            parameters = cst_parameters(line) or parameters
        previous_first_row = start.first_row
        is_last = position == len(starts) - 1
        end = len(lines) if is_last else starts[position + 1].first_row - 1
        block = _read_block(lines[start.first_row : end], start, parameters)
        if block.rows:
            blocks.append(block)
    if not blocks:
        first_line = next((line for line in lines if line.strip()), "")
        raise InputError(
            "has no rows of numbers below a heading row such as freq_ghz,r_db,r_deg; "
            f"it starts with {first_line[:_MAX_QUOTED_LENGTH]!r}"
        )
    return blocks


def _read_block(body: list[str], start: BlockStart, parameters: dict[str, str]) -> TextBlock:
    """Read ``body``, the lines below a heading row. A row may omit only those columns at the end with no heading."""
    column_count = len(start.headings)
    needed = len(without_empty_tail(start.headings)) or column_count
    units = [""] * column_count
    rows: dict[int, list[str]] = {}
    for line, fields in _csv_rows(body, start):
        text = "".join(fields)
        if not text.strip():
            continue
        padding = [""] * (column_count - len(fields))
        cells = [field.strip() for field in fields] + padding
        is_row_of_units = line == start.first_row + 1 and not _SIGN_OF_DATA.search(text)
        has_extra_cells = any(cells[column_count:])
        if is_row_of_units:
            units = [cell.strip("[]()") for cell in cells[:column_count]]
        elif len(fields) < needed or has_extra_cells:
            raise InputError(f"line {line}: got {len(fields)} fields, wanted {needed}, as in the heading row")
        else:
            rows[line] = cells[:column_count]
    return TextBlock(start.first_row, start.headings, units, rows, parameters)


def _csv_rows(body: list[str], start: BlockStart) -> Iterator[tuple[int, list[str]]]:
    """The line number and the fields of each row. A line that holds no data is blanked, so that it is still counted."""
    body = ["" if is_skipped(line) else line for line in body]
    delimiter = start.delimiter
    if delimiter in (" ", ALIGNED):
        delimiter = " "
        body = [line.replace("\t", " ") for line in body]
    reader = csv.reader((line.strip(" ") + "\n" for line in body), delimiter=delimiter, skipinitialspace=True)
    try:
        for fields in reader:
            yield start.first_row + reader.line_num, fields
    except csv.Error as problem:
        line = start.first_row + reader.line_num
        raise InputError(f"line {line}: is a quotation mark left open? ({problem})") from None
