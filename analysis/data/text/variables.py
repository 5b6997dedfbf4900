"""The variables of a sweep: their names, their values, and which of them is the frequency, angle or width."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from analysis.data.samples import listing
from unitcells.errors import InputError, suggest
from unitcells.files.units import ANGLES, FREQUENCIES, FULL_WIDTH, LENGTHS, parse

SIZES = LENGTHS | {"meter": 1e3}
UNITS = FREQUENCIES | ANGLES | SIZES

ROLES = {f"freq_{unit}": ("frequency", unit) for unit in FREQUENCIES} | {
    "theta_deg": ("angle", "deg"),
    "width_mm": ("width", "mm"),
    "pol": ("pol", ""),
}
"""The names that `columns` may give a variable: its role, and the unit of a bare number."""

_NAMES = {
    "frequency": r"f|freq\d*|frequency|frequencies|frequenz|stimulus",
    "angle": r"((scan|inc|incident|incidence|in) ?)?theta( ?(scan|inc|in|i))?|aoi"
    r"|(scan|incident|incidence) ?angle|angle of incidence",
    "width": r"width",
    "pol": r"pol|polari[sz]ation",
}
_ROLE_UNITS = {"frequency": FREQUENCIES, "angle": ANGLES, "width": SIZES, "pol": {}}


def name_and_unit(heading: str) -> tuple[str, str]:
    """``w [mm]``, ``Frequency / GHz`` and ``theta_deg`` each have both."""
    heading = heading.strip()
    if bracketed := re.fullmatch(r"(.+?)[\s_,]*[\[(]([^\[\]()]*)[\])]", heading):
        return bracketed[1], bracketed[2].strip().removeprefix("in ").rstrip(".")
    trailing = re.fullmatch(r"(.+?)(?: in |[\s_/.,-]+)([^\W\d_]+|°)_?", heading)
    if trailing and trailing[2].lower() in UNITS.keys() - {"m", "in"}:
        return trailing[1], trailing[2]
    if glued := re.fullmatch(r"(f|freq|frequency|theta|width)([kmgt]?hz|deg|mm)", heading, re.IGNORECASE):
        return glued[1], glued[2]
    return heading, ""


def role_of(name: str, unit: str) -> str | None:
    """What a variable of this name is. A width must have a unit, as models have many widths and units."""
    words = " ".join(re.findall(r"[a-z0-9]+", name.lower()))
    for role, pattern in _NAMES.items():
        if re.fullmatch(pattern, words):
            if not unit:
                return None if role == "width" else role
            return role if role == "pol" or unit.lower() in _ROLE_UNITS[role] else None
    return None


def parameters_in(text: str) -> dict[str, str]:
    """The variables of CST's ``Parameters = {w=2; theta=30}``."""
    found = re.search(r"Parameters\s*=\s*\{(.*)\}", text, re.IGNORECASE)
    pairs = [item.partition("=") for item in found[1].split(";")] if found else []
    return {name.strip(): value.strip() for name, equals, value in pairs if equals}


def number(text: str, units: dict[str, float], unit: str = "") -> float | None:
    """A cell's value in the first of ``units``. ``unit`` is that of a bare number. A comma is a decimal mark."""
    text = text.strip().translate(FULL_WIDTH)
    scale = units.get(unit.lower(), 1.0)
    if unit.lower() in ("hz", "khz", "mhz") and re.fullmatch(r"\d{1,3},\d{3}", text):
        return None  # only such values reach the thousands, so only here may a comma group digits
    text = text.replace(",", ".")
    bare = parse(text, {})
    if bare is None:
        return parse(text, units)
    return bare if scale == 1 else float(f"{bare * scale:.14g}")


def unit_of(text: str) -> str:
    """The unit that follows a number, if any does."""
    found = re.fullmatch(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?\s*([^\W\d_]+|°)", text.strip())
    return found[1] if found else ""


@lru_cache(maxsize=4096)
def label(text: str, unit: str = "") -> str:
    """One spelling of a value, with its unit: ``2.0`` in mm and ``2 mm`` are both ``2mm``."""
    own_unit = unit_of(text)
    value = number(text.strip().removesuffix(own_unit), {})
    return text.strip() if value is None else f"{value + 0:.12g}{own_unit or unit}"


def value_as(role: str, text: str, unit: str) -> float | str:
    """In GHz, degrees or mm; or TE or TM."""
    if role == "pol":
        wave = text.strip().upper().translate(FULL_WIDTH)
        if wave not in ("TE", "TM"):
            raise InputError(f"got {text!r}, wanted TE or TM")
        return wave
    value = number(text, _ROLE_UNITS[role], unit)
    if value is None:
        raise InputError(f"got {text!r}, wanted a finite number")
    return value


def same_name(first: str, second: str) -> bool:
    """Letter case, spaces and the ``$`` of HFSS's project variables do not count."""
    return re.sub(r"[\s$]", "", first).lower() == re.sub(r"[\s$]", "", second).lower()


@lru_cache(maxsize=4096)
def matches(value: str, wanted: str) -> bool:
    """A bare number is compared with the file's own figure, and one with a unit in that unit."""
    if unit_of(value) and not unit_of(wanted):
        value = value.removesuffix(unit_of(value))
    for units in (FREQUENCIES, ANGLES, SIZES):
        have, want = number(value, units), number(wanted, units)
        if have is not None and want is not None:
            return math.isclose(have, want, rel_tol=1e-6)
    return label(value).lower() == label(wanted).lower()


def check_selection(select: Mapping[str, str], values: Mapping[str, Iterable[str]]) -> None:
    """Each selected variable must be among a file's ``values``, and take the selected value there."""
    for name, wanted in select.items():
        found = [value for known in values if same_name(known, name) for value in values[known]]
        if not found:
            hint = suggest(name, values) if values else "the file has none"
            raise InputError(f"select: got {name!r}, which is not a variable of this file; {hint}")
        if not any(matches(value, wanted) for value in found):
            raise InputError(f"select: {name}: got {wanted}, wanted one of {listing(found)}")
