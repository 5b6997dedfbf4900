"""A mesh's equations projected on a few fields: a small system that is solved exactly for each wave."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from solver.arrays import Complexes
from solver.fields.loads import Loads
from solver.materials.conductors import Conductor, impedance_length

_NEW = 1e-11
"""The least share of a field's energy that must be new for it to count."""

DETUNING = 0.0015
"""The share by which every resonance is moved, to see how sensitive S is to the errors of a mesh."""

Doubt = Literal["cuts", "resonance"] | None
"""What to change by as much as it is uncertain, to see how much that matters."""


@dataclass(frozen=True)
class Factor:
    """What multiplies one matrix of the equations: ``constant`` k^``power`` tilt^``tilt_power``.

    With a ``metal`` it is also multiplied by that metal's impedance length, less its real part at ``centre``; with
    a ``part``, by its admittance. A term that ``is_doubt`` is left out, except to see how much it would matter.
    """

    constant: complex = 1
    power: int = 0
    tilt_power: int = 0
    metal: Conductor | None = None
    centre: float = 0.0
    part: int | None = None
    is_doubt: bool = False

    def at(self, loads: Loads) -> Complexes:
        k = loads.k
        value = complex(self.constant) * k**self.power * loads.tilt**self.tilt_power
        if self.part is not None:
            return value * loads.parts[:, self.part]
        if self.metal is None:
            return value
        return value * (impedance_length(self.metal, k) - impedance_length(self.metal, np.array(self.centre)).real)


@dataclass(frozen=True)
class ReducedModel:
    """``matrices`` [term, field, field] go with ``factors``, the first being the stored electric energy.

    ``voltages`` [field, node] are those of each field at the gaps' ends. The first ``exact`` fields are the plane
    wave's own, and the rest come from snapshots.
    """

    factors: tuple[Factor, ...]
    matrices: np.ndarray
    voltages: np.ndarray
    exact: int

    def __len__(self) -> int:
        return len(self.voltages)

    def first(self, count: int) -> "ReducedModel":
        if count == len(self):
            return self
        return replace(self, matrices=self.matrices[:, :count, :count], voltages=self.voltages[:count])

    def amplitudes(self, loads: Loads) -> Complexes:
        """Of each field, [point, field, port], for a unit wave into each port."""
        return self._orthonormal @ np.vstack([amplitudes for _, amplitudes in self._driven_at_ports(loads)])

    def scattering(self, loads: Loads, doubt: Doubt = None) -> Complexes:
        """[point, port, port], in the ports' fixed impedance."""
        voltages = self.voltages.T @ self._orthonormal
        parts = [loads.outward[at] @ (voltages @ amplitudes) for at, amplitudes in self._driven_at_ports(loads, doubt)]
        return np.vstack(parts) + loads.direct

    def driven_by(self, overlaps: np.ndarray, loads: Loads, tan_delta: float) -> Complexes:
        """The amplitudes [point, field] for a current that has these ``overlaps`` with the fields, with added loss."""
        factors = self._factors(loads, None)
        factors[:, 0] *= 1 - 1j * tan_delta
        source = (overlaps @ self._orthonormal).conj()[None, :, None]
        parts = [np.linalg.solve(system, source)[..., 0] for _, system in self._systems(loads, factors)]
        return np.vstack(parts) @ self._orthonormal.T

    def energy_and_weight(self, amplitudes: Complexes, k: float) -> tuple[float, float]:
        """Of one field: its stored energy, and the sum of the squares of its amplitudes that come from snapshots."""
        energy = 2 * k**2 * (amplitudes.conj() @ self.matrices[0] @ amplitudes).real
        return float(energy), float(np.linalg.norm(amplitudes[self.exact :]) ** 2)

    @cached_property
    def _orthonormal(self) -> np.ndarray:
        """[field, combination]: those combinations of the fields that are independent, each of unit energy."""
        norms = np.sqrt(self.matrices[0].diagonal().real)
        norms = np.where(norms > 1e-9 * norms.max(), norms, np.inf)
        values, vectors = np.linalg.eigh(self.matrices[0] / np.outer(norms, norms))
        kept = values > _NEW
        return vectors[:, kept] / np.sqrt(values[kept]) / norms[:, None]

    @cached_property
    def _orthonormal_matrices(self) -> Complexes:
        """[term, entry]."""
        matrices = self._orthonormal.conj().T @ self.matrices @ self._orthonormal
        return ((matrices + matrices.conj().swapaxes(1, 2)) / 2).reshape(len(matrices), -1).astype(complex)

    def _factors(self, loads: Loads, doubt: Doubt) -> Complexes:
        """[point, term]."""
        factors = np.column_stack([factor.at(loads) for factor in self.factors])
        if doubt == "resonance":
            factors[:, 0] *= (1 + DETUNING) ** 2
        if doubt != "cuts":
            factors[:, [factor.is_doubt for factor in self.factors]] = 0
        return factors

    def _systems(self, loads: Loads, factors: Complexes) -> Iterator[tuple[slice, Complexes]]:
        """Σ factor matrix + V* loads.matrix Vᵀ, in batches of points."""
        size, voltages = self._orthonormal.shape[1], self._orthonormal.T @ self.voltages
        step = max(1, 2**17 // size**2)
        for start in range(0, len(factors), step):
            at = slice(start, start + step)
            on_mesh = (factors[at] @ self._orthonormal_matrices).reshape(-1, size, size)
            yield at, on_mesh + voltages.conj() @ loads.matrix[at] @ voltages.T

    def _driven_at_ports(self, loads: Loads, doubt: Doubt = None) -> Iterator[tuple[slice, Complexes]]:
        """Galerkin's method: system a = 2 j k V* loads.inward.

        It is variational: the result is passive and reciprocal, and its error is the square of the fields' error.
        That is why weak losses and the radiation condition can enter here alone, with their true dependence on k.
        """
        voltages = self._orthonormal.T @ self.voltages
        for at, system in self._systems(loads, self._factors(loads, doubt)):
            yield at, np.linalg.solve(system, 2j * loads.k[at, None, None] * (voltages.conj() @ loads.inward[at]))
