"""Where the current of a lumped part flows: across the gap between its two terminals.

A part's ``rect`` is its body, which may overlap its pads or overhang them. The circuit acts only on the bare area
under the body where the two terminals face each other, which is called its bridge.

Within this file the coordinate u runs across the part and v along it, whichever of x and y those are. The gap is
found by a trapezoidal decomposition: lines of constant u through every corner of the terminals cut it into strips.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from unitcells.cell import Cell, Circuit, Part, Sheet
from unitcells.errors import InputError, within
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID, GRID_DECIMALS, LEAST_DISTANCE
from unitcells.shapes.lattice import HAIRLINE

_LONGEST_PATH = 1.5
"""Between round or pointed terminals, the bridge covers the gap where it is within this factor of its shortest.
It is then the same for every body that is large enough."""

_LEAST_PARALLEL_SHARE = 0.25
"""Parallel edges carry the whole bridge if they make up this share of it. Less is only a facet of a curve."""

_TOLERANCE = HAIRLINE / 10
"""In mm. Bodies that overlap by less only abut, and paths whose lengths differ by less are equally long. It must be
well below ``HAIRLINE``, which is the depth of the sliver in which a part looks for its neighbour."""

_MOST_PLACES_NAMED = 4
"""An error message gives the positions of no more terminals than this."""

_CACHED_SHEETS = 64
"""The bridges of this many sheets are kept, since the checks, the mesh and every level of a solve each ask for them."""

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
        """From one terminal to the other, at each of the two sides."""
        return self.stop[0] - self.start[0], self.stop[1] - self.start[1]

    def between(self, low: float, high: float) -> "Strip":
        """The part of it from u = ``low`` to ``high``. Its width is not positive if there is none."""
        sides = max(low, self.sides[0]), min(high, self.sides[1])
        start = np.interp(sides, self.sides, self.start).tolist()
        stop = np.interp(sides, self.sides, self.stop).tolist()
        return Strip(sides, tuple(start), tuple(stop))


@dataclass(frozen=True)
class Joint:
    """An end that meets another part directly: that part's index on the sheet, and how far its copy is moved in u."""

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
        start = min(min(strip.start) for strip in self.strips)
        stop = max(max(strip.stop) for strip in self.strips)
        bounds = (*sides, start, stop) if self.along else (start, stop, *sides)
        x0, x1, y0, y1 = (round(value, GRID_DECIMALS) for value in bounds)
        return x0, x1, y0, y1

    @property
    def size(self) -> Pair:
        """The extent of its bounds along x and along y."""
        x0, x1, y0, y1 = self.rect
        return x1 - x0, y1 - y0

    @property
    def shape(self) -> BaseGeometry:
        """The area that it covers, in x and y."""
        trapezoids = []
        for strip in self.strips:
            u0, u1 = strip.sides
            corners = [(u0, strip.start[0]), (u1, strip.start[1]), (u1, strip.stop[1]), (u0, strip.stop[0])]
            trapezoids.append(Polygon(corners))
        return _change_frame(shapely.union_all(trapezoids, grid_size=GRID), self.along)


class _Crossing(NamedTuple):
    """An edge of a ``terminal`` that crosses a strip, with its v in the strip's ``middle`` and at its two ``sides``."""

    middle: float
    sides: Pair
    terminal: int


def find_bridges(sheet: Sheet, cell: Cell) -> tuple[Bridge, ...]:
    """The bridge of each part of the sheet. Raises InputError if a part does not have exactly two terminals."""
    if not sheet.lumped:
        return ()
    # Only the geometry matters, so the rest is left out of the cache's key.
    bodies = tuple(replace(part, circuit=Circuit()) for part in sheet.lumped)
    empty_cell = replace(cell, stack=(), vias=())
    return _bridges(sheet.metal, bodies, empty_cell)


def bridged_area(bridges: Sequence[Bridge], cell: Cell) -> MultiPolygon:
    """The area that these bridges and their copies cover in the cell."""
    if not bridges:
        return MultiPolygon()
    return geometry.repeated(shapely.union_all([bridge.shape for bridge in bridges]), cell.period, cell.copies)


def bodies_meeting(area: Polygon, parts: Sequence[Part], cell: Cell) -> Iterator[tuple[int, Pair]]:
    """The index of each part that has a copy overlapping ``area``, with the translation from the part to that copy."""
    x0, y0, x1, y1 = area.bounds
    for (index, part), copy in product(enumerate(parts), cell.copies):
        along_x = _overlapping_shifts(part.rect[:2], (x0, x1), copy[0], cell.period[0])
        along_y = _overlapping_shifts(part.rect[2:], (y0, y1), copy[1], cell.period[1])
        for translation in product(along_x, along_y):
            yield index, translation


def _overlapping_shifts(body: Pair, target: Pair, offset: float, period: float) -> list[float]:
    """The shifts, of ``offset`` plus whole periods, that make the interval ``body`` overlap the interval ``target``."""
    start, stop = body[0] + offset, body[1] + offset
    first = math.ceil((target[0] + _TOLERANCE - stop) / period)
    last = math.floor((target[1] - _TOLERANCE - start) / period)
    return [offset + n * period for n in range(first, last + 1)]


@lru_cache(maxsize=_CACHED_SHEETS)
def _bridges(metal: MultiPolygon, parts: tuple[Part, ...], cell: Cell) -> tuple[Bridge, ...]:
    bridges = []
    for index, part in enumerate(parts):
        with within(f"lumped[{part.entry or index + 1}]: rect"):
            bridges.append(_bridge(part, parts, metal, cell))
    # Each pass carries the narrowest width of a chain of parts at least one part further.
    for _ in range(len(parts)):
        for index, part in enumerate(parts):
            with within(f"lumped[{part.entry or index + 1}]: rect"):
                bridges[index] = _narrowed_to_its_chain(bridges[index], part, bridges)
    return tuple(bridges)


def _bridge(part: Part, parts: Sequence[Part], metal: MultiPolygon, cell: Cell) -> Bridge:
    terminals, joints = _terminals(part, parts, metal, cell)
    if len(terminals) > 2:
        raise InputError(
            f"got {list(part.rect)}, which touches {len(terminals)} separate conductors, near "
            f"{_places(terminals, part.along)}; wanted just two, one for each terminal"
        )
    strips = _strips_between(*terminals)
    if sum(strip.width for strip in strips) < HAIRLINE:
        raise InputError(
            f"got {list(part.rect)}, under which the terminals near {_places(terminals, part.along)} do not face "
            f"each other along {'xy'[part.along]}; check `along`, or draw pads that do"
        )
    return Bridge(part.along, _narrowest_part_of_gap(strips), (joints[0], joints[1]))


def _terminals(
    part: Part, parts: Sequence[Part], metal: MultiPolygon, cell: Cell
) -> tuple[list[Polygon], list[Joint | None]]:
    """The two or more conductors that the part touches, in u and v, and the joint at each end that has one.

    A conductor is a piece of metal under the body, or else another part that abuts an end.
    """
    x_range, y_range = part.rect[:2], part.rect[2:]
    (u0, u1), (v0, v1) = (x_range, y_range) if part.along else (y_range, x_range)
    # The body is lengthened by a sliver at each end, to take in a pad that it only abuts.
    window = _change_frame(shapely.box(u0, v0 - HAIRLINE, u1, v1 + HAIRLINE), part.along)
    metal_under = _change_frame(geometry.metal_within(window, metal, cell.period), part.along)
    terminals = [piece for piece in metal_under.geoms if geometry.bounding_size(piece)[0] > HAIRLINE]
    joints: list[Joint | None] = [None, None]
    if len(terminals) >= 2:
        return terminals, joints

    if terminals:
        _, start, _, stop = terminals[0].bounds
        if start < v0 and stop > v1:
            raise InputError(
                f"got {list(part.rect)}, which the metal covers and so shorts, from one end to the other; wanted a gap"
            )

    open_ends = []
    slivers = shapely.box(u0, v0 - HAIRLINE, u1, v0), shapely.box(u0, v1, u1, v1 + HAIRLINE)
    for end, (v, sliver) in enumerate(zip((v0, v1), slivers, strict=True)):
        ends_on_metal = metal_under.intersection(sliver).area > HAIRLINE**2
        if ends_on_metal:
            continue
        joints[end] = _joint(part, sliver, parts, cell)
        if joints[end]:
            terminals.append(sliver)
        else:
            open_ends.append(v)
    if len(terminals) < 2:
        axis = "xy"[part.along]
        open_end = open_ends[0] if open_ends else v1
        raise InputError(
            f"its end at {axis} = {open_end:g} meets no metal, so no current could flow along {axis}; "
            "`rotate` and `shift` do not move parts"
        )
    return terminals, joints


def _joint(part: Part, sliver: Polygon, parts: Sequence[Part], cell: Cell) -> Joint | None:
    """The joint with the part that lies in the ``sliver`` beyond a bare end, if one does."""
    neighbours = list(bodies_meeting(_change_frame(sliver, part.along), parts, cell))
    if not neighbours:
        return None
    index, translation = neighbours[0]
    if len(neighbours) > 1 or parts[index].along != part.along:
        raise InputError(
            f"got {list(part.rect)}, whose end meets several parts, or the side of one; join them with a metal pad"
        )
    return Joint(index, translation[1 - part.along])


def _strips_between(first: Polygon, second: Polygon) -> list[Strip]:
    """The strips that run straight along v from one terminal to the other."""
    first_edges, second_edges = _edges(first), _edges(second)
    corner_u = np.vstack([first_edges, second_edges])[..., 0]
    cuts = np.unique(np.round(corner_u, GRID_DECIMALS)).tolist()
    strips = []
    lower_terminals = set()
    for sides in pairwise(cuts):
        if sides[1] - sides[0] <= LEAST_DISTANCE:
            continue
        crossings = _crossings(first_edges, sides, terminal=0) + _crossings(second_edges, sides, terminal=1)
        for lower, upper in pairwise(sorted(crossings)):
            if lower.terminal != upper.terminal:
                strips.append(Strip(sides, lower.sides, upper.sides))
                lower_terminals.add(lower.terminal)
    if len(lower_terminals) > 1:
        raise InputError("the terminals interlock under it, so it spans more than one gap; wanted a single gap")
    return strips


def _edges(terminal: Polygon) -> np.ndarray:
    """The sides of a polygon, indexed [edge, first or second point, u or v]."""
    edges = []
    for ring in shapely.get_rings(terminal):
        points = shapely.get_coordinates(ring)
        edges.append(np.stack([points[:-1], points[1:]], axis=1))
    return np.vstack(edges)


def _crossings(edges: np.ndarray, sides: Pair, terminal: int) -> list[_Crossing]:
    """Those of a terminal's ``edges`` that cross the strip between the ``sides``."""
    middle = sum(sides) / 2
    crossings = []
    for (u0, v0), (u1, v1) in edges.tolist():
        if (u0 < middle) != (u1 < middle):
            at_middle, at_low, at_high = (v0 + (u - u0) * (v1 - v0) / (u1 - u0) for u in (middle, *sides))
            crossings.append(_Crossing(at_middle, (at_low, at_high), terminal))
    return crossings


def _narrowest_part_of_gap(strips: list[Strip]) -> tuple[Strip, ...]:
    """The strips where the gap is narrowest, so that a large body does not bypass the stubs or tapers of its pads."""
    shortest = min(min(strip.lengths) for strip in strips)
    longest = _LONGEST_PATH * max(shortest, HAIRLINE)
    short = []
    for strip in strips:
        if max(strip.lengths) <= longest:
            short.append(strip)
        elif min(strip.lengths) < longest:
            short.append(_trimmed(strip, longest))
    parallel = [strip for strip in short if max(strip.lengths) <= shortest + _TOLERANCE]
    parallel_width = sum(strip.width for strip in parallel)
    short_width = sum(strip.width for strip in short)
    return tuple(parallel if parallel_width >= _LEAST_PARALLEL_SHARE * short_width else short)


def _trimmed(strip: Strip, longest: float) -> Strip:
    """The part of a tapered strip that is no longer than ``longest``."""
    u0, u1 = strip.sides
    length0, length1 = strip.lengths
    limit = round(u0 + strip.width * (longest - length0) / (length1 - length0), GRID_DECIMALS)
    return strip.between(u0, limit) if length0 < length1 else strip.between(limit, u1)


def _narrowed_to_its_chain(bridge: Bridge, part: Part, bridges: Sequence[Bridge]) -> Bridge:
    """Parts that meet end to end carry one current, so they conduct only over the width that they share."""
    for end, joint in enumerate(bridge.joints):
        if joint is None:
            continue
        neighbour = bridges[joint.part]
        shared = []
        for strip, next_strip in product(bridge.strips, neighbour.strips):
            low, high = next_strip.sides
            overlap = strip.between(low + joint.offset, high + joint.offset)
            if overlap.width > LEAST_DISTANCE:
                shared.append(overlap)
        if not shared or neighbour.joints[1 - end] is None:
            raise InputError(
                f"got {list(part.rect)}, whose end meets the body of lumped[{joint.part + 1}] but not its terminal; "
                "put them in line, or draw a pad of metal to join them"
            )
        bridge = replace(bridge, strips=tuple(shared))
    return bridge


def _change_frame(shape: BaseGeometry, along: int) -> BaseGeometry:
    """From (x, y) to (u, v), or back. For a part along y they are the same."""
    return shape if along else shapely.transform(shape, lambda points: points[:, ::-1])


def _places(terminals: Sequence[Polygon], along: int) -> str:
    """A point on each terminal, for an error message."""
    points = [_change_frame(terminal, along).representative_point() for terminal in terminals[:_MOST_PLACES_NAMED]]
    return ", ".join(f"({point.x:.4g}, {point.y:.4g})" for point in points)
