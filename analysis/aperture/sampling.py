"""Which values of the variables go into the element table: few where the phase is flat, and many where it is steep.

The ranges are sampled on a coarse grid, whose neighbouring points are joined by the edges of a Delaunay triangulation.
With one variable, every step of phase that is too long is halved. With more that would fill the whole space, so a long
edge is bisected only if its middle promises a response which no point has yet.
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

Responses = dict[Point, Complexes | None]

LONGEST_STEP = 22.0
"""In degrees. Phases that are evenly so far apart cost an aperture 0.05 dB, and bisection leaves them closer."""

_LONGEST_CHORD = 2 * math.sin(math.radians(LONGEST_STEP) / 2)

_EITHER_WAY = 1.0
"""A chord of 60°. The response may have gone the long way round between points that lie further apart."""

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
    responses: Responses = {}
    wanted = list(product(np.linspace(0, 1, _GRID_POINTS[ranges]).tolist(), repeat=ranges))
    while wanted and len(responses) < _MOST_POINTS[ranges]:
        wanted = wanted[: _MOST_POINTS[ranges] - len(responses)]
        responses |= zip(wanted, respond(wanted), strict=True)
        wanted = _along_one_range(responses) if ranges == 1 else _among_several_ranges(responses)
    return sorted(point for point, response in responses.items() if response is not None), not wanted


def usual_count(ranges: int) -> int:
    """About how many points that gives, for estimates of cost."""
    return _MOST_POINTS[ranges] // 3


def most_points(ranges: int) -> int:
    return _MOST_POINTS[ranges]


def _along_one_range(responses: Responses) -> list[Point]:
    """The middles of the long steps, of the borders of what can be made, and of any step that may hide a resonance."""
    edges = list(pairwise(sorted(responses)))
    turns = [0.0, *(_turn(responses[start], responses[end]) for start, end in edges), 0.0]
    middles = []
    for n, (start, end) in enumerate(edges):
        before, own, after = turns[n : n + 3]
        # A whole turn between two points looks like a step back.
        runs_back = own * before < 0 and own * after < 0 and abs(own) > min(abs(before), abs(after))
        is_doubtful = runs_back or _step(responses[start], responses[end]) > _LONGEST_CHORD
        if _is_border(responses, start, end) or (is_doubtful and _length(start, end) > _SHORTEST_EDGE):
            middles.append(_middle(start, end))
    return middles


def _among_several_ranges(responses: Responses) -> list[Point]:
    """The middles of the longest steps first. The long border of what can be made gets no more points than they do."""
    points = list(responses)
    pairs = {pair for simplex in Delaunay(points).simplices for pair in combinations(sorted(simplex), 2)}
    edges = [(points[a], points[b]) for a, b in sorted(pairs) if _middle(points[a], points[b]) not in responses]
    known = [response for response in responses.values() if response is not None]
    middles = []
    for start, end in sorted(edges, key=lambda edge: -_step(responses[edge[0]], responses[edge[1]])):
        first, second = responses[start], responses[end]
        if first is None or second is None or _step(first, second) <= _LONGEST_CHORD:
            break
        # The response may go either way round from the one to the other.
        on_short_arc = _between(first, second)
        for expected in (on_short_arc, -on_short_arc) if _step(first, second) > _EITHER_WAY else (on_short_arc,):
            if (
                _length(start, end) > _SHORTEST_EDGE
                and _distances(np.array(known), expected).min() > _LONGEST_CHORD / 2
            ):
                middles.append(_middle(start, end))
                known.append(expected)
    borders = sorted((edge for edge in edges if _is_border(responses, *edge)), key=lambda edge: -_length(*edge))
    return list(dict.fromkeys(middles + [_middle(*edge) for edge in borders[: len(middles)]]))


def _middle(start: Point, end: Point) -> Point:
    return tuple(np.mean([start, end], axis=0).tolist())


def _length(start: Point, end: Point) -> float:
    return float(np.abs(np.subtract(start, end)).max())


def _is_border(responses: Responses, start: Point, end: Point) -> bool:
    """Whether only one end can be made, and the place between where that changes is still to be found."""
    is_one_refused = (responses[start] is None) != (responses[end] is None)
    return is_one_refused and _length(start, end) > _SHORTEST_EDGE_TO_A_REFUSAL


def _step(first: Complexes | None, second: Complexes | None) -> float:
    return 0.0 if first is None or second is None else float(_distances(first, second))


def _turn(first: Complexes | None, second: Complexes | None) -> float:
    """The mean change of phase, in radians, the short way round."""
    return 0.0 if first is None or second is None else float(np.angle(np.vdot(first, second)))


def _distances(responses: Complexes, other: Complexes) -> Floats:
    """The largest over the incident waves."""
    return np.linalg.norm(responses - other, axis=-1).max(axis=-1)


def _between(first: Complexes, second: Complexes) -> Complexes:
    """The response that is expected halfway: on the arc between the two, and not on its chord."""
    mean = (first + second) / 2
    sizes = np.linalg.norm([first, second], axis=-1, keepdims=True).mean(axis=0)
    return mean * sizes / np.linalg.norm(mean, axis=-1, keepdims=True).clip(min=_LONGEST_CHORD / 2)
