"""The plane waves for which an element table is solved: those that the source sends to the aperture, and no more."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.aperture.feeds import Illumination, Source, angles_of
from analysis.arrays import Floats
from unitcells.cell import Lattice

_ANGLE_STEP = 2.5
_ANGLE_ROUNDING = 5.0
"""In degrees. The table's ends are rounded outwards to this, so that a feed that is moved a little finds its solves in
the store."""

_AZIMUTH_STEPS = {"rectangular": 22.5, "triangular": 15.0}
"""In degrees. Each divides the lattice's own symmetry, and leaves three solves for a cell that has all of it."""

_FEWEST_AZIMUTHS = 4
"""For a cubic."""

_WIDEST_SECTOR = 270.0
"""In degrees. Elements that are lit from more azimuths than this get the whole turn."""

_TYPICAL_SHARES = (0.1, 0.5, 0.9)
"""The typical angles are those below which these shares of the power arrive."""

_SAME_ANGLE = 1e-6
_DECIMALS = 6


@dataclass(frozen=True)
class TableWaves:
    """The table's ``angles`` and ``azimuths``, and those of them that best stand for the whole aperture."""

    angles: tuple[float, ...]
    azimuths: tuple[float, ...]
    typical_angles: tuple[float, ...]
    """A low one, the median and a high one."""
    typical_azimuth: float

    @property
    def median_angle(self) -> float:
        return self.typical_angles[1]


def table_waves(source: Source, light: Illumination, lattice: Lattice) -> TableWaves:
    angles, azimuths = angles_of(light.sines)
    if np.ptp(light.sines, axis=0).max() < _SAME_ANGLE:
        angle, azimuth = round(float(angles[0]), _DECIMALS), round(float(azimuths[0]), _DECIMALS)
        return TableWaves((angle,), (azimuth,), (angle,) * len(_TYPICAL_SHARES), azimuth)

    low, high = _rounded_outwards(angles.min(), angles.max(), _ANGLE_ROUNDING)
    table_angles = np.arange(low, high + _ANGLE_STEP / 2, _ANGLE_STEP)
    order = np.argsort(angles)
    powers = np.cumsum(light.power_densities[order])
    typical = np.interp(np.multiply(_TYPICAL_SHARES, powers[-1]), powers, angles[order])
    typical = (_ANGLE_ROUNDING * np.round(typical / _ANGLE_ROUNDING)).clip(low, high)

    step = _AZIMUTH_STEPS[lattice]
    return TableWaves(
        angles=tuple(table_angles.tolist()),
        azimuths=tuple(_azimuths(azimuths, source.azimuth, step).tolist()),
        typical_angles=tuple(typical.tolist()),
        typical_azimuth=step * round(source.azimuth / step),
    )


def _azimuths(lit_from: Floats, centre: float, step: float) -> Floats:
    """Multiples of the ``step`` that enclose all of ``lit_from``, which lie round the azimuth ``centre``."""
    unwrapped = centre + (lit_from - centre + 180) % 360 - 180
    low, high = _rounded_outwards(min(centre, unwrapped.min()), max(centre, unwrapped.max()), step)
    if high - low > _WIDEST_SECTOR:
        low, high = 0.0, 360.0
    while high - low < (_FEWEST_AZIMUTHS - 1) * step:
        low, high = low - step, high + step
    return np.arange(low, high + step / 2, step)


def _rounded_outwards(low: float, high: float, step: float) -> tuple[float, float]:
    return step * math.floor(low / step), step * math.ceil(high / step)
