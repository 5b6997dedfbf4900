"""The summary of a design with a goal: the verdict, the figures of merit, and any published values beside them."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.arrays import Response
from analysis.goals.limit import Responses, as_designed
from analysis.metrics import Metrics, compare, plain, response_metrics
from analysis.outcome import Outcome
from analysis.verdict import Verdict, deciding, judge, judge_each
from unitcells.board.construction import plating_warnings
from unitcells.variables import Values, described
from workflow.design.bounds import at_the_end
from workflow.design.data import published_rows
from workflow.design.final import FinalBoard, TunedBoard
from workflow.design.findings import (
    absent_waves,
    largest_diffracted,
    solver_warnings,
    unequal_heights,
    unjudged_resonances,
)
from workflow.design.orders import evanescent_orders
from workflow.design.records import LevelSummary, Summary, Tolerance
from workflow.design.searched import SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.events import log
from workflow.store import Request

_NOTABLE_CROSS_POLARIZATION = 0.02
"""A cross-polarized coefficient above this, which is -34 dB, gets a note."""

_MEASURES_OF_CROSS_POLARIZATION = re.compile("cross|axial|-hand|total")
"""It gets none if a limit's measure has one of these words, since the user has then allowed for it."""

_METRIC_ANGLES = (0.0, 60.0, 80.0)
"""In degrees. The metrics of the paper's method are given at these angles, and at the design's steepest."""


@dataclass(frozen=True)
class _Stages:
    """What the summary holds of the stages of a design, by their names: lookup, tuned and final, or final alone."""

    values: dict[str, Values]
    requests: dict[str, Request]
    metrics: dict[str, Metrics]
    earlier_verdicts: dict[str, Verdict]
    notes: list[str]


def run(design: SearchedDesign) -> None:
    final = FinalBoard.of(design)
    responses = final.responses()
    stages = _all_stages(final.tuned, final) if final.tuned else _final_stage(final)
    tolerance = Tolerance.of(design).in_brief()
    outcome = Outcome(
        own=judge_each(as_designed(design.checks, design.checks, responses), responses),
        others=final.record.azimuths,
        all_azimuths=design.file.has_all_azimuths,
        passing=tolerance.passing,
        is_yield_doubtful=tolerance.is_doubtful,
        warnings=solver_warnings(final.requests) + unjudged_resonances(design, final.requests),
        conditions=unequal_heights(design.checks, final.cells) + absent_waves(design.checks, responses),
    )

    verdicts = stages.earlier_verdicts | {"final": outcome.verdict}
    if outcome.elsewhere:
        verdicts["other_azimuths"] = outcome.elsewhere
    notes = stages.notes + _notes_on_the_solves(final, responses) + outcome.notes
    notes += design.warnings()
    if not outcome.verdict.met and not design.warnings():
        notes += final.advice_after_a_miss()

    solution = final.requests[0].solution()
    mesh = [LevelSummary(level=mesh.level, shape=list(mesh.shape), seconds=mesh.seconds) for mesh in solution.levels]
    summary = Summary(
        design=design.name,
        accuracy=design.accuracy,
        widths_mm=stages.values,
        verdict=verdicts,
        notes=notes,
        metrics=stages.metrics,
        tolerance=tolerance,
        comparison=[compare(stages.metrics, *row) for row in published_rows(design)],
        mesh=mesh,
        settings=solution.settings.to_stored(),
        versions=dict(solution.versions),
        raw_results={stage: str(request.path) for stage, request in stages.requests.items()},
        values=final.values,
        limits=outcome.verdicts,
        at_bounds=design.space.at_bounds(final.values),
        improving=final.search_was_improving,
        method=final.method,
        azimuths=[deciding(result.verdicts) for result in final.record.azimuths if result.verdicts],
        standing=outcome.standing,
        final_solves=[str(request.path) for request in final.requests],
        final_states=[request.state for request in final.requests if request.state],
        bounds=at_the_end(design, final.values, design.checks, responses),
        least_switch_loss_db=design.least_switch_loss(final.values),
    )
    summary.write(design)
    log.info("%s: %s", described(final.values), summary.outcome)


def _notes_on_the_solves(final: FinalBoard, responses: Responses) -> list[str]:
    """What the final board does besides meeting or missing its limits."""
    design = final.design
    notes = [f"final: {warning}" for warning in solver_warnings(final.requests)]
    crossed = max(np.abs([response.rx, response.tx]).max() for response in responses)
    is_allowed_for = any(_MEASURES_OF_CROSS_POLARIZATION.search(check.limit.measure) for check in design.checks)
    if crossed > _NOTABLE_CROSS_POLARIZATION and not is_allowed_for:
        notes.append(f"the board turns up to {crossed**2:.2%} of the power into the other polarization")
    specular = [own for check, own in zip(design.checks, responses, strict=True) if not check.limit.reach.order]
    if diffracted := largest_diffracted(specular):
        notes.append(f"up to {diffracted:.2%} of the power goes into grating lobes; see tables/final_orders.csv")
    notes += evanescent_orders(design.checks, final.cells)
    plating = dict.fromkeys(warning for cell in final.cells.values() for warning in plating_warnings(cell))
    return notes + unjudged_resonances(design, final.requests) + list(plating)


def _final_stage(final: FinalBoard) -> _Stages:
    request = final.requests[0]
    return _Stages(
        values={"final": final.values},
        requests={"final": request},
        metrics={"final": final.design.goal.metrics(request.response())},
        earlier_verdicts={},
        notes=final.record.notes,
    )


def _all_stages(tuned: TunedBoard, final: FinalBoard) -> _Stages:
    design = tuned.design
    widths = {"lookup": design.looked_up(), "tuned": tuned.record.widths, "final": final.values}
    requests = {"tuned": tuned.request, "final": final.requests[0]}
    metrics = {
        "ideal": _ideal_metrics(design),
        "lookup": _look_up_metrics(design, widths["lookup"]),
        "tuned": _solved_metrics(design, widths["tuned"], requests["tuned"].response()),
        "final": _solved_metrics(design, widths["final"], requests["final"].response()),
    }
    verdict = judge(design.checks, design.checked_responses(widths["tuned"], "check"))
    warnings = [f"tuned: {warning}" for warning in solver_warnings([tuned.request])]
    notes = design.goal.notes() + tuned.record.notes + final.record.notes + warnings
    return _Stages(widths, requests, metrics, {"tuned": verdict}, notes)


def _ideal_metrics(design: TabulatedDesign) -> Metrics:
    """The closed-form results, and the metrics of the cascade of ideal sheets."""
    goal = design.goal
    susceptances = {f"susceptance_{name}": susceptance for name, susceptance in goal.susceptances.items()}
    return plain(goal.facts | susceptances) | _metrics_over_angles(design, goal.ideal())


def _look_up_metrics(design: TabulatedDesign, widths: Values) -> Metrics:
    """The looked-up board was solved only at the angles that tuning probes."""
    probed = partial(design.probe_request(widths).response, "the look-up widths")
    return _width_metrics(widths) | design.goal.probe_metrics(probed)


def _solved_metrics(design: TabulatedDesign, widths: Values, response: Response) -> Metrics:
    at_own_angles = response.select(angles=design.problem.angles.tolist())
    metrics = _width_metrics(widths) | _metrics_over_angles(design, at_own_angles)
    if set(design.goal.probes) <= set(response.angles):  # a search that follows the polish may not solve them
        metrics |= design.goal.probe_metrics(response.select)
    return metrics


def _width_metrics(widths: Values) -> Metrics:
    return plain({f"width_{name}": width for name, width in widths.items()})


def _metrics_over_angles(design: TabulatedDesign, response: Response) -> Metrics:
    goal, problem = design.goal, design.problem
    angles = (*_METRIC_ANGLES, problem.probe_angle)
    common = response_metrics(response, goal.phases(response), problem.frequency, angles, design.grounded)
    return goal.metrics(response) | common
