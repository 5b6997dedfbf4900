"""The shapes that are bounded by a network of branching lines, such as the outlines of pieces of metal that abut.

The lines form a planar graph, whose faces are coloured as metal or gap by a breadth-first flood fill. A face on the
outside of the network is metal. An edge that is drawn once has metal on one side only. An edge that is drawn twice,
once for each of two abutting shapes, has the same on both sides.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from itertools import pairwise

import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.files.dxf.loops import location

Vertex = tuple[float, float]
GraphEdge = tuple[Vertex, Vertex]
"""A straight edge, with its ends in sorted order, so that it is the same in whichever direction it was drawn."""


def edges_of(line: Iterable) -> list[GraphEdge]:
    """The edges between the successive points of a line, except any of no length."""
    vertices = [(float(x), float(y)) for x, y in line]
    return [(min(start, end), max(start, end)) for start, end in pairwise(vertices) if start != end]


def network_shapes(edges: Counter[GraphEdge], doubled_count: int) -> list[BaseGeometry]:
    """The metal that ``edges`` bound. An edge counts as drawn twice if its count reaches ``doubled_count``."""
    if not edges:
        return []
    lines = shapely.linestrings(list(edges))
    _check_no_crossings(lines)
    faces = [shapely.Polygon(face.exterior) for face in shapely.polygonize(lines).geoms]
    borders = [edges_of(face.exterior.coords) for face in faces]
    faces_beside: dict[GraphEdge, list[int]] = defaultdict(list)
    for face, border in enumerate(borders):
        for edge in border:
            faces_beside[edge].append(face)
    doubled = {edge for edge, count in edges.items() if count >= doubled_count}
    outer_faces = [beside[0] for beside in faces_beside.values() if len(beside) == 1]

    shapes: list[BaseGeometry] = []
    coloured: set[int] = set()
    for start in outer_faces:
        if start in coloured:
            continue
        is_metal = _flood_fill(start, borders, faces_beside, doubled)
        coloured.update(is_metal)
        metal_faces = [faces[face] for face in is_metal if is_metal[face]]
        shapes.extend(shapely.get_parts(shapely.union_all(metal_faces)))
    return shapes


def _check_no_crossings(lines: list[BaseGeometry]) -> None:
    first, second = shapely.STRtree(lines).query(lines, "crosses")
    if len(first):
        crossing = lines[first[0]].intersection(lines[second[0]])
        raise InputError(f"outlines cross at {location(crossing)}; join each into a closed polyline")


def _flood_fill(
    start: int, borders: list[list[GraphEdge]], faces_beside: dict[GraphEdge, list[int]], doubled: set[GraphEdge]
) -> dict[int, bool]:
    """Whether each face that is connected to ``start``, an outer face, is metal. Faces are known by their indices."""
    is_metal = {start: True}
    waiting = deque([start])
    while waiting:
        face = waiting.popleft()
        for edge in borders[face]:
            neighbours = [other for other in faces_beside[edge] if other != face]
            if not neighbours:
                is_consistent = is_metal[face]  # every outer face must be metal
            else:
                neighbour = neighbours[0]
                expected = is_metal[face] if edge in doubled else not is_metal[face]
                if neighbour not in is_metal:
                    is_metal[neighbour] = expected
                    waiting.append(neighbour)
                is_consistent = is_metal[neighbour] == expected
            if not is_consistent:
                raise InputError(
                    f"cannot tell which side of the line from {location(edge[0])} to {location(edge[1])} is metal; "
                    "draw each piece of metal as one closed outline, and put any frame on another layer"
                )
    return is_metal
