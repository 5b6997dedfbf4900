"""Look-up tables from a pattern's dimension to its susceptance. They never extrapolate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.metrics import Result
from unitcells.errors import InputError

_LADDER = 1.04


class Row(Result):
    """One width of a sheet, and its admittance, normalised to free space."""

    width_mm: float
    susceptance: float
    conductance: float
    error: float


def extracted_row(width: float, extract: Callable[[Complexes], complex], s: Complexes, error: float) -> Row:
    """The admittance that ``extract`` finds in S, whose entries may each be off by ``error``."""
    # Every extraction is analytic in S, so a real step gives the size of the change for an error of any phase.
    y = extract(s)
    gain = math.hypot(*(abs(extract(s + 1e-6 * step) - y) / 1e-6 for step in (np.eye(2), 1 - np.eye(2))))
    return Row(width_mm=width, susceptance=y.imag, conductance=y.real, error=error * gain)


@dataclass(frozen=True)
class Table:
    """``values`` rise. Interpolation is in arctan B, which stays smooth as a resonance comes near."""

    values: Floats
    susceptances: Floats
    can_be_made: Callable[[float], bool] = lambda value: True
    """Whether the pattern and the design rules allow a value."""

    def branches(self) -> list[slice]:
        """The runs of points between resonances.

        A sheet's susceptance moves one way with a dimension, except at a resonance, where it jumps back through
        infinity. The way is that of most steps or, in a tie, not that of the largest.
        """
        steps = np.diff(np.arctan(self.susceptances))
        trend = np.sign(np.sign(steps).sum()) or -np.sign(steps[np.abs(steps).argmax()])
        cuts = [0, *(np.flatnonzero(steps * trend <= 0) + 1).tolist(), len(self.values)]
        return [slice(start, end) for start, end in zip(cuts, cuts[1:], strict=False)]

    def curve(self, branch: slice) -> Callable[[Floats], Floats]:
        spline = scipy.interpolate.PchipInterpolator(self.values[branch], np.arctan(self.susceptances[branch]))
        return lambda values: np.tan(spline(values))

    def invert(self, goal: float) -> tuple[float, tuple[float, float]]:
        """The smallest value that gives ``goal``, and the table's values on each side of it."""
        for branch in self.branches():
            values, misses = self.values[branch], self.susceptances[branch] - goal
            for n in np.flatnonzero(misses[:-1] * misses[1:] <= 0):
                low, high = float(values[n]), float(values[n + 1])
                if min(abs(misses[n]), abs(misses[n + 1])) < 1e-12:
                    return (low if abs(misses[n]) < 1e-12 else high), (low, high)
                found = scipy.optimize.brentq(lambda x, curve: curve(x) - goal, low, high, (self.curve(branch),))
                return found, (low, high)
        raise InputError(self._advice(goal))

    def interpolate(self, goal: float) -> tuple[float, float]:
        """The value that gives ``goal`` and the slope there, from the table alone."""
        value, ends = self.invert(goal)
        return value, np.diff(np.interp(ends, self.values, self.susceptances))[0] / (ends[1] - ends[0])

    def _advice(self, goal: float) -> str:
        branches, b, x = self.branches(), self.susceptances, self.values
        covered = " and ".join(f"{b[s][0]:.4g} to {b[s][-1]:.4g} (from {x[s][0]:g} to {x[s][-1]:g})" for s in branches)
        message = f"the sheet needs a susceptance (Im Y η0) of {goal:.4g}, which is out of reach: "
        message += f"the sweep covers {covered}. "
        for branch in branches[1:]:
            before, after = b[branch.start - 1], b[branch.start]
            if before * after < 0 and not min(before, after) < goal < max(before, after):
                return message + (
                    f"It lies across a resonance between {x[branch.start - 1]:g} and {x[branch.start]:g}: add sweep "
                    "points there, or change the period or pattern to work further from it."
                )
        if len(branches) > 1 and b.min() < goal < b.max():
            return message + "The table turns back or resonates there: add sweep points."
        is_below = abs(b[0] - goal) < abs(b[-1] - goal)
        side, end, inner = ("below", 0, 1) if is_below else ("above", -1, -2)
        room = self._room(x[end], 0.9 if is_below else 1.1)
        # Twice the last slope allows for a curve that steepens.
        slope = (np.arctan(b[end]) - np.arctan(b[inner])) / (x[end] - x[inner])
        may_reach = 2 * abs(slope) * room > abs(np.arctan(goal) - np.arctan(b[end]))
        if (b * goal < 0).all() or (np.median(b) * goal < 0 and not may_reach):
            kind = "a capacitive pattern (patch, loaded_strip)" if goal > 0 else "an inductive pattern (meander, strip)"
            return message + f"That is of the other sign, so use {kind}."
        if may_reach:
            return message + f"Extend the sweep {side} {x[end]:g}."
        return message + (
            f"The cell and its rules leave too little room {side} {x[end]:g}, so change the period, pattern or board."
        )

    def _room(self, end: float, factor: float) -> float:
        """How far past ``end`` the values can still be made, in up to fifteen steps of this ``factor``."""
        value = end
        for _ in range(15):
            if not self.can_be_made(float(value * factor)):
                break
            value *= factor
        return abs(value - end)


def refine(table: Table, goal: float, susceptance: Callable[[float], float]) -> tuple[float, float]:
    """The value that gives ``goal`` and the slope there, from new points close on each side of it.

    Those points lie on a fixed ladder of values 4% apart, so the answer does not change with the sweep.
    """
    guess, (low, high) = table.invert(goal)
    known = dict(zip(table.values.tolist(), table.susceptances.tolist(), strict=True))
    branch = next(s for s in table.branches() if low in table.values[s])
    least, most = table.values[branch][[0, -1]].tolist()
    rising = known[high] > known[low]
    rung = math.floor(math.log(guess, _LADDER))
    for _ in range(40):
        a, b = (min(max(float(f"{_LADDER**n:.4g}"), least), most) for n in (rung, rung + 1))
        known |= {x: susceptance(x) for x in (a, b) if x not in known}
        if a < b and (known[a] - goal) * (known[b] - goal) <= 0 and (known[b] > known[a]) == rising:
            ya, yb = math.atan(known[a]), math.atan(known[b])
            return a + (b - a) * (math.atan(goal) - ya) / (yb - ya), (known[b] - known[a]) / (b - a)
        rung += 1 if (known[a] < goal) == rising else -1
    raise InputError(
        f"the susceptance is not smooth between {low:g} and {high:g}: a resonance lies there; add sweep points"
    )
