"""What a search minimises, and how large a reduction is worth another solve.

Every limit gives a constraint violation v at each of its waves: 0 at the limit, and above 0 where it is missed. An
objective turns the violations of all the limits into one cost.

    Margin:  cost = max v + mean(max(v, 0) + 0.02 v) + R
    Yield:   cost = 2 (ln(P(fail) / P(pass)) + R / 0.06), over quasi-Monte Carlo samples of the errors of manufacture

R is the largest violation on a narrow resonance, or 0 if none is above 0.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache

import numpy as np
import scipy
from pydantic import Field

from analysis.arrays import Floats, Response
from analysis.goals.limit import Check, Responses
from analysis.metrics import Result
from analysis.resonances import on_resonances, tested
from analysis.search.linear_form import LinearForm
from analysis.search.yields import Cases, weights
from unitcells.variables import Values

SAFE_VIOLATION = -0.03
"""A violation below this meets its limit with 3% of the limit's scale to spare, which is more than a change of mesh
usually takes away."""

_COMFORTABLE_VIOLATION = 3 * SAFE_VIOLATION
"""On the coarse mesh, which is less exact, a board is taken to be safe only below this."""

_MEAN_WEIGHT = 0.02
"""Of the mean violation in a margin's cost. It settles the variables that the worst case does not feel, and is too
small to trade any of the worst case for them."""

_MESH_NOISE = 0.002
"""A change of mesh alone moves a cost by about this, so a smaller reduction cannot be told from chance."""

_PASS_BLUR = 0.06
"""A board whose violation is within about this of 0 counts partly as passing, which makes the yield smooth."""

_YIELD_SCALE = 2.0
"""Of the log odds. It sets how large the yield's cost is beside the optimiser's smoothing of a maximum."""

_YIELD_SAMPLES = 300_000
"""Boards times waves in one estimate of the yield, which then takes some tens of milliseconds."""

_FEWEST_BOARDS, _MOST_BOARDS = 32, 512
"""In one estimate of the yield."""

_SIGMAS_PER_TOLERANCE = 3
"""A tolerance is three standard deviations."""

_LEAST_EXPONENT = -50
"""Terms of a soft maximum that are smaller than this power of e add nothing, and would underflow."""


class Evaluation(Result):
    """A board that was solved. Its ``violation`` is the worst of all limits; the search lowers its ``cost``."""

    values: Values
    violation: float = Field(alias="excess")
    cost: float
    error: float = 0.0
    """How far the numerical error could raise ``violation``."""


def least_cost(evaluations: Sequence[Evaluation]) -> Evaluation:
    return min(evaluations, key=lambda evaluation: evaluation.cost)


class Stage(Enum):
    """Where a descent stands in a search. Each stage's solves cost several times those of the one before."""

    COARSE = auto()
    """On the first mesh alone."""
    FIRST_FINE = auto()
    """The first descent on finer meshes, which widens the margin."""
    LATER_FINE = auto()
    """Any later one, which moves the board only if the finer mesh has spoilt it."""


@dataclass(frozen=True)
class Threshold:
    """A least predicted reduction of the cost: a ``fixed`` part, and a ``share`` of the best board's own figure."""

    fixed: float
    share: float

    def at(self, figure: float) -> float:
        return self.fixed + self.share * abs(figure)


# The thresholds trade solves for margin, and do not enter the verdict. They are judgements, not fitted values. In each
# stage a safe board asks for a larger reduction than one that is still near or beyond its limit.
_COARSE_SAFE = Threshold(fixed=0.02, share=0.1)
_COARSE_UNSAFE = Threshold(fixed=0.01, share=0.02)
_FIRST_FINE_SAFE = Threshold(fixed=0.04, share=0.3)
_FIRST_FINE_UNSAFE = Threshold(fixed=0.005, share=0.05)
_LATER_FINE_NARROW_PASS = Threshold(fixed=0.01, share=0.3)
_LATER_FINE_MISS = Threshold(fixed=0.01, share=0.1)

_SOME_YIELD = Threshold(fixed=0.08, share=0.02)
"""About half a per cent, at a yield of 85%."""


@dataclass(frozen=True)
class Objective(ABC):
    """Its responses begin with the nominal board's, one for each check. Those of each of its ``cases`` follow."""

    checks: Sequence[Check]

    @abstractmethod
    def cost(self, responses: Responses, softness: float = 0.0) -> Floats:
        """For each board along the leading axes of the responses. ``softness`` rounds off any maximum."""

    @abstractmethod
    def least_reduction(self, best: Evaluation, stage: Stage) -> float:
        """A step from ``best`` is solved only if it is predicted to lower the cost by this much."""

    def penalty(self, variables: Floats) -> Floats:
        """What is added to the cost for the continuous ``variables`` [..., variable] themselves."""
        return np.zeros(variables.shape[:-1])

    @property
    def cases(self) -> Cases:
        """The errors of manufacture with which each board must be solved as well."""
        return {}

    @property
    def sequence(self) -> list["Objective"]:
        """The objectives that a descent from a rough start minimises in turn. The last is this one."""
        return [self]

    def evaluate(self, values: Values, responses: Responses, penalty: float = 0.0) -> Evaluation:
        nominal = zip(self.checks, responses, strict=False)
        parts = [part for check, response in nominal for part in tested(check.limit, response)]
        violation = max(part.most for part in parts)
        with_error = max(part.at_most() for part in parts)
        cost = float(self.cost(responses)) + penalty
        return Evaluation(values=values, excess=violation, cost=cost, error=with_error - violation)


@dataclass(frozen=True)
class Margin(Objective):
    """Chiefly the worst violation of the nominal board."""

    def cost(self, responses: Responses, softness: float = 0.0) -> Floats:
        """The mean of what is missed is added, since it guides a search that is still far from its goal."""
        each = violations(self.checks, responses)
        worst = soft_maximum(np.concatenate(each, axis=-1), softness)
        means = [(violation.clip(0) + _MEAN_WEIGHT * violation).mean(axis=-1) for violation in each]
        return worst + np.mean(means, axis=0) + _missed_on_resonances(self.checks, responses)

    def least_reduction(self, best: Evaluation, stage: Stage) -> float:
        if stage is Stage.COARSE:
            is_safe = best.violation < _COMFORTABLE_VIOLATION
            return (_COARSE_SAFE if is_safe else _COARSE_UNSAFE).at(best.violation)
        if stage is Stage.FIRST_FINE:
            is_safe = best.violation < SAFE_VIOLATION
            return (_FIRST_FINE_SAFE if is_safe else _FIRST_FINE_UNSAFE).at(best.violation)
        return _least_reduction_to_mend(best)


def _least_reduction_to_mend(best: Evaluation) -> float:
    """A board that misses is moved for a tenth of its miss, or for a pass. One that passes only within its error is
    moved for a pass beyond that. One that is safe stays."""
    if best.violation > 0:
        to_pass = best.violation + _MESH_NOISE
        return min(_LATER_FINE_MISS.at(best.violation), to_pass)
    if best.violation >= SAFE_VIOLATION:
        return _LATER_FINE_NARROW_PASS.at(best.violation)
    to_pass_with_error = best.violation + best.error
    if to_pass_with_error > 0:
        return max(_LATER_FINE_NARROW_PASS.fixed, to_pass_with_error)
    return math.inf


@dataclass(frozen=True)
class Yield(Objective):
    """The odds that a manufactured board fails.

    The optimiser models the responses of the ``tolerance_cases`` too, so it learns how the variables change the
    sensitivity as well as the nominal response.
    """

    tolerance_cases: Cases

    @property
    def cases(self) -> Cases:
        return self.tolerance_cases

    @property
    def sequence(self) -> list[Objective]:
        """A board costs several solves, so the descent starts from the best margin."""
        return [Margin(self.checks), self]

    def cost(self, responses: Responses, softness: float = 0.0) -> Floats:
        """Where all boards fail, the log odds follow the best of them; where none do, the worst."""
        blurred = self._worst_of_each_board(responses) / _PASS_BLUR
        # A board fails with the probability 1 / (1 + exp(-blurred)). These are the logarithms of the sums.
        failing = soft_maximum(-np.logaddexp(0, -blurred), softness=1, axis=0)
        passing = soft_maximum(-np.logaddexp(0, blurred), softness=1, axis=0)
        on_resonances = _missed_on_resonances(self.checks, responses) / _PASS_BLUR
        return _YIELD_SCALE * (failing - passing + on_resonances)

    def least_reduction(self, best: Evaluation, stage: Stage) -> float:
        return _SOME_YIELD.at(best.cost)

    def _worst_of_each_board(self, responses: Responses) -> Floats:
        """[board, ...]: the worst violation of each sampled board, on a model that is linear in its errors."""
        count = len(self.checks)
        waves = sum(response.error.size for response in responses[:count])
        affordable = np.clip(_YIELD_SAMPLES / waves, _FEWEST_BOARDS, _MOST_BOARDS)
        boards = 2 ** int(np.log2(affordable))
        names = list(dict.fromkeys(name for offsets in self.cases.values() for name in offsets))
        shares = weights(self.cases, names, _quasi_random_errors(len(names), boards))
        worst = []
        for n, check in enumerate(self.checks):
            nominal, *varied = responses[n::count]
            form = LinearForm.usual(nominal)
            changes = np.array([form.of(response) for response in varied]) - form.of(nominal)
            built = form.response(form.of(nominal) + np.tensordot(shares, changes, 1), nominal)
            worst.append(check.limit.as_built(nominal).violation(built).max(axis=(-2, -1)))
        return np.max(worst, axis=0)


def violations(checks: Sequence[Check], responses: Responses) -> list[Floats]:
    """For each check, [..., wave]."""
    each = [check.limit.violation(response) for check, response in zip(checks, responses, strict=True)]
    return [violation.reshape(*violation.shape[:-2], -1) for violation in each]


def soft_maximum(values: Floats, softness: float, axis: int = -1) -> Floats:
    """softness × ln Σ exp(value / softness): the log-sum-exp, which is the maximum itself for a softness of 0."""
    most = values.max(axis=axis, keepdims=True)
    if not softness:
        return most.squeeze(axis)
    terms = np.exp(((values - most) / softness).clip(_LEAST_EXPONENT))
    return most.squeeze(axis) + softness * np.log(terms.sum(axis=axis))


def shifted(cases: Responses, coarse: Responses, fine: Responses) -> list[Response]:
    """The responses of some cases on the coarse mesh, moved as the nominal ones are from ``coarse`` to ``fine``."""
    moved = []
    for n, case in enumerate(cases):
        before, after = coarse[n % len(fine)], fine[n % len(fine)]
        form = LinearForm.usual(after)
        moved.append(form.response(form.of(case) + form.of(after) - form.of(before), after))
    return moved


def _missed_on_resonances(checks: Sequence[Check], responses: Responses) -> float:
    """By how much the worst narrow resonance breaks its limit, or 0.

    A linear model cannot follow it, and keeps that of the board it was made at. So it steers a search only through the
    boards that are solved.
    """
    pairs = zip(checks, responses, strict=False)
    return max([0.0, *(part.most for check, response in pairs for part in on_resonances(check.limit, response))])


@cache
def _quasi_random_errors(quantities: int, boards: int) -> Floats:
    """Normal errors in units of the tolerances: a Halton sequence, and each of its points' opposite."""
    indices = np.arange(1, boards // 2 + 1)
    uniform = np.column_stack([_van_der_corput(indices, base) for base in _primes(quantities)])
    half = scipy.special.ndtri(uniform) / _SIGMAS_PER_TOLERANCE
    return np.vstack([half, -half])


def _van_der_corput(indices: np.ndarray, base: int) -> Floats:
    """Each index with its digits mirrored about the point. scipy.stats has this too, but is slow to import."""
    mirrored, weight = np.zeros(len(indices)), 1 / base
    while indices.any():
        indices, digits = np.divmod(indices, base)
        mirrored += weight * digits
        weight /= base
    return mirrored


def _primes(count: int) -> list[int]:
    primes = (n for n in itertools.count(2) if all(n % divisor for divisor in range(2, n)))
    return list(itertools.islice(primes, count))
