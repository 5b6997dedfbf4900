"""The final board of a design and its solves. There is a class for each way in which it may have been found.

That need not be the way that the design set out on: if the paper's method misses, a search follows it.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, cast

from analysis.arrays import Response
from analysis.goals.limit import Check
from analysis.joined_states import joined_states
from analysis.search.objectives import Evaluation
from analysis.search.samples import Added, Sampling
from unitcells.cell import Cell
from unitcells.states import without_circuits
from unitcells.variables import Values
from workflow.design.records import Final, Search, Tuning
from workflow.design.searched import SearchedDesign
from workflow.design.span import Span
from workflow.design.tabulated import TabulatedDesign
from workflow.design.waves import DENSE, SPARSE, waves_of
from workflow.store import Request

LABEL = "the final board"

_TOUCHSTONE_ANGLES = range(0, 90, 5)
"""In degrees. A search solves up to two angles a degree, which would make too many files."""

_STEP_BEYOND = 0.02
"""As a share of a range. If a board so far beyond its end can be made, the user is advised to widen the range."""


@dataclass(frozen=True)
class TunedBoard:
    """The board that the paper's tuning gave, before the polish and any search."""

    design: TabulatedDesign
    record: Tuning

    @cached_property
    def request(self) -> Request:
        return self.design.validation_request(self.record.widths, "check")


@dataclass(frozen=True)
class FinalBoard(ABC):
    design: SearchedDesign
    record: Final

    method: ClassVar[str]
    """How it was found, as ``summary.json`` has it."""

    @staticmethod
    def of(design: SearchedDesign) -> "FinalBoard":
        """Read the final board that a design's run has found."""
        record = Final.of(design)
        return SearchedBoard(design, record, record.search) if record.search else PolishedBoard(design, record)

    @property
    def values(self) -> Values:
        return self.record.values

    @property
    def cell(self) -> Cell:
        """In its first state."""
        return self.requests[0].cell

    @property
    def cells(self) -> dict[str, Cell]:
        """In each state."""
        return self.design.cells(self.values)

    @property
    def cell_figures(self) -> dict[str, str]:
        """The state that each figure of the cell shows, by its name. States that only switch parts share one."""
        first_states: dict[Cell, str] = {}
        for state, cell in self.cells.items():
            first_states.setdefault(without_circuits(cell), state)
        return {"cell" if n == 1 else f"cell_{n}": state for n, state in enumerate(first_states.values(), 1)}

    @cached_property
    def tuned(self) -> TunedBoard | None:
        """The tuned board that came before it, if the design had look-up tables and they reached their goals."""
        if not self.record.tuned:
            return None
        return TunedBoard(cast(TabulatedDesign, self.design), Tuning.of(self.design))

    def responses(self, sampling: Sampling | None = None) -> list[Response]:
        """The response for each check, at the samples of the verdict or at some of them."""
        return self.design.responses(self.requests, sampling or self.sampling, LABEL)

    def of_plane_waves(self) -> tuple[list[Check], list[Response]]:
        """The checks that are not on a band gap, and their responses."""
        checks = [check for check in self.design.checks if not check.limit.needs_surface_waves]
        return checks, self.design.responses(self.requests, self.sampling, LABEL, checks) if checks else []

    @property
    def dispersion_figures(self) -> dict[str, Check]:
        """By the name of its figure, one check for each band that is wanted in a gap, in each state."""
        checks = [own for own in self.design.checks if own.limit.needs_surface_waves and own.limit.is_upper_bound]
        return {"dispersion" if n == 1 else f"dispersion_{n}": check for n, check in enumerate(checks, 1)}

    def whole_responses(self, sampling: Sampling) -> list[Response]:
        """The response for each check, at all the waves of the solve that holds these samples."""
        return self.design.whole_responses(self.requests, sampling, LABEL)

    @cached_property
    def spans(self) -> list[Span]:
        """One for each azimuth of the design, in each state."""
        solved_frequencies = [frequency for request in self.requests for frequency in request.incidence.frequencies]
        band = min(solved_frequencies), max(solved_frequencies)
        spans = []
        for key in dict.fromkeys((request.incidence.azimuth, request.state) for request in self.requests):
            judged = [request for request in self.requests if (request.incidence.azimuth, request.state) == key]
            solved = {angle for request in judged for angle in request.incidence.angles}
            spans.append(Span(judged, sorted(solved & self.touchstone_angles), band, self.design.accuracy))
        return spans

    def curves(self, check: Check) -> dict[float, Response]:
        """A check's response over the whole span of frequencies, by angle."""
        spans = {span.state: span for span in self.spans if span.azimuth == check.azimuth}
        by_state = [spans[state].curves(check.polarization, check.limit.reach.order) for state in check.states]
        if not check.limit.joins_states:
            return by_state[0]
        angles = [angle for angle in by_state[0] if all(angle in own for own in by_state)]
        return {angle: joined_states([own[angle] for own in by_state], check.states) for angle in angles}

    @property
    @abstractmethod
    def requests(self) -> list[Request]:
        """The solves behind its verdict."""

    @property
    @abstractmethod
    def sampling(self) -> Sampling:
        """The samples at which it is judged."""

    @property
    @abstractmethod
    def tolerance_sampling(self) -> Sampling:
        """The samples at which its tolerance cases are solved."""

    @property
    def touchstone_angles(self) -> set[float]:
        """The angles that get a Touchstone file and a curve over the whole span, if they were solved."""
        return {angle for request in self.requests for angle in request.incidence.angles}

    @property
    def searched_boards(self) -> dict[str, list[Evaluation]]:
        """The boards that a search solved on the way to it, by stage."""
        return {}

    @property
    def search_was_improving(self) -> bool:
        """Whether a search ended at its limit of solves, with more to gain."""
        return False

    def advice_after_a_miss(self) -> list[str]:
        return []


class PolishedBoard(FinalBoard):
    """The board that the paper's method and the polish gave."""

    method = "paper"

    @cached_property
    def requests(self) -> list[Request]:
        return [cast(TabulatedDesign, self.design).validation_request(self.values, "finish", self.record.anchor)]

    @property
    def sampling(self) -> Sampling:
        return DENSE

    @property
    def tolerance_sampling(self) -> Sampling:
        return SPARSE


@dataclass(frozen=True)
class SearchedBoard(FinalBoard):
    """The best board of a search."""

    search: Search

    method = "search"

    @cached_property
    def requests(self) -> list[Request]:
        return self.design.ladder_requests(self.values, self.sampling, self.search.rung)

    @property
    def sampling(self) -> Sampling:
        return Sampling(sparse=False, added=self.search.added)

    @property
    def tolerance_sampling(self) -> Sampling:
        """The sparse samples, and those at which the board comes nearest to its limits."""
        # A point serves every limit that reaches it, so each of those must have it among its own samples. One on a
        # narrow resonance is no sample, and the yield follows such a resonance by itself.
        frequencies, angles = self.search.worst.frequencies, self.search.worst.angles
        for check in self.design.checks:
            waves = waves_of(check, self.sampling)
            frequencies = _sampled_or_outside(frequencies, waves.frequencies)
            angles = _sampled_or_outside(angles, waves.angles)
        return Sampling(sparse=True, added=Added(frequencies=frequencies, angles=angles))

    @property
    def touchstone_angles(self) -> set[float]:
        named = {angle for check in self.design.checks for angle in check.limit.reach.angles}
        return named.union(_TOUCHSTONE_ANGLES)

    @property
    def searched_boards(self) -> dict[str, list[Evaluation]]:
        return self.search.stages

    @property
    def search_was_improving(self) -> bool:
        return self.search.improving

    def advice_after_a_miss(self) -> list[str]:
        """Whether to search on, and which ranges hold the search back."""
        if not self.design.file.free:
            return []
        if self.search.improving:
            state = "was still improving when it reached its limit of solves"
        else:
            state = "had stopped improving"
        notes = [f"this is the best board found, and the search {state}"]
        for name, end in self.design.space.at_bounds(self.values).items():
            room = "so try going further" if self._has_room(name, end) else "and can go no further here"
            notes.append(f"{name} is at its {end}, {self.values[name]:g}, {room}")
        return notes

    def _has_room(self, name: str, end: str) -> bool:
        """Whether the board can still be made with one variable a little beyond this end of its range."""
        listed = self.design.listed(name)
        step = _STEP_BEYOND * (listed[-1] - listed[0])
        beyond = self.values[name] + (-step if end == "least" else step)
        return self.design.can_be_made(self.values | {name: beyond})


def _sampled_or_outside(points: Sequence[float], samples: Sequence[float]) -> list[float]:
    return [point for point in points if point in samples or not min(samples) < point < max(samples)]
