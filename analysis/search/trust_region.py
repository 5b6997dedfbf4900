"""The optimiser: a trust-region method on a surrogate of the responses. The search and the polish both use it.

Each iteration proposes the best step on the surrogate within a box of some radius, solves that board, and takes the

    gain ratio = actual reduction of the cost / predicted reduction.

The step is kept if the cost fell. The box grows if the ratio is near 1, and shrinks if it is small. The surrogate
models r and t, not the cost, and the limits are applied to it exactly. So their kinks cost no solves.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.goals.limit import Responses
from analysis.search.objectives import Evaluation, Objective, Stage
from analysis.search.space import Space
from analysis.search.subproblem import best_step
from analysis.search.surrogate import USUAL_DIFFERENCE_STEP, CoarseSolver, Surrogate
from unitcells.variables import Values

# Radii are shares of each variable's range.

_LARGEST_RADIUS = 0.4
"""No linear model holds over more than this."""

_SMALLEST_RADIUS = 2e-6
"""A valley may be as narrow as the six figures that values are kept to."""

_GOOD_RATIO = 0.6
"""Above this gain ratio the box may grow."""

_POOR_RATIO = 0.2
"""Below this gain ratio the box shrinks. Both are a little under the textbook's 0.75 and 0.25, since slopes from the
coarse mesh are never exact."""

_GROWTH = 2.0
"""After a good step, the radius is at least this many times that step."""

_SHRINKAGE = 0.4
"""After a poor step, the radius is this share of that step."""

_SHRINKAGE_IF_STALE = 0.7
"""The same, where old slopes may be to blame. They are measured again, so the box need shrink less."""

_AT_THE_EDGE = 0.9
"""A step that is longer than this share of the radius was stopped by the box."""

Solver = Callable[[Values], Responses]


@dataclass(frozen=True)
class Descent:
    """The terms of one descent. With no ``solve``, its boards are solved on the coarse mesh."""

    stage: Stage
    first_radius: float
    most_steps: int
    solve: Solver | None = None


@dataclass(frozen=True)
class Proposal:
    values: Values
    predicted_cost: float


class TrustRegion:
    """Its surrogate lasts from one descent to the next. ``on_improvement`` is given each best board's responses."""

    def __init__(
        self,
        objective: Objective,
        space: Space,
        coarse: CoarseSolver,
        can_be_made: Callable[[Values], bool],
        on_improvement: Callable[[Responses], None] = lambda responses: None,
        difference_step: float = USUAL_DIFFERENCE_STEP,
    ) -> None:
        self.objective, self.space = objective, space
        self.coarse, self.can_be_made, self.on_improvement = coarse, can_be_made, on_improvement
        self.surrogate = Surrogate(space, coarse, can_be_made, difference_step)
        self.improving = False
        """Whether the last descent that sought a step ran out of steps with more to gain."""

    def descend(self, start: Values, descent: Descent) -> list[Evaluation]:
        """The boards that were solved, in order, until no step was predicted to be worth a solve."""
        responses = descent.solve(start) if descent.solve else self.coarse(start, start)
        best = self.evaluate(start, responses)
        history, radius = [best], descent.first_radius
        self.on_improvement(responses)

        while self.space.ranges and radius > _SMALLEST_RADIUS:
            least_reduction = self.objective.least_reduction(best, descent.stage)
            if math.isinf(least_reduction):
                break
            self.improving = False

            # Propose a step.
            proposal = self.propose(best.values, responses, radius)
            predicted_reduction = best.cost - proposal.predicted_cost
            step = self.space.coordinates(proposal.values) - self.space.coordinates(best.values)
            step_length = float(np.abs(step).max())
            is_stale = self.surrogate.is_stale_at(best.values)

            # Stop if it is not worth a solve, unless old slopes or a first box that was too small may be the reason.
            if predicted_reduction < least_reduction:
                if is_stale:
                    self.surrogate.forget()
                elif len(history) == 1 and step_length > _AT_THE_EDGE * radius and radius < _LARGEST_RADIUS:
                    radius = min(_LARGEST_RADIUS, _GROWTH * radius)
                else:
                    break
                continue
            if len(history) > descent.most_steps:
                self.improving = True
                break

            # Solve it, and keep it if it is better.
            solved = self._solve(proposal.values, descent)
            trial = self.evaluate(proposal.values, solved)
            history.append(trial)
            self.surrogate.update(step, responses, solved)
            gain_ratio = (best.cost - trial.cost) / predicted_reduction
            if trial.cost < best.cost:
                best, responses = trial, solved
                self.on_improvement(responses)

            # Resize the box.
            radius = _next_radius(radius, step_length, gain_ratio, is_stale)
            if gain_ratio < _POOR_RATIO and is_stale:
                self.surrogate.forget()
        return history

    def propose(self, values: Values, responses: Responses, radius: float) -> Proposal:
        """The best board on the surrogate that lies within ``radius`` of ``values`` and can be made."""
        models = self.surrogate.around(values, responses)
        origin = self.space.coordinates(values)
        bounds = np.column_stack([-origin, 1 - origin]).clip(-radius, radius)

        def cost(steps: Floats, softness: float = 0.0) -> Floats:
            predicted = [model.at(steps) for model in models]
            return self.objective.cost(predicted, softness) + self.objective.penalty(self.space.at(origin + steps))

        def is_allowed(step: Floats) -> bool:
            return self.can_be_made(self.space.moved(values, origin + step))

        step = best_step(cost, bounds, is_allowed)
        return Proposal(self.space.moved(values, origin + step), float(cost(step)))

    def evaluate(self, values: Values, responses: Responses) -> Evaluation:
        penalty = self.objective.penalty(np.array([values[name] for name in self.space.ranges]))
        return self.objective.evaluate(values, responses, float(penalty))

    def _solve(self, values: Values, descent: Descent) -> Responses:
        """A coarse solve keeps the cell counts of the slopes, so that a change of mesh does not pass for a gain."""
        return descent.solve(values) if descent.solve else self.coarse(values, self.surrogate.measured_at)


def _next_radius(radius: float, step_length: float, gain_ratio: float, is_stale: bool) -> float:
    if gain_ratio > _GOOD_RATIO:
        return min(_LARGEST_RADIUS, max(radius, _GROWTH * step_length))
    if gain_ratio < _POOR_RATIO:
        return step_length * (_SHRINKAGE_IF_STALE if is_stale else _SHRINKAGE)
    return radius
