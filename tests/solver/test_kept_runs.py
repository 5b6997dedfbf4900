"""Runs that serve later solves: of the same board at other samples, and of a board that is nearly the same."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from support import BOTH, PEC_GROUND, cell, loaded_dipole, save, sheet, slab, strip_spec

from benchmarks.moments import PatchArray, Rectangle, Slab
from solver import cache
from solver.plan import make_plan
from solver.settings import FIRST_MESH, PRESETS, SEARCH_MESH
from solver.solve import solve
from unitcells.cellfile import from_document
from workflow.design.reading import read_design
from workflow.design.waves import SPARSE
from workflow.steps import polish


@pytest.fixture(autouse=True)
def keeping():
    cache.clear()
    with cache.keeping():
        yield
    cache.clear()


def steps(solution, level=None):
    return sum(run.steps for run in solution.runs if level in (None, run.level))


def patches(side=3.2, thickness=1.0, eps_r=3.0, pattern="patch", frequencies=(16, 18, 20), angles=(0, 20, 40), **keys):
    metal = sheet("patch", width=side) if pattern == "patch" else sheet("ring", diameter=side, trace=0.6)
    waves = {"frequencies": frequencies, "angles": list(angles), "polarizations": BOTH}
    return cell(metal, slab(thickness, eps_r), PEC_GROUND, **waves, **keys)


def meshed_like(board, other, settings, **options):
    return solve(*board, settings, like=make_plan(*other, settings).mesh.counts, **options)


def test_more_samples_need_no_more_stepping_and_get_the_result_of_a_fresh_solve():
    angles = np.linspace(0, 40, 9).tolist()
    few, many = (patches(frequencies=np.linspace(17, 18, count).tolist(), angles=angles) for count in (21, 34))
    assert steps(solve(*few, "draft"))
    again = solve(*many, "draft")
    cache.clear()
    fresh = solve(*many, "draft")
    assert steps(again) == 0 and steps(fresh)
    assert (again.scattering == fresh.scattering).all()
    assert (again.levels[-1].error == fresh.levels[-1].error).all()


def test_one_more_level_steps_only_that_level():
    solve(*patches(), "draft")
    finer = solve(*patches(), replace(PRESETS["draft"], levels=(1, 2, 3)))
    assert [bool(steps(finer, level)) for level in (1, 2, 3)] == [False, False, True]


@pytest.mark.parametrize(
    "change",
    [{"side": 3.21}, {"eps_r": 3.01}, {"frequencies": (16, 18, 21)}, {"angles": (0, 20, 41)}, {"azimuth": 90}],
    ids=str,
)
def test_another_board_or_band_is_stepped(change):
    solve(*patches(), FIRST_MESH)
    assert all(run.steps for run in solve(*patches(**change), FIRST_MESH).runs)


def test_copper_that_is_split_in_another_way_is_stepped():
    board = cell(sheet("patch", thickness=0.018, width=3), slab())
    solve(*board, "draft")
    assert steps(solve(*board, replace(PRESETS["draft"], thin_layer=0.0)), level=2)


def test_currents_are_kept_for_the_same_parts_and_for_no_others():
    def solved(ohms):
        return solve(*cell(loaded_dipole(R=ohms), slab(1.5)), "draft")

    first, other, again = solved(5), solved(50), solved(5)
    assert steps(other) == steps(again) == 0 and not other.currents
    assert (again.currents[0].magnitude == first.currents[0].magnitude).all()


def test_only_tolerances_that_move_nothing_are_solved_on_the_nominal_fields(tmp_path):
    def projected(**tolerances):
        design = read_design(save(tmp_path / "a.yaml", strip_spec(tolerances=tolerances)))
        cases = design.tolerance_cases.items()
        return [case for case, errors in cases if design.tolerance_requests(design.typical, errors, SPARSE)[0].anchor]

    assert projected(registration=0.05) == ["eps_r-high"]
    assert projected(etch=0, eps_r=0.04, thickness=0) == ["eps_r-high"]


def test_the_polish_takes_an_anchor_only_within_a_thousandth_of_each_width():
    stepped = [{"a": 1.0, "b": 2.0}, {"a": 1.5, "b": 2.0}]
    assert polish._anchor({"a": 1.501, "b": 2.001}, stepped) == stepped[1]
    assert polish._anchor({"a": 1.5, "b": 2.003}, stepped) is None
    assert polish._anchor(stepped[0], stepped) is None


def test_nothing_is_kept_beyond_the_room_for_it():
    short = replace(FIRST_MESH, memory=1e5)
    solve(*patches(), short)
    assert steps(solve(*patches(), short))


@pytest.mark.parametrize("angles", [(0,), (0, 20, 40)], ids=["normal", "oblique"])
@pytest.mark.parametrize(
    "change, share",
    [({"side": 3.21}, 0.005), ({"thickness": 1.03}, 0.01), ({"eps_r": 3.06}, 0.005), ({"period": (4.02, 4.02)}, 0.01)],
    ids=str,
)
def test_a_nearby_board_needs_no_stepping_and_changes_as_a_stepped_one_does(change, share, angles):
    anchor, board, settings = patches(angles=angles), patches(angles=angles, **change), PRESETS["draft"]
    before = solve(*anchor, settings)
    projected = meshed_like(board, anchor, settings, anchor=anchor[0])
    stepped = meshed_like(board, anchor, settings)
    assert steps(projected) == 0 and steps(stepped)
    moved = np.abs(stepped.scattering - before.scattering).max()
    assert moved > 0.01
    assert projected.scattering == approx(stepped.scattering, abs=share * moved)

    cache.clear()
    assert (meshed_like(board, anchor, settings, anchor=anchor[0]).scattering == projected.scattering).all()


def test_a_projected_slope_is_that_of_the_method_of_moments():
    def array(side):
        return PatchArray((4, 4), [Slab(1, 3)], [Rectangle(side, side)], grounded=True, degree=6, harmonics=120)

    anchor, board = (from_document(array(side).cell_keys() | {"frequencies": [18]}) for side in (3.2, 3.21))
    settings = replace(PRESETS["normal"], levels=(1, 2, 3), extra_levels=())
    before = solve(*anchor, settings)
    change = meshed_like(board, anchor, settings, anchor=anchor[0]).r() - before.r()
    exact = array(3.21).scattering(18)[0, 0, 0] - array(3.2).scattering(18)[0, 0, 0]
    assert change[0, 0] == approx(exact, rel=0.02)


@pytest.mark.parametrize("change", [{"side": 3.5}, {"thickness": 1.4}, {"eps_r": 4.0}, {"pattern": "ring"}], ids=str)
def test_a_board_that_is_not_near_its_anchor_is_stepped(change):
    anchor, board = patches(), patches(**change)
    anchored = meshed_like(board, anchor, FIRST_MESH, anchor=anchor[0])
    cache.clear()
    assert (anchored.scattering == meshed_like(board, anchor, FIRST_MESH).scattering).all()


def test_a_search_makes_two_runs_unless_a_higher_order_may_resonate():
    quick, full = (solve(*patches(), settings) for settings in (SEARCH_MESH, FIRST_MESH))
    assert len(quick.runs) == 2 < len(full.runs)
    assert quick.scattering == approx(full.scattering, abs=0.005)
    guiding = cell(sheet("patch", width=2), slab(4, 2.2), period=(12, 12), frequencies=[16], angles=[0, 15, 30])
    assert len(solve(*guiding, SEARCH_MESH).runs) > 2
