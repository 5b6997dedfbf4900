"""Laying a cell out on a panel. The origin is at the panel's lower left corner, as seen from the front.

A *site* is the centre of one cell on the panel. Every site gets all the finite elements of a cell, whole. Endless
wires, grids and plates are cut off round the block of sites. A via or a part is placed only where all the metal that it
needs is there. No copper comes nearer to the outline than the edge clearance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from unitcells.board.islands import Island, find_elements, find_islands
from unitcells.board.rim import clean_cut, without_slivers
from unitcells.cell import Cell, Part, Via
from unitcells.components.packages import USUAL_TOE
from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID, GRID_DECIMALS, LEAST_DISTANCE

MAX_PANEL_CELLS = 250_000
"""The Gerber files of more would run to gigabytes."""

_KEPT_RING = 0.15
"""In mm. A via is placed only where this much of the metal round it, or any wider ``min_ring``, is as it was solved."""

_TIE_BREAK = np.array([1e-5, 1.3e-5])
"""In mm. It settles the site of an element that lies on a wall, in the same way for every such element. Its two
parts differ, so that it also settles one on a diagonal between the sites of a triangular lattice."""

_INSET = 10 * LEAST_DISTANCE
"""In mm. A point this far inside a shape is still inside it after rounding."""

Points = NDArray[np.float64]
"""[point, x or y], in mm."""


@dataclass(frozen=True)
class PlacedVias:
    via: Via
    positions: Points


@dataclass(frozen=True)
class PlacedParts:
    """A part of the sheet with this index, and the centres of its copies."""

    sheet: int
    part: Part
    positions: Points


@dataclass(frozen=True)
class Panel:
    """``layers`` has the shapes of each sheet and then of any ground, with each shape before any in its holes."""

    cell: Cell
    size: tuple[float, float]
    counts: tuple[int, int]
    """Of sites: in the longest row, and of rows."""
    sites: Points
    layers: list[list[Polygon]]
    vias: list[PlacedVias]
    parts: list[PlacedParts]

    @property
    def outline(self) -> Polygon:
        return shapely.box(0, 0, *self.size)


@dataclass(frozen=True)
class _Grid:
    """The sites, and the rectangles that bound the pattern."""

    counts: tuple[int, int]
    sites: Points
    block: NDArray[np.float64]
    """[low or high, x or y]: the whole cells, centred on the panel."""
    allowed: NDArray[np.float64]
    """The same for where copper may lie."""


def panel_cells(cell: Cell, size: tuple[float, float]) -> tuple[int, int]:
    """How many cells the panel holds along x and y. Raises InputError if that is none, or too many."""
    return _grid(cell, size, _motif(cell, find_islands(cell))).counts


def lay_out(cell: Cell, size: tuple[float, float]) -> Panel:
    """``size`` is in mm along x and y."""
    islands = find_islands(cell)
    motif = _motif(cell, islands)
    grid = _grid(cell, size, motif)
    layers = []
    for index in range(len(cell.sheets)):
        shapes = [shape for island in motif if island.sheet == index for shape in _copies(island, cell, grid)]
        plates = [island.shape for island in islands if island.sheet == index and all(island.endless)]
        if plates:
            shapes += _plate(geometry.wrap(shapely.union_all(plates), cell.period), cell, grid)
        layers.append(sorted(shapes, key=lambda shape: -Polygon(shape.exterior).area))

    on_panel = [shapely.STRtree(shapes) for shapes in layers]
    vias = [PlacedVias(via, _via_positions(via, cell, grid, on_panel)) for via in cell.vias]
    parts = [
        PlacedParts(index, part, _part_positions(part, index, cell, grid, on_panel))
        for index, (_, sheet) in enumerate(cell.sheets)
        for part in sheet.lumped
    ]
    if cell.ground:
        layers.append([shapely.box(*grid.allowed.ravel())])
    return Panel(cell, size, grid.counts, grid.sites, layers, vias, parts)


def _motif(cell: Cell, islands: Sequence[Island]) -> list[Island]:
    """What belongs to the site at the origin: the finite elements and the wires that lie nearest to it."""
    wires = [[island] for island in islands if sum(island.endless) == 1]
    motif = []
    for group in [*find_elements(islands, cell), *wires]:
        bounds = shapely.total_bounds([island.shape for island in group]).reshape(2, 2)
        is_finite = ~np.array(group[0].endless)
        centre = (bounds.mean(axis=0) - _TIE_BREAK) * is_finite
        to_sites = [geometry.centred(centre - copy, np.array(cell.period)) * is_finite for copy in cell.copies]
        nearest = int(np.argmin(np.linalg.norm(to_sites, axis=1)))
        # On a triangular lattice, the cell's second site has copies of the same.
        if nearest == 0:
            shift = to_sites[0] - centre
            motif += [
                Island(own.sheet, translate(own.shape, *shift.round(GRID_DECIMALS)), own.endless) for own in group
            ]
    return motif


def _grid(cell: Cell, size: tuple[float, float], motif: Sequence[Island]) -> _Grid:
    """As many whole cells as fit with their elements, centred."""
    allowed = np.array([np.full(2, cell.edge_clearance), np.subtract(size, cell.edge_clearance)])
    if (allowed[1] <= allowed[0]).any():
        raise InputError(f"panel: {size[0]:g} × {size[1]:g} mm leaves no room within the edge_clearance")
    if not cell.has_period:
        return _Grid((1, 1), np.array([size]) / 2, allowed, allowed)

    (columns, shift_x), (rows, shift_y) = (_count_and_shift(axis, cell, size[axis], motif) for axis in (0, 1))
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
    return _Grid((columns, rows), sites.round(GRID_DECIMALS), centre + [-half_block, half_block], allowed)


def _count_and_shift(axis: int, cell: Cell, length: float, motif: Sequence[Island]) -> tuple[int, float]:
    """Along one axis: the number of sites, and how far they are moved to centre elements that overhang their cell."""
    pitch = cell.pitch[axis]
    count = math.floor((length + LEAST_DISTANCE) / pitch)
    bounded = [island.shape for island in motif if not island.endless[axis]]
    if not bounded:
        return count, 0.0
    low, high = shapely.total_bounds(bounded)[axis::2]
    room = length - 2 * cell.edge_clearance + LEAST_DISTANCE
    count = max(0, min(count, math.floor((room - (high - low)) / pitch) + 1))
    reach = max(-low, high)
    fits_as_drawn = reach <= pitch / 2 + LEAST_DISTANCE and (count - 1) * pitch + 2 * reach <= room
    return count, 0.0 if fits_as_drawn else -(low + high) / 2


def _copies(island: Island, cell: Cell, grid: _Grid) -> list[Polygon]:
    """A finite island at every site, or a wire through every line of sites."""
    if not any(island.endless):
        return [piece for site in grid.sites for piece in geometry.polygons(translate(island.shape, *site)).geoms]
    along = island.endless.index(True)
    across = 1 - along
    # On a triangular lattice the wires of staggered lines are out of step, so each kind is cut off on its own.
    shapes: list[Polygon] = []
    lines = grid.sites[np.unique(grid.sites[:, across], return_index=True)[1]]
    for phase in range(len(cell.copies)):
        own = lines[phase :: len(cell.copies)]
        if len(own):
            for wire in _wire(island, cell, grid, own[0]):
                shapes += [translate(wire, *(np.eye(2)[across] * (site - own[0]))) for site in own]
    return shapes


def _wire(island: Island, cell: Cell, grid: _Grid, site: Points) -> list[Polygon]:
    """The wire through one site."""
    along = island.endless.index(True)
    wrapped = geometry.wrap(island.shape, cell.period)
    window = _window(wrapped, cell, grid, (along,), site)
    steps = _periods_covering(window, island.shape, site, cell)
    steps[1 - along] = range(1)
    wire = translate(geometry.tile(geometry.polygons(island.shape), cell.period, *steps), *site)
    return _cropped(wire, window, wrapped, cell)


def _plate(metal: MultiPolygon, cell: Cell, grid: _Grid) -> list[Polygon]:
    """Metal that is endless along both axes."""
    site = grid.sites[0]
    window = _window(metal, cell, grid, (0, 1), site)
    if metal.area > cell.period[0] * cell.period[1] - LEAST_DISTANCE:
        return [window]
    columns, rows = _periods_covering(window, metal, site, cell)
    # Joining one column first is much quicker than joining all the cells at once.
    column = geometry.tile(metal, cell.period, range(1), rows)
    plate = translate(geometry.tile(column, cell.period, columns, range(1)), *site)
    return _cropped(plate, window, metal, cell)


def _window(metal: MultiPolygon, cell: Cell, grid: _Grid, axes: tuple[int, ...], site: Points) -> Polygon:
    """Where copper may lie, narrowed along these ``axes`` to clean cuts round the block of cells."""
    bounds = grid.allowed.copy()
    for axis, (end, outward) in product(axes, enumerate((-1, 1))):
        wall, limit = grid.block[end, axis] - site[axis], grid.allowed[end, axis] - site[axis]
        bounds[end, axis] = site[axis] + clean_cut(metal, cell.period, axis, wall, outward, limit)
    if (bounds[1] <= bounds[0]).any():
        raise InputError("panel: holds no whole cell of this pattern within the edge_clearance; wanted a larger one")
    return shapely.box(*bounds.round(GRID_DECIMALS).ravel())


def _periods_covering(window: Polygon, shape: BaseGeometry, site: Points, cell: Cell) -> list[range]:
    """Along x and y, the numbers of periods by which ``shape``, put at ``site``, must be moved to cover the window."""
    low, high = np.reshape(window.bounds, (2, 2)) - site
    own_low, own_high = np.reshape(shape.bounds, (2, 2))
    first, last = np.floor((low - own_high) / cell.period), np.ceil((high - own_low) / cell.period)
    return [range(int(first[axis]), int(last[axis]) + 1) for axis in (0, 1)]


def _cropped(shape: BaseGeometry, window: Polygon, periodic: MultiPolygon, cell: Cell) -> list[Polygon]:
    narrowest_trace = geometry.narrowest(periodic, cell.period)[0]
    cropped = geometry.polygons(shapely.intersection(shape, window, grid_size=GRID))
    return list(without_slivers(cropped, window, narrowest_trace).geoms)


def _via_positions(via: Via, cell: Cell, grid: _Grid, on_panel: Sequence[shapely.STRtree]) -> Points:
    ring = max(_KEPT_RING, cell.rules.get("min_ring", 0.0))
    surroundings = geometry.disc(via.at, via.diameter + 2 * ring)
    sheets = range(via.between[0] - 1, min(via.between[1], len(cell.sheets)))
    barrel = geometry.disc(via.at, via.diameter)
    return via.at + _whole_copies(barrel, surroundings, sheets, cell, grid, on_panel)


def _part_positions(part: Part, sheet: int, cell: Cell, grid: _Grid, on_panel: Sequence[shapely.STRtree]) -> Points:
    """Parts that meet end to end are placed together or not at all."""
    rect = geometry.rectangle(part.rect)
    bodies = shapely.union_all([geometry.rectangle(own.rect) for own in cell.sheets[sheet][1].lumped], grid_size=GRID)
    nearby = geometry.metal_within(rect.buffer(max(cell.period)), geometry.wrap(bodies, cell.period), cell.period)
    chain = next(piece for piece in nearby.geoms if piece.intersects(rect.centroid))
    surroundings = chain.buffer(USUAL_TOE, join_style="mitre")
    return part.centre + _whole_copies(chain, surroundings, range(sheet, sheet + 1), cell, grid, on_panel)


def _whole_copies(
    body: BaseGeometry,
    surroundings: BaseGeometry,
    sheets: range,
    cell: Cell,
    grid: _Grid,
    on_panel: Sequence[shapely.STRtree],
) -> Points:
    """The shifts that put a ``body`` on the panel, where the metal that it touches is whole in its ``surroundings``."""
    shifts = _lattice_points(body, cell, grid)
    has_metal = False
    for sheet in sheets:
        pieces = geometry.metal_within(surroundings, cell.sheets[sheet][1].metal, cell.period).geoms
        for piece in (piece for piece in pieces if piece.dwithin(body, LEAST_DISTANCE)):
            has_metal = True
            for corner in _inner_corners(piece):
                covered = on_panel[sheet].query(shapely.points(shifts + corner), predicate="intersects")[0]
                shifts = shifts[np.unique(covered)]
    if not has_metal:
        centres = shifts + body.centroid.coords[0] - _TIE_BREAK
        shifts = shifts[((centres > grid.block[0]) & (centres < grid.block[1])).all(axis=1)]
    return shifts


def _lattice_points(body: BaseGeometry, cell: Cell, grid: _Grid) -> Points:
    """Every shift of the lattice that puts ``body`` where copper may lie, row by row."""
    columns, rows = _periods_covering(shapely.box(*grid.allowed.ravel()), body, grid.sites[0], cell)
    steps = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 1, 2) * cell.period
    shifts = (grid.sites[0] + steps + cell.copies).reshape(-1, 2).round(GRID_DECIMALS)
    low, high = np.reshape(body.bounds, (2, 2))
    fits = (shifts + low >= grid.allowed[0] - LEAST_DISTANCE) & (shifts + high <= grid.allowed[1] + LEAST_DISTANCE)
    shifts = shifts[fits.all(axis=1)]
    return shifts[np.lexsort(shifts.T)]


def _inner_corners(piece: Polygon) -> Points:
    """Points just inside the piece: the outermost along x and y. A rim that cuts it takes one of them."""
    inner = shapely.get_coordinates(piece.buffer(-_INSET, join_style="mitre"))
    return inner[[*inner.argmin(axis=0), *inner.argmax(axis=0)]] if len(inner) else inner
