"""Variables, and the arithmetic on them that may stand for any number of a board."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ModelWrapValidatorHandler, PrivateAttr, model_validator

from unitcells.errors import InputError, within
from unitcells.files import arithmetic, dimensions, units
from unitcells.files.dimensions import Dimension
from unitcells.files.schema import Schema, listed, pair, series
from unitcells.files.unit_names import BOARD_UNITS, board_unit
from unitcells.shapes.patterns import COUNTS, LIBRARY

MAX_VALUES = 200

_UNITS = {name: size for table in BOARD_UNITS.values() for name, size in table.items()}
_VALUE = units.Quantity("a number, with or without its unit,", "", _UNITS, -1e9, 1e9, takes_arithmetic=True)
_WORDS = ("kind", "material", "pattern", "grows", "complement", "bondply", "file", "layer", "units", "along", "lattice")
"""Keys that take a word, which is never a variable."""

_DIMENSIONS = {
    **dict.fromkeys(("period", "thickness", "roughness", "shift", "rect"), dimensions.LENGTH),
    **dict.fromkeys(("at", "diameter", "clearance"), dimensions.LENGTH),
    **dict.fromkeys(("eps_r", "eps_z", "tan_delta", "conductivity", "between"), dimensions.NUMBER),
    **dict.fromkeys(("resistance", "R"), dimensions.RESISTANCE),
    "L": dimensions.INDUCTANCE,
    "C": dimensions.CAPACITANCE,
    "rotate": dimensions.ANGLE,
}
"""Of the keys of a board. No unit of conductivity may appear in arithmetic, so that is a pure number there."""

Values = dict[str, float]
"""A value for each of a design's variables, by its name."""

_ValueList = Annotated[
    tuple[float, ...], series(_VALUE, MAX_VALUES), AfterValidator(lambda values: tuple(sorted(values)))
]


class Variable(Schema):
    range: Annotated[tuple[float, float], pair(_VALUE)] | None = None
    choices: _ValueList = ()
    sweep: _ValueList = ()
    _dimension: Dimension | None = PrivateAttr(default=None)

    @property
    def dimension(self) -> Dimension | None:
        """That of the units on its values. A variable that has none may stand for any kind of quantity."""
        return self._dimension

    @model_validator(mode="wrap")
    @classmethod
    def _note_dimension(cls, data: Any, validated: ModelWrapValidatorHandler[Self]) -> Self:
        variable = validated(data)
        for key in ("range", "choices", "sweep"):
            if isinstance(data, dict) and data.get(key) is not None:
                with within(key):
                    variable._dimension = _shared_dimension(data[key])
        return variable


def _shared_dimension(given: Any) -> Dimension | None:
    texts = [str(value) for value in (given.values() if isinstance(given, dict) else listed(given))]
    stated = {arithmetic.evaluate(text, {}).readings.stated for text in texts if arithmetic.has_unit(text)}
    found = sorted((dimension for dimension in stated if dimension), reverse=True)
    if len(found) > 1:
        raise InputError(f"got {' and '.join(map(dimensions.name_of, found))}, wanted values of one kind")
    return found[0] if found else None


@dataclass(frozen=True)
class _Slot:
    """What a key takes: a number of this ``dimension``, or of any if that is None; and perhaps words as well."""

    dimension: Dimension | None = None
    takes_words: bool = False


def filled(tree: Any, values: Mapping[str, float], known: Mapping[str, Dimension] | None = None) -> Any:
    """A board's keys with each name, and each expression of names and numbers, replaced by its value.

    Raises InputError where units do not suit each other or their key. Some variables may have ``known`` dimensions.
    """
    return _mapped(tree, lambda text, slot: _value(text, slot, values, known or {}), _Slot())


def described(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())


def names_in(tree: Any, known: Collection[str]) -> set[str]:
    """Those of the ``known`` variables that a board's keys use."""
    used: set[str] = set()
    _mapped(tree, lambda text, _: used.update(arithmetic.names(text)), _Slot())
    return used & set(known)


def _mapped(tree: Any, change: Callable[[str, _Slot], Any], slot: _Slot, pattern: str | None = None) -> Any:
    """With ``change`` applied to all text that may be a number. ``pattern`` is given within that pattern's params."""
    if isinstance(tree, str):
        return change(tree.strip(), slot)
    if isinstance(tree, list | tuple):
        return [_mapped(item, change, slot, pattern) for item in tree]
    if not isinstance(tree, dict):
        return tree
    changed = {}
    for key, item in tree.items():
        inner = str(tree.get("pattern")) if key == "params" and pattern is None else pattern
        with within(key):
            changed[key] = item if key in _WORDS else _mapped(item, change, _slot(key, inner), inner)
    return changed


def _slot(key: str, pattern: str | None) -> _Slot:
    if pattern is None:
        return _Slot(_DIMENSIONS.get(key))
    if pattern in LIBRARY:
        return _Slot(dimensions.NUMBER if key in COUNTS else dimensions.LENGTH)
    return _Slot(takes_words=True)


def _value(text: str, slot: _Slot, values: Mapping[str, float], known: Mapping[str, Dimension]) -> Any:
    """A plain number, or text that is no arithmetic, is left for the key's own reader."""
    used = arithmetic.names(text) & values.keys()
    if lookalikes := arithmetic.unit_words(text) & values.keys():
        _refuse_variable_as_unit(text, min(lookalikes), slot)
    if not used and (slot.takes_words or units.is_plain(text) or text.lower() in ("pec", "nan", "inf")):
        return text
    try:
        term = arithmetic.evaluate(text, values, known, slot.dimension)
    except arithmetic.NotArithmetic as problem:
        if not used or slot.takes_words:
            return text
        raise InputError(f"got {text!r}: {problem}") from None
    except InputError as problem:
        raise InputError(f"got {text!r}: {problem}") from None
    if slot.dimension and not term.readings.allows(slot.dimension):
        sources = "".join(f"; free.{name} is {dimensions.name_of(known[name])}" for name in sorted(used & known.keys()))
        raise InputError(
            f"got {text!r}, which is {term.readings.name}, wanted {dimensions.name_of(slot.dimension)}{sources}"
        )
    return _whole_if_so(term.value if text in values else round(term.value, 9))


def _refuse_variable_as_unit(text: str, name: str, slot: _Slot) -> None:
    """In 2h, the h is read as henries. Where no such unit can be meant, the variable was."""
    unit = board_unit(name)
    if slot.dimension and (unit is None or unit[1] != slot.dimension) and not arithmetic.names(text):
        raise InputError(f"got {text!r}; to multiply by the variable {name}, write * {name}")


def _whole_if_so(number: float) -> float:
    """A pattern may count with it."""
    return int(number) if number.is_integer() else number
