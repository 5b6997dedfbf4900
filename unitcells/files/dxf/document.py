"""Sorting a DXF file's records into its unit, layers, blocks and entities.

A file is a series of sections, each from a SECTION record to an ENDSEC. HEADER holds variables such as the unit,
$INSUNITS. TABLES holds the layers. BLOCKS holds named groups of entities, each from a BLOCK record to an ENDBLK.
ENTITIES holds the drawing itself.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from unitcells.errors import InputError
from unitcells.files.dxf import group_codes
from unitcells.files.dxf.records import DxfRecord, read_records

_FROZEN_FLAG = 1
"""The bit in a LAYER's flags that marks it as frozen."""
_MODEL_SPACE_BLOCKS = ("*model_space", "$model_space")
"""The newer and the older name of the block whose entities belong to the drawing itself."""


@dataclass
class DxfBlock:
    """A block definition: the BLOCK record, which holds its base point and flags, and its entities."""

    header: DxfRecord
    records: list[DxfRecord] = field(default_factory=list)


@dataclass
class DxfDocument:
    """The contents of a DXF file. Names of blocks and layers are in lower case, since DXF ignores their case.

    ``unit_code`` is the value of $INSUNITS. ``has_clipping`` tells whether any block reference is clipped (XCLIP).
    """

    unit_code: int = 0
    records: list[DxfRecord] = field(default_factory=list)
    blocks: dict[str, DxfBlock] = field(default_factory=dict)
    layers_off: set[str] = field(default_factory=set)
    layers_frozen: set[str] = field(default_factory=set)
    has_clipping: bool = False


def read_document(path: Path) -> DxfDocument:
    """Parse a text or binary DXF file."""
    document = DxfDocument()
    section = ""
    last_kind = ""
    # The list to which entities are added. Outside ENTITIES and the blocks, it is one that is thrown away.
    entities: list[DxfRecord] = []
    for record in read_records(path):
        last_kind = record.kind
        match record.kind:
            case "SECTION":
                section = record.name.upper()
                entities = document.records if section == "ENTITIES" else []
                _read_unit(record, document)
            case "ENDSEC":
                _read_unit(record, document)
            case "LAYER":
                _read_layer(record, document)
            case "SPATIAL_FILTER":
                document.has_clipping = True
            case "BLOCK":
                block = DxfBlock(record)
                document.blocks[record.name.lower()] = block
                entities = block.records
            case "ENDBLK":
                entities = document.records if section == "ENTITIES" else []
            case "VERTEX" if entities and entities[-1].kind == "POLYLINE":
                entities[-1].vertices.append(record)
            case "SEQEND" | "EOF":
                pass
            case _:
                entities.append(record)

    if not section:
        raise InputError("is not a DXF drawing, for it has no SECTION; export it as DXF")
    is_cut_short = last_kind not in ("ENDSEC", "EOF")
    may_have_lost_entities = section in ("ENTITIES", "BLOCKS") or not document.records
    if is_cut_short and may_have_lost_entities:
        raise InputError(f"is cut short in its {section} section; copy or export it again")

    for name in _MODEL_SPACE_BLOCKS:
        if name in document.blocks:
            document.records += document.blocks[name].records
    return document


def _read_unit(record: DxfRecord, document: DxfDocument) -> None:
    """A header variable has no record of its own: it is a tag with its name, followed by a tag with its value."""
    for (_, name), (_, value) in pairwise(record.tags):
        if str(name).strip() == "$INSUNITS":
            document.unit_code = int(record.as_number(value))


def _read_layer(record: DxfRecord, document: DxfDocument) -> None:
    if record.integer(group_codes.FLAGS) & _FROZEN_FLAG:
        document.layers_frozen.add(record.name.lower())
    if record.integer(group_codes.COLOUR) < 0:
        document.layers_off.add(record.name.lower())
