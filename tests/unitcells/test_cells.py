"""Patterns, materials and cell files."""

import inspect
import math
import re

import numpy as np
import pytest
import shapely
import yaml
from pytest import approx
from shapely.affinity import rotate
from support import REFERENCE, cell, cell_document, coefficient, rows, save, sheet, slab

from solver.solve import solve
from unitcells.cell import wavenumber
from unitcells.cellfile import read_cell, write_cell
from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.patterns import LIBRARY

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
        ("wire_grid", {"trace": 0.5}, 3.75, 0.5, 3.5),
        ("meandered_grid", {"width": 1.2, "trace": 0.2, "gap": 0.3}, 2.36, 0.2, 0.3),
        ("hexagon", {"width": 2.4}, 2.88 * math.sqrt(3), 2.4, 1.2287),
        ("hexagonal_loop", {"width": 2.4, "trace": 0.2}, 0.88 * math.sqrt(3), 0.2, 1.2287),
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


def test_the_split_ring_and_the_tripole():
    cut = metal(sheet("split_ring", diameter=3, trace=0.5, gap=0.2))
    assert cut.area == approx(math.pi * 1.25 - 0.1, rel=1e-3)
    assert [len(piece.interiors) for piece in cut.geoms] == [0]
    assert geometry.narrowest(cut, (4, 4)) == approx((0.5, 0.2), rel=2e-3)
    arms = metal(sheet("tripole", length=1.8, trace=0.4))
    assert arms.area == approx(3 * 0.4 * 1.8 - 0.04 * math.sqrt(3), rel=1e-5)
    assert arms.bounds[3] == approx(1.8)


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


def rotated_metal(pattern, angle, period, options=None, **params):
    return metal(sheet(pattern, options={"rotate": angle} | (options or {}), **params), period=period)


def is_endless(drawn, period):
    """Whether one connected piece of metal crosses a whole block of 7 by 7 cells."""
    block = geometry.tile(drawn, period, range(-3, 4), range(-3, 4))
    diagonals = [math.hypot(*geometry.bounding_size(piece)) for piece in block.geoms]
    return max(diagonals) > 6.9 * min(period)


def weinstein(period, frequency):
    """Weinstein's series for r of a half-filled strip grating, with E across its strips."""
    x, n = period * wavenumber(frequency) / (4 * np.pi), np.arange(1, 100_000)
    phase = (np.arcsin(x / (n - 0.5)) - np.arcsin(x / n)).sum()
    return -1j * np.sin(phase) * np.exp(-1j * phase)


BAR = [-0.25, 0.25, -1.5, 1.5]
ZIGZAG = [[-0.6, -0.4, -1.5, 0.1], [-0.6, 0.6, -0.1, 0.1], [0.4, 0.6, -0.1, 1.1], [-0.6, 0.6, 0.9, 1.1]]
ZIGZAG += [[-0.6, -0.4, 0.9, 1.5]]


def test_the_rotated_strips_reference_is_weinsteins_series():
    along, across = (coefficient(row, "r") for row in rows(REFERENCE / "strip_turned.csv"))
    assert (along, across) == approx((-1 - weinstein(3, 15), weinstein(3, 15)), abs=1e-5)


def test_a_strip_rotated_by_45_degrees_matches_weinsteins_series():
    strips = sheet("strip", options={"rotate": 45}, width=2.5)
    waves = {"frequencies": [18], "azimuth": 45, "polarizations": ["TE", "TM"]}
    solution = solve(*cell(strips, period=(7.0711, 7.0711), **waves))
    for wave, exact in (("TM", weinstein(5, 18)), ("TE", -1 - weinstein(5, 18))):
        assert abs(solution.r(wave) - exact) <= min(0.005, 1.5 * solution.error(wave))


@pytest.mark.parametrize(
    ("angle", "period", "length"),
    [
        (90, (5, 3), 5),
        (-90, (2, 3), 2),
        (45, (3, 3), 3 * math.sqrt(2)),
        (135, (3, 3), 3 * math.sqrt(2)),
        (30, (1.732, 3), 3.4641),
        (-60, (5.1962, 3), 6),
        (59.04, (5, 3), math.sqrt(34)),
        (26.565, (3, 3), 3 * math.sqrt(5)),
    ],
)
@pytest.mark.parametrize(
    ("pattern", "params"),
    [
        ("strip", {"width": 0.5}),
        ("rectangles", {"rects": [BAR]}),
        ("polygons", {"points": [[[-0.25, -1.4999], [0.25, -1.4999], [0.25, 1.4999], [-0.25, 1.4999]]]}),
    ],
)
def test_a_rotated_strip_has_two_straight_edges_and_no_ends(pattern, params, angle, period, length):
    for options in ({}, {"shift": [0.37, 1.1]}, {"complement": True}):
        drawn = rotated_metal(pattern, angle, period, options, **params)
        edges, gap = geometry.outline(drawn, period), period[0] * period[1] / length - 0.5
        assert edges.length.sum() == approx(2 * length, rel=1e-4)
        assert np.abs(edges.normal @ [math.cos(math.radians(angle)), math.sin(math.radians(angle))]) == approx(1)
        widths = (gap, 0.5) if "complement" in options else (0.5, gap)
        assert geometry.narrowest(drawn, period) == approx(widths, rel=1e-4)


@pytest.mark.parametrize(
    ("pattern", "params"),
    [
        ("strip", {"width": 4}),
        ("meander", {"width": 4, "trace": 0.75}),
        ("loaded_strip", {"width": 4, "trace": 0.25}),
        ("interdigital", {"length": 1, "fingers": 7, "trace": 0.3, "gap": 0.2}),
        ("patch", {"width": 4, "length": 3}),
        ("dog_bone", {"width": 4, "length": 2, "trace": 0.3}),
        ("rectangles", {"rects": ZIGZAG}),
        ("solid", {}),
    ],
)
def test_a_rotation_by_90_degrees_is_the_pattern_of_the_swapped_period(pattern, params):
    expected = rotate(rotated_metal(pattern, 0, (5, 3), **params), 90, origin=(0, 0))
    assert rotated_metal(pattern, 90, (3, 5), **params).symmetric_difference(expected).area < 1e-6


@pytest.mark.parametrize(
    ("pattern", "params", "angle", "period", "area", "narrowest"),
    [
        ("meander", {"width": 1, "trace": 0.25}, 45, (2.828, 2.828), 4 * 0.625, 0.25),
        ("meander", {"width": 1, "trace": 0.25}, 90, (3, 2), 3 * 0.625, 0.25),
        ("rectangles", {"rects": ZIGZAG}, 90, (6, 3), 2 * 1.0, 0.2),
        ("cross", {"length": 5, "trace": 0.2}, 45, (3.536, 3.536), 1.92, 0.2),
        ("cross", {"length": 5, "trace": 0.2}, 45, (3.5355, 3.5355), 1.92, 0.2),
        ("rectangles", {"rects": [[-0.1, 0.1, -3.5355, 3.5355]]}, 45, (5, 5), math.sqrt(2), 0.2),
        ("solid", {}, 17, (5, 3), 15, math.inf),
    ],
)
def test_a_line_with_a_pitch_or_a_grid_joins_up_without_a_seam(pattern, params, angle, period, area, narrowest):
    drawn = rotated_metal(pattern, angle, period, **params)
    assert drawn.area == approx(area, rel=1e-3)
    assert is_endless(drawn, period)
    assert min(geometry.narrowest(drawn, period)) == approx(narrowest, rel=1e-3)


def test_a_loaded_strip_rotated_by_45_degrees_is_cut_by_its_capacitor_alone():
    drawn = rotated_metal("loaded_strip", 45, (4, 4), width=1.5, trace=0.25)
    assert drawn.area == approx(2 * 1.5 * 0.25 + (4 * math.sqrt(2) - 0.75) * 0.25)
    assert geometry.outline(drawn, (4, 4)).length.sum() == approx(2 * (4 * math.sqrt(2) - 0.75) + 2 * 3.25)


def test_a_plane_with_a_slot_stays_whole_while_the_slot_rotates():
    plane, slot = [[-2.5, -2], [2.5, -2], [2.5, 2], [-2.5, 2]], [[-1.5, -0.2], [1.5, -0.2], [1.5, 0.2], [-1.5, 0.2]]
    for angle in (30, 90):
        expected = rotated_metal("polygons", angle, (5, 4), {"complement": True}, points=[slot])
        assert rotated_metal("polygons", angle, (5, 4), points=[plane], holes=[slot]).equals(expected)


def test_a_users_function_is_drawn_for_the_rotated_period(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from shapely import box\n"
        "def bar(period):\n return box(-period[0] / 2, -0.1, period[0] / 2, 0.1)\n"
        "def grid(period):\n return [bar(period), box(-0.1, -period[1] / 2, 0.1, period[1] / 2)]\n"
    )
    for name, area in (("bar", 0.8 * math.sqrt(2)), ("grid", 1.6 * math.sqrt(2) - 0.08)):
        path = save(tmp_path / "cell.yaml", cell_document(sheet(f"mine.py:{name}", options={"rotate": 45})))
        drawn = read_cell(path)[0].sheets[0][1].metal
        assert drawn.area == approx(area, rel=1e-5)
        assert is_endless(drawn, (4, 4))


@pytest.mark.parametrize(
    ("pattern", "params", "angle", "period"),
    [
        ("strip", {"width": 0.5}, 30, (4, 4)),
        ("strip", {"width": 0.5}, 45, (5, 3.01)),
        ("strip", {"width": 3}, 45, (4, 4)),
        ("strip", {"width": 4}, 90, (5, 3)),
        ("meander", {"width": 1.5, "trace": 0.127}, 90, (4.5, 0.508)),
        ("meander", {"width": 1.5, "trace": 0.127}, 45, (4.5, 0.508)),
        ("meander", {"width": 1, "trace": 0.25}, 45, (3, 3)),
        ("patch", {"width": 0.5, "length": 3}, 90, (5, 3)),
        ("patch", {"width": 0.5, "length": 4}, 45, (4, 4)),
        ("patch", {"width": 3, "length": 0.4}, 63.435, (3, 5)),
        ("cross", {"length": 4, "trace": 0.3}, 45, (4, 4)),
        ("rectangles", {"rects": ZIGZAG}, 90, (5, 3)),
        ("rectangles", {"rects": ZIGZAG}, 90, (2, 3)),
        ("rectangles", {"rects": ZIGZAG}, 45, (3, 3)),
        ("rectangles", {"rects": [[-0.2, 0.2, -1.6, 1.6]]}, 45, (3, 3)),
        ("rectangles", {"rects": [BAR, [-2.5, 2.5, -0.2, 0.2]]}, 90, (5, 3)),
    ],
)
def test_what_would_break_is_refused_with_a_period_that_fits(pattern, params, angle, period):
    with pytest.raises(InputError, match=r"stack\[1\]: rotate: rotated by .* would fit") as refusal:
        rotated_metal(pattern, angle, period, **params)
    fitting = yaml.safe_load(re.search(r"period: (\[.*\]) would fit", str(refusal.value))[1])
    assert is_endless(rotated_metal(pattern, angle, fitting, **params), fitting)


def test_a_grid_that_fits_no_cell_at_its_angle_is_offered_a_right_angle():
    with pytest.raises(InputError, match=r"both ways.*rotate: 90 fits period: \[4, 4\]"):
        rotated_metal("cross", 10, (4, 4), length=4, trace=1)


@pytest.mark.parametrize(
    ("rect", "angle"),
    [([-1.5, 1.5, -0.2, 0.2], 30), ([-1.5, 1.5, -0.2, 0.2], 90), ([-3.9, 3.9, -0.1, 0.1], -45), ([-3, 3, 0, 1], 90)],
)
def test_finite_shapes_and_those_drawn_to_join_once_rotated_are_only_rotated(rect, angle):
    x0, x1, y0, y1 = rect
    expected = geometry.wrap(rotate(shapely.box(x0, y0, x1, y1), angle, origin=(0, 0)), (5.2, 5.2))
    assert rotated_metal("rectangles", angle, (5.2, 5.2), rects=[rect]) == expected


def test_a_dipole_longer_than_the_period_fits_along_the_diagonal():
    drawn = rotated_metal("patch", 45, (4, 4), width=0.3, length=5)
    assert drawn.area == approx(1.5)
    assert not is_endless(drawn, (4, 4))
