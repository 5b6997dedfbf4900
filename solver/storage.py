"""Solutions as HDF5 files. docs/results.md describes the layout."""

import io
import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from solver.fields.currents import SheetCurrent
from solver.fields.run import Run
from solver.resonances.resonance import Resonance, Trace
from solver.settings import Settings
from solver.solution import Level, Solution
from unitcells.cellfile import from_stored, to_document
from unitcells.errors import InputError, StorageError
from unitcells.files.text import atomic

FORMAT_VERSION = 1

_STORED_K_T = "tilt"
"""The name that a run's Bloch wavenumber has in the file."""


def write_solution(path: Path | str, solution: Solution) -> None:
    """Save a solution as an HDF5 file, which every later release can read.

    Args:
        path: The file to write.
        solution: What `solve` returned.

    Examples:
        >>> allangle.write_solution("saved.h5", solution)
        >>> print(np.array_equal(allangle.read_solution("saved.h5").r(), solution.r()))
        True
    """
    image = io.BytesIO()
    # The newer file layout puts checksums on the metadata; fletcher32 puts them on the arrays.
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        described = {
            "cell": to_document(solution.cell, solution.incidence, labels=False),
            "settings": solution.settings.to_stored(),
            "polarizations": solution.polarizations,
            "warnings": solution.warnings,
            "versions": dict(solution.versions),
            "orders": solution.orders,
        }
        for name, value in described.items():
            file.create_dataset(name, data=np.array([json.dumps(value).encode()]), fletcher32=True)
        _put(file.create_group("mesh"), dict(zip("xyz", solution.mesh_lines, strict=True)))
        for n, level in enumerate(solution.levels):
            _put(file.create_group(f"levels/{n}"), vars(level))
        finest = file[f"levels/{len(solution.levels) - 1}"]
        file["scattering"] = finest["scattering"]
        file["error"] = finest["error"]
        for n, run in enumerate(solution.runs):
            _put_run(file.create_group(f"runs/{n}"), run)
        _put_resonances(file, solution.resonances)
    with atomic(Path(path)) as partial:
        partial.write_bytes(image.getvalue())


def read_solution(path: Path | str) -> Solution:
    """Read a solution from the HDF5 file that `allangle solve`, a run or `write_solution` left.

    Args:
        path: The file.

    Raises:
        InputError: If the file is damaged, or comes from a later release.

    Examples:
        >>> allangle.read_solution("strips.h5").incidence.frequencies
        (10.0, 15.0, 20.0)
    """
    try:
        with h5py.File(io.BytesIO(Path(path).read_bytes()), "r") as file:
            version = file.attrs["format_version"]
            if version == FORMAT_VERSION:
                return _solution(file)
    except FileNotFoundError:
        raise StorageError(f"{path}: there is no such file") from None
    except (OSError, KeyError, ValueError, RuntimeError) as problem:
        raise StorageError(f"{path}: is damaged, or is not a result file: {problem}") from None
    raise InputError(
        f"{path}: has format version {version}, but this allangle reads up to {FORMAT_VERSION}; upgrade it"
    )


def _solution(file: h5py.File) -> Solution:
    def described(name: str) -> Any:
        return json.loads(file[name][0])

    return Solution(
        *from_stored(described("cell")),
        settings=Settings.from_stored(described("settings")),
        polarizations=tuple(described("polarizations")),
        levels=tuple(Level(**_get(group)) for group in _numbered(file, "levels")),
        mesh_lines=(file["mesh/x"][()], file["mesh/y"][()], file["mesh/z"][()]),
        runs=tuple(_get_run(group) for group in _numbered(file, "runs")),
        warnings=tuple(described("warnings")),
        versions=described("versions"),
        orders=tuple((m, n) for m, n in described("orders")) if "orders" in file else (),
        resonances=_get_resonances(file["resonances"]) if "resonances" in file else (),
    )


def _put_run(group: h5py.Group, run: Run) -> None:
    values = vars(run).copy()
    values[_STORED_K_T] = values.pop("k_t")
    for n, current in enumerate(values.pop("currents")):
        _put(group.create_group(f"currents/{n}"), vars(current))
    _put(group, values)


def _get_run(group: h5py.Group) -> Run:
    values = _get(group)
    values["k_t"] = values.pop(_STORED_K_T)
    values["currents"] = tuple(SheetCurrent(**_get(current)) for current in _numbered(group, "currents"))
    return Run(**values)


def _put_resonances(file: h5py.File, resonances: tuple[Resonance, ...]) -> None:
    """As one array for each field, with the traces end to end."""
    if not resonances:
        return
    names = [field.name for field in fields(Resonance) if field.name != "trace"]
    group = file.create_group("resonances")
    _put(group, {name: np.array([getattr(own, name) for own in resonances]) for name in names})
    if traces := [own.trace for own in resonances if own.trace]:
        joined = {field.name: np.concatenate([getattr(own, field.name) for own in traces]) for field in fields(Trace)}
        _put(group.create_group("traces"), joined | {"points": np.array([len(own.angles) for own in traces])})


def _get_resonances(group: h5py.Group) -> tuple[Resonance, ...]:
    columns = {name: list(own) if own.ndim > 1 else own.tolist() for name, own in _get(group).items()}
    if "traces" in group:
        joined = _get(group["traces"])
        starts = np.cumsum(joined.pop("points"))[:-1]
        by_field = [np.split(joined[field.name], starts) for field in fields(Trace)]
        columns["trace"] = [Trace(*arrays) for arrays in zip(*by_field, strict=True)]
    return tuple(Resonance(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True))


def _numbered(parent: h5py.Group, name: str) -> list[h5py.Group]:
    """The groups ``name/0``, ``name/1`` and so on, if there are any."""
    count = len(parent[name]) if name in parent else 0
    return [parent[f"{name}/{n}"] for n in range(count)]


def _put(group: h5py.Group, values: dict[str, Any]) -> None:
    """Arrays become datasets, and other values attributes. None is left out."""
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            group.create_dataset(name, data=value, fletcher32=True)
        elif value is not None:
            group.attrs[name] = value


def _get(group: h5py.Group) -> dict[str, Any]:
    attributes = {name: tuple(v.tolist()) if v.ndim else v.item() for name, v in group.attrs.items()}
    return attributes | {name: item[()] for name, item in group.items() if isinstance(item, h5py.Dataset)}
