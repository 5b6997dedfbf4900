"""The names of units, and the size of each in the default unit of its kind."""

import math
import re
from collections.abc import Mapping

from unitcells.errors import warn_once
from unitcells.files import dimensions
from unitcells.files.dimensions import Dimension

LENGTHS = {"mm": 1.0, "um": 1e-3, "µm": 1e-3, "μm": 1e-3, "nm": 1e-6, "cm": 10.0, "m": 1e3, "mil": 0.0254}
LENGTHS |= {"mils": 0.0254, "thou": 0.0254, "in": 25.4, "inch": 25.4, "inches": 25.4, '"': 25.4, "″": 25.4}
FREQUENCIES = {"ghz": 1.0, "hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "thz": 1e3}
ANGLES = {"°": 1.0, "deg": 1.0, "degree": 1.0, "degrees": 1.0, "rad": 180 / math.pi}
INDUCTANCES = {"nh": 1.0, "ph": 1e-3, "uh": 1e3, "µh": 1e3, "μh": 1e3, "mh": 1e6, "h": 1e9}
CAPACITANCES = {"pf": 1.0, "ff": 1e-3, "nf": 1e3, "uf": 1e6, "µf": 1e6, "μf": 1e6, "f": 1e12}

_OHM_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "k": 1e3, "kilo": 1e3, "meg": 1e6, "mega": 1e6, "g": 1e9}
RESISTANCES = {prefix + ohm: size for prefix, size in _OHM_PREFIXES.items() for ohm in ("ohm", "ohms", "ω")}
RESISTANCES["meg"] = 1e6
SHEET_RESISTANCES = RESISTANCES | {f"{name}/sq": size for name, size in RESISTANCES.items()}

BOARD_UNITS: dict[Dimension, dict[str, float]] = {
    dimensions.LENGTH: LENGTHS,
    dimensions.ANGLE: ANGLES,
    dimensions.RESISTANCE: SHEET_RESISTANCES,
    dimensions.INDUCTANCE: INDUCTANCES,
    dimensions.CAPACITANCE: CAPACITANCES,
}
"""Those that may appear in arithmetic."""

_MILLI_TO_MEGA = 1e9
_SLIPS_OF_CASE = {"mHz": "MHz", "mS/m": "MS/m", "Mm": "mm", "MH": "mH"}
"""SI symbols that are far too small or too large for a board, and those that they are taken to mean."""


def unit_size(word: str, units: Mapping[str, float]) -> float | None:
    """The size of the unit ``word`` among ``units``, whose names are in lower case; None if it is not one of them.

    Case is ignored, except where it tells milliohms from megohms.
    """
    size = units.get(word.lower())
    if size is None:
        return None
    if word in _SLIPS_OF_CASE:
        warn_once(f"the unit {word} is read as {_SLIPS_OF_CASE[word]}; write that, since m is milli and M is mega")
    if not word.lower().startswith(("mohm", "mω")):
        return size
    if word.startswith("MOHM"):
        return None  # Capitals throughout do not say which it is, and SPICE reads them as milli.
    return size * _MILLI_TO_MEGA if word.startswith("M") else size


def spelling_hint(text: str) -> str:
    """The end of a message about a quantity that was refused, if it has one of the usual slips."""
    if re.search(r"\d,\d", text):
        return "; write decimals with a point"
    if "MOHM" in text:
        return "; write Mohm for megohms, or mohm for milliohms"
    return ""


def board_unit(word: str) -> tuple[float, Dimension] | None:
    """The size and the dimension of a unit that may appear in arithmetic."""
    for dimension, units in BOARD_UNITS.items():
        if (size := unit_size(word, units)) is not None:
            return size, dimension
    return None
