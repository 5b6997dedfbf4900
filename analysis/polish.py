"""Space mapping: optimise the goal on the analytical cascade, corrected to agree with the last full-wave solve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from analysis.arrays import Complexes, Floats, Response
from analysis.cascade import Cascade
from analysis.extraction import fit_admittances
from analysis.tuning import Limits, Widths, rounded

Deviation = Callable[[Response], Floats]
"""How far a response is from the goal, by frequency and angle."""

_PROBE, _REACH, _SOLVES = 0.01, 0.15, 5


@dataclass(frozen=True)
class Trial:
    widths: Widths
    worst: float
    cost: float


def cost(deviation: Floats) -> float:
    """The worst deviation, and a little of the mean so that a width which the worst does not feel is still set."""
    return float(np.sqrt(deviation.max() ** 2 + 0.2 * np.mean(deviation**2)))


def polish(
    cascade: Cascade,
    goal_admittances: Mapping[str, complex],
    deviation: Deviation,
    start: tuple[Widths, Response],
    coarse: Callable[[Widths], Response],
    fine: Callable[[Widths], Response],
    limits: Limits,
    resolution: float,
) -> list[Trial]:
    """The ``fine`` solves made, until one more would lower the cost by less than ``resolution``.

    A few ``coarse`` solves tell how each width moves each sheet's admittance.
    """
    widths, response = start
    names = list(widths)

    def admittances(of: Response) -> Complexes:
        fits = (
            fit_admittances(cascade, s, f, of.angles, goal_admittances)
            for f, s in zip(of.frequencies, of.s, strict=True)
        )
        return np.array([[fit[name] for name in names] for fit in fits])

    def model(y: Complexes) -> Complexes:
        return cascade.scattering(
            dict(zip(names, y.T[..., None], strict=True)), response.frequencies[:, None], response.angles
        )

    base, slopes = admittances(coarse(widths)), []
    for name, width in widths.items():
        probe = rounded(width * (1 + _PROBE if width * (1 + _PROBE) < limits[name][1] else 1 - _PROBE))
        slopes.append((admittances(coarse(widths | {name: probe})) - base) / (probe - width))
    jacobian = np.stack(slopes, axis=-1)

    def propose(around: Widths, data: Response, reach: float) -> tuple[Widths, float]:
        x, y = np.array(list(around.values())), admittances(data)
        offset = data.s - model(y)

        def predicted(move: Floats) -> float:
            s = offset + model(y + jacobian @ (move * x))
            return cost(deviation(Response(data.frequencies, data.angles, s, data.error)))

        bounds = (np.array([limits[name] for name in names]) / x[:, None] - 1).clip(-reach, reach)
        move = np.zeros(len(x))
        for size in (reach / 10, reach / 50):
            simplex = move + np.vstack([0 * move, np.diag(np.where(move + size < bounds[:, 1], size, -size))])
            options = {"initial_simplex": simplex.clip(*bounds.T), "xatol": 1e-7, "fatol": 1e-8}
            move = minimize(predicted, move, method="Nelder-Mead", bounds=bounds, options=options).x
        return dict(zip(names, map(rounded, x * (1 + move)), strict=True)), predicted(move)

    trials: list[Trial] = []
    reach, best = _REACH, np.inf
    while len(trials) < _SOLVES:
        proposal, expected = propose(widths, response, reach)
        if best - expected < resolution:
            break
        solved = fine(proposal)
        trials.append(Trial(proposal, float(deviation(solved).max()), cost(deviation(solved))))
        if trials[-1].cost < best:
            widths, response, best = proposal, solved, trials[-1].cost
        else:
            reach = max(abs(proposal[name] / widths[name] - 1) for name in names) / 3
    return trials
