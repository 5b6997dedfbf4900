"""Vias and lumped parts, in the cell file and in the solver."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import eigs
from scipy.special import j0
from support import BOTH, PEC_GROUND, absorbed, agree, allangle, cell, loaded_dipole, rows, save, sheet, slab, via

from solver import cache
from solver.fields import sources
from solver.fields.envelope import curl
from solver.materials.assembly import assemble
from solver.mesh.symmetry import mirror_plane
from solver.plan import make_plan
from solver.settings import PRESETS
from solver.solve import solve
from solver.storage import read_solution
from unitcells.cell import FREE_SPACE_IMPEDANCE, wavenumber
from unitcells.cellfile import read_cell, write_cell
from unitcells.errors import InputError
from unitcells.tolerances import Tolerances

PATCH = sheet("patch", width=3)
THREE_LAYERS = PATCH, slab(), sheet("solid"), slab(), PATCH
tenths = st.integers(-12, 12).map(lambda n: n / 10)


@settings(max_examples=2)
@given(tenths, tenths, st.integers(20, 70), st.integers(1, 89))
def test_vias_and_reactive_parts_conserve_power_and_are_reciprocal(x, y, angle, azimuth):
    stack = loaded_dipole(L=0.3, C=0.2), slab(), PATCH, slab(), PEC_GROUND
    keys = {"vias": [via(x, y, 0.7, (2, 3))], "angles": [angle], "polarizations": BOTH}
    first = replace(PRESETS["draft"], levels=(1,))
    ahead, behind = (solve(*cell(*stack, azimuth=a, **keys), first).scattering[0, 0] for a in (azimuth, azimuth + 180))
    assert np.linalg.svd(ahead, compute_uv=False) == approx(1, abs=1e-6)
    assert ahead == approx(behind.T, abs=2e-3)


@pytest.mark.parametrize(("diameter", "conductivity"), [(0.3, "pec"), (0.6, "pec"), (0.4, 1e6)])
def test_vias_between_two_planes_are_a_wire_medium(diameter, conductivity):
    """Their plasma wavenumber follows from the radius, and their loss from the skin effect."""
    stack = sheet("solid"), slab(0.5, 1), sheet("solid")
    plan = make_plan(*cell(*stack, vias=[via(0.37, -1.1, diameter, conductivity=conductivity)]), PRESETS["normal"])
    yee = assemble(plan.mesh, 3, plan.centre)
    layer = plan.mesh.planes(3, *plan.mesh.cell.sheets[0])[0]
    edges = np.zeros(yee.free.shape, bool)
    edges[2, ..., layer] = yee.free[2, ..., layer]
    curl_of_ez = curl(yee, plan.along, 0)[:, edges.ravel()]
    stiffness = curl_of_ez.T @ sparse.diags(yee.loaded_reluctance(plan.centre).ravel()) @ curl_of_ez
    lowest = eigs(stiffness, 1, sparse.diags(yee.permittivity[edges]), sigma=0)[0][0]

    # With a uniform current round each via, the cell's mean field balances that of all the other orders at its wall.
    radius, orders = diameter / 2, np.arange(-800, 801) * np.pi / 2
    g = np.hypot(orders, orders[:, None])[np.hypot(orders, orders[:, None]) > 0]
    skin = 0 if conductivity == "pec" else (2 / (plan.centre * FREE_SPACE_IMPEDANCE * conductivity / 1e3)) ** 0.5
    squares, expected = j0(g * radius) ** 2, 0
    for _ in range(6):
        others = (squares / (g**2 - expected)).sum() + 16 * (1 - 1j) * skin / (4 * math.pi * radius)
        expected = 1 / others
    assert lowest.real == approx(expected.real, rel=0.015)
    assert lowest.imag == approx(expected.imag, rel=0.1, abs=1e-9)


def test_a_via_may_lie_anywhere():
    def mushroom(x, y):
        stack = sheet("patch", options={"shift": [x, y]}, width=3.4), slab(1.5), PEC_GROUND
        return solve(
            *cell(*stack, angles=[50], frequencies=[10], polarizations=["TM"], vias=[via(x + 0.8, y)]), "draft"
        )

    assert agree(mushroom(0, 0), mushroom(1.1, 2))
    assert [mirror_plane(mushroom(0, 0).cell, a) for a in (0, 1)] == [None, 0]


def test_a_via_carries_power_through_its_clearance_and_is_shorted_without():
    keys = {"angles": [45], "polarizations": ["TM"], "frequencies": [12]}
    cleared, joined = (
        solve(*cell(*THREE_LAYERS, vias=[via(0.8, 0, 0.6, (1, 3), clearance=c)], **keys), "draft") for c in (0.4, 0)
    )
    # No closed form is known. This is the solver's own value on one more level of mesh, where its error is 0.006.
    assert cleared.t()[0, 0] == approx(-0.190 - 0.146j, abs=0.01)
    assert joined.t()[0, 0] == approx(0, abs=1e-4)
    assert cleared.cell.sheets[1][1].metal.area == approx(16 - math.pi * 0.49, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "circuit", "impedance"),
    [
        ("series", {"R": 120}, lambda s: 120 + 0 * s),
        ("series", {"R": 3, "L": "0.5 nH", "C": "400 fF"}, lambda s: 3 + 0.5e-9 * s + 1 / (0.4e-12 * s)),
        ("parallel", {"R": "2 kohm", "L": 2, "C": 0.1}, lambda s: 1 / (5e-4 + 1 / (2e-9 * s) + 0.1e-12 * s)),
    ],
)
def test_a_part_as_wide_as_a_small_cell_is_a_sheet_of_its_impedance(kind, circuit, impedance):
    lumped = [{"rect": [-0.1, 0.1, -0.05, 0.05], "along": "y", kind: circuit}]
    bars = sheet("rectangles", options={"lumped": lumped}, rects=[[-0.1, 0.1, 0.05, 0.15]])
    f = np.array([2.0, 6, 11])
    solution = solve(*cell(bars, period=(0.2, 0.2), frequencies=f.tolist(), polarizations=BOTH))
    gap = 1j * wavenumber(f) * 0.08  # what the gap itself stores
    y = FREE_SPACE_IMPEDANCE / impedance(2j * np.pi * f * 1e9) + gap
    assert solution.t("TE")[:, 0] == approx(2 / (2 + y), abs=3e-3)


@pytest.mark.parametrize("circuit", [{"R": 1}, {"C": 0.05}, {"R": 5, "C": 0.5}])
def test_any_circuit_is_served_by_the_same_stepped_resistors(circuit, monkeypatch):
    board = cell(loaded_dipole(**circuit), slab(1.5), PEC_GROUND, frequencies=[10, 14, 18, 22])
    usual = solve(*board, "draft")
    cache.clear()
    monkeypatch.setattr(sources, "_STEPPED_ADMITTANCES", (0, 3, 300))
    assert solve(*board, "draft").scattering == approx(usual.scattering, abs=1e-3)
    cache.clear()


def test_a_sweep_of_a_parts_value_steps_once(tmp_path):
    design = {
        "frequency": 14,
        "angles": [0, 30],
        "period": [4, 4],
        "stack": [loaded_dipole(R=2, C="c"), slab(1.5), PEC_GROUND],
        "free": {"c": {"sweep": ["50 fF", 0.1, 0.3, "1 pF"]}},
        "plots": {"dpi": 50},
    }
    done = allangle("run", save(tmp_path / "a.yaml", design), "--config", "accuracy=draft", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    stored = [read_solution(path) for path in (tmp_path / "results" / "store").glob("*.h5")]
    assert sorted(any(run.steps for run in solution.runs) for solution in stored) == [False, False, False, True]
    table = rows(tmp_path / "results" / "a" / "tables" / "sweep.csv")
    alone = solve(*cell(loaded_dipole(R=2, C=0.3), slab(1.5), PEC_GROUND, frequencies=[14], angles=[0, 30]), "draft")
    assert [float(row["r_re"]) for row in table if row["c"] == "0.3"] == approx(alone.r()[0].real, abs=1e-5)


def test_a_resistor_absorbs_what_three_lossless_loads_foretell():
    """r is a bilinear function of a load's impedance, so four loads and their reflections have the same cross-ratio."""

    def solved(**circuit):
        stack = loaded_dipole(**circuit), slab(1.5), PEC_GROUND
        return solve(*cell(*stack, frequencies=[14], angles=[0, 30]), "draft")

    picofarads = 0.05, 0.3, 1
    z1, z2, z3 = (1 / (2j * math.pi * 14e9 * value * 1e-12) for value in picofarads)
    r1, r2, r3 = (solved(C=value).r() for value in picofarads)
    z = 2 + z2
    cross_ratio = (z - z1) * (z2 - z3) / ((z - z3) * (z2 - z1))
    ratio = cross_ratio * (r2 - r1) / (r2 - r3)
    r = (r1 - ratio * r3) / (1 - ratio)
    assert absorbed(solved(R=2, C=0.3)) == approx(1 - np.abs(r) ** 2, rel=0.15)


def test_a_written_cell_keeps_its_vias_and_parts_and_etching_keeps_them_joined(tmp_path):
    stack = loaded_dipole("parallel", 0.018, R=50, C=1), slab() | {"eps_z": 2.5}, sheet("solid"), slab(), PATCH
    board, waves = cell(*stack, vias=[via(0, 1.2, 0.4, (1, 3), 5e7, clearance=0.2)], lattice="triangular")
    write_cell(tmp_path / "a.yaml", board, waves)
    assert read_cell(tmp_path / "a.yaml") == (board, waves)
    write_cell(tmp_path / "b.yaml", Tolerances().varied(board, {"etch": 1, "eps_r": 1}), waves)
    etched = read_cell(tmp_path / "b.yaml")[0]
    assert etched.parts[0].rect == approx((-0.39, 0.39, -0.31, 0.31))
    assert etched.stack[1].eps_z == approx(2.5 * 1.015)


def with_part(**keys):
    dipole = loaded_dipole(R=50)
    return dipole | {"lumped": [dipole["lumped"][0] | keys]}


@pytest.mark.parametrize(
    ("stack", "keys", "message"),
    [
        (THREE_LAYERS, {"vias": [via(between=(1, 4))]}, r"vias\[1\]: between: got \[1, 4\].*has 3"),
        (THREE_LAYERS, {"vias": [via(between=(1.5, 2))]}, "whole number"),
        (THREE_LAYERS, {"vias": [via(), via(0.3)]}, "overlap by 0.2 mm"),
        (THREE_LAYERS, {"vias": [via(diameter=4.2)]}, "its copy in the next cell"),
        (THREE_LAYERS, {"vias": [via(clearance=0.2)]}, "passes none"),
        (THREE_LAYERS, {"vias": [via()], "rules": {"min_drill": 0.6}}, "below rules.min_drill"),
        (THREE_LAYERS, {"vias": [via(1.2)], "rules": {"min_ring": 0.1}}, "0.05 mm, below rules.min_ring"),
        (
            THREE_LAYERS,
            {"vias": [via(between=(1, 3), clearance=0.05)], "rules": {"min_gap": 0.1}},
            "gap to other metal",
        ),
        ((with_part(), slab(), PEC_GROUND), {"vias": [via()]}, "through a lumped part"),
        ((with_part(),), {"rules": {"min_part": 0.7}}, "below rules.min_part"),
        ((with_part(along="x"),), {}, r"lumped\[1\]: rect: its end at x = -0.4 meets no metal"),
        ((with_part(rect=[-0.2, 0.2, 0.5, 1]),), {}, "covers and so shorts"),
        ((with_part(parallel={"C": 1}),), {}, "either `series` or `parallel`"),
        ((with_part(series={}),), {}, "at least one of R, L and C"),
        ((with_part(series={"C": 4e-13}),), {}, "if that is in F, write '4e-13 F'"),
    ],
)
def test_bad_vias_and_parts_are_refused(stack, keys, message):
    with pytest.raises(InputError, match=message):
        cell(*stack, **keys)
