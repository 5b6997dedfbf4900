"""Whole cells on a panel. The origin is at its lower left corner, as seen from the front."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate

from unitcells.cell import Cell
from unitcells.errors import InputError
from unitcells.shapes.geometry import GRID, Period, centred, polygons, tile

MAX_PANEL_CELLS = 250_000


def panel_cells(period: Period, size: tuple[float, float]) -> tuple[int, int]:
    """How many whole cells fit along x and y."""
    columns, rows = (math.floor(length / step + 1e-9) for length, step in zip(size, period, strict=True))
    if not 1 <= columns * rows <= MAX_PANEL_CELLS:
        raise InputError(
            f"panel: {size[0]:g} × {size[1]:g} mm holds {columns} × {rows} cells, wanted from 1 to {MAX_PANEL_CELLS}"
        )
    return columns, rows


def panel_metal(metal: MultiPolygon, period: Period, size: tuple[float, float]) -> list[Polygon]:
    """Whole cells, centred on the panel and joined wherever they touch, with each shape before any in its holes."""
    columns, rows = panel_cells(period, size)
    x, y = ((length - (n - 1) * step) / 2 for length, n, step in zip(size, (columns, rows), period, strict=True))
    column = tile(metal, period, range(1), range(rows))
    one_column, two_columns = (tile(metal, period, range(n), range(2)) for n in (1, 2))
    columns_touch = len(two_columns.geoms) < 2 * len(one_column.geoms)
    if columns_touch:
        shapes = list(translate(tile(column, period, range(columns), range(1)), x, y).geoms)
    else:
        shapes = [part for i in range(columns) for part in polygons(translate(column, x + i * period[0], y)).geoms]
    return sorted(shapes, key=lambda shape: -Polygon(shape.exterior).area)


def sheet_shapes(metal: MultiPolygon, cell: Cell, size: tuple[float, float]) -> list[Polygon]:
    """As ``panel_metal``, on either lattice. Staggered rows are one cell shorter, so that no element is cut in half."""
    if not cell.has_period:
        return [shapely.box(0, 0, *size)]
    if len(cell.copies) == 1:
        return panel_metal(metal, cell.period, size)
    (lx, ly), (columns, rows), first = cell.pitch, panel_cells(cell.pitch, size), centres(cell, size)[0]
    block = translate(tile(metal, cell.period, range(-1, columns + 1), range(-1, rows // 2 + 2)), *first)
    strips = [
        shapely.box((row % 2 - 1) * lx / 2, (row - 0.5) * ly, (columns - 0.5 - row % 2 / 2) * lx, (row + 0.5) * ly)
        for row in range(rows)
    ]
    area, panel = translate(shapely.union_all(strips, grid_size=GRID), *first), shapely.box(0, 0, *size)
    shapely.prepare(area)
    shapes = []
    for shape in block.geoms:
        x0, y0, x1, y1 = shape.bounds
        if x1 - x0 > 2 * lx or y1 - y0 > 4 * ly:  # it is endless
            shapes += polygons(shape.intersection(area)).geoms
        elif area.contains(shape.centroid):
            shapes += [shape] if area.contains(shape) else polygons(shape.intersection(panel)).geoms
    return sorted(shapes, key=lambda shape: -Polygon(shape.exterior).area)


def centres(cell: Cell, size: tuple[float, float]) -> NDArray[np.float64]:
    """Of the cells, [cell, x or y], row by row."""
    columns, rows = panel_cells(cell.pitch, size)
    row, column = np.divmod(np.arange(rows * columns), columns)
    along = column + row % len(cell.copies) / 2
    return ((np.column_stack([along, row]) - [(columns - 1) / 2, (rows - 1) / 2]) * cell.pitch + np.divide(size, 2))[
        along <= columns - 1
    ]


def places(
    point: tuple[float, float], reach: tuple[float, float], cell: Cell, size: tuple[float, float]
) -> NDArray[np.float64]:
    """Where a point of the cell lies on the panel, leaving out those nearer its edge than ``reach`` along x or y."""
    nearest = min(
        (centred(np.add(point, step), np.array(cell.period)) for step in cell.copies), key=lambda at: abs(at[1])
    )
    points = centres(cell, size) + nearest
    return points[
        ((points >= np.subtract(reach, 1e-6)) & (points <= np.subtract(size, reach) + 1e-6)).all(axis=1)
    ].round(6)
