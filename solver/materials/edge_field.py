"""The exact static field at the edge of a thick plate, and the edge-singularity corrections that it gives cut cells.

At the distance d out of a straight metal edge, and the height z above the plate's middle, the field follows from one
complex potential Ω = φ + j ψ. For a plate of thickness t it is given by the Schwarz–Christoffel map

    d + j z = Ω √(Ω² + c²) + c² asinh(Ω/c),    c² = t/π

E is the gradient of φ, and the flux of D through a face is the integral of ψ round it, along the edge's direction. For
H and B the two swap roles. Each permittivity and reluctance nearby is scaled by its exact ratio of flux to potential,
so this field solves the mesh's equations wherever, and at whatever angle, the edge cuts the cells.
"""

import numpy as np

from solver.arrays import Complexes, Floats

REACH = 3.0
"""How far from the metal edge the corrections go, in cells. Further out the field is smooth on the scale of a cell."""

_TABLE_REACH = REACH + 2
"""How far Ω is tabulated, in cells. A mesh edge or a face whose middle is within reach extends beyond it."""

_TABLE_POINTS = 1201
"""The distances at which Ω is tabulated. The count is odd, so that one lies on the metal edge."""

_TABLE_CLUSTERING = 3
"""The distances go as sinh(u) for u up to this, which makes them ten times closer at the singularity than far off."""

_PERMITTIVITY_BOUNDS = (0.7, 30.0)
"""Bounds on the factor of a mesh edge. A small one would cut the time step. Only a mesh edge that runs along the metal
edge would have less, and it holds no field."""

_RELUCTANCE_BOUNDS = (0.1, 1000.0)
"""Bounds on the factor of a face, which is a ratio of two numbers that may each vanish."""

_FINEST_DIVISION = 20
"""A difference quotient spans at least the cell size over this, since d does not change along a mesh edge that is
parallel to the metal edge."""

_NO_FIELD = 1e-9
"""Added to both flux and potential, so that the factor is 1 where there is no field, as inside the metal."""

_NEWTON_STEPS = 20
"""At most so many steps invert the map. That allows for the slow convergence at a corner, where the slope is zero."""

_SETTLED = 1e-8
"""After a step below this share of c, Newton's method has converged to rounding error, since it doubles the digits."""

_NEWTON_START = 0.25
"""Newton's method starts this many times c away from the knife edge's Ω, and so off the wall and its corners."""

_LEAST_SLOPE = 1e-9
"""Added to the map's slope, in units of c, so that a step at a corner stays finite."""

_OFF_BRANCH_CUT = 1e-12
"""In mm. Added to the height, so that a point on the mid-plane lies above the square root's branch cut."""

_HEIGHT_DECIMALS = 9
"""Heights that agree to this many decimals of a mm are equal: a point is then on the plate's face or its mid-plane."""


class EdgeField:
    """The correction factors beside a plate of this ``thickness``, on cells about ``size`` across.

    ``z`` holds dual lines and mesh lines in turn, measured from the plate's middle, and begins and ends on a dual line.
    Each method takes the ``distance`` d at the middle of some mesh edges or faces, and how much d changes over their
    cells in two directions. The result is indexed [place, plane] for horizontal ones, else [place, layer].
    """

    def __init__(self, z: Floats, thickness: float, size: float) -> None:
        self.size = size
        self.layer_heights = np.diff(z[1::2])
        self.dual_heights = np.diff(z[::2])
        self.is_layer_in_metal = np.abs(z[2:-1:2]) < thickness / 2

        u = np.linspace(-_TABLE_CLUSTERING, _TABLE_CLUSTERING, _TABLE_POINTS)
        self.distances = _TABLE_REACH * size * np.sinh(u) / np.sinh(_TABLE_CLUSTERING)
        omega = _complex_potential(self.distances[:, None], z, thickness)
        self.phi = omega.real[:, 1::2]  # on the planes
        self.psi = omega.imag[:, ::2]  # on the dual planes
        self.psi_in_layers = self.psi[:, 1:-1]

    def horizontal_edges(self, distance: Floats, along: Floats, across: Floats) -> Floats:
        """The factors on the permittivity of Ex or Ey. d changes by so much ``along`` the edge and ``across`` it."""
        flux_density = np.diff(self._mean(self.psi, distance, across)) / self.dual_heights
        field = self._slope(self.phi, distance, along)
        return _bounded_ratio(flux_density, field, _PERMITTIVITY_BOUNDS)

    def vertical_edges(self, distance: Floats, x_span: Floats, y_span: Floats) -> Floats:
        """The factors on the permittivity of Ez."""
        flux_density = -self._mean_slope(self.psi_in_layers, distance, x_span, y_span)
        field = np.diff(self._at(self.phi, distance)) / self.layer_heights
        return np.where(self.is_layer_in_metal, 1, _bounded_ratio(flux_density, field, _PERMITTIVITY_BOUNDS))

    def horizontal_faces(self, distance: Floats, x_span: Floats, y_span: Floats) -> Floats:
        """The factors on the reluctance of Bz."""
        flux_density = self._mean_slope(self.phi, distance, x_span, y_span)
        return _bounded_ratio(self.normal_magnetic_field(distance), flux_density, _RELUCTANCE_BOUNDS)

    def vertical_faces(self, distance: Floats, along: Floats, across: Floats) -> Floats:
        """The factors on the reluctance of Bx or By. d changes by so much ``along`` the normal and ``across`` it."""
        flux_density = np.diff(self._mean(self.phi, distance, across)) / self.layer_heights
        field = -self._slope(self.psi_in_layers, distance, along)
        return np.where(self.is_layer_in_metal, 1, _bounded_ratio(field, flux_density, _RELUCTANCE_BOUNDS))

    def normal_magnetic_field(self, distance: Floats) -> Floats:
        """Hz on each plane."""
        return np.diff(self._at(self.psi, distance)) / self.dual_heights

    def _at(self, table: Floats, distance: Floats) -> Floats:
        """Each column of ``table``, interpolated at each ``distance``."""
        return np.column_stack([np.interp(distance, self.distances, column) for column in table.T])

    def _slope(self, table: Floats, distance: Floats, span: Floats) -> Floats:
        """The central difference quotient in d over ``span``."""
        span = span.clip(self.size / _FINEST_DIVISION)
        rise = self._at(table, distance + span / 2) - self._at(table, distance - span / 2)
        return rise / span[:, None]

    def _mean(self, table: Floats, distance: Floats, span: Floats) -> Floats:
        """The mean over ``span``, which is the difference quotient of the integral."""
        integral = np.zeros(table.shape)
        np.cumsum((table[1:] + table[:-1]) * (np.diff(self.distances)[:, None] / 2), axis=0, out=integral[1:])
        return self._slope(integral, distance, span)

    def _mean_slope(self, table: Floats, distance: Floats, x_span: Floats, y_span: Floats) -> Floats:
        """The derivative in d, averaged over a horizontal rectangle along whose sides d changes by the two spans."""
        longer = np.maximum(x_span, y_span)
        shorter = np.minimum(x_span, y_span)
        rise = self._mean(table, distance + longer / 2, shorter) - self._mean(table, distance - longer / 2, shorter)
        return rise / longer[:, None]


def _bounded_ratio(numerator: Floats, denominator: Floats, bounds: tuple[float, float]) -> Floats:
    ratio = (np.abs(numerator) + _NO_FIELD) / (np.abs(denominator) + _NO_FIELD)
    return ratio.clip(*bounds)


def _complex_potential(d: Floats, z: Floats, thickness: float) -> Complexes:
    """Ω round a plate that fills d < 0. Inside the plate, Ω is that on its end wall at the same height."""
    # The upper half is solved, and the lower half is its mirror image.
    height = np.abs(z) + _OFF_BRANCH_CUT
    is_beside_plate = height < thickness / 2 - 10.0**-_HEIGHT_DECIMALS
    position = np.where(is_beside_plate, d.clip(0), d) + 1j * height
    omega = _invert_map(position, thickness) if thickness else np.sqrt(position)
    side = np.sign(z.round(_HEIGHT_DECIMALS))
    return omega.real + 1j * side * omega.imag


def _invert_map(position: Complexes, thickness: float) -> Complexes:
    """Solve the Schwarz–Christoffel map for Ω by Newton's method. The map's derivative is 2 √(Ω² + c²)."""
    c = np.sqrt(thickness / np.pi)
    targets = position.ravel()
    solution = np.sqrt(targets) + _NEWTON_START * c
    unsettled = np.arange(len(targets))
    for _ in range(_NEWTON_STEPS):
        omega = solution[unsettled]
        # In the first quadrant, this is the branch of the root that is continuous outside the plate.
        root = np.sqrt(omega**2 + c**2)
        ratio = (omega + root) / c
        logarithm = np.log(np.abs(ratio)) + 1j * np.angle(ratio)  # several times faster than the complex one
        step = (omega * root + c**2 * logarithm - targets[unsettled]) / (2 * root + _LEAST_SLOPE * c)
        omega -= step
        # The upper half of the space outside the plate maps to the first quadrant.
        solution[unsettled] = np.abs(omega.real) + 1j * np.abs(omega.imag)
        unsettled = unsettled[np.abs(step) > _SETTLED * c]
    return solution.reshape(position.shape)
