"""From a few meshes to an infinitely fine one.

Sums and differences act on the form (1 - u S)/(1 + u S), where S has fixed port impedances and u is a phase that keeps
the poles away. This admittance-like matrix has no branch point at grazing and is finite for opaque cells. Real
combinations of it stay lossless and reciprocal, which combinations of r and t do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Complexes, Floats


class Forms:
    """Between S [..., port, port] and its form, with the phase that suits the given ``matrices`` [any, ...] best."""

    def __init__(self, matrices: Complexes) -> None:
        trials = np.exp(2j * np.pi * np.arange(16) / 16)
        clearance = np.abs(1 + np.linalg.eigvals(matrices)[..., None] * trials).min(axis=(0, -2))
        self.phase = trials[clearance.round(9).argmax(axis=-1)][..., None, None]

    def form(self, scattering: Complexes) -> Complexes:
        return _cayley(scattering * self.phase)

    def scattering(self, form: Complexes) -> Complexes:
        return _cayley(form) / self.phase


@dataclass(frozen=True)
class Richardson:
    """Richardson's rule between the level numbered ``coarse`` and the last. Each level's error is in proportion to its
    entry in ``errors``, which is the cell size to the order of convergence."""

    errors: Floats
    coarse: int

    def limit(self, coarse: Any, fine: Any) -> Any:
        return fine + (fine - coarse) / (self.errors[self.coarse] / self.errors[-1] - 1)


def richardson(levels: Sequence[int], order: float, is_cut: bool) -> Richardson:
    """The rule for two or more ``levels``, whose error falls as the cell size to this ``order``."""
    return Richardson(np.array(levels, float) ** -order, coarse_partner(levels, is_cut))


def coarse_partner(levels: Sequence[int], is_cut: bool) -> int:
    """The number of the level with which the last is extrapolated.

    Cells that metal cuts through scatter from mesh to mesh. A level twice as coarse magnifies that least.
    """
    if is_cut:
        return max((n for n, level in enumerate(levels) if 2 * level <= levels[-1]), default=0)
    return len(levels) - 2


def _cayley(matrix: Complexes) -> Complexes:
    unit = np.eye(matrix.shape[-1])
    return np.linalg.solve(unit + matrix, unit - matrix)
