"""How much of each mesh edge and face in a sheet's plane is covered by metal."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon

from solver.arrays import Floats
from unitcells.shapes.geometry import Outline, Period, tile

_TOUCH = 2e-6


@dataclass(frozen=True)
class Coverage:
    """Arrays over (x, y). ``edge[a]`` and ``face`` are free fractions; ``rim`` is the loose edge in each face."""

    node: NDArray[np.bool_]
    edge: tuple[Floats, Floats]
    face: Floats
    rim: Floats


def cover(metal: MultiPolygon, period: Period, loose: Outline, x: Floats, y: Floats) -> Coverage:
    """Lay ``metal`` on the lines ``x`` and ``y``. Only its ``loose`` edges cut through cells."""
    columns, rows = (
        range(int(np.floor(lines[0] / length + 0.4)), int(np.floor(lines[-1] / length + 0.6)) + 1)
        for lines, length in zip((x, y), period, strict=True)
    )
    closed = tile(metal, period, columns, rows).buffer(_TOUCH, join_style="mitre")
    shapely.prepare(closed)

    x0, y0 = np.meshgrid(x[:-1], y[:-1], indexing="ij")
    x1, y1 = np.meshgrid(x[1:], y[1:], indexing="ij")
    node = shapely.contains_xy(closed, x0, y0)
    xm, ym = (x0 + x1) / 2, (y0 + y1) / 2
    *edges, face = (np.where(shapely.contains_xy(closed, *at), 0.0, 1.0) for at in ((xm, y0), (x0, ym), (xm, ym)))
    length = np.zeros_like(face)
    if len(loose.start):
        shifts = np.array([(i * period[0], j * period[1]) for i in columns for j in rows])[:, None]
        repeated = Outline((loose.start + shifts).reshape(-1, 2), (loose.end + shifts).reshape(-1, 2))
        rim = shapely.line_merge(shapely.multilinestrings(shapely.set_precision(repeated.lines(), 1e-7)))
        boxes = shapely.box(x0, y0, x1, y1)
        zone = shapely.clip_by_rect(rim.buffer(10 * _TOUCH), x[0] - 1, y[0] - 1, x[-1] + 1, y[-1] + 1)
        shapely.prepare(zone)
        cut = shapely.intersects(zone, boxes)
        margin = max(np.diff(x).max(), np.diff(y).max())
        near = closed.intersection(shapely.box(x[0] - margin, y[0] - margin, x[-1] + margin, y[-1] + margin))
        face[cut] = _free(shapely.area(shapely.intersection(boxes[cut], near)) / shapely.area(boxes[cut]))
        length[cut] = shapely.length(shapely.intersection(boxes[cut], near.boundary.intersection(zone)))
        for free, end in zip(edges, ((x1, y0), (x0, y1)), strict=True):
            lines = shapely.linestrings(np.stack([np.stack(point, axis=-1)[cut] for point in ((x0, y0), end)], axis=1))
            free[cut] = _free(shapely.length(shapely.intersection(lines, near)) / shapely.length(lines))
    return Coverage(node, (edges[0], edges[1]), face, length)


def _free(covered: Floats) -> Floats:
    return np.where(covered > 0.999, 0.0, np.where(covered < 0.001, 1.0, 1 - covered))
