"""The figures of merit, the verdict, and the comparison with published values."""

import re
from dataclasses import asdict
from functools import partial

import numpy as np

from analysis.arrays import Response
from analysis.goals.limit import as_designed
from analysis.metrics import Metrics, compare, plain, response_metrics
from analysis.outcome import Outcome
from analysis.verdict import Verdict, deciding, judge, judge_each
from unitcells.variables import Values, described
from workflow.design.data import published_rows
from workflow.design.final import FinalBoard
from workflow.design.records import LevelSummary, Summary, Tolerance, Tuning, looked_up
from workflow.design.searched import SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.store import log


def run(design: SearchedDesign) -> None:
    final = FinalBoard.of(design)
    values, search, responses = final.record.values, final.record.search, final.responses()
    requests = {"final": final.requests[0]}
    widths, notes = {"final": values}, final.record.notes
    verdicts: dict[str, Verdict] = {}
    metrics = {"final": design.goal.metrics(requests["final"].response())}
    if isinstance(design, TabulatedDesign) and final.record.tuned:
        tuning = Tuning.of(design)
        widths = {"lookup": looked_up(design), "tuned": tuning.widths} | widths
        requests = {"tuned": design.validation_request(tuning.widths, "check")} | requests
        verdicts["tuned"] = judge(design.checks, [design.over_goal(requests["tuned"].response())])
        metrics = _stage_metrics(design, widths, {stage: request.response() for stage, request in requests.items()})
        notes = design.goal.notes() + tuning.notes + notes

    solutions = {stage: request.solution() for stage, request in requests.items()}
    solution = solutions["final"]
    finals = [("final", request.solution()) for request in final.requests[1:]]
    notes = notes + [f"{stage}: {text}" for stage, own in [*solutions.items(), *finals] for text in own.warnings]
    crossed = max(np.abs([response.rx, response.tx]).max() for response in responses)
    if crossed > 0.02 and not any(re.search("cross|axial|-hand|total", check.limit.measure) for check in design.checks):
        notes.append(f"the board turns up to {crossed**2:.2%} of the power into the other polarization")
    if diffracted := max((r.diffracted.max() for r in responses if r.diffracted is not None), default=0):
        notes.append(f"up to {diffracted:.2%} of the power goes into grating lobes; see tables/final_orders.csv")
    unjudged = design.unjudged_resonances(final.requests)
    notes += unjudged
    tolerance = Tolerance.of(design).in_brief()
    outcome = Outcome(
        own=judge_each(as_designed(design.checks, design.checks, responses), responses),
        others=final.record.azimuths,
        all_azimuths=design.file.has_all_azimuths,
        passing=tolerance.passing,
        warnings=[text for request in final.requests for text in request.solution().warnings] + unjudged,
    )
    verdicts["final"] = outcome.verdict
    if outcome.elsewhere:
        verdicts["other_azimuths"] = outcome.elsewhere
    notes += outcome.notes
    at_bounds = design.space.at_bounds(values)
    if search:
        notes += _advice(design, verdicts["final"], at_bounds, search.improving)
    summary = Summary(
        design=design.name,
        accuracy=design.accuracy,
        widths_mm=widths,
        verdict=verdicts,
        notes=notes,
        metrics=metrics,
        tolerance=tolerance,
        comparison=[compare(metrics, *row) for row in published_rows(design)],
        mesh=[LevelSummary(level=of.level, shape=list(of.shape), seconds=of.seconds) for of in solution.levels],
        settings=asdict(solution.settings),
        versions=dict(solution.versions),
        raw_results={stage: str(request.path) for stage, request in requests.items()},
        values=values,
        limits=outcome.verdicts,
        at_bounds=at_bounds,
        improving=bool(search and search.improving),
        method="search" if search else "paper",
        azimuths=[deciding(result.verdicts) for result in final.record.azimuths if result.verdicts],
        standing=outcome.standing,
    )
    summary.write(design)
    log.info("%s: %s", described(values), summary.outcome)


def _advice(design: SearchedDesign, verdict: Verdict, at_bounds: dict[str, str], improving: bool) -> list[str]:
    """After a miss: whether to search on, and which ranges hold the search back."""
    if verdict.met or not design.file.free:
        return []
    state = "was still improving when it reached its limit of solves" if improving else "had stopped improving"
    notes = [f"this is the best board found, and the search {state}"]
    values = FinalBoard.of(design).record.values
    for name, end in at_bounds.items():
        listed = design.listed(name)
        beyond = values[name] + (listed[-1] - listed[0]) * (-0.02 if end == "least" else 0.02)
        room = "so try going further" if design.can_be_made(values | {name: beyond}) else "and can go no further here"
        notes.append(f"{name} is at its {end}, {values[name]:g}, {room}")
    return notes


def _stage_metrics(
    design: TabulatedDesign, widths: dict[str, Values], responses: dict[str, Response]
) -> dict[str, Metrics]:
    goal, problem = design.goal, design.problem

    def over_angles(response: Response) -> Metrics:
        marks = 0.0, 60.0, 80.0, problem.steepest
        common = response_metrics(response, goal.phases(response), problem.frequency, marks, design.grounded)
        return goal.metrics(response) | common

    facts = goal.facts | {f"susceptance_{name}": b for name, b in goal.susceptances.items()}
    metrics = {"ideal": plain(facts) | over_angles(goal.ideal())}
    metrics |= {stage: plain({f"width_{name}": w for name, w in of.items()}) for stage, of in widths.items()}
    first = design.probe_request(widths["lookup"])
    metrics["lookup"] |= goal.probe_metrics(partial(first.response, "the look-up widths"))
    for stage, response in responses.items():
        metrics[stage] |= over_angles(response.select(None, problem.angles.tolist()))
        if set(goal.probes) <= set(response.angles):
            metrics[stage] |= goal.probe_metrics(response.select)
    return metrics
