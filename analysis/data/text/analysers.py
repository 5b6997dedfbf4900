"""Giving plain heading rows to the files of network analysers that describe their columns in comments."""

import re

_ANRITSU_COLUMN = re.compile(r"\b(?P<format>LOGMAG|LINMAG|PHASE|REAL|IMAG)(?P<trace>\d+)")
"""A format with the number of its trace, such as ``LOGMAG1``."""


def with_plain_headings(lines: list[str]) -> list[str]:
    """The lines of a file with any such headings rewritten. No line moves, so messages still name the right ones."""
    lines = _with_anritsu_headings(lines)
    return _with_fieldfox_headings(lines)


def _with_anritsu_headings(lines: list[str]) -> list[str]:
    """Anritsu's ``!PARAMETER: S11 S21`` names the traces of ``PNT,FREQ1.GHZ,LOGMAG1,FREQ2.GHZ,PHASE2.DEG``."""
    s_parameters = re.findall(r"\w+", _comment_after(lines, "PARAMETER:"))

    def plain_heading(column: re.Match[str]) -> str:
        trace = int(column["trace"])
        if not 1 <= trace <= len(s_parameters):
            return column[0]
        return f"{s_parameters[trace - 1]} {column['format']}"

    return [_ANRITSU_COLUMN.sub(plain_heading, line) if line.startswith("PNT") else line for line in lines]


def _with_fieldfox_headings(lines: list[str]) -> list[str]:
    """A FieldFox's ``! DATA Freq,S11``, ``! FREQ UNIT Hz`` and ``! DATA UNIT dB`` describe the rows after ``BEGIN``."""
    s_parameters = _comment_after(lines, "DATA Freq,").split(",")
    frequency_unit = _comment_after(lines, "FREQ UNIT")
    data_unit = _comment_after(lines, "DATA UNIT")
    if not frequency_unit or not all(s_parameters):
        return lines
    headings = [f"Freq ({frequency_unit})"]
    headings += [f"{s_parameter} ({data_unit})" for s_parameter in s_parameters]
    return [",".join(headings) if line.strip() == "BEGIN" else line for line in lines]


def _comment_after(lines: list[str], prefix: str) -> str:
    """The rest of the first comment that starts with ``prefix``, or "" if there is none."""
    for line in lines:
        if line.startswith("!"):
            comment = line.removeprefix("!").strip()
            if comment.startswith(prefix):
                return comment.removeprefix(prefix).strip()
    return ""
