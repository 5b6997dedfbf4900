"""The course of a search: which points to refine, for how long, and how the best is corrected on finer meshes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analysis.goals.limit import Check, Responses
from analysis.search.descent import Descent, Evaluation, least_cost, scored
from analysis.search.objectives import Yield
from analysis.search.samples import Added, Sampling, between_samples
from analysis.search.space import Space
from analysis.verdict import Verdict, judge, judge_each
from unitcells.variables import Values

Solver = Callable[[Sampling, Values], Responses]

_SAFE = -0.03
"""A violation below this meets its limit with something to spare."""

_ZOOMS = 3
"""Rounds of added samples for one board, each six times closer than the last; and descents with one solver."""

_STEPS, _YIELD_STEPS = 6, 3
"""Of one descent on finer meshes. A step for the yield solves a board for each tolerance too, so it gets fewer."""

_RADIUS = 0.08
"""Of the first trust region on a finer mesh, as a share of each range."""

_LEAST_GAIN = 0.002
"""A change of mesh alone moves the cost by about this."""

_LARGE_ERROR = 0.5
"""As a share of a limit's scale. Few boards have a margin larger than this."""


def starts(space: Space, points: Sequence[Evaluation], taken: Sequence[Values], count: int) -> list[Values]:
    """The best ``count`` points that lie well apart from each other and from those ``taken``."""
    chosen: list[Values] = []
    for point in sorted(points, key=lambda point: point.cost):
        if all(space.distance(point.values, other) > 0.2 for other in [*taken, *chosen]):
            chosen.append(point.values)
    return chosen[:count]


def later_starts(
    space: Space,
    explored: Sequence[Evaluation],
    descents: Sequence[Sequence[Evaluation]],
    can_be_made: Callable[[Values], bool],
) -> list[Values]:
    """None if the first ``descents`` met the goal. Otherwise their best with other choices, then the next best."""
    best = least_cost([point for descent in descents for point in descent])
    if best.violation < _SAFE:
        return []
    taken = [point.values for descent in descents if descent for point in (descent[0], least_cost(descent))]
    others = [values for values in space.neighbours(best.values) if can_be_made(values)]
    return others[:2] + starts(space, explored, taken, len(explored))


def refine(descent: Descent, start: Values) -> list[Evaluation]:
    """Descend on the coarse mesh; then, for as long as it helps, change one choice to the next and descend again."""

    def worth(best: Evaluation) -> float:
        if isinstance(descent.objective, Yield):
            return _worth_some_yield(best)
        return 0.02 + 0.1 * abs(best.violation) if best.violation < 3 * _SAFE else 0.01 + 0.02 * abs(best.violation)

    steps = 8 + 3 * len(descent.space.ranges)
    points = descent.descend(start, None, steps, 0.15, worth)
    while True:
        best, tried = least_cost(points), [point.values for point in points]
        others = [v for v in descent.space.neighbours(best.values) if v not in tried and descent.can_be_made(v)]
        points += [scored(descent.objective, values, descent.coarse(values, values)) for values in others]
        if least_cost(points).cost > best.cost - worth(best):
            return points
        descent.slopes = []
        points += descent.descend(least_cost(points).values, None, steps, 0.1, worth)[1:]


@dataclass(frozen=True)
class Corrected:
    """The best board's ``values``, and its ``verdicts`` on the samples ``added``, from the solver numbered ``rung``."""

    values: Values
    verdicts: list[Verdict]
    rung: int
    stages: dict[str, list[Evaluation]]
    added: Added
    improving: bool


def correct(
    make_descent: Callable[[Sampling], Descent], start: Values, draft: Solver | None, ladder: Sequence[Solver]
) -> Corrected:
    """Descend from ``start`` on dense samples: with any ``draft`` solver, and then with the first of the ``ladder``.

    A finer solver moves the optimum as well as the verdict. So for as long as the error leaves the verdict in doubt,
    the next one of the ladder takes over, and the descent goes on with it.
    """
    correction = _Correction(make_descent, start)
    checks, stages = correction.checks, {}
    if draft:
        stages["corrected"] = correction.descend(draft)
        correction.add_samples(draft)
    stages["final"] = []
    for rung, solve in enumerate(ladder):
        stages["final"] += correction.settle(solve)
        responses = correction.responses(solve)
        verdicts = judge_each(checks, responses)
        if not _is_in_doubt(verdicts) or (rung > 0 and not _is_tighter_than_its_error(checks, responses)):
            break
    added = correction.sampling.added or Added()
    return Corrected(correction.values, verdicts, rung, stages, added, correction.descent.improving)


def resolved(checks: Sequence[Check], solve: Callable[[Sampling], Responses], sampling: Sampling) -> Sampling:
    """``sampling``, with samples added wherever worse could hide between them on one board. It has been solved."""
    responses = solve(sampling)
    for _ in range(_ZOOMS):
        added = between_samples(checks, responses, sampling.added or Added())
        if added == sampling.added:
            break
        sampling = replace(sampling, added=added)
        responses = solve(sampling)
    return sampling


class _Correction:
    """The best values so far and the samples that they are judged on, as they pass from one solver to the next."""

    def __init__(self, make_descent: Callable[[Sampling], Descent], start: Values) -> None:
        self.make_descent, self.values = make_descent, start
        self.sampling = Sampling(sparse=False, added=Added())
        self.descent = make_descent(self.sampling)
        self.checks = self.descent.objective.checks
        self.has_descended = False

    def responses(self, solve: Solver, sampling: Sampling | None = None) -> Responses:
        return solve(sampling or self.sampling, self.values)[: len(self.checks)]

    def descend(self, solve: Solver) -> list[Evaluation]:
        """The first descent is on the quickest solver, and widens the margin. Later ones only mend it."""
        worth = _worth_a_slow_solve if self.has_descended else _worth_a_quick_solve
        if isinstance(self.descent.objective, Yield):
            worth = _worth_some_yield
        steps = _YIELD_STEPS if self.has_descended and isinstance(self.descent.objective, Yield) else _STEPS
        points = self.descent.descend(self.values, partial(solve, self.sampling), steps, _RADIUS, worth)
        self.values, self.has_descended = least_cost(points).values, True
        return points

    def add_samples(self, solve: Solver) -> None:
        """One round of them, for the next solver to start from."""
        added = between_samples(self.checks, self.responses(solve), self.sampling.added or Added())
        self._use(replace(self.sampling, added=added))

    def settle(self, solve: Solver) -> list[Evaluation]:
        """Descend and look between the samples by turns. The last look is always at the board that is kept."""
        points = self.descend(solve)
        for descents_left in reversed(range(_ZOOMS)):
            before, values = self.sampling, self.values
            self._use(resolved(self.checks, partial(self.responses, solve), before))
            if self.sampling == before:
                break
            if not descents_left:
                # The new samples may have shown more to gain, and no descent is left to find out.
                self.descent.improving |= not judge(self.checks, self.responses(solve)).met
                break
            points += self.descend(solve)
            if self.values == values:
                break
        return points

    def _use(self, sampling: Sampling) -> None:
        """Slopes belong to their samples, so new ones need a new descent."""
        if sampling != self.sampling:
            self.sampling = sampling
            self.descent = replace(self.make_descent(sampling), improving=self.descent.improving)


def _is_in_doubt(verdicts: Sequence[Verdict]) -> bool:
    """Whether twice the error could change the outcome of all the limits together."""
    misses = [verdict for verdict in verdicts if not verdict.met]
    if misses:
        return all(verdict.in_doubt for verdict in misses)
    return any(verdict.in_doubt for verdict in verdicts)


def _is_tighter_than_its_error(checks: Sequence[Check], responses: Responses) -> bool:
    """Whether the error hides the outcome of some limit, and is so large that hardly any board could show a pass."""
    for check, response in zip(checks, responses, strict=True):
        violation, error = check.limit.violation(response), check.limit.error(response)
        if ((np.abs(violation) < error) & (error > _LARGE_ERROR)).any():
            return True
    return False


def _worth_some_yield(best: Evaluation) -> float:
    """About half a per cent, at a yield of 85%."""
    return 0.08 + 0.02 * abs(best.cost)


def _worth_a_quick_solve(best: Evaluation) -> float:
    if best.violation < _SAFE:
        return 0.04 + 0.3 * abs(best.violation)
    return 0.005 + 0.05 * abs(best.violation)


def _worth_a_slow_solve(best: Evaluation) -> float:
    """A board that misses is moved for a tenth of its miss, or for a pass. One that passes only within its error is
    moved for a pass beyond that. One that is safe stays."""
    if best.violation > 0:
        return min(0.01 + 0.1 * best.violation, _LEAST_GAIN + best.violation)
    if best.violation >= _SAFE:
        return 0.01 + 0.3 * abs(best.violation)
    if best.violation + best.error > 0:
        return max(0.01, best.violation + best.error)
    return math.inf
