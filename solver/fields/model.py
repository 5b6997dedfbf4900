"""The reduced-order model: a mesh's equations after Galerkin projection, solved directly for each wave.

The mesh's operator is affine in its parameters: a sum of fixed matrices A_q, each times a scalar ``Factor`` θ_q. With
the field written as e = Q x on a basis Q of a few dozen fields, and tested with the same basis,

    [Σ θ_q(k, k_t) Qᴴ A_q Q + V* Y Vᵀ] x = 2 j k V* B a
    b = C Vᵀ x + D a

where a and b are the amplitudes into and out of the ports, and V holds the voltages of the basis fields at the ends of
the transmission lines. The ``Terminations`` give the rest: the lines' load Y (``matrix``), the coupling B of the
incident waves (``inward``), that C of the outgoing ones (``outward``), and the path D between the ports (``direct``).

Galerkin's method is variational: S is passive and reciprocal, and its error is the square of the fields' error. That is
why weak losses and the radiation condition need not be time-stepped. They enter here, with their true dependence on k.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import block_diag

from solver.arrays import Complexes
from solver.fields.terminations import Terminations
from solver.materials.conductors import Conductor, impedance_length

DETUNING = 0.0015
"""The share by which the perturbation "detuning" moves every resonance. The safety factors were fitted with it."""

_TRUNCATION = 1e3
"""The factor on ``least_mass`` under the perturbation "truncation". Away from spurious poles, that changes S by under
1e-4."""

_LEAST_NORM = 1e-9
"""A basis field whose norm is below this share of the largest is taken for zero, so that noise is not scaled up."""

_LEAST_EIGENVALUE = 1e-11
"""Of the normalised Gram matrix. A combination of fields with less energy is linearly dependent but for rounding."""

_BATCH_ENTRIES = 2**17
"""The systems of many waves are solved together, in batches of about this many entries. That bounds them to 2 MiB."""

Perturbation = Literal["cut_cells", "detuning", "truncation"]
"""A small change to the model that shows how sensitive S is to an error of the mesh.

"cut_cells" adds energy to the cells that slanted or curved metal cuts. "detuning" moves every resonance.
"truncation" leaves out the weakest of the basis, which moves the model's spurious poles and hardly anything else.
"""


@dataclass(frozen=True)
class Factor:
    """The scalar θ that multiplies one matrix of the equations: ``constant`` k^``k_power`` k_t^``k_t_power``.

    With a ``metal``, it is also multiplied by that metal's impedance length, less the real part that this has at the
    wavenumber ``centre``. With the number of a lumped ``part``, it is multiplied by the part's admittance. A term that
    ``is_perturbation`` is left out, except under the perturbation "cut_cells".
    """

    constant: complex = 1
    k_power: int = 0
    k_t_power: int = 0
    metal: Conductor | None = None
    centre: float = 0.0
    part: int | None = None
    is_perturbation: bool = False

    def at(self, terminations: Terminations) -> Complexes:
        """Its value for each wave."""
        k = terminations.k
        value = complex(self.constant) * k**self.k_power * terminations.k_t**self.k_t_power
        if self.part is not None:
            return value * terminations.lumped[:, self.part]
        if self.metal is not None:
            already_in_energy = impedance_length(self.metal, np.array(self.centre)).real
            return value * (impedance_length(self.metal, k) - already_in_energy)
        return value


@dataclass(frozen=True)
class ReducedModel:
    """The projected ``matrices`` [term, field, field], each with one of the ``factors``.

    The first term is the stored electric energy, which is the mass matrix. ``voltages`` is [field, node]. The basis
    starts with so many ``port_fields``, which are the port modes' own, and the rest of it comes from snapshots.
    """

    factors: tuple[Factor, ...]
    matrices: np.ndarray
    voltages: np.ndarray
    port_fields: int
    least_mass: float = 0.0
    """A combination of the snapshots' fields with unit amplitudes is left out if it has less mass than this."""

    def __len__(self) -> int:
        """The number of basis fields."""
        return len(self.voltages)

    def truncated(self, size: int) -> "ReducedModel":
        """The model on the first ``size`` basis fields."""
        if size == len(self):
            return self
        return replace(self, matrices=self.matrices[:, :size, :size], voltages=self.voltages[:size])

    def scattering(self, terminations: Terminations, perturbation: Perturbation | None = None) -> Complexes:
        """S in the reference impedance, [wave, port, port]."""
        if perturbation == "truncation":
            return replace(self, least_mass=_TRUNCATION * self.least_mass).scattering(terminations)
        voltages = self.voltages.T @ self._orthonormal
        radiated = [
            terminations.outward[batch] @ (voltages @ solution)
            for batch, solution in self._driven_at_ports(terminations, perturbation)
        ]
        return np.vstack(radiated) + terminations.direct

    def amplitudes(self, terminations: Terminations) -> Complexes:
        """The amplitude of each basis field for a unit wave into each port, [wave, field, port]."""
        return self._orthonormal @ np.vstack([solution for _, solution in self._driven_at_ports(terminations)])

    def driven_by(self, overlaps: np.ndarray, terminations: Terminations, tan_delta: float) -> Complexes:
        """The amplitudes [wave, field] for a current that has these ``overlaps`` with the basis fields.

        The loss tangent ``tan_delta`` is added everywhere.
        """
        factors = self._factor_values(terminations)
        factors[:, 0] *= 1 - 1j * tan_delta
        source = (overlaps @ self._orthonormal).conj()[None, :, None]
        solutions = [np.linalg.solve(system, source)[..., 0] for _, system in self._systems(terminations, factors)]
        return np.vstack(solutions) @ self._orthonormal.T

    def stored_energy(self, amplitudes: Complexes, k: float) -> float:
        """Twice the electric energy of the field with these ``amplitudes``, which at resonance is all its energy."""
        return float(2 * k**2 * (amplitudes.conj() @ self.matrices[0] @ amplitudes).real)

    def snapshot_weight(self, amplitudes: Complexes) -> float:
        """The sum of the squares of those ``amplitudes`` whose basis fields come from snapshots."""
        return float(np.linalg.norm(amplitudes[self.port_fields :]) ** 2)

    @cached_property
    def _orthonormal(self) -> np.ndarray:
        """[field, combination]: the independent combinations of the basis fields, orthonormal in electric energy."""
        significant = self._significant()
        mass = significant.conj().T @ self.matrices[0] @ significant
        norms = np.sqrt(mass.diagonal().real)
        norms = np.where(norms > _LEAST_NORM * norms.max(), norms, np.inf)
        values, vectors = np.linalg.eigh(mass / np.outer(norms, norms))
        kept = values > _LEAST_EIGENVALUE
        return significant @ (vectors[:, kept] / np.sqrt(values[kept]) / norms[:, None])

    def _significant(self) -> np.ndarray:
        """[field, combination]: the port fields, and the combinations of the others that add ``least_mass`` to them."""
        if not self.least_mass:
            return np.eye(len(self))
        mass, ports = self.matrices[0].real, self.port_fields
        along_ports = np.linalg.lstsq(mass[:ports, :ports], mass[:ports, ports:], rcond=_LEAST_EIGENVALUE)[0]
        values, vectors = np.linalg.eigh(mass[ports:, ports:] - mass[ports:, :ports] @ along_ports)
        return block_diag(np.eye(ports), vectors[:, values > self.least_mass])

    @cached_property
    def _orthonormal_matrices(self) -> Complexes:
        """[term, entry]: the matrices on the orthonormal basis, made exactly Hermitian and flattened."""
        matrices = self._orthonormal.conj().T @ self.matrices @ self._orthonormal
        hermitian = (matrices + matrices.conj().swapaxes(1, 2)) / 2
        return hermitian.reshape(len(matrices), -1).astype(complex)

    def _factor_values(self, terminations: Terminations, perturbation: Perturbation | None = None) -> Complexes:
        """θ, [wave, term]."""
        values = np.column_stack([factor.at(terminations) for factor in self.factors])
        if perturbation == "detuning":
            values[:, 0] *= (1 + DETUNING) ** 2
        if perturbation != "cut_cells":
            values[:, [factor.is_perturbation for factor in self.factors]] = 0
        return values

    def _systems(self, terminations: Terminations, factors: Complexes) -> Iterator[tuple[slice, Complexes]]:
        """Each batch of waves, with its system matrices on the orthonormal basis."""
        size = self._orthonormal.shape[1]
        voltages = self._orthonormal.T @ self.voltages
        batch_size = max(1, _BATCH_ENTRIES // size**2)
        for start in range(0, len(factors), batch_size):
            batch = slice(start, start + batch_size)
            of_mesh = (factors[batch] @ self._orthonormal_matrices).reshape(-1, size, size)
            of_lines = voltages.conj() @ terminations.matrix[batch] @ voltages.T
            yield batch, of_mesh + of_lines

    def _driven_at_ports(
        self, terminations: Terminations, perturbation: Perturbation | None = None
    ) -> Iterator[tuple[slice, Complexes]]:
        """Each batch of waves, with its solutions x on the orthonormal basis, [wave, combination, port]."""
        voltages = self._orthonormal.T @ self.voltages
        for batch, system in self._systems(terminations, self._factor_values(terminations, perturbation)):
            source = 2j * terminations.k[batch, None, None] * (voltages.conj() @ terminations.inward[batch])
            yield batch, np.linalg.solve(system, source)
