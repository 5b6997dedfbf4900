"""Array types, and the number that guards a division."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Mask = NDArray[np.bool_]

TINY = 1e-300
"""Keeps a divisor from being exactly zero. It is near the smallest normal float, so it changes no other value."""
