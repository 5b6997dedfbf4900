"""The lowest level of a DXF file: a sequence of tags, each an integer group code and a value.

In a text file, a tag is two lines: the code, and then the value. ezdxf decodes the binary form.
"""

import logging
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.tools.codepage import toencoding

from unitcells.errors import InputError
from unitcells.files.dxf import group_codes
from unitcells.files.text import read_text

# ezdxf's own log messages mean nothing to our users.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())
logging.getLogger("ezdxf").propagate = False

EZDXF_ERRORS = (DXFError, ValueError, TypeError, LookupError, ArithmeticError, AttributeError, AssertionError)
"""What ezdxf raises when an entity's values make no sense."""
MAX_QUOTED_LENGTH = 30
"""The most characters of a faulty line that a message quotes: enough for any number."""
_WIDE_TEXT_BYTES = 8
"""UTF-16 and UTF-32 show a zero byte within this many bytes, which hold a byte-order mark and one character."""

_BINARY_SIGNATURE = b"AutoCAD Binary DXF"
_DWG_SIGNATURE = re.compile(rb"AC\d{4}")
"""A DWG file starts with its version, such as AC1032."""
_CODE_PAGE = re.compile(rb"\$DWGCODEPAGE\s+3\s+(\w+)")
"""The header variable that names the encoding of an older file, with its group code and a value such as ANSI_1252."""
_LINE_END = re.compile(r"\r*\n|\r")
_GROUP_CODE = re.compile(r"\s*-?\d{1,4}\s*")


class DxfTag(NamedTuple):
    """One tag, and the ``line`` on which it starts. A binary file has no lines."""

    line: int | None
    code: int
    value: Any


def read_tags(path: Path) -> Iterator[DxfTag]:
    """The tags of a text or binary DXF file."""
    try:
        data = path.read_bytes()
    except OSError as problem:
        raise InputError(f"cannot be read: {problem.strerror}") from None
    if _DWG_SIGNATURE.match(data):
        raise InputError("is a DWG file; save it as DXF")
    if data.startswith(_BINARY_SIGNATURE):
        return _binary_tags(data)
    return _text_tags(_decoded(path, data))


def _binary_tags(data: bytes) -> Iterator[DxfTag]:
    try:
        for tag in binary_tags_loader(data):
            yield DxfTag(None, tag.code, tag.value)
    except (*EZDXF_ERRORS, struct.error):
        raise InputError("is a damaged binary DXF file; copy or export it again") from None


def _text_tags(text: str) -> Iterator[DxfTag]:
    """Comments are skipped, as are blank lines where a group code is due."""
    lines = enumerate(_LINE_END.split(text), 1)
    for number, line in lines:
        if not line.strip():
            continue
        if not _GROUP_CODE.fullmatch(line):
            raise InputError(
                f"line {number}: got {line[:MAX_QUOTED_LENGTH]!r}, wanted a DXF group code; export the drawing as DXF"
            )
        code = int(line)
        _, value = next(lines, (None, ""))
        if code != group_codes.COMMENT:
            yield DxfTag(number, code, value)


def _decoded(path: Path, data: bytes) -> str:
    """The text of a file in Unicode, or else in the code page that its header declares."""
    if b"\0" in data[:_WIDE_TEXT_BYTES]:
        return read_text(path)
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        declared = _CODE_PAGE.search(data)
        encoding = toencoding(declared[1].decode()) if declared else "cp1252"
        return data.decode(encoding, errors="replace")
