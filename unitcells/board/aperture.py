"""The outline of a finite aperture, and the cells that it holds. The origin is at its centre."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from shapely import Polygon

from unitcells.board.sites import MAX_PANEL_CELLS, Points
from unitcells.cell import Cell
from unitcells.errors import InputError
from unitcells.shapes.geometry import GRID_DECIMALS, LEAST_DISTANCE

_SAGITTA = 0.002
"""In mm. The polygon that stands for a round outline lies no further than this inside the circle."""

_FEWEST_CELLS = 4


@dataclass(frozen=True)
class PanelOutline:
    """A rectangle of this ``size``, or the circle that fills that square."""

    size: tuple[float, float]
    is_round: bool = False

    def __str__(self) -> str:
        return f"{self.size[0]:g} mm across" if self.is_round else f"{self.size[0]:g} × {self.size[1]:g} mm"

    @property
    def area(self) -> float:
        return self.size[0] * self.size[1] * (math.pi / 4 if self.is_round else 1)

    def depth(self, points: Points) -> np.ndarray:
        """How far inside it the ``points`` [..., x or y] lie."""
        half = np.divide(self.size, 2)
        return half[0] - np.linalg.norm(points, axis=-1) if self.is_round else (half - np.abs(points)).min(axis=-1)

    def polygon(self, inset: float = 0.0) -> Polygon:
        """The outline, or what lies this far inside it."""
        x, y = np.divide(self.size, 2) - inset
        if not self.is_round:
            return shapely.box(-x, -y, x, y)
        sides_per_quarter = math.ceil(math.pi / 4 / math.acos(1 - _SAGITTA / x))
        return shapely.Point(0, 0).buffer(x, quad_segs=sides_per_quarter)


def aperture_sites(cell: Cell, outline: PanelOutline) -> Points:
    """The centres of the whole cells that fit, row by row from the lower left. Raises InputError for too few or many.

    The block is centred, so along each axis either a cell's centre or a wall lies at the origin: whichever holds more.
    """
    pitch = np.array(cell.pitch)
    if (expected := outline.area / pitch.prod()) > 2 * MAX_PANEL_CELLS:
        raise _wrong_count(outline, cell, f"about {expected:.2g}")
    is_staggered = len(cell.copies) > 1
    reach = np.ceil(np.divide(outline.size, 2) / pitch).astype(int) + 1
    rows, columns = np.mgrid[-reach[1] : reach[1] + 1, -reach[0] : reach[0] + 1].reshape(2, -1)
    steps = np.column_stack([columns + is_staggered * (rows % 2) / 2, rows])
    corners = np.array(list(product((-0.5, 0.5), repeat=2))) * pitch

    sites = np.empty((0, 2))
    for shift in product((0.5, 0.0), repeat=2):
        centres = (steps + shift) * pitch
        fitting = centres[outline.depth(centres[:, None] + corners).min(axis=1) > -LEAST_DISTANCE]
        if len(fitting) > len(sites):
            sites = fitting
    if not _FEWEST_CELLS <= len(sites) <= MAX_PANEL_CELLS:
        raise _wrong_count(outline, cell, str(len(sites)))
    return sites.round(GRID_DECIMALS) + 0.0


def _wrong_count(outline: PanelOutline, cell: Cell, count: str) -> InputError:
    return InputError(
        f"{outline} holds {count} cells of {cell.pitch[0]:g} × {cell.pitch[1]:g} mm, wanted from {_FEWEST_CELLS} to "
        f"{MAX_PANEL_CELLS}"
    )
