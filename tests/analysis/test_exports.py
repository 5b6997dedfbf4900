"""Tables as solvers and network analysers export them, and the `read` command."""

import cmath
import csv
import math
import re

import numpy as np
import pytest
from pytest import approx
from support import allangle, save, strip_pmc

from analysis.data.options import Options
from analysis.data.reading import read_data
from unitcells.errors import InputError
from workflow.design.checks import check_design
from workflow.design.reading import read_design

R, T = 0.1 * cmath.exp(1j * math.radians(60)), -0.5j
"""The coefficients at 12 GHz of the files below: -20 dB at 60°, and -6.0206 dB at -90°."""
FRONT, THROUGH = "S(FloquetPort1:1,FloquetPort1:1)", "S(FloquetPort2:1,FloquetPort1:1)"


def hfss(headings, *rows):
    return "\n".join([",".join(f'"{heading}"' for heading in headings), *rows]) + "\n"


def cst(parameters, headings, *rows):
    quoted = "\t".join(f'"{heading}"' for heading in ["Frequency / GHz", *headings])
    return (
        "\n".join([f"#Parameters = {{{parameters}}}", f"#{quoted}", "#" + "-" * 30, *rows]).replace(" | ", "\t") + "\n"
    )


def ruled(heading, row):
    return f"      Frequency / MHz          {heading}\n{'-' * 60}\n        {row}\n\n"


WIDE = hfss(
    ["Freq [GHz]"]
    + [
        f"{part}({FRONT}) [] - $h='{h}' Theta='75deg' w='{w}'"
        for part in ("re", "im")
        for h in ("1mm", "2mm")
        for w in ("1.5mm", "2000um", "2.5mm")
    ],
    "20,0.1,0.2,0.3,0.4,0.5,0.6,-0.1,-0.2,-0.3,-0.4,-0.5,-0.6",
)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.txt").write_text(text, encoding="utf-8")
        return read_data(tmp_path / "a.txt", Options(default_angle=0, **options))

    return read


@pytest.mark.parametrize(
    "text",
    [
        hfss(
            ["Freq [GHz]", f"dB({FRONT}) []", f"cang_deg({FRONT}) [deg]", f"mag({THROUGH}) []"]
            + [f"ang_rad({THROUGH}) [rad]"],
            "12,-20,420,0.5,-1.570796",
        ),
        "Freq [MHz],re(St(a_T1,a_T1)) [],im(St(a_T1,a_T1)) [],St(b_T1,a_T1) []\n12000,0.05,0.0866025,0 - 0.5i\n",
        "Freq,S11,S11 phase,S21,S21 phase\n12GHz,-20dB,60deg,-6.0206dB,-90deg\n",
        "Freq (GHz),S11dB,S11deg,ReS21,ImS21\n12,-20,60,0,-0.5\n",
        "Frequency (GHz),S11 magnitude (dB),S11 phase (deg),|S21|,arg(S21) (rad)\n12,-20,60,0.5,-1.570796\n",
        "Freq (GHz) S11 (dB) Phase (deg) S12 (dB) Phase (deg)\n12 -20 60 -6.0206 -90\n",
        "f,S11,S11,S21,S21\nGHz,dB,deg,dB,deg\n12,-20,60,-6.0206,-90\n",
        "f (GHz), |S[1][1]| (dB), arg(S[1][1]) (deg.), |S[2][1]| (dB), arg(S[2][1]) (deg.)\n12,-20,60,-6.0206,-90\n",
        "# freq_ghz r_db r_deg t_re t_im\n12 -20 60 0 -0.5\n",
        cst("w=2", ["SZmax(1),Zmax(1) [Re]", "SZmax(1),Zmax(1) [Im]", "Ref.Imp. [Re]"], "12 | 0.05 | 0.0866025 | 377")
        + cst("w=2", ["Absorbed [Real]"], "12 | 0.74")
        + cst("w=2", ["SZmax(2),Zmax(1) [Magnitude]"], "12 | 0.01")
        + cst("w=2", ["SZmin(1),Zmax(1) [Magnitude / dB]"], "12 | -6.0206")
        + cst("w=2", ["SZmin(1),Zmax(1) [Phase]"], "12 | -90"),
        cst("w=2", ["SZmin(1),Zmin(1) (7) [Magnitude]", "SZmin(1),Zmin(1) (7) [Phase in degrees]"], "12 | -20 | 60")
        + cst(
            "w=2", ["SZmax(1),Zmin(1) (w=2) [Real Part]", "SZmax(1),Zmin(1) (w=2) [Imaginary Part]"], "12 | 0 | -0.5"
        ),
        ruled("S1,1/abs,dB", "12000   -20")
        + ruled("S1,1/arg,degrees", "12000   60")
        + ruled("S2,1/abs,linear", "12000   0.5")
        + ruled("S2,1/arg,degrees", "12000   -90"),
        "!Bench\n\nBEGIN CH1_DATA\nFreq(Hz),S11 Log Mag(dB),S11 Phase(°)\n12000000000,-20,60\nEND\n\n"
        "BEGIN CH2_DATA\nFreq(Hz),S21(MAG),S21(DEG)\n12000000000,5e-001,-90\nEND\n",
        "# Bench\n#\nfreq[Hz];db:Trc1_S11;ang:Trc1_S11;re:Trc2_S21;im:Trc2_S21;\n1,2E+010;-20,0;60;0;-0,5;\n",
        "Bench\n!PARAMETER:,S21,,,S11,,\nPNT,FREQ1.GHZ,REAL1,IMAG1,FREQ2.GHZ,LOGMAG2,PHASE2.DEG\n1,12,0,-0.5,12,-20,60\n",
        "Frequency,S11 Real,S11 Imag,S21 Real,S21 Imag,S11 VSWR\n12000000000,0.05,0.0866025,0,-0.5,1.22\n",
    ],
)
def test_each_kind_of_export_gives_the_same_r_and_t(read, text):
    data = read(text).at(12)
    assert data.phased
    assert data.s[:, :, 0] == approx(np.array([[R, T]]), abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "freq_ghz,f,r_mag\n12,0.3,0.1\n",
        hfss(["Freq [GHz]", "mag(S(1,1)) [] - f='9GHz' f0='10GHz'"], "12,0.1"),
        cst("f=9; pol=1; angle=45; width=30", ["S1,1 [Magnitude]"], "12 | 0.1"),
    ],
)
def test_a_models_variables_are_not_taken_for_the_waves(read, text):
    data = read(text)
    assert [*data.frequency, *data.angle, *data.width] == approx([12, 0, np.nan], nan_ok=True)


def test_units_in_comments(read):
    data = read("! DATA Freq,S11,S21\n! FREQ UNIT MHz\n! DATA UNIT dB\nBEGIN\n12000,-20,-40\nEND\n")
    assert [data.frequency[0], *data.s[0, :, 0]] == approx([12, 0.1, 0.01])


@pytest.mark.parametrize(
    "text",
    [
        hfss(["Freq [GHz]", f"mag({FRONT}) []", f"mag({FRONT.replace(':1', ':2')}) []"], "12,0.1,0.2"),
        cst("", ["SZmax(2),Zmax(2) [Magnitude]"], "12 | 0.2") + cst("", ["SZmax(1),Zmax(1) [Magnitude]"], "12 | 0.1"),
        "Frequency (GHz),Polarisation,S11 mag\n12,TM,0.2\n12,TE,0.1\n",
        "Frequency (GHz),S11 mag,Wave\n12,0.2,tm\n12,0.1,te\n",
        "freq_ghz,r_TE_mag,r_TM_mag\n12,0.1,0.2\n",
    ],
)
def test_polarizations_are_kept_apart(read, text):
    assert read(text).s[:, 0, 0] == approx([0.1])
    assert read(text, polarization="TM").s[:, 0, 0] == approx([0.2])


@pytest.mark.parametrize(
    "text",
    [
        hfss(
            ["h [mm]", "w [mil]", "Theta [deg]", "Freq [GHz]", f"mag({FRONT}) []"],
            *("1,50,30,12,0.7", "1,100,30,12,0.8", "2,50,30,12,0.1", "2,100,30,12,0.2"),
        ),
        hfss(
            ["w [mm]", *(f"mag({FRONT}) [] - Freq='12GHz' h='{h}mm' scan_theta='30deg'" for h in (1, 2))],
            *("1.27,0.7,0.1", "2.54,0.8,0.2", "3,0.9,"),
        ),
        "".join(
            cst(f"gap={5 - w}; h={h}; theta=30; w={w}", [f"S1,1 ({run}) [Magnitude]"], f"12 | {r}")
            for run, (h, w, r) in enumerate([(1, 1.27, 0.7), (2, 1.27, 0.1), (2, 2.54, 0.2)])
        ),
        "freq_ghz,theta_deg,r_mag,w,h\n12,30,0.7,1.27,1\n12,30,0.1,1.27,2\n12,30,0.2,2.54,2\n",
    ],
)
def test_sweeps_wait_for_a_choice(read, text):
    with pytest.raises(InputError, match="sweeps .*select.*width_mm"):
        read(text).at(12)
    with pytest.raises(InputError, match="select: h: got 3, wanted one of 1"):
        read(text, select={"h": "3"})
    data = read(text, columns={"width_mm": "w"}, select={"h": "2 mm"}).at(12)
    assert np.column_stack([data.width, data.angle, data.s[:, 0, 0]]) == approx(
        np.array([[1.27, 30, 0.1], [2.54, 30, 0.2]])
    )


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ('"# Trace 1"\nFrequency, Data, Data\n+1.2E+010, -2.0E+001, +6.0E+001\n', {"r_db": "2", "r_deg": "3"}),
        ("12000;-20;60\n", {"freq_mhz": "1", "r_db": "2", "r_deg": "3"}),
        ("Run 4\nx\tGain\tLag\n12\t-20\t60\n", {"freq_ghz": "x", "r_db": "gain", "r_deg": "Lag"}),
        ("freq_ghz,s11_mag,s11_deg\n12,-20,60\n", {"r_db": "s11_mag"}),
        ("freq_ghz,S11 dB,S11 deg,S22 dB,S22 deg\n12,-3,5,-20,60\n", {"r_db": "S22 dB"}),
    ],
)
def test_the_user_maps_columns(read, text, columns):
    assert read(text, columns=columns).at(12).s[:, 0, 0] == approx([R])


def test_what_is_not_read_is_named(read):
    others = ["mag(S(2,1))^2 []", "dB(S(2,1))-dB(S(1,1)) []", "S21 delay", "dB(S(3,1)) []", "-dB(S(2,1)) []"]
    data = read(hfss(["Freq [GHz]", "dB(S(1,1)) []", *others], "12,-20,0.5,-1,0.1,-3,0.2"))
    assert np.isnan(data.s[0, 1, 0])
    assert data.notes[-1] == f"ignored {', '.join(map(repr, others))}"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("freq_ghz,r_mag\n12,-0.3\n", {}, "line 2: r_mag: got -0.3, but a magnitude cannot be negative"),
        ("freq_ghz,r_db\n11,-1\n#REF!,-1\n", {}, "line 3: freq: got '#REF!'"),
        ("freq_ghz;r_db\n#N/A;-1\n12;-1\n", {}, "line 2: freq: got '#N/A'"),
        ("freq_ghz,r_db\n11,-1\n12,\n", {}, "line 3: r_db: got ''"),
        ("freq_ghz,r_db\n11,25\n", {}, "got 25 dB"),
        ("freq_ghz,Polarisation,r_db\n12,TM,-3\n", {}, "no rows of data for TE, only for TM"),
        ("freq_ghz,pol,r_db\n12,V,-3\n", {}, "line 2: pol: got 'V', wanted TE or TM"),
        (cst("", ["SZmax(1),Zmax(1) [Magnitude]"], "12 | 0.1"), {"polarization": "TM"}, "no port for TM"),
        ("Frequency,r_db\n12,-3\n", {}, "line 1: 'Frequency': has no unit"),
        ("freq_ghz,r_db,S11 phase\n12,-3,1.5\n", {}, "degrees or radians"),
        ("freq_ghz,S11 dB,S21 dB,Phase (deg)\n12,-3,-3,40\n", {}, "cannot tell what this column belongs to"),
        ("freq_ghz,S11 dB,Angle (deg)\n11,-3,40\n12,-3,50\n", {}, "cannot tell what this column belongs to"),
        ("freq_ghz,S11 dB sim,S11 dB meas\n12,-3,-4\n", {}, "different values of r_db for 12 GHz"),
        ("freq_ghz,S11\n12,-3\n", {}, "cannot tell r or t among 1 = 'freq_ghz', 2 = 'S11'"),
        ("freq_ghz,r_db\n12,-3\n", {"columns": {"r_deg": "lag"}}, "columns: r_deg: got 'lag'"),
        ("freq_ghz,r_db\n12,-3\n", {"columns": {"r_dB": "2"}}, "did you mean 'r_db'"),
        ("freq_ghz,r_db\n12,-3\n", {"renormalize": True}, "a table states no reference impedance"),
    ],
)
def test_a_faulty_or_ambiguous_table_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=f"a.txt: .*{re.escape(message)}"):
        read(text, **options)


def test_a_phase_alone_is_shown_but_not_used(read):
    data = read(hfss(["Freq [GHz]", f"ang_deg({FRONT}) [deg]"], "12,60"))
    assert data.lacking == {"r_mag"}
    assert np.angle(data.s[:, 0, 0], deg=True) == approx([60])
    with pytest.raises(InputError, match="only a part of r"):
        data.at(12)


def test_a_design_takes_its_table_from_a_sweep(tmp_path, capsys):
    (tmp_path / "wide.csv").write_text(WIDE.replace("\n", ',"Gain []"\n', 1).rstrip() + ",3\n")
    entry = {"file": "wide.csv", "columns": {"width_mm": "w", "freq_ghz": 1}, "select": {"h": "2 mm"}}
    design = read_design(save(tmp_path / "a.yaml", strip_pmc(free={"mid": {"data": [entry]}})))
    check_design(design)
    assert design.listed("mid") == [1.5, 2, 2.5]
    assert design.samples(design.file.free["mid"].data[0]).s[:, 0, 0] == approx([0.4 - 0.4j, 0.5 - 0.5j, 0.6 - 0.6j])
    assert "wide.csv: ignored 'Gain []'" in capsys.readouterr().err


def test_read_prints_blanks_for_what_the_file_lacks(tmp_path):
    (tmp_path / "a.csv").write_text("Freq (MHz),S11 (dB),S11 phase (deg),S21 (dB),Operator\n12000,-20,60,-40,Ann\n")
    done = allangle("read", "a.csv", "--angle", "30", cwd=tmp_path)
    assert done.stdout == "freq_ghz,theta_deg,r_mag,r_deg,t_mag,t_deg\n12,30,0.1,60,0.01,\n"
    assert done.stderr == "allangle: a.csv: ignored 'Operator'\n"
    done = allangle("read", "a.csv", "--columns", "r_db", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "'r_db'" in done.stderr


def test_read_shows_a_whole_sweep_and_keeps_text_as_text(tmp_path):
    (tmp_path / "a.csv").write_text(WIDE.replace("'1mm'", "'=1+1'"))
    done = allangle("read", "a.csv", "--columns", "width_mm=w", cwd=tmp_path)
    table = list(csv.DictReader(done.stdout.splitlines()))
    assert [(row["$h"], row["width_mm"]) for row in table[2:5]] == [("'=1+1", "2.5"), ("2mm", "1.5"), ("2mm", "2")]
    assert "sweeps $h" in done.stderr
