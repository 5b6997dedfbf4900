"""What Meep steps: a Yee grid of unit cubes whose materials hold the true cell sizes, and its Courant limit.

Leapfrog time steps are stable while

    Δt < 2/√λ

where λ is the largest eigenvalue of Cᴴ reluctance C / permittivity. On a graded mesh the usual formula, from the
smallest cell, is too cautious. So λ is estimated by the Lanczos iteration.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal

from solver.arrays import Floats
from solver.fields.envelope import Carrier
from solver.materials.yee import Yee

_STRONG_LOSS = 0.04
"""The loss tangent above which loss shapes the fields enough to be time-stepped. Weaker loss enters only the reduced
model."""

_LANCZOS_STEPS = 16
"""Each applies the curl twice. With fewer, λ might be underestimated by more than the margin covers."""

_LANCZOS_BREAKDOWN = 1e-9
"""A residual below this share of the diagonal entry is rounding error: the iteration has found all that it can."""

_COURANT_MARGIN = 0.98
"""The share of the estimated limit that is used, since the Lanczos iteration approaches λ from below."""


@dataclass(frozen=True)
class Grid:
    """Arrays [component, x, y, z]. ``elastance`` is 1/permittivity, or 0 in metal. E dies at the rate ``decay``.

    The fields gain the Bloch ``phases`` across the cell along x and y.
    """

    elastance: Floats
    reluctance: Floats
    decay: Floats
    phases: tuple[complex, complex]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.elastance.shape[1:]

    def is_closed(self, axis: int) -> bool:
        """Whether the first plane of nodes across this axis is a wall of metal."""
        return not np.delete(self.elastance.take(0, axis + 1), axis, axis=0).any()


def make_grid(yee: Yee, carrier: Carrier, centre: float, lumped_admittance: float) -> Grid:
    """The materials at the wavenumber ``centre``, with every lumped part as a resistor of this admittance."""
    elastance = _elastance(yee)
    of_parts = sum(yee.film(part) for part in range(len(yee.parts)))
    conductance = yee.conductance + lumped_admittance * of_parts
    decay = (conductance - centre * yee.permittivity.imag) * elastance
    return Grid(
        elastance=elastance / np.abs(carrier.edges) ** 2,
        reluctance=yee.loaded_reluctance(centre).real * carrier.faces,
        decay=np.where(decay > _STRONG_LOSS * centre, decay, 0),
        phases=carrier.phases,
    )


def stable_step(yee: Yee, curl: sparse.csr_matrix, centre: float) -> float:
    """The longest stable time step, in mm/c."""
    root_elastance = np.sqrt(_elastance(yee)).ravel()
    reluctance = yee.loaded_reluctance(centre).real.ravel()

    def operator(field: np.ndarray) -> np.ndarray:
        """Cᴴ reluctance C / permittivity, in its Hermitian form."""
        magnetic = reluctance * (curl @ (root_elastance * field))
        return root_elastance * (curl.T @ magnetic.conj()).conj()

    # Starting where the cells are smallest finds the top of the spectrum in few steps.
    diagonal = np.bincount(curl.indices, np.repeat(reluctance, np.diff(curl.indptr)), curl.shape[1]) * root_elastance**2
    start = np.random.default_rng(0).standard_normal(len(diagonal)) * (diagonal / diagonal.max()) ** 2
    return _COURANT_MARGIN * 2 / math.sqrt(_largest_eigenvalue(operator, start))


def _largest_eigenvalue(operator: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> float:
    """The Lanczos estimate for a Hermitian ``operator``."""
    vector = start / np.linalg.norm(start)
    previous = np.zeros_like(vector)
    alphas, betas = [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        image = operator(vector)
        alphas.append(np.vdot(vector, image).real)
        residual = image - alphas[-1] * vector - betas[-1] * previous
        betas.append(float(np.linalg.norm(residual)))
        if betas[-1] < _LANCZOS_BREAKDOWN * alphas[-1]:
            break
        vector, previous = residual / betas[-1], vector
    return eigvalsh_tridiagonal(alphas, betas[1:-1]).max()


def _elastance(yee: Yee) -> Floats:
    return np.divide(1, yee.permittivity.real, out=np.zeros(yee.free.shape), where=yee.free)
