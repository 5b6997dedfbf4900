"""The circuits of lumped parts: nested branches, open and short circuits, and makers' Touchstone files."""

import math

import numpy as np
import pytest
from pytest import approx

from analysis.measurement.variations import as_built
from analysis.switching import least_loss_db
from unitcells.cell import FREE_SPACE_IMPEDANCE, LEAST_IMPEDANCE, Circuit, wavenumber
from unitcells.cellfile import make_cell, read_cell, write_cell
from unitcells.components.parts import described
from unitcells.errors import InputError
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
