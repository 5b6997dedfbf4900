"""Each part of the error budget alone, against values that are worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from support import cell, sheet, slab

from solver.error_budget import (
    Deviation,
    ErrorBudget,
    ErrorFloor,
    error_floor,
    loss_model_error,
    remaining_error,
    skipped_runs_error,
)
from solver.plan import make_plan
from solver.safety_factors import safety_factors
from solver.settings import PRESETS

DISCRETISATION_PARTS = ["step", "change", "detuning", "cut_cells", "truncation", "skipped_runs"]
ROUNDING = 1e-6


def one_wave(r, t):
    """S of one wave into one port."""
    return np.array([[[r], [t]]], complex)


def deviation(coefficient, absorbed=0.0):
    return Deviation(np.array([[coefficient]]), np.array([[absorbed]]))


def as_pair(error):
    return error.coefficient.item(), error.absorbed.item()


def total(cosine=1.0, **parts):
    """The errors of the coefficient and of the absorbed power, from a budget that has only these parts."""
    empty = ErrorBudget(
        **dict.fromkeys(DISCRETISATION_PARTS, deviation(0.0)),
        least=0.0,
        floor=ErrorFloor(np.zeros(1), np.zeros(1), 0.0),
        loss_model=np.zeros((1, 1)),
        resonance_position=np.zeros((1, 1)),
    )
    return as_pair(replace(empty, **parts).total(np.array([cosine])))


def mesh_of(*stack):
    return make_plan(*cell(*stack), PRESETS["draft"]).mesh


def test_a_deviation_is_that_of_the_worst_coefficient_and_of_the_power():
    lossless = one_wave(0.6, 0.8)
    assert as_pair(Deviation.between(lossless, one_wave(0.5, 0.6))) == approx((0.2, 0.39))
    assert as_pair(Deviation.between(lossless, one_wave(0.6j, 0.8))) == approx((0.6 * math.sqrt(2), 0))


@pytest.mark.parametrize("part", DISCRETISATION_PARTS)
def test_each_part_of_the_discretisation_error_counts_at_any_angle(part):
    assert total(cosine=0.1, **{part: deviation(0.03, 0.01)}) == approx((0.03, 0.01))


def test_parts_add_as_independent_errors_and_the_loss_model_adds_in_full():
    parts = {"step": deviation(0.03, 0.005), "detuning": deviation(0.04, 0.012), "loss_model": np.array([[0.002]])}
    assert total(**parts) == approx((0.05, 0.015))


def test_the_floor_adds_up_and_grows_towards_grazing():
    floor = ErrorFloor(time_stepping=np.array([1e-4]), bloch_sampling=np.array([2e-4]), boundary=1e-4 - ROUNDING)
    assert total(floor=floor) == approx((4e-4, 0))
    assert total(cosine=0.1, floor=floor, least=3e-4) == approx((5e-3, 0))


def test_the_position_of_a_resonance_sets_a_lower_bound():
    assert total(step=deviation(0.03, 0.01), resonance_position=np.array([[0.2]])) == approx((0.2, 0.4))
    assert total(step=deviation(0.03, 0.01), resonance_position=np.array([[0.001]])) == approx((0.03, 0.01))


def test_no_error_is_larger_than_passivity_allows():
    assert total(step=deviation(5.0, 5.0)) == (2, 1)
    assert total(resonance_position=np.array([[0.8]])) == approx((0.8, 1))


def test_an_iteration_leaves_a_small_share_of_its_last_change_unless_it_was_cut_short():
    assert remaining_error(np.array([0, 1e-4, 1e-2]), tolerance=1e-3) == approx([0, 8e-6, 8e-4 + 9e-3])


def test_the_floor_holds_each_iteration_to_its_own_tolerance():
    settings = replace(PRESETS["normal"], time_tolerance=1e-3, angle_tolerance=1e-2, gap_decay=math.log(100))
    drift, sampling_change = np.array([2e-3]), np.array([5e-3])
    patterned = error_floor(drift, sampling_change, settings, has_sheets=True)
    assert (*patterned.time_stepping, *patterned.bloch_sampling, patterned.boundary) == approx((1.16e-3, 4e-4, 8e-6))
    assert error_floor(drift, sampling_change, settings, has_sheets=False).total() == approx([7e-3 + ROUNDING])


def test_the_errors_of_skipped_runs_add_up():
    best = one_wave(0.6, 0.8)
    assert as_pair(skipped_runs_error(best, [])) == (0, 0)
    error = skipped_runs_error(best, [one_wave(0.5, 0.8), one_wave(0.6, 0.6)])
    assert as_pair(error) == approx((0.7 * (0.1 + 0.2), 0.7 * (0.11 + 0.28)))


def test_the_loss_model_is_uncertain_by_a_share_of_the_loss():
    assert loss_model_error(one_wave(0.5, 0.5j)).item() == approx(0.01)
    assert loss_model_error(one_wave(0.6, 0.8j)).item() == approx(0)


@pytest.mark.parametrize(
    ("pattern", "step", "later_step", "change", "detuning", "cut_cells"),
    [
        (sheet("patch", width=3), 0.42, 0.3, 1.9 * 1 / 2, 0.95, 0),
        (sheet("patch", 0.018, 5.8e7, width=3), 0.55, 0.18, 0.8 * 1 / 2, 1.8, 0),
        ({"kind": "sheet", "pattern": "patch", "params": {"width": 3}, "resistance": 99}, 0.6, 0.24, 1.35 / 2, 3, 0),
        (sheet("ring", 0.018, 5.8e7, diameter=3, trace=0.8), 1.25, 0.6, 1 * 2, 1, 1.5),
    ],
    ids=["ideal metal", "copper", "film", "curved copper"],
)
def test_the_factors_are_those_of_the_manual(pattern, step, later_step, change, detuning, cut_cells):
    """From levels 1 and 2 to levels 2 and 3, the product of the cell sizes falls to a third, so half of the change is
    still to come. Cut cells are extrapolated from levels 1 and 3: it falls to two thirds, and twice the change is."""
    mesh = mesh_of(pattern, slab())
    two, three = safety_factors(mesh, [1, 2]), safety_factors(mesh, [1, 2, 3])
    assert (two.step, two.change, two.detuning, two.cut_cells) == approx((step, 0, detuning, cut_cells))
    assert (three.step, three.change, three.least) == approx((later_step, change, two.least * 4 / 9))


def test_a_bare_board_has_no_resonance_to_detune():
    factors = safety_factors(mesh_of(slab()), [1, 2])
    assert (factors.detuning, factors.least) == (0, 0)
