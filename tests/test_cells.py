"""Patterns, materials and cell files."""

import inspect
import math

import ezdxf
import pytest
import shapely
import yaml
from pytest import approx
from support import REFERENCE, cell, cell_document, save, sheet, slab

from unitcells import geometry
from unitcells.cellfile import read_cell, write_cell
from unitcells.errors import InputError
from unitcells.patterns import LIBRARY

PMC = (REFERENCE / "pmc.yaml").read_text()


def metal(layer, **keys):
    return cell(layer, **keys)[0].sheets[0][1].metal


@pytest.mark.parametrize(
    ("pattern", "params", "area", "trace", "gap"),
    [
        ("meander", {"width": 3, "trace": 1}, 8, 1, 1),
        ("loaded_strip", {"width": 2, "trace": 0.5}, 3.25, 0.5, 0.5),
        ("strip", {"width": 1.5}, 6, 1.5, 2.5),
        ("patch", {"width": 3, "length": 2}, 6, 2, 1),
        ("dog_bone", {"width": 2, "length": 3.6, "trace": 0.5}, 3.3, 0.5, 0.4),
        ("square_loop", {"size": 3, "trace": 0.5}, 5, 0.5, 1),
        ("ring", {"diameter": 3, "trace": 0.5}, math.pi * 1.25, 0.5, 1),
        ("cross", {"length": 3, "trace": 1}, 5, 1, 1),
        ("jerusalem_cross", {"length": 3.8, "cap": 1.2, "trace": 0.2}, 2.28, 0.2, 0.2),
        ("interdigital", {"length": 1, "fingers": 3, "trace": 0.3, "gap": 0.2}, 2.34, 0.3, 0.2),
    ],
)
def test_library_patterns_and_their_complements(pattern, params, area, trace, gap):
    drawn = metal(sheet(pattern, **params))
    assert drawn.area == approx(area, rel=1e-5)
    assert geometry.narrowest(drawn, (4, 4)) == approx((trace, gap), rel=2e-3)
    slots = metal(sheet(pattern, options={"complement": True}, **params))
    assert slots.area == approx(16 - area, rel=1e-5)
    assert geometry.narrowest(slots, (4, 4)) == approx((gap, trace), rel=2e-3)
    assert "###" in inspect.getdoc(LIBRARY[pattern])


def test_the_meander_is_the_papers():
    drawn = metal(sheet("meander", width=3, trace=1))
    assert shapely.contains_xy(drawn, [1, -1, -1, 1], [0, 1.75, 0, 1.75]).tolist() == [True, True, False, False]


def test_metal_wraps_round_and_cell_walls_are_not_edges():
    corner = metal(sheet("patch", options={"shift": [2, -6]}, width=1))
    assert (len(corner.geoms), corner.area) == (4, approx(1))
    assert geometry.outline(corner, (4, 4)).length.sum() == approx(4)
    assert geometry.etch(corner, (4, 4), 0.1).area == approx(0.64)


def test_units_and_named_materials(tmp_path):
    path = tmp_path / "cell.yaml"
    path.write_text(
        "period: [0.3 cm, 1800 um]\nfrequencies: 20000 MHz\nangles: {start: 0, stop: 85 deg, count: 2}\n"
        "materials: {ro 4003c: {eps_r: 3, tan_delta: 1e-3}}\nstack:\n"
        "- &board {kind: dielectric, material: RO4003C, thickness: 30 mil}\n"
        "- {kind: sheet, pattern: loaded_strip, params: {width: .781, trace: 5mil}, material: 0.5 oz copper}\n"
        "- *board\n- {kind: ground, conductivity: 5.8e7}\n"
    )
    assert read_cell(path) == read_cell(REFERENCE / "pmc.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "utf-32"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = PMC.replace("0.018", "18\u00a0µm\t# ½ oz").replace("\n", " \r\n")
    (tmp_path / "cell.yaml").write_bytes(text.encode(encoding))
    assert read_cell(tmp_path / "cell.yaml") == read_cell(REFERENCE / "pmc.yaml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("angles:", "angels:", "unknown key 'angels'; did you mean 'angles'"),
        ("eps_r: 3.0", "eps_r: 3.0, eps_r: 4", "line 7: key 'eps_r' is repeated"),
        ("width:", "widht:", "did you mean 'width'"),
        ("loaded_strip", "loadedstrip", "did you mean 'loaded_strip'"),
        ("[20]", "[2e10]", r"frequencies: got 2e10.*write '2e\+10 Hz'"),
        ("[3.0, 1.8]", "[0.003, 0.0018]", "period: got 0.003.*'0.003 m'"),
        ("thickness: 0.762", "thickness: 0.000762", r"stack\[1\]: thickness: got 0.000762"),
        ("thickness: 0.762", "thickness: 0,762", "with a point"),
        ("thickness: 0.018", "thickness: 18", "'18 um'"),
        ("thickness: 0.018", "thickness: 1.6", "two metal layers meet"),
        ("  thickness: 0.018\n", "", "thickness: is missing"),
        ("eps_r: 3.0", "eps_r: -3", "eps_r: got -3, wanted a relative permittivity"),
        ("eps_r: 3.0", "eps_r: .nan", "eps_r: got '.nan'"),
        ("0.781", "NaN", "finite"),
        ("0.781", "3.5", "width: got 3.5, wanted"),
        ("0.781", "0.1", "width: got 0.1, wanted"),
        ("0.127", "-0.127", "trace: got -0.127"),
        ("[0, 85]", "[0, 90]", "angles: got 90"),
        ("[0, 85]", "{start: 0, stop: 80, count: 1000000000000}", "wanted from 2 to 721"),
        ("[TE]", "[TEE]", "did you mean 'TE'"),
        ("stack:", "stack:\n- {kind: ground}", "ground before the last layer"),
        ("stack:", "rules: {min_gap: 6 mil}\nstack:", "narrowest gap is 0.127 mm"),
        ("stack:", "format_version: 2\nstack:", "newer allangle"),
        ("period:", "period: [\n", "not valid YAML"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(tmp_path, old, new, message):
    (tmp_path / "cell.yaml").write_text(PMC.replace(old, new, 1))
    with pytest.raises(InputError, match=f"cell.yaml: .*{message}"):
        read_cell(tmp_path / "cell.yaml")


def test_impossible_shapes_are_refused():
    with pytest.raises(InputError, match="period along y"):
        metal(sheet("meander", width=2, trace=0.5))
    with pytest.raises(InputError, match="do not cross"):
        metal(sheet("polygons", points=[[[0, 0], [1, 1], [1, 0], [0, 2]]]))


def test_a_users_function_is_read_afresh_and_its_faults_are_placed(tmp_path):
    path = save(tmp_path / "cell.yaml", cell_document(sheet("mine.py:wedge", size="40 mil")))
    for height in (1, 2):
        (tmp_path / "mine.py").write_text(
            f"def wedge(size, period):\n return [[(0, 0), (size, 0), (0, period[1] / 4 * {height})]]"
        )
        assert read_cell(path)[0].sheets[0][1].metal.area == approx(1.016 * height / 2)
    (tmp_path / "mine.py").write_text("def wedge(size):\n return size / 0")
    with pytest.raises(InputError, match="mine.py, line 2: ZeroDivisionError"):
        read_cell(path)


def test_a_dxf_drawing_with_units_holes_arcs_and_layers(tmp_path):
    drawing = ezdxf.new(units=5)
    space = drawing.modelspace()
    space.add_lwpolyline([(-0.15, -0.15), (0.15, -0.15), (0.15, 0.15), (-0.15, 0.15)], close=True)
    space.add_circle((0, 0), 0.1)
    space.add_arc((0, 0), 0.05, 0, 180)
    space.add_line((0.05, 0), (-0.05, 0))
    space.add_line((0, 0), (1, 1), dxfattribs={"layer": "notes"})
    drawing.saveas(tmp_path / "cell.dxf")

    def read(**params):
        return read_cell(save(tmp_path / "cell.yaml", cell_document(sheet("dxf", file="cell.dxf", **params))))

    assert read(layer="0")[0].sheets[0][1].metal.area == approx(9 - math.pi + math.pi / 8, rel=1e-3)
    with pytest.raises(InputError, match="uses 0, notes"):
        read()
    with pytest.raises(InputError, match="is open"):
        read(layer="notes")


def test_a_written_cell_stands_alone(tmp_path):
    island = {"outline": [[-1.5, -1.5], [1.5, -1.5], [0, 1.5]], "holes": [[[-0.8, -1], [0.8, -1], [0, 0.6]]]}
    original = cell(
        sheet(
            "polygons",
            0.035,
            5.8e7,
            {"rotate": 10, "roughness": 0.001},
            points=[island, [[-0.2, -0.8], [0.2, -0.8], [0, 0]]],
        ),
        slab(),
        {"kind": "sheet", "pattern": "ring", "params": {"diameter": 3, "trace": 0.5}, "resistance": 50},
        azimuth=30,
    )
    write_cell(tmp_path / "cell.yaml", *original)
    again, waves = read_cell(tmp_path / "cell.yaml")
    assert waves == original[1]
    for (_, a), (_, b) in zip(again.sheets, original[0].sheets, strict=True):
        assert a.metal.symmetric_difference(b.metal).area < 1e-6
        assert (a.thickness, a.roughness, a.resistance, a.grows) == (b.thickness, b.roughness, b.resistance, b.grows)
    assert yaml.safe_load((tmp_path / "cell.yaml").read_text())["stack"][2]["pattern"] == "ring"
