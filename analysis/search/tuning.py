"""The paper's fine-tuning (section III-A): adjust one width at a time until its own condition holds, and repeat.

This is the nonlinear Gauss–Seidel method, with secant steps for each unknown. A width w with the residual f moves by

    Δw = -f / slope, where slope = Δf / Δw of its last step.

The steps are taken on a coarse mesh. By defect correction, its residuals are then shifted to agree with one solve on a
finer mesh, and the tuning is repeated.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from unitcells.variables import Values

Ranges = Mapping[str, tuple[float, float]]
"""The least and the largest value of each width."""

Residuals = Callable[[Values], dict[str, float]]
"""Solves the board with these widths, and gives the quantity that each must bring to zero."""

FINER_MESH = "finer mesh"
"""The ``Step.swept`` of a check on the finer mesh."""

_MOST_CHECKS = 3
"""The most solves on the finer mesh. Each costs far more than a step on the coarse one."""

_CHECK_SLACK = 2.0
"""The finer mesh accepts this many times the tolerance, since the coarse steps may have used up one already."""

_MOST_ROUNDS = 8
"""The most rounds over all the widths. The paper reports that one or two are usually enough."""

_MOST_STEPS = 3
"""The most secant steps for one width in one round."""

_REDUCTION_PER_ROUND = 10.0
"""In one round, a width stops once its remaining move has shrunk by this factor. There is no point in settling it far
beyond what the next width will disturb."""

_LARGEST_MOVE = 0.2
"""The cap on one step, as a share of the width. A longer step on a poor slope could cross a resonance."""

_LARGEST_SLOPE_CHANGE = 5.0
"""A secant that differs from the last slope by this factor or more, or in sign, is not believed. It is more likely to
come from the solver's scatter over a short step, or from a resonance."""


@dataclass(frozen=True)
class Step:
    """One solve of the tuning."""

    round: int
    swept: str
    """The name of the width that moved. It is "" for the start, and ``FINER_MESH`` for a check."""
    widths: Values
    residuals: dict[str, float]


@dataclass(frozen=True)
class Tuned:
    """The result of tuning. ``slopes`` are the last estimates of each residual's derivative by its own width."""

    widths: Values
    history: list[Step]
    slopes: dict[str, float]
    converged: bool


def rounded(width: float) -> float:
    """A width to six figures. Fewer would not do: near grazing, a tenth of a micrometre shows in the phase."""
    return float(f"{width:.6g}")


def tune(
    coarse: Residuals,
    fine: Residuals | None,
    start: Values,
    slopes: Mapping[str, float],
    ranges: Ranges,
    tolerance: float,
) -> Tuned:
    """Bring the ``fine`` residuals to zero, by running ``alternate`` on the ``coarse`` ones, shifted to agree.

    If ``fine`` is None, the coarse residuals are final. The other arguments are those of ``alternate``.
    """
    widths = start
    shifts = dict.fromkeys(start, 0.0)
    history: list[Step] = []

    def shifted(trial: Values) -> dict[str, float]:
        return {name: residual + shifts[name] for name, residual in coarse(trial).items()}

    for _ in range(_MOST_CHECKS):
        tuned = alternate(shifted, widths, slopes, ranges, tolerance)
        widths, slopes, converged = tuned.widths, tuned.slopes, tuned.converged
        history = _continued(history, tuned.history)
        if fine is None or not converged:
            break

        check = Step(history[-1].round, FINER_MESH, widths, fine(widths))
        history.append(check)
        converged = _is_converged(check, slopes, _CHECK_SLACK * tolerance)
        if converged:
            break
        shifts = {name: check.residuals[name] - residual for name, residual in coarse(widths).items()}
    return Tuned(widths, history, dict(slopes), converged)


def alternate(
    residuals: Residuals, start: Values, slopes: Mapping[str, float], ranges: Ranges, tolerance: float
) -> Tuned:
    """Bring each of the ``residuals`` to zero by secant steps in the width of the same name, in the order of ``start``.

    ``slopes`` are first guesses. It has converged when no width would move by more than the share ``tolerance`` of
    itself. Failing that, the widths that came nearest are returned.
    """
    slopes = dict(slopes)
    history = [Step(0, "", dict(start), residuals(dict(start)))]

    def settle(name: str, round_number: int) -> None:
        """Take one width's steps of one round. They are added to ``history``, and update its slope."""
        close_enough = max(tolerance, abs(_wanted_move(history[-1], slopes, name)) / _REDUCTION_PER_ROUND)
        for _ in range(_MOST_STEPS):
            last = history[-1]
            move = _wanted_move(last, slopes, name)
            unbounded = last.widths[name] * (1 + np.clip(move, -_LARGEST_MOVE, _LARGEST_MOVE))
            width = rounded(np.clip(unbounded, *ranges[name]))
            if abs(move) <= close_enough or width == last.widths[name]:
                return
            widths = last.widths | {name: width}
            step = Step(round_number, name, widths, residuals(widths))
            history.append(step)
            secant = (step.residuals[name] - last.residuals[name]) / (width - last.widths[name])
            if 1 / _LARGEST_SLOPE_CHANGE < secant / slopes[name] < _LARGEST_SLOPE_CHANGE:
                slopes[name] = secant

    def distance_from_tuned(step: Step) -> float:
        return max(abs(step.residuals[name] / slopes[name] / start[name]) for name in start)

    for round_number in range(1, _MOST_ROUNDS + 1):
        steps_before = len(history)
        for name in start:
            settle(name, round_number)
        if len(history) == steps_before:
            break
    converged = _is_converged(history[-1], slopes, tolerance)
    best = history[-1] if converged else min(history, key=distance_from_tuned)
    return Tuned(best.widths, history, slopes, converged)


def _wanted_move(step: Step, slopes: Mapping[str, float], name: str) -> float:
    """The secant step that would bring one residual to zero, as a share of its width."""
    return -step.residuals[name] / slopes[name] / step.widths[name]


def _is_converged(step: Step, slopes: Mapping[str, float], tolerance: float) -> bool:
    return all(abs(_wanted_move(step, slopes, name)) <= tolerance for name in step.widths)


def _continued(history: list[Step], more: list[Step]) -> list[Step]:
    """One history after another. The second starts where the first ended, and its rounds are numbered on from there."""
    if not history:
        return list(more)
    rounds_so_far = history[-1].round
    return history + [replace(step, round=step.round + rounds_so_far) for step in more[1:]]
