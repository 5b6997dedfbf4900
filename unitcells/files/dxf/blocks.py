"""Expanding block references (INSERT) into the entities that they draw, and finding which entities are hidden.

A reference moves its block's base point to its own position, scales and rotates it, and may repeat it in an array.
An entity on layer 0 of a block takes the layer of the reference.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ezdxf.lldxf.const import BLK_XREF
from ezdxf.math import Matrix44

from unitcells.errors import InputError
from unitcells.files.dxf import group_codes
from unitcells.files.dxf.document import DxfBlock, DxfDocument
from unitcells.files.dxf.records import DxfRecord

_MAX_ENTITIES = 500_000
"""The most entities after expansion. It is far more than a cell needs, and stops nested arrays from filling memory."""
_MAX_NESTING = 100
"""The deepest nesting of blocks. It is far more than drawings use, and well within Python's limit on recursion."""

ANNOTATIONS = {
    "TEXT",
    "MTEXT",
    "ATTRIB",
    "ATTDEF",
    "TOLERANCE",
    "ACAD_TABLE",
    "LEADER",
    "MULTILEADER",
    "MLEADER",
    "DIMENSION",
    "ARC_DIMENSION",
    "LARGE_RADIAL_DIMENSION",
    "POINT",
    "XLINE",
    "RAY",
    "IMAGE",
    "OLE2FRAME",
}
"""The kinds of entity that are never metal."""


@dataclass(frozen=True)
class PlacedEntity:
    """An entity, with the layer and the transformation that the block references round it give it.

    ``why_hidden`` is the reason for leaving it out, or "" if it is visible.
    """

    record: DxfRecord
    layer: str = "0"
    matrix: Matrix44 = field(default_factory=Matrix44)
    why_hidden: str = ""


def expand_blocks(document: DxfDocument, wanted_layer: str | None) -> list[PlacedEntity]:
    """All entities of a drawing, including those in blocks. An INSERT remains only if its block is missing.

    ``wanted_layer``, in lower case, counts as visible even if it is off or frozen.
    """
    model_space = PlacedEntity(DxfRecord("", None))
    entities = []
    for entity in _expand(document, document.records, model_space, wanted_layer, enclosing_blocks=()):
        entities.append(entity)
        if len(entities) > _MAX_ENTITIES:
            raise InputError(f"has over {_MAX_ENTITIES} entities, counting those in blocks; draw one cell only")
    return entities


def _expand(
    document: DxfDocument,
    records: list[DxfRecord],
    parent: PlacedEntity,
    wanted_layer: str | None,
    enclosing_blocks: tuple[str, ...],
) -> Iterator[PlacedEntity]:
    """The entities that ``records`` draw, inside the block reference ``parent``."""
    for record in records:
        if record.kind == "VIEWPORT":
            continue
        layer = parent.layer if record.layer == "0" else record.layer
        why_hidden = parent.why_hidden or _why_hidden(document, record, layer, wanted_layer)
        entity = PlacedEntity(record, layer, parent.matrix, why_hidden)
        block = _referenced_block(document, record)
        if block is None:
            yield entity
            continue

        name = record.name.lower()
        if name in enclosing_blocks or len(enclosing_blocks) > _MAX_NESTING:
            raise InputError(f"{record} puts the block {record.name!r} inside itself; remove it")
        # A clipping boundary is attached to a reference through its extension dictionary.
        if document.has_clipping and record.text(group_codes.EXTENSION_DICTIONARY) and not why_hidden:
            raise InputError(f"{record} may be clipped (XCLIP); explode it and trim what is not wanted")
        for matrix in _copy_matrices(record, block):
            reference = replace(entity, matrix=matrix @ parent.matrix)
            yield from _expand(document, block.records, reference, wanted_layer, (*enclosing_blocks, name))


def _referenced_block(document: DxfDocument, record: DxfRecord) -> DxfBlock | None:
    """The block that an INSERT draws. None for any other record, and if the block's contents are not in this file."""
    if record.kind != "INSERT":
        return None
    block = document.blocks.get(record.name.lower())
    if block is None:
        return None
    is_external = block.header.integer(group_codes.FLAGS) & BLK_XREF
    return None if is_external and not block.records else block


def _copy_matrices(record: DxfRecord, block: DxfBlock) -> Iterator[Matrix44]:
    """For each copy that an INSERT draws, the transformation from the block's coordinates to those of the INSERT."""
    insert = record.entity()
    if not insert.dxf.xscale or not insert.dxf.yscale:
        raise InputError(f"{record} has an x or y scale of 0; give it a scale or remove it")
    if insert.mcount > _MAX_ENTITIES:
        raise InputError(f"{record} makes {insert.mcount} copies; draw one cell only")
    base_point = block.header.entity().dxf.base_point
    base_point_to_origin = Matrix44.translate(*-base_point)
    copies = insert.multi_insert() if insert.mcount > 1 else [insert]
    for copy in copies:
        yield base_point_to_origin @ copy.matrix44()


def _why_hidden(document: DxfDocument, record: DxfRecord, layer: str, wanted_layer: str | None) -> str:
    if record.kind in ANNOTATIONS:
        return "annotation"
    if record.integer(group_codes.INVISIBLE):
        return "invisible"
    if record.integer(group_codes.PAPER_SPACE):
        return "in paper space"
    if layer.lower() == wanted_layer:
        return ""
    is_frozen = layer.lower() in document.layers_frozen
    if record.kind == "INSERT":
        # As in CAD programs, freezing a reference's layer hides the whole block. Turning that layer off hides only
        # the entities that are on it.
        return f"in a block on the frozen layer {layer}" if is_frozen and layer != "0" else ""
    if is_frozen:
        return f"layer {layer} is frozen"
    if layer.lower() in document.layers_off:
        return f"layer {layer} is off"
    if layer.lower() == "defpoints":
        return "layer Defpoints is never plotted"
    return ""
