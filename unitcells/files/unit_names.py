"""The names of units, in lower case, and the size of each in the default unit of its kind.

The default units are mm, GHz, degrees, ohms, nH and pF. Micro has two Unicode signs, which look alike.
"""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from unitcells.errors import warn_once
from unitcells.files import dimensions
from unitcells.files.dimensions import Dimension

_SIGNIFICANT_DIGITS = 14
"""A converted number keeps this many digits. The last two of a float's sixteen hold the conversion's rounding error."""
_MEGA_PER_MILLI = 1e9
_CASE_MISTAKES = {"mHz": "MHz", "mS/m": "MS/m", "Mm": "mm", "MH": "mH"}
"""SI symbols that are far too small or too large for a board, and the symbols that they are taken to mean."""

LENGTHS = {
    "mm": 1.0,
    "um": 1e-3,
    "µm": 1e-3,
    "μm": 1e-3,
    "nm": 1e-6,
    "cm": 10.0,
    "m": 1e3,
    "mil": 0.0254,
    "mils": 0.0254,
    "thou": 0.0254,
    "in": 25.4,
    "inch": 25.4,
    "inches": 25.4,
    '"': 25.4,
    "″": 25.4,
}
FREQUENCIES = {"ghz": 1.0, "hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "thz": 1e3}
ANGLES = {"°": 1.0, "deg": 1.0, "degree": 1.0, "degrees": 1.0, "rad": 180 / math.pi}
INDUCTANCES = {"nh": 1.0, "ph": 1e-3, "uh": 1e3, "µh": 1e3, "μh": 1e3, "mh": 1e6, "h": 1e9}
CAPACITANCES = {"pf": 1.0, "ff": 1e-3, "nf": 1e3, "uf": 1e6, "µf": 1e6, "μf": 1e6, "f": 1e12}

_OHM_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "k": 1e3, "kilo": 1e3, "meg": 1e6, "mega": 1e6, "g": 1e9}
RESISTANCES = {prefix + ohm: size for prefix, size in _OHM_PREFIXES.items() for ohm in ("ohm", "ohms", "ω")}
RESISTANCES["meg"] = 1e6  # as in SPICE
SHEET_RESISTANCES = RESISTANCES | {f"{name}/sq": size for name, size in RESISTANCES.items()}

BOARD_UNITS: dict[Dimension, dict[str, float]] = {
    dimensions.LENGTH: LENGTHS,
    dimensions.ANGLE: ANGLES,
    dimensions.RESISTANCE: SHEET_RESISTANCES,
    dimensions.INDUCTANCE: INDUCTANCES,
    dimensions.CAPACITANCE: CAPACITANCES,
}
"""The units of a board's numbers, by dimension. Only these may appear in an expression."""


class BoardUnit(NamedTuple):
    """One of ``BOARD_UNITS``, with its ``size`` in the default unit of its dimension."""

    size: float
    dimension: Dimension


def board_unit(word: str) -> BoardUnit | None:
    """The unit that ``word`` names, if it is one that may appear in an expression."""
    for dimension, units in BOARD_UNITS.items():
        size = unit_size(word, units)
        if size is not None:
            return BoardUnit(size, dimension)
    return None


def unit_size(word: str, units: Mapping[str, float]) -> float | None:
    """The size of the unit ``word``, or None if it is not among ``units``.

    Case is ignored, except where it tells milliohms from megohms.
    """
    size = units.get(word.lower())
    if size is None:
        return None
    if word in _CASE_MISTAKES:
        warn_once(f"the unit {word} is read as {_CASE_MISTAKES[word]}; write that, since m is milli and M is mega")
    if word.startswith("MOHM"):
        return None  # Capitals throughout do not say which is meant, and SPICE reads them as milli.
    is_megohms = word.startswith("M") and word.lower().startswith(("mohm", "mω"))
    return size * _MEGA_PER_MILLI if is_megohms else size


def without_rounding_error(converted: float) -> float:
    """Round a number after a change of unit, so that ``30 mil`` and ``0.762`` give exactly the same float."""
    return float(f"{converted:.{_SIGNIFICANT_DIGITS}g}")


def spelling_hint(text: str) -> str:
    """The end of a message about a quantity that was refused, if it has one of the usual mistakes."""
    has_decimal_comma = re.search(r"\d,\d", text)
    if has_decimal_comma:
        return "; write decimals with a point"
    if "MOHM" in text:
        return "; write Mohm for megohms, or mohm for milliohms"
    return ""
