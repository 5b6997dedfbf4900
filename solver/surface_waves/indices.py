"""The waves that are bound to a board at given frequencies, along one azimuth."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solver.settings import Settings
from solver.surface_waves.rays import LEAST_DECAY, Ray, extrapolated
from solver.surface_waves.setting_up import check_board, ray_solver, run_wavenumbers
from solver.surface_waves.zone import Zone
from unitcells.cell import FREE_SPACE_IMPEDANCE, Cell, Polarization, wavenumber

_SAMPLES = 150

_LEAST_ERROR = 0.002
"""As a share of index - 1: what the reduced model adds, which no comparison of two meshes shows."""


@dataclass(frozen=True)
class BoundWave:
    frequency: float
    polarization: Polarization
    index: float
    """β/k0, with β in the first Brillouin zone."""
    error: float
    """That of the index. It is infinite for a wave that only the finer of the two meshes has."""

    @property
    def reactance(self) -> float:
        """In ohms: that of the impedance surface, in the plane of the board's face, that binds the same wave."""
        decay = math.sqrt(self.index**2 - 1)
        return FREE_SPACE_IMPEDANCE * (decay if self.polarization == "TM" else -1 / decay)


def bound_waves(
    cell: Cell,
    frequencies: Sequence[float],
    azimuth: float,
    settings: Settings,
    levels: tuple[int, int],
    cores: int = 1,
    progress: Callable[[str], None] = lambda message: None,
) -> list[BoundWave]:
    """By frequency, and then with the slowest first."""
    low, high = min(frequencies), max(frequencies)
    check_board(cell, frequencies)
    solver = ray_solver(cell, frequencies, (low, high), settings, cores=cores, progress=progress)
    edge = Zone(solver.mesh.cell, wavenumber(high)).edge(azimuth)
    runs = run_wavenumbers(wavenumber(low), edge)
    coarse, fine = (solver.rays(level, [(azimuth, runs)])[0] for level in levels)
    waves = []
    for frequency in frequencies:
        before, after = (_decays(ray, wavenumber(frequency), edge) for ray in (coarse, fine))
        for n, (decay, polarization) in enumerate(after):
            error = math.inf
            if len(before) == len(after):
                best, spread = extrapolated(
                    np.array(before[n][0]), np.array(decay), levels, fine.plan.convergence_order
                )
                decay, error = max(LEAST_DECAY, float(best)), float(spread)
            index = math.hypot(1, decay)
            error = math.hypot(1, decay + error) - index + _LEAST_ERROR * (index - 1)
            waves.append(BoundWave(frequency, polarization, index, error))
    return waves


def _decays(ray: Ray, k: float, edge: float) -> list[tuple[float, Polarization]]:
    """The rate at which each wave decays into the air, over k, with the fastest decay first."""
    samples = np.geomspace(LEAST_DECAY, math.sqrt((edge / k) ** 2 - 1), _SAMPLES)
    return ray.roots(lambda decays: (np.full(len(decays), k), k * np.hypot(1, decays)), samples, is_rising=False)[::-1]
