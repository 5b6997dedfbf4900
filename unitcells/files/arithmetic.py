"""Evaluating expressions of variables and numbers with units, such as ``2 * (gap + 5 mil)``. They are never executed.

There are three steps:

1. Each number, with its unit, and each variable is replaced by a placeholder: ``_0 * (_1 + _2)``. So a unit can apply
   to a whole fraction, and a variable may have any name, such as ``lambda`` or ``min``.
2. Python's parser turns what is left, which is only operators and brackets, into a syntax tree.
3. The tree is evaluated recursively, with a dimensional check of each operation (see ``dimensions``).
"""

import ast
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from unitcells.errors import InputError, suggest
from unitcells.files.dimensions import BARE_NUMBER, BARE_VARIABLE, NUMBER, Dimension, PossibleDimensions
from unitcells.files.tokens import MAX_LENGTH, TOKEN, normalised
from unitcells.files.unit_names import board_unit, spelling_hint, without_rounding_error

_WANTED_OPERATIONS = "wanted only names, numbers, brackets, + - * / **, sqrt, min and max"
_WANTED_SYNTAX = f"wanted arithmetic such as 2 * (trace + gap); {_WANTED_OPERATIONS}"


class NotArithmetic(InputError):
    """The text is not an expression. It may be a word, or something else that its key can read."""


@dataclass(frozen=True)
class Operand:
    """A value in the default units, with the dimensions that it might have."""

    value: float
    dimensions: PossibleDimensions
    unbracketed_divisor: str = ""
    """The text of a number with a unit, if it follows a division sign with no brackets: ``4 in`` in ``n / 4 in``."""


def evaluate(
    text: str,
    values: Mapping[str, float],
    known: Mapping[str, Dimension] | None = None,
    wanted: Dimension | None = None,
) -> Operand:
    """Evaluate ``text`` for these ``values`` of its variables.

    ``known`` gives the dimensions of those variables that have one. ``wanted`` is the dimension that the result should
    have, which can settle the meaning of a quotient such as ``w / 2 cm``.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text)} characters, wanted at most {MAX_LENGTH}")
    try:
        parser = _ExpressionParser(values)
        tree = parser.parse(normalised(text))
        result = _ExpressionEvaluator(parser.operands, values, known or {}, wanted).evaluate(tree)
    except InputError:
        raise
    except (ArithmeticError, ValueError, RecursionError) as problem:
        raise InputError(f"it has no value: {problem}") from None
    if not math.isfinite(result.value):
        raise InputError("it has no value: it is too large")
    return result


class _ExpressionParser:
    """Turns the text of an expression into a syntax tree whose leaves are placeholders."""

    def __init__(self, variables: Mapping[str, float]) -> None:
        self.variables = variables
        self.operands: dict[str, Operand | str] = {}
        """For each placeholder, its number or the name of its variable."""

    def parse(self, text: str) -> ast.expr:
        source = TOKEN.sub(self._replacement, text)
        try:
            tree = ast.parse(source.strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise NotArithmetic(_WANTED_SYNTAX) from None
        # Python would accept a decimal comma as a tuple, and would skip whatever follows a #.
        if isinstance(tree, ast.Tuple) or "#" in source:
            raise NotArithmetic(_WANTED_SYNTAX)
        return tree

    def _replacement(self, token: re.Match[str]) -> str:
        """The Python source that stands for one token."""
        if token["function"]:
            return token[0]
        if token["name"]:
            return self._placeholder(token["name"])
        if token["bracket_unit"]:
            return self._bracket_with_unit(token["bracket_unit"])
        if token["number"]:
            return self._number(token)
        return self._fraction(token)

    def _placeholder(self, operand: Operand | str) -> str:
        name = f"_{len(self.operands)}"
        self.operands[name] = operand
        return f" {name} "

    def _bracket_with_unit(self, unit: str) -> str:
        """``(...) in`` is the bracket times one inch."""
        if board_unit(unit) is None:
            raise NotArithmetic(_WANTED_SYNTAX)
        return f") * {self._placeholder(self._literal(1.0, unit))}"

    def _number(self, token: re.Match[str]) -> str:
        number, unit = float(token["number"]), token["unit"]
        text_before = token.string[: token.start()]
        is_divisor = text_before.rstrip(" +-").endswith("/")
        operand = self._divisor(number, unit) if is_divisor else self._literal(number, unit)
        return self._placeholder(operand)

    def _fraction(self, token: re.Match[str]) -> str:
        """A unit after a fraction applies to all of it: ``1/4 in`` is a quarter of an inch."""
        text_before = token.string[: token.start()].rstrip()
        text_after = token.string[token.end() :]
        numerator, denominator = float(token["numerator"]), float(token["denominator"])
        unit = token["fraction_unit"]

        if token["whole"]:
            is_proper = numerator < denominator and numerator.is_integer() and denominator.is_integer()
            if not is_proper:
                raise InputError(f"{token[0]} is no whole number with a proper fraction, such as 1 1/2 in")
            stands_alone = not text_before.strip("+-") and not text_after
            if token["separator"] == "-" and not stands_alone:
                raise InputError(f"{token[0]} may be a difference or a mixed number; write 1 - 1/2 in, or 1 1/2 in")
        elif text_before.endswith("**"):
            # In w**2 / 4 mm, the 2 is an exponent and not a numerator.
            exponent = self._placeholder(self._literal(numerator, None))
            divisor = self._placeholder(self._divisor(denominator, unit))
            return f"{exponent} / {divisor}"
        elif text_before.endswith("/"):
            raise InputError(f"dividing by {token[0]} can be read in two ways; add brackets")

        number = float(token["whole"] or 0) + numerator / denominator
        return self._placeholder(self._literal(number, unit))

    def _literal(self, number: float, word: str | None) -> Operand:
        """A number, converted from the unit ``word`` if it has one."""
        if word is None:
            return Operand(number, BARE_NUMBER)
        unit = board_unit(word)
        if unit is None and word in self.variables:
            raise InputError(f"{word!r} is no unit; to multiply by the variable, write * {word}")
        if unit is None:
            raise NotArithmetic(f"{word!r} is no unit of a length, an angle, or a part's value{spelling_hint(word)}")
        return Operand(without_rounding_error(number * unit.size), PossibleDimensions.exactly(unit.dimension))

    def _divisor(self, number: float, word: str | None) -> Operand:
        """A number after a division sign, marked if it matters whether its unit is above or below the line.

        That does not matter for a default unit, such as mm, whose size is 1.
        """
        operand = self._literal(number, word)
        unit_size = self._literal(1.0, word).value
        if unit_size == 1:
            return operand
        return replace(operand, unbracketed_divisor=f"{number:g} {word}")


@dataclass(frozen=True)
class _ExpressionEvaluator:
    """Evaluates the parser's syntax tree. The other fields are the arguments of ``evaluate``."""

    operands: Mapping[str, Operand | str]
    values: Mapping[str, float]
    known: Mapping[str, Dimension]
    wanted: Dimension | None

    def evaluate(self, node: ast.expr) -> Operand:
        match node:
            case ast.Name(id=placeholder) if placeholder in self.operands:
                leaf = self.operands[placeholder]
                return self._variable(leaf) if isinstance(leaf, str) else leaf
            case ast.UnaryOp(ast.UAdd(), argument):
                return self.evaluate(argument)
            case ast.UnaryOp(ast.USub(), argument):
                operand = self.evaluate(argument)
                return replace(operand, value=-operand.value)
            case ast.BinOp(left, operator, right):
                return self._binary_operation(self.evaluate(left), operator, self.evaluate(right))
            case ast.Call(ast.Name(id="sqrt"), [argument], []):
                operand = self.evaluate(argument)
                return Operand(math.sqrt(operand.value), operand.dimensions.to_the(0.5))
            case ast.Call(ast.Name(id="min" | "max" as name), arguments, []) if len(arguments) > 1:
                operands = [self.evaluate(argument) for argument in arguments]
                function = min if name == "min" else max
                value = function(operand.value for operand in operands)
                return Operand(value, _common_dimensions(operands, "compares"))
        raise InputError(_WANTED_OPERATIONS)

    def _variable(self, name: str) -> Operand:
        if name not in self.values:
            hint = f"; {suggest(name, self.values)}" if self.values else ""
            raise InputError(f"{name!r} is not in `free`{hint}")
        dimensions = PossibleDimensions.exactly(self.known[name]) if name in self.known else BARE_VARIABLE
        return Operand(float(self.values[name]), dimensions)

    def _binary_operation(self, left: Operand, operator: ast.operator, right: Operand) -> Operand:
        match operator:
            case ast.Add():
                return Operand(left.value + right.value, _common_dimensions([left, right], "adds"))
            case ast.Sub():
                return Operand(left.value - right.value, _common_dimensions([left, right], "takes the difference of"))
            case ast.Mult():
                return Operand(left.value * right.value, left.dimensions.times(right.dimensions))
            case ast.Div():
                self._check_unambiguous(left, right)
                return Operand(left.value / right.value, left.dimensions.times(right.dimensions.to_the(-1)))
            case ast.Pow():
                if not right.dimensions.allows(NUMBER):
                    raise InputError(f"it has {right.dimensions.name} as an exponent")
                return Operand(math.pow(left.value, right.value), left.dimensions.to_the(right.value))
        raise InputError(_WANTED_OPERATIONS)

    def _check_unambiguous(self, dividend: Operand, divisor: Operand) -> None:
        """Refuse ``2 * n / 4 in``, which may mean 2n quarters of an inch, or 2n divided by four inches."""
        dividend_has_no_unit = dividend.dimensions.stated in (None, NUMBER)
        unit_may_suit_result = self.wanted in (None, divisor.dimensions.stated)
        if divisor.unbracketed_divisor and dividend_has_no_unit and unit_may_suit_result:
            written = divisor.unbracketed_divisor
            raise InputError(
                f"dividing by {written} can be read in two ways; write * 1/{written} for a fraction of that unit, "
                f"or / ({written})"
            )


def _common_dimensions(operands: list[Operand], verb: str) -> PossibleDimensions:
    """The dimensions that all of the operands can have. ``verb`` names the operation in the error if there is none."""
    common = operands[0].dimensions
    for operand in operands[1:]:
        shared = common.shared_with(operand.dimensions)
        if shared is None:
            raise InputError(f"it {verb} {common.name} and {operand.dimensions.name}")
        common = shared
    return common
