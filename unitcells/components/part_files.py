"""Parsing the one-port or two-port Touchstone file of a part, of version 1 or 2, into S parameters.

The option line, such as ``# GHz S MA R 50``, gives the unit of frequency, the kind of parameter, the format of the
numbers and the reference resistance. Comments start with ``!``, and version 2 adds keywords in square brackets.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from unitcells.errors import InputError, within
from unitcells.files.units import parse

_GHZ_PER_UNIT = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0}
_DEFAULT_RESISTANCE = 50.0
"""In ohms: the format's default for an option line that gives none."""
_NOISE_COLUMNS = 5
"""A row of noise parameters has a frequency, a noise figure, a complex source reflection and a noise resistance."""
_LARGEST_NUMBER = 1e30
"""Larger than any frequency or impedance, and small enough that products of such numbers do not overflow."""
_LARGEST_DECIBELS = 600
"""The same, as a level."""
_REPEAT_TOLERANCE = 0.01
"""Two rows for one frequency, as where the segments of a sweep meet, must agree in S to this."""
_REFERENCE_TOLERANCE = 2e-3
"""Reference impedances that differ by less than this share are the same."""

_PORTS_IN_NAME = re.compile(r"\.[syz](\d+)p(\.txt)?$", re.IGNORECASE)
_KEYWORD = re.compile(r"\[(?P<name>[^\]]*)\](?P<value>.*)")
_NOT_RENORMALISED = re.compile(r"!\s*Data is not renormali[sz]ed", re.IGNORECASE)
_PORT_IMPEDANCES = re.compile(r"!\s*Port Impedance *([-+.\d][-+.\deE \t]*)$", re.IGNORECASE | re.MULTILINE)
"""The comment in which HFSS gives the real and imaginary parts of each port's own impedance."""


@dataclass(frozen=True, eq=False)
class PartNetwork:
    """``s`` [frequency, port, port] at rising ``frequencies`` in GHz, with each port's reference in ``resistances``."""

    frequencies: np.ndarray
    s: np.ndarray
    resistances: np.ndarray


@dataclass
class _Sections:
    """What a file holds, in lower case and without comments. ``lines`` are those of its data, by line number."""

    options: list[str] | None = None
    keywords: dict[str, list[str]] = field(default_factory=dict)
    lines: dict[int, list[str]] = field(default_factory=dict)

    def keyword(self, name: str) -> str:
        return " ".join(self.keywords.get(name, []))

    @property
    def is_version_2(self) -> bool:
        return self.keyword("version").startswith("2")


@dataclass
class _PartOptions:
    """The words of the option line, with the format's defaults."""

    unit: str = "ghz"
    parameter: str = "s"
    number_format: str = "ma"
    resistances: list[float] = field(default_factory=list)


def parse_part_file(text: str, name: str) -> PartNetwork:
    """The network in the ``text`` of a file of this ``name``. Y and Z become S, and noise data are ignored."""
    sections = _sections(text)
    options = _options(sections)
    ports = _port_count(sections, name)
    resistances = _resistances(sections, options, ports, text)
    is_triangular = sections.keyword("matrix format") in ("upper", "lower")
    elements = ports * (ports + 1) // 2 if is_triangular else ports**2
    rows = _rows(sections, 1 + 2 * elements, may_have_noise=ports == 2)
    values = _complex_values(rows[:, 1::2], rows[:, 2::2], options.number_format)
    if is_triangular and ports == 2:
        values = values[:, [0, 1, 1, 2]]
    # The order of S12 and S21 does not matter, since a part is reciprocal.
    matrices = values.reshape(-1, ports, ports)
    if options.parameter != "s":
        matrices = _as_s(matrices, options.parameter, resistances if sections.is_version_2 else np.ones(ports))
    return _without_repeats(PartNetwork(rows[:, 0] * _GHZ_PER_UNIT[options.unit], matrices, resistances))


def _sections(text: str) -> _Sections:
    sections = _Sections()
    last_keyword = ""
    for number, whole_line in enumerate(text.lower().split("\n"), 1):
        line = whole_line.partition("!")[0].strip()
        if keyword := _KEYWORD.match(line):
            last_keyword = " ".join(keyword["name"].split())
            sections.keywords[last_keyword] = keyword["value"].split()
        elif line.startswith("#"):
            if sections.options not in (None, line[1:].split()):
                raise InputError(f"line {number}: got a second option line that differs from the first, wanted one")
            sections.options = line[1:].split()
        elif last_keyword == "reference":
            sections.keywords[last_keyword] += line.split()
        elif line and last_keyword not in ("noise data", "begin information", "end"):
            sections.lines[number] = line.split()
    if "mixed-mode order" in sections.keywords:
        raise InputError("got mixed-mode data, wanted a port for each terminal")
    return sections


def _options(sections: _Sections) -> _PartOptions:
    """The words of the option line may come in any order."""
    if sections.options is None:
        raise InputError("got no option line, wanted a Touchstone file with one such as '# GHz S MA R 50'")
    options = _PartOptions()
    for word in sections.options:
        resistance = parse(word.removeprefix("r"), {})  # some files write R50 with no space
        if word in _GHZ_PER_UNIT:
            options.unit = word
        elif word in ("s", "y", "z"):
            options.parameter = word
        elif word in ("ma", "db", "ri"):
            options.number_format = word
        elif resistance is not None:
            options.resistances.append(resistance)
        elif word not in ("r", "ohm", "ohms"):
            raise InputError(f"got {word!r} in the option line, wanted S, Y or Z data as in '# GHz S MA R 50'")
    return options


def _port_count(sections: _Sections, name: str) -> int:
    in_name = _PORTS_IN_NAME.search(name)
    stated = sections.keyword("number of ports") or (in_name[1] if in_name else "")
    if not stated:
        raise InputError("got no number of ports, wanted a name that ends in .s1p or .s2p, or [Number of Ports]")
    if stated not in ("1", "2"):
        raise InputError(f"got {stated} ports, wanted 1 or 2, since a part has two terminals")
    return int(stated)


def _resistances(sections: _Sections, options: _PartOptions, ports: int, text: str) -> np.ndarray:
    """The reference of each port. Those of version 2's keyword take precedence over the option line."""
    with within("[Reference]"):
        listed = [_number(word) for word in sections.keywords.get("reference", [])]
    stated = listed or options.resistances or [_DEFAULT_RESISTANCE]
    if len(stated) not in (1, ports) or min(stated) <= 0:
        raise InputError(f"got reference impedances of {stated} ohms, wanted one above 0, or one for each port")
    resistances = np.resize(stated, ports)
    if _NOT_RENORMALISED.search(text) or not _agrees_with_comments(resistances, text):
        raise InputError("got data in the ports' own impedances, wanted data that are renormalised, as to 50 ohms")
    return resistances


def _agrees_with_comments(resistances: np.ndarray, text: str) -> bool:
    expected = [part for resistance in resistances for part in (resistance, 0)]
    for comment in set(_PORT_IMPEDANCES.findall(text)):
        with within("! Port Impedance"):
            parts = [_number(word) for word in comment.split()]
        tolerance = _REFERENCE_TOLERANCE * resistances.min()
        if len(parts) == len(expected) and not np.allclose(parts, expected, rtol=0, atol=tolerance):
            return False
    return True


def _rows(sections: _Sections, length: int, may_have_noise: bool) -> np.ndarray:
    """The ``length`` numbers of each frequency. A row may go on over further lines, each with whole pairs."""
    rows: list[list[float]] = []
    is_in_noise = False
    for number, words in sections.lines.items():
        with within(f"line {number}"):
            values = [_number(word) for word in words]
            if rows and len(rows[-1]) < length:
                if len(values) % 2 or len(rows[-1]) + len(values) > length:
                    raise InputError(f"got a row of {len(rows[-1])} numbers before this line, wanted {length}")
                rows[-1] += values
                continue
            # In version 1, the noise parameters begin where the frequency stops rising.
            previous = rows[-1][0] if rows else -math.inf
            if may_have_noise and len(values) == _NOISE_COLUMNS and (is_in_noise or values[0] <= previous):
                is_in_noise = True
            elif len(values) > length:
                raise InputError(f"got {len(values)} numbers, wanted {length} for this number of ports")
            elif is_in_noise or values[0] < max(previous, 0):
                raise InputError(f"got the frequency {words[0]}, wanted one sweep of frequencies that rise from 0")
            else:
                rows.append(values)
    if not rows or len(rows[-1]) < length:
        raise InputError(f"got no whole last row, wanted {length} numbers for each frequency; is it cut short?")
    stated = sections.keyword("number of frequencies")
    if stated and parse(stated, {}) != len(rows):
        raise InputError(f"got {len(rows)} frequencies, wanted the {stated} that it states; is it cut short?")
    return np.array(rows)


def _number(word: str) -> float:
    if word == "-inf":  # a level in decibels may be
        return -_LARGEST_NUMBER
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not abs(number) <= _LARGEST_NUMBER:
        raise InputError(f"got {word!r}, wanted finite numbers with spaces between them, and a point for decimals")
    return number


def _complex_values(first: np.ndarray, second: np.ndarray, number_format: str) -> np.ndarray:
    if number_format == "ri":
        return first + 1j * second
    if number_format == "ma" and (first < 0).any():
        raise InputError(
            f"got a magnitude of {first.min():g}, wanted none below 0; should the option line say DB or RI?"
        )
    magnitudes = first if number_format == "ma" else 10 ** (first.clip(-_LARGEST_DECIBELS, _LARGEST_DECIBELS) / 20)
    return magnitudes * np.exp(1j * np.radians(second))


def _as_s(matrices: np.ndarray, parameter: str, resistances: np.ndarray) -> np.ndarray:
    """From Z or Y, which is normalised by ``resistances`` first. Version 1 holds them normalised already."""
    scale = np.sqrt(np.outer(resistances, resistances))
    normalised = matrices / scale if parameter == "z" else matrices * scale
    identity = np.eye(len(resistances))
    try:
        s = np.linalg.solve(normalised + identity, normalised - identity)
    except np.linalg.LinAlgError:
        raise InputError(f"got {parameter.upper()} data with infinite gain, wanted a passive part") from None
    return s if parameter == "z" else -s


def _without_repeats(network: PartNetwork) -> PartNetwork:
    """Without a second row for any frequency, and without a row for 0 Hz, which is often made up."""
    is_repeat = np.diff(network.frequencies, prepend=-1) == 0
    for index in np.flatnonzero(is_repeat):
        if np.abs(network.s[index] - network.s[index - 1]).max() > _REPEAT_TOLERANCE:
            raise InputError(f"got different values for {network.frequencies[index]:g} GHz, wanted one row")
    kept = ~is_repeat & (network.frequencies > 0)
    if not kept.any():
        raise InputError("got only a row for 0 Hz, wanted a sweep of frequencies")
    return PartNetwork(network.frequencies[kept], network.s[kept], network.resistances)
