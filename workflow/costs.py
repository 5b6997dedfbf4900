"""What each job is expected to cost: for a cluster's queue, and for the time left."""

from dataclasses import dataclass
from functools import cached_property

from analysis.search.samples import Sampling
from solver.plan import Cost
from solver.settings import COARSE
from unitcells.errors import InputError
from workflow.design.azimuths import OtherAzimuths
from workflow.design.design import Design
from workflow.design.final import final_ladder
from workflow.design.keys import SOLVER_ACCURACY
from workflow.design.searched import ROUNDS, SPARSE, SearchedDesign
from workflow.design.swept import SweptDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.events import START_UP
from workflow.store import Request

STAGES = {
    "look-up tables": ("set_goals", "solve_table_point", "look_up", "draw_tables"),
    "tuning": ("tune",),
    "polishing": ("polish", "solve_susceptibility_point"),
    "sweeping": ("solve_sweep_points",),
    "exploring": ("choose_starts", "explore"),
    "refining": ("refine",),
    "finishing": ("finish",),
    "tolerances": ("solve_tolerance_case", "assess_tolerances", "export_touchstone", "export_board"),
    "report": ("summarise", "summarise_sweep", "draw_figures", "write_report", "study_convergence"),
}
"""In order, each with its steps."""


@dataclass(frozen=True)
class Costs:
    design: Design

    def solves(self, step: str) -> dict[str, float]:
        """How many solves of each kind one job of this step usually makes."""
        count = len(self.design.file.free)
        usual: dict[str, dict[str, float]] = {
            "solve_table_point": {"table": 1},
            "look_up": {"table": 2},
            "tune": {"slope": 6 * count, "check": 2},
            "polish": {"slope": 1 + count, "final": 1.5},
            "solve_susceptibility_point": {"probe": 1},
            "explore": {"coarse": 5},
            "refine": {"coarse": 8 + 3 * count},
            "finish": {"coarse": 1 + count, "sweep": 2, "searched": 1.3, "azimuths": 1},
            "solve_tolerance_case": {"sweep": 1},
            "study_convergence": {"final": 3},
        }
        if isinstance(self.design, SearchedDesign) and self.design.objective.cases:
            for name in ("refine", "finish"):
                usual[name]["coarse"] *= 2 + len(self.design.objective.cases)
        if isinstance(self.design, SweptDesign):
            return {"final": len(self.design.boards) / self.design.batches} if step == "solve_sweep_points" else {}
        return usual.get(step, {})

    def seconds(self, step: str) -> float:
        return START_UP + sum(count * self._cost(kind).seconds for kind, count in self.solves(step).items())

    def memory(self, step: str) -> float:
        """In bytes, with one mesh more than expected."""
        return max((self._cost(kind, further=True).memory for kind in self.solves(step)), default=5e8)

    @property
    def of_other_azimuths(self) -> float:
        """The seconds for the final board's check at other azimuths, which is all that follows a polish."""
        return self._cost("azimuths").seconds

    def _cost(self, kind: str, further: bool = False) -> Cost:
        if (kind, further) not in self._known:
            try:
                plans = [request.plan() for request in example_requests(self.design, kind)]
                costs = [plan.expected(further)[1] for plan in plans] or [Cost(0, 0)]
            except InputError:
                costs = [Cost(0, 1e9)]  # these values are only a guess; if the real ones fail too, the job says why
            self._known[kind, further] = Cost(sum(c.updates for c in costs), max(c.memory for c in costs))
        return self._known[kind, further]

    @cached_property
    def _known(self) -> dict[tuple[str, bool], Cost]:
        return {}


def example_requests(design: Design, kind: str) -> list[Request]:
    """One solve of this kind, at typical values."""
    if isinstance(design, SweptDesign):
        return design.requests(design.example)
    assert isinstance(design, SearchedDesign)
    values = design.example
    if kind == "coarse":
        return design.requests(values, SPARSE, COARSE)
    if kind == "sweep":
        return design.requests(values, SPARSE, SOLVER_ACCURACY[design.accuracy]["sweep"])
    if kind == "azimuths":
        others = OtherAzimuths(design, values)
        checks = [check for azimuth in others.azimuths for check in others.checks(azimuth)]
        return design.requests(values, Sampling(sparse=False), "draft", checks=checks) if checks else []
    if kind == "searched" or not isinstance(design, TabulatedDesign):
        return design.requests(values, Sampling(sparse=False), final_ladder(design.accuracy)[0], for_figures=True)
    if kind == "slope":
        return [design.goal_request(values)]
    if kind in ("table", "probe"):
        return [design.table_request(values) if kind == "table" else design.probe_request(values)]
    return [design.validation_request(values, "check" if kind == "check" else "finish")]


def stage_seconds(design: Design, searching: bool = False) -> dict[str, float]:
    """The processor time of each stage. Look-up tables are taken to need no search after them, unless ``searching``."""
    jobs: dict[str, float] = {"draw_figures": 5, "write_report": 2}
    if isinstance(design, SweptDesign):
        jobs["solve_sweep_points"] = design.batches
    if isinstance(design, SearchedDesign):
        jobs["solve_tolerance_case"] = len(design.tolerance_cases)
        if isinstance(design, TabulatedDesign) and not searching:
            points = {name: len(free.sweep) for name, free in design.file.free.items()}
            jobs |= {"solve_table_point": sum(points.values()), "look_up": len(points), "tune": 1, "polish": 1}
            jobs["solve_susceptibility_point"] = points.get(design.goal.swept or "", 0)
        else:
            jobs |= {"explore": design.batches, "refine": len(ROUNDS[0]), "finish": 1}
    costs = Costs(design)
    stages = {
        stage: sum(jobs[step] * costs.seconds(step) for step in steps if step in jobs)
        for stage, steps in STAGES.items()
        if jobs.keys() & steps
    }
    if isinstance(design, TabulatedDesign) and not searching and (seconds := costs.of_other_azimuths):
        stages["finishing"] = seconds
    return {stage: stages[stage] for stage in STAGES if stage in stages}
