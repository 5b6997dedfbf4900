"""Laying out a panel whose elements differ. ``tiles.py`` says what each kind puts at its sites."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree
from shapely import Polygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from unitcells.board.aperture import PanelOutline
from unitcells.board.inspection import check_rings
from unitcells.board.panel import Footprint, Panel, PlacedParts, PlacedVias, part_footprint, via_footprint
from unitcells.board.sites import Points
from unitcells.board.tiles import Kinds, Tile, least_between_kinds, nearby_sites
from unitcells.cell import Cell
from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID, GRID_DECIMALS
from unitcells.states import NO_STATE

MOST_CORNERS = 3_000_000
"""Of all the elements' outlines together. The files of more would take gigabytes to write and to read back."""

_NEIGHBOURHOOD = 1.01
"""In diagonals of a cell. A site that has every neighbour within this distance is not on the rim."""


def mosaic_panel(
    tiles: Sequence[Tile], outline: PanelOutline, sites: Points, kinds: Kinds, states: Mapping[str, Cell] | None = None
) -> Panel:
    """The panel with one of the ``tiles`` at each of the ``sites``. Raises InputError if it breaks a design rule.

    A board that is switched has only one tile, whose ``states`` are given.
    """
    used, kinds = np.unique(kinds, return_inverse=True)
    tiles = [tiles[kind] for kind in used]
    cell, centre = tiles[0].cell, np.divide(outline.size, 2)
    between_kinds = least_between_kinds(tiles, sites, kinds)
    by_tile = [sites[kinds == kind] + centre for kind in range(len(tiles))]
    allowed = translate(outline.polygon(cell.edge_clearance), *centre)
    layers = [_layer(tiles, by_tile, sheet, allowed) for sheet in range(len(cell.sheets))]

    panel = Panel(
        cell=cell,
        size=outline.size,
        counts=(int(np.unique(sites[:, 1], return_counts=True)[1].max()), len(np.unique(sites[:, 1]))),
        sites=sites + centre,
        layers=layers + ([[allowed]] if cell.ground else []),
        vias=[],
        parts=[],
        states=states or {NO_STATE: cell},
        is_round=outline.is_round,
        other_kinds=[tile.cell for tile in tiles[1:]],
        between_kinds=between_kinds,
    )
    if any(tile.cell.vias or tile.cell.parts for tile in tiles):
        panel = _with_vias_and_parts(panel, tiles, by_tile, allowed)
        check_rings(panel)
    return panel


def corner_count(tile: Tile) -> int:
    """Those of one element's outlines."""
    shapes = [shape for sheet in tile.sheets for shape in (sheet.islands, sheet.openings, sheet.wires)]
    return int(shapely.get_num_coordinates(shapes).sum())


def _layer(tiles: Sequence[Tile], by_tile: Sequence[Points], sheet: int, allowed: Polygon) -> list[Polygon]:
    """The shapes of one sheet, with each before any in its holes."""

    def everywhere(what: str) -> NDArray[np.object_]:
        shapes = [getattr(tile.sheets[sheet], what) for tile in tiles]
        return np.concatenate([_copies(shape, sites) for shape, sites in zip(shapes, by_tile, strict=True)])

    shapes = everywhere("islands")
    if tiles[0].sheets[sheet].is_screen:
        shapes = np.append(
            shapes, Polygon(allowed.exterior, shapely.get_exterior_ring(everywhere("openings")).tolist())
        )
    elif len(wires := everywhere("wires")):
        joined = shapely.intersection(shapely.union_all(wires, grid_size=GRID), allowed, grid_size=GRID)
        shapes = np.append(shapes, shapely.get_parts(geometry.polygons(joined)))
    enclosed = shapely.area(shapely.polygons(shapely.get_exterior_ring(shapes))) if len(shapes) else np.empty(0)
    return shapes[np.argsort(-enclosed, kind="stable")].tolist()


def _copies(shape: BaseGeometry, sites: Points) -> NDArray[np.object_]:
    """Each polygon of the ``shape`` at each of the ``sites``."""
    polygons = shapely.get_parts(shape)
    shifts = np.repeat(sites, shapely.get_num_coordinates(shape), axis=0)
    return shapely.transform(np.tile(polygons, len(sites)), lambda corners: (corners + shifts).round(GRID_DECIMALS))


def _with_vias_and_parts(panel: Panel, tiles: Sequence[Tile], by_tile: Sequence[Points], allowed: Polygon) -> Panel:
    on_panel = [shapely.STRtree(shapes) for shapes in panel.layers]
    all_sites = KDTree(panel.sites)
    radius = _NEIGHBOURHOOD * np.hypot(*panel.cell.pitch)
    most_neighbours = (np.linalg.norm(nearby_sites(panel.cell), axis=1) < radius).sum()
    shapely.prepare(allowed)

    def shifts_of(footprint: Footprint, tile: Tile, sites: Points) -> Points:
        """One that reaches into the next cell is left out on the rim, as on any panel. Elsewhere it must be whole."""
        shifts = sites + tile.home(footprint)
        corners = shapely.get_coordinates(footprint.body.convex_hull)
        fits = shapely.intersects_xy(allowed, *np.moveaxis(shifts[:, None] + corners, -1, 0)).all(axis=1)
        is_whole = fits & footprint.is_whole(shifts, tile.cell, on_panel)
        if (all_sites.query_ball_point(sites[~is_whole], radius, return_length=True) >= most_neighbours).any():
            raise InputError(
                f"a via or a part of the element {tile.label} lies on metal that it shares with its neighbour, which "
                "is of another kind and does not have it there; wanted elements that are alike round such a place"
            )
        return shifts[is_whole]

    vias, parts = [], []
    for kind, (tile, sites) in enumerate(zip(tiles, by_tile, strict=True)):
        cell = tile.cell
        vias += [PlacedVias(via, via.at + shifts_of(via_footprint(via, cell), tile, sites)) for via in cell.vias]
        for index, (_, sheet) in enumerate(cell.sheets):
            for part in sheet.lumped:
                shifts = shifts_of(part_footprint(part, index, cell), tile, sites)
                parts.append(PlacedParts(index, part, part.centre + shifts, kind))
    return replace(panel, vias=vias, parts=parts)
