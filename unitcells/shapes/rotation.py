"""Turning a pattern in its cell without breaking what runs from wall to wall.

A pattern runs from wall to wall if, before it is turned, it touches its own copy in another cell. The lattice does not
turn with it, so the line that it makes must then point along a step between cells, and repeat after that step.
Vectors are complex numbers, as in ``lattice``.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import MultiPolygon
from shapely.affinity import affine_transform, rotate
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.drawing import MAX_VERTICES
from unitcells.shapes.geometry import GRID, Period
from unitcells.shapes.lattice import HAIRLINE, directions, is_thin, joins, moved, overlaps, sideways, slack, step_along

_SEAM = 20 * GRID
"""Ends that abut on a slant may be this far apart once their corners are snapped to the grid."""
_WIDEST_PERIOD = 1000.0
_MAX_REPEATS = 24

Match = tuple[complex, complex]
"""A step in the drawing, and the step between cells on which it is to fall."""


class _Misfit(InputError):
    """The turned pattern would be broken in this cell."""


@dataclass(frozen=True)
class Pattern:
    """``draw`` gives the metal for a period.

    ``pitch`` is the period along y, if the parameters fix it. A ``sized`` pattern has lengths that the user named, and
    so is never made longer.
    """

    draw: Callable[[Period], BaseGeometry]
    pitch: float | None = None
    sized: bool = False


def place(pattern: Pattern, period: Period, angle: float, shift: tuple[float, float]) -> MultiPolygon:
    """The metal in the cell, turned by ``angle`` degrees and then shifted. A refusal names periods that fit."""
    turn = _Turn(pattern, period, angle, complex(*shift))
    try:
        return turn.metal()
    except _Misfit as problem:
        raise InputError(f"rotate: turned by {angle:g}°, {problem}; {_advice(turn)}") from None


@dataclass(frozen=True)
class _Turn:
    pattern: Pattern
    period: Period
    angle: float
    shift: complex

    @property
    def phasor(self) -> complex:
        return cmath.rect(1, math.radians(self.angle))

    def metal(self) -> MultiPolygon:
        if _is_multiple(self.angle, 180):
            return self._as_drawn(self.pattern.draw(self.period))
        if self.pattern.pitch:
            return self._pitched_line(self.pattern.pitch)
        if _is_multiple(self.angle, 90):
            return self._quarter_turn()
        try:
            shape = self.pattern.draw(self.period)
        except InputError as problem:
            return self._too_big_unturned(problem)
        return self._continued(shape)

    def unturned(self) -> tuple[BaseGeometry, list[complex]]:
        """The drawing before it is turned, and a step for each direction in which it runs from wall to wall."""
        period = (_WIDEST_PERIOD, self.pattern.pitch) if self.pattern.pitch else self.period
        shape = self.pattern.draw(period)
        return shape, directions(joins(shape, period))

    def _quarter_turn(self) -> MultiPolygon:
        swapped = self.period[1], self.period[0]
        if swapped == self.period:
            return self._as_drawn(self.pattern.draw(swapped))
        try:
            unturned, lines = self.unturned()
        except InputError:
            return self._as_drawn(self.pattern.draw(swapped))
        shape = self._drawn_for(swapped)
        if shape.equals(unturned):
            return self._continued(shape)
        if lines and not joins(shape, swapped):
            raise _Misfit("the pattern no longer runs from wall to wall")
        return self._as_drawn(shape)

    def _continued(self, shape: BaseGeometry) -> MultiPolygon:
        lines = directions(joins(shape, self.period))
        if not lines or self._looks_the_same_turned(shape):
            return self._as_drawn(shape)
        if len(lines) == 1:
            return self._line(shape, lines[0])
        holes = geometry.complement(geometry.wrap(shape, self.period), self.period)
        if self._clears_the_walls(holes):
            return self._perforated(holes)
        return self._grid(shape, lines)

    def _line(self, shape: BaseGeometry, pitch: complex) -> MultiPolygon:
        step = self._step(pitch)
        if pitch.real == 0 or pitch.imag == 0:
            length, spacing = round(abs(step), 6), self._spacing(step)
            redrawn = self._drawn_for((spacing, length) if pitch.real == 0 else (length, spacing))
            if not redrawn.equals(shape) and (match := self.match(redrawn, pitch)):
                return self._apart(redrawn, match)
        if not overlaps(shape, pitch) and not self.pattern.sized:
            return self._repeated(shape, pitch, step)
        if match := self.match(shape, pitch):
            return self._joined(shape, [match])
        raise _Misfit(f"the pattern runs from wall to wall, but is too short to join its copy {abs(step):.6g} mm on")

    def _pitched_line(self, pitch: float) -> MultiPolygon:
        self.unturned()  # A fault in the parameters is reported as such, whatever the angle.
        step = self._step(1j)
        return self._repeated(self._drawn_for((self._spacing(step), pitch)), 1j * pitch, step)

    def _repeated(self, shape: BaseGeometry, pitch: complex, step: complex) -> MultiPolygon:
        """Continue a line of period ``pitch``. It must look the same after ``step``, as a plain strip always does."""
        along = pitch / abs(pitch)
        pitch -= along * shape.distance(moved(shape, pitch))
        length = _whole_fraction(abs(step), abs(pitch), slack(step, self.period))
        reach = max(abs(complex(x, y)) for x, y in shapely.get_coordinates(shape))
        count = math.ceil((reach + 2 * length) / abs(pitch))
        line = shapely.union_all([moved(shape, n * pitch) for n in range(-count, count + 1)], grid_size=GRID)
        window = rotate(shapely.box(0, -2 * reach, length, 2 * reach), cmath.phase(along), (0, 0), use_radians=True)
        piece, following = line.intersection(window), moved(line, -along * length).intersection(window)
        if not is_thin(piece.symmetric_difference(following), HAIRLINE / 10):
            raise _Misfit(
                f"the pattern repeats every {abs(pitch):.6g} mm along its line, but the cells every {abs(step):.6g} mm"
            )
        return self._apart(geometry.polygons(piece), (along * length, step))

    def _grid(self, shape: BaseGeometry, lines: list[complex]) -> MultiPolygon:
        matches = [match for line in lines if (match := self.match(shape, line))]
        if len(matches) >= 2:
            return self._joined(shape, matches[:2])
        metal = self._redrawn_for_its_axes(least_joins=2)
        if metal is None:
            raise _Misfit("the pattern runs from wall to wall both ways, and would not join up")
        return metal

    def _perforated(self, holes: MultiPolygon) -> MultiPolygon:
        """A plane of metal stays whole, and its holes turn."""
        if not self._clears_the_walls(self._rotated(holes)):
            raise _Misfit(
                "the holes in this plane of metal reach the cell wall (to allow that, draw the holes alone and set "
                "`complement`)"
            )
        return geometry.complement(self._as_drawn(holes), self.period)

    def _too_big_unturned(self, problem: InputError) -> MultiPolygon:
        metal = self._redrawn_for_its_axes(least_joins=0)
        if metal is None:
            raise problem
        return metal

    def _redrawn_for_its_axes(self, least_joins: int) -> MultiPolygon | None:
        """Draw for the room along the turned axes. None unless the copies then meet end to end, or not at all."""
        steps = [step_along(axis * self.phasor, self.period) for axis in (1, 1j)]
        x, y = (abs(step) + slack(step, self.period) if step else math.hypot(*self.period) for step in steps)
        try:
            shape = self.pattern.draw((x, y))
        except InputError:
            return None
        matches = [match for axis in (1, 1j) if (match := self.match(shape, axis))]
        met = directions(joins(self._rotated(shape), self.period))
        if len(matches) < least_joins or (len(matches) < 2 and len(met) > len(matches)):
            return None
        if not matches:
            return None if joins(shape, (x, y)) else self._as_drawn(shape)
        metal = self._joined(shape, matches)
        # The bars of a grid only cross. Copies that cover much of each other would fill each other's holes.
        return metal if metal.area > 0.75 * shape.area else None

    def _step(self, line: complex) -> complex:
        step = step_along(line * self.phasor, self.period)
        if step is None:
            raise _Misfit("the pattern runs from wall to wall, but its line does not meet its copy in another cell")
        return step

    def _spacing(self, step: complex) -> float:
        """Between neighbouring lines along ``step``."""
        return round(self.period[0] * self.period[1] / abs(step), 6)

    def match(self, shape: BaseGeometry, line: complex) -> Match | None:
        """How ``shape``, as it is, joins the next copy along ``line`` once turned; None if it does not."""
        step = step_along(line * self.phasor, self.period)
        if step is None:
            return None
        along = line / abs(line)
        gap = shape.distance(moved(shape, along * abs(step)))
        return (along * (abs(step) - gap), step) if gap <= slack(step, self.period) else None

    def _apart(self, shape: BaseGeometry, match: Match) -> MultiPolygon:
        """Join a line up, provided that it does not run into the line beside it."""
        _, step = match
        if any(sideways(other, step) > HAIRLINE for other in joins(_fitted(shape, [match]), self.period)):
            raise _Misfit(f"the pattern's lines are {self._spacing(step):.6g} mm apart, and run into each other")
        return self._joined(shape, [match])

    def _joined(self, shape: BaseGeometry, matches: list[Match]) -> MultiPolygon:
        if all(abs(own * self.phasor - step) < GRID and overlaps(shape, own) for own, step in matches):
            return self._as_drawn(shape)
        metal = geometry.wrap(moved(_fitted(shape, matches), self.shift), self.period)
        sealed = geometry.tile(metal, self.period).buffer(_SEAM, join_style="mitre").buffer(-_SEAM, join_style="mitre")
        in_cell = shapely.intersection(sealed.simplify(_SEAM), geometry.cell_box(self.period), grid_size=GRID)
        if (vertices := shapely.get_num_coordinates(in_cell)) > MAX_VERTICES:
            raise _Misfit(f"the pattern has {vertices} vertices in a cell, more than {MAX_VERTICES}")
        return geometry.wrap(geometry.polygons(in_cell), self.period)

    def _drawn_for(self, period: Period) -> BaseGeometry:
        try:
            return self.pattern.draw(period)
        except InputError as problem:
            raise _Misfit(f"the pattern is drawn for a period of {_shown(period)}: {problem}") from None

    def _looks_the_same_turned(self, shape: BaseGeometry) -> bool:
        return is_thin(shape.symmetric_difference(self._rotated(shape)), _SEAM)

    def _clears_the_walls(self, shape: BaseGeometry) -> bool:
        return bool(shape.is_empty or geometry.cell_box(self.period).contains_properly(shape))

    def _rotated(self, shape: BaseGeometry) -> BaseGeometry:
        return rotate(shape, self.angle, origin=(0, 0))

    def _as_drawn(self, shape: BaseGeometry) -> MultiPolygon:
        return geometry.wrap(moved(self._rotated(shape), self.shift), self.period)


def _fitted(shape: BaseGeometry, matches: list[Match]) -> BaseGeometry:
    """Turn ``shape`` so that each step in it falls exactly on its step between cells, which takes up any rounding."""
    if len(matches) == 1:
        own, step = matches[0]
        matches = [(own, step), (1j * own / abs(own), 1j * step / abs(step))]
    before, after = np.array(matches).T
    matrix = np.array([after.real, after.imag]) @ np.linalg.inv([before.real, before.imag])
    return affine_transform(shape, [*matrix.ravel(), 0, 0])


def _whole_fraction(length: float, pitch: float, tolerance: float) -> float:
    """The simplest fraction of ``pitch`` within ``tolerance`` of ``length``, or else ``length`` itself."""
    for parts in range(1, _MAX_REPEATS + 1):
        nearest = round(length * parts / pitch) * pitch / parts
        if abs(nearest - length) <= tolerance:
            return nearest
    return length


def _advice(turn: _Turn) -> str:
    """Periods that fit. Each has been tried, as it is printed."""
    shape, lines = turn.unturned()
    for period in _candidates(turn, lines):
        if _fits(replace(turn, period=period), shape, lines):
            advice = f"period: {_shown(period)} would fit"
            break
    else:
        advice = f"no period was found for this angle, but rotate: 90 fits period: {_shown(turn.period[::-1])}"
    if any(overlaps(shape, line) for line in lines) and not turn.pattern.sized:
        advice += ". If its ends are meant to be open, draw it already turned"
    return advice


def _candidates(turn: _Turn, lines: list[complex]) -> Iterator[Period]:
    """Cells in which a turned line runs along a side or the diagonal, the likeliest first."""
    lx, ly = turn.period
    if _is_multiple(turn.angle, 90):
        yield turn.pattern.pitch or ly, lx
    for line in lines[:2]:
        along = line * turn.phasor / abs(line)
        x, y = abs(along.real), abs(along.imag)
        is_slanted = min(x, y) > 1e-6
        present = lx / x if x > 1e-6 else ly
        multiples = [n * abs(line) for n in range(1, 4 * _MAX_REPEATS)]
        nearest = sorted(multiples, key=lambda length: abs(length - present))[:_MAX_REPEATS]
        for length in (present, *nearest[:1], abs(line), *nearest[1:]):
            if is_slanted:
                yield round(length * x, 4), round(length * y, 4)
            else:
                yield (round(length, 4), ly) if x > y else (lx, round(length, 4))


def _fits(turn: _Turn, shape: BaseGeometry, lines: list[complex]) -> bool:
    """Whether the turn is accepted and keeps ``lines`` unbroken. In a larger cell, ``shape`` may be merely finite."""
    try:
        metal = turn.metal()
    except InputError:
        return False
    try:
        _, continued = turn.unturned()
    except InputError:
        continued = []
    for line in lines[:2]:
        is_continued = any(sideways(line, other) < HAIRLINE for other in continued)
        if not is_continued and not turn.match(shape, line):
            return False
    return min(geometry.narrowest(metal, turn.period)) > HAIRLINE


def _is_multiple(angle: float, of: float) -> bool:
    return abs(math.remainder(angle, of)) < 1e-9


def _shown(period: tuple[float, ...]) -> str:
    return f"[{period[0]:.10g}, {period[1]:.10g}]"
