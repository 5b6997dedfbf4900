"""Linear and circular waves as mixtures of TE and TM.

Handedness is the IEEE's: with the right thumb along the direction of travel, the field of a right-hand wave rotates
with the fingers. The board is as it is drawn and made: seen from the front, x runs to the right and y upwards.
"""

from typing import Any

import numpy as np

from unitcells.cell import Polarization

LINEAR: tuple[Polarization, ...] = ("TE", "TM")
CIRCULAR: tuple[Polarization, ...] = ("RHCP", "LHCP")

_LEAST_INVERSE = 1e-5
"""A flatter polarization ellipse counts as a line. This caps the axial ratio at 100 dB, so that it stays finite."""

_TINY = 1e-300
"""Added to a divisor, so that a wave of no amplitude gives 0 and not NaN."""


def jones(polarization: Polarization, towards_back: bool) -> np.ndarray:
    """The Jones vector of a unit wave: its amplitudes of TE and TM, for exp(+jωt).

    The TM part of a circular wave is real. ``towards_back`` is the direction in which the wave travels.
    """
    if polarization in LINEAR:
        return np.eye(2)[LINEAR.index(polarization)]
    te_leads = (polarization == "RHCP") == towards_back
    return np.array([1j if te_leads else -1j, 1]) / np.sqrt(2)


def crossed(polarization: Polarization) -> Polarization:
    """The orthogonal polarization."""
    first, second = LINEAR if polarization in LINEAR else CIRCULAR
    return second if polarization == first else first


def hands(co: Any, cross: Any, polarization: Polarization, towards_back: bool) -> tuple[Any, Any]:
    """The RHCP and LHCP amplitudes of a wave, from those that are co- and cross-polar to ``polarization``."""
    co_vector = jones(polarization, towards_back)
    cross_vector = jones(crossed(polarization), towards_back)
    amplitudes = []
    for hand in CIRCULAR:
        circular = jones(hand, towards_back)
        amplitudes.append(co * np.vdot(circular, co_vector) + cross * np.vdot(circular, cross_vector))
    right, left = amplitudes
    return right, left


def inverse_axial_ratio(right: Any, left: Any) -> Any:
    """The inverse of the axial ratio: the minor axis of the polarization ellipse over its major axis."""
    minor = np.abs(np.abs(right) - np.abs(left))
    major = np.abs(right) + np.abs(left)
    return minor / (major + _TINY)


def axial_ratio_db(inverse: Any) -> Any:
    """The axial ratio in dB, from its ``inverse``: 0 for a circular wave, and 100 for a linear one."""
    return -20 * np.log10(np.clip(inverse, _LEAST_INVERSE, 1)) + 0.0  # Adding 0.0 makes -0.0 into 0.0.
