"""The look-up table that turns a sheet's goal into its width."""

from pathlib import Path

import numpy as np

from analysis.search.lookup import Row, Table, refine
from analysis.search.tuning import described, rounded
from unitcells.errors import InputError, within
from workflow.design.data import imported_rows
from workflow.design.design import Design
from workflow.design.records import LookUp, looked_up
from workflow.store import log


def run(design: Design, name: str) -> None:
    earlier, goal, imported = looked_up(design, name), design.goal.susceptances[name], design.file.free[name].data
    rows = imported_rows(design, name) if imported else []

    def solved(width: float) -> float:
        widths = earlier | {name: width}
        response = design.table_request(widths).response(described(widths))
        rows.append(design.table_row(name, width, response.s[0, 0], response.error[0, 0]))
        return rows[-1].susceptance

    for width in design.file.free[name].sweep:
        solved(width)
    table = Table(*np.array([(row.width_mm, row.susceptance) for row in _in_order(rows)]).T)
    try:
        with within(design.path), within(f"free.{name}"):
            width, slope = table.interpolate(goal) if imported else refine(table, goal, solved)
    except InputError as problem:
        raise InputError(f"{problem} See {_draw(design, name, rows, None)}") from None
    if imported:
        _draw(design, name, rows, rounded(width))
    log.info("look-up width: %s = %.4g mm", name, width)
    record = LookUp(goal=goal, angle=design.table_angle, width=rounded(width), slope=slope, rows=_in_order(rows))
    record.write(design, name)


def _in_order(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row.width_mm)


def _draw(design: Design, name: str, rows: list[Row], chosen: float | None) -> Path:
    """The table on its own, for when the run goes no further."""
    from analysis.figures.album import Album
    from analysis.figures.design_steps import lookup_drawing

    folder, plots = design.folder / "lookup", design.file.plots
    drawing = lookup_drawing(name, _in_order(rows), design.goal.susceptances[name], design.table_angle, chosen)
    Album(folder, folder, plots.dpi, plots.font_size).add(drawing)
    return folder / f"{drawing.name}.png"
