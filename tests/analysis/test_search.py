"""The search, the verdict and the sampling, with the cascade standing in for the solver."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from analysis.arrays import Response, two_port
from analysis.cascade import Cascade, scattering
from analysis.goals import read_goal
from analysis.goals.limit import checks_of
from analysis.goals.problem import Problem
from analysis.phases import unwrapped
from analysis.search.correction import correct
from analysis.search.multistart import later_starts, refine, starts
from analysis.search.objectives import Margin, Stage, _quasi_random_errors, least_cost
from analysis.search.samples import Added, Sampling, between_samples, resolved
from analysis.search.space import Space
from analysis.search.trust_region import Descent, TrustRegion
from analysis.verdict import judge, judge_each
from unitcells.cell import Dielectric

SPARSE, DENSE = Sampling(sparse=True), Sampling(sparse=False, added=Added())


def checks_for(*limits, polarizations=("TE",)):
    problem = Problem(Cascade((Dielectric(1, 3),)), 10, np.zeros(1))
    return checks_of(read_goal({"kind": "spec", "limits": list(limits)}).goal(problem).limits(), polarizations, [0])


def responses(checks, stack, sampling, grounded=False):
    """``stack`` gives the layers and sheet admittances at a column of frequencies and a row of angles."""
    found = []
    for check in checks:
        f, a = (np.array(of(check.limit.reach)) for of in (sampling.frequencies, sampling.angles))
        s = scattering(stack(f[:, None], a), f[:, None], a, check.polarization, grounded)
        found.append(Response(f, a, s, np.zeros(s.shape[:2])))
    return found


class Absorber:
    """A series RLC sheet over a grounded spacer. Its coarse mesh puts the resonance 8% too high."""

    checks = checks_for({"of": "absorption", "min": 0.95, "band": [7, 14], "max_angle": 20}, polarizations=("TE", "TM"))
    space = Space({"centre": (3, 30), "q": (0.1, 5), "h": (1, 12)}, {"ohms": (50, 120, 300, 900)})

    def __init__(self, allowed=lambda values: True):
        self.allowed, self.solved = allowed, []

    def solve(self, sampling, values, shift=1.0):
        assert self.allowed(values)
        self.solved.append(values)

        def stack(f, angles):
            x = f / (shift * values["centre"])
            return [1 / (values["ohms"] / 377 + 1j * values["q"] * (x - 1 / x)), Dielectric(values["h"], 1.1)]

        return responses(self.checks, stack, sampling, grounded=True)

    def optimiser(self, sampling):
        return TrustRegion(
            Margin(self.checks), self.space, lambda values, like: self.solve(sampling, values, 1.08), self.allowed
        )

    def search(self):
        explored = [
            Margin(self.checks).evaluate(v, self.solve(SPARSE, v, 1.08)) for v in self.space.spread(32, self.allowed)
        ]
        refined = [refine(self.optimiser(SPARSE), start) for start in starts(self.space, explored, [], 2)]
        later = later_starts(self.space, explored, refined, self.allowed)[:4]
        refined += [refine(self.optimiser(SPARSE), start) for start in later]
        best = least_cost([point for points in refined for point in points])
        return least_cost(correct(self.optimiser, best.values, None, [self.solve]).stages["final"])


def test_a_search_needs_no_start_and_is_seeded():
    first, second = Absorber(), Absorber()
    best = first.search()
    assert judge(first.checks, first.solve(DENSE, best.values)).met
    assert best.values["ohms"] == 300
    assert len(first.solved) < 150
    assert second.search() == best


def test_points_that_break_the_rules_are_never_solved_and_a_miss_gives_the_best_board():
    thin = Absorber(lambda values: values["h"] <= 3)
    best = thin.search()
    assert best.violation > 0
    assert best.values["h"] == approx(3, rel=0.02)


def test_a_descent_that_runs_out_of_steps_says_so():
    optimiser, start = Absorber().optimiser(SPARSE), {"centre": 4.0, "q": 2.0, "h": 2.0, "ohms": 300}
    assert len(optimiser.descend(start, Descent(Stage.COARSE, 0.02, 2))) == 3
    assert optimiser.improving
    optimiser.descend(start, Descent(Stage.COARSE, 0.15, 40))
    assert not optimiser.improving


class Notch:
    """Sharp series resonators on a slab, each of which must stop its own frequency: a valley 0.01% wide.

    Each mesh puts the resonances too high by less than the one before, and states an error to match.
    """

    SHIFTS = (0.03, 3e-3, 4e-4, 2e-5)
    """On the coarse mesh, and then on each rung of the ladder."""

    def __init__(self, tones):
        self.checks = checks_for(*({"of": "t_db", "max": -30, "band": tone} for tone in tones))
        self.space = Space({f"f{n}": (6, 16) for n in range(len(tones))}, {})
        self.solved = set()

    def solve(self, shift, sampling, values):
        self.solved.add((shift, *values.values()))

        def stack(f, angles):
            ratios = [f / ((1 + shift) * centre) for centre in values.values()]
            return [sum(1 / (0.002 + 20j * (x - 1 / x)) for x in ratios), Dielectric(0.2, 2)]

        found = responses(self.checks, stack, sampling)
        return [replace(response, error=response.error + 400 * shift) for response in found]

    def optimiser(self, sampling):
        def coarse(values, like):
            return self.solve(self.SHIFTS[0], sampling, values)

        return TrustRegion(Margin(self.checks), self.space, coarse, lambda values: True)

    def corrected(self, start):
        best = least_cost(refine(self.optimiser(SPARSE), start))
        return correct(self.optimiser, best.values, None, [partial(self.solve, shift) for shift in self.SHIFTS[1:]])


@pytest.mark.parametrize("tones", [[10], [9, 12], [8, 10.5, 13]])
def test_a_limit_tighter_than_the_coarser_meshes_error_is_met_on_the_finest(tones):
    notch = Notch(tones)
    outcome = notch.corrected({f"f{n}": 0.965 * tone for n, tone in enumerate(tones)})
    assert (outcome.rung, outcome.improving) == (2, False)
    assert all(verdict.met_with_error for verdict in outcome.verdicts)
    assert judge(notch.checks, notch.solve(0.0, DENSE, outcome.values)).met
    assert sum(shift == notch.SHIFTS[-1] for shift, *_ in notch.solved) <= 4


def test_a_sure_verdict_needs_no_finer_solver():
    def finer(sampling, values):
        raise AssertionError("solved again")

    absorber = Absorber()
    start = {"centre": 10, "q": 0.4, "h": 7, "ohms": 300}
    assert correct(absorber.optimiser, start, None, [absorber.solve, finer]).rung == 0


def test_a_search_that_runs_out_of_steps_on_its_last_solver_says_so(monkeypatch):
    monkeypatch.setattr("analysis.search.correction._MOST_STEPS", 0)
    outcome = Notch([10]).corrected({"f0": 9.65})
    assert outcome.improving and not outcome.verdicts[0].met


def test_a_resonance_that_only_the_finer_solver_has_is_sampled_for_the_verdict():
    checks = checks_for({"of": "t_db", "min": -1, "band": [9, 11]})

    def solve(strength, error, sampling, values):
        found = responses(checks, lambda f, angles: [strength / (1 + 2e4j * (f / 10.0131 - 1))], sampling)
        return [replace(response, error=response.error + error) for response in found]

    def optimiser(sampling):
        return TrustRegion(Margin(checks), Space({}, {}), None, lambda values: True)

    outcome = correct(optimiser, {}, None, [partial(solve, 0, 0.1), partial(solve, 1, 0)])
    assert not outcome.verdicts[0].met
    assert outcome.verdicts == judge_each(checks, solve(1, 0, replace(DENSE, added=outcome.added), {}))


def test_variables_at_their_bounds_are_named():
    values = {"centre": 3, "q": 1, "h": 12, "ohms": 900}
    assert Absorber.space.at_bounds(values) == {"centre": "least", "h": "most", "ohms": "most"}


def test_a_resonance_between_the_samples_is_found_and_named():
    checks = checks_for({"of": "t_db", "min": -1, "band": [9, 11], "max_angle": 30})

    def guided_mode(f, angles):
        """With a Q of 10,000, at a frequency that falls with the angle."""
        centre = 10.0131 - 1e-4 * angles
        return [np.where(angles > 0, 1, 0) / (1 + 2e4j * (f / centre - 1))]

    sampling = DENSE
    assert judge(checks, responses(checks, guided_mode, sampling)).met
    for _ in range(3):
        added = between_samples(checks, responses(checks, guided_mode, sampling), sampling.added)
        sampling = replace(sampling, added=added)
    verdict = judge(checks, responses(checks, guided_mode, sampling))
    assert not verdict.met
    assert verdict.freq_ghz == approx(10.012, abs=0.003)
    assert f"{verdict.theta_deg:.4g}°, TE" in verdict.text


def test_a_smooth_response_needs_no_more_samples():
    absorber = Absorber()
    smooth = absorber.solve(DENSE, {"centre": 10, "q": 0.4, "h": 7, "ohms": 300})
    assert between_samples(absorber.checks, smooth, Added()) == Added()


@pytest.mark.parametrize(
    ("limit", "worst", "met"),
    [
        ({"of": "r_db", "max": -5}, [-6.0206], True),
        ({"of": "t_db", "min": -3}, [-4.4370], False),
        ({"of": "rx_db", "max": -25}, [-20], False),
        ({"of": "tx_db", "min": -15, "max": -10}, [-13.9794] * 2, True),
        ({"of": "absorption", "min": "30%"}, [0.34], True),
        ({"of": "r_phase", "min": 170, "max": 200}, [185] * 2, True),
        ({"of": "t_phase", "max": 80}, [90] * 2, False),
    ],
)
def test_each_quantity_is_measured_as_it_is_named(limit, worst, met):
    checks = checks_for(limit | {"band": 10})
    s = two_port([[0.5 * np.exp(-1j * np.radians(175))]], 0.6j, 0)
    response = Response(np.array([10.0]), np.zeros(1), s, np.zeros((1, 1)), None, np.array([[[0.1, 0.2j]]]))
    assert [verdict.worst for verdict in judge_each(checks, [response] * len(checks))] == approx(worst, abs=1e-4)
    assert judge(checks, [response] * len(checks)).met == met


def test_the_error_can_leave_a_verdict_in_doubt():
    checks = checks_for({"of": "r_db", "max": -20, "band": 10})
    response = partial(Response, np.array([10.0]), np.zeros(1), two_port([[0.095]], 0.99, 0))
    sure, unsure = (judge(checks, [response(np.full((1, 1), error))]) for error in (0.001, 0.01))
    assert (sure.met_with_error, sure.in_doubt, unsure.met, unsure.in_doubt) == (True, False, True, True)


def test_a_phase_curve_is_followed_through_a_step_of_over_half_a_turn():
    true = np.array([160, 150, 110, -120, -165, -185.0])
    wrapped = (true + 180) % 360 - 180
    assert unwrapped(wrapped, np.ones(6)) == approx(true)
    assert unwrapped(np.array([0, -10, -20, 150.0]), np.array([1, 0.5, 0.05, 0.3]))[-1] == approx(150)


def test_a_broad_null_between_the_samples_breaks_a_lower_limit():
    checks = checks_for({"of": "r_db", "min": -60, "band": [9, 11]})

    def solve(sampling):
        return responses(checks, lambda f, angles: [5j * (f - 10.0231) + 0 * angles], sampling)

    assert judge(checks, solve(DENSE)).met
    verdict = judge(checks, solve(resolved(checks, solve, DENSE)))
    assert not verdict.met and verdict.freq_ghz == approx(10.0231, abs=1e-4)


def test_the_errors_of_sampled_boards_follow_the_halton_sequence():
    half = stats.norm.ppf(stats.qmc.Halton(7, scramble=False).random(33)[1:]) / 3
    assert _quasi_random_errors(7, 64) == approx(np.vstack([half, -half]))
