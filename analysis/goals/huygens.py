"""The goal ``huygens``: a radome, which reflects at no angle."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Floats, Response
from analysis.equivalence import Admittances
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.goals.sheets import Wanted
from analysis.goals.susceptibilities import SusceptibilityGoal
from analysis.gstc import Susceptibilities
from unitcells.files import units
from unitcells.files.schema import choice

_LEVEL = units.Quantity("a level", "dB", {"db": 1.0}, -100, -0.01)


class HuygensEntry(GoalEntry):
    branch: Annotated[synthesis.Branch, choice("plus", "minus")] = "plus"
    max_reflectance_db: Annotated[float, BeforeValidator(_LEVEL)] = -20.0

    def goal(self, problem: Problem) -> Goal:
        return HuygensGoal(problem, self.max_reflectance_db, self.branch)


class HuygensGoal(SusceptibilityGoal):
    measure, unit = "worst reflectance", "dB"
    is_of_reflection = True

    def __init__(self, problem: Problem, limit_db: float, branch: synthesis.Branch) -> None:
        super().__init__(problem, 10 ** (limit_db / 20), Susceptibilities(0, 0, 0))
        self.branch = branch

    def why_no_sheets(self) -> str:
        if reason := super().why_no_sheets():
            return reason
        if not all(self.problem.roles):
            return "formulas for a radome want three sheets: one on each face and one in the middle"
        return ""

    def _ideal(self) -> Admittances:
        y, chi = synthesis.huygens(self.problem.substrate, self.branch)
        self.chi = Susceptibilities(chi, chi, -chi)
        return y

    def deviation(self, response: Response) -> Floats:
        return np.abs(response.r)

    def shown(self, deviation: Any) -> Any:
        return 20 * np.log10(np.maximum(deviation, 1e-10))

    @property
    def reflectance_limit_db(self) -> float:
        return float(self.shown(self.limit))

    def wanted(self, angles: Floats) -> list[Wanted]:
        return []
