"""One HTML page a design, with nothing outside it."""

import base64
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from analysis.metrics import number
from analysis.outcome import is_low_yield
from analysis.phase_range import BITS, ideal_loss
from unitcells.board.questions import unsettled_in_states
from unitcells.board.stackup import extra_rows, stack_rows
from unitcells.board.states import separate_boards
from unitcells.errors import StorageError
from unitcells.files.text import read_text, write_text
from workflow.boards import exported_boards
from workflow.design.beam import BeamDesign
from workflow.design.design import Design
from workflow.design.final import FinalBoard
from workflow.design.method import why_searched
from workflow.design.records import Summary
from workflow.design.searched import SearchedDesign
from workflow.design.swept import SweptDesign
from workflow.report import explorer, numbers
from workflow.scripting.results import read_table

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
    environment.filters["as_made"] = numbers.as_made
    environment.filters["within_error"] = numbers.within_error
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["sentence"] = lambda text: text[:1].upper() + text[1:]  # a state's name keeps its capitals
    environment.filters["with_code"] = _with_code
    summary = design.summary()
    page = environment.get_template(design.report_template).render(
        dict(summary),
        outcome=summary.outcome,
        title=design.file.title or design.name,
        file=design.file,
        ranges={name: design.listed(name) for name in design.file.free},
        images={path.stem: _embedded(path) for path in (design.folder / "figures").glob("*.png")},
        source=read_text(design.path),
        units=numbers.units_of(design),
        plotly=Markup(get_plotlyjs()),
        **_DETAILS[design.report_template](design),
    )
    write_text(design.folder / "design.yaml", read_text(design.path))
    write_text(design.folder / "report.html", page)


def _of_the_goal(design: SearchedDesign) -> dict[str, Any]:
    final = FinalBoard.of(design)
    first_board = separate_boards(final.cells)[0]
    return {
        "goal": design.goal,
        "checks": design.checks,
        "sections": design.goal.sections(Summary.of(design).metrics),
        "has_low_yield": is_low_yield(Summary.of(design).tolerance.passing),
        "why_searched": why_searched(design.path, design.file, design.accuracy),
        "searched_azimuths": design.azimuths,
        "record": final.record,
        "panels": _panel_pictures(design),
        "unsettled": unsettled_in_states(design.drawn_cells(final.values)),
        "span_azimuths": list(dict.fromkeys(span.azimuth for span in final.spans)),
        "cell_figures": final.cell_figures,
        "dispersion_figures": final.dispersion_figures,
        "explorer": explorer.of_the_final_board(final),
        "period": final.cell.pitch,
        "stack": stack_rows(final.cell, first_board) + extra_rows(final.cell, first_board),
        "first_board": list(first_board),
    }


def _of_the_sweep(design: SweptDesign) -> dict[str, Any]:
    tables = design.folder / "tables"
    table = read_table(tables / "sweep.csv", has_states=bool(design.file.states))
    return {
        "explorer": explorer.of_a_sweep(table, numbers.units_of(design), design.middle_frequency),
        "ideal_losses": {bits: ideal_loss(bits) for bits in BITS},
        "range_table": read_table(tables / "phase_range.csv") if design.summary().phase_range else {},
    }


def _of_the_beam(design: BeamDesign) -> dict[str, Any]:
    return {"explorer": None, "panels": _panel_pictures(design), "unsettled": design.unsettled()}


def _panel_pictures(design: Design) -> dict[Path, str]:
    """By the path of each archive."""
    boards = [] if design.why_no_boards else exported_boards(design.folder / "board", design.name)
    return {board.archive.relative_to(design.folder): _embedded(board.picture) for board in boards}


_DETAILS: dict[str, Callable[[Any], dict[str, Any]]] = {
    "report.html": _of_the_goal,
    "sweep.html": _of_the_sweep,
    "beam.html": _of_the_beam,
}
"""For each template, the function that gathers what it needs besides the summary."""


def _with_code(text: str) -> Markup:
    """A message as HTML, with the keys that it quotes in backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _embedded(path: Path) -> str:
    data = path.read_bytes()
    if not data.endswith(_END_OF_PNG):
        raise StorageError(f"{path}: is cut short. Delete its folder and run again; no solve is lost")
    return base64.b64encode(data).decode()
