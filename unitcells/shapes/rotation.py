"""Rotating a pattern in its cell without breaking the lines and grids that run from wall to wall.

A pattern runs from wall to wall if, before it is rotated, it touches its own copy in another cell. The lattice does not
rotate with it, so the rotated line must be commensurate with the lattice: it must point along a lattice vector, and
repeat after that vector's length. Any other pattern is simply rotated. Vectors are complex numbers, as in ``lattice``.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely import MultiPolygon
from shapely.affinity import affine_transform, rotate
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError
from unitcells.shapes import geometry
from unitcells.shapes.drawing import MAX_VERTICES
from unitcells.shapes.geometry import GRID, Period, rotated
from unitcells.shapes.lattice import (
    HAIRLINE,
    connected_directions,
    distance_from_line,
    is_multiple,
    is_thin,
    lattice_vector_along,
    overlaps_copy,
    rounding_tolerance,
    touching_vectors,
    translated,
)

_SEAM = 20 * GRID
"""Ends that abut on a slant may be this far apart, in mm, once their corners are snapped to the grid."""

_REPEAT_TOLERANCE = HAIRLINE / 10
"""Two stretches of a line are the same if they differ by no more than this width, in mm."""

_AMPLE_PERIOD = 1000.0
"""In mm. A line is drawn for this period across it, where the true one is not yet known and must not limit it."""

_MAX_DENOMINATOR = 24
"""A lattice vector's length is rounded to a fraction of a line's own period with a denominator up to this."""

_LEAST_GRID_AREA = 0.75
"""The share of a grid's drawn area that must be left once it is wrapped. The bars of a grid only cross, whereas copies
that cover much of each other would fill each other's holes."""

_PERIOD_DECIMALS = 6
"""A computed period is rounded as a cell's own period is."""

_ADVICE_DECIMALS = 4
"""A suggested period has this many decimals, which is well within ``rounding_tolerance``."""

_ADVICE_MULTIPLES = 95
"""A suggested cell holds at most this many of a line's own periods."""

_ADVICE_TRIALS = 24
"""How many of those multiples are tried. Each trial draws and rotates the pattern, so more would delay the message."""

_ALONG_AXIS = 1e-6
"""A unit vector lies along one axis if its component along the other is below this."""

_X_AXIS = 1 + 0j
_Y_AXIS = 1j


@dataclass(frozen=True)
class Pattern:
    """A pattern with its parameters. ``draw`` gives the metal for a period.

    ``pitch`` is the period along y, if the parameters fix it. A ``sized`` pattern has lengths that the user named, and
    so is never made longer.
    """

    draw: Callable[[Period], BaseGeometry]
    pitch: float | None = None
    sized: bool = False


class _Repeat(NamedTuple):
    """The translation after which a line repeats in its drawing, and the lattice vector on which that is to fall."""

    drawn: complex
    lattice: complex


class _Incommensurate(InputError):
    """The rotated pattern would be broken in this cell."""


def place(pattern: Pattern, period: Period, angle: float, shift: tuple[float, float]) -> MultiPolygon:
    """The metal in the cell, rotated by ``angle`` degrees and then shifted. A refusal names a period that fits."""
    rotation = _Rotation(pattern, period, angle, complex(*shift))
    try:
        return rotation.metal()
    except _Incommensurate as problem:
        raise InputError(f"rotate: rotated by {angle:g}°, {problem}; {_advice(rotation)}") from None


@dataclass(frozen=True)
class _Rotation:
    """A pattern that is to be rotated by ``angle`` degrees and shifted, in a cell of this ``period``."""

    pattern: Pattern
    period: Period
    angle: float
    shift: complex

    @property
    def phasor(self) -> complex:
        """Multiplying a vector by this rotates it."""
        return cmath.rect(1, math.radians(self.angle))

    def metal(self) -> MultiPolygon:
        """The metal in the cell. Raises ``_Incommensurate`` if a line or a grid would be broken."""
        if is_multiple(self.angle, 180):
            return self._rigid(self.pattern.draw(self.period))
        if self.pattern.pitch:
            return self._line_of_fixed_pitch(self.pattern.pitch)
        if is_multiple(self.angle, 90):
            return self._at_right_angle()
        try:
            shape = self.pattern.draw(self.period)
        except InputError:
            # A pattern that is too large for the cell as drawn may fit once it is rotated.
            metal = self._redrawn_along_rotated_axes(least_repeats=0)
            if metal is None:
                raise
            return metal
        return self._kept_connected(shape)

    def unrotated(self) -> tuple[BaseGeometry, list[complex]]:
        """The drawing before rotation, and a lattice vector for each direction in which it runs from wall to wall."""
        period = (_AMPLE_PERIOD, self.pattern.pitch) if self.pattern.pitch else self.period
        shape = self.pattern.draw(period)
        return shape, connected_directions(shape, period)

    def find_repeat(self, shape: BaseGeometry, direction: complex) -> _Repeat | None:
        """How ``shape``, as it is, joins its next copy along ``direction`` once rotated; None if it does not."""
        vector = lattice_vector_along(direction * self.phasor, self.period)
        if vector is None:
            return None
        along = direction / abs(direction)
        gap = shape.distance(translated(shape, along * abs(vector)))
        if gap <= rounding_tolerance(vector, self.period):
            return _Repeat(along * (abs(vector) - gap), vector)
        return None

    def _find_repeats(self, shape: BaseGeometry, directions: list[complex]) -> list[_Repeat]:
        repeats = [self.find_repeat(shape, direction) for direction in directions]
        return [repeat for repeat in repeats if repeat is not None]

    def _at_right_angle(self) -> MultiPolygon:
        """At 90° the pattern's axes change places, so one that follows the period is drawn for (Ly, Lx)."""
        swapped = self.period[1], self.period[0]
        if swapped == self.period:
            return self._rigid(self.pattern.draw(swapped))
        try:
            unrotated, directions = self.unrotated()
        except InputError:
            return self._rigid(self.pattern.draw(swapped))
        shape = self._drawn_for(swapped)
        ignores_period = shape.equals(unrotated)
        if ignores_period:
            return self._kept_connected(shape)
        if directions and not touching_vectors(shape, swapped):
            raise _Incommensurate("the pattern no longer runs from wall to wall")
        return self._rigid(shape)

    def _kept_connected(self, shape: BaseGeometry) -> MultiPolygon:
        """Tell an isolated element, a line, a perforated plane and a grid apart, and rotate each in its own way."""
        directions = connected_directions(shape, self.period)
        if not directions or self._is_invariant(shape):
            return self._rigid(shape)
        if len(directions) == 1:
            return self._line(shape, directions[0])
        holes = geometry.complement(geometry.wrap(shape, self.period), self.period)
        if self._clears_the_walls(holes):
            return self._perforated_plane(holes)
        return self._grid(shape, directions)

    def _line(self, shape: BaseGeometry, pitch: complex) -> MultiPolygon:
        """A line that, before it is rotated, touches its copy after the lattice vector ``pitch``."""
        vector = self._lattice_vector(pitch)
        runs_along_y = pitch.real == 0
        if runs_along_y or pitch.imag == 0:
            # A pattern that follows the period can be drawn anew, for the length and the spacing of the rotated lines.
            length = round(abs(vector), _PERIOD_DECIMALS)
            spacing = self._line_spacing(vector)
            redrawn = self._drawn_for((spacing, length) if runs_along_y else (length, spacing))
            if not redrawn.equals(shape) and (repeat := self.find_repeat(redrawn, pitch)):
                return self._separate_lines(redrawn, repeat)
        if not overlaps_copy(shape, pitch) and not self.pattern.sized:
            return self._extended_line(shape, pitch, vector)
        if repeat := self.find_repeat(shape, pitch):
            return self._joined(shape, [repeat])
        raise _Incommensurate(
            f"the pattern runs from wall to wall, but is too short to join its copy {abs(vector):.6g} mm on"
        )

    def _line_of_fixed_pitch(self, pitch: float) -> MultiPolygon:
        """A line along y, such as a meander, whose own period is fixed by its parameters."""
        self.unrotated()  # A fault in the parameters is reported as such, whatever the angle.
        vector = self._lattice_vector(_Y_AXIS)
        shape = self._drawn_for((self._line_spacing(vector), pitch))
        return self._extended_line(shape, _Y_AXIS * pitch, vector)

    def _extended_line(self, shape: BaseGeometry, pitch: complex, vector: complex) -> MultiPolygon:
        """Repeat ``shape`` by ``pitch`` into a long line, and cut from it the length of the lattice ``vector``.

        The line must look the same after that length, as a plain strip always does.
        """
        along = pitch / abs(pitch)
        gap = shape.distance(translated(shape, pitch))
        pitch -= along * gap
        length = _simplest_fraction(abs(vector), abs(pitch), rounding_tolerance(vector, self.period))

        radius = max(abs(complex(x, y)) for x, y in shapely.get_coordinates(shape))
        count = math.ceil((radius + 2 * length) / abs(pitch))
        copies = [translated(shape, n * pitch) for n in range(-count, count + 1)]
        line = shapely.union_all(copies, grid_size=GRID)

        window_along_x = shapely.box(0, -2 * radius, length, 2 * radius)
        window = rotate(window_along_x, cmath.phase(along), origin=(0, 0), use_radians=True)
        piece = line.intersection(window)
        next_piece = translated(line, -along * length).intersection(window)
        if not is_thin(piece.symmetric_difference(next_piece), _REPEAT_TOLERANCE):
            raise _Incommensurate(
                f"the pattern repeats every {abs(pitch):.6g} mm along its line, "
                f"but the cells every {abs(vector):.6g} mm"
            )
        return self._separate_lines(geometry.polygons(piece), _Repeat(along * length, vector))

    def _grid(self, shape: BaseGeometry, directions: list[complex]) -> MultiPolygon:
        """A pattern that runs from wall to wall in two or more ``directions``, and must still do so in two."""
        repeats = self._find_repeats(shape, directions)
        if len(repeats) >= 2:
            return self._joined(shape, repeats[:2])
        metal = self._redrawn_along_rotated_axes(least_repeats=2)
        if metal is None:
            raise _Incommensurate("the pattern runs from wall to wall both ways, and would not join up")
        return metal

    def _perforated_plane(self, holes: MultiPolygon) -> MultiPolygon:
        """A plane of metal stays whole, and its holes are rotated."""
        if not self._clears_the_walls(rotated(holes, self.angle)):
            raise _Incommensurate(
                "the holes in this plane of metal reach the cell wall (to allow that, draw the holes alone and set "
                "`complement`)"
            )
        return geometry.complement(self._rigid(holes), self.period)

    def _redrawn_along_rotated_axes(self, least_repeats: int) -> MultiPolygon | None:
        """Draw the pattern for the room that the lattice leaves along its rotated axes.

        Returns None unless it then meets its copies end to end along at least ``least_repeats`` of those axes. It may
        touch no other copies, unless it is a grid.
        """
        room = self._room_along(_X_AXIS), self._room_along(_Y_AXIS)
        try:
            shape = self.pattern.draw(room)
        except InputError:
            return None
        repeats = self._find_repeats(shape, [_X_AXIS, _Y_AXIS])
        contacts = connected_directions(rotated(shape, self.angle), self.period)
        is_grid = len(repeats) == 2
        has_stray_contacts = not is_grid and len(contacts) > len(repeats)
        if len(repeats) < least_repeats or has_stray_contacts:
            return None
        if not repeats:
            return None if touching_vectors(shape, room) else self._rigid(shape)
        metal = self._joined(shape, repeats)
        return metal if metal.area > _LEAST_GRID_AREA * shape.area else None

    def _room_along(self, axis: complex) -> float:
        """The distance to the next copy along a rotated axis of the pattern; the cell's diagonal if there is none."""
        vector = lattice_vector_along(axis * self.phasor, self.period)
        if vector is None:
            return math.hypot(*self.period)
        return abs(vector) + rounding_tolerance(vector, self.period)

    def _lattice_vector(self, direction: complex) -> complex:
        """The lattice vector that a line along ``direction`` follows once it is rotated."""
        vector = lattice_vector_along(direction * self.phasor, self.period)
        if vector is None:
            raise _Incommensurate(
                "the pattern runs from wall to wall, but its line does not meet its copy in another cell"
            )
        return vector

    def _line_spacing(self, vector: complex) -> float:
        """The distance between neighbouring lines along a lattice vector: the cell's area over its length."""
        return round(self.period[0] * self.period[1] / abs(vector), _PERIOD_DECIMALS)

    def _separate_lines(self, shape: BaseGeometry, repeat: _Repeat) -> MultiPolygon:
        """Join a line up, provided that it does not run into the line beside it."""
        contacts = touching_vectors(_fitted_to_lattice(shape, [repeat]), self.period)
        if any(distance_from_line(contact, repeat.lattice) > HAIRLINE for contact in contacts):
            spacing = self._line_spacing(repeat.lattice)
            raise _Incommensurate(f"the pattern's lines are {spacing:.6g} mm apart, and run into each other")
        return self._joined(shape, [repeat])

    def _joined(self, shape: BaseGeometry, repeats: list[_Repeat]) -> MultiPolygon:
        """The metal in the cell, with no seam where ``shape`` meets its copies."""
        fits_exactly = all(abs(repeat.drawn * self.phasor - repeat.lattice) < GRID for repeat in repeats)
        if fits_exactly and all(overlaps_copy(shape, repeat.drawn) for repeat in repeats):
            return self._rigid(shape)
        placed = translated(_fitted_to_lattice(shape, repeats), self.shift)
        block = geometry.tile(geometry.wrap(placed, self.period), self.period)
        # Growing the metal and shrinking it again (a morphological closing) fills the seams.
        closed = block.buffer(_SEAM, join_style="mitre").buffer(-_SEAM, join_style="mitre")
        in_cell = shapely.intersection(closed.simplify(_SEAM), geometry.cell_box(self.period), grid_size=GRID)
        vertices = shapely.get_num_coordinates(in_cell)
        if vertices > MAX_VERTICES:
            raise _Incommensurate(f"the pattern has {vertices} vertices in a cell, more than {MAX_VERTICES}")
        return geometry.wrap(geometry.polygons(in_cell), self.period)

    def _drawn_for(self, period: Period) -> BaseGeometry:
        try:
            return self.pattern.draw(period)
        except InputError as problem:
            raise _Incommensurate(f"the pattern is drawn for a period of {_as_typed(period)}: {problem}") from None

    def _is_invariant(self, shape: BaseGeometry) -> bool:
        """Whether the rotation leaves ``shape`` as it was."""
        return is_thin(shape.symmetric_difference(rotated(shape, self.angle)), _SEAM)

    def _clears_the_walls(self, shape: BaseGeometry) -> bool:
        return bool(shape.is_empty or geometry.cell_box(self.period).contains_properly(shape))

    def _rigid(self, shape: BaseGeometry) -> MultiPolygon:
        """``shape`` rotated, shifted and wrapped into the cell, with no other change."""
        return geometry.wrap(translated(rotated(shape, self.angle), self.shift), self.period)


def _fitted_to_lattice(shape: BaseGeometry, repeats: list[_Repeat]) -> BaseGeometry:
    """Apply the linear map that takes each drawn repeat exactly to its lattice vector.

    This is the rotation, with the slight strain that takes up any rounding. A single line keeps its width.
    """
    if len(repeats) == 1:
        drawn, lattice = repeats[0]
        across = _Repeat(1j * drawn / abs(drawn), 1j * lattice / abs(lattice))
        repeats = [repeats[0], across]
    before, after = np.array(repeats).T
    matrix = np.array([after.real, after.imag]) @ np.linalg.inv([before.real, before.imag])
    return affine_transform(shape, [*matrix.ravel(), 0, 0])


def _simplest_fraction(length: float, pitch: float, tolerance: float) -> float:
    """The simplest rational multiple of ``pitch`` within ``tolerance`` of ``length``, or else ``length`` itself."""
    for denominator in range(1, _MAX_DENOMINATOR + 1):
        nearest = round(length * denominator / pitch) * pitch / denominator
        if abs(nearest - length) <= tolerance:
            return nearest
    return length


def _advice(rotation: _Rotation) -> str:
    """The end of a refusal: a period that fits. It has been tried, exactly as it is printed."""
    shape, directions = rotation.unrotated()
    for period in _candidate_periods(rotation, directions):
        if _stays_connected(replace(rotation, period=period), shape, directions):
            advice = f"period: {_as_typed(period)} would fit"
            break
    else:
        lx, ly = rotation.period
        advice = f"no period was found for this angle, but rotate: 90 fits period: {_as_typed((ly, lx))}"
    if not rotation.pattern.sized and any(overlaps_copy(shape, direction) for direction in directions):
        advice += ". If its ends are meant to be open, draw it already rotated"
    return advice


def _candidate_periods(rotation: _Rotation, directions: list[complex]) -> Iterator[Period]:
    """The periods of cells in which a rotated line runs along a side or the diagonal, the likeliest first."""
    lx, ly = rotation.period
    if is_multiple(rotation.angle, 90):
        yield rotation.pattern.pitch or ly, lx
    for direction in directions[:2]:
        along = direction * rotation.phasor / abs(direction)
        cosine, sine = abs(along.real), abs(along.imag)
        present_length = lx / cosine if cosine > _ALONG_AXIS else ly
        for length in _candidate_lengths(present_length, pitch=abs(direction)):
            if min(cosine, sine) > _ALONG_AXIS:
                yield round(length * cosine, _ADVICE_DECIMALS), round(length * sine, _ADVICE_DECIMALS)
            elif cosine > sine:
                yield round(length, _ADVICE_DECIMALS), ly
            else:
                yield lx, round(length, _ADVICE_DECIMALS)


def _candidate_lengths(present_length: float, pitch: float) -> list[float]:
    """Lengths for a line in one cell: the present one, and the multiples of its own ``pitch`` that are nearest."""
    multiples = [n * pitch for n in range(1, _ADVICE_MULTIPLES + 1)]
    multiples.sort(key=lambda length: abs(length - present_length))
    nearest, *others = multiples[:_ADVICE_TRIALS]
    return [present_length, nearest, pitch, *others]


def _stays_connected(rotation: _Rotation, shape: BaseGeometry, directions: list[complex]) -> bool:
    """Whether the rotation is accepted, and leaves the pattern unbroken along its ``directions``.

    Being accepted is not enough, since in a larger cell ``shape`` may be an isolated element.
    """
    try:
        metal = rotation.metal()
    except InputError:
        return False
    try:
        _, connected = rotation.unrotated()
    except InputError:
        connected = []
    for direction in directions[:2]:
        is_connected = any(distance_from_line(direction, other) < HAIRLINE for other in connected)
        if not is_connected and not rotation.find_repeat(shape, direction):
            return False
    return min(geometry.narrowest(metal, rotation.period)) > HAIRLINE


def _as_typed(period: Period) -> str:
    """A period as it is written in a cell file."""
    return f"[{period[0]:.10g}, {period[1]:.10g}]"
