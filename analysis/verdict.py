"""Whether a board meets its goal."""

from analysis.arrays import Response
from analysis.goals.base import Goal
from analysis.metrics import Result


class Verdict(Result):
    met: bool
    met_with_error: bool
    measure: str
    unit: str
    worst: float
    worst_with_error: float
    limit: float
    text: str


def judge(goal: Goal, response: Response) -> Verdict:
    deviation, error = goal.deviation(response), goal.deviation_error(response)
    worst, at_most, limit = (float(goal.shown(v)) for v in (deviation.max(), (deviation + error).max(), goal.limit))
    unit = goal.unit if goal.unit in ("", "°") else f" {goal.unit}"
    if worst > limit:
        outcome = "missed"
    elif at_most > limit:
        outcome = "met, though not beyond the numerical error"
    else:
        outcome = "met"
    return Verdict(
        met=worst <= limit,
        met_with_error=at_most <= limit,
        measure=goal.measure,
        unit=goal.unit,
        worst=worst,
        worst_with_error=at_most,
        limit=limit,
        text=f"goal {outcome}: {goal.measure} {worst:.3g}{unit} ({at_most:.3g}{unit} with the error added), "
        f"against a limit of {limit:.3g}{unit}",
    )
