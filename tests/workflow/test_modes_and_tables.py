"""The commands ``modes`` and ``fresnel``, and a design with a limit on its band gap."""

import re

import numpy as np
import pytest
from pytest import approx
from support import PEC_GROUND, cell_document, png_size, rows, save, sheet, slab, spare_the_trial, via
from support import allangle as command

import allangle
from analysis.verdict import judge
from unitcells.errors import InputError
from workflow.cli import main
from workflow.design.checks import load_designs


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_modes_writes_its_tables_and_figures(tmp_path, capsys):
    save(tmp_path / "a.yaml", cell_document(slab(1.27, 10.2), PEC_GROUND, frequencies=[15, 20]))
    assert main(["modes", "a.yaml", "-o", "a.csv", "--cores", "1"]) == 0
    found = [(row["freq_ghz"], row["pol"], float(row["index"])) for row in rows(tmp_path / "a.csv")]
    assert found[0] == ("15", "TM", approx(1.22019, abs=1e-4)) and [row[1] for row in found[1:]] == ["TM", "TE"]
    assert "No band gap was found up to 26 GHz" in capsys.readouterr().out
    assert png_size(tmp_path / "a.png") and png_size(tmp_path / "a-diagram.png")
    cut_off = 299.792458 / (4 * 1.27 * np.sqrt(9.2))
    te = [float(row["freq_ghz"]) for row in rows(tmp_path / "a-diagram.csv") if row["pol"] == "TE"]
    assert min(te) == approx(cut_off, rel=1e-3)


def mushrooms(*limits, **keys):
    return {
        "goal": {"kind": "spec", "limits": list(limits)},
        "period": [2.4, 2.4],
        "stack": [sheet("patch", width=2), slab("h", 2.2), PEC_GROUND],
        "vias": [via(diameter=0.6)],
        "free": {"h": {"choices": [0.8, 1.6]}},
        "tolerances": {"etch": 0, "eps_r": 0, "thickness": "5%"},
        "plots": {"dpi": 50},
    } | keys


def test_a_design_puts_its_band_in_the_gap_and_knows_how_that_moves(tmp_path):
    spare_the_trial(tmp_path)
    save(tmp_path / "a.yaml", mushrooms({"of": "band_gap", "band": [17, 19]}))
    done = command("run", "a.yaml", "--config", "accuracy=draft", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    results = allangle.open_results(tmp_path / "results/a")
    start, end = (limit["worst"] for limit in results.summary["limits"])
    assert results.passed and results.summary["values"] == {"h": 1.6} and start < 17 and end > 19
    by_band = {band: [] for band in "12"}
    for row in rows(results.folder / "tables/dispersion.csv"):
        by_band.get(row["band"], []).append(float(row["freq_ghz"]))
    assert (max(by_band["1"]), min(by_band["2"])) == approx((start, end), rel=0.02)
    assert "Surface waves in every direction" in results.report.read_text()
    # The resonance of a parallel LC falls as the root of the thickness, and a little faster on a thick board.
    thickness = results.summary["tolerance"]["sensitivity"]["thickness"]
    assert 0.04 < thickness["worst_at_low"] / thickness["worst_at_high"] - 1 < 0.1


def test_a_board_with_no_gap_misses_even_where_its_table_ends(tmp_path):
    table = [{"frequency": frequency, "eps_r": 3} for frequency in (1, 10)]
    stack = [{"kind": "dielectric", "thickness": 1, "table": table}, PEC_GROUND]
    document = mushrooms({"of": "band_gap", "band": 10}, stack=stack, vias=[], free={})
    design = load_designs({"designs": [save(tmp_path / "a.yaml", document)]})["a"]
    assert not judge(design.checks, design.coarse({}, {})).met


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (mushrooms({"of": "band_gap", "band": 10, "max_angle": 30}), "max_angle: does not go with band_gap"),
        (mushrooms({"of": "band_gap", "band": 10}, stack=[slab("h", 4, 0.5), PEC_GROUND], vias=[]), "loss tangent"),
    ],
)
def test_a_gap_that_cannot_be_asked_for(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load_designs({"designs": [save(tmp_path / "a.yaml", keys)]})


def fresnel(tmp_path, *stack, options=(), **keys):
    save(tmp_path / "a.yaml", cell_document(*stack, **keys))
    assert main(["fresnel", "a.yaml", "-o", "a.rttbl", "--accuracy", "draft", "--cores", "1", *options]) == 0
    lines = [line for line in (tmp_path / "a.rttbl").read_text().splitlines() if not line.startswith("#")]
    return lines[:3], np.loadtxt(lines[3:])


def test_the_table_of_a_slab_has_the_signs_of_the_format(tmp_path, capsys):
    """The row follows from Fresnel's formulas for E in TE and for H in TM, with the slab's own air taken off t."""
    keys, table = fresnel(tmp_path, slab(3, 2.2, 0.0009), frequencies=[3, 2, 4])
    assert keys == ["RTTable", "90", "MultiFreq 2 4 2"] and table.shape == (91 * 3, 8)
    assert table[60 * 3] == approx(
        [-0.03153, -0.14524, -0.00205, -0.01351, 0.97766, -0.14703, 0.99583, -0.08902], abs=1e-5
    )
    assert table[-1] == approx([-1, 0, -1, 0, 0, 0, 0, 0], abs=0.005) and "warning" not in capsys.readouterr().err


def test_a_ground_gives_a_table_of_reflection_at_even_steps(tmp_path):
    keys, table = fresnel(tmp_path, slab(0.005, 1), PEC_GROUND, frequencies=[10, 10.01, 10.1])
    assert keys[0] == "ReflTable" and keys[2].startswith("MultiFreq 10 10.1 ")
    assert table[0] == approx([-1, 0, 1, 0], abs=0.005)
    assert fresnel(tmp_path, slab(), options=["--band", "900MHz", "1", "3"])[0][2] == "MultiFreq 0.9 1 2"


def test_what_a_table_cannot_hold_is_said(tmp_path, capsys):
    keys, _ = fresnel(tmp_path, sheet("strip", width=1), slab(2), frequencies=[10])
    printed = capsys.readouterr().err
    assert keys[2] == "MonoFreq" and re.search(r"depends on azimuth: r or t differs by (0\.9|1)", printed)
    assert "couples TE and TM" in printed and "between the two sides" in printed and "with one frequency" in printed
