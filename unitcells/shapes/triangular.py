"""Placing a pattern on a triangular lattice, whose steps are (Lx, 0) and (Lx/2, Ly)."""

import math

from shapely import MultiPolygon
from shapely.affinity import rotate, translate
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.geometry import Period
from unitcells.shapes.lattice import overlaps
from unitcells.shapes.patterns import GRIDS, LINES
from unitcells.shapes.rotation import Pattern


def place_staggered(
    name: str, pattern: Pattern, pitch: Period, angle: float, shift: tuple[float, float]
) -> MultiPolygon:
    """The metal of two elements, in a cell that is two rows high."""
    period, is_across = (pitch[0], 2 * pitch[1]), abs(math.remainder(angle - 90, 180)) < 1e-9
    if name == "solid":
        return geometry.wrap(geometry.cell_box(period), period)
    if name in GRIDS or (name in LINES and not is_across):
        advice = "`complement` of a `hexagon` makes a grid" if name in GRIDS else "lay it along x with `rotate: 90`"
        raise InputError(f"pattern: {name} would be broken between the rows of a triangular lattice; {advice}")
    shape = rotate(pattern.draw(pitch[::-1]), angle, origin=(0, 0)) if name in LINES else _drawn(pattern, pitch, angle)
    return geometry.repeated(translate(shape, *shift), period, [(0, 0), (pitch[0] / 2, pitch[1])])


def _drawn(pattern: Pattern, pitch: Period, angle: float) -> BaseGeometry:
    """Staggered rows leave room for an element that is taller than Ly, as long as it clears its neighbours."""
    try:
        return rotate(pattern.draw(pitch), angle, origin=(0, 0))
    except InputError:
        if not pattern.sized:
            raise
    lx, ly = pitch
    shape = rotate(pattern.draw((2 * lx, 2 * ly)), angle, origin=(0, 0))
    if any(overlaps(shape, step) for step in (lx, complex(lx / 2, ly), complex(-lx / 2, ly), 2j * ly)):
        x0, y0, x1, y1 = shape.bounds
        raise InputError(
            f"params: the pattern spans {x1 - x0:.4g} × {y1 - y0:.4g} mm, and runs into its neighbours on the lattice"
        )
    return shape
