"""A cell's stack as a board house builds it: its copper layers, films, faces and kinds of hole.

Two numberings meet here. *Metal layers* are every sheet and the ground, counted from 1 at the front, as cell files and
the names of files count them. The Gerber format counts only *copper layers*, so a resistive film has no number there.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from unitcells.cell import Cell, Dielectric, Ground, Layer, Sheet, Side, Via
from unitcells.materials import plain_name
from unitcells.shapes.geometry import GRID

FACES: tuple[Side, Side] = ("front", "back")

THINNEST_FOIL = 0.009
"""In mm: a quarter of an ounce."""


@dataclass(frozen=True)
class CopperLayer:
    """The copper layer with this ``number``. On a film, it is only the lands on which vias end."""

    number: int
    position: Literal["Top", "Inr", "Bot"]

    @property
    def function(self) -> str:
        """Its .FileFunction attribute."""
        return f"Copper,L{self.number},{self.position}"


@dataclass(frozen=True)
class Construction:
    cell: Cell

    @cached_property
    def metals(self) -> dict[int, Sheet | Ground]:
        return dict(enumerate((layer for layer in self.cell.stack if not isinstance(layer, Dielectric)), 1))

    @cached_property
    def films(self) -> list[int]:
        return [n for n, layer in self.metals.items() if isinstance(layer, Sheet) and layer.resistance is not None]

    @cached_property
    def coppers(self) -> dict[int, CopperLayer]:
        """By their metal layers. The first is the top and the last the bottom, whatever covers them.

        A board's only copper is the bottom if it lies on the back face. Made as a top layer, it would be mirrored.
        """
        via_ends = {number for via in self.cell.vias for number in via.between}
        metals = [number for number in self.metals if number not in self.films or number in via_ends]
        if len(metals) == 1 and self.face_of(metals[0]) == "back":
            return {metals[0]: CopperLayer(2, "Bot")}
        coppers = {}
        for number, metal in enumerate(metals, 1):
            is_last = number == len(metals)
            coppers[metal] = CopperLayer(number, "Top" if number == 1 else "Bot" if is_last else "Inr")
        return coppers

    @property
    def has_empty_top(self) -> bool:
        """Whether the files have a top copper layer with nothing on it, which shows that no file is missing."""
        return not any(copper.position == "Top" for copper in self.coppers.values())

    @property
    def copper_count(self) -> int:
        """The number of copper layers in the files, with any empty one."""
        return len(self.coppers) + self.has_empty_top

    def is_thick_enough(self, metal: int) -> bool:
        """Whether a sheet on which holes end was solved at least as thick as plating leaves the thinnest foil."""
        sheet = self.metals[metal]
        return isinstance(sheet, Sheet) and sheet.thickness >= THINNEST_FOIL + self.plated[metal] - GRID

    def face_of(self, metal: int) -> Side | None:
        """The face on which a metal layer lies, open or under solder mask. None if it is inside the board."""
        return next((face for face in FACES if self.outer_metal(face) == metal), None)

    def outer_metal(self, face: Side) -> int | None:
        """The metal layer on a face, if there is one."""
        outer = next((layer for layer in self._from(face) if not is_solder_mask(layer)), None)
        if outer is None or isinstance(outer, Dielectric):
            return None
        return 1 if face == "front" else len(self.metals)

    def cover(self, face: Side) -> float:
        """The thickness of the dielectrics between a face and the nearest metal."""
        depth = 0.0
        for layer in self._from(face):
            if not isinstance(layer, Dielectric):
                break
            depth += layer.thickness
        return depth

    def has_mask(self, face: Side) -> bool:
        return is_solder_mask(self._from(face)[0])

    def hole_kind(self, via: Via) -> Literal["through", "blind", "buried"]:
        """By the faces of the board that it reaches. One that ends under a cover does not reach that face."""
        faces = sum(self.face_of(end) is not None for end in via.between)
        return "through" if faces == 2 else "blind" if faces else "buried"

    @cached_property
    def plated(self) -> dict[int, float]:
        """The plating that each metal layer gains: that of each set of holes which ends on it."""
        walls: dict[tuple[int, int], float] = {}
        for via in self.cell.vias:
            walls[via.between] = max(via.plating, walls.get(via.between, 0.0))
        gains: dict[int, float] = {}
        for span, wall in walls.items():
            for end in span:
                gains[end] = gains.get(end, 0.0) + wall
        return gains

    def _from(self, face: Side) -> tuple[Layer, ...]:
        return self.cell.stack if face == "front" else self.cell.stack[::-1]


def is_solder_mask(layer: Layer) -> bool:
    """A dielectric is one if the name of its material says so."""
    return isinstance(layer, Dielectric) and any(
        word in plain_name(layer.material) for word in ("soldermask", "solderresist")
    )


def plating_warnings(cell: Cell) -> list[str]:
    """For each sheet that was solved thinner than plating its holes will leave it."""
    construction, warnings = Construction(cell), []
    for number, plating in sorted(construction.plated.items()):
        sheet = construction.metals[number]
        if not isinstance(sheet, Sheet) or number in construction.films or not plating:
            continue
        if not construction.is_thick_enough(number):
            plated = (sheet.thickness or THINNEST_FOIL) + plating
            warnings.append(
                f"L{number} was solved with {sheet.thickness * 1e3:g} um of copper, but plating the vias adds about "
                f"{plating * 1e3:g} um to it, which detunes the board. Solve it with `thickness: {plated * 1e3:g} um`, "
                "or order plating of the holes alone (button plating)"
            )
    return warnings
