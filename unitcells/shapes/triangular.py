"""Placing a pattern on a triangular lattice, whose primitive vectors are (Lx, 0) and (Lx/2, Ly)."""

from shapely import MultiPolygon
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.geometry import Period, bounding_size, rotated
from unitcells.shapes.lattice import is_multiple, overlaps_copy
from unitcells.shapes.patterns import GRID_PATTERNS, LINE_PATTERNS
from unitcells.shapes.rotation import Pattern


def place_on_triangular_lattice(
    name: str, pattern: Pattern, pitch: Period, angle: float, shift: tuple[float, float]
) -> MultiPolygon:
    """The metal of two elements, in a rectangular cell that is two rows high. ``pitch`` is (Lx, Ly)."""
    lx, ly = pitch
    period = (lx, 2 * ly)
    if name == "solid":
        return geometry.wrap(geometry.cell_box(period), period)

    broken = f"pattern: {name} would be broken between the rows of a triangular lattice"
    if name in GRID_PATTERNS:
        raise InputError(f"{broken}; `complement` of a `hexagon` makes a grid")
    if name in LINE_PATTERNS:
        runs_along_x = is_multiple(angle - 90, 180)
        if not runs_along_x:
            raise InputError(f"{broken}; lay it along x with `rotate: 90`")
        shape = rotated(pattern.draw((ly, lx)), angle)
    else:
        shape = _element(pattern, pitch, angle)
    return geometry.repeated(translate(shape, *shift), period, [(0, 0), (lx / 2, ly)])


def _element(pattern: Pattern, pitch: Period, angle: float) -> BaseGeometry:
    """One rotated element. Staggered rows leave room for one that is taller than Ly, if it clears its neighbours."""
    try:
        return rotated(pattern.draw(pitch), angle)
    except InputError:
        if not pattern.sized:
            raise
    lx, ly = pitch
    shape = rotated(pattern.draw((2 * lx, 2 * ly)), angle)
    neighbours = complex(lx, 0), complex(lx / 2, ly), complex(-lx / 2, ly), complex(0, 2 * ly)
    if any(overlaps_copy(shape, vector) for vector in neighbours):
        width, height = bounding_size(shape)
        raise InputError(
            f"params: the pattern spans {width:.4g} × {height:.4g} mm, and runs into its neighbours on the lattice"
        )
    return shape
