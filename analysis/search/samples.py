"""The frequencies and angles at which a limit is tested, and more of them wherever a resonance may lie between."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Response
from analysis.goals.limit import Check, Reach, Responses
from analysis.metrics import Result
from analysis.resonances import on_resonances

_ZOOM, _PLACES = 6, 4

_CHORD_POINTS, _CHORD_ROUNDS = 9, 7
"""The worst point on a chord is found on a grid of so many points, which is made four times finer so many times."""

_TRACE_STRIDE = 6
"""One in so many of the points across a resonance becomes a sample."""


class Added(Result):
    """Further samples. Each serves every limit whose reach holds it."""

    frequencies: list[float] = []
    angles: list[float] = []


@dataclass(frozen=True)
class Sampling:
    """The ``sparse`` samples are among the dense ones."""

    sparse: bool
    added: Added | None = None

    def frequencies(self, reach: Reach) -> list[float]:
        """Dense ones are about 0.5% apart, and sparse ones 2%; there are at least 17 and 5, and at most 321 and 81."""
        low, high = reach.frequencies[0], reach.frequencies[-1]
        if not reach.between or low == high:
            return list(reach.frequencies)
        steps = min(max(math.ceil(math.log(high / low) / 0.02), 4), 80)
        dense = np.geomspace(low, high, 4 * steps + 1).round(9).tolist()
        return _among(dense[::4] if self.sparse else dense, self.added.frequencies if self.added else [])

    def angles(self, reach: Reach) -> list[float]:
        """Dense ones are 2.5° apart, or 0.5° at a single frequency; sparse ones 10°, and 2.5° from 70° on."""
        steepest = reach.angles[-1]
        if not reach.between:
            return list(reach.angles)
        if self.sparse:
            angles = np.concatenate([np.arange(0, 70, 10), np.arange(70, 90, 2.5)])
        else:
            angles = np.arange(0, 90, 0.5 if len(reach.frequencies) == 1 else 2.5)
        return _among([*angles[angles < steepest].tolist(), steepest], self.added.angles if self.added else [])


def between_samples(checks: Sequence[Check], responses: Responses, so_far: Added) -> Added:
    """``so_far``, with more samples wherever the worst case could hide between the present ones.

    The narrow resonances that a solve has traced are judged without samples. One that breaks its limit gets some all
    the same, so that the search can follow it and the tables show it. For broader features, a place is suspect if the
    response bends there more sharply than round it, or enough to carry it past the worst found. A null needs no
    bend, since a coefficient passes straight through zero, so the chords between the samples are searched as well.
    """
    worst = max(check.limit.violation(response).max() for check, response in zip(checks, responses, strict=True))
    suspect = worst + 0.02 + 0.05 * abs(worst)
    added = [set(so_far.frequencies), set(so_far.angles)]
    for check, response in zip(checks, responses, strict=True):
        for own in sorted(on_resonances(check.limit, response), key=lambda own: -own.most)[:_PLACES]:
            if own.resonance and own.most > max(0.0, worst):
                axis = int(own.resonance.along_angle)
                added[axis] |= _across(own.angles if axis else own.frequencies, own.worst, added[axis])
        for axis, points in enumerate((response.frequencies, response.angles)):
            if check.limit.reach.between and len(points) > 2:
                on_chords, places = _worst_on_chords(check, response, axis, points)
                added[axis] |= {places[n] for n in np.argsort(-on_chords)[:_PLACES] if on_chords[n] > suspect}
                danger = _danger(check, response, axis, points)
                for n in np.argsort(-danger)[:_PLACES]:
                    if danger[n] > suspect:
                        for low, high in (points[n : n + 2], points[n + 1 : n + 3]):
                            added[axis] |= set(np.linspace(low, high, _ZOOM + 1)[1:-1].round(9).tolist())
    return Added(frequencies=sorted(added[0]), angles=sorted(added[1]))


def _across(points: Floats, worst: int, so_far: set[float]) -> set[float]:
    """Samples from a resonance's ``points``, the ``worst`` among them. None if an earlier solve gave it some."""
    if any(points.min() <= sample <= points.max() for sample in so_far):
        return set()
    return set(points[worst % _TRACE_STRIDE :: _TRACE_STRIDE].round(9).tolist())


def _worst_on_chords(check: Check, response: Response, axis: int, points: Floats) -> tuple[Floats, list[float]]:
    """For each interval along ``axis``: the worst violation on the chord between its ends, and where."""
    key = ("frequencies", "angles")[axis]
    first, second = (response.select(**{key: ends.tolist()}) for ends in (points[:-1], points[1:]))
    centre, reach = np.full(first.r.shape, 0.5), 0.5
    for _ in range(_CHORD_ROUNDS):
        shares = (centre + np.linspace(-reach, reach, _CHORD_POINTS)[:, None, None]).clip(0, 1)
        on_chord = replace(first, s=first.s + shares[..., None, None] * (second.s - first.s))
        if first.cross is not None and second.cross is not None:
            on_chord = replace(on_chord, cross=first.cross + shares[..., None] * (second.cross - first.cross))
        violation = check.limit.violation(on_chord)
        centre, reach = np.take_along_axis(shares, violation.argmax(axis=0)[None], axis=0)[0], reach / 4
    worst, centre = violation.max(axis=0).swapaxes(0, axis), centre.swapaxes(0, axis)
    share = centre[np.arange(len(centre)), worst.argmax(axis=1)]
    return worst.max(axis=1), (points[:-1] + share * np.diff(points)).round(9).tolist()


def _danger(check: Check, response: Response, axis: int, points: Floats) -> Floats:
    """For each sample but the first and the last, the violation that may lie next to it along ``axis``."""
    coefficients = np.stack([response.r, response.t, response.rx, response.tx], axis=-1).swapaxes(0, axis)
    share = ((points[1:-1] - points[:-2]) / (points[2:] - points[:-2]))[:, None, None]
    bend = np.abs(coefficients[:-2] * (1 - share) + coefficients[2:] * share - coefficients[1:-1]).max(axis=-1)
    padded = np.pad(bend, [(3, 3), (0, 0)], mode="reflect")
    around = np.maximum(padded[:-6], padded[6:])
    # A smooth curve leaves its chords by a quarter of the bend. A hidden peak may be many times its own tails.
    hidden = np.where(bend > 5 * around + 1e-3, 20 * bend, bend / 4).clip(0, 1)
    error = np.pad(hidden, [(1, 1), (0, 0)]).swapaxes(0, axis)
    moved = replace(response, error=error, absorbed_error=None)
    possible = check.limit.violation(response) + check.limit.error(moved)
    return possible.swapaxes(0, axis)[1:-1].max(axis=1)


def _among(samples: list[float], added: Sequence[float]) -> list[float]:
    return sorted({*samples, *(value for value in added if samples[0] < value < samples[-1])})
