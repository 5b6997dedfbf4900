"""Drawings in the wrong unit, drawings that leave the cell on purpose, and the mirror planes of curves."""

import math

import ezdxf
import pytest
import shapely
from pytest import approx
from support import cell, cell_document, save, sheet

from solver.mesh.symmetry import mirror_plane
from unitcells.cellfile import from_stored, read_cell
from unitcells.errors import InputError

INCHES, MM, CM, METRES, MILS, MICRONS = 1, 4, 5, 6, 9, 13
"""Values of $INSUNITS."""


def rectangle(width, height, x=0, y=0):
    return list(shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2).exterior.coords[:-1])


@pytest.fixture
def read(tmp_path):
    def read(*outlines, header=MM, draw=lambda space: None, params=None, period=(6, 6), **options):
        drawing = ezdxf.new(units=header)
        for points in outlines:
            drawing.modelspace().add_lwpolyline(points, format="xyb", close=True)
        draw(drawing.modelspace())
        drawing.saveas(tmp_path / "a.dxf")
        layer = sheet("dxf", options=options, file="a.dxf", **(params or {}))
        return read_cell(save(tmp_path / "a.yaml", cell_document(layer, period=period)))[0]

    return read


def area(board):
    return board.sheets[0][1].metal.area


@pytest.mark.parametrize(
    ("outlines", "header", "likely", "expected"),
    [
        ([rectangle(5, 5)], CM, "mm", 25),
        ([rectangle(2, 2)], CM, "mm", 4),
        ([rectangle(5, 5)], INCHES, "mm", 25),
        ([rectangle(5, 5)], METRES, "mm", 25),
        ([rectangle(5, 5), rectangle(4.8, 4.8)], CM, "mm", 25 - 4.8**2),
        ([rectangle(0.3, 5)], CM, "mm", 1.5),
        ([rectangle(200, 200)], MM, "mil", 5.08**2),
        ([rectangle(5000, 5000)], MM, "um", 25),
        ([rectangle(0.2, 0.2)], MM, "in", 5.08**2),
        ([rectangle(0.005, 0.005)], MM, "m", 25),
        ([rectangle(5, 5)], MILS, "mm", 25),
        ([rectangle(5, 5)], MICRONS, "mm", 25),
    ],
)
@pytest.mark.parametrize("options", [{}, {"rotate": 30}])
def test_a_drawing_in_the_wrong_unit_is_refused_with_the_likely_one(read, outlines, header, likely, expected, options):
    with pytest.raises(InputError, match=f"the metal spans .* as its header says.* put `units: {likely}` in params"):
        read(*outlines, header=header, **options)
    assert area(read(*outlines, header=header, params={"units": likely}, **options)) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("pattern", "params", "message"),
    [
        ("rectangles", {"rects": [[-25, 25, -25, 25]]}, "wraps round into solid metal"),
        ("polygons", {"points": [list(shapely.Point(0, 0).buffer(4.5).exterior.coords)]}, "into solid metal"),
        ("polygons", {"points": [rectangle(11, 11)], "holes": [rectangle(4, 1)]}, "cover part of its holes"),
    ],
)
def test_typed_shapes_that_wrap_into_something_else_get_a_warning(caplog, pattern, params, message):
    cell(sheet(pattern, **params), period=(6, 6))
    assert message in caplog.text


def test_a_typed_shape_of_dozens_of_periods_is_refused():
    with pytest.raises(InputError, match="In mil it would be 5.08 mm across"):
        cell(sheet("rectangles", rects=[[-100, 100, -100, 100]]), period=(6, 6))


def test_the_drawing_of_a_stored_solve_is_not_checked(caplog):
    board, _ = from_stored(cell_document(sheet("rectangles", rects=[[-6, 6, -6, 6]]), period=(5, 5)))
    assert area(board) == approx(25)
    assert caplog.text == ""


def test_a_users_function_is_checked_too(tmp_path):
    (tmp_path / "mine.py").write_text(f"def patch():\n return {rectangle(50, 50)}")
    with pytest.raises(InputError, match="into solid metal"):
        read_cell(save(tmp_path / "a.yaml", cell_document(sheet("mine.py:patch"), period=(6, 6))))


@pytest.mark.parametrize(
    ("outlines", "options", "expected"),
    [
        ([rectangle(6, 6, 3, 3)], {}, 36),
        ([rectangle(6.2, 6.2)], {"rotate": 20}, 36),
        ([rectangle(7, 7), rectangle(3, 1)], {}, 33),
        ([rectangle(2, 20)], {}, 12),
        ([rectangle(0.4, 18 * math.sqrt(2))], {"rotate": 45}, 2.4 * math.sqrt(2)),
        ([rectangle(6.5, 6.5), rectangle(5.5, 5.5)], {}, 36 - 5.5**2),
        ([rectangle(5, 5, x, y) for x in (-6, 0, 6) for y in (-6, 0, 6)], {}, 25),
        ([rectangle(0.2, 0.2)], {"params": {"units": "mm"}}, 0.04),
    ],
)
def test_metal_may_leave_the_cell_on_purpose_or_be_small(read, outlines, options, expected):
    assert area(read(*outlines, **options)) == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("outline", "expected", "warning"),
    [
        (rectangle(7.1, 7.1), 36, "solid metal"),
        (rectangle(0.5, 0.5), 0.25, "In cm"),
        (rectangle(0.5, 40), 3, "7 times"),
    ],
)
def test_a_suspect_size_is_read_with_a_warning(read, caplog, outline, expected, warning):
    assert area(read(outline)) == approx(expected)
    assert warning in caplog.text


def rounded(half, radius):
    """A square with filleted corners, as DXF vertices (x, y, bulge)."""
    quarter_circle = math.tan(math.pi / 8)
    flat = half - radius
    vertices = []
    for quadrant in range(4):
        start = complex(half, flat) * 1j**quadrant
        end = complex(flat, half) * 1j**quadrant
        vertices += [(start.real, start.imag, quarter_circle), (end.real, end.imag, 0)]
    return vertices


def oval(space):
    points = [(2, 0), (2, 1), (0, 1.7), (-2, 1), (-2, 0), (-2, -1), (0, -1.7), (2, -1)]
    space.add_spline().set_closed([(*point, 0) for point in points])


CURVES = {
    "fillets": lambda space: [space.add_lwpolyline(rounded(h, h - 1.7), format="xyb", close=True) for h in (2.5, 2)],
    "circle": lambda space: space.add_circle((0, 0), 2.3),
    "circle from an odd angle": lambda space: [space.add_arc((0, 0), 2.3, *ends) for ends in ((17, 140), (140, 17))],
    "ellipse": lambda space: space.add_ellipse((0, 0), (2.5, 0), 0.4),
    "spline": oval,
}


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("shift", [[0, 0], [0.37, 2.6]])
def test_curves_keep_their_mirror_planes(read, name, shift):
    board = read(draw=CURVES[name], shift=shift)
    offsets = [math.remainder(mirror_plane(board, axis) - shift[axis], 3) for axis in (0, 1)]
    assert offsets == approx([0, 0], abs=2e-4)


def test_a_slight_asymmetry_is_not_taken_for_a_mirror(read):
    def eccentric(space):
        space.add_circle((0, 0), 2.3)
        space.add_circle((0.005, 0), 1.5)

    uneven = read(rounded(2.5, 0.8), rectangle(2, 2, 0, 0.0003))
    assert [mirror_plane(read(draw=eccentric), axis) for axis in (0, 1)] == [None, 0]
    assert [mirror_plane(uneven, axis) for axis in (0, 1)] == [0, None]
