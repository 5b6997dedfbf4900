"""Where a unitary matrix that depends on one number has the eigenvalue 1.

Between two samples that are close enough, the phase of the determinant changes by less than π. The eigenvalues' own
phases, each counted from 0 to 2π, add up to the same change but for 2π each time that one of them passes through 1. So
the crossings are counted, however many coincide, without following any eigenvalue.

A reduced model has spurious poles, which are about a ten-millionth wide. The samples stay far enough apart to step over
them. One that falls on such a pole gives two crossings in opposite directions, and those cancel.
"""

from collections.abc import Callable

import numpy as np

from solver.arrays import TINY, Complexes, Floats

_LARGEST_STEP = 0.6
"""Samples are added until the matrices at neighbours differ by less than this, in the Frobenius norm."""

_FINEST_STEP = 4e-4
"""As a share of its value. An interval that is narrower is not cut, and a crossing in it is interpolated."""

_SAME_PLACE = 0.005
"""As a share. Crossings in opposite directions cancel if they are so close."""

_PARTS = 4
"""An interval is cut into so many at a time."""


def crossings(matrices_at: Callable[[Floats], Complexes], samples: Floats) -> Floats:
    """In rising order, each as often as it is degenerate. The ``samples`` to start from are positive, and rise."""
    matrices = matrices_at(samples)
    phases = _phases(matrices)
    while True:
        counts = np.rint(np.diff((phases % (2 * np.pi)).sum(axis=1)) / (2 * np.pi)).astype(int)
        is_unsure = np.linalg.norm(np.diff(matrices, axis=0), axis=(1, 2)) > _LARGEST_STEP
        to_cut = np.flatnonzero((is_unsure | (counts != 0)) & (np.diff(samples) > _FINEST_STEP * samples[1:]))
        if not len(to_cut):
            return _roots(samples, phases, counts)
        added = np.linspace(samples[to_cut], samples[to_cut + 1], _PARTS + 1)[1:-1].ravel()
        at_added = matrices_at(added)
        order = np.argsort(np.concatenate([samples, added]))
        samples, matrices, phases = (
            np.concatenate(pair)[order]
            for pair in ((samples, added), (matrices, at_added), (phases, _phases(at_added)))
        )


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
