"""Reading text files in any common encoding, and writing files atomically: whole or not at all."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from unitcells.errors import InputError, StorageError
from unitcells.files.yaml_parsing import parse_yaml

_FULL_WIDTH_OFFSET = 0xFEE0
"""Unicode has a full-width form of each character from ! to ~, this many code points above it."""
FULL_WIDTH = {code + _FULL_WIDTH_OFFSET: code for code in range(ord("!"), ord("~") + 1)}
"""A table for ``str.translate``, which turns the full-width characters of East Asian keyboards into ASCII."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # first, since it begins with the mark of UTF-16
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_CHARACTERS = str.maketrans(
    {
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{MINUS SIGN}": "-",
        "\N{ZERO WIDTH NO-BREAK SPACE}": None,  # also the byte-order mark of UTF-8
        "\N{ZERO WIDTH SPACE}": None,
        "\x1a": None,  # the end-of-file mark of DOS
    }
)
"""Replacements for the characters that come with text pasted from documents and web pages."""


def read_text(path: Path) -> str:
    """Read a file in Unicode, with or without a byte-order mark, or else in Windows-1252.

    Whatever its line endings were, the lines of the result end in a line feed.
    """
    try:
        data = path.read_bytes()
    except OSError as problem:
        raise InputError(f"{path}: cannot be read: {problem.strerror}") from None
    try:
        text = data.decode(_unicode_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: got binary data, wanted a text file")
    text = text.translate(_PLAIN_CHARACTERS)
    return re.sub(r"\r+\n|\r", "\n", text)


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, one of the two bytes of an ASCII character is zero.
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a YAML or JSON mapping, leaving its scalars as text."""
    return parse_yaml(read_text(path), str(path))


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to. That file takes the place of ``path`` only once it is whole and on disk.

    A device or a pipe cannot be replaced, and so is written directly.
    """
    is_device_or_pipe = path.exists() and not path.is_file() and not path.is_dir()
    if is_device_or_pipe:
        with _reporting_write_errors(path):
            yield path
        return

    path = path.resolve()
    temporary = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        with _reporting_write_errors(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            with temporary.open("rb") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        if temporary.exists():
            temporary.unlink()


@contextmanager
def _reporting_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as problem:
        raise StorageError(f"{path}: cannot be written: {problem.strerror or problem}") from None


def write_text(path: Path, text: str) -> None:
    """Write ``text`` atomically in UTF-8, with its line endings as they are."""
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def check_writable(path: Path) -> None:
    """Raise StorageError if ``path`` cannot be written, so that this is found before a long solve and not after it."""
    nearest_existing = next(parent for parent in path.resolve().parents if parent.exists())
    needs_permission = path if path.exists() else nearest_existing
    if path.is_dir() or not nearest_existing.is_dir() or not os.access(needs_permission, os.W_OK):
        raise StorageError(f"{path}: cannot be written; wanted a file in a folder that you may write to")
