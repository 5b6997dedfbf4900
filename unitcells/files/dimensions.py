"""Dimensional analysis of expressions: which quantities may be added, and which may be given to a key.

A dimension is a tuple of exponents of the base units. A product adds the exponents, a power multiplies them, and the
terms of a sum must have the same ones.

A *bare* number or variable is one with no unit. It is in the default unit of whatever it stands for, so its dimension
is not known. Each operand therefore carries the set of dimensions that it might have, and an expression is refused only
if no choice of dimensions for its bare numbers makes it consistent.
"""

from dataclasses import dataclass
from itertools import product

_MAX_COMBINATIONS = 2000
"""The most pairs of dimensions tried in one product. With more, it could be almost anything, and counts as bare."""
_EXPONENT_DECIMALS = 6
"""Exponents are rounded to this many decimals, so that rounding errors in fractional powers still compare equal."""

_BASE_UNITS = ("mm", "deg", "ohm", "nH", "pF")

Dimension = tuple[float, ...]
"""The exponent of each base unit. They are treated as independent, since sqrt(nH / pF) is not a number of ohms."""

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


def name_of(dimension: Dimension) -> str:
    """A dimension in words, such as "a length" or "a quantity in mm^2"."""
    if dimension in _NAMES:
        return _NAMES[dimension]
    factors = []
    for unit, exponent in zip(_BASE_UNITS, dimension, strict=True):
        if exponent == 1:
            factors.append(unit)
        elif exponent != 0:
            factors.append(f"{unit}^{exponent:g}")
    return "a quantity in " + " ".join(factors)


@dataclass(frozen=True)
class PossibleDimensions:
    """The dimensions that an operand might have.

    ``stated`` is the one that its units give it if every bare number in it is dimensionless. It is None for a bare
    operand, which may be added to anything and given to any key.
    """

    possible: frozenset[Dimension]
    stated: Dimension | None = None

    @classmethod
    def exactly(cls, dimension: Dimension) -> "PossibleDimensions":
        return cls(frozenset([dimension]), dimension)

    @property
    def name(self) -> str:
        """The stated dimension in words."""
        return name_of(self.stated or NUMBER)

    @property
    def is_bare(self) -> bool:
        return self.stated is None

    def allows(self, dimension: Dimension) -> bool:
        """Whether the operand may be given where ``dimension`` is wanted."""
        return self.is_bare or dimension in self.possible

    def times(self, other: "PossibleDimensions") -> "PossibleDimensions":
        """The dimensions of a product."""
        if len(self.possible) * len(other.possible) > _MAX_COMBINATIONS:
            return BARE_VARIABLE
        possible = frozenset(_product(first, second) for first, second in product(self.possible, other.possible))
        if self.is_bare and other.is_bare:
            return PossibleDimensions(possible)
        return PossibleDimensions(possible, _product(self.stated or NUMBER, other.stated or NUMBER))

    def to_the(self, exponent: float) -> "PossibleDimensions":
        """The dimensions of a power."""
        possible = frozenset(_power(dimension, exponent) for dimension in self.possible)
        stated = None if self.stated is None else _power(self.stated, exponent)
        return PossibleDimensions(possible, stated)

    def shared_with(self, other: "PossibleDimensions") -> "PossibleDimensions | None":
        """The dimensions of a sum, or None if the two operands cannot be added."""
        if self.is_bare and other.is_bare:
            return PossibleDimensions(self.possible | other.possible)
        if self.is_bare:
            return other
        if other.is_bare:
            return self
        possible = self.possible & other.possible
        if not possible:
            return None
        stated = self.stated if self.stated in possible else other.stated
        return PossibleDimensions(possible, stated)


BARE_NUMBER = PossibleDimensions(frozenset(_NAMES))
"""A number with no unit may be dimensionless, or in any of the default units."""
BARE_VARIABLE = PossibleDimensions(BARE_NUMBER.possible | {AREA})
"""A variable with no unit may also be an area, as in ``area / width``, since there is no unit to give an area in."""


def _product(first: Dimension, second: Dimension) -> Dimension:
    return tuple(round(a + b, _EXPONENT_DECIMALS) for a, b in zip(first, second, strict=True))


def _power(dimension: Dimension, exponent: float) -> Dimension:
    return tuple(round(own * exponent, _EXPONENT_DECIMALS) for own in dimension)
