"""The keys of a lumped part's circuit in a file, the circuit that they describe, and the way back.

The value of ``series`` or ``parallel`` is a *connection*. It gives the members that are joined in that way, either as a
mapping or as a list with one member in each item. It may also be the word ``open`` or ``short``.

The value of ``touchstone`` names a file. A written cell holds the samples from that file in its place.
"""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, PlainValidator, TypeAdapter, model_validator

from unitcells.components.circuit import ELEMENTS, OPEN, SHORT, Circuit, number_or_word
from unitcells.components.fixtures import Fixture, sampled_branch
from unitcells.components.sampled import SampledBranch
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Schema, choice
from unitcells.files.text import read_text

MAX_DEPTH = 8
"""The most levels of ``series`` and ``parallel``. A diode in its package needs four."""
_MAX_MEMBERS = 20
"""The most items in the list of one connection. A maker's model of a part has far fewer."""

_BRANCH_KEYS = ("series", "parallel", "touchstone")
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
        for key in ("series", "parallel"):
            if isinstance(item, dict) and item.get(key) is not None:
                _check_depth(item[key], depth + 1)
    return value


Connection = Annotated[tuple[Any, ...], PlainValidator(_connection), BeforeValidator(_check_depth)]
"""A tuple of ``CircuitEntry``."""


class TouchstoneEntry(Schema):
    """The keys of a Touchstone branch: a ``file``, or else ``s11``, whose rows are [GHz, real, imaginary]."""

    file: str = ""
    fixture: Annotated[Fixture, choice("series", "shunt")] | None = None
    name: str = ""
    s11: tuple[tuple[float, float, float], ...] = ()

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        is_from_file = self.file and not (self.s11 or self.name)
        is_embedded = self.s11 and not (self.file or self.fixture)
        if not (is_from_file or is_embedded):
            raise InputError("wanted either a `file` and perhaps its `fixture`, or `s11` and perhaps its `name`")
        return self

    def branch(self, folder: Path) -> Circuit | SampledBranch:
        """The file is looked for in ``folder``. In its place there may be the word ``open`` or ``short``."""
        if word := _word(self.file):
            return Circuit(_WORDS[word]["resistance"])
        if self.s11:
            frequencies = tuple(frequency for frequency, _, _ in self.s11)
            reflections = tuple(complex(real, imaginary) for _, real, imaginary in self.s11)
            return SampledBranch(frequencies, reflections, self.name)
        path = folder / self.file.strip()
        text = read_text(path)
        with within(self.file):
            return sampled_branch(text, path.name, self.fixture)


def _name_as_file(value: Any) -> Any:
    if not isinstance(value, str | dict):
        raise InputError(f"got {value}, wanted the name of one file, such as diode.s2p")
    return {"file": value} if isinstance(value, str) else value


class BranchesEntry(Schema):
    """The keys that give a branch. A part has one of them, and a connection may have any."""

    series: Connection | None = None
    parallel: Connection | None = None
    touchstone: Annotated[TouchstoneEntry, BeforeValidator(_name_as_file)] | None = None

    def branches(self, folder: Path) -> list[Circuit | SampledBranch]:
        """Files are looked for in ``folder``."""
        branches: list[Circuit | SampledBranch] = []
        if self.series:
            branches.append(_joined(self.series, folder, in_series=True))
        if self.parallel:
            branches.append(_joined(self.parallel, folder, in_series=False))
        if self.touchstone:
            with within("touchstone"):
                branches.append(self.touchstone.branch(folder))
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
    branches: list[Circuit | SampledBranch] = []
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


def touchstone_files(keys: Any) -> list[str]:
    """The names of the Touchstone files anywhere in a board's keys, which need not have been validated."""
    if isinstance(keys, list | tuple):
        return [name for item in keys for name in touchstone_files(item)]
    if not isinstance(keys, dict):
        return []
    source = keys.get("touchstone")
    name = source.get("file") if isinstance(source, dict) else source
    own = [name.strip()] if isinstance(name, str) and not _word(name) else []
    return own + touchstone_files([value for key, value in keys.items() if key != "touchstone"])


def circuit_document(circuit: Circuit | SampledBranch, labels: bool) -> dict[str, Any]:
    """The one key that gives this circuit, with its value. Without ``labels``, samples do not name their file."""
    if isinstance(circuit, SampledBranch):
        return {"touchstone": _samples_document(circuit, labels)}
    members = [{ELEMENTS[kind]: number_or_word(kind, value)} for kind, value in circuit.elements.items()]
    branches = [circuit_document(branch, labels) for branch in circuit.branches]
    members += branches
    connection = "series" if circuit.in_series else "parallel"
    if not members:
        return {connection: "open"}
    branch_keys = [key for branch in branches for key in branch]
    fits_a_mapping = branch_keys == [key for key in _BRANCH_KEYS if key in branch_keys]
    if not fits_a_mapping:
        return {connection: members}
    return {connection: {key: value for member in members for key, value in member.items()}}


def _samples_document(branch: SampledBranch, labels: bool) -> dict[str, Any]:
    samples = zip(branch.frequencies, branch.reflections, strict=True)
    rows = [[float(frequency), float(value.real), float(value.imag)] for frequency, value in samples]
    return {"name": branch.name, "s11": rows} if labels and branch.name else {"s11": rows}
