"""Parsing a DXF file, text or binary, into ezdxf entities.

The entities belong to no ezdxf document. A document files them by handle, and its audit deletes those that it finds
faulty, which loses metal from the many drawings that scripts write.
"""

import logging
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ezdxf.entities import factory
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.lldxf.extendedtags import ExtendedTags
from ezdxf.lldxf.tagger import binary_tags_loader, tag_compiler
from ezdxf.lldxf.types import DXFTag, tag_type
from ezdxf.tools.codepage import toencoding

from unitcells.errors import InputError
from unitcells.files.text import read_text

logging.getLogger("ezdxf").addHandler(logging.NullHandler())
logging.getLogger("ezdxf").propagate = False

FAULTS = (DXFError, ValueError, TypeError, LookupError, ArithmeticError, AttributeError, AssertionError)
"""What ezdxf raises when an entity's values make no sense."""

_SIMPLE = {"LINE", "ARC", "CIRCLE", "POLYLINE", "VERTEX", "SOLID", "TRACE", "3DFACE", "INSERT", "BLOCK"}
_SUBCLASSES = {
    "LWPOLYLINE": "AcDbPolyline",
    "ELLIPSE": "AcDbEllipse",
    "SPLINE": "AcDbSpline",
    "HATCH": "AcDbHatch",
    "MPOLYGON": "AcDbMPolygon",
    "MESH": "AcDbSubDMesh",
}
_LIMIT = 1e15


@dataclass(eq=False)
class DxfRecord:
    """One entry of the file: its kind, where it starts, and its (group code, value) pairs."""

    kind: str
    line: int | None
    tags: list[tuple[int, Any]] = field(default_factory=list)
    vertices: list["DxfRecord"] = field(default_factory=list)

    def __str__(self) -> str:
        return f"the {self.kind} on line {self.line}" if self.line else f"a {self.kind} on layer {self.layer}"

    def text(self, code: int) -> str:
        return decode_dxf_unicode(str(next((value for own, value in self.tags if own == code), "")).strip())

    def integer(self, code: int) -> int:
        return int(_number(self.text(code) or 0, self))

    @property
    def layer(self) -> str:
        return self.text(8) or "0"

    def entity(self) -> Any:
        """The ezdxf entity. Scripts often leave out subclass markers or put tags out of order, so both are redone."""
        tags = [
            DXFTag(code, value if tag_type(code) is str else _number(value, self))
            for code, value in self.tags
            if code not in (5, 100, 102, 360) and code < 1000 and not 310 <= code < 320
        ]
        if self.kind in _SIMPLE:
            tags.sort(key=lambda tag: (tag.code % 10, tag.code))
        else:
            tags = [DXFTag(100, "AcDbEntity"), DXFTag(100, _SUBCLASSES[self.kind]), *_without_preamble(tags)]
        try:
            compiled = list(tag_compiler(iter([DXFTag(0, self.kind), *tags, DXFTag(0, "EOF")])))
            entity: Any = factory.load(ExtendedTags(compiled[:-1]))
        except FAULTS as problem:
            raise InputError(f"{self} is damaged ({problem}); draw it again") from None
        for vertex in self.vertices:
            entity.link_entity(vertex.entity())
        return entity


@dataclass
class DxfBlock:
    head: DxfRecord
    records: list[DxfRecord] = field(default_factory=list)


@dataclass
class DxfDocument:
    """Names of blocks and layers are in lower case, since DXF ignores their case."""

    unit_code: int = 0
    records: list[DxfRecord] = field(default_factory=list)
    blocks: dict[str, DxfBlock] = field(default_factory=dict)
    layers_off: set[str] = field(default_factory=set)
    layers_frozen: set[str] = field(default_factory=set)
    has_clipping: bool = False


def load(path: Path) -> DxfDocument:
    drawing, section, is_whole = DxfDocument(), "", False
    target: list[DxfRecord] = []
    for record in _records(path):
        is_whole = record.kind in ("ENDSEC", "EOF")
        if record.kind == "SECTION":
            section = record.text(2).upper()
            target = drawing.records if section == "ENTITIES" else []
        if record.kind in ("SECTION", "ENDSEC"):
            for (_, variable), (_, value) in zip(record.tags, record.tags[1:], strict=False):
                if str(variable).strip() == "$INSUNITS":
                    drawing.unit_code = int(_number(value, record))
        elif record.kind == "LAYER":
            if record.integer(70) & 1:
                drawing.layers_frozen.add(record.text(2).lower())
            if record.integer(62) < 0:
                drawing.layers_off.add(record.text(2).lower())
        elif record.kind == "SPATIAL_FILTER":
            drawing.has_clipping = True
        elif record.kind == "BLOCK":
            block = drawing.blocks[record.text(2).lower()] = DxfBlock(record)
            target = block.records
        elif record.kind == "ENDBLK":
            target = drawing.records if section == "ENTITIES" else []
        elif record.kind == "VERTEX" and target and target[-1].kind == "POLYLINE":
            target[-1].vertices.append(record)
        elif record.kind not in ("SEQEND", "EOF"):
            target.append(record)
    if not section:
        raise InputError("is not a DXF drawing, for it has no SECTION; export it as DXF")
    if not is_whole and (section in ("ENTITIES", "BLOCKS") or not drawing.records):
        raise InputError(f"is cut short in its {section} section; copy or export it again")
    for name in ("*model_space", "$model_space"):
        if name in drawing.blocks:
            drawing.records += drawing.blocks[name].records
    return drawing


def _records(path: Path) -> Iterator[DxfRecord]:
    record = DxfRecord("", None)
    for line, code, value in _tags(path):
        if code != 0:
            record.tags.append((code, value))
            continue
        if record.kind:
            yield record
        record = DxfRecord(value.strip(" \t\x1a").upper(), line)
        if record.kind == "EOF":
            break
    yield record


def _tags(path: Path) -> Iterator[tuple[int | None, int, Any]]:
    """The line, group code and value of each tag. A binary file has no lines."""
    try:
        data = path.read_bytes()
    except OSError as problem:
        raise InputError(f"cannot be read: {problem.strerror}") from None
    if re.match(rb"AC\d{4}", data):
        raise InputError("is a DWG file; save it as DXF")
    if data.startswith(b"AutoCAD Binary DXF"):
        try:
            yield from ((None, tag.code, tag.value) for tag in binary_tags_loader(data))
        except (*FAULTS, struct.error):
            raise InputError("is a damaged binary DXF file; copy or export it again") from None
        return
    lines = enumerate(re.split(r"\r*\n|\r", _decode(path, data)), 1)
    for number, code in lines:
        if not code.strip():
            continue
        if not re.fullmatch(r"\s*-?\d{1,4}\s*", code):
            raise InputError(f"line {number}: got {code[:30]!r}, wanted a DXF group code; export the drawing as DXF")
        if int(code) == 999:
            next(lines, None)
        else:
            yield number, int(code), next(lines, (0, ""))[1]


def _decode(path: Path, data: bytes) -> str:
    if b"\0" in data[:8]:
        return read_text(path)
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        declared = re.search(rb"\$DWGCODEPAGE\s+3\s+(\w+)", data)
        return data.decode(toencoding(declared[1].decode()) if declared else "cp1252", errors="replace")


def _number(value: Any, record: DxfRecord) -> float:
    try:
        if abs(float(value)) < _LIMIT:
            return float(value)
    except ValueError:
        pass
    raise InputError(f"{record}: got {str(value).strip()[:30]!r}, wanted a finite number with a decimal point")


def _without_preamble(tags: list[DXFTag]) -> list[DXFTag]:
    """Drop the layer, line type, colour and the like, which all entities share."""
    return [tag for tag in tags if tag.code not in (6, 8, 48, 60, 62, 67, 370, 410, 420, 440)]
