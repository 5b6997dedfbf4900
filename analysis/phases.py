"""The phases of r and t, referred to the planes that the paper uses.

A reference plane is moved as if through air, in which the normal wavenumber is k0 cos θ (the paper's eq. 37). Phases
and angles are in degrees, and depths in mm behind the board's front face.
"""

import numpy as np

from analysis.arrays import Complexes, Floats, Numbers
from unitcells.cell import wavenumber

_BISECTIONS = 36
"""The halvings of the interval that holds the best plane. They narrow a metre to less than a tenth of a nanometre."""

_LEAST_MAGNITUDE = 1e-30
"""Stands in for a coefficient that is exactly zero, so that it can be divided by."""

_STRONG = 0.7
"""The magnitude, about -3 dB, above which a coefficient's phase is taken to turn one way only. Near a null it can turn
either way."""

_LARGEST_BACKWARD_STEP = 45.0
"""In degrees. A strong coefficient's phase may step back against its trend by this much, as it can where a curve levels
off. A larger step back is read as most of a turn forwards."""


def calibrated_phase(t: Complexes, frequency: Numbers, angle: Numbers, height: float) -> Floats:
    """The phase of t relative to that through the same ``height`` of air: ∠t + k0 h cos θ."""
    return np.angle(t * np.exp(1j * _normal_wavenumber(frequency, angle) * height), deg=True)


def phase_on_plane(r: Complexes, frequency: Numbers, angle: Numbers, depth: Numbers) -> Floats:
    """The phase of r referred to a plane at the ``depth`` z: ∠r + 2 k0 z cos θ."""
    return np.angle(r * np.exp(2j * _normal_wavenumber(frequency, angle) * depth), deg=True)


def best_plane(r: Complexes, frequency: float, angles: Floats, guess: float) -> Floats:
    """The depth near ``guess`` at which the largest |phase| of r [..., angle] is least.

    The phase at every angle rises with depth. So the best plane is where the highest and the lowest phase are equal and
    opposite, and bisection finds it.
    """
    phase = np.radians(phase_on_plane(r, frequency, angles, guess))
    slope = 2 * _normal_wavenumber(frequency, angles)
    shift_to_zero = -phase / slope
    low, high = shift_to_zero.min(axis=-1), shift_to_zero.max(axis=-1)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        shifted = phase + slope * middle[..., None]
        is_too_deep = shifted.max(axis=-1) + shifted.min(axis=-1) > 0
        low = np.where(is_too_deep, low, middle)
        high = np.where(is_too_deep, middle, high)
    return guess + (low + high) / 2


def phase_error(coefficient: Complexes, error: Floats) -> Floats:
    """The error of a coefficient's phase: arcsin(error / |coefficient|), or 180° if the coefficient could be zero."""
    ratio = error / np.maximum(np.abs(coefficient), _LEAST_MAGNITUDE)
    return np.where(ratio < 1, np.degrees(np.arcsin(ratio.clip(0, 1))), 180.0)


def unwrapped(phase: Floats, magnitude: Floats) -> Floats:
    """The phases along a curve, without jumps of 360°.

    The usual rule takes each step as less than half a turn. But through a resonance, a coefficient whose ``magnitude``
    stays large may turn further than that between two points. So there, a large step against the trend of the curve is
    read as a larger one with it.
    """
    steps = (np.nan_to_num(np.diff(phase)) + 180) % 360 - 180
    trend = np.sign(np.sign(steps).sum())
    is_strong = np.minimum(magnitude[1:], magnitude[:-1]) > _STRONG
    is_aliased = is_strong & (steps * trend < -_LARGEST_BACKWARD_STEP)
    steps = np.where(is_aliased, steps + 360 * trend, steps)
    return phase[0] + np.concatenate([[0], np.cumsum(steps)])


def _normal_wavenumber(frequency: Numbers, angle: Numbers) -> Numbers:
    return wavenumber(frequency) * np.cos(np.radians(angle))
