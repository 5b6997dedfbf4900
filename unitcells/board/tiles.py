"""One kind of element of an aperture, as the metal that it puts at a site, and how it gets on with other kinds.

A kind has met the design rules among neighbours like itself. Beside another kind it may not, so each pair of kinds that
a layout puts side by side is checked too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree
from shapely import MultiPolygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from unitcells.board.aperture import PanelOutline
from unitcells.board.islands import Island, find_islands
from unitcells.board.panel import Footprint, part_footprint, via_footprint
from unitcells.board.rules import ROUNDING
from unitcells.board.sites import TIE_BREAK, Points, least_web, motif_of
from unitcells.cell import Cell, Incidence, Sheet
from unitcells.errors import InputError
from unitcells.serialisation import to_document
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID, LEAST_DISTANCE
from unitcells.shapes.lattice import HAIRLINE, is_thin

Kinds = NDArray[np.intp]
"""For each site, the index of its kind."""

_OFF_CENTRE = 0.75
"""A shape whose centre lies beyond this share of the way to a wall that it crosses belongs to neither cell."""

_OFFSET_DECIMALS = 5
"""Of the step in mm from one site to another, so that equal steps are found equal."""


@dataclass(frozen=True)
class TileSheet:
    """What a site gets on one sheet: its ``islands`` whole, any ``openings`` of a screen whole, and as ``wires``
    any metal that it shares with its neighbours, as far as its own walls."""

    islands: MultiPolygon
    openings: MultiPolygon
    wires: MultiPolygon
    is_screen: bool
    has_cut_islands: bool = False
    """Whether its ``wires`` hold parts of finite islands, which lie on its walls."""


@dataclass(frozen=True)
class Tile:
    """One kind of element. Its ``label`` names it in messages."""

    cell: Cell
    label: str

    @cached_property
    def sheets(self) -> list[TileSheet]:
        """Any sheet whose gaps are all closed is a screen here, so that its metal joins that of any other kind."""
        islands = find_islands(self.cell, least_screen=0.0)
        finite = [island for island in motif_of(self.cell, islands) if not any(island.endless)]
        return [
            self._sheet(index, [own for own in finite if own.sheet == index]) for index in range(len(self.cell.sheets))
        ]

    def _sheet(self, index: int, finite: Sequence[Island]) -> TileSheet:
        """From the ``finite`` islands and openings that lie nearest to the site."""
        cell, metal = self.cell, self.cell.sheets[index][1].metal
        openings = [island.shape for island in finite if island.is_opening]
        is_solid = geometry.complement(metal, cell.period).is_empty
        is_screen = is_solid or (bool(openings) and not any(map(self._is_shared, openings)))
        islands = _joined([own.shape for own in finite if not own.is_opening and not self._is_shared(own.shape)])
        if is_screen:
            return TileSheet(islands, _joined(openings), MultiPolygon(), is_screen)
        rest = shapely.difference(metal, geometry.repeated(islands, cell.period, cell.copies), grid_size=GRID)
        pieces = [piece for piece in geometry.polygons(rest).geoms if not is_thin(piece)]
        wires = geometry.metal_within(geometry.cell_box(cell.pitch), MultiPolygon(pieces), cell.period)
        has_cut_islands = any(not own.is_opening and self._is_shared(own.shape) for own in finite)
        return TileSheet(islands, MultiPolygon(), wires, is_screen, has_cut_islands)

    def _is_shared(self, shape: BaseGeometry) -> bool:
        """Whether it lies across a wall, as much in the next cell as in this. Each cell then draws its own part."""
        low, high = np.reshape(shape.bounds, (2, 2))
        half = np.divide(self.cell.pitch, 2)
        crosses = (low < -half - HAIRLINE) | (high > half + HAIRLINE)
        return bool((crosses & (np.abs(low + high) / 2 > _OFF_CENTRE * half)).any())

    def home(self, footprint: Footprint) -> Points:
        """The shift of the lattice that brings a via or a part to its own islands, or else nearest to its site."""
        shifts = nearby_sites(self.cell)
        distances = np.linalg.norm(shifts + footprint.body.centroid.coords[0] - TIE_BREAK, axis=1)
        nearest_first = shifts[np.argsort(distances)]
        islands = shapely.union_all([self.sheets[sheet].islands for sheet in footprint.sheets])
        touching = (own for own in nearest_first if islands.dwithin(translate(footprint.body, *own), LEAST_DISTANCE))
        return next(touching, nearest_first[0])

    @cached_property
    def barrels(self) -> list[MultiPolygon]:
        """For each sheet, the vias that reach it."""
        footprints = [via_footprint(via, self.cell) for via in self.cell.vias]
        return [
            _joined([translate(own.body, *self.home(own)) for own in footprints if sheet in own.sheets])
            for sheet in range(len(self.sheets))
        ]

    @cached_property
    def hull(self) -> Points:
        """The corners of all that must lie on the panel whole: its islands, its openings with their web, and any
        vias and parts that it does not share with a neighbour."""
        cell, web = self.cell, least_web(self.cell)
        shapes = [shape for own in self.sheets for shape in (own.islands, own.openings.buffer(web, join_style="mitre"))]
        footprints = [via_footprint(via, cell) for via in cell.vias]
        footprints += [
            part_footprint(part, n, cell) for n, (_, sheet) in enumerate(cell.sheets) for part in sheet.lumped
        ]
        bodies = [translate(own.body, *self.home(own)) for own in footprints]
        shapes += [body for body in bodies if not self._is_shared(body)]
        return shapely.get_coordinates(shapely.union_all([shapely.Point(0, 0), *shapes]).convex_hull)

    @property
    def reach(self) -> float:
        """No metal of its own lies further than this from its site."""
        return max(np.linalg.norm(self.hull, axis=1).max(), math.hypot(*self.cell.pitch) / 2)

    def fits(self, sites: Points, outline: PanelOutline) -> NDArray[np.bool_]:
        """Whether, at each of the ``sites``, it keeps the edge clearance."""
        clearance = self.cell.edge_clearance
        fits = outline.depth(sites) >= self.reach + clearance
        fits[~fits] = outline.depth(sites[~fits, None] + self.hull).min(axis=1) >= clearance - LEAST_DISTANCE
        return fits


def nearby_sites(cell: Cell) -> Points:
    """Those within three periods of the origin, itself among them."""
    steps = np.array(list(product(range(-3, 4), repeat=2)))[:, None] * cell.period
    return (steps + cell.copies).reshape(-1, 2)


def _joined(shapes: Sequence[BaseGeometry]) -> MultiPolygon:
    return geometry.polygons(shapely.union_all(shapes, grid_size=GRID))


def phase_centre(tiles: Sequence[Tile]) -> Points:
    """Where the elements lie in their cells: the middle of the islands and openings that differ, or else of all.

    Moving a pattern changes no coefficient of an endless array, but it moves a finite one against its feed.
    """
    by_sheet = [
        [(own.islands, own.openings) for own in sheets] for sheets in zip(*(tile.sheets for tile in tiles), strict=True)
    ]
    pieces = [[shapely.get_parts(shapes).tolist() for shapes in kinds] for kinds in by_sheet]
    every = [piece for kinds in pieces for own in kinds for piece in own]
    differing = [
        piece for kinds in pieces for own in kinds for piece in own if any(piece not in other for other in kinds)
    ]
    if not every or (not differing and any(sheet.wires for sheet in tiles[0].sheets)):
        return np.zeros(2)
    return shapely.total_bounds(differing or every).reshape(2, 2).mean(axis=0)


def _splices_islands(tiles: Sequence[Tile]) -> bool:
    """Whether kinds differ on a wall that cuts an island, so that unlike neighbours make an island of neither kind."""
    walls = geometry.cell_box(tiles[0].cell.pitch).exterior
    return any(
        own.has_cut_islands and own.wires.symmetric_difference(first.wires).intersection(walls).length > HAIRLINE
        for tile in tiles[1:]
        for own, first in zip(tile.sheets, tiles[0].sheets, strict=True)
    )


def check_one_board(tiles: Sequence[Tile]) -> None:
    """Raise InputError unless the kinds differ only in what can differ across one printed board."""
    first, *others = tiles
    for other in others:
        if _common_to_all(other.cell) != _common_to_all(first.cell):
            raise InputError(
                f"the elements {first.label} and {other.label} differ in their period, laminates or foils, which the "
                "whole board shares; wanted only patterns, vias and parts to differ"
            )
        for number, (own, of_first) in enumerate(zip(other.sheets, first.sheets, strict=True), 1):
            if own.is_screen != of_first.is_screen:
                screen, rest = (other, first) if own.is_screen else (first, other)
                raise InputError(
                    f"L{number} is a screen with openings in the element {screen.label}, but not in {rest.label}, so "
                    "the two cannot lie side by side as they were solved; wanted elements of one sort"
                )
    if _splices_islands(tiles):
        raise InputError(
            "the metal that differs between the elements lies on their cell's walls, so each island would be spliced "
            "from unlike cells; shift the pattern to the middle of its cell"
        )
    for tile in tiles:
        _check_cut_wires(tile)


def _common_to_all(cell: Cell) -> object:
    any_metal = geometry.polygons(geometry.cell_box(cell.period))
    stack = [
        replace(layer, metal=any_metal, lumped=(), pattern="polygons", params={}, placement="")
        if isinstance(layer, Sheet)
        else layer
        for layer in cell.stack
    ]
    return to_document(replace(cell, stack=tuple(stack), vias=()), Incidence(()))


def _check_cut_wires(tile: Tile) -> None:
    """A wire ends at the walls of the outermost cells, and must not be slit there."""
    least = tile.cell.rules.get("min_trace", 0.0)
    far_apart = 3 * tile.cell.pitch[0], 3 * tile.cell.pitch[1]
    for number, sheet in enumerate(tile.sheets, 1):
        if not sheet.wires.is_empty and geometry.narrowest(sheet.wires, far_apart)[0] < least * (1 - ROUNDING):
            raise InputError(
                f"a wall of the element {tile.label} slits a wire of L{number}, and leaves less than rules.min_trace, "
                f"{least:g} mm; shift the pattern, so that the walls cut it elsewhere"
            )


def least_between_kinds(tiles: Sequence[Tile], sites: Points, kinds: Kinds) -> list[tuple[float, float]]:
    """For each sheet, the narrowest trace and gap between unlike neighbours. Raises InputError if one breaks a rule."""
    cell = tiles[0].cell
    least = np.full((len(cell.sheets), 2), math.inf)
    for first, second, offset in _unlike_neighbours(tiles, sites, kinds):
        for index in range(len(cell.sheets)):
            sizes = _trace_and_gap(first, second, index, offset)
            for what, size in zip(("trace", "gap"), sizes, strict=True):
                rule = cell.rules.get(f"min_{what}", 0.0)
                if size < max(rule * (1 - ROUNDING), HAIRLINE):
                    fault = f"leave a {what} of {size:.3g} mm, below rules.min_{what},"
                    if size < HAIRLINE:
                        fault = "touch or overlap" if what == "gap" else "break a trace"
                    raise InputError(
                        f"side by side, the elements {first.label} and {second.label} {fault} on L{index + 1}; wanted "
                        "elements that keep further from their cell's walls, or that meet them in the same place"
                    )
            least[index] = np.minimum(least[index], sizes)
    return [(trace, gap) for trace, gap in least.tolist()]


def _unlike_neighbours(tiles: Sequence[Tile], sites: Points, kinds: Kinds) -> list[tuple[Tile, Tile, Points]]:
    """Each pair of kinds that lie near enough to matter, with the step from the one to the other, once."""
    widest_rule = max([HAIRLINE, *(tiles[0].cell.rules.get(f"min_{what}", 0.0) for what in ("trace", "gap"))])
    pairs = KDTree(sites).query_pairs(2 * max(tile.reach for tile in tiles) + widest_rule, output_type="ndarray")
    first, second = pairs[kinds[pairs[:, 0]] != kinds[pairs[:, 1]]].T
    rows = np.column_stack([kinds[first], kinds[second], (sites[second] - sites[first]).round(_OFFSET_DECIMALS)])
    _, distinct = np.unique(rows + 0.0, axis=0, return_index=True)
    return [
        (tiles[kinds[a]], tiles[kinds[b]], sites[b] - sites[a])
        for a, b in zip(first[distinct], second[distinct], strict=True)
    ]


def _trace_and_gap(first: Tile, second: Tile, sheet: int, offset: Points) -> tuple[float, float]:
    """The narrowest of each on one sheet, between two kinds of which the ``second`` lies at this ``offset``."""
    own, other, own_barrels = first.sheets[sheet], second.sheets[sheet], first.barrels[sheet]
    islands, openings, wires, barrels = (
        translate(shape, *offset) if shape else shape
        for shape in (other.islands, other.openings, other.wires, second.barrels[sheet])
    )
    never_touching = [(own.islands, islands), (own.islands, wires), (own.wires, islands), (own_barrels, barrels)]
    gaps = [_distance(*pair) for pair in never_touching]
    for pair in [
        (own.wires, wires),
        *product([own_barrels], (islands, wires)),
        *product((own.islands, own.wires), [barrels]),
    ]:
        gaps += _gaps_between_pieces(*pair)
    traces = [_distance(own.openings, openings)]
    if own.wires:
        traces += _joints(own.wires, translate(own.wires, *offset), wires)
    if wires:
        traces += _joints(wires, other.wires, own.wires)
    return min(traces), min(gaps)


def _gaps_between_pieces(first: BaseGeometry, second: BaseGeometry) -> list[float]:
    """Between each piece of the one and each of the other that it does not touch."""
    if not first or not second:
        return []
    distances = shapely.distance(shapely.get_parts(first)[:, None], shapely.get_parts(second))
    return distances[distances > LEAST_DISTANCE].tolist()


def _distance(first: BaseGeometry, second: BaseGeometry) -> float:
    return first.distance(second) if first and second else math.inf


def _joints(wires: BaseGeometry, like_neighbour: BaseGeometry, neighbour: BaseGeometry) -> list[float]:
    """Wherever the ``wires`` would run on into a like neighbour, the width over which they run on into this one."""
    crossings = shapely.get_parts(wires.boundary.intersection(like_neighbour.buffer(LEAST_DISTANCE)))
    lines = shapely.get_parts(shapely.line_merge(shapely.MultiLineString([own for own in crossings if own.length])))
    reached = neighbour.buffer(LEAST_DISTANCE)
    return [line.intersection(reached).length for line in lines if line.length > HAIRLINE]
