"""What each job is expected to cost: for a cluster's queue, and for the time left.

Each design lists its own jobs and their solves (``design/workload.py``). A solve is priced by its plan, at the design's
example values, since the real ones are not known until the job runs.
"""

from collections.abc import Sequence
from functools import cached_property

from solver import cache
from solver.plan import Cost
from unitcells.errors import InputError
from workflow.design.design import Design
from workflow.design.workload import JobGroup, RequestMaker
from workflow.events import START_UP
from workflow.store import capped_settings

STAGES = {
    "look-up tables": ("set_goals", "solve_table_point", "look_up", "draw_tables"),
    "tuning": ("tune",),
    "polishing": ("polish", "solve_susceptibility_point"),
    "sweeping": ("solve_sweep_points",),
    "element table": ("choose_elements", "solve_elements"),
    "trying constructions": ("screen_constructions", "search_construction"),
    "finishing the best": ("finish_construction", "choose_construction"),
    "exploring": ("choose_starts", "explore"),
    "refining": ("refine",),
    "finishing": ("finish",),
    "tolerances": ("solve_tolerance_case", "assess_tolerances", "export_touchstone", "export_board"),
    "report": (
        "choose_layout",
        "export_aperture",
        "summarise",
        "summarise_sweep",
        "summarise_beam",
        "draw_figures",
        "write_report",
        "study_convergence",
    ),
}
"""The stages that the progress display names, in order, each with its steps."""

_REPORT_SECONDS = 3.5
"""For drawing the figures and writing the report, which solve nothing."""

_NO_SOLVE = Cost(updates=0, memory=0)

_UNKNOWN = Cost(updates=0, memory=1e9)
"""For a solve that cannot be planned at the example values. If it fails at the real ones too, its job says why."""


class JobCosts:
    """The expected costs of one design's jobs."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._known: dict[tuple[RequestMaker, bool], Cost] = {}

    def seconds(self, step: str) -> float:
        """The processor time of one job of this step."""
        return max(self._job_seconds(group) for group in self._groups_of(step))

    def memory(self, step: str) -> float:
        """The bytes that one job of this step needs if its largest solve takes one mesh more than expected.

        Beside that solve, the job keeps the runs of earlier ones, which seldom take as much again.
        """
        makers = [solves.requests for group in self._groups_of(step) for solves in group.solves]
        largest = max(self._board_cost(maker, further_mesh=True).memory for maker in makers)
        return largest + min(cache.room(capped_settings(self.design.accuracy)), largest)

    def stage_seconds(self) -> dict[str, float]:
        """The processor time of each stage of a run that goes well, in order."""
        return self._by_stage(self._usual_jobs)

    def fallback_stage_seconds(self) -> dict[str, float]:
        """The same for the rest of a run whose first method has missed the goal."""
        return self._by_stage(self._fallback_jobs)

    @cached_property
    def _usual_jobs(self) -> list[JobGroup]:
        return self.design.usual_jobs()

    @cached_property
    def _fallback_jobs(self) -> list[JobGroup]:
        return self.design.fallback_jobs()

    def _groups_of(self, step: str) -> list[JobGroup]:
        """A cluster is told a job's cost before it is known whether the run will fall back, so both ways count."""
        return [group for group in self._usual_jobs + self._fallback_jobs if group.step == step]

    def _by_stage(self, groups: Sequence[JobGroup]) -> dict[str, float]:
        seconds = {}
        for stage, steps in STAGES.items():
            if own := [group for group in groups if group.step in steps]:
                seconds[stage] = sum(group.count * self._job_seconds(group) for group in own if group.count)
        seconds["report"] = seconds.get("report", 0) + _REPORT_SECONDS
        return seconds

    def _job_seconds(self, group: JobGroup) -> float:
        return START_UP + sum(solves.boards * self._board_cost(solves.requests).seconds for solves in group.solves)

    def _board_cost(self, maker: RequestMaker, further_mesh: bool = False) -> Cost:
        """The cost of the solves of one board. They run one after another, so the memory is that of the largest."""
        key = maker, further_mesh
        if key not in self._known:
            try:
                plans = [request.plan() for request in maker(self.design.example)]
                # States that differ only in their parts share their time stepping.
                distinct = {cache.identity(plan): plan for plan in plans}.values()
                costs = [plan.expected(further_mesh)[1] for plan in distinct] or [_NO_SOLVE]
            except InputError:
                costs = [_UNKNOWN]
            self._known[key] = Cost(sum(cost.updates for cost in costs), max(cost.memory for cost in costs))
        return self._known[key]
