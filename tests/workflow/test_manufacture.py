"""Designing for yield, the errors of manufacture, and the respin."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from pytest import approx
from support import (
    PEC_GROUND,
    ROOT,
    allangle,
    cell,
    cell_document,
    etching_yield,
    loaded_dipole,
    save,
    sheet,
    slab,
    spare_the_trial,
    strip_spec,
    via,
)

from analysis.arrays import Response
from analysis.cascade import Cascade, scattering
from analysis.goals import read_goal
from analysis.goals.limit import checks_of
from analysis.goals.problem import Problem
from analysis.search.multistart import refine
from analysis.search.objectives import Margin, Yield, least_cost
from analysis.search.space import Space
from analysis.search.trust_region import TrustRegion
from analysis.search.yields import assess, cases, draw_offsets, single_cases
from solver.settings import PRESETS
from solver.solve import solve
from unitcells.cell import Dielectric
from unitcells.cellfile import read_cell
from unitcells.errors import InputError
from unitcells.tolerances import Offsets, Tolerances
from workflow.design.checks import load_designs
from workflow.respin import with_offsets

CHECKS = checks_of(
    read_goal({"kind": "spec", "limits": [{"of": "r_db", "max": -20, "band": 10}]})
    .goal(Problem(Cascade((Dielectric(1, 3),)), 10, np.zeros(1)))
    .limits(),
    ["TE"],
    [0],
)


def response(admittance, frequencies=(10.0,)):
    f = np.array(frequencies)[:, None]
    return Response(f[:, 0], np.zeros(1), scattering([admittance(f)], f, np.zeros(1)), np.zeros(f.shape))


def test_the_yield_gives_up_margin_for_a_board_that_is_less_sensitive():
    """A sheet whose match is perfect only where etching moves it most."""

    def made(x, etch):
        return [response(lambda f: 1j * (0.1 * (1 - x) + etch * (0.1 + 0.7 * x**2)) + 0 * f)]

    def passing(x):
        return np.mean([abs(made(x, etch)[0].r) <= 0.1 for etch in draw_offsets(1, 400)[:, 0]])

    space, singles = Space({"x": (0, 1)}, {}), single_cases(["etch"], both_sides=False)
    by_margin = TrustRegion(Margin(CHECKS), space, lambda v, like: made(v["x"], 0), lambda v: True)
    by_yield = TrustRegion(
        Yield(CHECKS, singles), space, lambda v, like: made(v["x"], 0) + made(v["x"], 1), lambda v: True
    )
    sharp = least_cost(refine(by_margin, {"x": 0.5})).values
    assert passing(sharp["x"]) < 0.8 and passing(least_cost(refine(by_yield, sharp)).values["x"]) > 0.97


def test_a_resonance_that_moves_is_reported_as_a_shift_and_registration_by_its_square():
    def made(offsets, frequencies=(10.0,)):
        centre = 10 + 0.3 * offsets.get("etch", 0) + 0.1 * offsets.get("registration_x", 0) ** 2
        return [response(lambda f: 5j * (f / centre - centre / f), frequencies)]

    offsets = cases(["etch", "registration_x"], both_sides=False)
    solved = {name: made(own) for name, own in offsets.items()}
    found = assess(CHECKS, Tolerances(), offsets, solved, made({}), made({}, np.linspace(9, 11, 41)))
    assert found.detuning.shifts == approx({"etch": 0.3, "registration_x": 0}, abs=0.01)
    assert found.detuning.sigma == approx(0.1, rel=0.03) and found.detuning.explained > 0.99
    registration = found.sensitivity["registration_x"]
    assert registration.worst_at_low == approx(registration.worst_at_high)
    direct = [abs(made(dict(zip(offsets["corner"], own, strict=True)))[0].r) <= 0.1 for own in draw_offsets(2, 4000)]
    assert found.passing == approx(np.mean(direct), abs=0.01)


def test_registration_moves_every_second_sheet_and_a_via_grows_in_place():
    board = cell(loaded_dipole(R=50), slab(), sheet("patch", width=3), slab(), PEC_GROUND, vias=[via(0, 1.2)])[0]
    tolerances = Tolerances(registration="50 um", via_diameter=0.02)
    assert tolerances.quantities(board)[3:] == ["registration_x", "registration_y", "via_diameter", "resistance"]
    made = tolerances.varied(board, {"registration_y": -1, "via_diameter": 1})
    assert made.sheets[0][1].metal.bounds == approx((-0.4, -1.75, 0.4, 1.65)) and made.sheets[1] == board.sheets[1]
    assert made.parts[0].rect == approx((-0.4, 0.4, -0.35, 0.25))
    assert (made.vias[0].at, made.vias[0].diameter) == ((0, 1.2), 0.52)


def test_a_design_for_yield_runs_and_needs_tolerances(tmp_path):
    design = strip_spec(
        free={"p": {"choices": [5]}, "w": {"range": [0.1, 0.4]}},
        tolerances={"registration": 0.05, "thickness": 0, "eps_r": 0},
    )
    design["goal"] = {"kind": "spec", "optimise": "yield", "limits": [{"of": "r_db", "max": -40, "band": 20}]}
    spare_the_trial(tmp_path)
    done = allangle("run", save(tmp_path / "a.yaml", design), "--config", "accuracy=draft", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "results/a/summary.json").read_text())
    tolerance = summary["tolerance"]
    assert list(tolerance["sensitivity"]) == ["etch", "registration_x", "registration_y"]

    def reflection(etching):
        strips = sheet("strip", width=summary["values"]["w"] - 2 * etching)
        return solve(*cell(strips, slab(1.524), strips, period=[5, 1], frequencies=[20]), "draft").r().item()

    # Registration moves r only by its square, so the etching alone decides the yield.
    etchings = np.array([-0.004, 0, 0.004])
    parabola = np.polyfit(etchings, [reflection(etching) for etching in etchings], 2)
    expected = etching_yield(lambda etching: np.abs(np.polyval(parabola, etching)) <= 0.01, tolerance=0.01)
    assert expected > 0.5 and tolerance["yield"] == approx(expected, abs=0.03)
    assert "MHz" in (tmp_path / "results/a/report.html").read_text()
    exact = save(tmp_path / "b.yaml", design | {"tolerances": {"etch": 0, "thickness": 0, "eps_r": 0}})
    with pytest.raises(InputError, match="got yield, but no tolerance applies"):
        load_designs({"designs": [exact]})


def test_the_radome_for_both_polarizations_holds_between_its_mirror_planes():
    board, waves = read_cell(ROOT / "examples/radome_dual/final.yaml")
    first_mesh = replace(PRESETS["draft"], levels=(1,))
    solution = solve(board, replace(waves, angles=tuple(range(76)), azimuth=15), first_mesh)
    for wave in waves.polarizations:
        assert (np.abs(solution.r(wave)) ** 2 + np.abs(solution.r(wave, cross=True)) ** 2).max() < 10**-1.5


HIDDEN = Offsets(etch=0.014, eps_r=0.025, thickness=-0.04)


def measure(path, drawn, noise, **waves):
    """The board with the hidden offsets, on finer meshes than the fit uses."""
    incidence = cell(slab(), **waves)[1]
    solution, random = solve(HIDDEN.applied(drawn), incidence, "fine"), np.random.default_rng(3)
    lines = ["freq_ghz,theta_deg,r_re,r_im,t_re,t_im"]
    for (f, a), r in np.ndenumerate(solution.r()):
        values = np.array([r.real, r.imag, solution.t()[f, a].real, solution.t()[f, a].imag]) + random.normal(
            0, noise, 4
        )
        lines.append(",".join(map(str, [incidence.frequencies[f], incidence.angles[a], *values])))
    path.write_text("\n".join(lines))
    return path


def found(text):
    return [(float(value), float(spread)) for value, spread in re.findall(r": ([+-][\d.]+) ± ([\d.]+)", text)]


def test_the_respin_meets_the_goal_that_the_first_board_missed(tmp_path):
    stack = [sheet("strip", width="w"), slab(1.524), sheet("strip", width="w")]
    design = strip_spec(
        stack=stack,
        period=[5, 1],
        free={"w": {"range": [0.08, 0.5]}},
        tolerances={"etch": 0, "eps_r": 0, "thickness": 0},
    )
    design["goal"]["limits"] = [{"of": "r_db", "max": -45, "band": 20}]
    spare_the_trial(tmp_path)
    assert allangle("run", save(tmp_path / "a.yaml", design), "results/a/final.yaml", cwd=tmp_path).returncode == 0
    first, waves = read_cell(tmp_path / "results/a/final.yaml")
    assert abs(solve(HIDDEN.applied(first), waves).r()) > 0.015

    data = measure(tmp_path / "first.csv", first, 0.003, frequencies=np.linspace(12, 26, 57).tolist(), angles=[0, 60])
    done = allangle("fit", "results/a/final.yaml", data, "--design", "a.yaml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for (value, spread), hidden in zip(found(done.stdout), (14, 2.5, -4), strict=True):
        assert abs(value - hidden) < 3 * spread < 0.8 * abs(hidden)
    assert (tmp_path / "first-fit.png").exists() and "Warning" not in done.stdout

    assert allangle("run", "a-2.yaml", cwd=tmp_path).returncode == 0
    respin = read_cell(tmp_path / "results/a-2/final.yaml")[0]
    assert respin.stack[1] == first.stack[1] and (tmp_path / "results/a-2/expected.yaml").exists()
    assert abs(solve(HIDDEN.applied(respin), waves).r()) < 10 ** (-45 / 20)
    assert "exists already" in allangle("fit", "results/a/final.yaml", data, "--design", "a.yaml", cwd=tmp_path).stderr


def test_a_thin_slab_does_not_tell_its_permittivity_from_its_thickness(tmp_path):
    path = save(tmp_path / "slab.yaml", cell_document(slab(0.5)))
    data = measure(tmp_path / "m.csv", read_cell(path)[0], 0.0005, frequencies=np.linspace(8, 12, 41).tolist())
    done = allangle("fit", path, data, "--magnitudes", cwd=tmp_path)
    assert "hardly tell permittivity from thickness" in done.stdout and "offsets: {etch: 0.00 um" in done.stdout


@pytest.mark.parametrize(
    "text", ["title: a  # mine\noffsets:\n  etch: 1 um\nfrequency: 3\n", "{title: a, frequency: 3}"]
)
def test_offsets_replace_those_in_a_design(tmp_path, text):
    (tmp_path / "a.yaml").write_text(text)
    written = with_offsets(tmp_path / "a.yaml", HIDDEN)
    assert written.count("offsets") == 1 and "14.00 um" in written and float(yaml.safe_load(written)["frequency"]) == 3
    assert ("# mine" in written) == ("# mine" in text)
