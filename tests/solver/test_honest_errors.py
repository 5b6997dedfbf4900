"""The stated error holds at every wave that is asked for, not only at those that Meep ran."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import BOTH, PEC_GROUND, cell, sheet, slab

from analysis.cascade import scattering
from benchmarks import random_cells
from benchmarks.calibration import error_ratios
from solver.forecast import forecast
from solver.plan import make_plan
from solver.settings import PRESETS
from solver.solve import solve
from unitcells.cell import FREE_SPACE_IMPEDANCE, Dielectric
from unitcells.cellfile import from_document

PATCH_ARRAYS = [*range(100, 106), *range(200, 206)]


def steps(low, high, step):
    return st.integers(round(low / step), round(high / step)).map(lambda n: round(n * step, 6))


slabs = st.builds(slab, steps(0.1, 12, 0.1), steps(1, 10, 0.1), st.sampled_from([0, 0, 0.002, 0.02, 0.3]))
slabs |= st.builds(lambda plain, eps_z: plain | {"eps_z": eps_z}, slabs, steps(1, 10, 0.1))
films = st.builds(lambda r: [{"kind": "sheet", "pattern": "solid", "resistance": r}], steps(20, 800, 20))
layers = st.lists(st.tuples(st.just([]) | films, slabs), min_size=1, max_size=4)
bands = st.builds(lambda f, ratio: np.linspace(f, f * ratio, 9).tolist(), steps(1, 20, 1), steps(1.1, 4, 0.1))
angles = st.lists(st.integers(0, 88), min_size=1, max_size=8, unique=True)


@given(layers, st.booleans(), bands, angles)
def test_layered_boards_match_the_transmission_line(layers, grounded, frequencies, angles):
    stack = [layer for film, dielectric in layers for layer in (*film, dielectric)]
    board, waves = cell(*stack, *[PEC_GROUND] * grounded, frequencies=frequencies, angles=angles, polarizations=BOTH)
    solution = solve(board, waves)
    line = [
        layer if isinstance(layer, Dielectric) else FREE_SPACE_IMPEDANCE / layer.resistance
        for layer in board.stack[: len(stack)]
    ]
    assert solution.converged
    for wave in BOTH:
        exact = scattering(line, np.array(waves.frequencies)[:, None], np.array(waves.angles), wave, grounded)
        distance = np.maximum(
            abs(solution.r(wave) - exact[..., 0, 0]), abs(solution.t(wave) - exact[..., -1, 0] * (not grounded))
        )
        assert (distance <= 2 * solution.error(wave)).all()


patterns = st.one_of(
    st.builds(lambda w: sheet("patch", width=w), steps(2, 3.6, 0.2)),
    st.builds(lambda w: sheet("square_loop", size=w, trace=0.6), steps(2.4, 3.4, 0.2)),
    st.builds(lambda w: sheet("cross", options={"complement": True}, length=w, trace=0.6), steps(2.4, 3.4, 0.2)),
    st.builds(lambda w: sheet("dog_bone", width=w, length=3.2, trace=0.6), steps(1.6, 3, 0.2)),
)


@settings(max_examples=6)
@given(patterns, steps(0.4, 2.4, 0.2), st.booleans(), st.sampled_from([0, 30, 90]), st.integers(1, 15))
def test_patterned_cells_match_solves_of_one_angle(pattern, thickness, grounded, azimuth, which):
    stack = pattern, slab(thickness, 3, 0.002), *[PEC_GROUND] * grounded
    keys = {"frequencies": np.linspace(8, 28, 21).tolist(), "azimuth": azimuth, "polarizations": BOTH}
    whole = solve(*cell(*stack, angles=list(range(0, 81, 5)), **keys), "draft")
    for f in (6, 20):
        waves = replace(whole.incidence, frequencies=whole.incidence.frequencies[f : f + 1], angles=(5.0 * which,))
        # On the same mesh, so that only the error between the runs is left.
        same = replace(PRESETS["draft"], cells_per_wavelength=12 * 28 / waves.frequencies[0])
        single = solve(whole.cell, waves, same)
        distance = np.abs(whole.scattering[f, which] - single.scattering[0, 0]).max(axis=-2)
        assert (distance <= whole.levels[-1].error[f, which] / 2).all()


def test_a_resonance_that_is_narrow_in_angle_is_found():
    """Narrow strips couple weakly to a wave that the slab guides, which reflects everything within a degree."""
    stack, keys = (sheet("strip", width=0.6), slab(2.5, 6)), {"period": (10, 10), "frequencies": [16]}
    angles = np.arange(0, 55, 0.1).round(1)
    whole = solve(*cell(*stack, angles=angles.tolist(), **keys))
    r = np.abs(whole.r()[0])
    peak = np.abs(np.diff(r)).argmax()
    assert np.ptp(r[peak - 10 : peak + 10]) > 0.45
    assert len({run.k_t for run in whole.runs}) <= 4
    for n in peak + np.array([-8, 0, 3]):
        single = solve(*cell(*stack, angles=[angles[n]], **keys))
        assert abs(single.r()[0, 0] - whole.r()[0, n]) <= whole.error()[0, n] + single.error()[0, 0]


def test_two_meshes_that_agree_by_chance_do_not_vouch_for_a_resonance():
    board = cell(sheet("patch", 0.018, 5.8e7, width=3.6), slab(1.0), {"kind": "ground"}, frequencies=[14, 26])
    levels = solve(*board, replace(PRESETS["normal"], levels=(1, 2, 3, 5), extra_levels=())).levels
    for level in levels[1:-1]:
        assert (np.abs(level.scattering - levels[-1].scattering).max(axis=-2) <= 1.5 * level.error).all()


@pytest.mark.parametrize("frequency", [4, 14])
def test_the_forecast_names_the_levels_that_are_run(frequency):
    board = cell(sheet("patch", width=3.6), slab(1.0), PEC_GROUND, frequencies=[frequency])
    expected = forecast(make_plan(*board, PRESETS["normal"]))
    assert expected.is_tried and expected.levels == [level.level for level in solve(*board).levels]


def test_the_bars_cover_the_true_errors_of_random_patch_arrays_and_are_not_much_wider():
    """Against the method of moments. ``benchmarks.calibration`` does the same on cells that no factor was fitted on."""
    cells = [error_ratios("patches", seed) for seed in PATCH_ARRAYS]
    for level, widest in ((2, 4), (3, 6)):
        ratios = np.concatenate([own[level] for own in cells])
        assert np.mean(ratios <= 1) >= 0.95 and ratios.max() <= 2
        assert np.median(ratios) > 1 / widest


def test_a_fine_mesh_makes_the_runs_that_steep_tm_waves_need():
    """With its run at normal incidence alone, level 4 of this cell is off by 0.3 at 78°."""
    assert error_ratios("patches", 0, levels=(1, 2, 3, 4))[4].max() <= 2


def test_the_models_own_poles_on_a_lossy_laminate_do_not_bend_the_extrapolation():
    """Taken for resonances, they would put r for TM at 55.7 GHz and 61° off by 0.08. The value is that of level 6."""
    solution = solve(*from_document(random_cells.thick_copper(102)), replace(PRESETS["normal"], extra_levels=()))
    assert abs(solution.r("TM")[2, 2] - (-0.304 - 0.940j)) < 0.02
    assert not solution.resonances
