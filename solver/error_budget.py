"""The estimate of a solve's error, from what changed between its meshes. docs/method.md lists the parts.

The discretisation error is Richardson's, with safety factors as in Roache's grid convergence index. Each part has an
indicator, which is a distance between the best S and some other, and the parts add as independent errors do:

    error = √ (Σ (factor × indicator)² + (floor / cos θ)²)

The factors were fitted on seeded random cells, so that 95% of true errors lie within the estimate and all within twice
it. ``python -m benchmarks.calibration`` tests them on other cells.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats
from solver.extrapolation import coarse_partner
from solver.mesh.lines import Mesh

SETTLED_SHARE = 0.08
"""Once something has settled, the error that is left is about this share of its last movement."""

_BORROWED = 0.7
"""The factor on what Bloch vectors that were skipped may add."""

_FARTHEST = 2.0
"""No two coefficients of passive boards lie further apart."""

_LOSS_MODEL = 0.02
"""The share of the absorbed power that stays uncertain on any mesh: loss at copper corners converges very slowly."""


@dataclass(frozen=True)
class SafetyFactors:
    """One for each of the ``Indicators`` of the same name, and the ``least`` error, times 1/cos θ."""

    step: float
    change: float
    detuning: float
    cuts: float
    least: float


@dataclass(frozen=True)
class _Calibration:
    """The ``factors`` for levels 1 and 2, and how they change with more.

    On the third level the step has the factor ``later_step``. That of detuning falls as the cell size to the power
    ``detuning_order``, and the least error as its square.
    """

    factors: SafetyFactors
    later_step: float
    detuning_order: float


_IDEAL = _Calibration(SafetyFactors(step=0.42, change=1.5, detuning=0.95, cuts=0, least=1e-4), 0.25, 3.7)
"""Perfect conductors of no thickness, with their edges on mesh lines."""

_COPPER = _Calibration(SafetyFactors(step=0.55, change=0.8, detuning=1.8, cuts=0, least=4e-4), 0.18, 4.5)
"""Metal with thickness or loss. Thin copper is one cell thick up to level 3, so extrapolation misses some of its
error."""

_FILM = _Calibration(SafetyFactors(step=0.6, change=1.35, detuning=3.0, cuts=0, least=5e-4), 0.24, 4.5)
"""Resistive films, whose edges are corrected only for the electric field."""

_CUT = _Calibration(SafetyFactors(step=1.0, change=1.0, detuning=1.0, cuts=1.5, least=8e-4), 0.6, 1)
"""Slanted or curved edges and vias, whose error depends on where the mesh happens to cut them."""


def _calibration(mesh: Mesh) -> _Calibration:
    """That of the least regular thing in the cell."""
    sheets = [sheet for _, sheet in mesh.cell.sheets]
    if mesh.is_cut:
        return _CUT
    if any(sheet.resistance is not None for sheet in sheets):
        return _FILM
    if any(sheet.thickness or sheet.lumped or np.isfinite(sheet.conductivity) for sheet in sheets):
        return _COPPER
    return _IDEAL


def safety_factors(mesh: Mesh, levels: Sequence[int]) -> SafetyFactors:
    calibration = _calibration(mesh)
    factors, size = calibration.factors, 2 / levels[-1]
    factors = replace(
        factors, detuning=factors.detuning * size**calibration.detuning_order, least=factors.least * size**2
    )
    if not mesh.features:
        factors = replace(factors, detuning=0, least=0)
    if len(levels) < 3:
        return replace(factors, change=0)
    # What extrapolation leaves goes as the product of the two cell sizes. If it has fallen by this ratio since the
    # extrapolation before, then it is ratio / (1 - ratio) of the change between the two.
    before, now = (own[coarse_partner(own, mesh.is_cut)] * own[-1] for own in (levels[:-1], levels))
    ratio = before / now
    # On edges that lie on mesh lines, the order of convergence settles as the mesh gets finer.
    step = calibration.later_step * (1.0 if mesh.is_cut else math.sqrt(3 / levels[-1]))
    return replace(factors, step=step, change=factors.change * ratio / (1 - ratio))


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


def still_to_come(movement: Floats, tolerance: float) -> Floats:
    """The error of a quantity that last moved by so much. What is above its ``tolerance`` counts in full."""
    return SETTLED_SHARE * movement + (movement - tolerance).clip(0)


def error_budget(
    indicators: Indicators, factors: SafetyFactors, floor: Floats, cosines: Floats, absorbed: Floats
) -> tuple[Floats, Floats]:
    """The errors of a coefficient and of the ``absorbed`` power, each [wave, incoming port].

    ``floor`` [wave] is the error in S in the fixed impedance that no finer mesh would lower.
    """
    parts = [
        factors.step * indicators.step,
        factors.change * indicators.change,
        factors.detuning * indicators.detuning,
        factors.cuts * indicators.cuts,
        _BORROWED * indicators.borrowed,
    ]
    coefficient, power = np.linalg.norm(parts, axis=0)
    # A change of port impedance magnifies an error in S by 1/cos θ at most.
    coefficient = np.hypot(coefficient, (np.hypot(factors.least, floor) / cosines)[:, None])
    return coefficient.clip(max=_FARTHEST), (power + _LOSS_MODEL * np.abs(absorbed)).clip(max=1)
