"""The static field round the edge of a long plate between two electrodes, in two dimensions.

The plate fills x < 0 and 0 < z < thickness, and is at the potential 0. The first and last z lines are at the potential
1. The potential φ solves Laplace's equation, ∇·(ε ∇φ) = 0, and its energy is

    U = ∫ ε |∇φ|² dx dz + ∮ φ² / ℓ ds

With the permittivities, U is the capacitance for a unit length. In air it is also the inverse of the inductance, with φ
the magnetic vector potential. The second integral then runs round a lossy plate of impedance length ℓ (Leontovich's
condition), and Im U measures its conductor loss.

U is found in two ways: accurately, by the spectral element method on a mesh that is graded geometrically into the
plate's corners; and on a network of capacitances, which is what the Yee mesh is in statics.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import spsolve

from solver.arrays import Floats, Mask

Media = tuple[float, float, float]
"""The relative permittivity in front of, beside and behind the plate."""

AIR: Media = (1.0, 1.0, 1.0)

_DEGREE = 3
"""The polynomial degree of the elements. A higher one is more accurate, but every sheet and level pays for it."""

_GRADING_RATIO = 0.2
"""Towards a corner, each element ends at this share of the last one's distance. Geometric grading keeps the
convergence fast in spite of the singularity."""

_THICK_PLATE_ELEMENTS = 5
"""The number of those steps towards the corners of a thick plate."""

_THIN_PLATE_ELEMENTS = 7
"""The same for a thin plate, whose singularity is stronger."""

_THIN_PLATE = 0.01
"""A plate is thin if its thickness is below this share of the width of the space."""

_OUTER_LINE = 0.55
"""One more line, at this share of the way to the boundary, splits the largest element roughly in half."""

_LINES_IN_PLATE = (0, 0.008, 0.04, 0.2, 1)
"""The lines from each face of the plate to its middle, as shares of that way. They are graded by the same ratio."""


@dataclass(frozen=True)
class CrossSection:
    """The space round the plate: ``width`` to each side of its edge, ``front`` and ``back`` to the electrodes."""

    width: float
    front: float
    thickness: float
    back: float

    def permittivities(self, z: Floats, media: Media) -> Floats:
        """The permittivity of each layer between the lines ``z``."""
        in_front, beside, behind = media
        middles = (z[1:] + z[:-1]) / 2
        return np.select([middles < 0, middles < self.thickness], [in_front, beside], behind)


def exact_energy(section: CrossSection, media: Media = AIR, impedance_length: complex = 0) -> complex:
    """U by spectral elements. The plate is a perfect conductor unless it has an ``impedance_length``."""
    x, z = _element_lines(section)
    permittivity = section.permittivities(z, media)
    is_plate_x = x[1:] <= 0
    is_plate_z = (z[:-1] >= 0) & (z[1:] <= section.thickness)

    # The mesh is a tensor product, so the matrix of a rectangle is made of those along x and along z. The energy is
    # that of the whole space less that of the plate's interior.
    stiffness_x, mass_x = _element_matrices(x, np.ones(len(x) - 1))
    stiffness_z, mass_z = _element_matrices(z, permittivity)
    plate_stiffness_x, plate_mass_x = _element_matrices(x, np.where(is_plate_x, 1.0, 0.0))
    plate_stiffness_z, plate_mass_z = _element_matrices(z, np.where(is_plate_z, permittivity, 0.0))
    matrix = sparse.kron(stiffness_x, mass_z) + sparse.kron(mass_x, stiffness_z)
    matrix = matrix - sparse.kron(plate_stiffness_x, plate_mass_z) - sparse.kron(plate_mass_x, plate_stiffness_z)

    end_wall = _DEGREE * np.count_nonzero(is_plate_x)
    front_face = _DEGREE * np.count_nonzero(z < 0)
    back_face = front_face + _DEGREE * np.count_nonzero(is_plate_z)
    is_grounded = np.zeros((mass_x.shape[0], mass_z.shape[0]), bool)
    is_grounded[: end_wall + 1, front_face : back_face + 1] = True

    if impedance_length:
        # The length of the plate's surface that each node stands for. The potential of those nodes is unknown.
        surface = np.zeros(is_grounded.shape)
        surface[end_wall] += plate_mass_z.diagonal()
        surface[:, front_face] += plate_mass_x.diagonal()
        surface[:, back_face] += plate_mass_x.diagonal()
        matrix = matrix + sparse.diags(surface.ravel() / impedance_length)
        is_grounded &= surface == 0
    return _stationary_energy(matrix, is_grounded)


def network_energy(along_x: np.ndarray, along_z: np.ndarray, is_plate: Mask) -> complex:
    """U of a network of nodes [x, z], which are joined by these capacitances along x and along z."""
    nodes = np.arange(is_plate.size).reshape(is_plate.shape)
    starts = np.concatenate([nodes[:-1].ravel(), nodes[:, :-1].ravel()])
    ends = np.concatenate([nodes[1:].ravel(), nodes[:, 1:].ravel()])
    capacitances = np.concatenate([along_x.ravel(), along_z.ravel()])

    # The nodal admittance matrix: each branch adds to the diagonal at both its ends, and subtracts between them.
    rows = np.concatenate([starts, ends, starts, ends])
    columns = np.concatenate([starts, ends, ends, starts])
    entries = np.concatenate([capacitances, capacitances, -capacitances, -capacitances])
    return _stationary_energy(sparse.coo_matrix((entries, (rows, columns))), is_plate)


def _stationary_energy(matrix: sparse.spmatrix, is_grounded: Mask) -> complex:
    """φᵀ matrix φ, for the φ that makes it stationary, with 1 on the electrodes and 0 on the grounded nodes."""
    matrix = matrix.tocsr()
    is_electrode = np.zeros_like(is_grounded)
    is_electrode[:, [0, -1]] = True
    is_unknown = ~(is_grounded | is_electrode).ravel()

    potential = is_electrode.ravel().astype(matrix.dtype)
    source = -(matrix @ potential)[is_unknown]
    potential[is_unknown] = spsolve(matrix[is_unknown][:, is_unknown], source, permc_spec="MMD_AT_PLUS_A")
    return complex(potential @ (matrix @ potential))


def _element_lines(section: CrossSection) -> tuple[Floats, Floats]:
    """The boundaries of the elements along x and along z."""
    is_thick = section.thickness > _THIN_PLATE * section.width
    steps = _THICK_PLATE_ELEMENTS if is_thick else _THIN_PLATE_ELEMENTS
    outward = np.concatenate([_GRADING_RATIO ** np.arange(steps, 0, -1), [_OUTER_LINE, 1]])
    x = np.concatenate([-section.width * outward[::-1], [0.0], section.width * outward])

    in_plate = np.zeros(1)
    if section.thickness:
        front_half = section.thickness / 2 * np.array(_LINES_IN_PLATE)
        back_half = section.thickness - front_half[-2::-1]
        in_plate = np.concatenate([front_half, back_half])
    z = np.concatenate([-section.front * outward[::-1], in_plate, section.thickness + section.back * outward])
    return x, z


def _element_matrices(lines: Floats, weights: Floats) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """The stiffness and the lumped mass matrix of the elements between ``lines``, each times its weight."""
    quadrature, unit_stiffness = _unit_element()
    nodes = _DEGREE * len(weights) + 1
    stiffness = np.zeros((nodes, nodes))
    mass = np.zeros((nodes, nodes))
    for element, (half_length, weight) in enumerate(zip(np.diff(lines) / 2, weights, strict=True)):
        block = slice(_DEGREE * element, _DEGREE * (element + 1) + 1)
        stiffness[block, block] += weight / half_length * unit_stiffness
        mass[block, block] += weight * half_length * np.diag(quadrature)
    return sparse.csr_matrix(stiffness), sparse.csr_matrix(mass)


@cache
def _unit_element() -> tuple[Floats, Floats]:
    """The Gauss–Lobatto–Legendre quadrature weights, and the stiffness matrix, of an element from -1 to 1."""
    polynomial = legendre.Legendre.basis(_DEGREE)
    nodes = np.concatenate([[-1], polynomial.deriv().roots(), [1]])
    quadrature = 2 / (_DEGREE * (_DEGREE + 1) * polynomial(nodes) ** 2)
    lagrange_basis = np.linalg.inv(legendre.legvander(nodes, _DEGREE))
    slopes = legendre.legval(nodes, legendre.legder(lagrange_basis))
    return quadrature, (slopes * quadrature) @ slopes.T
