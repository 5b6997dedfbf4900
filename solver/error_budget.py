"""The estimate of a solve's error, from what changed between its meshes. docs/method.md lists the parts.

The discretisation error is Richardson's, with safety factors as in Roache's grid convergence index. The factors are
calibrated by ``python -m benchmarks.calibration``, on random cells against the method of moments and finer meshes.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats

_LOSS_MODEL = 0.02
"""The share of the absorbed power that stays uncertain on any mesh: loss at copper corners converges very slowly."""


@dataclass(frozen=True)
class SafetyFactors:
    """The discretisation error is the largest of these shares of the indicators of the same names."""

    step: float
    change: float = 0.0
    detuning: float = 0.0
    least: float = 0.0
    """Times 1/cos θ, on a board with a pattern. Two meshes may agree by chance."""


def safety_factors(levels: int, is_cut: bool) -> SafetyFactors:
    """For so many ``levels``. Cells that metal cuts through converge less regularly than edges on mesh lines."""
    if levels == 2:
        return (
            SafetyFactors(1.0, detuning=1.0, least=0.006) if is_cut else SafetyFactors(0.8, detuning=1.0, least=0.004)
        )
    if is_cut:
        return SafetyFactors(0.6, change=1 / 2)
    # A true order anywhere from 1.6 to 1.9 would change the step by an eighth at most. With only three levels, the
    # coarsest is too rough to show that this is all that is left.
    return SafetyFactors(1 / 5 if levels == 3 else 1 / 8, change=1 / 3)


@dataclass(frozen=True)
class Indicators:
    """How far the best S lies from others. Each is [of a coefficient or of the absorbed power, wave, incoming port]."""

    step: Floats
    """From the finest mesh's own."""
    change: Floats
    """From the best before that mesh was added."""
    detuning: Floats
    """From that with every resonance slightly moved."""
    cuts: Floats
    """From that with slightly more energy in the cells that metal cuts through."""
    borrowed: Floats
    """From that with another guess at what the Bloch vectors that finer meshes skipped would add."""


def error_budget(
    indicators: Indicators, factors: SafetyFactors, floor: Floats, cosines: Floats, absorbed: Floats, has_pattern: bool
) -> tuple[Floats, Floats]:
    """The errors of a coefficient and of the ``absorbed`` power, each [wave, incoming port].

    ``floor`` [wave] is the error in S in the fixed impedance that no finer mesh would lower.
    """
    discretisation = np.maximum(factors.step * indicators.step, factors.change * indicators.change) + indicators.cuts
    discretisation = np.maximum(discretisation, factors.detuning * indicators.detuning)
    if has_pattern:
        discretisation[0] = np.maximum(discretisation[0], factors.least / cosines[:, None])
    coefficient, power = discretisation + indicators.borrowed
    # A change of port impedance magnifies an error in S by 1/cos θ at most.
    return coefficient + (floor / cosines)[:, None], power + _LOSS_MODEL * np.abs(absorbed)
