"""Lumped parts on the mesh, as films that conduct along one axis."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from unitcells.cell import Cell, Part
from unitcells.geometry import centred


@dataclass(frozen=True)
class Film:
    """Over the edges (x, y) of one ``component``, shared equally among the ``planes``.

    ``conductance`` is for a part whose admittance is 1, and ``current`` is a uniform one of 1 through it.
    """

    component: int
    planes: list[int]
    conductance: Floats
    current: Floats


def lay_film(part: Part, cell: Cell, x: Floats, y: Floats, planes: list[int]) -> Film:
    """On the mesh and dual lines ``x`` and ``y``.

    A film of length L and width W, with the admittance 1 from end to end, has the admittance L/W a square. So an edge
    that stands for the width w of it, and runs for the length l in it, has (L/W) (w/l).
    """
    ends = np.reshape(part.rect, (2, 2))
    length, width = np.diff(ends)[[part.along, 1 - part.along], 0]
    conductance, current = np.zeros((2, len(x) // 2, len(y) // 2))
    for step in cell.copies:
        inside = [
            _overlaps(lines, a == part.along, ends[a] + step[a], cell.period[a]) for a, lines in enumerate((x, y))
        ]
        runs, widths = (np.expand_dims(inside[a], 1 - a) for a in (part.along, 1 - part.along))
        share = np.where(runs > 1e-5, widths / width, 0)
        conductance += share * length / runs.clip(1e-5)
        current += share
    return Film(part.along, planes, conductance, current)


def _overlaps(points: Floats, on_edges: bool, ends: Floats, period: float) -> Floats:
    """How much of each edge, or of the width that each node stands for, lies between the ``ends`` of a part."""
    bounds = points[::2] if on_edges else np.append(points[-2] - period, points[1::2])
    middles, halves = centred((bounds[1:] + bounds[:-1]) / 2 - ends.mean(), period), np.diff(bounds) / 2
    places, reach = middles + period * np.array([[-1], [0], [1]]), np.ptp(ends) / 2
    return (np.minimum(places + halves, reach) - np.maximum(places - halves, -reach)).clip(0).sum(axis=0)
