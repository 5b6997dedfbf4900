"""A honeycomb of wires with a round pad at each corner, for a triangular lattice."""

import shapely
from shapely.geometry.base import BaseGeometry


def honeycomb(period: tuple[float, float], trace: float, pad: float) -> BaseGeometry:
    """The corners of one cell are at (0, ±Ly/3)."""
    lx, ly = period
    upper, lower = (0, ly / 3), (0, -ly / 3)
    wires = shapely.MultiLineString([[lower, upper], [(-lx / 2, 2 * ly / 3), upper, (lx / 2, 2 * ly / 3)]])
    return shapely.union(wires.buffer(trace / 2, 2), shapely.MultiPoint([upper, lower]).buffer(pad / 2, 6))
