"""The ``period``, ``stack`` and ``vias`` of a cell file or a design file, and the cell that they describe.

Messages count layers and vias from 1, so ``stack[1]`` is the first layer.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from unitcells.board.rules import DesignRules, EdgeClearance
from unitcells.cell import USUAL_EDGE_CLEARANCE, Cell, Ground, Growth, Lattice, Layer, Sheet
from unitcells.components.parts import check_parts
from unitcells.components.vias import ViaEntries, check_clear_of_parts, with_vias
from unitcells.errors import InputError, suggest, within
from unitcells.files import units
from unitcells.files.schema import Schema, check, choice, pair
from unitcells.layer_entries import DielectricEntry, GroundEntry, LayerEntry, SheetEntry
from unitcells.materials import is_library_mask, properties

FORMAT_VERSION = 1
"""The version of the file format that this release reads and writes."""
MAX_LAYERS = 60
"""The most layers in a stack, counting sheets and dielectrics. It bounds the work that one file can ask for."""

_PERIOD = units.length(0.1, 1000)
"""The accepted range of a period. It catches most periods that were typed in metres or in micrometres."""
_PERIOD_DECIMALS = 6
"""A period is rounded to a nanometre, so that rounding errors in its arithmetic do not make a different cell."""
_NOMINAL_PERIOD = (4.0, 4.0)
"""The period in mm of a wall with no pattern, whose r and t do not depend on it. This one tiles the largest panel."""
_MIN_METAL_SEPARATION = 1e-3
"""In mm. Two metal layers that are closer than a micrometre are taken to touch."""

_ENTRY_TYPES: dict[str, type[LayerEntry]] = {"dielectric": DielectricEntry, "sheet": SheetEntry, "ground": GroundEntry}
_DIELECTRIC_KEYS = ("eps_r", "tan_delta", "mu_r", "tan_delta_mu", "measured_at", "table")
_MATERIAL_KEYS = (*_DIELECTRIC_KEYS, "eps_z", "thickness", "conductivity", "roughness", "resistance")


def kind_of(layer: Mapping[str, Any]) -> str:
    """The ``kind`` of a layer that has not been validated yet, in lower case."""
    return str(layer.get("kind")).strip().lower()


class BoardEntry(Schema):
    """The keys that describe the board, which cell files and design files share."""

    format_version: int = FORMAT_VERSION
    period: Annotated[tuple[float, float], pair(_PERIOD)] | None = None
    stack: list[dict[str, Any]]
    lattice: Annotated[Lattice, choice("rectangular", "triangular")] = "rectangular"
    vias: ViaEntries = []
    materials: dict[str, dict[str, Any]] = {}
    rules: DesignRules = DesignRules()
    edge_clearance: EdgeClearance = USUAL_EDGE_CLEARANCE

    def build(self, folder: Path, absent: Collection[int] = ()) -> Cell:
        """Build the cell, and check that it meets the design rules and that its lumped parts fit.

        Drawings and pattern files are looked for in ``folder``. Sheets whose indices in the stack are in ``absent`` are
        left out.
        """
        cell = self.assemble(folder, absent)
        indices = [index for index, layer in enumerate(self.stack) if index not in absent or kind_of(layer) != "sheet"]
        for index, layer in zip(indices, cell.stack, strict=True):
            if isinstance(layer, Sheet):
                with within(f"stack[{index + 1}]"):
                    check_parts(layer, cell)
                    self.rules.check_sheet(layer, cell.period)
        check_clear_of_parts(cell)
        for number, via in enumerate(cell.vias, 1):
            with within(f"vias[{number}]"):
                self.rules.check_via(via, cell)
        return replace(cell, rules=self.rules.model_dump(exclude_defaults=True), edge_clearance=self.edge_clearance)

    def assemble(self, folder: Path, absent: Collection[int] = (), check_sizes: bool = True) -> Cell:
        """Build the cell as ``build`` does, but without checking the design rules or the lumped parts.

        With ``check_sizes``, each drawing must be about the size of the cell.
        """
        entries = self.entries()
        empty_cell = self._empty_cell(entries)
        layers: list[Layer] = []
        for index, entry in enumerate(entries):
            if isinstance(entry, DielectricEntry):
                with within(f"stack[{index + 1}]"):
                    layers.append(entry.dielectric(folder, self.stack[index]))
            elif isinstance(entry, GroundEntry):
                layers.append(entry.ground(self.materials))
            elif index not in absent:
                growth = self._default_growth(index, entries)
                with within(f"stack[{index + 1}]"):
                    layers.append(entry.sheet(empty_cell, growth, folder, check_sizes))
        cell = replace(empty_cell, stack=tuple(layers))
        _check_layer_order(cell)
        return with_vias(cell, [entry.via() for entry in self.vias])

    def entries(self) -> list[LayerEntry]:
        """Validate the layers of the stack, with the values of their named materials filled in."""
        if self.format_version != FORMAT_VERSION:
            raise InputError(
                f"format_version: got {self.format_version}, wanted {FORMAT_VERSION}; a newer allangle wrote this file"
            )
        if not 1 <= len(self.stack) <= MAX_LAYERS:
            raise InputError(f"stack: got {len(self.stack)} layers, wanted from 1 to {MAX_LAYERS}")
        self._check_material_keys()
        entries = []
        for number, layer in enumerate(self.stack, 1):
            with within(f"stack[{number}]"):
                entries.append(self.entry(layer))
        return entries

    def _default_growth(self, index: int, entries: list[LayerEntry]) -> Growth:
        """Copper on a face of the board grows outwards, into any solder mask of the library's. A buried or
        free-standing sheet grows equally both ways."""
        is_first, is_last = (
            all(is_library_mask(entry.material, self.materials) for entry in beyond)
            for beyond in (entries[:index], entries[index + 1 :])
        )
        if is_first == is_last:
            return "both"
        return "front" if is_first else "back"

    def _check_material_keys(self) -> None:
        for name, values in self.materials.items():
            for key in values:
                if key not in _MATERIAL_KEYS:
                    raise InputError(f"materials.{name}: unknown key {key!r}; {suggest(key, _MATERIAL_KEYS)}")

    def entry(self, layer: dict[str, Any]) -> LayerEntry:
        """Validate one layer. Its own keys override those of its material."""
        entry_type = _ENTRY_TYPES.get(kind_of(layer))
        if entry_type is None:
            raise InputError(f"kind: got {layer.get('kind')!r}; {suggest(layer.get('kind'), _ENTRY_TYPES)}")
        material = properties(str(layer["material"]), self.materials) if layer.get("material") else {}
        is_dielectric_material = any(key in material for key in _DIELECTRIC_KEYS)
        is_dielectric_layer = entry_type is DielectricEntry
        if material and is_dielectric_material != is_dielectric_layer:
            raise InputError(f"material: got {layer['material']!r}, wanted a material for a {layer['kind']}")
        defaults = {key: value for key, value in material.items() if key in entry_type.model_fields}
        return check(entry_type, defaults | layer)

    def _empty_cell(self, entries: list[LayerEntry]) -> Cell:
        """A cell with the board's period and lattice, but no layers yet."""
        if self.period is None:
            self._check_uniform(entries)
        pitch_x, pitch_y = self.period or _NOMINAL_PERIOD
        rows = 2 if self.lattice == "triangular" else 1
        period = (round(pitch_x, _PERIOD_DECIMALS), rows * round(pitch_y, _PERIOD_DECIMALS))
        return Cell(period, stack=(), lattice=self.lattice, has_period=self.period is not None)

    def _check_uniform(self, entries: list[LayerEntry]) -> None:
        """Only a wall that is the same everywhere may leave its period out."""
        wanted = "wanted [Lx, Ly], the size of the cell that repeats"
        for number, entry in enumerate(entries, 1):
            if isinstance(entry, SheetEntry) and (entry.pattern != "solid" or entry.lumped):
                raise InputError(f"period: is missing, and stack[{number}] has a pattern; {wanted}")
        if self.vias:
            raise InputError(f"period: is missing, and the board has vias; {wanted}")


def table_files(keys: Any) -> list[str]:
    """The names of the files of the materials' tables, anywhere among these keys of a board."""
    if isinstance(keys, dict):
        return [keys["table"]] if isinstance(keys.get("table"), str) else table_files(list(keys.values()))
    return [name for item in keys for name in table_files(item)] if isinstance(keys, list) else []


def _check_layer_order(cell: Cell) -> None:
    """Refuse a ground plane that is not the last layer, and metal layers that touch."""
    if any(isinstance(layer, Ground) for layer in cell.stack[:-1]):
        raise InputError("stack: got a ground before the last layer, wanted at most one, at the end")
    for (_, back_face), (next_front_face, _) in pairwise(cell.metal_spans):
        if next_front_face - back_face < _MIN_METAL_SEPARATION:
            raise InputError(
                f"stack: two metal layers meet at a depth of {next_front_face:g} mm; wanted a dielectric between them "
                "that is thicker than the copper growing into it"
            )
