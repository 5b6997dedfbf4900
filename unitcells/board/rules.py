"""What the board house can make."""

from typing import Annotated

from pydantic import BeforeValidator

from unitcells.cell import Cell, Sheet, Via
from unitcells.components.vias import hole_gap, margins
from unitcells.errors import InputError
from unitcells.files import units
from unitcells.files.schema import Schema
from unitcells.shapes import geometry

_Least = Annotated[float, BeforeValidator(units.length(0, 10))]
EdgeClearance = Annotated[float, BeforeValidator(units.length(0, 100))]

ROUNDING = 2e-3
"""A size may fall short of its rule by this share, as a curve does once it is drawn as a polygon."""


class DesignRules(Schema):
    """A rule of 0 is not checked."""

    min_trace: _Least = 0.0
    min_gap: _Least = 0.0
    min_drill: _Least = 0.0
    min_ring: _Least = 0.0
    min_part: _Least = 0.0

    def check_sheet(self, sheet: Sheet, period: geometry.Period) -> None:
        if self.min_trace or self.min_gap:
            trace, gap = geometry.narrowest(sheet.metal, period)
            self._require("trace", "the narrowest trace", trace)
            self._require("gap", "the narrowest gap", gap)
        for part in sheet.lumped:
            self._require("part", "a side of a lumped part", min(part.size))

    def check_via(self, via: Via, cell: Cell) -> None:
        self._require("drill", "the diameter", via.diameter)
        if self.min_ring or self.min_gap:
            ring, gap = margins(cell, via)
            self._require("ring", "the ring of metal round it", ring)
            self._require("gap", "its gap to other metal", gap)
            self._require("gap", "the gap between two vias", hole_gap(cell))

    def _require(self, rule: str, what: str, got: float) -> None:
        least = getattr(self, f"min_{rule}")
        if least and got < least * (1 - ROUNDING):
            raise InputError(f"{what} is {got:.4g} mm, below rules.min_{rule}, {least:g} mm")
