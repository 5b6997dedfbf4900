"""Phases on the planes that the paper uses. Depths are in mm behind the board's front face."""

import numpy as np

from analysis.arrays import Complexes, Floats, Numbers
from unitcells.cell import wavenumber


def _normal_wavenumber(frequency: Numbers, angle: Numbers) -> Numbers:
    return wavenumber(frequency) * np.cos(np.radians(angle))


def calibrated_phase(t: Complexes, frequency: Numbers, angle: Numbers, height: float) -> Floats:
    """The phase of t in degrees, relative to the same ``height`` of air: ∠t + k0 h cos θ."""
    return np.angle(t * np.exp(1j * _normal_wavenumber(frequency, angle) * height), deg=True)


def phase_on_plane(r: Complexes, frequency: Numbers, angle: Numbers, depth: Numbers) -> Floats:
    """The phase of r in degrees, referred to a plane at ``depth`` as if through air: ∠r + 2 k0 z cos θ."""
    return np.angle(r * np.exp(2j * _normal_wavenumber(frequency, angle) * depth), deg=True)


def best_plane(r: Complexes, frequency: float, angles: Floats, guess: float) -> Floats:
    """The depth near ``guess`` at which the largest |phase| of r [..., angle] is least.

    Every angle's phase rises with depth, so that is where the highest and the lowest are opposite.
    """
    phase = np.radians(phase_on_plane(r, frequency, angles, guess))
    slope = 2 * _normal_wavenumber(frequency, angles)
    low, high = (-phase / slope).min(axis=-1), (-phase / slope).max(axis=-1)
    for _ in range(36):
        middle = (low + high) / 2
        shifted = phase + slope * middle[..., None]
        above = shifted.max(axis=-1) + shifted.min(axis=-1) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return guess + (low + high) / 2


def phase_error(coefficient: Complexes, error: Floats) -> Floats:
    """The error in degrees of a coefficient's phase."""
    ratio = error / np.maximum(np.abs(coefficient), 1e-30)
    return np.where(ratio < 1, np.degrees(np.arcsin(ratio.clip(0, 1))), 180.0)


def unwrapped(phase: Floats, size: Floats) -> Floats:
    """Phases in degrees along a curve, without jumps of a turn.

    A coefficient whose ``size`` stays large turns one way only, and through a resonance may turn more than half a turn
    between two points. So there a large step against the way of most steps is taken as a larger one with it.
    """
    steps = (np.nan_to_num(np.diff(phase)) + 180) % 360 - 180
    way = np.sign(np.sign(steps).sum())
    is_overtaken = (steps * way < -45) & (np.minimum(size[1:], size[:-1]) > 0.7)
    return phase[0] + np.concatenate([[0], np.cumsum(np.where(is_overtaken, steps + 360 * way, steps))])
