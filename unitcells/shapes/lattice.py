"""The vectors of a rectangular lattice, and those across which a drawing touches its own periodic copy.

A vector in the plane is the complex number x + jy, in mm. A lattice vector is m Lx + j n Ly, for whole m and n.
"""

import math
from itertools import product

import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from unitcells.shapes.geometry import Period, bounding_size

HAIRLINE = 1e-3
"""A gap or an overlap below this, in mm, comes from rounding: the two ends are meant to meet."""

_MAX_INDEX = 8
"""The largest m or n of a lattice vector that a rotated line may follow. Without a limit every angle would fit some
distant cell, and the line would cross this one many times over."""

_PERIOD_ROUNDING = 6e-4
"""In mm for each cell that a vector crosses. A period that is typed to three decimals is off by up to 5e-4 mm."""

_ANGLE_ROUNDING = 1e-4
"""In radians. An angle that is typed to two decimals of a degree is off by up to 0.9e-4."""

_MAX_RELATIVE_ROUNDING = 3e-3
"""The most of a vector's length that is put down to rounding, so that in a tiny cell not every angle fits."""

_PARALLEL = 1e-6
"""Two lattice vectors are parallel if the tip of one lies within this, in mm, of the line along the other."""

_SAME_ANGLE = 1e-9
"""In degrees. It allows for floating-point error only."""


def translated(shape: BaseGeometry, vector: complex) -> BaseGeometry:
    return translate(shape, vector.real, vector.imag)


def distance_from_line(point: complex, direction: complex) -> float:
    """How far ``point`` lies from the line through the origin along ``direction``."""
    return abs((point / direction).imag) * abs(direction)


def is_multiple(angle: float, of: float) -> bool:
    """Whether one angle is a whole multiple of another, both in degrees."""
    return abs(math.remainder(angle, of)) < _SAME_ANGLE


def rounding_tolerance(vector: complex, period: Period) -> float:
    """How far off a lattice vector may be when the period is typed to three decimals and the angle to two."""
    cells = abs(vector.real) / period[0] + abs(vector.imag) / period[1]
    rounding = _PERIOD_ROUNDING * cells + _ANGLE_ROUNDING * abs(vector)
    return min(rounding, _MAX_RELATIVE_ROUNDING * abs(vector))


def lattice_vector_along(direction: complex, period: Period) -> complex | None:
    """The shortest lattice vector that points along ``direction``, if there is one."""
    indices = range(-_MAX_INDEX, _MAX_INDEX + 1)
    aligned = []
    for m, n in product(indices, indices):
        vector = complex(m * period[0], n * period[1])
        points_forwards = (vector / direction).real > 0
        if points_forwards and distance_from_line(vector, direction) <= rounding_tolerance(vector, period):
            aligned.append(vector)
    return min(aligned, key=abs, default=None)


def touching_vectors(shape: BaseGeometry, period: Period) -> list[complex]:
    """The lattice vectors to the copies of ``shape`` that touch it, shortest first; one of each opposite pair."""
    width, height = bounding_size(shape)
    columns = math.floor((width + HAIRLINE) / period[0])
    rows = math.floor((height + HAIRLINE) / period[1])
    shapely.prepare(shape)
    touching = []
    for m, n in product(range(columns + 1), range(-rows, rows + 1)):
        vector = complex(m * period[0], n * period[1])
        if (m > 0 or n > 0) and shape.dwithin(translated(shape, vector), HAIRLINE):
            touching.append(vector)
    return sorted(touching, key=abs)


def connected_directions(shape: BaseGeometry, period: Period) -> list[complex]:
    """For each direction in which ``shape`` touches a copy of itself, the shortest lattice vector to such a copy."""
    directions: list[complex] = []
    for vector in touching_vectors(shape, period):
        if all(distance_from_line(vector, other) > _PARALLEL for other in directions):
            directions.append(vector)
    return directions


def is_thin(shape: BaseGeometry, width: float = HAIRLINE) -> bool:
    """Whether ``shape`` is nowhere wider than ``width``."""
    return bool(shape.buffer(-width / 2).is_empty)


def overlaps_copy(shape: BaseGeometry, vector: complex) -> bool:
    """Whether ``shape`` does more than abut its copy that is translated by ``vector``."""
    return not is_thin(shape.intersection(translated(shape, vector)))
