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
from unitcells.geometry import GRID, Period, cell_box, shape_from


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
    swell = math.sqrt(math.pi / 48 / math.sin(math.pi / 48))
    outer, inner = (shapely.Point(0, 0).buffer(swell * r, 24) for r in (diameter / 2, diameter / 2 - trace))
    return outer.difference(inner)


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
        *(rectangles, polygons, solid),
    )
}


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
