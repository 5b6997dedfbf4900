"""Which values of the variables go into the element table: few where the phase is flat, and many where it is steep.

The ranges are sampled on a coarse grid, whose neighbouring points are joined by the edges of a Delaunay triangulation.
An edge is bisected if its ends answer a wave so differently that its middle promises a response which no point has yet.
With one variable, that simply halves every step of phase that is too long.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise, product

import numpy as np
from scipy.spatial import Delaunay

from analysis.arrays import Complexes, Floats

Point = tuple[float, ...]
"""A share of each range, from 0 to 1."""

Respond = Callable[[Sequence[Point]], Sequence[Complexes | None]]
"""Gives each point's outgoing waves [incident wave, TE or TM], or None for a point that cannot be made."""

LONGEST_STEP = 22.0
"""In degrees. Phases that are evenly so far apart cost an aperture 0.05 dB, and bisection leaves them closer."""

_LONGEST_CHORD = 2 * math.sin(math.radians(LONGEST_STEP) / 2)

_GRID_POINTS = {1: 9, 2: 5, 3: 4}
"""Along each range at first, by the number of ranges. A whole resonance could hide between points further apart."""

MOST_RANGES = max(_GRID_POINTS)

_MOST_POINTS = {1: 80, 2: 160, 3: 240}

_SHORTEST_EDGE = 2.0**-11
"""As a share of a range. A resonance that needs less is too narrow to be etched."""

_SHORTEST_EDGE_TO_A_REFUSAL = 2.0**-5
"""The border of what can be made is found this closely."""


def sampled_points(ranges: int, respond: Respond) -> tuple[list[Point], bool]:
    """The points that can be made, and whether the sampling was finished before it reached its most points."""
    responses: dict[Point, Complexes | None] = {}
    wanted = list(product(np.linspace(0, 1, _GRID_POINTS[ranges]).tolist(), repeat=ranges))
    while wanted and len(responses) < _MOST_POINTS[ranges]:
        wanted = wanted[: _MOST_POINTS[ranges] - len(responses)]
        responses |= zip(wanted, respond(wanted), strict=True)
        wanted = _middles_to_solve(responses)
    return sorted(point for point, response in responses.items() if response is not None), not wanted


def usual_count(ranges: int) -> int:
    """About how many points that gives, for estimates of cost."""
    return _MOST_POINTS[ranges] // 3


def _middles_to_solve(responses: dict[Point, Complexes | None]) -> list[Point]:
    """Those of the longest steps first."""
    known = [response for response in responses.values() if response is not None]
    steps, borders = [], []
    for start, end in _edges(list(responses)):
        first, second = responses[start], responses[end]
        middle, length = tuple(np.mean([start, end], axis=0).tolist()), np.abs(np.subtract(start, end)).max()
        if middle in responses:
            continue
        if first is not None and second is not None:
            if length > _SHORTEST_EDGE and (step := _distances(first, second)) > _LONGEST_CHORD:
                steps.append((float(step), middle, _between(first, second)))
        elif (first is not None or second is not None) and length > _SHORTEST_EDGE_TO_A_REFUSAL:
            borders.append((-length, middle))

    middles = []
    for _, middle, expected in sorted(steps, key=lambda step: -step[0]):
        if _distances(np.array(known), expected).min() > _LONGEST_CHORD / 2:
            middles.append(middle)
            known.append(expected)
    # With several ranges the border is long, so it is followed only where the responses need more points too.
    is_one_range = len(next(iter(responses))) == 1
    if is_one_range or middles:
        middles += [middle for _, middle in sorted(borders)[: None if is_one_range else len(middles)]]
    return list(dict.fromkeys(middles))


def _edges(points: list[Point]) -> list[tuple[Point, Point]]:
    if len(points[0]) == 1:
        return list(pairwise(sorted(points)))
    pairs = {pair for simplex in Delaunay(points).simplices for pair in combinations(sorted(simplex), 2)}
    return [(points[start], points[end]) for start, end in sorted(pairs)]


def _distances(responses: Complexes, other: Complexes) -> Floats:
    """The largest over the incident waves."""
    return np.linalg.norm(responses - other, axis=-1).max(axis=-1)


def _between(first: Complexes, second: Complexes) -> Complexes:
    """The response that is expected halfway: on the arc between the two, and not on its chord."""
    mean = (first + second) / 2
    sizes = np.linalg.norm([first, second], axis=-1, keepdims=True).mean(axis=0)
    return mean * sizes / np.linalg.norm(mean, axis=-1, keepdims=True).clip(min=_LONGEST_CHORD / 2)
