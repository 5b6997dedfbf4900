"""The goal ``huygens``: a radome that reflects at no angle (the paper's section III-A).

It is tuned as the goal ``susceptibilities`` is, towards the generalized Huygens condition χee = χxx = -χzz (eq. 24).
But it is judged by its reflectance alone.
"""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Floats, Numbers, Response
from analysis.decibels import from_decibels, to_decibels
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
    measure = "worst reflectance"
    unit = "dB"
    depends_on_r_alone = True

    def __init__(self, problem: Problem, limit_db: float, branch: synthesis.Branch) -> None:
        # The wanted susceptibilities depend on the spacers, so they are set along with the ideal sheets.
        super().__init__(problem, from_decibels(limit_db), Susceptibilities(0, 0, 0))
        self.branch = branch

    def deviation(self, response: Response) -> Floats:
        return np.abs(response.r)

    def shown(self, deviation: Numbers) -> Numbers:
        return to_decibels(deviation)

    def why_no_sheets(self) -> str:
        if reason := super().why_no_sheets():
            return reason
        if not all(self.problem.roles):
            return "formulas for a radome want three sheets: one on each face and one in the middle"
        return ""

    def closed_form(self) -> Admittances:
        admittances, chi = synthesis.huygens(self.problem.substrate, self.branch)
        self.chi = Susceptibilities(chi, chi, -chi)
        return admittances

    @property
    def reflectance_limit_db(self) -> float:
        return float(self.shown(self.limit))

    def wanted(self, angles: Floats) -> list[Wanted]:
        """Nothing is drawn, since what is wanted is r = 0."""
        return []
