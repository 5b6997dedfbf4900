"""Gerber and DXF files of a panel."""

import re

import pytest
import shapely
from gerbonara import ExcellonFile, GerberFile
from pygerber.gerberx3.parser2.commands2.region2 import Region2
from pygerber.gerberx3.parser2.parser2 import Parser2
from pygerber.gerberx3.state_enums import Polarity
from pygerber.gerberx3.tokenizer.tokenizer import Tokenizer
from pytest import approx
from shapely.affinity import translate
from support import PEC_GROUND, cell, loaded_dipole, rows, sheet, slab, via, write_panel

from unitcells.cellfile import read_cell, to_document, write_cell
from unitcells.files.dxf import read_dxf


def gerber_copper(path):
    """By pygerber, which shares nothing with the writer."""
    copper = shapely.Polygon()
    for region in Parser2().parse(Tokenizer().tokenize(path.read_text())):
        assert isinstance(region, Region2)
        corners = [line.start_point for line in region.command_buffer]
        shape = shapely.Polygon([(float(p.x.as_millimeters()), float(p.y.as_millimeters())) for p in corners])
        copper = copper.union(shape) if region.transform.polarity == Polarity.Dark else copper.difference(shape)
    return copper


def test_a_panel_holds_the_solved_copper_with_traces_unbroken(tmp_path):
    slots = sheet("square_loop", options={"complement": True}, size=1.5, trace=0.25)
    board, _ = cell(
        sheet("meander", 0.018, width=2, trace=0.5), slab(), slots, slab(), {"kind": "ground"}, period=(3, 2)
    )
    write_panel(tmp_path, "p", board, (10, 8))
    for n, pieces in ((0, 3), (1, 13)):
        copies = [translate(board.sheets[n][1].metal, 2 + 3 * i, 1 + 2 * j) for i in range(3) for j in range(4)]
        for copper in (gerber_copper(tmp_path / f"p-L{n + 1}.gbr"), read_dxf(tmp_path / "p.dxf", f"L{n + 1}")):
            assert copper.symmetric_difference(shapely.union_all(copies)).area < 1e-5
            assert len(copper.geoms) == pieces
    assert gerber_copper(tmp_path / "p-L3.gbr").area == approx(80)
    assert "Profile" in (tmp_path / "p-outline.gbr").read_text()
    assert "3 x 4 cells" in (tmp_path / "p-stackup.txt").read_text()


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
        ([slab(), PATCH], ["Top"], ["front"]),
        ([slab(), GROUND], ["Top"], ["front"]),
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
        "L1 (Top) NiP 50: resistive film, 50 ohm/sq",
        "Kärnä 7: 0.5 mm, eps_r 2.9",
        "L2 (Inr) 0.5 oz copper: 18 um",
        "RO4450F (bondply): 0.1 mm",
        "RO3003: 0.5 mm, eps_r 3.04",
        "L4 (Bot) rough foil: solid ground plane, 12 um",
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


def test_drill_files_are_read_back_by_gerbonara(tmp_path):
    stack = sheet("patch", width=3), slab(), sheet("patch", width=3.5), slab(), PEC_GROUND
    vias = [via(1, 0.5, 0.3, (1, 3), clearance=0.2), via(-1, 0, 0.45, (1, 3)), via(0, 0, 0.25, (1, 2))]
    write_panel(tmp_path, "a", cell(*stack, vias=vias)[0], (9, 5))

    def holes(name):
        drill = ExcellonFile.open(tmp_path / name)
        return sorted((hole.x, hole.y, hole.aperture.diameter) for hole in drill.objects)

    assert holes("a-L1-L3.drl") == [(1.5, 2.5, 0.45), (3.5, 3, 0.3), (5.5, 2.5, 0.45), (7.5, 3, 0.3)]
    assert holes("a-L1-L2.drl") == [(2.5, 2.5, 0.25), (6.5, 2.5, 0.25)]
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
    copper = gerber_copper(tmp_path / "a-L1.gbr")
    assert copper.area == approx(8 * 2 * 0.8 * 1.4)
    assert all(copper.contains(shapely.Point(x, y + 1)) for x, y in places)


def test_hexagons_that_are_taller_than_their_rows_stay_whole(tmp_path):
    write_panel(tmp_path, "a", cell(sheet("hexagon", width=3.8), period=(4, 3.464), lattice="triangular")[0], (13, 12))
    assert [part.area for part in gerber_copper(tmp_path / "a-L1.gbr").geoms] == approx(
        [3.8**2 * 3**0.5 / 2] * 8, rel=1e-5
    )
