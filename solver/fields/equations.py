"""The full-order model: Yee's scheme in the frequency domain, as an affine sum of fixed Hermitian matrices.

The unknowns e are the line integrals of E along the mesh's edges, and C is the curl from edges to faces:

    [Cᴴ (R - Σ W (ℓ(k) - Re ℓ₀)) C - k² (M - j T) + j k (G + Σ y(k) P)] e = source

M and R hold the electric and the magnetic energy, with what bent mesh lines add. T holds the loss tangents, and G the
resistive films. Each lumped part has the admittance y and the shape P. Each metal has the weights W on the faces beside
it, and the impedance length ℓ, which is its surface impedance over j ω μ0. Its term is exact at the centre of the band,
where ℓ is ℓ₀, and of first order in the change of ℓ elsewhere.

A dispersive or magnetic layer adds a term to M or to R, times its departure from the value that they hold.

Only the scalar factors depend on the wavenumber k, so each matrix is projected once for all frequencies.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.arrays import Floats
from solver.fields.model import Factor
from solver.materials.media import VaryingMedium
from solver.materials.yee import Yee

_CUT_PERTURBATION = 0.01
"""The share of energy that the perturbation "cut_cells" adds to cut cells. The safety factors were fitted with it.

The error of these cells depends on where the cuts fall, so it differs from mesh to mesh in a way that extrapolation
cannot follow.
"""


@dataclass(frozen=True)
class Term:
    """One matrix of the equations, on the edges or on the faces, and its ``factor``.

    The matrix is its ``diagonal``, plus the symmetric ``shear`` that any bent mesh lines add.
    """

    factor: Factor
    diagonal: Floats
    shear: sparse.csr_matrix | None = None


def electric_terms(yee: Yee) -> list[Term]:
    """The terms on the edges. The first is the stored electric energy M."""
    in_cut_cells = yee.permittivity.real * yee.is_cut[0]
    terms = [Term(Factor(-1, k_power=2), yee.permittivity.real.ravel(), yee.shear_term(magnetic=False))]
    terms += _diagonal(Factor(1j, k_power=2), -yee.permittivity.imag * yee.free)
    terms += _diagonal(Factor(1j, k_power=1), yee.conductance)
    terms += _diagonal(Factor(-_CUT_PERTURBATION, k_power=2, is_perturbation=True), in_cut_cells)
    for part in range(len(yee.parts)):
        terms += _diagonal(Factor(1j, k_power=1, part=part), yee.film(part))
    for medium in (own for own in yee.varying if not own.law.is_magnetic):
        terms.append(_of_medium(yee, medium, Factor(-1, k_power=2, law=medium.law), medium.weights * yee.free))
    return terms


def magnetic_terms(yee: Yee, centre: float) -> list[Term]:
    """The terms on the faces, for a band with this ``centre`` wavenumber. The first is the stored magnetic energy R."""
    reluctance = yee.loaded_reluctance(centre)
    squared = reluctance.real**2 + reluctance.imag**2
    terms = [Term(Factor(), reluctance.real.ravel(), yee.shear_term(magnetic=True))]
    for metal, weight in yee.surfaces:
        terms += _diagonal(Factor(-1, metal=metal, centre=centre), squared * weight)
    terms += _diagonal(Factor(-_CUT_PERTURBATION, is_perturbation=True), reluctance.real * yee.is_cut[1])
    for medium in (own for own in yee.varying if own.law.is_magnetic):
        # Beside lossy metal, a face's reluctance is in series with the surface impedance, which takes a share.
        shares = np.divide(squared, yee.reluctance**2, out=np.zeros_like(squared), where=yee.reluctance != 0)
        terms.append(_of_medium(yee, medium, Factor(law=medium.law), medium.weights * shares))
    return terms


def _of_medium(yee: Yee, medium: VaryingMedium, factor: Factor, weights: Floats) -> Term:
    law = medium.law
    return Term(factor, weights.ravel(), yee.shear_term(law.is_magnetic, medium.layers / law.on_mesh.real))


def _diagonal(factor: Factor, weights: Floats) -> list[Term]:
    """A list of the one term with this diagonal, or an empty list if all the ``weights`` are zero."""
    return [Term(factor, weights.ravel())] if weights.any() else []
