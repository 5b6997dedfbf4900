"""A feed's pattern from a table: its level, and perhaps its phase, against the angle off its axis."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.decibels import from_decibels, power_to_decibels
from unitcells.errors import InputError, within
from unitcells.files import units
from unitcells.files.number_table import read_number_table

_ANGLE = "theta_deg"
_LEVELS = (
    ("gain_dbi", "gain_dbi"),
    ("e_plane_dbi", "h_plane_dbi"),
    ("level_db", "level_db"),
    ("e_plane_db", "h_plane_db"),
)
_PHASES = (("phase_deg", "phase_deg"), ("e_plane_deg", "h_plane_deg"))
"""The pairs of columns that may give the E plane and the H plane."""

_READ_ANGLE = units.Quantity("an angle off the axis", "degrees", units.ANGLES, -180, 360)
_READ_LEVEL = units.Quantity("a level", "dB", {"db": 1.0, "dbi": 1.0}, -400, 100)
_READ_PHASE = units.Quantity("a phase", "degrees", units.ANGLES, -1e5, 1e5)

_FEWEST_ANGLES = 4

_MOST_RADIATED = 1.12
"""A gain pattern may seem to radiate this share of the power, or half a decibel too much, since two cuts of a horn do
not tell all of it."""

_LEAST_RADIATED = 0.25
"""A pattern in dBi that radiates less than this share of the power is more likely a relative one."""

_NEGLIGIBLE_LEVEL = 0.1
"""A relative pattern that ends before 90° must have fallen to this share of its peak field, or -20 dB."""

_INTEGRATION_POINTS = 3601


@dataclass(frozen=True)
class TabulatedPattern:
    """The ``levels`` in dBi and the ``phases`` in degrees, each [E or H plane, angle]. Beyond the last is nothing."""

    angles: Floats
    levels: Floats
    phases: Floats

    def fields(self, cosines: Floats) -> tuple[Complexes, Complexes]:
        angles = np.degrees(np.arccos(cosines.clip(-1, 1)))
        e_plane, h_plane = (
            np.interp(angles, self.angles, from_decibels(levels), right=0)
            * np.exp(1j * np.radians(np.interp(angles, self.angles, phases)))
            for levels, phases in zip(self.levels, self.phases, strict=True)
        )
        return e_plane, h_plane

    def radiated_power(self) -> float:
        """The mean of the gain over the sphere, by the midpoint rule."""
        angles = (np.arange(_INTEGRATION_POINTS) + 0.5) * np.pi / _INTEGRATION_POINTS
        gains = np.mean(np.abs(self.fields(np.cos(angles))) ** 2, axis=0)
        return float(np.average(gains, weights=np.sin(angles)))


def read_feed_pattern(path: Path) -> TabulatedPattern:
    """A pattern in dBi keeps the feed's loss, and radiates at most all the power. One in dB is scaled to all of it."""
    rows = read_number_table(path, [_ANGLE, *dict.fromkeys(name for pair in _LEVELS + _PHASES for name in pair)])
    with within(path):
        given = {heading for row in rows for heading in row} - {_ANGLE}
        level_columns, phase_columns = _columns(given)
        angles = _column(rows, _ANGLE, _READ_ANGLE)
        levels = np.array([_column(rows, name, _READ_LEVEL) for name in level_columns])
        phases = np.array([_column(rows, name, _READ_PHASE) for name in phase_columns] or np.zeros_like(levels))
        pattern = _folded(angles, from_decibels(levels) * np.exp(1j * np.radians(phases)))
        return _checked_gain(pattern) if level_columns[0].endswith("dbi") else _normalised(pattern)


def _columns(given: set[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    for levels in _LEVELS:
        for phases in ((), *_PHASES):
            if given == {*levels, *phases}:
                return levels, phases
    raise InputError(
        f"got the columns {', '.join(sorted(given))}; wanted theta_deg, and then gain_dbi, or e_plane_dbi and "
        "h_plane_dbi; or level_db, or e_plane_db and h_plane_db; and perhaps phase_deg, or e_plane_deg and h_plane_deg"
    )


def _column(rows: list[dict[str, str]], heading: str, read: units.Quantity) -> Floats:
    values = []
    for number, row in enumerate(rows, 1):
        with within(f"row {number}: {heading}"):
            values.append(read(row.get(heading, "")))
    return np.array(values)


def _folded(angles: Floats, fields: Complexes) -> TabulatedPattern:
    """A cut may run to both sides of the axis. The two are averaged, since the feed is a body of revolution."""
    signed = np.where(angles > 180, angles - 360, angles)
    if len(np.unique(angles)) < len(angles):
        raise InputError(f"{_ANGLE}: got an angle twice, wanted one cut at one frequency")
    off_axis = np.unique(np.abs(signed))
    if len(off_axis) < _FEWEST_ANGLES or off_axis[0] > off_axis[1] - off_axis[0]:
        raise InputError(f"{_ANGLE}: wanted at least {_FEWEST_ANGLES} angles, from the feed's axis at 0 outwards")
    sides = [side for side in (signed >= 0, signed <= 0) if side.sum() > 1]
    sizes, phases = np.zeros((2, 2, len(off_axis)))
    counts = np.zeros(len(off_axis))
    for side in sides:
        order = np.argsort(np.abs(signed[side]))
        own_angles, own_fields = np.abs(signed[side])[order], fields[:, side][:, order]
        reached = off_axis <= own_angles[-1]
        counts += reached
        for plane, field in enumerate(own_fields):
            # The two planes share their field on the axis, so each phase is counted from there.
            sizes[plane] += reached * np.interp(off_axis, own_angles, np.abs(field))
            phases[plane] += reached * np.interp(off_axis, own_angles, np.unwrap(np.angle(field / field[0])))
    counts = counts.clip(min=1)
    return TabulatedPattern(off_axis, power_to_decibels((sizes / counts) ** 2), np.degrees(phases / counts))


def _checked_gain(pattern: TabulatedPattern) -> TabulatedPattern:
    power = pattern.radiated_power()
    if not _LEAST_RADIATED <= power <= _MOST_RADIATED:
        raise InputError(
            f"as gains in dBi, its levels radiate {power:.0%} of the feed's power; wanted from {_LEAST_RADIATED:.0%} "
            "to 100%. Check that the angles are in degrees. If the levels are relative, head them level_db, or "
            "e_plane_db and h_plane_db"
        )
    return _scaled(pattern, 1 / max(1.0, power))


def _normalised(pattern: TabulatedPattern) -> TabulatedPattern:
    at_the_end = from_decibels(pattern.levels[:, -1].max() - pattern.levels.max())
    if pattern.angles[-1] < 90 and at_the_end > _NEGLIGIBLE_LEVEL:
        raise InputError(
            f"ends at {pattern.angles[-1]:g}°, only {-20 * math.log10(at_the_end):.1f} dB below its peak, so the power "
            "that it spills is unknown; wanted angles up to 90°, or gains in dBi"
        )
    return _scaled(pattern, 1 / pattern.radiated_power())


def _scaled(pattern: TabulatedPattern, power: float) -> TabulatedPattern:
    return replace(pattern, levels=pattern.levels + power_to_decibels(power))
