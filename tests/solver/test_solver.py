"""Physics that must hold for any cell, on real Meep."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import BOTH, absorbed, agree, cell, loaded_dipole, sheet, slab

from analysis.cascade import scattering
from solver import cache
from solver.fields import engine, grid
from solver.mesh.symmetry import mirror_plane
from solver.parallel import ahead
from solver.plan import make_plan
from solver.settings import PRESETS, settings_for
from solver.shortcomings import NOT_CONVERGED
from solver.solve import solve
from unitcells.cell import FREE_SPACE_IMPEDANCE, wavenumber
from unitcells.errors import InputError

ELL = [[-1.3, 1.1, -1.2, -0.3], [-1.3, -0.4, -1.2, 1.4]]
tenths = st.integers(-19, 19).map(lambda n: n / 10)


def draft(*stack, **keys):
    return solve(*cell(*stack, **keys), "draft")


@settings(max_examples=4)
@given(tenths, tenths, st.integers(5, 70), st.integers(1, 89), st.sampled_from([0, 0.2]))
def test_lossless_cells_conserve_power_and_all_are_reciprocal(x, y, angle, azimuth, thickness):
    front = sheet("rectangles", thickness, rects=ELL)
    back = sheet("patch", options={"shift": [x, y]}, width=2.4, length=1.6)
    s = draft(front, slab(), back, angles=[angle, -angle], azimuth=azimuth, polarizations=BOTH).scattering[0]
    assert np.linalg.svd(s, compute_uv=False) == approx(1, abs=1e-6)
    assert np.abs(s[0, 0, 1]) > 1e-3

    # Reciprocity is checked on runs of their own: within a solve, the opposite angle is derived from it.
    lossy = (front | {"conductivity": 5e6}, slab(tan_delta=0.02), back)
    ahead, behind = (draft(*lossy, angles=[angle], azimuth=a, polarizations=BOTH) for a in (azimuth, azimuth + 180))
    assert ahead.scattering[0, 0] == approx(behind.scattering[0, 0].T, abs=5e-4 / math.cos(math.radians(angle)))
    assert absorbed(ahead) > 0


def test_dielectric_loss_is_the_analytic_continuation_of_lossless_solves():
    """S is analytic in the permittivity, so its slope along real values also gives the effect of a loss tangent."""

    def solved(eps_r, tan_delta=0):
        return draft(sheet("strip", width=3), slab(0.8, eps_r, tan_delta), angles=[40], polarizations=BOTH).scattering

    slope = (solved(3.06) - solved(2.94)) / 0.12
    assert solved(3, 0.02) - solved(3) == approx(slope * -0.06j, rel=0.03, abs=1e-5)


@settings(max_examples=3)
@given(
    st.floats(-4, 4, allow_subnormal=False),
    st.floats(-4, 4, allow_subnormal=False),
    st.sampled_from([sheet("rectangles", rects=ELL), sheet("ring", diameter=3.4, trace=0.8)]),
)
def test_a_shift_changes_nothing(x, y, pattern):
    centred, shifted = (draft(pattern | {"shift": shift}, slab(), angles=[35]) for shift in ([0, 0], [x, y]))
    assert agree(centred, shifted)


def test_a_quarter_turn_swaps_te_and_tm():
    upright, turned = (
        draft(sheet("rectangles", 0.1, 5.8e7, {"rotate": a}, rects=ELL), slab(), polarizations=BOTH) for a in (0, 90)
    )
    assert abs(upright.r("TE") - upright.r("TM")) > 0.03
    assert turned.r("TE") == approx(upright.r("TM"), abs=5e-4)
    assert turned.t("TM") == approx(upright.t("TE"), abs=5e-4)


def test_mirrors_are_found_wherever_they_are_and_never_assumed():
    shifted, _ = cell(sheet("dog_bone", options={"shift": [0.7, 1.9]}, width=2, length=3, trace=0.5))
    assert [mirror_plane(shifted, a) % 2 for a in (0, 1)] == approx([0.7, 1.9])
    meander, _ = cell(sheet("meander", width=2, trace=1))
    assert (mirror_plane(meander, 0), mirror_plane(meander, 1)) == (None, 0)
    staggered, _ = cell(sheet("patch", width=2), slab(), sheet("patch", options={"shift": [0.01, 0]}, width=2))
    assert mirror_plane(staggered, 0) is None


def test_mirror_walls_give_what_the_whole_cell_does():
    stack = sheet("cross", 0.1, 5.8e7, length=3, trace=0.8), slab()
    halved, whole = (draft(*stack, angles=[40], azimuth=a, polarizations=BOTH) for a in (90, 90.0001))
    assert halved.scattering == approx(whole.scattering, abs=5e-4)


def test_a_slot_is_the_complement_of_a_patch():
    patch, slot = (
        draft(sheet("patch", options={"complement": c}, width=3, length=1), polarizations=BOTH) for c in (False, True)
    )
    assert abs(patch.t("TM") + slot.t("TE") - 1) <= patch.error("TM") + slot.error("TE")
    assert abs(slot.t("TE")) > 0.1


@pytest.mark.parametrize("slant", [45, 30])
def test_a_slanted_grating_matches_the_exact_series(slant):
    lx, ly = (round(5 / f(math.radians(slant)), 6) for f in (math.cos, math.sin))
    points = [[[-lx / 4, 0], [lx / 4, 0], [lx / 4 - lx, ly], [-lx / 4 - lx, ly]]]
    solution = solve(
        *cell(sheet("polygons", points=points), period=(lx, ly), frequencies=[18], azimuth=slant, polarizations=BOTH)
    )
    # Weinstein's series for strips of half the period.
    x, n = 5 * wavenumber(18) / (4 * np.pi), np.arange(1, 100_000)
    phase = (np.arcsin(x / (n - 0.5)) - np.arcsin(x / n)).sum()
    r = -1j * np.sin(phase) * np.exp(-1j * phase)
    for wave, exact in (("TM", r), ("TE", -1 - r)):
        assert abs(solution.r(wave) - exact) <= min(0.005, 1.5 * solution.error(wave))


def test_a_ring_converges_within_its_error():
    ring = cell(sheet("ring", diameter=3.4, trace=0.5), slab(0.5), frequencies=[18])
    levels = solve(*ring, replace(PRESETS["fine"], levels=(1, 2, 3, 5), extra_levels=())).levels
    for level in levels[1:-1]:
        assert np.abs(level.scattering - levels[-1].scattering).max() <= 2 * level.error.max() < 0.03


def test_resistive_films_and_lossy_layers_match_the_transmission_line():
    film = {"kind": "sheet", "pattern": "solid", "resistance": 300}
    board, waves = cell(
        film,
        slab(2, 4, 0.3),
        {"kind": "ground", "conductivity": "pec"},
        frequencies=[8, 15],
        angles=[0, 70],
        polarizations=BOTH,
    )
    solution = solve(board, waves)
    for wave in BOTH:
        exact = scattering(
            [FREE_SPACE_IMPEDANCE / 300, board.stack[1]], np.array([[8], [15]]), np.array([0, 70]), wave, True
        )
        assert solution.r(wave) == approx(exact[..., 0, 0], abs=3e-4)


def test_a_slanted_resistive_grating_matches_the_upright_one():
    film, side = {"kind": "sheet", "resistance": 100}, round(2 * math.sqrt(2), 6)
    points = [[[-side / 4, 0], [side / 4, 0], [-0.75 * side, side], [-1.25 * side, side]]]
    slanted = solve(
        *cell(film | {"pattern": "polygons", "params": {"points": points}}, period=(side, side), azimuth=45)
    )
    upright = solve(*cell(film | {"pattern": "strip", "params": {"width": 1}}, period=(2, 2)))
    assert abs(slanted.r() - upright.r()) < min(0.01, 2 * slanted.error())


def test_resistive_strips_act_as_a_thinner_film():
    strips = {"kind": "sheet", "pattern": "strip", "params": {"width": 0.1}, "resistance": 200}
    y = FREE_SPACE_IMPEDANCE / 400
    assert draft(strips, period=(0.2, 0.2), frequencies=[5]).t() == approx(2 / (2 + y), abs=1e-3)


@pytest.mark.parametrize("roughness", [0, 0.001])
def test_metal_loss_follows_the_skin_effect_across_the_band(roughness):
    f = np.array([5.0, 12, 30])
    skin = np.sqrt(2 / (wavenumber(f) * FREE_SPACE_IMPEDANCE * 5.8e4))
    hammerstad = 1 + 2 / np.pi * np.arctan(1.4 * (roughness / skin) ** 2)
    solution = solve(*cell({"kind": "ground", "roughness": roughness}, frequencies=f.tolist()))
    assert absorbed(solution)[:, 0] == approx(2 * wavenumber(f) * skin * hammerstad, rel=0.02)


def test_a_band_and_many_angles_give_what_single_solves_do():
    stack = sheet("rectangles", 0.1, 5.8e7, rects=ELL), slab(tan_delta=0.002)
    whole = draft(*stack, frequencies=[10, 13, 16, 19], angles=list(range(-80, 81, 10)), azimuth=20)
    assert len(whole.runs) <= 7
    for f, angle in ((10, -50), (16, 30), (19, 70)):
        single, at = draft(*stack, frequencies=[f], angles=[angle], azimuth=20), ((f - 10) // 3, angle // 10 + 8)
        assert np.abs(whole.scattering[at] - single.scattering[0, 0]).max() < whole.error()[at]
        assert absorbed(whole)[at] == approx(absorbed(single)[0, 0], rel=0.05)


def test_an_opaque_sheet_and_the_back_side():
    solution = draft(sheet("solid"), slab(), angles=[0, 30, 60], side="back")
    assert np.abs(solution.t()).max() < 1e-9
    assert solution.r(side="front") == approx(-1, abs=1e-4)
    exact = scattering([solution.cell.stack[1]], 15, np.array([0, 30, 60]), grounded=True)
    assert solution.r()[0] == approx(exact[:, 0, 0], abs=5e-4)


def test_edges_that_nearly_line_up_cost_no_sliver_and_no_jump():
    def pair(width):
        return cell(sheet("patch", width=3), slab(), sheet("patch", width=width))

    plans = [make_plan(*pair(width), PRESETS["draft"]) for width in (3, 3.002)]
    assert plans[1].cost(2).updates < 1.1 * plans[0].cost(2).updates
    shared, apart = (solve(*pair(width)) for width in (2.953, 2.951))
    assert shared.levels[0].shape < apart.levels[0].shape
    assert shared.r() == approx(apart.r(), abs=0.001)


@given(st.lists(st.integers(180, 220), min_size=3, max_size=3), st.sampled_from([0, 0.3]))
def test_mesh_lines_meet_every_edge_and_never_cross(hundredths, offset):
    a, b, c = (
        sheet("rectangles", rects=[[-n / 200, n / 200, -1, 1], [-0.5, offset + 0.5, 1, 1.5]]) for n in hundredths
    )
    mesh = make_plan(*cell(a, slab(), b, slab(), c), PRESETS["draft"]).mesh
    x = mesh.points(2)[0]
    assert np.diff(x, axis=0).min() > 1e-3
    for (plane, layer), n in zip(mesh.cell.sheets, hundredths, strict=True):
        lines = x[::2, mesh.planes(2, plane, layer)[0]]
        assert np.abs((lines - n / 200 + 2) % 4 - 2).min() < 1e-6


def test_the_current_on_a_solid_sheet_is_twice_the_incident_field():
    (current,) = draft(sheet("solid")).currents
    assert current.magnitude == approx(2, rel=1e-3)


def test_both_ways_of_loading_materials_agree(monkeypatch):
    stack = sheet("rectangles", 0.1, 5.8e7, rects=ELL), slab()
    loaded = []
    quick = engine._load_materials
    monkeypatch.setattr(engine, "_load_materials", lambda *arguments: loaded.append(quick(*arguments)) or loaded[-1])
    by_file = draft(*stack, angles=[20])
    assert loaded and all(loaded)
    monkeypatch.setattr(engine, "_load_materials", lambda *arguments: False)
    assert draft(*stack, angles=[20]).scattering == approx(by_file.scattering, abs=2e-4)


def test_false_poles_do_not_hold_up_a_dense_wide_band():
    slots = sheet("square_loop", 0.018, 5.8e7, {"complement": True}, size=5.9, trace=0.2), slab(0.508, 3.55)
    keys = {"period": (7.4, 7.4), "angles": [45], "polarizations": ["TM"]}
    first_level = replace(PRESETS["draft"], levels=(1,), time_tolerance=1e-4)
    dense = solve(*cell(*slots, frequencies=np.linspace(2.7, 11.4, 301).tolist(), **keys), first_level)
    sparse = solve(*cell(*slots, frequencies=[2.7, 7.05, 11.4], **keys), first_level)
    assert dense.runs[0].drift.max() <= 1e-4
    assert dense.scattering[::150] == approx(sparse.scattering, abs=1e-3)


def test_more_cores_change_no_result(monkeypatch):
    monkeypatch.setattr("solver.level._WORTH_SHARING", 0)
    several_runs = cell(sheet("strip", width=2), slab(), angles=[0, 20, 40], polarizations=BOTH)
    for board in (several_runs, cell(sheet("rectangles", rects=ELL), slab())):
        one, two = (solve(*board, "draft", cores=cores) for cores in (1, 2))
        assert (one.scattering == two.scattering).all()
        assert (one.currents[0].magnitude == two.currents[0].magnitude).all()


def test_other_values_of_a_lumped_part_reuse_the_runs_and_another_board_does_not():
    def solved(ohms, thickness=1.5):
        return solve(*cell(loaded_dipole(R=ohms), slab(thickness)), replace(PRESETS["draft"], levels=(1,)))

    cache.clear()
    solutions = [solved(5), solved(50), solved(50, thickness=1.6), solved(50)]
    assert [solution.runs[0].steps == 0 for solution in solutions] == [False, True, False, False]
    assert solutions[1].scattering == approx(solutions[3].scattering, abs=1e-9)


def test_a_fault_on_the_spare_core_reaches_the_caller():
    def failing():
        yield np.ones(2)
        raise ValueError("no more")

    with ahead(failing(), (2,), np.dtype(float)) as arrays:
        assert next(arrays).tolist() == [1, 1]
        with pytest.raises(ValueError, match="no more"):
            next(arrays)


def test_the_memory_cap_stops_refinement_and_refuses_what_cannot_fit():
    board, strict = cell(sheet("rectangles", rects=ELL), slab()), replace(PRESETS["normal"], tolerance=1e-5)
    costs = [make_plan(*board, strict).cost(level).memory / 1e9 for level in (2, 3)]
    capped = solve(*board, settings_for(strict, sum(costs) / 2))
    assert capped.levels[-1].level == 2 and "more than `memory` allows" in capped.warnings[0]
    with pytest.raises(InputError, match="memory: got .* GB, but this cell needs"):
        solve(*board, settings_for(strict, costs[0] / 2))


def test_an_unstable_time_step_is_noticed_and_shortened(monkeypatch):
    stable, estimate = draft(sheet("patch", width=3), slab()), grid.stable_step
    monkeypatch.setattr(grid, "stable_step", lambda *arguments: 1.1 * estimate(*arguments))
    assert draft(sheet("patch", width=3), slab()).scattering == approx(stable.scattering, abs=5e-4)


def test_a_run_that_has_not_converged_ends_and_says_so():
    hurried = replace(PRESETS["draft"], max_snapshots=4, tolerance=1e-4)
    solution = solve(*cell(sheet("patch", width=3), slab()), hurried)
    assert not solution.converged
    assert solution.warnings == (
        f"{NOT_CONVERGED}: the error at 15 GHz and 0° is about {solution.levels[-1].error.max():.2g}, "
        "above the tolerance of 0.0001, after mesh level 2",
        "not converged: the fields were still ringing when a run reached its limit",
    )


def test_metal_that_is_not_opaque_is_refused():
    with pytest.raises(InputError, match="skin depth.*resistance"):
        solve(*cell(sheet("patch", 0.001, 1e5, width=3)))


def test_a_mesh_past_the_limit_is_refused():
    with pytest.raises(InputError, match="the limits are"):
        solve(*cell(sheet("ring", diameter=3.8, trace=0.004)))
