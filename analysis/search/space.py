"""The values that a search may choose among."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from unitcells.variables import Values

_AT_A_BOUND = 0.002
"""A variable that is within this share of its range from an end is at that end."""

_DRAWS = 2048
"""Of the Sobol sequence. It is enough to find a few boards where only 1% of the ranges can be made."""

_FRUITLESS = 128
"""If none of this many points can be made, it is taken that none can."""


@dataclass(frozen=True)
class Space:
    """``ranges`` vary freely, and a point in them has coordinates from 0 to 1, logarithmic where they are positive."""

    ranges: Mapping[str, tuple[float, float]]
    choices: Mapping[str, tuple[float, ...]]

    def coordinates(self, values: Values) -> Floats:
        return np.array(
            [
                math.log(values[name] / low, high / low) if low > 0 else (values[name] - low) / (high - low)
                for name, (low, high) in self.ranges.items()
            ]
        )

    def at(self, coordinates: Floats) -> Floats:
        """The ranges' values at ``coordinates`` [..., variable], not rounded."""
        columns = []
        for n, (low, high) in enumerate(self.ranges.values()):
            share = coordinates[..., n]
            columns.append(low * (high / low) ** share if low > 0 else low + share * (high - low))
        return np.stack(columns, axis=-1) if columns else coordinates

    def moved(self, values: Values, coordinates: Floats) -> Values:
        """``values`` with its ranges at these coordinates, to six figures and whole nanometres."""
        moved = dict(values)
        for (name, (low, high)), value in zip(self.ranges.items(), self.at(coordinates).tolist(), strict=True):
            moved[name] = min(max(round(float(f"{value:.6g}"), 6), low), high)
        return moved

    def spread(self, count: int, can_be_made: Callable[[Values], bool]) -> list[Values]:
        """Up to ``count`` points that can be made, spread evenly by a seeded Sobol sequence."""
        from scipy.stats import qmc  # slow to import

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the seed's name, in newer versions
            draws = qmc.Sobol(len(self.ranges) + len(self.choices), seed=0).random(_DRAWS)
        points: list[Values] = []
        tried = set()
        for draw in draws:
            shares = zip(self.choices.items(), draw[len(self.ranges) :], strict=True)
            chosen = {name: options[int(share * len(options))] for (name, options), share in shares}
            point = self.moved(chosen, draw[: len(self.ranges)])
            if tuple(point.values()) not in tried and can_be_made(point):
                points.append(point)
            tried.add(tuple(point.values()))
            if len(points) == count or (not points and len(tried) == _FRUITLESS):
                break
        return points

    def neighbours(self, values: Values) -> list[Values]:
        """With one choice changed to the next on either side."""
        found = []
        for name, options in self.choices.items():
            n = options.index(values[name])
            found += [values | {name: options[m]} for m in (n - 1, n + 1) if 0 <= m < len(options)]
        return found

    def distance(self, first: Values, second: Values) -> float:
        """The largest difference in a coordinate; 1 if a choice differs."""
        if any(first[name] != second[name] for name in self.choices):
            return 1.0
        return float(np.abs(self.coordinates(first) - self.coordinates(second)).max(initial=0))

    def at_bounds(self, values: Values) -> dict[str, str]:
        """The variables at an end of their range or choices, and which end."""
        ends = {}
        for name, share in zip(self.ranges, self.coordinates(values), strict=True):
            if not _AT_A_BOUND < share < 1 - _AT_A_BOUND:
                ends[name] = "least" if share < 0.5 else "most"
        for name, options in self.choices.items():
            if len(options) > 1 and values[name] in (options[0], options[-1]):
                ends[name] = "least" if values[name] == options[0] else "most"
        return ends
