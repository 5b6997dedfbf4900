"""Joining open curves, such as separate lines and arcs, into outlines.

Ends that nearly meet are snapped together, and the curves become a graph of straight edges, with a count of how often
each was drawn. Simple closed loops are taken out of the graph first, and then the edges that border no area. What
remains is a branching network, which is left to ``networks``.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.files.dxf.loops import UM_PER_MM, Coordinates, close_pairs, enclosed_area, lie_on, location
from unitcells.files.dxf.networks import GraphEdge, Vertex, edges_of, network_shapes

_REPEAT_DISTANCE = 2
"""In tolerances. A line this close to an outline repeats it, since snapping may have moved each by one tolerance."""


def join_open_curves(
    curves: list[Coordinates], other_outlines: list[BaseGeometry], tolerance: float, max_gap: float, notes: list[str]
) -> list[BaseGeometry]:
    """The shapes that the open ``curves`` enclose between them.

    Ends within ``tolerance`` are one point. Ends that are still loose are then joined across at most ``max_gap``, with
    a warning. A curve may also repeat a part of ``other_outlines``, which are those of whatever else is drawn.
    """
    if not curves:
        return []
    edges = _edge_counts(_with_ends_joined(curves, tolerance, max_gap, notes))
    # If the whole drawing is repeated, an edge is doubled only if it is drawn twice as often as the rest.
    doubled_count = 2 * min(edges.values(), default=1)

    loops = _pop_loops(edges)
    edges = _split_at_junctions(edges, tolerance)
    loops += _pop_loops(edges)
    loose_edges = _pop_loose_edges(edges)
    loop_shapes = [enclosed_area(loop, tolerance) for loop in loops]
    branched_shapes = network_shapes(edges, doubled_count)

    outlines = list(other_outlines)
    outlines += [shapely.LineString(loop) for loop in loops]
    outlines += [shape.boundary for shape in branched_shapes]
    _check_loose_edges(loose_edges, doubled_count, outlines, tolerance)
    return loop_shapes + branched_shapes


def _with_ends_joined(
    curves: list[Coordinates], tolerance: float, max_gap: float, notes: list[str]
) -> list[Coordinates]:
    # Later ends move to earlier ones. Straight lines have the fewest points, so it is the arcs that give way.
    curves = sorted(curves, key=len)
    ends = np.vstack([curve[[0, -1]] for curve in curves])
    ends = _merge_close_points(ends, tolerance)
    loose_ends = _loose_ends(_with_ends(curves, ends))
    moves = _gap_closing_moves(loose_ends, max_gap, notes)
    ends = np.array([moves.get(tuple(end), end) for end in ends])
    return _with_ends(curves, ends)


def _with_ends(curves: list[Coordinates], ends: Coordinates) -> list[Coordinates]:
    """The curves with new ends. ``ends`` lists the start and then the end of each curve in turn."""
    moved = []
    for curve, start, end in zip(curves, ends[0::2], ends[1::2], strict=True):
        moved.append(np.vstack([start, curve[1:-1], end]))
    return moved


def _close_points(points: Coordinates, distance: float) -> list[tuple[int, int]]:
    """The indices of each pair of points that are within ``distance`` of each other, with the lower index first."""
    lower, higher = close_pairs(shapely.points(points), distance)
    return list(zip(lower.tolist(), higher.tolist(), strict=True))


def _merge_close_points(points: Coordinates, tolerance: float) -> Coordinates:
    """Move each point onto an earlier one within ``tolerance``, unless that has itself been moved."""
    target = list(range(len(points)))
    for earlier, later in _close_points(points, tolerance):
        neither_has_moved = target[earlier] == earlier and target[later] == later
        if neither_has_moved:
            target[later] = earlier
    return points[target]


def _loose_ends(curves: list[Coordinates]) -> Coordinates:
    """The vertices at which only one edge ends."""
    degree: Counter[Vertex] = Counter()
    for start, end in _edge_counts(curves):
        degree[start] += 1
        degree[end] += 1
    return np.array([vertex for vertex, count in degree.items() if count == 1]).reshape(-1, 2)


def _gap_closing_moves(loose_ends: Coordinates, max_gap: float, notes: list[str]) -> dict[Vertex, Coordinates]:
    """Pair up the loose ends, the closest first. Returns the point to which each paired end moves."""

    def gap(pair: tuple[int, int]) -> float:
        return float(np.linalg.norm(loose_ends[pair[0]] - loose_ends[pair[1]], axis=0))

    moves: dict[Vertex, Coordinates] = {}
    widest = None
    for pair in sorted(_close_points(loose_ends, max_gap), key=gap):
        staying, moving = loose_ends[pair[0]], loose_ends[pair[1]]
        if tuple(staying) in moves or tuple(moving) in moves:
            continue
        moves[tuple(staying)] = staying
        moves[tuple(moving)] = staying
        widest = pair
    if widest is not None:
        place = location(loose_ends[widest[0]])
        notes.append(f"closed gaps in outlines, the widest {gap(widest) * UM_PER_MM:.2g} um at {place}")
    return moves


def _edge_counts(lines: list[Coordinates]) -> Counter[GraphEdge]:
    """How often each straight edge is drawn."""
    counts: Counter[GraphEdge] = Counter()
    for line in lines:
        counts.update(edges_of(line.tolist()))
    return counts


def _chains(edges: Iterable[GraphEdge]) -> list[shapely.LineString]:
    """Merge edges end to end into the longest lines that do not branch."""
    lines = shapely.linestrings(np.array(list(edges)).reshape(-1, 2, 2))
    if not len(lines):
        return []
    merged = shapely.line_merge(shapely.multilinestrings(lines))
    return list(shapely.get_parts(merged))


def _pop_loops(edges: Counter[GraphEdge]) -> list[Coordinates]:
    """Remove and return the chains that close without branching."""
    loops = [shapely.get_coordinates(chain) for chain in _chains(edges) if chain.is_closed]
    for edge in _edge_counts(loops):
        del edges[edge]
    return loops


def _split_at_junctions(edges: Counter[GraphEdge], tolerance: float) -> Counter[GraphEdge]:
    """Split each edge wherever another ends on it, so that lines which overlap come to share whole edges."""
    if not edges:
        return edges
    lines = shapely.linestrings(list(edges))
    vertices = shapely.points(np.unique(shapely.get_coordinates(lines), axis=0))

    # Each of these arrays has an item for each contact between a line and a vertex.
    line_index, vertex_index = shapely.STRtree(vertices).query(lines, "dwithin", tolerance)
    distance_along = shapely.line_locate_point(lines[line_index], vertices[vertex_index])
    line_length = shapely.length(lines[line_index])
    is_between_ends = (distance_along > tolerance) & (distance_along < line_length - tolerance)

    junctions = defaultdict(list)
    for contact in sorted(np.flatnonzero(is_between_ends), key=lambda contact: distance_along[contact]):
        vertex = vertices[vertex_index[contact]]
        junctions[line_index[contact]].append(vertex.coords[0])

    split: Counter[GraphEdge] = Counter()
    for index, ((start, end), count) in enumerate(edges.items()):
        for piece in edges_of([start, *junctions[index], end]):
            split[piece] += count
    return split


def _pop_loose_edges(edges: Counter[GraphEdge]) -> dict[GraphEdge, int]:
    """Remove and return the edges that border no area: those that dangle, and those that only link two outlines."""
    if not edges:
        return {}
    _, links, dangles, _ = shapely.polygonize_full(shapely.linestrings(list(edges)))
    loose = {}
    for line in (*links.geoms, *dangles.geoms):
        for edge in edges_of(line.coords):
            loose[edge] = edges.pop(edge)
    return loose


def _check_loose_edges(
    loose_edges: dict[GraphEdge, int], doubled_count: int, outlines: list[BaseGeometry], tolerance: float
) -> None:
    """Refuse a line that borders no area, unless it repeats a part of an outline or is the cut of a keyhole.

    A keyhole outline reaches its hole along a cut of no width, and returns the same way.
    """
    chains = _chains(loose_edges)
    repeats_outline = lie_on(chains, outlines, _REPEAT_DISTANCE * tolerance)
    for chain, is_repeat in zip(chains, repeats_outline, strict=True):
        if is_repeat:
            continue
        start, end = shapely.points([chain.coords[0], chain.coords[-1]])
        meets_start = shapely.dwithin(outlines, start, tolerance)
        meets_end = shapely.dwithin(outlines, end, tolerance)
        links_two_outlines = meets_start.any() and meets_end.any() and not (meets_start & meets_end).any()
        is_doubled = all(loose_edges[edge] >= doubled_count for edge in edges_of(chain.coords))
        is_keyhole_cut = is_doubled and links_two_outlines
        if not is_keyhole_cut:
            raise InputError(
                f"an outline is open between {location(start)} and {location(end)}; "
                "close it, give it a width, or move it to another layer"
            )
