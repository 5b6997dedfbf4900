"""Feeds, the choice of elements and the far field, with ideal elements, against closed forms and direct sums."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from support import cell, sheet, slab

from analysis.aperture.budget import RadiatedBeam
from analysis.aperture.feed_pattern import read_feed_pattern
from analysis.aperture.feeds import CosinePattern, Feed, PlaneWave, sines_of, te_and_tm
from analysis.aperture.layout import Channel, choose_kinds
from analysis.aperture.optics import LitAperture
from analysis.aperture.pattern import FarField
from analysis.aperture.polarizations import beam_vector
from analysis.aperture.sampling import LONGEST_STEP, sampled_points
from analysis.aperture.table import ElementTable
from unitcells.board.aperture import PanelOutline, aperture_sites
from unitcells.cell import LIGHT_SPEED
from unitcells.errors import InputError

FREQUENCY = LIGHT_SPEED / 10
"""The wavelength is 10 mm."""


def table_of(matrices):
    """Of elements that answer every wave alike."""
    matrices = np.tile(np.array(matrices, complex)[:, None, None], (1, 2, 2, 1, 1))
    errors = np.zeros(matrices.shape[:3])
    return ElementTable(np.array([0.0, 85]), np.array([0.0, 360]), matrices, errors, errors, is_cubic=False)


def phases(count):
    return table_of([np.exp(2j * np.pi * n / count) * np.eye(2) for n in range(count)])


def lit(table, size=100, pitch=2.5, source=None, polarization="TE", is_round=True, lattice="rectangular"):
    board, _ = cell(sheet("patch", width=pitch / 2), slab(), period=(pitch, pitch), lattice=lattice)
    points = aperture_sites(board, PanelOutline((size, size), is_round))
    source = source or Feed((0, 0, size), CosinePattern(6))
    if isinstance(source, PlaneWave):
        source = replace(source, area=len(points) * pitch**2)
    return LitAperture(points, (pitch, pitch), source.illumination(points, polarization), table, FREQUENCY)


def steered(aperture, *directions, polarization=(0, 1), wanted=None):
    wanted = wanted or [1] * len(directions)
    channels = [Channel(aperture, *own) for own in zip(directions, itertools.repeat(np.array(polarization)), wanted)]
    kinds = choose_kinds(channels, np.ones((len(aperture.points), len(aperture.table)), bool))
    return [RadiatedBeam(aperture, kinds, direction) for direction in directions]


@pytest.mark.parametrize(("q", "focal_ratio", "gain"), [(4, 0.5, 34.59), (6, 0.75, 34.92)])
def test_perfect_phases_give_the_gain_of_the_closed_form(q, focal_ratio, gain):
    """For 20 wavelengths. Cells of a tenth of a wavelength fill the circle, and the phases are 5.6° apart."""
    grid = np.mgrid[-99.5:100, -99.5:100].reshape(2, -1).T
    points = grid[np.linalg.norm(grid, axis=1) < 100]
    light = Feed((0, 0, 200 * focal_ratio), CosinePattern(q)).illumination(points, "TE")
    (beam,) = steered(LitAperture(points, (1, 1), light, phases(64), FREQUENCY), sines_of(0, 0))
    budget = beam.budget()
    assert beam.gain_db == approx(gain, abs=0.05)
    assert budget.spillover == approx(10 * np.log10(1 - np.cos(np.arctan(0.5 / focal_ratio)) ** (2 * q + 1)), abs=0.02)
    assert sum(dict(budget).values()) == approx(beam.gain_db)
    assert budget.loss == approx(0, abs=1e-9)


@pytest.mark.parametrize(("bits", "cost"), [(1, 3.92), (2, 0.91), (3, 0.22)])
def test_quantising_costs_what_theory_says(bits, cost):
    """The aperture is large, since on a small one the best reference phase wins back a few tenths of a decibel."""
    (beam,) = steered(lit(phases(2**bits), 900, 5, Feed((0, 0, 450), CosinePattern(4))), sines_of(17, 30))
    assert -beam.budget().phase_error == approx(cost, abs=0.08)


def test_the_layout_is_the_best_of_all_and_counts_loss():
    table = table_of([factor * np.eye(2) for factor in (1, 0.4j, -0.9, 0.7 * np.exp(-1.3j))])
    aperture = lit(table, 12, 4, Feed((3, -2, 9), CosinePattern(2)), is_round=False)
    direction = sines_of(35, 70)
    options = aperture.options(direction, slice(None))[..., 1]
    every_layout = np.array(list(itertools.product(range(4), repeat=9)))
    best = np.abs(options[np.arange(9), every_layout].sum(axis=1)).max()
    assert abs(steered(aperture, direction)[0].field[1]) == approx(best)


def test_several_beams_share_the_gain_as_they_ask():
    aperture, directions = lit(phases(16)), (sines_of(20, 0), sines_of(15, 200))
    (alone,) = steered(aperture, directions[0])
    first, second = steered(aperture, *directions, wanted=[2, 1])
    assert first.gain_db - second.gain_db == approx(3.01, abs=0.1)
    assert 0.75 < (10 ** (first.gain_db / 10) + 10 ** (second.gain_db / 10)) / 10 ** (alone.gain_db / 10) < 1


@pytest.mark.parametrize("lattice", ["rectangular", "triangular"])
def test_the_pattern_agrees_with_the_direct_sum_in_any_direction(lattice):
    aperture = lit(phases(4), 80, 5, Feed((-30, 10, 60), CosinePattern(4)), "RHCP", lattice=lattice)
    (beam,) = steered(aperture, sines_of(25, 120))
    pattern = FarField(aperture, aperture.leaving(beam.kinds))
    for direction in [beam.direction, *np.random.default_rng(1).uniform(-0.7, 0.7, (5, 2))]:
        direct = replace(beam, direction=direction).field
        assert pattern.fields(direction) == approx(direct, abs=1e-3 * np.abs(beam.field).max())


def test_a_plate_has_the_cross_section_beamwidth_and_side_lobes_of_the_textbooks():
    plate = lit(table_of([-np.eye(2)]), 100, 5, PlaneWave(0, 0, 0), is_round=False)
    pattern = FarField(plate, plate.incident)
    peak = pattern.peak_near(np.array([0.02, 0.01]))
    assert pattern.gains(peak) == approx(4 * np.pi * 100**2 / 10**2, rel=1e-3)
    assert pattern.beamwidths(peak, 0) == approx([np.degrees(0.886 / 10)] * 2, rel=0.01)
    assert 10 * np.log10(pattern.gains(pattern.highest_side_lobe([peak])) / pattern.gains(peak)) == approx(
        -13.26, abs=0.05
    )


@pytest.mark.parametrize("polarization", ["TE", "TM", "LHCP"])
def test_an_oblique_wave_leaves_a_mirror_towards_its_own_azimuth_with_all_its_power(polarization):
    plate = lit(table_of([-np.eye(2)]), 100, 5, PlaneWave(50, 30, 0), polarization, is_round=False)
    beam = RadiatedBeam(plate, np.zeros(400, int), sines_of(50, 30))
    assert 10 ** (beam.gain_db / 10) == approx(4 * np.pi * 100 * np.cos(np.radians(50)))
    assert beam.excess_db() == approx(0, abs=1e-9)


def test_a_mirror_changes_the_hand_and_a_half_wave_plate_keeps_it():
    """A right-hand wave along +z is x - j y, for exp(+jωt)."""
    right = beam_vector("RHCP", 0, is_transmitted=False)
    assert right / right[0] == approx([1, -1j])
    for matrix, share in ((-np.eye(2), 0), (np.diag([1, -1]), 1)):
        aperture = lit(table_of([matrix]), source=PlaneWave(0, 0, 0), polarization="RHCP")
        field = RadiatedBeam(aperture, np.zeros(len(aperture.points), int), sines_of(0, 0)).field
        assert abs(np.vdot(right, field)) == approx(share * np.linalg.norm(field), abs=1e-9)


def test_the_excess_of_a_beam_in_the_e_plane_is_what_passes_the_projected_aperture():
    aperture = lit(phases(64), 60, 1.0, PlaneWave(0, 0, 0))
    (in_e_plane,), (in_h_plane,) = (steered(aperture, sines_of(50, azimuth)) for azimuth in (90, 0))
    bound = in_e_plane.budget().area + 10 * np.log10(np.cos(np.radians(50)))
    assert in_e_plane.gain_db - in_e_plane.excess_db() == approx(bound, abs=0.02)
    assert in_e_plane.excess_db() > 1.5 and in_h_plane.excess_db() == 0


def test_the_error_of_the_gain_covers_errors_of_the_table():
    aperture = lit(phases(4))
    table = replace(aperture.table, errors=aperture.table.errors + 0.1, size_errors=aperture.table.errors + 0.01)
    (beam,) = steered(replace(aperture, table=table), sines_of(10, 0))
    for signs in itertools.product((-1, 1), repeat=4):
        spoilt = table.matrices * (0.99 * np.exp(0.1j * np.array(signs)))[:, None, None, None, None]
        gain = replace(beam, aperture=replace(aperture, table=replace(table, matrices=spoilt))).gain_db
        assert beam.gain_db - gain <= beam.numerical_error_db() < 0.2


def test_the_error_of_one_polarization_covers_a_wrong_retardance():
    def retarder(error):
        table = table_of([np.diag(np.exp(1j * np.array([error, np.radians(120) - error])))])
        aperture = lit(replace(table, errors=table.errors + 0.05), source=PlaneWave(0, 0, 0), polarization="RHCP")
        kinds = np.zeros(len(aperture.points), int)
        return RadiatedBeam(aperture, kinds, sines_of(0, 0), beam_vector("RHCP", 0, is_transmitted=False))

    assert retarder(0).numerical_error_db() == approx(retarder(0).gain_db - retarder(0.05).gain_db, rel=0.1)


def test_azimuths_are_interpolated_round_the_whole_turn():
    def matrix(azimuth):
        return te_and_tm(azimuth) @ np.diag([1j, -0.6 - 0.8j]) @ te_and_tm(azimuth).T

    azimuths = np.arange(0, 361, 22.5)
    matrices = np.array([[[matrix(azimuth % 360) for azimuth in azimuths]] * 2])
    table = ElementTable(np.array([30.0, 40]), azimuths, matrices, *np.zeros((2, 1, 2, 17)))
    for azimuth in (11, 100, 351):
        assert table.of_chosen(sines_of(35, azimuth)[None], np.array([0]))[0] == approx(matrix(azimuth), abs=3e-3)


@pytest.mark.parametrize("width", [0.03, 0.004])
def test_sampling_crowds_round_a_resonance_and_finds_the_end_of_what_can_be_made(width):
    def phase(share):
        return -2 * np.arctan((share - 0.41) / width)

    def respond(points):
        return [np.array([[np.exp(1j * phase(share)), 0]]) if share < 0.9 else None for (share,) in points]

    points, is_finished = sampled_points(1, respond)
    shares = np.ravel(points)
    assert is_finished and len(points) < 45 and 0.86 < shares.max() < 0.9
    assert np.degrees(np.abs(np.diff(phase(shares)))).max() < LONGEST_STEP


def test_two_ranges_that_give_one_phase_are_not_sampled_as_a_plane():
    def respond(points):
        return [np.array([[np.exp(-2j * np.arctan((x + 0.2 * y - 0.6) / 0.05)), 0]]) for x, y in points]

    points, is_finished = sampled_points(2, respond)
    assert is_finished and len(points) < 70
    assert np.degrees(np.diff(np.sort(np.angle(np.array(respond(points))[:, 0, 0])))).max() < 1.5 * LONGEST_STEP


ANGLES = np.arange(0, 90, 2.0)
LEVELS = 20 * 5 * np.log10(np.cos(np.radians(ANGLES)))


@pytest.mark.parametrize(
    "text",
    [
        "theta_deg,level_db\n" + "".join(f"{a},{level - 7}\n" for a, level in zip(ANGLES, LEVELS, strict=True)),
        "\ufeffsep=;\r\nTheta (deg);Gain (dBi);\r\n"
        + "".join(f"{a};{level + 13.424:.3f};\r\n".replace(".", ",") for a, level in zip(ANGLES, LEVELS, strict=True)),
        "# a horn\n# theta_deg  e_plane_db  h_plane_db\n"
        + "".join(f" {s * a}  {v}  {v}\n" for a, v in zip(ANGLES, LEVELS, strict=True) for s in (1, -1) if a or s > 0),
    ],
)
def test_a_table_of_a_cosine_pattern_is_that_pattern_however_it_is_saved(tmp_path, text):
    (tmp_path / "horn.csv").write_text(text, encoding="utf-8", newline="")
    cosines = np.cos(np.radians([0, 13, 41]))
    assert read_feed_pattern(tmp_path / "horn.csv").fields(cosines)[1] == approx(
        CosinePattern(5).fields(cosines)[1], rel=3e-3
    )


def test_a_feed_with_unequal_planes_has_each_along_its_own_field(tmp_path):
    lines = [f"{angle},{level},{level / 5}" for angle, level in zip(ANGLES, LEVELS, strict=True)]
    (tmp_path / "horn.csv").write_text("\n".join(["theta_deg,e_plane_db,h_plane_db", *lines]))
    feed = Feed((0, 0, 100), read_feed_pattern(tmp_path / "horn.csv"))
    sizes = np.linalg.norm(feed.illumination(np.array([[0, 100.0], [100, 0], [0, 0]]), "TE").fields, axis=1)
    assert sizes[0] / sizes[1] == approx(0.5**2, rel=0.01)
    power = quad(lambda angle: (np.cos(angle) ** 10 + np.cos(angle) ** 2) / 2 * np.sin(angle), 0, np.pi / 2)[0]
    assert 4 * np.pi * (100 * sizes[2]) ** 2 == approx(2 / power, rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("theta_deg,gain_dbi\n0,0\n10,-1\n20,-4\n30,-9\n", "radiate 3% of the feed's power"),
        ("theta_deg,gain_dbi\n0,30\n10,29\n20,26\n30,21\n", "wanted from 25% to 100%"),
        ("theta_deg,level_db\n0,0\n10,-1\n20,-4\n30,-9\n", "ends at 30°, only 9.0 dB below"),
        ("theta_deg,level_db\n0,0\n10,#N/A\n20,-4\n90,-9\n", "row 2: level_db: got '#N/A'"),
        ("theta_deg,level_db\n0,0\n0,-1\n20,-4\n90,-9\n", "an angle twice"),
        ("theta_deg,e_plane_db\n0,0\n", "got the columns e_plane_db; wanted"),
        ("theta_deg,gain_db\n0,0\n", "did you mean 'gain_dbi'"),
        ("theta_deg,level_db\n0,0,5\n", "a column with no heading"),
        ("", "got no table"),
    ],
)
def test_a_bad_pattern_is_refused(tmp_path, text, message):
    (tmp_path / "horn.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_feed_pattern(tmp_path / "horn.csv")
