"""The paper's fine-tuning: sweep one width at a time until its own condition holds, and go round again."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from unitcells.variables import Values

Limits = Mapping[str, tuple[float, float]]
Residuals = Callable[[Values], dict[str, float]]

_CHECKS, _ROUNDS, _STEPS, _STRIDE = 3, 8, 3, 0.2


@dataclass(frozen=True)
class Step:
    round: int
    swept: str
    widths: Values
    residuals: dict[str, float]


@dataclass(frozen=True)
class Tuned:
    widths: Values
    history: list[Step]
    slopes: dict[str, float]
    converged: bool


def rounded(width: float) -> float:
    """To six figures: near grazing, a tenth of a micrometre shows in the phase."""
    return float(f"{width:.6g}")


def tune(
    coarse: Residuals,
    fine: Residuals | None,
    start: Values,
    slopes: Mapping[str, float],
    limits: Limits,
    tolerance: float,
) -> Tuned:
    """``alternate`` on the ``coarse`` residuals, shift them to agree with the ``fine`` ones, and go on."""
    widths, offsets = start, dict.fromkeys(start, 0.0)
    history: list[Step] = []

    def shifted(trial: Values) -> dict[str, float]:
        return {name: value + offsets[name] for name, value in coarse(trial).items()}

    for _ in range(_CHECKS):
        tuned = alternate(shifted, widths, slopes, limits, tolerance)
        if history:
            history += [replace(step, round=step.round + history[-1].round) for step in tuned.history[1:]]
        else:
            history += tuned.history
        widths, slopes, converged = tuned.widths, tuned.slopes, tuned.converged
        if fine is None or not converged:
            break
        checked = fine(widths)
        history.append(Step(history[-1].round, "finer mesh", widths, checked))
        converged = all(abs(checked[name] / slopes[name]) <= 2 * tolerance * widths[name] for name in widths)
        if converged:
            break
        offsets = {name: checked[name] - value for name, value in coarse(widths).items()}
    return Tuned(widths, history, dict(slopes), converged)


def alternate(
    residuals: Residuals,
    start: Values,
    slopes: Mapping[str, float],
    limits: Limits,
    tolerance: float,
) -> Tuned:
    """Bring each of ``residuals`` to zero by secant steps in the width of the same name, in the order of ``start``.

    ``slopes`` are first guesses. It ends when no width would move by more than the fraction ``tolerance``;
    failing that, the widths that came nearest are returned.
    """
    history, slopes = [Step(0, "", dict(start), residuals(dict(start)))], dict(slopes)

    def wanted_move(name: str) -> float:
        return -history[-1].residuals[name] / slopes[name] / history[-1].widths[name]

    for round_ in range(1, _ROUNDS + 1):
        before = len(history)
        for name in start:
            # There is no point in settling one width far beyond what the next one will disturb.
            enough = max(tolerance, abs(wanted_move(name)) / 10)
            for _ in range(_STEPS):
                last, move = history[-1], wanted_move(name)
                width = rounded(np.clip(last.widths[name] * (1 + np.clip(move, -_STRIDE, _STRIDE)), *limits[name]))
                if abs(move) <= enough or width == last.widths[name]:
                    break
                widths = last.widths | {name: width}
                history.append(Step(round_, name, widths, residuals(widths)))
                secant = (history[-1].residuals[name] - last.residuals[name]) / (width - last.widths[name])
                if 0.2 < secant / slopes[name] < 5:
                    slopes[name] = secant
        if len(history) == before:
            break
    converged = all(abs(wanted_move(name)) <= tolerance for name in start)
    nearest = min(
        history, key=lambda step: max(abs(step.residuals[name] / slopes[name] / start[name]) for name in start)
    )
    return Tuned((history[-1] if converged else nearest).widths, history, slopes, converged)
