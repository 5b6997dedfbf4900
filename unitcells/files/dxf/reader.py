"""From a DXF file to metal, saying what was left out or mended on the way."""

from collections import defaultdict
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError, warn_once, within
from unitcells.files.dxf import chains, nesting
from unitcells.files.dxf.curves import Figure, figures
from unitcells.files.dxf.layers import select
from unitcells.files.dxf.records import DxfDocument, load
from unitcells.files.dxf.rings import at, enclosed, is_thin
from unitcells.files.units import LENGTHS
from unitcells.shapes.geometry import GRID, Period, polygons

_HEADER_UNITS = {1: 25.4, 2: 304.8, 4: 1.0, 5: 10.0, 6: 1e3, 8: 25.4e-6, 9: 0.0254, 12: 1e-6, 13: 1e-3, 14: 100.0}
"""In mm, for each value of $INSUNITS."""
_TOLERANCE = 1e-3
"""Points this close, in mm, are one point. It is less in a drawing under 5 mm across."""
_REACH = 0.02
"""The widest gap in an outline, in mm, that is put down to rounding. It is less in a drawing under 2 mm across."""
_SLOPE = 0.01
"""An entity that rises by less than this is flat: seen from above, it is 0.005% short at most."""


def read_dxf(path: Path, layer: Any = None, units: str | None = None, period: Period | None = None) -> BaseGeometry:
    """Closed outlines, hatches, solids and polylines with a width are metal; an outline inside another is a hole.

    ``period`` serves only to recognise a frame round the cell.
    """
    notes: list[str] = []
    with within(path):
        drawing = load(path)
        scale = _scale(drawing, units)
        drawn = figures(select(drawing, layer, notes), scale)
        metal = _seen_from_above(drawn, period, notes) if drawn else shapely.Polygon()
        if metal.is_empty:
            raise InputError(
                "nothing encloses an area in the xy plane; check `layer` and `units`, and export a top view"
            )
    for note in notes:
        warn_once(f"{path}: {note}")
    return polygons(shapely.simplify(shapely.set_precision(metal, 0), GRID))


def drawing_unit(path: Path, units: str | None = None) -> float:
    """The size in mm of the unit in which ``read_dxf`` reads the file."""
    return _scale(load(path), units)


def _scale(drawing: DxfDocument, units: str | None) -> float:
    scale = LENGTHS.get(str(units).strip().lower()) if units else _HEADER_UNITS.get(drawing.unit_code)
    if scale is None:
        raise InputError(f"units: got {units or 'none in the drawing'}; add `units: mm` (or mil, in, um) to params")
    return scale


def _seen_from_above(drawn: list[Figure], period: Period | None, notes: list[str]) -> BaseGeometry:
    """The export of a solid has its outline at two heights. Different metal at two heights is not one sheet."""
    size = np.ptp(np.vstack([loop[:, :2] for figure in drawn for loop in figure.loops]), axis=0).max()
    tolerance, reach = float(np.clip(size / 5e3, 1e-5, _TOLERANCE)), min(_REACH, size / 100)
    levels = _levels(drawn, tolerance, notes)
    flat = [figure for level in levels.values() for figure in level]
    if len(levels) < 2:
        return _sheet(flat, period, tolerance, reach, notes)

    notes.append(f"outlines from z = {min(levels):g} to {max(levels):g} mm were read as one sheet")
    try:
        sheets = {z: _sheet(level, period, tolerance, reach, notes) for z, level in levels.items()}
    except InputError:
        # The pieces of one outline may lie at different heights. Any other fault is found again.
        return _sheet(flat, period, tolerance, reach, notes)
    for (z, one), (other_z, other) in combinations(sheets.items(), 2):
        shared = one.intersection(other)
        if not is_thin(shared, tolerance) and not is_thin(one.symmetric_difference(other), tolerance):
            raise InputError(
                f"different outlines overlap at {at(shared)}, at z = {z:g} and {other_z:g} mm; "
                "put each sheet on its own layer, or flatten the drawing if they are one"
            )
    return shapely.union_all(list(sheets.values()), grid_size=GRID)


def _levels(drawn: list[Figure], tolerance: float, notes: list[str]) -> dict[float, list[Figure]]:
    """The figures at each height, without the side walls of solids."""
    levels = defaultdict(list)
    upright = []
    for figure in drawn:
        points = np.vstack(figure.loops)
        dx, dy, dz = np.ptp(points, axis=0)
        if dz <= max(_TOLERANCE, _SLOPE * max(dx, dy)):
            levels[round(points[0, 2], 3)].append(figure)
            continue
        shadow = shapely.MultiPoint(points[:, :2]).convex_hull
        if not is_thin(shadow, tolerance) or np.linalg.norm(points[0, :2] - points[-1, :2]) > tolerance:
            raise InputError(f"{figure.record}, at {at(points[0])}, slopes out of the xy plane; flatten the drawing")
        upright.append(figure)
    if upright:
        notes.append(f"left out {len(upright)} lines or faces that stand along z, such as {upright[0].record}")
    return levels


def _sheet(
    drawn: list[Figure], period: Period | None, tolerance: float, reach: float, notes: list[str]
) -> BaseGeometry:
    outlines, fills, pieces, hollow = [], [], [], []
    for figure in drawn:
        loops = [loop[:, :2] for loop in figure.loops]
        is_closed = (loops[0][0] == loops[0][-1]).all()
        with within(figure.record):
            shapes = [enclosed(loop, tolerance) for loop in loops] if is_closed else [shapely.Polygon()]
        has_area = any(not shape.is_empty for shape in shapes)
        if figure.role == "fill" and has_area:
            fills.append(nesting.hatched(shapes, figure.optional, figure.depth, tolerance, notes))
        elif figure.role == "fill":
            hollow.append(figure.record)
        elif has_area:
            outlines += shapes
        else:
            pieces += loops
    if hollow:
        notes.append(f"left out {len(hollow)} fills that have no area, such as {hollow[0]}")
    edges = [shape.boundary for shape in (*outlines, *fills) if not shape.is_empty] if pieces else []
    outlines += chains.join(pieces, edges, tolerance, reach, notes)
    return nesting.metal(outlines, fills, period, tolerance, notes)
