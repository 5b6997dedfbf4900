"""Reading the metal of one sheet from a DXF file, with a warning about whatever was left out or repaired."""

from collections import defaultdict
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError, warn_once, within
from unitcells.files.dxf.chains import join_open_curves
from unitcells.files.dxf.document import DxfDocument, read_document
from unitcells.files.dxf.entities import FlattenedEntity, flatten_entities
from unitcells.files.dxf.layers import entities_on_layer
from unitcells.files.dxf.loops import enclosed_area, is_sliver, location
from unitcells.files.dxf.nesting import filled_area, metal_of
from unitcells.files.unit_names import LENGTHS
from unitcells.shapes.geometry import GRID, Period, polygons

_HEADER_UNITS = {
    1: 25.4,  # inches
    2: 304.8,  # feet
    4: 1.0,  # millimetres
    5: 10.0,  # centimetres
    6: 1e3,  # metres
    8: 25.4e-6,  # microinches
    9: 0.0254,  # mils
    12: 1e-6,  # nanometres
    13: 1e-3,  # micrometres
    14: 100.0,  # decimetres
}
"""The size in mm of the unit that each value of the header variable $INSUNITS stands for."""

_TOLERANCE = 1e-3
"""In mm. Points this close are one point, which allows for coordinates that were rounded to three decimals."""
_TOLERANCES_ACROSS = 5000
"""A drawing is at least this many tolerances across, so one under 5 mm gets a smaller one and keeps its detail."""
_MIN_TOLERANCE = 1e-5
"""In mm: ten times the step to which coordinates are rounded."""
_MAX_GAP = 0.02
"""In mm. A gap in an outline up to this wide is closed, which allows for coordinates rounded to two decimals."""
_GAPS_ACROSS = 100
"""A drawing is at least this many such gaps across, so only narrower gaps are closed in one under 2 mm."""
_MAX_SLOPE = 0.01
"""An entity that rises by less than this fraction of its size is flat. Seen from above, it is at most 0.005% short."""
_HEIGHT_DECIMALS = 3
"""Entities lie in one plane if their heights in mm agree to this many decimals, which is the tolerance."""


def read_dxf(path: Path, layer: Any = None, units: str | None = None, period: Period | None = None) -> BaseGeometry:
    """The metal on one ``layer`` of a drawing, in mm. ``units`` overrides the unit in the drawing's header.

    Closed outlines, hatches, solids and polylines with a width are metal, and an outline inside another is a hole.
    ``period`` serves only to recognise a frame round the cell.
    """
    notes: list[str] = []
    with within(path):
        document = read_document(path)
        unit = _unit_size(document, units)
        entities = flatten_entities(entities_on_layer(document, layer, notes), unit)
        metal = _top_view(entities, period, notes) if entities else shapely.Polygon()
        if metal.is_empty:
            raise InputError(
                "nothing encloses an area in the xy plane; check `layer` and `units`, and export a top view"
            )
    for note in notes:
        warn_once(f"{path}: {note}")
    # A shape remembers the grid that it was snapped to, and would impose it on later operations.
    metal = shapely.set_precision(metal, 0)
    return polygons(shapely.simplify(metal, GRID))


def drawing_unit(path: Path, units: str | None = None) -> float:
    """The size in mm of the unit in which ``read_dxf`` reads the file."""
    return _unit_size(read_document(path), units)


def _unit_size(document: DxfDocument, units: str | None) -> float:
    size = LENGTHS.get(str(units).strip().lower()) if units else _HEADER_UNITS.get(document.unit_code)
    if size is None:
        raise InputError(f"units: got {units or 'none in the drawing'}; add `units: mm` (or mil, in, um) to params")
    return size


def _top_view(entities: list[FlattenedEntity], period: Period | None, notes: list[str]) -> BaseGeometry:
    """The metal as seen along z. Entities may lie at several heights, as the top and bottom of an exported solid do."""
    points = np.vstack([line[:, :2] for entity in entities for line in entity.lines])
    size = np.ptp(points, axis=0).max()
    tolerance = float(np.clip(size / _TOLERANCES_ACROSS, _MIN_TOLERANCE, _TOLERANCE))
    max_gap = min(_MAX_GAP, size / _GAPS_ACROSS)

    planes = _by_height(entities, tolerance, notes)
    all_planes = [entity for plane in planes.values() for entity in plane]
    if len(planes) < 2:
        return _plane_metal(all_planes, period, tolerance, max_gap, notes)

    notes.append(f"outlines from z = {min(planes):g} to {max(planes):g} mm were read as one sheet")
    try:
        metal_at = {z: _plane_metal(plane, period, tolerance, max_gap, notes) for z, plane in planes.items()}
    except InputError:
        # The pieces of one outline may lie at different heights. Any other fault is found again.
        return _plane_metal(all_planes, period, tolerance, max_gap, notes)
    _check_one_sheet(metal_at, tolerance)
    return shapely.union_all(list(metal_at.values()), grid_size=GRID)


def _check_one_sheet(metal_at: dict[float, BaseGeometry], tolerance: float) -> None:
    """The metal at any two heights must be the same, or else not overlap. A patch above its ground is two sheets."""
    for (z, metal), (other_z, other_metal) in combinations(metal_at.items(), 2):
        overlap = metal.intersection(other_metal)
        if is_sliver(overlap, tolerance):
            continue
        if not is_sliver(metal.symmetric_difference(other_metal), tolerance):
            raise InputError(
                f"different outlines overlap at {location(overlap)}, at z = {z:g} and {other_z:g} mm; "
                "put each sheet on its own layer, or flatten the drawing if they are one"
            )


def _by_height(
    entities: list[FlattenedEntity], tolerance: float, notes: list[str]
) -> dict[float, list[FlattenedEntity]]:
    """The flat entities at each z. The side walls of solids are left out, and anything else that slopes is refused."""
    planes = defaultdict(list)
    upright = []
    for entity in entities:
        points = np.vstack(entity.lines)
        size_x, size_y, rise = np.ptp(points, axis=0)
        if rise <= max(_TOLERANCE, _MAX_SLOPE * max(size_x, size_y)):
            height = round(points[0, 2], _HEIGHT_DECIMALS)
            planes[height].append(entity)
            continue
        # From above, an upright line or face covers no area, and ends where it starts.
        from_above = points[:, :2]
        covers_area = not is_sliver(shapely.MultiPoint(from_above).convex_hull, tolerance)
        ends_elsewhere = np.linalg.norm(from_above[0] - from_above[-1]) > tolerance
        if covers_area or ends_elsewhere:
            raise InputError(
                f"{entity.record}, at {location(points[0])}, slopes out of the xy plane; flatten the drawing"
            )
        upright.append(entity)
    if upright:
        notes.append(f"left out {len(upright)} lines or faces that stand along z, such as {upright[0].record}")
    return planes


def _plane_metal(
    entities: list[FlattenedEntity], period: Period | None, tolerance: float, max_gap: float, notes: list[str]
) -> BaseGeometry:
    """The metal that these entities draw, with their heights ignored."""
    outlines = []
    fills = []
    open_curves = []
    empty_fills = []
    for entity in entities:
        lines = [line[:, :2] for line in entity.lines]
        first_line = lines[0]
        is_closed = (first_line[0] == first_line[-1]).all()
        with within(entity.record):
            areas = [enclosed_area(line, tolerance) for line in lines] if is_closed else []
        has_area = any(not area.is_empty for area in areas)
        if entity.is_fill and has_area:
            fills.append(filled_area(areas, entity.optional_loops, entity.ignored_depth, tolerance, notes))
        elif entity.is_fill:
            empty_fills.append(entity.record)
        elif has_area:
            outlines += areas
        else:
            open_curves += lines
    if empty_fills:
        notes.append(f"left out {len(empty_fills)} fills that have no area, such as {empty_fills[0]}")
    if open_curves:
        boundaries = [shape.boundary for shape in (*outlines, *fills) if not shape.is_empty]
        outlines += join_open_curves(open_curves, boundaries, tolerance, max_gap, notes)
    return metal_of(outlines, fills, period, tolerance, notes)
