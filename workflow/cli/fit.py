"""``allangle fit``: the etching, permittivity and thickness with which a measured board was made."""

import argparse
import logging
import os
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from analysis.data.options import Options
from analysis.data.reading import read_data
from analysis.figures.as_built import draw_fit
from analysis.figures.style import saved
from analysis.measurement.bench import BenchPriors
from analysis.measurement.local_model import Quantity
from analysis.measurement.variations import quantities_of
from analysis.search.as_built import Fit, fit
from solver.parallel import available_cores
from solver.settings import Accuracy
from unitcells.cell import Cell, Polarization
from unitcells.cellfile import read_cell
from unitcells.errors import InputError, suggest, within
from unitcells.files import units
from unitcells.files.text import check_writable, write_text
from workflow.cli.options import add_network_options, add_solver_options, gigabytes, yes_or_no
from workflow.design.reading import read_design
from workflow.second_board import Board, measured, offsets_line, with_offsets
from workflow.store import CORES, cap_memory, log

_DECIBELS = units.Quantity("a level", "dB", {"db": 1.0}, 0, 10)
_SHARE = units.Quantity("a share (or a percentage with %)", "", {"%": 0.01}, 1e-4, 0.18)
_PRIORS = {
    "gain": (_DECIBELS, 1),
    "slope": (_DECIBELS, 1),
    "phase": (units.Quantity("an angle", "degrees", units.ANGLES, 0, 180), 1),
    "plane": (units.length(0, 10), 1),
    "angle": (units.Quantity("an angle", "degrees", units.ANGLES, 0, 10), 1),
    "etch": (units.length(1e-4, 0.2), 1000),
    "eps_r": (_SHARE, 100),
    "thickness": (_SHARE, 100),
    "tan_delta": (units.number(1e-6, 1), 1),
    "metal_loss": (units.Quantity("a share (or a percentage with %)", "", {"%": 0.01}, 1e-4, 10), 100),
    "resistance": (_SHARE, 100),
    "capacitance": (_SHARE, 100),
    "inductance": (_SHARE, 100),
}
"""For each name in ``--prior``, what reads its value, and the factor from that to the unit in which it is printed."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="the cell as it was drawn, such as results/NAME/final.yaml")
    parser.add_argument("data", type=Path, nargs="+", help="its measured r or t: tables or Touchstone files")
    each = "; one for all files, or one for each"
    parser.add_argument("--angle", nargs="+", metavar="A", help=f"for files that hold none{each}")
    parser.add_argument(
        "--polarization", nargs="+", type=str.upper, choices=("TE", "TM"), help=f"default: the cell's first{each}"
    )
    parser.add_argument("--magnitudes", action="store_true", help="ignore phases, if they are not on the board's faces")
    parser.add_argument(
        "--prior",
        nargs="+",
        action="extend",
        metavar="NAME=SIZE",
        help=f"how far a quantity may be off, as one standard deviation, such as gain=1dB: {', '.join(_PRIORS)}",
    )
    parser.add_argument("--design", type=Path, metavar="FILE", help="write FILE-2.yaml: this design, with the offsets")
    add_network_options(parser)
    add_solver_options(parser)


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
) -> None:
    cap_memory(gigabytes(memory))
    cell, incidence = read_cell(file)
    with within("--angle"):
        angles = _for_each([units.ANGLE(text) for text in angle] if angle else [None], data)
    with within("--polarization"):
        waves = _for_each(polarization or ["TM" if incidence.polarizations[0] == "TM" else "TE"], data)
    with within("--prior"):
        quantities, bench_priors = _read_priors(prior or [], cell)
    if not any(quantity.is_offset for quantity in quantities):
        raise InputError(f"{file}: has no pattern and no dielectric, so there is nothing to fit")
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
            sets.append(
                measured(str(path), samples, replace(incidence, polarizations=(wave,), side="front"), magnitudes)
            )

    os.environ[CORES] = str(available_cores())
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    board = Board(cell, quantities, accuracy)
    with within(file):
        result = fit(sets, board, bench_priors)
    figure = Path(f"{data[0].stem}-fit")
    saved(figure, lambda: draw_fit(result), formats=("png",))
    if result.failures:
        print(_misfit_line(result), f"Wrote {figure}.png", sep="\n")
        raise InputError(_failure(result, file))

    print(*_findings(result), *_nuisance_table(result), f"Wrote {figure}.png", sep="\n")
    offsets = board.offsets(result.posterior.errors[result.unknowns.board])
    if design and second:
        write_text(second, with_offsets(design, offsets))
        print(f"Wrote {second}. `allangle run {second}` designs the next board for these offsets.")
    else:
        print(f"To design the next board for these, add this to its design file:\n{offsets_line(offsets)}")


def _for_each(values: list[Any], files: list[Path]) -> list[Any]:
    if len(values) not in (1, len(files)):
        raise InputError(f"got {len(values)} values, wanted one, or one for each of the {len(files)} files")
    return values * (len(files) // len(values))


def _read_priors(texts: list[str], cell: Cell) -> tuple[list[Quantity], BenchPriors]:
    """The board's quantities and the bench's priors, with those of ``--prior`` in place of the defaults."""
    of_bench = [field.name for field in fields(BenchPriors)]
    known = of_bench + [quantity.key for quantity in quantities_of(cell, {})]
    given = {}
    for text in texts:
        name, equals, size = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"got {text!r}, wanted NAME=SIZE, such as gain=1dB")
        if name not in known:
            raise InputError(f"got {name!r}, which is not fitted for this board; {suggest(name, known)}")
        read, factor = _PRIORS[name]
        with within(name):
            given[name] = factor * read(size)
    return quantities_of(cell, given), BenchPriors(**{name: given[name] for name in of_bench if name in given})


def _findings(result: Fit) -> Iterator[str]:
    quantities, errors, spreads = result.unknowns.quantities, result.posterior.errors, result.posterior.spreads
    for n in result.offsets:
        own = quantities[n]
        yield f"{own.name}: {errors[n] * own.prior:+.2f} ± {spreads[n] * own.prior:.2f}{own.unit}"
    yield _misfit_line(result)
    for a, b, ratio in result.alike:
        first, second = quantities[a], quantities[b]
        yield (
            f"These data can hardly tell {first.name} from {second.name}: +1{first.unit} of the first with "
            f"{ratio * second.prior / first.prior:+.2g}{second.unit} of the second fits about as well."
        )
    for n in result.unseen:
        yield f"These data say little of the {quantities[n].name}: it is mostly assumed to be near the drawing's."
    if result.alike or result.unseen:
        yield "Together the offsets hold for waves like these. Another angle or polarization may tell them apart."


def _misfit_line(result: Fit) -> str:
    return (
        f"The model missed the data by {result.misfit_before:.2g} (rms) as drawn, and by {result.misfit:.2g} as fitted."
    )


def _nuisance_table(result: Fit) -> Iterator[str]:
    unknowns, errors, spreads = result.unknowns, result.posterior.errors, result.posterior.spreads

    def row(name: str, value: float, spread: float, prior: float, unit: str) -> str:
        digits = {"": 4, "%": 1}.get(unit, 2)
        found = f"{value:+.{digits}f} ± {spread:.{digits}f}{unit}"
        return f"    {name:<30}{found:<22}prior ±{prior:g}{unit}"

    priors = ", ".join(f"{own.name} ±{own.prior:.3g}{own.unit}" for own in unknowns.quantities if own.is_offset)
    yield f"The priors were {priors}. These nuisance parameters were fitted too, and the spreads allow for them:"
    others = [(n, own) for n, own in enumerate(unknowns.quantities) if not own.is_offset]
    if others:
        yield "  the board"
    for n, own in others:
        yield row(own.name, errors[n] * own.prior, spreads[n] * own.prior, own.prior, own.unit)
    for bench, place in zip(unknowns.benches, unknowns.places, strict=True):
        yield f"  {bench.data.name}"
        values = bench.values(errors[place])
        widths = (bench.values(errors[place] + spreads[place]) - bench.values(errors[place] - spreads[place])) / 2
        for nuisance, value, width in zip(bench.nuisances, values, widths, strict=True):
            if nuisance.prior:
                yield row(nuisance.name, value, width, nuisance.prior, nuisance.unit)


def _failure(result: Fit, file: Path) -> str:
    reasons = [f"  {reason}" for reason in result.failures]
    advice = (
        f"Check that {file} is the board that was measured, and each file's angle and polarization. If the phases "
        "do not refer to the board's faces, add --magnitudes. If a larger error is expected, widen its --prior."
    )
    return "\n".join(["the fit failed, so it offers no offsets.", *reasons, advice])
