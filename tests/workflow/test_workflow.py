"""Whole runs, on a design whose solves take a fraction of a second."""

import json
import os
import re
import shutil
import signal
import subprocess

import numpy as np
import pytest
from pytest import approx
from support import (
    ALLANGLE,
    allangle,
    cell,
    etching_yield,
    png_size,
    rows,
    save,
    sheet,
    slab,
    spare_the_trial,
    strip_pmc,
)

from analysis.phases import phase_on_plane
from solver.solve import solve
from unitcells.cellfile import read_cell

RUN = ("run", "a.yaml", "--config", "accuracy=draft")
SUMMARY = "results/a/summary.json"
"""As a target, it spares a run the figures, which take longer than these solves."""

PATTERN = """from sizes import drawn

def bar(width):
    width = drawn(width)
    return [[(-2, -width / 2), (2, -width / 2), (2, width / 2), (-2, width / 2)]]
"""
NEIGHBOUR = "def drawn(width):\n    return width\n"


def design(**keys):
    document = strip_pmc(title="<script>alert(1)</script>", overlays=[{"file": "m.csv", "label": "=$\\oops$"}])
    document["stack"][1] = sheet("mine.py:bar", width="mid")
    return document | keys


def prepare(folder):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(PATTERN)
    (folder / "sizes.py").write_text(NEIGHBOUR)
    (folder / "analysis.py").write_text("raise SystemExit('the package was hidden')")
    (folder / "m.csv").write_text("freq_ghz,theta_deg,r_db\n20,0,-0.2\n20,45,-0.3\n")
    save(folder / "a.yaml", design())
    return folder


def run(folder, *more):
    """The labels of the solves that the run made."""
    done = allangle(*RUN, *more, cwd=folder)
    assert done.returncode == 0, done.stderr
    return re.findall(r"\] solved (.*) in", (folder / "results/run.log").read_text())


def widths(folder):
    return json.loads((folder / "results/a/summary.json").read_text())["widths_mm"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = prepare(tmp_path_factory.mktemp("run") / "my 'boards' $HOME; x=1, {é} \"β\"")
    assert run(folder)
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def phases(summary, width):
    """The phase of r on the final board's own plane, at each angle, for strips of this width."""
    keys = strip_pmc()
    spacer, strips = slab(0.762, 3, 0.001), sheet("strip", options={"rotate": 90}, width=width)
    board = cell(spacer, strips, spacer, {"kind": "ground"}, period=[3, 3], frequencies=[20], angles=keys["angles"])
    depth = 0.762 + summary["metrics"]["final"]["best_plane_mm"]["value"]
    return phase_on_plane(solve(*board, "draft").r()[0], 20, np.array(keys["angles"]), depth)


def test_the_yield_is_that_of_narrower_and_wider_strips_solved_directly(finished):
    summary = json.loads((finished / SUMMARY).read_text())
    etchings = np.array([-0.004, 0, 0.004])
    solved = [phases(summary, summary["values"]["mid"] - 2 * etching) for etching in etchings]
    parabolas = np.polyfit(etchings, solved, 2)
    expected = etching_yield(lambda etching: np.abs(np.polyval(parabolas, etching[:, None])).max(axis=1) <= 5, 0.01)
    assert 0.2 < expected < 0.8, "the design must lose some boards and keep some, or this test shows little"
    assert summary["tolerance"]["yield"] == approx(expected, abs=0.03)

    table = rows(finished / "results/a/tables/tolerance.csv")
    assert [float(row["nominal"]) for row in table] == approx(np.abs(solved[1]).tolist(), abs=0.2)
    assert float(table[-1]["yield_up_to_angle"]) == summary["tolerance"]["yield"]


def test_the_final_cell_meets_the_goal_when_solved_again(finished):
    summary = json.loads((finished / "results/a/summary.json").read_text())
    assert summary["verdict"]["final"]["met"]
    assert list(summary["widths_mm"]) == ["lookup", "tuned", "final"]
    corner = summary["tolerance"]["corner"]
    assert corner["misprediction_of_s"] < 0.2 * corner["change_of_s"]
    again = solve(*read_cell(finished / "results/a/final.yaml"))
    depth = 0.762 + summary["metrics"]["final"]["best_plane_mm"]["value"]
    assert abs(phase_on_plane(again.r(), 20, again.incidence.angles, depth)).max() < 5


def test_each_figure_has_its_table_and_the_report_stands_alone(finished):
    results = finished / "results/a"
    names = {path.stem for path in (results / "figures").glob("*.png")}
    assert names == {
        "cell",
        "currents",
        "equivalence",
        "frequency",
        "limits",
        "lookup_mid",
        "response",
        "tolerance",
        "tuning",
    }
    assert all(rows(results / f"tables/{name}.csv") and (results / f"figures/{name}.pdf").exists() for name in names)
    assert [row["theta_deg"] for row in rows(results / "tables/response.csv") if "oops" in row["series"]] == ["0", "45"]
    page = (results / "report.html").read_text()
    assert page.count("<figure class=") == len(names)
    # Our own three scripts come last. tests/workflow/test_report.py checks in a browser that they fetch nothing.
    text, _, scripts = page.partition('<script type="application/json" id="explorer-data">')
    assert "<script" not in text and "&lt;script&gt;" in text and scripts.count("<script") == 2
    assert not re.search(r'(src|href)="(?!data:)', text)
    assert len(list((results / "touchstone").glob("*.s1p"))) == 4


def test_a_second_run_does_nothing(finished):
    assert "Nothing to be done" in allangle(*RUN, cwd=finished).stderr


def test_plot_options_and_exports_solve_nothing(copy):
    assert png_size(copy / "results/a/figures/cell.png")[0] == 360  # 7.2 inches at 50 dpi
    save(copy / "a.yaml", design(plots={"dpi": 80}, panel=[30, 30]))
    assert run(copy, "all", "boards") == []
    assert png_size(copy / "results/a/figures/cell.png")[0] == 576
    assert (copy / "results/a/board/a-L1.gbr").exists()
    assert allangle(*RUN, "--report", "all.html", cwd=copy).returncode == 0
    assert "lookup_mid" in (copy / "all.html").read_text()


def test_a_new_sweep_point_solves_that_point(copy, finished):
    save(copy / "a.yaml", design(free={"mid": {"sweep": [1.6, 1.9, 2.1, 2.6]}}))
    assert run(copy, SUMMARY) == ["mid = 1.9"]
    assert widths(copy) == widths(finished)


def test_an_edited_pattern_or_material_is_solved_again(copy, finished):
    def looked_up():
        assert run(copy, "lookup")
        return json.loads((copy / "results/a/lookup/mid.json").read_text())["width"]

    (copy / "mine.py").write_text(PATTERN.replace("width / 2", "width / 1.9"))
    edited = looked_up()
    assert edited == approx(0.95 * widths(finished)["lookup"]["mid"], rel=5e-3)
    document = design()
    document["stack"][0]["eps_r"] = document["stack"][2]["eps_r"] = 3.3
    save(copy / "a.yaml", document)
    assert looked_up() < 0.99 * edited


def test_a_neighbour_that_changes_only_the_final_board_is_noticed_and_boards_follow_final_yaml(copy, finished):
    final = widths(finished)["final"]["mid"]
    (copy / "sizes.py").write_text(f"def drawn(width):\n    return width + 0.002 * (width == {final})\n")
    save(copy / "a.yaml", design(panel=[9, 9]))
    solved = run(copy, "boards")
    assert solved and not {"mid = 1.6", "mid = 2.1", "mid = 2.6"} & set(solved)
    assert (copy / "results/a/final.yaml").read_text() != (finished / "results/a/final.yaml").read_text()
    metal = read_cell(copy / "results/a/final.yaml")[0].sheets[0][1].metal
    assert f"least trace {metal.area / 3:.4g} mm" in (copy / "results/a/board/a-stackup.txt").read_text()


def test_results_are_not_trusted_once_snakemakes_records_are_lost(copy):
    shutil.rmtree(copy / ".snakemake")
    (copy / "sizes.py").write_text(NEIGHBOUR.replace("return width", "return 1.02 * width"))
    assert "mid = 1.6" in run(copy, "lookup")


def test_a_damaged_solve_is_named_and_made_again(copy, finished):
    stored = copy / json.loads((copy / "results/a/summary.json").read_text())["raw_results"]["final"]
    stored.write_bytes(stored.read_bytes()[:5000])
    (copy / "results/a/summary.json").unlink()
    done = allangle(*RUN, SUMMARY, "--verbose", "--forcerun", "validate", cwd=copy)
    assert f"{stored.name}: is damaged" in done.stderr
    assert widths(copy) == widths(finished)


def test_a_run_killed_while_tuning_loses_only_the_solves_under_way(finished, tmp_path):
    spare_the_trial(tmp_path)
    with subprocess.Popen(
        [ALLANGLE, *RUN, "--verbose"], cwd=prepare(tmp_path), stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as first:
        assert any("for tuning" in line for line in first.stderr)
        assert "another allangle run" in allangle(*RUN, cwd=tmp_path).stderr
        os.killpg(first.pid, signal.SIGKILL)
    kept = len(list((tmp_path / "results/store").glob("[!.]*.h5")))
    assert len(run(tmp_path, SUMMARY)) == len(list((finished / "results/store").iterdir())) - kept
    assert widths(tmp_path) == widths(finished)


def test_a_table_that_does_not_reach_its_goal_ends_the_lookup_target_with_advice(tmp_path):
    save(tmp_path / "a.yaml", strip_pmc(free={"mid": {"sweep": [0.5, 0.8, 1.1]}}))
    done = allangle(*RUN, "lookup", cwd=tmp_path)
    assert done.returncode == 2
    assert re.search("allangle: a.yaml: free.mid: .*covers.*Extend the sweep above 1.1", done.stderr.splitlines()[-1])
    assert "Traceback" not in done.stderr
    assert (tmp_path / "results/a/lookup/lookup_mid.png").exists()


def test_the_convergence_target(copy):
    run(copy, "convergence")
    errors = [float(row["raw_error"]) for row in rows(copy / "results/a/convergence/convergence.csv")[:3]]
    assert errors[0] > 2 * errors[1] > 3 * errors[2]
