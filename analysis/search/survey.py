"""A survey of one board over the azimuths that its search did not cover.

Every azimuth is solved as a draft. More are put in where a miss could hide between two of them, and finer meshes are
spent only where the draft's error leaves the outcome in doubt.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from analysis.metrics import Result
from analysis.verdict import Verdict, deciding
from unitcells.azimuths import Symmetry

_BISECTIONS = 2
"""Rounds of them, which bring a step of 15° down to under 4°."""

_OVERSHOOT = 0.25
"""How far the margin may dip between two azimuths, as a share of its largest change over that step or the next.

A parabola dips by an eighth at most; this is twice that.
"""


class AtAzimuth(Result):
    """A verdict for each limit and polarization. There are none if the azimuth could not be solved."""

    azimuth: float
    verdicts: list[Verdict]
    warnings: list[str] = []
    diffracted: float = 0.0
    """The largest share of the power that goes into grating lobes."""


def survey(
    symmetry: Symmetry,
    azimuths: Sequence[float],
    known: Sequence[Verdict],
    solvers: Sequence[Callable[[float], AtAzimuth]],
    most_repeats: float = math.inf,
) -> list[AtAzimuth]:
    """The results at ``azimuths``, and at any more that are needed. ``known`` are the verdicts of the search's own.

    ``solvers`` go from the draft to the finest. At most ``most_repeats`` solves are made with the finer ones.
    """
    found = {azimuth: solvers[0](azimuth) for azimuth in azimuths}
    for _ in range(_BISECTIONS):
        for azimuth in _where_a_miss_could_hide(symmetry, [*known, *verdicts_of(list(found.values()))]):
            if azimuth not in found:
                found[azimuth] = solvers[0](azimuth)

    finer = {azimuth: list(solvers[1:]) for azimuth in found}
    repeats = 0
    while repeats < most_repeats:
        verdicts = verdicts_of(list(found.values()))
        if any(not verdict.met and not verdict.in_doubt for verdict in verdicts):
            break
        open_questions = [verdict for verdict in verdicts if verdict.in_doubt and finer[verdict.azimuth_deg or 0.0]]
        if not open_questions:
            break
        azimuth = deciding(open_questions).azimuth_deg or 0.0
        found[azimuth] = finer[azimuth].pop(0)(azimuth)
        repeats += 1
    return [found[azimuth] for azimuth in sorted(found)]


def verdicts_of(results: Sequence[AtAzimuth]) -> list[Verdict]:
    return [verdict for result in results for verdict in result.verdicts]


def _where_a_miss_could_hide(symmetry: Symmetry, verdicts: Sequence[Verdict]) -> list[float]:
    """The middle of each step in azimuth over which the margin is small beside its change. None after a miss."""
    if not all(verdict.met for verdict in verdicts):
        return []
    curves: dict[tuple[object, ...], dict[float, float]] = {}
    for verdict in verdicts:
        curve = curves.setdefault((verdict.measure, verdict.limit, verdict.polarization), {})
        azimuth = symmetry.folded(verdict.azimuth_deg or 0.0)
        curve[azimuth] = min(curve.get(azimuth, math.inf), verdict.margin or 0.0)

    middles = set()
    for curve in curves.values():
        if symmetry.mirror is None:
            curve[min(curve) + symmetry.turn] = curve[min(curve)]
        steps = list(pairwise(sorted(curve)))
        changes = [abs(curve[high] - curve[low]) for low, high in steps]
        for n, (low, high) in enumerate(steps):
            dip = _OVERSHOOT * max(changes[max(n - 1, 0) : n + 2])
            if min(curve[low], curve[high]) < dip:
                middles.add(symmetry.simplest((low + high) / 2))
    return sorted(middles)
