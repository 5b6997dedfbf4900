"""The ``period``, ``stack`` and ``vias`` of a cell or design file, and the checked cell that they describe."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo, field_validator

from unitcells.board.rules import DesignRules
from unitcells.cell import Cell, Dielectric, Ground, Growth, Lattice, Layer, Sheet
from unitcells.components.parts import PartEntries, check_parts
from unitcells.components.vias import ViaEntries, check_clear_of_parts, with_vias
from unitcells.errors import InputError, suggest, within
from unitcells.files import units
from unitcells.files.schema import Conductivity, Rotation, Roughness, Schema, check, choice, pair
from unitcells.materials import COPPER, properties
from unitcells.shapes import geometry
from unitcells.shapes.drawing import converted_params, draw, source_of
from unitcells.shapes.extent import check_extent
from unitcells.shapes.patterns import fixed_pitch, has_named_sizes
from unitcells.shapes.rotation import Pattern, place
from unitcells.shapes.triangular import place_staggered

MAX_LAYERS = 60
_NOMINAL_PERIOD = (4.0, 4.0)
"""For a wall with no pattern, whose r and t are the same for any period. This one tiles the largest panel."""
_METAL_THICKNESS = units.length(2e-4, 5, zero=True)

_Permittivity = Annotated[float, BeforeValidator(units.number(1, 1000, "a relative permittivity"))]


class DielectricEntry(Schema):
    kind: str
    material: str = ""
    thickness: Annotated[float, BeforeValidator(units.length(0.005, 200))]
    eps_r: _Permittivity
    eps_z: _Permittivity | None = None
    tan_delta: Annotated[float, BeforeValidator(units.number(0, 2, "a loss tangent"))] = 0.0
    bondply: bool = False


class SheetEntry(Schema):
    kind: str
    material: str = ""
    pattern: str
    params: dict[str, Any] = {}
    thickness: Annotated[float, BeforeValidator(_METAL_THICKNESS)] | None = None
    conductivity: Conductivity = COPPER
    roughness: Roughness = 0.0
    resistance: Annotated[float, BeforeValidator(units.RESISTANCE)] | None = None
    grows: Annotated[Growth, choice("front", "back", "both")] | None = None
    complement: bool = False
    rotate: Rotation = 0.0
    shift: Annotated[tuple[float, float], pair(units.length(-1000, 1000))] = (0.0, 0.0)
    lumped: PartEntries = []

    @field_validator("params")
    @classmethod
    def _in_default_units(cls, params: dict[str, Any], so_far: ValidationInfo) -> dict[str, Any]:
        return converted_params(so_far.data.get("pattern", ""), params)


class GroundEntry(Schema):
    kind: str
    material: str = ""
    conductivity: Conductivity = COPPER
    roughness: Roughness = 0.0


Entry = DielectricEntry | SheetEntry | GroundEntry
_ENTRIES: dict[str, type[Entry]] = {"dielectric": DielectricEntry, "sheet": SheetEntry, "ground": GroundEntry}
_MATERIAL_KEYS = ("eps_r", "eps_z", "tan_delta", "thickness", "conductivity", "roughness", "resistance")


def kind_of(layer: Mapping[str, Any]) -> str:
    """Of a layer as its file gives it, in any letter case."""
    return str(layer.get("kind")).strip().lower()


class BoardEntry(Schema):
    """The keys that cell files and design files share."""

    format_version: int = 1
    period: Annotated[tuple[float, float], pair(units.length(0.1, 1000))] | None = None
    stack: list[dict[str, Any]]
    lattice: Annotated[Lattice, choice("rectangular", "triangular")] = "rectangular"
    vias: ViaEntries = []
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
        cell = self.assemble(folder, absent)
        positions = [n for n, layer in enumerate(self.stack) if n not in absent or kind_of(layer) != "sheet"]
        for n, layer in zip(positions, cell.stack, strict=True):
            if isinstance(layer, Sheet):
                with within(f"stack[{n + 1}]"):
                    check_parts(layer, cell)
                    self.rules.check_sheet(layer, cell.period)
        check_clear_of_parts(cell)
        for n, via in enumerate(cell.vias, 1):
            with within(f"vias[{n}]"):
                self.rules.check_via(via, cell)
        return cell

    def assemble(self, folder: Path, absent: Collection[int] = (), check_sizes: bool = True) -> Cell:
        """As ``build``, but without checking the design rules, or that the lumped parts fit.

        ``check_sizes`` is for whether each drawing is about the size of the cell.
        """
        entries = self.entries()
        lx, ly = self.period or self._nominal_period(entries)
        rows = 2 if self.lattice == "triangular" else 1
        bare = Cell((round(lx, 6), rows * round(ly, 6)), (), (), self.lattice, has_period=self.period is not None)
        layers: dict[int, Layer] = {}
        for n, entry in enumerate(entries):
            if isinstance(entry, DielectricEntry):
                labels = entry.material, entry.bondply
                layers[n] = Dielectric(entry.thickness, entry.eps_r, entry.tan_delta, *labels, entry.eps_z)
            elif isinstance(entry, GroundEntry):
                layers[n] = Ground(entry.conductivity, entry.roughness, entry.material, self._foil(entry.material))
            elif n not in absent:
                with within(f"stack[{n + 1}]"):
                    layers[n] = _sheet(entry, entry.grows or _outwards(n, len(entries)), bare, folder, check_sizes)
        cell = replace(bare, stack=tuple(layers.values()))
        _check_order(cell)
        return with_vias(cell, [entry.via() for entry in self.vias])

    def _nominal_period(self, entries: list[Entry]) -> tuple[float, float]:
        """Only a wall that is the same everywhere may leave its period out."""
        wanted = "wanted [Lx, Ly], the size of the cell that repeats"
        for n, entry in enumerate(entries, 1):
            if isinstance(entry, SheetEntry) and (entry.pattern != "solid" or entry.lumped):
                raise InputError(f"period: is missing, and stack[{n}] has a pattern; {wanted}")
        if self.vias:
            raise InputError(f"period: is missing, and the board has vias; {wanted}")
        return _NOMINAL_PERIOD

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


def _sheet(entry: SheetEntry, grows: Growth, bare: Cell, folder: Path, check_size: bool) -> Sheet:
    params, period = entry.params, bare.period
    if entry.resistance is None and entry.thickness is None:
        raise InputError(
            "thickness: is missing; give the copper's, 0 for a flat sheet, or a material such as '1 oz copper'"
        )
    if entry.resistance is not None and (entry.thickness or "conductivity" in entry.model_fields_set):
        raise InputError("resistance: a resistive film is flat, so leave out thickness and conductivity")
    drawer = cache(partial(draw, entry.pattern, params, folder=folder))
    pattern = Pattern(drawer, fixed_pitch(entry.pattern, params), has_named_sizes(entry.pattern))
    if check_size and not pattern.sized:
        _check_drawing(entry, pattern, bare, folder)
    if bare.lattice == "triangular":
        metal = place_staggered(entry.pattern, pattern, bare.pitch, entry.rotate, entry.shift)
    else:
        metal = place(pattern, period, entry.rotate, entry.shift)
    metal = geometry.complement(metal, period) if entry.complement else metal
    if metal.is_empty:
        raise InputError("got no metal at all; leave the sheet out if it is to be bare")
    sheet = Sheet(metal, entry.thickness or 0.0, entry.conductivity, grows, entry.roughness, entry.resistance)
    is_plain = not (entry.complement or entry.rotate or any(entry.shift))
    label = entry.pattern if is_plain else f"{entry.pattern}, transformed"
    parts = tuple(part.part() for part in entry.lumped)
    sheet = replace(sheet, pattern=label, params=dict(params), material=entry.material, lumped=parts)
    return sheet if entry.resistance is None else replace(sheet, conductivity=math.inf, roughness=0.0)


def _check_drawing(entry: SheetEntry, pattern: Pattern, bare: Cell, folder: Path) -> None:
    try:
        shape = pattern.draw(bare.pitch)
    except InputError:
        if entry.rotate:
            return  # It may fit the period that it has once turned. If not, placing it says why.
        raise
    check_extent(shape, entry.rotate, bare, source_of(entry.pattern, entry.params, folder))


def _check_order(cell: Cell) -> None:
    if any(isinstance(layer, Ground) for layer in cell.stack[:-1]):
        raise InputError("stack: got a ground before the last layer, wanted at most one, at the end")
    metals = cell.metal_spans
    for (_, end), (start, _) in zip(metals, metals[1:], strict=False):
        if start - end < 1e-3:
            raise InputError(
                f"stack: two metal layers meet at a depth of {start:g} mm; wanted a dielectric between them that is "
                "thicker than the copper growing into it"
            )
