"""The numerical error of a solve, as a budget of named parts. docs/method.md lists them too.

The discretisation error is Richardson's estimate with safety factors, as in Roache's grid convergence index. Each of
its parts is a factor times the distance between the best S and some other, and they add as independent errors do:

    error = √(Σ (factor × distance)² + (least² + floor²) / cos² θ)

Near a narrow resonance, the error is at least what the uncertainty of its position could do.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.settings import Settings

LARGEST_ERROR = 2.0
"""No two coefficients of passive boards lie further apart."""

_CONVERGED_SHARE = 0.08
"""Once an iteration has converged, the error that is left is about this share of its last change."""

_SKIPPED_RUNS_FACTOR = 0.7
"""The safety factor on the contribution of the runs that finer meshes skipped. It is the same for all cells."""

_LOSS_MODEL_SHARE = 0.02
"""The share of the absorbed power that stays uncertain on any mesh: loss at copper corners converges very slowly."""

_ROUNDING = 1e-6
"""The least error of any S. The truncation of a POD basis alone may change S by about this much."""


@dataclass(frozen=True)
class Deviation:
    """How far one result lies, or may lie, from another. Both arrays are [wave, incoming port]."""

    coefficient: Floats
    """In the coefficient that differs most."""
    absorbed: Floats
    """In the share of the power that is absorbed."""

    @staticmethod
    def between(first: Complexes, second: Complexes) -> "Deviation":
        """Of two S of the plane waves in air, [wave, outgoing wave, incoming port]."""
        return Deviation(np.abs(first - second).max(axis=-2), np.abs(absorbed_power(first) - absorbed_power(second)))

    def times(self, factor: float) -> "Deviation":
        return Deviation(factor * self.coefficient, factor * self.absorbed)


@dataclass(frozen=True)
class ErrorFloor:
    """The errors of S in the reference impedance that no finer mesh would lower, for each wave."""

    time_stepping: Floats
    """From ending the runs."""
    bloch_sampling: Floats
    """From running only a few Bloch wavenumbers."""
    boundary: float
    """From the wall at the mesh's end, which reflects what is left of the evanescent orders."""

    def total(self) -> Floats:
        return self.time_stepping + self.bloch_sampling + self.boundary + _ROUNDING


@dataclass(frozen=True)
class ErrorBudget:
    """The parts of the numerical error, each with its safety factor. Arrays are [wave, incoming port]."""

    step: Deviation
    """From the step between the finest mesh's own result and the extrapolated one."""
    change: Deviation
    """From the change of the extrapolated result when the finest mesh was added."""
    detuning: Deviation
    """From moving every resonance slightly. It covers two meshes that agree by chance."""
    cut_cells: Deviation
    """From slightly more energy in the cells that metal cuts through."""
    truncation: Deviation
    """From a smaller basis. It covers a spurious pole of the reduced model that lies near a wave."""
    skipped_runs: Deviation
    """From another guess at the contribution of the runs that finer meshes skipped."""
    least: float
    """The least discretisation error of S in the reference impedance, however well the meshes agree."""
    floor: ErrorFloor
    loss_model: Floats
    """The error of the absorbed power that stays on any mesh."""
    resonance_position: Floats
    """The most that a coefficient changes if each narrow resonance moves by its uncertainty."""

    def total(self, cosines: Floats) -> Deviation:
        """The error of the result, for waves with these values of cos θ."""
        parts = self.step, self.change, self.detuning, self.cut_cells, self.truncation, self.skipped_runs
        coefficient = np.linalg.norm([part.coefficient for part in parts], axis=0)
        absorbed = np.linalg.norm([part.absorbed for part in parts], axis=0) + self.loss_model

        # Renormalising to the impedance of the wave magnifies an error in S by 1/cos θ at most.
        renormalised = np.hypot(self.least, self.floor.total()) / cosines
        coefficient = np.hypot(coefficient, renormalised[:, None])

        # A power changes by up to twice as much as its coefficient.
        coefficient = np.maximum(coefficient, self.resonance_position)
        absorbed = np.maximum(absorbed, 2 * self.resonance_position)
        return Deviation(coefficient.clip(max=LARGEST_ERROR), absorbed.clip(max=1))


def absorbed_power(scattering: Complexes) -> Floats:
    """The share of the power into each port that does not come out again."""
    return 1 - (np.abs(scattering) ** 2).sum(axis=-2)


def skipped_runs_error(best: Complexes, alternatives: Sequence[Complexes]) -> Deviation:
    """From the ``alternatives`` to the ``best`` S, one for each filling in of skipped runs. Their distances add up."""
    coefficient = absorbed = np.zeros_like(absorbed_power(best))
    for alternative in alternatives:
        deviation = Deviation.between(best, alternative)
        coefficient = coefficient + deviation.coefficient
        absorbed = absorbed + deviation.absorbed
    return Deviation(coefficient, absorbed).times(_SKIPPED_RUNS_FACTOR)


def loss_model_error(best: Complexes) -> Floats:
    return _LOSS_MODEL_SHARE * np.abs(absorbed_power(best))


def error_floor(drift: Floats, sampling_change: Floats, settings: Settings, has_sheets: bool) -> ErrorFloor:
    """From the last change of S in the time stepping (``drift``) and in the sampling of Bloch wavenumbers.

    A board without sheets excites no evanescent orders. It has no other error, so both changes count in full.
    """
    if not has_sheets:
        return ErrorFloor(time_stepping=drift, bloch_sampling=sampling_change, boundary=0.0)
    return ErrorFloor(
        time_stepping=remaining_error(drift, settings.time_tolerance),
        bloch_sampling=remaining_error(sampling_change, settings.angle_tolerance),
        boundary=_CONVERGED_SHARE * np.exp(-2 * settings.gap_decay),
    )


def remaining_error(last_change: Floats, tolerance: float) -> Floats:
    """The error that an iteration leaves. Any part of its ``last_change`` above the ``tolerance`` counts in full."""
    return _CONVERGED_SHARE * last_change + (last_change - tolerance).clip(0)
