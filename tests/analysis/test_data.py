"""Our own tables and Touchstone files, and tables as people save them."""

import numpy as np
import pytest
import skrf
from pytest import approx
from support import cell, rows, slab

from analysis.cascade import scattering
from analysis.data.options import Options
from analysis.data.reading import read_data
from analysis.data.text.writer import write_csv
from unitcells.errors import InputError
from workflow.exports import write_coefficients, write_touchstones

TABLE = "freq_ghz,theta_deg,pol,r_re,r_im,t_re,t_im\n20,0,TE,-0.25,0.5,0.75,0.125\n20,60,TE,0.5,0,0,-0.5\n"


def read(path, **options):
    return read_data(path, Options(**options))


def test_text_in_tables_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "a.csv", {"label": ["=1+1", "a,b"], "value": [-1.5, None]})
    assert rows(tmp_path / "a.csv") == [{"label": "'=1+1", "value": "-1.5"}, {"label": "a,b", "value": ""}]


def test_our_own_table_reads_back(solution, tmp_path):
    write_coefficients(tmp_path / "a.csv", solution)
    assert read(tmp_path / "a.csv", polarization="TM").at(14).s[:, 0, 0] == approx(solution.r("TM")[1])


@pytest.mark.parametrize(
    "text",
    [
        "Chamber run 4\n\n" + TABLE.replace("\n", ",,\r\n") + ",,,\n",
        TABLE.replace("t_im\n", "t_im\nGHz,deg,,,,,\n").replace("0.75", "０．７５"),
        "sep=;\n" + TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t").replace("-", "\u2212").replace("freq_ghz", "Frequency (GHz)").upper(),
        TABLE.replace("freq_ghz", "freq_hz").replace("20,", '"2.0E+10", '),
    ],
)
def test_csv_as_people_save_it(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-16", newline="")
    data = read(tmp_path / "a.csv").at(20)
    assert data.s[:, :, 0].tolist() == [[-0.25 + 0.5j, 0.75 + 0.125j], [0.5, -0.5j]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("0.75", "n/a"), "line 2: t_re: got 'n/a'"),
        (TABLE[:-8], "line 3: got 5 fields"),
        (TABLE.replace("r_im", "r_other"), "line 2: has only a part of r at 20 GHz, r_re"),
        (TABLE.replace("0.75", "75"), "size 75 at 20 GHz.*dB or per cent"),
        (TABLE.replace(",60,", ",0,"), "line 3: 'r_re': got different values of r_re for 20 GHz, here and on line 2"),
        (TABLE.replace("20,", "2e10,"), r"from 2e\+10 to 2e\+10 GHz; check their unit"),
        ("1,2,3\n", "no heading row above its 3 columns"),
    ],
)
def test_faulty_csv_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=f"a.csv: .*{message}"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        *((heading, 1) for heading in ("s{}phs", "S{}PHS", "S{}_Phs", "phs(S{})", "phsS{}", "s{}phas", "S{} phse")),
        *((heading, 1) for heading in ("s{}phsdeg", "S{}PhsDeg", "s{}_phs_deg", "S{} Phs (°)", "s{}argdeg")),
        *((heading, np.pi / 180) for heading in ("s{}phsrad", "S{}PhaseRad", "S{} phs [rad]", "s{}angrad")),
    ],
)
def test_abbreviated_phases_are_phases(tmp_path, heading, scale):
    headings = ["freq_ghz", "s11mag", heading.format(11), "s21magdb", heading.format(21)]
    text = f"{','.join(headings)}\n20,0.5,{90 * scale},-20,{-180 * scale}\n"
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert read(tmp_path / "a.csv", angle=0).s[0, :, 0] == approx([0.5j, -0.1])


def test_values_are_interpolated_only_near_a_sample(tmp_path):
    (tmp_path / "a.csv").write_text("freq_ghz,r_re,r_im\n12,0.9,0\n10,0.1,0.4\n10.2,0.5,-0.4\n")
    data = read(tmp_path / "a.csv", angle=0)
    assert data.at(10.05).s[:, 0, 0] == approx([0.2 + 0.2j])
    with pytest.raises(InputError, match="nothing nearer to 11 GHz than 10.2; wanted a point within 2%"):
        data.at(11)
    with pytest.raises(InputError, match="covers 10 to 12 GHz, wanted data at 12.1 GHz"):
        data.at(12.1)


def test_touchstone_states_its_impedances_and_reads_back(solution, tmp_path):
    write_touchstones(tmp_path, "strip", [solution], solution.incidence.angles)
    network = skrf.Network(str(tmp_path / "strip_TE_TM_40deg.s4p"))
    assert network.s == approx(solution.scattering[::-1, 1])
    assert network.z0[0] == approx(376.7303 * np.cos(np.radians(40)) ** np.array([-1, 1, -1, 1]))
    data = read(tmp_path / "strip_TE_TM_40deg.s4p", angle=40, polarization="TM", ports=[2, 4]).at(16)
    assert data.s[0, :, 0] == approx([solution.r("TM")[0, 1], solution.t("TM")[0, 1]])


@pytest.mark.parametrize(("unit", "form"), [("Hz", "db"), ("MHz", "ma"), ("GHz", "ri")])
def test_touchstone_impedances_are_converted_only_on_request(tmp_path, unit, form):
    s = scattering([0.3j, cell(slab())[0].stack[0]], np.array([19.0, 20]), 60)
    network = skrf.Network(frequency=skrf.Frequency.from_f([19, 20], unit="GHz"), s=s, z0=2 * 376.730313668)
    network.renormalize(50)
    network.frequency.unit = unit
    network.write_touchstone(str(tmp_path / "a.s2p"), form=form)
    with pytest.raises(InputError, match="50 ohm.*753.46 ohm.*renormalize"):
        read(tmp_path / "a.s2p", angle=60)
    assert read(tmp_path / "a.s2p", angle=60, renormalize=True).s == approx(s, abs=1e-6)
    assert read(tmp_path / "a.s2p", angle=60, renormalize=False).s == approx(network.s)
    (tmp_path / "a.s2p").write_text((tmp_path / "a.s2p").read_text()[:-60])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "a.s2p", angle=60, renormalize=False)
