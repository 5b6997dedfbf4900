"""Merging the documents of a board's states into one, with a name wherever they differ and ``states`` to give it.

The documents are walked side by side. A name takes the place of the smallest piece that holds a difference: a number
if it can, and otherwise a list, a part or a layer. ``states.filled_in_state`` is the inverse.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from unitcells.errors import InputError
from unitcells.files import arithmetic, tokens
from unitcells.states import FIXED_KEYS, State

_ITEM_NAMES = {"stack": "stack_layer", "lumped": "part", "vias": "via"}
"""The name for one item of each of these lists. An item of any other list is named after the list."""
_STEM = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,25}")
"""A key that can be a name, with room for a number after it."""
_SAME_NUMBER = 1e-9
"""The relative difference within which a written number is the user's own, but for the rounding of its units."""


def merged(documents: Mapping[str, dict[str, Any]], own_states: Mapping[str, State]) -> dict[str, Any]:
    """One document with ``states``, from that of each state. They must all have the same keys at the top.

    A value takes its name from the user's ``own_states`` if one of their names has that value in every state, and
    otherwise from its key.
    """
    merger = _Merger(documents, own_states)
    versions = list(documents.values())
    for key in FIXED_KEYS:
        if not _are_equal([version.get(key) for version in versions]):
            raise InputError(f"{key}: got one that differs between the states, wanted the same in all")
    document = {key: merger.merge(key, [version[key] for version in versions]) for key in versions[0]}
    if not merger.values:
        # A state must give a value, even if it is just like the others.
        key = "period" if "period" in document else "stack"
        document[key] = merger.name_for(key, [version[key] for version in versions])
    states = {
        state: {name: values[index] for name, values in merger.values.items()} for index, state in enumerate(documents)
    }
    return document | {"states": states}


class _Merger:
    """Gathers the names. *Versions* are what one place in the document holds, in each state in turn."""

    def __init__(self, documents: Mapping[str, dict[str, Any]], own_states: Mapping[str, State]) -> None:
        self.values: dict[str, Sequence[Any]] = {}
        self._keys: dict[str, str] = {}
        self._own_states = [own_states.get(state, {}) for state in documents]
        self._words = set(_words_in(list(documents.values())))

    def merge(self, key: str, versions: Sequence[Any]) -> Any:
        """What stands for all the ``versions`` of the value of a ``key``."""
        if _are_equal(versions):
            return versions[0]
        if _are_alike_mappings(versions):
            return {inner: self.merge(inner, [version[inner] for version in versions]) for inner in versions[0]}
        if _are_alike_lists_of_mappings(versions):
            return [self.merge(_ITEM_NAMES.get(key, key), items) for items in zip(*versions, strict=True)]
        return self.name_for(key, versions)

    def name_for(self, key: str, versions: Sequence[Any]) -> str:
        """Places with the same key and the same values, such as four diodes, share a name."""
        for name, values in self.values.items():
            if self._keys[name] == key and list(values) == list(versions):
                return name
        name = next(name for name in self._candidates(key, versions) if self._is_free(name))
        self.values[name], self._keys[name] = versions, key
        return name

    def _candidates(self, key: str, versions: Sequence[Any]) -> Iterator[str]:
        for name in self._own_states[0]:
            pairs = zip(self._own_states, versions, strict=True)
            if all(_is_same_value(state.get(name), version) for state, version in pairs):
                yield name
        # The key of a material's definition is its own name, which may be any text.
        stem = key if _STEM.fullmatch(key) else "material"
        yield stem
        yield from (f"{stem}_{number}" for number in count(2))

    def _is_free(self, name: str) -> bool:
        """A word that the document already has, such as a material's name, would be replaced when it is read."""
        return name not in self.values and name not in self._words


def _are_equal(versions: Sequence[Any]) -> bool:
    return all(version == versions[0] for version in versions)


def _are_alike_mappings(versions: Sequence[Any]) -> bool:
    """Whether they have the same keys, and agree in those for which no name may stand."""
    if not all(isinstance(version, dict) for version in versions):
        return False
    has_same_keys = _are_equal([version.keys() for version in versions])
    return has_same_keys and all(_are_equal([version.get(key) for version in versions]) for key in FIXED_KEYS)


def _are_alike_lists_of_mappings(versions: Sequence[Any]) -> bool:
    """A list of numbers, such as a polygon, is easier to read whole than with a name for each number."""
    if not all(isinstance(version, list) for version in versions):
        return False
    has_only_mappings = all(isinstance(item, dict) for version in versions for item in version)
    return has_only_mappings and _are_equal([len(version) for version in versions])


def _is_same_value(given: Any, written: Any) -> bool:
    """Whether what the user gave, such as ``0.2 pF``, is plainly the value that is written."""
    if given == written:
        return True
    if not isinstance(written, int | float):
        return False
    try:
        number = arithmetic.evaluate(str(given), {}).value
    except (arithmetic.NotArithmetic, InputError):
        return False
    return math.isclose(number, written, rel_tol=_SAME_NUMBER)


def _words_in(tree: Any) -> Iterator[str]:
    """All that could be taken for a name in the values of a document."""
    if isinstance(tree, str):
        yield from tokens.names(tree) | tokens.unit_words(tree)
    elif isinstance(tree, dict):
        yield from _words_in(list(tree.values()))
    elif isinstance(tree, list | tuple):
        for item in tree:
            yield from _words_in(item)
