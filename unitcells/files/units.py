"""Reading numbers with optional units, and checking that each is in a plausible range for its quantity.

Throughout, ``units`` is a table from ``unit_names``: the size of each unit in the default one, which comes first.
"""

import math
import re
from dataclasses import dataclass
from typing import Any

from unitcells.errors import InputError, within
from unitcells.files import arithmetic, tokens, unit_names
from unitcells.files.text import FULL_WIDTH
from unitcells.files.tokens import DECIMAL, MAX_LENGTH
from unitcells.files.unit_names import (
    ANGLES,
    BOARD_UNITS,
    FREQUENCIES,
    LENGTHS,
    spelling_hint,
    unit_size,
    without_rounding_error,
)

_LIKELY_UNITS = {
    "mm": {"m": 1e3, "um": 1e-3},
    "GHz": {"Hz": 1e-9, "MHz": 1e-3},
    "nH": {"H": 1e9},
    "pF": {"F": 1e12},
}
"""For each default unit, the units in which a bare number that is out of range was probably meant, with their sizes."""
_MILLISIEMENS_PER_SIEMENS = 1000

_NUMBER_WITH_UNIT = re.compile(
    rf"""
    (?P<number>[+-]?{DECIMAL}) \s*
    (?P<unit>[^\d.,¼-¾⅐-⅞]*)    # may be empty, and holds nothing that could belong to another number
    """,
    re.VERBOSE,
)
_BARE_FRACTION = re.compile(rf"(\d+\s+)?{DECIMAL}\s*/\s*{DECIMAL}")
"""A fraction with no unit, such as ``1/2`` or ``1 1/2``."""
_INTEGER = re.compile(r"[+-]?\d{1,15}")
"""A whole number that is short enough for a float to hold exactly."""


def parse(value: Any, units: dict[str, float]) -> float | None:
    """Read a finite number, or text such as ``30 mil``, into the default unit. Returns None for anything else."""
    match = _match_number(value)
    if not match:
        return None
    number = float(match["number"])
    if match["unit"]:
        size = unit_size(match["unit"], units)
        if size is None:
            return None
        number = without_rounding_error(number * size)
    return number if math.isfinite(number) else None


def is_plain(text: str) -> bool:
    """Whether ``text`` is a single number, with or without one of a board's units."""
    return any(parse(text, units) is not None for units in BOARD_UNITS.values())


def _match_number(value: Any) -> re.Match[str] | None:
    if _is_huge_integer(value):
        return None
    text = str(value).strip()
    if len(text) > MAX_LENGTH:
        return None
    return _NUMBER_WITH_UNIT.fullmatch(text.translate(FULL_WIDTH))


def _is_huge_integer(value: Any) -> bool:
    """Whether ``value`` is an integer of hundreds of digits or more, which Python may refuse to turn into text."""
    return isinstance(value, int) and value.bit_length() > MAX_LENGTH


def _parse_expression(value: Any, units: dict[str, float]) -> float | None:
    """Read an expression with units but no variables, such as ``1/4 in``, into the default unit.

    Returns None for anything else, and for a result that is not of the dimension of ``units``.
    """
    if not isinstance(value, str) or len(value) > MAX_LENGTH:
        return None
    if not tokens.has_unit(value) or tokens.names(value):
        return None
    try:
        result = arithmetic.evaluate(value, {})
    except arithmetic.NotArithmetic:
        return None
    except InputError as problem:
        raise InputError(f"got {value!r}: {problem}") from None
    wanted_dimensions = [dimension for dimension, sizes in BOARD_UNITS.items() if sizes.keys() & units.keys()]
    if result.dimensions.stated not in wanted_dimensions:
        return None
    return without_rounding_error(result.value)


@dataclass(frozen=True, eq=False)
class Quantity:
    """A reader for one kind of value. Calling it returns the value in the default unit, or raises InputError.

    ``what`` and ``unit`` name the quantity and its default unit in messages. The value must be from ``low`` to
    ``high``, or else 0 if ``zero`` is set. ``takes_arithmetic`` allows expressions such as ``1/4 in``. Frequencies and
    angles do not set it, since ``8-12 GHz`` or ``0/30 deg`` would be meant as two values.
    """

    what: str
    unit: str
    units: dict[str, float]
    low: float
    high: float
    zero: bool = False
    takes_arithmetic: bool = False

    def __call__(self, value: Any) -> float:
        number = self.read(value)
        if number is None:
            if _is_huge_integer(value):
                raise InputError(f"got a number of hundreds of digits, wanted {self._wanted}")
            raise InputError(f"got {value!r}, wanted {self._wanted}{self._syntax_hint(value)}")
        is_allowed = self.low <= number <= self.high or (self.zero and number == 0)
        if not is_allowed:
            raise InputError(f"got {value}, wanted {self._wanted}{self._unit_hint(value, number)}")
        return number

    def read(self, value: Any) -> float | None:
        """The value in the default unit, whether or not it is in range. None if it is not a quantity of this kind."""
        number = parse(value, self.units)
        if number is None and self.takes_arithmetic:
            return _parse_expression(value, self.units)
        return number

    @property
    def _wanted(self) -> str:
        wanted = f"{self.what} from {self.low:g} to {self.high:g} {self.unit}".rstrip()
        return f"{wanted}, or 0" if self.zero else wanted

    def _syntax_hint(self, value: Any) -> str:
        """The end of the message about a value that cannot be read."""
        if self.takes_arithmetic and _BARE_FRACTION.fullmatch(str(value).strip()):
            default_unit = next(iter(self.units))
            return f"; a fraction needs its unit, as in '{value} {default_unit}'"
        return spelling_hint(str(value))

    def _unit_hint(self, value: Any, number: float) -> str:
        """The end of the message about a value that is out of range: a unit in which a bare number would fit."""
        is_bare = parse(value, {}) is not None
        if not is_bare:
            return spelling_hint(str(value))
        for unit, size in _LIKELY_UNITS.get(self.unit, {}).items():
            if self.low <= number * size <= self.high:
                return f"; if that is in {unit}, write '{number:g} {unit}'"
        return ""


def length(low: float, high: float, zero: bool = False) -> Quantity:
    """A reader for a length from ``low`` to ``high`` mm, or also 0 if ``zero`` is set."""
    return Quantity("a length", "mm", LENGTHS, low, high, zero, takes_arithmetic=True)


def number(low: float, high: float, what: str = "a number") -> Quantity:
    """A reader for a dimensionless number from ``low`` to ``high``."""
    return Quantity(what, "", {}, low, high)


# The quantities that several keys share. Their ranges are wider than real boards need, and serve to catch a value in
# the wrong unit. The angle of incidence stops short of 90°, where the wave impedances are zero and infinite.
FREQUENCY = Quantity("a frequency", "GHz", FREQUENCIES, 0.05, 1000)
ANGLE = Quantity("an angle short of grazing,", "degrees", ANGLES, -89.99, 89.99)
ROTATION = Quantity("an angle", "degrees", ANGLES, -360, 360)
FRACTION = Quantity("a fraction (or a percentage with %)", "", {"%": 0.01}, 0, 0.5)
SHEET_RESISTANCE = Quantity(
    "a sheet resistance", "ohms per square", unit_names.SHEET_RESISTANCES, 0.1, 1e6, takes_arithmetic=True
)
RESISTANCE = Quantity("a resistance", "ohms", unit_names.RESISTANCES, 1e-3, 1e9, zero=True, takes_arithmetic=True)
INDUCTANCE = Quantity("an inductance", "nH", unit_names.INDUCTANCES, 1e-4, 1e6, zero=True, takes_arithmetic=True)
CAPACITANCE = Quantity("a capacitance", "pF", unit_names.CAPACITANCES, 1e-4, 1e7, zero=True, takes_arithmetic=True)
MEMORY = Quantity("an amount of memory", "GB", {"gb": 1.0, "g": 1.0, "mb": 1e-3, "m": 1e-3, "tb": 1e3}, 0.25, 1e4)
_CONDUCTIVITY = Quantity("'pec' or a conductivity", "S/m", {"s/m": 1.0, "ms/m": 1e6}, 1e3, 1e30)


def conductivity(value: Any) -> float:
    """Read a conductivity into S/m. ``pec``, a perfect electric conductor, is infinite.

    ``mS/m`` is millisiemens per metre if that gives a conductor, and is otherwise taken as a mistake for ``MS/m``.
    """
    if str(value).strip().lower() == "pec":
        return math.inf
    match = _match_number(value)
    if match and match["unit"] == "mS/m":
        siemens_per_metre = float(match["number"]) / _MILLISIEMENS_PER_SIEMENS
        if siemens_per_metre >= _CONDUCTIVITY.low:
            return _CONDUCTIVITY(siemens_per_metre)
    return _CONDUCTIVITY(value)


def parameter(value: Any, units: dict[str, float]) -> Any:
    """Read a pattern's parameter, which may be a list or a mapping of further values.

    Whole numbers become int, other numbers become float in the default unit, and true and false become bool. Any other
    text is returned as it is.
    """
    if isinstance(value, str):
        return _parameter_from_text(value, units)
    if isinstance(value, list | tuple):
        return [parameter(item, units) for item in value]
    if isinstance(value, dict):
        converted = {}
        for key, item in value.items():
            with within(key):
                converted[key] = parameter(item, units)
        return converted
    return value


def _parameter_from_text(text: str, units: dict[str, float]) -> int | float | bool | str:
    if _INTEGER.fullmatch(text.strip()):
        return int(text)
    if text.strip(" +-.").lower() in ("nan", "inf", "infinity"):
        raise InputError(f"got {text}, wanted a finite number")
    number = parse(text, units)
    if number is None:
        number = _parse_expression(text, units)
    if number is not None:
        return number
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    return text
