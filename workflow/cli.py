"""The ``allangle`` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from unitcells.errors import InputError

_RUN_HELP = """usage: allangle run [DESIGN.yaml ...] [TARGET ...] [--config accuracy=draft|normal|fine] [OPTION ...]

Designs boards in ./results, on all cores. With no design file, makes the paper's radome and PMC.

targets:
  all          widths, figures, tolerances, report and Touchstone files (the default)
  lookup       stop after the look-up tables; tables made from data need no Meep
  boards       Gerber and DXF files, for designs that have a `panel`
  convergence  error against mesh and time

useful options: -n (dry run), --cores N, --profile slurm, --report FILE.html; `snakemake --help` lists the rest
"""


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="allangle", description="Design metasurfaces that work at every angle.")
    top.add_argument("--version", action="version", version=f"allangle {metadata.version('allangle')}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands.add_parser("run", help="design boards in the current folder")

    init = commands.add_parser("init", help="write a commented design file to start from")
    init.add_argument("file", type=Path, nargs="?", default=Path("design.yaml"))
    init.add_argument("--goal", choices=("radome", "pmc"), default="radome")

    preview = commands.add_parser("preview", help="draw a cell and its mesh and tell the cost, without solving")
    preview.add_argument("file", type=Path, help="a cell file or a design file")
    preview.add_argument("-o", "--output", type=Path, help="a .png, .pdf or .svg file (default: NAME-preview.png)")

    solve = commands.add_parser("solve", help="r and t of one cell")
    solve.add_argument("file", type=Path, help="a cell file")
    solve.add_argument(
        "-o", "--output", type=Path, required=True, help="the CSV table; raw results go beside it, as .h5"
    )
    solve.add_argument("--touchstone", type=Path, metavar="FOLDER", help="also write a Touchstone file for each angle")
    for command in (preview, solve):
        command.add_argument("--accuracy", choices=("draft", "normal", "fine"), default="normal")

    export = commands.add_parser("export", help="Gerber and DXF files of a panel of one cell")
    export.add_argument("file", type=Path, help="a cell file, such as results/NAME/final.yaml")
    export.add_argument("--size", nargs=2, required=True, metavar=("X", "Y"), help="in mm, or with units: 12in 9in")
    export.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")

    read = commands.add_parser("read", help="show how a CSV, text or Touchstone file of r and t is understood")
    read.add_argument("file", type=Path)
    read.add_argument("--angle", metavar="A", help="in degrees, if the file holds none (default: 0)")
    read.add_argument("--polarization", type=str.upper, choices=("TE", "TM"), default="TE")
    read.add_argument(
        "--renormalize",
        type=str.lower,
        choices=("true", "false"),
        help="whether the data really refer to a Touchstone file's stated impedance",
    )
    read.add_argument("--ports", type=int, nargs="+", metavar="N", help="the front port, and the back one if any")
    for option, metavar, meaning in (
        ("--columns", "NAME=COLUMN", "what columns hold, by heading or number: freq_ghz=1 r_db=2 width_mm=w"),
        ("--select", "VARIABLE=VALUE", "one value of a swept variable: h=1.5mm"),
    ):
        read.add_argument(option, nargs="+", action="extend", default=[], metavar=metavar, help=meaning)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    # The matrices here are small, and jobs run side by side: threads in BLAS only contend.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        if arguments[:1] == ["run"]:
            if {"-h", "--help"} & set(arguments):
                print(_RUN_HELP)
                return 0
            from workflow.launch import run

            return run(arguments[1:])
        options = vars(parser().parse_args(arguments))
        command = options.pop("command")
        if command == "read":
            from workflow.read import read

            read(**options)
        else:
            from workflow import commands

            getattr(commands, command)(**options)
    except InputError as problem:
        print(f"allangle: {problem}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
