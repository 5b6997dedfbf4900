"""Bloch envelopes: the field as a periodic function u times the phase of the incident wave.

    E(r) = u(r) exp(-j k_t along·r)

k_t is the transverse (Bloch) wavenumber, and ``along`` is the unit vector along the plane of incidence. Envelopes are
periodic whatever their k_t, so one basis of them serves every angle.

On the mesh, each edge's phase is taken to first order about the middle of the face whose boundary it is on. The curl of
an envelope is then

    C = C₀ - j k_t C₁

It is exact for the plane wave, and the curl of a gradient stays zero. Meep knows only the plain curl C₀ with Bloch
boundaries, and a ``Carrier`` is the change of variables between the two.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Floats
from solver.materials.yee import Yee

EDGES_PER_FACE = 4

_SIGNS = np.array([1.0, 1.0, -1.0, -1.0])
"""Whether each edge of a face runs with or against the way round it, in the order of ``_sides``."""


def curl(yee: Yee, along: Floats, k_t: float) -> sparse.csr_matrix:
    """C, from all edges to all faces. It is real at normal incidence."""
    weights = _SIGNS * (1 - 1j * k_t * _offsets(yee, along)) if k_t else _SIGNS
    return _assembled(weights, _edges_of_faces(yee))


def curl_parts(yee: Yee, along: Floats) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """C₀ and C₁."""
    edges = _edges_of_faces(yee)
    slope = _assembled(_SIGNS * _offsets(yee, along), edges.copy())
    slope.eliminate_zeros()
    return _assembled(_SIGNS, edges), slope


def _sides(normal: int) -> list[tuple[int, int, int]]:
    """Round a face: each edge's direction, the axis across which it faces its opposite, and 1 if it is the far one."""
    b, c = (normal + 1) % 3, (normal + 2) % 3
    return [(b, c, 0), (c, b, 1), (b, c, 1), (c, b, 0)]


def _edges_of_faces(yee: Yee) -> np.ndarray:
    """The numbers of each face's edges, [normal, x, y, z, side]."""
    numbers = np.arange(yee.free.size, dtype=np.int32).reshape(yee.free.shape)
    edges = np.empty((*yee.free.shape, EDGES_PER_FACE), np.int32)
    for normal in range(3):
        for side, (direction, across, far) in enumerate(_sides(normal)):
            edges[normal, ..., side] = np.roll(numbers[direction], -far, across)
    return edges


def _offsets(yee: Yee, along: Floats) -> Floats:
    """How far each of a face's edges lies from its middle, along the plane of incidence."""
    nx, ny, nz = yee.shape

    def position(halves: list[int]) -> Floats:
        """along·r, at the point that is so many half cells on from each node."""
        x = yee.x[halves[0] : halves[0] + 2 * nx : 2]
        y = yee.y[halves[1] : halves[1] + 2 * ny : 2]
        on_planes = along[0] * x[:, None, :] + along[1] * y[None]
        return on_planes[..., :nz] + halves[2] / 2 * np.diff(on_planes)

    offsets = np.empty((*yee.free.shape, EDGES_PER_FACE))
    for normal in range(3):
        middle = position([int(axis != normal) for axis in range(3)])
        for side, (direction, across, far) in enumerate(_sides(normal)):
            halves = [0, 0, 0]
            halves[direction], halves[across] = 1, 2 * far
            offsets[normal, ..., side] = position(halves) - middle
    return offsets


def _assembled(weights: np.ndarray, edges: np.ndarray) -> sparse.csr_matrix:
    """The matrix [face, edge] with these ``weights`` on the ``edges`` of each face."""
    count = edges.size // EDGES_PER_FACE
    row_starts = np.arange(0, edges.size + 1, EDGES_PER_FACE, dtype=np.int32)
    values = np.broadcast_to(weights, edges.shape).flatten()
    return sparse.csr_matrix((values, edges.ravel(), row_starts), (count, count))


@dataclass(frozen=True)
class Carrier:
    """The change of variables from the field that Meep steps, under Bloch boundaries, to the envelope.

    Meep's field gains ``phases`` across the cell, and the envelope is that field times ``edges``. For the two to obey
    the same equations, Meep's permittivity is multiplied by |edges|², and its reluctance by ``faces``.
    """

    phases: tuple[complex, complex] = (1.0, 1.0)
    edges: Complexes | float = 1.0
    faces: Floats | float = 1.0


def carrier(yee: Yee, along: Floats, k_t: float) -> Carrier:
    """The carrier is a product of one factor along x and one along y."""
    if not k_t:
        return Carrier()
    kx, ky = k_t * along
    phase_x, fx, gx = _along_axis(yee, 0, kx)
    phase_y, fy, gy = _along_axis(yee, 1, ky)
    between_planes = (fx * fy)[..., :-1] + np.diff(fx * fy) / 2
    edges = np.array([(gx * fy)[..., :-1], (fx * gy)[..., :-1], between_planes])
    faces = np.array([np.abs(x * y)[..., :-1] ** 2 for x, y in ((fx, gy), (gx, fy), (gx, gy))])
    return Carrier((phase_x, phase_y), edges, faces)


def _along_axis(yee: Yee, axis: int, k: float) -> tuple[complex, Complexes, Complexes]:
    """The Bloch phase across the cell, and the factors f on the nodes and g on the edges, for the wavenumber ``k``.

    Across one cell the envelope's curl takes the difference a u₁ - b u₀. With u = f w, that is the plain difference
    g (w₁ - w₀) if g = a f₁ = b f₀.
    """
    points, count = (yee.x, yee.y)[axis], yee.shape[axis]
    halves = np.diff(points, axis=0)
    a = 1 - 1j * k * halves[1::2]
    b = 1 + 1j * k * halves[::2]
    log_steps = np.log(b / a)
    # Where mesh lines bend, each plane would close with a slightly different phase, but Meep has only one.
    angle = log_steps.imag.sum(axis=0).mean()
    log_steps += (1j * angle - log_steps.sum(axis=0)) / len(log_steps)
    f = np.exp(1j * k * points[0] + np.cumsum(log_steps, axis=0) - log_steps)
    g = b * f
    phase = complex(math.cos(angle), -math.sin(angle)) if k else 1.0
    return phase, np.expand_dims(f[:count], 1 - axis), np.expand_dims(g[:count], 1 - axis)
