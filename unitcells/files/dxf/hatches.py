"""Flattening the boundary paths of a HATCH or an MPOLYGON.

A boundary path is either a polyline, or a list of edges: lines, arcs, elliptical arcs and splines. Points here are in
the drawing's own unit, and ``scale`` is the size of that unit in mm.
"""

from typing import Any

import numpy as np
from ezdxf.entities.boundary_paths import LineEdge, PolylinePath, SplineEdge

from unitcells.files.dxf.curves import SAGITTA, as_coordinates, flatten_bulges, flatten_spline
from unitcells.files.dxf.loops import MIN_LOOP_POINTS, Coordinates

_JOINING_DISTANCE = 0.002
"""In mm. Ends of edges that are closer differ only by rounding, and are merged. A wider gap gets a straight line."""
_CLOSING_FRACTION = 0.01
"""A loop is complete once its ends are within this fraction of that distance. A larger one could miss a short edge."""


def boundary_loops(boundary: Any, scale: float) -> list[Coordinates]:
    """The closed loops of one boundary path, in the hatch's own plane."""
    if isinstance(boundary, PolylinePath):
        closed_vertices = [*boundary.vertices, *boundary.vertices[:1]]
        loop = flatten_bulges(closed_vertices, scale)
        return [loop] if len(loop) else []
    edges = [_flatten_edge(edge, SAGITTA / scale) for edge in boundary.edges]
    return _joined_into_loops(edges, _JOINING_DISTANCE / scale)


def _flatten_edge(edge: Any, sagitta: float) -> Coordinates:
    if isinstance(edge, LineEdge):
        return as_coordinates([edge.start, edge.end])
    if isinstance(edge, SplineEdge):
        return flatten_spline(edge.construction_tool(), sagitta)
    return as_coordinates(edge.construction_tool().flattening(sagitta))


def _joined_into_loops(edges: list[Coordinates], joining_distance: float) -> list[Coordinates]:
    """Join the edges in the order given. ezdxf's own joining needs ends that match exactly."""
    chains: list[Coordinates] = []
    for edge in edges:
        if not len(edge):
            continue
        if not chains or _is_complete(chains[-1], joining_distance):
            chains.append(edge)
        else:
            chains[-1] = _extended(chains[-1], edge, joining_distance)
    return [_closed(chain, joining_distance) for chain in chains]


def _is_complete(chain: Coordinates, joining_distance: float) -> bool:
    return len(chain) >= MIN_LOOP_POINTS and _gap(chain, chain) < _CLOSING_FRACTION * joining_distance


def _extended(chain: Coordinates, edge: Coordinates, joining_distance: float) -> Coordinates:
    """The chain followed by the edge, with each reversed if that brings their ends closer."""
    orientations = [(chain, edge), (chain, edge[::-1]), (chain[::-1], edge), (chain[::-1], edge[::-1])]
    chain, edge = min(orientations, key=lambda orientation: _gap(*orientation))
    if _gap(chain, edge) < joining_distance:
        edge = edge[1:]
    return np.vstack([chain, edge])


def _closed(chain: Coordinates, joining_distance: float) -> Coordinates:
    """The chain, made to end exactly where it starts."""
    start = chain[0]
    if _gap(chain, chain) < joining_distance:
        chain = chain[:-1]
    return np.vstack([chain, start])


def _gap(first: Coordinates, second: Coordinates) -> float:
    """The distance from the end of ``first`` to the start of ``second``."""
    return float(np.linalg.norm(first[-1] - second[0]))
