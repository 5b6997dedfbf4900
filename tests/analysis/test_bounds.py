"""The physical bounds: their closed forms, and that no board which exists breaks one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analysis.arrays import Response
from analysis.bounds import BoardFacts, as_achieved, physical_bounds
from analysis.cascade import Cascade, scattering
from analysis.goals import read_goal
from analysis.goals.limit import checks_of
from analysis.goals.problem import Problem
from unitcells.cell import Dielectric


def checks(*limits, polarizations=("TE",), grounded=True):
    goal = read_goal({"kind": "spec", "limits": list(limits)}).goal(Problem(Cascade((), grounded), 10, np.zeros(1)))
    return checks_of(goal.limits(), polarizations, [0.0])


def facts(depth=1.0, **others):
    usual = {"is_lossless": False, "is_one_sheet": False, "is_grounded": depth is not None, "has_lobes": False}
    return BoardFacts(depth=depth, converts=False, **usual | others)


def broken(own_checks, own_facts):
    return [bound.name for bound in physical_bounds(own_checks, own_facts) if bound.is_broken and bound.is_certain]


def test_rozanovs_bound_for_one_band_two_bands_and_an_angle():
    def needed(*limits, **keys):
        return physical_bounds(checks(*limits, **keys), facts())[0].needed_mm

    whole = {"of": "absorption", "min": 0.9, "band": [2, 18]}
    assert needed(whole) == approx(10 * (149.896 - 16.655) / 171.45, rel=1e-4)
    assert needed(whole | {"band": [2, 6]}, {"of": "r_db", "max": -10, "band": [5, 18]}) == approx(needed(whole))
    assert needed(whole | {"max_angle": 60}) == approx(2 * needed(whole))
    assert needed(whole | {"max_angle": 60}, polarizations=["TM"]) == approx(needed(whole))
    assert needed(whole | {"max_angle": 60}, polarizations=["RHCP"]) == approx(needed(whole))
    assert physical_bounds(checks({"of": "r_db", "max": -10, "band": [2, 18]}, polarizations=["RHCP"]), facts()) == []
    hands = [{"of": f"r_{hand}_db", "max": -13.0103, "band": [2, 18]} for hand in ("rhcp", "lhcp")]
    assert needed(*hands) == approx(needed(whole))
    assert physical_bounds(checks(whole), facts(None)) == []


def test_the_bound_on_phase_is_certain_only_without_loss_or_far_beyond_it():
    limit = checks({"of": "r_phase", "min": -45, "max": 45, "band": [9, 11]})
    needed = (33.310 - 27.254) / (2 * np.pi * np.tan(np.pi / 8))
    assert physical_bounds(limit, facts())[0].needed_mm == approx(needed, rel=1e-3)
    assert broken(limit, facts(0.9 * needed, is_lossless=True)) == ["The bound on phase"]
    assert broken(limit, facts(0.9 * needed)) == []
    assert broken(limit, facts(0.15 * needed)) == ["The bound on phase with loss"]
    assert physical_bounds(checks({"of": "r_phase", "min": 150, "max": 210, "band": [1, 20]}), facts()) == []


@pytest.mark.parametrize(
    ("limits", "board", "names"),
    [
        ([{"of": "absorption", "min": 0.6}], {"is_one_sheet": True}, ["The bound on one sheet"]),
        ([{"of": "absorption", "min": 0.5}], {"is_one_sheet": True}, []),
        ([{"of": "absorption", "min": 0.6}], {}, []),
        ([{"of": "absorption", "min": 0.1}], {"is_lossless": True}, ["The absence of loss"]),
        ([{"of": "r_db", "min": -2}, {"of": "t_db", "min": -3}], {}, ["The balance of power"]),
        ([{"of": "r_db", "min": -2}, {"of": "t_db", "min": -3, "band": [11, 12]}], {}, []),
        ([{"of": "r_db", "min": -2}, {"of": "r_total_db", "min": -1}, {"of": "r_lhcp_db", "min": -2}], {}, []),
        (
            [{"of": "r_total_db", "max": -6}, {"of": "t_total_db", "max": -6}],
            {"is_lossless": True},
            ["The balance of power"],
        ),
        (
            [{"of": "r_total_db", "max": -6}, {"of": "t_total_db", "max": -6}],
            {"is_lossless": True, "has_lobes": True},
            [],
        ),
        ([{"of": "r_db", "max": -6}, {"of": "t_db", "max": -6}], {"is_lossless": True}, []),
    ],
)
def test_the_bounds_on_power_keep_to_their_assumptions(limits, board, names):
    assert broken(checks(*({"band": [9, 10]} | own for own in limits), grounded=False), facts(None, **board)) == names


@given(
    thickness=st.floats(0.3, 8),
    eps=st.floats(1, 10),
    resistance=st.sampled_from([0, 0.1, 0.6, 1.5]),
    capacitance=st.floats(0.01, 6),
    inductance=st.floats(0, 1, allow_subnormal=False),
    angle=st.sampled_from([0, 40, 70]),
    polarization=st.sampled_from(["TE", "TM"]),
)
def test_no_sheet_over_a_ground_passes_a_bound(
    thickness, eps, resistance, capacitance, inductance, angle, polarization
):
    """The band is a tenth to each side of where the board does best."""

    def response(frequencies):
        u = frequencies[:, None] / 10
        sheet = 1 / (resistance + 1j * inductance * u + 1 / (1j * capacitance * u) + 1e-12)
        s = scattering([sheet, Dielectric(thickness, eps)], frequencies[:, None], np.array([angle]), polarization, True)
        return Response(frequencies, np.array([angle]), s, np.zeros((len(frequencies), 1)), polarization=polarization)

    wide = response(np.geomspace(1, 40, 400))
    centre = wide.frequencies[np.argmin(np.abs(wide.r) if resistance else np.abs(wide.r - 1))]
    wave = {"band": [0.9 * centre, 1.1 * centre], "min_angle": angle}
    asked = checks(
        {"of": "r_db", "max": -1, **wave}, {"of": "r_phase", "min": -1, "max": 1, **wave}, polarizations=[polarization]
    )
    achieved = [as_achieved(check, response(np.linspace(*wave["band"], 201))) for check in asked]
    assert broken(achieved, facts(thickness, is_lossless=not resistance)) == []


def test_limits_that_contradict_each_other_where_their_bands_overlap():
    passing = {"of": "t_db", "min": -1, "band": [9, 10]}
    for wave, start, names in (("t", 9.5, ["A contradiction"]), ("t_total", 9.5, ["A contradiction"]), ("t", 11, [])):
        stopping = {"of": f"{wave}_db", "max": -10, "band": [start, 12]}
        assert broken(checks(passing, stopping, grounded=False), facts(None)) == names
