"""Laying a cell out: only whole elements, parts and vias reach a panel, and its copper stays back from the edge."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import PEC_GROUND, cell, sheet, slab, via

from unitcells.board.inspection import checked_panel
from unitcells.errors import InputError

SHIFTS = st.tuples(st.integers(-8, 8), st.integers(-8, 8)).map(lambda steps: [step / 4 for step in steps])


def copper(panel, layer=0):
    return shapely.MultiPolygon(panel.layers[layer])


@given(SHIFTS)
def test_every_element_is_whole_wherever_the_walls_cut_it(shift):
    board, _ = cell(sheet("square_loop", options={"shift": shift}, size=3, trace=0.5), slab())
    panel = checked_panel(board, (13, 9))
    assert [loop.area for loop in panel.layers[0]] == approx([9 - 4] * 6)


@given(SHIFTS)
def test_wires_keep_their_width_along_the_rim(shift):
    board, _ = cell(sheet("wire_grid", options={"shift": shift}, trace=0.5), slab(), rules={"min_trace": 0.45})
    grid = copper(checked_panel(board, (17, 13)))
    assert len(grid.geoms) == 1
    opened = grid.buffer(-0.249, join_style="mitre").buffer(0.249, join_style="mitre")
    assert opened.area == approx(grid.area)
    assert [shapely.Polygon(hole).area for hole in grid.geoms[0].interiors] == approx(
        [3.5**2] * len(grid.geoms[0].interiors)
    )


@pytest.mark.parametrize("clearance", [None, 0, 1.5])
def test_all_copper_stays_back_from_the_outline(clearance):
    keys = {} if clearance is None else {"edge_clearance": clearance}
    panel = checked_panel(cell(sheet("strip", width=1), slab(), PEC_GROUND, **keys)[0], (16, 12))
    margin = 0.2 if clearance is None else clearance
    assert copper(panel, 1).bounds == approx((margin, margin, 16 - margin, 12 - margin))
    assert copper(panel).bounds[1::2] == approx((margin, 12 - margin))
    assert {round(wire.bounds[2] - wire.bounds[0], 6) for wire in panel.layers[0]} == {1}


def test_vias_on_the_corners_lie_in_whole_pads():
    board, _ = cell(sheet("patch", options={"shift": [2, 2]}, width=3), slab(), PEC_GROUND, vias=[via(2, 2)])
    panel = checked_panel(board, (12.4, 8.4))
    centres = sorted(patch.centroid.coords[0] for patch in panel.layers[0])
    assert len(centres) == 6
    assert np.array(sorted(map(tuple, panel.vias[0].positions))) == approx(np.array(centres))


def test_a_part_across_a_wall_is_placed_only_between_two_pads():
    lumped = [{"rect": [1.5, 2.5, -0.25, 0.25], "along": "x", "series": {"C": 1}}]
    panel = checked_panel(cell(sheet("patch", options={"lumped": lumped}, width=3.5), slab())[0], (12.4, 8.4))
    assert len(panel.layers[0]) == 3 * 2
    assert len(panel.parts[0].positions) == 2 * 2
    for x, y in panel.parts[0].positions:
        assert copper(panel).contains(shapely.MultiPoint([(x - 0.4, y), (x + 0.4, y)]))


def test_hexagons_that_are_taller_than_their_rows_stay_whole():
    board, _ = cell(sheet("hexagon", width=3.8), period=(4, 3.464), lattice="triangular")
    areas = [hexagon.area for hexagon in checked_panel(board, (13, 12)).layers[0]]
    assert areas == approx([3.8**2 * 3**0.5 / 2] * 8, rel=1e-5)


@pytest.mark.parametrize(("size", "message"), [((3, 30), "holds 0 × 7 cells"), ((3000, 3000), "from 1 to 250000")])
def test_a_panel_of_no_cells_or_too_many_is_refused(size, message):
    with pytest.raises(InputError, match=message):
        checked_panel(cell(sheet("patch", width=3), slab())[0], size)


@given(SHIFTS, st.sampled_from([(16, 12), (17, 13)]))
def test_a_screen_fills_the_panel_and_has_a_whole_slot_in_every_cell(shift, size):
    slots = sheet("square_loop", options={"complement": True, "shift": shift}, size=3, trace=0.25)
    panel = checked_panel(cell(slots, slab())[0], size)
    screen, *patches = panel.layers[0]
    assert panel.counts == (4, 3)
    assert screen.bounds == approx((0.2, 0.2, size[0] - 0.2, size[1] - 0.2))
    assert [shapely.Polygon(hole).area for hole in screen.interiors] == approx([9] * 12)
    assert [screen.distance(patch) for patch in patches] == approx([0.25] * 12)


def test_a_grid_on_the_walls_closes_round_every_cell_that_is_counted():
    board, _ = cell(sheet("wire_grid", options={"shift": [2, 2]}, trace=0.3), slab(), sheet("patch", width=3))
    panel = checked_panel(board, (16, 12))
    assert panel.counts == (3, 2)
    assert len(panel.layers[0][0].interiors) == len(panel.layers[1]) == 6


@given(SHIFTS)
def test_each_patch_has_its_via_through_an_inner_plane_and_no_via_is_shorted_to_it(shift):
    moved = {"shift": shift}
    stack = sheet("patch", options=moved, width=3), slab(), sheet("solid"), slab()
    bias = sheet("wire_grid", options=moved, trace=0.3, pad=1)
    panel = checked_panel(cell(*stack, bias, vias=[via(*shift, between=(1, 3), clearance=0.2)])[0], (20, 16))
    (plane,) = panel.layers[1]
    assert plane.bounds == approx((0.2, 0.2, 19.8, 15.8))
    assert len(panel.vias[0].positions) == len(panel.layers[0]) == len(plane.interiors) >= 12
    assert plane.distance(shapely.MultiPoint(panel.vias[0].positions)) == approx(0.45, abs=0.005)


def test_a_fence_of_vias_closes_round_every_cavity():
    slots = sheet("patch", options={"complement": True}, width=2, length=0.5)
    panel = checked_panel(cell(slots, slab(), PEC_GROUND, vias=[via(2, 0), via(0, -2)])[0], (16.5, 12))
    assert panel.counts == (3, 2)
    holes = shapely.MultiPoint(np.vstack([placed.positions for placed in panel.vias]))
    for site in panel.sites:
        assert all(holes.dwithin(shapely.Point(site + step), 1e-6) for step in ((2, 0), (-2, 0), (0, 2), (0, -2)))
