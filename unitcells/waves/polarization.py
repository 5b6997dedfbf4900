"""Linear and circular waves as mixtures of TE and TM.

Handedness is the IEEE's: with the right thumb along its way, a right-hand wave's field turns with the fingers.
The board is as it is drawn and made: seen from the front, x runs to the right and y upwards.
"""

from typing import Any

import numpy as np

from unitcells.cell import Polarization

LINEAR: tuple[Polarization, ...] = ("TE", "TM")
CIRCULAR: tuple[Polarization, ...] = ("RHCP", "LHCP")

_FLATTEST = 1e-5
"""The least ratio of an ellipse's axes that is told from a line."""


def jones(polarization: Polarization, towards_back: bool) -> np.ndarray:
    """The amplitudes of TE and TM in a unit wave, for exp(+jωt). A circular wave's TM part is real."""
    if polarization in LINEAR:
        return np.eye(2)[LINEAR.index(polarization)]
    is_ahead = (polarization == "RHCP") == towards_back
    return np.array([1j if is_ahead else -1j, 1]) / np.sqrt(2)


def crossed(polarization: Polarization) -> Polarization:
    first, second = LINEAR if polarization in LINEAR else CIRCULAR
    return second if polarization == first else first


def hands(own: Any, other: Any, polarization: Polarization, towards_back: bool) -> tuple[Any, Any]:
    """The right-hand and left-hand parts of a wave with these amplitudes of ``polarization`` and of its cross."""
    vectors = jones(polarization, towards_back), jones(crossed(polarization), towards_back)
    right, left = (
        own * np.vdot(hand, vectors[0]) + other * np.vdot(hand, vectors[1])
        for hand in (jones(name, towards_back) for name in CIRCULAR)
    )
    return right, left


def roundness(right: Any, left: Any) -> Any:
    """The ellipse's minor axis over its major one, which is the inverse of the axial ratio."""
    return np.abs(np.abs(right) - np.abs(left)) / (np.abs(right) + np.abs(left) + 1e-300)


def axial_ratio_db(roundness: Any) -> Any:
    """0 for a circular wave, and 100 for a linear one."""
    return -20 * np.log10(np.clip(roundness, _FLATTEST, 1)) + 0.0
