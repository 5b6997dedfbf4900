"""The pattern library. Each pattern is a function from lengths in mm to metal, centred on the origin.

In the drawings x runs to the right and y upwards. Metal that leaves the cell wraps round.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.shapes.geometry import (
    GRID,
    GRID_DECIMALS,
    Period,
    bounding_size,
    cell_box,
    disc,
    rectangle,
    rotated,
    shape_from,
)

_SAME_PERIOD = 1e-6
"""In mm. A cell's period is rounded to six decimals, so it can match a meander's own period no better than this."""

_MAX_TURNS = 20
"""The most in a meandered grid. Every turn adds mesh lines, and so time to the solve."""

_MAX_FINGERS = 50
"""The most in an interdigital capacitor, for the same reason."""


def meander(period: Period, width: float, trace: float, gap: float | None = None) -> BaseGeometry:
    """An inductive line along y. ``gap`` is ``trace`` unless given, and the period along y is 2 (trace + gap).

    ::

        ##
        #################   trace
                       ##   gap
        #################
        ##
        |<--- width --->|
    """
    gap = trace if gap is None else gap
    _require(trace <= width < period[0], "width", width, f"at least the trace, {trace:g}, and below Lx, {period[0]:g}")
    pitch = 2 * (trace + gap)
    _require(abs(period[1] - pitch) < _SAME_PERIOD, "period along y", period[1], f"2 (trace + gap) = {pitch:g}")
    x, y = width / 2, gap / 2
    right_link = (x - trace, x, -y, y)
    left_link = (-x, trace - x, y + trace, y + trace + gap)
    return rectangles([*_bar_pair(x, y, trace), right_link, left_link])


def loaded_strip(period: Period, width: float, trace: float, gap: float | None = None) -> BaseGeometry:
    """A strip along y, cut by a capacitor. ``gap`` is ``trace`` unless given.

    ::

               ##
        ################   trace
                           gap
        ################
               ##
        |<--- width -->|
    """
    gap = trace if gap is None else gap
    _require(trace <= width <= period[0], "width", width, f"from the trace, {trace:g}, to Lx, {period[0]:g}")
    _require(period[1] > gap + 2 * trace, "period along y", period[1], f"more than gap + 2 trace = {gap + 2 * trace:g}")
    x, y = width / 2, gap / 2
    line = (-trace / 2, trace / 2, y, period[1] - y)
    return rectangles([*_bar_pair(x, y, trace), line])


def strip(period: Period, width: float) -> BaseGeometry:
    """An endless strip along y.

    ::

          ######
          ######
          ######
         |<---->| width
    """
    _require_fit("width", width, period[0])
    return _centred_box(width, period[1])


def patch(period: Period, width: float, length: float | None = None) -> BaseGeometry:
    """A rectangle; a square unless ``length`` is given.

    ::

        ###########  ^
        ###########  length
        ###########  v
        |<-width->|
    """
    length = width if length is None else length
    _require_fit("width", width, period[0])
    _require_fit("length", length, period[1])
    return _centred_box(width, length)


def dog_bone(period: Period, width: float, length: float, trace: float) -> BaseGeometry:
    """A dipole along y with a bar across each end.

    ::

        ###########  ^      trace
            ###      length
        ###########  v
        |<-width->|
    """
    _require_fit("width", width, period[0])
    _require_fit("length", length, period[1])
    _require(trace <= width and 2 * trace < length, "trace", trace, "at most the width, and below half the length")
    x, y = width / 2, length / 2
    top_bar = (-x, x, y - trace, y)
    bottom_bar = (-x, x, -y, trace - y)
    dipole = (-trace / 2, trace / 2, -y, y)
    return rectangles([top_bar, bottom_bar, dipole])


def square_loop(period: Period, size: float, trace: float) -> BaseGeometry:
    """A square frame.

    ::

        ##########  trace
        ##      ##
        ##      ##
        ##########
        |<-size->|
    """
    _require_fit("size", size, min(period))
    _require(2 * trace < size, "trace", trace, f"below half the size, {size / 2:g}")
    return _centred_box(size, size).difference(_centred_box(size - 2 * trace, size - 2 * trace))


def ring(period: Period, diameter: float, trace: float) -> BaseGeometry:
    """A circular ring, drawn as polygons of 96 sides that have the areas of the circles.

    ::

           .######.    trace
          ##      ##
          ##      ##
           '######'
        |<-diameter->|
    """
    _require_fit("diameter", diameter, min(period))
    _require(2 * trace < diameter, "trace", trace, f"below half the diameter, {diameter / 2:g}")
    return disc((0, 0), diameter).difference(disc((0, 0), diameter - 2 * trace))


def split_ring(period: Period, diameter: float, trace: float, gap: float) -> BaseGeometry:
    """A ring with one cut, on its +x side.

    ::

           .######.    trace
          ##      ##
          ##           gap
          ##      ##
           '######'
        |<-diameter->|
    """
    whole = ring(period, diameter, trace)
    inner_diameter = diameter - 2 * trace
    _require(gap < inner_diameter, "gap", gap, f"below the inner diameter, {inner_diameter:g}")
    return whole.difference(shapely.box(0, -gap / 2, diameter, gap / 2))


def hexagon(period: Period, width: float) -> BaseGeometry:
    """A regular hexagon with two sides along y, so that hexagons tile a triangular lattice of Ly = 0.866 Lx.

    ::

           .#.
        #########
        #########
           '#'
        |<width>|
    """
    _require_fit("width", width, period[0])
    widest = period[1] * math.sqrt(3) / 2
    _require(width <= widest, "width", width, f"at most {widest:g}, to fit in Ly")
    half, side = width / 2, width / math.sqrt(3)
    right = [(half, -side / 2), (half, side / 2), (0, side)]
    left = [(-x, -y) for x, y in right]
    return shapely.Polygon(right + left)


def hexagonal_loop(period: Period, width: float, trace: float) -> BaseGeometry:
    """The frame of a ``hexagon``.

    ::

          .###.
        ##     ##  trace
        ##     ##
          '###'
        |<width>|
    """
    _require(2 * trace < width, "trace", trace, f"below half the width, {width / 2:g}")
    return hexagon(period, width).difference(hexagon(period, width - 2 * trace))


def tripole(period: Period, length: float, trace: float) -> BaseGeometry:
    """Three arms, the first along +y. Each has its ``length`` from the centre.

    ::

            ##     ^ length
            ##     v
          ######
        ###    ###   trace
    """
    _require(trace < length, "trace", trace, f"below the length, {length:g}")
    arm = shapely.box(-trace / 2, 0, trace / 2, length)
    shape = shapely.union_all([rotated(arm, angle) for angle in (0, 120, 240)], grid_size=GRID)
    width, height = bounding_size(shape)
    fits = width <= period[0] and height <= period[1]
    _require(fits, "length", length, f"less, to fit in the cell; it spans {width:.4g} × {height:.4g}")
    return shape


def wire_grid(period: Period, trace: float, pad: float | None = None) -> BaseGeometry:
    """Endless lines along x and along y. Where they cross there may be a square ``pad``, for a via.

    ::

             ##
        ############  trace
             ##
    """
    _require(trace < min(period), "trace", trace, f"below the period, {min(period):g}")
    pad = pad or trace
    _require_fit("pad", pad, min(period))
    along_x = _centred_box(period[0], trace)
    along_y = _centred_box(trace, period[1])
    return shapely.union_all([along_x, along_y, _centred_box(pad, pad)], grid_size=GRID)


def meandered_grid(
    period: Period, width: float, trace: float, gap: float | None = None, turns: int = 2, pad: float | None = None
) -> BaseGeometry:
    """A ``wire_grid`` whose lines make so many ``turns`` between crossings. ``gap`` is ``trace`` unless given.

    The line along y is that along x, rotated by 90°.

    ::

        ##    #######          ^
        ##    ##   ##
        ########   ##   ####   width
        ##         ##   ##
        ##         #######     v
                    |gap|
    """
    gap = trace if gap is None else gap
    _require(turns == int(turns) and 1 <= turns <= _MAX_TURNS, "turns", turns, f"a whole number from 1 to {_MAX_TURNS}")
    _require(width > trace, "width", width, f"more than the trace, {trace:g}")
    pitch, count = trace + gap, int(turns)
    room = min(period) - count * pitch - trace - 2 * gap
    _require(width <= room, "width", width, f"at most {room:g}, to clear the other line")
    pad = pad or trace
    _require(pad <= room, "pad", pad, f"at most {room:g}, to clear the turns")
    along_x = _meandered_line(period[0], width, trace, pitch, count)
    along_y = rotated(_meandered_line(period[1], width, trace, pitch, count), 90)
    return shapely.union_all([along_x, along_y, _centred_box(pad, pad)], grid_size=GRID)


def cross(period: Period, length: float, trace: float) -> BaseGeometry:
    """Two crossed dipoles. At the full period they join into a grid.

    ::

             ##
        ############  trace
             ##
        |<-length->|
    """
    _require_fit("length", length, min(period))
    _require(trace < length, "trace", trace, f"below the length, {length:g}")
    return _centred_box(length, trace).union(_centred_box(trace, length))


def jerusalem_cross(period: Period, length: float, cap: float, trace: float) -> BaseGeometry:
    """A cross with a bar on each arm.

    ::

           |<cap>|
           #######
        #     #     #
        #############  trace
        #     #     #
           #######
        |<-length ->|
    """
    _require_fit("length", length, min(period))
    _require(trace <= cap < length - 2 * trace, "cap", cap, f"from the trace to below {length - 2 * trace:g}")
    arm = dog_bone(period, cap, length, trace)
    return shapely.union(arm, rotated(arm, 90), grid_size=GRID)


def interdigital(period: Period, length: float, fingers: int, trace: float, gap: float) -> BaseGeometry:
    """A strip along y, cut by a capacitor of interleaved fingers, each ``length`` long.

    ::

              ##
        ##############  trace
        ##    ##    ##  gap
        ## ## ## ## ##
           ##    ##
        ##############
              ##
    """
    is_count = fingers == int(fingers) and 2 <= fingers <= _MAX_FINGERS
    _require(is_count, "fingers", fingers, f"a whole number from 2 to {_MAX_FINGERS}")
    x = (fingers * (trace + gap) - gap) / 2
    y = (length + gap) / 2
    _require(2 * x < period[0], "fingers", fingers, f"few enough to fit in Lx, {period[0]:g}; these span {2 * x:g}")
    _require(2 * (y + trace) < period[1], "length", length, f"below {period[1] - 2 * trace - gap:g}, to fit in Ly")
    line = (-trace / 2, trace / 2, y, period[1] - y)
    rects = [*_bar_pair(x, y, trace), line]
    for n in range(int(fingers)):
        left = n * (trace + gap) - x
        bottom, top = (-y, y - gap) if n % 2 else (gap - y, y)
        rects.append((left, left + trace, bottom, top))
    return rectangles(rects)


def rectangles(rects: list[Any]) -> BaseGeometry:
    """The union of rectangles, each ``[x0, x1, y0, y1]``."""
    _require(isinstance(rects, list), "rects", rects, "a list of [x0, x1, y0, y1]")
    for rect in rects:
        _require(_is_rect(rect), "rects", rect, "[x0, x1, y0, y1] with x0 < x1, y0 < y1")
    return shapely.union_all([rectangle(rect) for rect in rects], grid_size=GRID)


def polygons(points: list[Any], holes: list[Any] | None = None) -> BaseGeometry:
    """The union of polygons, less ``holes``. Each is a list of ``[x, y]``, or ``{outline: ..., holes: [...]}``."""
    return shape_from(points).difference(shape_from(holes or []))


def solid(period: Period) -> BaseGeometry:
    """The whole plane, such as a resistive film."""
    return cell_box(period)


LIBRARY: dict[str, Callable[..., BaseGeometry]] = {
    pattern.__name__: pattern
    for pattern in (
        meander,
        loaded_strip,
        strip,
        patch,
        dog_bone,
        square_loop,
        ring,
        cross,
        jerusalem_cross,
        interdigital,
        wire_grid,
        meandered_grid,
        split_ring,
        hexagon,
        hexagonal_loop,
        tripole,
        rectangles,
        polygons,
        solid,
    )
}

COUNTS = ("fingers", "turns")
"""The parameters that count something. All the others are lengths."""

LINE_PATTERNS = ("meander", "loaded_strip", "strip", "interdigital")
"""The patterns that run from wall to wall along y, whatever their sizes."""

GRID_PATTERNS = ("wire_grid", "meandered_grid")
"""The patterns that run from wall to wall along both x and y, whatever their sizes."""


def fixed_pitch(pattern: str, params: Mapping[str, Any]) -> float | None:
    """The period along y that a pattern's parameters demand, if they do."""
    trace = params.get("trace")
    gap = params.get("gap", trace)
    if pattern == "meander" and isinstance(trace, int | float) and isinstance(gap, int | float):
        return round(2 * (trace + gap), GRID_DECIMALS)
    return None


def has_named_sizes(pattern: str) -> bool:
    """Whether the parameters are lengths such as ``width``, and not a drawing."""
    return pattern in LIBRARY and pattern not in ("rectangles", "polygons")


def _centred_box(width: float, length: float) -> BaseGeometry:
    return shapely.box(-width / 2, -length / 2, width / 2, length / 2)


def _bar_pair(x: float, y: float, trace: float) -> list[tuple[float, float, float, float]]:
    """Two bars from -x to x, whose inner edges lie at y and at -y."""
    return [(-x, x, y, y + trace), (-x, x, -y - trace, -y)]


def _meandered_line(length: float, width: float, trace: float, pitch: float, turns: int) -> BaseGeometry:
    """A trace from the origin to (``length``, 0), which swings to each side in turn about the middle of its way."""
    swing = (width - trace) / 2
    heights = [0.0] + [(-1) ** n * swing for n in range(turns)] + [0.0]
    centre_line = [(0.0, 0.0)]
    for n in range(turns + 1):
        x = length / 2 + (n - turns / 2) * pitch
        centre_line += [(x, heights[n]), (x, heights[n + 1])]
    centre_line.append((length, 0.0))
    return shapely.LineString(centre_line).buffer(trace / 2, cap_style="flat", join_style="mitre")


def _is_rect(rect: Any) -> bool:
    if not isinstance(rect, list | tuple) or len(rect) != 4:
        return False
    if not all(isinstance(value, int | float) for value in rect):
        return False
    x0, x1, y0, y1 = rect
    return x0 < x1 and y0 < y1


def _require_fit(name: str, length: float, period: float) -> None:
    _require(length <= period, name, length, f"at most the period, {period:g}")


def _require(holds: bool, name: str, value: Any, wanted: str) -> None:
    if not holds:
        raise InputError(f"{name}: got {value}, wanted {wanted}")
