"""Mirror planes, found from the metal itself."""

import numpy as np
import shapely
from shapely.affinity import scale

from unitcells.cell import Cell
from unitcells.geometry import outline, wrap

TOLERANCE = 1e-6
"""How far, in mm, an edge may lie from its mirror image."""


def mirror_plane(cell: Cell, axis: int) -> float | None:
    """A coordinate along ``axis`` (0 for x, 1 for y) about which every sheet is symmetric, if there is one."""
    patterned = [(sheet.metal, outline(sheet.metal, cell.period)) for _, sheet in cell.sheets]
    candidates = [0.0]
    for _, edges in patterned:
        # A mirror maps the first point of the outline to another point at the same height.
        points = np.vstack([edges.start, edges.end])
        off_wall = np.abs(np.abs(points[:, axis]) - cell.period[axis] / 2) > TOLERANCE
        if off_wall.any():
            first = points[off_wall][0]
            level = np.abs(points[:, 1 - axis] - first[1 - axis]) < TOLERANCE
            candidates += np.unique(np.round((points[level, axis] + first[axis]) / 2, 8)).tolist()
            break
    for plane in candidates:
        flip, origin = ((-1, 1), (plane, 0)) if axis == 0 else ((1, -1), (0, plane))
        if all(
            shapely.symmetric_difference(metal, wrap(scale(metal, *flip, origin=origin), cell.period)).area
            <= TOLERANCE * edges.length.sum()
            for metal, edges in patterned
        ):
            return plane
    return None
