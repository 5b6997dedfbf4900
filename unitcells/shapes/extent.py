"""Whether a drawing is about the size of its cell. One in the wrong unit would wrap round into another pattern.

Metal may leave the cell on purpose: a line may overlap its next copy, a plane may be drawn with a margin, and a
drawing may show several cells. So a drawing is judged by what wrapping does to it, and not by its size alone. Its
overlap is its drawn area over its wrapped area, which is 1 if it does not cover its own copies.
"""

from collections.abc import Callable
from dataclasses import dataclass

import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.cell import Cell
from unitcells.errors import InputError, warn_once
from unitcells.files.unit_names import LENGTHS
from unitcells.shapes import geometry
from unitcells.shapes.geometry import Period, bounding_size, rotated
from unitcells.shapes.lattice import HAIRLINE, is_thin

_NO_OVERLAP = 1.001
"""A smaller overlap comes from rounding."""

_NOTABLE_OVERLAP = 1.1
"""A plane with a smaller overlap than this is plainly meant to fill its cell."""

_MOST_OVERLAP = 4.01
"""A plane of twice the period each way has an overlap of 4; a unit ten times too large gives more."""

_MOST_FILLED = 0.5
"""A drawing whose copies fill more than this share of its holes is no longer the pattern that was drawn."""

_WIDEST_LONG_LINE = 1.0
"""In mm. Up to this width a long bar is taken for a line, since at a tenth of the size it could hardly be etched."""

_TOO_SMALL = 1 / 20
"""As a share of the period. A drawing in inches that is read as mm is always below this."""

_SUSPICIOUSLY_SMALL = 1 / 10
"""As a share of the period. A drawing in centimetres that is read as mm is below this, but so is the pad of a via."""

_SMALLEST_PLAUSIBLE = 0.25
"""Another unit is suggested only if the drawing would then span at least this many periods."""

_LARGEST_PLAUSIBLE = 1.5
"""Another unit is suggested only if the drawing would then span at most this many periods."""

_WITHIN_CELL = 1.01
"""Of the plausible units, one in which the drawing spans at most this many periods is preferred."""

_LIKELY_UNITS = ("mm", "mil", "um", "in", "cm", "m", "nm")
"""The units that may be suggested, in order of preference."""


@dataclass(frozen=True)
class DrawingSource:
    """Where a drawing's numbers come from.

    ``unit`` gives the size in mm of the unit in which they were read, and is called only to word a message. A DXF file
    has a ``file`` name, and takes its unit either from its header or from ``params``. A shape that ``is_typed`` in the
    cell file is never refused for its size, since its numbers are there to be seen.
    """

    unit: Callable[[], float] = lambda: 1.0
    file: str = ""
    is_from_header: bool = False
    is_typed: bool = False


@dataclass(frozen=True)
class _SizeProblem:
    """The ``effect`` of a suspect size, as part of a sentence. Unless it ``is_error``, it gets only a warning."""

    effect: str
    is_error: bool


def check_extent(shape: BaseGeometry, angle: float, cell: Cell, source: DrawingSource) -> None:
    """Refuse a drawing that cannot be meant for this cell when rotated by ``angle``, and warn of a suspect one."""
    problem = _size_problem(shape, cell, source)
    if problem and angle % 180:
        # A long shape may fit only once it is rotated, and a plane only before, since it is kept whole.
        once_rotated = _size_problem(rotated(shape, angle), cell, source)
        if once_rotated is None or problem.is_error:
            problem = once_rotated
    if problem is None:
        return
    message = f"{described_size(shape, cell.pitch)}, {problem.effect}; {unit_advice(shape, cell.pitch, source)}"
    if source.file:
        message = f"{source.file}: {message}"
    if problem.is_error and not source.is_typed:
        raise InputError(f"params: {message}")
    warn_once(message)


def described_size(shape: BaseGeometry, period: Period) -> str:
    """The start of a message about a drawing's size."""
    width, height = bounding_size(shape)
    return f"the metal spans {width:.4g} × {height:.4g} mm in a cell of {period[0]:g} × {period[1]:g} mm"


def unit_advice(shape: BaseGeometry, period: Period, source: DrawingSource) -> str:
    """The end of such a message. It names the unit in which the drawing would best fill its cell, if there is one."""
    unit = source.unit()
    advice = "check its units and the period"
    if source.file:
        authority = "its header" if source.is_from_header else "`units`"
        advice += f". It was read in {_unit_name(unit)}, as {authority} says"

    plausible = _sizes_in_plausible_units(max(bounding_size(shape)), unit, max(period))
    if not plausible:
        return advice
    within_cell = [name for name, size in plausible.items() if size <= _WITHIN_CELL * max(period)]
    likeliest = (within_cell or list(plausible))[0]
    remedy = f"put `units: {likeliest}` in params" if source.file else "convert its numbers to mm"
    return f"{advice}. In {likeliest} it would be {plausible[likeliest]:.4g} mm across: if that is right, {remedy}"


def _unit_name(unit: float) -> str:
    for name in _LIKELY_UNITS:
        if LENGTHS[name] == unit:
            return name
    return f"units of {unit:g} mm"


def _sizes_in_plausible_units(size: float, unit: float, period: float) -> dict[str, float]:
    """What a ``size`` that was read in ``unit`` would be in each other unit that makes it about one period."""
    sizes = {}
    for name in _LIKELY_UNITS:
        rescaled = size * LENGTHS[name] / unit
        if LENGTHS[name] != unit and _SMALLEST_PLAUSIBLE * period <= rescaled <= _LARGEST_PLAUSIBLE * period:
            sizes[name] = rescaled
    return sizes


def _size_problem(shape: BaseGeometry, cell: Cell, source: DrawingSource) -> _SizeProblem | None:
    return _too_small(shape, cell, source) or _too_large(shape, cell, source)


def _too_small(shape: BaseGeometry, cell: Cell, source: DrawingSource) -> _SizeProblem | None:
    """Only a DXF file is suspected, and less so if the user has stated its unit."""
    share = max(bounding_size(shape)) / min(cell.pitch)
    if not source.file or share > _SUSPICIOUSLY_SMALL:
        return None
    if source.is_from_header and share < _TOO_SMALL:
        return _SizeProblem("which is a mere speck (if that is meant, state its `units` in params)", is_error=True)
    if source.is_from_header or share < _TOO_SMALL:
        return _SizeProblem("which is very small", is_error=False)
    return None


def _too_large(shape: BaseGeometry, cell: Cell, source: DrawingSource) -> _SizeProblem | None:
    width, height = bounding_size(shape)
    if width <= cell.pitch[0] + HAIRLINE and height <= cell.pitch[1] + HAIRLINE:
        return None
    wrapped = geometry.repeated(shape, cell.period, cell.copies)
    overlap = shape.area * len(cell.copies) / wrapped.area
    if overlap < _NO_OVERLAP:
        return None
    if is_thin(geometry.complement(wrapped, cell.period)):
        return _wraps_into_solid_metal(shape, overlap)

    # The metal that the copies add within the drawing's own bounds. There is none if it shows whole cells.
    added = geometry.metal_within(shape.envelope, wrapped, cell.period).difference(shape)
    is_bar = is_thin(shape.convex_hull.difference(shape))
    if is_thin(added) and not is_bar:
        return None
    return _fills_its_holes(shape, added, overlap) or _overlaps_many_times(shape, overlap, is_bar, source)


def _wraps_into_solid_metal(shape: BaseGeometry, overlap: float) -> _SizeProblem | None:
    is_rectangle = is_thin(shape.envelope.difference(shape))
    is_meant_as_plane = is_rectangle and overlap <= _MOST_OVERLAP
    if is_meant_as_plane and overlap < _NOTABLE_OVERLAP:
        return None
    effect = "so it wraps round into solid metal (for a plane, use `pattern: solid`)"
    return _SizeProblem(effect, is_error=not is_meant_as_plane)


def _fills_its_holes(shape: BaseGeometry, added: BaseGeometry, overlap: float) -> _SizeProblem | None:
    without_holes = [shapely.Polygon(piece.exterior) for piece in geometry.polygons(shape).geoms]
    holes = shapely.union_all(without_holes).difference(shape)
    filled = holes.intersection(added)
    if is_thin(filled):
        return None
    is_ruined = filled.area > _MOST_FILLED * holes.area or overlap > _MOST_OVERLAP
    return _SizeProblem("so its copies in other cells cover part of its holes", is_error=is_ruined)


def _overlaps_many_times(
    shape: BaseGeometry, overlap: float, is_bar: bool, source: DrawingSource
) -> _SizeProblem | None:
    if overlap <= _MOST_OVERLAP or (is_bar and not source.file):
        return None
    mean_width = 2 * shape.area / shape.length
    is_line = is_bar and mean_width <= _WIDEST_LONG_LINE
    effect = f"so it overlaps its own copies {overlap:.0f} times over (draw an endless line one period long)"
    return _SizeProblem(effect, is_error=bool(source.file) and not is_line)
