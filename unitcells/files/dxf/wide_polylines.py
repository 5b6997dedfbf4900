"""The area that a polyline with a width covers, with square ends and mitred corners as CAD programs draw it.

Each vertex gives the start width, the end width and the *bulge* of the segment that leaves it. The bulge b makes the
segment an arc that turns left by θ = 4 arctan b. On a chord of length c, the radius is R = c / (2 sin(θ / 2)). Both θ
and R are negative for a turn to the right.

The area is the union of a strip for each segment and a wedge for each corner. Points are complex numbers x + jy, so
that multiplying a direction by j turns it left by 90°.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.files.dxf.loops import Coordinates
from unitcells.shapes.geometry import polygons

VERTEX_COLUMNS = "xyseb"
"""The columns of an array of vertices, as ezdxf names them: x, y, start width, end width and bulge."""
POSITION = slice(0, 2)
WIDTHS = slice(2, 4)
BULGE = 4

_MITRE_LIMIT = 5
"""The furthest that a mitre reaches from its vertex, in half widths. A corner sharper than 23° is cut off."""
_LEAST_BULGE = 1e-6
"""A segment with less bulge is straight. Its radius would be too large to compute with accurately."""
_LEAST_TURN = 1e-6
"""The sine of the least turn that gets a mitre. With less, the edges are too nearly parallel to intersect."""
_MAX_ARC_STEP = math.pi / 32
"""The largest angle that one chord spans, so that even a tiny circle has 64 sides."""
_GRID_STEPS_PER_SAGITTA = 1e4
"""The strips and wedges are snapped to a grid this fine, so that they join with no cracks but keep their shapes."""

# These lengths are in units of the sagitta: the distance by which a chord may miss its arc.
_SHORTEST_SEGMENT = 1e-3
"""A shorter segment is a repeated vertex, and has no direction."""
_SIMPLIFICATION = 1e-2
"""A vertex of the union that is this close to a straight line is dropped. It is only left over from a joint."""
_DISC_SLACK = 4
"""An arc whose half width is this close to its radius is part of a filled disc, whose numbers were rounded."""


@dataclass(frozen=True)
class _WideSegment:
    """One segment: points along its centre line, with the unit tangent and the half width at each."""

    centre: np.ndarray
    tangent: np.ndarray
    half_width: np.ndarray

    @property
    def left(self) -> np.ndarray:
        return self.centre + 1j * self.tangent * self.half_width

    @property
    def right(self) -> np.ndarray:
        return self.centre - 1j * self.tangent * self.half_width

    @property
    def outline(self) -> np.ndarray:
        return np.hstack([self.centre[0], self.left, self.centre[-1], self.right[::-1]])


def covered_area(vertices: Coordinates, sagitta: float) -> BaseGeometry:
    """The area of a wide polyline. ``vertices`` has ``VERTEX_COLUMNS``, and ends with its first row if it is closed."""
    spans = [(start, end) for start, end in pairwise(vertices) if not _coincide(start, end, sagitta)]
    if not spans:
        raise InputError("has a width but no length; draw a circle or a rectangle in its place")
    widths = np.array([start[WIDTHS] for start, _ in spans])
    every_segment_is_wide = widths.any(axis=1).all()
    if not every_segment_is_wide or (widths < 0).any():
        raise InputError("has a width along only part of its length; give every segment a width, or none")

    has_one_width = np.ptp(widths) == 0
    has_arcs = vertices[:-1, BULGE].any()
    if has_one_width and not has_arcs:
        centre_line = shapely.LineString(vertices[:, POSITION])
        return centre_line.buffer(widths[0, 0] / 2, cap_style="flat", join_style="mitre", mitre_limit=_MITRE_LIMIT)

    segments = [_segment(start, end, sagitta) for start, end in spans]
    corners = list(pairwise(segments))
    if _coincide(vertices[0], vertices[-1], sagitta):
        corners.append((segments[-1], segments[0]))
    strips = [_polygon(segment.outline) for segment in segments]
    wedges = [_polygon(_corner_outline(before, after)) for before, after in corners]
    union = shapely.union_all(strips + wedges, grid_size=sagitta / _GRID_STEPS_PER_SAGITTA)
    return polygons(union.simplify(_SIMPLIFICATION * sagitta))


def _coincide(first: Coordinates, second: Coordinates, sagitta: float) -> bool:
    return math.dist(first[POSITION], second[POSITION]) <= _SHORTEST_SEGMENT * sagitta


def _polygon(outline: np.ndarray) -> BaseGeometry:
    polygon = shapely.Polygon(np.column_stack([outline.real, outline.imag]))
    return polygons(shapely.make_valid(polygon))


def _segment(vertex: Coordinates, next_vertex: Coordinates, sagitta: float) -> _WideSegment:
    start = complex(*vertex[POSITION])
    end = complex(*next_vertex[POSITION])
    chord = abs(end - start)
    direction = (end - start) / chord
    if abs(vertex[BULGE]) < _LEAST_BULGE:
        return _WideSegment(np.array([start, end]), np.full(2, direction), vertex[WIDTHS] / 2)

    start_width, end_width = vertex[WIDTHS]
    turn = 4 * math.atan(vertex[BULGE])
    radius = chord / (2 * math.sin(turn / 2))
    # A chord that spans the angle α misses its arc by R α² / 8. This step keeps that to half of the sagitta.
    outer_radius = abs(radius) + max(start_width, end_width) / 2
    step = min(math.sqrt(4 * sagitta / outer_radius), _MAX_ARC_STEP)
    fraction_along = np.linspace(0, 1, math.ceil(abs(turn) / step) + 1)

    tangent = direction * np.exp(1j * turn * (fraction_along - 0.5))  # halfway along, it is parallel to the chord
    centre = start - 1j * radius * (tangent - tangent[0])
    centre[-1] = end
    half_width = (start_width + (end_width - start_width) * fraction_along) / 2
    is_disc = np.abs(half_width - abs(radius)) < _DISC_SLACK * sagitta
    half_width[is_disc] = abs(radius)
    if half_width.max() > abs(radius):
        raise InputError("is wider than its bend allows; draw its outline in its place")
    return _WideSegment(centre, tangent, half_width)


def _corner_outline(before: _WideSegment, after: _WideSegment) -> np.ndarray:
    """The wedge between two segments on the outside of the turn: mitred if their edges meet nearby, else bevelled."""
    vertex = after.centre[0]
    arriving, leaving = before.tangent[-1], after.tangent[0]
    sine_of_turn = (leaving / arriving).imag
    if sine_of_turn > 0:
        edge_end, edge_start = before.right[-1], after.right[0]
    else:
        edge_end, edge_start = before.left[-1], after.left[0]
    bevel = np.array([vertex, edge_end, edge_start])
    if abs(sine_of_turn) <= _LEAST_TURN:
        return bevel

    # The outer edges meet at the tip, edge_end + ahead * arriving = edge_start - behind * leaving.
    gap = edge_start - edge_end
    ahead = -(gap / leaving).imag / sine_of_turn
    behind = (gap / arriving).imag / sine_of_turn
    tip = edge_end + ahead * arriving
    longest_mitre = _MITRE_LIMIT * max(before.half_width[-1], after.half_width[0])
    if ahead > 0 and behind > 0 and abs(tip - vertex) <= longest_mitre:
        return np.array([vertex, edge_end, tip, edge_start])
    return bevel
