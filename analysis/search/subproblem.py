"""The trust-region subproblem: the step within a box that has the least cost on the surrogate. It needs no solve.

The cost holds a maximum, which has kinks. So it is smoothed (log-sum-exp) and minimised by L-BFGS-B, first with much
smoothing and then with little, from the best of a few seeded random steps.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy

from analysis.arrays import Floats

_RANDOM_STARTS = 24
"""Steps that are tried before the local minimisation, since the cost may have several valleys within the box."""

_SOFTNESSES = (0.03, 0.003)
"""Of the maximum, in turn, as shares of the cost or of 1, whichever is larger."""

_GRADIENT_STEP = 1e-6
"""Of the finite differences on the surrogate, as a share of the box."""

_MINIMISER_OPTIONS = {"maxfun": 30, "ftol": 1e-5}
"""The surrogate is only approximate, so its minimum is not worth finding exactly."""

_BISECTIONS = 6
"""A step that breaks a design rule is shortened to within 1/64 of its length from the rule."""

_SMALLEST_BOX = 1e-12


class StepCost(Protocol):
    def __call__(self, steps: Floats, softness: float = 0.0) -> Floats:
        """Of each of the ``steps`` [..., variable]."""


def best_step(cost: StepCost, bounds: Floats, is_allowed: Callable[[Floats], bool]) -> Floats:
    """Within ``bounds`` [variable, low or high], and to a board that can be made."""
    step = _minimum(cost, bounds)
    if is_allowed(step):
        return step
    # Go as far as the design rules allow, or hold still one variable that may be breaking them.
    candidates = [step]
    for held in range(len(bounds)):
        narrowed = bounds.copy()
        narrowed[held] = 0.0
        candidates.append(_minimum(cost, narrowed))
    allowed = [_shortened(candidate, is_allowed) for candidate in candidates]
    return min(allowed, key=lambda candidate: float(cost(candidate)))


def _minimum(cost: StepCost, bounds: Floats) -> Floats:
    count, size = len(bounds), max(np.abs(bounds).max(), _SMALLEST_BOX)
    random_steps = np.random.default_rng(0).uniform(bounds[:, 0], bounds[:, 1], (_RANDOM_STARTS, count))
    starts = np.vstack([np.zeros(count), random_steps])
    start_costs = cost(starts)
    nudges = np.vstack([np.zeros(count), _GRADIENT_STEP * np.eye(count)])

    def with_gradient(scaled: Floats, softness: float) -> tuple[float, Floats]:
        near = cost(size * (scaled + nudges), softness)
        return near[0], (near[1:] - near[0]) / _GRADIENT_STEP

    found = [starts[start_costs.argmin()]]
    for share in _SOFTNESSES:
        result = scipy.optimize.minimize(
            with_gradient,
            found[-1] / size,
            args=(share * max(1.0, start_costs.min()),),
            method="L-BFGS-B",
            jac=True,
            bounds=bounds / size,
            options=_MINIMISER_OPTIONS,
        )
        found.append(size * result.x)
    return found[int(cost(np.array(found)).argmin())]


def _shortened(step: Floats, is_allowed: Callable[[Floats], bool]) -> Floats:
    if is_allowed(step):
        return step
    allowed_share, refused_share = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (allowed_share + refused_share) / 2
        if is_allowed(middle * step):
            allowed_share = middle
        else:
            refused_share = middle
    return allowed_share * step
