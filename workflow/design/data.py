"""What a design takes from other files: look-up tables made elsewhere, and published values."""

import numpy as np

from analysis.search.lookup import Row
from unitcells.errors import InputError, within
from unitcells.files.schema import Schema, check
from unitcells.files.text import read_yaml
from workflow.design.design import Design
from workflow.design.tabulated import TabulatedDesign


class _Published(Schema):
    source: str
    values: list[tuple[str, str, float]]


def published_rows(design: Design) -> list[tuple[str, str, float]]:
    """Each row is the name of a metric, a description, and the published value. They are only ever compared."""
    if not design.file.published:
        return []
    document = read_yaml(path := design.path.parent / design.file.published)
    with within(path):
        return check(_Published, document).values


def imported_rows(design: TabulatedDesign, name: str) -> list[Row]:
    rows = []
    for source in design.file.free[name].data:
        samples = design.samples(source, design.table_angle)
        with within(design.path.parent / source.file):
            chosen = np.flatnonzero(np.isclose(samples.angle, design.table_angle))
            if not len(chosen):
                raise InputError(f"has no data at {design.table_angle:g}°, the angle of this design's tables")
            if np.isnan(samples.width).any():
                raise InputError("names no width; add a width_mm column, or give `width` beside the file's name")
            needed = samples.s[:, 0, 0] if design.problem.model.grounded else samples.s[:, :, 0]
            if not samples.phased or np.isnan(needed).any():
                raise InputError("a look-up table needs r, and t unless the board is grounded, each with its phase")
            rows += [design.table_row(name, samples.width[n], samples.s[n], samples.error[n]) for n in chosen]
    widths = [row.width_mm for row in rows]
    if len(set(widths)) != len(widths) or len(widths) < 3:
        raise InputError(f"{design.path}: free.{name}.data: got the widths {widths}, wanted three or more, once each")
    return rows
