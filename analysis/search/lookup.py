"""Look-up tables that give the width at which a sheet has a wanted susceptance.

A table holds the susceptance B extracted at each width of a sweep. Between resonances, arctan B is interpolated by a
monotone cubic (PCHIP), and the width is found on that curve by Brent's method. Nothing is interpolated across a
resonance, and nothing is extrapolated: a susceptance out of reach gets an error that says what to change.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.metrics import Result
from unitcells.errors import InputError

_SENSITIVITY_STEP = 1e-6
"""The change in S by which an extraction is differentiated: far below S itself, and far above its rounding error."""

_EXACT_MATCH = 1e-12
"""A table's point this near to the wanted susceptance is the answer. Rounding could hide the root from a search."""

_LADDER_RATIO = 1.04
"""The ratio of neighbouring widths on the ladder of ``refine``. A larger one would make the straight line between two
less accurate; a smaller one would let the solver's own scatter spoil its slope."""

_MOST_RUNGS = 40
"""How many steps ``refine`` takes along the ladder before it gives up. They span a ratio of nearly 5 in width."""

_STEEPENING = 2.0
"""The factor by which a table's curve may steepen beyond its end, when judging whether a longer sweep would help."""

_ROOM_STEP = 0.1
"""The relative step by which widths beyond a table's end are tried against the design rules."""

_MOST_ROOM_STEPS = 15
"""How many such steps are tried. They reach about four times the last width, or a fifth of the first."""


class Row(Result):
    """One width of a sheet, and its admittance there, normalised to free space."""

    width_mm: float
    susceptance: float
    conductance: float
    error: float


def extracted_row(width: float, extract: Callable[[Complexes], complex], s: Complexes, error: float) -> Row:
    """The row for the admittance that ``extract`` finds in S, whose entries may each be off by ``error``."""
    admittance = extract(s)

    def sensitivity(entries: Floats) -> float:
        # Every extraction is analytic in S, so a real step gives the size of the change for an error of any phase.
        return abs(extract(s + _SENSITIVITY_STEP * entries) - admittance) / _SENSITIVITY_STEP

    to_r, to_t = sensitivity(np.eye(2)), sensitivity(1 - np.eye(2))
    return Row(
        width_mm=width, susceptance=admittance.imag, conductance=admittance.real, error=error * math.hypot(to_r, to_t)
    )


@dataclass(frozen=True)
class Table:
    """The susceptance of one sheet at each of some rising widths."""

    widths: Floats
    susceptances: Floats
    can_be_made: Callable[[float], bool] = lambda width: True
    """Whether the pattern and the design rules allow a width."""

    def branches(self) -> list[slice]:
        """The runs of points between resonances.

        A sheet's susceptance moves one way with its width, except at a resonance, where it jumps back through infinity.
        The trend is the direction of most steps. In a tie, the largest step is taken to be the jump.
        """
        steps = np.diff(np.arctan(self.susceptances))
        trend = np.sign(np.sign(steps).sum())
        if trend == 0:
            trend = -np.sign(steps[np.abs(steps).argmax()])
        after_jumps = np.flatnonzero(steps * trend <= 0) + 1
        ends = [0, *after_jumps.tolist(), len(self.widths)]
        return [slice(start, stop) for start, stop in pairwise(ends)]

    def curve(self, branch: slice) -> Callable[[Floats], Floats]:
        """The susceptance against width on one branch. It is arctan B that is interpolated, as that has no pole."""
        spline = scipy.interpolate.PchipInterpolator(self.widths[branch], np.arctan(self.susceptances[branch]))
        return lambda widths: np.tan(spline(widths))

    def invert(self, wanted: float) -> tuple[float, tuple[float, float]]:
        """The smallest width that has the ``wanted`` susceptance, and the table's widths on each side of it."""
        for branch in self.branches():
            misses = self.susceptances[branch] - wanted
            crossings = np.flatnonzero(misses[:-1] * misses[1:] <= 0)
            if len(crossings):
                return self._root(wanted, branch, branch.start + crossings[0])
        raise InputError(f"{self._what_is_covered(wanted)} {self._advice(wanted)}")

    def interpolate(self, wanted: float) -> tuple[float, float]:
        """The width that has the ``wanted`` susceptance, and dB/dwidth there, from the table alone."""
        width, (low, high) = self.invert(wanted)
        at_low, at_high = np.interp([low, high], self.widths, self.susceptances)
        return width, (at_high - at_low) / (high - low)

    def _root(self, wanted: float, branch: slice, n: int) -> tuple[float, tuple[float, float]]:
        """``invert``, once the width is known to lie between the points ``n`` and ``n + 1``."""
        bracket = float(self.widths[n]), float(self.widths[n + 1])
        for width, susceptance in zip(bracket, self.susceptances[n : n + 2], strict=True):
            if abs(susceptance - wanted) < _EXACT_MATCH:
                return width, bracket
        curve = self.curve(branch)
        return scipy.optimize.brentq(lambda width: curve(width) - wanted, *bracket), bracket

    # The message for a susceptance that is out of reach.

    def _what_is_covered(self, wanted: float) -> str:
        ranges = []
        for branch in self.branches():
            b, widths = self.susceptances[branch], self.widths[branch]
            ranges.append(f"{b[0]:.4g} to {b[-1]:.4g} (from {widths[0]:g} to {widths[-1]:g})")
        return (
            f"the sheet needs a susceptance (Im Y η0) of {wanted:.4g}, which is out of reach: the sweep covers "
            f"{' and '.join(ranges)}."
        )

    def _advice(self, wanted: float) -> str:
        b, branches = self.susceptances, self.branches()
        for branch in branches[1:]:
            before, after = branch.start - 1, branch.start
            low, high = sorted((b[before], b[after]))
            passes_infinity = low < 0 < high
            if passes_infinity and not low < wanted < high:
                return (
                    f"It lies across a resonance between {self.widths[before]:g} and {self.widths[after]:g}: add sweep "
                    "points there, or change the period or pattern to work further from it."
                )
        if len(branches) > 1 and b.min() < wanted < b.max():
            return "The table turns back or resonates there: add sweep points."
        return self._advice_beyond_the_ends(wanted)

    def _advice_beyond_the_ends(self, wanted: float) -> str:
        b = self.susceptances
        is_below = abs(b[0] - wanted) < abs(b[-1] - wanted)
        beyond = f"below {self.widths[0]:g}" if is_below else f"above {self.widths[-1]:g}"
        may_reach = self._may_reach(wanted, is_below)
        all_have_other_sign = (b * wanted < 0).all()
        most_have_other_sign = np.median(b) * wanted < 0
        if all_have_other_sign or (most_have_other_sign and not may_reach):
            if wanted > 0:
                return "That is of the other sign, so use a capacitive pattern (patch, loaded_strip)."
            return "That is of the other sign, so use an inductive pattern (meander, strip)."
        if may_reach:
            return f"Extend the sweep {beyond}."
        return f"The cell and its rules leave too little room {beyond}, so change the period, pattern or board."

    def _may_reach(self, wanted: float, is_below: bool) -> bool:
        """Whether the widths that can be made below, or above, the table might give the ``wanted`` susceptance."""
        end, inner = (0, 1) if is_below else (-1, -2)
        arctangents = np.arctan(self.susceptances)
        slope = (arctangents[end] - arctangents[inner]) / (self.widths[end] - self.widths[inner])

        factor = 1 - _ROOM_STEP if is_below else 1 + _ROOM_STEP
        furthest = self.widths[end]
        for _ in range(_MOST_ROOM_STEPS):
            if not self.can_be_made(float(furthest * factor)):
                break
            furthest *= factor
        room = abs(furthest - self.widths[end])
        return _STEEPENING * abs(slope) * room > abs(np.arctan(wanted) - arctangents[end])


def refine(table: Table, wanted: float, solve: Callable[[float], float]) -> tuple[float, float]:
    """The width that has the ``wanted`` susceptance, and dB/dwidth there, from new solves close on each side of it.

    ``solve`` gives the susceptance at a width. The new widths are neighbouring rungs of a fixed geometric ladder, so
    the answer does not depend on the points of the sweep.
    """
    guess, (low, high) = table.invert(wanted)
    known = dict(zip(table.widths.tolist(), table.susceptances.tolist(), strict=True))
    is_rising = known[high] > known[low]
    branch = next(branch for branch in table.branches() if low in table.widths[branch])
    least, most = table.widths[branch][[0, -1]].tolist()

    def width_at(rung: int) -> float:
        """To four figures, and never off the branch."""
        width = float(f"{_LADDER_RATIO**rung:.4g}")
        return min(max(width, least), most)

    rung = math.floor(math.log(guess, _LADDER_RATIO))
    for _ in range(_MOST_RUNGS):
        narrow, wide = width_at(rung), width_at(rung + 1)
        for width in (narrow, wide):
            if width not in known:
                known[width] = solve(width)
        at_narrow, at_wide = known[narrow], known[wide]
        brackets = narrow < wide and (at_narrow - wanted) * (at_wide - wanted) <= 0
        follows_trend = (at_wide > at_narrow) == is_rising
        if brackets and follows_trend:
            share = (math.atan(wanted) - math.atan(at_narrow)) / (math.atan(at_wide) - math.atan(at_narrow))
            return narrow + share * (wide - narrow), (at_wide - at_narrow) / (wide - narrow)
        needs_wider = (at_narrow < wanted) == is_rising
        rung += 1 if needs_wider else -1
    raise InputError(
        f"the susceptance is not smooth between {low:g} and {high:g}: a resonance lies there; add sweep points"
    )
