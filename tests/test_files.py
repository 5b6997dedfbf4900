"""Files that go in and out: HDF5, CSV, Touchstone, Gerber and DXF."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import shapely
import skrf
from pygerber.gerberx3.parser2.commands2.region2 import Region2
from pygerber.gerberx3.parser2.parser2 import Parser2
from pygerber.gerberx3.state_enums import Polarity
from pygerber.gerberx3.tokenizer.tokenizer import Tokenizer
from pytest import approx
from shapely.affinity import translate
from support import REFERENCE, cell, rows, sheet, slab

from analysis.cascade import scattering
from analysis.samples import read_csv
from analysis.tables import write_csv
from analysis.touchstone import read_touchstone
from solver.solve import solve
from solver.storage import read_solution, write_solution
from unitcells.dxf import read_dxf
from unitcells.errors import InputError, StorageError
from unitcells.files import atomic, write_text
from unitcells.layout import write_panel
from workflow.records import read_record, write_coefficients
from workflow.steps.outputs import write_touchstones

TABLE = "freq_ghz,theta_deg,pol,r_re,r_im,t_re,t_im\n20,0,TE,-0.25,0.5,0.75,0.125\n20,60,TE,0.5,0,0,-0.5\n"


@pytest.fixture(scope="module")
def solution():
    waves = {"frequencies": [16, 14], "angles": [0, 40], "polarizations": ["TE", "TM"], "azimuth": 30}
    return solve(*cell(sheet("strip", width=2), slab(), **waves), "draft")


def test_a_solution_survives_storage(solution, tmp_path):
    write_solution(tmp_path / "a.h5", solution)
    again = read_solution(tmp_path / "a.h5")
    assert (again.cell, again.incidence, again.settings) == (solution.cell, solution.incidence, solution.settings)
    assert (again.scattering == solution.scattering).all()
    assert (again.currents[0].magnitude == solution.currents[0].magnitude).all()
    assert again.versions["meep"]


def test_version_1_files_still_open():
    stored = read_solution(REFERENCE / "strip_grating_v1.h5")
    assert stored.r("TE")[0, 0] == approx(-0.98054 + 0.13813j, abs=1e-3)
    assert [level.level for level in stored.levels] == [1, 2]
    assert stored.cell.period == (5, 1) and stored.currents and stored.mesh_lines[2].size


def test_damaged_results_are_named_and_never_read(solution, tmp_path):
    path = tmp_path / "a.h5"
    write_solution(path, solution)
    whole = path.read_bytes()
    at = whole.index(solution.scattering.tobytes()[:32])
    for damaged in (b"", whole[: len(whole) // 2], whole[:-1], whole[:at] + bytes(16) + whole[at + 16 :]):
        path.write_bytes(damaged)
        with pytest.raises(StorageError, match="a.h5: is damaged"):
            read_solution(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="format version 99"):
        read_solution(path)
    (tmp_path / "a.json").write_text('{"format_version": 1, "wid')
    with pytest.raises(StorageError, match="a.json: is damaged"):
        read_record(tmp_path / "a.json")


def test_a_failed_write_is_named_and_keeps_the_old_file(solution, tmp_path):
    path = tmp_path / "a.txt"
    write_text(path, "old")
    with pytest.raises(StorageError, match="a.txt: cannot be written: No space"), atomic(path) as partial:
        partial.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.txt", "old")]
    with pytest.raises(StorageError, match="No space"):
        write_solution(Path("/dev/full"), solution)


def test_text_in_tables_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "a.csv", {"label": ["=1+1", "a,b"], "value": [-1.5, None]})
    assert rows(tmp_path / "a.csv") == [{"label": "'=1+1", "value": "-1.5"}, {"label": "a,b", "value": ""}]


def test_our_own_table_reads_back(solution, tmp_path):
    write_coefficients(tmp_path / "a.csv", solution)
    assert read_csv(tmp_path / "a.csv", "TM").at(14).s[:, 0, 0] == approx(solution.r("TM")[1])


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
    data = read_csv(tmp_path / "a.csv").at(20)
    assert data.s[:, :, 0].tolist() == [[-0.25 + 0.5j, 0.75 + 0.125j], [0.5, -0.5j]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("0.75", "n/a"), "line 2: t_re: got 'n/a'"),
        (TABLE[:-8], "line 3: got 5 fields"),
        (TABLE.replace("r_im", "r_imag"), "only a part of r"),
        (TABLE.replace("0.75", "75"), "dB or per cent"),
        (TABLE.replace(",60,", ",0,"), "different values"),
        (TABLE.replace("20,", "2e10,"), "check their unit"),
        ("1,2,3\n", "no heading row"),
    ],
)
def test_faulty_csv_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=f"a.csv: .*{message}"):
        read_csv(tmp_path / "a.csv")


def test_touchstone_states_its_impedances_and_reads_back(solution, tmp_path):
    write_touchstones(tmp_path, "strip", solution)
    network = skrf.Network(str(tmp_path / "strip_TE_TM_40deg.s4p"))
    assert network.s == approx(solution.scattering[::-1, 1])
    assert network.z0[0] == approx(376.7303 * np.cos(np.radians(40)) ** np.array([-1, 1, -1, 1]))
    data = read_touchstone(tmp_path / "strip_TE_TM_40deg.s4p", 40, "TM", ports=[2, 4]).at(16)
    assert data.s[0, :, 0] == approx([solution.r("TM")[0, 1], solution.t("TM")[0, 1]])


@pytest.mark.parametrize(("unit", "form"), [("Hz", "db"), ("MHz", "ma"), ("GHz", "ri")])
def test_touchstone_impedances_are_honoured_or_the_doubt_is_named(tmp_path, unit, form):
    s = scattering([0.3j, cell(slab())[0].stack[0]], np.array([19.0, 20]), 60)
    network = skrf.Network(frequency=skrf.Frequency.from_f([19, 20], unit="GHz"), s=s, z0=2 * 376.730313668)
    network.renormalize(50)
    network.frequency.unit = unit
    network.write_touchstone(str(tmp_path / "a.s2p"), form=form)
    with pytest.raises(InputError, match="50 ohm.*753.46 ohm.*renormalize"):
        read_touchstone(tmp_path / "a.s2p", 60)
    assert read_touchstone(tmp_path / "a.s2p", 60, renormalize=True).s == approx(s, abs=1e-6)
    assert read_touchstone(tmp_path / "a.s2p", 60, renormalize=False).s == approx(network.s)
    (tmp_path / "a.s2p").write_text((tmp_path / "a.s2p").read_text()[:-60])
    with pytest.raises(InputError, match="cut short"):
        read_touchstone(tmp_path / "a.s2p", 60, renormalize=False)


def gerber_copper(path):
    """By pygerber, which shares nothing with the writer."""
    copper = shapely.Polygon()
    for region in Parser2().parse(Tokenizer().tokenize(path.read_text())):
        assert isinstance(region, Region2)
        corners = [line.start_point for line in region.command_buffer]
        shape = shapely.Polygon([(float(p.x.as_millimeters()), float(p.y.as_millimeters())) for p in corners])
        copper = copper.union(shape) if region.transform.polarity == Polarity.Dark else copper.difference(shape)
    return copper


def test_a_panel_holds_the_solved_copper_with_traces_unbroken(tmp_path):
    slots = sheet("square_loop", options={"complement": True}, size=1.5, trace=0.25)
    board, _ = cell(
        sheet("meander", 0.018, width=2, trace=0.5), slab(), slots, slab(), {"kind": "ground"}, period=(3, 2)
    )
    write_panel(tmp_path, "p", board, (10, 8))
    for n, pieces in ((0, 3), (1, 13)):
        copies = [translate(board.sheets[n][1].metal, 2 + 3 * i, 1 + 2 * j) for i in range(3) for j in range(4)]
        for copper in (gerber_copper(tmp_path / f"p-L{n + 1}.gbr"), read_dxf(tmp_path / "p.dxf", f"L{n + 1}")):
            assert copper.symmetric_difference(shapely.union_all(copies)).area < 1e-5
            assert len(copper.geoms) == pieces
    assert gerber_copper(tmp_path / "p-L3.gbr").area == approx(80)
    assert "Profile" in (tmp_path / "p-outline.gbr").read_text()
    assert "3 x 4 cells" in (tmp_path / "p-stackup.txt").read_text()
