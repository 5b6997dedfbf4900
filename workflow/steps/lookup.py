"""Goals, sweep points, and the look-up table that turns a goal into a width."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Complexes
from analysis.extraction import table_admittance
from analysis.lookup import Table, refine
from analysis.tuning import rounded
from unitcells.cellfile import write_cell
from unitcells.errors import InputError, within
from workflow.design import Design
from workflow.records import described, read_record, write_coefficients, write_record
from workflow.store import Request, log


def set_goals(design: Design) -> None:
    goal = design.goal
    log.info("goal susceptances: %s", described(goal.susceptances))
    for note in goal.notes():
        log.warning("%s", note)
    write_record(design.folder / "goals.json", {"susceptances": goal.susceptances, **goal.facts, "notes": goal.notes()})


def point_name(width: float) -> str:
    return repr(width)


def earlier_widths(design: Design, name: str | None = None) -> dict[str, float]:
    """The widths that the tables before ``name``'s chose; by default all."""
    return {n: read_record(design.table_path(n))["width"] for n in design.before(name)}


def solve_table_point(design: Design, name: str, point: str) -> None:
    widths = earlier_widths(design, name) | {name: float(point)}
    keep(design.folder / "solves" / f"lookup-{name}" / point, design.table_request(widths), described(widths))


def keep(stem: Path, request: Request, label: str) -> None:
    """Solve a request, and leave its cell file and its table of r and t for the user."""
    solution = request.solution(label)
    write_cell(Path(f"{stem}.yaml"), request.cell, request.incidence, f"Raw results: {request.path}")
    write_coefficients(Path(f"{stem}.csv"), solution)


def look_up(design: Design, name: str) -> None:
    earlier, goal, imported = earlier_widths(design, name), design.goal.susceptances[name], design.file.free[name].data
    rows = imported_rows(design, name) if imported else []

    def solved(width: float) -> float:
        widths = earlier | {name: width}
        response = design.table_request(widths).response(described(widths))
        rows.append(_row(design, name, width, response.s[0, 0], response.error[0, 0]))
        return rows[-1]["susceptance"]

    def record(**found: float) -> dict[str, Any]:
        return {
            "goal": goal,
            "angle": design.table_angle,
            **found,
            "rows": sorted(rows, key=lambda row: row["width_mm"]),
        }

    for width in design.file.free[name].sweep:
        solved(width)
    table = Table(*np.array([(row["width_mm"], row["susceptance"]) for row in record()["rows"]]).T)
    try:
        with within(design.path), within(f"free.{name}"):
            if imported:
                width, ends = table.invert(goal)
                slope = np.diff(np.interp(ends, table.values, table.susceptances))[0] / (ends[1] - ends[0])
            else:
                width, slope = refine(table, goal, solved)
    except InputError as problem:
        raise InputError(f"{problem} See {_draw(design, name, record())}") from None
    found = record(width=rounded(width), slope=slope)
    if imported:
        _draw(design, name, found)
    log.info("look-up width: %s = %.4g mm", name, width)
    write_record(design.table_path(name), found)


def imported_rows(design: Design, name: str) -> list[dict[str, float]]:
    rows = []
    for source in design.file.free[name].data:
        samples = design.samples(source, design.table_angle)
        with within(design.path.parent / source.file):
            chosen = np.flatnonzero(np.isclose(samples.angle, design.table_angle))
            if not len(chosen):
                raise InputError(f"has no data at {design.table_angle:g}°, the angle of this design's tables")
            if np.isnan(samples.width).any():
                raise InputError("names no width; add a width_mm column, or give `width` beside the file's name")
            if not samples.phased or np.isnan(samples.s[:, : 1 if design.problem.model.grounded else 2, 0]).any():
                raise InputError("a look-up table needs r, and t unless the board is grounded, each with its phase")
            rows += [_row(design, name, samples.width[n], samples.s[n], samples.error[n]) for n in chosen]
    widths = [row["width_mm"] for row in rows]
    if len(set(widths)) != len(widths) or len(widths) < 3:
        raise InputError(f"{design.path}: free.{name}.data: got the widths {widths}, wanted three or more, once each")
    return rows


def _row(design: Design, name: str, width: float, s: Complexes, error: float) -> dict[str, float]:
    problem = design.problem
    known = {n: 1j * design.goal.susceptances[n] for n in design.before(name)}
    board = design.goal.board if problem.is_papers else None

    def extract(s: Complexes) -> complex:
        return table_admittance(problem.model, board, name, known, s, problem.frequency, design.table_angle)

    # Every extraction is analytic in S, so a real step gives the size of the change for an error of any phase.
    y = extract(s)
    gain = math.hypot(*(abs(extract(s + 1e-6 * step) - y) / 1e-6 for step in (np.eye(2), 1 - np.eye(2))))
    return {"width_mm": float(width), "susceptance": y.imag, "conductance": y.real, "error": float(error * gain)}


def _draw(design: Design, name: str, record: dict[str, Any]) -> Path:
    """The table on its own, for when the run goes no further."""
    from workflow.steps.figures import Album, draw_lookup

    folder = design.folder / "lookup"
    draw_lookup(Album(design, folder, folder), name, record)
    return folder / f"lookup_{name}.png"
