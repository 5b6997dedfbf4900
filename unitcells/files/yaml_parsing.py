"""Parsing YAML with PyYAML's safe loader, more strictly than it does by itself.

Scalars stay text, a repeated key is an error, and a file of absurd size is refused. Sizes are counted on the graph of
nodes, before any data are built from it, since a few lines of nested aliases can stand for billions of values.
"""

import re
from typing import Any

import yaml

from unitcells.errors import InputError

_MAX_VALUES = 500_000
"""The most values in a file. It allows some thirty sheets of 5000 vertices, and bounds the time and memory taken."""
_MAX_CHARACTERS = 20_000_000
"""The most characters in all of a file's keys and values: forty for each of ``_MAX_VALUES``."""
_MAX_SCALAR_LENGTH = 10_000
"""The most characters in one key or value: more than any title or path has."""
_MAX_DIGITS = 400
"""The most digits in a row: more than any floating-point number has before its point."""

_SPACE_THAT_IS_NOT_INDENTATION = re.compile(
    r"""
      (?<=\S) [ \t]+         # after a word
    | ^ [ \t]+ (?=\#|$)      # before a comment, or on a blank line
    """,
    re.VERBOSE | re.MULTILINE,
)


def _null_and_merge_resolvers() -> dict[Any, list[Any]]:
    """Of PyYAML's rules for telling a scalar's type, only those for an empty value and for the merge key ``<<``."""
    kept = {}
    for first_character, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items():
        kept[first_character] = [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
    return kept


class _TextLoader(yaml.SafeLoader):
    """A loader that leaves scalars as text. By YAML 1.1's own rules, 5.8e7 would be a string and 010 would be eight."""

    yaml_implicit_resolvers = _null_and_merge_resolvers()


def parse_yaml(text: str, name: str) -> dict[str, Any]:
    """Parse a YAML or JSON mapping, leaving its scalars as text. ``name`` is that of the file, for messages."""
    # YAML allows a tab between words and at the end of a line, but PyYAML does not.
    text = _SPACE_THAT_IS_NOT_INDENTATION.sub(lambda space: space[0].replace("\t", " "), text)
    try:
        document = _load(text, name)
    except yaml.MarkedYAMLError as problem:
        line = f"line {problem.problem_mark.line + 1}: " if problem.problem_mark else ""
        hint = "; indent with spaces, not tabs" if repr("\t") in str(problem.problem) else ""
        raise InputError(f"{name}: {line}not valid YAML: {problem.problem}{hint}") from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError) as problem:
        raise InputError(f"{name}: not valid YAML: {problem}") from None
    if not isinstance(document, dict):
        given = "other content" if document else "an empty file"
        raise InputError(f"{name}: got {given}, wanted `key: value` lines")
    return document


def _load(text: str, name: str) -> Any:
    loader = _TextLoader(text)
    root = loader.get_single_node()
    if root is None:
        return None
    _check_nodes(root, name)
    return loader.construct_document(root)


def _check_nodes(root: yaml.Node, name: str) -> None:
    """Refuse repeated keys and absurd sizes. An alias counts each time that it is used."""
    waiting = [(root, "")]  # each node, with the key that it is under
    values = 0
    characters = 0
    while waiting:
        node, key = waiting.pop()
        if isinstance(node, yaml.ScalarNode):
            _check_length(node, name, key)
            characters += len(node.value)
            continue
        values += len(node.value)
        _check_totals(values, characters, name)
        if isinstance(node, yaml.SequenceNode):
            waiting += [(item, key) for item in node.value]
            continue
        _check_keys(node, name)
        for key_node, value_node in node.value:
            characters += len(key_node.value)
            waiting.append((value_node, key_node.value))
    _check_totals(values, characters, name)


def _check_totals(values: int, characters: int, name: str) -> None:
    if values > _MAX_VALUES or characters > _MAX_CHARACTERS:
        raise InputError(f"{name}: holds more than {_MAX_VALUES} values or {_MAX_CHARACTERS} characters")


def _check_keys(mapping: yaml.Node, name: str) -> None:
    line_of: dict[str, int] = {}
    for key, _ in mapping.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{name}: line {line}: got a list or a mapping as a key, wanted a word")
        _check_length(key, name, "")
        if key.value in line_of:
            raise InputError(
                f"{name}: line {line}: key {key.value!r} is repeated from line {line_of[key.value]}; keep one"
            )
        line_of[key.value] = line


def _check_length(scalar: yaml.Node, name: str, key: str) -> None:
    if len(scalar.value) <= _MAX_DIGITS:
        return
    place = f"{name}: line {scalar.start_mark.line + 1}"
    if key:
        place += f": {key}"
    runs_of_digits = re.findall(r"\d+", scalar.value)
    digits = max(map(len, runs_of_digits), default=0)
    if digits > _MAX_DIGITS:
        raise InputError(f"{place}: got a number of {digits} digits, wanted at most {_MAX_DIGITS}")
    if len(scalar.value) > _MAX_SCALAR_LENGTH:
        raise InputError(f"{place}: got {len(scalar.value)} characters, wanted at most {_MAX_SCALAR_LENGTH}")
