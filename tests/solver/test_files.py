"""Stored results, and files that are written whole or not at all."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx
from support import REFERENCE

from solver.fields.engine import meep_version
from solver.settings import PRESETS
from solver.storage import read_solution, write_solution
from unitcells.cell import wavenumber
from unitcells.errors import InputError, StorageError
from unitcells.files.text import atomic, write_text


def contents(path):
    """Every dataset and attribute of an HDF5 file, by its full name."""
    found = {}

    def collect(name, item):
        found.update({f"{name}@{key}": value for key, value in item.attrs.items()})
        if isinstance(item, h5py.Dataset):
            found[name] = item[()]

    with h5py.File(path) as file:
        collect("", file)
        file.visititems(collect)
    return found


def test_a_solution_survives_storage(solution, tmp_path):
    write_solution(tmp_path / "a.h5", solution)
    again = read_solution(tmp_path / "a.h5")
    assert (again.cell, again.incidence, again.settings) == (solution.cell, solution.incidence, solution.settings)
    for part in ("levels", "runs"):
        np.testing.assert_equal(*([asdict(own) for own in getattr(whole, part)] for whole in (again, solution)))
    assert (again.currents[0].magnitude == solution.currents[0].magnitude).all()
    assert again.versions["meep"] == meep_version()


def test_files_keep_their_own_names_for_the_bloch_wavenumber_and_the_initial_runs(solution, tmp_path):
    write_solution(tmp_path / "a.h5", replace(solution, settings=replace(solution.settings, min_runs=5)))
    stored = contents(tmp_path / "a.h5")
    assert stored["runs/1@tilt"] == approx(wavenumber(14) * np.sin(np.radians(40)))
    settings = json.loads(stored["settings"][0])
    assert settings["scouts"] == 5 and "min_runs" not in settings and "runs/1@k_t" not in stored


def test_version_1_files_still_open():
    stored = read_solution(REFERENCE / "strip_grating_v1.h5")
    assert stored.r("TE")[0, 0] == approx(-0.98054 + 0.13813j, abs=1e-3)
    assert [level.level for level in stored.levels] == [1, 2]
    assert stored.cell.period == (5, 1)
    assert stored.settings == replace(PRESETS["draft"], memory=1.7e9)
    raw = contents(REFERENCE / "strip_grating_v1.h5")
    assert [run.k_t for run in stored.runs] == [raw[f"runs/{n}@tilt"] for n in range(len(stored.runs))]
    assert (stored.mesh_lines[2] == raw["mesh/z"]).all()
    (current,) = stored.currents
    assert (np.ptp(current.x), np.ptp(current.y)) == approx((5, 1))


def test_version_1_resonances_open_whole(tmp_path):
    """Small patches on a thick slab. The expected values are from the method of moments, in benchmarks/moments.py."""
    path = REFERENCE / "guided_modes_v1.h5"
    stored = read_solution(path)
    assert stored.settings.min_runs == 4
    assert [own.frequency for own in stored.resonances] == approx([19.6632, 21.1376], abs=0.006)
    assert [own.width for own in stored.resonances] == approx([0.003806, 0.002807], rel=0.01)
    for resonance, depth in zip(stored.resonances, [0.1184, 0.0980], strict=True):
        assert resonance.trace.frequencies[24] == approx(resonance.frequency)
        assert np.abs(stored.across(resonance.trace).t()).min() == approx(1 - depth, abs=0.003)

    write_solution(tmp_path / "again.h5", stored)
    before, after = contents(path), contents(tmp_path / "again.h5")
    np.testing.assert_equal({name: after[name] for name in before}, before)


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


def test_a_failed_write_is_named_and_keeps_the_old_file(solution, tmp_path):
    path = tmp_path / "a.txt"
    write_text(path, "old")
    with pytest.raises(StorageError, match="a.txt: cannot be written: No space"), atomic(path) as partial:
        partial.write_text("ne")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.txt", "old")]
    with pytest.raises(StorageError, match="No space"):
        write_solution(Path("/dev/full"), solution)
