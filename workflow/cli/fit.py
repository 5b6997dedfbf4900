"""``allangle fit``: the etching, permittivity and thickness with which a measured board was made."""

import argparse
import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.data.options import Options
from analysis.data.reading import read_data
from analysis.figures.as_built import draw_fit
from analysis.figures.style import saved
from analysis.measurement.fitting import Fit, fit_states
from analysis.measurement.measured import Measured
from analysis.measurement.report import failure_text, findings, misfit_line, nuisance_table
from solver.settings import Accuracy
from unitcells.cell import Incidence, Polarization
from unitcells.cellfile import read_states
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.text import check_writable, write_text
from unitcells.states import check_known
from workflow.cli.fit_priors import PRIORS, read_priors
from workflow.cli.options import (
    add_cores_option,
    add_network_options,
    add_solver_options,
    check_cores,
    gigabytes,
    yes_or_no,
)
from workflow.design.reading import read_design
from workflow.events import log
from workflow.processes.environment import CORES
from workflow.respin import AsBuiltBoard, measured, offsets_line, with_offsets
from workflow.store import cap_memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="the cell as it was drawn, such as results/NAME/final.yaml")
    parser.add_argument("data", type=Path, nargs="+", help="its measured r or t: tables or Touchstone files")
    each = "; one for all files, or one for each"
    parser.add_argument("--angle", nargs="+", metavar="A", help=f"for files that hold none{each}")
    parser.add_argument(
        "--polarization", nargs="+", type=str.upper, choices=("TE", "TM"), help=f"default: the cell's first{each}"
    )
    parser.add_argument("--state", nargs="+", metavar="NAME", help=f"for a board that has several `states`{each}")
    parser.add_argument("--magnitudes", action="store_true", help="ignore phases, if they are not on the board's faces")
    parser.add_argument(
        "--prior",
        nargs="+",
        action="extend",
        metavar="NAME=SIZE",
        help=f"how far a quantity may be off, as one standard deviation, such as gain=1dB: {', '.join(PRIORS)}",
    )
    parser.add_argument("--design", type=Path, metavar="FILE", help="write FILE-2.yaml: this design, with the offsets")
    add_network_options(parser)
    add_solver_options(parser)
    add_cores_option(parser)


def run(
    file: Path,
    data: list[Path],
    angle: list[str] | None,
    polarization: list[Polarization] | None,
    magnitudes: bool,
    prior: list[str] | None,
    design: Path | None,
    renormalize: str | None,
    ports: list[int] | None,
    accuracy: Accuracy,
    memory: str | None,
    cores: int,
    state: list[str] | None = None,
) -> None:
    check_cores(cores)
    cap_memory(gigabytes(memory))
    cells, incidence = read_states(file)
    with within("--state"):
        states = _states_of(data, state, list(cells), file)
    with within("--angle"):
        angles = _for_each([units.ANGLE(text) for text in angle] if angle else [None], data)
    with within("--polarization"):
        polarizations = _for_each(polarization or ["TM" if incidence.polarizations[0] == "TM" else "TE"], data)
    with within("--prior"):
        quantities, bench_priors = read_priors(prior or [], *(cells[name] for name in states))
    if not any(quantity.is_offset for quantity in quantities):
        raise InputError(f"{file}: has no pattern and no dielectric, so there is nothing to fit")
    if design:
        _check_respin(design)

    options = Options(renormalize=yes_or_no(renormalize), ports=ports)
    measurements = []
    for path, its_angle, its_polarization, its_state in zip(data, angles, polarizations, states, strict=True):
        own = replace(options, grounded=bool(cells[its_state].ground), angle=its_angle, polarization=its_polarization)
        measurements.append(replace(_read(path, own, incidence, magnitudes), state=its_state))

    os.environ[CORES] = str(cores)
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    boards = {name: AsBuiltBoard(cell, quantities, accuracy, name) for name, cell in cells.items()}
    with within(file):
        result = fit_states(measurements, boards, bench_priors)
    _report(result, file, figure=Path(f"{data[0].stem}-fit"))

    offsets = boards[states[0]].offsets(result.posterior.errors[result.unknowns.board])
    if design:
        respin = _respin_of(design)
        write_text(respin, with_offsets(design, offsets))
        print(f"Wrote {respin}. `allangle run {respin}` designs the next board for these offsets.")
    else:
        print(f"To design the next board for these, add this to its design file:\n{offsets_line(offsets)}")


def _states_of(data: list[Path], named: list[str] | None, known: list[str], file: Path) -> list[str]:
    """The state of each file of data. It need not be named if the cell ``file`` has only one."""
    if not named and len(known) > 1:
        raise InputError(
            f"is missing, but {file} has the states {', '.join(known)}; wanted the state in which each file was "
            "measured, in the order of the files"
        )
    for name in named or ():
        check_known(name, known)
    return _for_each(named or known, data)


def _respin_of(design: Path) -> Path:
    return design.with_name(f"{design.stem}-2.yaml")


def _check_respin(design: Path) -> None:
    """Find out before the fit, which takes a while, whether the design file of the respin can be written."""
    read_design(design)
    respin = _respin_of(design)
    if respin.exists():
        raise InputError(f"--design: {respin} exists already; move or delete it first")
    check_writable(respin)


def _read(path: Path, options: Options, incidence: Incidence, magnitudes_only: bool) -> Measured:
    """One file of measurements, taken at the azimuth of the cell file's ``incidence``."""
    samples = read_data(path, options)
    for note in samples.notes:
        print(f"{path}: {note}")
    waves = replace(incidence, polarizations=(options.polarization,), side="front")
    with within(path):
        return measured(str(path), samples, waves, magnitudes_only)


def _report(result: Fit, cell_file: Path, figure: Path) -> None:
    """Draw the fit and print its findings. Raises InputError if it does not explain the data."""
    saved(figure, lambda: draw_fit(result), formats=("png",))
    if result.failures:
        print(misfit_line(result), f"Wrote {figure}.png", sep="\n")
        raise InputError(failure_text(result, cell_file))
    print(*findings(result), *nuisance_table(result), f"Wrote {figure}.png", sep="\n")


def _for_each(values: list[Any], files: list[Path]) -> list[Any]:
    """A value for each file, from one for all of them or from one for each."""
    if len(values) not in (1, len(files)):
        raise InputError(f"got {len(values)} values, wanted one, or one for each of the {len(files)} files")
    return values * (len(files) // len(values))
