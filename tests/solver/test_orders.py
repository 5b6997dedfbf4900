"""Higher Floquet orders and triangular lattices."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import BOTH, PEC_GROUND, absorbed, agree, allangle, cell, cell_document, rows, save, sheet, slab, via

from benchmarks.moments import PatchArray, Rectangle, Slab
from solver.floquet import onsets
from solver.solve import solve
from solver.storage import read_solution
from unitcells.cell import LIGHT_SPEED
from unitcells.cellfile import from_document, to_document
from unitcells.errors import InputError


def draft(*stack, **keys):
    return solve(*cell(*stack, polarizations=BOTH, **keys), "draft")


@settings(max_examples=3)
@given(st.integers(25, 60), st.integers(5, 85), st.booleans())
def test_power_is_conserved_over_all_orders_and_r_and_t_are_reciprocal(angle, azimuth, grounded):
    stack = sheet("rectangles", rects=[[-3, 2, -2.5, -0.5], [-3, -1, -2.5, 3]]), slab(1), *[PEC_GROUND] * grounded
    keys = {"period": (10, 9), "frequencies": [27], "angles": [angle]}
    ahead, behind = (draft(*stack, azimuth=a, **keys) for a in (azimuth, azimuth + 180))
    for wave in BOTH:
        assert ahead.diffracted(wave) > 0.01
        assert ahead.diffracted(wave) == approx(absorbed(ahead, ahead.port(wave)), abs=1e-6)
    assert ahead.scattering[0, 0] == approx(behind.scattering[0, 0].T, abs=2e-3)


def test_mirrors_give_the_orders_that_the_whole_cell_does():
    stack, keys = (
        (sheet("patch", width=6, length=4), slab(1)),
        {"period": (10, 10), "frequencies": [32], "angles": [10]},
    )
    halved, whole = (draft(*stack, azimuth=a, **keys) for a in (0, 1e-4))
    assert halved.scattering == approx(whole.scattering, abs=2e-3)
    assert halved.order_powers("TM") == approx(whole.order_powers("TM"), abs=1e-3)
    assert (halved.order_powers("TM")[0, 0, 0] > 1e-4).sum() == 3


def test_a_band_runs_through_the_onset():
    stack, onset = (sheet("strip", width=4), slab(1.5)), LIGHT_SPEED / 15
    band = [*np.linspace(5, 28, 24).tolist(), onset, onset * (1 - 1e-6), onset * (1 + 1e-6)]
    whole = solve(*cell(*stack, period=(10, 2), frequencies=band, angles=[0, 30], polarizations=BOTH))
    assert onsets(whole.cell, whole.incidence) == approx([1.5 * onset, onset])
    assert ((whole.diffracted()[:, 1] > 0) == (np.array(band) > onset))[np.array(band) != onset].all()
    assert whole.diffracted("TM") == approx(absorbed(whole, 1), abs=1e-5)
    assert whole.r()[-3:, 1] == approx(whole.r()[-1, 1], abs=0.02)
    # Below the onset no order leaves the mesh, so this is another way to the same numbers.
    below = solve(*cell(*stack, period=(10, 2), frequencies=band[:14], angles=[0, 30], polarizations=BOTH))
    assert not below.orders
    distance = np.abs(whole.scattering[:14] - below.scattering).max(axis=-2)
    assert (distance <= whole.levels[-1].error[:14] + below.levels[-1].error).all()


def test_the_command_writes_each_orders_direction_and_power(tmp_path):
    document = cell_document(sheet("strip", width=8), slab(1.524), period=(20, 2), frequencies=[8, 12], angles=[30])
    done = allangle("solve", save(tmp_path / "a.yaml", document), "-o", tmp_path / "a.csv")
    assert done.returncode == 0, done.stderr
    below, above = rows(tmp_path / "a.csv")
    assert list(below).index("diffracted") == list(below).index("tx_deg") + 1 and float(below["diffracted"]) == 0
    lobes = rows(tmp_path / "a-orders.csv")
    assert [(row["wave"], row["m"], row["n"]) for row in lobes] == [
        ("reflected", "-1", "0"),
        ("transmitted", "-1", "0"),
    ]
    assert float(lobes[0]["theta_out_deg"]) == approx(math.degrees(math.asin(LIGHT_SPEED / 240 - 0.5)))
    assert abs(float(lobes[0]["azimuth_out_deg"])) == 180
    assert sum(float(row["power"]) for row in lobes) == approx(float(above["diffracted"]))
    assert read_solution(tmp_path / "a.h5").diffracted()[1, 0] == approx(float(above["diffracted"]))


def test_too_many_orders_are_refused_and_a_uniform_axis_has_none():
    with pytest.raises(InputError, match=r"more than 21 Floquet orders.*starts at 7.495 GHz"):
        solve(*cell(sheet("patch", width=30), period=(40, 40), frequencies=[30]))
    assert not draft(sheet("strip", width=2), period=(4, 40), angles=[30], azimuth=90).orders


@settings(max_examples=3)
@given(st.integers(0, 50), st.sampled_from([0, 90, 20]), st.integers(-10, 10), st.booleans())
def test_a_triangular_lattice_is_its_two_element_cell(angle, azimuth, shift, with_via):
    x, rect = shift / 10, np.array([-1.4, 1.4, -1, 1])
    rects = [(rect + [dx, dx, dy, dy]).tolist() for dx, dy in ((x, 0), (x + 2, 3.5))]
    keys, back = {"angles": [angle], "azimuth": azimuth}, (slab(), PEC_GROUND)
    vias = [via(x + 0.3, 0, 0.8), via(x + 2.3, 3.5, 0.8)] * with_via
    one = draft(
        sheet("rectangles", rects=rects[:1]), *back, period=(4, 3.5), lattice="triangular", vias=vias[:1], **keys
    )
    assert agree(one, draft(sheet("rectangles", rects=rects), *back, period=(4, 7), vias=vias, **keys))


def test_the_floquet_limit_is_that_of_the_true_lattice():
    rings = sheet("ring", diameter=9.4, trace=0.8)
    board, waves = cell(rings, period=(10, 8.660254), lattice="triangular")
    assert onsets(board, waves) == approx(LIGHT_SPEED / 8.660254)
    assert board.sheets[0][1].metal.area == approx(2 * math.pi * 0.8 * 8.6, rel=1e-5)
    again = from_document(to_document(board, waves, labels=False))[0]
    assert again.period == board.period
    assert again.sheets[0][1].metal.symmetric_difference(board.sheets[0][1].metal).area < 1e-5


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        (sheet("ring", diameter=10.2, trace=1), "runs into its neighbours"),
        (sheet("strip", width=1), "broken between the rows.*rotate: 90"),
        (sheet("wire_grid", trace=1), "broken between the rows.*hexagon"),
    ],
)
def test_what_does_not_fit_a_triangular_lattice_is_refused(pattern, message):
    with pytest.raises(InputError, match=message):
        cell(pattern, period=(10, 8.66), lattice="triangular")


def test_orders_that_may_be_guided_at_one_corner_of_a_map_do_not_prolong_the_sampling():
    waves = {"frequencies": np.linspace(5, 15, 60).tolist(), "angles": list(range(0, 50, 5)), "polarizations": ["TM"]}
    array = PatchArray((8, 8), [Slab(1.524, 3.0, 0.001)], [Rectangle(7, 7)], grounded=True, degree=5, harmonics=80)
    solution = solve(*from_document(array.cell_keys() | waves), "draft")
    assert sum(run.level == 1 for run in solution.runs) <= 6
    for row in (10, 25, 59):
        exact = array.scattering(waves["frequencies"][row], 35)[0, 1, 1]
        assert abs(solution.r()[row, 7] - exact) < solution.error()[row, 7]
