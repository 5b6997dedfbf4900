"""``allangle read``: show how a data file is understood."""

import argparse
import sys
from pathlib import Path

import numpy as np

from analysis.data.options import Options
from analysis.data.reading import read_data
from analysis.data.samples import COEFFICIENTS, Samples
from unitcells.cell import Polarization
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.csv_text import Columns, csv_text
from workflow.cli.options import add_network_options, yes_or_no


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path)
    parser.add_argument("--angle", metavar="A", help="in degrees, if the file holds none (default: 0)")
    parser.add_argument("--polarization", type=str.upper, choices=("TE", "TM"), default="TE")
    add_network_options(parser)
    for option, metavar, meaning in (
        ("--columns", "NAME=COLUMN", "what columns hold, by heading or number: freq_ghz=1 r_db=2 width_mm=w"),
        ("--select", "VARIABLE=VALUE", "one value of a swept variable: h=1.5mm"),
    ):
        parser.add_argument(option, nargs="+", action="extend", default=[], metavar=metavar, help=meaning)


def run(
    file: Path,
    angle: str | None,
    polarization: Polarization,
    renormalize: str | None,
    ports: list[int] | None,
    columns: list[str],
    select: list[str],
) -> None:
    with within("--angle"):
        given_angle = None if angle is None else units.ANGLE(angle)
    options = Options(
        polarization=polarization,
        angle=given_angle,
        default_angle=0.0,
        renormalize=yes_or_no(renormalize),
        ports=ports,
        columns=_pairs("--columns", columns, "r_db=2"),
        select=_pairs("--select", select, "h=1.5mm"),
    )
    samples = read_data(file, options)
    for note in samples.notes:
        print(f"allangle: {file}: {note}", file=sys.stderr)
    if samples.swept:
        print(
            f"allangle: {file}: sweeps {', '.join(samples.swept)}. A design needs one curve for each angle and width: "
            "name the width with `columns`, and `select` a value of the others",
            file=sys.stderr,
        )
    print(csv_text(_table(samples)), end="", flush=True)


def _pairs(option: str, items: list[str], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value or name in pairs:
            raise InputError(f"{option}: got {item!r}, wanted NAME=VALUE, as in {example}, with each name once")
        pairs[name] = value
    return pairs


def _table(samples: Samples) -> Columns:
    """The columns of r and t are always there, and the others if the file has them."""
    blank = np.full(len(samples.s), np.nan)
    table = {"freq_ghz": samples.frequency, "theta_deg": samples.angle}
    for name, (row, column) in COEFFICIENTS.items():
        values = samples.s[:, row, column]
        if name != "rb" or not np.isnan(values).all():
            table |= {f"{name}_mag": np.abs(values), f"{name}_deg": np.angle(values, deg=True)}
    table |= dict.fromkeys(samples.lacking, blank)
    if not np.isnan(samples.width).all():
        table["width_mm"] = samples.width
    if samples.error.any():
        table["error"] = samples.error
    swept = {f"{name} (swept)" if name in table else name: labels for name, labels in samples.swept.items()}
    return {**table, **{name: list(map(_number_or_text, labels)) for name, labels in swept.items()}}


def _number_or_text(label: str) -> float | str:
    number = units.parse(label, {})
    return label if number is None else number
