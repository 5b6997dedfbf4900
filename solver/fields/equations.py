"""The full-order model: Yee's scheme in the frequency domain, as an affine sum of fixed Hermitian matrices.

The unknowns e are the line integrals of E along the mesh's edges, and C is the curl from edges to faces:

    [Cᴴ (R - Σ W (ℓ(k) - Re ℓ₀)) C - k² (M - j T) + j k (G + Σ y(k) P)] e = source

M and R hold the electric and the magnetic energy, with what bent mesh lines add. T holds the loss tangents, and G the
resistive films. Each lumped part has the admittance y and the shape P. Each metal has the weights W on the faces beside
it, and the impedance length ℓ, which is its surface impedance over j ω μ0. Its term is exact at the centre of the band,
where ℓ is ℓ₀, and of first order in the change of ℓ elsewhere.

Only the scalar factors depend on the wavenumber k, so each matrix is projected once for all frequencies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from solver.arrays import Floats
from solver.fields.model import Factor
from solver.materials.yee import Yee

_CUT_PERTURBATION = 0.01
"""The share of energy that the perturbation "cut_cells" adds to cut cells. The safety factors were fitted with it.

The error of these cells depends on where the cuts fall, so it differs from mesh to mesh in a way that extrapolation
cannot follow.
"""

_SPARSE_RATIO = 6
"""A term that touches fewer than one in so many values is applied to those alone. For more, gathering them would cost
more than it saves."""

_EVERYWHERE = slice(None)


@dataclass(frozen=True)
class Term:
    """One matrix of the equations, and its ``factor``.

    The Hermitian ``weights`` act on the values at ``support``. With a ``curl``, the matrix is curlᴴ weights curl.
    """

    factor: Factor
    support: slice | np.ndarray
    weights: sparse.spmatrix
    curl: sparse.csr_matrix | None = None

    def on_edges(self, curl: sparse.csr_matrix) -> "Term":
        """From a term on the faces, the term Cᴴ weights C. One that touches few faces is multiplied out."""
        if isinstance(self.support, slice):
            return Term(self.factor, self.support, self.weights, curl)
        rows = curl[self.support]
        edges = np.unique(rows.indices)
        on_edges = rows.getH() @ self.weights @ rows
        return Term(self.factor, edges, on_edges[edges][:, edges].tocsr())

    def projected(self, port_fields: sparse.csr_matrix) -> np.ndarray:
        """Qᴴ A Q, for a sparse basis Q that is given as [field, edge]."""
        columns = port_fields.T.tocsr()[self.support]
        if self.curl is not None:
            columns = self.curl @ columns
        return (columns.getH() @ (self.weights @ columns)).toarray()

    def conjugate_image(self, field: np.ndarray) -> np.ndarray:
        """(A field)*."""
        if self.curl is None:
            return (self.weights @ field).conj()
        return self.curl.T @ (self.weights @ (self.curl @ field)).conj()


def projected_rows(
    terms: Sequence[Term], new: np.ndarray, port_fields: sparse.csr_matrix, snapshots: np.ndarray
) -> np.ndarray:
    """[term, new field, field]: the rows of each Qᴴ A Q that belong to the ``new`` fields.

    Q is the ``port_fields`` and then the ``snapshots``. All three are [field, edge].
    """
    rows = np.empty((len(terms), len(new), port_fields.shape[0] + len(snapshots)), new.dtype)
    # Reading the snapshots takes longer than multiplying them, so terms that act everywhere share one product.
    everywhere = [n for n, term in enumerate(terms) if isinstance(term.support, slice)]
    for group in (everywhere, *([n] for n in range(len(terms)) if n not in everywhere)):
        support = terms[group[0]].support
        fields = new[:, support]
        images = np.empty((len(group) * len(new), fields.shape[1]), new.dtype)
        for image, (n, field) in zip(images, product(group, fields), strict=True):
            image[:] = terms[n].conjugate_image(field)
        on_ports = port_fields if group is everywhere else port_fields[:, support]
        products = np.hstack([[on_ports @ image for image in images], images @ snapshots[:, support].T])
        rows[group] = products.reshape(len(group), len(new), -1)
    return rows


def electric_terms(yee: Yee) -> list[Term]:
    """The terms on the edges. The first is the stored electric energy M."""
    energy = _with_shear(yee.permittivity.real, yee.shear_term(magnetic=False))
    in_cut_cells = yee.permittivity.real * yee.is_cut[0]
    terms = [Term(Factor(-1, k_power=2), _EVERYWHERE, energy)]
    terms += _diagonal(Factor(1j, k_power=2), -yee.permittivity.imag * yee.free)
    terms += _diagonal(Factor(1j, k_power=1), yee.conductance)
    terms += _diagonal(Factor(-_CUT_PERTURBATION, k_power=2, is_perturbation=True), in_cut_cells)
    for part in range(len(yee.parts)):
        terms += _diagonal(Factor(1j, k_power=1, part=part), yee.film(part))
    return terms


def magnetic_terms(yee: Yee, centre: float) -> list[Term]:
    """The terms on the faces, for a band with this ``centre`` wavenumber. The first is the stored magnetic energy R."""
    reluctance = yee.loaded_reluctance(centre)
    squared = reluctance.real**2 + reluctance.imag**2
    terms = [Term(Factor(), _EVERYWHERE, _with_shear(reluctance.real, yee.shear_term(magnetic=True)))]
    for metal, weight in yee.surfaces:
        terms += _diagonal(Factor(-1, metal=metal, centre=centre), squared * weight)
    terms += _diagonal(Factor(-_CUT_PERTURBATION, is_perturbation=True), reluctance.real * yee.is_cut[1])
    return terms


def _with_shear(diagonal: Floats, shear: sparse.csr_matrix | None) -> sparse.spmatrix:
    matrix = sparse.diags(diagonal.ravel())
    return matrix if shear is None else matrix + shear


def _diagonal(factor: Factor, weights: Floats) -> list[Term]:
    """A list of the one term with this diagonal, or an empty list if all the ``weights`` are zero."""
    touched = np.flatnonzero(weights)
    if not len(touched):
        return []
    support = touched if len(touched) < weights.size / _SPARSE_RATIO else _EVERYWHERE
    return [Term(factor, support, sparse.diags(weights.ravel()[support]))]
