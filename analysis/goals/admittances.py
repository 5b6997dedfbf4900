"""The goal ``admittances``: respond as ideal sheets of the given admittances would on this board."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import BeforeValidator

from analysis.arrays import Floats, Response
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.goals.sheets import STRONGEST_SHEET, SUSCEPTANCE, Error, SheetGoal, distance_from
from unitcells.errors import InputError, suggest
from unitcells.files import units

_CONDUCTANCE = units.number(0, STRONGEST_SHEET, "a normalised conductance")


class AdmittancesEntry(GoalEntry):
    susceptances: dict[str, Annotated[float, BeforeValidator(SUSCEPTANCE)]]
    conductances: dict[str, Annotated[float, BeforeValidator(_CONDUCTANCE)]] = {}
    max_error: Error = 0.1

    def goal(self, problem: Problem) -> Goal:
        names = problem.model.names
        if set(self.susceptances) != set(names):
            raise InputError(f"susceptances: got {', '.join(self.susceptances)}; wanted one for each of {names}")
        for name in self.conductances:
            if name not in self.susceptances:
                raise InputError(f"conductances: got {name!r}; {suggest(name, self.susceptances)}")
        if not problem.fixed:
            raise InputError(
                "the wanted response depends on the dielectrics, so they may not vary; use the goal `spec`"
            )
        return AdmittanceGoal(problem, self.max_error, self.susceptances, self.conductances)


class AdmittanceGoal(SheetGoal):
    def __init__(
        self, problem: Problem, limit: float, susceptances: Mapping[str, float], conductances: Mapping[str, float]
    ) -> None:
        super().__init__(problem, limit)
        self.susceptances = dict(susceptances)
        self.conductances = dict(conductances)

    def deviation(self, response: Response) -> Floats:
        wanted = self.ideal(response.angles, lossy=True).s[0]
        return distance_from(wanted, response)

    def find_sheets(self) -> None:
        """There is nothing to find, since the design file gives them."""

    def notes(self) -> list[str]:
        notes = super().notes()
        for name in self.problem.films:
            if name not in self.conductances:
                notes.append(
                    f"the sheet {name!r} is resistive, but the goal is a sheet without loss; give its Re Y η0 under "
                    "`conductances`"
                )
        return notes
