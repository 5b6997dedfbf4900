"""Fitting a measured board: the errors of the bench, honest spreads, and the fits that must fail."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import PEC_GROUND, cell, cell_document, loaded_dipole, save, sheet, slab, strip_spec

from analysis.cascade import scattering
from analysis.measurement import fitting
from analysis.measurement.bench import Bench, BenchPriors
from analysis.measurement.variations import as_built, quantities_of
from benchmarks.fit_trials import (
    BAND,
    CLOSED_FORM,
    FROM_PRIORS,
    LOOPS,
    MISTAKES,
    ORDINARY,
    STRIPS,
    Faults,
    File,
    Setup,
    read,
    score,
)
from solver.solve import solve
from unitcells.cell import Dielectric
from unitcells.cellfile import read_cell
from unitcells.tolerances import Offsets
from workflow.cli import main
from workflow.cli.fit_priors import read_priors

AS_DRAWN = np.zeros(len(LOOPS.quantities))
PERFECT = Faults(lambda name, random: 0.0, ripple=(1e-9, 1e-9), noise=1e-3)


def reading(file, faults=PERFECT, errors=AS_DRAWN):
    return read(LOOPS, errors, file, faults, np.random.default_rng(0))


def with_errors(**sizes):
    return replace(PERFECT, draw=lambda name, random: sizes.get(name, 0.0))


def test_the_spreads_cover_the_errors_of_ordinary_benches_and_are_not_much_wider():
    kinds = "loops, t at 0°", "grounded patches, r at 30°", "loops, magnitudes at 0° and 50°"
    scores = [
        score(CLOSED_FORM[kind], faults, 4, seed=2 * n + m)
        for n, kind in enumerate(kinds)
        for m, faults in enumerate((ORDINARY, FROM_PRIORS))
    ]
    in_sigmas = np.concatenate([own.misses / own.spreads for own in scores])
    assert sum(own.refused for own in scores) == 0
    assert np.mean(np.abs(in_sigmas) < 2) >= 0.9
    assert np.sqrt(np.mean(in_sigmas**2)) > 0.5


def test_each_error_of_the_bench_is_found_with_its_sign():
    sizes = {"gain": -0.3, "slope": 0.15, "phase": 2.0, "plane": 0.2, "angle": -2.0}
    result = fitting.fit([reading(File("rt", BAND, [20, 60]), with_errors(**sizes))], LOOPS, BenchPriors())
    ((bench, part),) = result.unknowns.bench_parts
    assert not result.failures and len(bench.nuisances) == 9
    for nuisance, value in zip(bench.nuisances, bench.values(result.posterior.errors[part]), strict=True):
        assert value == approx(sizes[nuisance.kind], rel=0.2), nuisance.name


def test_an_error_of_angle_is_followed_near_grazing():
    data = read(STRIPS, AS_DRAWN, File("rt", BAND + 14, [85]), with_errors(angle=2.0), np.random.default_rng(0))
    result = fitting.fit([data], STRIPS, BenchPriors())
    ((bench, part),) = result.unknowns.bench_parts
    assert not result.failures and bench.angles(result.posterior.errors[part]) == approx([87], abs=0.2)


def test_at_normal_incidence_the_size_of_the_angle_has_a_half_normal_prior():
    bench = Bench(reading(File("t", BAND)), BenchPriors(angle=2))
    quantiles = [0.001, 0.1, 0.5, 0.9, 0.999]
    angles = [bench.angles(np.array([error, 0, 0, 0, 0]))[0] for error in stats.norm.ppf(quantiles)]
    assert angles == approx(stats.halfnorm.ppf(quantiles, scale=2))


def test_more_points_of_the_same_ripple_do_not_narrow_the_spreads():
    ripple = replace(PERFECT, ripple=(0.015, 0.015), cycles=(2.5, 2.5))
    few, many, clean = (
        fitting.fit([reading(File("t", np.linspace(6, 16, count)), faults)], LOOPS, BenchPriors()).posterior.spreads[:3]
        for count, faults in ((26, ripple), (101, ripple), (26, PERFECT))
    )
    assert (many > 0.8 * few).all() and (few > 1.1 * clean).all()


def test_copies_of_a_sweep_do_not_average_its_ripple_away():
    data = reading(File("t", BAND), replace(PERFECT, ripple=(0.015, 0.015), cycles=(1.5, 1.5)))
    once, four_times = (fitting.fit([data] * count, LOOPS, BenchPriors()).posterior.spreads[:3] for count in (1, 4))
    assert (four_times > 0.7 * once).all()


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ("conjugated phases", "sign of its phases"),
        ("conjugated phases, grounded", "sign of its phases"),
        ("TE given as TM, at 45°", "other polarization, TE"),
        ("45° given as 0°", "much larger angle"),
        ("45° given as 30°, with r too", "much larger angle"),
        ("another pattern", "misses t of data"),
        ("a permittivity of 4.4 for one of 3.55", "misses t of data|permittivity would have to be off"),
    ],
)
def test_data_that_are_wrongly_described_fail_for_the_right_reason(mistake, reason):
    assert re.search(reason, " ".join(MISTAKES[mistake].trial(ORDINARY, 0)[0].failures))


def test_the_file_that_is_wrong_is_named():
    good, bad = (replace(reading(File("t", BAND, [angle])), name=f"{angle}.csv") for angle in (0, 50))
    (failure,) = fitting.fit([good, bad.in_other_polarization()], LOOPS, BenchPriors()).failures
    assert "50.csv in the other polarization" in failure and " 0.csv" not in failure


def test_a_resonance_that_the_model_lacks_fails_but_a_stray_point_does_not():
    data = reading(File("t", np.linspace(6, 16, 81)))
    notch = 1 - 0.9 / (1 + 1j * (data.frequencies - 7) / 0.1)
    stray = np.where(data.frequencies == 7, 0.3, 1)
    notched, strayed = (replace(data, values=data.values * factor[:, None, None]) for factor in (notch, stray))
    assert "near 7 GHz" in fitting.fit([notched], LOOPS, BenchPriors()).failures[0]
    assert not fitting.fit([strayed], LOOPS, BenchPriors()).failures


def test_a_fit_that_has_not_settled_fails(monkeypatch):
    data = reading(File("t", BAND), errors=np.array([0, 2.0, 0, 0, 0]))
    settled = fitting.fit([data], LOOPS, BenchPriors())
    assert not settled.failures and settled.posterior.errors[1] == approx(2, abs=0.2)
    monkeypatch.setattr(fitting, "_MOST_ROUNDS", 1)
    assert fitting.fit([data], LOOPS, BenchPriors()).failures == ["The fit had not settled after 1 rounds of solves."]


def test_the_error_of_the_mesh_widens_the_spreads_by_what_it_can_do_to_the_result():
    class Meshed:
        """Its best response has half a prior too much etching, and its extrapolation moved it by as much."""

        quantities, coarse = LOOPS.quantities, LOOPS.coarse

        def fine(self, errors, waves):
            best, raw = (LOOPS.fine(errors + np.array([etch, 0, 0, 0, 0]), waves)[0] for etch in (0.5, 1.0))
            return replace(best, error=np.abs(best.s - raw.s).max(axis=(-2, -1))), raw

    result, truth = Setup(Meshed(), [File("rt", BAND, [0, 60])], truth=LOOPS).trial(PERFECT, 0)
    miss, spread = abs(result.posterior.errors[0] - truth[0]), result.posterior.spreads[0]
    assert 0.35 < miss < 1.2 * spread < 0.8


def test_losses_films_and_parts_are_varied_where_a_board_has_them():
    film = sheet("patch", width=3) | {"resistance": 100}
    del film["conductivity"], film["thickness"]
    board = cell(loaded_dipole(R=50, C=0.2), slab(tan_delta=0.01), film, slab(1, 1), PEC_GROUND)[0]
    priors = {parameter.key: parameter.prior for parameter in quantities_of(board, {})}
    assert list(priors) == ["etch", "eps_r", "thickness", "tan_delta", "metal_loss", "resistance", "capacitance"]
    assert list(priors.values()) == approx([20, 3, 5, 0.004, 100, 5, 5])  # as docs/manufacture.md gives them
    assert as_built(board, dict.fromkeys(priors, 0.0)) == board
    made = as_built(board, {"tan_delta": 0.002, "metal_loss": 200, "resistance": 10, "capacitance": -5})
    assert [layer.tan_delta for _, layer in made.dielectrics] == approx([0.012, 0])
    assert made.ground.conductivity == approx(5.8e7 / 4) and made.sheets[1][1].resistance == approx(110)
    assert (made.parts[0].circuit.resistance, made.parts[0].circuit.capacitance) == approx((55, 0.19))


def write_t(path, frequencies, t):
    table = np.column_stack([frequencies, 20 * np.log10(np.abs(t)), np.angle(t, deg=True)])
    np.savetxt(path, table, delimiter=",", header="freq_ghz,t_db,t_deg", comments="")


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Runs the command on cell.yaml and t.csv, and returns its status and output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("workflow.cli.options.available_cores", lambda: 1)
    monkeypatch.setattr("workflow.cli.fit.log.handlers", [])
    monkeypatch.setenv("ALLANGLE_CORES", "1")

    def run(*arguments):
        status = main(["fit", "cell.yaml", "t.csv", *arguments])
        return status, *capsys.readouterr()

    return run


def test_a_loop_that_is_read_low_gives_its_offsets_within_two_sigma(tmp_path, fit):
    loop = {
        "kind": "sheet",
        "pattern": "square_loop",
        "params": {"size": 5.4, "trace": 0.5},
        "material": "0.5 oz copper",
    }
    document = cell_document(loop, slab(1.524, 3.55, 0.0027), period=(6, 6), frequencies=BAND.tolist())
    drawn, waves = read_cell(save(tmp_path / "cell.yaml", document))
    t = solve(Offsets(etch=0.015, eps_r=0.02, thickness=-0.03).applied(drawn), waves).t()[:, 0]
    write_t("t.csv", BAND, t * 10 ** (-0.3 / 20) * (1 + 0.01 * np.exp(-2j * np.pi * BAND / 0.9)))
    status, output, _ = fit("--angle", "0")
    found = np.array(re.findall(r"(?m)^\w+: ([+-][\d.]+) ± ([\d.]+)", output), float)
    assert status == 0 and "\noffsets: {etch: " in output
    assert (np.abs(found[:, 0] - [15, 2, -3]) < 2 * found[:, 1]).all() and (found[:, 1] < [12, 0.7, 3]).all()
    assert float(re.search(r"gain of t +(\S+) ± \S+ dB +prior ±0.5 dB", output)[1]) == approx(-0.3, abs=0.15)


@pytest.fixture
def t_of_slab(tmp_path):
    save(tmp_path / "cell.yaml", cell_document(slab(6)))
    return scattering([Dielectric(6, 3)], BAND, 0)[:, 1, 0]


def test_a_failed_fit_offers_no_offsets(tmp_path, fit, t_of_slab):
    write_t("t.csv", BAND, t_of_slab.conj())
    save(tmp_path / "a.yaml", strip_spec())
    status, output, errors = fit("--angle", "0", "--design", "a.yaml")
    assert status == 2 and "t.csv with the sign of its phases changed" in errors
    assert "offsets:" not in output + errors and "±" not in output
    assert not (tmp_path / "a-2.yaml").exists() and (tmp_path / "t-fit.png").exists()


def test_a_gain_far_beyond_its_prior_fails_until_that_is_widened(fit, t_of_slab):
    write_t("t.csv", BAND, t_of_slab * 10 ** (-2.6 / 20))
    status, _, errors = fit("--angle", "0")
    assert status == 2
    assert float(re.search(r"gain of t in t.csv would have to be off by (\S+) dB", errors)[1]) == approx(-2.6, abs=0.05)
    status, output, _ = fit("--angle", "0", "--prior", "gain=3dB", "angle=0")
    assert status == 0 and "    angle" not in output
    assert float(re.search(r"gain of t +(\S+) ± \S+ dB +prior ±3 dB", output)[1]) == approx(-2.6, abs=0.05)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("gain", "wanted NAME=SIZE"),
        ("gian=1", "did you mean 'gain'"),
        ("etch=10um", "not fitted for this board"),
        ("plane=-1", "plane: got -1, wanted a length"),
    ],
)
def test_a_bad_prior_is_refused(fit, t_of_slab, prior, message):
    status, _, errors = fit("--prior", prior)
    assert status == 2 and message in errors


def test_a_prior_wider_than_the_board_allows_is_narrowed_with_a_warning(caplog):
    board, _ = cell(sheet("patch", width=3.8), slab(), period=(4, 4))
    read_priors(["etch=40um", "eps_r=18%"], board)
    assert not caplog.text
    parameters, _ = read_priors(["etch=100um"], board)
    assert parameters[0].prior == approx(42)
    assert "etch: got 100 µm, but 42 µm is used" in caplog.text
