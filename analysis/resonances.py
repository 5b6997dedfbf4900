"""A limit at every point where it is tested: the samples, and the narrow resonances that a solve traced between
them."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Response, TracedResonance
from analysis.goals.limit import Limit, Reach

_ON_EDGE = 1e-8
"""In GHz or degrees. A point this near to the end of a limit's reach is on it."""


@dataclass(frozen=True)
class Tested:
    """A limit's ``violation`` and its ``error`` at some points: the samples, or else those across one ``resonance``.

    A resonance's place is uncertain. So the points that are ``inside`` the limit's reach have others beside them that
    may be, and only some are ``surely_inside``.
    """

    frequencies: Floats
    angles: Floats
    violation: Floats
    error: Floats
    inside: np.ndarray
    surely_inside: np.ndarray
    resonance: TracedResonance | None = None

    @property
    def worst(self) -> int:
        """The number of the worst point within the reach."""
        return int(np.where(self.inside, self.violation, -np.inf).argmax())

    @property
    def most(self) -> float:
        """The violation there, or -∞ if no point is within the reach."""
        return float(self.violation[self.inside].max(initial=-np.inf))

    def spans(self, frequency: float, angle: float) -> bool:
        """Whether this wave lies among the points."""
        return all(
            points.min() - _ON_EDGE <= value <= points.max() + _ON_EDGE
            for points, value in ((self.frequencies, frequency), (self.angles, angle))
        )

    def at_most(self, errors: float = 1.0) -> float:
        """The worst violation that there may be, with so many ``errors`` added."""
        return float((self.violation + errors * self.error).max())

    def at_least(self, errors: float = 1.0, at_normal: bool = False) -> float:
        """The worst violation that there must be, with so many ``errors`` taken off."""
        counted = self.surely_inside & (self.angles == 0) if at_normal else self.surely_inside
        return float((self.violation - errors * self.error)[counted].max(initial=-np.inf))


def tested(limit: Limit, response: Response) -> list[Tested]:
    """The samples first."""
    frequencies, angles = np.meshgrid(response.frequencies, response.angles, indexing="ij")
    violation, everywhere = limit.violation(response), np.ones(angles.size, bool)
    error = np.broadcast_to(limit.error(response), violation.shape)
    samples = Tested(frequencies.ravel(), angles.ravel(), violation.ravel(), error.ravel(), everywhere, everywhere)
    return [samples, *on_resonances(limit, response)]


def on_resonances(limit: Limit, response: Response) -> list[Tested]:
    """For each resonance that may lie within the limit's reach. A limit that holds only at its samples has none."""
    found = []
    for resonance in response.resonances if limit.reach.is_continuous else ():
        near = _within(limit.reach, resonance, slack=resonance.uncertainty)
        if near.any():
            found.append(
                Tested(
                    frequencies=resonance.frequencies[near],
                    angles=resonance.angles[near],
                    violation=limit.violation(resonance.response)[near, 0],
                    error=limit.error(resonance.response)[near, 0],
                    inside=_within(limit.reach, resonance)[near],
                    surely_inside=_within(limit.reach, resonance, slack=-resonance.uncertainty)[near],
                    resonance=resonance,
                )
            )
    return found


def violation_when_moved(limit: Limit, resonance: TracedResonance, moves: Floats) -> Floats:
    """The worst violation on a resonance, for each of its ``moves`` along its own axis; -∞ where it is out of reach."""
    is_inside = _within(limit.reach, resonance, moves[:, None])
    return np.where(is_inside, limit.violation(resonance.response)[:, 0], -np.inf).max(axis=-1)


def _within(reach: Reach, resonance: TracedResonance, move: Floats | float = 0.0, slack: float = 0.0) -> np.ndarray:
    """Which of its points lie within ``slack`` of the reach, once it has made this ``move`` along its own axis."""

    def between(values: Floats, ends: tuple[float, ...], is_own_axis: bool) -> np.ndarray:
        moved, margin = (values + move, slack + _ON_EDGE) if is_own_axis else (values, _ON_EDGE)
        return (moved >= ends[0] - margin) & (moved <= ends[-1] + margin)

    in_band = between(resonance.frequencies, reach.frequencies, not resonance.along_angle)
    return in_band & between(resonance.angles, reach.angles, resonance.along_angle)
