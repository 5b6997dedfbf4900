"""Stored results, and files that are written whole or not at all."""

import json
from pathlib import Path

import h5py
import pytest
from pytest import approx
from support import REFERENCE

from solver.storage import read_solution, write_solution
from unitcells.errors import InputError, StorageError
from unitcells.files.text import atomic, write_text
from workflow.design import records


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


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("records_v1/*.json")), ids=lambda path: path.stem)
def test_version_1_records_open_whole(path):
    record = getattr(records, path.stem).read(path)
    assert json.loads(record.text()) == json.loads(path.read_text())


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
        records.Polish.read(tmp_path / "a.json")


def test_a_failed_write_is_named_and_keeps_the_old_file(solution, tmp_path):
    path = tmp_path / "a.txt"
    write_text(path, "old")
    with pytest.raises(StorageError, match="a.txt: cannot be written: No space"), atomic(path) as partial:
        partial.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.txt", "old")]
    with pytest.raises(StorageError, match="No space"):
        write_solution(Path("/dev/full"), solution)
