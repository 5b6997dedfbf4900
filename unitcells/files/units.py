"""Numbers with optional units, and the ranges in which they are believable."""

import math
import re
from dataclasses import dataclass
from typing import Any

from unitcells.errors import InputError, within
from unitcells.files import arithmetic, unit_names
from unitcells.files.arithmetic import DECIMAL, FULL_WIDTH, MAX_LENGTH
from unitcells.files.unit_names import ANGLES, BOARD_UNITS, FREQUENCIES, LENGTHS, spelling_hint, unit_size

_SLIPS = {
    "mm": [("m", 1e3), ("um", 1e-3)],
    "GHz": [("Hz", 1e-9), ("MHz", 1e-3)],
    "nH": [("H", 1e9)],
    "pF": [("F", 1e12)],
}
"""For each unit, the others in which a bare number is likely to have been meant."""

_BARE_FRACTION = re.compile(rf"(\d+\s+)?{DECIMAL}\s*/\s*{DECIMAL}")
_NUMBER = re.compile(rf"([+-]?{DECIMAL})\s*([^\d.,¼-¾⅐-⅞]*)")


def parse(value: Any, units: dict[str, float]) -> float | None:
    """A finite number, or text such as ``30 mil``, in the first of ``units``. None if it is neither."""
    match = _as_number(value)
    if not match:
        return None
    number = float(match[1])
    if match[2]:
        size = unit_size(match[2], units)
        if size is None:
            return None
        number = float(f"{number * size:.14g}")
    return number if math.isfinite(number) else None


def is_plain(text: str) -> bool:
    """Whether ``text`` is one number, with or without one of a board's units."""
    return any(parse(text, units) is not None for units in BOARD_UNITS.values())


def _as_number(value: Any) -> re.Match[str] | None:
    if isinstance(value, int) and value.bit_length() > MAX_LENGTH:
        return None
    text = str(value).strip()
    return _NUMBER.fullmatch(text.translate(FULL_WIDTH)) if len(text) <= MAX_LENGTH else None


def _calculated(value: Any, units: dict[str, float]) -> float | None:
    """Arithmetic on numbers with some of ``units``, such as ``1/4 in``. None if ``value`` is anything else."""
    if not isinstance(value, str) or len(value) > MAX_LENGTH:
        return None
    if not arithmetic.has_unit(value) or arithmetic.names(value):
        return None
    try:
        term = arithmetic.evaluate(value, {})
    except arithmetic.NotArithmetic:
        return None
    except InputError as problem:
        raise InputError(f"got {value!r}: {problem}") from None
    wanted = [dimension for dimension, own in BOARD_UNITS.items() if own.keys() & units.keys()]
    if term.readings.stated not in wanted:
        return None
    return float(f"{term.value:.14g}")


@dataclass(frozen=True, eq=False)
class Quantity:
    """Reads one kind of value and holds it between ``low`` and ``high``, or at zero if ``zero`` allows.

    Frequencies and angles take no arithmetic, since ``8-12 GHz`` or ``0/30 deg`` would be meant as two values.
    """

    what: str
    unit: str
    units: dict[str, float]
    low: float
    high: float
    zero: bool = False
    takes_arithmetic: bool = False

    def read(self, value: Any) -> float | None:
        """In the default unit, whether or not it is in range. None if it is no quantity of this kind."""
        number = parse(value, self.units)
        return _calculated(value, self.units) if number is None and self.takes_arithmetic else number

    def __call__(self, value: Any) -> float:
        number = self.read(value)
        wanted = f"{self.what} from {self.low:g} to {self.high:g} {self.unit}".rstrip()
        if self.zero:
            wanted += ", or 0"
        if number is None:
            is_huge = isinstance(value, int) and value.bit_length() > MAX_LENGTH
            got, hint = ("a number of hundreds of digits", "") if is_huge else (repr(value), spelling_hint(str(value)))
            if self.takes_arithmetic and not is_huge and _BARE_FRACTION.fullmatch(str(value).strip()):
                hint = f"; a fraction needs its unit, as in '{value} {next(iter(self.units))}'"
            raise InputError(f"got {got}, wanted {wanted}{hint}")
        if not (self.low <= number <= self.high or (self.zero and number == 0)):
            raise InputError(f"got {value}, wanted {wanted}{self._unit_hint(value, number)}")
        return number

    def _unit_hint(self, value: Any, number: float) -> str:
        if parse(value, {}) is None:
            return spelling_hint(str(value))
        for unit, size in _SLIPS.get(self.unit, []):
            if self.low <= number * size <= self.high:
                return f"; if that is in {unit}, write '{number:g} {unit}'"
        return ""


def length(low: float, high: float, zero: bool = False) -> Quantity:
    return Quantity("a length", "mm", LENGTHS, low, high, zero, takes_arithmetic=True)


def number(low: float, high: float, what: str = "a number") -> Quantity:
    return Quantity(what, "", {}, low, high)


FREQUENCY = Quantity("a frequency", "GHz", FREQUENCIES, 0.05, 1000)
ANGLE = Quantity("an angle short of grazing,", "degrees", ANGLES, -89.99, 89.99)
ROTATION = Quantity("an angle", "degrees", ANGLES, -360, 360)
FRACTION = Quantity("a fraction (or a percentage with %)", "", {"%": 0.01}, 0, 0.5)
RESISTANCE = Quantity(
    "a sheet resistance", "ohms per square", unit_names.SHEET_RESISTANCES, 0.1, 1e6, takes_arithmetic=True
)
OHMS = Quantity("a resistance", "ohms", unit_names.RESISTANCES, 1e-3, 1e9, zero=True, takes_arithmetic=True)
INDUCTANCE = Quantity("an inductance", "nH", unit_names.INDUCTANCES, 1e-4, 1e6, zero=True, takes_arithmetic=True)
CAPACITANCE = Quantity("a capacitance", "pF", unit_names.CAPACITANCES, 1e-4, 1e7, zero=True, takes_arithmetic=True)
MEMORY = Quantity("an amount of memory", "GB", {"gb": 1.0, "g": 1.0, "mb": 1e-3, "m": 1e-3, "tb": 1e3}, 0.25, 1e4)
_CONDUCTIVITY = Quantity("'pec' or a conductivity", "S/m", {"s/m": 1.0, "ms/m": 1e6}, 1e3, 1e30)


def conductivity(value: Any) -> float:
    """``mS/m`` means what SI says if that gives a conductor, and is otherwise taken for ``MS/m``."""
    if str(value).strip().lower() == "pec":
        return math.inf
    match = _as_number(value)
    if match and match[2] == "mS/m" and float(match[1]) / 1000 >= _CONDUCTIVITY.low:
        return _CONDUCTIVITY(float(match[1]) / 1000)
    return _CONDUCTIVITY(value)


def parameter(value: Any, units: dict[str, float]) -> Any:
    """A pattern's parameter: numbers with any of ``units`` converted, whole numbers as int, and other text as it is."""
    if isinstance(value, list | tuple):
        return [parameter(item, units) for item in value]
    if isinstance(value, dict):
        converted = {}
        for key, item in value.items():
            with within(key):
                converted[key] = parameter(item, units)
        return converted
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[+-]?\d{1,15}", value.strip()):
        return int(value)
    if value.strip(" +-.").lower() in ("nan", "inf", "infinity"):
        raise InputError(f"got {value}, wanted a finite number")
    for read in (parse, _calculated):
        if (number := read(value, units)) is not None:
            return number
    return {"true": True, "false": False}.get(value.lower(), value)
