"""The paper's fine-tuning, and the polish that follows it."""

from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from analysis.arrays import Response
from analysis.goals import SusceptibilityGoal
from analysis.polish import polish as polish_widths
from analysis.tuning import Step, Widths, alternate
from unitcells.cellfile import write_cell
from workflow.config import SOLVER_ACCURACY, Purpose
from workflow.design import Design
from workflow.records import described, read_record, write_record
from workflow.steps.lookup import earlier_widths, keep
from workflow.store import Request, log

_CHECKS = 3


def tune(design: Design) -> None:
    """Sweep on the coarse mesh, shift its conditions to agree with a finer solve, and sweep again if that matters."""
    goal, widths = design.goal, earlier_widths(design)
    coarse = _smooth(design.probe_request, widths, "tuning")
    slopes = {n: _condition_slope(design, n) * read_record(design.table_path(n))["slope"] for n in widths}
    offsets = dict.fromkeys(widths, 0.0)
    history: list[Step] = []
    accuracy = SOLVER_ACCURACY[design.accuracy]

    def residuals(trial: Widths) -> dict[str, float]:
        return {name: value + offsets[name] for name, value in goal.residuals(coarse(trial)).items()}

    for _ in range(_CHECKS):
        tuned = alternate(residuals, widths, slopes, design.limits, goal.width_tolerance)
        rounds = history[-1].round if history else 0
        history += [replace(step, round=step.round + rounds) for step in tuned.history[bool(history) :]]
        widths, slopes, converged = tuned.widths, tuned.slopes, tuned.converged
        checked = goal.residuals(validation(design, widths, "check"))
        if accuracy["check"] == accuracy["sweep"] or not converged:
            break
        history.append(Step(history[-1].round, "finer mesh", widths, checked))
        converged = all(abs(checked[n] / slopes[n]) <= 5 * goal.width_tolerance * widths[n] for n in widths)
        if converged:
            break
        offsets = {name: checked[name] - value for name, value in goal.residuals(coarse(widths)).items()}

    notes = [] if converged else ["tuning did not converge" + _at_limits(design, tuned.history[-1].widths)]
    for note in notes:
        log.warning("%s", note)
    log.info("tuned widths: %s", described(widths))
    record = {"widths": widths, "converged": converged, "notes": notes, "history": list(map(asdict, history))}
    write_record(design.folder / "tuning.json", record)


def polish(design: Design) -> None:
    goal, widths = design.goal, widths_of(design, "tuned")
    trials = []
    if design.file.polish:
        trials = polish_widths(
            design.cascade(bondply=True),
            {name: 1j * b for name, b in goal.susceptances.items()},
            goal.deviation,
            (widths, over_goal(design, validation(design, widths, "check"))),
            _smooth(design.goal_request, widths, "a slope"),
            lambda trial: over_goal(design, validation(design, trial, "finish")),
            design.limits,
            goal.resolution,
        )
        widths = min(trials, key=lambda trial: trial.cost).widths
    else:
        validation(design, widths, "finish")
    log.info("final widths: %s", described(widths))
    request = design.request(widths, "finish", design.problem.angles)
    write_cell(design.folder / "final.yaml", request.cell, request.incidence, f"{design.name}: {described(widths)}")
    write_record(design.folder / "polish.json", {"widths": widths, "trials": list(map(asdict, trials))})


def solve_susceptibility_point(design: Design, name: str, point: str) -> None:
    widths = widths_of(design, "tuned") | {name: float(point)}
    keep(design.folder / "solves" / f"susceptibilities-{name}" / point, design.probe_request(widths), described(widths))


def susceptibility_sweep(design: Design) -> dict[str, list[float]]:
    """The middle width and its values, if the goal is one of susceptibilities."""
    if not isinstance(design.goal, SusceptibilityGoal):
        return {}
    return {design.problem.roles[1]: design.sweep(design.problem.roles[1])}


def widths_of(design: Design, stage: str) -> Widths:
    """Of the stage ``tuned`` or ``final``."""
    return read_record(design.folder / ("tuning.json" if stage == "tuned" else "polish.json"))["widths"]


def validated(design: Design, stage: str) -> Request:
    return design.validation_request(widths_of(design, stage), "check" if stage == "tuned" else "finish")


def validation(design: Design, widths: Widths, purpose: Purpose) -> Response:
    request = design.validation_request(widths, purpose)
    return request.response(f"{described(widths)} at all angles ({request.accuracy})")


def over_goal(design: Design, response: Response) -> Response:
    return response.select(design.goal_frequencies, design.problem.angles.tolist())


def _smooth(request: Callable[[Widths], Request], start: Widths, why: str) -> Callable[[Widths], Response]:
    anchor = request(start)
    return lambda widths: request(widths).meshed_like(anchor).response(f"{described(widths)} for {why}")


def _condition_slope(design: Design, name: str) -> float:
    """How a sheet's condition changes with its susceptance, on the analytical board."""
    goal = design.goal
    low, high = (
        goal.residuals(
            design.problem.response(goal.susceptances | {name: goal.susceptances[name] + step}, goal.probes)
        )[name]
        for step in (-1e-3, 1e-3)
    )
    return (high - low) / 2e-3


def _at_limits(design: Design, widths: Widths) -> str:
    stuck = [name for name, width in widths.items() if np.isclose(width, design.limits[name]).any()]
    return f": {' and '.join(stuck)} reached the end of the sweep, so widen it" if stuck else ""
