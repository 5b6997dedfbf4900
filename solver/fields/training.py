"""The training set of a run: the frequencies, and admittances of lumped parts, for which its model must be right.

A run's convergence is monitored at these, and its POD basis is made from the solutions at them.
"""

import numpy as np

from solver.arrays import Floats
from solver.excitations import Excitation
from solver.fields.probe import DAMPING
from solver.fields.terminations import Terminations
from solver.materials.yee import Yee
from solver.plan import Plan
from unitcells.cell import FREE_SPACE_IMPEDANCE, LEAST_IMPEDANCE

_MOST_FREQUENCIES = 25
"""Of those asked for, at most so many are used. Each costs a solve of the reduced model at every check."""

_BESIDE_THE_BAND = np.array([0.8, 0.9, 1.1, 1.2])
"""Times the highest wavenumber. The POD basis serves these too, since another k_t may bring a resonance from there."""

_LUMPED_ADMITTANCES = 0, FREE_SPACE_IMPEDANCE / LEAST_IMPEDANCE, 1000, 4, 1 + 10j, 1 - 10j, 0.2 + 2j, 0.2 - 2j
"""In units of 1/η0: open, shorted, resistive, capacitive and inductive. A run that is right for all serves any circuit.

The largest is the largest that a part can have. A model that lacks a field with so little voltage across the part can
only lower that voltage by shorting the whole board.
"""


def monitored_wavenumbers(plan: Plan, k_t: float) -> Floats:
    """Those at which S must converge in a run with this Bloch wavenumber."""
    return _thinned(_within_light_cone(plan, plan.wavenumbers, k_t))


def probed_wavenumbers(plan: Plan, k_t: float) -> Floats:
    """Those at which the reaction to a probe must converge. No damped resonance can hide between two of them."""
    bands = [np.geomspace(low, high, 2 + int(np.log(high / low) / DAMPING)) for low, high in plan.scanned_bands]
    return _within_light_cone(plan, np.concatenate(bands), k_t)


def pod_wavenumbers(plan: Plan) -> Floats:
    """Those whose solutions the POD basis must span."""
    return np.append(_thinned(plan.wavenumbers), plan.wavenumbers.max() * _BESIDE_THE_BAND)


def training_set(plan: Plan, yee: Yee, excitation: Excitation, k_t: float, wavenumbers: Floats) -> Terminations:
    """The terminations at each wavenumber in turn.

    With lumped parts, each wavenumber is repeated for seeded random combinations of the parts' admittances.
    """
    if not yee.parts:
        return plan.terminations(yee.gaps, excitation, wavenumbers, k_t)
    random = np.random.default_rng(0)
    admittances = np.resize(_LUMPED_ADMITTANCES, len(_LUMPED_ADMITTANCES) + len(yee.parts) - 1)
    combinations = np.column_stack([random.permutation(admittances) for _ in yee.parts])
    k = np.repeat(wavenumbers, len(combinations))
    return plan.terminations(yee.gaps, excitation, k, k_t, np.tile(combinations, (len(wavenumbers), 1)))


def _within_light_cone(plan: Plan, wavenumbers: Floats, k_t: float) -> Floats:
    """The highest is always kept."""
    lowest = min(plan.light_cone * abs(k_t), wavenumbers.max())
    return wavenumbers[wavenumbers >= lowest]


def _thinned(wavenumbers: Floats) -> Floats:
    """An evenly spread selection, in rising order, that includes both ends."""
    ordered = np.unique(wavenumbers)
    count = min(len(ordered), _MOST_FREQUENCIES)
    return ordered[np.linspace(0, len(ordered) - 1, count).round().astype(int)]
