"""The edge-singularity correction (Meixner's edge condition), for metal edges that lie on mesh lines.

Outside a conducting wedge that leaves the angle ν π free, the static field has the complex potential

    W = (r exp(jα))^(1/ν)

where α is counted from one wall. The potential is Im W, and the flux between two points is the difference of Re W. So
the potential goes as r^(2/3) at a right angle and as r^(1/2) at a knife edge, whereas a Yee cell takes it to be linear.
Each mesh edge that leaves a metal edge has its permittivity multiplied by

    factor = (exact flux / exact potential) / (dual width / length)

The magnetic field lines are the equipotentials, so the reluctance of the face that this mesh edge sweeps out along the
metal edge has the same factor. The same field gives the conductor loss that crowds into the edge: ∫ |H|² ds along the
wall, over the value that the corrected cell would give.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from solver.arrays import Complexes, Floats, Mask
from solver.materials.spacing import CYCLIC_AXES, Indices, Spacing

_RIGHT_ANGLE = 1.5
"""ν at a corner of thick metal, which leaves 270° free."""

_KNIFE_EDGE = 2
"""ν at the edge of a sheet of no thickness, which leaves 360° free."""

_RIGHT_ANGLE_LOSS = 16 / 9
"""At a right angle, ∫ |H|² ds over a length s of wall is (4/3) s^(1/3), and the squared potential at a distance l along
the other wall's extension is (3/4) l^(4/3). This is the ratio of the two coefficients."""

_SIDES = (1, -1)
"""The upper and the lower side of a node, along any axis."""


@dataclass(frozen=True)
class EdgeScales:
    """Further scales on the corrections at a sheet's edges, which ``calibration`` finds."""

    electric: float = 1.0
    magnetic: float = 1.0
    loss: float = 1.0


class _WedgeAxes(NamedTuple):
    """The axes ``along`` a metal edge, ``out`` along the mesh edge that leaves it, and ``across`` both of these."""

    along: int
    out: int
    across: int


class WedgeFactors:
    """The corrections over the whole mesh, indexed [component, x, y, z].

    ``electric`` multiplies the permittivity of the mesh edges. ``magnetic`` multiplies the reluctance of the faces, and
    ``crowding`` their conductor loss.
    """

    def __init__(self, spacing: Spacing) -> None:
        self.spacing = spacing
        self.electric = np.ones((3, *spacing.shape))
        self.magnetic = np.ones((3, *spacing.shape))
        self.crowding = np.ones((3, *spacing.shape))

    def add_right_angles(self, solid: Mask, empty: Mask, scales: EdgeScales) -> None:
        """Correct every edge of thick metal: a mesh edge with one ``solid`` cell and three ``empty`` ones round it."""
        quadrants = list(product(_SIDES, _SIDES))
        for along, b, c in CYCLIC_AXES:
            empty_quadrants = np.zeros(empty.shape, np.int8)
            for b_side, c_side in quadrants:
                empty_quadrants += _on_side(_on_side(empty, b, b_side), c, c_side)
            # The calibration is for the long edges of a sheet, and not for the short vertical ones at its corners.
            own_scales = EdgeScales() if along == 2 else scales
            for b_side, c_side in quadrants:
                is_solid = _on_side(_on_side(solid, b, b_side), c, c_side)
                is_edge = is_solid & (empty_quadrants == len(quadrants) - 1)
                if not is_edge.any():
                    continue
                nodes = np.nonzero(is_edge)
                self._correct_right_angle(nodes, _WedgeAxes(along, b, c), b_side, c_side, own_scales)
                self._correct_right_angle(nodes, _WedgeAxes(along, c, b), c_side, b_side, own_scales)

    def add_knife_edges(self, solid: Mask, empty: Mask, scales: EdgeScales) -> None:
        """Correct the edges of a sheet of no thickness, whose horizontal faces are ``solid`` or ``empty``.

        The loss integral diverges at a knife edge until the surface impedance stops it, so its size is left to
        ``scales``.
        """
        for along, metal_side in product((0, 1), _SIDES):
            lateral = 1 - along
            nodes = np.nonzero(_on_side(solid, lateral, metal_side) & _on_side(empty, lateral, -metal_side))
            outside = self.spacing.adjacent(nodes, lateral, -metal_side)
            inside = self.spacing.adjacent(nodes, lateral, metal_side)
            above = self.spacing.adjacent(nodes, 2, 1)
            below = self.spacing.adjacent(nodes, 2, -1)

            # The mesh edge that continues the sheet's plane. The potential at its end is √length.
            x = outside.to_dual_line
            flux = _flux((x, -above.to_dual_line), (x, below.to_dual_line), _KNIFE_EDGE)
            dual_width = above.to_dual_line + below.to_dual_line
            factor = flux * np.sqrt(outside.size) / dual_width
            crowding = outside.size / (factor**2 * dual_width)
            self._apply(outside.indices, _WedgeAxes(along, lateral, 2), factor, crowding, scales)

            # The two vertical mesh edges.
            dual_width = outside.to_dual_line + inside.to_dual_line
            for cells in (above, below):
                y = cells.to_dual_line
                flux = np.abs(_flux((outside.to_dual_line, y), (-inside.to_dual_line, y), _KNIFE_EDGE))
                potential = _complex_potential(0, cells.size, _KNIFE_EDGE).imag
                factor = flux / potential * cells.size / dual_width
                crowding = cells.size / (factor**2 * dual_width)
                self._apply(cells.indices, _WedgeAxes(along, 2, lateral), factor, crowding, scales)

    def _correct_right_angle(
        self, nodes: Indices, axes: _WedgeAxes, out_side: int, across_side: int, scales: EdgeScales
    ) -> None:
        """Correct the mesh edges that leave ``nodes`` along ``axes.out``. The two sides say where the metal lies."""
        cells, length, x = self.spacing.adjacent(nodes, axes.out, -out_side)
        along_wall = self.spacing.adjacent(nodes, axes.across, across_side).to_dual_line
        past_corner = self.spacing.adjacent(nodes, axes.across, -across_side).to_dual_line
        dual_width = along_wall + past_corner

        flux = _flux((x, -along_wall), (x, past_corner), _RIGHT_ANGLE)
        potential = _complex_potential(length, 0, _RIGHT_ANGLE).imag
        factor = flux / potential * length / dual_width
        crowding = _RIGHT_ANGLE_LOSS * np.cbrt(along_wall * length**2) / (factor**2 * dual_width)
        self._apply(cells, axes, factor, crowding, scales)

    def _apply(self, cells: Indices, axes: _WedgeAxes, factor: Floats, crowding: Floats, scales: EdgeScales) -> None:
        """Set the factors at both ends of each piece of metal edge. Where two corrections meet, the stronger holds."""
        for end in (0, 1):
            mesh_edges = self.spacing.shifted(cells, axes.along, end)
            np.minimum.at(self.electric[axes.out], mesh_edges, factor * scales.electric)
        np.minimum.at(self.magnetic[axes.across], cells, factor * scales.magnetic)
        self.crowding[axes.across][cells] = crowding * scales.loss


def _complex_potential(x: Floats | float, y: Floats | float, nu: float) -> Complexes:
    """W at (x, y), for a wedge with its edge at the origin. One wall lies along -x, and α starts at the other."""
    alpha = np.arctan2(y, x) + (nu - 1) * np.pi
    return np.hypot(x, y) ** (1 / nu) * np.exp(1j * alpha / nu)


def _flux(start: tuple[Floats, Floats], end: tuple[Floats, Floats], nu: float) -> Floats:
    """The flux that passes between two points (x, y)."""
    return _complex_potential(*start, nu).real - _complex_potential(*end, nu).real


def _on_side(cells: Mask, axis: int, side: int) -> Mask:
    """For each node, the value of the cell on one ``side`` of it."""
    return cells if side > 0 else np.roll(cells, 1, axis)
