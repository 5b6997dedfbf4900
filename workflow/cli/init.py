"""``allangle init``: a commented design file to start from."""

import argparse
import shlex
from pathlib import Path

from unitcells.errors import InputError, within
from unitcells.files.text import write_text
from workflow.constructions.catalogue import starter_text, starters
from workflow.design.reading import check_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, nargs="?", default=Path("design.yaml"))
    parser.add_argument("--goal", choices=starters(), default="radome")


def run(file: Path, goal: str) -> None:
    file = file if file.suffix else file.with_suffix(".yaml")
    if file.exists():
        raise InputError(f"{file}: already exists, and was left alone; name another file")
    with within(file):
        check_name(file)
    write_text(file, starter_text(goal, file.name))
    print(f"Wrote {file}. Edit it, then: allangle run {shlex.quote(str(file))}")
