"""Joining loose lines and arcs into outlines."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.files.dxf.rings import Points, at, enclosed, lie_on

Point = tuple[float, float]
Edge = tuple[Point, Point]


def join(
    pieces: list[Points], others: list[BaseGeometry], tolerance: float, reach: float, notes: list[str]
) -> list[BaseGeometry]:
    """The shapes that ``pieces`` enclose.

    Ends within ``tolerance`` are one point, and ends that are still loose then are joined across at most ``reach``.
    A piece may also repeat part of ``others``, which are the edges of whatever else is drawn.
    """
    if not pieces:
        return []
    edges = _count(_meet(pieces, tolerance, reach, notes))
    single = min(edges.values(), default=1)
    loops = _take_loops(edges)
    edges = _split(edges, tolerance)
    loops += _take_loops(edges)
    rings = [shapely.LineString(loop) for loop in loops]
    loose = _take_loose(edges)
    shapes = [enclosed(loop, tolerance) for loop in loops] + _networks(edges, single)

    known = [*others, *rings, *(shape.boundary for shape in shapes[len(loops) :])]
    strays = _chains(loose)
    for stray, is_repeat in zip(strays, lie_on(strays, known, 2 * tolerance), strict=True):
        if is_repeat:
            continue
        ends = shapely.points([stray.coords[0], stray.coords[-1]])
        first, last = (set(np.flatnonzero(shapely.dwithin(known, end, tolerance))) for end in ends)
        is_doubled = all(loose[edge] >= 2 * single for edge in _edges(stray.coords))
        is_keyhole_cut = is_doubled and first and last and first.isdisjoint(last)
        if not is_keyhole_cut:
            raise InputError(
                f"an outline is open between {at(ends[0])} and {at(ends[1])}; "
                "close it, give it a width, or move it to another layer"
            )
    return shapes


def _meet(pieces: list[Points], tolerance: float, reach: float, notes: list[str]) -> list[Points]:
    """Move ends together. Straight lines come first, so that it is the arcs which give way."""
    pieces = sorted(pieces, key=len)
    ends = _gather(np.array([piece[[0, -1]] for piece in pieces]).reshape(-1, 2), tolerance)

    def moved() -> list[Points]:
        return [np.vstack([ends[2 * n], piece[1:-1], ends[2 * n + 1]]) for n, piece in enumerate(pieces)]

    degree = Counter(point for edge in _count(moved()) for point in edge)
    loose = np.array([point for point, count in degree.items() if count == 1]).reshape(-1, 2)
    first, second = shapely.STRtree(shapely.points(loose)).query(shapely.points(loose), "dwithin", reach)
    gaps = np.linalg.norm(loose[first] - loose[second], axis=1)
    goes_to: dict[Point, Points] = {}
    widest = None
    for n in np.argsort(gaps, kind="stable"):
        stays, goes = tuple(loose[first[n]]), tuple(loose[second[n]])
        if first[n] < second[n] and stays not in goes_to and goes not in goes_to:
            goes_to[stays] = goes_to[goes] = loose[first[n]]
            widest = n
    if widest is not None:
        notes.append(f"closed gaps in outlines, the widest {gaps[widest] * 1e3:.2g} um at {at(loose[first[widest]])}")
    ends = np.array([goes_to.get(tuple(end), end) for end in ends])
    return moved()


def _gather(points: Points, tolerance: float) -> Points:
    """Move each point to an earlier one within ``tolerance`` that has not itself been moved."""
    earlier, later = shapely.STRtree(shapely.points(points)).query(shapely.points(points), "dwithin", tolerance)
    leader = list(range(len(points)))
    for i, j in zip(earlier.tolist(), later.tolist(), strict=True):
        if i < j and leader[i] == i and leader[j] == j:
            leader[j] = i
    return points[leader]


def _edges(line: Iterable) -> list[Edge]:
    points = [(float(x), float(y)) for x, y in line]
    return [(min(a, b), max(a, b)) for a, b in zip(points, points[1:], strict=False) if a != b]


def _count(lines: list[Points]) -> Counter[Edge]:
    """How often each straight edge is drawn."""
    return Counter(edge for line in lines for edge in _edges(line.tolist()))


def _chains(edges: Iterable[Edge]) -> list[shapely.LineString]:
    lines = shapely.linestrings(np.array(list(edges)).reshape(-1, 2, 2))
    return list(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))) if len(lines) else []


def _take_loops(edges: Counter[Edge]) -> list[Points]:
    """Remove and return the chains that close without branching."""
    loops = [shapely.get_coordinates(chain) for chain in _chains(edges) if chain.is_closed]
    for edge in _count(loops):
        del edges[edge]
    return loops


def _split(edges: Counter[Edge], tolerance: float) -> Counter[Edge]:
    """Break each edge where another ends on it, so that lines which overlap share whole edges."""
    if not edges:
        return edges
    listed = list(edges)
    lines = shapely.linestrings(listed)
    corners = shapely.points(np.unique(np.reshape(listed, (-1, 2)), axis=0))
    line, corner = shapely.STRtree(corners).query(lines, "dwithin", tolerance)
    along = shapely.line_locate_point(lines[line], corners[corner])
    is_between = (along > tolerance) & (along < shapely.length(lines[line]) - tolerance)
    stops = defaultdict(list)
    for n in sorted(np.flatnonzero(is_between), key=lambda n: along[n]):
        stops[line[n]].append(corners[corner[n]].coords[0])
    result: Counter[Edge] = Counter()
    for index, (start, end) in enumerate(listed):
        for edge in _edges([start, *stops[index], end]):
            result[edge] += edges[start, end]
    return result


def _take_loose(edges: Counter[Edge]) -> dict[Edge, int]:
    """Remove and return the edges that border no area."""
    if not edges:
        return {}
    _, cuts, dangles, _ = shapely.polygonize_full(shapely.linestrings(list(edges)))
    return {edge: edges.pop(edge) for line in (*cuts.geoms, *dangles.geoms) for edge in _edges(line.coords)}


def _networks(edges: Counter[Edge], single: int) -> list[BaseGeometry]:
    """The shapes bounded by lines that branch, as those of shapes which abut do."""
    if not edges:
        return []
    lines = shapely.linestrings(list(edges))
    for first, second in shapely.STRtree(lines).query(lines, "crosses").T:
        raise InputError(
            f"outlines cross at {at(lines[first].intersection(lines[second]))}; join each into a closed polyline"
        )
    regions = [shapely.Polygon(face.exterior) for face in shapely.polygonize(lines).geoms]
    borders = [_edges(region.exterior.coords) for region in regions]
    sides = defaultdict(list)
    for index, border in enumerate(borders):
        for edge in border:
            sides[edge].append(index)
    shapes = []
    is_inside: dict[int, bool] = {}
    for start in (own[0] for own in sides.values() if len(own) == 1):
        if start in is_inside:
            continue
        # Walk in from the rim. An edge that is drawn twice has the same on both sides, and any other is a boundary.
        is_inside[start], group = True, [start]
        for index in group:
            for edge in borders[index]:
                beyond = next((other for other in sides[edge] if other != index), None)
                expected = is_inside[index] if edges[edge] >= 2 * single else not is_inside[index]
                if beyond is not None and beyond not in is_inside:
                    is_inside[beyond] = expected
                    group.append(beyond)
                agrees = is_inside[index] if beyond is None else is_inside[beyond] == expected
                if not agrees:
                    raise InputError(
                        f"cannot tell which side of the line from {at(edge[0])} to {at(edge[1])} is metal; "
                        "draw each piece of metal as one closed outline, and put any frame on another layer"
                    )
        shapes += list(shapely.get_parts(shapely.union_all([regions[n] for n in group if is_inside[n]])))
    return shapes
