"""Fitting a board that was measured in several of its states. Strips keep the problem two-dimensional."""

import re

import numpy as np
import pytest
from support import PEC_GROUND, cell_document, save, sheet, slab

from analysis.measurement.variations import common_quantities
from solver.solve import solve
from unitcells.cellfile import read_states
from unitcells.tolerances import Offsets
from workflow.cli import main
from workflow.design.reading import read_design

HIDDEN = Offsets(etch=0.014, eps_r=0.025, thickness=-0.04)
STATES = {"wide": {"w": 2.7}, "narrow": {"w": 2.0}}
STACK = [sheet("strip", options={"rotate": 90}, width="w"), slab(1.524), PEC_GROUND]
GOOD_BENCH = ["--prior", "phase=0.2", "plane=0.005mm", "--accuracy", "draft", "--cores", "1"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds a cell, its design, and its r in each state with the hidden offsets."""
    folder = tmp_path_factory.mktemp("fit")
    frequencies = np.linspace(10, 24, 29).tolist()
    save(folder / "cell.yaml", cell_document(*STACK, period=(1, 3), frequencies=frequencies, states=STATES))
    save(folder / "a.yaml", {"frequency": 15, "period": [1, 3], "stack": STACK, "states": STATES})
    cells, waves = read_states(folder / "cell.yaml")
    random = np.random.default_rng(0)
    for state, cell in cells.items():
        r = solve(HIDDEN.applied(cell), waves).r()[:, 0] + random.normal(0, 0.002, (29, 2)) @ [1, 1j]
        lines = [f"{frequency},0,{value.real},{value.imag}" for frequency, value in zip(frequencies, r, strict=True)]
        (folder / f"{state}.csv").write_text("\n".join(["freq_ghz,theta_deg,r_re,r_im", *lines]))
    return folder


@pytest.fixture
def fit(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(*arguments):
        status = main(["fit", "cell.yaml", *arguments, *GOOD_BENCH])
        return status or 0, "".join(capsys.readouterr())

    return run


def offsets_in(text):
    """[etching, permittivity or thickness, value or spread]"""
    return np.array(re.findall(r"^\w+: ([+-][\d.]+) ± ([\d.]+)", text, re.MULTILINE), float)


def test_the_states_are_fitted_together_and_the_respin_keeps_them(fit):
    status, text = fit("narrow.csv", "wide.csv", "--state", "narrow", "wide", "--design", "a.yaml")
    assert status == 0, text
    values, spreads = offsets_in(text).T
    assert (np.abs(values - [14, 2.5, -4]) < 2.5 * spreads).all() and (spreads < [7, 1.5, 2]).all(), text
    respin = read_design("a-2.yaml")
    assert respin.file.states == read_design("a.yaml").file.states and respin.file.offsets.thickness < -0.02

    status, text = fit("narrow.csv", "--state", "narrow")
    assert status == 0 and (offsets_in(text)[:, 1] > spreads).all(), text


def test_exchanged_states_are_found_out(fit):
    status, text = fit("narrow.csv", "wide.csv", "--state", "wide", "narrow")
    assert status == 2 and "narrow.csv in the state narrow and wide.csv in the state wide" in text, text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--state: is missing, but cell.yaml has the states narrow, wide"),
        (["--state", "wid"], "did you mean 'wide'"),
        (["--state", "wide", "narrow"], "got 2 values"),
    ],
)
def test_a_state_is_never_guessed(fit, arguments, message):
    status, text = fit("wide.csv", *arguments)
    assert status == 2 and message in text, text


def test_a_file_that_holds_several_states_is_refused(fit, folder):
    lines = [f"{state},{line}" for state in STATES for line in (folder / f"{state}.csv").read_text().splitlines()[1:]]
    (folder / "both.csv").write_text("\n".join(["state,freq_ghz,theta_deg,r_re,r_im", *lines]))
    status, text = fit("both.csv", "--state", "wide")
    assert status == 2 and "both.csv" in text and "the fit failed" not in text, text


def test_etching_is_bounded_by_the_finest_state(folder):
    cells, _ = read_states(folder / "cell.yaml")
    etching = common_quantities(cells.values(), {})[0]
    assert (etching.key, etching.most) == ("etch", pytest.approx(0.42 * 300))
