"""Sweeps over states, and the range of phase that a sweep reports."""

import json
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx
from support import BOTH, PEC_GROUND, allangle, loaded_dipole, rows, save, slab, spare_the_trial

from unitcells.cell import wavenumber
from unitcells.errors import InputError
from workflow.design.reading import read_design
from workflow.design.records import SweepSummary
from workflow.steps import solve_sweep_points, summarise_sweep
from workflow.store import Request

CRYSTAL = {"00": {"eps": 2}, "01": {"eps": 4}, "10": {"eps": 6}, "11": {"eps": 12}}


def sweep(**keys):
    return {"frequency": 10, "stack": [slab(3, "eps"), PEC_GROUND], "states": CRYSTAL, "plots": {"dpi": 50}} | keys


def exact(eps_r, thickness=3):
    impedance = 1j * np.tan(wavenumber(10) * np.sqrt(eps_r) * thickness) / np.sqrt(eps_r)
    return (impedance - 1) / (impedance + 1)


@pytest.fixture
def summarised(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(document):
        design = read_design(save(tmp_path / "a.yaml", document), "draft")
        for batch in range(design.batches):
            solve_sweep_points.run(design, str(batch))
        summarise_sweep.run(design)
        return design.summary()

    return run


def test_a_design_of_states_alone_is_swept_and_reported(tmp_path):
    spare_the_trial(tmp_path)
    save(tmp_path / "a.yaml", sweep(frequencies=[9, 11], polarization=BOTH, angles=[0, 30]))
    done = allangle("run", "a.yaml", "--config", "accuracy=draft", "--cores", 1, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "results/a"
    assert list(dict.fromkeys(row["state"] for row in rows(folder / "tables/sweep.csv"))) == list(CRYSTAL)
    assert len(rows(folder / "tables/phase_range.csv")) == 4

    found = json.loads((folder / "summary.json").read_text())["phase_range"]
    r = {state: exact(own["eps"]) for state, own in CRYSTAL.items()}
    arcs = [max(np.angle(end / start, deg=True) % 360 for end in r.values() if end != start) for start in r.values()]
    assert found["range_deg"] == approx(min(arcs), abs=1)
    assert [best["bits"] for best in found["best"]] == [1, 2]
    first, second = (r[point["state"]] for point in found["best"][0]["points"])
    assert abs(first - second) == approx(max(abs(a - b) for a in r.values() for b in r.values()))
    assert found["best"][0]["loss_db"] == approx(-20 * np.log10(abs(first - second) / np.pi), abs=0.02)
    assert "1 point solved in 4 states" in done.stderr and f"covers {found['range_deg']:.0f}°" in done.stderr

    with sync_playwright() as playwright:
        page, faults = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(), []
        page.on("pageerror", faults.append)
        page.goto((folder / "report.html").as_uri())
        names = "[...new Set(document.getElementById('explorer-plot').data.map((trace) => trace.name))]"
        assert page.evaluate(names) == [f"{pol}, state {state}, 0°" for pol in BOTH for state in CRYSTAL]
        page.select_option("select[name=state]", label="01")
        assert page.evaluate(names) == ["TE, state 01, 0°", "TM, state 01, 0°"]
        assert "too few points for 3 bits" in page.inner_text("body") and not faults


def test_elements_share_the_thickness_of_their_board(summarised, tmp_path):
    summary = summarised(sweep(stack=[slab("h", "eps"), PEC_GROUND], free={"h": {"sweep": [3, 4]}}))
    assert summary.phase_range.common == {"h": 3} and not summary.phase_range.too_coarse_between
    assert [row["h"] for row in rows(tmp_path / "results/a/tables/phase_range.csv")] == ["3", "4"]


def test_a_coarse_sweep_claims_no_range(summarised):
    free = {"h": {"sweep": [0.4, 0.8, 1.6, 2.0]}}
    summary = summarised(sweep(stack=[slab("h", 40), PEC_GROUND], states={}, free=free))
    assert "too coarse" in summary.outcome and "covers" not in summary.outcome
    assert "add points between h = 0.8 and h = 1.6" in summary.notes[-1]


def test_a_mirror_gives_a_circular_wave_its_phase_in_the_other_hand(summarised):
    assert summarised(sweep(polarization="RHCP")).phase_range.coefficient == "rx"


def test_a_steady_phase_is_not_reported(summarised):
    summary = summarised(sweep(stack=[slab(0.1, "eps")]))
    assert summary.phase_range is None and "phase" not in summary.outcome


def test_solves_that_share_their_time_stepping_follow_each_other(tmp_path, monkeypatch):
    states = {"a": {"c": "k", "h": "d"}, "b": {"c": "k", "h": 2}, "c": {"c": "2 * k", "h": "d"}}
    free = {"d": {"sweep": [0.5, 1]}, "k": {"sweep": [0.1, 0.2]}}
    document = sweep(period=[4, 4], stack=[loaded_dipole(C="c"), slab("h")], states=states, free=free)
    design, solved = read_design(save(tmp_path / "a.yaml", document), "draft"), []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Request, "solution", lambda request, _: solved.append((request.state, request.cell.height)))
    solve_sweep_points.run(design, "0")
    assert design.batches == 2 and solved == [("a", 0.5), ("c", 0.5)] * 2 + [("b", 2)] * 2


def test_no_variable_may_be_named_like_the_column_of_states(tmp_path):
    document = sweep(stack=[slab("state", "eps")], free={"state": {"sweep": [1, 2]}})
    with pytest.raises(InputError, match="a column of the sweep's table"):
        read_design(save(tmp_path / "a.yaml", document))


def test_an_older_summary_opens(tmp_path):
    keys = {"format_version": 1, "design": "a", "accuracy": "draft", "notes": [], "points": 3, "skipped": []}
    (tmp_path / "summary.json").write_text(json.dumps(keys | {"largest_error": 0.01, "figures": {}, "versions": {}}))
    assert (
        SweepSummary.read(tmp_path / "summary.json").outcome == "3 points solved; the largest estimated error is 0.01"
    )
