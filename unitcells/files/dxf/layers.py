"""Placing the contents of blocks, and picking the entities of one layer."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ezdxf.math import Matrix44

from unitcells.errors import InputError, suggest
from unitcells.files.dxf.records import DxfDocument, DxfRecord

_ANNOTATIONS = {
    *("TEXT", "MTEXT", "ATTRIB", "ATTDEF", "TOLERANCE", "ACAD_TABLE", "LEADER", "MULTILEADER", "MLEADER"),
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "POINT", "XLINE", "RAY", "IMAGE", "OLE2FRAME"),
}
_MAX_ENTITIES = 500_000
_MAX_DEPTH = 100


@dataclass(frozen=True)
class PlacedEntity:
    """An entity with what the blocks round it give it. ``hidden`` says why it is left out, if it is."""

    record: DxfRecord
    layer: str = "0"
    matrix: Matrix44 = field(default_factory=Matrix44)
    hidden: str = ""


def select(drawing: DxfDocument, layer: Any, notes: list[str]) -> list[PlacedEntity]:
    """The entities that make the metal. A layer that the user names is read even if it is off or frozen."""
    wanted = None if layer is None else str(layer).strip().lower()
    everything = []
    for placed in _place(drawing, drawing.records, PlacedEntity(DxfRecord("", None)), wanted, ()):
        everything.append(placed)
        if len(everything) > _MAX_ENTITIES:
            raise InputError(f"has over {_MAX_ENTITIES} entities, counting those in blocks; draw one cell only")
    drawn = [placed for placed in everything if placed.record.kind not in _ANNOTATIONS]
    names = {placed.layer.lower(): placed.layer for placed in drawn}
    visible = {placed.layer.lower() for placed in drawn if not placed.hidden}
    if not drawn:
        raise InputError("the drawing is empty; wanted closed outlines or hatches in model space")
    if wanted is None and len(visible) > 1:
        raise InputError(
            f"layer: the drawing uses {', '.join(sorted(names.values()))}; add the metal's `layer` to params"
        )
    if wanted is None and not visible and len(names) == 1:
        return select(drawing, drawn[0].layer, notes)
    if wanted is not None and wanted not in names:
        raise InputError(f"layer: got {layer!r}; {suggest(layer, sorted(names.values()))}")
    if wanted in drawing.layers_off | drawing.layers_frozen:
        notes.append(f"layer {layer} is off or frozen, and was read all the same")

    own = [placed for placed in everything if wanted in (None, placed.layer.lower())]
    left_out = Counter((placed.record.kind, placed.hidden) for placed in own if placed.hidden)
    listing = ", ".join(f"{count} {kind} ({reason})" for (kind, reason), count in left_out.items())
    chosen = [placed for placed in own if not placed.hidden]
    if not chosen:
        raise InputError(f"nothing is left without {listing}; make the metal visible, or name its `layer` in params")
    if left_out:
        notes.append(f"left out {listing}")
    for placed in everything:
        if placed.record.kind == "INSERT" and not placed.hidden:
            fault = f"{placed.record} needs the block {placed.record.text(2)!r}, which is not in the file"
            if wanted in (None, placed.layer.lower()) or placed.layer == "0":
                raise InputError(f"{fault}; bind external references and export again")
            notes.append(f"{fault}, and was left out")
    return chosen


def _place(
    drawing: DxfDocument, records: list[DxfRecord], parent: PlacedEntity, wanted: str | None, trail: tuple[str, ...]
) -> Iterator[PlacedEntity]:
    """Layer 0 in a block means the layer of the INSERT. An INSERT is itself yielded only if its block is missing."""
    for record in records:
        if record.kind == "VIEWPORT":
            continue
        layer = parent.layer if record.layer == "0" else record.layer
        placed = PlacedEntity(
            record, layer, parent.matrix, parent.hidden or _why_hidden(drawing, record, layer, wanted)
        )
        name = record.text(2).lower() if record.kind == "INSERT" else None
        block = None if name is None else drawing.blocks.get(name)
        if name is None or block is None or (block.head.integer(70) & 4 and not block.records):
            yield placed
            continue
        if name in trail or len(trail) > _MAX_DEPTH:
            raise InputError(f"{record} puts the block {record.text(2)!r} inside itself; remove it")
        if drawing.has_clipping and record.text(360) and not placed.hidden:
            raise InputError(f"{record} may be clipped (XCLIP); explode it and trim what is not wanted")
        insert = record.entity()
        if not insert.dxf.xscale or not insert.dxf.yscale:
            raise InputError(f"{record} has an x or y scale of 0; give it a scale or remove it")
        if insert.mcount > _MAX_ENTITIES:
            raise InputError(f"{record} makes {insert.mcount} copies; draw one cell only")
        to_base = Matrix44.translate(*-block.head.entity().dxf.base_point)
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            inner = replace(placed, matrix=to_base @ copy.matrix44() @ parent.matrix)
            yield from _place(drawing, block.records, inner, wanted, (*trail, name))


def _why_hidden(drawing: DxfDocument, record: DxfRecord, layer: str, wanted: str | None) -> str:
    if record.kind in _ANNOTATIONS:
        return "annotation"
    if record.integer(60):
        return "invisible"
    if record.integer(67):
        return "in paper space"
    if layer.lower() == wanted:
        return ""
    # As in CAD programs, freezing an INSERT's layer hides the whole block, and turning it off only what is on it.
    if record.kind == "INSERT":
        is_frozen = layer != "0" and layer.lower() in drawing.layers_frozen
        return f"in a block on the frozen layer {layer}" if is_frozen else ""
    if layer.lower() in drawing.layers_frozen:
        return f"layer {layer} is frozen"
    if layer.lower() in drawing.layers_off:
        return f"layer {layer} is off"
    return "layer Defpoints is never plotted" if layer.lower() == "defpoints" else ""
