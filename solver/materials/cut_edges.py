"""Corrections for the singular field at copper edges that cut through cells.

Beside a straight edge, at the distance d from it and the height z, the static field follows from one complex potential
φ + j ψ. E is the gradient of φ, and the flux of D through a face is the integral of ψ round it, along the edge's
direction. For H and B the two swap roles. Each permittivity and reluctance nearby is scaled by its exact ratio of
flux to potential, so this field solves the mesh's equations wherever, and at whatever angle, the edge cuts.
"""

import numpy as np
import scipy

from solver.arrays import Complexes, Floats

REACH = 3.0
"""How far from the edge the corrections go, in cells."""

_ELECTRIC, _MAGNETIC = (0.7, 30.0), (0.1, 1000.0)
"""Bounds on the factors. Only an edge that runs along the copper's has less permittivity, and it holds no field."""


class Rim:
    """The factors beside a plate of this ``thickness``, on cells about ``size`` across.

    ``z`` holds dual lines and mesh lines in turn, from the plate's middle, and begins and ends on a dual line. Each
    method takes the ``distance`` of a link's middle, and how much that changes ``along`` the link and ``across`` it.
    It returns [link, plane] or [link, layer between two planes].
    """

    def __init__(self, z: Floats, thickness: float, size: float) -> None:
        self.z, self.size = z, size
        self.d = (REACH + 2) * size * np.sinh(np.linspace(-3, 3, 1201)) / np.sinh(3)
        potential = _potential(self.d[:, None], z, thickness)
        self.phi, self.psi = potential.real[:, 1::2], potential.imag[:, ::2]
        self.in_metal = np.abs(z[2:-1:2]) < thickness / 2

    def level_edges(self, distance: Floats, along: Floats, across: Floats) -> Floats:
        flux = np.diff(self._mean(self.psi, distance, across)) / np.diff(self.z[::2])
        return _ratio(flux, self._slope(self.phi, distance, along), _ELECTRIC)

    def upright_edges(self, distance: Floats, along: Floats, across: Floats) -> Floats:
        field = np.diff(self._at(self.phi, distance)) / np.diff(self.z[1::2])
        flux = -self._mean_slope(self.psi[:, 1:-1], distance, along, across)
        return np.where(self.in_metal, 1, _ratio(flux, field, _ELECTRIC))

    def normal_field(self, distance: Floats) -> Floats:
        """Hz on each plane."""
        return np.diff(self._at(self.psi, distance)) / np.diff(self.z[::2])

    def level_faces(self, distance: Floats, along: Floats, across: Floats) -> Floats:
        return _ratio(self.normal_field(distance), self._mean_slope(self.phi, distance, along, across), _MAGNETIC)

    def upright_faces(self, distance: Floats, along: Floats, across: Floats) -> Floats:
        """Here ``along`` is the direction of the face's normal."""
        flux = np.diff(self._mean(self.phi, distance, across)) / np.diff(self.z[1::2])
        field = -self._slope(self.psi[:, 1:-1], distance, along)
        return np.where(self.in_metal, 1, _ratio(field, flux, _MAGNETIC))

    def _at(self, table: Floats, distance: Floats) -> Floats:
        return np.column_stack([np.interp(distance, self.d, column) for column in table.T])

    def _slope(self, table: Floats, distance: Floats, span: Floats) -> Floats:
        span = span.clip(self.size / 20)
        return (self._at(table, distance + span / 2) - self._at(table, distance - span / 2)) / span[:, None]

    def _mean(self, table: Floats, distance: Floats, span: Floats) -> Floats:
        return self._slope(scipy.integrate.cumulative_trapezoid(table, self.d, axis=0, initial=0), distance, span)

    def _mean_slope(self, table: Floats, distance: Floats, first: Floats, second: Floats) -> Floats:
        long, short = np.maximum(first, second), np.minimum(first, second)
        return (self._mean(table, distance + long / 2, short) - self._mean(table, distance - long / 2, short)) / long[
            :, None
        ]


def _ratio(top: Floats, bottom: Floats, bounds: tuple[float, float]) -> Floats:
    return ((np.abs(top) + 1e-9) / (np.abs(bottom) + 1e-9)).clip(*bounds)


def _potential(d: Floats, z: Floats, thickness: float) -> Complexes:
    """Ω = φ + j ψ round a plate that fills d < 0. Inside it, Ω is that on its end.

    The Schwarz-Christoffel map is d + j z = Ω √(Ω² + c²) + c² asinh(Ω/c), with c² = thickness/π.
    """
    height = np.abs(z) + 1e-12
    w = np.where(height < thickness / 2 - 1e-9, d.clip(0), d) + 1j * height
    omega, c = np.sqrt(w), np.sqrt(thickness / np.pi)
    if thickness:
        omega = omega + c / 4
        for _ in range(20):
            root = np.sqrt(omega + 1j * c) * np.sqrt(omega - 1j * c)
            omega = omega - (omega * root + c**2 * np.log((omega + root) / c) - w) / (2 * root + 1e-9 * c)
            omega = np.abs(omega.real) + 1j * np.abs(omega.imag)
    return omega.real + 1j * np.sign(z.round(9)) * omega.imag
