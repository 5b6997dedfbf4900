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

from unitcells.cell import Cell
from unitcells.shapes import geometry
from unitcells.shapes.geometry import GRID, LEAST_DISTANCE, Period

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


@dataclass(frozen=True)
class _Component:
    steps: dict[int, Step]
    """Where each of its shapes lies, by its index."""
    endless: tuple[bool, bool]


def find_islands(cell: Cell) -> list[Island]:
    """Those of every sheet, once each."""
    islands = []
    for index, (_, sheet) in enumerate(cell.sheets):
        pieces = list(sheet.metal.geoms)
        links = {n: list(_copies_meeting(piece, pieces, cell.period)) for n, piece in enumerate(pieces)}
        for component in _components(links):
            placed = [moved(pieces[n], step, cell.period) for n, step in component.steps.items()]
            islands.append(Island(index, shapely.union_all(placed, grid_size=GRID), component.endless))
    return islands


def find_elements(islands: Sequence[Island], cell: Cell) -> list[list[Island]]:
    """The finite ``islands``, in groups that vias and parts join, each moved to lie together.

    Where parts chain the elements together without end, the groups are those that vias alone make.
    """
    finite = [island for island in islands if not any(island.endless)]
    by_vias = _joined_by(_via_joints(cell), finite, cell)
    by_both = _joined_by([*_via_joints(cell), *_part_joints(cell)], finite, cell)
    elements, taken = [], set[int]()
    singly = [_Component({n: (0, 0)}, (False, False)) for n in range(len(finite))]
    for component in [*by_both, *by_vias, *singly]:
        if any(component.endless) or taken & component.steps.keys():
            continue
        taken |= component.steps.keys()
        steps = component.steps.items()
        elements.append([replace(finite[n], shape=moved(finite[n].shape, step, cell.period)) for n, step in steps])
    return elements


def moved(shape: BaseGeometry, step: Step, period: Period) -> BaseGeometry:
    return translate(shape, step[0] * period[0], step[1] * period[1])


@dataclass(frozen=True)
class _Joint:
    """A via or a part, which joins whatever it touches on these sheets."""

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
            if target.dwithin(moved(shape, step, period), LEAST_DISTANCE):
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
