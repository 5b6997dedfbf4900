"""Lumped parts on the mesh, as films that conduct along one axis between their terminals."""

from dataclasses import dataclass

import numpy as np
import shapely

from solver.arrays import Floats, Mask
from solver.materials.coverage import Coverage
from unitcells.cell import Cell, Sheet
from unitcells.components.bridges import Bridge, bridged_area, find_bridges
from unitcells.errors import InputError
from unitcells.shapes.geometry import centred, tile

_LEAST_RUN = 1e-5
"""An edge that runs for less than this in a film, in mm, only touches it."""

_TOUCH = 2e-6
"""A point this near to a conductor, in mm, lies on it."""


@dataclass(frozen=True)
class Film:
    """Over the edges (x, y) of one ``component``, shared equally among the ``planes``.

    ``conductance`` is for a part whose admittance is 1, and ``current`` is a uniform one of 1 through it.
    """

    component: int
    planes: list[int]
    conductance: Floats
    current: Floats


def lay_films(sheet: Sheet, cell: Cell, coverage: Coverage, x: Floats, y: Floats, planes: list[int]) -> list[Film]:
    """One for each part of the sheet, on the mesh and dual lines ``x`` and ``y``.

    A film is a set of parallel paths, each a row of edges from one terminal to the other. A path that stands for the
    share s of the film's width has the admittance s. If its length is L, an edge that runs for the length l in it has
    s L/l. The shares add up to 1, so the admittance between the terminals is 1 on any mesh.
    """
    bridges = find_bridges(sheet, cell)
    if not bridges:
        return []
    conductors = tile(sheet.metal.union(bridged_area(bridges, cell)), cell.period).buffer(_TOUCH, join_style="mitre")
    films = []
    for number, (part, bridge) in enumerate(zip(sheet.lumped, bridges, strict=True), 1):
        # Arrays are indexed [along, across] here, which is [x, y] only for a part along x.
        order = (bridge.along, 1 - bridge.along)
        along, across = ((x, y)[axis] for axis in order)
        period = cell.period[order[0]], cell.period[order[1]]
        is_free = coverage.edge[bridge.along].transpose(order) > 0
        conductance, current = np.zeros((2, *is_free.shape))
        for step in cell.copies:
            lines = along - step[order[0]], across - step[order[1]]
            start, stop, widths = _paths(bridge, *lines, period)
            runs = _overlaps(lines[0][::2], start, stop, period[0])
            runs = np.where(is_free & (runs > _LEAST_RUN), runs, 0)
            is_whole = runs.any(axis=0) & _ends_on(conductors, bridge, lines[1][:-1:2], start, stop, cell)
            whole_width = widths[is_whole].sum()
            if whole_width <= 0:
                raise InputError(
                    f"lumped[{number}]: rect: got {list(part.rect)}, under which no line of the mesh runs from one "
                    "terminal to the other; wanted pads that face each other over a greater width"
                )
            shares = np.where(runs > 0, widths * is_whole / whole_width, 0)
            conductance += shares * runs.sum(axis=0) / runs.clip(_LEAST_RUN)
            current += shares
        films.append(Film(bridge.along, planes, conductance.transpose(order), current.transpose(order)))
    return films


def _paths(bridge: Bridge, along: Floats, across: Floats, period: tuple[float, float]) -> tuple[Floats, Floats, Floats]:
    """For each mesh line that runs along the part: where its path starts and stops, and the width it stands for."""
    sides = np.array([strip.sides for strip in bridge.strips])
    dual_lines = np.append(across[-2] - period[1], across[1::2])
    widths = _overlaps(dual_lines, sides[:, 0], sides[:, 1], period[1]).sum(axis=1)

    middle = (sides.min() + sides.max()) / 2
    places = middle + centred(across[:-1:2] - middle, period[1])
    start = np.interp(places, sides.ravel(), np.ravel([strip.start for strip in bridge.strips]))
    stop = np.interp(places, sides.ravel(), np.ravel([strip.stop for strip in bridge.strips]))
    for end, joint in zip((start, stop), bridge.joints, strict=True):
        if joint:
            # Two parts in series must meet on a node. On a shared edge they would be in parallel.
            to_nodes = centred(along[::2] - end[0], period[0])
            end += to_nodes[np.abs(to_nodes).argmin()]
    return start, stop, widths


def _ends_on(
    conductors: shapely.Geometry, bridge: Bridge, across: Floats, start: Floats, stop: Floats, cell: Cell
) -> Mask:
    """Whether each path meets a conductor at both ends. One that lies just beside the bridge may miss its pad."""
    meets = np.ones(len(across), bool)
    for end, outward in ((start, -1), (stop, 1)):
        x, y = (across, end + outward * _TOUCH) if bridge.along else (end + outward * _TOUCH, across)
        meets &= shapely.contains_xy(conductors, centred(x, cell.period[0]), centred(y, cell.period[1]))
    return meets


def _overlaps(bounds: Floats, start: Floats, stop: Floats, period: float) -> Floats:
    """[interval, span]: how much of each interval between ``bounds`` lies in each span from ``start`` to ``stop``."""
    middles, halves = (bounds[1:] + bounds[:-1])[:, None] / 2, np.diff(bounds)[:, None] / 2
    places = centred(middles - (start + stop) / 2, period) + period * np.array([-1, 0, 1])[:, None, None]
    reach = (stop - start) / 2
    return (np.minimum(places + halves, reach) - np.maximum(places - halves, -reach)).clip(0).sum(axis=0)
