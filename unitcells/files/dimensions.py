"""The kinds of quantity that a board's numbers have, and which of them may be added or given to a key.

A number or a variable with no unit is in the default unit of whatever it stands for, so its dimension is not known.
Each term of an expression therefore carries the set of dimensions that it might have. An expression is refused only if
no reading of its bare numbers makes sense.
"""

from dataclasses import dataclass
from itertools import product

_BASE_UNITS = ("mm", "deg", "ohm", "nH", "pF")

Dimension = tuple[float, ...]
"""The power of each base unit. They are independent, since sqrt(nH / pF) is not a number of ohms."""

NUMBER: Dimension = (0, 0, 0, 0, 0)
LENGTH: Dimension = (1, 0, 0, 0, 0)
AREA: Dimension = (2, 0, 0, 0, 0)
ANGLE: Dimension = (0, 1, 0, 0, 0)
RESISTANCE: Dimension = (0, 0, 1, 0, 0)
INDUCTANCE: Dimension = (0, 0, 0, 1, 0)
CAPACITANCE: Dimension = (0, 0, 0, 0, 1)

_NAMES = {
    NUMBER: "a pure number",
    LENGTH: "a length",
    ANGLE: "an angle",
    RESISTANCE: "a resistance",
    INDUCTANCE: "an inductance",
    CAPACITANCE: "a capacitance",
}

_MOST_READINGS = 2000
"""A product of very many bare numbers could be almost anything, and is then treated as bare itself."""


def name_of(dimension: Dimension) -> str:
    if dimension in _NAMES:
        return _NAMES[dimension]
    powers = zip(_BASE_UNITS, dimension, strict=True)
    return "a quantity in " + " ".join(unit if n == 1 else f"{unit}^{n:g}" for unit, n in powers if n)


@dataclass(frozen=True)
class Readings:
    """The dimensions that a term might have.

    ``stated`` is the one that its units give it if every bare number is a pure one. It is None for a bare term, in
    which no unit appears, and which may be added to anything and given to any key.
    """

    possible: frozenset[Dimension]
    stated: Dimension | None = None

    @classmethod
    def exactly(cls, dimension: Dimension) -> "Readings":
        return cls(frozenset([dimension]), dimension)

    @property
    def name(self) -> str:
        return name_of(self.stated or NUMBER)

    def allows(self, dimension: Dimension) -> bool:
        return self.stated is None or dimension in self.possible

    def times(self, other: "Readings") -> "Readings":
        if len(self.possible) * len(other.possible) > _MOST_READINGS:
            return BARE_VARIABLE
        possible = frozenset(_product(a, b) for a, b in product(self.possible, other.possible))
        if self.stated is None and other.stated is None:
            return Readings(possible)
        return Readings(possible, _product(self.stated or NUMBER, other.stated or NUMBER))

    def to_the(self, exponent: float) -> "Readings":
        possible = frozenset(_power(dimension, exponent) for dimension in self.possible)
        return Readings(possible, self.stated and _power(self.stated, exponent))

    def shared_with(self, other: "Readings") -> "Readings | None":
        """Those of a sum of the two, or None if they cannot be added."""
        if self.stated is None and other.stated is None:
            return Readings(self.possible | other.possible)
        if self.stated is None or other.stated is None:
            return self if other.stated is None else other
        possible = self.possible & other.possible
        if not possible:
            return None
        return Readings(possible, self.stated if self.stated in possible else other.stated)


BARE_NUMBER = Readings(frozenset(_NAMES))
BARE_VARIABLE = Readings(BARE_NUMBER.possible | {AREA})
"""An area has no unit in which it could be given, as in ``area / width``."""


def _product(first: Dimension, second: Dimension) -> Dimension:
    return tuple(round(a + b, 6) for a, b in zip(first, second, strict=True))


def _power(dimension: Dimension, exponent: float) -> Dimension:
    return tuple(round(power * exponent, 6) for power in dimension)
