"""The key ``build`` of a design file, and the key ``construction`` of a file in the catalogue."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from analysis.constructions.screening import CircuitKind
from analysis.constructions.stacks import Stock
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.schema import Rotation, Schema, check, choice, listed, series
from unitcells.layer_entries import DielectricEntry
from unitcells.materials import BONDPLIES, plain_name
from unitcells.stack import BoardEntry

_MOST_IN_STOCK = 40
"""Of thicknesses of one laminate, or of films."""

_Thickness = Annotated[float, BeforeValidator(units.length(0.005, 200, zero=True))]
_Names = Annotated[list[str], BeforeValidator(listed)]


class LaminateEntry(Schema):
    material: str
    thickness: Annotated[tuple[float, ...], series(units.length(0.005, 200), _MOST_IN_STOCK)]
    bondply: bool | None = None


def _films(value: Any) -> Any:
    return series(units.SHEET_RESISTANCE, _MOST_IN_STOCK).func(value) if value != [] else ()  # type: ignore[call-arg]


class BuildEntry(Schema):
    """What a board may be made of."""

    laminates: Annotated[list[LaminateEntry], BeforeValidator(listed), Field(min_length=1)]
    max_layers: int = Field(ge=0)
    min_thickness: _Thickness = 0.0
    max_thickness: _Thickness
    ground: bool = False
    vias: bool = False
    films: Annotated[tuple[float, ...], BeforeValidator(_films)] = ()
    copper: str = ""
    add: _Names = []
    only: _Names = []

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.min_thickness > self.max_thickness:
            raise InputError(f"min_thickness: got {self.min_thickness:g} mm, wanted at most max_thickness")
        if self.ground and not self.max_layers:
            raise InputError("max_layers: got 0, but the ground counts as a layer; wanted at least 1")
        thinnest = min(thickness for laminate in self.laminates for thickness in laminate.thickness)
        if thinnest > self.max_thickness:
            raise InputError(
                f"max_thickness: got {self.max_thickness:g} mm, but the thinnest laminate has {thinnest:g} mm"
            )
        return self

    def stock(self, materials: Mapping[str, Mapping[str, Any]], folder: Path) -> Stock:
        """With the design's own ``materials``, whose tables lie in the ``folder``."""
        plies = []
        for number, laminate in enumerate(self.laminates, 1):
            is_bondply = plain_name(laminate.material) in BONDPLIES if laminate.bondply is None else laminate.bondply
            for thickness in laminate.thickness:
                layer = {
                    "kind": "dielectric",
                    "material": laminate.material,
                    "thickness": thickness,
                    "bondply": is_bondply,
                }
                with within(f"laminates[{number}]"):
                    entry = check(BoardEntry, {"stack": [layer], "materials": materials}).entry(layer)
                    assert isinstance(entry, DielectricEntry)
                    plies.append(entry.dielectric(folder))
        return Stock(plies, self.min_thickness, self.max_thickness)


_Circuit = Annotated[CircuitKind, choice("capacitive", "inductive", "series", "parallel", "solid")]


class ConstructionEntry(Schema):
    """What makes a design file an entry of the catalogue. docs/constructions.md describes each key."""

    name: str
    sheets: list[Annotated[tuple[_Circuit, ...], BeforeValidator(listed), Field(min_length=1, max_length=2)]] | None = (
        None
    )
    axis: Rotation = 0.0
    symmetric: bool = False
    plies: int = Field(default=3, ge=1, le=7)
    thickness: Any = None
    sizes: dict[str, Any] = {}
    ranges: dict[str, tuple[Any, Any]] = {}
