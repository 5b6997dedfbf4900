"""The search on the coarse mesh: a multistart, with a neighbourhood search over the discrete choices.

The best of the explored boards that lie well apart are each refined by the trust-region method.
"""

from collections.abc import Callable, Sequence

from analysis.search.objectives import SAFE_VIOLATION, Evaluation, Stage, least_cost
from analysis.search.space import Space
from analysis.search.trust_region import Descent, TrustRegion
from unitcells.variables import Values

_WELL_APART = 0.2
"""As a share of a range. Starts that are nearer than this would most likely descend to one optimum."""

_OTHER_CHOICES = 2
"""So many of the later starts are the best board so far with one choice changed."""

_FIRST_RADIUS = 0.15
"""Of the trust region at an explored board: about the distance between such boards."""

_RADIUS_AFTER_A_CHOICE = 0.1
"""Smaller, since a neighbouring choice moves the optimum only a little."""

_STEPS, _STEPS_PER_VARIABLE = 8, 3
"""The most steps of one descent. Broyden's update learns one direction a step, so more variables need more."""


def starts(space: Space, explored: Sequence[Evaluation], taken: Sequence[Values], count: int) -> list[Values]:
    """The best ``count`` boards that lie well apart from each other and from those ``taken``."""
    chosen: list[Values] = []
    for board in sorted(explored, key=lambda board: board.cost):
        if all(space.distance(board.values, other) > _WELL_APART for other in [*taken, *chosen]):
            chosen.append(board.values)
    return chosen[:count]


def later_starts(
    space: Space,
    explored: Sequence[Evaluation],
    descents: Sequence[Sequence[Evaluation]],
    can_be_made: Callable[[Values], bool],
) -> list[Values]:
    """Empty if the first ``descents`` met the goal. Otherwise their best with other choices, then the next best."""
    best = least_cost([board for descent in descents for board in descent])
    if best.violation < SAFE_VIOLATION:
        return []
    taken: list[Values] = []
    for descent in filter(None, descents):
        taken += [descent[0].values, least_cost(descent).values]
    other_choices = [values for values in space.neighbours(best.values) if can_be_made(values)]
    return other_choices[:_OTHER_CHOICES] + starts(space, explored, taken, len(explored))


def refine(optimiser: TrustRegion, start: Values) -> list[Evaluation]:
    """Descend on the coarse mesh; then, for as long as it helps, change one choice to the next and descend again."""
    most_steps = _STEPS + _STEPS_PER_VARIABLE * len(optimiser.space.ranges)
    history = optimiser.descend(start, Descent(Stage.COARSE, _FIRST_RADIUS, most_steps))
    while True:
        best, tried = least_cost(history), [board.values for board in history]
        for values in optimiser.space.neighbours(best.values):
            if values not in tried and optimiser.can_be_made(values):
                history.append(optimiser.evaluate(values, optimiser.coarse(values, values)))
        better = least_cost(history)
        if best.cost - better.cost < optimiser.objective.least_reduction(best, Stage.COARSE):
            return history
        optimiser.surrogate.forget()
        history += optimiser.descend(better.values, Descent(Stage.COARSE, _RADIUS_AFTER_A_CHOICE, most_steps))[1:]
