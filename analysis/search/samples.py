"""The frequencies and angles at which a limit is tested, and adaptive sampling between them.

A limit holds over a whole band and range of angles, but a solve gives samples. The narrow resonances that it traces are
judged without any. For broader features, samples are added where the worst case could hide:

- where the bend of r or t, which is a sample's distance from the chord of its neighbours, could carry it past the
  worst value found;
- where the chord between two samples is worse than its ends, as it is if a coefficient passes through a null.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import ARRAYS, Complexes, Floats, Response
from analysis.goals.limit import Check, Reach, Responses
from analysis.metrics import Result
from analysis.resonances import on_resonances

_SPARSE_FREQUENCY_STEP = 0.02
"""As a share of the frequency. It puts a few samples across a resonance with a Q of 10."""

_FEWEST_SPARSE_STEPS, _MOST_SPARSE_STEPS = 4, 80
"""In one band."""

_DENSE_STEPS_PER_SPARSE = 4

_SPARSE_ANGLES = np.concatenate([np.arange(0, 70, 10), np.arange(70, 90, 2.5)])
"""In degrees. They close up towards grazing, where r and t change as 1 / cos θ."""

_DENSE_ANGLE_STEP = 2.5

_DENSE_ANGLE_STEP_AT_ONE_FREQUENCY = 0.5
"""With no band, a resonance can only be crossed along the angle, and samples are few."""

_DECIMALS = 9
"""Samples are rounded, so that the same one is always the same number."""

_ROUNDS = 3
"""Of added samples, for one board."""

_SUBDIVISIONS = 6
"""Of each interval beside a suspect sample, in one round."""

_MOST_PLACES = 4
"""That get more samples, for each check and axis in one round."""

_NOTABLE_RISE, _NOTABLE_SHARE = 0.02, 0.05
"""A place is suspect if its violation could exceed the worst found by the first plus the second times that worst."""

_NEIGHBOURHOOD = 3
"""A bend is compared with those this many samples away, which a peak between two samples hardly reaches."""

_SHARP_BEND_RATIO, _LEAST_SHARP_BEND = 5, 1e-3
"""A bend that is so many times those round it, and more than noise could give, is the tail of a hidden peak."""

_PEAK_PER_BEND = 20
"""A hidden peak may be this many times its own tails."""

_SAG_PER_BEND = 1 / 4
"""A parabola leaves its chords by this share of its bend."""

_CHORD_POINTS, _CHORD_ROUNDS = 9, 7
"""The worst point on a chord is found on a grid of so many points, which closes in on it so many times."""

_TRACE_STRIDE = 6
"""One in so many of the points across a resonance becomes a sample."""

_FREQUENCY_AXIS, _ANGLE_AXIS = 0, 1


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
        low, high = reach.frequencies[0], reach.frequencies[-1]
        if not reach.is_continuous or low == high:
            return list(reach.frequencies)
        sparse_steps = math.ceil(math.log(high / low) / _SPARSE_FREQUENCY_STEP)
        sparse_steps = min(max(sparse_steps, _FEWEST_SPARSE_STEPS), _MOST_SPARSE_STEPS)
        dense = np.geomspace(low, high, _DENSE_STEPS_PER_SPARSE * sparse_steps + 1).round(_DECIMALS).tolist()
        regular = dense[::_DENSE_STEPS_PER_SPARSE] if self.sparse else dense
        return _with_added(regular, self.added.frequencies if self.added else [])

    def angles(self, reach: Reach) -> list[float]:
        if not reach.is_continuous:
            return list(reach.angles)
        least, steepest = reach.angles[0], reach.angles[-1]
        step = _DENSE_ANGLE_STEP_AT_ONE_FREQUENCY if len(reach.frequencies) == 1 else _DENSE_ANGLE_STEP
        grid = _SPARSE_ANGLES if self.sparse else np.arange(0, 90, step)
        regular = sorted({least, *grid[(least < grid) & (grid < steepest)].tolist(), steepest})
        return _with_added(regular, self.added.angles if self.added else [])


def _with_added(regular: list[float], added: Sequence[float]) -> list[float]:
    inside = [value for value in added if regular[0] < value < regular[-1]]
    return sorted({*regular, *inside})


def resolved(checks: Sequence[Check], solve: Callable[[Sampling], Responses], sampling: Sampling) -> Sampling:
    """``sampling``, with samples added wherever worse could hide between them on one board. It has been solved."""
    responses = solve(sampling)
    for _ in range(_ROUNDS):
        added = between_samples(checks, responses, sampling.added or Added())
        if added == sampling.added:
            break
        sampling = replace(sampling, added=added)
        responses = solve(sampling)
    return sampling


def between_samples(checks: Sequence[Check], responses: Responses, so_far: Added) -> Added:
    """``so_far``, with one round of further samples."""
    pairs = list(zip(checks, responses, strict=True))
    worst = max(check.limit.violation(response).max() for check, response in pairs)
    suspect = worst + _NOTABLE_RISE + _NOTABLE_SHARE * abs(worst)
    added = {_FREQUENCY_AXIS: set(so_far.frequencies), _ANGLE_AXIS: set(so_far.angles)}
    for check, response in pairs:
        _add_on_resonances(check, response, max(0.0, worst), added)
        for axis in added:
            if check.limit.reach.is_continuous and len(_points(response, axis)) > 2:
                added[axis] |= _on_chords(check, response, axis, suspect)
                added[axis] |= _round_bends(check, response, axis, suspect)
    return Added(frequencies=sorted(added[_FREQUENCY_AXIS]), angles=sorted(added[_ANGLE_AXIS]))


def _add_on_resonances(check: Check, response: Response, above: float, added: dict[int, set[float]]) -> None:
    """A resonance that breaks its limit gets samples once, so that the search can follow it and the tables show it."""
    worst_first = sorted(on_resonances(check.limit, response), key=lambda traced: -traced.most)
    for traced in worst_first[:_MOST_PLACES]:
        if not traced.resonance or traced.most <= above:
            continue
        axis = _ANGLE_AXIS if traced.resonance.along_angle else _FREQUENCY_AXIS
        points = traced.angles if traced.resonance.along_angle else traced.frequencies
        if not any(points.min() <= sample <= points.max() for sample in added[axis]):
            through_the_worst = points[traced.worst % _TRACE_STRIDE :: _TRACE_STRIDE]
            added[axis] |= set(through_the_worst.round(_DECIMALS).tolist())


def _on_chords(check: Check, response: Response, axis: int, suspect: float) -> set[float]:
    """The worst points of the chords between neighbouring samples, where those are ``suspect``."""
    points = _points(response, axis)
    may_be_suspect = _most_on_chords(check, response, axis) > suspect
    if not may_be_suspect.any():
        return set()
    intervals = np.flatnonzero(may_be_suspect.any(axis=1))
    across = _points(response, 1 - axis)[may_be_suspect.any(axis=0)].tolist()
    starts, ends = points[intervals], points[intervals + 1]
    first, second = (_selected(response, axis, along.tolist(), across) for along in (starts, ends))
    centres, half_width = np.full(first.r.shape[-2:], 0.5), 0.5
    for _ in range(_CHORD_ROUNDS):
        shares = (centres + np.linspace(-half_width, half_width, _CHORD_POINTS)[:, None, None]).clip(0, 1)
        violations = check.limit.violation(_interpolated(first, second, shares))
        centres = np.take_along_axis(shares, violations.argmax(axis=0)[None], axis=0)[0]
        half_width *= 2 / (_CHORD_POINTS - 1)

    # Both are [interval, the other axis] from here on.
    violation, centres = violations.max(axis=0).swapaxes(0, axis), centres.swapaxes(0, axis)
    worst_shares = centres[np.arange(len(centres)), violation.argmax(axis=1)]
    places = (starts + worst_shares * (ends - starts)).round(_DECIMALS)
    return set(places[_worst_places(violation.max(axis=1), suspect)].tolist())


def _most_on_chords(check: Check, response: Response, axis: int) -> Floats:
    """[interval, the other axis]: a bound on the violation along each chord, which spares most of them a search.

    No point of a chord is further than half its length from an end. The whole length is allowed for, since a limit may
    give the effect of an error only to first order.
    """
    lengths = np.abs(np.diff(_coefficients(response, axis), axis=0)).max(axis=-1)
    padded = np.pad(lengths, [(1, 1), (0, 0)])
    possible = _possible_violation(check, response, axis, np.maximum(padded[:-1], padded[1:]))
    return np.maximum(possible[:-1], possible[1:])


def _possible_violation(check: Check, response: Response, axis: int, change: Floats) -> Floats:
    """The violation if the coefficients may stray by ``change``. Both are [sample, the other axis]."""
    # The limit knows how far an error of that size could move its violation.
    error = np.broadcast_to(change.swapaxes(0, axis), response.error.shape)
    uncertain = replace(response, error=error, absorbed_error=None)
    return (check.limit.violation(response) + check.limit.error(uncertain)).swapaxes(0, axis)


def _selected(response: Response, axis: int, along: list[float], across: list[float]) -> Response:
    return response.select(along, across) if axis == _FREQUENCY_AXIS else response.select(across, along)


def _interpolated(first: Response, second: Response, shares: Floats) -> Response:
    """At the ``shares`` [point, frequency, angle] of the way from one to the other, which are alike for any states."""
    shares = shares[:, None] if first.r.ndim > 2 else shares
    between = {}
    for name in ("s", "cross", "in_order"):
        start, end = getattr(first, name), getattr(second, name)
        if start is not None:
            between[name] = start + shares.reshape(*shares.shape, *[1] * ARRAYS[name]) * (end - start)
    return replace(first, **between)


def _round_bends(check: Check, response: Response, axis: int, suspect: float) -> set[float]:
    """Closer samples to both sides of those next to which a ``suspect`` violation may lie."""
    points = _points(response, axis)
    hidden = np.pad(_hidden_change(response, axis), [(1, 1), (0, 0)])
    of_inner_samples = _possible_violation(check, response, axis, hidden)[1:-1].max(axis=1)
    samples: set[float] = set()
    for n in _worst_places(of_inner_samples, suspect):
        for low, high in (points[n : n + 2], points[n + 1 : n + 3]):
            samples |= set(np.linspace(low, high, _SUBDIVISIONS + 1)[1:-1].round(_DECIMALS).tolist())
    return samples


def _hidden_change(response: Response, axis: int) -> Floats:
    """[inner sample, the other axis]: how far a coefficient may stray from the chords beside that sample."""
    points = _points(response, axis)
    coefficients = _coefficients(response, axis)
    share = ((points[1:-1] - points[:-2]) / (points[2:] - points[:-2]))[:, None, None]
    on_chord = coefficients[:-2] * (1 - share) + coefficients[2:] * share
    bend = np.abs(on_chord - coefficients[1:-1]).max(axis=-1)
    padded = np.pad(bend, [(_NEIGHBOURHOOD, _NEIGHBOURHOOD), (0, 0)], mode="reflect")
    around = np.maximum(padded[: -2 * _NEIGHBOURHOOD], padded[2 * _NEIGHBOURHOOD :])
    is_sharp = bend > _SHARP_BEND_RATIO * around + _LEAST_SHARP_BEND
    return (bend * np.where(is_sharp, _PEAK_PER_BEND, _SAG_PER_BEND)).clip(0, 1)


def _coefficients(response: Response, axis: int) -> Complexes:
    """r, t, rx, tx and any order's waves, in any states, as [sample, the other axis, coefficient]."""
    waves = [response.r, response.t, response.rx, response.tx, *response.order_waves]
    by_coefficient = np.reshape(waves, (-1, *response.r.shape[-2:]))
    return np.moveaxis(by_coefficient, 0, -1).swapaxes(0, axis)


def _worst_places(violations: Floats, suspect: float) -> list[int]:
    return [int(n) for n in np.argsort(-violations)[:_MOST_PLACES] if violations[n] > suspect]


def _points(response: Response, axis: int) -> Floats:
    return response.angles if axis == _ANGLE_AXIS else response.frequencies
