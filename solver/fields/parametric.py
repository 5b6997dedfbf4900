"""The parametric reduced model: one Galerkin projection that serves every transverse wavenumber k_t.

Its global basis is the port fields, followed by the POD bases of the runs at a few Bloch wavenumbers. Those are
periodic envelopes, so they can be combined whatever their k_t. The curl of an envelope is C₀ - j k_t C₁, and so each
magnetic term Cᴴ R C is a polynomial in k_t with three fixed matrices:

    C₀ᵀ R C₀  +  k_t j (C₁ᵀ R C₀ - C₀ᵀ R C₁)  +  k_t² C₁ᵀ R C₁

The equations are solved at each k_t that is asked for. S itself is never interpolated.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, product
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


_BLOCK_ENTRIES = 2**18
"""The basis is projected in blocks of rows with about so many entries: 2 MiB, to stay in cache."""


class _Basis(NamedTuple):
    """Real fields as columns: those of the ports, which are sparse, and then those of the runs.

    With a ``curl``, it stands for the curls of those fields. They are as large as the fields, so they are never kept.
    """

    of_ports: sparse.csr_matrix
    of_runs: Floats
    curl: sparse.csr_matrix | None = None

    @property
    def size(self) -> int:
        return self.of_ports.shape[1] + self.of_runs.shape[1]

    def rows(self, which: np.ndarray) -> Floats:
        """[row, field]."""
        if self.curl is None:
            return np.hstack([self.of_ports[which].toarray(), self.of_runs.take(which, axis=0)])
        return self._product(self.curl[which])

    def mapped(self, matrix: sparse.csr_matrix) -> Floats:
        """``matrix`` times the basis, [row, field]."""
        return self._product(matrix if self.curl is None else matrix @ self.curl)

    def _product(self, matrix: sparse.csr_matrix) -> Floats:
        return np.hstack([(matrix @ self.of_ports).toarray(), matrix @ self.of_runs])


def parametric_model(yee: Yee, orders: Orders, modes: Sequence[Mode], centre: float, fields: Floats) -> ReducedModel:
    """The model on the port fields and the real ``fields`` [edge, field], for a band with this ``centre``."""
    port_modes = PortModes(yee, orders.indices)
    basis = _Basis(port_modes.basis_fields(modes, is_oblique=True).T.tocsr(), np.ascontiguousarray(fields))
    factors, matrices = [], []
    for term in electric_terms(yee):
        factors.append(term.factor)
        matrices.append(_projected(term, [basis])[0, 0])

    curls = [basis._replace(curl=curl) for curl in envelope.curl_parts(yee, orders.along)]
    for term in magnetic_terms(yee, centre):
        pairs = _projected(term, curls)
        for power, matrix in enumerate([pairs[0, 0], 1j * (pairs[1, 0] - pairs[0, 1]), pairs[1, 1]]):
            factors.append(replace(term.factor, k_t_power=power))
            matrices.append(matrix)

    voltages = basis.mapped(port_modes.voltage_matrix(modes)).T
    least_mass = _LEAST_AMPLITUDE**2 / (2 * centre**2)
    return ReducedModel(tuple(factors), np.array(matrices), voltages, basis.of_ports.shape[1], least_mass)


def _projected(term: Term, bases: list[_Basis]) -> Floats:
    """[left basis, right basis, field, field]: leftᵀ A right, for the matrix A of the term and each pair of bases."""
    pairs = _diagonal_projected(term.diagonal, bases)
    if term.shear is not None:
        triangle = _triangle_projected(sparse.tril(term.shear, format="csr"), bases)
        pairs += triangle + triangle.transpose(1, 0, 3, 2)
    return pairs


def _diagonal_projected(weights: Floats, bases: list[_Basis]) -> Floats:
    """Each side takes the root of the ``weights``, since numpy multiplies an array by its own transpose quickly."""
    size = bases[0].size
    pairs = np.zeros((len(bases), len(bases), size, size))
    for sign in (1, -1):
        for rows in _blocks(np.flatnonzero(sign * weights > 0), size):
            roots = np.sqrt(sign * weights[rows])[:, None]
            blocks = [basis.rows(rows) for basis in bases]
            for block in blocks:
                block *= roots
            # C₁ is zero on the faces that lie across the plane of incidence.
            present = [n for n, block in enumerate(blocks) if block.any()]
            for left, right in combinations_with_replacement(present, 2):
                pairs[left, right] += sign * (blocks[left].T @ blocks[right])
    for left, right in combinations(range(len(bases)), 2):
        pairs[right, left] = pairs[left, right].T
    return pairs


def _triangle_projected(triangle: sparse.csr_matrix, bases: list[_Basis]) -> Floats:
    size = bases[0].size
    pairs = np.zeros((len(bases), len(bases), size, size))
    for rows in _blocks(np.flatnonzero(np.diff(triangle.indptr)), size):
        blocks = [basis.rows(rows) for basis in bases]
        images = [basis.mapped(triangle[rows]) for basis in bases]
        for left, right in product(range(len(bases)), repeat=2):
            pairs[left, right] += blocks[left].T @ images[right]
    return pairs


def _blocks(rows: np.ndarray, fields: int) -> list[np.ndarray]:
    length = _BLOCK_ENTRIES // fields
    return [rows[start : start + length] for start in range(0, len(rows), length)]
