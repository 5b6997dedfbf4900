"""The least loss that a two-state switch allows a reflecting cell whose states are 180° apart.

A lossless cell round the switch cannot change Kawakami's quality factor, Q = |Z1 - Z2| / √(R1 R2), in which Z = R + jX
is the impedance of each state. Two reflections of equal magnitude and opposite phase therefore have at most

    |r| = (√(Q² + 4) - 2) / Q.
"""

import cmath
import math

from unitcells.cell import Circuit

_DECIBELS_PER_NEPER = 20 / math.log(10)


def quality_factor(first: complex, second: complex) -> float:
    """Kawakami's Q of two impedances. It is 0 if they are equal, and otherwise infinite if either is lossless."""
    is_open = cmath.isinf(first), cmath.isinf(second)
    if first == second or all(is_open):
        return 0.0
    if any(is_open) or min(first.real, second.real) <= 0:
        return math.inf
    return abs(first - second) / math.sqrt(first.real * second.real)


def least_loss_db(first: Circuit, second: Circuit, frequency: float) -> float:
    """The least loss in dB, the same in both states, of a cell that switches between two circuits.

    ``frequency`` is in GHz. The loss is 0 if either state is lossless, as an open or a short circuit is. It is infinite
    if the two impedances are equal, since no cell can then tell them apart.
    """
    quality = quality_factor(first.impedance(frequency), second.impedance(frequency))
    if quality == 0:
        return math.inf
    # This is -ln |r|, in a form that loses no digits at either extreme of Q.
    return _DECIBELS_PER_NEPER * math.asinh(2 / quality)
