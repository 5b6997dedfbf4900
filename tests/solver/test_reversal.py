"""The real form of an oblique run gives what the complex form does."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from support import BOTH, PEC_GROUND, cell, loaded_dipole, sheet, slab

from solver.excitations import within_walls
from solver.fields import projection
from solver.fields.reversal import find_reflection
from solver.fields.run import run
from solver.fields.stepping import Task
from solver.materials.assembly import assemble
from solver.plan import make_plan
from solver.settings import PRESETS

TIGHT = replace(PRESETS["draft"], time_tolerance=1e-5)
PATCH = sheet("patch", 0.018, 5.8e7, width=3, length=2), slab(tan_delta=0.01)
MEANDER = sheet("meander", 0.018, 5.8e7, width=1.07, trace=0.127), slab(), PEC_GROUND
ELL = sheet("rectangles", rects=[[-1.5, 1, -1.2, -0.4], [-1.5, -0.6, -1.2, 1.5]]), slab()

SYMMETRIC = {
    "mirror along x": (PATCH, {}),
    "mirror along y": (PATCH, {"azimuth": 90}),
    "mirrors off their axes": (PATCH, {"azimuth": 30}),
    "half turn": (MEANDER, {"period": (4.5, 0.508), "frequencies": [20]}),
    "across a strip": ((sheet("strip", width=2), slab()), {}),
    "along a strip": ((sheet("strip", width=2), slab()), {"azimuth": 90}),
    "lumped part": ((loaded_dipole(R=50), slab()), {}),
    "higher orders": ((sheet("patch", width=6, length=4), slab(1)), {"period": (10, 7), "frequencies": [22]}),
}


def oblique_plan(stack, keys):
    return make_plan(*cell(*stack, angles=[40], polarizations=BOTH, **keys), TIGHT)


def solved(plan, yee, excitation):
    """S and the sheet currents of one run."""
    k_t = plan.k_t.item()
    task = Task(k_t, excitation, expected_snapshots=0, wants_currents=True, wants_probe=False, has_spare_core=False)
    result = run(plan, yee, 1, task)
    return result.model.scattering(plan.terminations(yee.gaps, excitation, plan.wavenumbers, k_t)), result.currents


@pytest.mark.parametrize("name", SYMMETRIC)
def test_the_real_form_gives_the_same_scattering_and_currents(name, monkeypatch):
    plan = oblique_plan(*SYMMETRIC[name])
    yee = assemble(plan.mesh, 1, plan.centre)
    excitations = plan.excitations(plan.k_t.item())
    assert all(find_reflection(within_walls(yee, excitation), plan.along) for excitation in excitations)
    real = [solved(plan, yee, excitation) for excitation in excitations]
    assert any(currents for _, currents in real)

    monkeypatch.setattr(projection, "find_reflection", lambda *arguments: None)
    for excitation, (scattering, currents) in zip(excitations, real, strict=True):
        expected_scattering, expected_currents = solved(plan, yee, excitation)
        assert scattering == approx(expected_scattering, abs=1e-4)
        for current, expected in zip(currents, expected_currents, strict=True):
            assert current.magnitude == approx(expected.magnitude, abs=0.02 * expected.magnitude.max())


@pytest.mark.parametrize("azimuth", [0, 30, 90])
def test_an_asymmetric_cell_has_no_reflection(azimuth):
    plan = oblique_plan(ELL, {"azimuth": azimuth})
    assert find_reflection(assemble(plan.mesh, 1, plan.centre), plan.along) is None


def test_the_real_pair_makes_up_the_envelope():
    plan = oblique_plan(PATCH, {"azimuth": 30})
    yee = assemble(plan.mesh, 1, plan.centre)
    reflection = find_reflection(yee, plan.along)
    envelope = np.random.default_rng(0).standard_normal((yee.free.size, 2)) @ [1, 1j]
    real, imaginary = reflection.real_pair(envelope)
    assert np.allclose(reflection.to_envelope(real + 1j * imaginary), envelope)
