"""Where the current of a lumped part flows: across the gap between its two terminals.

A part's ``rect`` is its body, which may overlap its pads or overhang them. The circuit acts only on the bare area
under the body where the two terminals face each other, which is called its bridge.

Within this file the coordinate u runs across the part and v along it, whichever of x and y those are.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise, product

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from unitcells.cell import Cell, Circuit, Part, Sheet
from unitcells.errors import InputError, within
from unitcells.shapes import geometry
from unitcells.shapes.lattice import HAIRLINE

_LONGEST_PATH = 1.5
"""Between round or pointed terminals, the bridge covers the gap where it is within this factor of its shortest.
It is then the same for every body that is large enough."""

_LEAST_PARALLEL_SHARE = 0.25
"""Parallel edges carry the whole bridge if they make up this share of it. Less is only a facet of a curve."""

Pair = tuple[float, float]


@dataclass(frozen=True)
class Strip:
    """A trapezoid between the terminals. At each of its two ``sides`` in u, it runs from ``start`` to ``stop`` in v."""

    sides: Pair
    start: Pair
    stop: Pair

    @property
    def width(self) -> float:
        return self.sides[1] - self.sides[0]

    @property
    def lengths(self) -> Pair:
        return self.stop[0] - self.start[0], self.stop[1] - self.start[1]

    def between(self, low: float, high: float) -> "Strip":
        """The part of it from u = ``low`` to ``high``. Its width is not positive if there is none."""
        sides = max(low, self.sides[0]), min(high, self.sides[1])
        start, stop = (np.interp(sides, self.sides, end).tolist() for end in (self.start, self.stop))
        return Strip(sides, tuple(start), tuple(stop))


@dataclass(frozen=True)
class Joint:
    """An end that meets another part directly: that part's number on the sheet, and how far its copy is moved in u."""

    part: int
    offset: float


@dataclass(frozen=True)
class Bridge:
    """The ``strips``, in order of u, through which a part conducts ``along`` x (0) or y (1).

    ``joints`` has an entry for its low end and one for its high end, which is None where the terminal is metal.
    """

    along: int
    strips: tuple[Strip, ...]
    joints: tuple[Joint | None, Joint | None]

    @property
    def rect(self) -> tuple[float, float, float, float]:
        """Its bounds: x0, x1, y0, y1."""
        sides = self.strips[0].sides[0], self.strips[-1].sides[1]
        ends = min(min(strip.start) for strip in self.strips), max(max(strip.stop) for strip in self.strips)
        x0, x1, y0, y1 = (round(value, 7) for value in (sides + ends if self.along else ends + sides))
        return x0, x1, y0, y1

    @property
    def shape(self) -> BaseGeometry:
        trapezoids = []
        for strip in self.strips:
            (u0, u1), start, stop = strip.sides, strip.start, strip.stop
            trapezoids.append(Polygon([(u0, start[0]), (u1, start[1]), (u1, stop[1]), (u0, stop[0])]))
        return _in_frame(shapely.union_all(trapezoids, grid_size=geometry.GRID), self.along)


def find_bridges(sheet: Sheet, cell: Cell) -> tuple[Bridge, ...]:
    """One for each part of the sheet. Raises InputError if a part does not have exactly two terminals."""
    if not sheet.lumped:
        return ()
    bodies = tuple(replace(part, circuit=Circuit()) for part in sheet.lumped)
    return _bridges(sheet.metal, bodies, replace(cell, stack=(), vias=()))


def bridged_area(bridges: Sequence[Bridge], cell: Cell) -> MultiPolygon:
    """Of these bridges and their copies, in the cell."""
    if not bridges:
        return MultiPolygon()
    return geometry.repeated(shapely.union_all([bridge.shape for bridge in bridges]), cell.period, cell.copies)


def bodies_meeting(area: Polygon, parts: Sequence[Part], cell: Cell) -> Iterator[tuple[int, Pair]]:
    """The number of each part that has a copy overlapping ``area``, with the step from the part to that copy."""
    x0, y0, x1, y1 = area.bounds
    for (number, part), copy in product(enumerate(parts), cell.copies):
        steps = []
        for axis, (low, high) in enumerate(((x0, x1), (y0, y1))):
            start, stop = (edge + copy[axis] for edge in part.rect[2 * axis : 2 * axis + 2])
            first = math.ceil((low + HAIRLINE / 10 - stop) / cell.period[axis])
            last = math.floor((high - HAIRLINE / 10 - start) / cell.period[axis])
            steps.append([copy[axis] + n * cell.period[axis] for n in range(first, last + 1)])
        for step in product(steps[0], steps[1]):
            yield number, step


@lru_cache(maxsize=64)
def _bridges(metal: MultiPolygon, parts: tuple[Part, ...], cell: Cell) -> tuple[Bridge, ...]:
    bridges = []
    for number, part in enumerate(parts, 1):
        with within(f"lumped[{number}]: rect"):
            bridges.append(_bridge(part, parts, metal, cell))
    # Each pass carries the narrowest width of a chain of parts at least one link further.
    for _, (n, part) in product(range(len(parts)), enumerate(parts)):
        with within(f"lumped[{n + 1}]: rect"):
            bridges[n] = _narrowed_to_its_chain(n, part, bridges)
    return tuple(bridges)


def _bridge(part: Part, parts: Sequence[Part], metal: MultiPolygon, cell: Cell) -> Bridge:
    (u0, u1), (v0, v1) = _sides_and_ends(part)
    reach = shapely.box(u0, v0 - HAIRLINE, u1, v1 + HAIRLINE)
    covered = _in_frame(geometry.metal_within(_in_frame(reach, part.along), metal, cell.period), part.along)
    terminals = [piece for piece in covered.geoms if piece.bounds[2] - piece.bounds[0] > HAIRLINE]
    if len(terminals) == 1 and terminals[0].bounds[1] < v0 and terminals[0].bounds[3] > v1:
        raise InputError(
            f"got {list(part.rect)}, which the metal covers and so shorts, from one end to the other; wanted a gap"
        )

    joints: list[Joint | None] = [None, None]
    bare_ends = []
    if len(terminals) < 2:
        for end, beyond in enumerate((shapely.box(u0, v0 - HAIRLINE, u1, v0), shapely.box(u0, v1, u1, v1 + HAIRLINE))):
            if covered.intersection(beyond).area > HAIRLINE**2:
                continue
            joints[end] = _joint(part, beyond, parts, cell)
            if joints[end]:
                terminals.append(beyond)
            else:
                bare_ends.append((v0, v1)[end])

    axis = "xy"[part.along]
    if len(terminals) < 2:
        raise InputError(
            f"its end at {axis} = {(bare_ends or [v1])[0]:g} meets no metal, so no current could flow along {axis}; "
            "`rotate` and `shift` do not move parts"
        )
    if len(terminals) > 2:
        raise InputError(
            f"got {list(part.rect)}, which touches {len(terminals)} separate conductors, near "
            f"{_places(terminals, part.along)}; wanted just two, one for each terminal"
        )
    strips = _facing(*terminals)
    if sum(strip.width for strip in strips) < HAIRLINE:
        raise InputError(
            f"got {list(part.rect)}, under which the terminals near {_places(terminals, part.along)} do not face "
            f"each other along {axis}; check `along`, or draw pads that do"
        )
    return Bridge(part.along, _shortest(strips), (joints[0], joints[1]))


def _joint(part: Part, beyond: Polygon, parts: Sequence[Part], cell: Cell) -> Joint | None:
    """With the part that lies in the sliver ``beyond`` a bare end, if one does."""
    met = list(bodies_meeting(_in_frame(beyond, part.along), parts, cell))
    if not met:
        return None
    number, step = met[0]
    if len(met) > 1 or parts[number].along != part.along:
        raise InputError(
            f"got {list(part.rect)}, whose end meets several parts, or the side of one; join them with a metal pad"
        )
    return Joint(number, step[1 - part.along])


def _facing(first: Polygon, second: Polygon) -> list[Strip]:
    """The strips that run straight along v from one terminal to the other."""
    edges = [_edges(first), _edges(second)]
    corners = np.unique(np.round(np.vstack(edges)[..., 0], 7)).tolist()
    strips, directions = [], []
    for sides in pairwise(corners):
        crossings = sorted((heights, owner) for owner in (0, 1) for heights in _crossings(edges[owner], sides))
        for ((_, *start), lower), ((_, *stop), upper) in pairwise(crossings):
            if lower != upper and sides[1] - sides[0] > 10 * geometry.GRID:
                strips.append(Strip(sides, (start[0], start[1]), (stop[0], stop[1])))
                directions.append(lower)
    if len(set(directions)) > 1:
        raise InputError("the terminals interlock under it, so it spans more than one gap; wanted a single gap")
    return strips


def _edges(terminal: Polygon) -> np.ndarray:
    """[edge, first or second point, u or v]."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(terminal)]
    return np.vstack([np.stack([points[:-1], points[1:]], axis=1) for points in rings])


def _crossings(edges: np.ndarray, sides: Pair) -> list[list[float]]:
    """For each edge that spans the ``sides``, its v midway between them and then at each of them."""
    middle = sum(sides) / 2
    spanning = edges[(edges[:, 0, 0] < middle) != (edges[:, 1, 0] < middle)]
    origin, step = spanning[:, 0], spanning[:, 1] - spanning[:, 0]
    return (origin[:, 1:] + ([middle, *sides] - origin[:, :1]) * step[:, 1:] / step[:, :1]).tolist()


def _shortest(strips: list[Strip]) -> tuple[Strip, ...]:
    """Where the gap is narrowest. A large body does not bypass the stubs or tapers that lead up to its pads."""
    least = min(min(strip.lengths) for strip in strips)
    longest = _LONGEST_PATH * max(least, HAIRLINE)
    near = []
    for strip in strips:
        (u0, u1), (first, second) = strip.sides, strip.lengths
        if max(first, second) <= longest:
            near.append(strip)
        elif min(first, second) < longest:
            limit = round(u0 + strip.width * (longest - first) / (second - first), 7)
            near.append(strip.between(u0, limit) if first < second else strip.between(limit, u1))
    parallel = [strip for strip in near if max(strip.lengths) <= least + HAIRLINE / 10]
    if sum(strip.width for strip in parallel) >= _LEAST_PARALLEL_SHARE * sum(strip.width for strip in near):
        return tuple(parallel)
    return tuple(near)


def _narrowed_to_its_chain(number: int, part: Part, bridges: Sequence[Bridge]) -> Bridge:
    """Parts that meet end to end carry one current, so they conduct only over the width that they share."""
    bridge = bridges[number]
    for end, joint in enumerate(bridge.joints):
        if joint is None:
            continue
        other = bridges[joint.part]
        pieces = (
            own.between(its.sides[0] + joint.offset, its.sides[1] + joint.offset)
            for own, its in product(bridge.strips, other.strips)
        )
        shared = tuple(piece for piece in pieces if piece.width > 10 * geometry.GRID)
        if not shared or other.joints[1 - end] is None:
            raise InputError(
                f"got {list(part.rect)}, whose end meets the body of lumped[{joint.part + 1}] but not its terminal; "
                "put them in line, or draw a pad of metal to join them"
            )
        bridge = replace(bridge, strips=shared)
    return bridge


def _sides_and_ends(part: Part) -> tuple[Pair, Pair]:
    x, y = part.rect[:2], part.rect[2:]
    return (x, y) if part.along else (y, x)


def _in_frame(shape: BaseGeometry, along: int) -> BaseGeometry:
    """From (x, y) to (u, v), or back."""
    return shape if along else shapely.transform(shape, lambda points: points[:, ::-1])


def _places(terminals: Sequence[Polygon], along: int) -> str:
    points = [_in_frame(terminal, along).representative_point() for terminal in terminals[:4]]
    return ", ".join(f"({point.x:.4g}, {point.y:.4g})" for point in points)
