"""The ``period`` and ``stack`` of a cell or design file, and the checked cell that they describe."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from unitcells import geometry
from unitcells.cell import Cell, Dielectric, Ground, Growth, Layer, Sheet
from unitcells.drawing import draw
from unitcells.errors import InputError, suggest, within
from unitcells.files import units
from unitcells.files.schema import Model, Rotation, check, choice, pair
from unitcells.materials import COPPER, properties
from unitcells.patterns import fixed_pitch, has_named_sizes
from unitcells.turning import Pattern, place

MAX_LAYERS = 60
_METAL_THICKNESS = units.length(2e-4, 5, zero=True)

Conductivity = Annotated[Any, BeforeValidator(units.conductivity)]
Roughness = Annotated[float, BeforeValidator(units.length(1e-5, 0.02, zero=True))]


class DielectricEntry(Model):
    kind: str
    material: str = ""
    thickness: Annotated[float, BeforeValidator(units.length(0.005, 200))]
    eps_r: Annotated[float, BeforeValidator(units.number(1, 1000, "a relative permittivity"))]
    tan_delta: Annotated[float, BeforeValidator(units.number(0, 2, "a loss tangent"))] = 0.0
    bondply: bool = False


class SheetEntry(Model):
    kind: str
    material: str = ""
    pattern: str
    params: Annotated[dict[str, Any], BeforeValidator(units.parameter)] = {}
    thickness: Annotated[float, BeforeValidator(_METAL_THICKNESS)] | None = None
    conductivity: Conductivity = COPPER
    roughness: Roughness = 0.0
    resistance: Annotated[float, BeforeValidator(units.RESISTANCE)] | None = None
    grows: Annotated[Growth, choice("front", "back", "both")] | None = None
    complement: bool = False
    rotate: Rotation = 0.0
    shift: Annotated[tuple[float, float], pair(units.length(-1000, 1000))] = (0.0, 0.0)


class GroundEntry(Model):
    kind: str
    material: str = ""
    conductivity: Conductivity = COPPER
    roughness: Roughness = 0.0


class DesignRules(Model):
    """The least trace and gap that the board house makes."""

    min_trace: Annotated[float, BeforeValidator(units.length(0, 10))] = 0.0
    min_gap: Annotated[float, BeforeValidator(units.length(0, 10))] = 0.0


Entry = DielectricEntry | SheetEntry | GroundEntry
_ENTRIES: dict[str, type[Entry]] = {"dielectric": DielectricEntry, "sheet": SheetEntry, "ground": GroundEntry}
_MATERIAL_KEYS = ("eps_r", "tan_delta", "thickness", "conductivity", "roughness", "resistance")


def kind_of(layer: Mapping[str, Any]) -> str:
    """Of a layer as its file gives it, in any letter case."""
    return str(layer.get("kind")).strip().lower()


class Board(Model):
    """The keys that cell files and design files share."""

    format_version: int = 1
    period: Annotated[tuple[float, float], pair(units.length(0.1, 1000))]
    stack: list[dict[str, Any]]
    materials: dict[str, dict[str, Any]] = {}
    rules: DesignRules = DesignRules()

    def entries(self) -> list[Entry]:
        """The stack's layers, checked, with named materials filled in."""
        if self.format_version != 1:
            raise InputError(f"format_version: got {self.format_version}, wanted 1; a newer allangle wrote this file")
        if not 1 <= len(self.stack) <= MAX_LAYERS:
            raise InputError(f"stack: got {len(self.stack)} layers, wanted from 1 to {MAX_LAYERS}")
        for name, values in self.materials.items():
            for key in values.keys() - _MATERIAL_KEYS:
                raise InputError(f"materials.{name}: unknown key {key!r}; {suggest(key, _MATERIAL_KEYS)}")
        entries = []
        for n, layer in enumerate(self.stack, 1):
            with within(f"stack[{n}]"):
                model = _ENTRIES.get(kind_of(layer))
                if model is None:
                    raise InputError(f"kind: got {layer.get('kind')!r}; {suggest(layer.get('kind'), _ENTRIES)}")
                named = properties(str(layer["material"]), self.materials) if layer.get("material") else {}
                if named and ("eps_r" in named or "tan_delta" in named) != (model is DielectricEntry):
                    raise InputError(f"material: got {layer['material']!r}, wanted a material for a {layer['kind']}")
                entries.append(check(model, {k: v for k, v in named.items() if k in model.model_fields} | layer))
        return entries

    def build(self, folder: Path, absent: Collection[int] = ()) -> Cell:
        """The cell, without the sheets at the positions ``absent`` in the stack."""
        period, entries = (round(self.period[0], 6), round(self.period[1], 6)), self.entries()
        layers: list[Layer] = []
        for n, entry in enumerate(entries):
            if isinstance(entry, DielectricEntry):
                layers.append(Dielectric(entry.thickness, entry.eps_r, entry.tan_delta, entry.material, entry.bondply))
            elif isinstance(entry, GroundEntry):
                layers.append(Ground(entry.conductivity, entry.roughness, entry.material, self._foil(entry.material)))
            elif n not in absent:
                with within(f"stack[{n + 1}]"):
                    sheet = _sheet(entry, entry.params, entry.grows or _outwards(n, len(entries)), period, folder)
                    _check_rules(sheet, period, self.rules)
                layers.append(sheet)
        cell = Cell(period, tuple(layers))
        _check_order(cell)
        return cell

    def _foil(self, material: str) -> float:
        """The thickness that a named metal comes in, or 0 if it gives none."""
        if not material:
            return 0.0
        with within(f"materials.{material}: thickness"):
            return _METAL_THICKNESS(properties(material, self.materials).get("thickness") or 0)


def _outwards(position: int, layers: int) -> Growth:
    """Copper on a face of the board grows away from it; any other grows both ways."""
    is_first, is_last = position == 0, position == layers - 1
    if is_first == is_last:
        return "both"
    return "front" if is_first else "back"


def _sheet(entry: SheetEntry, params: Mapping[str, Any], grows: Growth, period: geometry.Period, folder: Path) -> Sheet:
    if entry.resistance is None and entry.thickness is None:
        raise InputError(
            "thickness: is missing; give the copper's, 0 for a flat sheet, or a material such as '1 oz copper'"
        )
    if entry.resistance is not None and (entry.thickness or "conductivity" in entry.model_fields_set):
        raise InputError("resistance: a resistive film is flat, so leave out thickness and conductivity")
    drawer = cache(partial(draw, entry.pattern, params, folder=folder))
    pattern = Pattern(drawer, fixed_pitch(entry.pattern, params), has_named_sizes(entry.pattern))
    metal = place(pattern, period, entry.rotate, entry.shift)
    metal = geometry.complement(metal, period) if entry.complement else metal
    if metal.is_empty:
        raise InputError("got no metal at all; leave the sheet out if it is to be bare")
    sheet = Sheet(metal, entry.thickness or 0.0, entry.conductivity, grows, entry.roughness, entry.resistance)
    is_plain = not (entry.complement or entry.rotate or any(entry.shift))
    label = entry.pattern if is_plain else f"{entry.pattern}, transformed"
    sheet = replace(sheet, pattern=label, params=dict(params), material=entry.material)
    return sheet if entry.resistance is None else replace(sheet, conductivity=math.inf, roughness=0.0)


def _check_rules(sheet: Sheet, period: geometry.Period, rules: DesignRules) -> None:
    if rules.min_trace or rules.min_gap:
        found = geometry.narrowest(sheet.metal, period)
        for name, got, least in zip(("trace", "gap"), found, (rules.min_trace, rules.min_gap), strict=True):
            if got < least * (1 - 2e-3):
                raise InputError(f"the narrowest {name} is {got:.4g} mm, below rules.min_{name}, {least:g} mm")


def _check_order(cell: Cell) -> None:
    if any(isinstance(layer, Ground) for layer in cell.stack[:-1]):
        raise InputError("stack: got a ground before the last layer, wanted at most one, at the end")
    metals = [sheet.span(plane) for plane, sheet in cell.sheets]
    if cell.ground:
        metals.append((cell.height, math.inf))
    for (_, end), (start, _) in zip(metals, metals[1:], strict=False):
        if start - end < 1e-3:
            raise InputError(
                f"stack: two metal layers meet at a depth of {start:g} mm; wanted a dielectric between them that is "
                "thicker than the copper growing into it"
            )
