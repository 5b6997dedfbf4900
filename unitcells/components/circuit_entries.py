"""The keys of a lumped part's circuit in a file, the circuit that they describe, and the way back.

The value of ``series`` or ``parallel`` is a *connection*. It gives the members that are joined in that way, either as a
mapping or as a list with one member in each item. It may also be the word ``open`` or ``short``.
"""

import math
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, PlainValidator, TypeAdapter, model_validator

from unitcells.components.circuit import ELEMENTS, OPEN, SHORT, Circuit
from unitcells.errors import InputError
from unitcells.files import units
from unitcells.files.schema import Schema

MAX_DEPTH = 8
"""The most levels of ``series`` and ``parallel``. A diode in its package needs four."""
_MAX_MEMBERS = 20
"""The most items in the list of one connection. A maker's model of a part has far fewer."""

_BRANCH_KEYS = ("series", "parallel")
"""The keys that give a branch, in the order in which a mapping's branches are kept."""
_WORDS = {"open": OPEN, "short": SHORT}


def _word(value: Any) -> str | None:
    """``open`` or ``short``, if the value is one of them in any letter case."""
    word = value.strip().lower() if isinstance(value, str) else None
    return word if word in _WORDS else None


def _element(kind: str, quantity: units.Quantity) -> PlainValidator:
    """A validator for the value of one kind of element, which may be ``open`` or ``short``."""

    def read(value: Any) -> float:
        word = _word(value)
        return _WORDS[word][kind] if word else quantity(value)

    return PlainValidator(read)


def _connection(value: Any) -> tuple["CircuitEntry", ...]:
    """A connection as entries, whose members together are its own."""
    if isinstance(value, dict) or _word(value):
        return (CircuitEntry.model_validate(_word_as_resistor(value)),)
    if not isinstance(value, list | tuple):
        raise InputError(f"got {value!r}, wanted elements as in {{R: 3, C: 0.4 pF}}, a list of them, open or short")
    if not 1 <= len(value) <= _MAX_MEMBERS:
        raise InputError(f"got a list of {len(value)} members, wanted from 1 to {_MAX_MEMBERS}")
    return _LISTED_MEMBERS.validate_python(value)


def _word_as_resistor(value: Any) -> Any:
    return {"R": value} if _word(value) else value


def _check_depth(value: Any, depth: int = 1) -> Any:
    """Refuse a connection, not yet validated, that is nested too deeply."""
    if depth > MAX_DEPTH:
        raise InputError(f"got more than {MAX_DEPTH} levels of `series` and `parallel`, wanted at most {MAX_DEPTH}")
    for item in value if isinstance(value, list | tuple) else [value]:
        for key in _BRANCH_KEYS:
            if isinstance(item, dict) and item.get(key) is not None:
                _check_depth(item[key], depth + 1)
    return value


Connection = Annotated[tuple[Any, ...], PlainValidator(_connection), BeforeValidator(_check_depth)]
"""A tuple of ``CircuitEntry``."""


class BranchesEntry(Schema):
    """The keys that give a branch. A part has one of them, and a connection may have any."""

    series: Connection | None = None
    parallel: Connection | None = None

    def branches(self, folder: Path) -> list[Circuit]:
        """Files are looked for in ``folder``."""
        branches = []
        if self.series:
            branches.append(_joined(self.series, folder, in_series=True))
        if self.parallel:
            branches.append(_joined(self.parallel, folder, in_series=False))
        return branches


class CircuitEntry(BranchesEntry):
    """The members of a connection, or one item of their list."""

    R: Annotated[float, _element("resistance", units.RESISTANCE)] | None = None
    L: Annotated[float, _element("inductance", units.INDUCTANCE)] | None = None
    C: Annotated[float, _element("capacitance", units.CAPACITANCE)] | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.model_fields_set:
            raise InputError("got no element, wanted at least one of R, L and C, or a further branch")
        return self


def _one_member(entry: CircuitEntry) -> CircuitEntry:
    """Several members in one item of a list could be meant to be joined in either way."""
    keys = [key for key in (*ELEMENTS.values(), *_BRANCH_KEYS) if key in entry.model_fields_set]
    if len(keys) > 1:
        raise InputError(
            f"got {' and '.join(keys)} in one item of a list, wanted one member in each; say how they are joined, "
            "as in `parallel: [{series: {R: 2, L: 1}}, {C: 0.2}]`"
        )
    return entry


_LISTED_MEMBERS = TypeAdapter(
    tuple[Annotated[CircuitEntry, BeforeValidator(_word_as_resistor), AfterValidator(_one_member)], ...],
    config={"defer_build": True},
)


def _joined(entries: tuple[CircuitEntry, ...], folder: Path, in_series: bool) -> Circuit:
    """The circuit of a connection. A second element of one kind becomes a branch of its own."""
    elements: dict[str, Any] = {}
    branches = []
    for entry in entries:
        for kind, key in ELEMENTS.items():
            value = getattr(entry, key)
            if value is None:
                continue
            if kind in elements:
                branches.append(Circuit(**{kind: value}))
            else:
                elements[kind] = value
        branches += entry.branches(folder)
    return Circuit(**elements, in_series=in_series, branches=tuple(branches))


def circuit_document(circuit: Circuit) -> dict[str, Any]:
    """The one key that gives this circuit, with its value."""
    members = [{ELEMENTS[kind]: _written(kind, value)} for kind, value in circuit.elements.items()]
    branches = [circuit_document(branch) for branch in circuit.branches]
    members += branches
    connection = "series" if circuit.in_series else "parallel"
    if not members:
        return {connection: "open"}
    branch_keys = [key for branch in branches for key in branch]
    fits_a_mapping = branch_keys == [key for key in _BRANCH_KEYS if key in branch_keys]
    if not fits_a_mapping:
        return {connection: members}
    return {connection: {key: value for member in members for key, value in member.items()}}


def _written(kind: str, value: float) -> float | str:
    if math.isfinite(value):
        return float(value)
    return "open" if value == OPEN[kind] else "short"
