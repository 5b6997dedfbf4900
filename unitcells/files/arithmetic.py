"""Arithmetic on names and on numbers with units. It is parsed, never executed.

Each number and name is first replaced by a placeholder, and Python's parser then reads only the operators. So a unit
can bind to a whole fraction, and a variable may have any name, such as ``lambda`` or ``min``.
"""

import ast
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from unitcells.errors import InputError, suggest
from unitcells.files import dimensions
from unitcells.files.dimensions import BARE_NUMBER, BARE_VARIABLE, Dimension, Readings
from unitcells.files.unit_names import board_unit, spelling_hint

MAX_LENGTH = 1000
"""In characters, of a number or an expression."""

FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""Translates the wide forms of East Asian keyboards to ASCII."""

DECIMAL = r"(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_UNIT = r"(?![eE][+-]?\d)(?:[^\W\d]+(?:/sq\b)?|[°\"″])"
_TOKEN = re.compile(
    rf"""
      (?:(?P<whole>\d+)(?P<joint>\s+|-))? (?P<top>{DECIMAL}) \s*/\s* (?P<bottom>{DECIMAL}) \s*(?P<of>{_UNIT})
    | (?P<number>{DECIMAL}) (?:\s*(?P<unit>{_UNIT}))?
    | \) \s*(?P<after>{_UNIT})
    | (?P<function>sqrt|min|max) (?=\s*\()
    | (?P<name>[^\W\d]\w*)
    """,
    re.VERBOSE,
)
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_ONLY = "wanted only names, numbers, brackets, + - * / **, sqrt, min and max"
_NO_SYNTAX = f"wanted arithmetic such as 2 * (trace + gap); {_ONLY}"


class NotArithmetic(InputError):
    """The text cannot be parsed, so it may be a word or something else that its key can read."""


@dataclass(frozen=True)
class Operand:
    """A value in the default units, with the dimensions that it might have."""

    value: float
    readings: Readings
    loose_divisor: str = ""
    """The text of a number with a unit, if it follows a division sign with no brackets, as in ``n / 4 in``."""


def names(text: str) -> set[str]:
    """The words in ``text`` that are neither units nor functions."""
    return {token["name"] for token in _TOKEN.finditer(_plain(text[:MAX_LENGTH])) if token["name"]}


def unit_words(text: str) -> set[str]:
    """The words in ``text`` that stand where a unit would."""
    tokens = _TOKEN.finditer(_plain(text[:MAX_LENGTH]))
    return {word for token in tokens for word in (token["of"], token["unit"], token["after"]) if word}


def has_unit(text: str) -> bool:
    return bool(unit_words(text))


def evaluate(
    text: str,
    values: Mapping[str, float],
    known: Mapping[str, Dimension] | None = None,
    wanted: Dimension | None = None,
) -> Operand:
    """The value of ``text`` for these ``values`` of its variables, of which some may have ``known`` dimensions.

    The dimension that is ``wanted``, if any, may settle how a quotient is to be read.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text)} characters, wanted at most {MAX_LENGTH}")
    expression = _Expression(values, known or {}, wanted)
    try:
        term = expression.evaluated(expression.parsed(_plain(text)))
    except InputError:
        raise
    except (ArithmeticError, ValueError, RecursionError) as problem:
        raise InputError(f"it has no value: {problem}") from None
    if not math.isfinite(term.value):
        raise InputError("it has no value: it is too large")
    return term


def _plain(text: str) -> str:
    """With 1½ as 1 1/2, and the like."""
    text = _VULGAR_FRACTION.sub(lambda sign: " " + unicodedata.normalize("NFKC", sign[0]), text)
    return text.translate(FULL_WIDTH).replace("⁄", "/").strip()


class _Expression:
    def __init__(self, values: Mapping[str, float], known: Mapping[str, Dimension], wanted: Dimension | None) -> None:
        self.values, self.known, self.wanted = values, known, wanted
        self.operands: dict[str, Operand | str] = {}
        """For each placeholder, its number or its variable's name."""

    def parsed(self, text: str) -> ast.expr:
        skeleton = _TOKEN.sub(self._placeholders, text)
        try:
            tree = ast.parse(skeleton.strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            tree = None
        if tree is None or isinstance(tree, ast.Tuple) or "#" in skeleton:
            raise NotArithmetic(_NO_SYNTAX)
        return tree

    def _placeholders(self, token: re.Match[str]) -> str:
        if token["function"]:
            return token[0]
        if token["name"]:
            return self._hold(token["name"])
        if token["after"] and not board_unit(token["after"]):
            raise NotArithmetic(_NO_SYNTAX)
        if token["after"]:
            return f") * {self._hold(self._literal(1.0, token['after']))}"
        if token["number"] and token.string[: token.start()].rstrip(" +-").endswith("/"):
            return self._hold(self._divisor(float(token["number"]), token["unit"]))
        if token["number"]:
            return self._hold(self._literal(float(token["number"]), token["unit"]))
        return self._fraction(token)

    def _fraction(self, token: re.Match[str]) -> str:
        """A unit after a fraction belongs to all of it: 1/4 in is a quarter of an inch."""
        before, after = token.string[: token.start()].rstrip(), token.string[token.end() :]
        top, bottom = float(token["top"]), float(token["bottom"])
        if before.endswith("**") and not token["whole"]:
            # In w**2 / 4 mm, the 2 is an exponent and no numerator.
            return f"{self._hold(self._literal(top, None))} / {self._hold(self._divisor(bottom, token['of']))}"
        if before.endswith("/") and not token["whole"]:
            raise InputError(f"dividing by {token[0]} can be read in two ways; add brackets")
        if token["whole"] and not (top < bottom and top.is_integer() and bottom.is_integer()):
            raise InputError(f"{token[0]} is no whole number with a proper fraction, such as 1 1/2 in")
        if token["joint"] == "-" and (before.strip("+-") or after):
            raise InputError(f"{token[0]} may be a difference or a mixed number; write 1 - 1/2 in, or 1 1/2 in")
        return self._hold(self._literal(float(token["whole"] or 0) + top / bottom, token["of"]))

    def _literal(self, number: float, word: str | None) -> Operand:
        if word is None:
            return Operand(number, BARE_NUMBER)
        unit = board_unit(word)
        if unit is None and word in self.values:
            raise InputError(f"{word!r} is no unit; to multiply by the variable, write * {word}")
        if unit is None:
            raise NotArithmetic(f"{word!r} is no unit of a length, an angle, or a part's value{spelling_hint(word)}")
        size, dimension = unit
        return Operand(float(f"{number * size:.14g}"), Readings.exactly(dimension))

    def _divisor(self, number: float, word: str | None) -> Operand:
        """With a default unit, such as mm, the value is the same whether the unit is above the line or below it."""
        term = self._literal(number, word)
        has_default_unit = self._literal(1.0, word).value == 1
        return term if has_default_unit else replace(term, loose_divisor=f"{number:g} {word}")

    def _quotient(self, left: Operand, right: Operand) -> Operand:
        """Whoever writes 2 * n / 4 in may mean quarters of an inch, or else something that is divided by 4 in."""
        has_no_unit = left.readings.stated in (None, dimensions.NUMBER)
        if right.loose_divisor and has_no_unit and self.wanted in (None, right.readings.stated):
            number, unit = right.loose_divisor.split()
            raise InputError(
                f"dividing by {number} {unit} can be read in two ways; write * 1/{number} {unit} for a fraction of "
                f"that unit, or / ({number} {unit})"
            )
        return Operand(left.value / right.value, left.readings.times(right.readings.to_the(-1)))

    def _hold(self, operand: Operand | str) -> str:
        placeholder = f"_{len(self.operands)}"
        self.operands[placeholder] = operand
        return f" {placeholder} "

    def evaluated(self, node: ast.expr) -> Operand:
        match node:
            case ast.Name(id=placeholder) if placeholder in self.operands:
                operand = self.operands[placeholder]
                return self._variable(operand) if isinstance(operand, str) else operand
            case ast.UnaryOp(ast.UAdd(), inner):
                return self.evaluated(inner)
            case ast.UnaryOp(ast.USub(), inner):
                term = self.evaluated(inner)
                return replace(term, value=-term.value)
            case ast.BinOp(left, ast.Div(), right):
                return self._quotient(self.evaluated(left), self.evaluated(right))
            case ast.BinOp(left, operator, right):
                return _combined(self.evaluated(left), operator, self.evaluated(right))
            case ast.Call(ast.Name(id="sqrt"), [inner], []):
                term = self.evaluated(inner)
                return Operand(math.sqrt(term.value), term.readings.to_the(0.5))
            case ast.Call(ast.Name(id="min" | "max" as function), [_, _, *_] as arguments, []):
                terms = [self.evaluated(argument) for argument in arguments]
                chosen = min if function == "min" else max
                return Operand(chosen(term.value for term in terms), _alike(terms, "compares"))
        raise InputError(_ONLY)

    def _variable(self, name: str) -> Operand:
        if name not in self.values:
            raise InputError(f"{name!r} is not in `free`" + (f"; {suggest(name, self.values)}" if self.values else ""))
        return Operand(
            float(self.values[name]), Readings.exactly(self.known[name]) if name in self.known else BARE_VARIABLE
        )


def _combined(left: Operand, operator: ast.operator, right: Operand) -> Operand:
    match operator:
        case ast.Add():
            return Operand(left.value + right.value, _alike([left, right], "adds"))
        case ast.Sub():
            return Operand(left.value - right.value, _alike([left, right], "takes the difference of"))
        case ast.Mult():
            return Operand(left.value * right.value, left.readings.times(right.readings))
        case ast.Pow():
            if not right.readings.allows(dimensions.NUMBER):
                raise InputError(f"it has {right.readings.name} as an exponent")
            return Operand(math.pow(left.value, right.value), left.readings.to_the(right.value))
    raise InputError(_ONLY)


def _alike(terms: list[Operand], verb: str) -> Readings:
    """The readings that all of the terms share."""
    readings = terms[0].readings
    for term in terms[1:]:
        shared = readings.shared_with(term.readings)
        if shared is None:
            raise InputError(f"it {verb} {readings.name} and {term.readings.name}")
        readings = shared
    return readings
