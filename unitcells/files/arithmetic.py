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
class Term:
    """A value in the default units, with the dimensions that it might have."""

    value: float
    readings: Readings
    is_literal: bool = False


def names(text: str) -> set[str]:
    """The words in ``text`` that are neither units nor functions."""
    return {token["name"] for token in _TOKEN.finditer(_plain(text[:MAX_LENGTH])) if token["name"]}


def has_unit(text: str) -> bool:
    tokens = _TOKEN.finditer(_plain(text[:MAX_LENGTH]))
    return any(token["of"] or token["unit"] or token["after"] for token in tokens)


def evaluate(text: str, values: Mapping[str, float], known: Mapping[str, Dimension] | None = None) -> Term:
    """The value of ``text`` for these ``values`` of its variables, of which some may have ``known`` dimensions."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text)} characters, wanted at most {MAX_LENGTH}")
    expression = _Expression(values, known or {})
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
    def __init__(self, values: Mapping[str, float], known: Mapping[str, Dimension]) -> None:
        self.values, self.known = values, known
        self.operands: dict[str, Term | str] = {}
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
        if token["number"]:
            return self._hold(self._literal(float(token["number"]), token["unit"]))
        return self._fraction(token)

    def _fraction(self, token: re.Match[str]) -> str:
        """A unit after a fraction belongs to all of it: 1/4 in is a quarter of an inch."""
        before, after = token.string[: token.start()].rstrip(), token.string[token.end() :]
        top, bottom = float(token["top"]), float(token["bottom"])
        if before.endswith("**") and not token["whole"]:
            # In w**2 / 4 mm, the 2 is an exponent and no numerator.
            return f"{self._hold(self._literal(top, None))} / {self._hold(self._literal(bottom, token['of']))}"
        if before.endswith("/") and not token["whole"]:
            raise InputError(f"dividing by {token[0]} can be read in two ways; add brackets")
        if token["whole"] and not (top < bottom and top.is_integer() and bottom.is_integer()):
            raise InputError(f"{token[0]} is no whole number with a proper fraction, such as 1 1/2 in")
        if token["joint"] == "-" and (before.strip("+-") or after):
            raise InputError(f"{token[0]} may be a difference or a mixed number; write 1 - 1/2 in, or 1 1/2 in")
        return self._hold(self._literal(float(token["whole"] or 0) + top / bottom, token["of"]))

    def _literal(self, number: float, word: str | None) -> Term:
        if word is None:
            return Term(number, BARE_NUMBER)
        unit = board_unit(word)
        if unit is None and word in self.values:
            raise InputError(f"{word!r} is no unit; to multiply by the variable, write * {word}")
        if unit is None:
            raise NotArithmetic(f"{word!r} is no unit of a length, an angle, or a part's value{spelling_hint(word)}")
        size, dimension = unit
        return Term(float(f"{number * size:.14g}"), Readings.exactly(dimension), is_literal=True)

    def _hold(self, operand: Term | str) -> str:
        placeholder = f"_{len(self.operands)}"
        self.operands[placeholder] = operand
        return f" {placeholder} "

    def evaluated(self, node: ast.expr) -> Term:
        match node:
            case ast.Name(id=placeholder) if placeholder in self.operands:
                operand = self.operands[placeholder]
                return self._variable(operand) if isinstance(operand, str) else operand
            case ast.UnaryOp(ast.UAdd(), inner):
                return self.evaluated(inner)
            case ast.UnaryOp(ast.USub(), inner):
                term = self.evaluated(inner)
                return replace(term, value=-term.value)
            case ast.BinOp(left, operator, right):
                return _combined(self.evaluated(left), operator, self.evaluated(right))
            case ast.Call(ast.Name(id="sqrt"), [inner], []):
                term = self.evaluated(inner)
                return Term(math.sqrt(term.value), term.readings.to_the(0.5))
            case ast.Call(ast.Name(id="min" | "max" as function), [_, _, *_] as arguments, []):
                terms = [self.evaluated(argument) for argument in arguments]
                chosen = min if function == "min" else max
                return Term(chosen(term.value for term in terms), _alike(terms, "compares"))
        raise InputError(_ONLY)

    def _variable(self, name: str) -> Term:
        if name not in self.values:
            raise InputError(f"{name!r} is not in `free`" + (f"; {suggest(name, self.values)}" if self.values else ""))
        return Term(
            float(self.values[name]), Readings.exactly(self.known[name]) if name in self.known else BARE_VARIABLE
        )


def _combined(left: Term, operator: ast.operator, right: Term) -> Term:
    match operator:
        case ast.Add():
            return Term(left.value + right.value, _alike([left, right], "adds"))
        case ast.Sub():
            return Term(left.value - right.value, _alike([left, right], "takes the difference of"))
        case ast.Mult():
            return Term(left.value * right.value, left.readings.times(right.readings))
        case ast.Div():
            # Whoever writes n / 4 in means quarters of an inch, and not an area over a length.
            is_count = right.is_literal and left.readings == BARE_VARIABLE
            numerator = BARE_NUMBER if is_count else left.readings
            return Term(left.value / right.value, numerator.times(right.readings.to_the(-1)))
        case ast.Pow():
            if not right.readings.allows(dimensions.NUMBER):
                raise InputError(f"it has {right.readings.name} as an exponent")
            return Term(math.pow(left.value, right.value), left.readings.to_the(right.value))
    raise InputError(_ONLY)


def _alike(terms: list[Term], verb: str) -> Readings:
    """The readings that all of the terms share."""
    readings = terms[0].readings
    for term in terms[1:]:
        shared = readings.shared_with(term.readings)
        if shared is None:
            raise InputError(f"it {verb} {readings.name} and {term.readings.name}")
        readings = shared
    return readings
