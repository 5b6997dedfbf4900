"""Mirror planes, found from the metal itself."""

from dataclasses import replace

import numpy as np
import shapely
from shapely.affinity import scale

from unitcells.cell import Cell
from unitcells.geometry import outline, wrap
from unitcells.parts import footprint
from unitcells.vias import discs

TOLERANCE = 1e-6
"""How far, in mm, an edge may lie from its mirror image."""


def mirror_plane(cell: Cell, axis: int) -> float | None:
    """A coordinate along ``axis`` (0 for x, 1 for y) about which the whole cell is symmetric, if there is one."""
    patterned = [(shape, outline(shape, cell.period)) for shape in _shapes(cell)]
    candidates = [0.0]
    candidates += [round((via.at[axis] + cell.vias[0].at[axis]) / 2, 8) for via in cell.vias]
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


def _shapes(cell: Cell) -> list[shapely.MultiPolygon]:
    """Each sheet's metal, each set of vias that are alike, and each set of parts that are."""
    shapes = [sheet.metal for _, sheet in cell.sheets]
    for kind in dict.fromkeys(replace(via, at=(0, 0)) for via in cell.vias):
        shapes.append(discs([via for via in cell.vias if replace(via, at=(0, 0)) == kind], cell))
    for _, sheet in cell.sheets:
        kinds = [(part.along, part.circuit, *np.diff(part.rect)[::2].round(6)) for part in sheet.lumped]
        for own in dict.fromkeys(kinds):
            shapes.append(footprint([part for part, its in zip(sheet.lumped, kinds, strict=True) if its == own], cell))
    return shapes
