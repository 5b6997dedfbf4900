"""``allangle init``: a commented design file to start from."""

import argparse
import shlex
from pathlib import Path

from unitcells.errors import InputError, within
from unitcells.files.text import read_text, write_text
from workflow.design.reading import check_name

_TEMPLATES = Path(__file__).parents[1] / "templates"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, nargs="?", default=Path("design.yaml"))
    parser.add_argument("--goal", choices=sorted(path.stem for path in _TEMPLATES.glob("*.yaml")), default="radome")


def run(file: Path, goal: str) -> None:
    file = file if file.suffix else file.with_suffix(".yaml")
    if file.exists():
        raise InputError(f"{file}: already exists, and was left alone; name another file")
    with within(file):
        check_name(file)
    write_text(file, read_text(_TEMPLATES / f"{goal}.yaml").replace("THIS_FILE", file.name))
    print(f"Wrote {file}. Edit it, then: allangle run {shlex.quote(str(file))}")
