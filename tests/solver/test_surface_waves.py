"""Bound waves, the Brillouin zone and band gaps, against transverse resonance and published values."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from support import PEC_GROUND, cell, loaded_dipole, sheet, slab, via

from solver.settings import PRESETS, SEARCH_MESH
from solver.surface_waves.crossings import ReflectionCurve, crossings
from solver.surface_waves.diagram import diagram, diagram_solver
from solver.surface_waves.indices import bound_waves
from solver.surface_waves.zone import Zone
from unitcells.cell import wavenumber
from unitcells.errors import InputError
from unitcells.waves.guided import guides


def waves_on(*stack, **keys):
    board, incidence = cell(*stack, **keys)
    return bound_waves(board, incidence.frequencies, incidence.azimuth, PRESETS["draft"], (1, 2))


def gaps_of(*stack, highest=25, step=45, **keys):
    board, incidence = cell(*stack, **keys)
    return diagram(diagram_solver(board, incidence.frequencies, highest, SEARCH_MESH), (1,), step).gaps


def test_crossings_are_counted_in_both_directions_and_when_they_coincide():
    def matrices(x):
        phases = np.stack([3 * (x - 2), 3 * (x - 2), -np.arctan(1e3 * (x - 2.5)), 1 + 0 * x], axis=-1)
        return np.exp(1j * phases)[..., None] * np.eye(4)

    assert crossings(ReflectionCurve(matrices, is_rising=False), np.linspace(1.01, 3, 4)) == approx(
        [2, 2, 2.5], rel=1e-5
    )


@pytest.mark.parametrize(("eps", "mu"), [(10.2, 1), (5, 2.5)])
def test_a_grounded_slab_has_the_waves_of_its_transverse_resonance(eps, mu):
    kh = wavenumber(22) * 1.27
    tm, te = waves_on(slab(1.27, eps, 0.01) | {"mu_r": mu}, {"kind": "ground"}, frequencies=[22])

    def index(condition, low, high):
        inside = brentq(lambda x: condition(x, np.sqrt(kh**2 * (eps * mu - 1) - x**2)), low, high)
        return np.sqrt(eps * mu - (inside / kh) ** 2)

    assert (tm.polarization, te.polarization) == ("TM", "TE")
    assert tm.index == approx(index(lambda x, decay: x * np.tan(x) - eps * decay, 0, np.pi / 2 - 1e-9), rel=1e-4)
    highest = kh * np.sqrt(eps * mu - 1) - 1e-9
    assert te.index == approx(index(lambda x, decay: x / np.tan(x) + mu * decay, np.pi / 2, highest), rel=1e-4)
    assert tm.reactance == approx(376.73 * np.sqrt(tm.index**2 - 1), rel=1e-4) and te.reactance < 0


@pytest.mark.parametrize("azimuth", [0, 30])
def test_no_wave_of_a_buried_slab_is_lost(azimuth):
    """Under foam, they reach the face a millionth as strongly. Sturm's theorem counts them independently."""
    stack = slab(1, 3), slab(6, 1.05), slab(1.27, 10.2), slab(3, 1), slab(1.5, 6), PEC_GROUND
    frequencies = [10, 20, 30, 40]
    found = waves_on(*stack, frequencies=frequencies, azimuth=azimuth)
    (guide,) = guides(cell(*stack)[0])
    for frequency in frequencies:
        indices = np.array([wave.index for wave in found if wave.frequency == frequency])
        k = np.full(len(indices), wavenumber(frequency))
        assert guide.slower_modes(k[:1], k[:1] * 1.000001) == len(indices)
        assert guide.slower_modes(k, k * indices * 1.00001).tolist() == list(range(len(indices)))
        assert guide.slower_modes(k, k * indices / 1.00001).tolist() == list(range(1, len(indices) + 1))


def test_the_wave_under_patches_agrees_with_the_method_of_moments():
    """The two indices are from a spectral method of moments for flat patches."""
    found = waves_on(sheet("patch", width=2.8), slab(1.57, 2.2), PEC_GROUND, period=(3, 3), frequencies=[12, 17])
    for wave, index in zip([own for own in found if own.polarization == "TM"], (1.05157, 1.16069), strict=True):
        assert abs(wave.index - index) < wave.error < 0.01 * (index - 1)


def test_a_free_slab_has_the_even_waves_of_half_of_it_on_a_ground():
    """Its first TM wave has no tangential E in its middle plane."""
    free = {wave.polarization: wave.index for wave in waves_on(slab(4, 6), azimuth=30)}
    (grounded,) = waves_on(slab(2, 6), PEC_GROUND)
    assert free["TM"] == approx(grounded.index, rel=1e-5) and free["TE"] > free["TM"]


@pytest.mark.parametrize(
    ("pattern", "keys", "path"),
    [
        (sheet("patch", width=2), {}, [("X", 0), ("M", 45)]),
        (sheet("patch", width=2, length=3), {"period": (4, 4 * 3**0.5)}, [("X", 0), ("M", 30), ("Y", 90)]),
        (sheet("hexagon", width=3), {"period": (4, 3.464), "lattice": "triangular"}, [("K", 0), ("M", 30)]),
    ],
)
def test_the_irreducible_zone(pattern, keys, path):
    corners = Zone(cell(pattern, slab(), **keys)[0], 0.1).corners
    assert [(corner.name, round(corner.azimuth)) for corner in corners] == path
    assert corners[0].k_t == approx(np.pi / 3 if "lattice" in keys else np.pi / 4, rel=1e-3)


MUSHROOM = sheet("patch", width=2.25), slab(1.6, 2.2), PEC_GROUND


def test_sievenpipers_mushrooms_have_their_gap_and_patches_have_none():
    """Sievenpiper and others, IEEE Trans. Microwave Theory Tech. 47, 2059 (1999), give about 11 to 17 GHz."""
    (gap,) = gaps_of(*MUSHROOM, period=(2.4, 2.4), vias=[via(diameter=0.36)])
    assert (gap.lower, gap.upper) == approx((11, 17), rel=0.1) and not gap.is_open
    assert gaps_of(*MUSHROOM, period=(2.4, 2.4)) == []


def test_the_gap_of_a_cell_with_no_mirror_plane_ends_between_the_corners_of_its_zone():
    rects = [[-1.1, 1.1, -0.3, 0.3], [0.3, 1.1, 0.3, 0.9], [-1.1, -0.3, -0.9, -0.3]]
    stack, keys = (sheet("rectangles", rects=rects), *MUSHROOM[1:]), {"period": (2.4, 2.4), "vias": [via(diameter=0.6)]}
    (gap,) = gaps_of(*stack, step=15, **keys)
    board, _ = cell(*stack, **keys)
    solver = diagram_solver(board, [15], 25, SEARCH_MESH)
    (ray,) = solver.rays(1, [(112.5, [0.4, 0.8])])
    on_light_line = ray.roots(lambda k: (k, 1.00001 * k), wavenumber(np.linspace(10, 25, 50)))
    assert gap.upper - gap.upper_error < on_light_line[0][0] / wavenumber(1) < 1.03 * gap.upper


def test_a_layer_that_is_densest_at_the_top_of_the_band_keeps_its_slowest_wave():
    table = [{"frequency": 2, "eps_r": 10, "mu_r": 1.5}, {"frequency": 10, "eps_r": 10, "mu_r": 3}]
    wide = waves_on({"kind": "dielectric", "thickness": 3, "table": table}, PEC_GROUND, frequencies=[2, 10])
    alone = waves_on(slab(3, 10) | {"mu_r": 3}, PEC_GROUND, frequencies=[10])
    assert [wave.index for wave in wide[1:]] == approx([wave.index for wave in alone], rel=1e-4)


def test_a_thick_cover_does_not_hide_the_band_beneath_it():
    """A cover of air changes nothing, although little of the wave at the zone's edge reaches its face."""
    keys = {"period": (2.4, 2.4), "vias": [via(diameter=0.36)]}
    (bare,), (covered,) = gaps_of(*MUSHROOM, **keys), gaps_of(slab(6, 1), *MUSHROOM, **keys)
    assert covered[:2] == approx(bare[:2], rel=0.005)


@pytest.mark.parametrize(
    ("stack", "frequency", "message"),
    [
        ([slab(1, 4, 0.3), PEC_GROUND], 10, "loss tangent of 0.3"),
        ([{"kind": "sheet", "pattern": "solid", "resistance": 377}, slab()], 10, "resistive film"),
        ([loaded_dipole(R=30), slab()], 10, "too much resistance"),
        ([sheet("wire_grid", trace=2), slab(), PEC_GROUND], 10, r"stack.1. and stack.3.: are both planes"),
        ([sheet("rectangles", rects=[[-1.5, -0.5, -1, 1], [0.5, 1.5, -1, 1]]), slab()], 10, r"repeats after .2, 0. mm"),
        ([sheet("patch", width=3), slab()], 37, "wanted at most 35.6 GHz"),
    ],
)
def test_a_board_whose_waves_cannot_be_found_is_refused(stack, frequency, message):
    with pytest.raises(InputError, match=message):
        waves_on(*stack, frequencies=[frequency])


def test_a_small_resistor_guides_waves_as_the_metal_in_its_place_does():
    (shorted,) = waves_on(loaded_dipole(R=0.5), slab(1.5), PEC_GROUND, frequencies=[12], azimuth=90)
    (whole,) = waves_on(sheet("patch", width=0.8, length=3.4), slab(1.5), PEC_GROUND, frequencies=[12], azimuth=90)
    (parted,) = waves_on(loaded_dipole(C=0.001), slab(1.5), PEC_GROUND, frequencies=[12], azimuth=90)
    assert abs(shorted.index - whole.index) < 0.1 * (whole.index - parted.index)
