"""The separate pieces of an endless board's metal, and the elements that vias and parts make of them.

A sheet's metal is stored cut up by the cell's walls. Pieces that meet across a wall are joined again here. That is a
search for connected components on a torus: each piece is given the cell in which it lies, and if a piece is reached
again in another cell, the metal is endless in the direction from the one cell to the other.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from unitcells.cell import Cell, Sheet
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID, LEAST_DISTANCE, Period

_LEAST_SCREEN = 0.3
"""The share of its area that a sheet must cover to be a screen. One with less is a grid of wires."""

Step = tuple[int, int]
"""A number of periods along x and along y."""

Links = Mapping[int, Sequence[tuple[int, Step]]]
"""For each shape, by its index: the shapes that it is joined to, each with the step to the copy that it meets."""


@dataclass(frozen=True)
class Island:
    """A connected piece of the metal of the sheet with this index. Along an ``endless`` axis, one period of it."""

    sheet: int
    shape: BaseGeometry
    endless: tuple[bool, bool]
    is_opening: bool = False
    """If true, it is no metal, but the outline of an opening in a screen, which is placed as an element is."""


@dataclass(frozen=True)
class _Component:
    steps: dict[int, Step]
    """Where each of its shapes lies, by its index."""
    endless: tuple[bool, bool]


def find_islands(cell: Cell, least_screen: float = _LEAST_SCREEN) -> list[Island]:
    """Those of every sheet, once each, and the openings of each screen."""
    islands = []
    for index, (_, sheet) in enumerate(cell.sheets):
        islands += _islands_of(sheet.metal, index, cell.period)
        if is_screen(sheet, cell, least_screen):
            gaps = _islands_of(geometry.complement(sheet.metal, cell.period), index, cell.period)
            islands += [replace(gap, shape=_filled(gap.shape), is_opening=True) for gap in gaps]
    return islands


def is_screen(sheet: Sheet, cell: Cell, least_screen: float = _LEAST_SCREEN) -> bool:
    """Whether it is a plane of metal with separate openings, or with none. Such a plane fills a panel."""
    if sheet.metal.area < least_screen * cell.period[0] * cell.period[1]:
        return False
    gaps = _islands_of(geometry.complement(sheet.metal, cell.period), 0, cell.period)
    return not any(any(gap.endless) for gap in gaps)


def _islands_of(shape: shapely.MultiPolygon, sheet: int, period: Period) -> list[Island]:
    pieces = list(shape.geoms)
    links = {n: list(_copies_meeting(piece, pieces, period)) for n, piece in enumerate(pieces)}
    islands = []
    for component in _components(links):
        placed = [_moved(pieces[n], step, period) for n, step in component.steps.items()]
        islands.append(Island(sheet, shapely.union_all(placed, grid_size=GRID), component.endless))
    return islands


def _filled(shape: BaseGeometry) -> BaseGeometry:
    return shapely.union_all([shapely.Polygon(piece.exterior) for piece in geometry.polygons(shape).geoms])


def find_elements(islands: Sequence[Island], cell: Cell) -> list[list[Island]]:
    """The finite ``islands``, in groups that vias, parts and openings join, each moved to lie together.

    Where parts chain the elements together without end, the groups are made without them; and likewise for vias.
    """
    finite = [island for island in islands if not any(island.endless)]
    openings = [_Joint(each.shape, range(each.sheet, each.sheet + 1)) for each in finite if each.is_opening]
    with_vias = [*openings, *_via_joints(cell)]
    fallbacks = [[*with_vias, *_part_joints(cell)], with_vias, openings]
    elements, taken = [], set[int]()
    for joints in fallbacks:
        for component in _joined_by(joints, finite, cell):
            if any(component.endless) or taken & component.steps.keys():
                continue
            taken |= component.steps.keys()
            steps = component.steps.items()
            elements.append([replace(finite[n], shape=_moved(finite[n].shape, step, cell.period)) for n, step in steps])
    return elements


def _moved(shape: BaseGeometry, step: Step, period: Period) -> BaseGeometry:
    return translate(shape, step[0] * period[0], step[1] * period[1])


@dataclass(frozen=True)
class _Joint:
    """A via, a part or an opening, which joins whatever it touches on these sheets."""

    shape: BaseGeometry
    sheets: range


def _via_joints(cell: Cell) -> list[_Joint]:
    return [
        _Joint(translate(geometry.disc(via.at, via.diameter), *copy), range(via.between[0] - 1, via.between[1]))
        for via, copy in product(cell.vias, cell.copies)
    ]


def _part_joints(cell: Cell) -> list[_Joint]:
    """Parts that meet end to end are one joint."""
    joints = []
    for index, (_, sheet) in enumerate(cell.sheets):
        bodies = [translate(geometry.rectangle(part.rect), *copy) for part, copy in product(sheet.lumped, cell.copies)]
        chains = geometry.polygons(shapely.union_all(bodies, grid_size=GRID))
        joints += [_Joint(chain, range(index, index + 1)) for chain in chains.geoms]
    return joints


def _joined_by(joints: Sequence[_Joint], islands: Sequence[Island], cell: Cell) -> list[_Component]:
    links: dict[int, list[tuple[int, Step]]] = {n: [] for n in range(len(islands))}
    shapes = [island.shape for island in islands]
    for joint in joints:
        touched = _copies_meeting(joint.shape, shapes, cell.period)
        met = [(n, step) for n, step in touched if islands[n].sheet in joint.sheets]
        for (first, at_first), (second, at_second) in product(met, met):
            links[first].append((second, (at_second[0] - at_first[0], at_second[1] - at_first[1])))
    return _components(links)


def _copies_meeting(target: BaseGeometry, shapes: Sequence[BaseGeometry], period: Period) -> Iterator[tuple[int, Step]]:
    """The index of each of the ``shapes`` that has a copy which touches ``target``, and the step to that copy."""
    low, high = np.reshape(target.bounds, (2, 2))
    for index, shape in enumerate(shapes):
        own_low, own_high = np.reshape(shape.bounds, (2, 2))
        first = np.ceil((low - own_high - LEAST_DISTANCE) / period).astype(int)
        last = np.floor((high - own_low + LEAST_DISTANCE) / period).astype(int)
        for step in product(range(first[0], last[0] + 1), range(first[1], last[1] + 1)):
            if target.dwithin(_moved(shape, step, period), LEAST_DISTANCE):
                yield index, step


def _components(links: Links) -> list[_Component]:
    components: list[_Component] = []
    for start in links:
        if any(start in component.steps for component in components):
            continue
        steps, waiting, endless = {start: (0, 0)}, [start], np.zeros(2, bool)
        while waiting:
            index = waiting.pop()
            for other, step in links[index]:
                place = steps[index][0] + step[0], steps[index][1] + step[1]
                if other in steps:
                    endless |= np.not_equal(steps[other], place)
                else:
                    steps[other] = place
                    waiting.append(other)
        components.append(_Component(steps, (bool(endless[0]), bool(endless[1]))))
    return components
