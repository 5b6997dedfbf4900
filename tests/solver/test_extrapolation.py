"""Richardson extrapolation and the choice of runs, on shunt sheets whose dependence on the mesh is known exactly."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from support import cell, sheet, slab

from solver import sampling
from solver.extrapolation import CayleyTransform, Extrapolation, richardson
from solver.plan import make_plan
from solver.settings import PRESETS


def shunt(susceptance):
    """S [wave, port, port] of lossless sheets with these susceptances, in the reference impedance."""
    t = 2 / (2 + 1j * np.reshape(susceptance, (-1, 1, 1)))
    return t - np.eye(2)


def one_port(susceptance):
    """The same for a single port. While the susceptance is small, its Cayley transform is that admittance itself."""
    y = 1j * np.reshape(susceptance, (-1, 1, 1))
    return (1 - y) / (1 + y)


@pytest.mark.parametrize(
    ("levels", "is_cut", "partner"), [([1, 2], False, 1), ([1, 2, 3], False, 2), ([1, 2, 3, 4], True, 2)]
)
def test_richardsons_rule_removes_an_error_of_its_order(levels, is_cut, partner):
    rule = richardson(levels, 1.75, is_cut)
    assert levels[rule.coarse] == partner
    assert rule.limit(5 + partner**-1.75, 5 + levels[-1] ** -1.75) == approx(5)


def test_the_cayley_transform_is_finite_for_a_short_circuit():
    short = -np.ones((1, 1, 1), complex)
    cayley = CayleyTransform([short])
    assert cayley.admittance(short) == approx(0)
    assert cayley.scattering(cayley.admittance(short)) == approx(short)


def test_an_extrapolated_lossless_sheet_stays_lossless_and_reciprocal():
    coarse, fine = shunt(2 + 0.2), shunt(2 + 0.2 / 4)
    rule = richardson([1, 2], 2, is_cut=False)
    (limit,) = Extrapolation([[coarse], [fine]], rule).limit()
    assert limit.conj().T @ limit == approx(np.eye(2), abs=1e-12)
    assert limit == approx(limit.T)
    assert limit == approx(shunt(2)[0], abs=0.001)  # the fine mesh alone is off by 0.012


def test_runs_that_the_finest_mesh_skipped_are_filled_in():
    """The first run gives 0.05 + 0.04 h², and the second adds 0.02 + 0.01 h²."""

    def responses(level):
        first = 0.05 + 0.04 / level**2
        return [one_port(first), one_port(first + 0.02 + 0.01 / level**2)]

    levels = [responses(1), responses(2), responses(3)[:1]]
    extrapolation = Extrapolation(levels, richardson([1, 2, 3], 2, is_cut=False))
    assert extrapolation.limit() == approx(one_port(0.07))
    assert extrapolation.with_skipped_runs(levels[-1][-1]) == approx(responses(3)[-1])
    assert extrapolation.perturbed_limit(one_port(0.1), one_port(0.11)) == approx(one_port(0.08))
    (other,) = extrapolation.limits_with_other_fill_ins()
    assert other == approx(one_port(0.07 + 0.3 * 0.0075))


def test_a_run_that_only_the_first_mesh_made_is_uncertain_by_all_that_it_adds():
    levels = [[one_port(0.09), one_port(0.11)], [one_port(0.06)]]
    extrapolation = Extrapolation(levels, richardson([1, 2], 2, is_cut=False))
    assert extrapolation.limit() == approx(one_port(0.07))
    assert extrapolation.limits_with_other_fill_ins()[0] == approx(one_port(0.05))


class FakeLevel:
    """A mesh level whose susceptance with the first n runs is the nth of the given ones, for every wave."""

    def __init__(self, plan, level, susceptances, bloch_wavenumbers):
        self.plan, self.level, self.susceptances = plan, level, susceptances
        self.runs, self.responses, self.bloch_wavenumbers = [], [], []
        self.add_runs(bloch_wavenumbers)

    def add_runs(self, bloch_wavenumbers):
        for k_t in bloch_wavenumbers:
            self.responses.append(shunt(np.full(self.plan.k_t.size, self.susceptances[len(self.runs)])))
            self.runs.append(SimpleNamespace(k_t=k_t))
            self.bloch_wavenumbers.append(k_t)


@pytest.fixture(scope="module")
def plan():
    return make_plan(*cell(sheet("strip", width=2), slab(), angles=list(range(0, 81, 5))), PRESETS["draft"])


def test_runs_are_added_far_from_the_others_until_one_changes_little(plan):
    mesh = FakeLevel(plan, 1, [1, 1.2, 1.3, 1.3001, 9], plan.initial_bloch_wavenumbers)
    last_change = sampling.sample_greedily(mesh)
    angles = np.degrees(np.arcsin(np.divide(mesh.bloch_wavenumbers, plan.centre)))
    # sin² 40° is the nearest to half of sin² 65°. After those the Leja product is largest at 80°, but the change
    # in t times cos θ goes as cos² θ / (4 cos² θ + 1.25²), and the two together are largest at 25°.
    assert angles == approx([0, 65, 40, 25])
    assert np.flatnonzero(last_change == 0).tolist() == [0, 5, 8, 13]
    assert sampling.runs_that_matter(plan, mesh) == 3


@pytest.mark.parametrize(("added_on_fine", "repeated"), [(0.31, 1), (0.6, 2)])
def test_a_run_is_repeated_only_while_its_contribution_changes(plan, added_on_fine, repeated):
    coarse = FakeLevel(plan, 1, [1.1, 1.1 + 0.3], [0, 0.2])
    fine = FakeLevel(plan, 2, [1, 1 + added_on_fine], [0, 0.2])
    assert sampling.runs_still_changing(plan, coarse, fine) == repeated


@pytest.mark.parametrize(("with_one_run", "runs"), [(1.01, [0]), (1.5, [0, 0.2])])
def test_a_skipped_run_is_restored_after_a_change_that_was_not_predicted(plan, with_one_run, runs):
    coarser = FakeLevel(plan, 1, [1.09, 1.09, 1.09], [0, 0.2, 0.1])
    coarse = FakeLevel(plan, 2, [1.0225, 1.0225, 1.0225], [0, 0.2, 0.1])
    mesh = FakeLevel(plan, 3, [with_one_run, 1.01, 1.01], [0])
    sampling.restore_skipped_runs(mesh, coarser, coarse)
    assert mesh.bloch_wavenumbers == runs
