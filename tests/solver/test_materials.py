"""Magnetic layers, tables against frequency, the causal model of a laminate, and the solder mask."""

import numpy as np
import pytest
from pytest import approx
from support import BOTH, PEC_GROUND, agree, cell, cell_document, save, sheet, slab

from solver.solve import solve
from unitcells.cellfile import from_document, read_cell, to_document
from unitcells.errors import InputError

FERRITE = [
    {"frequency": 2, "eps_r": 12, "tan_delta": 0.02, "mu_r": 4, "tan_delta_mu": 0.6},
    {"frequency": 8, "eps_r": 10, "tan_delta": 0.04, "mu_r": 1.6, "tan_delta_mu": 1.2},
]


def layer(thickness=1, **keys):
    return {"kind": "dielectric", "thickness": thickness, **keys}


def test_the_causal_model_of_fr4():
    board, _ = cell(layer(material="FR-4", measured_at=10))
    at = board.stack[0].at(np.array([1, 10, 28])).permittivity
    assert at.real == approx([4.427, 4.3, 4.243], abs=5e-4) and at[1].imag == approx(-4.3 * 0.02)


def test_a_ferrite_on_a_ground_agrees_with_its_input_impedance():
    solution = solve(*cell(layer(2, table=FERRITE), PEC_GROUND, frequencies=[2, 5, 8], angles=[50], polarizations=BOTH))
    eps = np.array([12, 11, 10]) * (1 - 1j * np.array([0.02, 0.03, 0.04]))
    mu = np.array([4, 2.8, 1.6]) * (1 - 1j * np.array([0.6, 0.9, 1.2]))
    normal, cosine = np.sqrt(eps * mu - np.sin(np.radians(50)) ** 2), np.cos(np.radians(50))
    shorted = 1j * np.tan(2 * np.pi * np.array([2, 5, 8]) / 299.792458 * 2 * normal)
    for wave, impedance in (("TE", mu / normal * cosine), ("TM", normal / eps / cosine)):
        assert solution.r(wave)[:, 0] == approx((impedance * shorted - 1) / (impedance * shorted + 1), abs=1e-4)


def test_a_grating_on_a_magnetic_layer_has_the_inductance_of_the_harmonic_mean():
    """That in air is Marcuvitz's. The layer is thick beside the period, and its own line is taken off."""
    strips, frequency = sheet("strip", width=0.1), 2
    r = solve(*cell(strips, layer(2, eps_r=1, mu_r=4), PEC_GROUND, period=(1, 1), frequencies=[frequency])).r()[0, 0]
    line = 1 / (2j * np.tan(2 * np.pi * frequency / 299.792458 * 2 * 2))
    in_air = 1j * frequency / 299.792458 * np.log(1 / np.sin(np.pi / 20))
    assert 1 / ((1 - r) / (1 + r) - line) == approx(in_air * 2 / (1 + 1 / 4), rel=0.02)


def test_one_solve_over_a_table_agrees_with_constant_layers_at_each_frequency():
    def board(substrate, frequencies):
        waves = {"frequencies": frequencies, "angles": [40], "polarizations": BOTH}
        return solve(*cell(sheet("patch", width=3.2), substrate, PEC_GROUND, **waves), "draft")

    whole = board(layer(table=FERRITE), [2, 8])
    for n, row in enumerate(FERRITE):
        alone = board(layer(**{key: value for key, value in row.items() if key != "frequency"}), [row["frequency"]])
        assert whole.scattering[n] == approx(alone.scattering[0], abs=0.003)


@pytest.mark.parametrize(
    "text",
    [
        "frequency,eps_r,tan_delta,mu_r,tan_delta_mu\n2,12,0.02,4,0.6\n8,10,0.04,1.6,1.2\n",
        "\ufeffFrequency_MHz;mu_r;tan_delta_mu;eps_r;tan_delta\r\n8000;1,6;1,2;10;0,04\r\n2000;4;0,6;12;0,02\r\n;;;;\r\n",
        "# measured\nfreq_ghz\teps_r\ttan_delta\tmu_r\ttan_delta_mu\n2\t12\t0.02\t4\t0.6\n\n8\t10\t0.04\t1.6\t1.2",
    ],
)
def test_a_table_in_a_file_is_the_same_however_it_was_saved(tmp_path, text):
    (tmp_path / "iron.csv").write_bytes(text.encode())
    document = cell_document(layer(material="iron"), frequencies=[5], materials={"iron": {"table": "iron.csv"}})
    board, waves = read_cell(save(tmp_path / "a.yaml", document))
    assert board == cell(layer(table=FERRITE), frequencies=[5])[0]
    assert from_document(to_document(board, waves))[0] == board  # with no need of the file


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": [FERRITE[0], FERRITE[1] | {"tan_delta_mu": -0.1}]}, "row 2: tan_delta_mu: got -0.1, which is gain"),
        ({"table": [FERRITE[0], FERRITE[1] | {"frequency": 4}]}, "covers 2 to 4 GHz, but 5 GHz is wanted"),
        ({"table": [FERRITE[0], FERRITE[0]]}, "a frequency twice"),
        ({"table": [FERRITE[0], {"frequency": 8, "eps_r": 3}]}, "is missing, although other rows have it"),
        ({"table": FERRITE, "measured_at": 3}, "measured_at"),
        ({"table": FERRITE, "eps_z": 3}, "eps_z: does not go with a `table`"),
        ({"table": "absent.csv"}, "cannot be read"),
    ],
)
def test_a_bad_table_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        solve(*cell(layer(**keys), frequencies=[5]))


def test_a_cell_without_the_new_keys_is_written_without_them():
    written = str(to_document(*cell(slab())))
    assert not any(key in written for key in ("mu_r", "tan_delta_mu", "measured_at", "table"))


def test_the_solder_mask_is_a_thin_dielectric_that_the_copper_grows_into():
    waves = {"period": (2, 2), "frequencies": [20], "polarizations": ["TM"]}
    strips = sheet("strip", 0.018, width=1.8)
    masked = solve(*cell({"kind": "dielectric", "material": "solder mask"}, strips, slab(), PEC_GROUND, **waves))
    spelt_out = solve(*cell(slab(0.035, 3.5, 0.025), strips | {"grows": "front"}, slab(), PEC_GROUND, **waves))
    bare = solve(*cell(strips, slab(), PEC_GROUND, **waves))
    assert agree(masked, spelt_out) and np.angle(masked.r() / bare.r()) < -0.05
