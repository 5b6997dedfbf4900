"""Fields as periodic envelopes, E(r) = u(r) exp(-j tilt along·r), so that one set of them serves every tilt.

On the mesh, each edge's phase is taken to first order about the middle of the face whose boundary it is on. The curl is
then C₀ - j tilt C₁. It is exact for the plane wave, and the curl of a gradient stays zero.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Floats
from solver.materials.yee import Yee


def curl(yee: Yee, along: Floats, tilt: float) -> sparse.csr_matrix:
    """From all edges to all faces, for this tilt."""
    signs, columns = _stencil(yee)
    return _assembled(signs * (1 - 1j * tilt * _offsets(yee, along)) if tilt else signs, columns)


def curl_parts(yee: Yee, along: Floats) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """C₀ and C₁."""
    signs, columns = _stencil(yee)
    return _assembled(signs, columns), _assembled(signs * _offsets(yee, along), columns)


def _sides(normal: int) -> list[tuple[int, int, int]]:
    """Round a face: each edge's direction, the axis across which it faces its opposite, and 1 if it is the far one."""
    b, c = (normal + 1) % 3, (normal + 2) % 3
    return [(b, c, 0), (c, b, 1), (b, c, 1), (c, b, 0)]


def _stencil(yee: Yee) -> tuple[Floats, np.ndarray]:
    """The signs and the numbers [normal, x, y, z, side] of each face's edges."""
    numbers = np.arange(yee.free.size, dtype=np.int32).reshape(yee.free.shape)
    columns = np.empty((*yee.free.shape, 4), np.int32)
    for normal in range(3):
        for side, (direction, across, far) in enumerate(_sides(normal)):
            columns[normal, ..., side] = np.roll(numbers[direction], -far, across)
    return np.array([1.0, 1.0, -1.0, -1.0]), columns


def _offsets(yee: Yee, along: Floats) -> Floats:
    """How far each of a face's edges lies from its middle, along the plane of incidence."""

    def position(halves: list[int]) -> Floats:
        """Of the point that is so many half cells on from each node."""
        nx, ny, nz = yee.shape
        x, y = (
            points[half : half + 2 * n : 2] for points, half, n in zip((yee.x, yee.y), halves, (nx, ny), strict=False)
        )
        planes = along[0] * x[:, None, :] + along[1] * y[None]
        return planes[..., :nz] + halves[2] / 2 * np.diff(planes)

    offsets = np.empty((*yee.free.shape, 4))
    for normal in range(3):
        middle = position([int(axis != normal) for axis in range(3)])
        for side, (direction, across, far) in enumerate(_sides(normal)):
            halves = [0, 0, 0]
            halves[direction], halves[across] = 1, 2 * far
            offsets[normal, ..., side] = position(halves) - middle
    return offsets


def _assembled(values: np.ndarray, columns: np.ndarray) -> sparse.csr_matrix:
    count = columns.size // 4
    rows = np.arange(0, columns.size + 1, 4, dtype=np.int32)
    return sparse.csr_matrix((np.broadcast_to(values, columns.shape).ravel(), columns.ravel(), rows), (count, count))


@dataclass(frozen=True)
class Carrier:
    """The same equations with the plain curl and Bloch boundaries, as Meep steps them.

    Meep's field gains ``phases`` across the cell, and the envelope is that field times ``edges``. Its permittivity is
    multiplied by |edges|², and its reluctance by ``faces``.
    """

    phases: tuple[complex, complex] = (1.0, 1.0)
    edges: Complexes | float = 1.0
    faces: Floats | float = 1.0


def carrier(yee: Yee, along: Floats, tilt: float) -> Carrier:
    """With u = f w, the difference a u₁ - b u₀ across a cell is g (w₁ - w₀) if g = a f₁ = b f₀."""
    if not tilt:
        return Carrier()
    phases, factors = [], []
    for axis, (points, k) in enumerate(zip((yee.x, yee.y), tilt * along, strict=True)):
        n, halves = yee.shape[axis], np.diff(points, axis=0)
        a, b = 1 - 1j * k * halves[1::2], 1 + 1j * k * halves[::2]
        gains = np.log(b / a)
        turn = gains.imag.sum(axis=0).mean()
        gains += (1j * turn - gains.sum(axis=0)) / len(gains)  # so that every plane closes with one phase
        nodes = np.exp(1j * k * points[0] + np.cumsum(gains, axis=0) - gains)
        factors.append([np.expand_dims(values[:n], 1 - axis) for values in (nodes, b * nodes)])
        phases.append(complex(math.cos(turn), -math.sin(turn)) if k else 1.0)
    (fx, gx), (fy, gy) = factors
    upright = (fx * fy)[..., :-1] + np.diff(fx * fy) / 2
    edges = np.array([(gx * fy)[..., :-1], (fx * gy)[..., :-1], upright])
    faces = np.array([np.abs(x * y)[..., :-1] ** 2 for x, y in ((fx, gy), (gx, fy), (gx, gy))])
    return Carrier((phases[0], phases[1]), edges, faces)
