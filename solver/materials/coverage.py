"""How much of each mesh edge and face in a sheet's plane is free of metal: the geometry of conformal (cut) cells."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from solver.arrays import Floats, Mask
from unitcells.shapes.geometry import GRID, Outline, Period, cells_spanned, tile

TOUCH = 2e-6
"""A point this near to metal, in mm, lies on it. A mesh line may miss its metal edge by half of this."""

_BAND = 10 * TOUCH
"""The half-width of a band along the cut edges. It must take in the outline of the metal once that has been grown."""

_TILING_MARGIN = 0.1
"""In periods. Metal is laid out this far beyond the mesh, so that the end of the layout is not taken for an edge."""

_BAND_MARGIN = 1.0
"""In mm. The band is clipped this far beyond the mesh. That only saves time, and any margin would do."""

_NEGLIGIBLE = 0.001
"""A mesh edge or a face that is within this share of being wholly free, or wholly metal, counts as such. Growing the
metal by ``TOUCH`` leaves slivers, which must not count as cuts."""


@dataclass(frozen=True)
class Coverage:
    """Arrays over (x, y), in one plane.

    ``free_length`` holds the free share of each mesh edge along x and along y, and ``free_area`` that of each face.
    ``cut_length`` is the length of metal edge, in mm, that cuts through each face.
    """

    is_node_in_metal: Mask
    free_length: tuple[Floats, Floats]
    free_area: Floats
    cut_length: Floats


def metal_coverage(metal: MultiPolygon, period: Period, cut_edges: Outline, x: Floats, y: Floats) -> Coverage:
    """Lay ``metal`` on the mesh lines ``x`` and ``y``. Only its ``cut_edges`` pass through cells."""
    columns = cells_spanned(x[0], x[-1], period[0], _TILING_MARGIN)
    rows = cells_spanned(y[0], y[-1], period[1], _TILING_MARGIN)
    grown = with_boundary(tile(metal, period, columns, rows))
    shapely.prepare(grown)

    # Away from the cut edges, a mesh edge or a face is all metal or all free, and its middle tells which.
    x0, y0 = np.meshgrid(x[:-1], y[:-1], indexing="ij")
    x1, y1 = np.meshgrid(x[1:], y[1:], indexing="ij")
    x_middle, y_middle = (x0 + x1) / 2, (y0 + y1) / 2
    free_along_x = np.where(shapely.contains_xy(grown, x_middle, y0), 0.0, 1.0)
    free_along_y = np.where(shapely.contains_xy(grown, x0, y_middle), 0.0, 1.0)
    free_area = np.where(shapely.contains_xy(grown, x_middle, y_middle), 0.0, 1.0)
    cut_length = np.zeros_like(free_area)

    if len(cut_edges):
        band = _band_along(cut_edges.tiled(period, columns, rows), x, y)
        faces = shapely.box(x0, y0, x1, y1)
        cut = shapely.intersects(band, faces)
        largest_cell = max(np.diff(x).max(), np.diff(y).max())
        nearby = grown.intersection(shapely.box(*_bounds(x, y, largest_cell)))

        covered_area = shapely.area(shapely.intersection(faces[cut], nearby))
        free_area[cut] = _free_share(covered_area / shapely.area(faces[cut]))
        cut_length[cut] = shapely.length(shapely.intersection(faces[cut], nearby.boundary.intersection(band)))
        nodes = np.column_stack([x0[cut], y0[cut]])
        free_along_x[cut] = _free_share_of_segments(nodes, np.column_stack([x1[cut], y0[cut]]), nearby)
        free_along_y[cut] = _free_share_of_segments(nodes, np.column_stack([x0[cut], y1[cut]]), nearby)
    return Coverage(shapely.contains_xy(grown, x0, y0), (free_along_x, free_along_y), free_area, cut_length)


def with_boundary(metal: BaseGeometry) -> BaseGeometry:
    """The metal grown by a trifle, so that it contains the nodes and mesh edges that lie on its outline."""
    return metal.buffer(TOUCH, join_style="mitre")


def is_cut(free_share: Floats) -> Mask:
    """Whether each mesh edge or face is partly metal and partly free."""
    return (free_share > 0) & (free_share < 1)


def _band_along(edges: Outline, x: Floats, y: Floats) -> BaseGeometry:
    curves = shapely.line_merge(shapely.multilinestrings(shapely.set_precision(edges.lines(), GRID)))
    band = shapely.clip_by_rect(curves.buffer(_BAND), *_bounds(x, y, _BAND_MARGIN))
    shapely.prepare(band)
    return band


def _bounds(x: Floats, y: Floats, margin: float) -> tuple[float, float, float, float]:
    return x[0] - margin, y[0] - margin, x[-1] + margin, y[-1] + margin


def _free_share_of_segments(starts: Floats, ends: Floats, metal: BaseGeometry) -> Floats:
    segments = shapely.linestrings(np.stack([starts, ends], axis=1))
    covered_length = shapely.length(shapely.intersection(segments, metal))
    return _free_share(covered_length / shapely.length(segments))


def _free_share(covered: Floats) -> Floats:
    return np.select([covered > 1 - _NEGLIGIBLE, covered < _NEGLIGIBLE], [0.0, 1.0], 1 - covered)
