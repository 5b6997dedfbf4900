"""What every goal must provide.

A goal is one file in this folder, with two classes:

1. A direct subclass of ``GoalEntry``. Its fields are the goal's keys in a design file, and its ``goal`` method makes
   an instance of the second class.
2. A subclass of ``Goal``. Its ``limits`` method says what the board must meet.

That is all that the search, the verdict and the yield need. ``analysis.limits`` has ready-made limits on magnitudes,
phases, absorption and axial ratio, and ``limit.Limit`` says how to write another. A goal that can say which sheet
admittances it wants should derive from ``sheets.SheetGoal``, so that the paper's method can design for it too.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Annotated

from analysis.arrays import Response
from analysis.goals.limit import Limit
from analysis.goals.problem import Problem
from analysis.metrics import Metrics, Section
from unitcells.files.schema import Frequencies, Schema, choice

USUAL_SPAN = 0.1
"""The default ``Goal.span``. A wider one shows more of the response, and makes the final solve cover a wider band."""


class Goal(ABC):
    """What a board must do. Only ``limits`` has to be written; the other members have defaults."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def limits(self) -> list[Limit]:
        """The limits, of which there must be at least one. A board meets the goal if it meets them all."""

    def why_no_sheets(self) -> str:
        """Why the paper's method cannot serve this goal on this board, or "" if it can. See ``SheetGoal``."""
        return "this goal has no ideal sheets to look up"

    @property
    def span(self) -> float:
        """How far the figures should reach beyond the limits' frequencies on each side, as a share of the frequency."""
        return USUAL_SPAN

    def metrics(self, response: Response) -> Metrics:
        """The goal's own figures of merit for ``summary.json``, from a response at all the frequencies solved."""
        return {}

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        """The goal's own part of the report.

        ``metrics`` are by stage. There is always "final"; the paper's method adds "ideal", "lookup" and "tuned".
        """
        return []


class GoalEntry(Schema):
    """A goal's keys in a design file. A subclass adds a pydantic field for each of its own keys."""

    kind: str
    band: Frequencies = ()
    """Further frequencies at which the goal holds, beside the design's own. They reach it as ``Problem.band``."""
    optimise: Annotated[str, choice("margin", "yield")] = "margin"

    @property
    def frequencies(self) -> tuple[float, ...]:
        """The frequencies that the goal's own keys name. Most goals name none, and use the design's.

        A goal that names some is taken to choose all its own waves, as ``spec`` does. Its design then needs no
        ``frequency``, may not give ``angles``, may have circular polarizations, and is always searched.
        """
        return ()

    @abstractmethod
    def goal(self, problem: Problem) -> Goal:
        """The goal for this board. Raise an ``InputError`` that names the key if the keys do not suit the board."""
