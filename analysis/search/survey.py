"""A survey of one board over the azimuths that its search did not cover.

Every azimuth is solved as a draft. More are put in where a miss could hide between two of them, and finer meshes are
spent only where the draft's error leaves the outcome in doubt. The two go by turns, since a finer mesh may narrow a
margin.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from analysis.metrics import Result
from analysis.verdict import Verdict, deciding
from unitcells.waves.azimuths import Symmetry

Step = tuple[float, float]
"""Two neighbouring azimuths that were solved."""

_BISECTIONS = 2
"""How often a step may be halved. This brings one of 15° down to under 4°."""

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
    draft, *finer = solvers
    found = {azimuth: draft(azimuth) for azimuth in azimuths}
    halvings: dict[float, int] = {}
    untried: dict[float, list[Callable[[float], AtAzimuth]]] = defaultdict(lambda: list(finer))
    repeats = 0
    while True:
        verdicts = verdicts_of(list(found.values()))
        if any(not verdict.met and not verdict.in_doubt for verdict in [*known, *verdicts]):
            break

        # For as long as some azimuth misses, even within its error, no further one can change the outcome.
        has_miss = any(not verdict.met for verdict in [*known, *verdicts])
        middles = _middles(symmetry, _steps_that_could_hide_a_miss(symmetry, [*known, *verdicts]), halvings)
        if (unsolved := sorted(middles.keys() - found.keys())) and not has_miss:
            for azimuth in unsolved:
                found[azimuth] = draft(azimuth)
                halvings[symmetry.folded(azimuth)] = middles[azimuth]
            continue

        open_questions = [verdict for verdict in verdicts if verdict.in_doubt and untried[verdict.azimuth_deg or 0.0]]
        if not open_questions or repeats >= most_repeats:
            break
        azimuth = deciding(open_questions).azimuth_deg or 0.0
        result = untried[azimuth].pop(0)(azimuth)
        if result.verdicts:
            found[azimuth] = result
            repeats += 1
        else:
            found[azimuth] = _with_refusal(found[azimuth], result)
            untried[azimuth].clear()
    return [found[azimuth] for azimuth in sorted(found)]


def verdicts_of(results: Sequence[AtAzimuth]) -> list[Verdict]:
    return [verdict for result in results for verdict in result.verdicts]


def _with_refusal(earlier: AtAzimuth, refused: AtAzimuth) -> AtAzimuth:
    """The earlier verdicts stand, with their doubt."""
    reasons = [f"on a finer mesh, {warning}" for warning in refused.warnings]
    return earlier.model_copy(update={"warnings": earlier.warnings + reasons})


def _middles(symmetry: Symmetry, steps: set[Step], halvings: Mapping[float, int]) -> dict[float, int]:
    """The middle of each step that may still be halved, with the number of halvings that lead to it.

    ``halvings`` has that number for the middles that were solved before, by their azimuths in the sector.
    """
    middles = {}
    for low, high in sorted(steps):
        so_far = max(halvings.get(symmetry.folded(end), 0) for end in (low, high))
        if so_far < _BISECTIONS:
            middles[symmetry.simplest((low + high) / 2)] = so_far + 1
    return middles


def _steps_that_could_hide_a_miss(symmetry: Symmetry, verdicts: Sequence[Verdict]) -> set[Step]:
    """Those over which the margin is small beside its change."""
    curves: dict[tuple[object, ...], dict[float, float]] = {}
    for verdict in verdicts:
        curve = curves.setdefault((verdict.measure, verdict.limit, verdict.polarization, verdict.state), {})
        azimuth = symmetry.folded(verdict.azimuth_deg or 0.0)
        curve[azimuth] = min(curve.get(azimuth, math.inf), verdict.margin or 0.0)

    doubtful = set()
    for curve in curves.values():
        if symmetry.mirror is None:
            curve[min(curve) + symmetry.turn] = curve[min(curve)]
        steps = list(pairwise(sorted(curve)))
        changes = [abs(curve[high] - curve[low]) for low, high in steps]
        for n, (low, high) in enumerate(steps):
            dip = _OVERSHOOT * max(changes[max(n - 1, 0) : n + 2])
            if min(curve[low], curve[high]) < dip:
                doubtful.add((low, high))
    return doubtful
