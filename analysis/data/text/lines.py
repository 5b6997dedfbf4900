"""Single lines of a table: telling comments and rules from data, and splitting a line into its fields."""

import csv
import re

from unitcells.files.text import FULL_WIDTH

ALIGNED = "  "
"""The delimiter of columns that are aligned with two or more spaces, so that a heading may contain a single one."""

_HORIZONTAL_RULE = re.compile(r"[#\s]*-{4,}[-\s,;]*")
"""A line of dashes, such as CST puts below its headings."""
_SECTION_MARKER = re.compile(r"\s*(BEGIN|END)\b[\w ]*[,;\s]*")
"""Keysight's ``BEGIN CH1_DATA`` or ``END``."""
_COMMENT_MARK = re.compile(r"^\s*[#!%]+ *(?=[^,;\t])")
"""The mark before a commented heading row. One that a delimiter follows is a heading itself, as in ``#,Freq``."""
_SPREADSHEET_ERROR = re.compile(
    r"""
    \s* "?
    (
        ( \# [¡¿]? [^\W\d_]+ (/0)? [!?]    # #REF!, #DIV/0! or #NAME?, in any language
        | \# N /? [AVD] \b                 # #N/A, #NV or #N/D
        ) "? [,;|\s]
      | \#{3,} "? [,;|\t]                  # ###, for a number that was too wide for its column
    )
    .* \d                                  # and a number later in the row
    """,
    re.VERBOSE,
)
"""A row of data whose first cell is a spreadsheet's error value. It starts with #, but is not a comment."""


def is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(("#", "!", "%")) and not _SPREADSHEET_ERROR.match(line)


def is_rule(line: str) -> bool:
    return bool(_HORIZONTAL_RULE.fullmatch(line))


def is_skipped(line: str) -> bool:
    """Whether a line among the rows of data is one that holds none."""
    return is_comment(line) or is_rule(line) or bool(_SECTION_MARKER.fullmatch(line))


def split_fields(line: str, delimiter: str) -> list[str]:
    """The fields of a line, by the quoting rules of CSV. A line that breaks those rules is one field."""
    if delimiter == ALIGNED:
        fields = re.split(r"\s{2,}|\t", line.strip())
        return [field.strip('"') for field in fields]
    reader = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
    try:
        return next(reader, [])
    except csv.Error:
        return [line]


def split_headings(line: str, delimiter: str) -> list[str]:
    """The headings in a line, which may be commented out."""
    line = _COMMENT_MARK.sub("", line)
    headings: list[str] = []
    for field in split_fields(line, delimiter):
        if headings and _continues(headings[-1], delimiter, field):
            headings[-1] += delimiter + field
        else:
            headings.append(field)
    return [_cleaned(heading) for heading in headings]


def _continues(heading: str, delimiter: str, field: str) -> bool:
    """A heading does not end inside brackets, as in ``dB(S(1,1))``, or before its unit, as in ``Freq (GHz)``."""
    is_inside_brackets = heading.count("(") > heading.count(")")
    if delimiter == ",":
        return is_inside_brackets
    if delimiter == " ":
        return is_inside_brackets or field.startswith(("(", "["))
    return False


def _cleaned(heading: str) -> str:
    unquoted = heading.replace('"', "").strip()
    return unquoted.lstrip("#").translate(FULL_WIDTH)


def without_empty_tail(fields: list[str]) -> list[str]:
    """The fields, less any empty ones at the end."""
    count = len(fields)
    while count and not fields[count - 1].strip():
        count -= 1
    return fields[:count]
