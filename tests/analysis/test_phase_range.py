"""The range of phase of a sweep's points, and the best of them for a number of bits."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from analysis.phase_range import best_choice, coverage, ideal_loss

WANTED = np.exp(1j * np.linspace(0, 2 * np.pi, 1440, endpoint=False))


def at(*phases):
    return np.exp(1j * np.radians(phases))


def covered(points, is_curve=True, error=1e-3):
    return coverage(points, np.full(len(points), error), [np.arange(len(points))] if is_curve else [])


def resonance(x, radiated=1.0, absorbed=0.0):
    return -(1j * x + absorbed - radiated) / (1j * x + absorbed + radiated)


def test_the_choice_is_the_best_of_every_subset():
    random = np.random.default_rng(0)
    for trial in range(120):
        count = random.integers(8, 13)
        least = (0.0, 0.9, 1.0)[trial % 3]
        points = random.uniform(least, 1, count) * at(*random.uniform(0, random.uniform(60, 360), count))
        projections = (points[:, None] * WANTED.conj()).real
        for bits in (1, 2, 3):
            most = max(projections[list(subset)].max(axis=0).mean() for subset in combinations(range(count), 2**bits))
            choice = best_choice(points, np.zeros(count), bits)
            assert len(choice.points) <= 2**bits
            assert projections[choice.points].max(axis=0).mean() == approx(most, abs=1e-5)
            assert 10 ** (-choice.loss / 20) == approx(most, abs=1e-5)


@pytest.mark.parametrize(("bits", "loss"), [(1, 3.92), (2, 0.91), (3, 0.22)])
def test_ideal_points_cost_what_the_textbooks_say(bits, loss):
    choice = best_choice(0.5 * at(*range(360)), np.full(360, 0.001), bits)
    assert ideal_loss(bits) == approx(loss, abs=0.005) and len(choice.points) == 2**bits
    assert choice.loss == approx(loss + 6.02, abs=0.01) and 0.017 < choice.loss_error < 0.03


def test_too_few_points_and_points_that_add_nothing():
    assert best_choice(at(0, 120, 240), np.zeros(3), 2) is None
    assert best_choice(np.array([1, 0.5, -1, 1, 0j]), np.zeros(5), 2).points == [0, 2]


def test_the_range_is_a_turn_less_the_largest_gap():
    found = covered(at(170, -170, -100, 100) * [1, 0.5, 1, 1], is_curve=False, error=0.01)
    assert (found.range, found.worst_loss, found.coarse_step) == (approx(160), approx(6.02, abs=0.01), None)
    assert found.range_error == approx(2 * np.degrees(0.01), rel=0.01)


def test_it_is_left_out_for_a_weak_or_steady_wave():
    assert covered(0.1 * at(0, 90, 180)) is None
    assert covered(at(0, 3, 6)) is None
    assert covered(at(0)) is None
    assert covered(np.array([1, 1e-5j, -1e-5]), is_curve=False) is None


@pytest.mark.parametrize("step", [1, 3, 10, 30, 100])
@pytest.mark.parametrize("absorbed", [0, 0.3])
def test_a_resonance_between_two_points_is_never_taken_for_a_range(step, absorbed):
    for shift in np.linspace(0.05, 0.95, 7):
        for first in (-1, -5, -9):
            x = step * (np.arange(first, first + 11) + shift)
            found = covered(resonance(x, absorbed=absorbed))
            truth = covered(resonance(np.linspace(x[0], x[-1], 50_000), absorbed=absorbed), is_curve=False)
            assert found.range <= truth.range + 1e-6
            assert found.coarse_step or found.range == approx(truth.range, abs=30 if truth.range > 330 else 1)


def test_a_fine_sweep_is_not_called_coarse():
    x = np.linspace(-4, 4, 81)
    assert covered(resonance(x)).range == approx(4 * np.degrees(np.arctan(4)))
    through_a_null = 1j * x / (1 + 1j * x)
    turning_back = at(*(60 * np.cos(x / 2 + 0.01)))
    for points in (resonance(x), resonance(x, absorbed=3), through_a_null, turning_back, at(*range(0, 720, 14))):
        assert covered(points).coarse_step is None


def test_two_values_say_nothing_of_those_between_but_two_states_have_none():
    assert covered(at(160, -160)).coarse_step == (0, 1)
    assert covered(at(0, 180), is_curve=False).coarse_step is None
