"""One kind of element of an aperture, as the metal that it puts at a site, and how it gets on with other kinds.

A kind has met the design rules among neighbours like itself. Beside another kind it may not, so each pair of kinds that
a layout puts side by side is checked too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree
from shapely import MultiPolygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from unitcells.board.aperture import PanelOutline
from unitcells.board.islands import find_islands
from unitcells.board.rules import ROUNDING
from unitcells.board.sites import Points, least_web, motif_of
from unitcells.cell import Cell, Incidence, Sheet
from unitcells.errors import InputError
from unitcells.serialisation import to_document
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID, LEAST_DISTANCE
from unitcells.shapes.lattice import HAIRLINE

Kinds = NDArray[np.intp]
"""For each site, the index of its kind."""

_OFFSET_DECIMALS = 5
"""Of the step in mm from one site to another, so that equal steps are found equal."""


@dataclass(frozen=True)
class TileSheet:
    """What a site gets on one sheet: its ``islands`` whole, any ``openings`` of a screen whole, and any endless
    ``wires`` as far as its own walls."""

    islands: MultiPolygon
    openings: MultiPolygon
    wires: MultiPolygon
    is_screen: bool


@dataclass(frozen=True)
class Tile:
    """One kind of element. Its ``label`` names it in messages."""

    cell: Cell
    label: str

    @cached_property
    def sheets(self) -> list[TileSheet]:
        """Any sheet whose gaps are all closed is a screen here, so that its metal joins that of any other kind."""
        islands = find_islands(self.cell, least_screen=0.0)
        motif = motif_of(self.cell, islands)
        sheets = []
        for index in range(len(self.cell.sheets)):
            finite = [island for island in motif if island.sheet == index and not any(island.endless)]
            openings = _joined([island.shape for island in finite if island.is_opening])
            endless = _joined([island.shape for island in islands if island.sheet == index and any(island.endless)])
            periodic = geometry.wrap(endless, self.cell.period)
            is_screen = not openings.is_empty or geometry.complement(periodic, self.cell.period).is_empty
            brick = geometry.cell_box(self.cell.pitch)
            wires = MultiPolygon() if is_screen else geometry.metal_within(brick, periodic, self.cell.period)
            metal = _joined([island.shape for island in finite if not island.is_opening])
            sheets.append(TileSheet(metal, openings, wires, is_screen))
        return sheets

    @cached_property
    def hull(self) -> Points:
        """The corners of all that must lie on the panel whole: its islands, and its openings with their web."""
        web = least_web(self.cell)
        shapes = [shape for own in self.sheets for shape in (own.islands, own.openings.buffer(web, join_style="mitre"))]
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


def _joined(shapes: Sequence[BaseGeometry]) -> MultiPolygon:
    return geometry.polygons(shapely.union_all(shapes, grid_size=GRID))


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
        for index, (own, other) in enumerate(zip(first.sheets, second.sheets, strict=True)):
            sizes = _trace_and_gap(own, other, offset)
            for what, size in zip(("trace", "gap"), sizes, strict=True):
                rule = cell.rules.get(f"min_{what}", 0.0)
                if size < max(rule * (1 - ROUNDING), HAIRLINE):
                    raise InputError(
                        f"side by side, the elements {first.label} and {second.label} leave a {what} of {size:.3g} mm "
                        f"on L{index + 1}, where rules.min_{what} is {rule:g} mm; wanted elements that keep further "
                        "from their cell's walls, or that meet them in the same place"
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


def _trace_and_gap(own: TileSheet, other: TileSheet, offset: Points) -> tuple[float, float]:
    """The narrowest of each between two sheets, of which the ``other`` lies at this ``offset``."""
    islands, openings, wires = (
        translate(shape, *offset) if shape else shape for shape in (other.islands, other.openings, other.wires)
    )
    gaps = [_distance(own.islands, islands), _distance(own.islands, wires), _distance(own.wires, islands)]
    traces = [_distance(own.openings, openings)]
    if own.wires or wires:
        traces += _joints(own.wires, translate(own.wires, *offset), wires)
        traces += _joints(wires, other.wires, own.wires)
    return min(traces), min(gaps)


def _distance(first: BaseGeometry, second: BaseGeometry) -> float:
    return first.distance(second) if first and second else math.inf


def _joints(wires: BaseGeometry, like_neighbour: BaseGeometry, neighbour: BaseGeometry) -> list[float]:
    """Wherever the ``wires`` would run on into a like neighbour, the width over which they run on into this one."""
    if not wires:
        return []
    crossings = shapely.get_parts(wires.boundary.intersection(like_neighbour.buffer(LEAST_DISTANCE)))
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings([own for own in crossings if own.length])))
    reached = neighbour.buffer(LEAST_DISTANCE)
    return [line.intersection(reached).length for line in lines if line.length > HAIRLINE]
