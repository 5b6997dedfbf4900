"""Numbers with optional units, and the ranges in which they are believable."""

import math
import re
from dataclasses import dataclass
from typing import Any

from unitcells.errors import InputError

LENGTHS = {"mm": 1.0, "um": 1e-3, "µm": 1e-3, "μm": 1e-3, "nm": 1e-6, "cm": 10.0, "m": 1e3, "mil": 0.0254}
LENGTHS |= {"mils": 0.0254, "thou": 0.0254, "in": 25.4, "inch": 25.4, "inches": 25.4}
FREQUENCIES = {"ghz": 1.0, "hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "thz": 1e3}
ANGLES = {"°": 1.0, "deg": 1.0, "degree": 1.0, "degrees": 1.0, "rad": 180 / math.pi}

FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""Translates the wide forms of East Asian keyboards to ASCII."""

_SLIPS = {
    "mm": [("m", 1e3), ("um", 1e-3)],
    "GHz": [("Hz", 1e-9), ("MHz", 1e-3)],
    "nH": [("H", 1e9)],
    "pF": [("F", 1e12)],
}
"""For each unit, the others in which a bare number is likely to have been meant."""

_NUMBER = re.compile(r"([+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d.,]*)")


def parse(value: Any, units: dict[str, float]) -> float | None:
    """A finite number, or text such as ``30 mil``, in the first of ``units``. None if it is neither."""
    match = _NUMBER.fullmatch(str(value).strip().translate(FULL_WIDTH))
    if not match or (match[2] and match[2].lower() not in units):
        return None
    number = float(f"{float(match[1]) * units[match[2].lower()]:.14g}" if match[2] else match[1])
    return number if math.isfinite(number) else None


@dataclass(frozen=True, eq=False)
class Quantity:
    """Reads one kind of value and holds it between ``low`` and ``high``, or at zero if ``zero`` allows."""

    what: str
    unit: str
    units: dict[str, float]
    low: float
    high: float
    zero: bool = False

    def __call__(self, value: Any) -> float:
        number = parse(value, self.units)
        wanted = f"{self.what} from {self.low:g} to {self.high:g} {self.unit}".rstrip()
        if self.zero:
            wanted += ", or 0"
        if number is None:
            comma = "; write decimals with a point" if re.search(r"\d,\d", str(value)) else ""
            raise InputError(f"got {value!r}, wanted {wanted}{comma}")
        if not (self.low <= number <= self.high or (self.zero and number == 0)):
            slips = _SLIPS.get(self.unit, [])
            bare = parse(value, {}) is not None
            hints = [
                f"; if that is in {u}, write '{number:g} {u}'" for u, f in slips if self.low <= number * f <= self.high
            ]
            raise InputError(f"got {value}, wanted {wanted}{hints[0] if hints and bare else ''}")
        return number


def length(low: float, high: float, zero: bool = False) -> Quantity:
    return Quantity("a length", "mm", LENGTHS, low, high, zero)


def number(low: float, high: float, what: str = "a number") -> Quantity:
    return Quantity(what, "", {}, low, high)


FREQUENCY = Quantity("a frequency", "GHz", FREQUENCIES, 0.05, 1000)
ANGLE = Quantity("an angle short of grazing,", "degrees", ANGLES, -89.99, 89.99)
ROTATION = Quantity("an angle", "degrees", ANGLES, -360, 360)
FRACTION = Quantity("a fraction (or a percentage with %)", "", {"%": 0.01}, 0, 0.5)
RESISTANCE = Quantity(
    "a sheet resistance", "ohms per square", dict.fromkeys(["ohm", "ohms", "ω", "ohm/sq"], 1.0), 0.1, 1e6
)
OHMS = Quantity("a resistance", "ohms", {"ohm": 1.0, "ohms": 1.0, "ω": 1.0, "kohm": 1e3, "kω": 1e3}, 1e-3, 1e9, True)
INDUCTANCE = Quantity(
    "an inductance", "nH", {"nh": 1.0, "ph": 1e-3, "uh": 1e3, "µh": 1e3, "μh": 1e3, "h": 1e9}, 1e-4, 1e6
)
CAPACITANCE = Quantity(
    "a capacitance", "pF", {"pf": 1.0, "ff": 1e-3, "nf": 1e3, "uf": 1e6, "µf": 1e6, "μf": 1e6, "f": 1e12}, 1e-4, 1e7
)
MEMORY = Quantity("an amount of memory", "GB", {"gb": 1.0, "g": 1.0, "mb": 1e-3, "m": 1e-3, "tb": 1e3}, 0.25, 1e4)
_CONDUCTIVITY = Quantity("'pec' or a conductivity", "S/m", {"s/m": 1.0, "ms/m": 1e6}, 1e3, 1e30)


def conductivity(value: Any) -> float:
    return math.inf if str(value).strip().lower() == "pec" else _CONDUCTIVITY(value)


def parameter(value: Any) -> Any:
    """A pattern's parameter: lengths in mm, angles in degrees, whole numbers as int, and other text as it is."""
    if isinstance(value, list | tuple):
        return [parameter(item) for item in value]
    if isinstance(value, dict):
        return {key: parameter(item) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[+-]?\d{1,15}", value.strip()):
        return int(value)
    if value.strip(" +-.").lower() in ("nan", "inf", "infinity"):
        raise InputError(f"got {value}, wanted a finite number")
    parsed = parse(value, LENGTHS | ANGLES)
    return {"true": True, "false": False}.get(value.lower(), value) if parsed is None else parsed
