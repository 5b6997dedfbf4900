"""A design's variables, and their substitution into the keys of a board.

Any number of a board may be a variable's name, or an expression such as ``period - 2 * gap``. The keys of a board form
a *tree* of dictionaries, lists and text, as they were read from the file.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ModelWrapValidatorHandler, PrivateAttr, model_validator

from unitcells.errors import InputError, within
from unitcells.files import arithmetic, dimensions, tokens, units
from unitcells.files.dimensions import Dimension
from unitcells.files.schema import Schema, listed, pair, series
from unitcells.files.unit_names import BOARD_UNITS, board_unit
from unitcells.shapes.patterns import COUNTS, LIBRARY

MAX_VALUES = 200
"""The most values in one variable's ``choices`` or ``sweep``. Each may cost a solve."""
_LARGEST_VALUE = 1e9
"""The bound on a variable's magnitude. It is loose, since each key that uses the variable checks its own range."""
_EXPRESSION_DECIMALS = 9
"""The value of an expression is rounded to this many decimals, so that 0.1 + 0.2 gives the same cell as 0.3."""

_WORD_KEYS = (
    "kind",
    "material",
    "pattern",
    "grows",
    "complement",
    "bondply",
    "file",
    "layer",
    "units",
    "along",
    "lattice",
)
"""The keys that take a word, which is never a variable."""
_PART_WORD_KEYS = ("package", "cathode", "part_number", "touchstone", "table", "measured_at")
"""The same, but a user's own pattern may have a numerical parameter of such a name."""
_NUMBER_WORDS = ("pec", "nan", "inf", "open", "short")
"""Words that may stand where a number would. Unless they name a variable, they are left for the key to judge."""

_KEY_DIMENSIONS = {
    "period": dimensions.LENGTH,
    "thickness": dimensions.LENGTH,
    "roughness": dimensions.LENGTH,
    "shift": dimensions.LENGTH,
    "rect": dimensions.LENGTH,
    "at": dimensions.LENGTH,
    "diameter": dimensions.LENGTH,
    "clearance": dimensions.LENGTH,
    "plating": dimensions.LENGTH,
    "cut": dimensions.LENGTH,
    "count": dimensions.NUMBER,
    "eps_r": dimensions.NUMBER,
    "eps_z": dimensions.NUMBER,
    "tan_delta": dimensions.NUMBER,
    "mu_r": dimensions.NUMBER,
    "tan_delta_mu": dimensions.NUMBER,
    "conductivity": dimensions.NUMBER,  # no unit of conductivity may appear in an expression
    "between": dimensions.NUMBER,
    "resistance": dimensions.RESISTANCE,
    "R": dimensions.RESISTANCE,
    "L": dimensions.INDUCTANCE,
    "C": dimensions.CAPACITANCE,
    "rotate": dimensions.ANGLE,
}
"""The dimension of each of a board's numerical keys."""

_ANY_UNIT = {name: size for sizes in BOARD_UNITS.values() for name, size in sizes.items()}
_VALUE = units.Quantity(
    "a number, with or without its unit,", "", _ANY_UNIT, -_LARGEST_VALUE, _LARGEST_VALUE, takes_arithmetic=True
)
_SortedValues = Annotated[
    tuple[float, ...], series(_VALUE, MAX_VALUES), AfterValidator(lambda values: tuple(sorted(values)))
]

Values = dict[str, float]
"""A value for each of a design's variables, by its name."""


class Variable(Schema):
    """One variable under a design file's ``free``: a continuous ``range``, discrete ``choices``, or a ``sweep``."""

    range: Annotated[tuple[float, float], pair(_VALUE)] | None = None
    choices: _SortedValues = ()
    sweep: _SortedValues = ()
    _dimension: Dimension | None = PrivateAttr(default=None)

    @property
    def dimension(self) -> Dimension | None:
        """The dimension of the units on its values. If they have none, the variable may stand for any quantity."""
        return self._dimension

    @model_validator(mode="wrap")
    @classmethod
    def _record_dimension(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Validation converts the values to plain numbers, so the dimension is taken from the original text."""
        variable = validate(data)
        for key in ("range", "choices", "sweep"):
            if isinstance(data, dict) and data.get(key) is not None:
                with within(key):
                    variable._dimension = _common_dimension(data[key])
        return variable


def _common_dimension(given: Any) -> Dimension | None:
    """The dimension of one value, a list of values or a ``{start, stop, ...}`` mapping. None if no value has a unit."""
    values = given.values() if isinstance(given, dict) else listed(given)
    found = set()
    for text in map(str, values):
        if tokens.has_unit(text):
            stated = arithmetic.evaluate(text, {}).dimensions.stated
            if stated is not None:
                found.add(stated)
    if len(found) > 1:
        names = [dimensions.name_of(dimension) for dimension in sorted(found, reverse=True)]
        raise InputError(f"got {' and '.join(names)}, wanted values of one kind")
    return found.pop() if found else None


def described(values: Mapping[str, float]) -> str:
    """The values as text for a message, such as ``w = 1.2, gap = 0.3``."""
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())


@dataclass(frozen=True)
class _KeyType:
    """What a key takes: a number of this ``dimension``, or of any dimension if that is None, and perhaps words too."""

    dimension: Dimension | None = None
    takes_words: bool = False


def filled(tree: Any, values: Mapping[str, float], known: Mapping[str, Dimension] | None = None) -> Any:
    """A copy of a board's keys, with each variable and each expression replaced by its value.

    ``known`` gives the dimensions of those variables that have one. Raises InputError where units do not suit each
    other or their key.
    """

    def substitute(text: str, key_type: _KeyType) -> Any:
        return _substituted(text, key_type, values, known or {})

    return _map_text(tree, substitute, _KeyType())


def names_in(tree: Any, known: Collection[str]) -> set[str]:
    """Those of the ``known`` variables that a board's keys use."""
    used: set[str] = set()

    def collect(text: str, _: _KeyType) -> None:
        used.update(tokens.names(text))

    _map_text(tree, collect, _KeyType())
    return used & set(known)


def _map_text(tree: Any, change: Callable[[str, _KeyType], Any], key_type: _KeyType, pattern: str | None = None) -> Any:
    """A copy of ``tree`` with ``change`` applied to each text that may stand for a number.

    ``key_type`` is that of the key which holds ``tree``. Inside a sheet's ``params``, ``pattern`` names its pattern.
    """
    if isinstance(tree, str):
        return change(tree.strip(), key_type)
    if isinstance(tree, list | tuple):
        return [_map_text(item, change, key_type, pattern) for item in tree]
    if not isinstance(tree, dict):
        return tree
    changed = {}
    for key, item in tree.items():
        if key in _WORD_KEYS or (key in _PART_WORD_KEYS and pattern is None):
            changed[key] = item
            continue
        enters_params = key == "params" and pattern is None
        item_pattern = str(tree.get("pattern")) if enters_params else pattern
        with within(key):
            changed[key] = _map_text(item, change, _type_of(key, item_pattern), item_pattern)
    return changed


def _type_of(key: str, pattern: str | None) -> _KeyType:
    """A library pattern takes lengths and counts. What the user's own pattern takes is unknown."""
    if pattern is None:
        return _KeyType(_KEY_DIMENSIONS.get(key), takes_words=key == "cut")
    if pattern in LIBRARY:
        return _KeyType(dimensions.NUMBER if key in COUNTS else dimensions.LENGTH)
    return _KeyType(takes_words=True)


def _substituted(text: str, key_type: _KeyType, values: Mapping[str, float], known: Mapping[str, Dimension]) -> Any:
    """The value of an expression. A plain number, or text that is no expression, is left for the key to read."""
    _check_no_variable_as_unit(text, key_type, values)
    used = tokens.names(text) & values.keys()
    if not used and (key_type.takes_words or units.is_plain(text) or text.lower() in _NUMBER_WORDS):
        return text
    try:
        result = arithmetic.evaluate(text, values, known, key_type.dimension)
    except arithmetic.NotArithmetic as problem:
        if not used or key_type.takes_words:
            return text
        raise InputError(f"got {text!r}: {problem}") from None
    except InputError as problem:
        raise InputError(f"got {text!r}: {problem}") from None

    if key_type.dimension and not result.dimensions.allows(key_type.dimension):
        message = f"got {text!r}, which is {result.dimensions.name}, wanted {dimensions.name_of(key_type.dimension)}"
        for name in sorted(used & known.keys()):
            message += f"; free.{name} is {dimensions.name_of(known[name])}"
        raise InputError(message)

    is_lone_variable = text in values
    number = result.value if is_lone_variable else round(result.value, _EXPRESSION_DECIMALS)
    # A pattern may use a whole number as a count.
    return int(number) if number.is_integer() else number


def _check_no_variable_as_unit(text: str, key_type: _KeyType, values: Mapping[str, float]) -> None:
    """Refuse ``2h`` for ``2 * h``. It reads as 2 henries, but if the key takes no inductance the variable was meant."""
    lookalikes = tokens.unit_words(text) & values.keys()
    if not lookalikes:
        return
    name = min(lookalikes)
    unit = board_unit(name)
    unit_suits_key = unit is not None and unit.dimension == key_type.dimension
    if key_type.dimension and not unit_suits_key and not tokens.names(text):
        raise InputError(f"got {text!r}; to multiply by the variable {name}, write * {name}")
