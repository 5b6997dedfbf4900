"""The design rules, run on a finished panel. The cell has met them already, so what can fail is the panel's rim."""

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from unitcells.board.panel import Panel, lay_out
from unitcells.board.rim import thin_parts, thin_parts_near
from unitcells.board.rules import ROUNDING
from unitcells.cell import Cell
from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.lattice import HAIRLINE


def checked_panel(cell: Cell, size: tuple[float, float]) -> Panel:
    """The cell laid out on a panel of ``size`` in mm, which meets its rules."""
    panel = lay_out(cell, size)
    check_panel(panel)
    return panel


def check_panel(panel: Panel) -> None:
    """Raises InputError, which names the layer and the place, for the first rule that is broken."""
    for index, shapes in enumerate(panel.layers):
        if not shapes:
            raise InputError(f"panel: has no room for any of L{index + 1}; wanted a larger one")
        _check_edge(panel, index)
        if index < len(panel.cell.sheets):
            _check_widths(panel, index)
    check_rings(panel)
    counts = [len(placed.positions) for placed in panel.vias] + [len(placed.positions) for placed in panel.parts]
    if not all(counts):
        raise InputError("panel: is too small to hold each via and part with its pads; wanted a larger one")


def _check_edge(panel: Panel, layer: int) -> None:
    low, high = shapely.total_bounds(panel.layers[layer]).reshape(2, 2)
    distance = min(*low, *(panel.size - high))
    if distance < panel.cell.edge_clearance - HAIRLINE:
        raise InputError(
            f"panel: L{layer + 1} comes within {distance:.3g} mm of the outline, below edge_clearance, "
            f"{panel.cell.edge_clearance:g} mm"
        )


def _check_widths(panel: Panel, sheet: int) -> None:
    """A narrow place that the cell has too, such as the tip of a wedge, has been judged there."""
    cell, copper = panel.cell, MultiPolygon(panel.layers[sheet])
    metal = cell.sheets[sheet][1].metal
    bounds = shapely.envelope(copper)
    for what in ("trace", "gap"):
        if not (least := cell.rules.get(f"min_{what}")):
            continue
        on_panel = copper if what == "trace" else bounds.buffer(least, join_style="mitre").difference(copper)
        in_cell = metal if what == "trace" else geometry.complement(metal, cell.period)
        known = shapely.union_all(thin_parts(geometry.tile(in_cell, cell.period), least)).buffer(least)
        for piece in thin_parts_near(on_panel, bounds.exterior, least):
            x, y = piece.representative_point().coords[0]
            if not known.intersects(shapely.Point(geometry.centred((x, y) - panel.sites[0], np.array(cell.period)))):
                raise InputError(
                    f"panel: the rim of L{sheet + 1} has a {what} at ({x:.3f}, {y:.3f}) mm that is below "
                    f"rules.min_{what}, {least:g} mm; shift the pattern, so that the cell's walls cut it elsewhere"
                )


def check_rings(panel: Panel) -> None:
    """On each layer that a via joins, the ground included."""
    least = panel.cell.rules.get("min_ring", 0.0)
    for placed in panel.vias if least else ():
        centres = shapely.points(placed.positions)
        radius = placed.via.diameter / 2 + least * (1 - ROUNDING)
        for layer in range(placed.via.between[0] - 1, placed.via.between[1]):
            joined = centres[shapely.STRtree(panel.layers[layer]).query(centres, predicate="within")[0]]
            too_near = _edges(panel.layers[layer]).query(joined, predicate="dwithin", distance=radius - HAIRLINE)[0]
            if len(too_near):
                x, y = joined[too_near[0]].coords[0]
                raise InputError(
                    f"panel: the via at ({x:.3f}, {y:.3f}) mm has less than rules.min_ring, {least:g} mm, round it on "
                    f"L{layer + 1}"
                )


def _edges(shapes: list[Polygon]) -> shapely.STRtree:
    return shapely.STRtree(shapely.get_rings(shapes))
