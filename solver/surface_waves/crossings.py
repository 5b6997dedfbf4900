"""Where a unitary matrix that depends on one number has the eigenvalue 1.

The matrix is a reactive network's reflection, so an eigenvalue of 1 is a resonance, and one of -1 a pole of its
admittance. Two counts are kept, and neither needs any eigenvalue to be followed:

- The eigenvalues' phases, each taken from 0 to 2π, have a sum that jumps by 2π at each resonance.
- The number of phases above 0 changes at each resonance and each pole, however narrow. By Foster's theorem it falls at
  a resonance and rises at a pole, as the frequency rises.

A resonance may lie so close to a pole that no sample falls between them. Where the poles are known, it is counted all
the same: this is the method of Wittrick and Williams. A reduced model has spurious pairs of that kind too, about a
ten-millionth wide, which are stepped over. A sample that falls on one gives two opposite crossings, and those cancel.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from solver.arrays import TINY, Complexes, Floats

_LARGEST_STEP = 0.6
"""Samples are added until the matrices at neighbours differ by less than this, in the Frobenius norm."""

# These are shares of the number that is varied.
_USUAL_WIDTH = 4e-4
"""A resonance in an interval so narrow is interpolated."""

_LEAST_WIDTH = 1e-10
"""One that is known to be there is pursued this far."""

_ROUND_A_POLE = 1e-7

_SAME_PLACE = 0.005
"""Crossings in opposite directions cancel if they are so close."""


class ReflectionCurve(NamedTuple):
    """The ``matrices`` [sample, port, port] as a function of some positive numbers, and the ``poles`` that are known.

    If it ``is_rising``, a larger number acts as a higher frequency. Otherwise it acts as a lower one on those poles,
    and may act either way on anything else.
    """

    matrices: Callable[[Floats], Complexes]
    poles: Sequence[float] = ()
    is_rising: bool = True


def crossings(curve: ReflectionCurve, samples: Floats) -> Floats:
    """In rising order, each as often as it is degenerate. The ``samples`` to start from rise too."""
    poles = np.array(curve.poles)
    samples = np.union1d(samples, np.outer(poles, [1 - _ROUND_A_POLE, 1 + _ROUND_A_POLE]))
    matrices = curve.matrices(samples)
    phases = _phases(matrices)
    while True:
        widths = np.diff(samples) / samples[1:]
        known_poles = np.diff(np.searchsorted(poles, samples))
        jumps = np.rint(np.diff((phases % (2 * np.pi)).sum(axis=1)) / (2 * np.pi)).astype(int)
        falls = -np.diff((phases > 0).sum(axis=1))
        is_coarse = np.linalg.norm(np.diff(matrices, axis=0), axis=(1, 2)) > _LARGEST_STEP
        is_hiding = (falls > 0 if curve.is_rising else falls != 0) & (is_coarse | (jumps == 0))
        is_too_wide = np.where(is_hiding, widths > _LEAST_WIDTH, (is_coarse | (jumps != 0)) & (widths > _USUAL_WIDTH))
        to_cut = np.flatnonzero(is_too_wide & (known_poles == 0))
        if not len(to_cut):
            break
        added = (samples[to_cut] + samples[to_cut + 1]) / 2
        at_added = curve.matrices(added)
        samples = np.insert(samples, to_cut + 1, added)
        matrices = np.insert(matrices, to_cut + 1, at_added, axis=0)
        phases = np.insert(phases, to_cut + 1, _phases(at_added), axis=0)

    direction = 1 if curve.is_rising else -1
    counts = np.where(is_hiding, falls if curve.is_rising else 0, jumps)
    counts = np.where(known_poles > 0, direction * (known_poles + direction * falls).clip(0), counts)
    return _roots(samples, phases, counts)


def _phases(matrices: Complexes) -> Floats:
    """[sample, eigenvalue], from -π to π."""
    return np.angle(np.linalg.eigvals(matrices))


def _roots(samples: Floats, phases: Floats, counts: np.ndarray) -> Floats:
    """``counts`` has the number of crossings in each interval, with the sign of their direction."""
    kept: list[tuple[float, int]] = []
    for n in np.flatnonzero(counts):
        before, after = np.abs(phases[n : n + 2]).min(axis=1)
        root = samples[n] + (samples[n + 1] - samples[n]) * before / (before + after + TINY)
        for direction in [int(np.sign(counts[n]))] * abs(counts[n]):
            if kept and kept[-1][1] != direction and root - kept[-1][0] < _SAME_PLACE * root:
                kept.pop()
            else:
                kept.append((root, direction))
    return np.array([root for root, _ in kept])
