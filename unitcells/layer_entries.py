"""The three kinds of layer in a file's ``stack``: their keys, and the layer that each describes.

An *entry* is one item of a file after validation, with its numbers in the default units.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ValidationInfo, field_validator, model_validator
from shapely import MultiPolygon

from unitcells.cell import Cell, Dielectric, Ground, Growth, Sheet
from unitcells.components.part_entries import PartEntries, loaded
from unitcells.dispersion import MaterialRow
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Conductivity, Rotation, Roughness, Schema, choice, pair
from unitcells.material_tables import (
    LOSS_TANGENT,
    MAGNETIC_LOSS_TANGENT,
    MEASURED_FREQUENCY,
    PERMEABILITY,
    PERMITTIVITY,
    material_table,
    table_rows,
)
from unitcells.materials import COPPER, properties
from unitcells.shapes import geometry
from unitcells.shapes.drawing import converted_params, draw, source_of
from unitcells.shapes.extent import check_extent
from unitcells.shapes.patterns import fixed_pitch, has_named_sizes
from unitcells.shapes.rotation import Pattern, place
from unitcells.shapes.triangular import place_on_triangular_lattice

# The accepted ranges. Each is wider than real boards need, and serves to catch a value in the wrong unit or key.
_DIELECTRIC_THICKNESS = units.length(0.005, 200)
_METAL_THICKNESS = units.length(2e-4, 5, zero=True)
_SHIFT = units.length(-1000, 1000)


class DielectricEntry(Schema):
    """The keys of a dielectric layer."""

    kind: str
    material: str = ""
    thickness: Annotated[float, BeforeValidator(_DIELECTRIC_THICKNESS)]
    eps_r: Annotated[float, BeforeValidator(PERMITTIVITY)] | None = None
    eps_z: Annotated[float, BeforeValidator(PERMITTIVITY)] | None = None
    tan_delta: Annotated[float, BeforeValidator(LOSS_TANGENT)] = 0.0
    mu_r: Annotated[float, BeforeValidator(PERMEABILITY)] = 1.0
    tan_delta_mu: Annotated[float, BeforeValidator(MAGNETIC_LOSS_TANGENT)] = 0.0
    measured_at: Annotated[float, BeforeValidator(MEASURED_FREQUENCY)] | None = None
    table: Any = None
    bondply: bool = False

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.eps_r is None and self.table is None:
            raise InputError("eps_r: is missing, and is required")
        if self.measured_at and self.table is not None:
            raise InputError("wanted either `measured_at`, for the causal model, or a `table`")
        if self.eps_z and self.table is not None:
            raise InputError("eps_z: does not go with a `table`, which has one permittivity for all directions")
        return self

    def dielectric(self, folder: Path = Path(), own_keys: Collection[str] = ()) -> Dielectric:
        """A table's file lies in ``folder``. Its columns may replace a material's keys, but not ``own_keys``."""
        constants = {key: getattr(self, key) for key in MaterialRow._fields[1:]}
        table: tuple[MaterialRow, ...] = ()
        if self.table is not None:
            with within("table"):
                rows = table_rows(self.table, folder)
                table = material_table(rows, constants)
            for key in constants.keys() & set(own_keys) & rows[0].keys():
                raise InputError(f"{key}: is given both on the layer and in its table; wanted one of them")
            constants = {key: getattr(table[len(table) // 2], key) for key in constants}
        return Dielectric(
            self.thickness,
            material=self.material,
            bondply=self.bondply,
            eps_z=self.eps_z,
            measured_at=self.measured_at,
            table=table,
            **constants,
        )


class GroundEntry(Schema):
    """The keys of a ground plane."""

    kind: str
    material: str = ""
    conductivity: Conductivity = COPPER
    roughness: Roughness = 0.0

    def ground(self, materials: Mapping[str, Mapping[str, Any]]) -> Ground:
        """The ground plane. Its foil is as thick as its named material, which may be among the file's ``materials``."""
        foil = 0.0
        if self.material:
            with within(f"materials.{self.material}: thickness"):
                thickness = properties(self.material, materials).get("thickness")
                foil = _METAL_THICKNESS(thickness or 0)
        return Ground(self.conductivity, self.roughness, self.material, foil)


class SheetEntry(Schema):
    """The keys of a sheet of patterned metal or resistive film."""

    kind: str
    material: str = ""
    pattern: str
    params: dict[str, Any] = {}
    thickness: Annotated[float, BeforeValidator(_METAL_THICKNESS)] | None = None
    conductivity: Conductivity = COPPER
    roughness: Roughness = 0.0
    resistance: Annotated[float, BeforeValidator(units.SHEET_RESISTANCE)] | None = None
    grows: Annotated[Growth, choice("front", "back", "both")] | None = None
    complement: bool = False
    rotate: Rotation = 0.0
    shift: Annotated[tuple[float, float], pair(_SHIFT)] = (0.0, 0.0)
    lumped: PartEntries = []

    @field_validator("params")
    @classmethod
    def _in_default_units(cls, params: dict[str, Any], earlier_keys: ValidationInfo) -> dict[str, Any]:
        return converted_params(earlier_keys.data.get("pattern", ""), params)

    def sheet(self, empty_cell: Cell, default_growth: Growth, folder: Path, check_size: bool) -> Sheet:
        """The sheet, with its pattern drawn on the lattice of ``empty_cell``.

        Drawings and pattern files are looked for in ``folder``. With ``check_size``, a drawing must be about the size
        of the cell.
        """
        self._check_metal_or_film()
        if self.rotate % 90 and any(entry.cut and not entry.along for entry in self.lumped):
            raise InputError(
                f"lumped: a part lies along x or y, so it cannot follow a pattern that is rotated by {self.rotate:g}°; "
                "rotate the wave's `azimuth` instead, or give the part `at` and `along`"
            )
        uncut_metal = self._metal(empty_cell, folder, check_size)
        metal, parts = loaded(uncut_metal, self.lumped, empty_cell, self.shift, folder)
        sheet = Sheet(
            metal=metal,
            thickness=self.thickness or 0.0,
            conductivity=self.conductivity,
            grows=self.grows or default_growth,
            roughness=self.roughness,
            resistance=self.resistance,
            pattern=self.pattern,
            placement=self._placement(),
            params=dict(self.params),
            material=self.material,
            lumped=parts,
        )
        if self.resistance is not None:
            # A film's resistance accounts for all of its loss.
            return replace(sheet, conductivity=math.inf, roughness=0.0)
        return sheet

    def _placement(self) -> str:
        words = ["complement"] if self.complement else []
        if self.rotate:
            words.append(f"rotated {self.rotate:.4g}°")
        if any(self.shift):
            words.append("shifted")
        return ", ".join(words)

    def _check_metal_or_film(self) -> None:
        is_film = self.resistance is not None
        if not is_film and self.thickness is None:
            raise InputError(
                "thickness: is missing; give the copper's, 0 for a flat sheet, or a material such as '1 oz copper'"
            )
        if is_film and (self.thickness or "conductivity" in self.model_fields_set):
            raise InputError("resistance: a resistive film is flat, so leave out thickness and conductivity")

    def _metal(self, empty_cell: Cell, folder: Path, check_size: bool) -> MultiPolygon:
        """Draw the pattern, and then rotate, shift and complement it."""
        draw_for_period = cache(partial(draw, self.pattern, self.params, folder=folder))
        pattern = Pattern(draw_for_period, fixed_pitch(self.pattern, self.params), has_named_sizes(self.pattern))
        if check_size and not pattern.sized:
            self._check_drawing_size(pattern, empty_cell, folder)
        if empty_cell.lattice == "triangular":
            metal = place_on_triangular_lattice(self.pattern, pattern, empty_cell.pitch, self.rotate, self.shift)
        else:
            metal = place(pattern, empty_cell.period, self.rotate, self.shift)
        if self.complement:
            metal = geometry.complement(metal, empty_cell.period)
        if metal.is_empty:
            raise InputError("got no metal at all; leave the sheet out if it is to be bare")
        return metal

    def _check_drawing_size(self, pattern: Pattern, empty_cell: Cell, folder: Path) -> None:
        try:
            shape = pattern.draw(empty_cell.pitch)
        except InputError:
            if self.rotate:
                return  # It may fit the period that it has after rotation. If not, placing it gives the reason.
            raise
        check_extent(shape, self.rotate, empty_cell, source_of(self.pattern, self.params, folder))


LayerEntry = DielectricEntry | SheetEntry | GroundEntry
