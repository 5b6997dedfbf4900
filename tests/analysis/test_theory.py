"""The paper's formulas and the standard limits.

Published values are from Shaham and Epstein, arXiv:2412.17173, section III.
"""

import doctest
import inspect
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analysis import equivalence, extraction, gstc, synthesis
from analysis.arrays import Response, two_port
from analysis.cascade import Cascade, chain_to_scattering, scattering, scattering_to_chain
from analysis.equivalence import (
    Admittances,
    Substrate,
    ThickBoardWarning,
    exact_response,
    rational_response,
    to_susceptibilities,
)
from analysis.goals.spec import LimitEntry
from analysis.metrics import band_within
from analysis.phases import best_plane, calibrated_phase, phase_on_plane
from unitcells.cell import Dielectric, wavenumber
from unitcells.errors import InputError

# Once Debian's Meep is loaded, the process has no subnormal numbers.
floats = partial(st.floats, allow_subnormal=False)
BOARD, SPACER = Substrate(0.762, 3.0, 20.0), Dielectric(0.762, 3.0)
ANGLES = np.arange(0, 90.0)
susceptance = floats(-6, 2.5)
lossy = st.builds(complex, floats(0, 0.5), susceptance)
angle = floats(0, 89)


def cascade(y, theta, **options):
    return scattering([y.front, SPACER, y.mid, SPACER, y.back], 20.0, theta, **options)


def test_published_substrate_constants():
    assert (BOARD.p, BOARD.q, BOARD.u, BOARD.xi) == approx((0.6861, 0.3431, 0.3688, 1.2354), abs=6e-5)
    assert BOARD.thinness == approx((0.068, 0.068), abs=1e-3)


def test_published_radome():
    y, chi = synthesis.huygens(BOARD)
    assert (*y, chi) == approx((-0.2097j, -0.8888j, -0.2097j, 0.6401), abs=6e-5)
    r, t = exact_response(BOARD, y, ANGLES)
    assert (np.abs(r) ** 2).max() == approx(2.53e-6, rel=5e-3)
    assert calibrated_phase(t, 20.0, ANGLES, 2 * 0.762 + 0.1016)[[0, 80]] == approx([2.42, 0.42], abs=0.01)


def test_published_pmc():
    y, plane = synthesis.pmc(BOARD)
    assert (y.front, y.mid, plane) == approx((0, 2.2288j, -0.0498), abs=6e-5)


@pytest.mark.parametrize("branch", ["plus", "minus"])
def test_both_huygens_branches_meet_the_condition(branch):
    y, chi = synthesis.huygens(BOARD, branch)
    assert to_susceptibilities(BOARD, y) == approx((chi, chi, -chi, 0))
    assert np.abs(rational_response(BOARD, y, ANGLES)[0]).max() < 1e-12
    assert chi == approx(0.6401 if branch == "plus" else -0.6401, abs=6e-5)


@pytest.mark.parametrize("plane", [None, -0.5, -0.2])
def test_pmc_reflects_in_phase_at_grazing(plane):
    y, depth = synthesis.pmc(BOARD, plane)
    assert plane is None or depth == approx(plane)
    assert cascade(y._replace(back=0), 89.999, grounded=True)[0, 0] == approx(1, abs=1e-3)
    chi = to_susceptibilities(BOARD, y)
    assert (chi.em_yx, chi.mm_xx, chi.ee_yy) == approx((-2j, 0, -chi.mm_zz))
    # Eqs. 35 and 37: on the plane, what is left of the phase is the error of a Padé approximant to the exponential.
    x = wavenumber(20.0) * (depth + 0.762) * np.cos(np.radians(ANGLES))
    phase = phase_on_plane(gstc.sheet_scattering(chi, ANGLES)[:, 0, 0], 20.0, ANGLES, depth + 0.762)
    assert phase == approx(np.degrees(2 * (x - np.arctan(x))), abs=1e-9)


def test_thick_boards_warn_and_very_thick_ones_are_refused():
    with pytest.warns(ThickBoardWarning, match="not thin: each half is 0.18 wavelengths thick, 1.2 times"):
        Substrate(1.524, 3.0, 20.0)
    with pytest.raises(InputError, match="quarter"):
        Substrate(3.0, 3.0, 20.0)


@given(lossy, lossy, lossy, angle)
def test_the_closed_form_is_the_chain_matrix(front, mid, back, theta):
    y = Admittances(front, mid, back)
    assert exact_response(BOARD, y, theta) == approx(tuple(cascade(y, theta)[:, 0]), abs=1e-9)


@given(st.lists(susceptance, min_size=1, max_size=6), angle, st.sampled_from(["TE", "TM"]), floats(1e-3, 0.05))
def test_power_is_conserved_or_absorbed(susceptances, theta, polarization, tan_delta):
    for loss in (0, tan_delta):
        stack = [layer for n, b in enumerate(susceptances) for layer in (1j * b, Dielectric(0.3 + n / 5, 2 + n, loss))]
        gains = np.linalg.svd(scattering(stack, 20.0, theta, polarization), compute_uv=False)
        if loss:
            assert gains.max() < 1
        else:
            assert gains == approx(1)


@pytest.mark.parametrize("polarization", ["TE", "TM"])
def test_a_lossy_slab_has_the_airy_formulas(polarization):
    eps, cosine = 4.4 * (1 - 0.02j), np.cos(np.radians(ANGLES))
    kz = np.sqrt(eps - 1 + cosine**2)
    fresnel = (cosine - kz) / (cosine + kz) if polarization == "TE" else (kz - eps * cosine) / (kz + eps * cosine)
    one_pass = np.exp(-1j * wavenumber(20.0) * kz * 1.6)
    echoes = 1 - fresnel**2 * one_pass**2
    s = scattering([Dielectric(1.6, 4.4, 0.02)], 20.0, ANGLES, polarization)
    assert s[:, 0, 0] == approx(fresnel * (1 - one_pass**2) / echoes)
    assert s[:, 1, 0] == approx((1 - fresnel**2) * one_pass / echoes)


def test_a_salisbury_screen_absorbs_at_a_quarter_wave_and_is_a_mirror_at_a_half():
    s = scattering([1.0, Dielectric(299.792458 / 40, 1)], np.array([10.0, 20.0]), 0, grounded=True)
    assert s[:, 0, 0] == approx([0, -1], abs=1e-12)


@given(susceptance, susceptance, susceptance)
def test_the_equivalent_sheet_has_the_rational_reflection(front, mid, back):
    y = Admittances(1j * front, 1j * mid, 1j * back)
    sheet = gstc.sheet_scattering(to_susceptibilities(BOARD, y), ANGLES)
    assert sheet[:, 0, 0] == approx(rational_response(BOARD, y, ANGLES)[0], abs=1e-9)
    assert np.linalg.svd(sheet, compute_uv=False) == approx(1)


def test_the_rational_form_is_exact_at_grazing_and_for_thin_boards():
    y = Admittances(-0.5j, 0.7j, -0.1j)
    assert rational_response(BOARD, y, 89.9) == approx(exact_response(BOARD, y, 89.9), abs=1e-6)
    thin = Substrate(0.05, 3.0, 20.0)
    assert rational_response(thin, y, 0.0) == approx(exact_response(thin, y, 0.0), abs=1e-4)


@given(lossy, lossy, lossy, angle)
def test_each_extraction_inverts_the_cascade(front, mid, back, theta):
    r, t = cascade(Admittances(front, mid, front), 0.0)[:, 0]
    assert extraction.outer_admittance(BOARD, r, t) == approx(front, abs=1e-7)
    assert extraction.middle_admittance(BOARD, r, t) == approx(mid, abs=1e-7)
    grounded = cascade(Admittances(0, mid, 0), theta, grounded=True)[0, 0]
    assert extraction.grounded_admittance(BOARD, grounded, theta) == approx(mid, abs=1e-7)

    first, second = [SPACER, Dielectric(0.1, 3.5, 0.004)], [Dielectric(0.5, 2.2, 0.01)]
    model = Cascade(("a", *first, "b", *second, "c"), polarization="TM")
    y = {"a": front, "b": mid, "c": back}
    s = model.scattering(y, 20.0, theta)
    assert extraction.three_admittances(s, (first, second), 20.0, theta, "TM") == approx((front, mid, back), abs=1e-6)
    assert extraction.one_admittance(model, "b", y, s[0, 0], 20.0, theta) == approx(mid, abs=1e-6)
    assert chain_to_scattering(scattering_to_chain(s, 0.7), 0.7) == approx(s)


def test_tied_sheets_are_extracted_on_any_board():
    model = Cascade(("a", SPACER, "a"))
    s = model.scattering({"a": -4j}, 20.0, 0.0)
    assert extraction.table_admittance(model, None, "a", {}, s, 20.0, 0.0) == approx(-4j, abs=1e-6)


@given(*[floats(-1.5, 1.5)] * 4)
def test_susceptibilities_are_extracted_from_r_and_t(ee, xx, zz, em):
    chi = gstc.Susceptibilities(ee - 0.01j, xx, zz, 1j * em)
    assert gstc.susceptibilities(*gstc.sheet_scattering(chi, np.array([0, 30]))) == approx(chi, abs=1e-8)
    (r0, t0), (r, t) = gstc.sheet_scattering(chi._replace(em_yx=0), np.array([0, 30]))[:, :, 0]
    found = gstc.symmetric_susceptibilities(r0, t0, r, t)
    assert found == approx(chi._replace(em_yx=0), abs=1e-8)
    assert found.ee_yy == approx(2j * (t0 + r0 - 1) / (t0 + r0 + 1))


def test_nearest_admittances_recover_a_reachable_set():
    wanted = to_susceptibilities(BOARD, Admittances(-1j, 0.8j, -3j))
    assert synthesis.nearest_admittances(BOARD, wanted, "abc") == approx({"a": -1, "b": 0.8, "c": -3}, abs=1e-6)


def test_best_plane_finds_a_magnetic_wall():
    r = np.exp(-2j * wavenumber(20.0) * np.cos(np.radians(ANGLES)) * 0.9)
    assert best_plane(r, 20.0, ANGLES, 0.5) == approx(0.9)


@pytest.mark.parametrize("module", [inspect.getmodule(scattering), gstc, equivalence, synthesis, extraction])
def test_the_examples_in_the_public_docstrings_hold(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_a_band_ends_where_its_values_cross_the_level():
    frequencies, values = np.arange(1.0, 6), np.array([8.0, 4, 0, 2, 10])
    assert band_within(frequencies, values, 6, centre=3) == approx((1.5, 4.5))
    assert band_within(frequencies, values, 9, centre=3) == approx((np.nan, 4.875), nan_ok=True)
    assert band_within(frequencies, values, 6, centre=5) == approx((np.nan, np.nan), nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "violation", "shown"),
    [
        ({"of": "r_db", "max": -20}, -0.3, 20 * np.log10(0.07)),
        ({"of": "t_db", "min": 20 * np.log10(0.9)}, 1, 20 * np.log10(0.8)),
        ({"of": "t_total_db", "min": 20 * np.log10(0.9)}, 9 - 10 * np.sqrt(0.8), 10 * np.log10(0.8)),
        ({"of": "absorption", "max": 0.25}, (0.1951 - 0.25) / 0.25, 0.1951),
        ({"of": "r_phase", "min": 70, "max": 130}, -2 / 3, 90),
        ({"of": "r_phase", "max": 30}, 1, 90),
        ({"of": "t_axial_ratio", "max": 20 * np.log10(1.5)}, 2 / 3, 20 * np.log10(2)),
    ],
)
def test_a_violation_is_a_share_of_the_limits_scale(keys, violation, shown):
    """The transmitted wave is an ellipse of 2 to 1, so its weaker hand has a third of the stronger's amplitude."""
    s, cross = two_port([[0.07j]], 0.8, 0), np.array([[[0, 0.4j]]])
    response = Response(np.array([10.0]), np.zeros(1), s, np.zeros((1, 1)), cross=cross)
    limit = LimitEntry(band=10, **keys).limits(grounded=False)[0]
    assert limit.violation(response).item() == approx(violation)
    assert limit.shown(violation) == approx(shown)
