"""Cutting a text file into blocks, each a heading row with the rows below it."""

import csv
import re
from dataclasses import dataclass

from analysis.data.text.analysers import with_plain_headings
from analysis.data.text.headings import is_frequency, split_variation, trace_of
from analysis.data.text.variables import parameters_in
from unitcells.errors import InputError
from unitcells.files.units import FULL_WIDTH

_ALIGNED = "  "
_DELIMITERS = ("\t", ";", ",", "|", _ALIGNED, " ")
_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*([kMGT]?Hz|dB|deg|rad|mm|°)?\s*")
_RULE = re.compile(r"[#\s]*-{4,}[-\s,;]*")
_MARKER = re.compile(r"\s*(BEGIN|END)\b[\w ]*[,;\s]*")
_SPREADSHEET_ERROR = re.compile(r'\s*"?((#[¡¿]?[^\W\d_]+(/0)?[!?]|#N/?[AVD]\b)"?[,;|\s]|#{3,}"?[,;|\t]).*\d')


@dataclass(frozen=True)
class TextBlock:
    """``line`` is that of the headings. ``rows`` are by line number, and as long as ``headings`` and ``units``."""

    line: int
    headings: list[str]
    units: list[str]
    rows: dict[int, list[str]]
    parameters: dict[str, str]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows.values()]


@dataclass(frozen=True)
class _Start:
    """Where a block's rows may begin, as an index of the file's lines."""

    index: int
    delimiter: str
    headings: list[str]


def read_blocks(text: str) -> list[TextBlock]:
    """Whatever lies above the first heading row is a title. Below it, only comments and blank rows are passed over."""
    lines = with_plain_headings(text.split("\n"))
    starts = _known_starts(lines) or _first_numbers(lines)
    parameters: dict[str, str] = {}
    blocks, searched = [], 0
    for start, end in zip(starts, [start.index - 1 for start in starts[1:]] + [len(lines)], strict=False):
        for line in lines[searched : start.index]:
            parameters = parameters_in(line) or parameters
        searched = start.index
        blocks.append(_block(lines, start, end, parameters))
    if not any(block.rows for block in blocks):
        first = next((line for line in lines if line.strip()), "")
        raise InputError(
            f"has no rows of numbers below a heading row such as freq_ghz,r_db,r_deg; it starts with {first[:60]!r}"
        )
    return [block for block in blocks if block.rows]


def _known_starts(lines: list[str]) -> list[_Start]:
    """Heading rows that name a frequency and an S parameter, or that CST or an analyser marks as headings."""
    starts: list[_Start] = []
    plain_seen = False
    for n, line in enumerate(lines):
        if not re.match(r"""[\s"'#!%,;|]*[^\W\d]|[\s"]*\$""", line) or (plain_seen and _is_comment(line)):
            continue
        marked = line.startswith('#"') or _is_underlined(lines, n) or (n > 0 and lines[n - 1].startswith("BEGIN "))
        choices = [_Start(n + 1, delimiter, _headings(line, delimiter)) for delimiter in _DELIMITERS]
        choices = [c for c in choices if len(c.headings) > 1 and not any(map(_NUMBER.fullmatch, c.headings))]
        with_frequency = [choice for choice in choices if any(map(_names_frequency, choice.headings))]
        found = [choice for choice in with_frequency if any(map(_names_trace, choice.headings))]
        if marked:
            found += with_frequency + choices
        elif starts and not _is_comment(line):
            found += with_frequency
        if found:
            starts.append(found[0])
            plain_seen = plain_seen or not _is_comment(line)
    return starts


def _first_numbers(lines: list[str]) -> list[_Start]:
    """For other files: the first row of numbers, with the line above as its headings if that fits."""
    for n, line in enumerate(lines):
        if _is_comment(line):
            continue
        for delimiter in ("\t", ";", "|", " ", ","):
            fields = _trimmed(_split(line, delimiter))
            numbers = [field for field in fields if _NUMBER.fullmatch(field) and not field.endswith(",")]
            if len(numbers) > max(1, len(fields) / 2):
                return [_with_headings(lines, n, delimiter, len(fields))]
    return []


def _with_headings(lines: list[str], first_row: int, delimiter: str, count: int) -> _Start:
    above = [n for n in range(first_row) if lines[n].strip(" \t,;") and not _RULE.fullmatch(lines[n])]
    # A heading row that the user mapped may have a row of units below it.
    for n in above[-2:]:
        for separator in (delimiter, _ALIGNED):
            headings = _trimmed(_headings(lines[n], separator))
            if len(headings) == count and (n == above[-1] or any(map(is_frequency, headings))):
                if any(map(_NUMBER.fullmatch, headings)):
                    return _Start(n, delimiter, [""] * count)  # a first row with a fault, to be refused
                return _Start(n + 1, delimiter, headings)
    return _Start(first_row, delimiter, [""] * count)


def _block(lines: list[str], start: _Start, end: int, parameters: dict[str, str]) -> TextBlock:
    count = len(start.headings)
    needed = len(_trimmed(start.headings)) or count
    body = ["" if _is_passed_over(line) else line for line in lines[start.index : end]]
    if start.delimiter.isspace() and start.delimiter != "\t":
        body = [line.replace("\t", " ") for line in body]
    reader = csv.reader((line.strip(" ") + "\n" for line in body), delimiter=start.delimiter[0], skipinitialspace=True)
    units = [""] * count
    rows: dict[int, list[str]] = {}
    try:
        for fields in reader:
            line, text = start.index + reader.line_num, "".join(fields)
            padded = [field.strip() for field in fields] + [""] * (count - len(fields))
            if not text.strip():
                continue
            if reader.line_num == 1 and not re.search(r"[\d#]", text):
                units = [unit.strip("[]()") for unit in padded[:count]]
            elif len(fields) < needed or any(padded[count:]):
                raise InputError(f"line {line}: got {len(fields)} fields, wanted {needed}, as in the heading row")
            else:
                rows[line] = padded[:count]
    except csv.Error as problem:
        raise InputError(f"line {start.index + reader.line_num}: is a quotation mark left open? ({problem})") from None
    return TextBlock(start.index, start.headings, units, rows, parameters)


def _headings(line: str, delimiter: str) -> list[str]:
    """A delimiter inside brackets, as in ``dB(S(1,1))``, or a space before a unit, does not end a heading."""
    headings: list[str] = []
    for field in _split(re.sub(r"^\s*[#!%]+ *(?=[^,;\t])", "", line), delimiter):
        unclosed = bool(headings) and headings[-1].count("(") > headings[-1].count(")")
        if (unclosed and delimiter in ", ") or (headings and delimiter == " " and field.startswith(("(", "["))):
            headings[-1] += delimiter + field
        else:
            headings.append(field)
    return [heading.replace('"', "").strip().lstrip("#").translate(FULL_WIDTH) for heading in headings]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _ALIGNED:
        return [field.strip('"') for field in re.split(r"\s{2,}|\t", line.strip())]
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _trimmed(fields: list[str]) -> list[str]:
    """Without the empty fields at the end."""
    return fields[: max((n + 1 for n, field in enumerate(fields) if field.strip()), default=0)]


def _names_frequency(heading: str) -> bool:
    return is_frequency(heading) or any(map(is_frequency, split_variation(heading)[1]))


def _names_trace(heading: str) -> bool:
    trace = trace_of(split_variation(heading)[0])
    return trace is not None and trace.entry is not None


def _is_underlined(lines: list[str], n: int) -> bool:
    """CST's older exports have a rule of dashes between the headings and the numbers."""
    if n + 2 >= len(lines) or not _RULE.fullmatch(lines[n + 1]):
        return False
    return bool(re.match(r"\s*-?\d", lines[n + 2])) and not _is_comment(lines[n])


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(("#", "!", "%")) and not _SPREADSHEET_ERROR.match(line)


def _is_passed_over(line: str) -> bool:
    return _is_comment(line) or bool(_RULE.fullmatch(line) or _MARKER.fullmatch(line))
