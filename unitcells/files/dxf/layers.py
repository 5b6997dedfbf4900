"""Picking the entities of the one DXF layer that holds the metal."""

from collections import Counter
from typing import Any

from unitcells.errors import InputError, suggest
from unitcells.files.dxf.blocks import ANNOTATIONS, PlacedEntity, expand_blocks
from unitcells.files.dxf.document import DxfDocument


def entities_on_layer(document: DxfDocument, layer: Any, notes: list[str]) -> list[PlacedEntity]:
    """The visible entities of ``layer`` or, if that is None, of the drawing's only visible layer.

    A layer that the user names is read even if it is off or frozen, and so is a drawing's only layer.
    """
    wanted = None if layer is None else str(layer).strip().lower()
    everything = expand_blocks(document, wanted)
    geometry = [entity for entity in everything if entity.record.kind not in ANNOTATIONS]
    if not geometry:
        raise InputError("the drawing is empty; wanted closed outlines or hatches in model space")

    spellings = {entity.layer.lower(): entity.layer for entity in geometry}
    used_layers = sorted(spellings.values())
    if wanted is None:
        visible_layers = {entity.layer.lower() for entity in geometry if not entity.why_hidden}
        if len(visible_layers) > 1:
            raise InputError(f"layer: the drawing uses {', '.join(used_layers)}; add the metal's `layer` to params")
        if not visible_layers and len(used_layers) == 1:
            return entities_on_layer(document, geometry[0].layer, notes)
    elif wanted not in spellings:
        raise InputError(f"layer: got {layer!r}; {suggest(layer, used_layers)}")
    elif wanted in document.layers_off or wanted in document.layers_frozen:
        notes.append(f"layer {layer} is off or frozen, and was read all the same")

    on_layer = [entity for entity in everything if _is_on(entity, wanted)]
    visible = _without_hidden(on_layer, notes)
    _check_missing_blocks(everything, wanted, notes)
    return visible


def _is_on(entity: PlacedEntity, wanted: str | None) -> bool:
    return wanted is None or entity.layer.lower() == wanted


def _without_hidden(entities: list[PlacedEntity], notes: list[str]) -> list[PlacedEntity]:
    visible = [entity for entity in entities if not entity.why_hidden]
    hidden = Counter((entity.record.kind, entity.why_hidden) for entity in entities if entity.why_hidden)
    listing = ", ".join(f"{count} {kind} ({reason})" for (kind, reason), count in hidden.items())
    if not visible:
        raise InputError(f"nothing is left without {listing}; make the metal visible, or name its `layer` in params")
    if hidden:
        notes.append(f"left out {listing}")
    return visible


def _check_missing_blocks(entities: list[PlacedEntity], wanted: str | None, notes: list[str]) -> None:
    """Refuse a reference to a missing block if it is on the wanted layer or on layer 0, where it may well be metal."""
    for entity in entities:
        if entity.record.kind != "INSERT" or entity.why_hidden:
            continue
        fault = f"{entity.record} needs the block {entity.record.name!r}, which is not in the file"
        if _is_on(entity, wanted) or entity.layer == "0":
            raise InputError(f"{fault}; bind external references and export again")
        notes.append(f"{fault}, and was left out")
