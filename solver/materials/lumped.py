"""Lumped parts on the mesh, as in lumped-element FDTD: each is spread over the mesh edges between its terminals.

A part is a set of parallel paths, each a row of mesh edges in series from one terminal to the other. A path that stands
for the share s of the part's width has the share s of its admittance Y. If the path's length is L, a mesh edge that
runs for the length l in it has the admittance

    Y s L / l

The shares add up to 1, so the admittance between the terminals is Y on any mesh.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from solver.arrays import Floats, Mask
from solver.materials.coverage import TOUCH, Coverage, with_boundary
from unitcells.cell import Cell, Sheet
from unitcells.components.bridges import Bridge, bridged_area, find_bridges
from unitcells.errors import InputError
from unitcells.shapes.geometry import centred, tile

_LEAST_RUN = 1e-5
"""A mesh edge that runs for less than this between the terminals, in mm, only touches the part."""


@dataclass(frozen=True)
class MeshedPart:
    """A lumped part, as arrays over the mesh edges (x, y) of one ``component``. The ``planes`` share it equally.

    ``conductance`` is for a part whose admittance is 1. ``current`` is a total of 1, spread evenly over its width.
    """

    component: int
    planes: list[int]
    conductance: Floats
    current: Floats


class _PartAxis(NamedTuple):
    """The mesh and dual lines of the axis along a part, or of the one across it, and the cell's period on that axis."""

    points: Floats
    period: float


def mesh_parts(
    sheet: Sheet, cell: Cell, coverage: Coverage, x: Floats, y: Floats, planes: list[int]
) -> list[MeshedPart]:
    """Lay each part of the sheet on the mesh and dual lines ``x`` and ``y``."""
    bridges = find_bridges(sheet, cell)
    if not bridges:
        return []
    conductors = with_boundary(tile(sheet.metal.union(bridged_area(bridges, cell)), cell.period))
    meshed = []
    for number, (part, bridge) in enumerate(zip(sheet.lumped, bridges, strict=True), 1):
        # Arrays are indexed [along, across] here, which is [x, y] only for a part along x.
        axes = (bridge.along, 1 - bridge.along)
        is_free = coverage.free_length[bridge.along].transpose(axes) > 0
        conductance = np.zeros(is_free.shape)
        current = np.zeros(is_free.shape)
        for copy in cell.copies:
            along, across = (_PartAxis((x, y)[axis] - copy[axis], cell.period[axis]) for axis in axes)
            start, stop = _path_ends(bridge, along, across)
            runs = _overlaps(along.points[::2], start, stop, along.period)
            runs = np.where(is_free & (runs > _LEAST_RUN), runs, 0)

            conducts = runs.any(axis=0) & _ends_on(conductors, bridge, across.points[:-1:2], start, stop, cell)
            widths = _path_widths(bridge, across)
            total_width = widths[conducts].sum()
            if total_width <= 0:
                raise InputError(
                    f"lumped[{number}]: rect: got {list(part.rect)}, under which no line of the mesh runs from one "
                    "terminal to the other; wanted pads that face each other over a greater width"
                )
            shares = np.where(runs > 0, widths * conducts / total_width, 0)
            path_lengths = runs.sum(axis=0)
            conductance += shares * path_lengths / runs.clip(_LEAST_RUN)
            current += shares
        meshed.append(MeshedPart(bridge.along, planes, conductance.transpose(axes), current.transpose(axes)))
    return meshed


def _path_widths(bridge: Bridge, across: _PartAxis) -> Floats:
    """For each mesh line that runs along the part, the width of the bridge that lies in its dual cell."""
    sides = np.array([strip.sides for strip in bridge.strips])
    dual_line_before_first = across.points[-2] - across.period
    dual_lines = np.append(dual_line_before_first, across.points[1::2])
    return _overlaps(dual_lines, sides[:, 0], sides[:, 1], across.period).sum(axis=1)


def _path_ends(bridge: Bridge, along: _PartAxis, across: _PartAxis) -> tuple[Floats, Floats]:
    """For each mesh line that runs along the part, where its path starts and stops."""
    sides = np.ravel([strip.sides for strip in bridge.strips])
    middle = (sides.min() + sides.max()) / 2
    lines = middle + centred(across.points[:-1:2] - middle, across.period)
    start = np.interp(lines, sides, np.ravel([strip.start for strip in bridge.strips]))
    stop = np.interp(lines, sides, np.ravel([strip.stop for strip in bridge.strips]))
    for end, joint in zip((start, stop), bridge.joints, strict=True):
        if joint:
            # Two parts in series must meet on a node. On a shared mesh edge they would be in parallel.
            to_nodes = centred(along.points[::2] - end[0], along.period)
            end += to_nodes[np.abs(to_nodes).argmin()]
    return start, stop


def _ends_on(
    conductors: shapely.Geometry, bridge: Bridge, lines: Floats, start: Floats, stop: Floats, cell: Cell
) -> Mask:
    """Whether each path meets a conductor at both ends. One that lies just beside the bridge may miss its pad."""
    meets = np.ones(len(lines), bool)
    for just_beyond in (start - TOUCH, stop + TOUCH):
        x, y = (lines, just_beyond) if bridge.along else (just_beyond, lines)
        meets &= shapely.contains_xy(conductors, centred(x, cell.period[0]), centred(y, cell.period[1]))
    return meets


def _overlaps(bounds: Floats, start: Floats, stop: Floats, period: float) -> Floats:
    """How much of each interval between ``bounds`` lies in each periodic span from ``start`` to ``stop``.

    The result is indexed [interval, span].
    """
    middles = (bounds[1:] + bounds[:-1])[:, None] / 2
    half_intervals = np.diff(bounds)[:, None] / 2
    half_spans = (stop - start) / 2
    nearest_offsets = centred(middles - (start + stop) / 2, period)
    overlaps = np.zeros(nearest_offsets.shape)
    for shift in (-period, 0, period):
        offsets = nearest_offsets + shift
        low = np.maximum(offsets - half_intervals, -half_spans)
        high = np.minimum(offsets + half_intervals, half_spans)
        overlaps += (high - low).clip(0)
    return overlaps
