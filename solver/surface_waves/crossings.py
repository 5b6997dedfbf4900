"""Where a unitary matrix that depends on one number has the eigenvalue 1.

Between two samples that are close enough, the phase of the determinant changes by less than π. The eigenvalues' own
phases, each counted from 0 to 2π, add up to the same change but for 2π each time that one of them passes through 1. So
the crossings are counted, however many coincide, without following any eigenvalue.
"""

from collections.abc import Callable

import numpy as np

from solver.arrays import Complexes, Floats

_LARGEST_STEP = 0.6
"""Samples are added until the matrices at neighbours differ by less than this, in the Frobenius norm."""

_PRECISION = 1e-6
"""The share of its value to which a crossing is found."""

_PARTS = 4
"""An interval is cut into so many at a time."""


def crossings(matrices_at: Callable[[Floats], Complexes], samples: Floats) -> Floats:
    """In rising order, each as often as it is degenerate. The ``samples`` to start from are positive, and rise."""
    matrices = matrices_at(samples)
    sums = _sums_of_phases(matrices)
    while True:
        change = np.diff(sums)
        counts = np.abs(np.rint(change / (2 * np.pi))).astype(int)
        is_unsure = np.linalg.norm(np.diff(matrices, axis=0), axis=(1, 2)) > _LARGEST_STEP
        to_cut = np.flatnonzero((is_unsure | (counts > 0)) & (np.diff(samples) > _PRECISION * samples[1:]))
        if not len(to_cut):
            return np.repeat((samples[:-1] + samples[1:]) / 2, counts)
        added = np.linspace(samples[to_cut], samples[to_cut + 1], _PARTS + 1)[1:-1].ravel()
        at_added = matrices_at(added)
        order = np.argsort(np.concatenate([samples, added]))
        samples, matrices, sums = (
            np.concatenate(pair)[order]
            for pair in ((samples, added), (matrices, at_added), (sums, _sums_of_phases(at_added)))
        )


def _sums_of_phases(matrices: Complexes) -> Floats:
    return (np.angle(np.linalg.eigvals(matrices)) % (2 * np.pi)).sum(axis=-1)
