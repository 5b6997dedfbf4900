"""A lumped part's circuit holds between its two terminals, however its body is drawn."""

import csv
import math
from dataclasses import replace

import pytest
from board_support import write_panel
from pytest import approx
from support import cell, cell_document, save, sheet, slab, via

from solver.mesh.symmetry import mirror_plane
from solver.settings import PRESETS
from solver.solve import solve
from unitcells.cell import FREE_SPACE_IMPEDANCE, Circuit, wavenumber
from unitcells.cellfile import from_document, from_stored, read_cell, to_document, write_cell
from unitcells.components.bridges import find_bridges
from unitcells.errors import InputError
from unitcells.shapes.geometry import disc
from unitcells.tolerances import Offsets, Tolerances
from workflow.design.checks import load_designs

ONE_MESH = replace(PRESETS["draft"], levels=(1,))
TRACES = [[-0.5, 0.5, -4, -0.5], [-0.5, 0.5, 0.5, 4]]
GAP = [-0.5, 0.5, -0.5, 0.5]


def resistor(rect, ohms=100, along="y"):
    return {"rect": rect, "along": along, "series": {"R": ohms}}


def line(*parts, rects=TRACES, **options):
    """An endless line along y in an 8 mm cell, cut by a gap."""
    return sheet("rectangles", options={"lumped": list(parts)} | options, rects=rects)


def drawn(polygons, *parts):
    return sheet("polygons", options={"lumped": list(parts)}, points=polygons)


def board(*stack, **keys):
    return cell(*stack, period=(8, 8), frequencies=[0.1], **keys)


def bridges(made):
    return [bridge.rect for bridge in find_bridges(made.sheets[0][1], made)]


def ohms(made, waves):
    """At 100 MHz the lines are a sheet, whose resistance per square is that of the circuit in a square cell."""
    t = solve(made, waves, ONE_MESH).t()[0, 0]
    return (FREE_SPACE_IMPEDANCE * t / (2 - 2 * t)).real


@pytest.mark.parametrize("body", [GAP, [-0.5, 0.5, -1, 1], [-0.8, 0.8, -0.5, 0.5]])
def test_a_resistor_over_its_pads_or_wider_than_its_trace_reflects_as_one_that_fits(body):
    """The value is that of the fitted body, whose model the reference cell resistor_absorber checks."""
    solution = solve(*cell(line(resistor(body)), period=(8, 8), frequencies=[2]), "draft")
    assert solution.r()[0, 0] == approx(-0.646 + 0.069j, abs=2e-3)


def round_pads():
    pads = [list(disc((0, y), 1.6).exterior.coords) for y in (-1.2, 1.2)]
    return [*pads, [[-0.3, 1.2], [0.3, 1.2], [0.3, 6.8], [-0.3, 6.8]]]


SLANTED_GAP = [[[-0.5, 0.2], [0.5, 0.6], [0.5, 7.8], [-0.5, 7.4]]]
UNEQUAL_PADS = [[-0.5, 0.5, 0.5, 7], [-1.5, 1.5, -1.5, -0.5]]
CIRCUITS_OF_100_OHMS = {
    "narrow, long and off centre": [line(resistor([0.1, 0.4, -0.7, 1.9]))],
    "half off its trace": [line(resistor([0.1, 1.4, -0.7, 0.9]))],
    "a hair narrower than its trace": [line(resistor([-0.49, 0.48, -0.6, 0.6]))],
    "over unequal pads": [line(resistor([-1, 1.2, -1, 1]), rects=UNEQUAL_PADS)],
    "overhanging a short pad": [line(resistor([-1, 1, -2, 1]), rects=UNEQUAL_PADS)],
    "on a corner of the cell": [line(resistor([3.2, 4.7, -5, -3.1]), shift=[4, 4])],
    "on round pads": [drawn(round_pads(), resistor([-1, 1, -1.2, 1.2]))],
    "across a slanted gap": [drawn(SLANTED_GAP, resistor([-0.7, 0.7, -1, 1]))],
    "on thick copper": [line(resistor([-0.8, 0.8, -1, 1]), thickness=0.07), slab(0.5, 1)],
    "on buried copper": [slab(0.5, 1), line(resistor([-0.8, 0.8, -1, 1]), thickness=0.035), slab(0.5, 1)],
    "end to end": [line(resistor([-0.8, 0.8, -1, 0.1], 30), resistor([-0.3, 0.4, 0.1, 1], 70))],
    "three end to end": [
        line(resistor([-1, 1, -1, -0.2], 20), resistor([-2, 2, -0.2, 0.2], 30), resistor([0, 1, 0.2, 0.5], 50))
    ],
    "side by side": [line(resistor([-0.9, 0.1, -1, 1], 150), resistor([0.1, 0.7, -0.5, 0.8], 300))],
    "meeting on a shared pad": [
        line(
            resistor([-0.8, 0.8, -1.5, 0], 40),
            resistor([-0.8, 0.8, 0, 1.5], 60),
            rects=[[-0.5, 0.5, 1, 7], [-0.5, 0.5, -0.4, 0.4]],
        )
    ],
}


@pytest.mark.parametrize("name", CIRCUITS_OF_100_OHMS)
def test_the_resistance_is_that_of_the_circuit(name):
    assert ohms(*board(*CIRCUITS_OF_100_OHMS[name])) == approx(100, rel=3e-3)


@pytest.mark.parametrize("name", ["over unequal pads", "end to end", "side by side"])
@pytest.mark.parametrize("etch", [-0.04, 0.04])
def test_etching_keeps_the_resistance(name, etch):
    nominal, waves = board(*CIRCUITS_OF_100_OHMS[name])
    etched = Offsets(etch=etch).applied(nominal)
    assert ohms(*from_document(to_document(etched, waves))) == approx(100, rel=3e-3)


def test_a_part_along_x_on_a_triangular_lattice():
    rows = line(resistor([-1.1, 0.9, -0.9, 0.7], along="x"), rects=[[0.5, 7.5, -0.5, 0.5]])
    assert ohms(*board(rows, lattice="triangular", polarizations=["TM"])) == approx(100, rel=3e-3)


def test_a_part_on_a_resistive_film_adds_to_its_squares():
    """The film is 7 squares of 10 ohms."""
    film = {"kind": "sheet", "pattern": "rectangles", "params": {"rects": TRACES}, "resistance": 10}
    assert ohms(*board(film | {"lumped": [resistor([-0.8, 0.8, -2, 2])]})) == approx(170, rel=3e-3)


def test_a_large_body_bridges_only_the_gap_between_its_pads():
    stubs = [*TRACES, [-2, 2, 1, 3], [-2, 2, -3, -1]]
    tapers = [[[-0.5, s * 0.5], [0.5, s * 0.5], [2, s * 2], [-2, s * 2]] for s in (-1, 1)]
    body = resistor([-1.2, 1.5, -1.5, 1.8])
    for layer in (line(body, rects=stubs), drawn(tapers, body)):
        made = board(layer)[0]
        assert bridges(made) == [tuple(GAP)]
        assert mirror_plane(made, 0) == 0


def test_errors_of_manufacture_act_alike_on_every_body():
    tolerances = Tolerances(etch=0.03, registration=0.05)
    for body in (GAP, [-0.51, 0.8, -0.51, 1]):
        nominal = board(line(resistor(body)), slab(), sheet("patch", width=3))[0]
        for etch, side, end in ((1, 0.47, 0.53), (-1, 0.53, 0.47)):
            made = tolerances.varied(nominal, {"etch": etch, "registration_x": 1})
            assert bridges(made) == [approx((0.05 - side, 0.05 + side, -end, end))]


def test_the_body_as_drawn_is_written_and_placed(tmp_path):
    made, waves = board(line(resistor([-0.625, 0.625, -0.9, 1.1]), thickness=0.035), slab())
    write_cell(tmp_path / "final.yaml", made, waves)
    assert read_cell(tmp_path / "final.yaml")[0].parts[0].rect == (-0.625, 0.625, -0.9, 1.1)
    write_panel(tmp_path, "a", made, (8, 17))  # two lengths of line, with one part between them
    (row,) = csv.DictReader((tmp_path / "a-parts.csv").read_text().splitlines())
    assert [float(row[key]) for key in ("x_mm", "y_mm", "length_mm", "width_mm")] == [4, 8.6, 2, 1.25]


def test_a_via_may_lie_in_a_pad_under_the_body_but_not_beside_it():
    stack = line(resistor([-1.5, 1.5, -1.5, 1.5])), slab(), sheet("solid")
    assert bridges(board(*stack, vias=[via(0, 1, 0.4)])[0]) == [tuple(GAP)]
    with pytest.raises(InputError, match="through a lumped part"):
        board(*stack, vias=[via(1.1, 0, 0.4)])


BODY = [-1, 1, -1, 1]
OVER_AN_ISLAND = line(resistor(GAP), rects=[*TRACES, [-0.2, 0.2, -0.1, 0.1]])


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (OVER_AN_ISLAND, r"touches 3 separate conductors, near .*\(0, 0\)"),
        (line(resistor(BODY), rects=[*TRACES, [0.8, 1.2, -4, 4]]), "touches 3 separate conductors"),
        (line(resistor(BODY), rects=[*TRACES, [0.3, 0.5, -1, 1]]), "covers and so shorts"),
        (line(resistor(BODY), rects=[[-0.9, -0.1, -3, -0.5], [0.1, 0.9, 0.5, 3]]), "do not face each other along y"),
        (line(resistor([-0.5, 0.5, -1, 1], along="x")), "do not face each other along x; check `along`"),
        (line(resistor([-0.5, 0.5, -1, 0.4])), "its end at y = 0.4 meets no metal"),
        (
            line(resistor([-0.5, 0.5, -1, 0]), resistor([-0.5, 0, 0, 1]), resistor([0, 0.5, 0, 1])),
            "meets several parts",
        ),
        (line(resistor([-0.5, 0.5, -1, 0]), resistor([-0.5, 0.5, 0, 1], along="x")), "the side of one"),
        (line(resistor([-0.5, 0.5, -1, 900])), "overlaps its own copy"),
    ],
)
def test_a_part_without_two_clear_terminals_is_refused(layer, message):
    with pytest.raises(InputError, match=rf"stack\[1\]: lumped\[1\]: rect: .*{message}"):
        board(layer)


def test_a_stored_cell_opens_even_if_its_part_would_now_be_refused():
    assert from_stored(cell_document(OVER_AN_ISLAND, period=(8, 8)))[0].parts[0].rect == tuple(GAP)


def circuit(kind, **values):
    return board(line({"rect": GAP, "along": "y", kind: values}))


@pytest.mark.parametrize(
    ("kind", "values", "impedance"),
    [
        ("series", {"R": 100, "L": 0}, 100),
        ("series", {"R": "0 ohm", "L": "0 nH"}, 0),
        ("parallel", {"R": 100, "C": "0 pF"}, 100),
        ("parallel", {"R": 100, "L": 0}, 0),
        ("parallel", {"R": 0, "C": 1}, 0),
        ("series", {"R": 100, "C": 0}, 1e12),
        ("parallel", {"C": 0}, 1e12),
        ("series", {"R": "1 Mohm"}, 1e6),
    ],
)
def test_an_element_of_zero_is_the_limit_of_small_ones(kind, values, impedance):
    """The line's own reactance is under 2 ohms here, and its gap's over 20 kilohms."""
    made, waves = circuit(kind, **values)
    expected = 2 * impedance / (2 * impedance + FREE_SPACE_IMPEDANCE)
    assert solve(made, waves, ONE_MESH).t()[0, 0] == approx(expected, abs=0.015)
    assert from_document(to_document(made, waves))[0].parts == made.parts


def test_a_sweep_may_start_at_zero(tmp_path):
    part = {"rect": BODY, "along": "y", "series": {"R": 50, "L": "l", "C": "c"}}
    free = {"l": {"sweep": {"start": 0, "stop": "1 nH", "count": 2}}, "c": {"sweep": [0, "1 pF"]}}
    document = {"frequency": 2, "period": [8, 8], "stack": [line(part)], "free": free}
    design = load_designs({"designs": [save(tmp_path / "a.yaml", document)]})["a"]
    circuits = [design.final_requests(values)[0].cell.parts[0].circuit for values in design.points]
    assert circuits == [Circuit(50, inductance, capacitance) for capacitance in (0, 1) for inductance in (0, 1)]
    assert len(design.boards) == 1
    jw = 2j * math.pi * 2e9
    expected = [0, 0, 1 / (50 + 1 / (jw * 1e-12)), 1 / (50 + jw * 1e-9 + 1 / (jw * 1e-12))]
    assert [own.admittance(wavenumber(2)) / FREE_SPACE_IMPEDANCE for own in circuits] == approx(expected)


def test_a_part_that_no_mesh_line_joins_to_its_terminals_is_named(monkeypatch):
    monkeypatch.setattr("solver.materials.lumped._ends_on", lambda *arguments: False)
    with pytest.raises(InputError, match=r"lumped\[1\]: rect: got \[-0.5, 0.5, -0.5, 0.5\].*no line of the mesh"):
        solve(*cell(line(resistor(GAP)), period=(8, 8)), ONE_MESH)


@pytest.mark.parametrize("short", [{"series": {"R": 0}}, {"parallel": {"R": 100, "L": 0}}, {"series": {"C": "100 nF"}}])
def test_a_jumper_acts_as_the_small_resistor_that_it_nearly_is(short):
    def reflection(circuit):
        part = {"rect": [-0.5, 0.5, -0.3, 0.3], "along": "y"} | circuit
        copper = {"thickness": 0.035, "conductivity": 5.8e7}
        strip = line(part, rects=[[-0.5, 0.5, -3, -0.3], [-0.5, 0.5, 0.3, 3]], **copper)
        return solve(*cell(strip, slab(0.8), period=(6, 6), frequencies=[12]), "draft").r()[0, 0]

    assert reflection(short) == approx(reflection({"series": {"R": 0.1}}), abs=1e-3)
