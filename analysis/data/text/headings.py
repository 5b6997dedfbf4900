"""Parsing the heading of one column: the S parameter that it names, the part of that, and any variation."""

import re
from dataclasses import dataclass
from itertools import product

from analysis.data.text.variables import name_and_unit, role_of
from unitcells.files.text import FULL_WIDTH

SParameter = tuple[str, str]
"""An S parameter, as the names of its outgoing port and its incoming port. S21 is ``("2", "1")``."""

_CST_PORT = r"(?:Zm(?:in|ax)|\d+)(?:\(\d+\))?"
"""A boundary or a number, perhaps with a mode: ``Zmax(1)``, ``2`` or ``2(1)``."""
_S_PARAMETER_NOTATIONS = (
    # HFSS, modal or terminal: S(FloquetPort1:1,FloquetPort2:1) or St(a_T1,b_T1)
    re.compile(r"(?<![a-z])St?\s*\(\s*([^(),]+?)\s*,\s*([^(),]+?)\s*\)", re.IGNORECASE),
    # CST: S1,1 or SZmax(1),Zmin(1)
    re.compile(rf"S\s*({_CST_PORT})\s*,\s*({_CST_PORT})", re.IGNORECASE),
    # Indexed: S[2][1] or S[2,1]
    re.compile(r"S\[(\d+)(?:\]\[|,\s*)(\d+)\]", re.IGNORECASE),
    # Plain: S21, S_21, S2_1 or S_{21}
    re.compile(r"S[_ ]?\{?([1-9])_?([1-9])(?!\d)", re.IGNORECASE),
)
"""In each, the first group is the outgoing port and the second is the incoming one."""
_S_PARAMETER_WORDS = {
    "r": ("1", "1"),
    "reflection": ("1", "1"),
    "t": ("2", "1"),
    "transmission": ("2", "1"),
    "rb": ("2", "2"),
}

_SYNONYMS = {
    "re": ("re", "real"),
    "im": ("im", "imag", "imaginary"),
    "mag": ("mag", "magn", "magnitude", "abs", "amp", "ampl", "amplitude", "lin", "linear", "linmag", "mlin"),
    "db": ("db", "db20", "log", "logmag", "logm", "mlog"),
    "phase": (
        *("phase", "phases", "phas", "phse", "phs", "pha", "ph", "phz"),
        *("ang", "angl", "angle", "arg", "argument", "cang"),
    ),
    "deg": ("deg", "degs", "degree", "degrees", "°"),
    "rad": ("rad", "rads", "radian", "radians"),
}
"""The words that headings use for each part of an S parameter."""
_QUANTITY_OF_UNIT = {"deg": "phase", "rad": "phase", "db": "mag"}
"""The parts that are units, each with the part that it is a unit of."""

_HEADING_WORD = re.compile(
    r"""
      [^\W_]+     # letters and digits
    | [°*^+%]     # the degree sign, and signs of arithmetic, which must not be overlooked
    | ^-(?=\w)    # a leading minus sign, as in -dB(S21), which is a loss
    """,
    re.VERBOSE,
)
_NEUTRAL_WORD = re.compile(
    r"part|in|of|u|coefficient|coeff|unwrapped|meas|measured|sim|simulated|te|tm|(trc?|trace|ch)\d+"
)
"""A word that does not change which part a column holds, such as ``measured``, ``Trc1`` or the ``U`` for no unit."""

_HFSS_VARIATION = re.compile(
    r"""
    (?P<trace> .*? [\])] )                     # the heading proper, which ends in a bracket
    \s+ - \s+
    (?P<variation> [^=]* : [^=]* | .* = .* )   # Setup1 : Sweep, or w='2mm' Theta='30deg'
    """,
    re.VERBOSE,
)
_HFSS_ASSIGNMENT = re.compile(r"([$\w]+)\s*=\s*(?:'([^']*)'|(\S+))")
"""``w='2mm'`` or ``w=2mm``. The groups are the name, a quoted value and an unquoted value."""
_CST_VARIATION = re.compile(r"\s*\((?P<variation>[^()]*=[^()]*)\)")
"""The bracket in ``S1,1 (w=2, h=1) [Magnitude]``."""
_CST_ASSIGNMENT = re.compile(r"([^=,;]+)=\s*([^,;\s]+)")
_CST_RUN = re.compile(r"(?<=[\d)]) \((?P<run>\d+)\)")
"""The number of the solver's run in ``S1,1 (7) [Magnitude]``."""


def _part_of_each_word() -> dict[str, str]:
    parts = {}
    for part, words in _SYNONYMS.items():
        parts.update(dict.fromkeys(words, part))
    # A quantity and its unit may be run together in either order, as in ``s11phsdeg`` and ``dBmag``.
    for unit, quantity in _QUANTITY_OF_UNIT.items():
        for quantity_word, unit_word in product(_SYNONYMS[quantity], _SYNONYMS[unit]):
            parts[quantity_word + unit_word] = unit
            parts[unit_word + quantity_word] = unit
    return parts


_PART_OF_WORD = _part_of_each_word()


@dataclass(frozen=True)
class TraceHeading:
    """What a trace's heading says. Whatever it does not say is None. A phase with no unit has the ``part`` "phase"."""

    s_parameter: SParameter | None
    part: str | None
    polarization: str | None = None


def split_variation(heading: str) -> tuple[str, dict[str, str]]:
    """Split a heading into the heading proper and the values of any variables that HFSS or CST put in it."""
    heading = heading.strip().translate(FULL_WIDTH)
    if hfss := _HFSS_VARIATION.fullmatch(heading):
        assignments = _HFSS_ASSIGNMENT.findall(hfss["variation"])
        return hfss["trace"], {name: quoted or unquoted for name, quoted, unquoted in assignments}
    if cst := _CST_VARIATION.search(heading):
        assignments = _CST_ASSIGNMENT.findall(cst["variation"])
        return heading.replace(cst[0], ""), {name.strip(): value for name, value in assignments}
    if run := _CST_RUN.search(heading):
        return heading.replace(run[0], ""), {"run": run["run"]}
    return heading, {}


def is_frequency(heading: str) -> bool:
    text, _ = split_variation(heading)
    name, unit = name_and_unit(text)
    return role_of(name, unit) == "frequency"


def parse_trace_heading(heading: str) -> TraceHeading | None:
    """Parse the heading of a trace. Returns None unless every word of it is understood.

    So a delay, a power or a sum of traces is never taken for an S parameter.
    """
    s_parameter, words = _split_s_parameter(heading)
    if not all(word in _PART_OF_WORD or _NEUTRAL_WORD.fullmatch(word) for word in words):
        return None
    polarization = next((word.upper() for word in words if word in ("te", "tm")), None)

    named_parts = {_PART_OF_WORD[word] for word in words if word in _PART_OF_WORD}
    is_real_or_imaginary = "re" in named_parts or "im" in named_parts
    if is_real_or_imaginary and ("lin" in words or "linear" in words):
        named_parts.remove("mag")  # here "linear" is the scale, and does not mean a magnitude
    if not named_parts and heading.count("|") == 2:
        named_parts = {"mag"}  # as in |S21|

    if not named_parts:
        return TraceHeading(s_parameter, None, polarization) if s_parameter else None
    part = _single_part(named_parts)
    return TraceHeading(s_parameter, part, polarization) if part else None


def _split_s_parameter(heading: str) -> tuple[SParameter | None, list[str]]:
    """The S parameter that a heading names, and its other words in lower case."""
    for notation in _S_PARAMETER_NOTATIONS:
        if match := notation.search(heading):
            rest = f"{heading[: match.start()]} {heading[match.end() :]}"
            return (match[1], match[2]), _HEADING_WORD.findall(rest.lower())
    words = _HEADING_WORD.findall(heading.lower())
    for word in words:
        if word in _S_PARAMETER_WORDS:
            words.remove(word)
            return _S_PARAMETER_WORDS[word], words
    return None, words


def _single_part(named_parts: set[str]) -> str | None:
    """The one part that a heading names, by itself or as a quantity with its unit. None if it names different parts."""
    if len(named_parts) == 1:
        return next(iter(named_parts))
    for unit, quantity in _QUANTITY_OF_UNIT.items():
        if named_parts == {unit, quantity}:
            return unit
    return None
