"""The area that a polyline with a width covers: square ends and mitred corners, as CAD programs draw it."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.files.dxf.rings import Points
from unitcells.shapes.geometry import polygons

_MITRE_LIMIT = 5
"""In half widths. A sharper corner is cut off."""


@dataclass(frozen=True)
class _Segment:
    """Points along the middle, the unit tangents there and the half widths. Points are complex numbers, x + iy."""

    middle: np.ndarray
    tangent: np.ndarray
    half: np.ndarray

    @property
    def left(self) -> np.ndarray:
        return self.middle + 1j * self.tangent * self.half

    @property
    def right(self) -> np.ndarray:
        return self.middle - 1j * self.tangent * self.half


def trace(rows: Points, sag: float) -> BaseGeometry:
    """Each row is x, y, and the start width, end width and bulge of the segment that leaves that vertex."""
    pairs = [
        (row, after) for row, after in zip(rows, rows[1:], strict=False) if math.dist(row[:2], after[:2]) > sag / 1e3
    ]
    if not pairs:
        raise InputError("has a width but no length; draw a circle or a rectangle in its place")
    widths = np.array([row[2:4] for row, _ in pairs])
    if not widths.any(axis=1).all() or (widths < 0).any():
        raise InputError("has a width along only part of its length; give every segment a width, or none")
    if np.ptp(widths) == 0 and not rows[:-1, 4].any():
        line = shapely.LineString(rows[:, :2])
        return line.buffer(widths[0, 0] / 2, cap_style="flat", join_style="mitre", mitre_limit=_MITRE_LIMIT)
    segments = [_segment(row, after, sag) for row, after in pairs]
    corners = list(zip(segments, segments[1:], strict=False))
    if math.dist(rows[0, :2], rows[-1, :2]) <= sag / 1e3:
        corners.append((segments[-1], segments[0]))
    outlines = [np.hstack([s.middle[0], s.left, s.middle[-1], s.right[::-1]]) for s in segments]
    outlines += [_corner(before, after) for before, after in corners]
    parts = [shapely.make_valid(shapely.Polygon(np.column_stack([z.real, z.imag]))) for z in outlines]
    joined = shapely.union_all([polygons(part) for part in parts], grid_size=sag / 1e4)
    return polygons(joined.simplify(sag / 100))


def _segment(row: Points, after: Points, sag: float) -> _Segment:
    start, end, bulge = complex(*row[:2]), complex(*after[:2]), row[4]
    direction = (end - start) / abs(end - start)
    if abs(bulge) < 1e-6:
        return _Segment(np.array([start, end]), np.full(2, direction), row[2:4] / 2)
    # The bulge is the tangent of a quarter of the turn. The radius is negative for a turn to the right.
    turn = 4 * math.atan(bulge)
    radius = abs(end - start) / (2 * math.sin(turn / 2))
    step = min(math.sqrt(4 * sag / (abs(radius) + row[2:4].max() / 2)), math.pi / 32)
    along = np.linspace(0, 1, math.ceil(abs(turn) / step) + 1)
    tangent = direction * np.exp(1j * turn * (along - 0.5))
    middle = start - 1j * radius * (tangent - tangent[0])
    middle[-1] = end
    half = (row[2] + (row[3] - row[2]) * along) / 2
    # A filled disc is drawn as a circle twice as wide as its radius, give or take rounding.
    half[np.abs(half - abs(radius)) < 4 * sag] = abs(radius)
    if half.max() > abs(radius):
        raise InputError("is wider than its bend allows; draw its outline in its place")
    return _Segment(middle, tangent, half)


def _corner(before: _Segment, after: _Segment) -> np.ndarray:
    """The wedge between two segments on the outside of the turn, out to where their edges meet."""
    arriving, leaving = before.tangent[-1], after.tangent[0]
    sine = (leaving / arriving).imag
    first, second = (before.right[-1], after.right[0]) if sine > 0 else (before.left[-1], after.left[0])
    vertex = after.middle[0]
    if abs(sine) > 1e-6:
        ahead = -((second - first) / leaving).imag / sine
        behind = ((second - first) / arriving).imag / sine
        tip = first + ahead * arriving
        if min(ahead, behind) > 0 and abs(tip - vertex) <= _MITRE_LIMIT * max(before.half[-1], after.half[0]):
            return np.array([vertex, first, tip, second])
    return np.array([vertex, first, second])
