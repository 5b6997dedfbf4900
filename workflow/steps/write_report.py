"""One HTML page a design, with nothing outside it."""

import base64
from pathlib import Path

import jinja2

from analysis.metrics import number
from unitcells.errors import StorageError
from unitcells.files.stackup import stack_rows
from unitcells.files.text import read_text, write_text
from workflow.design.design import Design
from workflow.design.records import Summary

_END_OF_PNG = b"IEND\xaeB`\x82"


def run(design: Design) -> None:
    summary = Summary.of(design)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    page = environment.get_template("report.html").render(
        dict(summary),
        sections=design.goal.sections(summary.metrics),
        title=design.file.title or design.name,
        file=design.file,
        goal=design.goal,
        angles=design.problem.angles.tolist(),
        band=design.goal_frequencies,
        names=design.order,
        stack=stack_rows(design.cell(summary.widths_mm["final"])),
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
