"""The optimiser's model of a board's responses: output space mapping, with Broyden's update.

With x the coordinates of the variables and F a linear form of the responses (see ``linear_form``),

    F(x + s) ≈ F(x) + J s

F(x) comes from the last solve of the accuracy that is wanted. The Jacobian J comes from finite differences on the
coarse mesh, which is far cheaper, and each step that is solved corrects it along that step.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Floats
from analysis.goals.limit import Responses
from analysis.search.linear_form import Jacobian, Linearised
from analysis.search.space import Space
from unitcells.variables import Values

USUAL_DIFFERENCE_STEP = 0.015
"""Of a finite difference, as a share of the range. It is long enough to serve the steps of a search."""

_STALE_DISTANCE = 4 * USUAL_DIFFERENCE_STEP
"""Further than this from where it was measured, a Jacobian is measured again before a poor step is blamed on the
board."""

_SHORTEST_SECANT = USUAL_DIFFERENCE_STEP / 5
"""Over a shorter step, a change of the mesh would pass for a slope, so the Jacobian is not updated."""

_CLEAR_CHANGE = 0.05
"""A change in r or t that no change of the mesh could make. It updates the Jacobian, however short the step."""

_RESONANT_CHANGE = 0.5
"""A finite difference that moves r or t by more than this has crossed much of a resonance."""

CoarseSolver = Callable[[Values, Values], Responses]
"""Solves the board of the first values on the coarse mesh, with the cell counts that the second values give it."""


@dataclass
class Surrogate:
    space: Space
    coarse: CoarseSolver
    can_be_made: Callable[[Values], bool]
    difference_step: float = USUAL_DIFFERENCE_STEP
    jacobians: list[Jacobian] = field(default_factory=list)
    """One for each response, or none until they are measured."""
    measured_at: Values = field(default_factory=dict)

    def around(self, values: Values, responses: Responses) -> list[Linearised]:
        """The model of each response, which agrees with ``responses`` at ``values``."""
        if not self.jacobians:
            self._measure(values)
        return [jacobian.around(response) for jacobian, response in zip(self.jacobians, responses, strict=True)]

    def update(self, step: Floats, before: Responses, after: Responses) -> None:
        """Learn from a step that was solved."""
        if np.abs(step).max() > _SHORTEST_SECANT or _largest_change(before, after) > _CLEAR_CHANGE:
            for jacobian, first, second in zip(self.jacobians, before, after, strict=True):
                jacobian.test(step, first, second)
                jacobian.broyden_update(step, first, second)

    def is_stale_at(self, values: Values) -> bool:
        return self.space.distance(values, self.measured_at) > _STALE_DISTANCE

    def forget(self) -> None:
        """The Jacobians will be measured again when they are next needed."""
        self.jacobians = []

    def _measure(self, values: Values) -> None:
        """By forward differences. A variable that cannot move either way keeps no slope."""
        base, origin = self.coarse(values, values), self.space.coordinates(values)
        self.measured_at = values
        self.jacobians = [Jacobian(response, len(origin)) for response in base]
        largest_change = 0.0
        for variable in range(len(origin)):
            neighbour = self._neighbour(values, variable)
            if neighbour is None:
                continue
            moved, step = self.coarse(neighbour, values), self.space.coordinates(neighbour) - origin
            largest_change = max(largest_change, _largest_change(base, moved))
            for jacobian, before, after in zip(self.jacobians, base, moved, strict=True):
                jacobian.broyden_update(step, before, after)
        if largest_change > _RESONANT_CHANGE:
            self._test_forms(values, base)

    def _neighbour(self, values: Values, variable: int) -> Values | None:
        """With one variable moved towards the middle of its range, or else the other way."""
        origin = self.space.coordinates(values)
        inwards = self._inward_steps(origin) * np.eye(len(origin))[variable]
        for step in (inwards, -inwards):
            neighbour = self.space.moved(values, origin + step)
            if neighbour != values and self.can_be_made(neighbour):
                return neighbour
        return None

    def _test_forms(self, values: Values, base: Responses) -> None:
        """In a valley as narrow as the differences, only the right linear form holds. One more solve shows which."""
        origin = self.space.coordinates(values)
        other = self.space.moved(values, origin - self._inward_steps(origin))
        if other == values or not self.can_be_made(other):
            return
        step = self.space.coordinates(other) - origin
        for jacobian, before, after in zip(self.jacobians, base, self.coarse(other, values), strict=True):
            jacobian.test(step, before, after)

    def _inward_steps(self, coordinates: Floats) -> Floats:
        return np.where(coordinates < 0.5, self.difference_step, -self.difference_step)


def _largest_change(before: Responses, after: Responses) -> float:
    """In r or t."""
    return max(np.abs(second.s - first.s).max() for first, second in zip(before, after, strict=True))
