"""The look-up table that turns a sheet's goal into its width."""

import numpy as np

from analysis.search.lookup import Table, refine
from analysis.search.tuning import rounded
from unitcells.errors import InputError, StorageError
from unitcells.variables import described
from workflow.design.data import imported_rows
from workflow.design.records import LookUp, looked_up
from workflow.design.tabulated import TabulatedDesign
from workflow.store import log


def run(design: TabulatedDesign, name: str) -> None:
    earlier, goal, imported = looked_up(design, name), design.goal.susceptances[name], design.file.free[name].data
    rows = imported_rows(design, name) if imported else []

    def solved(width: float) -> float:
        widths = earlier | {name: width}
        response = design.table_request(widths).response(described(widths))
        rows.append(design.table_row(name, width, response.s[0, 0], response.error[0, 0]))
        return rows[-1].susceptance

    for width in design.file.free[name].sweep:
        solved(width)
    widths, susceptances = np.array(sorted((row.width_mm, row.susceptance) for row in rows)).T
    table = Table(widths, susceptances, lambda width: design.can_be_drawn({name: width}))
    outcome = {}
    try:
        width, slope = table.interpolate(goal) if imported else refine(table, goal, solved)
        log.info("look-up width: %s = %.4g mm", name, width)
    except StorageError:
        raise
    except InputError as problem:
        width, slope, outcome = widths[np.abs(susceptances - goal).argmin()], 0.0, {"problem": str(problem)}
        log.warning("free.%s: %s", name, problem)
    rows.sort(key=lambda row: row.width_mm)
    LookUp(goal=goal, angle=design.table_angle, width=rounded(width), slope=slope, rows=rows, **outcome).write(
        design, name
    )
