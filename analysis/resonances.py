"""A limit on the narrow resonances that a solve has traced, wherever they lie between its samples."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Response, TracedResonance
from analysis.goals.limit import Limit, Reach

_ON_EDGE = 1e-8
"""In GHz or degrees. A point this near to the end of a limit's reach is on it."""


@dataclass(frozen=True)
class OnResonance:
    """The worst point of a limit on one resonance.

    Its ``excess`` is -∞ if the resonance lies just outside the limit's reach, but may lie inside ``with_error``.
    """

    resonance: TracedResonance
    frequency: float
    angle: float
    excess: float
    with_error: float


def on_resonances(limit: Limit, response: Response) -> list[OnResonance]:
    """For each resonance that may lie within the limit's reach. A limit at single points has none."""
    found = []
    for resonance in response.resonances if limit.reach.between else ():
        may_be_inside = _within(limit.reach, resonance, slack=resonance.uncertainty)
        if may_be_inside.any():
            excess = limit.excess(resonance.response)[:, 0]
            with_error = excess + limit.error(resonance.response)[:, 0]
            inside = np.where(_within(limit.reach, resonance), excess, -np.inf)
            worst = inside.argmax()
            place = float(resonance.frequencies[worst]), float(resonance.angles[worst])
            found.append(OnResonance(resonance, *place, float(inside[worst]), float(with_error[may_be_inside].max())))
    return found


def worst_on_resonances(limit: Limit, response: Response) -> float:
    """The excess, or -∞ if no resonance lies within the limit's reach."""
    return max((own.excess for own in on_resonances(limit, response)), default=-np.inf)


def excess_when_moved(limit: Limit, resonance: TracedResonance, moves: Floats) -> Floats:
    """The worst excess on a resonance, for each of its ``moves`` along its own axis; -∞ where it is out of reach."""
    is_inside = _within(limit.reach, resonance, moves[:, None])
    return np.where(is_inside, limit.excess(resonance.response)[:, 0], -np.inf).max(axis=-1)


def _within(reach: Reach, resonance: TracedResonance, move: Floats | float = 0.0, slack: float = 0.0) -> np.ndarray:
    """Which of its points lie within ``slack`` of the reach, once it has made this ``move`` along its own axis."""

    def between(values: Floats, ends: tuple[float, ...], is_own_axis: bool) -> np.ndarray:
        moved, margin = (values + move, slack + _ON_EDGE) if is_own_axis else (values, _ON_EDGE)
        return (moved >= ends[0] - margin) & (moved <= ends[-1] + margin)

    in_band = between(resonance.frequencies, reach.frequencies, not resonance.along_angle)
    return in_band & between(resonance.angles, reach.angles, resonance.along_angle)
