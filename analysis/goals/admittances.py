"""The goal ``admittances``: respond as sheets of the given susceptances would on this board."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import BeforeValidator

from analysis.arrays import Floats, Response
from analysis.goals.base import SUSCEPTANCE, Error, Goal, GoalEntry, distance
from analysis.goals.problem import Problem
from unitcells.errors import InputError


class Entry(GoalEntry):
    susceptances: dict[str, Annotated[float, BeforeValidator(SUSCEPTANCE)]]
    max_error: Error = 0.1

    def goal(self, problem: Problem) -> Goal:
        return AdmittanceGoal(problem, self.max_error, self.susceptances)


class AdmittanceGoal(Goal):
    def __init__(self, problem: Problem, limit: float, susceptances: Mapping[str, float]) -> None:
        super().__init__(problem, limit)
        if set(susceptances) != set(problem.model.names):
            raise InputError(
                f"susceptances: got {', '.join(susceptances)}; wanted one for each of {problem.model.names}"
            )
        self.susceptances = dict(susceptances)

    def deviation(self, response: Response) -> Floats:
        return distance(response, self.problem.response(self.susceptances, response.angles, lossy=True).s[0])
