"""The small files that pass between jobs, and the table of r and t."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from analysis.tables import flattened, write_csv
from solver.solution import Solution
from unitcells.errors import InputError, StorageError
from unitcells.files import write_text

FORMAT_VERSION = 1


def write_record(path: Path, content: Mapping[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1, default=lambda array: array.tolist())
    write_text(path, text + "\n")


def read_record(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
        version = content.pop("format_version")
    except (OSError, ValueError, KeyError, AttributeError, TypeError) as problem:
        raise StorageError(f"{path}: is damaged ({problem}). Delete it and run again; no solve is lost") from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, but this allangle reads up to {FORMAT_VERSION}; upgrade it"
        )
    return content


def write_coefficients(path: Path, solution: Solution) -> None:
    """A row for each frequency, angle and incident polarization."""
    waves = solution.incidence

    def parts(names: tuple[str, str], cross: bool) -> dict[str, np.ndarray]:
        values = (
            np.stack([of(p, cross=cross) for p in waves.polarizations], axis=-1) for of in (solution.r, solution.t)
        )
        return {
            f"{n}_{part}": pick(v)
            for n, v in zip(names, values, strict=True)
            for part, pick in (("re", np.real), ("im", np.imag))
        }

    columns = flattened(
        freq_ghz=np.array(waves.frequencies)[:, None, None],
        theta_deg=np.array(waves.angles)[:, None],
        pol=np.array(waves.polarizations),
        **parts(("r", "t"), cross=False),
        error=np.stack([solution.error(p) for p in waves.polarizations], axis=-1),
        **parts(("rx", "tx"), cross=True),
    )
    write_csv(path, columns)


def described(widths: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {width:g}" for name, width in widths.items())
