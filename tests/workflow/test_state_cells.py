"""Cell files with states, and the commands on them."""

import csv
import json
import zipfile

import pytest
import yaml
from support import PEC_GROUND, cell, cell_document, loaded_dipole, sheet, slab, via

from solver import cache
from solver.settings import settings_for
from solver.solve import solve
from solver.storage import read_solution, write_solution
from unitcells.board.file_set import is_complete
from unitcells.board.states import separate_boards
from unitcells.cellfile import make_cell, read_cell, read_states, states_from_document, write_cell, write_states
from unitcells.errors import InputError
from workflow.boards import exported_boards
from workflow.cli import export, preview
from workflow.cli import solve as solve_command
from workflow.scripting.results import Results, read_table
from workflow.scripting.states import solve_states

DIODE = cell_document(
    loaded_dipole(R=2, C="junction"),
    slab(),
    PEC_GROUND,
    states={"on": {"junction": "short"}, "off": {"junction": "0.2 pF"}},
)
TILES = cell_document(
    sheet("patch", width="side"), slab(), PEC_GROUND, states={"large": {"side": 3}, "small": {"side": 2}}
)
CRYSTAL = cell_document(
    sheet("patch", width=3), slab(eps_r="eps"), PEC_GROUND, states={"00": {"eps": 2.5}, "01": {"eps": 3.2}}
)


def saved(folder, document):
    path = folder / "cell.yaml"
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return path


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def exported(folder, document, state=None):
    export.run(saved(folder, document), ["13", "13"], None, folder / "board", state)
    return folder / "board"


# Reading and writing.

PATCH = [sheet("patch", width=3), slab(), PEC_GROUND]
NAMED = {"kind": "dielectric", "thickness": 0.8}
PAIRS = {
    "nothing": (cell(*PATCH), cell(*PATCH)),
    "value": (cell(loaded_dipole(C=0.2), slab()), cell(loaded_dipole(C="short"), slab())),
    "elements": (cell(loaded_dipole(R=2), slab()), cell(loaded_dipole(C=0.2, L="open"), slab())),
    "form": (cell(loaded_dipole(R=2), slab()), cell(loaded_dipole("parallel", R=2, series={"L": 1, "C": 1}), slab())),
    "listed": (cell(loaded_dipole(R=2), slab()), cell(loaded_dipole(parallel=[{"C": 1}, {"C": 2}]), slab())),
    "pattern": (cell(*PATCH), cell(sheet("strip", width=1), slab(), PEC_GROUND)),
    "polygon": tuple(cell(sheet("patch", options={"rotate": 20}, width=width), slab()) for width in (1, 2)),
    "material": (cell(NAMED | {"material": "RO3003"}), cell(NAMED | {"material": "RT/duroid 5880"})),
    "no material": (cell(NAMED | {"material": "RO3003"}), cell(slab())),
    "a material named like a key": tuple(
        cell(NAMED | {"material": "eps_r"}, materials={"eps_r": {"eps_r": value}}) for value in (2, 3)
    ),
    "layers": (cell(*PATCH), cell(slab(), *PATCH)),
    "vias": (cell(*PATCH), cell(*PATCH, vias=[via()])),
    "period": (cell(*PATCH), cell(*PATCH, period=(5, 4), rules={"min_gap": 0.1}, edge_clearance=0.5)),
    "no period": (make_cell(stack=[slab()], frequencies=15), cell(*PATCH)),
}


@pytest.mark.parametrize("difference", PAIRS)
def test_a_written_file_reads_back_whatever_differs(tmp_path, difference):
    (first, waves), (second, _) = PAIRS[difference]
    write_states(tmp_path / "c.yaml", {"a": first, "b": second, "c": first}, waves)
    cells, read_waves = read_states(tmp_path / "c.yaml")
    assert (cells, read_waves) == ({"a": first, "b": second, "c": first}, waves)
    labels = [layer.material for layer in cells["b"].stack], cells["b"].rules, cells["b"].edge_clearance
    assert labels == ([layer.material for layer in second.stack], second.rules, second.edge_clearance)


@pytest.mark.parametrize("files", [("on-1.s1p", "2 V.s1p"), ("on-1.s1p", "short"), ("a/diode.s1p", "b/diode.s1p")])
def test_the_samples_of_touchstone_parts_are_written_for_each_state(tmp_path, files):
    paths = [tmp_path / file for file in files if file != "short"]
    for resistance, path in enumerate(paths, 2):
        path.parent.mkdir(exist_ok=True)
        path.write_text("# GHz Z RI R 1\n" + "".join(f"{ghz} {resistance} {ghz}\n" for ghz in range(1, 31)))
    states = {"on": {"data": files[0]}, "off": {"data": files[1]}}
    document = cell_document(loaded_dipole(L=0.1, touchstone="data"), slab(), PEC_GROUND, states=states)
    cells, waves = read_states(saved(tmp_path, document))
    assert cells["on"] != cells["off"] and len(separate_boards(cells)) == 1
    folder = exported(tmp_path, document)
    for path in paths:
        path.unlink()
    assert read_states(folder / "cell-cell.yaml") == (cells, waves)
    assert rows(folder / "cell-bom.csv")[0]["Comment"].startswith("on: ")


@pytest.mark.parametrize("names", [("on", "off"), ("yes", "no"), ("0", "1"), ("00", "01"), ("null", "1.0"), ("on",)])
def test_the_names_of_states_stay_text(tmp_path, names):
    cells, waves = states_from_document(TILES)
    renamed = dict(zip(names, cells.values(), strict=False))
    write_states(tmp_path / "c.yaml", renamed, waves)
    assert read_states(tmp_path / "c.yaml")[0] == renamed


def test_a_value_keeps_its_name_only_where_that_is_plain(tmp_path):
    cells, waves = states_from_document(DIODE)
    write_states(tmp_path / "c.yaml", cells, waves, names=DIODE["states"])
    assert "C: junction" in (tmp_path / "c.yaml").read_text()
    write_states(tmp_path / "c.yaml", cells, waves, names={"on": {"bias": 0}, "off": {"bias": 5}})
    assert "bias" not in (tmp_path / "c.yaml").read_text()


def test_one_unnamed_state_is_an_ordinary_cell(tmp_path):
    board, waves = cell(*PATCH)
    write_cell(tmp_path / "c.yaml", board, waves)
    assert "states" not in (tmp_path / "c.yaml").read_text()
    assert read_states(tmp_path / "c.yaml") == ({"": board}, waves)


def test_one_of_several_states_is_never_taken_unasked(tmp_path):
    path = saved(tmp_path, TILES)
    with pytest.raises(InputError, match="large, small"):
        read_cell(path)
    with pytest.raises(InputError, match="large, small"):
        make_cell(**TILES)
    with pytest.raises(InputError, match="did you mean 'small'"):
        read_cell(path, "smal")
    assert read_cell(path, "small") == make_cell(**TILES, state="small") == cell(sheet("patch", width=2), *PATCH[1:])


def test_a_fault_names_its_state():
    with pytest.raises(InputError, match=r"in the state small: stack\[1\]"):
        states_from_document(TILES | {"states": {"large": {"side": 3}, "small": {"side": -1}}})


# Solving.


def test_states_with_the_same_mirror_planes_are_stepped_once():
    parts = [
        {"rect": [x - 0.3, x + 0.3, -0.3, 0.3], "along": "y", "series": {"C": name}}
        for x, name in ((-1, "a"), (1, "b"))
    ]
    rects = [[x - 0.3, x + 0.3, *ends] for x in (-1, 1) for ends in ((-1.5, -0.3), (0.3, 1.5))]
    values = {"00": (0.1, 0.1), "01": (0.1, 1), "11": (1, 1), "10": (1, 0.1)}
    states = {name: {"a": a, "b": b} for name, (a, b) in values.items()}
    document = cell_document(sheet("rectangles", options={"lumped": parts}, rects=rects), slab(), states=states)
    cells, waves = states_from_document(document)
    cache.clear()
    solutions = solve_states(cells, waves, settings_for("draft"), 1, lambda message: None)
    assert list(solutions) == list(values)
    assert [name for name, solution in solutions.items() if any(run.steps for run in solution.runs)] == ["00", "01"]
    cache.clear()
    assert solutions["11"].scattering == pytest.approx(solve(cells["11"], waves, "draft").scattering, abs=1e-9)


def test_solve_writes_every_state_or_one(tmp_path):
    path, output = saved(tmp_path, DIODE), tmp_path / "out.csv"
    solve_command.run(path, output, "draft", None, None, 1, "off")
    (alone,) = rows(output)
    assert (tmp_path / "out.h5").exists() and "state" not in alone

    solve_command.run(path, output, "draft", None, tmp_path / "networks", 1)
    on, off = rows(output)
    assert next(iter(on.items())) == ("state", "on") and off == {"state": "off"} | alone and on["r_deg"] != off["r_deg"]
    assert sorted(file.name for file in tmp_path.glob("*.h5")) == ["out-off.h5", "out-on.h5"]
    assert read_solution(tmp_path / "out-on.h5").cell == read_cell(path, "on")[0]
    assert {file.name for file in (tmp_path / "networks").iterdir()} == {"cell_on_TE_0deg.s1p", "cell_off_TE_0deg.s1p"}


def test_the_table_of_orders_names_the_states(tmp_path):
    states = {"0": {"w": 5}, "1": {"w": 10}}
    path = saved(tmp_path, cell_document(sheet("strip", width="w"), period=(25, 4), states=states))
    solve_command.run(path, tmp_path / "out.csv", "draft", None, None, 1)
    assert set(read_table(tmp_path / "out-orders.csv", has_states=True)["state"]) == {"0", "1"}


@pytest.mark.parametrize(("document", "said"), [(DIODE, "on, off share their"), (TILES, "is done 2 times")])
def test_preview_says_what_the_states_share(tmp_path, capsys, document, said):
    preview.run(saved(tmp_path, document), tmp_path / "p.png", "draft", None)
    assert said in capsys.readouterr().out and (tmp_path / "p.png").exists()


# Exporting.


def test_laminates_or_parts_of_other_names_are_other_boards():
    laminates = {name: cell(NAMED | {"material": name})[0] for name in ("RO3003", "RO4003C")}
    assert len(separate_boards(laminates)) == 2
    parts = {}
    for number in ("A", "B"):
        layer = loaded_dipole(C=1)
        layer["lumped"][0]["part_number"] = number
        parts[number] = cell(layer, slab())[0]
    assert len(separate_boards(parts)) == 2


def test_a_switched_board_is_one_set_of_files(tmp_path):
    folder = exported(tmp_path, DIODE)
    value = "on: 2 ohm + short; off: 2 ohm + 0.2 pF"
    part = rows(folder / "cell-parts.csv")[0]
    assert (part["value"], part["c_pf_on"], part["c_pf_off"]) == (value, "short", "0.2") and "c_pf" not in part
    assert rows(folder / "cell-bom.csv")[0]["Comment"] == value
    assert value in (folder / "cell-stackup.txt").read_text()
    assert read_states(folder / "cell-cell.yaml") == states_from_document(DIODE)
    assert [(board.label, board.archive) for board in exported_boards(folder, "cell")] == [("", folder / "cell.zip")]


def test_a_liquid_crystal_has_no_one_permittivity(tmp_path):
    folder = exported(tmp_path, CRYSTAL)
    assert "00: 0.8 mm, eps_r 2.5, tan_delta 0; 01: 0.8 mm, eps_r 3.2" in (folder / "cell-stackup.txt").read_text()
    job = json.loads(zipfile.ZipFile(folder / "cell.zip").read("cell-job.gbrjob"))
    assert not any("DielectricConstant" in layer for layer in job["MaterialStackup"])


def test_tiles_get_a_folder_each_and_leave_no_stale_board(tmp_path, capsys):
    exported(tmp_path, CRYSTAL)
    folder = exported(tmp_path, TILES)
    assert "2 different boards" in capsys.readouterr().out
    assert sorted(path.name for path in folder.glob("[!.]*")) == ["large", "small"]
    large, small = exported_boards(folder, "cell")
    assert (large.label, small.archive) == ("large", folder / "small" / "cell-small.zip")
    assert read_cell(folder / "small" / "cell-small-cell.yaml") == make_cell(**TILES, state="small")
    coppers = [zipfile.ZipFile(board.archive).read(f"cell-{board.label}-F_Cu.gtl") for board in (large, small)]
    assert coppers[0] != coppers[1]

    assert is_complete(folder, "cell")
    small.picture.unlink()
    assert not is_complete(folder, "cell")
    exported(tmp_path, CRYSTAL)
    assert not (folder / "large").exists() and not (folder / "small").exists()


def test_one_state_is_exported_under_its_own_name(tmp_path):
    folder = exported(tmp_path, DIODE, "off")
    assert rows(folder / "cell-off-parts.csv")[0]["c_pf"] == "0.2"
    with pytest.raises(InputError, match="--state"):
        exported(tmp_path, DIODE, "of")


# The results of a design.


def test_results_give_the_solutions_of_each_state(tmp_path):
    cells, waves = states_from_document(DIODE)
    for state, board in cells.items():
        write_solution(tmp_path / "store" / f"{state}.h5", solve(board, waves, "draft"))
    paths = [f"results/store/{state}.h5" for state in ("on", "off", "on")]
    summary = {"raw_results": {"final": paths[0]}, "final_solves": paths, "final_states": ["on", "off", "on"]}
    results = Results(tmp_path / "design", "", summary)
    assert results.states == ["on", "off"]
    assert [solution.cell for solution in results.solutions("on")] == [cells["on"]] * 2
    with pytest.raises(InputError, match="on, off"):
        results.solutions()
