"""Designs with states, and limits on Floquet orders and on ranges of angle."""

import json
from dataclasses import replace

import numpy as np
import pytest
import skrf
from pytest import approx
from support import PEC_GROUND, allangle, coefficient, loaded_dipole, rows, save, sheet, slab, spare_the_trial

from analysis.arrays import Response, TracedResonance, two_port
from analysis.goals.limit import checks_of
from analysis.goals.spec import LimitEntry
from analysis.joined_states import joined_states
from analysis.search.samples import Sampling
from analysis.verdict import judge
from solver.solve import solve
from unitcells.cell import LIGHT_SPEED, wavenumber
from unitcells.cellfile import read_states
from unitcells.errors import InputError
from unitcells.files.schema import check
from unitcells.waves.azimuths import Symmetry
from workflow.design.azimuths import OtherAzimuths
from workflow.design.checks import check_design
from workflow.design.findings import unequal_heights
from workflow.design.reading import read_design
from workflow.design.waves import SPARSE
from workflow.exports import order_table

NO_TOLERANCES = {"etch": 0, "eps_r": 0, "thickness": 0, "parts": 0}


def limits_of(**keys):
    return check(LimitEntry, {"band": [9, 11], **keys}).limits(grounded=False)


def reflecting(r, error=0.0, frequencies=(9, 10, 11), resonances=()):
    r = np.broadcast_to(np.reshape(r, (-1, 1)), (len(frequencies), 1))
    errors = np.full(r.shape, error)
    return Response(np.array(frequencies, float), np.zeros(1), two_port(r, 0, 0), errors, resonances=resonances)


def verdict(limits, **by_state):
    checks = checks_of(limits, ["TE"], [0], list(by_state))
    return judge(checks, [joined_states([by_state[name] for name in own.states], own.states) for own in checks])


def phasor(degrees, size=1.0):
    return size * np.exp(1j * np.radians(degrees))


def spec(*limits, **keys):
    return {"goal": {"kind": "spec", "limits": list(limits)}, "azimuth": 0, "plots": {"dpi": 50}} | keys


def switched(*limits, **keys):
    board = {"period": [4, 4], "stack": [loaded_dipole(R=2, C="c"), slab(1.5), PEC_GROUND]}
    return spec(*limits, **board | {"states": {"on": {"c": "short"}, "off": {"c": "0.05 pF"}}} | keys)


def grating(*limits, **keys):
    return spec(*limits, **{"period": [14, 1], "stack": [sheet("strip", width=4), slab(2), PEC_GROUND]} | keys)


def run(folder, design):
    spare_the_trial(folder)
    done = allangle("run", save(folder / "a.yaml", design), "--config", "accuracy=draft", "--cores", 1, cwd=folder)
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "results/a/summary.json").read_text())


def test_a_phase_between_states_is_the_second_less_the_first_with_both_errors():
    a, b = reflecting(phasor(150), 0.01), reflecting(phasor(-110, 0.5), 0.02)
    forwards = verdict(limits_of(of="r_phase", min=90, max=104, between=["a", "b"]), a=a, b=b)
    assert (forwards.met, forwards.worst) == (True, approx(100))
    assert forwards.worst_with_error == approx(100 + np.degrees(np.arcsin(0.01) + np.arcsin(0.04)))
    assert not verdict(limits_of(of="r_phase", min=90, max=104, between=["b", "a"]), a=a, b=b).met


def test_a_level_between_states_may_be_positive():
    found = verdict(limits_of(of="r_db", min=15, between=["off", "on"]), off=reflecting(0.09), on=reflecting(0.9j))
    assert (found.met, found.worst) == (True, approx(20))


@pytest.mark.parametrize("between", [{}, {"between": ["a", "b"]}], ids=["one state", "between"])
@pytest.mark.parametrize("bound, phase", [({"min": 170}, -5), ({"min": 90}, -97), ({"max": -90}, 164)])
def test_a_lone_bound_on_a_phase_is_not_met_by_going_round(bound, phase, between):
    limits = limits_of(of="r_phase", **bound, **between)
    checks = checks_of(limits, ["TE"], [0], ["b"])
    turned = reflecting(phasor(phase))
    response = joined_states([reflecting(1 + 0j), turned], ["a", "b"]) if between else turned
    assert not judge(checks, [response] * len(checks)).met


def test_a_null_in_the_weaker_state_leaves_a_level_sure():
    limits = limits_of(of="r_db", min=20, between=["off", "on"])
    found = verdict(limits, off=reflecting(0.0003, 0.002), on=reflecting(0.95, 0.001))
    assert found.met_with_error and found.worst_with_error == approx(20 * np.log10(0.949 / 0.0023))


@pytest.mark.parametrize("quantity", ["r_db", "r_phase"])
def test_a_wave_that_neither_state_has_meets_no_limit_between_them(quantity):
    assert not verdict(limits_of(of=quantity, min=-9, max=9, between=["a", "b"]), a=reflecting(0), b=reflecting(0)).met


def test_the_mean_of_states_is_complex():
    tiles = {"a": reflecting(phasor(0)), "b": reflecting(phasor(170))}
    found = verdict(limits_of(of="r_db", max=-20, mean=["a", "b"]), **tiles)
    assert (found.met, found.worst) == (True, approx(20 * np.log10(np.cos(np.radians(85)))))


@pytest.mark.parametrize("is_in_both, worst", [(False, 0.0), (True, -200)], ids=["in one state", "in both"])
def test_a_narrow_resonance_of_one_state_is_judged_beside_the_other(is_in_both, worst):
    points = 9.5 + np.linspace(-1e-4, 1e-4, 5)

    def resonant(sign):
        across = reflecting(sign * phasor(np.array([0, 90, 180, 270, 360])), frequencies=points)
        return reflecting(
            sign, resonances=(TracedResonance(9.5, 0.0, False, 0.0, "a pole", points, 0 * points, across),)
        )

    other = resonant(-1) if is_in_both else reflecting(-1)
    found = verdict(limits_of(of="r_db", max=-10, mean=["a", "b"]), a=resonant(1), b=other)
    assert found.worst == approx(worst, abs=1e-9)
    assert found.met_with_error if is_in_both else found.resonance == "a pole, in the state a"


def test_a_limit_holds_in_each_state_unless_it_names_some():
    limits = limits_of(of="r_db", max=-10) + limits_of(of="t_db", min=-1, state="b")
    assert [own.states for own in checks_of(limits, ["TE"], [0], ["a", "b"])] == [("a",), ("b",), ("b",)]


@pytest.mark.parametrize(
    "keys, angles", [({"min_angle": 12}, [12]), ({"min_angle": 12, "max_angle": 17.5}, [12, 12.5, 15, 17.5])]
)
def test_angles_start_at_min_angle(keys, angles):
    assert Sampling(sparse=False).angles(limits_of(of="r_db", max=-10, **keys)[0].reach) == angles


def test_two_boards_share_only_the_symmetry_that_both_have():
    assert Symmetry(90, 0.0).shared_with(Symmetry(180, 45.0)) == Symmetry(180, 45.0)
    assert Symmetry(180, 0.0).shared_with(Symmetry(180, 30.0)) == Symmetry(180)
    assert Symmetry(0).shared_with(Symmetry(60, 0.0)) == Symmetry(60, 0.0)


LEVEL = {"of": "r_db", "min": -3, "band": 20}


@pytest.mark.parametrize(
    "design, message",
    [
        (switched(LEVEL | {"state": "of"}), "state: got 'of', which is not among the `states`.*'off'"),
        (switched(LEVEL | {"between": ["on"]}), "wanted two states"),
        (switched(LEVEL | {"between": ["on", "on"]}), "each once"),
        (switched(LEVEL | {"state": "on", "mean": ["on", "off"]}), "only one of"),
        (switched({"of": "absorption", "min": 0.9, "band": 20, "mean": ["on", "off"]}), "says nothing of absorption"),
        (switched(LEVEL, states={"on": {"c": 1}, "off": {"d": 1}}), "the same names in every state"),
        (switched(LEVEL, states={"on": {"c": 1, "d": 1}}), "'d', which the board does not use"),
        (switched(LEVEL, states={"on": {"c": "1 mm"}}), "in the state on"),
        (switched(LEVEL, free={"c": {"range": [1, 2]}}), "in `free` too"),
        (switched(goal={"kind": "pmc"}, frequency=20), "states: are for the goal `spec`"),
        (grating(LEVEL | {"state": "on"}), "has no `states`"),
        (grating(LEVEL | {"min_angle": 20, "max_angle": 10}), "at least min_angle"),
        (grating(LEVEL | {"order": [0.5, 0]}), "two whole numbers"),
        (grating(LEVEL | {"order": [1, 0], "min_angle": 20}), r"does not propagate.*those that do are \[-1, 0\]"),
        (grating({"of": "r_db", "max": -20, "band": 20, "order": [1, 0], "min_angle": 20}), "never propagates"),
        (grating(LEVEL | {"order": [-1, 0], "min_angle": 20}, azimuth="all"), "one plane of incidence"),
    ],
)
def test_a_fault_is_named_before_any_solve(tmp_path, design, message):
    with pytest.raises(InputError, match=message):
        check_design(read_design(save(tmp_path / "a.yaml", design)))


def test_keeping_one_order_weak_lifts_no_guard_from_the_other_limits(tmp_path):
    limits = (
        {"of": "r_db", "max": -10, "band": 20, "max_angle": 20},
        {"of": "r_db", "max": -20, "band": 20, "order": [1, 0]},
    )
    document = grating(*limits, period=["p", 1], free={"p": {"range": [6, 20]}})
    del document["azimuth"]
    design = read_design(save(tmp_path / "a.yaml", document))
    assert design.can_be_made({"p": 8}) and not design.can_be_made({"p": 18})
    others = OtherAzimuths(design, {"p": 8})
    assert others.azimuths and [own.limit.reach.order for own in others.checks(45)] == [None]


def test_tiles_of_unequal_height_hold_only_with_their_faces_flush(tmp_path):
    def sentences(**states):
        limit = {"of": "r_db", "max": -10, "band": 10, "mean": ["a", "b"]}
        stack = [slab("air", 1), slab("h"), PEC_GROUND]
        design = read_design(save(tmp_path / "a.yaml", spec(limit, stack=stack, states=states)))
        return unequal_heights(design.checks, design.cells({}))

    assert "differ by 2 mm in height" in sentences(a={"air": 1, "h": 3}, b={"air": 1, "h": 1})[0]
    assert not sentences(a={"air": 1, "h": 3}, b={"air": 3, "h": 1})


def test_a_state_is_not_solved_for_a_figure_beyond_its_parts_file(tmp_path):
    (tmp_path / "low.s1p").write_text("# GHz S RI R 50\n" + "".join(f"{f} -0.9 0\n" for f in (4, 4.5, 5, 5.5, 6)))
    limits = LEVEL | {"band": 5, "state": "on"}, LEVEL | {"state": "off"}
    document = switched(*limits, states={"on": {"c": {"touchstone": "low.s1p"}}, "off": {"c": {"C": 0.1}}})
    document["stack"][0]["lumped"][0]["series"] = "c"
    design = read_design(save(tmp_path / "a.yaml", document))
    requests = design.final_requests({})
    assert [own.state for own in requests if own.plan().incidence.frequencies[-1] > 19] == ["off"]


def test_bare_on_and_off_are_names_and_their_parts_share_the_time_stepping(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = save(tmp_path / "a.yaml", switched(LEVEL | {"between": ["off", "on"]}))
    path.write_text(path.read_text().replace("'on'", "on").replace("'off'", "off"))
    design = read_design(path)
    steps = {own.state: sum(run.steps for run in own.solution().runs) for own in design.requests({}, SPARSE, "draft")}
    assert list(steps) == ["off", "on"] and steps["off"] > 0 == steps["on"]
    quality = 1 / (2 * np.pi * 20 * 0.05e-3) / 2
    assert design.least_switch_loss({}) == approx(-20 * np.log10((np.sqrt(quality**2 + 4) - 2) / quality))


@pytest.mark.parametrize("lattice, n", [("rectangular", 0), ("triangular", -1)])
def test_a_limit_on_an_order_has_the_power_that_the_table_of_orders_gives_it(tmp_path, monkeypatch, lattice, n):
    monkeypatch.chdir(tmp_path)
    limit = {"of": "t_db", "min": -30, "band": 27, "order": [-1, n], "min_angle": 35}
    stack = [sheet("patch", width=4, length=5), slab(0.5)]
    period = [10, 10] if lattice == "rectangular" else [10, 8.66]
    design = read_design(
        save(tmp_path / "a.yaml", spec(limit, period=period, lattice=lattice, stack=stack, azimuth=20))
    )
    (request,) = design.coarse_requests({})
    table = order_table(request.solution())
    (power,) = table["power"][(table["m"] == -1) & (table["n"] == n) & (table["wave"] == "transmitted")]
    assert power > 1e-3
    assert judge(design.checks, design.coarse({}, {})).worst == approx(10 * np.log10(power))


def test_a_liquid_crystal_is_designed_and_its_yield_has_errors_common_to_its_states(tmp_path):
    def difference(thickness):
        phases = [-2 * np.arctan(np.tan(wavenumber(30.0) * eps**0.5 * thickness) / eps**0.5) for eps in (2.5, 3.2)]
        return np.degrees(phases[1] - phases[0]) % -360

    design = spec(
        {"of": "r_phase", "min": -21, "max": -19, "band": 30, "between": ["off", "on"]},
        stack=[slab("h", "eps"), PEC_GROUND],
        states={"off": {"eps": 2.5}, "on": {"eps": 3.2}},
        free={"h": {"range": [0.5, 1.4]}},
        tolerances=NO_TOLERANCES | {"thickness": "2%"},
    )
    summary = run(tmp_path, design)
    thickness = summary["values"]["h"]
    assert summary["verdict"]["final"]["met"] and difference(thickness) == approx(-20, abs=0.3)
    boards = difference(thickness * (1 + np.random.default_rng(1).normal(0, 0.02 / 3, 100_000)))
    assert summary["tolerance"]["yield"] == approx(np.mean(np.abs(boards + 20) < 1), abs=0.03)

    results = tmp_path / "results/a"
    cells, waves = read_states(results / "final.yaml")
    table = rows(results / "tables/final_coefficients.csv")
    for state, cell in cells.items():
        r = solve(cell, waves, "draft").r()[0, 0]
        network = skrf.Network(results / f"touchstone/a_{state}_TE_0deg.s1p")
        assert network["30ghz"].s[0, 0, 0] == approx(r, abs=1e-5)
        (row,) = [row for row in table if row["state"] == state and float(row["freq_ghz"]) == 30]
        assert coefficient(row, "r") == approx(r, abs=1e-5)
    assert "Lowest phase of reflection of on relative to off" in (results / "report.html").read_text()


def test_a_grating_is_designed_to_send_a_wave_back_to_its_source(tmp_path):
    period = float(LIGHT_SPEED / 20 / (2 * np.sin(np.radians(35))))
    design = grating(
        {"of": "r_db", "min": -0.3, "band": 20, "order": [-1, 0], "min_angle": 35},
        period=[period, 1],
        stack=[sheet("strip", width="w"), slab("h", 1.1), PEC_GROUND],
        free={"w": {"range": [0.5, 6]}, "h": {"range": [2, 6]}},
        tolerances=NO_TOLERANCES | {"etch": 0.02},
    )
    summary = run(tmp_path, design)
    assert summary["verdict"]["final"]["met"] and summary["tolerance"]["yield"] > 0.9
    cells, waves = read_states(tmp_path / "results/a/final.yaml")
    # The board is lossless, so what is not specular is in the one other order.
    specular = abs(solve(cells[""], replace(waves, frequencies=(20.0,)), "normal").r()[0, 0]) ** 2
    assert 10 * np.log10(1 - specular) == approx(summary["verdict"]["final"]["worst"], abs=0.03)
