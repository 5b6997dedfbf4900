"""A smooth and passive model of a sampled reflection coefficient, by vector fitting.

The model is Γ(s) = d + Σ c_n / (s - p_n), with s = j f / f_max and with stable poles that are real or in conjugate
pairs. Gustavsen and Semlyen's vector fitting finds the poles. The coefficients then minimise the squared misfit subject
to |Γ| ≤ 1, which is imposed by cutting planes. The number of poles is chosen by an information criterion, so that the
model follows the part and not the noise of its measurement.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

_MAX_POLES = 20
"""A packaged part needs up to about six. The rest are for the skin effect, and for files of many decades."""
_FRUITLESS_ORDERS = 4
"""No more poles are tried once so many in a row have not improved the model."""
_RELOCATIONS = 12
"""The passes of vector fitting. The poles of a model that fits settle within a few."""
_INITIAL_DAMPING = 0.01
"""The real part of each first guess at a pole, as a share of its imaginary part. This is the method's usual value."""
_LEAST_DAMPING = 1e-9
"""The least distance of a pole from the axis of frequencies, so that the model is finite everywhere on it."""
_LEAST_CONSTANT = 1e-8
"""The poles stay where they are once w_0 is smaller than this, since one of them is then leaving for infinity."""
_EXACT_MISFIT = 1e-6
"""An rms misfit below this is the rounding of a file's numbers, and earns no further poles."""
_PARAMETER_PENALTY = 2.0
"""Times that of the Bayesian information criterion, which lets a pole fit the noise when there are few samples."""
_RANK_TOLERANCE = 1e-10
"""Combinations of coefficients that change the fit by less than this share of the most are left at 0."""

_PASSIVE_MARGIN = 1.5
"""The model is passive to this factor beyond each end of the samples. The solver looks up to 20% beyond its band."""
_PASSIVE_POINTS = 600
"""The number of frequencies at which passivity is imposed, on each of an even and a logarithmic grid."""
_ACROSS_A_POLE = np.linspace(-4, 4, 33)
"""It is also imposed at these distances from each resonance, in half-widths."""
_MAX_CUTS = 40
"""The most rounds of cutting planes. Any gain that is left is taken out by scaling the whole model."""
_NEGLIGIBLE_GAIN = 1e-7
"""An excess of |Γ| over 1 that is so small is taken out in that way at once."""
_LARGEST_REFLECTION = 1 - 1e-10
"""Short of 1, so that a perfect open or short circuit has both a finite impedance and a finite admittance."""


@dataclass(frozen=True, eq=False)
class RationalModel:
    """Γ along frequency. ``poles`` are in units of the ``highest`` frequency, and hold only the upper of each pair."""

    highest: float
    poles: np.ndarray
    coefficients: np.ndarray

    def __call__(self, frequency: Any) -> Any:
        """Γ at a frequency, or at an array of them."""
        return _basis(1j * np.asarray(frequency) / self.highest, self.poles) @ self.coefficients


def fit_reflection(frequencies: np.ndarray, reflections: np.ndarray) -> RationalModel:
    """The best model of samples at rising frequencies above 0. It has at most one real parameter for each sample."""
    s = 1j * frequencies / frequencies[-1]
    best_score, best_order = math.inf, 0
    for order in range(min(_MAX_POLES, (len(s) - 1) // 2) + 1):
        poles = _fitted_poles(s, reflections, order)
        basis = _basis(s, poles)
        coefficients = _passive_coefficients(basis, reflections, _basis(_passive_grid(s, poles), poles))
        misfit = math.sqrt(np.mean(np.abs(basis @ coefficients - reflections) ** 2))
        score = _information_criterion(max(misfit, _EXACT_MISFIT), 2 * order + 1, 2 * len(s))
        if score < best_score:
            best_score, best_order = score, order
            best = RationalModel(float(frequencies[-1]), poles, coefficients)
        if misfit <= _EXACT_MISFIT or order - best_order >= _FRUITLESS_ORDERS:
            break
    return best


def _information_criterion(misfit: float, parameters: int, numbers: int) -> float:
    """Lower is better. ``numbers`` is how many real numbers were fitted."""
    return 2 * numbers * math.log(misfit) + _PARAMETER_PENALTY * parameters * math.log(numbers)


def _basis(s: Any, poles: np.ndarray) -> np.ndarray:
    """The functions whose real combinations are the models, [..., function]. The constant comes last."""
    functions = []
    for pole in poles:
        upper, lower = 1 / (s - pole), 1 / (s - pole.conjugate())
        functions += [upper + lower, 1j * (upper - lower)] if pole.imag else [upper]
    return np.stack([*functions, np.ones_like(s)], axis=-1)


def _fitted_poles(s: np.ndarray, reflections: np.ndarray, order: int) -> np.ndarray:
    """Each pass fits w Γ and w = w_0 + Σ w_n / (s - p_n) on the same poles, and moves the poles to the zeros of w.

    This is the relaxed form, which fixes the mean of w and not w_0, and so is biased less by noise.
    """
    resonances = np.linspace(s[0].imag, s[-1].imag, order // 2 + 2)[1:-1]
    poles = np.append(resonances * (1j - _INITIAL_DAMPING), [-1.0] * (order % 2))
    for _ in range(_RELOCATIONS if order else 0):
        basis = _basis(s, poles)
        equations = np.hstack([basis, -reflections[:, None] * basis])
        mean_of_w = np.append(np.zeros(order + 1), basis.real.mean(axis=0))
        solution, _ = _least_squares(np.vstack([equations, mean_of_w]), np.append(np.zeros(len(s)), 1.0))
        weights, constant = solution[order + 1 : -1], solution[-1]
        if abs(constant) < _LEAST_CONSTANT:
            break
        zeros = _zeros(poles, weights / constant)
        zeros = zeros[zeros.imag >= 0]
        poles = -np.maximum(np.abs(zeros.real), _LEAST_DAMPING) + 1j * zeros.imag
    return poles


def _zeros(poles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The zeros of w, as the eigenvalues of A - b wᵀ, where (A, b) is a real state-space form of the basis."""
    state, drive = np.zeros((len(weights), len(weights))), np.zeros(len(weights))
    row = 0
    for pole in poles:
        if pole.imag:
            state[row : row + 2, row : row + 2] = [[pole.real, pole.imag], [-pole.imag, pole.real]]
            drive[row] = 2
            row += 2
        else:
            state[row, row] = pole.real
            drive[row] = 1
            row += 1
    return np.linalg.eigvals(state - np.outer(drive, weights))


def _least_squares(equations: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The real solution of complex equations, and a matrix T such that a step T y adds |y|² to the squared misfit."""
    matrix = np.vstack([equations.real, equations.imag])
    scales = np.linalg.norm(matrix, axis=0)
    scales[scales == 0] = 1
    left, sizes, right = np.linalg.svd(matrix / scales, full_matrices=False)
    kept = sizes > _RANK_TOLERANCE * sizes[0]
    steps = right[kept].T / sizes[kept] / scales[:, None]
    return steps @ (left[:, kept].T @ np.concatenate([targets.real, targets.imag])), steps


def _passive_grid(s: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """The values of s at which passivity is imposed, in rising order."""
    low, high = s[0].imag / _PASSIVE_MARGIN, s[-1].imag * _PASSIVE_MARGIN
    grids = [np.linspace(low, high, _PASSIVE_POINTS), np.geomspace(low, high, _PASSIVE_POINTS)]
    grids += [pole.imag + pole.real * _ACROSS_A_POLE for pole in poles]
    return 1j * np.unique(np.concatenate(grids).clip(low, high))


def _passive_coefficients(basis: np.ndarray, reflections: np.ndarray, grid_basis: np.ndarray) -> np.ndarray:
    """The coefficients of the best fit that has no gain on the grid.

    At each peak of gain, Γ is confined by the tangent to the unit circle there, and the fit is made again.
    """
    unconstrained, steps = _least_squares(basis, reflections)
    coefficients = unconstrained
    tangents = np.empty((0, len(coefficients)))
    for _ in range(_MAX_CUTS):
        values = grid_basis @ coefficients
        sizes = np.abs(values)
        padded = np.pad(sizes, 1)
        is_peak = (sizes > 1 + _NEGLIGIBLE_GAIN) & (sizes > padded[:-2]) & (sizes >= padded[2:])
        if not is_peak.any():
            break
        directions = values[is_peak] / sizes[is_peak]
        tangents = np.vstack([tangents, (directions.conj()[:, None] * grid_basis[is_peak]).real])
        step = _shortest_step(tangents @ steps, 1 - tangents @ unconstrained)
        if step is None:
            break
        coefficients = unconstrained + steps @ step
    return coefficients / max(1, np.abs(grid_basis @ coefficients).max() / _LARGEST_REFLECTION)


def _shortest_step(rows: np.ndarray, bounds: np.ndarray) -> np.ndarray | None:
    """The shortest y with ``rows`` y ≤ ``bounds``, by least-distance programming. None if it is not found."""
    from scipy.optimize import nnls  # It is slow to import, and most boards never need it.

    matrix = -np.vstack([rows.T, bounds])
    matrix /= np.linalg.norm(matrix, axis=0)
    target = np.append(np.zeros(rows.shape[1]), 1.0)
    try:
        weights, _ = nnls(matrix, target)
    except RuntimeError:  # it ran out of iterations
        return None
    residual = matrix @ weights - target
    return -residual[:-1] / residual[-1] if residual[-1] else None
