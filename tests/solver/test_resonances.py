"""Narrow resonances are in the model, where they belong, and nowhere else. The references are the method of moments."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from support import BOTH, allangle, cell, cell_document, rows, save, sheet, slab

from analysis.goals.limit import checks_of
from analysis.goals.spec import LimitEntry
from analysis.search.samples import Sampling
from analysis.verdict import judge
from benchmarks.moments import PatchArray, Rectangle, Slab
from solver import plan as planning
from solver.resonances.rational import fit_rational
from solver.resonances.resonance import Watch
from solver.settings import PRESETS
from solver.solve import solve
from solver.storage import read_solution, write_solution
from unitcells.cell import Dielectric, wavenumber
from unitcells.cellfile import from_document
from unitcells.files.schema import check
from unitcells.waves.guided import Guide
from workflow.store import response_of

GUIDING = PatchArray((12, 12), [Slab(5, 2.2, 0.0002)], [Rectangle(1.4, 1.4)], degree=5, harmonics=100)
THREE_MESHES = replace(PRESETS["draft"], levels=(1, 2, 3))


def solved(array, frequencies, accuracy="draft", watch=None, **keys):
    document = array.cell_keys() | {"frequencies": np.round(frequencies, 9).tolist(), **keys}
    return solve(*from_document(document), accuracy, watch=watch)


def true_poles(array, low, high, angle=0, azimuth=0):
    def scattering(frequencies):
        return np.array([array.scattering(frequency, angle, azimuth) for frequency in frequencies])

    return [pole for pole in fit_rational(scattering, low, high, 1e-9).poles() if pole.half_width < 0.005 * low]


def verdict_of(array, limit, polarization="TE"):
    """As a design would judge its final board, but on two meshes."""
    limits = check(LimitEntry, limit).limits(array.grounded)
    reach, sampling = limits[0].reach, Sampling(sparse=False)
    keys = {"angles": sampling.angles(reach), "polarizations": [polarization]}
    solution = solved(array, sampling.frequencies(reach), watch=Watch(reach.frequencies, traced=True), **keys)
    return judge(checks_of(limits, [polarization], [0]), [response_of(solution)])


def test_rational_fits_find_poles_far_narrower_than_their_samples():
    poles = np.array([1.2345 + 1e-7j, 1.3 + 2e-4j, 1.30001 + 3e-6j, 1.77 + 1e-2j])
    depths = np.array([1.0, 0.05, 0.6, 0.3])

    def function(x):
        terms = depths * poles.imag / (x[:, None] - poles)
        return np.column_stack([np.exp(5j * x) + terms.sum(axis=1), terms[:, 1] + np.sqrt(x - 1.5 + 0j)])

    found = [pole for pole in fit_rational(function, 1, 2, 1e-10, [1.5]).poles() if pole.half_width < 0.02]
    assert [pole.position for pole in found] == approx(poles, abs=1e-8)
    assert [pole.depth for pole in found] == approx(depths, rel=0.01)


@pytest.mark.parametrize("thickness", [2, 5, 40])
def test_the_modes_of_a_slab_are_counted_as_its_dispersion_relation_gives_them(thickness):
    k, eps = wavenumber(20.0), 2.2

    def phase(index, contrast):
        inside, outside = np.sqrt(eps - index**2), np.sqrt(index**2 - 1)
        return k * thickness * inside - 2 * np.arctan2(contrast * outside, inside)

    def modes(orders):
        return [
            brentq(lambda index, c=contrast, m=order: phase(index, c) - m * np.pi, 1, eps**0.5)
            for contrast, own in zip((1, eps), orders, strict=True)
            for order in own
            if phase(1, contrast) > order * np.pi
        ]

    indices = np.linspace(1.0001, 1.6, 300)
    free = Guide((Dielectric(thickness / 4, eps), Dielectric(3 * thickness / 4, eps)), False, False)
    assert (free.slower_modes(k, k * indices) == (np.array(modes([range(9)] * 2))[:, None] > indices).sum(axis=0)).all()
    # A ground plane in the middle keeps the odd TE modes and the even TM ones.
    grounded, kept = Guide((Dielectric(thickness / 2, eps),), False, True), modes([range(1, 9, 2), range(0, 9, 2)])
    assert (grounded.slower_modes(k, k * indices) == (np.array(kept)[:, None] > indices).sum(axis=0)).all()


def test_a_guided_mode_resonance_has_its_true_depth_and_place():
    frequencies = np.arange(19.6, 19.7, 0.0002)
    solution = solved(GUIDING, frequencies, THREE_MESHES)
    t = np.abs(solution.t()[:, 0])
    assert (t.min(), frequencies[t.argmin()]) == (approx(0.880, abs=0.003), approx(19.663, abs=0.002))
    for n in t.argmin() + np.array([-200, -20, -8, 0, 8, 20]):
        assert abs(solution.t()[n, 0] - GUIDING.scattering(frequencies[n])[1, 0, 0]) <= 2 * solution.error()[n, 0]


@pytest.mark.parametrize(
    ("array", "band", "angle"),
    [
        (replace(GUIDING, slabs=[Slab(5, 2.2)]), (19.6, 19.7), 0),
        (PatchArray((10, 10), [Slab(0.5, 3)], [Rectangle(1, 8, -2), Rectangle(1, 7.7, 2)], False, 6, 120), (12, 13), 0),
        (PatchArray((10, 10), [Slab(0.5, 3)], [Rectangle(1, 8, -2), Rectangle(1, 8, 2)], False, 6, 120), (12, 13), 3),
    ],
    ids=["guided mode", "trapped mode of unequal dipoles", "dark mode that the angle lets in"],
)
def test_a_lossless_resonance_is_complete_and_leaves_no_ghosts(array, band, angle):
    (pole,) = true_poles(array, *band, angle)
    frequencies = np.linspace(*band, 2001)
    solution = solved(array, frequencies, watch=Watch(traced=True), angles=[angle])
    (resonance,) = [own for own in solution.resonances if band[0] < own.frequency < band[1]]
    assert abs(resonance.frequency - pole.centre) < resonance.uncertainty < 0.01 * pole.centre
    assert resonance.width == approx(2 * pole.half_width, rel=0.25)
    assert np.abs(solution.across(resonance.trace).t()).min() < 0.07
    assert np.abs(solution.r()) ** 2 + np.abs(solution.t()) ** 2 == approx(1, abs=1e-6)
    # Less the one pole, what is left must be smooth.
    away = np.abs(frequencies - resonance.frequency)[1:-1] > 6 * (frequencies[1] - frequencies[0]) + 3 * resonance.width
    tails = resonance.width * (frequencies[1] - frequencies[0]) ** 2 / np.abs(frequencies - resonance.frequency) ** 3
    assert (np.abs(np.diff(solution.t()[:, 0], 2)) < 2 * tails[1:-1] + 1e-3)[away].all()


@pytest.mark.parametrize(
    ("grounded", "angle", "azimuth", "band"), [(False, 25, 0, (13, 17)), (True, 10, 30, (17, 19.5))]
)
def test_every_guided_mode_is_found_at_oblique_incidence(grounded, angle, azimuth, band):
    array = PatchArray((12, 12), [Slab(3, 3, 1e-4)], [Rectangle(2.5, 2.5)], grounded, 5, 100)
    poles = [pole for pole in true_poles(array, *band, angle, azimuth) if pole.depth > 0.02]
    solution = solved(array, np.linspace(*band, 5), angles=[angle], azimuth=azimuth, polarizations=BOTH)
    found = [own for own in solution.resonances if own.depth.max() > 0.02 and band[0] < own.frequency < band[1]]
    assert len(found) == len(poles) > 1
    for own, pole in zip(found, poles, strict=True):
        assert abs(own.frequency - pole.centre) < own.uncertainty
        assert own.width == approx(2 * pole.half_width, rel=0.15)


def test_true_resonances_beside_spurious_poles_of_the_model_are_kept():
    array = PatchArray((10, 10), [Slab(2.94, 6.83, 2e-4)], [Rectangle(2.75, 2.75)], True, 5, 100)
    solution = solved(array, [15.4, 16, 16.6, 17.2], angles=[20], polarizations=BOTH)
    found = [own.frequency for own in solution.resonances if own.depth.max() > 0.02 and 15.4 < own.frequency < 17.2]
    assert found == approx([pole.centre for pole in true_poles(array, 15.4, 17.2, 20)], abs=0.02)


def test_a_limit_is_missed_on_a_resonance_that_no_sample_touches():
    verdict = verdict_of(GUIDING, {"of": "t_db", "min": -0.5, "band": [19.5, 19.8]})
    assert verdict.missed_with_error and verdict.worst == approx(-1.11, abs=0.03)
    assert verdict.freq_ghz == approx(19.663, abs=0.01) and "because of a resonance at 19.66" in verdict.text


def test_a_resonance_just_outside_the_band_leaves_a_pass_in_doubt():
    """Two meshes put it at 19.669 GHz, and it is really at 19.663."""
    near, far = (verdict_of(GUIDING, {"of": "t_db", "min": -0.5, "band": [19.2, high]}) for high in (19.6645, 19.5))
    assert (near.met, near.met_with_error, far.met_with_error) == (True, False, True)


def test_a_resonance_between_two_angles_is_found_at_a_single_frequency():
    strips = PatchArray((12, 4), [Slab(5, 2.2, 2e-5)], [Rectangle(1, 1)], degree=5, harmonics=100)

    def scattering(angles):
        return np.array([strips.scattering(18.6, angle) for angle in angles])

    reference = fit_rational(scattering, 1, 8, 1e-9)
    (pole,) = [pole for pole in reference.poles() if pole.half_width < 0.1]
    least = np.abs(reference(pole.centre + pole.half_width * np.linspace(-5, 5, 201))[:, 1, 0, 0]).min()
    verdict = verdict_of(strips, {"of": "t_db", "min": -0.5, "band": 18.6, "max_angle": 8})
    assert pole.half_width < 0.01 and not verdict.met
    assert (verdict.theta_deg, 10 ** (verdict.worst / 20)) == (approx(pole.centre, abs=0.05), approx(least, abs=0.03))


def test_a_lossless_grating_has_no_resonances_of_the_models_own():
    waves = {"frequencies": np.linspace(5, 17, 13).tolist(), "angles": [0, 10, 20, 30], "polarizations": BOTH}
    solution = solve(*cell(sheet("strip", width=4), slab(1.5), period=(10, 2), **waves), watch=Watch(traced=True))
    assert solution.converged and not solution.resonances


def test_a_resonance_whose_order_does_not_fit_is_named(monkeypatch):
    monkeypatch.setattr(planning, "_MAX_ENTRIES", 200)
    (warning,) = [own for own in solved(GUIDING, np.linspace(19, 20, 21)).warnings if own.startswith("not resolved")]
    assert float(re.search(r"resonances are expected near (\S+) GHz and 0°", warning)[1]) == approx(19.663, abs=0.05)


def test_resonances_are_stored_and_listed(tmp_path):
    solution = solved(GUIDING, [19.5, 19.8], watch=Watch(traced=True))
    write_solution(tmp_path / "a.h5", solution)
    (before,), (after,) = solution.resonances, read_solution(tmp_path / "a.h5").resonances
    assert after.description == before.description and (after.trace.waves == before.trace.waves).all()

    keys = GUIDING.cell_keys()
    file = save(tmp_path / "a.yaml", cell_document(*keys["stack"], period=keys["period"], frequencies=[19.5, 19.8]))
    done = allangle("solve", file, "-o", tmp_path / "b.csv", "--accuracy", "draft")
    assert "narrow resonances that the samples may miss" in done.stderr
    (row,) = rows(tmp_path / "b-resonances.csv")
    assert (float(row["freq_ghz"]), float(row["width"])) == (approx(19.663, abs=0.01), approx(0.0038, rel=0.05))


def test_refinement_ends_once_only_the_flank_of_a_well_placed_resonance_misses_the_tolerance():
    (pole,) = true_poles(GUIDING, 19.5, 19.8)
    solution = solved(GUIDING, [19.0, pole.centre + pole.half_width, 20.0], "normal")
    assert solution.levels[-1].level == 3 and not solution.converged
    assert "only on the flanks of narrow resonances, by 1 of the 3 waves" in solution.warnings[0]
    exact = GUIDING.scattering(solution.incidence.frequencies[1])[0, 0, 0]
    assert abs(solution.r()[1, 0] - exact) < solution.error()[1, 0]
