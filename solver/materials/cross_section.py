"""Static fields round the edge of a long plate between two electrodes, in two dimensions.

The plate fills x < 0 and 0 < z < thickness at potential 0; the first and last z lines are at potential 1. The same
problem gives capacitance (with the permittivities) and inverse inductance (without).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import spsolve

from solver.arrays import Floats, Mask

Media = tuple[float, float, float]
"""Permittivity in front of, beside and behind the plate."""

_DEGREE = 3


@dataclass(frozen=True)
class Box:
    """The space round the plate: ``width`` to each side of its edge, ``front`` and ``back`` to the electrodes."""

    width: float
    front: float
    thickness: float
    back: float

    def medium(self, z: Floats, media: Media) -> Floats:
        middle = (z[1:] + z[:-1]) / 2
        return np.select([middle < 0, middle < self.thickness], media[:2], media[2])


def exact_energy(box: Box, media: Media = (1, 1, 1), edge: float = 0.0, impedance: complex = 0) -> complex:
    """By spectral elements graded into the corners. The plate ends at ``edge`` and has this ``impedance`` length ℓ.

    The potential φ makes ∫ ε |∇φ|² dx dz + ∮ φ² / ℓ ds stationary, the second integral running round the plate.
    """
    fractions = np.concatenate([[0], 0.2 ** np.arange(5 if box.thickness > box.width / 100 else 7, 0, -1), [0.55, 1]])
    x = np.concatenate([edge - (box.width + edge) * fractions[:0:-1], edge + (box.width - edge) * fractions])
    half = box.thickness / 2 * np.array([0, 0.008, 0.04, 0.2, 1])
    inside = np.concatenate([half, box.thickness - half[-2::-1]]) if box.thickness else [0.0]
    z = np.concatenate([-box.front * fractions[:0:-1], inside, box.thickness + box.back * fractions[1:]])
    in_x, in_z = x[1:] <= edge, (z[:-1] >= 0) & (z[1:] <= box.thickness)
    (kx, mx), (kz, mz) = _elements(x, np.ones(len(x) - 1)), _elements(z, box.medium(z, media))
    (px, lx), (pz, lz) = _elements(x, in_x.astype(float)), _elements(z, np.where(in_z, box.medium(z, media), 0.0))
    matrix = sum(s * sparse.kron(a, b) for s, a, b in ((1, kx, mz), (1, mx, kz), (-1, px, lz), (-1, lx, pz)))

    i, first, last = _DEGREE * in_x.sum(), _DEGREE * (len(fractions) - 1), _DEGREE * (len(z) - len(fractions))
    plate, surface = np.zeros((mx.shape[0], mz.shape[0]), bool), np.zeros((mx.shape[0], mz.shape[0]))
    plate[: i + 1, first : last + 1] = True
    if impedance:
        surface[i] += lz.diagonal()
        for face in (first, last):
            surface[:, face] += lx.diagonal()
        matrix = matrix + sparse.diags(surface.ravel() / impedance)
    return _energy(matrix, plate & (surface == 0))


def lattice_energy(along_x: np.ndarray, along_z: np.ndarray, plate: Mask) -> complex:
    """Of a network of nodes [x, z] joined by these capacitances, with the ``plate`` nodes at potential 0."""
    index = np.arange(plate.size).reshape(plate.shape)
    a, b = (np.concatenate([index[i].ravel(), index[:, i].ravel()]) for i in (slice(None, -1), slice(1, None)))
    links = np.concatenate([along_x.ravel(), along_z.ravel()])
    entries = (
        np.concatenate([links, links, -links, -links]),
        (np.concatenate([a, b, a, b]), np.concatenate([a, b, b, a])),
    )
    return _energy(sparse.coo_matrix(entries), plate)


def _energy(matrix: sparse.spmatrix, grounded: Mask) -> complex:
    potential = np.zeros(grounded.shape, matrix.dtype)
    potential[:, [0, -1]] = 1
    unknown, values, matrix = (~grounded & (potential == 0)).ravel(), potential.ravel(), matrix.tocsr()
    values[unknown] = spsolve(matrix[unknown][:, unknown], -(matrix @ values)[unknown], permc_spec="MMD_AT_PLUS_A")
    return complex(values @ (matrix @ values))


def _elements(lines: Floats, weight: Floats) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """Stiffness and lumped mass of Gauss-Lobatto elements between ``lines``."""
    quadrature, unit_stiffness = _unit_element()
    stiffness, mass = np.zeros((2, _DEGREE * len(weight) + 1, _DEGREE * len(weight) + 1))
    for n, (half, w) in enumerate(zip(np.diff(lines) / 2, weight, strict=True)):
        block = slice(_DEGREE * n, _DEGREE * (n + 1) + 1)
        stiffness[block, block] += w / half * unit_stiffness
        mass[block, block] += w * half * np.diag(quadrature)
    return sparse.csr_matrix(stiffness), sparse.csr_matrix(mass)


@cache
def _unit_element() -> tuple[Floats, Floats]:
    highest = legendre.Legendre.basis(_DEGREE)
    nodes = np.concatenate([[-1], highest.deriv().roots(), [1]])
    quadrature = 2 / (_DEGREE * (_DEGREE + 1) * highest(nodes) ** 2)
    slopes = legendre.legval(nodes, legendre.legder(np.linalg.inv(legendre.legvander(nodes, _DEGREE))))
    return quadrature, (slopes * quadrature) @ slopes.T
