"""The course of a search: which points to refine, for how long, and how the best is corrected on finer meshes."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from analysis.goals.limit import Responses
from analysis.search.aims import Yield
from analysis.search.descent import Descent, Point, least_cost, scored
from analysis.search.samples import Added, Sampling, between_samples
from analysis.search.space import Space
from analysis.search.tuning import Widths

_SAFE = -0.03
"""An excess below this meets its limit with something to spare."""

_ZOOMS = 3


def starts(space: Space, points: Sequence[Point], taken: Sequence[Widths], count: int) -> list[Widths]:
    """The best ``count`` points that lie well apart from each other and from those ``taken``."""
    chosen: list[Widths] = []
    for point in sorted(points, key=lambda point: point.cost):
        if all(space.distance(point.values, other) > 0.2 for other in [*taken, *chosen]):
            chosen.append(point.values)
    return chosen[:count]


def later_starts(
    space: Space, explored: Sequence[Point], descents: Sequence[Sequence[Point]], can_be_made: Callable[[Widths], bool]
) -> list[Widths]:
    """None if the first ``descents`` met the goal. Otherwise their best with other choices, then the next best."""
    best = least_cost([point for descent in descents for point in descent])
    if best.excess < _SAFE:
        return []
    taken = [point.values for descent in descents if descent for point in (descent[0], least_cost(descent))]
    others = [values for values in space.neighbours(best.values) if can_be_made(values)]
    return others[:2] + starts(space, explored, taken, len(explored))


def refine(descent: Descent, start: Widths) -> list[Point]:
    """Descend on the coarse mesh; then, for as long as it helps, change one choice to the next and descend again."""

    def worth(best: Point) -> float:
        if isinstance(descent.aim, Yield):
            return _worth_some_yield(best)
        return 0.02 + 0.1 * abs(best.excess) if best.excess < 3 * _SAFE else 0.01 + 0.02 * abs(best.excess)

    steps = 8 + 3 * len(descent.space.ranges)
    points = descent.descend(start, None, steps, 0.15, worth)
    while True:
        best, tried = least_cost(points), [point.values for point in points]
        others = [v for v in descent.space.neighbours(best.values) if v not in tried and descent.can_be_made(v)]
        points += [scored(descent.aim, values, descent.coarse(values, values)) for values in others]
        if least_cost(points).cost > best.cost - worth(best):
            return points
        descent.slopes = []
        points += descent.descend(least_cost(points).values, None, steps, 0.1, worth)[1:]


@dataclass(frozen=True)
class Corrected:
    stages: dict[str, list[Point]]
    added: Added
    improving: bool


def correct(
    make_descent: Callable[[Sampling], Descent],
    start: Widths,
    solvers: Mapping[str, Callable[[Sampling, Widths], Responses]],
) -> Corrected:
    """Descend from ``start`` with each of ``solvers`` in turn, the finest last, on dense samples.

    Whenever the best board has a place where worse could hide between the samples, they are added and it goes on.
    """
    values, sampling = start, Sampling(sparse=False, added=Added())
    descent, stages = make_descent(sampling), {}
    checks = descent.aim.checks
    for n, (name, solve) in enumerate(solvers.items()):
        for zoom in range(_ZOOMS):
            is_first = n == 0 and zoom == 0
            steps, worth = (6, _worth_a_quick_solve) if is_first else (3, _worth_a_slow_solve)
            if isinstance(descent.aim, Yield):
                worth = _worth_some_yield
            stages[name] = descent.descend(values, partial(solve, sampling), steps, 0.08, worth)
            values, improving = least_cost(stages[name]).values, descent.improving
            added = between_samples(checks, solve(sampling, values)[: len(checks)], sampling.added or Added())
            is_finest = n == len(solvers) - 1
            if added == sampling.added or (is_finest and zoom == _ZOOMS - 1):
                break
            sampling = Sampling(sparse=False, added=added)
            descent = make_descent(sampling)
            if not is_finest:
                break
    return Corrected(stages, sampling.added or Added(), improving)


def _worth_some_yield(best: Point) -> float:
    """About half a per cent, at a yield of 85%."""
    return 0.08 + 0.02 * abs(best.cost)


def _worth_a_quick_solve(best: Point) -> float:
    if best.excess < _SAFE:
        return 0.04 + 0.3 * abs(best.excess)
    return 0.005 + 0.05 * abs(best.excess)


def _worth_a_slow_solve(best: Point) -> float:
    """Only a board that misses, or nearly, is moved; and one that misses by much, only for much."""
    return math.inf if best.excess < _SAFE else 0.01 + 0.3 * abs(best.excess)
