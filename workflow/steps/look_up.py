"""The look-up table that turns the susceptance of an ideal sheet into a width."""

import numpy as np

from analysis.search.lookup import Table, refine
from analysis.search.tuning import rounded
from unitcells.errors import InputError, StorageError
from unitcells.variables import described
from workflow.design.records import LookUp
from workflow.design.tabulated import TabulatedDesign
from workflow.events import log


def run(design: TabulatedDesign, name: str) -> None:
    free, goal = design.file.free[name], design.goal.susceptances[name]
    earlier = design.looked_up(before=name)
    rows = design.imported_rows(name) if free.data else []

    def add_row(width: float) -> float:
        """Solve the board with this width, and return the sheet's susceptance."""
        widths = earlier | {name: width}
        response = design.table_request(widths).response(described(widths))
        row = design.table_row(name, width, response.s[0, 0], response.error[0, 0])
        rows.append(row)
        return row.susceptance

    for width in free.sweep:
        add_row(width)
    widths, susceptances = np.array(sorted((row.width_mm, row.susceptance) for row in rows)).T
    table = Table(widths, susceptances, lambda width: design.can_be_drawn({name: width}))

    failure = {}  # the record has the key `problem` only if there is one
    try:
        width, slope = table.interpolate(goal) if free.data else refine(table, goal, add_row)
        log.info("look-up width: %s = %.4g mm", name, width)
    except StorageError:
        raise
    except InputError as problem:
        nearest = np.abs(susceptances - goal).argmin()
        width, slope = widths[nearest], 0.0
        failure["problem"] = str(problem)
        log.warning("free.%s: %s", name, problem)

    rows.sort(key=lambda row: row.width_mm)
    record = LookUp(goal=goal, angle=design.table_angle, width=rounded(width), slope=slope, rows=rows, **failure)
    record.write(design, name)
