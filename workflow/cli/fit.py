"""``allangle fit``: the etching, permittivity and thickness with which a measured board was made."""

import argparse
import logging
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.data.options import Options
from analysis.data.reading import read_data
from analysis.figures.as_built import draw_fit
from analysis.figures.style import saved
from analysis.search.as_built import Fit
from solver.parallel import available_cores
from solver.settings import Accuracy
from unitcells.cell import Polarization
from unitcells.cellfile import read_cell
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.text import check_writable, write_text
from workflow.cli.options import add_network_options, add_solver_options, gigabytes, yes_or_no
from workflow.design.reading import read_design
from workflow.second_board import Board, measured, offsets_line, with_offsets
from workflow.store import CORES, cap_memory, log

_SHOWN = {"etch": ("etching", 1000, " µm"), "eps_r": ("permittivity", 100, "%"), "thickness": ("thickness", 100, "%")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="the cell as it was drawn, such as results/NAME/final.yaml")
    parser.add_argument("data", type=Path, nargs="+", help="its measured r or t: tables or Touchstone files")
    each = "; one for all files, or one for each"
    parser.add_argument("--angle", nargs="+", metavar="A", help=f"for files that hold none{each}")
    parser.add_argument(
        "--polarization", nargs="+", type=str.upper, choices=("TE", "TM"), help=f"default: the cell's first{each}"
    )
    parser.add_argument("--magnitudes", action="store_true", help="ignore phases, if they are not on the board's faces")
    parser.add_argument("--design", type=Path, metavar="FILE", help="write FILE-2.yaml: this design, with the offsets")
    add_network_options(parser)
    add_solver_options(parser)


def run(
    file: Path,
    data: list[Path],
    angle: list[str] | None,
    polarization: list[Polarization] | None,
    magnitudes: bool,
    design: Path | None,
    renormalize: str | None,
    ports: list[int] | None,
    accuracy: Accuracy,
    memory: str | None,
) -> None:
    cap_memory(gigabytes(memory))
    cell, incidence = read_cell(file)
    with within("--angle"):
        angles = _for_each([units.ANGLE(text) for text in angle] if angle else [None], data)
    with within("--polarization"):
        waves = _for_each(polarization or ["TM" if incidence.polarizations[0] == "TM" else "TE"], data)
    second = design and design.with_name(f"{design.stem}-2.yaml")
    if design and second:
        read_design(design)
        if second.exists():
            raise InputError(f"--design: {second} exists already; move or delete it first")
        check_writable(second)

    sets = []
    for path, at, wave in zip(data, angles, waves, strict=True):
        options = Options(wave, bool(cell.ground), at, None, yes_or_no(renormalize), ports)
        samples = read_data(path, options)
        for note in samples.notes:
            print(f"{path}: {note}")
        with within(path):
            sets.append(measured(samples, replace(incidence, polarizations=(wave,), side="front"), magnitudes))

    os.environ[CORES] = str(available_cores())
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    board, given = Board(cell, [own for _, own in sets], accuracy), [own for own, _ in sets]
    with within(file):
        fit = board.fitted(given)
        offsets = board.offsets(fit.errors)
    figure = Path(f"{data[0].stem}-fit")
    saved(figure, lambda: draw_fit(given, board.fine(np.zeros_like(fit.errors))[0], fit.responses), formats=("png",))
    print(*_findings(fit, board.priors), f"Wrote {figure}.png", sep="\n")
    if design and second:
        write_text(second, with_offsets(design, offsets))
        print(f"Wrote {second}. `allangle run {second}` designs the next board for these offsets.")
    else:
        print(f"To design the next board for these, add this to its design file:\n{offsets_line(offsets)}")


def _for_each(values: list[Any], files: list[Path]) -> list[Any]:
    if len(values) not in (1, len(files)):
        raise InputError(f"got {len(values)} values, wanted one, or one for each of the {len(files)} files")
    return values * (len(files) // len(values))


def _findings(fit: Fit, priors: dict[str, float]) -> Iterator[str]:
    names, unit = ([_SHOWN[name][n] for name in priors] for n in (0, 2))
    scales = [_SHOWN[name][1] * prior for name, prior in priors.items()]
    for n, (error, spread) in enumerate(zip(fit.errors * scales, fit.spreads * scales, strict=True)):
        yield f"{names[n]}: {error:+.2f} ± {spread:.2f}{unit[n]}"
    yield f"The model missed the data by {fit.misfit_before:.2g} (rms) as drawn, and by {fit.misfit:.2g} as fitted."
    for a, b, ratio in fit.alike:
        yield (
            f"These data can hardly tell {names[a]} from {names[b]}: +1{unit[a]} of the first with "
            f"{ratio * scales[b] / scales[a]:+.2g}{unit[b]} of the second fits about as well."
        )
    for n in fit.unseen:
        yield f"These data say little of the {names[n]}: it is mostly assumed to be near the drawing's."
    if fit.alike or fit.unseen:
        yield "Together the offsets hold for waves like these. Another angle or polarization may tell them apart."
    if fit.structure > 0.5 and fit.misfit > 0.01:
        yield "Warning: what is left is not noise, so the spreads are too small. Check the planes, angle and loss."
    if not fit.is_settled:
        yield "Warning: the fit had not settled when it reached its limit of solves."
