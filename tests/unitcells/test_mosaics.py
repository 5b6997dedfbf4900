"""Panels whose elements differ."""

import numpy as np
import pytest
import shapely
from pytest import approx
from support import cell, loaded_dipole, sheet, slab, via

from unitcells.board.aperture import PanelOutline, aperture_sites
from unitcells.board.export import panel_files
from unitcells.board.mosaic import mosaic_panel
from unitcells.board.read_back import read_archive
from unitcells.board.tiles import Tile, check_one_board, phase_centre
from unitcells.errors import InputError

GROUND = {"kind": "ground"}
SQUARE = PanelOutline((17, 13))


def tiles_of(*sheets, **keys):
    keys = {"rules": {"min_trace": 0.1, "min_gap": 0.1}} | keys
    return [Tile(cell(own, slab(), GROUND, **keys)[0], f"number {n}") for n, own in enumerate(sheets)]


def laid(tiles, outline=SQUARE):
    check_one_board(tiles)
    sites = aperture_sites(tiles[0].cell, outline)
    kinds = np.arange(len(sites)) % len(tiles)
    return mosaic_panel(tiles, outline, sites, kinds), kinds


def artwork(panel):
    """Of the first layer, as an independent reader finds it in the archive."""
    layer = read_archive(panel_files("a", panel)["a.zip"]).layers[0]
    copper = shapely.Polygon()
    for corners, is_dark in zip(layer.polygons, layer.is_dark, strict=True):
        copper = (copper.union if is_dark else copper.difference)(shapely.Polygon(corners))
    return copper


@pytest.mark.parametrize(
    ("outline", "lattice", "count"),
    [
        (SQUARE, "rectangular", 12),
        (PanelOutline((12, 8)), "triangular", 5),
        (PanelOutline((18, 18), True), "rectangular", 12),
    ],
)
def test_an_aperture_holds_the_whole_cells_that_fit(outline, lattice, count):
    sites = aperture_sites(cell(sheet("patch", width=2), slab(), lattice=lattice)[0], outline)
    assert len(sites) == count
    assert sites.min(axis=0) == approx(-sites.max(axis=0))


@pytest.mark.parametrize("lattice", ["rectangular", "triangular"])
@pytest.mark.parametrize(
    "sheets",
    [
        [sheet("patch", width=width) for width in (1, 2.5, 3.4)],
        [sheet("square_loop", options={"complement": True}, size=size, trace=0.3) for size in (2, 3.2)],
        [sheet("patch", options={"complement": True}, width=width) for width in (1, 3.5)],
    ],
    ids=["patches", "slots", "from a screen to a grid"],
)
def test_each_cell_of_the_artwork_is_the_cell_that_was_solved(sheets, lattice):
    tiles = tiles_of(*sheets, lattice=lattice)
    panel, kinds = laid(tiles, PanelOutline((25, 25), is_round=True))
    copper, brick = artwork(panel), shapely.box(-2, -2, 2, 2)
    for site, kind in zip(panel.sites, kinds, strict=True):
        drawn = shapely.affinity.translate(copper, *-site).intersection(brick)
        assert drawn.symmetric_difference(tiles[kind].cell.sheets[0][1].metal.intersection(brick)).area < 1e-4
    assert panel.outline.exterior.distance(copper) > 0.197
    assert panel.outline.bounds == approx((0, 0, 25, 25))


def test_wires_of_different_widths_join():
    panel, kinds = laid(tiles_of(*(sheet("strip", width=width) for width in (0.5, 1, 2))))
    copper = artwork(panel)
    assert len(copper.geoms) in (3, 4)
    assert copper.area == approx(4 * np.array([0.5, 1, 2])[kinds].sum())


@pytest.mark.parametrize(
    "sheets",
    [
        [sheet("wire_grid", trace=trace) for trace in (0.4, 2)],
        [sheet("loaded_strip", width=w, trace=0.2) for w in (1, 3)],
    ],
)
def test_metal_that_cells_share_is_drawn_by_each_up_to_its_walls(sheets):
    tiles = tiles_of(*sheets)
    panel, kinds = laid(tiles, PanelOutline((13, 13)))
    for site, kind in zip(panel.sites, kinds, strict=True):
        drawn = shapely.affinity.translate(artwork(panel), *-site).intersection(shapely.box(-2, -2, 2, 2))
        assert drawn.symmetric_difference(tiles[kind].cell.sheets[0][1].metal).area < 1e-4


def test_vias_of_unlike_neighbours_keep_apart_and_keep_their_kind_off_the_rim():
    left, right = (tiles_of(sheet("patch", width=1), vias=[via(x, 0, 0.4)])[0] for x in (-1.79, 1.79))
    with pytest.raises(InputError, match="leave a gap of 0.0(2|199)"):
        laid([left, right])
    sites = aperture_sites(left.cell, PanelOutline((12, 12)))
    assert sites[~right.fits(sites, PanelOutline((12, 12))), 0].tolist() == [4, 4, 4]


def test_each_kind_has_its_own_vias_and_parts():
    kinds_of_cell = [
        cell(loaded_dipole(C=value), slab(), GROUND, vias=[via(0, y, 0.3)], period=(6, 6))[0]
        for value, y in ((0.1, 1), (0.4, -1))
    ]
    panel, kinds = laid([Tile(own, "") for own in kinds_of_cell], PanelOutline((19, 13)))
    files = panel_files("a", panel)
    holes = read_archive(files["a.zip"]).holes[:, :2]
    assert sorted(map(tuple, holes)) == sorted(map(tuple, panel.sites + np.array([(0, 1), (0, -1)])[kinds]))
    assert [line.split(",")[0] for line in files["a-bom.csv"].decode().splitlines()[1:]] == ["0.1 pF", "0.4 pF"]


def test_the_order_gives_the_narrowest_trace_and_gap_of_the_whole_board():
    left, right = (sheet("patch", options={"shift": [x, 0]}, width=width) for x, width in ((0.7, 2), (-0.2, 3)))
    note = panel_files("a", laid(tiles_of(left, right))[0])["a-stackup.txt"].decode()
    assert "of 2 kinds" in note and "least trace 2 mm, least gap 0.6 mm" in note


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ([sheet("patch", options={"shift": [x, 0]}, width=3) for x in (0.48, -0.48)], "leave a gap of 0.04 mm"),
        ([sheet("patch", options={"shift": [x, 0]}, width=3) for x in (0.9, -0.9)], "touch or overlap"),
        ([sheet("strip", options={"shift": [x, x]}, width=0.5) for x in (0, 1, -1)], "break a trace"),
        ([sheet("patch", width=2), sheet("patch", options={"complement": True}, width=2)], "is a screen"),
        ([sheet("patch", width=2), sheet("patch", thickness=0.035, width=2)], "differ in their period, laminates"),
    ],
)
def test_elements_that_cannot_lie_side_by_side_are_refused(sheets, message):
    with pytest.raises(InputError, match=message):
        laid(tiles_of(*sheets))


def test_the_elements_are_phased_where_they_are_drawn():
    def patches(x):
        return tiles_of(*(sheet("patch", options={"shift": [x, -0.5]}, width=width) for width in (1, 2)))

    assert phase_centre(patches(1)) == approx([1, -0.5])
    with pytest.raises(InputError, match="spliced from unlike cells"):
        check_one_board(patches(2))


def test_every_cell_of_a_line_that_parts_join_has_its_part():
    halves = sheet("rectangles", rects=[[-1, 1, 0.2, 2], [-1, 1, -2, -0.2]])
    panel, _ = laid(
        tiles_of(halves | {"lumped": [{"rect": [-0.2, 0.2, -0.2, 0.2], "along": "y", "series": {"C": 0.1}}]}),
        PanelOutline((12, 12)),
    )
    assert panel.parts[0].positions == approx(panel.sites) and len(panel.sites) == 9


def test_only_small_elements_fit_on_a_tight_rim():
    small, large = tiles_of(sheet("patch", width=3.5), sheet("patch", width=3.8))
    outline = PanelOutline((12, 12))
    sites = aperture_sites(small.cell, outline)
    assert small.fits(sites, outline).all()
    assert sites[large.fits(sites, outline)].tolist() == [[0, 0]]
