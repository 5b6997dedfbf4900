"""The circuits of lumped parts: nested branches, open and short circuits, and makers' Touchstone files."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from analysis.measurement.variations import as_built
from analysis.switching import least_loss_db
from solver.plan import make_plan
from solver.settings import PRESETS
from solver.solve import solve
from solver.storage import read_solution, write_solution
from unitcells.board.assembly import Placement, parts_list
from unitcells.cell import FREE_SPACE_IMPEDANCE, LEAST_IMPEDANCE, Circuit, wavenumber
from unitcells.cellfile import make_cell, read_cell, write_cell
from unitcells.components.circuit_entries import touchstone_files
from unitcells.components.parts import described
from unitcells.errors import InputError, warn_once
from unitcells.files import dimensions
from unitcells.serialisation import to_document
from unitcells.tolerances import Tolerances
from unitcells.variables import filled

DIODE = {"series": {"R": 2, "L": 0.45, "parallel": {"R": "5 kohm", "C": 0.23}}}


def diode_ohms(frequency):
    omega = 2e9 * np.pi * frequency
    return 2 + 0.45e-9j * omega + 1 / (1 / 5000 + 0.23e-12j * omega)


def board_keys(circuit, frequencies=5.8):
    """A grid so fine that it is a sheet of the part's impedance."""
    sheet = {
        "kind": "sheet",
        "pattern": "rectangles",
        "params": {"rects": [[-0.1, 0.1, -0.1, -0.05], [-0.1, 0.1, 0.05, 0.1]]},
        "thickness": 0,
        "conductivity": "pec",
        "lumped": [{"rect": [-0.1, 0.1, -0.05, 0.05], "along": "y"} | circuit],
    }
    return {"period": [0.2, 0.2], "frequencies": frequencies, "stack": [sheet]}


def board(circuit, frequencies=5.8):
    return make_cell(**board_keys(circuit, frequencies))


def circuit_of(keys):
    return board(keys)[0].parts[0].circuit


def solver_ohms(circuit, frequency):
    return FREE_SPACE_IMPEDANCE / circuit.admittance(wavenumber(frequency))


OMEGA = 2e9 * math.pi * 5.8
CIRCUITS = [
    (DIODE, diode_ohms(5.8), "2 ohm + 0.45 nH + (5000 ohm || 0.23 pF)"),
    ({"parallel": [{"R": 100}, {"R": 25}]}, 20, "100 ohm || 25 ohm"),
    (
        {"parallel": [{"series": {"R": 2, "L": 1}}, {"series": {"R": 3, "C": 1}}, "open"]},
        1 / (1 / (2 + 1e-9j * OMEGA) + 1 / (3 + 1 / (1e-12j * OMEGA))),
        "open || (2 ohm + 1 nH) || (3 ohm + 1 pF)",
    ),
    ({"series": [{"parallel": {"R": 4}}, {"series": {"R": 3}}]}, 7, "4 ohm + 3 ohm"),
    ({"series": {"R": 5, "L": "short", "C": "Short"}}, 5, "5 ohm + 0 nH + short"),
    ({"parallel": {"R": 5, "L": "open", "C": "open"}}, 5, "5 ohm || open || 0 pF"),
    ({"series": {"R": 5, "parallel": {"R": 9, "C": "short"}}}, 5, "5 ohm + (9 ohm || short)"),
    ({"parallel": {"R": 5, "series": {"R": 9, "L": "open"}}}, 5, "5 ohm || (9 ohm + open)"),
    ({"series": "open"}, math.inf, "open"),
    ({"series": {"R": 5, "parallel": "open"}}, math.inf, "5 ohm + open"),
    ({"parallel": "short"}, 0, "0 ohm"),
    ({"parallel": {"R": 5, "series": "short"}}, 0, "5 ohm || 0 ohm"),
]


@pytest.mark.parametrize(("keys", "ohms", "words"), CIRCUITS)
def test_a_circuit_has_its_impedance_and_survives_a_file(keys, ohms, words, tmp_path):
    cell, waves = board(keys)
    circuit = cell.parts[0].circuit
    assert circuit.impedance(5.8) == approx(ohms)
    siemens = circuit.admittance(wavenumber(np.array([5.8]))) / FREE_SPACE_IMPEDANCE
    assert siemens == approx([1 / (ohms or LEAST_IMPEDANCE)])
    assert described(circuit) == words
    write_cell(tmp_path / "cell.yaml", cell, waves)
    assert read_cell(tmp_path / "cell.yaml") == (cell, waves)


def test_a_plain_circuit_is_written_plainly():
    cell, waves = board({"parallel": {"C": 0, "R": 3}})
    assert cell.parts[0].circuit == Circuit(3, None, 0, False)
    (part,) = to_document(cell, waves, labels=False)["stack"][0]["lumped"]
    assert str(part) == "{'rect': [-0.1, 0.1, -0.05, 0.05], 'along': 'y', 'parallel': {'R': 3.0, 'C': 0.0}}"


def nested(depth):
    return {"series": nested(depth - 1)} if depth else {"R": 1}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"series": {"parallel": {"C": "2 nH"}}}, r"lumped\[1\].series.parallel.C: got '2 nH'"),
        ({"series": [{"R": 1}, {"Q": 1}]}, r"series\[2\]: unknown key 'Q'"),
        ({"series": [{"R": 1, "C": 1}]}, r"series\[1\]: got R and C in one item"),
        ({"series": {"R": 1, "parallel": {}}}, "got no element"),
        ({"series": []}, "got a list of 0 members"),
        ({"series": "closed"}, "got 'closed', wanted elements"),
        ({"series": {"R": math.inf}}, "wanted a resistance"),
        (nested(9), "more than 8 levels"),
    ],
)
def test_a_faulty_circuit_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        board(keys)


def test_variables_and_their_dimensions_reach_into_branches():
    keys = {"series": [{"L": "short"}, {"parallel": {"C": "2 * c", "series": "open"}}]}
    circuit = circuit_of(filled(keys, {"c": 0.1}, {"c": dimensions.CAPACITANCE}))
    assert circuit.impedance(5.8) == approx(1 / (0.2e-12j * OMEGA))
    with pytest.raises(InputError, match="wanted a capacitance"):
        filled(keys, {"c": 0.1}, {"c": dimensions.LENGTH})


def test_tolerances_and_fits_vary_every_element_but_the_open_and_shorted():
    cell, _ = board({"series": {"R": 2, "C": "short", "parallel": {"R": 100, "L": "open", "C": 1}}})
    expected = circuit_of({"series": {"R": 3, "C": "short", "parallel": {"R": 150, "L": "open", "C": 0.5}}})
    tolerances = Tolerances.model_validate({"parts": "50%"})
    assert tolerances.quantities(cell) == ["etch", "resistance", "capacitance"]
    assert tolerances.varied(cell, {"resistance": 1, "inductance": 1, "capacitance": -1}).parts[0].circuit == expected
    assert as_built(cell, {"resistance": 50, "capacitance": -50}).parts[0].circuit == expected


def test_the_least_loss_of_a_switch():
    on, off = Circuit(2), Circuit(2, None, 0.23)
    quality = 1 / (OMEGA * 0.23e-12) / 2
    assert least_loss_db(on, off, 5.8) == approx(-20 * math.log10((math.sqrt(quality**2 + 4) - 2) / quality))
    assert least_loss_db(off, on, 5.8) == approx(0.29, abs=0.005)
    opened, shorted = circuit_of({"series": "open"}), circuit_of({"series": "short"})
    for pair in [(opened, shorted), (on, opened), (shorted, off), (Circuit(None, 1), Circuit(None, None, 1))]:
        assert least_loss_db(*pair, 5.8) == 0
    for circuit in (on, opened, shorted):
        assert least_loss_db(circuit, circuit, 5.8) == math.inf


def test_the_list_of_parts_shows_no_values_of_a_network():
    circuits = [DIODE, {"series": "open"}, {"series": "short"}]
    parts = [board(keys)[0].parts[0] for keys in circuits]
    placed = [Placement("D1", part, 1, "top", 0, 0, {"": part.circuit}, "") for part in parts]
    rows = csv.DictReader(parts_list(placed).splitlines())
    assert [(row["circuit"], row["r_ohm"]) for row in rows] == [("network", ""), ("series", "open"), ("series", "0")]


# Touchstone files.

SWEEP = np.linspace(1, 20, 20)


@pytest.fixture(autouse=True)
def _in_a_folder_with_no_warnings_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warn_once.cache_clear()


def reflection(ohms, reference=50):
    return (ohms - reference) / (ohms + reference)


def pi_network(ohms, frequencies, pad_farads=0.0):
    """The admittance matrices of a part in series, with a capacitance to ground on each side."""
    pad = 2e9j * np.pi * frequencies * pad_farads
    return np.array([[1 / ohms + pad, -1 / ohms], [-1 / ohms, 1 / ohms + pad]]).transpose(2, 0, 1)


def y_to_s(y, references=(50, 50)):
    normalised = np.sqrt(np.outer(references, references)) * y
    return (np.eye(2) - normalised) @ np.linalg.inv(np.eye(2) + normalised)


def in_shunt(ohms):
    through = 2 * ohms / (2 * ohms + 50)
    return np.array([[through - 1, through], [through, through - 1]]).transpose(2, 0, 1)


def rows(frequencies, values, form="ri"):
    values = np.reshape(values, (len(frequencies), -1))
    size, angle = np.abs(values), np.angle(values, deg=True)
    pairs = {"ri": (values.real, values.imag), "ma": (size, angle), "db": (20 * np.log10(size), angle)}[form]
    table = np.column_stack([frequencies, np.stack(pairs, axis=-1).reshape(len(values), -1)])
    return "".join(" ".join(f"{number:.9g}" for number in row) + "\n" for row in table)


def saved(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def noisy(values, size):
    random = np.random.default_rng(1)
    return values + size * (random.normal(size=values.shape) + 1j * random.normal(size=values.shape))


Z = diode_ohms(SWEEP)
PADDED = pi_network(Z, SWEEP, 0.02e-12)
RI = "# GHz S RI R 50\n"
ONE_PORT = RI + rows(SWEEP, reflection(Z))
VERSION_2 = "[Version] 2.0\n# GHz {} RI R 50\n[Number of Ports] 2\n{}\n[Network Data]\n{}[End]\n"
FILES = {
    "plain.s1p": ONE_PORT,
    "defaults.S1P": "#\n" + rows(SWEEP, reflection(Z), "ma"),
    "75.s1p": "# hz db s r75\n0 0 0\n" + rows(SWEEP * 1e9, reflection(Z, 75), "db"),
    "z.s1p": "# MHz Z MA R 50\n" + rows(SWEEP * 1e3, Z / 50, "ma"),
    "y.s2p": "# kHz Y RI R 50\n" + rows(SWEEP * 1e6, PADDED * 50),
    "noise.s2p": RI + rows(SWEEP, y_to_s(PADDED)) + "! noise\n2 1 0.5 30 0.2\n30 1 0.5 30 0.2\n",
    "windows.s2p": ("! 25 °C, 10 µA\n" + RI + rows(SWEEP, y_to_s(PADDED))).replace("\n", "\r\n").replace(" ", "\t"),
    "siemens.ts": VERSION_2.format("Y", "[Number of Frequencies] 20", rows(SWEEP, PADDED)),
    "references.ts": VERSION_2.format(
        "S",
        "[Reference] 50\n75\n[Matrix Format] Lower",
        rows(SWEEP, y_to_s(PADDED, (50, 75))[:, [0, 1, 1], [0, 0, 1]]) + "[Noise Data]\n22 1 0.5 30 10\n",
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_of_a_file_gives_the_part(name, caplog):
    circuit = circuit_of({"touchstone": saved(name, FILES[name], "latin-1")})
    for frequency in (1, 5.8, 15.6, 20):  # The third is the self-resonance, which lies between two samples.
        assert circuit.impedance(frequency) == approx(diode_ohms(frequency), rel=1e-5)
    assert solver_ohms(circuit, np.array([0.8, 24])) == approx(diode_ohms(np.array([0.8, 24])), rel=1e-5)
    assert not caplog.text


def test_a_part_in_shunt_must_be_stated(caplog):
    saved("a.s2p", RI + rows(SWEEP, in_shunt(Z)))
    assert circuit_of({"touchstone": {"file": "a.s2p", "fixture": "shunt"}}).impedance(5.8) == approx(diode_ohms(5.8))
    with pytest.raises(InputError, match="looks like a part in shunt"):
        circuit_of({"touchstone": "a.s2p"})
    assert not caplog.text
    circuit_of({"touchstone": {"file": "a.s2p", "fixture": "series"}})
    assert "looks like one in shunt" in caplog.text


def test_a_file_with_lengths_of_line_is_warned_of(caplog):
    delay = np.exp(-0.06j * SWEEP)[:, None, None]
    saved("lines.s2p", RI + rows(SWEEP, y_to_s(PADDED) * delay))
    circuit_of({"touchstone": {"file": "lines.s2p", "fixture": "series"}})
    assert "reference planes" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.s1p", RI + rows(SWEEP, reflection(Z - 20)), "got a gain of"),
        ("a.s2p", RI + rows(SWEEP, y_to_s(PADDED) * [[1, 0.01], [1, 1]]), "S21 and S12 that differ"),
        ("a.s1p", rows(SWEEP, reflection(Z)), "no option line"),
        ("a.s1p", ONE_PORT.replace("RI", "MA"), "should the option line say"),
        ("a.s1p", ONE_PORT.replace(".", ","), "line 2: .* a point for decimals"),
        ("a.s1p", ONE_PORT + "21 0.5", "cut short"),
        ("a.s1p", ONE_PORT + ONE_PORT, "line 23: .* one sweep"),
        ("a.s1p", ONE_PORT + "20 0 0", "different values for 20 GHz"),
        ("a.s1p", ONE_PORT + "! Port Impedance 42 0\n", "renormalised"),
        ("a.s1p", RI + rows(SWEEP[:3], reflection(Z[:3])), "got 3 frequencies"),
        ("a.s1p", FILES["noise.s2p"], "got 9 numbers, wanted 3"),
        ("a.s2p", ONE_PORT, "a row of 3 numbers"),
        ("a.s3p", ONE_PORT, "got 3 ports"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_is_refused(name, text, message):
    with pytest.raises(InputError, match=rf"lumped\[1\]: touchstone: {name}: .*{message}"):
        board({"touchstone": saved(name, text)})


def planned(values, frequencies, sweep=SWEEP):
    cell, waves = board({"series": {"R": 1, "touchstone": saved("a.s1p", RI + rows(sweep, values))}}, frequencies)
    make_plan(cell, waves, PRESETS["draft"])
    return cell.parts[0].circuit.branches[0]


def test_a_solve_needs_data_that_cover_its_band_and_can_be_modelled():
    planned(reflection(Z), [1, 20])
    with pytest.raises(InputError, match=r"a.s1p: got data from 1 to 20 GHz, wanted data that cover 19 to 20.1 GHz"):
        planned(reflection(Z), [19, 20.1])
    with pytest.raises(InputError, match="misses its S11"):
        planned(reflection(Z).conj(), [5, 6])


def test_slight_gain_is_taken_out_and_reported():
    branch = planned(1.005 * reflection(Z - Z.real), [5, 6])
    assert branch.siemens(2j * np.pi * np.linspace(0.8, 24, 5000)).real.min() > -1e-7
    assert "loss is uncertain" in next(branch.doubts([5, 6]))


def test_a_resonance_between_two_samples_is_found_and_reported():
    def ohms(frequency):
        return 1 + 40j * np.pi * (frequency - 5.5**2 / frequency)

    branch = planned(reflection(ohms(SWEEP)), [5.2, 5.8])
    assert branch.impedance(5.5) == approx(1, abs=1e-4)
    assert "between its samples at 5 and 6 GHz" in next(branch.doubts([5.2, 5.8]))
    saved("coarse.s1p", RI + rows(SWEEP, reflection(ohms(SWEEP))))
    assert "between its samples" in solve(*board({"touchstone": "coarse.s1p"}, [5.2, 5.8]), "draft").warnings[-1]


def test_a_long_noisy_file_is_averaged():
    sweep = np.linspace(0.1, 20, 4001)
    branch = planned(noisy(reflection(diode_ohms(sweep)), 0.004), [5, 6], sweep)
    assert branch.impedance(5.8) == approx(diode_ohms(5.8), abs=0.2)
    assert not list(branch.doubts([5, 6]))


def test_a_cell_holds_its_files_data(tmp_path):
    (tmp_path / "parts").mkdir()
    file = tmp_path / "parts/a.s1p"
    keys = {"parallel": [{"R": 100}, {"touchstone": "parts/a.s1p"}, {"touchstone": "open"}]}
    assert touchstone_files(board_keys(keys)) == ["parts/a.s1p"]
    file.write_text(ONE_PORT)
    cell, waves = board(filled(keys, {"a": 1, "parts": 2}))
    file.write_text(RI + rows(SWEEP, reflection(Z + 1)))
    assert to_document(*board(keys), labels=False) != to_document(cell, waves, labels=False)
    file.unlink()
    write_cell("cell.yaml", cell, waves)
    circuit = read_cell("cell.yaml")[0].parts[0].circuit
    assert (cell.known_band, board(DIODE)[0].known_band) == ((1, 20), (0, math.inf))
    assert {circuit} == {cell.parts[0].circuit}
    assert described(circuit) == "100 ohm || a.s1p || open"
    varied = Tolerances().varied(cell, {"resistance": 1}).parts[0].circuit
    assert varied.impedance(5.8) == approx(1 / (1 / 105 + 1 / diode_ohms(5.8)))


def test_a_solve_with_each_kind_of_circuit_is_a_sheet_of_its_impedance(caplog):
    frequencies = np.linspace(12, 20, 9)
    saved("a.s2p", RI + rows(SWEEP, noisy(y_to_s(PADDED), 0.001)))
    diode = FREE_SPACE_IMPEDANCE / diode_ohms(frequencies)
    gap = 1j * wavenumber(frequencies) * 0.2 * math.log(2) / math.pi  # a grating of equal strips and gaps
    cases = [({"series": "open"}, 0), ({"series": "short"}, 1e9), (DIODE, diode), ({"touchstone": "a.s2p"}, diode)]
    for keys, admittance in cases:
        solution = solve(*board(keys, frequencies))
        assert solution.t("TE")[:, 0] == approx(2 / (2 + admittance + gap), abs=5e-3)
        assert not solution.warnings
    assert not caplog.text
    write_solution("a.h5", solution)
    assert read_solution("a.h5").cell.parts == solution.cell.parts
