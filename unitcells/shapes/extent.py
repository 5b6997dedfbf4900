"""Whether a drawing is about the size of its cell. One in the wrong unit would wrap round into another pattern.

Metal may leave the cell on purpose: a line may overlap its next copy, a plane may be drawn with a margin, and a
drawing may show several cells. So a drawing is judged by what wrapping does to it, and not by its size alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import shapely
from shapely.affinity import rotate
from shapely.geometry.base import BaseGeometry

from unitcells.cell import Cell
from unitcells.errors import InputError, warn_once
from unitcells.files.unit_names import LENGTHS
from unitcells.shapes import geometry
from unitcells.shapes.geometry import Period
from unitcells.shapes.lattice import HAIRLINE, is_thin

_MOST_OVERLAP = 4.01
"""Drawn area over wrapped area. A plane of twice the period each way has 4; a unit ten times too large gives more."""

_NOTABLE_OVERLAP = 1.1
"""A plane with less margin than this is plainly meant to fill its cell."""

_WIDEST_LONG_LINE = 1.0
"""In mm. Up to this width a long bar is taken for a line, since at a tenth of the size it could hardly be etched."""

_TOO_SMALL, _SUSPICIOUSLY_SMALL = 1 / 20, 1 / 10
"""As shares of the period. Inches read as mm are always below the first. Centimetres read as mm are below the second,
but so is the pad of a via."""

_LIKELY_UNITS = ("mm", "mil", "um", "in", "cm", "m", "nm")


@dataclass(frozen=True)
class Source:
    """Where a drawing's numbers come from. ``unit`` gives the size in mm in which they were read, and is called only
    to word a fault. A DXF file has a ``file`` name, and takes its unit either from its header or from ``params``.

    A shape that ``is_typed`` in the cell file is never refused for its size, since its numbers are there to be seen.
    """

    unit: Callable[[], float] = lambda: 1.0
    file: str = ""
    is_from_header: bool = False
    is_typed: bool = False


@dataclass(frozen=True)
class _Finding:
    effect: str
    is_fault: bool


def check_extent(shape: BaseGeometry, angle: float, cell: Cell, source: Source) -> None:
    """Refuse a drawing that cannot be meant for this cell when turned by ``angle``, and warn of a doubtful one."""
    finding = _too_small(shape, cell, source) or _too_large(shape, cell, source)
    if finding and angle % 180:
        # A long shape may fit only once it is turned, and a plane only before, since it is kept whole.
        turned = rotate(shape, angle, origin=(0, 0))
        other = _too_small(turned, cell, source) or _too_large(turned, cell, source)
        finding = other if other is None or finding.is_fault else finding
    if finding is None:
        return
    message = f"{spans(shape, cell.pitch)}, {finding.effect}; {unit_advice(shape, cell.pitch, source)}"
    if source.file:
        message = f"{source.file}: {message}"
    if finding.is_fault and not source.is_typed:
        raise InputError(f"params: {message}")
    warn_once(message)


def spans(shape: BaseGeometry, period: Period) -> str:
    x0, y0, x1, y1 = shape.bounds
    return f"the metal spans {x1 - x0:.4g} × {y1 - y0:.4g} mm in a cell of {period[0]:g} × {period[1]:g} mm"


def unit_advice(shape: BaseGeometry, period: Period, source: Source) -> str:
    """Names the unit in which the drawing would best fill its cell, if there is one."""
    unit, span = source.unit(), _span(shape)
    name = next((name for name in _LIKELY_UNITS if LENGTHS[name] == unit), f"units of {unit:g} mm")
    advice = "check its units and the period"
    if source.file:
        advice += f". It was read in {name}, as {'its header' if source.is_from_header else '`units`'} says"
    sizes = {other: span * LENGTHS[other] / unit for other in _LIKELY_UNITS if other != name}
    fitting = [other for other, size in sizes.items() if max(period) / 4 <= size <= 1.5 * max(period)]
    if not fitting:
        return advice
    likeliest = min(fitting, key=lambda other: sizes[other] > 1.01 * max(period))
    fix = f"put `units: {likeliest}` in params" if source.file else "convert its numbers to mm"
    return f"{advice}. In {likeliest} it would be {sizes[likeliest]:.4g} mm across: if that is right, {fix}"


def _too_small(shape: BaseGeometry, cell: Cell, source: Source) -> _Finding | None:
    share = _span(shape) / min(cell.pitch)
    if not source.file or share > _SUSPICIOUSLY_SMALL:
        return None
    if source.is_from_header and share < _TOO_SMALL:
        return _Finding("which is a mere speck (if that is meant, state its `units` in params)", is_fault=True)
    if source.is_from_header or share < _TOO_SMALL:
        return _Finding("which is very small", is_fault=False)
    return None


def _too_large(shape: BaseGeometry, cell: Cell, source: Source) -> _Finding | None:
    x0, y0, x1, y1 = shape.bounds
    if x1 - x0 <= cell.pitch[0] + HAIRLINE and y1 - y0 <= cell.pitch[1] + HAIRLINE:
        return None
    wrapped = geometry.repeated(shape, cell.period, cell.copies)
    overlap = shape.area * len(cell.copies) / wrapped.area
    if overlap < 1.001:
        return None

    if is_thin(geometry.complement(wrapped, cell.period)):
        is_plane = is_thin(shape.envelope.difference(shape)) and overlap <= _MOST_OVERLAP
        if is_plane and overlap < _NOTABLE_OVERLAP:
            return None
        return _Finding("so it wraps round into solid metal (for a plane, use `pattern: solid`)", not is_plane)

    # The metal that the copies add within the drawing's own bounds. There is none if it shows whole cells.
    added = geometry.metal_within(shape.envelope, wrapped, cell.period).difference(shape)
    is_bar = is_thin(shape.convex_hull.difference(shape))
    if is_thin(added) and not is_bar:
        return None
    outlines = shapely.union_all([shapely.Polygon(piece.exterior) for piece in geometry.polygons(shape).geoms])
    holes = outlines.difference(shape)
    filled = holes.intersection(added)
    if not is_thin(filled):
        is_ruined = filled.area > holes.area / 2 or overlap > _MOST_OVERLAP
        return _Finding("so its copies in other cells cover part of its holes", is_ruined)
    if overlap <= _MOST_OVERLAP or (is_bar and not source.file):
        return None
    is_line = is_bar and 2 * shape.area / shape.length <= _WIDEST_LONG_LINE
    effect = f"so it overlaps its own copies {overlap:.0f} times over (draw an endless line one period long)"
    return _Finding(effect, is_fault=bool(source.file) and not is_line)


def _span(shape: BaseGeometry) -> float:
    x0, y0, x1, y1 = shape.bounds
    return float(max(x1 - x0, y1 - y0))
