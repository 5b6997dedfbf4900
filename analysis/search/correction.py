"""The end of a search: the best coarse board is corrected on finer and finer meshes, until its verdict is sure.

This is multi-fidelity optimisation. The trust-region method keeps its coarse slopes, while each more accurate solver in
turn gives the responses that they start from. With each solver, descending alternates with adaptive sampling: waves are
added wherever a worse value could lie between the samples.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analysis.goals.limit import Check, Responses
from analysis.search.objectives import Evaluation, Stage, least_cost
from analysis.search.samples import Added, Sampling, between_samples, resolved
from analysis.search.trust_region import Descent, TrustRegion
from analysis.verdict import Verdict, judge, judge_each
from unitcells.variables import Values

_FIRST_RADIUS = 0.08
"""As a share of each range. A finer mesh moves a resonance by a few per cent, and the optimum with it."""

_MOST_STEPS = 6
"""Of one descent. From so near an optimum, two or three are usual."""

_MOST_STEPS_WITH_CASES = 3
"""Of a descent that mends a board, if each step must solve a board for every tolerance too."""

_ALTERNATIONS = 3
"""The most times that samples are added with one solver. Each time but the last is followed by another descent."""

_LARGE_ERROR = 0.5
"""As a share of a limit's scale. Few boards have a margin larger than this."""

SampledSolver = Callable[[Sampling, Values], Responses]


@dataclass(frozen=True)
class Corrected:
    """The best board's ``values``, and its ``verdicts`` on the samples ``added``, from the solver numbered ``rung``."""

    values: Values
    verdicts: list[Verdict]
    rung: int
    stages: dict[str, list[Evaluation]]
    added: Added
    improving: bool


def correct(
    make_optimiser: Callable[[Sampling], TrustRegion],
    start: Values,
    draft: SampledSolver | None,
    ladder: Sequence[SampledSolver],
) -> Corrected:
    """Descend from ``start`` on dense samples: with any ``draft`` solver, and then with the first of the ``ladder``.

    A finer solver moves the optimum as well as the verdict. So for as long as the error leaves the verdict in doubt,
    the next one of the ladder takes over, and the descent goes on with it.
    """
    correction = _Correction(make_optimiser, start)
    stages: dict[str, list[Evaluation]] = {}
    if draft:
        stages["corrected"] = correction.descend(draft)
        correction.add_samples(draft)

    stages["final"] = []
    for rung, solve in enumerate(ladder):
        stages["final"] += correction.settle(solve)
        responses = correction.responses(solve)
        if not _needs_a_finer_solver(correction.checks, responses, rung):
            break

    verdicts = judge_each(correction.checks, responses)
    added = correction.sampling.added or Added()
    return Corrected(correction.values, verdicts, rung, stages, added, correction.optimiser.improving)


class _Correction:
    """The best values so far and the samples that they are judged on, as they pass from one solver to the next."""

    def __init__(self, make_optimiser: Callable[[Sampling], TrustRegion], start: Values) -> None:
        self.make_optimiser, self.values = make_optimiser, start
        self.sampling = Sampling(sparse=False, added=Added())
        self.optimiser = make_optimiser(self.sampling)
        self.checks = self.optimiser.objective.checks
        self.stage = Stage.FIRST_FINE

    def responses(self, solve: SampledSolver, sampling: Sampling | None = None) -> Responses:
        """Of the nominal board alone."""
        return solve(sampling or self.sampling, self.values)[: len(self.checks)]

    def descend(self, solve: SampledSolver) -> list[Evaluation]:
        has_costly_steps = self.stage is Stage.LATER_FINE and self.optimiser.objective.cases
        most_steps = _MOST_STEPS_WITH_CASES if has_costly_steps else _MOST_STEPS
        descent = Descent(self.stage, _FIRST_RADIUS, most_steps, partial(solve, self.sampling))
        history = self.optimiser.descend(self.values, descent)
        self.values, self.stage = least_cost(history).values, Stage.LATER_FINE
        return history

    def add_samples(self, solve: SampledSolver) -> None:
        """One round of them, for the next solver to start from."""
        added = between_samples(self.checks, self.responses(solve), self.sampling.added or Added())
        self._use(replace(self.sampling, added=added))

    def settle(self, solve: SampledSolver) -> list[Evaluation]:
        """Descend and look between the samples by turns. The last look is always at the board that is kept."""
        history = self.descend(solve)
        for descents_left in reversed(range(_ALTERNATIONS)):
            sampling_before, values_before = self.sampling, self.values
            self._use(resolved(self.checks, partial(self.responses, solve), sampling_before))
            if self.sampling == sampling_before:
                break
            if not descents_left:
                # The new samples may have shown more to gain, and no descent is left to find out.
                self.optimiser.improving |= not judge(self.checks, self.responses(solve)).met
                break
            history += self.descend(solve)
            if self.values == values_before:
                break
        return history

    def _use(self, sampling: Sampling) -> None:
        """Slopes belong to their samples, so new samples need a new optimiser."""
        if sampling == self.sampling:
            return
        was_improving = self.optimiser.improving
        self.sampling, self.optimiser = sampling, self.make_optimiser(sampling)
        self.optimiser.improving = was_improving


def _needs_a_finer_solver(checks: Sequence[Check], responses: Responses, rung: int) -> bool:
    """Any doubt calls for the second solver. Later ones are slow, and need an error that is large beside the limit."""
    if not _is_in_doubt(judge_each(checks, responses)):
        return False
    return rung == 0 or _is_tighter_than_its_error(checks, responses)


def _is_in_doubt(verdicts: Sequence[Verdict]) -> bool:
    """Whether twice the error could change the outcome of all the limits together."""
    misses = [verdict for verdict in verdicts if not verdict.met]
    if misses:
        return all(verdict.in_doubt for verdict in misses)
    return any(verdict.in_doubt for verdict in verdicts)


def _is_tighter_than_its_error(checks: Sequence[Check], responses: Responses) -> bool:
    """Whether the error hides the outcome of some limit, and is so large that hardly any board could show a pass."""
    for check, response in zip(checks, responses, strict=True):
        violation, error = check.limit.violation(response), check.limit.error(response)
        if ((np.abs(violation) < error) & (error > _LARGE_ERROR)).any():
            return True
    return False
