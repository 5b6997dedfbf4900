"""The mesh's equations as a sum of fixed Hermitian matrices, each with its own dependence on the wavenumber k:

    [Cᴴ (R - Σ W (ℓ(k) - Re ℓ₀)) C - k² (M - j T) + j k (G + Σ y(k) P)] e = source

M and R hold the electric and magnetic energy, with what bent lines add. T holds the loss tangents, and G the films.
Each lumped part has the admittance y and the shape P.
Each metal has the impedance length ℓ. Its term is exact at the centre of the band, where that is ℓ₀, and of first order
in the change elsewhere.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.arrays import Floats
from solver.fields.model import Factor
from solver.materials.yee import Yee

_CUT_DOUBT = 0.01
"""The share of the energy in cut cells that is uncertain. Its error hangs on where the cuts fall, so it differs from
mesh to mesh in a way that extrapolation cannot follow."""


@dataclass(frozen=True)
class Term:
    """The real, symmetric ``weights`` act on the values at ``support``, after the ``curl`` if there is one."""

    factor: Factor
    support: slice | np.ndarray
    weights: sparse.spmatrix
    curl: sparse.csr_matrix | None = None

    def behind(self, curl: sparse.csr_matrix) -> "Term":
        """As a term on the edges. One that touches few of them is multiplied out."""
        if isinstance(self.support, slice):
            return Term(self.factor, self.support, self.weights, curl)
        rows = curl[self.support]
        edges = np.unique(rows.indices)
        return Term(self.factor, edges, (rows.getH() @ self.weights @ rows)[edges][:, edges].tocsr())

    def products(self, new: np.ndarray, pieces: sparse.csr_matrix, fields: np.ndarray) -> np.ndarray:
        """newᴴ term [pieces, fields], where each of the three has a row for each field."""
        images = new[:, self.support].copy()
        for image in images:
            image[:] = self._conjugate_image(image)
        few = pieces if isinstance(self.support, slice) else pieces[:, self.support]
        return np.hstack([[few @ image for image in images], images @ fields[:, self.support].T])

    def among(self, pieces: sparse.csr_matrix) -> np.ndarray:
        """piecesᴴ term pieces."""
        columns = pieces.T.tocsr()[self.support]
        columns = columns if self.curl is None else self.curl @ columns
        return (columns.getH() @ (self.weights @ columns)).toarray()

    def _conjugate_image(self, field: np.ndarray) -> np.ndarray:
        if self.curl is None:
            return (self.weights @ field).conj()
        return self.curl.T @ (self.weights @ (self.curl @ field)).conj()


def electric_terms(yee: Yee) -> list[Term]:
    """The stored energy first."""
    energy = _with_shear(yee.permittivity.real, yee.shear_term(magnetic=False))
    others = (
        (Factor(1j, 2), -yee.permittivity.imag * yee.free),
        (Factor(1j, 1), yee.conductance),
        (Factor(-_CUT_DOUBT, 2, is_doubt=True), yee.permittivity.real * yee.doubtful[0]),
    )
    terms = [Term(Factor(-1, 2), slice(None), energy), *(_diagonal(*term) for term in others if term[1].any())]
    parts = ((Factor(1j, 1, part=n), yee.film(n)) for n in range(len(yee.parts)))
    return terms + [_diagonal(*term) for term in parts if term[1].any()]


def magnetic_terms(yee: Yee, wavenumber: float) -> list[Term]:
    """On the faces, the stored energy first."""
    loaded = yee.loaded_reluctance(wavenumber)
    energy = Term(Factor(), slice(None), _with_shear(loaded.real, yee.shear_term(magnetic=True)))
    squared = loaded.real**2 + loaded.imag**2
    others = [(Factor(-1, metal=metal, centre=wavenumber), squared * weight) for metal, weight in yee.surfaces]
    others.append((Factor(-_CUT_DOUBT, is_doubt=True), loaded.real * yee.doubtful[1]))
    return [energy, *(_diagonal(*term) for term in others if term[1].any())]


def _with_shear(diagonal: Floats, shear: sparse.csr_matrix | None) -> sparse.spmatrix:
    matrix = sparse.diags(diagonal.ravel())
    return matrix if shear is None else matrix + shear


def _diagonal(factor: Factor, weights: Floats) -> Term:
    touched = np.flatnonzero(weights)
    support = touched if len(touched) < weights.size / 6 else slice(None)
    return Term(factor, support, sparse.diags(weights.ravel()[support]))
