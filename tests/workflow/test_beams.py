"""The goal ``beam``: its checks, its element table against direct solves, and whole runs."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx
from support import allangle as command
from support import loaded_dipole, rows, save, sheet, slab, spare_the_trial

import allangle
from analysis.aperture.feeds import sines_of, te_and_tm
from benchmarks.moments import PatchArray, Rectangle, Slab
from unitcells.board.read_back import read_archive
from unitcells.cell import Incidence, wavenumber
from unitcells.errors import InputError
from workflow.beam.element_table import SolvedTable
from workflow.beam.records import ElementKind
from workflow.design.checks import load_designs

GROUND = {"kind": "ground", "conductivity": "pec"}
NO_TOLERANCES = {"etch": 0, "eps_r": 0, "thickness": 0, "parts": 0}


def reflectarray(goal=None, **keys):
    aim = {
        "aperture": {"diameter": 80},
        "feed": {"at": [-25, 10, 70], "q": 5},
        "beams": [{"angle": 15, "azimuth": -30}],
    }
    document = {
        "frequency": 20,
        "frequencies": [19.5, 20.5],
        "goal": {key: value for key, value in ({"kind": "beam"} | aim | (goal or {})).items() if value is not None},
        "period": [6, 6],
        "stack": [sheet("patch", width="side"), slab(1, 3, 0.003), GROUND],
        "free": {"side": {"choices": [2, 3.4, 3.8, 5]}},
        "plots": {"dpi": 50},
    }
    return {key: value for key, value in (document | keys).items() if value is not None}


def loaded(tmp_path, document):
    return load_designs({"designs": [save(tmp_path / "a.yaml", document)]})["a"]


def run(folder, document, *targets):
    spare_the_trial(folder)
    done = command("run", save(folder / "a.yaml", document).name, "all", *targets, cwd=folder)
    assert done.returncode == 0, done.stderr
    return allangle.open_results(folder / "results/a")


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (reflectarray({"feed": {"at": [0, 0, -70], "q": 5}}), "behind the board"),
        (reflectarray({"feed": {"at": [0, 0, 0.07], "q": 5}}), "Check that the position is in mm"),
        (reflectarray({"feed": {"at": [-300, 0, 20], "q": 5}}), "lights the furthest element at 86"),
        (reflectarray({"feed": {"at": [0, 0, 10], "q": 200}}), "lights a spot no wider than a cell"),
        (reflectarray({"feed": {"at": [0, 0, 70], "pattern": "horn.csv"}}), "horn.csv: cannot be read"),
        (reflectarray({"feed": {"at": [0, 0, 70]}}), "wanted either `q`"),
        (reflectarray({"wave": {"angle": 10}}), "wanted either a `feed"),
        (reflectarray({"beams": [{"angle": 95}]}), r"beams\[1\].angle: got 95°, which is at or past the horizon"),
        (reflectarray({"aperture": {"diameter": 10}}), "holds 1 cells"),
        (reflectarray({"aperture": {"size": [4000, 4000]}}), "wanted from 4 to 250000"),
        (reflectarray(azimuth=45), "azimuth: is not for the goal `beam`"),
        (reflectarray(frequency=None), "frequency: is missing"),
        (reflectarray(free={"side": {"choices": [3]}}), "wanted variables in `free` or two or more `states`"),
        (reflectarray(period=["side + 1", 7]), "differ in their period"),
        (reflectarray(period=["p", 6], states={"a": {"p": 6}, "b": {"p": 7}}), "but not both"),
    ],
)
def test_a_fault_is_found_before_any_solve(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, document)


def test_the_table_gives_by_symmetry_what_a_direct_solve_does(tmp_path, monkeypatch):
    """A tee has one mirror, and couples TE to TM."""
    monkeypatch.chdir(tmp_path)
    tee = sheet("rectangles", rects=[[-2, 2, 1, 2], [-0.5, 0.5, -2, "top"]])
    design = loaded(tmp_path, reflectarray(stack=[tee, slab(1), GROUND], free={"top": {"choices": [1.2, 1.5]}}))
    design.__dict__["waves"] = replace(design.waves, angles=(30.0, 40.0), azimuths=(135.0, 202.5, 315.0))
    table = SolvedTable(design, [ElementKind(values={"top": 1.2})]).at(20)
    for azimuth in (135, 202.5):
        direct = allangle.solve(design.cell({"top": 1.2}), Incidence((20.0,), (40.0,), ("TE", "TM"), azimuth), "draft")
        basis = te_and_tm(azimuth)
        found = (
            basis.T @ replace(table, is_cubic=False).of_chosen(sines_of(40, azimuth)[None], np.array([0]))[0] @ basis
        )
        assert abs(found[0, 1]) > 0.05
        assert found == approx(direct.scattering[0, 0], abs=0.01)


def gain_by_moments(elements, sines, etch=0.0):
    """The method of moments gives each patch's reflection at its own angle, and a direct sum the gain."""
    k, at = wavenumber(20), np.array([-25, 10, 70.0])
    axis = -at / np.linalg.norm(at)
    across = np.cross([0, 0, 1], axis) / np.hypot(*axis[:2])
    total = np.zeros(2, complex)
    for x, y, side in elements:
        distance = np.linalg.norm([x, y, 0] - at)
        ray = ([x, y, 0] - at) / distance
        field = (across - (ray + axis) * (ray @ across) / (1 + ray @ axis))[:2] * (ray @ axis) ** 5 / distance
        size = side - 2 * etch
        patches = PatchArray((6, 6), [Slab(1, 3, 0.003)], [Rectangle(size, size)], True, degree=4, harmonics=40)
        angle, azimuth = np.degrees([np.arccos(-ray[2]), np.arctan2(ray[1], ray[0])])
        to_powers = np.diag(np.sqrt([-ray[2], -1 / ray[2]])) @ te_and_tm(azimuth).T
        field = np.linalg.solve(to_powers, patches.scattering(20, angle, azimuth)[0] @ to_powers @ field)
        total += (
            field * np.sinc(k * 6 * (sines - ray[:2]) / 2 / np.pi).prod() * np.exp(1j * k * (sines @ [x, y] - distance))
        )
    squared = (1 - sines @ sines) * np.vdot(total, total).real + abs(sines @ total) ** 2
    return 10 * np.log10(11 / (2 * np.pi) * k**2 / np.pi * 36**2 * squared)


def test_a_reflectarray_from_its_file_to_its_board(tmp_path):
    goal = {"beams": [{"angle": 15, "azimuth": -30, "min_gain": 19}]}
    tolerances = NO_TOLERANCES | {"etch": 0.1}
    results = run(tmp_path, reflectarray(goal, title="<b>dish</b>", tolerances=tolerances), "boards")
    (beam,), table = results.summary["beams"], results.table("elements")
    elements = list(zip(*table.values(), strict=True))
    assert list(table) == ["x_mm", "y_mm", "side"] and results.passed and results.outcome.startswith("goal met: ")
    assert beam["gain_dbi"] == approx(gain_by_moments(elements, sines_of(15, -30)), abs=beam["gain_error_db"])
    assert beam["gain_error_db"] < 0.15
    assert sines_of(beam["peak_angle"], beam["peak_azimuth"]) == approx(sines_of(15, -30), abs=0.02)
    # The 5th percentile is that of an etching of 1.645 standard deviations, in the worse direction.
    etched = min(gain_by_moments(elements, sines_of(15, -30), way * 0.1 * 1.645 / 3) for way in (-1, 1))
    assert beam["as_built_dbi"][0] == approx(etched, abs=0.15)

    top = read_archive((results.folder / "board/a.zip").read_bytes()).layers[0]
    drawn = sorted(tuple(np.round(shapely.Polygon(corners).bounds, 4)) for corners in top.polygons)
    wanted = [np.array([x - side / 2, y - side / 2, x + side / 2, y + side / 2]) + 40 for x, y, side in elements]
    assert drawn == sorted(tuple(bounds.round(4)) for bounds in wanted)
    assert "&lt;b&gt;dish" in results.report.read_text() and "a.zip" in results.report.read_text()
    with pytest.raises(InputError, match="has no one cell"):
        results.cells()
    assert "all boards` writes its files" in command("export", "a.yaml", "-o", "out", cwd=tmp_path).stderr

    solves = set((tmp_path / "results/store").iterdir())
    goal["beams"] = [{"angle": 70, "min_gain": 25}]
    results = run(tmp_path, reflectarray(goal, tolerances=tolerances))
    assert set((tmp_path / "results/store").iterdir()) == solves
    assert not results.passed and results.summary["standing"] == "bad"
    assert results.outcome.startswith("goal missed") and "not reliable" in results.outcome
    assert rows(results.folder / "board/a-elements.csv") == rows(results.folder / "tables/elements.csv")


def test_a_switched_board_in_a_plane_wave_gets_a_code_for_each_beam(tmp_path):
    goal = {
        "feed": None,
        "wave": {"angle": 20},
        "aperture": {"size": [73, 49]},
        "beams": [{"angle": 0}, {"angle": -20}],
    }
    document = reflectarray(
        goal,
        stack=[loaded_dipole(C="c"), slab(1), GROUND],
        free=None,
        states={"0": {"c": 0.02}, "1": {"c": "short"}},
        tolerances=NO_TOLERANCES,
    )
    results = run(tmp_path, document, "boards")
    codes, beam = results.table("codes"), results.summary["beams"][0]
    assert set(codes["beam_1"]) == {"0", "1"} and (codes["beam_1"] != codes["beam_2"]).any()
    assert (results.table("elements")["state"] == codes["beam_1"]).all()
    area, wavelength = 96 * 0.006**2, 0.299792458 / 20
    assert 10 ** (beam["plate_peak_rcs_dbsm"] / 10) == approx(
        4 * np.pi * (area * np.cos(np.radians(20)) / wavelength) ** 2
    )
    assert beam["plate_rcs_dbsm"] < beam["rcs_dbsm"] < beam["plate_peak_rcs_dbsm"]
    assert len(rows(results.folder / "board/a-placement.csv")) == 96
    with pytest.raises(InputError, match="no beam has a `min_gain`"):
        _ = results.passed


def test_a_sheet_that_only_transmits_is_told_that_it_has_too_little_phase(tmp_path):
    goal = {"feed": None, "wave": {}, "beams": [{"angle": 20, "polarization": "RHCP"}]}
    keys = {"stack": [sheet("patch", width="side"), slab(0.5)], "free": {"side": {"range": [1, 3]}}}
    results = run(tmp_path, reflectarray(goal, polarization="RHCP", tolerances=NO_TOLERANCES, **keys))
    assert "too little phase" in results.outcome and results.summary["standing"] == "unsure"
    assert json.loads((results.folder / "summary.json").read_text())["is_transmitted"]
    assert results.summary["beams"][0]["cross_polar_db"] < -20
