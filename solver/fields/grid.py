"""What Meep steps: a grid of unit cubes, and the longest time step that is stable on it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal

from solver.arrays import Floats
from solver.fields.envelope import Carrier
from solver.materials.yee import Yee

_STRONG_LOSS = 0.04
"""Loss tangent above which loss shapes the fields enough to be time-stepped too."""


@dataclass(frozen=True)
class Grid:
    """Arrays [component, x, y, z]. ``elastance`` is 1/permittivity, or 0 in metal. E dies at the rate ``decay``.

    The fields gain ``phases`` across the cell along x and y.
    """

    elastance: Floats
    reluctance: Floats
    decay: Floats
    phases: tuple[complex, complex]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.elastance.shape[1:]


def make_grid(yee: Yee, carrier: Carrier, wavenumber: float, stand_in: float) -> Grid:
    """Every lumped part is stepped as a resistor, whose admittance is the ``stand_in``."""
    elastance = _elastance(yee)
    conductance = yee.conductance + stand_in * sum(map(yee.film, range(len(yee.parts))))
    decay = (conductance - wavenumber * yee.permittivity.imag) * elastance
    return Grid(
        elastance / np.abs(carrier.edges) ** 2,
        yee.loaded_reluctance(wavenumber).real * carrier.faces,
        np.where(decay > _STRONG_LOSS * wavenumber, decay, 0),
        carrier.phases,
    )


def stable_step(yee: Yee, curl: sparse.csr_matrix, wavenumber: float) -> float:
    """The time step, in mm/c, from a Lanczos estimate of the mesh's highest frequency.

    Leapfrog steps are stable while Δt < 2/√λ, where λ is the largest eigenvalue of Cᴴ reluctance C / permittivity
    (Courant's condition).
    """
    root, reluctance = np.sqrt(_elastance(yee)).ravel(), yee.loaded_reluctance(wavenumber).real.ravel()
    # Starting where the cells are smallest finds the top of the spectrum in few steps.
    stiffness = np.bincount(curl.indices, np.repeat(reluctance, 4)) * root**2
    vector = np.random.default_rng(0).standard_normal(len(stiffness)) * (stiffness / stiffness.max()) ** 2
    vector, previous, diagonal, off = vector / np.linalg.norm(vector), np.zeros_like(vector), [], [0.0]
    for _ in range(16):
        image = root * (curl.T @ (reluctance * (curl @ (root * vector))).conj()).conj()
        diagonal.append(np.vdot(vector, image).real)
        image = image - diagonal[-1] * vector - off[-1] * previous
        off.append(float(np.linalg.norm(image)))
        if off[-1] < 1e-9 * diagonal[-1]:
            break
        vector, previous = image / off[-1], vector
    return 0.98 * 2 / math.sqrt(eigvalsh_tridiagonal(diagonal, off[1:-1]).max())


def _elastance(yee: Yee) -> Floats:
    return np.divide(1, yee.permittivity.real, out=np.zeros(yee.free.shape), where=yee.free)
