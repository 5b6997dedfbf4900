"""Amplitudes to decibels and back."""

import numpy as np

from analysis.arrays import Numbers

_LEAST_AMPLITUDE = 1e-10
"""An exact null is given as this amplitude, which is -200 dB, so that its level is a finite number."""


def to_decibels(amplitude: Numbers) -> Numbers:
    """The level 20 log10(amplitude) of a real amplitude. One that is zero or negative gives -200 dB."""
    return 20 * np.log10(np.maximum(amplitude, _LEAST_AMPLITUDE))


def power_to_decibels(power: Numbers) -> Numbers:
    """The level 10 log10(power), with the same floor of -200 dB."""
    return 10 * np.log10(np.maximum(power, _LEAST_AMPLITUDE**2))


def from_decibels(level: Numbers) -> Numbers:
    """The amplitude that has this level."""
    return 10 ** (level / 20)
