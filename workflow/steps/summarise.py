"""The figures of merit, the verdict, and the comparison with published values."""

from dataclasses import asdict
from functools import partial

import numpy as np

from analysis.arrays import Response
from analysis.metrics import Metrics, compare, plain, response_metrics
from analysis.search.tuning import described
from analysis.verdict import judge
from workflow.design.data import published_rows
from workflow.design.design import Design
from workflow.design.records import MeshLevel, Polish, Summary, Tolerance, Tuning, looked_up
from workflow.store import log, response_of


def run(design: Design) -> None:
    goal, tuning = design.goal, Tuning.of(design)
    widths = {"lookup": looked_up(design), "tuned": tuning.widths, "final": Polish.of(design).widths}
    requests = design.stage_requests(widths)
    solutions = {stage: request.solution() for stage, request in requests.items()}
    responses = {stage: response_of(solution) for stage, solution in solutions.items()}

    facts = goal.facts | {f"susceptance_{name}": b for name, b in goal.susceptances.items()}
    metrics = {"ideal": plain(facts) | _over_angles(design, design.problem.response(goal.susceptances))}
    metrics |= {stage: plain({f"width_{name}": w for name, w in of.items()}) for stage, of in widths.items()}
    first = design.probe_request(widths["lookup"])
    metrics["lookup"] |= goal.probe_metrics(partial(first.response, "the look-up widths"))
    for stage, response in responses.items():
        metrics[stage] |= _over_angles(design, response.select(None, design.problem.angles.tolist()))
        metrics[stage] |= goal.probe_metrics(requests[stage].response)

    notes = goal.notes() + tuning.notes + [f"{stage}: {w}" for stage, s in solutions.items() for w in s.warnings]
    final = solutions["final"]
    if (crossed := max(np.abs(of(cross=True)).max() for of in (final.r, final.t))) > 0.02:
        notes.append(f"the board turns up to {crossed**2:.2%} of the power into the other polarization")
    summary = Summary(
        design=design.name,
        accuracy=design.accuracy,
        widths_mm=widths,
        verdict={stage: judge(goal, design.over_goal(response)) for stage, response in responses.items()},
        notes=notes,
        metrics=metrics,
        tolerance=Tolerance.of(design).in_brief(),
        comparison=[compare(metrics, *row) for row in published_rows(design)],
        mesh=[MeshLevel(level=level.level, shape=list(level.shape), seconds=level.seconds) for level in final.levels],
        settings=asdict(final.settings),
        versions=dict(final.versions),
        raw_results={stage: str(request.path) for stage, request in requests.items()},
    )
    summary.write(design)
    log.info("%s: %s", described(widths["final"]), summary.verdict["final"].text)


def _over_angles(design: Design, response: Response) -> Metrics:
    goal, problem = design.goal, design.problem
    marks = 0.0, 60.0, 80.0, problem.steepest
    common = response_metrics(response, goal.phases(response), problem.frequency, marks, problem.model.grounded)
    return goal.metrics(response) | common
