"""Whole runs of a search and of a sweep, with real Meep. Strips keep the problems two-dimensional."""

import json
import os
import shutil
import signal
import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from support import (
    ALLANGLE,
    allangle,
    cell,
    coefficient,
    rows,
    save,
    sheet,
    slab,
    spare_the_trial,
    strip_pmc,
    strip_spec,
)

from solver.solve import solve
from unitcells.cellfile import read_cell

RUN = ("run", "a.yaml", "--config", "accuracy=draft")
NO_TOLERANCES = {"etch": 0, "eps_r": 0, "thickness": 0}


def run(folder, *more):
    spare_the_trial(folder)
    done = allangle(*RUN, *more, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done, json.loads((folder / "results/a/summary.json").read_text())


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    """A run that was killed while it refined, and started again."""
    folder = tmp_path_factory.mktemp("search")
    (folder / "m.csv").write_text("freq_ghz,theta_deg,r_db\n19,0,-20\n21,0,-22\n")
    save(folder / "a.yaml", strip_spec(panel=[30, 30], overlays=["m.csv"], azimuth=None))
    spare_the_trial(folder)
    log = folder / "results/a/logs/refine-a.log"
    with subprocess.Popen([ALLANGLE, *RUN], cwd=folder, start_new_session=True) as first:
        while first.poll() is None and not (log.exists() and "solved" in log.read_text()):
            time.sleep(0.05)
        os.killpg(first.pid, signal.SIGKILL)
    kept = {path: path.stat().st_mtime_ns for path in (folder / "results/store").glob("[!.]*.h5")}
    return folder, kept, *run(folder, "all", "boards")


def test_the_values_found_meet_the_limits_when_solved_again(searched):
    folder, _, _, summary = searched
    verdict = summary["verdict"]["final"]
    board, waves = read_cell(folder / "results/a/final.yaml")
    assert board.period[0] == summary["values"]["p"]
    again = solve(board, replace(waves, frequencies=(19.9, 19.97, 20.1), angles=(0, 17, 30)), "draft")
    assert verdict["met"] and verdict["polarization"] == "TE"
    assert 20 * np.log10(np.abs(again.r()).max()) == approx(verdict["worst"], abs=0.5)


def test_the_sensitivity_and_the_yield_are_those_of_etched_boards_solved_directly(searched):
    *_, summary = searched
    values, tolerance = summary["values"], summary["tolerance"]

    def worst_db(etching):
        strips = sheet("strip", width=values["w"] - 2 * etching)
        waves = {"frequencies": [19.9, 20, 20.1], "angles": [0, 10, 20, 30]}
        solution = solve(*cell(strips, slab(1.524), strips, period=[values["p"], 1], **waves), "draft")
        return 20 * np.log10(np.abs(solution.r()).max())

    sensitivity = tolerance["sensitivity"]["etch"]
    assert sensitivity["worst_at_low"] == approx(worst_db(-0.01), abs=0.5)
    assert sensitivity["worst_at_high"] == approx(worst_db(0.01), abs=0.5)
    # This is four and a half standard deviations, beyond which lie 7 boards in a million.
    assert max(worst_db(-0.015), worst_db(0.015)) < -20
    assert tolerance["yield"] == 1


def test_a_pass_at_one_azimuth_does_not_read_as_a_plain_pass(searched):
    folder, _, done, summary = searched
    final, elsewhere = summary["verdict"]["final"], summary["verdict"]["other_azimuths"]
    board, waves = read_cell(folder / "results/a/final.yaml")
    worst = {"frequencies": (elsewhere["freq_ghz"],), "angles": (elsewhere["theta_deg"],)}
    again = solve(board, replace(waves, azimuth=elsewhere["azimuth_deg"], **worst), "draft")
    assert 20 * np.log10(np.abs(again.r()).max()) == approx(elsewhere["worst"], abs=0.1)
    assert final["met"] and not elsewhere["met"] and summary["standing"] == "unsure"
    assert final["text"].startswith("goal met at azimuth 0° only") and final["text"] in done.stderr
    assert any("`azimuth: all`" in note and "normal incidence" in note for note in summary["notes"])
    page = (folder / "results/a/report.html").read_text()
    assert 'class="verdict good"' not in page and "<code>azimuth: all</code>" in page


def test_with_all_azimuths_the_verdict_covers_those_between_the_searchs(tmp_path):
    """A square cell turns no field in its mirror planes, which are the azimuths of the search."""
    goal = {"kind": "spec", "limits": [{"of": "rx_db", "max": -70, "band": 18, "max_angle": 40}]}
    keys = {"stack": [sheet("patch", width=3)], "period": [6, 6], "free": None, "tolerances": NO_TOLERANCES}
    save(tmp_path / "a.yaml", strip_spec(goal=goal, azimuth="all", **keys))
    _, summary = run(tmp_path)
    met = {limit["azimuth_deg"]: limit["met"] for limit in summary["limits"]}
    assert met == {0: True, 15: False, 30: False, 45: True}
    assert not summary["verdict"]["final"]["met"] and summary["standing"] == "bad"
    assert "azimuth0_" in str(list((tmp_path / "results/a/touchstone").iterdir()))


def test_a_killed_search_solves_nothing_twice(searched):
    _, kept, _, _ = searched
    assert len(kept) > 16
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_a_search_leaves_its_report_and_board_and_prints_little(searched):
    folder, _, done, _ = searched
    results = folder / "results/a"
    names = {path.stem for path in (results / "figures").glob("*.png")}
    assert names == {"cell", "currents", "limits", "final_coefficients", "search", "tolerance"}
    assert (results / "report.html").read_text().count("<figure class=") == len(names)
    assert (results / "board/a-L2.gbr").exists() and (results / "touchstone/a_TE_30deg.s2p").exists()
    assert {row["limit"] for row in rows(results / "tables/limits.csv")} == {"", "-20"}
    assert "best so far: highest reflection" in done.stderr and " left" in done.stderr
    assert "Finished jobid" not in done.stderr and "Finished jobid" in (folder / "results/run.log").read_text()


def test_a_miss_names_the_limit_that_binds_and_the_variable_at_its_bound(tmp_path):
    goal = {"kind": "spec", "limits": [{"of": "t_db", "min": -9, "band": 10}, {"of": "r_db", "max": -30, "band": 10}]}
    keys = {"stack": [slab("h")], "period": [1, 1], "free": {"h": {"range": [1, 4]}}, "tolerances": NO_TOLERANCES}
    save(tmp_path / "a.yaml", strip_spec(goal=goal, **keys))
    done, summary = run(tmp_path)
    assert (summary["values"], summary["at_bounds"], summary["improving"]) == ({"h": 1}, {"h": "least"}, False)
    assert [limit["met"] for limit in summary["limits"]] == [True, False]
    assert "goal missed: highest reflection" in done.stderr and "h is at its least" in done.stderr


def test_a_resistive_sheet_that_tables_cannot_place_is_found_by_the_search(tmp_path):
    film = {"kind": "sheet", "pattern": "strip", "params": {"width": "w"}, "resistance": 100}
    keys = {"goal": {"kind": "response", "angles": [0, 10], "r": [0, 0]}, "angles": [0], "period": [1, 1]}
    stack = [film, slab(2.2), {"kind": "ground"}]
    save(
        tmp_path / "a.yaml",
        strip_pmc(stack=stack, free={"w": {"sweep": [0.15, 0.4, 0.8]}}, tolerances=NO_TOLERANCES, **keys),
    )
    _, summary = run(tmp_path)
    assert summary["verdict"]["final"]["met"]
    assert summary["values"]["w"] == approx(100 / 377, rel=0.2)
    assert "out of reach" in summary["notes"][0] and "A search" in summary["notes"][0]


def test_a_sweep_leaves_one_table_and_its_curves(tmp_path):
    stack = [sheet("strip", width="3 - gap"), slab("h"), {"kind": "ground"}]
    free = {"gap": {"sweep": [0.05, 0.3, 1]}, "h": {"choices": [1, "60 mil"]}}
    save(tmp_path / "a.yaml", strip_pmc(goal=None, stack=stack, free=free, angles=[0], polarization="TM"))
    _, summary = run(tmp_path)
    table = rows(tmp_path / "results/a/tables/sweep.csv")
    assert list(table[0])[:5] == ["gap", "h", "freq_ghz", "theta_deg", "pol"]
    assert [(row["gap"], row["h"]) for row in table[::3]] == [(g, h) for g in ("0.3", "1") for h in ("1", "1.524")]
    assert len(summary["skipped"]) == 2 and "below rules.min_gap" in summary["skipped"][0]

    keys = {"period": [3, 3], "frequencies": [19, 20, 21], "polarizations": "TM"}
    alone = solve(*cell(sheet("strip", width=2), slab(1), stack[2], **keys), "draft")
    assert [coefficient(row, "r") for row in table[6:9]] == approx(alone.r()[:, 0].tolist())
    assert (tmp_path / "results/a/report.html").read_text().count("<figure class=") == 5

    shutil.rmtree(tmp_path / "results/a")
    run(tmp_path)
    assert "solved" not in "".join(path.read_text() for path in (tmp_path / "results/a/logs").iterdir())


def guiding_strips(**keys):
    """Narrow strips on a thick slab. At 20°, TM waves meet a guided mode near 16 GHz that is a few megahertz wide."""
    stack = [sheet("strip", width=1), slab(5, 2.2, 2e-5)]
    return {"stack": stack, "period": [12, 1], "polarization": "TM", "free": None} | keys


def test_a_resonance_between_the_samples_fails_the_goal_and_the_yield(tmp_path):
    goal = {"kind": "spec", "limits": [{"of": "t_db", "min": -1, "band": [16, 16.2], "max_angle": 30}]}
    save(tmp_path / "a.yaml", strip_spec(goal=goal, **guiding_strips()))
    _, summary = run(tmp_path)
    verdict = summary["verdict"]["final"]
    assert verdict["missed_with_error"] and verdict["worst"] < -10 and "because of a resonance" in verdict["text"]
    assert summary["tolerance"]["yield"] == 0
    listed = rows(tmp_path / "results/a/tables/final_resonances.csv")
    assert {float(row["freq_ghz"]) for row in listed if row["along"] == "angle"} >= {16, 16.2}


def test_a_goal_of_ideal_sheets_names_a_resonance_between_its_angles(tmp_path):
    keys = {"goal": {"kind": "huygens", "max_reflectance_db": -10}, "frequency": 16, "angles": [0, 15, 30]}
    save(tmp_path / "a.yaml", strip_spec(**guiding_strips(tolerances=NO_TOLERANCES, **keys)))
    _, summary = run(tmp_path, "results/a/summary.json")
    assert summary["verdict"]["final"]["met"] and summary["standing"] == "unsure"
    assert any("not judged on a resonance at 16 GHz" in note for note in summary["notes"])
