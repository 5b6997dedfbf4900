"""Solving a reduced model for many waves on local bases gives what solving each in full does."""

import numpy as np
import pytest

from solver.arrays import Floats
from solver.fields.local_bases import radiated
from solver.fields.systems import Systems

SIZE = 60
DARK_WAVENUMBER = 1.1


def resonators(k: Floats, k_t: Floats, loss: float) -> Systems:
    """Coupled resonators on two lines. Most lie far above the band, and one inside it is all but dark."""
    random = np.random.default_rng(1)
    own_wavenumbers = np.array([DARK_WAVENUMBER, 0.9, 1.3, *np.geomspace(3, 100, SIZE - 3)])
    skew = random.standard_normal((SIZE, SIZE))
    skew[0] = skew[:, 0] = 0
    voltages = random.standard_normal((SIZE, 2))
    voltages[0] *= 1e-3
    matrices = np.array([np.eye(SIZE), np.diag(own_wavenumbers**2), 0.1j * (skew - skew.T)])
    factors = np.column_stack([-(k**2) * (1 - 1j * loss), np.ones_like(k), k_t])
    loads = 1j * k[:, None, None] * np.eye(2)
    return Systems(matrices, voltages, factors, loads, 2 * loads, np.broadcast_to(np.eye(2) + 0j, loads.shape))


@pytest.mark.parametrize("loss", [0, 0.1])
@pytest.mark.parametrize(("frequencies", "angles"), [(51, 30), (1001, 1), (1, 900)])
def test_many_waves_are_solved_as_each_would_be_alone(frequencies: int, angles: int, loss: float) -> None:
    band = DARK_WAVENUMBER + 0.2 * np.linspace(-1, 1, frequencies)
    k = np.repeat(band, angles)
    k_t = k * np.tile(np.linspace(0, 0.9, angles), frequencies)
    systems = resonators(k, k_t, loss)
    assert np.abs(radiated(systems, k, k_t) - systems.radiated()).max() < 1e-6


def test_few_of_many_waves_are_solved_in_full(monkeypatch: pytest.MonkeyPatch) -> None:
    k = np.linspace(0.8, 1.0, 1000)
    solve, in_full = np.linalg.solve, []

    def counted(matrices: np.ndarray, sources: np.ndarray) -> np.ndarray:
        in_full.append(len(matrices) * (matrices.shape[-1] == SIZE))
        return solve(matrices, sources)

    monkeypatch.setattr(np.linalg, "solve", counted)
    radiated(resonators(k, k / 2, 0.01), k, k / 2)
    assert sum(in_full) < len(k) / 5
