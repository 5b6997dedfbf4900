"""Where the cells of a panel lie. The origin is at the panel's lower left corner, as seen from the front.

A *site* is the centre of one cell on the panel, and the *motif* is what every site gets: a cell's finite elements and
openings, whole, and its wires. There are as many sites as leave room for all of that within the edge clearance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon
from shapely.affinity import translate

from unitcells.board.islands import Island, find_elements, find_islands, is_screen
from unitcells.board.rim import least_reach
from unitcells.cell import Cell, Via
from unitcells.components.vias import discs
from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID_DECIMALS, LEAST_DISTANCE

MAX_PANEL_CELLS = 250_000
"""The Gerber files of more would run to gigabytes."""

_KEPT_RING = 0.15
"""In mm: the annular ring that board houses usually ask for."""

_LEAST_WEB = 0.2
"""In mm. A screen keeps this much metal, or any wider ``min_trace``, between its openings and its own edge."""

TIE_BREAK = np.array([1e-5, 1.3e-5])
"""In mm. It settles the site of an element that lies on a wall, in the same way for every such element. Its two
parts differ, so that it also settles one on a diagonal between the sites of a triangular lattice."""

Points = NDArray[np.float64]
"""[point, x or y], in mm."""


@dataclass(frozen=True)
class Sites:
    """The sites, and the rectangles that bound the pattern."""

    counts: tuple[int, int]
    centres: Points
    block: NDArray[np.float64]
    """[low or high, x or y]: the whole cells, centred on the panel."""
    allowed: NDArray[np.float64]
    """The same for where copper may lie."""


def panel_cells(cell: Cell, size: tuple[float, float]) -> tuple[int, int]:
    """How many cells the panel holds along x and y. Raises InputError if that is none, or too many."""
    return find_sites(cell, size, find_islands(cell)).counts


def motif_of(cell: Cell, islands: Sequence[Island]) -> list[Island]:
    """What belongs to the site at the origin: the finite elements and the wires that lie nearest to it."""
    wires = [[island] for island in islands if sum(island.endless) == 1]
    motif = []
    for group in [*find_elements(islands, cell), *wires]:
        bounds = shapely.total_bounds([island.shape for island in group]).reshape(2, 2)
        is_finite = ~np.array(group[0].endless)
        centre = (bounds.mean(axis=0) - TIE_BREAK) * is_finite
        to_sites = [geometry.centred(centre - copy, np.array(cell.period)) * is_finite for copy in cell.copies]
        nearest = int(np.argmin(np.linalg.norm(to_sites, axis=1)))
        # On a triangular lattice, the cell's second site has copies of the same.
        if nearest == 0:
            shift = to_sites[0] - centre
            motif += [replace(island, shape=translate(island.shape, *shift.round(GRID_DECIMALS))) for island in group]
    return motif


def find_sites(cell: Cell, size: tuple[float, float], islands: Sequence[Island]) -> Sites:
    """As many whole cells as fit with their elements, centred."""
    allowed = np.array([np.full(2, cell.edge_clearance), np.subtract(size, cell.edge_clearance)])
    if (allowed[1] <= allowed[0]).any():
        raise InputError(f"panel: {size[0]:g} × {size[1]:g} mm leaves no room within the edge_clearance")
    if not cell.has_period:
        return Sites((1, 1), np.array([size]) / 2, allowed, allowed)

    (columns, shift_x), (rows, shift_y) = (
        _count_and_shift(_extremes(axis, cell, islands), cell.pitch[axis], size[axis], cell.edge_clearance)
        for axis in (0, 1)
    )
    if not 1 <= columns * rows <= MAX_PANEL_CELLS:
        raise InputError(
            f"panel: {size[0]:g} × {size[1]:g} mm holds {columns} × {rows} cells with their copper "
            f"{cell.edge_clearance:g} mm from its edge, wanted from 1 to {MAX_PANEL_CELLS}"
        )
    half_block = np.multiply((columns, rows), cell.pitch) / 2
    centre = np.divide(size, 2)
    row, column = np.divmod(np.arange(rows * columns), columns)
    # Every second row of a triangular lattice is staggered, and so is one cell shorter.
    stagger = (row % len(cell.copies)) / 2
    along = column + stagger
    first_site = centre - half_block + np.divide(cell.pitch, 2) + (shift_x, shift_y)
    sites = first_site + np.column_stack([along, row])[along <= columns - 1] * cell.pitch
    return Sites((columns, rows), sites.round(GRID_DECIMALS), centre + [-half_block, half_block], allowed)


def grid_metal(cell: Cell, sheet: int, islands: Sequence[Island]) -> MultiPolygon | None:
    """One period of the sheet's metal that is endless along both axes. None if it has none, or is a screen."""
    endless = [island.shape for island in islands if island.sheet == sheet and all(island.endless)]
    if not endless or is_screen(cell.sheets[sheet][1], cell):
        return None
    return geometry.wrap(shapely.union_all(endless), cell.period)


def _extremes(axis: int, cell: Cell, islands: Sequence[Island]) -> list[float]:
    """Coordinates along one axis, from a site, to which copper must be able to reach."""
    web = least_web(cell)
    extremes = []
    for island in motif_of(cell, islands):
        if not island.endless[axis]:
            low, high = island.shape.bounds[axis::2]
            extremes += [low - web, high + web] if island.is_opening else [low, high]
    half_pitch = cell.pitch[axis] / 2
    for sheet in range(len(cell.sheets)):
        if metal := grid_metal(cell, sheet, islands):
            low, high = (least_reach(metal, cell.period, axis, way * half_pitch, way) for way in (-1, 1))
            extremes += [min(low, 0.0), max(high, 0.0)]
    for via in cell.vias:
        extremes += _extremes_of_a_shared_via(via, axis, cell, islands)
    return extremes


def _extremes_of_a_shared_via(via: Via, axis: int, cell: Cell, islands: Sequence[Island]) -> list[float]:
    """A via that lies on a cell's wall and touches no finite element is shared by two cells. Both rims need it."""
    barrel = discs([via], cell)
    finite = [island for island in islands if not any(island.endless) and not island.is_opening]
    reached = [island for island in finite if via.between[0] <= island.sheet + 1 <= via.between[1]]
    if any(geometry.wrap(island.shape, cell.period).intersects(barrel) for island in reached):
        return []
    pitch, radius = cell.pitch[axis], via.diameter / 2 + kept_ring(cell)
    beyond_wall = via.at[axis] % pitch - pitch / 2
    if abs(beyond_wall) > radius:
        return []
    return [beyond_wall - pitch / 2 - radius, beyond_wall + pitch / 2 + radius]


def least_web(cell: Cell) -> float:
    """The metal that a screen keeps between its openings and its own edge."""
    return max(_LEAST_WEB, cell.rules.get("min_trace", 0.0))


def kept_ring(cell: Cell) -> float:
    """A via is placed only where this much of the metal round it is as it was solved."""
    return max(_KEPT_RING, cell.rules.get("min_ring", 0.0))


def _count_and_shift(extremes: Sequence[float], pitch: float, length: float, clearance: float) -> tuple[int, float]:
    """Along one axis: the number of sites, and how far they are moved to centre elements that overhang their cell."""
    count = math.floor((length + LEAST_DISTANCE) / pitch)
    if not extremes:
        return count, 0.0
    low, high = min(extremes), max(extremes)
    room = length - 2 * clearance + LEAST_DISTANCE
    count = max(0, min(count, math.floor((room - (high - low)) / pitch) + 1))
    reach = max(-low, high)
    fits_as_drawn = reach <= pitch / 2 + LEAST_DISTANCE and (count - 1) * pitch + 2 * reach <= room
    return count, 0.0 if fits_as_drawn else -(low + high) / 2
