"""Network analysers that describe their columns in comments: these are rewritten as a plain heading row."""

import re


def with_plain_headings(lines: list[str]) -> list[str]:
    """The same number of lines, so that messages name the right ones."""
    return _fieldfox(_anritsu(lines))


def _anritsu(lines: list[str]) -> list[str]:
    """``!PARAMETER: S11 S21`` names the traces of ``PNT,FREQ1.GHZ,LOGMAG1,FREQ2.GHZ,PHASE2.DEG``."""
    traces = re.findall(r"\w+", _comment(lines, "PARAMETER:"))

    def named(column: re.Match[str]) -> str:
        trace = int(column[2])
        return f"{traces[trace - 1]} {column[1]}" if 1 <= trace <= len(traces) else column[0]

    pattern = r"\b(LOGMAG|LINMAG|PHASE|REAL|IMAG)(\d+)"
    return [re.sub(pattern, named, line) if line.startswith("PNT") else line for line in lines]


def _fieldfox(lines: list[str]) -> list[str]:
    """``! DATA Freq,S11``, ``! FREQ UNIT Hz`` and ``! DATA UNIT dB`` describe the rows after ``BEGIN``."""
    traces = _comment(lines, "DATA Freq,").split(",")
    frequency_unit, unit = _comment(lines, "FREQ UNIT"), _comment(lines, "DATA UNIT")
    if not frequency_unit or not all(traces):
        return lines
    headings = ",".join([f"Freq ({frequency_unit})", *(f"{trace} ({unit})" for trace in traces)])
    return [headings if line.strip() == "BEGIN" else line for line in lines]


def _comment(lines: list[str], start: str) -> str:
    """What follows ``start`` in the first comment that begins so."""
    comments = (line[1:].strip() for line in lines if line.startswith("!"))
    return next((comment.removeprefix(start).strip() for comment in comments if comment.startswith(start)), "")
