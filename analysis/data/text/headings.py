"""What the heading of one column says."""

import itertools
import re
from dataclasses import dataclass

from analysis.data.text.variables import name_and_unit, role_of
from unitcells.files.units import FULL_WIDTH

Entry = tuple[str, str]
"""An S parameter: the names of its outgoing and its incoming port."""

_ENTRIES = [
    r"(?<![a-z])St?\s*\(\s*([^(),]+?)\s*,\s*([^(),]+?)\s*\)",  # HFSS: S(FloquetPort1:1,FloquetPort2:1)
    r"S\s*((?:Zm(?:in|ax)|\d+)(?:\(\d+\))?)\s*,\s*((?:Zm(?:in|ax)|\d+)(?:\(\d+\))?)",  # CST: S1,1 and SZmax(1),Zmin(1)
    r"S\[(\d+)(?:\]\[|,\s*)(\d+)\]",
    r"S[_ ]?\{?([1-9])_?([1-9])(?!\d)",
]
_NAMED = {"r": ("1", "1"), "reflection": ("1", "1"), "t": ("2", "1"), "transmission": ("2", "1"), "rb": ("2", "2")}
_WORDS = {
    "re": "re real",
    "im": "im imag imaginary",
    "mag": "mag magn magnitude abs amp ampl amplitude lin linear linmag mlin",
    "db": "db db20 log logmag logm mlog",
    "phase": "phase phases phas phse phs pha ph phz ang angl angle arg argument cang",
    "deg": "deg degs degree degrees °",
    "rad": "rad rads radian radians",
}
_PART_OF = {word: part for part, words in _WORDS.items() for word in words.split()}
# A quantity and its unit may be run together in either order, as in ``s11phsdeg`` and ``dBmag``.
_PART_OF |= {
    glued: unit
    for quantity, unit in (("phase", "deg"), ("phase", "rad"), ("mag", "db"))
    for first, second in itertools.product(_WORDS[quantity].split(), _WORDS[unit].split())
    for glued in (first + second, second + first)
}
_PARTS = [
    ({"re"}, "re"),
    ({"im"}, "im"),
    ({"mag"}, "mag"),
    ({"db", "mag"}, "db"),
    ({"phase"}, "phase"),
    ({"deg", "phase"}, "deg"),
    ({"rad", "phase"}, "rad"),
]
_FILLER = r"part|in|of|u|coefficient|coeff|unwrapped|meas|measured|sim|simulated|te|tm|(trc?|trace|ch)\d+"


@dataclass(frozen=True)
class TraceHeading:
    """A column of an S parameter. ``part`` is None if it is not told, and "phase" for a phase of no stated unit."""

    entry: Entry | None
    part: str | None
    polarization: str | None = None


def split_variation(heading: str) -> tuple[str, dict[str, str]]:
    """A heading without the swept values that HFSS or CST put in it, and those values."""
    heading = heading.strip().translate(FULL_WIDTH)
    if hfss := re.fullmatch(r"(.*?[\])])\s+-\s+([^=]*:[^=]*|.*=.*)", heading):
        pairs = re.findall(r"([$\w]+)\s*=\s*(?:'([^']*)'|(\S+))", hfss[2])
        return hfss[1], {name: quoted or bare for name, quoted, bare in pairs}
    if cst := re.search(r"\s*\(([^()]*=[^()]*)\)", heading):
        values = {name.strip(): value for name, value in re.findall(r"([^=,;]+)=\s*([^,;\s]+)", cst[1])}
        return heading.replace(cst[0], ""), values
    if run := re.search(r"(?<=[\d)]) \((\d+)\)", heading):
        return heading.replace(run[0], ""), {"run": run[1]}
    return heading, {}


def trace_of(heading: str) -> TraceHeading | None:
    """None unless every word is understood: a delay, a power or a sum of traces must not pass for an S parameter."""
    entry, rest = _entry(heading)
    words = re.findall(r"[^\W_]+|[°*^+%]|^-(?=\w)", rest.lower())
    if entry is None and (named := next((word for word in words if word in _NAMED), None)):
        entry = _NAMED[named]
        words.remove(named)
    if not all(word in _PART_OF or re.fullmatch(_FILLER, word) for word in words):
        return None
    said = {_PART_OF[word] for word in words if word in _PART_OF}
    if {"re", "im"} & said and {"lin", "linear"} & set(words):
        said.remove("mag")
    if not said and heading.count("|") == 2:
        said = {"mag"}
    polarization = next((word.upper() for word in words if word in ("te", "tm")), None)
    if not said:
        return TraceHeading(entry, None, polarization) if entry else None
    part = next((part for allowed, part in _PARTS if said <= allowed), None)
    return TraceHeading(entry, part, polarization) if part else None


def is_frequency(heading: str) -> bool:
    return role_of(*name_and_unit(split_variation(heading)[0])) == "frequency"


def _entry(heading: str) -> tuple[Entry | None, str]:
    """The S parameter that a heading names, and the rest of the heading."""
    for pattern in _ENTRIES:
        if found := re.search(pattern, heading, re.IGNORECASE):
            return (found[1], found[2]), f"{heading[: found.start()]} {heading[found.end() :]}"
    return None, heading
