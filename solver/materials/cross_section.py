"""The static field round the edge of a long plate between two electrodes, in two dimensions.

The plate fills x < 0 and 0 < z < thickness, and is at the potential 0. The first and last z lines are at the potential
1. The potential φ solves Laplace's equation, ∇·(ε ∇φ) = 0, and its energy is

    U = ∫ ε |∇φ|² dx dz + ∮ φ² / ℓ ds

With the permittivities, U is the capacitance for a unit length. In air it is also the inverse of the inductance, with φ
the magnetic vector potential. The second integral then runs round a lossy plate of impedance length ℓ (Leontovich's
condition), and Im U measures its conductor loss.

Here U is found accurately, by the spectral element method on a mesh that is graded geometrically into the plate's
corners. The space is three rectangles: in front of, beside and behind the plate. Each is uniform, and its mesh is a
fixed one that is stretched along x and z. So its equations separate in modes that are found once for all sections (the
fast diagonalisation method), and its interior is eliminated exactly. Only the nodes on the planes of the plate's faces
and on its end wall are left to solve for. The unknown is ψ = 1 - φ, which is 0 on the electrodes.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from solver.arrays import Floats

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

    @property
    def grading_steps(self) -> int:
        return _THICK_PLATE_ELEMENTS if self.thickness > _THIN_PLATE * self.width else _THIN_PLATE_ELEMENTS

    @cached_property
    def _matrices_in_air(self) -> tuple[Floats, Floats, Floats]:
        """The matrices of the energy in front of, beside and behind the plate, each among the nodes on its boundary."""
        steps = self.grading_steps
        return (
            _strip_matrix(steps, self.front / self.width),
            _slot(steps).matrix(self.thickness / self.width) if self.thickness else np.zeros((0, 0)),
            _strip_matrix(steps, self.back / self.width),
        )


def exact_energy(section: CrossSection, media: Media = AIR, impedance_length: complex = 0) -> complex:
    """U by spectral elements. The plate is a perfect conductor unless it has an ``impedance_length``."""
    # The nodes are numbered along the front plane, then along the back plane, and then between them on the end wall.
    along_face = section.width * _outward_axis(section.grading_steps).mass[::-1]
    along_wall = section.thickness * _plate_axis().mass
    corner = len(along_face) - 1
    front = back = np.arange(2 * corner + 1)
    wall = beside = np.zeros(0, int)
    if section.thickness:
        back = front + len(front)
        inside_wall = 2 * len(front) + np.arange(len(along_wall) - 2)
        wall = np.concatenate([[front[corner]], inside_wall, [back[corner]]])
        beside = np.concatenate([wall, front[corner + 1 :], back[corner + 1 :]])

    size = wall.max(initial=back[-1]) + 1
    matrix = np.zeros((size, size))
    for nodes, permittivity, in_air in zip((front, beside, back), media, section._matrices_in_air, strict=True):
        matrix[np.ix_(nodes, nodes)] += permittivity * in_air

    # The length of the plate's surface that each node stands for.
    surface = np.zeros(size)
    surface[front[: corner + 1]] += along_face
    surface[back[: corner + 1]] += along_face
    if section.thickness:
        surface[wall] += along_wall

    is_plate = surface > 0
    is_free = ~is_plate
    coupling = matrix[is_free][:, is_plate]
    on_plate = matrix[is_plate][:, is_plate] - coupling.T @ np.linalg.solve(matrix[is_free][:, is_free], coupling)
    charges = on_plate.sum(axis=1)
    if not impedance_length:
        return complex(charges.sum())
    potential = np.linalg.solve(on_plate + np.diag(surface[is_plate] / impedance_length), charges)
    return complex(charges.sum() - charges @ potential)


class _Axis(NamedTuple):
    """Elements in a row. The stiffness matrix is ``gradient``ᵀ ``gradient``, and ``mass`` is the lumped mass."""

    gradient: Floats
    mass: Floats

    @classmethod
    def between(cls, lines: Floats) -> "_Axis":
        quadrature, unit_gradient = _unit_element()
        elements = len(lines) - 1
        gradient = np.zeros((elements, _DEGREE + 1, _DEGREE * elements + 1))
        mass = np.zeros(_DEGREE * elements + 1)
        for element, half_length in enumerate(np.diff(lines) / 2):
            nodes = slice(_DEGREE * element, _DEGREE * (element + 1) + 1)
            gradient[element, :, nodes] = unit_gradient / np.sqrt(half_length)
            mass[nodes] += half_length * quadrature
        return cls(gradient.reshape(-1, len(mass)), mass)

    def modes(self, free: slice) -> tuple[Floats, Floats]:
        """The eigenvalues and the modes [node, mode], of unit mass, that are 0 except on the ``free`` nodes.

        They come from the singular values of the gradient. The grading spreads the eigenvalues over so many decades
        that the stiffness matrix itself would lose the lowest to rounding.
        """
        root_mass = np.sqrt(self.mass[free])
        _, singular_values, vectors = np.linalg.svd(self.gradient[:, free] / root_mass, full_matrices=False)
        modes = np.zeros((len(self.mass), len(root_mass)))
        modes[free] = vectors.T / root_mass[:, None]
        return singular_values**2, modes


def _outward_lines(steps: int) -> Floats:
    """The boundaries of the elements, from the plate at 0 to the boundary of the space at 1."""
    return np.concatenate([[0], _GRADING_RATIO ** np.arange(steps, 0, -1), [_OUTER_LINE, 1]])


@cache
def _outward_axis(steps: int) -> _Axis:
    return _Axis.between(_outward_lines(steps))


@cache
def _plate_axis() -> _Axis:
    """Through a plate of unit thickness."""
    front_half = np.array(_LINES_IN_PLATE) / 2
    return _Axis.between(np.concatenate([front_half, 1 - front_half[-2::-1]]))


@cache
def _strip_modes(steps: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The eigenvalues along x, and those modes times the mass; the same along z, and those modes at the plate."""
    outward = _outward_lines(steps)
    x = _Axis.between(np.concatenate([-outward[:0:-1], outward]))
    x_values, x_modes = x.modes(slice(None))
    z_values, z_modes = _outward_axis(steps).modes(slice(-1))
    return x_values, x.mass[:, None] * x_modes, z_values, z_modes[0]


def _strip_matrix(steps: int, aspect: float) -> Floats:
    """The matrix of the space between a face's plane and its electrode, which is ``aspect`` widths away."""
    x_values, weighted_modes, z_values, at_plate = _strip_modes(steps)
    elastances = (at_plate**2 / (aspect * x_values[:, None] + z_values / aspect)).sum(axis=1)
    return (weighted_modes / elastances) @ weighted_modes.T


class _Slot(NamedTuple):
    """The space beside the plate, as a unit square. Each array is [energy of the field along x or along z, ...].

    ``boundary`` is the matrix among the nodes of the end wall, the front plane and the back plane, in that order.
    ``interior`` is the diagonal matrix among the modes that are 0 on those nodes, and ``coupling`` is [node, mode].
    """

    boundary: Floats
    coupling: Floats
    interior: Floats

    def matrix(self, aspect: float) -> Floats:
        """Among the nodes of the boundary, when the square is stretched to be ``aspect`` times as high as wide."""
        boundary, coupling, interior = (aspect * along_x + along_z / aspect for along_x, along_z in self)
        matrix = boundary - (coupling / interior) @ coupling.T
        # A constant potential has no energy. Making that exact removes most of the rounding error of a thin slot.
        return matrix - np.diag(matrix.sum(axis=1))


@cache
def _slot(steps: int) -> _Slot:
    x, z = _outward_axis(steps), _plate_axis()
    x_values, x_modes = x.modes(slice(1, None))
    z_values, z_modes = z.modes(slice(1, -1))
    on_wall, on_plane = np.arange(len(z.mass)), np.arange(1, len(x.mass))
    x_nodes = np.concatenate([np.zeros_like(on_wall), on_plane, on_plane])
    z_nodes = np.concatenate([on_wall, np.zeros_like(on_plane), np.full_like(on_plane, on_wall[-1])])

    # The mesh is a tensor product, so each matrix is the product of one along x and one along z.
    boundary, coupling = [], []
    for of_x, of_z in (x.gradient.T @ x.gradient, np.diag(z.mass)), (np.diag(x.mass), z.gradient.T @ z.gradient):
        boundary.append(of_x[np.ix_(x_nodes, x_nodes)] * of_z[np.ix_(z_nodes, z_nodes)])
        by_mode = (of_x @ x_modes)[x_nodes, :, None] * (of_z @ z_modes)[z_nodes, None, :]
        coupling.append(by_mode.reshape(len(x_nodes), -1))
    interior = np.reshape(np.meshgrid(x_values, z_values, indexing="ij"), (2, -1))
    return _Slot(np.array(boundary), np.array(coupling), interior)


@cache
def _unit_element() -> tuple[Floats, Floats]:
    """The Gauss–Lobatto–Legendre quadrature weights, and the gradient, of an element from -1 to 1.

    The gradient [point, node] holds the slope of each node's polynomial, times the root of the point's weight.
    """
    polynomial = legendre.Legendre.basis(_DEGREE)
    nodes = np.concatenate([[-1], polynomial.deriv().roots(), [1]])
    quadrature = 2 / (_DEGREE * (_DEGREE + 1) * polynomial(nodes) ** 2)
    lagrange_basis = np.linalg.inv(legendre.legvander(nodes, _DEGREE))
    slopes = legendre.legval(nodes, legendre.legder(lagrange_basis))
    return quadrature, (slopes * np.sqrt(quadrature)).T
