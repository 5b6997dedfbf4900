"""A design whose values are found by a search: on the coarse mesh from several starts, and then on finer meshes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from analysis.arrays import Response
from analysis.bounds import Bound
from analysis.goals.limit import Responses
from analysis.search.objectives import Evaluation, Margin, Objective, Yield, shifted
from analysis.search.samples import Sampling
from analysis.search.surrogate import USUAL_DIFFERENCE_STEP
from analysis.search.yields import single_cases
from analysis.verdict import judge
from solver.settings import SEARCH_MESH
from unitcells.board.sites import panel_cells
from unitcells.cell import Cell
from unitcells.errors import InputError, within
from unitcells.variables import Values, described
from workflow import events
from workflow.design.azimuths import OtherAzimuths
from workflow.design.bounds import at_the_start, facts_of_design, refuse_the_impossible, warnings_of
from workflow.design.data import published_rows, tell_notes
from workflow.design.feasibility import Feasibility
from workflow.design.goal_design import GoalDesign
from workflow.design.ladder import final_ladder
from workflow.design.records import Explored
from workflow.design.waves import DENSE, SPARSE
from workflow.design.workload import JobGroup, Solves
from workflow.events import Fineness
from workflow.store import Request

FIRST_STARTS = ("a", "b")
LATER_STARTS = ("c", "d", "e", "f")
STARTS = FIRST_STARTS + LATER_STARTS
"""The names of the jobs that refine a start. The later ones solve only if the first ones do not meet the goal."""

_POINTS_PER_VARIABLE, _FEWEST_POINTS = 8, 12
"""The number of points to explore. More would find a narrow optimum more surely, at a coarse solve each."""

_POINTS_PER_JOB = 8
"""A coarse solve may take less time than starting a job does, so each job makes several."""

_ANCHOR_DISTANCE = 2 * USUAL_DIFFERENCE_STEP
"""As a share of a range. A board that lies so near to another is solved on that one's fields."""

# The boards that a job usually solves. These serve only the estimates of time.
_REFINING_BOARDS, _REFINING_BOARDS_PER_VARIABLE = 8, 3
_CORRECTING_BOARDS = 2
_FINAL_BOARDS = 1.3
_PROJECTED_COST = 0.3
"""A board that is solved on another's fields counts as this share of one."""
_CONVERGENCE_BOARDS = 3
"""A convergence study solves one board, but on more meshes, and so is counted as this many final ones."""


class SearchedDesign(GoalDesign):
    finishing_cores = 2
    """A search ends with a few long solves, and has no other job to run beside them."""

    def check_input(self) -> None:
        refuse_the_impossible(self, self.bounds)
        cells = self.cells(self.example)
        for source in self.file.overlays:
            tell_notes(self, source)
        published_rows(self)
        _ = self.objective
        with within(self.path), within("frequencies"):
            for cell in cells.values() if self.file.frequencies else ():
                cell.check_band(self.file.frequencies)
        if self.file.panel:
            with within(self.path):
                for cell in cells.values():
                    panel_cells(cell, self.file.panel)

    def outline(self) -> list[str]:
        bounds = [f"{bound.text}." for bound in self.bounds if not bound.is_broken]
        search = f"A search will explore {self.points_to_explore} points, and refine the best."
        return [*super().outline(), *bounds, search]

    @cached_property
    def bounds(self) -> list[Bound]:
        """The physical bounds that apply to all the boards in its ranges."""
        facts = facts_of_design(self, self.checks, has_lobes=not self.feasibility.avoids_lobes)
        return at_the_start(self.checks, facts)

    def warnings(self) -> list[str]:
        return warnings_of(self.bounds)

    # The boards that can be made.

    @cached_property
    def feasibility(self) -> Feasibility:
        return Feasibility(self)

    def can_be_made(self, values: Values) -> bool:
        return not self.feasibility.refusal(values)

    @cached_property
    def example(self) -> Values:
        refusal = self.feasibility.refusal(self.typical)
        return self.instead_of_refused(refusal, self.can_be_made) if refusal else self.typical

    # The search.

    @cached_property
    def objective(self) -> Objective:
        if self.file.goal.optimise == "margin":
            return Margin(self.checks)
        if not self.tolerance_quantities:
            raise InputError(
                f"{self.path}: goal.optimise: got yield, but no tolerance applies; wanted some `tolerances`"
            )
        return Yield(self.checks, single_cases(self.tolerance_quantities, both_sides=False))

    @property
    def points_to_explore(self) -> int:
        return max(_FEWEST_POINTS, _POINTS_PER_VARIABLE * len(self.file.free))

    @property
    def batches(self) -> int:
        """The number of jobs that explore."""
        return math.ceil(self.points_to_explore / _POINTS_PER_JOB) if self.file.free else 1

    def explored(self) -> list[Evaluation]:
        """Read the points that those jobs solved."""
        return [point for batch in range(self.batches) for point in Explored.of(self, str(batch)).points]

    def tell_best(self, responses: Responses, fineness: Fineness) -> None:
        """Offer a board to the progress display, which shows the best so far."""
        verdict = judge(self.checks, responses[: len(self.checks)])
        remark = ", coarse mesh" if fineness is Fineness.COARSE else ""
        text = f"{verdict.value} (limit {verdict.limit:.6g}{remark})"
        events.tell_best(text, violation=-(verdict.margin or 0), fineness=fineness)

    # Its solves.

    def coarse_requests(self, values: Values, sampling: Sampling = SPARSE) -> list[Request]:
        return self.requests(values, sampling, SEARCH_MESH)

    def coarse(
        self, values: Values, like: Values, sampling: Sampling = SPARSE, offsets: Mapping[str, float] | None = None
    ) -> list[Response]:
        """The responses on the first mesh alone, with any errors of manufacture in ``offsets``.

        The mesh has the cell counts of the board ``like``, so that a difference between the two is a true slope. If
        the two are near, that board's fields serve both.
        """

        def as_built(own: Values, state: str) -> Cell:
            return self.varied(self.cell(own, state), offsets) if offsets else self.cell(own, state)

        requests = self.coarse_requests(like, sampling)
        if offsets or values != like:
            requests = [replace(own, cell=as_built(values, own.state)).meshed_like(own) for own in requests]
            if self.space.distance(values, like) <= _ANCHOR_DISTANCE:
                requests = [own.anchored_to(as_built(like, own.state)) for own in requests]
        return self.responses(requests, sampling, described(values))

    def coarse_for(
        self, objective: Objective, values: Values, like: Values, sampling: Sampling = SPARSE
    ) -> list[Response]:
        """The coarse responses of the nominal board, and then of each tolerance case that the ``objective`` has."""
        responses = self.coarse(values, like, sampling)
        for offsets in objective.cases.values():
            responses += self.coarse(values, like, sampling, offsets)
        return responses

    def with_cases(self, fine: Responses, values: Values, sampling: Sampling) -> list[Response]:
        """The nominal board's ``fine`` responses, and then those of the objective's cases, from the coarse mesh."""
        if not self.objective.cases:
            return list(fine)
        coarse = self.coarse_for(self.objective, values, values, sampling)
        of_cases = coarse[len(fine) :]
        return [*fine, *shifted(of_cases, coarse, fine)]

    def ladder_requests(self, values: Values, sampling: Sampling = DENSE, rung: int = 0) -> list[Request]:
        """The solves of a search's final board, with the settings of this ``rung`` of the ``final_ladder``."""
        return self.requests(values, sampling, final_ladder(self.accuracy)[rung], for_figures=True)

    def final_requests(self, values: Values) -> list[Request]:
        return self.ladder_requests(values)

    # Its expected work.

    def usual_jobs(self) -> list[JobGroup]:
        variables = len(self.file.free)
        # A design for yield descends for the margin first, and then solves each board with every case too.
        cases = self.objective.cases
        per_board = 2 + len(cases) if cases else 1
        refining = per_board * (_REFINING_BOARDS + _REFINING_BOARDS_PER_VARIABLE * variables * _PROJECTED_COST)
        finishing = [
            Solves(per_board * (1 + variables * _PROJECTED_COST), self.coarse_requests),
            Solves(_CORRECTING_BOARDS, self._sparse_nominal_requests),
            Solves(_FINAL_BOARDS, self.ladder_requests),
            Solves(1, self._other_azimuth_requests),
        ]
        return [
            JobGroup("explore", self.batches, [Solves(_POINTS_PER_JOB, self.coarse_requests)]),
            JobGroup("refine", len(FIRST_STARTS), [Solves(refining, self.coarse_requests)]),
            JobGroup("finish", 1, finishing),
            *self._jobs_of_the_final_board(),
        ]

    def _jobs_of_the_final_board(self) -> list[JobGroup]:
        # The nominal board's job solves the projected cases too, and their own jobs only write the tables.
        projected = sum(map(self.is_projected, self.tolerance_cases.values()))
        stepped = len(self.tolerance_cases) - projected
        boards_per_job = 1 + _PROJECTED_COST * projected / max(1, stepped)
        return [
            JobGroup("solve_tolerance_case", stepped, [Solves(boards_per_job, self._sparse_nominal_requests)]),
            JobGroup("study_convergence", 0, [Solves(_CONVERGENCE_BOARDS, self.final_requests)]),
        ]

    def _sparse_nominal_requests(self, values: Values) -> list[Request]:
        return self.nominal_requests(values, SPARSE)

    def _other_azimuth_requests(self, values: Values) -> list[Request]:
        return OtherAzimuths(self, values).draft_requests()
