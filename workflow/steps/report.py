"""One HTML page a design, with nothing outside it."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from unitcells.errors import StorageError
from unitcells.files import read_text, write_text
from unitcells.layout import stack_rows
from workflow.design import Design
from workflow.records import read_record

_END_OF_PNG = b"IEND\xaeB`\x82"


def write_report(design: Design) -> None:
    summary = read_record(design.folder / "summary.json")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number
    page = environment.get_template("report.html").render(
        summary,
        title=design.file.title or design.name,
        file=design.file,
        goal=design.goal,
        angles=design.problem.angles.tolist(),
        band=design.goal_frequencies,
        names=design.order,
        stack=stack_rows(design.cell(summary["widths_mm"]["final"])),
        figures={path.stem: _embedded(path) for path in (design.folder / "figures").glob("*.png")},
        source=read_text(design.path),
    )
    write_text(design.folder / "design.yaml", read_text(design.path))
    write_text(design.folder / "report.html", page)


def _embedded(path: Path) -> str:
    data = path.read_bytes()
    if not data.endswith(_END_OF_PNG):
        raise StorageError(f"{path}: is cut short. Delete its folder and run again; no solve is lost")
    return base64.b64encode(data).decode()


def _number(value: Any, digits: int = 4) -> str:
    return "" if value is None else f"{value + 0:.{digits}g}".replace("-", "−")
