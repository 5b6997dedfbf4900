"""The goal ``admittances``: respond as sheets of the given admittances would on this board."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import BeforeValidator

from analysis.arrays import Floats, Response
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.goals.sheets import SUSCEPTANCE, Error, SheetGoal, distance
from unitcells.errors import InputError, suggest
from unitcells.files import units

_CONDUCTANCE = units.number(0, 1000, "a normalised conductance")


class AdmittancesEntry(GoalEntry):
    susceptances: dict[str, Annotated[float, BeforeValidator(SUSCEPTANCE)]]
    conductances: dict[str, Annotated[float, BeforeValidator(_CONDUCTANCE)]] = {}
    max_error: Error = 0.1

    def goal(self, problem: Problem) -> Goal:
        return AdmittanceGoal(problem, self.max_error, self.susceptances, self.conductances)


class AdmittanceGoal(SheetGoal):
    def __init__(
        self, problem: Problem, limit: float, susceptances: Mapping[str, float], conductances: Mapping[str, float]
    ) -> None:
        super().__init__(problem, limit)
        if set(susceptances) != set(problem.model.names):
            raise InputError(
                f"susceptances: got {', '.join(susceptances)}; wanted one for each of {problem.model.names}"
            )
        for name in conductances.keys() - susceptances.keys():
            raise InputError(f"conductances: got {name!r}; {suggest(name, susceptances)}")
        if not problem.fixed:
            raise InputError(
                "the wanted response depends on the dielectrics, so they may not vary; use the goal `spec`"
            )
        self.susceptances, self.conductances = dict(susceptances), dict(conductances)

    def find_sheets(self) -> None:
        """They are given."""

    def deviation(self, response: Response) -> Floats:
        return distance(response, self.ideal(response.angles, lossy=True).s[0])

    def notes(self) -> list[str]:
        lossless = [name for name in self.problem.films if name not in self.conductances]
        advice = "is resistive, but the goal is a sheet without loss; give its Re Y η0 under `conductances`"
        return super().notes() + [f"the sheet {name!r} {advice}" for name in lossless]
