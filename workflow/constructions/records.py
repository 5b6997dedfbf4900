"""The files that pass between the jobs which choose a construction."""

from typing import Any

from analysis.metrics import Result
from workflow.design.records import Record


class Candidate(Result):
    """One construction on one stack. ``keys`` are those that make the specification an ordinary design."""

    construction: str
    name: str
    keys: dict[str, Any]
    laminates: str
    layers: int
    plies: int
    has_vias: bool
    thickness_mm: float
    ideal_margin: float | None
    """The most that ideal sheets have on this stack. None if the entry has no equivalent circuits."""
    admittances: list[str]
    """Those that they need for it, in words."""

    @property
    def complexity(self) -> tuple[int, bool, int]:
        """A board is simpler if it has fewer metal layers, then no vias, and then fewer laminates."""
        return self.layers, self.has_vias, self.plies


class Shortlist(Record):
    """The candidates that are worth a search, in order, and a line on each construction that was left out."""

    file = "constructions/shortlist.json"

    candidates: list[Candidate]
    left_out: list[str]
    stacks: int
    """The number that were screened."""


class CoarseResult(Record):
    """The search of one candidate on the coarse mesh. It has no ``violation`` if it was not needed, or failed."""

    file = "constructions/searched-{}.json"

    violation: float | None
    problem: str = ""


class FinishedCandidate(Record):
    """The number of the candidate that one job has finished and judged, if any, or why that failed."""

    file = "constructions/finished-{}.json"

    number: int | None
    problem: str = ""


class Winner(Record):
    """The number of the candidate whose results are the design's own."""

    file = "constructions/winner.json"

    number: int
