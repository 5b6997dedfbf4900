"""Designs with ``build``: stacks, screening, the catalogue, the bounds of a design, and whole runs."""

import json
import re

import numpy as np
import pytest
from pytest import approx
from support import ROOT, save, sheet, slab, spare_the_trial
from support import allangle as command

import allangle
from analysis.cascade import scattering
from analysis.constructions.screening import IdealBoard, IdealSheet
from analysis.constructions.stacks import Skeleton, Stock, fillings, thickness_of
from unitcells.cell import Dielectric
from unitcells.errors import InputError
from workflow.constructions.catalogue import built_in, starter_text, starters
from workflow.design.checks import load_designs
from workflow.store import response_of

CORE, THICK = (Dielectric(thickness, 3.55, material="core") for thickness in (0.5, 1.5))
FOAM, PREPREG = Dielectric(4, 1.05, material="foam"), Dielectric(0.1, 3.5, material="prepreg", bondply=True)


def specification(*limits, build=None, **keys):
    stock = {"laminates": [{"material": "RO4003C", "thickness": [0.508, 1.524]}], "max_layers": 1, "max_thickness": 1.6}
    goal = {"kind": "spec", "limits": list(limits) or [{"of": "t_db", "min": -1, "band": 10}]}
    return {"goal": goal, "build": stock | (build or {}), "plots": {"dpi": 50}} | keys


def loaded(folder, document):
    return load_designs({"designs": [save(folder / "a.yaml", document)]})["a"]


def run(folder, document, *targets):
    spare_the_trial(folder)
    done = command(
        "run", save(folder / "a.yaml", document).name, "all", *targets, "--config", "accuracy=draft", cwd=folder
    )
    assert done.returncode == 0, done.stderr
    return allangle.open_results(folder / "results/a"), done.stderr


def stacks(layers, stock, grounded=False, symmetric=False):
    return [filling for group in fillings(Skeleton(layers, grounded, 3, symmetric), stock) for filling in group]


def test_stacks_keep_to_the_thickness_carry_each_sheet_and_hide_the_foam():
    found = stacks((True, False), Stock([CORE, THICK, FOAM], 1.2, 5), grounded=True)
    names = [[ply.thickness for ply in slot] for (slot,) in found]
    assert names[0] == [1.5] and [0.5, 4] in names and [4, 0.5] not in names and [1.5, 0.5] not in names
    assert all(1.2 <= thickness_of(filling) <= 5 for filling in found)
    assert all(slot[-1] != FOAM for (slot,) in stacks((True, False), Stock([CORE, FOAM], 0, 9)))


def test_a_bondply_joins_the_halves_of_a_symmetric_stack():
    found = stacks((True, False, True, False, True), Stock([CORE, THICK, PREPREG], 0, 3.1), symmetric=True)
    assert found[:2] == [((CORE,), (PREPREG, CORE)), ((THICK,), (PREPREG, THICK))]


def test_screening_finds_the_film_of_a_salisbury_screen_and_the_sheet_of_a_magnetic_conductor(tmp_path):
    def screened(limit, ideal_sheet, spacer):
        design = loaded(tmp_path, specification(limit, build={"ground": True, "max_layers": 2}))
        board = IdealBoard((0, spacer), (ideal_sheet,), True, 0.0, design.checks)
        best = board.optimised()
        return best.violation, board.admittances(best.point)[0][0]

    quarter_wave = Dielectric(299.792458 / 40, 1)
    violation, admittance = screened(
        {"of": "r_db", "max": -20, "band": 10}, IdealSheet(("solid",), (100, 377, 800)), quarter_wave
    )
    assert violation == approx(-1, abs=0.01) and admittance == approx(1, abs=0.01)
    _, admittance = screened({"of": "r_phase", "min": -9, "max": 9, "band": 10}, IdealSheet(("capacitive",)), THICK)
    assert admittance.imag == approx(np.sqrt(3.55) / np.tan(2 * np.pi / 29.979 * np.sqrt(3.55) * 1.5), rel=0.01)


@pytest.mark.parametrize(("polarization", "hand"), [("TE", "r_lhcp_db"), ("TM", "r_rhcp_db"), ("RHCP", "r_db")])
def test_screening_of_a_slanted_sheet_agrees_with_the_solver(tmp_path, polarization, hand):
    """Strips at 45° to the field, with the admittances that the solver finds along and across them."""
    stack = [sheet("strip", width=0.3), slab(1.524, 3.55), {"kind": "ground", "conductivity": "pec"}]
    keys = {"period": [5, 1], "stack": stack, "frequencies": [10]}
    principal = allangle.solve(*allangle.make_cell(**keys, polarizations=["TE", "TM"]), "draft")
    bare = scattering([Dielectric(1.524, 3.55)], 10, 0, grounded=True)[0, 0]
    along, across = ((1 - r) / (1 + r) - (1 - bare) / (1 + bare) for r in principal.scattering[0, 0].diagonal())
    limit = {"of": hand, "min": -3, "band": 10}
    (check,) = loaded(
        tmp_path, specification(limit, build={"ground": True}, polarization=polarization, azimuth=45)
    ).checks
    board = IdealBoard((0, Dielectric(1.524, 3.55)), (IdealSheet(("capacitive", "inductive")),), True, 0.0, [check])
    point = np.log([across.imag / 0.001, -1 / along.imag / 0.02]) / np.log([15 / 0.001, 8 / 0.02])
    solved = allangle.solve(*allangle.make_cell(**keys, polarizations=[polarization], azimuth=45), "draft")
    assert board.violation(point) == approx(check.limit.violation(response_of(solved)).item(), abs=0.02)


@pytest.mark.parametrize("entry", built_in(), ids=lambda entry: entry.path.stem)
@pytest.mark.parametrize("frequency", [3, 28])
def test_every_construction_can_be_made_at_any_scale(tmp_path, entry, frequency):
    build = {
        "ground": entry.skeleton.is_grounded,
        "max_layers": 3,
        "max_thickness": 4,
        "vias": True,
        "films": [50, 100],
    }
    limit = {"of": "r_db", "max": -10, "band": frequency, "max_angle": 30}
    document = specification(
        limit, build=build | {"only": entry.path.stem}, rules={"min_trace": 0.125, "min_gap": 0.125}
    )
    board = loaded(tmp_path, document).final_requests({})[0].cell
    assert len(board.sheets) == len(entry.sheets) and board.height <= 4
    assert f"`{entry.path.stem}`" in (ROOT / "docs/constructions.md").read_text(encoding="utf-8")


def test_the_starters_come_from_the_catalogue_without_its_key():
    assert set(starters()) >= {"absorber", "amc", "bandpass", "bandstop", "pmc", "polarizer", "radome", "ris", "sweep"}
    assert starter_text("amc", "a.yaml").endswith("for this size\n")


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (specification(period=[3, 3]), "period: does not go with `build`"),
        (specification(goal="pmc"), "wanted `kind: spec`"),
        (specification(build={"ground": True}), "nothing passes a ground plane"),
        (specification(build={"max_thickness": 0.2}), "the thinnest laminate has 0.508 mm"),
        (specification(build={"min_thickness": 1.55}), "no construction can be made of these laminates"),
        (specification(build={"laminates": {"material": "RO4003", "thickness": 1}}), "did you mean 'RO4003C'"),
        (
            specification(build={"laminates": {"material": "copper", "thickness": 1}}),
            "wanted a material for a dielectric",
        ),
        (specification(build={"only": "slot_loop"}), "did you mean 'slot_loops'"),
        (specification(build={"only": "two_loops"}), "two_loops needs `max_layers: 2`"),
        (specification(build={"copper": "copper"}), "build: copper: thickness: is missing"),
        (specification({"of": "band_gap", "band": 10}), "needs a `period` and a `stack`"),
        (specification(build={"add": "mine.yaml"}), "mine.yaml: cannot be read"),
        (specification({"of": "r_db", "min": -1, "band": 10, "order": [1, 0]}), "needs a `period` and a `stack`"),
        (
            specification({"of": "absorption", "min": 0.9, "band": [2, 18]}, build={"ground": True}),
            "no board can meet it. Rozanov's bound.* 7.77 mm",
        ),
    ],
)
def test_a_fault_is_found_before_any_solve(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, document)


def salisbury(band, **keys):
    stack = [{"kind": "sheet", "pattern": "solid", "resistance": 377}, slab("2 * half", 1), {"kind": "ground"}]
    goal = {"kind": "spec", "limits": [{"of": "r_db", "max": -10, "band": band}]}
    return {"goal": goal, "stack": stack, "free": {"half": {"range": [1, 3.75]}}, "plots": {"dpi": 50}} | keys


def test_the_bound_is_for_the_deepest_board_in_the_ranges(tmp_path):
    assert "needs at least 7.29 mm" in " ".join(loaded(tmp_path, salisbury([2, 12])).outline())
    with pytest.raises(InputError, match=r"needs at least 7\.77 mm.* this design allows 7\.5 mm"):
        loaded(tmp_path, salisbury([2, 18]))


def test_a_search_past_a_bound_does_not_advise_wider_ranges(tmp_path):
    results, printed = run(tmp_path, salisbury([2, 18], physical_bounds="warn"))
    assert not results.passed and printed.startswith("a: warning: Rozanov's bound")
    assert not any("going further" in note for note in results.summary["notes"])
    r = np.abs(results.solutions()[0].r()[:, 0])
    frequencies = np.array(results.solutions()[0].incidence.frequencies)
    level = -20 * np.log10(r[(frequencies >= 2) & (frequencies <= 18)].max())
    assert results.summary["bounds"][0]["needed_mm"] == approx(level * 133.24 / 171.45, rel=0.01)


def test_the_simplest_board_wins_and_its_design_file_gives_the_same_board(tmp_path):
    """A film of very high resistance passes too, but is a layer more."""
    limit = {"of": "t_db", "min": -0.3, "band": [9, 10]}
    results, printed = run(
        tmp_path, specification(limit, build={"only": ["wall", "film"], "films": [1e5]}, panel=[30, 30]), "boards"
    )
    winner, *others = results.summary["constructions"]
    assert results.passed and "the construction is: A wall with no metal, on RO4003C 0.508 mm" in printed
    assert (winner["layers"], winner["yield"]) == (0, 1) and any(row["layers"] == 1 for row in others)
    assert "A resistive film" in results.report.read_text() and (results.folder / "board/a.zip").exists()
    (tmp_path / "b.yaml").write_text((results.folder / "chosen.yaml").read_text())
    assert allangle.run_design(tmp_path / "b.yaml", "draft", folder=tmp_path).cells() == results.cells()


def test_a_construction_of_your_own_is_scaled_turned_and_searched(tmp_path):
    """Strips along y reflect TE, so they must be turned to reflect TM. The method of Marcuvitz checks the result."""
    manual = (ROOT / "docs/constructions.md").read_text(encoding="utf-8")
    (tmp_path / "rings.yaml").write_text(re.search(r"```yaml\n(period: .*?)```", manual, re.DOTALL)[1])
    assert (
        loaded(tmp_path, specification(build={"add": "rings.yaml", "only": "rings"})).fresh_shortlist.candidates[0].name
        == "Rings"
    )

    own = {
        "name": "Wires",
        "sheets": [["capacitive", "inductive"]],
        "ranges": {"pitch": ["wavelength / 20", "wavelength / 4"]},
    }
    stack = [sheet("strip", width="pitch / 10"), {"kind": "dielectric"}]
    save(tmp_path / "wires.yaml", {"period": ["pitch", 1], "stack": stack, "construction": own})
    limits = {"of": "t_db", "max": -12, "band": 10, "polarization": "TM"}, {"of": "t_db", "min": -0.5, "band": 10}
    results, _ = run(tmp_path, specification(*limits, build={"add": "wires.yaml", "only": "wires"}, azimuth=0))
    (board,) = results.cells().values()
    reactance = board.period[1] / 29.979 * np.log(1 / np.sin(np.pi / 20))
    t = scattering([1 / (1j * reactance), board.stack[1]], 10, 0)[1, 0]
    assert results.passed and board.period[0] == 1
    solution = results.solutions()[0]
    assert solution.t("TM")[solution.incidence.frequencies.index(10), 0] == approx(t, abs=0.01)


def test_a_board_that_converts_the_polarization_is_not_held_to_the_lossless_bound(tmp_path):
    """On a diagonal, unlike sides give ideal sheets ±15° over this band. Like sides give no better than ±29°."""
    goal = {"kind": "spec", "limits": [{"of": "r_phase", "min": -20, "max": 20, "band": [9.6, 10.4]}]}
    stack = [sheet("patch", width="px", length="py"), slab(1.5, 2.2), {"kind": "ground", "conductivity": "pec"}]
    keys = {
        "goal": goal,
        "period": [9, 9],
        "stack": stack,
        "free": {name: {"range": [5, 8.5]} for name in ("px", "py")},
    }
    assert "to the other polarization" in loaded(tmp_path, keys | {"azimuth": 45}).warnings()[0]
    with pytest.raises(InputError, match="no board can meet it"):
        loaded(tmp_path, keys)


def own_construction(folder, first_sheet, **keys):
    own = {"name": "Mine", "ranges": {"pitch": [6, 7]}}
    stack = [first_sheet, {"kind": "dielectric"}]
    save(folder / "grid.yaml", {"period": ["pitch", "pitch"], "stack": stack, "construction": own} | keys)
    return specification(build={"add": "grid.yaml", "only": "grid"})


def test_a_construction_keeps_its_ranges_replaces_ours_and_cannot_redefine_the_stock(tmp_path):
    document = own_construction(tmp_path, sheet("strip", width=1), materials={"ro4003c": {"eps_r": 10}})
    design = loaded(tmp_path, document)
    assert {candidate.name for candidate in design.fresh_shortlist.candidates} == {"Mine"}
    first = design.previewed()
    assert first.listed("pitch") == [6, 7] and first.cell(first.typical).dielectrics[0][1].eps_r == 3.55


def test_a_change_behind_a_construction_is_noticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "width.txt").write_text("1")
    (tmp_path / "mine.py").write_text(
        "from pathlib import Path\nimport shapely\n\n\ndef bar():\n"
        "    return shapely.box(0, 0, 3, float(Path(__file__).with_name('width.txt').read_text()))\n"
    )
    document = own_construction(tmp_path, sheet("mine.py:bar"))
    design = loaded(tmp_path, document)
    design.fresh_shortlist.write(design)
    design.candidate(1).cell({"pitch": 6.5})
    ((values, fingerprint),) = design.fingerprints.items()
    assert loaded(tmp_path, document).fingerprint(json.loads(values)) == fingerprint
    (tmp_path / "width.txt").write_text("2")
    assert loaded(tmp_path, document).fingerprint(json.loads(values)) != fingerprint


def test_a_converter_does_not_pass_for_an_absorber(tmp_path):
    def first(**build):
        stock = {"ground": True, "max_layers": 2, "max_thickness": 3.1, "only": ["diagonal_dipoles"]} | build
        design = loaded(tmp_path, specification({"of": "r_db", "max": -10, "band": [9, 11]}, build=stock))
        return design.fresh_shortlist.candidates[0]

    assert first().ideal_margin > 0 > first(films=[377]).ideal_margin
