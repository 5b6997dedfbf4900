"""Packages, patterns that are cut by their parts, and the files that an assembly house reads."""

import pytest
import shapely
from board_support import gerber_copper, write_panel
from pytest import approx
from support import PEC_GROUND, cell, rows, sheet, slab

from unitcells.cellfile import read_cell, write_cell
from unitcells.errors import InputError
from unitcells.tolerances import Tolerances

RESISTORS = {"cut": True, "count": 4, "package": "0402", "series": {"R": 100}}
MASK = {"kind": "dielectric", "material": "solder mask", "thickness": 0.02}


def loop(**part):
    return sheet("square_loop", 0.018, options={"lumped": [RESISTORS | part]}, size=6, trace=0.5)


def loaded(*stack, **keys):
    return cell(*stack, period=(8, 8), materials={"solder mask": {"eps_r": 3.5}}, **keys)


def test_one_line_gives_the_loop_that_eight_rectangles_and_four_parts_do():
    rects = []
    for a in (1, -1):
        for b in (1, -1):
            along, across = sorted([0.25 * a, 3 * a]), sorted([2.5 * b, 3 * b])
            rects += [along + across, across + along]
    typed = loaded(sheet("rectangles", rects=rects), slab())[0].sheets[0][1]
    cut = loaded(loop(), slab())[0].sheets[0][1]
    assert cut.metal.symmetric_difference(typed.metal).area < 1e-9
    assert [(part.centre, part.along) for part in cut.lumped] == [
        ((2.75, 0), 1),
        ((0, 2.75), 0),
        ((-2.75, 0), 1),
        ((0, -2.75), 0),
    ]
    assert {part.size for part in cut.lumped} == {(1, 0.5)}


def test_a_written_cell_keeps_its_cuts_and_packages(tmp_path):
    board, waves = loaded(loop(part_number="RC0402FR-07100RL"), slab())
    write_cell(tmp_path / "final.yaml", board, waves)
    again = read_cell(tmp_path / "final.yaml")[0].sheets[0][1]
    assert again.metal.equals(board.sheets[0][1].metal)
    assert [(part.package, part.part_number) for part in again.lumped] == [("0402", "RC0402FR-07100RL")] * 4


@pytest.mark.parametrize("spelling", ["0402", 402, "402", " 0402 "])
def test_a_package_may_have_lost_its_zero(spelling):
    assert loaded(loop(package=spelling), slab())[0].parts[0].package == "0402"


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"package": "1206"}, "a terminal of this 1206 lacks copper"),
        ({"cut": 0.1}, "only 0.1 mm apart"),
        ({"cut": 0.9}, "wanted a gap of 0.2 to 0.75 mm"),
        ({"package": "1005"}, "metric code; wanted the code in inches, which for that is 0402"),
        ({"package": "0603M"}, "which for that is 0201"),
        ({"package": "SOD523x"}, "SOD-523"),
        ({"at": [0, 0]}, "no metal at"),
        ({"cathode": "+x"}, "the part lies along y"),
    ],
)
def test_a_part_that_does_not_fit_its_pads_is_refused(part, message):
    with pytest.raises(InputError, match=message):
        loaded(loop(**part), slab())


def test_the_assembly_files_agree_with_each_other_and_with_the_copper(tmp_path):
    write_panel(tmp_path, "a", loaded(loop(part_number="=1+1"), slab(), PEC_GROUND)[0], (17, 9))
    placed, (item,) = rows(tmp_path / "a-placement.csv"), rows(tmp_path / "a-bom.csv")
    assert list(placed[0]) == ["Designator", "Mid X", "Mid Y", "Layer", "Rotation"]
    assert item["Designator"].split(",") == [row["Designator"] for row in placed] == [f"R{n}" for n in range(1, 9)]
    assert (item["Comment"], item["Footprint"], item["Quantity"]) == ("100 ohm", "0402", "8")
    assert item["Manufacturer Part Number"] == "'=1+1"

    copper, paste = (gerber_copper((tmp_path / f"a-{name}.gbr").read_text()) for name in ("L1", "paste-front"))
    assert copper.contains(paste)
    assert [land.area for land in paste.geoms] == approx([0.5 * 0.5] * 16)
    for row in placed:
        centre = complex(float(row["Mid X"].removesuffix("mm")), float(row["Mid Y"].removesuffix("mm")))
        terminals = [centre + side * 0.4 * 1j ** (int(row["Rotation"]) // 90) for side in (-1, 1)]
        assert paste.contains(shapely.MultiPoint([(end.real, end.imag) for end in terminals]))


def test_the_mask_is_open_all_over_unless_one_was_solved(tmp_path):
    write_panel(tmp_path, "a", loaded(MASK, loop(), slab(), PEC_GROUND)[0], (9, 9))
    front, back = ((tmp_path / f"a-mask-{face}.gbr").read_text() for face in ("front", "back"))
    for attribute in ("TF.FilePolarity,Negative", "TF.SameCoordinates", "TA.AperFunction,Material"):
        assert attribute in front
    assert [opening.area for opening in gerber_copper(front).geoms] == approx([0.6 * 0.6] * 8, abs=1e-5)
    assert gerber_copper(back).contains(shapely.box(0, 0, 9, 9))


def test_diodes_on_the_back_keep_their_direction(tmp_path):
    diodes = loop(package="SC-79", cathode="+y", series={"C": 0.5})
    write_panel(tmp_path, "a", loaded(slab(), diodes)[0], (9, 9))
    placed = [(row["Designator"], row["Layer"], row["Rotation"]) for row in rows(tmp_path / "a-placement.csv")]
    assert placed == [("D1", "Bottom", "270"), ("D2", "Bottom", "0"), ("D3", "Bottom", "90"), ("D4", "Bottom", "180")]
    assert (tmp_path / "a-paste-back.gbr").exists() and not (tmp_path / "a-paste-front.gbr").exists()


def test_the_values_of_parts_have_tolerances():
    board, _ = loaded(loop(series={"R": 100, "L": 0, "C": 2}), slab())
    tolerances = Tolerances.model_validate({"parts": {"R": "1%", "C": "0.1 pF"}})
    assert tolerances.quantities(board) == ["etch", "eps_r", "thickness", "resistance", "capacitance"]
    circuit = tolerances.varied(board, {"resistance": 1, "capacitance": -1}).parts[3].circuit
    assert (circuit.resistance, circuit.inductance, circuit.capacitance) == approx((101, 0, 1.9))
    assert "resistance" not in Tolerances.model_validate({"parts": 0}).quantities(board)
