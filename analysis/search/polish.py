"""The step after the paper's tuning: the trust-region method minimises the worst deviation over all angles.

With d the deviation from the goal at each wave, and w₀ the tuned widths,

    cost = √(max d² + 0.2 mean d²) / resolution + Σ ((w / w₀ - 1) / 0.07)²

Often a whole line of widths is almost equally good. The last term, a Tikhonov regularisation, picks its nearest point.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.goals.limit import Check, Responses
from analysis.search.objectives import Evaluation, Objective, Stage, least_cost, soft_maximum, violations
from analysis.search.space import Space
from analysis.search.surrogate import CoarseSolver
from analysis.search.trust_region import Descent, Solver, TrustRegion
from unitcells.variables import Values

_MEAN_SQUARE_WEIGHT = 0.2
"""Of the mean square deviation. It sets any width that the worst angle does not feel."""

_FREE_MOVE = 0.07
"""A width may move by this share of itself for one ``resolution`` of gain, and twice as far for four."""

_FIRST_RADIUS = 0.08
"""As a share of each range. For the paper's sweeps it is 15% of a width, and its polish moves one by 3%."""

_DIFFERENCE_STEP = 0.001
"""As a share of each range. Near grazing the last steps are tiny, and need the slope at the board itself."""

_LEAST_GAIN = 1.0
"""The cost is in units of the least gain that is worth a solve."""

_LEAST_GAIN_TO_PASS = 0.1
"""A gain below this could as well come from the change of mesh that goes with a change of width."""

_MOST_STEPS = 11
"""After the first. The paper's boards need up to two."""


@dataclass(frozen=True)
class Trial:
    """A board that the polish solved, with its ``worst`` deviation and its ``cost``, both in the deviation's unit."""

    widths: Values
    worst: float
    cost: float


@dataclass(frozen=True)
class Polished:
    widths: Values
    trials: list[Trial]
    improving: bool
    """Whether it stopped at its limit of solves, with more to gain."""


@dataclass(frozen=True)
class WorstDeviation(Objective):
    """For a goal of ideal sheets, whose violation is deviation / ``limit`` - 1. The cost does not depend on the limit.

    ``resolution`` is the least gain in the deviation that is worth a solve, and is the unit of the cost.
    """

    limit: float
    resolution: float
    tuned: tuple[float, ...]
    """The continuous variables, where the polish starts."""

    def cost(self, responses: Responses, softness: float = 0.0) -> Floats:
        violation = np.concatenate(violations(self.checks, responses), axis=-1)
        deviation = (1 + violation) * self.limit / self.resolution
        worst = soft_maximum(deviation, softness)
        return np.sqrt(worst**2 + _MEAN_SQUARE_WEIGHT * np.mean(deviation**2, axis=-1))

    def penalty(self, variables: Floats) -> Floats:
        return np.square((variables / self.tuned - 1) / _FREE_MOVE).sum(axis=-1)

    def least_reduction(self, best: Evaluation, stage: Stage) -> float:
        """A smaller gain will do if it lets the board pass with its numerical error added."""
        to_pass_with_error = (best.violation + best.error) * self.limit / self.resolution
        if to_pass_with_error <= 0:
            return _LEAST_GAIN
        return float(np.clip(to_pass_with_error, _LEAST_GAIN_TO_PASS, _LEAST_GAIN))


def polish(
    checks: Sequence[Check],
    limit: float,
    resolution: float,
    space: Space,
    tuned: tuple[Values, Responses],
    coarse: CoarseSolver,
    fine: Solver,
    can_be_made: Callable[[Values], bool],
) -> Polished:
    """``tuned`` holds the widths to start from, and their responses from a solver that is quicker than ``fine``."""
    widths, responses = tuned
    objective = WorstDeviation(checks, limit, resolution, tuple(widths[name] for name in space.ranges))
    optimiser = TrustRegion(objective, space, coarse, can_be_made, difference_step=_DIFFERENCE_STEP)
    # The first step is taken on trust. That saves a fine solve of the tuned board, which is seldom the one to keep.
    # If the trust proves misplaced, a second descent starts from the tuned board itself.
    start = optimiser.propose(widths, responses, _FIRST_RADIUS).values
    history = optimiser.descend(start, Descent(Stage.FIRST_FINE, _FIRST_RADIUS, _MOST_STEPS, fine))
    if least_cost(history).cost > optimiser.evaluate(widths, responses).cost + _LEAST_GAIN:
        history += optimiser.descend(widths, Descent(Stage.FIRST_FINE, _FIRST_RADIUS, _MOST_STEPS, fine))
    trials = [Trial(board.values, (1 + board.violation) * limit, board.cost * resolution) for board in history]
    return Polished(least_cost(history).values, trials, optimiser.improving)
