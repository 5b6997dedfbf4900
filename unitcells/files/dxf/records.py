"""Grouping a DXF file's tags into records, and turning a record into an ezdxf entity.

The entities belong to no ezdxf document. A document files them by handle, and its audit deletes those that it finds
faulty, which loses metal from many of the drawings that scripts write.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ezdxf.entities import factory
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.lldxf.extendedtags import ExtendedTags
from ezdxf.lldxf.tagger import tag_compiler
from ezdxf.lldxf.types import DXFTag, tag_type

from unitcells.errors import InputError
from unitcells.files.dxf import group_codes
from unitcells.files.dxf.tags import EZDXF_ERRORS, MAX_QUOTED_LENGTH, read_tags

_LARGEST_NUMBER = 1e15
"""No real coordinate or setting is this large. A larger value, or one that is not finite, is refused."""

_UNORDERED_KINDS = {"LINE", "ARC", "CIRCLE", "POLYLINE", "VERTEX", "SOLID", "TRACE", "3DFACE", "INSERT", "BLOCK"}
"""The entities whose geometry uses each group code once, so that the order of their tags carries no meaning."""
_SUBCLASS_MARKERS = {
    "LWPOLYLINE": "AcDbPolyline",
    "ELLIPSE": "AcDbEllipse",
    "SPLINE": "AcDbSpline",
    "HATCH": "AcDbHatch",
    "MPOLYGON": "AcDbMPolygon",
    "MESH": "AcDbSubDMesh",
}
"""The other entities that are read, each with the marker after which ezdxf looks for its geometry."""

_BOOKKEEPING_CODES = {
    group_codes.HANDLE,
    group_codes.SUBCLASS_MARKER,
    group_codes.APPLICATION_GROUP,
    group_codes.EXTENSION_DICTIONARY,
    *group_codes.BINARY_DATA,
}
"""Tags that say nothing about an entity's shape, and are not passed to ezdxf."""
_COMMON_CODES = {
    group_codes.LINE_TYPE,
    group_codes.LAYER,
    group_codes.LINE_TYPE_SCALE,
    group_codes.INVISIBLE,
    group_codes.COLOUR,
    group_codes.PAPER_SPACE,
    group_codes.LINE_WEIGHT,
    group_codes.LAYOUT,
    group_codes.TRUE_COLOUR,
    group_codes.TRANSPARENCY,
}
"""Tags that all entities share, and that do not belong after an entity's own subclass marker."""


@dataclass(eq=False)
class DxfRecord:
    """One record of a file, such as an entity or a layer: its kind, its first line, and its (group code, value) pairs.

    A POLYLINE also holds the VERTEX records that follow it.
    """

    kind: str
    line: int | None
    tags: list[tuple[int, Any]] = field(default_factory=list)
    vertices: list["DxfRecord"] = field(default_factory=list)

    def __str__(self) -> str:
        return f"the {self.kind} on line {self.line}" if self.line else f"a {self.kind} on layer {self.layer}"

    @property
    def layer(self) -> str:
        return self.text(group_codes.LAYER) or "0"

    @property
    def name(self) -> str:
        """The name of a section, a layer or a block, or of the block that an INSERT refers to."""
        return self.text(group_codes.NAME)

    def text(self, code: int) -> str:
        """The value of the first tag with this group code, or "" if there is none."""
        for tag_code, value in self.tags:
            if tag_code == code:
                return decode_dxf_unicode(str(value).strip())
        return ""

    def integer(self, code: int) -> int:
        """The value of the first tag with this group code, or 0 if there is none."""
        return int(self.as_number(self.text(code) or 0))

    def as_number(self, value: Any) -> float:
        """One of this record's values as a finite number."""
        try:
            if abs(float(value)) < _LARGEST_NUMBER:
                return float(value)
        except ValueError:
            pass
        given = str(value).strip()[:MAX_QUOTED_LENGTH]
        raise InputError(f"{self}: got {given!r}, wanted a finite number with a decimal point")

    def entity(self) -> Any:
        """The ezdxf entity that this record describes."""
        start = DXFTag(group_codes.RECORD_TYPE, self.kind)
        end = DXFTag(group_codes.RECORD_TYPE, "EOF")  # ezdxf reads one tag beyond a point, in search of its z
        tags = [start, *self._regular_tags(), end]
        try:
            compiled = list(tag_compiler(iter(tags)))
            entity: Any = factory.load(ExtendedTags(compiled[:-1]))
        except EZDXF_ERRORS as problem:
            raise InputError(f"{self} is damaged ({problem}); draw it again") from None
        for vertex in self.vertices:
            entity.link_entity(vertex.entity())
        return entity

    def _regular_tags(self) -> list[DXFTag]:
        """The tags in the form that ezdxf expects. Scripts often omit subclass markers, or put tags out of order."""
        tags = []
        for code, value in self.tags:
            if code in _BOOKKEEPING_CODES or code >= group_codes.FIRST_EXTENDED_DATA:
                continue
            is_text = tag_type(code) is str
            tags.append(DXFTag(code, value if is_text else self.as_number(value)))
        if self.kind in _UNORDERED_KINDS:
            # This brings the x, y and z of each point together.
            return sorted(tags, key=lambda tag: (tag.code % group_codes.AXIS_STEP, tag.code))
        return [
            DXFTag(group_codes.SUBCLASS_MARKER, "AcDbEntity"),
            DXFTag(group_codes.SUBCLASS_MARKER, _SUBCLASS_MARKERS[self.kind]),
            *(tag for tag in tags if tag.code not in _COMMON_CODES),
        ]


def read_records(path: Path) -> Iterator[DxfRecord]:
    """The records of a file, up to and including its EOF."""
    record = DxfRecord("", None)
    for line, code, value in read_tags(path):
        if code != group_codes.RECORD_TYPE:
            record.tags.append((code, value))
            continue
        if record.kind:
            yield record
        kind = value.strip(" \t\x1a").upper()  # \x1a is the end-of-file mark of DOS
        record = DxfRecord(kind, line)
        if kind == "EOF":
            break
    yield record
