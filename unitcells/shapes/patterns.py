"""The pattern library. Each pattern is a function from lengths in mm to metal, centred on the origin.

In the drawings x runs to the right and y upwards. Metal that leaves the cell wraps round.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import shapely
from shapely.affinity import rotate
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.shapes.geometry import GRID, Period, cell_box, disc, shape_from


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
    _require(abs(period[1] - pitch) < 1e-6, "period along y", period[1], f"2 (trace + gap) = {pitch:g}")
    x, y = width / 2, gap / 2
    bars = [(-x, x, y, y + trace), (-x, x, -y - trace, -y)]
    return rectangles([*bars, (x - trace, x, -y, y), (-x, trace - x, y + trace, y + trace + gap)])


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
    return rectangles([(-x, x, y, y + trace), (-x, x, -y - trace, -y), (-trace / 2, trace / 2, y, period[1] - y)])


def strip(period: Period, width: float) -> BaseGeometry:
    """An endless strip along y.

    ::

          ######
          ######
          ######
         |<---->| width
    """
    _fits(period[:1], width=width)
    return _centred(width, period[1])


def patch(period: Period, width: float, length: float | None = None) -> BaseGeometry:
    """A rectangle; a square unless ``length`` is given.

    ::

        ###########  ^
        ###########  length
        ###########  v
        |<-width->|
    """
    length = width if length is None else length
    _fits(period[:1], width=width)
    _fits(period[1:], length=length)
    return _centred(width, length)


def dog_bone(period: Period, width: float, length: float, trace: float) -> BaseGeometry:
    """A dipole along y with a bar across each end.

    ::

        ###########  ^      trace
            ###      length
        ###########  v
        |<-width->|
    """
    _fits(period[:1], width=width)
    _fits(period[1:], length=length)
    _require(trace <= width and 2 * trace < length, "trace", trace, "at most the width, and below half the length")
    x, y = width / 2, length / 2
    return rectangles([(-x, x, y - trace, y), (-x, x, -y, trace - y), (-trace / 2, trace / 2, -y, y)])


def square_loop(period: Period, size: float, trace: float) -> BaseGeometry:
    """A square frame.

    ::

        ##########  trace
        ##      ##
        ##      ##
        ##########
        |<-size->|
    """
    _fits(period, size=size)
    _require(2 * trace < size, "trace", trace, f"below half the size, {size / 2:g}")
    return _centred(size, size).difference(_centred(size - 2 * trace, size - 2 * trace))


def ring(period: Period, diameter: float, trace: float) -> BaseGeometry:
    """A circular ring, drawn as polygons of 96 sides that have the areas of the circles.

    ::

           .######.    trace
          ##      ##
          ##      ##
           '######'
        |<-diameter->|
    """
    _fits(period, diameter=diameter)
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
    whole, hole = ring(period, diameter, trace), diameter - 2 * trace
    _require(gap < hole, "gap", gap, f"below the inner diameter, {hole:g}")
    return whole.difference(shapely.box(0, -gap / 2, diameter, gap / 2))


def hexagon(period: Period, width: float) -> BaseGeometry:
    """With two flat sides upright, so that hexagons tile a triangular lattice of Ly = 0.866 Lx.

    ::

           .#.
        #########
        #########
           '#'
        |<width>|
    """
    _fits(period[:1], width=width)
    _require(
        width <= period[1] * math.sqrt(3) / 2, "width", width, f"at most {period[1] * math.sqrt(3) / 2:g}, to fit in Ly"
    )
    half, side = width / 2, width / math.sqrt(3)
    right = [(half, -side / 2), (half, side / 2), (0, side)]
    return shapely.Polygon(right + [(-x, -y) for x, y in right])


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
    shape = shapely.union_all([rotate(arm, angle, origin=(0, 0)) for angle in (0, 120, 240)], grid_size=GRID)
    x0, y0, x1, y1 = shape.bounds
    _require(
        x1 - x0 <= period[0] and y1 - y0 <= period[1],
        "length",
        length,
        f"less, to fit in the cell; it spans {x1 - x0:.4g} × {y1 - y0:.4g}",
    )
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
    _fits(period, pad=pad)
    return shapely.union_all(
        [_centred(period[0], trace), _centred(trace, period[1]), _centred(pad, pad)], grid_size=GRID
    )


def meandered_grid(
    period: Period, width: float, trace: float, gap: float | None = None, turns: int = 2, pad: float | None = None
) -> BaseGeometry:
    """A ``wire_grid`` whose lines make so many ``turns`` between crossings. ``gap`` is ``trace`` unless given.

    The line along y is that along x, turned by a quarter.

    ::

        ##    #######          ^
        ##    ##   ##
        ########   ##   ####   width
        ##         ##   ##
        ##         #######     v
                    |gap|
    """
    gap = trace if gap is None else gap
    _require(turns == int(turns) and 1 <= turns <= 20, "turns", turns, "a whole number from 1 to 20")
    _require(width > trace, "width", width, f"more than the trace, {trace:g}")
    pitch, count = trace + gap, int(turns)
    room = min(period) - count * pitch - trace - 2 * gap
    _require(width <= room, "width", width, f"at most {room:g}, to clear the other line")
    pad = pad or trace
    _require(pad <= room, "pad", pad, f"at most {room:g}, to clear the turns")

    def line(length: float) -> BaseGeometry:
        runs = [length / 2 + (n - count / 2) * pitch for n in range(count + 1)]
        heights = [0.0, *((-1) ** n * (width - trace) / 2 for n in range(count)), 0.0]
        bends = [(x, y) for n, x in enumerate(runs) for y in heights[n : n + 2]]
        return shapely.LineString([(0, 0), *bends, (length, 0)]).buffer(trace / 2, cap_style="flat", join_style="mitre")

    lines = [line(period[0]), rotate(line(period[1]), 90, origin=(0, 0))]
    return shapely.union_all([*lines, _centred(pad, pad)], grid_size=GRID)


def cross(period: Period, length: float, trace: float) -> BaseGeometry:
    """Two crossed dipoles. At the full period they join into a grid.

    ::

             ##
        ############  trace
             ##
        |<-length->|
    """
    _fits(period, length=length)
    _require(trace < length, "trace", trace, f"below the length, {length:g}")
    return _centred(length, trace).union(_centred(trace, length))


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
    _fits(period, length=length)
    _require(trace <= cap < length - 2 * trace, "cap", cap, f"from the trace to below {length - 2 * trace:g}")
    arm = dog_bone(period, cap, length, trace)
    return shapely.union(arm, rotate(arm, 90, origin=(0, 0)), grid_size=GRID)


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
    _require(fingers == int(fingers) and 2 <= fingers <= 50, "fingers", fingers, "a whole number from 2 to 50")
    x, y = (fingers * (trace + gap) - gap) / 2, (length + gap) / 2
    _require(2 * x < period[0], "fingers", fingers, f"few enough to fit in Lx, {period[0]:g}; these span {2 * x:g}")
    _require(2 * (y + trace) < period[1], "length", length, f"below {period[1] - 2 * trace - gap:g}, to fit in Ly")
    rects = [(-x, x, y, y + trace), (-x, x, -y - trace, -y), (-trace / 2, trace / 2, y, period[1] - y)]
    for n in range(int(fingers)):
        left = n * (trace + gap) - x
        rects.append((left, left + trace, -y, y - gap) if n % 2 else (left, left + trace, gap - y, y))
    return rectangles(rects)


def rectangles(rects: list[Any]) -> BaseGeometry:
    """The union of rectangles, each ``[x0, x1, y0, y1]``."""
    _require(isinstance(rects, list), "rects", rects, "a list of [x0, x1, y0, y1]")
    for rect in rects:
        numbers = isinstance(rect, list | tuple) and len(rect) == 4 and all(isinstance(v, int | float) for v in rect)
        _require(
            numbers and rect[0] < rect[1] and rect[2] < rect[3], "rects", rect, "[x0, x1, y0, y1] with x0 < x1, y0 < y1"
        )
    return shapely.union_all([shapely.box(x0, y0, x1, y1) for x0, x1, y0, y1 in rects], grid_size=GRID)


def polygons(points: list[Any], holes: list[Any] | None = None) -> BaseGeometry:
    """The union of polygons, less ``holes``. Each is a list of ``[x, y]``, or ``{outline: ..., holes: [...]}``."""
    return shape_from(points).difference(shape_from(holes or []))


def solid(period: Period) -> BaseGeometry:
    """The whole plane, such as a resistive film."""
    return cell_box(period)


LIBRARY: dict[str, Callable[..., BaseGeometry]] = {
    pattern.__name__: pattern
    for pattern in (
        *(meander, loaded_strip, strip, patch, dog_bone, square_loop, ring, cross, jerusalem_cross, interdigital),
        *(wire_grid, meandered_grid, split_ring, hexagon, hexagonal_loop, tripole, rectangles, polygons, solid),
    )
}

COUNTS = ("fingers", "turns")
"""The parameters that count something. All the others are lengths."""

LINES = ("meander", "loaded_strip", "strip", "interdigital")
GRIDS = ("wire_grid", "meandered_grid")
"""The patterns that run from wall to wall whatever their sizes: along y, and both ways."""


def fixed_pitch(pattern: str, params: Mapping[str, Any]) -> float | None:
    """The period along y that a pattern's parameters demand, if they do."""
    trace = params.get("trace")
    gap = params.get("gap", trace)
    if pattern == "meander" and isinstance(trace, int | float) and isinstance(gap, int | float):
        return round(2 * (trace + gap), 7)
    return None


def has_named_sizes(pattern: str) -> bool:
    """Whether the parameters are lengths such as ``width``, and not a drawing."""
    return pattern in LIBRARY and pattern not in ("rectangles", "polygons")


def _centred(width: float, length: float) -> BaseGeometry:
    return shapely.box(-width / 2, -length / 2, width / 2, length / 2)


def _fits(periods: tuple[float, ...], **lengths: float) -> None:
    for name, value in lengths.items():
        _require(value <= min(periods), name, value, f"at most the period, {min(periods):g}")


def _require(holds: bool, name: str, value: Any, wanted: str) -> None:
    if not holds:
        raise InputError(f"{name}: got {value}, wanted {wanted}")
