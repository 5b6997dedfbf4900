"""What a search tries to lower: the worst violation of the nominal board, or the odds that a manufactured one fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
import scipy

from analysis.arrays import Floats, Response
from analysis.goals.limit import Check, Responses
from analysis.resonances import on_resonances
from analysis.search.linear_form import LinearForm
from analysis.search.yields import Cases, weights

_BLUR = 0.06
"""A board whose violation is within about this of 0 counts partly as passing, which makes the yield smooth."""

_MOST_SAMPLES = 300_000
"""Boards times waves, in one estimate of the yield."""


class Objective(Protocol):
    @property
    def checks(self) -> Sequence[Check]: ...

    def cost(self, responses: Responses, softness: float = 0.0) -> Floats:
        """Of responses that begin with the nominal board's, one for each check. ``softness`` rounds off any maximum."""


@dataclass(frozen=True)
class Margin:
    checks: Sequence[Check]

    def cost(self, responses: Responses, softness: float = 0.0) -> Floats:
        """The worst violation, plus the mean of what is missed, which guides a search that is still far from its goal.

        A little of the plain mean settles variables that the worst does not feel.
        """
        flat = [_flat(check.limit.violation(response)) for check, response in zip(self.checks, responses, strict=True)]
        every = np.concatenate(flat, axis=-1)
        worst = _soft_maximum(every, softness, -1) if softness else every.max(axis=-1)
        mean = np.mean([(violation.clip(0) + 0.02 * violation).mean(axis=-1) for violation in flat], axis=0)
        return worst + mean + _missed_on_resonances(self.checks, responses)


@dataclass(frozen=True)
class Yield:
    """After the nominal board's responses come those of each of the ``cases`` in turn.

    A search models them all, so it learns how the variables change the sensitivity as well as the nominal response.
    """

    checks: Sequence[Check]
    cases: Cases

    def cost(self, responses: Responses, softness: float = 0.0) -> Floats:
        """The log of the odds of failing. Where all boards fail it follows the best, and where none do the worst."""
        count, waves = len(self.checks), sum(response.error.size for response in responses[: len(self.checks)])
        boards = 2 ** int(np.log2(np.clip(_MOST_SAMPLES / waves, 32, 512)))
        names = list(dict.fromkeys(name for offsets in self.cases.values() for name in offsets))
        shares, worst = weights(self.cases, names, _even_errors(len(names), boards)), []
        for n, check in enumerate(self.checks):
            nominal, *others = responses[n::count]
            form = LinearForm.usual(nominal)
            changes = np.array([form.of(other) for other in others]) - form.of(nominal)
            made = form.response(form.of(nominal) + np.tensordot(shares, changes, 1), nominal)
            worst.append(_flat(check.limit.as_built(nominal).violation(made)).max(axis=-1))
        violation = np.max(worst, axis=0) / _BLUR
        failing, passing = (_soft_maximum(-np.logaddexp(0, -side * violation), 1, 0) for side in (1, -1))
        return (failing - passing + _missed_on_resonances(self.checks, responses) / _BLUR) * 2.0


def _missed_on_resonances(checks: Sequence[Check], responses: Responses) -> float:
    """By how much the worst narrow resonance breaks its limit, or 0.

    A linear model cannot follow it, and keeps that of the board it was made at. So it steers a search only through the
    boards that are solved.
    """
    pairs = zip(checks, responses, strict=False)
    return max([0.0, *(part.most for check, response in pairs for part in on_resonances(check.limit, response))])


def shifted(cases: Responses, coarse: Responses, fine: Responses) -> list[Response]:
    """The responses of some cases on the coarse mesh, moved as the nominal ones are from ``coarse`` to ``fine``."""
    moved = []
    for n, case in enumerate(cases):
        before, after = coarse[n % len(fine)], fine[n % len(fine)]
        form = LinearForm.usual(after)
        moved.append(form.response(form.of(case) + form.of(after) - form.of(before), after))
    return moved


@cache
def _even_errors(quantities: int, boards: int) -> Floats:
    """Normal errors in units of the tolerances, spread more evenly than by chance, and each with its opposite."""
    half = scipy.stats.norm.ppf(scipy.stats.qmc.Halton(quantities, scramble=False).random(boards // 2 + 1)[1:]) / 3
    return np.vstack([half, -half])


def _flat(violation: Floats) -> Floats:
    return violation.reshape(*violation.shape[:-2], -1)


def _soft_maximum(values: Floats, softness: float, axis: int) -> Floats:
    most = values.max(axis=axis, keepdims=True)
    return most.squeeze(axis) + softness * np.log(np.exp(((values - most) / softness).clip(-50)).sum(axis=axis))
