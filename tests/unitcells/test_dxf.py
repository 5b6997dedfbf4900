"""DXF drawings as CAD programs and scripts save them."""

import math
import subprocess
import sys
import time

import ezdxf
import pytest
import shapely
from ezdxf.xclip import XClip
from pytest import approx
from support import ROOT, cell_document, save, sheet

from unitcells.cellfile import read_cell
from unitcells.errors import InputError
from unitcells.files.dxf import read_dxf


def box(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def square(side):
    return box(-side / 2, -side / 2, side / 2, side / 2)


def polyline(space, points, **attributes):
    return space.add_lwpolyline(points, close=True, dxfattribs=attributes)


def lines(space, points, z=0):
    for start, end in zip(points, [*points[1:], points[0]], strict=True):
        space.add_line((*start, z), (*end, z))


def hatch(space, *loops):
    fill = space.add_hatch()
    for loop in loops:
        fill.paths.add_polyline_path(loop)
    return fill


def script(entities, header=""):
    """A minimal DXF file, as a script would write it. Group codes and values are given with spaces between them."""
    return "\n".join(f"{header} 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF".split()) + "\n"


as_polyline_or_lines = pytest.mark.parametrize("outline", [polyline, lines])
TRIANGLE = "0 LWPOLYLINE 8 cu 90 3 70 1 10 0 20 0 10 2 20 0 10 0 20 1.5"


@pytest.fixture
def drawing():
    return ezdxf.new(units=4)


@pytest.fixture
def space(drawing):
    return drawing.modelspace()


@pytest.fixture
def read(drawing, tmp_path):
    def read(fmt="asc", **params):
        drawing.saveas(tmp_path / "cell.dxf", fmt=fmt)
        return read_dxf(tmp_path / "cell.dxf", **params)

    return read


@pytest.fixture
def read_text(tmp_path):
    def read_text(text, encoding="utf-8", **params):
        (tmp_path / "cell.dxf").write_bytes(text.encode(encoding))
        return read_dxf(tmp_path / "cell.dxf", **{"units": "mm"} | params)

    return read_text


def test_a_dxf_drawing_with_units_holes_arcs_and_layers(tmp_path):
    drawing = ezdxf.new(units=5)
    space = drawing.modelspace()
    polyline(space, square(0.3))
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
    with pytest.raises(InputError, match=r"open between \(0, 0\) mm and \(10, 10\) mm"):
        read(layer="notes")


# Files


@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_text_and_binary_files_of_every_age(tmp_path, version, fmt):
    drawing = ezdxf.new(version)
    drawing.modelspace().add_polyline2d(square(2), close=True, dxfattribs={"layer": "Rückseite"})
    drawing.saveas(tmp_path / "cell.dxf", fmt=fmt)
    assert read_dxf(tmp_path / "cell.dxf", "rückseite", "mm").area == approx(4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(read_text, encoding, newline):
    assert read_text(script(TRIANGLE).replace("\n", newline), encoding).area == approx(1.5)


def test_repeated_handles_lose_nothing(read_text):
    circles = " ".join(f"0 CIRCLE 5 1F 10 {3 * n} 20 0 40 1" for n in range(4))
    assert read_text(script(circles)).area == approx(4 * math.pi, rel=1e-3)


def test_tags_out_of_order_and_missing_markers(read_text):
    sides = "0 LINE 10 3 11 5 20 0 21 0 0 LINE 10 5 11 5 20 0 21 1 0 LINE 100 AcDbLine 11 3 21 0 10 5 20 1 8 0"
    unended = "0 POLYLINE 70 1 0 VERTEX 10 6 20 0 0 VERTEX 10 8 20 0 0 VERTEX 10 8 20 2"
    assert read_text(script(f"{sides} {unended} {TRIANGLE.replace('8 cu', '100 AcDbPolyline')}")).area == approx(4.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (script(TRIANGLE.replace("1.5", "1,5")), "LWPOLYLINE on line 5: got '1,5'"),
        (script(TRIANGLE.replace("1.5", "nan")), "LWPOLYLINE on line 5: got 'nan', wanted a finite number"),
        (script(TRIANGLE.replace("20 1.5", "")), "LWPOLYLINE on line 5 is damaged"),
        (script(TRIANGLE).split("0\nENDSEC")[0], "cut short in its ENTITIES section"),
        (script(f"{TRIANGLE} 0 REGION 8 cu"), "REGION on line 25 cannot be read; explode"),
        (script(f"{TRIANGLE} 0 INSERT 8 cu 2 pad"), "INSERT on line 25 needs the block 'pad'"),
        (script(""), "the drawing is empty"),
        ("AC1032", "is a DWG file"),
        ("<svg>\n</svg>", "line 1: got '<svg>', wanted a DXF group code"),
        ("", "not a DXF"),
    ],
)
def test_what_cannot_be_read_is_refused(read_text, text, message):
    with pytest.raises(InputError, match=f"cell.dxf: .*{message}"):
        read_text(text)


@pytest.mark.parametrize(("code", "mm"), [(1, 25.4), (4, 1), (5, 10), (9, 0.0254), (13, 1e-3)])
def test_the_drawings_unit_is_used_unless_one_is_given(read_text, code, mm):
    text = script(TRIANGLE, f"0 SECTION 2 HEADER 9 $INSUNITS 70 {code} 0 ENDSEC")
    assert read_text(text, units=None).area == approx(1.5 * mm**2)
    assert read_text(text, units="mm").area == approx(1.5)


def test_a_unit_is_never_guessed(read_text):
    with pytest.raises(InputError, match="add `units: mm`"):
        read_text(script(TRIANGLE), units=None)


def test_only_our_own_warning_reaches_the_screen_and_only_once(tmp_path):
    (tmp_path / "cell.dxf").write_text(script(f"{TRIANGLE} 5 A 0 CIRCLE 5 A 8 cu 60 1 40 3"))
    code = (
        "import logging, pathlib, sys; from unitcells.files.dxf import read_dxf;"
        "logging.getLogger('ezdxf').warning('noise');"
        "[read_dxf(pathlib.Path(sys.argv[1]), units='mm') for _ in range(2)]"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "cell.dxf"], capture_output=True, text=True, cwd=ROOT)
    assert done.stderr == f"{tmp_path / 'cell.dxf'}: left out 1 CIRCLE (invisible)\n"


@as_polyline_or_lines
def test_a_thousand_slots_are_read_quickly(drawing, space, tmp_path, outline):
    outline(space, square(42))
    for x in range(-20, 20):
        for y in range(-12, 13):
            outline(space, box(x, y, x + 0.5, y + 0.2))
    drawing.saveas(tmp_path / "cell.dxf")
    start = time.process_time()
    assert read_dxf(tmp_path / "cell.dxf").area == approx(42**2 - 100)
    assert time.process_time() - start < 5


# Blocks and layers


def test_nested_blocks_take_the_layer_of_the_nearest_insert(drawing, space, read):
    polyline(drawing.blocks.new("pad", base_point=(1, 1)), box(1, 1, 2, 3))
    pair = drawing.blocks.new("pair")
    pair.add_blockref("PAD", (1, 0), {"layer": "Cu", "rotation": 90, "zscale": 0})
    pair.add_blockref("pad", (5, 0))
    space.add_blockref("pair", (0, 10), {"layer": "other", "xscale": 2})
    assert read(layer="cu").bounds == approx((-2, 10, 2, 11))
    assert read(layer="other").bounds == approx((10, 10, 12, 12))


def test_an_array_of_blocks_inside_a_block(drawing, space, read):
    drawing.blocks.new("dot").add_circle((0, 0), 0.5)
    drawing.blocks.new("grid").add_blockref("dot", (0, 0), {"rotation": 90}).grid((2, 3), (2, 3))
    space.add_blockref("grid", (0, 0), {"xscale": -1, "yscale": 2})
    assert read().area == approx(6 * math.pi / 2, rel=1e-3)
    assert read().bounds == approx((-0.5, -1, 2.5, 13))


def test_a_clipped_block_is_refused(drawing, space, read):
    polyline(drawing.blocks.new("pad"), square(2))
    XClip(space.add_blockref("pad", (0, 0))).set_block_clipping_path([(0, 0), (1, 1)])
    with pytest.raises(InputError, match=r"INSERT on line \d+ may be clipped"):
        read()


def test_a_block_inside_itself_is_refused(drawing, space, read):
    drawing.blocks.new("loop").add_blockref("loop", (1, 0))
    space.add_blockref("loop", (0, 0))
    with pytest.raises(InputError, match="puts the block 'loop' inside itself"):
        read()


@pytest.mark.parametrize("kind", ["polyline", "circle", "trace", "hatch", "solid", "block"])
def test_mirrored_entities(drawing, space, read, kind):
    polyline(drawing.blocks.new("pad"), box(1, 0, 3, 2))
    entity = {
        "polyline": lambda: polyline(space, box(1, 0, 3, 2)),
        "circle": lambda: space.add_circle((2, 1), 1),
        "trace": lambda: space.add_lwpolyline([(1, 1), (3, 1)], dxfattribs={"const_width": 2}),
        "hatch": lambda: hatch(space, box(1, 0, 3, 2)),
        "solid": lambda: space.add_solid([(1, 0), (3, 0), (1, 2), (3, 2)]),
        "block": lambda: space.add_blockref("pad", (0, 0)),
    }[kind]()
    entity.dxf.extrusion = (0, 0, -1)
    assert read().bounds == approx((-3, 0, -1, 2))


def test_what_is_hidden_is_left_out_with_a_warning(drawing, space, read, caplog):
    drawing.layers.add("old").off()
    drawing.layers.add("ice").freeze()
    polyline(drawing.blocks.new("pad"), square(5), layer="cu")
    polyline(space, square(1), layer="cu")
    polyline(space, square(2), layer="cu", invisible=1)
    polyline(space, square(3), layer="old")
    space.add_blockref("pad", (0, 0), {"layer": "ice"})
    space.add_blockref("pad", (0, 0), {"invisible": 1})
    space.add_text("rev A")
    assert read().area == approx(1)
    for words in ("2 LWPOLYLINE (invisible)", "layer old is off", "frozen layer ice", "1 TEXT"):
        assert words in caplog.text
    assert read(layer="old").area == approx(9)
    assert "read all the same" in caplog.text


# Outlines


@as_polyline_or_lines
@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        (box(-0.5, -2, 0.5, 2), r"touches the one round it at \(-?0.5, -?2\) mm"),
        (box(-0.5, -2, 0.5, 1), r"touches the one round it at \(-?0.5, -2\) mm"),
        (box(-2, -2, 0, 0), r"touches the one round it at \((-2, -2|-2, 0|0, -2)\) mm"),
        (box(-0.5, -3, 0.5, 3), r"crosses a frame or a hole at \(-?0.5, -?2\) mm"),
        (box(-0.5, -1.9999, 0.5, 1), r"touches the one round it at \(-?0.5, -1.9999\) mm"),
        ([(0, -2), (2, 0), (0, 2), (-2, 0)], r"touches the one round it at \((0, -?2|-?2, 0)\) mm"),
    ],
)
def test_a_pattern_that_touches_or_crosses_its_frame_is_refused(space, read, outline, pattern, message):
    outline(space, square(4))
    outline(space, pattern)
    with pytest.raises(InputError, match=message):
        read(period=(4, 4))


def test_a_frame_is_recognised_from_the_cell_file(space, read, tmp_path):
    polyline(space, square(4))
    polyline(space, box(-0.5, -3, 0.5, 3))
    assert read().area == approx(16 + 2)  # with no period, the square and the bar simply overlap
    with pytest.raises(InputError, match="crosses a frame"):
        read_cell(save(tmp_path / "cell.yaml", cell_document(sheet("dxf", file="cell.dxf"))))


def test_a_frame_that_is_clear_of_its_pattern_is_metal_with_a_warning(space, read, caplog):
    polyline(space, square(4))
    polyline(space, square(1))
    assert read(period=(4, 4)).area == approx(15)
    assert "only a frame" in caplog.text


@as_polyline_or_lines
def test_outlines_that_overlap_are_joined_and_keep_their_hole(space, read, caplog, outline):
    outline(space, box(-2, -0.5, 2, 0.5))
    outline(space, box(-0.5, -2, 0.5, 2))
    outline(space, square(0.5))
    assert read().area == approx(6.75)
    assert "joined outlines that overlap" in caplog.text


@as_polyline_or_lines
def test_outlines_that_are_drawn_twice(space, read, outline):
    for side in (4, 2, 1):
        outline(space, square(side))
        lines(space, square(side)[::-1])
    space.add_line((-1, 2), (1, 2))
    assert read().area == approx(13)


@as_polyline_or_lines
@pytest.mark.parametrize(
    ("corners", "area", "parts"),
    [
        ([(0, 0), (1, 0)], 2, 1),
        ([(0, 0), (1, 0.5)], 2, 1),
        ([(x, y) for x in range(3) for y in range(3)], 9, 1),
        ([(x, y) for x in range(3) for y in range(3) if (x, y) != (1, 1)], 8, 1),
        ([(1, 0), (0, 1), (2, 1), (1, 2)], 4, 4),
    ],
)
def test_outlines_that_abut(space, read, outline, corners, area, parts):
    for x, y in corners:
        outline(space, box(x, y, x + 1, y + 1))
    assert (read().area, len(read().geoms)) == (approx(area), parts)


def test_a_large_narrow_loop_is_not_an_outline_drawn_twice(space, read):
    polyline(space, square(500))
    polyline(space, square(499.9))
    assert read().area == approx(500**2 - 499.9**2)


def test_rounding_leaves_no_crack_between_outlines(space, read):
    polyline(space, [(0, 0), (3, 1), (0, 2)])
    polyline(space, [(1, 0.3333), (1, -1), (2, -1), (2, 0.6666)])
    assert (read().area, len(read().geoms)) == (approx(4.5, rel=1e-4), 1)


def test_lines_that_overlap_along_a_side(space, read):
    for start, end in [((0, 0), (2, 0.6667)), ((1, 0.3333), (3, 1)), ((3, 1), (0, 2)), ((0, 2), (0, 0))]:
        space.add_line(start, end)
    assert read().area == approx(3, rel=1e-4)


@as_polyline_or_lines
def test_lines_from_wall_to_wall_of_a_frame_are_refused(space, read, outline):
    outline(space, square(4))
    space.add_line((-1, -2), (-1, 2))
    space.add_line((1, -2), (1, 2))
    with pytest.raises(InputError, match=r"open between \(-?1, -?2\) mm and \(-?1, -?2\) mm"):
        read()


@pytest.mark.parametrize(("decimals", "warns"), [(5, False), (4, False), (3, False), (2, True)])
def test_ends_that_are_rounded(space, read, caplog, decimals, warns):
    space.add_arc((0, 0), 3, 0, 50)
    space.add_line((0, 0), (3, 0))
    space.add_line((0, 0), [round(3 * f(math.radians(50)), decimals) for f in (math.cos, math.sin)])
    assert read().area == approx(9 * math.radians(25), rel=2e-3)
    assert ("closed gaps" in caplog.text) == warns


def test_a_real_gap_is_refused_with_both_its_ends(space, read):
    space.add_lwpolyline([*square(4), (-2, -1.95)])
    with pytest.raises(InputError, match=r"open between \(-2, -(2|1.95)\) mm and \(-2, -(2|1.95)\) mm"):
        read()


@as_polyline_or_lines
@pytest.mark.parametrize("sense", [1, -1])
def test_a_keyhole_with_an_island(space, read, outline, sense):
    outline(space, [*square(4), (-2, -2), *[*square(2), (-1, -1)][::sense], (-2, -2)])
    outline(space, square(1))
    assert read().area == approx(13)


def test_an_outline_that_crosses_itself_is_refused(space, read):
    polyline(space, [(0, 0), (2, 2), (2, 0), (0, 2)])
    with pytest.raises(InputError, match=r"LWPOLYLINE on line \d+: an outline crosses itself at \(1, 1\)"):
        read()


def test_splines_keep_their_corners_and_weights(space, read):
    space.add_open_spline([*box(3, 0, 5, 1), (3, 0)], degree=1)
    corners = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    space.add_rational_spline(corners, [1, 0.5**0.5] * 4 + [1], degree=2, knots=[0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4])
    space.add_spline().set_closed([(x, y, 0) for x, y in box(7, 0, 9, 2)])
    assert sorted(part.area for part in read().geoms) == approx([2, 122 / 45, math.pi], rel=1e-3)


def test_the_wire_frame_of_a_solid_is_seen_from_above(space, read, caplog):
    for z in (0, 0.035):
        lines(space, square(2), z)
    for corner in square(2):
        space.add_line((*corner, 0), (*corner, 0.035))
    assert read().area == approx(4)
    assert "outlines from z = 0 to 0.035 mm were read as one sheet" in caplog.text
    assert "left out 4 lines or faces that stand along z" in caplog.text


def test_a_patch_above_its_ground_is_not_a_hole(space, read):
    polyline(space, square(4))
    polyline(space, square(2), elevation=1.6)
    with pytest.raises(InputError, match="z = 0 and 1.6"):
        read()


def test_an_outline_whose_heights_wander_is_seen_from_above(space, read, caplog):
    corners = [(0, 0, 0), (2, 0, 0), (2, 2, 0.01), (0, 2, 0.01), (0, 0, 0)]
    for start, end in zip(corners, corners[1:], strict=False):
        space.add_line(start, end)
    assert read().area == approx(4)
    assert "outlines from z = 0 to 0.01 mm were read as one sheet" in caplog.text


def test_a_tilted_outline_is_refused(space, read):
    space.add_circle((0, 0), 1, {"extrusion": (0, 1, 1)})
    with pytest.raises(InputError, match="CIRCLE .* slopes out of the xy plane"):
        read()


# Fills


@pytest.mark.parametrize("is_old_style", [False, True])
@pytest.mark.parametrize(
    ("rows", "is_closed", "area"),
    [
        ([(0, 0, 0.2, 0.2, 0), (3, 0, 0.2, 0.2, 0), (3, 2, 0, 0, 0)], False, 1),
        ([(0, 0, 1, 0, 0), (3, 0, 0, 0, 0)], False, 1.5),
        ([(0, 0, 1, 1, 0), (1, 0, 0.2, 0.2, 0), (3, 0, 0, 0, 0)], False, 1.4),
        ([(0, 0, 0.4, 0.4, 0), (3, 0, 0.2, 0.2, 0), (3, -2, 0, 0, 0)], False, 1.6),
        ([(x, y, 0.2, 0.2, 0) for x, y in square(2)], True, 1.6),
        ([(-1, 0, 0.2, 0.2, 1), (1, 0, 0.2, 0.2, 1)], True, 0.4 * math.pi),
        ([(-0.5, 0, 1, 1, 1), (0.5, 0, 1, 1, 1)], True, math.pi),
        ([(-0.5, 0, 1.001, 1.001, 1), (0.5, 0, 1.001, 1.001, 1)], True, math.pi),
        ([(0, 0, 0.2, 0.2, 0), (2, 0, 0.2, 0.2, -1), (2, -2, 0, 0, 0)], False, 0.2 * (2 + math.pi)),
        ([(-1, 0, 0.1, 0.3, 1), (1, 0, 0, 0, 0)], False, 0.2 * math.pi),
    ],
)
def test_wide_polylines(space, read, is_old_style, rows, is_closed, area):
    (space.add_polyline2d if is_old_style else space.add_lwpolyline)(rows, format="xyseb", close=is_closed)
    assert (read().area, len(read().geoms)) == (approx(area, rel=1e-3), 1)


@pytest.mark.parametrize(("turn", "is_mitred"), [(90, True), (150, True), (165, False)])
def test_a_corner_is_mitred_unless_it_is_very_sharp(space, read, turn, is_mitred):
    """A mitre reaches tan(turn / 2) half widths past its vertex, and a bevel sin(turn)."""
    angle = math.radians(turn)
    end = (9 * math.cos(angle), 9 * math.sin(angle))
    space.add_lwpolyline([(-9, 0, 0.2001, 0.2), (0, 0, 0.2, 0.2), (*end, 0, 0)], format="xyse")
    reach = math.tan(angle / 2) if is_mitred else math.sin(angle)
    assert read().bounds[2] == approx(0.1 * reach, abs=1e-4)


def test_widths_that_are_given_once_scale_with_their_block(drawing, space, read):
    block = drawing.blocks.new("traces")
    block.add_polyline2d([(0, 0), (2, 0)], dxfattribs={"default_start_width": 0.1, "default_end_width": 0.1})
    block.add_lwpolyline([(0, 1), (2, 1)], dxfattribs={"const_width": 0.2})
    space.add_blockref("traces", (0, 0), {"yscale": 3})
    assert read().area == approx(1.8)


def test_a_polyline_that_is_only_partly_wide_is_refused(space, read):
    space.add_lwpolyline([(0, 0, 0.2, 0.2), (1, 0, 0, 0), (2, 0, 0, 0)], format="xyse")
    with pytest.raises(InputError, match="has a width along only part of its length"):
        read()


@pytest.mark.parametrize("outlined", [(), (4,), (2,), (4, 2, 1)])
def test_a_hatch_with_islands_and_its_own_outlines(space, read, outlined):
    hatch(space, square(4), square(2), square(1))
    for side in outlined:
        lines(space, square(side))
    assert read().area == approx(13)


def test_a_hatch_style_that_ignores_islands(space, read, caplog):
    fill = hatch(space, square(4))
    fill.paths.add_polyline_path(square(2), flags=0)
    assert read().area == approx(12)
    fill.dxf.hatch_style = 2
    assert read().area == approx(16)
    assert "ignores its island" in caplog.text


def test_a_hatch_with_clockwise_arcs_and_rounded_ends(space, read):
    edges = space.add_hatch().paths.add_edge_path()
    edges.add_line((0, 0), (1.2856, 1.5321))
    edges.add_arc((0, 0), 2, 0, 50, ccw=False)
    edges.add_line((2, 0), (0, 0))
    space.add_hatch().paths.add_edge_path().add_arc((5, 0), 1)
    space.add_circle((5, 0), 1)
    assert read().area == approx(4 * math.radians(25) + math.pi, rel=1e-3)


def test_a_hatch_bounded_by_a_spline_and_an_ellipse(space, read):
    edges = space.add_hatch().paths.add_edge_path()
    edges.add_spline(control_points=[(-2, 0), (0, -3), (2, 0)], knot_values=[0, 0, 0, 1, 1, 1], degree=2)
    edges.add_ellipse((0, 0), (2, 0), 0.5, 0, 180)
    assert read().area == approx(4 + math.pi, rel=1e-3)


@pytest.mark.parametrize(("filled", "bare", "message"), [(2, 4, "surrounds a hatch"), (4, 2, "within a hatch")])
def test_a_fill_and_an_outline_that_hide_each_other_are_refused(space, read, filled, bare, message):
    hatch(space, square(filled))
    polyline(space, square(bare))
    with pytest.raises(InputError, match=message):
        read()


def test_solids_faces_and_meshes_are_filled(space, read):
    space.add_solid([(0, 0), (2, 0), (0, 2), (2, 2)])
    space.add_solid([(0.5, 0.5), (1, 0.5), (1, 1)])
    space.add_3dface(box(2, 0, 3, 2))
    space.add_mpolygon().paths.add_polyline_path(box(5, 0, 6, 2))
    space.add_polyface().append_face([(x, y, 0) for x, y in box(3, 0, 4, 2)])
    with space.add_mesh().edit_data() as mesh:
        mesh.add_face([(x, y, 0) for x, y in box(4, 0, 5, 2)])
    assert read().equals(shapely.box(0, 0, 6, 2))
