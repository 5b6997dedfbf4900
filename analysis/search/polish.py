"""Space mapping: optimise the goal on the analytical cascade, corrected to agree with the last full-wave solve."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats, Response
from analysis.cascade import Cascade
from analysis.extraction import fit_admittances
from analysis.search.linear_form import LinearForm
from analysis.search.tuning import Limits, rounded
from unitcells.variables import Values

Deviation = Callable[[Response], Floats]
"""How far a response is from the goal, by frequency and angle."""

_PROBE, _FREE_MOVE, _REACH, _SOLVES = 0.01, 0.07, 0.15, 12


@dataclass(frozen=True)
class Trial:
    widths: Values
    worst: float
    cost: float


@dataclass(frozen=True)
class Polished:
    trials: list[Trial]
    improving: bool
    """Whether it stopped at its limit of solves, with more to gain."""


def cost(deviation: Floats) -> float:
    """The worst deviation, and a little of the mean so that a width which the worst does not feel is still set."""
    return float(np.sqrt(deviation.max() ** 2 + 0.2 * np.mean(deviation**2)))


def polish(
    cascade: Cascade,
    goal_admittances: Mapping[str, complex],
    deviation: Deviation,
    start: tuple[Values, Response],
    coarse: Callable[[Values], Response],
    fine: Callable[[Values], Response],
    limits: Limits,
    resolution: float,
) -> Polished:
    """The ``fine`` solves made, until one more would lower the cost by less than ``resolution``.

    A few ``coarse`` solves tell how each width moves the sheets' admittances, and what of that the cascade misses.
    """
    widths, response = start
    surrogate = _Surrogate(cascade, goal_admittances, widths, coarse, limits)
    trials: list[Trial] = []
    reach, best = _REACH, cost(deviation(response))

    def restraint(at: Iterable[float]) -> float:
        """Often a whole line of widths is almost equally good. This picks its nearest point, and ends the search."""
        moves = np.fromiter(at, float) / list(start[0].values()) - 1
        return resolution * float(np.square(moves / _FREE_MOVE).sum())

    def attempt(proposal: Values) -> Response:
        solved = fine(proposal)
        trials.append(Trial(proposal, float(deviation(solved).max()), cost(deviation(solved))))
        return solved

    probed_at = widths
    while True:
        if max(abs(widths[name] / probed_at[name] - 1) for name in widths) > _REACH:
            probed_at, surrogate = widths, _Surrogate(cascade, goal_admittances, widths, coarse, limits)
        proposal, expected = _optimise(surrogate.around(response), deviation, restraint, widths, limits, reach)
        improving = best - expected >= resolution
        if (trials and not improving) or len(trials) == _SOLVES:
            break
        solved = attempt(proposal)
        stride = max(abs(proposal[name] / widths[name] - 1) for name in widths)
        # The start was solved on another mesh. After a short first step, a rise in cost is the mesh's doing.
        reached = trials[-1].cost + restraint(proposal.values())
        if reached < best or (len(trials) == 1 and stride < _PROBE):
            widths, response, best = proposal, solved, reached
        else:
            reach = stride / 3
    if all(trial.widths != widths for trial in trials):
        attempt(widths)
    return Polished(trials, improving)


class _Surrogate:
    """The cascade, with admittances that follow the widths, shifted and tilted to agree with the full-wave solves."""

    def __init__(
        self,
        cascade: Cascade,
        ideal: Mapping[str, complex],
        widths: Values,
        coarse: Callable[[Values], Response],
        limits: Limits,
    ) -> None:
        self.cascade, self.ideal = cascade, {name: ideal[name] for name in widths}
        self.base = coarse(widths)
        probes = {
            n: rounded(w * (1 + _PROBE if w * (1 + _PROBE) < limits[n][1] else 1 - _PROBE)) for n, w in widths.items()
        }
        self.steps = np.array([probes[name] - width for name, width in widths.items()])
        self.probed = [coarse(widths | {name: probe}) for name, probe in probes.items()]
        self.fits = [self._admittances(response) for response in (self.base, *self.probed)]

    def around(self, data: Response) -> Callable[[Floats], Response]:
        """A function from a change of widths to the response, which is ``data`` for no change."""
        form, y = LinearForm.usual(data), self._admittances(data)

        def model(admittances: Complexes) -> Complexes:
            named = dict(zip(self.ideal, admittances.T[..., None], strict=True))
            s = self.cascade.scattering(named, data.frequencies[:, None], data.angles)
            return form.of(replace(data, s=s, cross=None))

        missed = [form.of(of) - model(fit) for of, fit in zip((self.base, *self.probed), self.fits, strict=True)]
        tilt, slopes = (
            np.stack([v - values[0] for v in values[1:]], axis=-1) / self.steps for values in (missed, self.fits)
        )
        shift = form.of(data) - model(y)
        return lambda change: form.response(model(y + slopes @ change) + shift + tilt @ change, data)

    def _admittances(self, of: Response) -> Complexes:
        fits = (
            fit_admittances(self.cascade, s, f, of.angles, self.ideal)
            for f, s in zip(of.frequencies, of.s, strict=True)
        )
        return np.array([list(fit.values()) for fit in fits])


def _optimise(
    respond: Callable[[Floats], Response],
    deviation: Deviation,
    restraint: Callable[[Floats], float],
    widths: Values,
    limits: Limits,
    reach: float,
) -> tuple[Values, float]:
    """The best widths within the fraction ``reach`` of these, and their expected cost."""
    x = np.array(list(widths.values()))

    def restrained(move: Floats) -> float:
        return cost(deviation(respond(move * x))) + restraint(x * (1 + move))

    bounds = (np.array([limits[name] for name in widths]) / x[:, None] - 1).clip(-reach, reach)
    move = np.zeros(len(x))
    for size in (reach / 10, reach / 50):
        simplex = move + np.vstack([np.zeros_like(move), np.diag(np.where(move + size < bounds[:, 1], size, -size))])
        options = {"initial_simplex": simplex.clip(*bounds.T), "xatol": 1e-7, "fatol": 1e-8}
        move = scipy.optimize.minimize(restrained, move, method="Nelder-Mead", bounds=bounds, options=options).x
    return dict(zip(widths, map(rounded, x * (1 + move)), strict=True)), restrained(move)
