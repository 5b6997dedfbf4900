"""Reading and comparing the numbers in a table's cells, which may have units and decimal commas."""

import math
import re
from functools import lru_cache

from unitcells.files.text import FULL_WIDTH
from unitcells.files.unit_names import ANGLES, FREQUENCIES, LENGTHS, without_rounding_error
from unitcells.files.units import parse

TABLE_LENGTHS = LENGTHS | {"meter": 1e3}
"""The units of length, with HFSS's name for the metre."""

_LABEL_DIGITS = 12
"""Values of a variable that agree to this many digits get the same label, which hides a solver's rounding errors."""
_SELECTION_TOLERANCE = 1e-6
"""A selected value must match the file's to this fraction, which allows for rounding in a change of unit."""
_CACHED_VALUES = 4096
"""How many results are remembered. A sweep repeats a few values of each variable in row after row."""
_UNITS_IN_THOUSANDS = ("hz", "khz", "mhz")
"""Only values in these units reach the thousands, so only in them might a comma group digits."""

_GROUPED_OR_DECIMAL = re.compile(r"\d{1,3},\d{3}")
"""A number such as ``12,000``, which may be twelve or twelve thousand."""
_NUMBER_WITH_UNIT = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?\s*(?P<unit>[^\W\d_]+|°)")
"""``12GHz``, ``-1,5e1 dB`` or ``30°``."""


def read_number(text: str, units: dict[str, float], unit: str = "") -> float | None:
    """A cell's value in the default one of ``units``, or None if it cannot be read. A comma is a decimal mark.

    ``unit`` is the column's unit, which applies if the cell has none of its own.
    """
    text = text.strip().translate(FULL_WIDTH)
    if unit.lower() in _UNITS_IN_THOUSANDS and _GROUPED_OR_DECIMAL.fullmatch(text):
        return None
    text = text.replace(",", ".")
    bare_number = parse(text, {})
    if bare_number is None:
        return parse(text, units)
    size = units.get(unit.lower(), 1.0)
    return bare_number if size == 1 else without_rounding_error(bare_number * size)


def unit_of(text: str) -> str:
    """The unit that follows a number, or "" if ``text`` is not a number with a unit."""
    match = _NUMBER_WITH_UNIT.fullmatch(text.strip())
    return match["unit"] if match else ""


@lru_cache(maxsize=_CACHED_VALUES)
def label(text: str, unit: str = "") -> str:
    """The standard spelling of a variable's value: ``2.0`` in a column of mm and ``2 mm`` are both ``2mm``."""
    own_unit = unit_of(text)
    value = read_number(text.strip().removesuffix(own_unit), {})
    if value is None:
        return text.strip()
    return f"{value + 0:.{_LABEL_DIGITS}g}{own_unit or unit}"  # adding 0 turns -0.0 into 0.0


@lru_cache(maxsize=_CACHED_VALUES)
def is_selected(value: str, wanted: str) -> bool:
    """Whether a variable's ``value`` is the one that the user selected.

    If ``wanted`` has no unit, it is compared with the file's own figure, whatever the unit of that.
    """
    if not unit_of(wanted):
        value = value.removesuffix(unit_of(value))
    for units in (FREQUENCIES, ANGLES, TABLE_LENGTHS):
        number = read_number(value, units)
        wanted_number = read_number(wanted, units)
        if number is not None and wanted_number is not None:
            return math.isclose(number, wanted_number, rel_tol=_SELECTION_TOLERANCE)
    return label(value).lower() == label(wanted).lower()
