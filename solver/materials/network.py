"""The static energy of a rectangular network of capacitances, which is what the Yee mesh is in statics.

The plate's nodes are at the potential 0, and the first and last z lines are at the potential 1, as in
``cross_section``. A calibration varies only a few of the capacitances, so the network is solved once, and Woodbury's
identity gives the energy after any change Δ in those:

    U = U₀ + vᵀ (1 + Δ Z)⁻¹ Δ v

Here v holds the voltages across those branches before the change, and Z the voltages that a unit charge moved across
each one of them gives to all.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_banded, solveh_banded

from solver.arrays import Mask

Branches = tuple[np.ndarray, np.ndarray]
"""A value for each branch of a network of nodes [x, z]: an array for those along x, and one for those along z."""

_OTHER_SCALE = 0.5
"""The branches that a scale acts on are those that differ between 1 and this. Any other value would do."""


class ScaledNetwork:
    """A network whose ``capacitances`` are a function of a scale, which acts on only a few of them."""

    def __init__(self, capacitances: Callable[[float], Branches], is_plate: Mask) -> None:
        self._capacitances = capacitances
        along_x, along_z = unscaled = capacitances(1.0)
        self._varied = np.flatnonzero(_joined(unscaled) != _joined(capacitances(_OTHER_SCALE)))
        self._unscaled = _joined(unscaled)[self._varied]
        nodes = np.arange(is_plate.size).reshape(is_plate.shape)
        starts = _joined((nodes[:-1], nodes[:, :-1]))[self._varied]
        ends = _joined((nodes[1:], nodes[:, 1:]))[self._varied]

        # The first case is driven by the electrodes, and each of the others by a charge moved across one branch.
        charges = np.zeros((is_plate.size, 1 + len(starts)), along_z.dtype)
        cases = np.arange(1, 1 + len(starts))
        charges[starts, cases] = 1
        charges[ends, cases] = -1
        charges[nodes[:, 1], 0] += along_z[:, 0]
        charges[nodes[:, -2], 0] += along_z[:, -1]
        potentials = _potentials(along_x, along_z, is_plate, charges.reshape(*is_plate.shape, -1))
        potentials[:, [0, -1], 0] = 1

        self._unscaled_energy = (along_z[:, [0, -1]] * (1 - potentials[:, [1, -2], 0])).sum()
        by_node = potentials.reshape(is_plate.size, -1)
        across = by_node[starts] - by_node[ends]
        self._voltages, self._elastances = across[:, 0], across[:, 1:]

    def energy(self, scale: float) -> complex:
        """U at this ``scale``."""
        change = _joined(self._capacitances(scale))[self._varied] - self._unscaled
        system = np.eye(len(change)) + change[:, None] * self._elastances
        return complex(self._unscaled_energy + self._voltages @ np.linalg.solve(system, change * self._voltages))


def _joined(branches: Branches) -> np.ndarray:
    return np.concatenate([values.ravel() for values in branches])


def _potentials(along_x: np.ndarray, along_z: np.ndarray, is_plate: Mask, charges: np.ndarray) -> np.ndarray:
    """[x, z, case], for these ``charges`` on the nodes, with the plate and the electrodes at 0."""
    diagonal = along_z[:, :-1] + along_z[:, 1:]
    diagonal[:-1] += along_x[:, 1:-1]
    diagonal[1:] += along_x[:, 1:-1]

    # A node of the plate is cut off from its neighbours and has no charge, so its potential comes out as 0.
    is_free = ~is_plate[:, 1:-1]
    links_x = along_x[:, 1:-1] * (is_free[:-1] & is_free[1:])
    links_z = along_z[:, 1:-1] * (is_free[:, :-1] & is_free[:, 1:])
    sources = charges[:, 1:-1] * is_free[..., None]
    potentials = np.zeros_like(charges)
    # The matrix has the narrowest band if the nodes are numbered along the shorter side first.
    if diagonal.shape[0] < diagonal.shape[1]:
        potentials[:, 1:-1] = _solve_grid(diagonal.T, links_z.T, links_x.T, sources.swapaxes(0, 1)).swapaxes(0, 1)
    else:
        potentials[:, 1:-1] = _solve_grid(diagonal, links_x, links_z, sources)
    return potentials


def _solve_grid(diagonal: np.ndarray, between_rows: np.ndarray, in_rows: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Solve the nodal equations of a grid [row, column], from the capacitances between neighbouring nodes."""
    rows, width = diagonal.shape
    by_node = sources.reshape(rows * width, -1)
    lower = np.zeros((rows, width, width + 1), diagonal.dtype)
    lower[:, :, 0] = diagonal
    lower[:, :-1, 1] = -in_rows
    lower[:-1, :, width] = -between_rows
    band = lower.reshape(-1, width + 1).T
    if np.isrealobj(band):
        return solveh_banded(band, by_node, lower=True, check_finite=False).reshape(sources.shape)
    # With loss the matrix is symmetric but not Hermitian, so Cholesky's method does not apply.
    both_sides = np.zeros((2 * width + 1, rows * width), complex, order="F")
    both_sides[width:] = band
    for offset in (1, width):
        both_sides[width - offset, offset:] = band[offset, :-offset]
    return solve_banded((width, width), both_sides, by_node, check_finite=False).reshape(sources.shape)
