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

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from solver.arrays import Complexes, Floats
from solver.fields.local_bases import radiated
from solver.fields.systems import Systems
from solver.fields.terminations import Terminations
from solver.materials.conductors import Conductor, impedance_length
from solver.materials.media import Law

DETUNING = 0.0015
"""The share by which the perturbation "detuning" moves every resonance. The safety factors were fitted with it."""

_TRUNCATION = 1e3
"""The factor on ``least_mass`` under the perturbation "truncation". Away from spurious poles, that changes S by under
1e-4."""

_LEAST_NORM = 1e-9
"""A basis field whose norm is below this share of the largest is taken for zero, so that noise is not scaled up."""

_LEAST_EIGENVALUE = 1e-11
"""Of the normalised Gram matrix. A combination of fields with less energy is linearly dependent but for rounding."""

Perturbation = Literal["cut_cells", "detuning", "truncation"]
"""A small change to the model that shows how sensitive S is to an error of the mesh.

"cut_cells" adds energy to the cells that slanted or curved metal cuts. "detuning" moves every resonance.
"truncation" leaves out the weakest of the basis, which moves the model's spurious poles and hardly anything else.
"""


@dataclass(frozen=True)
class Factor:
    """The scalar θ that multiplies one matrix of the equations: ``constant`` k^``k_power`` k_t^``k_t_power``.

    With a ``metal``, it is also multiplied by that metal's impedance length, less the real part that this has at the
    wavenumber ``centre``. With the number of a lumped ``part``, it is multiplied by the part's admittance, and with a
    ``law``, by a material's departure from its value on the mesh. A term that ``is_perturbation`` is left out,
    except under the perturbation "cut_cells".
    """

    constant: complex = 1
    k_power: int = 0
    k_t_power: int = 0
    metal: Conductor | None = None
    centre: float = 0.0
    part: int | None = None
    is_perturbation: bool = False
    law: Law | None = None


def _values_of(factors: Sequence[Factor], terminations: Terminations) -> Complexes:
    """θ, [wave, factor]."""
    k, k_t = terminations.k, terminations.k_t
    values = np.empty((len(factors), len(k)), complex)
    # A metal has a factor for each power of k_t. It is known by its identity, since its shape is slow to hash.
    lengths: dict[tuple[int, float], Complexes] = {}
    for value, factor in zip(values, factors, strict=True):
        value[:] = factor.constant * k**factor.k_power * k_t**factor.k_t_power
        if factor.part is not None:
            value *= terminations.lumped[:, factor.part]
        elif factor.law is not None:
            value *= factor.law.change(k)
        elif factor.metal is not None:
            key = id(factor.metal), factor.centre
            if key not in lengths:
                length = impedance_length(factor.metal, np.append(k, factor.centre))
                lengths[key] = length[:-1] - length[-1].real
            value *= lengths[key]
    return values.T


class _Orthonormal(NamedTuple):
    """A model on independent ``combinations`` [field, combination] of its fields, orthonormal in electric energy.

    Only the first few combinations have ``voltages`` [combination, node], so the lines load one corner of the system.
    The ``matrices`` [term, combination, combination] are exactly Hermitian.
    """

    combinations: np.ndarray
    matrices: Complexes
    voltages: np.ndarray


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
        systems = self._systems(terminations, self._factor_values(terminations, perturbation))
        return radiated(systems, terminations.k, terminations.k_t) + terminations.direct

    def amplitudes(self, terminations: Terminations) -> Complexes:
        """The amplitude of each basis field for a unit wave into each port, [wave, field, port]."""
        systems = self._systems(terminations, self._factor_values(terminations))
        return self._orthonormal.combinations @ systems.solutions()

    def driven_by(self, overlaps: np.ndarray, terminations: Terminations, tan_delta: float) -> Complexes:
        """The amplitudes [wave, field] for a current that has these ``overlaps`` with the basis fields.

        The loss tangent ``tan_delta`` is added everywhere.
        """
        factors = self._factor_values(terminations)
        factors[:, 0] *= 1 - 1j * tan_delta
        combinations = self._orthonormal.combinations
        return self._systems(terminations, factors).solutions_for((overlaps @ combinations).conj()) @ combinations.T

    def stored_energy(self, amplitudes: Complexes, k: float) -> float:
        """Twice the electric energy of the field with these ``amplitudes``, which at resonance is all its energy."""
        return float(2 * k**2 * (amplitudes.conj() @ self.matrices[0] @ amplitudes).real)

    def snapshot_weight(self, amplitudes: Complexes) -> float:
        """The sum of the squares of those ``amplitudes`` whose basis fields come from snapshots."""
        return float(np.linalg.norm(amplitudes[self.port_fields :]) ** 2)

    @cached_property
    def _orthonormal(self) -> _Orthonormal:
        independent = self._independent()
        voltages = independent.T @ self.voltages
        # A real basis is kept real, since it transforms the matrices with a quarter of the work.
        is_mixed = np.isrealobj(independent) and np.iscomplexobj(voltages)
        spanned = np.hstack([voltages.real, voltages.imag]) if is_mixed else voltages
        rotation, _ = np.linalg.qr(spanned, mode="complete")
        combinations = independent @ rotation.conj()
        matrices = np.array([_transformed(matrix, combinations) for matrix in self.matrices], complex)
        return _Orthonormal(combinations, matrices, rotation[:, : spanned.shape[1]].conj().T @ voltages)

    def _independent(self) -> np.ndarray:
        """[field, combination]: the independent combinations of the basis fields, orthonormal in electric energy."""
        mass = self.matrices[0] if self.matrices[0].imag.any() else self.matrices[0].real.copy()
        if not self.least_mass:
            return _orthonormalising(mass)
        significant = self._significant()
        return significant @ _orthonormalising(significant.T @ mass @ significant)

    def _significant(self) -> Floats:
        """[field, combination]: the port fields, and the combinations of the others that add ``least_mass`` to them."""
        mass, ports = self.matrices[0].real, self.port_fields
        along_ports = np.linalg.lstsq(mass[:ports, :ports], mass[:ports, ports:], rcond=_LEAST_EIGENVALUE)[0]
        values, vectors = np.linalg.eigh(mass[ports:, ports:] - mass[ports:, :ports] @ along_ports)
        return block_diag(np.eye(ports), vectors[:, values > self.least_mass])

    def _factor_values(self, terminations: Terminations, perturbation: Perturbation | None = None) -> Complexes:
        """θ, [wave, term]."""
        values = _values_of(self.factors, terminations)
        if perturbation == "detuning":
            values[:, 0] *= (1 + DETUNING) ** 2
        if perturbation != "cut_cells":
            values[:, [factor.is_perturbation for factor in self.factors]] = 0
        return values

    def _systems(self, terminations: Terminations, factors: Complexes) -> Systems:
        """Those of the waves, on the orthonormal basis."""
        _, matrices, voltages = self._orthonormal
        drives = 2j * terminations.k[:, None, None] * terminations.inward
        return Systems(matrices, voltages, factors, terminations.matrix, drives, terminations.outward)


def _orthonormalising(mass: np.ndarray) -> np.ndarray:
    """[field, combination]: independent combinations, in which this ``mass`` matrix is the unit matrix."""
    norms = np.sqrt(mass.diagonal().real)
    norms = np.where(norms > _LEAST_NORM * norms.max(), norms, np.inf)
    values, vectors = np.linalg.eigh(mass / np.outer(norms, norms))
    kept = values > _LEAST_EIGENVALUE
    return vectors[:, kept] / np.sqrt(values[kept]) / norms[:, None]


def _transformed(matrix: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Qᴴ A Q, made exactly Hermitian. On a real basis, A is often real or imaginary, which saves most of the work."""
    if np.iscomplexobj(basis) or np.isrealobj(matrix):
        product = basis.conj().T @ matrix @ basis
    else:
        product = np.zeros((basis.shape[1], basis.shape[1]), complex)
        for part, result in (matrix.real, product.real), (matrix.imag, product.imag):
            if part.any():
                result[:] = basis.T @ part.copy() @ basis
    return (product + product.conj().T) / 2
