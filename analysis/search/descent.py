"""Lowering a cost by trust-region steps on a linear model of the responses, not of the cost.

The model's slopes come from coarse solves, and it is shifted to agree with the last solve of the accuracy wanted. The
limits are applied to the model exactly, so their kinks cost no solves.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy
from pydantic import Field

from analysis.arrays import Floats
from analysis.goals.limit import Responses
from analysis.metrics import Result
from analysis.resonances import tested
from analysis.search.linear_form import Slopes
from analysis.search.objectives import Objective
from analysis.search.space import Space
from unitcells.variables import Values

_PROBE = 0.015
"""The step for a slope, as a share of the range."""

_SHORT_STEP, _CLEAR_CHANGE = _PROBE / 5, 0.05
"""Over a shorter step, a change of the mesh would pass for a slope, unless r or t moves by more than that could."""

_RESONANT_CHANGE = 0.5
"""A probe that moves r or t by more than this has crossed much of a resonance."""

_WIDEST, _NARROWEST = 0.4, 2e-6
"""Of the trust region, as shares of the range. A valley may be as narrow as the six figures that values are kept to."""


class Evaluation(Result):
    """A board that was solved. Its ``violation`` is the worst of all limits; the search lowers its ``cost``."""

    values: Values
    violation: float = Field(alias="excess")
    cost: float
    error: float = 0.0
    """How far the numerical error could raise ``violation``."""


def scored(objective: Objective, values: Values, responses: Responses) -> Evaluation:
    parts = [part for check, own in zip(objective.checks, responses, strict=False) for part in tested(check.limit, own)]
    violation, with_error = max(part.most for part in parts), max(part.at_most() for part in parts)
    return Evaluation(
        values=values, violation=violation, cost=float(objective.cost(responses)), error=with_error - violation
    )


def least_cost(points: Sequence[Evaluation]) -> Evaluation:
    return min(points, key=lambda point: point.cost)


@dataclass
class Descent:
    """``coarse(values, like)`` solves on the coarse mesh, with the cell counts that it has at ``like``."""

    objective: Objective
    space: Space
    coarse: Callable[[Values, Values], Responses]
    can_be_made: Callable[[Values], bool]
    tell: Callable[[Responses], None] = lambda responses: None
    slopes: list[Slopes] = field(default_factory=list)
    probed_at: Values = field(default_factory=dict)
    improving: bool = False
    """Whether the last descent that sought a step ran out of steps with more to gain."""

    def descend(
        self,
        start: Values,
        solve: Callable[[Values], Responses] | None,
        steps: int,
        radius: float,
        worth: Callable[[Evaluation], float],
    ) -> list[Evaluation]:
        """The points solved, by ``solve`` or else on the coarse mesh, until no step promises ``worth`` of the best."""
        responses = solve(start) if solve else self.coarse(start, start)
        points = [scored(self.objective, start, responses)]
        best = points[0]
        self.tell(responses)
        while self.space.ranges and radius > _NARROWEST and worth(best) < np.inf:
            self.improving = False
            if not self.slopes:
                self._probe(best.values)
            values, expected = self._proposal(best.values, responses, radius)
            gain, is_stale = best.cost - expected, self.space.distance(best.values, self.probed_at) > 4 * _PROBE
            if gain < worth(best):
                if is_stale:
                    self.slopes = []
                    continue
                # Where the edge of the region stops a step, a longer one may be worth it.
                if self.space.distance(values, best.values) > 0.9 * radius and len(points) == 1 and radius < _WIDEST:
                    radius *= 2
                    continue
                break
            if len(points) > steps:
                self.improving = True
                break
            solved = solve(values) if solve else self.coarse(values, self.probed_at)
            points.append(scored(self.objective, values, solved))
            step = self.space.coordinates(values) - self.space.coordinates(best.values)
            self._learn(step, responses, solved)
            kept_promise = (best.cost - points[-1].cost) / gain
            if points[-1].cost < best.cost:
                best, responses = points[-1], solved
                self.tell(responses)
            if kept_promise > 0.6:
                radius = min(_WIDEST, max(radius, 2 * np.abs(step).max()))
            elif kept_promise < 0.2:
                radius = np.abs(step).max() * (0.7 if is_stale else 0.4)
                self.slopes = [] if is_stale else self.slopes
        return points

    def _probe(self, values: Values) -> None:
        """A variable that cannot move either way keeps no slope."""
        base, origin = self.coarse(values, values), self.space.coordinates(values)
        self.probed_at, self.slopes = values, [Slopes(response, len(origin)) for response in base]
        largest_change = 0.0
        for way, share in zip(np.eye(len(origin)), origin, strict=True):
            inwards = _PROBE if share < 0.5 else -_PROBE
            probes = (self.space.moved(values, origin + size * way) for size in (inwards, -inwards))
            probe = next((probe for probe in probes if probe != values and self.can_be_made(probe)), None)
            if probe:
                probed = self.coarse(probe, values)
                largest_change = max(largest_change, _change(base, probed))
                for slopes, before, after in zip(self.slopes, base, probed, strict=True):
                    slopes.learn(self.space.coordinates(probe) - origin, before, after)
        if largest_change > _RESONANT_CHANGE:
            self._test_forms(values, base)

    def _test_forms(self, values: Values, base: Responses) -> None:
        """In a valley as narrow as the probes only the right linear form holds. One more solve shows which that is."""
        origin = self.space.coordinates(values)
        other = self.space.moved(values, origin + np.where(origin < 0.5, -_PROBE, _PROBE))
        if other != values and self.can_be_made(other):
            for slopes, before, after in zip(self.slopes, base, self.coarse(other, values), strict=True):
                slopes.test(self.space.coordinates(other) - origin, before, after)

    def _learn(self, step: Floats, before: Responses, after: Responses) -> None:
        if np.abs(step).max() > _SHORT_STEP or _change(before, after) > _CLEAR_CHANGE:
            for slopes, *pair in zip(self.slopes, before, after, strict=True):
                slopes.test(step, *pair)
                slopes.learn(step, *pair)

    def _proposal(self, values: Values, responses: Responses, radius: float) -> tuple[Values, float]:
        """The best values within ``radius`` that can be made, and their expected cost."""
        models = [slopes.around(response) for slopes, response in zip(self.slopes, responses, strict=True)]
        origin = self.space.coordinates(values)
        bounds = np.column_stack([-origin, 1 - origin]).clip(-radius, radius)

        def cost(steps: Floats, softness: float = 0.0) -> Floats:
            return self.objective.cost([model.at(steps) for model in models], softness)

        def allowed(step: Floats) -> bool:
            return self.can_be_made(self.space.moved(values, origin + step))

        step = _minimum(cost, bounds)
        if not allowed(step):
            # Go as far as the rules allow, or hold still one variable that may be breaking them.
            held = [_minimum(cost, np.where(one[:, None], 0.0, bounds)) for one in np.eye(len(origin), dtype=bool)]
            step = min((_shortened(other, allowed) for other in [step, *held]), key=lambda other: float(cost(other)))
        return self.space.moved(values, origin + step), float(cost(step))


def _change(before: Responses, after: Responses) -> float:
    """The largest in r or t."""
    return max(np.abs(second.s - first.s).max() for first, second in zip(before, after, strict=True))


def _minimum(cost: Callable[..., Floats], bounds: Floats) -> Floats:
    """From the best of a few seeded steps, by quasi-Newton steps on a maximum that is made sharper by turns."""
    size = max(np.abs(bounds).max(), 1e-12)
    trials = np.vstack(
        [np.zeros(len(bounds)), np.random.default_rng(0).uniform(bounds[:, 0], bounds[:, 1], (24, len(bounds)))]
    )
    costs = cost(trials)
    found = [trials[costs.argmin()]]
    nudges = np.vstack([np.zeros(len(bounds)), 1e-6 * np.eye(len(bounds))])

    def with_slope(scaled: Floats, softness: float) -> tuple[float, Floats]:
        near = cost(size * (scaled + nudges), softness)
        return near[0], (near[1:] - near[0]) / 1e-6

    for softness in (0.03, 0.003):
        arguments, options = (softness * max(1.0, costs.min()),), {"maxfun": 30, "ftol": 1e-5}
        result = scipy.optimize.minimize(
            with_slope, found[-1] / size, arguments, "L-BFGS-B", jac=True, bounds=bounds / size, options=options
        )
        found.append(size * result.x)
    return found[int(cost(np.array(found)).argmin())]


def _shortened(step: Floats, allowed: Callable[[Floats], bool]) -> Floats:
    if allowed(step):
        return step
    low, high = 0.0, 1.0
    for _ in range(6):
        middle = (low + high) / 2
        low, high = (middle, high) if allowed(middle * step) else (low, middle)
    return low * step
