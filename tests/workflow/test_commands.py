"""The command line, the design file's checks, and the package."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from support import REFERENCE, ROOT, allangle, coefficient, png_size, rows, save, slab, strip_pmc

from analysis.cascade import scattering
from analysis.data.text.writer import write_csv
from solver.storage import read_solution
from unitcells.cell import Dielectric
from unitcells.cellfile import read_cell
from unitcells.errors import InputError
from workflow.cli import main
from workflow.design.checks import load_designs


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def without_meep(tmp_path):
    (tmp_path / "hide").mkdir()
    (tmp_path / "hide" / "sitecustomize.py").write_text("import sys\nsys.modules['meep'] = None")
    return {"PYTHONPATH": str(tmp_path / "hide")}


def test_solve_writes_the_table_and_the_raw_results(tmp_path):
    done = allangle(
        "solve", REFERENCE / "strip_grating.yaml", "-o", "out/a b.csv", "--accuracy", "draft", "--touchstone", "ts"
    )
    assert (done.returncode, done.stdout) == (0, "")
    table, reference = rows(tmp_path / "out/a b.csv"), rows(REFERENCE / "strip_grating.csv")
    released = "freq_ghz,theta_deg,pol,r_re,r_im,t_re,t_im,error,rx_re,rx_im,tx_re,tx_im"
    added = "diffracted,onset_ghz,r_axial_ratio,t_axial_ratio"
    assert ",".join(table[0]) == f"{released},r_db,r_deg,t_db,t_deg,rx_db,rx_deg,tx_db,tx_deg,{added}"
    polar = 10 ** (float(table[0]["t_db"]) / 20) * np.exp(1j * np.radians(float(table[0]["t_deg"])))
    assert polar == approx(coefficient(table[0], "t"))
    assert png_size(tmp_path / "out/a b.png") == (
        936,
        663,
    )  # 7.2 inches by 5.1, for a row of r and one of t, at 130 dpi
    assert [coefficient(row, "r") for row in table] == approx([coefficient(row, "r") for row in reference], abs=0.005)
    assert read_solution(tmp_path / "out/a b.h5").converged
    assert (tmp_path / "ts/strip_grating_TE_TM_0deg.s4p").exists()


@pytest.mark.parametrize("command", [["solve", "a.yaml", "-o", "a.csv"], ["preview", "a.yaml"], ["run", "a.yaml"]])
def test_bad_input_ends_with_status_2_and_no_traceback(tmp_path, command):
    (tmp_path / "a.yaml").write_text("perod: [1, 1]")
    done = allangle(*command)
    assert done.returncode == 2
    assert "a.yaml: unknown key 'perod'; did you mean 'period'?" in done.stderr
    assert "Traceback" not in done.stderr


METHODS = {
    **dict.fromkeys(["radome", "pmc"], (True, False)),
    **dict.fromkeys(["amc", "absorber", "bandpass", "bandstop", "polarizer"], (False, True)),
    **dict.fromkeys(["sweep", "spec", "reflectarray"], (False, False)),
}
"""For each template, whether it goes by look-up tables, and whether by a search."""


@pytest.mark.parametrize("goal", METHODS)
def test_init_writes_a_design_that_previews_and_never_overwrites(tmp_path, capsys, goal):
    assert main(["init", "mine.yaml", "--goal", goal]) == main(["preview", "mine.yaml"]) == 0
    printed = capsys.readouterr().out
    assert "The whole run needs about" in printed and "Mesh level 2: " in printed and "Expected cost" in printed
    assert ("need these susceptances" in printed, "A search will explore" in printed) == METHODS[goal]
    assert png_size(tmp_path / "mine-preview.png")[0] == 1440  # 7.2 inches at 200 dpi
    assert main(["init", "mine.yaml"]) == 2


def test_export_takes_units(tmp_path):
    assert main(["export", str(REFERENCE / "pmc.yaml"), "--size", "1in", "18", "-o", "board"]) == 0
    assert "Panel of 25.4 x 18 mm" in (tmp_path / "board/pmc-stackup.txt").read_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"goal": "huygen"}, "did you mean 'huygens'"),
        ({"goal": "huygens"}, "without a ground plane"),
        ({"stack": strip_pmc()["stack"][:-1]}, "a sheet over a ground plane"),
        ({"goal": {"kind": "admittances", "susceptances": {"top": 1}}}, "one for each of"),
        ({"goal": {"kind": "response", "angles": [0, 60], "r": [1]}}, "for each of the 2 angles"),
        ({"free": {"mdi": {"sweep": [1, 2, 2.5]}}}, "did you mean 'mdi'"),
        ({"free": {"mid": {"sweep": [1, 2, 2.95]}}}, "mid = 2.95.*narrowest gap is 0.05"),
        ({"free": {"mid": {"sweep": {"start": 1, "stop": 2, "count": 201}}}}, "from 2 to 200"),
        ({"frequency": 110, "frequencies": [110]}, "Floquet order"),
        ({"tolerances": {"etch": 0.5}}, "tolerances.etch"),
        ({"panel": [1, 1]}, "holds 0 × 0 cells"),
        ({"overlays": ["missing.csv"]}, "missing.csv: cannot be read"),
    ],
)
def test_faults_in_a_design_are_found_before_any_solve(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load_designs({"designs": str(save(tmp_path / "a.yaml", strip_pmc(**keys)))})


def test_names_and_options_are_checked(tmp_path):
    with pytest.raises(InputError, match="wanted letters, digits"):
        load_designs({"designs": [save(tmp_path / "a $(b).yaml", strip_pmc())]})
    with pytest.raises(InputError, match="--config: unknown key 'acuracy'; did you mean 'accuracy'"):
        load_designs({"acuracy": "draft"})


def test_a_file_of_the_other_kind_is_named_as_such(tmp_path):
    with pytest.raises(InputError, match="got a cell file"):
        load_designs({"designs": [REFERENCE / "pmc.yaml"]})
    with pytest.raises(InputError, match="got a design file"):
        read_cell(save(tmp_path / "a.yaml", strip_pmc()))


def test_the_examples_and_the_papers_designs_pass_their_checks():
    assert list(load_designs({})) == ["radome", "pmc"]
    examples = sorted(path for path in ROOT.glob("examples/*/*.yaml") if path.name != "final.yaml")
    assert len(load_designs({"designs": examples})) >= 10


def test_without_meep_a_table_is_made_from_data_and_a_solve_says_how_to_get_it(tmp_path, without_meep):
    widths, spacer = np.array([1.6, 2.0, 2.4, 2.7]), Dielectric(0.762, 3)
    r = scattering([spacer, 1j * widths, spacer], 20, 75, grounded=True)[:, 0, 0]
    columns = {"width_mm": widths, "freq_ghz": [20] * 4, "theta_deg": [75] * 4, "r_re": r.real, "r_im": r.imag}
    write_csv(tmp_path / "cst.csv", columns)
    save(tmp_path / "a.yaml", strip_pmc(free={"mid": {"data": "cst.csv"}}))
    assert allangle("run", "a.yaml", "lookup", env=without_meep).returncode == 0
    assert json.loads((tmp_path / "results/a/lookup/mid.json").read_text())["width"] == approx(2.2288, abs=2e-3)
    assert (tmp_path / "results/a/lookup/lookup_mid.png").exists()

    save(tmp_path / "slab.yaml", {"period": [1, 1], "frequencies": 20, "stack": [slab()]})
    for command in (["run"], ["solve", "slab.yaml", "-o", "a.csv"]):
        done = allangle(*command, env=without_meep)
        assert done.returncode == 2
        assert "conda install -c conda-forge pymeep" in done.stderr


def test_a_wheel_holds_the_whole_workflow(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "install", "--no-deps", "--no-build-isolation", "--target", "site", ROOT], check=True)
    done = allangle("run", "--dry-run", "-p", env={"PYTHONPATH": str(tmp_path / "site")})
    assert done.returncode == 0
    assert str(tmp_path / "site/workflow/designs/radome.yaml") in done.stdout + done.stderr
    for folder in ("templates", "catalogue", "profiles", "rules", "designs"):
        packed, own = ({p.name for p in (root / "workflow" / folder).rglob("*")} for root in (tmp_path / "site", ROOT))
        assert packed == own
