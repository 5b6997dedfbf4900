"""Reading text and YAML however they were saved, and writing files whole or not at all."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from unitcells.errors import InputError, StorageError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None, "\u200b": None, "\x1a": None})
_MAX_YAML_NODES = 500_000
_MAX_YAML_CHARACTERS = 20_000_000
_MAX_SCALAR = 10_000
"""In characters: more than any title or path."""
_MAX_DIGITS = 400
"""More than any floating-point number has before its point."""


def read_text(path: Path) -> str:
    """Decode Unicode with or without a byte-order mark, or else Windows-1252, with any line ending."""
    try:
        data = path.read_bytes()
    except OSError as problem:
        raise InputError(f"{path}: cannot be read: {problem.strerror}") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: got binary data, wanted a text file")
    return re.sub(r"\r+\n|\r", "\n", text.translate(_TYPOGRAPHY))


class _Loader(yaml.SafeLoader):
    """Leaves scalars as text for the models to read: YAML's own rules make 5.8e7 a string and 010 eight."""

    yaml_implicit_resolvers = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def read_yaml(path: Path) -> dict[str, Any]:
    return parse_yaml(read_text(path), str(path))


def parse_yaml(text: str, name: str) -> dict[str, Any]:
    """A YAML or JSON mapping whose scalars are all text. A repeated key is an error."""
    # YAML allows a tab between words and at the end of a line, but PyYAML does not.
    text = re.sub(r"(?<=\S)[ \t]+|^[ \t]+(?=#|$)", lambda gap: gap[0].replace("\t", " "), text, flags=re.MULTILINE)
    try:
        loader = _Loader(text)
        node = loader.get_single_node()
        if node:
            _check_nodes(node, name)
        document = node and loader.construct_document(node)
    except yaml.MarkedYAMLError as problem:
        line = f"line {problem.problem_mark.line + 1}: " if problem.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "'\\t'" in str(problem.problem) else ""
        raise InputError(f"{name}: {line}not valid YAML: {problem.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as problem:
        raise InputError(f"{name}: not valid YAML: {problem}") from None
    if not isinstance(document, dict):
        raise InputError(f"{name}: got {'other content' if document else 'an empty file'}, wanted `key: value` lines")
    return document


def _check_nodes(root: yaml.Node, name: str) -> None:
    """Refuse repeated keys and absurd sizes, before aliases are expanded. An alias counts each time that it is used."""
    waiting = [(root, "")]
    nodes = characters = 0
    while waiting:
        node, key = waiting.pop()
        if isinstance(node, yaml.ScalarNode):
            _check_length(node, name, key)
            characters += len(node.value)
            continue
        nodes += len(node.value)
        if nodes > _MAX_YAML_NODES or characters > _MAX_YAML_CHARACTERS:
            break
        if isinstance(node, yaml.SequenceNode):
            waiting += [(item, key) for item in node.value]
        else:
            _check_keys(node, name)
            characters += sum(len(own.value) for own, _ in node.value)
            waiting += [(value, own.value) for own, value in node.value]
    if nodes > _MAX_YAML_NODES or characters > _MAX_YAML_CHARACTERS:
        raise InputError(f"{name}: holds more than {_MAX_YAML_NODES} values or {_MAX_YAML_CHARACTERS} characters")


def _check_keys(mapping: yaml.Node, name: str) -> None:
    seen: dict[str, int] = {}
    for key, _ in mapping.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{name}: line {line}: got a list or a mapping as a key, wanted a word")
        _check_length(key, name, "")
        if key.value in seen:
            raise InputError(
                f"{name}: line {line}: key {key.value!r} is repeated from line {seen[key.value]}; keep one"
            )
        seen[key.value] = line


def _check_length(scalar: yaml.Node, name: str, key: str) -> None:
    if len(scalar.value) <= _MAX_DIGITS:
        return
    place = f"{name}: line {scalar.start_mark.line + 1}" + (f": {key}" if key else "")
    digits = max(map(len, re.findall(r"\d+", scalar.value)), default=0)
    if digits > _MAX_DIGITS:
        raise InputError(f"{place}: got a number of {digits} digits, wanted at most {_MAX_DIGITS}")
    if len(scalar.value) > _MAX_SCALAR:
        raise InputError(f"{place}: got {len(scalar.value)} characters, wanted at most {_MAX_SCALAR}")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a name to write to; the file takes the place of ``path`` only once it is whole and on disk."""
    if path.exists() and not path.is_file() and not path.is_dir():
        partial = path  # a device or a pipe, which cannot be replaced
    else:
        path = path.resolve()
        partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if partial != path:
            with partial.open("rb") as file:
                os.fsync(file.fileno())
            partial.replace(path)
    except OSError as problem:
        raise StorageError(f"{path}: cannot be written: {problem.strerror or problem}") from None
    finally:
        if partial != path and partial.exists():
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def check_writable(path: Path) -> None:
    """Fail now, not after a long solve."""
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise StorageError(f"{path}: cannot be written; wanted a file in a folder that you may write to")
