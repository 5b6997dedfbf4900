"""The files of an export: their layers and attributes, the drills, the note, and the archive that holds them."""

import io
import json
import re
import zipfile

import pytest
import shapely
from board_support import gerber_copper, write_panel
from gerbonara import ExcellonFile, GerberFile, LayerStack
from pytest import approx
from support import PEC_GROUND, cell, loaded_dipole, rows, sheet, slab, via

from unitcells.cellfile import read_cell, to_document, write_cell
from unitcells.errors import InputError
from unitcells.files.dxf import read_dxf

GROUND = {"kind": "ground"}
PATCH = sheet("patch", 0.018, 5.8e7, width=2)


def note(folder, board, name="p"):
    write_panel(folder, name, board, (10, 8))
    return (folder / f"{name}-stackup.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("stack", "sides", "bare"),
    [
        ([slab(), PATCH, slab(), GROUND], ["Top", "Bot"], ["front"]),
        ([PATCH, slab(), PATCH, slab(), PATCH], ["Top", "Inr", "Bot"], []),
        ([slab(), PATCH, slab(), PATCH, slab(), PATCH, slab()], ["Top", "Inr", "Bot"], ["front", "back"]),
        ([PATCH, slab()], ["Top"], ["back"]),
        ([slab(), PATCH, slab()], ["Top"], ["front", "back"]),
    ],
)
def test_copper_is_numbered_from_top_to_bottom_and_bare_faces_are_named(tmp_path, stack, sides, bare):
    text = note(tmp_path, cell(*stack)[0])
    for n, side in enumerate(sides, 1):
        assert f"TF.FileFunction,Copper,L{n},{side}*" in (tmp_path / f"p-L{n}.gbr").read_text()
        assert f"L{n} ({side})" in text
    assert re.findall(r"The (\w+) face is bare.* lies 0.8 mm below", text) == bare


def named_board():
    own = {
        "Kärnä 7": {"eps_r": 2.9, "tan_delta": 0.002},
        "RO3003": {"eps_r": 3.04},
        "rough foil": {"thickness": "12 um", "roughness": "1 um"},
        "NiP 50": {"resistance": 50},
    }
    strips = {"kind": "sheet", "pattern": "strip", "params": {"width": 1}}
    return cell(
        {"kind": "sheet", "pattern": "solid", "material": "NiP 50"},
        {"kind": "dielectric", "material": "Kärnä 7", "thickness": 0.5},
        strips | {"material": "0.5 oz copper", "rotate": 45},
        {"kind": "dielectric", "material": "RO4450F", "thickness": 0.1, "bondply": True},
        strips | {"material": "Rough-Foil", "roughness": 0, "complement": True},
        {"kind": "dielectric", "material": "RO3003", "thickness": 0.5},
        {"kind": "ground", "material": "rough foil"},
        materials=own,
    )


def test_a_written_cell_gives_the_same_board_and_the_same_note(tmp_path):
    board, waves = named_board()
    write_cell(tmp_path / "final.yaml", board, waves)
    again, _ = read_cell(tmp_path / "final.yaml")
    assert again == board
    text = note(tmp_path, again, "final")
    assert text == note(tmp_path, board, "design")
    for words in (
        "L1 (film) NiP 50: resistive film, 50 ohm/sq",
        "Kärnä 7: 0.5 mm, eps_r 2.9",
        "L2 (Top, copper layer 1 in the Gerber files) 0.5 oz copper: 18 um",
        "RO4450F (bondply): 0.1 mm",
        "RO3003: 0.5 mm, eps_r 3.04",
        "L4 (Bot, copper layer 3 in the Gerber files) rough foil: solid ground plane, 12 um",
    ):
        assert words in text
    assert "To settle" not in text


def test_names_do_not_enter_the_key_of_a_solve():
    named = {"kind": "dielectric", "material": "RO3003", "thickness": 0.8, "bondply": True}
    labelled = cell(PATCH | {"material": "0.5 oz copper"}, named, GROUND | {"material": "1 oz copper"})
    plain = cell(PATCH, slab(0.8, 3, 0.001), GROUND)
    assert to_document(*labelled, labels=False) == to_document(*plain, labels=False)


def test_the_note_asks_for_what_the_cell_leaves_open(tmp_path):
    text = note(tmp_path, cell(sheet("patch", width=2), slab())[0])
    assert "L1 was solved with no thickness" in text
    assert "Layer 2 of the list has no name" in text


def test_drill_files_give_the_finished_holes(tmp_path):
    stack = sheet("patch", width=3), slab(), sheet("patch", width=3.5), slab(), PEC_GROUND
    vias = [via(1, 0.5, 0.3, (1, 3), clearance=0.2), via(-1, 0, 0.45, (1, 3)), via(0, 0, 0.25, (1, 2), plating=0.035)]
    write_panel(tmp_path, "a", cell(*stack, vias=vias)[0], (9, 5))

    def holes(name):
        drill = ExcellonFile.open(tmp_path / name)
        return sorted((hole.x, hole.y, hole.aperture.diameter) for hole in drill.objects)

    assert holes("a-L1-L3.drl") == [(1.5, 2.5, 0.4), (3.5, 3, 0.25), (5.5, 2.5, 0.4), (7.5, 3, 0.25)]
    assert holes("a-L1-L2.drl") == [(2.5, 2.5, 0.18), (6.5, 2.5, 0.18)]
    assert "Plated,1,2,Blind" in (tmp_path / "a-L1-L2.drl").read_text()
    pads = [shape for shape in GerberFile.open(tmp_path / "a-L2.gbr").objects if hasattr(shape, "aperture")]
    assert [(pad.x, pad.y) for pad in pads] == [(2.5, 2.5), (6.5, 2.5)]
    note = (tmp_path / "a-stackup.txt").read_text()
    assert "Via L1-L3: 1 a cell, 0.3 mm, through" in note and "no holes" not in note


def test_a_triangular_panel_is_staggered_with_its_parts(tmp_path):
    write_panel(tmp_path, "a", cell(loaded_dipole(R=50, C=0.4), slab(), lattice="triangular")[0], (12, 12))
    parts = rows(tmp_path / "a-parts.csv")
    places = [(float(row["x_mm"]), float(row["y_mm"])) for row in parts]
    assert places == [(2, 2), (6, 2), (10, 2), (4, 6), (8, 6), (2, 10), (6, 10), (10, 10)]
    assert [parts[0][key] for key in ("value", "rotation_deg", "side", "l_nh")] == ["50 ohm + 0.4 pF", "90", "top", ""]
    copper = gerber_copper((tmp_path / "a-L1.gbr").read_text())
    assert copper.area == approx(8 * 2 * 0.8 * 1.4)
    assert all(copper.contains(shapely.Point(x, y + 1)) for x, y in places)


@pytest.mark.parametrize("layer", [PATCH, GROUND])
def test_the_only_copper_is_the_bottom_if_it_lies_on_the_back(tmp_path, layer):
    text = note(tmp_path, cell(slab(), layer)[0])
    assert "TF.FileFunction,Copper,L2,Bot*" in (tmp_path / "p-L1.gbr").read_text()
    assert "The front face is bare" in text
    files = archived(tmp_path / "p.zip")
    assert gerber_copper(files["p-F_Cu.gtl"]).is_empty and gerber_copper(files["p-B_Cu.gbl"]).area > 0


def archived(path):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


@pytest.mark.parametrize(
    ("stack", "between", "kind"),
    [
        ([PATCH, slab(), GROUND], (1, 2), "1,2,PTH"),
        ([slab(), PATCH, slab(), GROUND], (1, 2), "1,2,Blind"),
        ([slab(), PATCH, slab(), PATCH, slab()], (1, 2), "1,2,Buried"),
        ([PATCH, slab(), PATCH, slab(), PATCH, slab(), GROUND], (2, 3), "2,3,Buried"),
    ],
)
def test_a_via_under_a_cover_is_not_marked_as_through(tmp_path, stack, between, kind):
    text = note(tmp_path, cell(*stack, vias=[via(between=between)])[0])
    assert f"TF.FileFunction,Plated,{kind}\n" in (tmp_path / "p-L{}-L{}.drl".format(*between)).read_text()
    assert ("before the cover goes on" in " ".join(text.split())) == (stack[0]["kind"] == "dielectric")


def test_plating_that_was_not_solved_is_pointed_out(tmp_path):
    assert "`thickness: 43 um`" in note(tmp_path, cell(PATCH, slab(), GROUND, vias=[via()])[0])
    text = note(tmp_path, cell(PATCH | {"thickness": 0.043}, slab(), GROUND, vias=[via()])[0])
    assert "detunes" not in text and "about 18 um of foil" in " ".join(text.split())


def test_a_via_that_plating_would_close_is_refused(tmp_path):
    with pytest.raises(InputError, match="leaves no hole inside 0.025 mm of plating"):
        note(tmp_path, cell(PATCH, slab(), GROUND, vias=[via(diameter=0.05)])[0])
    assert not list(tmp_path.iterdir())


def test_a_film_is_not_copper(tmp_path):
    film = {"kind": "sheet", "pattern": "patch", "params": {"width": 3}, "resistance": 50}
    text = note(tmp_path, cell(film, slab(), GROUND)[0])
    files = archived(tmp_path / "p.zip")
    assert "TF.FileFunction,Other," in files["p-Film_L1.gbr"]
    assert gerber_copper(files["p-Film_L1.gbr"]).area == approx(4 * 9)
    assert gerber_copper(files["p-F_Cu.gtl"]).is_empty
    assert "must not be made in copper" in text and "Copper layers: 2, of which the top one is empty" in text
    job = json.loads(files["p-job.gbrjob"])
    assert [layer["Name"] for layer in job["MaterialStackup"] if "Name" in layer] == ["L1", "Film_L1", "L2"]
    assert job["GeneralSpecs"]["LayerNumber"] == 2


def test_viewers_recognise_the_archive_and_the_job_file_describes_it(tmp_path):
    write_panel(tmp_path, "p", cell(PATCH, slab(0.5), PATCH, slab(0.3), GROUND, vias=[via(between=(1, 3))])[0], (10, 8))
    with zipfile.ZipFile(tmp_path / "p.zip") as archive:
        archive.extractall(tmp_path / "upload")
    board = LayerStack.open(tmp_path / "upload")
    assert [side for (side, _), _ in board.copper_layers] == ["top", "inner_1", "bottom"]
    assert len(list(board.drill_pth.drills())) == 4
    assert board.outline.bounding_box() == ((approx(-0.05), approx(-0.05)), (approx(10.05), approx(8.05)))

    files = archived(tmp_path / "p.zip")
    job = json.loads(files["p-job.gbrjob"])
    assert (job["GeneralSpecs"]["Size"], job["GeneralSpecs"]["LayerNumber"]) == ({"X": 10, "Y": 8}, 3)
    assert [layer["Type"] for layer in job["MaterialStackup"]] == ["Copper", "Dielectric"] * 2 + ["Copper"]
    assert {entry["Path"] for entry in job["FilesAttributes"]} == files.keys() - {"p-job.gbrjob", "p-README.md"}


def test_the_drawing_holds_the_copper_of_the_artwork(tmp_path):
    slots = sheet("square_loop", options={"complement": True}, size=1.5, trace=0.25)
    write_panel(tmp_path, "p", cell(sheet("meander", width=2, trace=0.5), slab(), slots, period=(3, 2))[0], (10, 8))
    for layer in ("L1", "L2"):
        artwork = gerber_copper((tmp_path / f"p-{layer}.gbr").read_text())
        assert artwork.area > 10
        assert read_dxf(tmp_path / "p.dxf", layer).symmetric_difference(artwork).area < 1e-5


def test_a_new_export_replaces_the_whole_set_and_nothing_else(tmp_path):
    (tmp_path / "p-quote.txt").write_text("mine")
    write_panel(tmp_path, "p", cell(PATCH, slab(), GROUND, vias=[via()])[0], (10, 8))
    write_panel(tmp_path, "p-2", cell(PATCH, slab(), GROUND, vias=[via()])[0], (10, 8))
    write_panel(tmp_path, "p", cell(PATCH, slab())[0], (10, 8))
    names = {path.name for path in tmp_path.iterdir()}
    assert {"p-quote.txt", "p-2-L1-L2.drl", "p-2-L2.gbr"} <= names
    assert not {"p-L1-L2.drl", "p-L2.gbr"} & names


def test_files_from_an_export_that_kept_no_list_are_replaced_too(tmp_path):
    (tmp_path / "p-L1-L2.drl").write_text("M48\n; #@! TF.FileFunction,Plated,1,2,PTH\nMETRIC\nT01C0.500\n%\nM30\n")
    write_panel(tmp_path, "p", cell(PATCH, slab())[0], (10, 8))
    assert not (tmp_path / "p-L1-L2.drl").exists()


@pytest.mark.parametrize("is_ours", [False, True])
def test_a_file_that_its_owner_wrote_or_edited_is_never_lost(tmp_path, is_ours):
    if is_ours:
        write_panel(tmp_path, "p", cell(PATCH, slab())[0], (10, 8))
    (tmp_path / "p.dxf").write_text("my own drawing")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="p.dxf: was (changed|not written)"):
        write_panel(tmp_path, "p", cell(PATCH, slab(), GROUND)[0], (10, 8))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_least_gap_counts_the_barrels_of_vias(tmp_path):
    stack = PATCH, slab(), sheet("solid", 0.018), slab(), PATCH
    assert "least gap 0.05" in note(tmp_path, cell(*stack, vias=[via(between=(1, 3), clearance=0.05)])[0])
    rules = json.loads(archived(tmp_path / "p.zip")["p-job.gbrjob"])["DesignRules"]
    assert rules[1]["RegionToRegion"] == approx(0.05, abs=0.002)


AIR = slab(3, 1)
FOUR_LAYERS = [PATCH, slab(), PATCH, slab(), PATCH, slab(), GROUND]


@pytest.mark.parametrize(
    ("stack", "vias", "words"),
    [
        ([PATCH, slab(), AIR, GROUND], [], "3 mm of air or foam"),
        ([PATCH, slab(), AIR, GROUND], [], "L2 lies on no laminate: use a metal plate"),
        ([PATCH], [], "L1 lies on no laminate: give it a carrier"),
        ([PATCH, slab(), AIR, GROUND], [via()], "crosses air or foam"),
        (FOUR_LAYERS, [via(0.5, between=(1, 3)), via(-0.5, between=(2, 4))], "overlap in depth"),
        ([loaded_dipole(R=50), slab(), GROUND], [via(y=0.8, diameter=0.3)], "filled and capped"),
        ([loaded_dipole(R=50, L=1), slab()], [], "give each a `part_number`"),
        ([PATCH, slab(1, 10.2) | {"material": "RO4350B"}], [], "whose eps_r is 3.66, but was solved with 10.2"),
        ([PATCH | {"material": "1 oz copper"}, slab()], [], "35 um thick, but was solved with 18 um"),
    ],
)
def test_what_a_house_cannot_make_as_it_stands_is_raised(tmp_path, stack, vias, words):
    assert words in note(tmp_path, cell(*stack, vias=vias)[0]).partition("To settle before ordering")[2]
