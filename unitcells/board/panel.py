"""Laying a cell out on a panel, at the places that ``sites.py`` finds.

Every site gets all the finite elements of a cell, whole. A screen fills the panel, and has whole openings at the sites.
Endless wires and grids are cut off round the block of sites. A via or a part is placed only where the metal round it is
as it was solved. No copper comes nearer to the outline than the edge clearance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from unitcells.board.aperture import PanelOutline
from unitcells.board.construction import Construction
from unitcells.board.islands import Island, find_islands, is_screen
from unitcells.board.rim import clean_cut, least_reach, without_slivers
from unitcells.board.sites import TIE_BREAK, Points, Sites, find_sites, grid_metal, kept_ring, motif_of
from unitcells.board.stackup import least_sizes
from unitcells.cell import Cell, Part, Via
from unitcells.components.packages import USUAL_TOE
from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID, GRID_DECIMALS, LEAST_DISTANCE
from unitcells.states import NO_STATE

_INSET = 10 * LEAST_DISTANCE
"""In mm. A point this far inside a shape is still inside it after rounding."""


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
    kind: int = 0
    """The index in ``Panel.kinds`` of the element that it belongs to."""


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
    states: Mapping[str, Cell]
    """The cell in each state of this one board. The first is ``cell``."""
    is_round: bool = False
    other_kinds: Sequence[Cell] = ()
    """Those of its elements that are not ``cell``, if they differ."""
    between_kinds: Sequence[tuple[float, float]] = ()
    """For each sheet, the narrowest trace and gap between unlike elements."""

    @property
    def outline(self) -> Polygon:
        return translate(PanelOutline(self.size, self.is_round).polygon(), *np.divide(self.size, 2))

    @property
    def kinds(self) -> list[Mapping[str, Cell]]:
        """Each kind of element, in all its states."""
        return [self.states, *({NO_STATE: cell} for cell in self.other_kinds)]

    @property
    def construction(self) -> Construction:
        """It has the holes of every kind of element."""
        vias = [via for cell in (self.cell, *self.other_kinds) for via in cell.vias]
        return Construction(replace(self.cell, vias=tuple(vias)))

    def least_sizes(self, sheet: int) -> tuple[float, float]:
        """The narrowest trace and gap anywhere on the sheet with this index."""
        sizes = [least_sizes(cell.sheets[sheet][1], cell) for cell in (self.cell, *self.other_kinds)]
        trace, gap = np.min([*sizes, *self.between_kinds[sheet : sheet + 1]], axis=0)
        return float(trace), float(gap)


@dataclass(frozen=True)
class Footprint:
    """The ``body`` of a via or a part, and the ``surroundings`` where its metal on these ``sheets`` must be whole."""

    body: BaseGeometry
    surroundings: BaseGeometry
    sheets: range

    def touches_metal(self, cell: Cell) -> bool:
        return any(self._nearby(sheet, cell).dwithin(self.body, LEAST_DISTANCE) for sheet in self.sheets)

    def is_whole(self, shifts: Points, cell: Cell, on_panel: Sequence[shapely.STRtree]) -> NDArray[np.bool_]:
        """Whether, moved by each of the ``shifts``, it finds on the panel the metal that it touches in the cell.

        What is bare under it in the cell must be bare there too, or a screen's rim would short it.
        """

        def is_covered(point: Points, sheet: int) -> NDArray[np.bool_]:
            covered = on_panel[sheet].query(shapely.points(shifts + point), predicate="intersects")[0]
            return np.isin(np.arange(len(shifts)), covered)

        is_whole = np.ones(len(shifts), bool)
        for sheet in self.sheets:
            nearby = self._nearby(sheet, cell)
            for bare in geometry.polygons(self.body.difference(nearby).buffer(-_INSET)).geoms:
                is_whole &= ~is_covered(np.array(bare.representative_point().coords[0]), sheet)
            for piece in (piece for piece in nearby.geoms if piece.dwithin(self.body, LEAST_DISTANCE)):
                for corner in _inner_corners(piece):
                    is_whole &= is_covered(corner, sheet)
        return is_whole

    def _nearby(self, sheet: int, cell: Cell) -> MultiPolygon:
        return geometry.metal_within(self.surroundings, cell.sheets[sheet][1].metal, cell.period)


def lay_out(cell: Cell, size: tuple[float, float]) -> Panel:
    """``size`` is in mm along x and y."""
    islands = find_islands(cell)
    sites = find_sites(cell, size, islands)
    motif = motif_of(cell, islands)
    layers = []
    for index, (_, sheet) in enumerate(cell.sheets):
        on_sheet = [island for island in motif if island.sheet == index]
        shapes = [shape for island in on_sheet if not island.is_opening for shape in _copies(island, cell, sites)]
        if is_screen(sheet, cell):
            shapes += _screen([island for island in on_sheet if island.is_opening], cell, sites)
        elif metal := grid_metal(cell, index, islands):
            shapes += _grid(metal, cell, sites)
        layers.append(sorted(shapes, key=lambda shape: -Polygon(shape.exterior).area))

    on_panel = [shapely.STRtree(shapes) for shapes in layers]
    vias = [
        PlacedVias(via, via.at + _whole_copies(via_footprint(via, cell), cell, sites, on_panel)) for via in cell.vias
    ]
    parts = [
        PlacedParts(index, part, part.centre + _whole_copies(part_footprint(part, index, cell), cell, sites, on_panel))
        for index, (_, sheet) in enumerate(cell.sheets)
        for part in sheet.lumped
    ]
    if cell.ground:
        layers.append([shapely.box(*sites.allowed.ravel())])
    return Panel(cell, size, sites.counts, sites.centres, layers, vias, parts, {NO_STATE: cell})


def _copies(island: Island, cell: Cell, sites: Sites) -> list[Polygon]:
    """A finite island at every site, or a wire through every line of sites."""
    if not any(island.endless):
        return [piece for site in sites.centres for piece in geometry.polygons(translate(island.shape, *site)).geoms]
    along = island.endless.index(True)
    across = 1 - along
    # On a triangular lattice the wires of staggered lines are out of step, so each kind is cut off on its own.
    shapes: list[Polygon] = []
    lines = sites.centres[np.unique(sites.centres[:, across], return_index=True)[1]]
    for phase in range(len(cell.copies)):
        own = lines[phase :: len(cell.copies)]
        if len(own):
            for wire in _wire(island, cell, sites, own[0]):
                shapes += [translate(wire, *(np.eye(2)[across] * (site - own[0]))) for site in own]
    return shapes


def _wire(island: Island, cell: Cell, sites: Sites, site: Points) -> list[Polygon]:
    """The wire through one site."""
    along = island.endless.index(True)
    wrapped = geometry.wrap(island.shape, cell.period)
    window = _wire_window(wrapped, cell, sites, along, site)
    steps = _periods_covering(window, island.shape, site, cell)
    steps[1 - along] = range(1)
    wire = translate(geometry.tile(geometry.polygons(island.shape), cell.period, *steps), *site)
    return _cropped(wire, window, wrapped, cell)


def _screen(openings: Sequence[Island], cell: Cell, sites: Sites) -> list[Polygon]:
    holes = [hole for opening in openings for hole in _copies(opening, cell, sites)]
    return list(geometry.polygons(shapely.box(*sites.allowed.ravel()).difference(shapely.union_all(holes))).geoms)


def _grid(metal: MultiPolygon, cell: Cell, sites: Sites) -> list[Polygon]:
    """It ends at the outer cells' walls, or beyond any wire or pad that lies on them."""
    bounds = np.empty((2, 2))
    for axis, (end, outward) in product((0, 1), enumerate((-1, 1))):
        wall = outward * cell.pitch[axis] / 2
        reach = max(outward * wall, outward * least_reach(metal, cell.period, axis, wall, outward))
        outermost = (outward * sites.centres[:, axis]).max()
        bounds[end, axis] = outward * min(outermost + reach, outward * sites.allowed[end, axis])
    window = shapely.box(*bounds.round(GRID_DECIMALS).ravel())
    site = sites.centres[0]
    columns, rows = _periods_covering(window, metal, site, cell)
    # Joining one column first is much quicker than joining all the cells at once.
    column = geometry.tile(metal, cell.period, range(1), rows)
    whole = translate(geometry.tile(column, cell.period, columns, range(1)), *site)
    return _cropped(whole, window, metal, cell)


def _wire_window(metal: MultiPolygon, cell: Cell, sites: Sites, axis: int, site: Points) -> Polygon:
    """Where copper may lie, narrowed along the wire's ``axis`` to clean cuts round the block of cells."""
    bounds = sites.allowed.copy()
    for end, outward in enumerate((-1, 1)):
        wall, limit = sites.block[end, axis] - site[axis], sites.allowed[end, axis] - site[axis]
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


def via_footprint(via: Via, cell: Cell) -> Footprint:
    surroundings = geometry.disc(via.at, via.diameter + 2 * kept_ring(cell))
    sheets = range(via.between[0] - 1, min(via.between[1], len(cell.sheets)))
    return Footprint(geometry.disc(via.at, via.diameter), surroundings, sheets)


def part_footprint(part: Part, sheet: int, cell: Cell) -> Footprint:
    """Parts that meet end to end share one, so that they are placed together or not at all."""
    rect = geometry.rectangle(part.rect)
    bodies = shapely.union_all([geometry.rectangle(own.rect) for own in cell.sheets[sheet][1].lumped], grid_size=GRID)
    nearby = geometry.metal_within(rect.buffer(max(cell.period)), geometry.wrap(bodies, cell.period), cell.period)
    chain = next(piece for piece in nearby.geoms if piece.intersects(rect.centroid))
    is_endless = geometry.bounding_size(chain)[1 - part.along] > cell.period[1 - part.along]
    if is_endless:  # the part is as wide as the cell, and only lies beside its copies
        chain = rect
    return Footprint(chain, chain.buffer(USUAL_TOE, join_style="mitre"), range(sheet, sheet + 1))


def _whole_copies(footprint: Footprint, cell: Cell, sites: Sites, on_panel: Sequence[shapely.STRtree]) -> Points:
    """The shifts that put it on the panel whole. One that touches no metal stays within the block of cells."""
    shifts = _lattice_points(footprint.body, cell, sites)
    shifts = shifts[footprint.is_whole(shifts, cell, on_panel)]
    if not footprint.touches_metal(cell):
        centres = shifts + footprint.body.centroid.coords[0] - TIE_BREAK
        shifts = shifts[((centres > sites.block[0]) & (centres < sites.block[1])).all(axis=1)]
    return shifts


def _lattice_points(body: BaseGeometry, cell: Cell, sites: Sites) -> Points:
    """Every shift of the lattice that puts ``body`` where copper may lie, row by row."""
    columns, rows = _periods_covering(shapely.box(*sites.allowed.ravel()), body, sites.centres[0], cell)
    steps = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 1, 2) * cell.period
    shifts = (sites.centres[0] + steps + cell.copies).reshape(-1, 2).round(GRID_DECIMALS)
    low, high = np.reshape(body.bounds, (2, 2))
    fits = (shifts + low >= sites.allowed[0] - LEAST_DISTANCE) & (shifts + high <= sites.allowed[1] + LEAST_DISTANCE)
    shifts = shifts[fits.all(axis=1)]
    return shifts[np.lexsort(shifts.T)]


def _inner_corners(piece: Polygon) -> Points:
    """Points just inside the piece: the outermost along x and y. A rim that cuts it takes one of them."""
    inner = shapely.get_coordinates(piece.buffer(-_INSET, join_style="mitre"))
    return inner[[*inner.argmin(axis=0), *inner.argmax(axis=0)]] if len(inner) else inner
