"""Round vias on the mesh, by a thin-wire model that works for any radius.

The nodes in a via, and those just outside it, are metal. Round a wire of radius r the static potential is ln(ρ/r), and
the flux through a segment is the angle Δθ that it subtends. Each horizontal mesh edge from a metal node to a free one
at the distance ρ has its permittivity multiplied by

    factor = (Δθ / ln(ρ/r)) / (dual width / length)

and so has the reluctance of the vertical face on it. The via then has its true capacitance and inductance wherever the
mesh lines fall. Each such face carries the conductor loss of the arc r Δθ of the via's wall.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Mask
from unitcells.shapes.geometry import Period, centred

_LEAST_CLEARANCE = 0.3
"""In cells. A free node that is nearer to the wall would cut the time step, so it is made metal."""

_LEAST_FACTOR = 0.3
"""A smaller factor on a permittivity would cut the time step."""

_LEAST_AREA = 0.4
"""A horizontal face keeps at least this share of its area, for the same reason."""

_AREA_SAMPLES = 6
"""The free area of a face is found by testing this many points along each of its sides."""


@dataclass(frozen=True)
class ThinWire:
    """A via on the mesh, in arrays over (x, y, plane). Each list is for the mesh edges along x, and those along y.

    ``factors`` multiply a mesh edge's permittivity and the reluctance of the vertical face on it. ``wall_weights`` are
    the weights of that face's conductor loss, for a unit height. ``free_area`` is a share of each horizontal face.
    """

    is_node_in_metal: Mask
    is_edge_in_metal: list[Mask]
    factors: list[Floats]
    wall_weights: list[Floats]
    free_area: Floats


class _NodeRow(NamedTuple):
    """For each node along one axis: its ``offset`` from the via, and the distances to its neighbouring lines."""

    offset: Floats
    to_dual_ahead: Floats
    to_dual_behind: Floats
    to_next_node: Floats

    @property
    def dual_width(self) -> Floats:
        return self.to_dual_ahead + self.to_dual_behind


def thin_wire(centre: Floats, radius: float, period: Period, x: Floats, y: Floats) -> ThinWire:
    """Lay a via on ``x`` and ``y``, which hold the mesh and dual lines with a column for each plane."""
    x_row = _node_row(x, centre[0], period[0], axis=0)
    y_row = _node_row(y, centre[1], period[1], axis=1)
    distance = np.hypot(x_row.offset, y_row.offset)
    is_metal = distance < radius + _LEAST_CLEARANCE * np.minimum(x_row.dual_width, y_row.dual_width)
    potential = np.where(is_metal, 0, np.log(distance.clip(radius) / radius))

    is_edge_in_metal, factors, wall_weights = [], [], []
    for axis, (along, across) in enumerate([(x_row, y_row), (y_row, x_row)]):
        is_next_metal = np.roll(is_metal, -1, axis)
        leaves_wire = is_metal ^ is_next_metal
        voltage = np.where(leaves_wire, np.roll(potential, -1, axis) - potential, 1)

        # The two ends of the dual face that the mesh edge passes through, as complex offsets from the via.
        dual_line = along.offset + along.to_dual_ahead
        lower_end = dual_line + 1j * (across.offset - across.to_dual_behind)
        upper_end = dual_line + 1j * (across.offset + across.to_dual_ahead)
        flux = np.angle(upper_end * lower_end.conj())

        plain_capacitance = across.dual_width / along.to_next_node
        capacitance = np.maximum(flux / voltage, _LEAST_FACTOR * plain_capacitance)
        arc = radius * capacitance * np.abs(voltage)
        is_edge_in_metal.append(is_metal & is_next_metal)
        factors.append(np.where(leaves_wire, capacitance / plain_capacitance, 1))
        wall_weights.append(np.where(leaves_wire, 1 / arc, 0))
    return ThinWire(is_metal, is_edge_in_metal, factors, wall_weights, _free_area(x_row, y_row, radius))


def _node_row(points: Floats, centre: float, period: float, axis: int) -> _NodeRow:
    """The arrays broadcast to (x, y, plane)."""
    halves = np.expand_dims(np.diff(points, axis=0), 1 - axis)
    count = len(points) - 1
    lower = halves.take(range(0, count, 2), axis)
    upper = halves.take(range(1, count, 2), axis)
    offset = np.expand_dims(centred(points[:-1:2] - centre, period), 1 - axis)
    return _NodeRow(offset, to_dual_ahead=lower, to_dual_behind=np.roll(upper, 1, axis), to_next_node=lower + upper)


def _free_area(x_row: _NodeRow, y_row: _NodeRow, radius: float) -> Floats:
    """The share of each horizontal face that lies outside the via, by the midpoint rule."""
    fractions = (np.arange(_AREA_SAMPLES) + 0.5) / _AREA_SAMPLES
    is_outside = []
    for x_fraction, y_fraction in product(fractions, fractions):
        x = x_row.offset + x_fraction * x_row.to_next_node
        y = y_row.offset + y_fraction * y_row.to_next_node
        is_outside.append(np.hypot(x, y) > radius)
    return np.maximum(np.mean(is_outside, axis=0), _LEAST_AREA)
