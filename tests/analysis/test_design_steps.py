"""Look-up, tuning, polish and tolerances, with the cascade standing in for the solver."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis.arrays import Response
from analysis.cascade import Cascade
from analysis.extraction import table_admittance
from analysis.goals.huygens import HuygensGoal
from analysis.goals.limit import checks_of
from analysis.goals.pmc import PmcGoal
from analysis.goals.problem import Problem
from analysis.goals.response import ResponseGoal, Target
from analysis.goals.susceptibilities import SusceptibilityGoal
from analysis.gstc import Susceptibilities
from analysis.search.linear_form import Jacobian
from analysis.search.lookup import Table, refine
from analysis.search.polish import polish
from analysis.search.space import Space
from analysis.search.tuning import alternate
from analysis.search.yields import draw_offsets
from unitcells.cell import Dielectric
from unitcells.errors import InputError

SPACER = Dielectric(0.762, 3.0)
RADOME = Problem(Cascade(("top", SPACER, "mid", SPACER, "top")), 20.0, np.arange(0, 86.0, 5))
PMC = replace(RADOME, whole=Cascade((SPACER, "mid", SPACER), grounded=True))


def with_sheets(goal):
    goal.find_sheets()
    return goal


def resonant(width):
    return 1.3 * width / (1 - width / 1.4)


def table(*widths):
    return Table(np.array(widths), resonant(np.array(widths)))


def test_a_table_interpolates_on_each_side_of_a_resonance():
    wide = table(0.2, 0.5, 0.8, 1.1, 1.7, 2.0, 2.3)
    assert wide.branches() == [slice(0, 4), slice(4, 7)]
    for goal in (2.0, -7.0):
        assert resonant(wide.invert(goal)[0]) == approx(goal, rel=0.02)


@pytest.mark.parametrize(
    ("widths", "goal", "advice"),
    [
        ((0.2, 0.5, 0.8), 5, "covers 0.3033 to 2.427.*Extend the sweep above 0.8"),
        ((0.2, 0.5, 0.8), -1, "0.8\\)\\. That is of the other sign, so use an inductive pattern"),
        ((0.2, 0.5, 1.1, 1.7, 2.0), 20, "across a resonance between 1.1 and 1.7"),
        ((0.5, 1.1, 1.7), 20, "across a resonance"),
        ((0.2, 0.5, 1.1, 1.7, 2.0), -1, "out of reach"),
    ],
)
def test_a_goal_out_of_reach_is_never_extrapolated(widths, goal, advice):
    with pytest.raises(InputError, match=advice):
        table(*widths).invert(goal)


def test_the_refined_width_does_not_depend_on_the_sweep():
    first, second = (refine(table(*w), 2.0, resonant) for w in ((0.2, 0.6, 1.0), (0.1, 0.3, 0.7, 0.9, 1.2)))
    assert first == second
    assert resonant(first[0]) == approx(2.0, rel=1e-3)


def test_alternating_sweeps_converge_and_keep_their_history():
    def residuals(w):
        return {"a": w["a"] ** 2 + 0.2 * w["b"] - 2, "b": w["b"] - 0.3 * w["a"] - 0.5}

    limits = dict.fromkeys("ab", (0.1, 3))
    tuned = alternate(residuals, {"a": 1.0, "b": 1.3}, {"a": 1.5, "b": 1.4}, limits, 1e-4)
    assert tuned.converged
    assert tuned.history[-1].residuals == approx({"a": 0, "b": 0}, abs=5e-4)
    for before, step in zip(tuned.history, tuned.history[1:], strict=False):
        assert [name for name in "ab" if step.widths[name] != before.widths[name]] == [step.swept]
    assert not alternate(residuals, {"a": 1.0, "b": 1.3}, {"a": 2, "b": 1}, limits | {"a": (0.1, 1.1)}, 1e-4).converged


def polished(goal, start, coarse, fine, ends):
    checks, space = checks_of(goal.limits(), ["TE"], [0]), Space(dict.fromkeys(start, ends), {})
    solvers = lambda values, like: [coarse(values)], lambda values: [fine(values)]
    return polish(checks, goal.limit, 0.002, space, (start, [fine(start)]), *solvers, lambda values: True)


def test_polish_absorbs_what_the_model_lacks_in_few_solves():
    goal = with_sheets(HuygensGoal(RADOME, -22, "plus"))
    bent = np.sin(np.radians(RADOME.angles)) ** 4

    def solver(bias):
        def respond(w):
            y = {"top": -0.25j / w["top"], "mid": 1j * (bias + 0.02 * bent - 0.7 / w["mid"] + 0.05 * w["top"])}
            return Response(
                np.array([20.0]), RADOME.angles, RADOME.model.scattering(y, 20.0, RADOME.angles)[None], 0 * bent[None]
            )

        return respond

    start, fine = {"top": 1.19, "mid": 0.74}, solver(0.0)
    trials = polished(goal, start, solver(0.03), fine, (0.3, 3)).trials
    assert goal.deviation(fine(start)).max() > 0.1
    assert min(trial.worst for trial in trials) < goal.deviation(fine(start)).max() / 10
    assert len(trials) <= 3


@pytest.mark.parametrize("problem", [RADOME, PMC])
def test_the_linearised_spread_holds_near_grazing(problem):
    nominal = {"top": -0.2097, "mid": 2.2288 if problem is PMC else -0.8888}

    def built(offset):
        return problem.response(nominal | {"mid": nominal["mid"] + 0.05 * offset})

    slopes = Jacobian(built(0), 1)
    slopes.broyden_update(np.array([2.0]), built(-1), built(1))
    model = slopes.around(built(0))
    assert np.abs(built(-1).s - built(0).s).max() > 0.25
    assert model.at(np.array([-1.0])).s == approx(built(-1).s, abs=0.02 if problem is PMC else 1e-9)
    assert draw_offsets(2, 4000).std() == approx(1 / 3, rel=0.03)


def test_unreachable_susceptibilities_report_the_nearest_and_the_residual():
    goal = with_sheets(SusceptibilityGoal(RADOME, 0.1, Susceptibilities(0.5, 0.5, -0.5, 0.3j)))
    assert goal.facts["chi_em_yx"] == 0
    assert goal.facts["chi_residual"] >= 0.3
    assert "nearest set" in goal.notes()[0]


def test_goals_adapt_to_unlike_spacers():
    unlike = replace(RADOME, whole=Cascade(("a", Dielectric(0.5, 3.5), "b", Dielectric(1.0, 2.2), "c")))
    goal = with_sheets(HuygensGoal(unlike, -20, "plus"))
    assert goal.deviation(unlike.response(goal.susceptances)).max() < 0.005
    assert goal.residuals(unlike.response(goal.susceptances, goal.probes)) == approx(dict.fromkeys("abc", 0), abs=1e-9)


def test_a_wanted_response_is_fitted():
    wanted = RADOME.response({"top": -3.0, "mid": 2.0})
    curve = Target(1, RADOME.angles, np.abs(wanted.t[0]), np.angle(wanted.t[0], deg=True))
    assert with_sheets(ResponseGoal(RADOME, 0.1, [curve], {})).susceptances == approx({"top": -3, "mid": 2}, abs=1e-4)


def test_advice_to_extend_a_sweep_is_given_only_where_there_is_room():
    with pytest.raises(InputError, match="leave too little room above 0.8"):
        replace(table(0.2, 0.5, 0.8), can_be_made=lambda width: width <= 0.8).invert(5)


def test_a_meander_that_only_just_turns_capacitive_is_not_advised_to_grow():
    meander = Table(np.array([0.4, 1.2, 2.0, 2.4]), np.array([-0.88, -0.25, -0.04, 0.013]), lambda width: width < 4.4)
    with pytest.raises(InputError, match="use a capacitive pattern"):
        meander.invert(6)
    with pytest.raises(InputError, match="Extend the sweep above 2.4"):
        meander.invert(0.1)


def test_thick_bondply_is_counted_and_the_papers_is_not():
    def problem(spacer, frequency):
        bondply = Dielectric(0.1016, 3.52, bondply=True)
        return Problem(Cascade(("top", spacer, "mid", bondply, spacer, "top")), frequency, RADOME.angles)

    assert problem(SPACER, 20).model == RADOME.model
    thin = problem(Dielectric(0.254, 3.66), 28)
    goal = with_sheets(HuygensGoal(thin, -20, "plus"))
    s = thin.whole.scattering({"top": -0.13j}, 28, 0)
    for known in (s, np.where([[1, 1], [1, 0]], s, np.nan)):
        assert table_admittance(thin.model, None, "top", {}, known, 28, 0) == approx(-0.13j, abs=1e-6)
    assert np.abs(thin.whole.scattering(goal.admittances, 28, thin.angles)[:, 0, 0]).max() < goal.limit / 4
    assert "bondply" in goal.notes()[0]


def test_a_resistive_sheet_is_given_the_loss_that_its_goal_needs():
    salisbury = Problem(Cascade(("film", Dielectric(2, 4.3)), grounded=True), 10, np.zeros(1), films=("film",))
    goal = with_sheets(ResponseGoal(salisbury, 0.1, [Target(0, np.array([0, 1.0]), np.zeros(2), None)], {}))
    stub = np.sqrt(4.3) / np.tan(2 * np.pi * 10 / 299.792458 * np.sqrt(4.3) * 2)
    assert goal.admittances["film"] == approx(1 + 1j * stub, abs=1e-3)


def test_a_sheet_on_the_top_face_is_a_magnetic_wall_there_with_the_known_bandwidth():
    thin = Problem(Cascade(("w", Dielectric(0.5, 2.2)), grounded=True), 10, np.zeros(1))
    goal, f = with_sheets(PmcGoal(thin, 5, None)), np.linspace(9, 11, 201)
    s = thin.model.scattering({"w": 1j * goal.susceptances["w"] * f[:, None] / 10}, f[:, None], np.zeros(1))
    response = Response(f, np.zeros(1), s, np.zeros((201, 1)))
    assert response.r[100] == approx(1, abs=1e-3)
    # Sievenpiper's estimate for a thin board is k0 h.
    assert goal.metrics(response)["bandwidth_90_percent"].value == approx(100 * 2 * np.pi * 5 / 299.79, rel=0.02)


def test_the_polish_goes_on_while_it_gains_and_says_if_it_was_stopped(monkeypatch):
    goal = with_sheets(HuygensGoal(RADOME, -22, "plus"))

    def respond(w):
        return RADOME.response({"top": -0.21 / w["top"], "mid": -0.89 / w["mid"]})

    arguments = goal, {"top": 1.0, "mid": 2.0}, respond, respond, (0.3, 4)
    result = polished(*arguments)
    assert len(result.trials) > 2 and min(trial.worst for trial in result.trials) < 0.1 and not result.improving
    monkeypatch.setattr("analysis.search.polish._MOST_STEPS", 1)
    assert polished(*arguments).improving
