"""Finding the heading rows of a file, and the delimiter that each uses.

Rows are first recognised by what their headings say. If none is, the table starts at its first row of numbers.
"""

import re
from dataclasses import dataclass

from analysis.data.text.headings import is_frequency, parse_trace_heading, split_variation
from analysis.data.text.lines import ALIGNED, is_comment, is_rule, split_fields, split_headings, without_empty_tail

_HEADING_DELIMITERS = ("\t", ";", ",", "|", ALIGNED, " ")
"""In the order in which they are tried on a heading row. Spaces come last, since headings often contain them."""
_NUMBER_DELIMITERS = ("\t", ";", "|", " ", ",")
"""In the order in which they are tried on a row of numbers. The comma comes last, since it may be a decimal mark."""
_HEADING_LINES = 2
"""How many lines above the numbers may hold the headings, since a row of units may come between."""

_NUMBER = re.compile(
    r"""
    \s* [-+]? [.,]? \d [\d.,]*             # digits, with points or commas
    ( [eE] [-+]? \d+ )? \s*                # an exponent
    ( [kMGT]?Hz | dB | deg | rad | mm | ° )? \s*
    """,
    re.VERBOSE,
)
_STARTS_WITH_NAME = re.compile(
    r"""
      [\s"'\#!%,;|]* [^\W\d]    # a letter, after any quotes, comment marks and empty fields
    | [\s"]* \$                 # or the $ of one of HFSS's project variables
    """,
    re.VERBOSE,
)
_STARTS_WITH_NUMBER = re.compile(r"\s*-?\d")


@dataclass(frozen=True)
class BlockStart:
    """The start of a block: the index of the line after its heading row, its delimiter and its headings."""

    first_row: int
    delimiter: str
    headings: list[str]


def find_block_starts(lines: list[str]) -> list[BlockStart]:
    """Where each block of the file starts. A table with no heading row gets empty headings."""
    return _recognised_starts(lines) or _start_at_first_numbers(lines)


def _recognised_starts(lines: list[str]) -> list[BlockStart]:
    starts: list[BlockStart] = []
    has_uncommented_headings = False
    for index, line in enumerate(lines):
        if not _STARTS_WITH_NAME.match(line):
            continue
        if has_uncommented_headings and is_comment(line):
            continue  # In such a file, a commented row of headings is only a comment.
        start = _as_heading_row(lines, index, follows_block=bool(starts))
        if start is not None:
            starts.append(start)
            if not is_comment(line):
                has_uncommented_headings = True
    return starts


def _as_heading_row(lines: list[str], index: int, follows_block: bool) -> BlockStart | None:
    """Read one line as a heading row, with the delimiter that makes most sense of it. None if it is not such a row.

    It must name a frequency and an S parameter. A frequency is enough after the first block, and neither is needed in
    a row that CST or an analyser marks as headings.
    """
    line = lines[index]
    candidates = []
    for delimiter in _HEADING_DELIMITERS:
        headings = split_headings(line, delimiter)
        if len(headings) > 1 and not _has_number(headings):
            candidates.append(BlockStart(index + 1, delimiter, headings))

    with_frequency = [candidate for candidate in candidates if _names_frequency(candidate.headings)]
    for candidate in with_frequency:
        if _names_s_parameter(candidate.headings):
            return candidate
    is_marked = _is_marked_as_headings(lines, index)
    if with_frequency and (is_marked or (follows_block and not is_comment(line))):
        return with_frequency[0]
    if candidates and is_marked:
        return candidates[0]
    return None


def _has_number(fields: list[str]) -> bool:
    return any(_NUMBER.fullmatch(field) for field in fields)


def _names_frequency(headings: list[str]) -> bool:
    """Whether the frequency is one of the columns, or one of the variables in their variations."""
    for heading in headings:
        _, variation = split_variation(heading)
        if is_frequency(heading) or any(is_frequency(name) for name in variation):
            return True
    return False


def _names_s_parameter(headings: list[str]) -> bool:
    for heading in headings:
        text, _ = split_variation(heading)
        trace = parse_trace_heading(text)
        if trace is not None and trace.s_parameter is not None:
            return True
    return False


def _is_marked_as_headings(lines: list[str], index: int) -> bool:
    is_cst_row = lines[index].startswith('#"')
    follows_keysight_marker = index > 0 and lines[index - 1].startswith("BEGIN ")
    return is_cst_row or follows_keysight_marker or _is_underlined(lines, index)


def _is_underlined(lines: list[str], index: int) -> bool:
    """CST's older exports have a rule of dashes between the headings and the numbers."""
    if index + 2 >= len(lines):
        return False
    line, rule, first_row = lines[index : index + 3]
    return is_rule(rule) and bool(_STARTS_WITH_NUMBER.match(first_row)) and not is_comment(line)


def _start_at_first_numbers(lines: list[str]) -> list[BlockStart]:
    """One block, from the first line whose fields are mostly numbers. The list is empty if there is no such line."""
    for index, line in enumerate(lines):
        if is_comment(line):
            continue
        for delimiter in _NUMBER_DELIMITERS:
            fields = without_empty_tail(split_fields(line, delimiter))
            # A comma at the end of a field shows that the real delimiter is the comma, and not the space after it.
            numbers = [field for field in fields if _NUMBER.fullmatch(field) and not field.endswith(",")]
            if len(numbers) > 1 and len(numbers) > len(fields) / 2:
                return [_with_headings_above(lines, index, delimiter, len(fields))]
    return []


def _with_headings_above(lines: list[str], first_row: int, delimiter: str, column_count: int) -> BlockStart:
    """Take a line just above the numbers as their headings, if it has a field for each column."""
    no_headings = [""] * column_count
    above = [index for index in range(first_row) if lines[index].strip(" \t,;") and not is_rule(lines[index])]
    for index in above[-_HEADING_LINES:]:
        for heading_delimiter in (delimiter, ALIGNED):
            headings = without_empty_tail(split_headings(lines[index], heading_delimiter))
            if len(headings) != column_count:
                continue
            is_directly_above = index == above[-1]
            if not is_directly_above and not any(is_frequency(heading) for heading in headings):
                continue
            if _has_number(headings):
                # This is a first row of data with a fault in it. It is kept, so that the fault is reported.
                return BlockStart(index, delimiter, no_headings)
            return BlockStart(index + 1, delimiter, headings)
    return BlockStart(first_row, delimiter, no_headings)
