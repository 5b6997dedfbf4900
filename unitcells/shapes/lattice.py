"""Steps from one cell to another, and the ones across which a drawing joins its own copy.

A vector in the plane is the complex number x + jy, in mm.
"""

import math

import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from unitcells.shapes.geometry import Period

HAIRLINE = 1e-3
"""A gap or an overlap below this, in mm, comes from rounding: the two ends are meant to meet."""

MAX_CELLS = 8
"""A turned line must repeat within this many cells along x and along y."""


def moved(shape: BaseGeometry, step: complex) -> BaseGeometry:
    return translate(shape, step.real, step.imag)


def sideways(step: complex, direction: complex) -> float:
    """How far ``step`` leads off the line along ``direction``."""
    return abs((step / direction).imag) * abs(direction)


def slack(step: complex, period: Period) -> float:
    """How far off ``step`` may be when the period is typed to three decimals and the angle to two."""
    cells = abs(step.real) / period[0] + abs(step.imag) / period[1]
    return min(6e-4 * cells + 1e-4 * abs(step), 3e-3 * abs(step))


def step_along(direction: complex, period: Period) -> complex | None:
    """The shortest step between cells that points along ``direction``, if there is one."""
    counts = range(-MAX_CELLS, MAX_CELLS + 1)
    steps = [complex(i * period[0], j * period[1]) for i in counts for j in counts]
    ahead = [step for step in steps if (step / direction).real > 0]
    return min((step for step in ahead if sideways(step, direction) <= slack(step, period)), key=abs, default=None)


def joins(shape: BaseGeometry, period: Period) -> list[complex]:
    """The steps to the copies of ``shape`` that touch it, shortest first. Of two opposite steps, one is given."""
    x0, y0, x1, y1 = shape.bounds
    columns = math.floor((x1 - x0 + HAIRLINE) / period[0])
    rows = math.floor((y1 - y0 + HAIRLINE) / period[1])
    cells = [(i, j) for i in range(columns + 1) for j in range(-rows, rows + 1) if (i, j) > (0, 0)]
    steps = [complex(i * period[0], j * period[1]) for i, j in cells]
    shapely.prepare(shape)
    return sorted((step for step in steps if shape.dwithin(moved(shape, step), HAIRLINE)), key=abs)


def directions(steps: list[complex]) -> list[complex]:
    """The first of ``steps`` in each direction."""
    found: list[complex] = []
    for step in steps:
        if all(sideways(step, other) > 1e-6 for other in found):
            found.append(step)
    return found


def is_thin(shape: BaseGeometry, width: float = HAIRLINE) -> bool:
    """Whether ``shape`` is nowhere wider than ``width``."""
    return bool(shape.buffer(-width / 2).is_empty)


def overlaps(shape: BaseGeometry, step: complex) -> bool:
    """Whether ``shape`` does more than abut its copy one ``step`` on."""
    return not is_thin(shape.intersection(moved(shape, step)))
