"""Each kind of goal, designed with real Meep. Strips keep most of the problems two-dimensional."""

import json

from pytest import approx
from support import allangle, save, sheet, slab, spare_the_trial, strip_pmc

from analysis.equivalence import Admittances, Substrate, to_susceptibilities

CHI = to_susceptibilities(Substrate(0.762, 3, 20), Admittances(-2.5j, -1.5j, -4j))
WIRES = {"sweep": [0.1, 0.3, 0.6, 1.0]}


def wires(name):
    return sheet("strip", width=name)


def loaded(name):
    return sheet("loaded_strip", width=name, trace=0.2)


def designs(folder, *keys_of_each):
    """The summary of each design. They share one run, whose start takes about as long as a small design does."""
    names = [f"design{n}" for n in range(len(keys_of_each))]
    for name, keys in zip(names, keys_of_each, strict=True):
        save(folder / f"{name}.yaml", strip_pmc(tolerances={"etch": 0, "eps_r": 0, "thickness": 0}, **keys))
    spare_the_trial(folder)
    done = allangle("run", *(f"{name}.yaml" for name in names), "--config", "accuracy=draft", cwd=folder)
    assert done.returncode == 0, done.stderr
    summaries = [json.loads((folder / f"results/{name}/summary.json").read_text()) for name in names]
    for summary in summaries:
        assert summary["verdict"]["final"]["met"], summary["verdict"]
        assert summary["notes"] == []
    return summaries


def design(folder, **keys):
    return designs(folder, keys)[0]


def test_susceptibilities_on_an_unsymmetric_stack(tmp_path):
    goal = {"kind": "susceptibilities", "max_error": 0.03, "em_yx_im": CHI.em_yx.imag}
    goal |= {name: getattr(CHI, name).real for name in ("ee_yy", "mm_xx", "mm_zz")}
    stack = [wires("a"), slab(0.762), wires("b"), slab(0.762), wires("c")]
    tuned = design(
        tmp_path, goal=goal, period=[4, 4], stack=stack, free=dict.fromkeys("abc", WIRES | {"sweep": [0.1, 0.5, 1, 2]})
    )["metrics"]["tuned"]
    assert abs(CHI.em_yx) > 0.2
    assert tuned["chi_em_yx"]["value"] == approx(CHI.em_yx.imag, abs=0.003)
    assert tuned["chi_mm_xx"]["value"] == approx(CHI.mm_xx.real, abs=0.003)


def test_a_pmc_on_a_chosen_plane(tmp_path):
    stack = [loaded("front"), slab(0.762), loaded("mid"), slab(0.762), {"kind": "ground"}]
    free = {"front": {"sweep": [0.3, 0.7, 1.1]}, "mid": {"sweep": [0.3, 0.7, 1.1]}}
    summary = design(
        tmp_path, goal={"kind": "pmc", "plane": 0.0, "max_phase": 2}, period=[2, 1.6], stack=stack, free=free
    )
    assert summary["metrics"]["final"]["best_plane_mm"]["value"] == approx(0, abs=0.05)


def test_other_goals_on_a_board_of_two_sheets(tmp_path):
    board = {"stack": [wires("w"), slab(0.762), wires("w")], "free": {"w": WIRES}}
    admittances = {"kind": "admittances", "susceptances": {"w": -3}, "band": [19.9, 20.1], "max_error": 0.05}
    response = {"kind": "response", "angles": [0, 30, 60], "t": [0.23, 0.2, 0.12], "limits": {"w": [-8, 0]}}
    for summary in designs(tmp_path, board | {"goal": admittances}, board | {"goal": response}):
        assert summary["verdict"]["final"]["worst"] <= summary["verdict"]["tuned"]["worst"] + 1e-3
