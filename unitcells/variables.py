"""Variables, and the arithmetic on them that may stand for any number of a board. It is parsed, never executed."""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator

from unitcells.errors import InputError, suggest, within
from unitcells.files import units
from unitcells.files.schema import Model, pair, series
from unitcells.patterns import LIBRARY

MAX_VALUES = 200

_UNITS = (
    units.LENGTHS
    | units.ANGLES
    | units.RESISTANCE.units
    | units.OHMS.units
    | units.INDUCTANCE.units
    | units.CAPACITANCE.units
)
_VALUE = units.Quantity("a number, with or without its unit,", "", _UNITS, -1e9, 1e9)
_WITH_UNIT = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\s*(?![eE][+-]?\d)[^\W\d]+")
_WORDS = ("kind", "material", "pattern", "grows", "complement", "bondply", "file", "layer", "units", "along", "lattice")
"""Keys that take a word, which is never a variable."""

_OPERATIONS: dict[Any, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    "sqrt": math.sqrt,
    "min": min,
    "max": max,
}

Values = Annotated[tuple[float, ...], series(_VALUE, MAX_VALUES), AfterValidator(lambda values: tuple(sorted(values)))]


class Variable(Model):
    range: Annotated[tuple[float, float], pair(_VALUE)] | None = None
    choices: Values = ()
    sweep: Values = ()


def filled(tree: Any, values: Mapping[str, float]) -> Any:
    """A board's keys with each name, and each sum on names and numbers, replaced by its value."""
    return _mapped(tree, lambda text, strict: _value(text, values, strict))


def names_in(tree: Any, known: Collection[str]) -> set[str]:
    """Those of the ``known`` variables that a board's keys use."""
    used: set[str] = set()

    def note(text: str, strict: bool) -> None:
        used.update(set(re.findall(r"[^\W\d]\w*", _WITH_UNIT.sub("0", text))) & set(known))

    _mapped(tree, note)
    return used


def _mapped(tree: Any, change: Callable[[str, bool], Any], strict: bool = True) -> Any:
    """With ``change`` applied to all text that may be a number. A user's own pattern may take words: not ``strict``."""
    if isinstance(tree, str):
        return change(tree.strip(), strict)
    if isinstance(tree, list | tuple):
        return [_mapped(item, change, strict) for item in tree]
    if not isinstance(tree, dict):
        return tree
    changed = {}
    for key, item in tree.items():
        is_users_own = key == "params" and str(tree.get("pattern")) not in LIBRARY
        with within(key):
            changed[key] = item if key in _WORDS else _mapped(item, change, strict and not is_users_own)
    return changed


def _value(text: str, values: Mapping[str, float], strict: bool) -> Any:
    """Text that is no arithmetic is left for the key's own reader."""
    if text in values:
        return _whole_if_so(values[text])
    if units.parse(text, _UNITS) is not None or text.lower() in ("pec", "nan", "inf"):
        return text
    uses_variable = bool(names_in(text, values))
    try:
        tree = ast.parse(_WITH_UNIT.sub(_in_base_unit, text), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        if uses_variable and strict:
            raise InputError(f"got {text!r}, wanted arithmetic such as 2 * (trace + gap)") from None
        return text
    if not uses_variable and (not strict or isinstance(tree, ast.Tuple)):
        return text
    try:
        return _whole_if_so(round(_evaluated(tree, values), 9))
    except InputError as problem:
        raise InputError(f"got {text!r}: {problem}") from None
    except (ArithmeticError, ValueError, TypeError, RecursionError) as problem:
        raise InputError(f"got {text!r}, which has no value: {problem}") from None


def _in_base_unit(number: re.Match[str]) -> str:
    value = units.parse(number[0], _UNITS)
    return number[0] if value is None else repr(value)


def _evaluated(node: ast.expr, values: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name) if name in values:
            return values[name]
        case ast.Name(id=name):
            raise InputError(f"{name!r} is not in `free`" + (f"; {suggest(name, values)}" if values else ""))
        case ast.BinOp(left, op, right) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_evaluated(left, values), _evaluated(right, values))
        case ast.UnaryOp(op, operand) if type(op) in _OPERATIONS:
            return _OPERATIONS[type(op)](_evaluated(operand, values))
        case ast.Call(ast.Name(id=name), arguments, []) if name in _OPERATIONS:
            return _OPERATIONS[name](*(_evaluated(argument, values) for argument in arguments))
    raise InputError("wanted only names, numbers, brackets, + - * / **, sqrt, min and max")


def _whole_if_so(number: float) -> float:
    """A pattern may count with it."""
    return int(number) if float(number).is_integer() else number
