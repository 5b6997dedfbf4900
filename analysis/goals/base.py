"""What every goal provides: its keys, its limits, and what it adds to the report."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Annotated

from analysis.arrays import Response
from analysis.goals.limit import Limit
from analysis.goals.problem import Problem
from analysis.metrics import Metrics, Section
from unitcells.files.schema import Frequencies, Schema, choice


class Goal(ABC):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def limits(self) -> list[Limit]:
        """What the board must meet."""

    def why_no_sheets(self) -> str:
        """Why it has no ideal sheets on this board, for look-up tables to aim at. Empty if it has them."""
        return "this goal has no ideal sheets to look up"

    @property
    def span(self) -> float:
        """The share of the frequency, to each side of the limits, that figures should show."""
        return 0.1

    def metrics(self, response: Response) -> Metrics:
        """Its own figures of merit, from the response over all frequencies and angles."""
        return {}

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        """Its own part of the report, from the metrics of each stage."""
        return []


class GoalEntry(Schema):
    """A goal's keys in a design file."""

    kind: str
    band: Frequencies = ()
    optimise: Annotated[str, choice("margin", "yield")] = "margin"

    @property
    def frequencies(self) -> tuple[float, ...]:
        """Those that it names, if it does not go by the design's ``frequency`` and ``angles``."""
        return ()

    @abstractmethod
    def goal(self, problem: Problem) -> Goal: ...
