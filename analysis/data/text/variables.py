"""The variables of a sweep: their names and units, and which is the frequency, angle, width or polarization."""

import re
from collections.abc import Iterable, Mapping

from analysis.data.samples import listing
from analysis.data.text.values import TABLE_LENGTHS, is_selected, read_number
from unitcells.errors import InputError, suggest
from unitcells.files.text import FULL_WIDTH
from unitcells.files.unit_names import ANGLES, FREQUENCIES

VARIABLE_UNITS = FREQUENCIES | ANGLES | TABLE_LENGTHS

VARIABLE_KEYS = {
    **{f"freq_{unit}": ("frequency", unit) for unit in FREQUENCIES},
    "theta_deg": ("angle", "deg"),
    "width_mm": ("width", "mm"),
    "pol": ("pol", ""),
}
"""The keys of `columns` that name a variable, each with its role and the unit of a bare number."""

_UNITS_OF_ROLE = {"frequency": FREQUENCIES, "angle": ANGLES, "width": TABLE_LENGTHS}
_NAMES_OF_ROLE = {
    "frequency": re.compile(r"f|freq\d*|frequency|frequencies|frequenz|stimulus"),
    "angle": re.compile(
        r"""
          ((scan|inc|incident|incidence|in) [ ]?)? theta ([ ]? (scan|inc|in|i))?    # theta, scan theta, theta i
        | aoi
        | (scan|incident|incidence) [ ]? angle
        | angle [ ] of [ ] incidence
        """,
        re.VERBOSE,
    ),
    "width": re.compile(r"width"),
    "pol": re.compile(r"pol|polari[sz]ation"),
}
"""The names that give a variable each role, in lower case and with single spaces between their words."""

_UNIT_IN_BRACKETS = re.compile(r"(?P<name>.+?)[\s_,]*[\[(](?P<unit>[^\[\]()]*)[\])]")
"""``w [mm]`` or ``Frequency (in GHz)``."""
_UNIT_AS_LAST_WORD = re.compile(r"(?P<name>.+?)(?: in |[\s_/.,-]+)(?P<unit>[^\W\d_]+|°)_?")
"""``Frequency / GHz``, ``Frequency in GHz`` or ``theta_deg``."""
_UNIT_RUN_ON = re.compile(r"(?P<name>f|freq|frequency|theta|width)(?P<unit>[kmgt]?hz|deg|mm)", re.IGNORECASE)
"""``FreqGHz`` or ``thetadeg``."""
_UNITS_AS_LAST_WORD = VARIABLE_UNITS.keys() - {"m", "in"}
"""``w_m`` and ``theta_in`` are more likely to be names than to have units."""
_CST_PARAMETERS = re.compile(r"Parameters\s*=\s*\{(?P<assignments>.*)\}", re.IGNORECASE)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading into a name and a unit. The unit is "" if it has none."""
    heading = heading.strip()
    if match := _UNIT_IN_BRACKETS.fullmatch(heading):
        unit = match["unit"].strip().removeprefix("in ").rstrip(".")
        return match["name"], unit
    match = _UNIT_AS_LAST_WORD.fullmatch(heading)
    if match and match["unit"].lower() in _UNITS_AS_LAST_WORD:
        return match["name"], match["unit"]
    if match := _UNIT_RUN_ON.fullmatch(heading):
        return match["name"], match["unit"]
    return heading, ""


def role_of(name: str, unit: str) -> str | None:
    """The role of a variable with this name and unit: "frequency", "angle", "width", "pol" or None."""
    words = " ".join(re.findall(r"[a-z0-9]+", name.lower()))
    role = next((role for role, names in _NAMES_OF_ROLE.items() if names.fullmatch(words)), None)
    if role is None or role == "pol":
        return role
    if not unit:
        # Models have many widths, in many units, so only one with a unit is taken for the width of a look-up table.
        return None if role == "width" else role
    return role if unit.lower() in _UNITS_OF_ROLE[role] else None


def cst_parameters(line: str) -> dict[str, str]:
    """The variables in CST's ``Parameters = {w=2; theta=30}``. There are none in any other line."""
    match = _CST_PARAMETERS.search(line)
    if not match:
        return {}
    parameters = {}
    for assignment in match["assignments"].split(";"):
        name, equals_sign, value = assignment.partition("=")
        if equals_sign:
            parameters[name.strip()] = value.strip()
    return parameters


def read_variable(role: str, text: str, unit: str) -> float | str:
    """The value of a variable with this role: a number in GHz, degrees or mm, or else "TE" or "TM"."""
    if role == "pol":
        polarization = text.strip().upper().translate(FULL_WIDTH)
        if polarization not in ("TE", "TM"):
            raise InputError(f"got {text!r}, wanted TE or TM")
        return polarization
    value = read_number(text, _UNITS_OF_ROLE[role], unit)
    if value is None:
        raise InputError(f"got {text!r}, wanted a finite number")
    return value


def same_name(first: str, second: str) -> bool:
    """Whether two names are the same, apart from letter case, spaces and the ``$`` of HFSS's project variables."""
    return _plain_name(first) == _plain_name(second)


def _plain_name(name: str) -> str:
    return re.sub(r"[\s$]", "", name).lower()


def check_selection(select: Mapping[str, str], values_in_file: Mapping[str, Iterable[str]]) -> None:
    """Refuse a `select` that names a variable, or a value of one, which the file does not have."""
    for name, wanted in select.items():
        values: list[str] = []
        for variable, own_values in values_in_file.items():
            if same_name(variable, name):
                values.extend(own_values)
        if not values:
            hint = suggest(name, values_in_file) if values_in_file else "the file has none"
            raise InputError(f"select: got {name!r}, which is not a variable of this file; {hint}")
        if not any(is_selected(value, wanted) for value in values):
            raise InputError(f"select: {name}: got {wanted}, wanted one of {listing(values)}")
