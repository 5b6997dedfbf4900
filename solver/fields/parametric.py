"""The parametric reduced model: one Galerkin projection that serves every transverse wavenumber k_t.

Its global basis is the port fields, followed by the POD bases of the runs at a few Bloch wavenumbers. Those are
periodic envelopes, so they can be combined whatever their k_t. The curl of an envelope is C₀ - j k_t C₁, and so each
magnetic term Cᴴ R C is a polynomial in k_t with three fixed matrices:

    C₀ᵀ R C₀  +  k_t j (C₁ᵀ R C₀ - C₀ᵀ R C₁)  +  k_t² C₁ᵀ R C₁

The equations are solved at each k_t that is asked for. S itself is never interpolated.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.arrays import Floats
from solver.fields import envelope
from solver.fields.equations import Term, electric_terms, magnetic_terms
from solver.fields.model import ReducedModel
from solver.fields.port_modes import PortModes
from solver.floquet import Mode, Orders
from solver.materials.yee import Yee

_LEAST_AMPLITUDE = 1e-5
"""As a share of a whole solution. The bases of many runs nearly repeat each other, and where they differ by less than
this, the difference is noise. Left in, it gave a lossy patch spurious resonances that were 0.1 deep."""


class _Basis(NamedTuple):
    """Real fields as columns: those of the ports, which are sparse, and then those of the runs."""

    of_ports: sparse.csr_matrix
    of_runs: Floats

    def mapped(self, matrix: sparse.spmatrix) -> "_Basis":
        return _Basis(matrix @ self.of_ports, matrix @ self.of_runs)

    def rows(self, support: slice | np.ndarray) -> "_Basis":
        return _Basis(self.of_ports[support], self.of_runs[support])


def parametric_model(yee: Yee, orders: Orders, modes: Sequence[Mode], centre: float, fields: Floats) -> ReducedModel:
    """The model on the port fields and the real ``fields`` [edge, field], for a band with this ``centre``."""
    port_modes = PortModes(yee, orders.indices)
    basis = _Basis(port_modes.basis_fields(modes, is_oblique=True).T.tocsr(), fields)
    factors, matrices = [], []
    for term in electric_terms(yee):
        factors.append(term.factor)
        matrices.append(_projected(term, basis, basis))

    curl_0, curl_1 = (basis.mapped(curl) for curl in envelope.curl_parts(yee, orders.along))
    for term in magnetic_terms(yee, centre):
        mixed = _projected(term, curl_1, curl_0)
        by_power = _projected(term, curl_0, curl_0), 1j * (mixed - mixed.T), _projected(term, curl_1, curl_1)
        for power, matrix in enumerate(by_power):
            factors.append(replace(term.factor, k_t_power=power))
            matrices.append(matrix)

    at_nodes = basis.mapped(port_modes.voltage_matrix(modes))
    voltages = np.hstack([at_nodes.of_ports.toarray(), at_nodes.of_runs]).T
    least_mass = _LEAST_AMPLITUDE**2 / (2 * centre**2)
    return ReducedModel(tuple(factors), np.array(matrices), voltages, basis.of_ports.shape[1], least_mass)


def _projected(term: Term, left: _Basis, right: _Basis) -> Floats:
    """leftᵀ weights right."""
    left = left.rows(term.support)
    image = right.rows(term.support).mapped(term.weights)
    return np.block(
        [
            [(left.of_ports.T @ image.of_ports).toarray(), left.of_ports.T @ image.of_runs],
            [(image.of_ports.T @ left.of_runs).T, left.of_runs.T @ image.of_runs],
        ]
    )
