"""One board, described in several ways, must give one answer.

The boards are drawn at random, with a seed. Descriptions that give the solver the same mesh must agree to rounding and
to the noise of time stepping. Those that give it another mesh must agree within their stated errors.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import ezdxf
import numpy as np
import pytest
from pytest import approx
from support import BOTH, agree, cell_document, save, sheet, slab

from solver.settings import PRESETS
from solver.solve import solve
from unitcells.cellfile import from_document, read_cell, to_document
from workflow.design.reading import read_design

ONE_MESH = replace(PRESETS["draft"], levels=(1,))
SAME_MESH = 2e-3
"""A tenth of the tolerance of a draft."""

seeds = pytest.mark.parametrize("seed", range(2))


@dataclass(frozen=True)
class Dipole:
    """Two arms along y, of different lengths, with a lumped part between them, on a lossy slab."""

    period: tuple[float, float]
    rects: tuple[tuple[float, ...], ...]
    body: tuple[float, ...]
    thickness: float
    eps_r: float
    ohms: float
    angle: float
    along: str = "y"
    azimuth: float = 0.0

    def sheet(self, **options):
        part = {"rect": list(self.body), "along": self.along, "series": {"R": self.ohms, "L": 0.4}}
        return sheet("rectangles", options={"lumped": [part]} | options, rects=[list(rect) for rect in self.rects])

    def slab(self, share=1.0):
        return slab(share * self.thickness, self.eps_r, 0.01)

    def document(self, *stack, **keys):
        waves = {"angles": [self.angle], "polarizations": BOTH, "azimuth": self.azimuth}
        stack = stack or (self.sheet(), self.slab())
        return cell_document(*stack, **({"period": self.period, "frequencies": [12]} | waves | keys))

    def mapped(self, change, **fields):
        return replace(self, rects=tuple(map(change, self.rects)), body=change(self.body), **fields)


@cache
def dipole(seed):
    """Its lengths are whole numbers of 64ths of an inch."""
    random = np.random.default_rng(seed)

    def length(least, most):
        return round(int(random.integers(least, most + 1)) * 25.4 / 64, 6)

    side, gap, above, below = length(1, 2), length(1, 1), length(5, 5), length(3, 4)
    return Dipole(
        period=(length(9, 11), length(12, 14)),
        rects=((-side, side, gap, above), (-side, side, -below, -gap)),
        body=(-side, side, -gap, gap),
        thickness=length(2, 4),
        eps_r=round(random.uniform(2, 4), 2),
        ohms=round(random.uniform(20, 200)),
        angle=round(random.uniform(15, 55)),
    )


def solved(document, accuracy=ONE_MESH):
    return solve(*from_document(document), accuracy)


@cache
def reference(seed):
    return solved(dipole(seed).document())


def coefficients(solution, side="front"):
    return np.array([of(wave, side) for of in (solution.r, solution.t) for wave in BOTH])


def assert_same(document, seed, side="front"):
    assert coefficients(solved(document), side) == approx(coefficients(reference(seed)), abs=SAME_MESH)


def in_inches(length):
    """As a mixed fraction, such as -1 3/64 in."""
    whole, rest = divmod(Fraction(abs(length) / 25.4).limit_denominator(64), 1)
    return f"{'-' if length < 0 else ''}{whole or ''} {rest.numerator}/{rest.denominator} in"


@seeds
def test_shifted_across_the_walls(seed):
    board = dipole(seed)
    x, y = np.add(board.period, np.random.default_rng(seed).uniform(-0.5, 0.5, 2)).round(3) * [0.5, -1.5]
    assert_same(board.mapped(lambda rect: tuple(np.add(rect, [x, x, y, y]).tolist())).document(), seed)


@seeds
def test_with_the_parts_body_resized(seed):
    board = dipole(seed)
    growth = np.random.default_rng(seed).uniform(0.05, 0.6, 4) * [-1, 1, -1, 1]
    assert_same(replace(board, body=tuple((board.body + growth).tolist())).document(), seed)


@seeds
def test_turned_by_a_quarter_with_the_azimuth(seed):
    board = dipole(seed)
    turned = board.mapped(lambda r: (-r[3], -r[2], r[0], r[1]), period=board.period[::-1], along="x", azimuth=90)
    assert_same(turned.document(), seed)


@seeds
def test_mirrored_in_the_plane_of_incidence(seed):
    assert_same(dipole(seed).mapped(lambda r: (r[0], r[1], -r[3], -r[2])).document(), seed)


@seeds
def test_turned_over_and_lit_from_the_back(seed):
    board = dipole(seed)
    assert_same(board.document(board.slab(), board.sheet(), side="back"), seed, side="back")


@seeds
def test_scaled_with_the_wavelength(seed):
    board = dipole(seed)
    doubled = board.mapped(
        lambda rect: tuple(2 * value for value in rect),
        period=(2 * board.period[0], 2 * board.period[1]),
        thickness=2 * board.thickness,
    )
    document = doubled.document(frequencies=[6])
    document["stack"][0]["lumped"][0]["series"]["L"] *= 2
    assert_same(document, seed)


@seeds
def test_in_other_units(seed):
    board = dipole(seed)
    retyped = board.mapped(lambda rect: tuple(map(in_inches, rect)), ohms=f"{board.ohms / 1e6:f} Mohm")
    document = retyped.document(
        retyped.sheet(),
        slab(in_inches(board.thickness), board.eps_r, 0.01),
        period=[f"{board.period[0] * 1e3} um", f"{board.period[1] / 0.0254} mil"],
        frequencies=["12000 MHz"],
        angles=[f"{board.angle}°"],
    )
    assert to_document(*from_document(document), labels=False) == to_document(
        *from_document(board.document()), labels=False
    )


@seeds
def test_as_a_drawing_a_complement_or_a_design(seed, tmp_path):
    board = dipole(seed)
    expected = from_document(board.document())[0]
    parts = {"lumped": board.sheet()["lumped"]}
    outlines = [[[x0, y0], [x1, y0], [x1, y1], [x0, y1]] for x0, x1, y0, y1 in board.rects]

    drawing = ezdxf.new(units=1)
    for points in outlines:
        drawing.modelspace().add_lwpolyline(np.divide(points, 25.4).tolist(), close=True)
    drawing.saveas(tmp_path / "a.dxf")
    document = board.document(sheet("dxf", options=parts, file="a.dxf"), board.slab())
    assert read_cell(save(tmp_path / "a.yaml", document))[0] == expected

    plane = (np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * board.period / 2).tolist()
    slots = sheet("polygons", options=parts | {"complement": True}, points=[plane], holes=outlines)
    assert from_document(board.document(slots, board.slab()))[0] == expected

    stack = [board.sheet(), slab("2 * lambda - 1/64 in", board.eps_r, 0.01)]
    design = {"frequency": 12, "period": list(board.period), "stack": stack, "free": {"lambda": {"sweep": ["1 mm"]}}}
    values = {"lambda": (board.thickness + 25.4 / 64) / 2}
    assert read_design(save(tmp_path / "b.yaml", design)).cell(values) == expected


def draft(*stack, **keys):
    """Of the first board or another description of it, for TE alone, which a mirror keeps apart at normal incidence."""
    return solved(dipole(0).document(*stack, angles=[0], polarizations=["TE"], **keys), "draft")


@pytest.fixture(scope="module")
def plain():
    return draft()


def test_with_its_slab_split_in_two(plain):
    board = dipole(0)
    assert agree(draft(board.sheet(), board.slab(0.3), board.slab(0.7)), plain)


def test_with_two_elements_in_a_doubled_period(plain):
    board = dipole(0)
    lx, ly = board.period
    second = board.mapped(lambda r: (r[0] + lx, r[1] + lx, r[2], r[3]))
    both = replace(board, rects=board.rects + second.rects).sheet()
    both["lumped"] += second.sheet()["lumped"]
    assert agree(draft(both, board.slab(), period=(2 * lx, ly)), plain)


def test_with_its_part_as_two_in_series(plain):
    board = dipole(0)
    x0, x1, y0, y1 = board.body
    half = {"along": "y", "series": {"R": board.ohms / 2, "L": 0.2}}
    halves = [half | {"rect": [x0 - 0.1, x1 + 0.1, y0 - 0.2, 0]}, half | {"rect": [x0, x1, 0, y1]}]
    split = draft(board.sheet(lumped=halves), board.slab())
    assert agree(split, plain)


@seeds
def test_asking_for_more_waves_changes_neither_a_result_nor_its_error(seed):
    board = dipole(seed)
    alone = solve(*from_document(board.document()), "draft")
    among = solve(*from_document(board.document(angles=[board.angle, 0, 10, 70], frequencies=[12, 9, 10.5])), "draft")
    for wave in BOTH:
        error = alone.error(wave)[0, 0]
        assert abs(among.r(wave)[0, 0] - alone.r(wave)[0, 0]) < error / 2
        assert among.error(wave)[0, 0] == approx(error, rel=0.3)
