"""One HTML page a design, with nothing outside it."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from analysis.metrics import number
from unitcells.errors import StorageError
from unitcells.files.stackup import extra_rows, stack_rows
from unitcells.files.text import read_text, write_text
from workflow.design.design import Design
from workflow.design.final import FinalBoard
from workflow.design.records import Summary, summary_of
from workflow.design.searched import SearchedDesign

_END_OF_PNG = b"IEND\xaeB`\x82"


def run(design: Design) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    summary = summary_of(design)
    page = environment.get_template("report.html" if isinstance(summary, Summary) else "sweep.html").render(
        dict(summary),
        outcome=summary.outcome,
        title=design.file.title or design.name,
        file=design.file,
        ranges={name: design.listed(name) for name in design.file.free},
        images={path.stem: _embedded(path) for path in (design.folder / "figures").glob("*.png")},
        source=read_text(design.path),
        **(_of_the_goal(design) if isinstance(design, SearchedDesign) else {}),
    )
    write_text(design.folder / "design.yaml", read_text(design.path))
    write_text(design.folder / "report.html", page)


def _of_the_goal(design: SearchedDesign) -> dict[str, Any]:
    final = FinalBoard.of(design)
    return {
        "goal": design.goal,
        "checks": design.checks,
        "sections": design.goal.sections(Summary.of(design).metrics),
        "record": final.record,
        "solves": [request.incidence for request in final.requests],
        "period": final.cell.pitch,
        "stack": stack_rows(final.cell) + extra_rows(final.cell),
    }


def _embedded(path: Path) -> str:
    data = path.read_bytes()
    if not data.endswith(_END_OF_PNG):
        raise StorageError(f"{path}: is cut short. Delete its folder and run again; no solve is lost")
    return base64.b64encode(data).decode()
