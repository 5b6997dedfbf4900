"""Reading Touchstone files: ports, impedances, and Y and Z data."""

import re

import numpy as np
import pytest
import skrf
from pytest import approx

from analysis.data.options import Options
from analysis.data.reading import read_data
from analysis.data.touchstone.writer import write_touchstone
from unitcells.errors import InputError

ETA = 376.730313668
VERSION_2 = "[Version] 2.0\n{}\n[Number of Ports] 1\n[Number of Frequencies] 1\n[Network Data]\n{}\n[End]\n"
TWO_MODES = "# GHz S RI R 376.73\n12 0.1 0 0.01 0 0.01 0 0.2 0\n"


@pytest.fixture
def read(tmp_path):
    def read(suffix, text, **options):
        (tmp_path / f"a.{suffix}").write_text(text)
        return read_data(tmp_path / f"a.{suffix}", Options(default_angle=0, **options))

    return read


def coupled(count):
    """A reciprocal S matrix [1, count, count] with no two entries alike."""
    values = np.random.default_rng(1).uniform(-0.15, 0.15, (count, count, 2)) @ [1, 1j]
    return (values + values.T)[None]


def at_50_ohm(s, impedances):
    """A Touchstone file of ``s``, renormalised from ``impedances`` to 50 ohm by the formula and not by scikit-rf."""
    identity = np.eye(len(impedances))
    root = np.diag(np.sqrt(impedances))
    z = root @ np.linalg.inv(identity - s) @ (identity + s) @ root / 50
    renormalised = (z - identity) @ np.linalg.inv(z + identity)
    network = skrf.Network(frequency=skrf.Frequency.from_f([12], unit="GHz"), s=renormalised, z0=50, name="a")
    return network.write_touchstone(return_string=True)


@pytest.mark.parametrize("angle", [0, 60])
@pytest.mark.parametrize("sides", [["front"], ["front", "back"]])
@pytest.mark.parametrize("polarizations", [["TE"], ["TM"], ["TE", "TM"], ["TM", "TE"]])
def test_our_own_files_read_back_with_no_options(tmp_path, angle, sides, polarizations):
    ports = [(side, polarization) for side in sides for polarization in polarizations]
    s = coupled(len(ports))
    path = write_touchstone(tmp_path / "a", np.array([12.0]), angle, s, ports)
    for polarization in ("TE", "TM"):
        if polarization not in polarizations:
            with pytest.raises(InputError, match=f"no port for {polarization}"):
                read_data(path, Options(polarization))
            continue
        own = [ports.index((side, polarization)) for side in sides]
        data = read_data(path, Options(polarization))
        assert data.angle.tolist() == [angle]
        assert data.s[0, : len(own), : len(own)] == approx(s[0][np.ix_(own, own)])
        assert np.isnan(data.s[0, 1, 0]) == (sides == ["front"])
    with pytest.raises(InputError, match=f"written for {angle}°"):
        read_data(path, Options(polarizations[0], angle=30))


@pytest.mark.parametrize(
    "names",
    [
        "! Port[1] = FloquetPort1:1\n! Port[2] = FloquetPort1:2\n",
        "! Port[1] = Top:1\n! Port[2] = Top:2\n",
        "".join(f'! Touchstone port {n} = CST MWS port 1 ("Zmax") mode {n}\n' for n in (1, 2)),
    ],
)
def test_two_modes_of_one_side_are_not_front_and_back(read, names):
    assert read("s2p", names + TWO_MODES).s[0, :, 0] == approx([0.1, np.nan], nan_ok=True)
    assert read("s2p", names + TWO_MODES, polarization="TM").s[0, 0, 0] == approx(0.2)
    with pytest.raises(InputError, match=r"ports: got \[1, 2\], wanted a front port, or a front and a back one"):
        read("s2p", names + TWO_MODES, ports=[1, 2])


def test_unnamed_ports_of_a_grounded_board(read):
    assert read("s2p", TWO_MODES, grounded=True).s[0, :, 0] == approx([0.1, np.nan], nan_ok=True)
    assert read("s2p", TWO_MODES, grounded=True, polarization="TM", ports=[2]).s[0, 0, 0] == approx(0.2)
    with pytest.raises(InputError, match="say which is TM"):
        read("s2p", TWO_MODES, grounded=True, polarization="TM")


@pytest.mark.parametrize(("polarization", "ports"), [("TE", [1, 3]), ("TM", [2, 4])])
def test_all_four_ports_are_renormalised(read, polarization, ports):
    s, own = coupled(4), np.array(ports) - 1
    text = at_50_ohm(s, [2 * ETA, ETA / 2] * 2)
    data = read("s4p", text, angle=60, polarization=polarization, ports=ports, renormalize=True)
    assert data.s[0] == approx(s[0][np.ix_(own, own)], abs=1e-7)


def test_a_port_of_an_unknown_wave_is_not_guessed(read):
    with pytest.raises(InputError, match=r"ports \[2\], whose waves are unknown"):
        read("s2p", at_50_ohm(coupled(2), [2 * ETA, ETA / 2]), angle=60, ports=[1], renormalize=True)


def test_impedances_and_angle_in_comments(read):
    text = "! theta = 60deg\n!Data is not renormalized\n# GHZ S MA\n12 0.5 90\n! Port Impedance753.46 0\n"
    data = read("s1p", text)
    assert (data.angle[0], data.s[0, 0, 0]) == approx((60, 0.5j))
    with pytest.raises(InputError, match="753.46 ohm.*check the angle"):
        read("s1p", text, angle=0)


def test_zero_ohm_marks_data_that_were_not_renormalised(read):
    assert read("s1p", "# GHz S MA R 0\n12 0.5 90\n", angle=60).s[0, 0, 0] == approx(0.5j)


@pytest.mark.parametrize(
    "text",
    [
        f"# GHz Y RI R 50\n12 {25 / ETA} 0\n",
        f"# R 50 RI Z GHz\n12 {ETA / 25} 0\n",
        VERSION_2.format("# GHz Y RI R 50", f"12 {0.5 / ETA} 0"),
        VERSION_2.format("# GHz Z MA R 75", f"12 {2 * ETA} 0"),
    ],
)
def test_a_load_of_twice_the_wave_impedance_reflects_a_third(read, text):
    assert read("s1p", text, renormalize=True).s[0, 0, 0] == approx(1 / 3)


def test_a_triangle_of_two_ports(read):
    text = VERSION_2.format("# GHz S RI R 376.73", "12 0.1 0 0.7 0 0.2 0")
    text = text.replace("Ports] 1", "Ports] 2\n[Two-Port Data Order] 21_12\n[Matrix Format] Upper")
    assert read("ts", text).s[0] == approx(np.array([[0.1, 0.7], [0.7, 0.2]]))


@pytest.mark.parametrize(
    ("suffix", "text", "options", "message"),
    [
        ("s1p", "# GHz S MA R 0\n12 0.5 90\n", {"renormalize": True}, "reference impedance is 0 ohm or is not stated"),
        ("s1p", "# GHz Y MA R 0\n12 0.5 90\n", {}, "Y data but no reference impedance"),
        ("s1p", "# GHz S MA R 50\n12 0.5 90\n", {}, "as CST's export does"),
        ("s1p", "# GHz S MA R 50\n12 0.5 90\n! Port Impedance 376.73 0\n", {}, "50 ohm in its option line but 376.73"),
        ("s1p", "# GHz S MA R 50\n12 0,5 90\n", {}, "line 2: got '0,5'"),
        ("s1p", "12 0.5 90\n", {}, "no option line"),
        ("s2p", TWO_MODES + "11 0.1 0 0.01 0 0.01 0 0.2 0\n", {}, "line 3: the frequency falls"),
        ("s2p", "# GHz S MA R 50\n1 0.5 0\n1.1 0.5 0\n1.2 0.5 0\n", {}, "rows of another length"),
        ("s2p", "# GHz S MA R 50\n1 0.5 0\n", {}, "cut short"),
    ],
)
def test_a_faulty_or_ambiguous_file_is_refused(read, suffix, text, options, message):
    with pytest.raises(InputError, match=f"a.{suffix}: .*{re.escape(message)}"):
        read(suffix, text, **options)
