"""``allangle fresnel``: a wall's r and t as a table for a ray tracer."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from solver.settings import Accuracy, settings_for
from solver.solve import solve
from unitcells.cellfile import read_states
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.text import check_writable, write_text
from workflow.cli.options import (
    add_cores_option,
    add_solver_options,
    add_state_option,
    check_cores,
    gigabytes,
    one_state,
    tell,
)
from workflow.fresnel_table import ANGLES, evenly_spaced, other_azimuths, table_text, what_is_lost

_MOST_POINTS = 1001

_STEEPEST_QUOTED = 80
"""In degrees. The estimate of the error grows without bound towards grazing."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file, or the folder of a design's results for its final board")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the .rttbl file")
    parser.add_argument(
        "--band", nargs=3, metavar=("LOW", "HIGH", "POINTS"), help="the frequencies (default: those of the file)"
    )
    add_state_option(parser)
    add_solver_options(parser)
    add_cores_option(parser)


def run(
    file: Path,
    output: Path,
    band: list[str] | None,
    state: str | None,
    accuracy: Accuracy,
    memory: str | None,
    cores: int,
) -> None:
    check_cores(cores)
    settings = settings_for(accuracy, gigabytes(memory))
    if file.is_dir():
        file = next(
            (path for path in (file / "expected.yaml", file / "final.yaml") if path.exists()), file / "final.yaml"
        )
    cells, incidence = read_states(file)
    cell = one_state(cells, state)
    if output.suffix.lower() != ".rttbl":
        raise InputError(f"-o: got {output}, wanted the name of a .rttbl file")
    frequencies = _band(*band) if band else evenly_spaced(incidence.frequencies)
    check_writable(output)

    waves = replace(incidence, frequencies=frequencies, angles=ANGLES, polarizations=("TE", "TM"))
    with within(file):
        solution = solve(cell, waves, settings, cores=cores, progress=tell)
        others = [solve(cell, own, settings, cores=cores, progress=tell) for own in other_azimuths(cell, waves)]
    write_text(output, table_text(solution))

    warnings = [*solution.warnings, *what_is_lost(solution, others)]
    if len(frequencies) == 1:
        warnings.append("with one frequency, the table serves for every frequency alike; `--band` gives it more")
    for warning in warnings:
        print(f"allangle: warning: {file}: {warning}", file=sys.stderr)
    error = max(solution.error(wave)[:, : _STEEPEST_QUOTED + 1].max() for wave in waves.polarizations)
    span = f"{frequencies[0]:g} GHz" if len(frequencies) == 1 else f"{frequencies[0]:g} to {frequencies[-1]:g} GHz"
    print(
        f"Wrote {output}, of {file} at {span}. Up to {_STEEPEST_QUOTED}°, the largest estimated error is {error:.2g}.",
        file=sys.stderr,
    )


def _band(low: str, high: str, points: str) -> tuple[float, ...]:
    with within("--band"):
        start, stop = units.FREQUENCY(low), units.FREQUENCY(high)
        if start >= stop or not points.isdecimal() or not 2 <= int(points) <= _MOST_POINTS:
            raise InputError(f"got {low} {high} {points}, wanted two rising frequencies and 2 to {_MOST_POINTS} points")
    return tuple(np.linspace(start, stop, int(points)).tolist())
