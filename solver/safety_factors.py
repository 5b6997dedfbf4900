"""The safety factors of the error budget, as in Roache's grid convergence index.

They were fitted on seeded random cells, so that 95% of true errors lie within the estimate and all within twice it.
``python -m benchmarks.calibration`` tests them on other cells.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.extrapolation import coarse_partner
from solver.mesh.lines import Mesh

_FITTED_LEVEL = 2
"""The last level for which a calibration's ``factors`` hold as they stand."""

_LATER_FITTED_LEVEL = 3
"""The last level for which its ``later_step`` does."""


@dataclass(frozen=True)
class SafetyFactors:
    """One for each part of the ``ErrorBudget`` that has the same name. ``least`` is that part itself."""

    step: float
    change: float
    detuning: float
    cut_cells: float
    least: float


@dataclass(frozen=True)
class _Calibration:
    """The ``factors`` of one kind of cell, and how they change on finer levels."""

    factors: SafetyFactors
    later_step: float
    """Takes the place of the factor ``step`` once there are more than two levels."""
    detuning_order: float
    """The factor ``detuning`` falls as the cell size to this power."""


_IDEAL = _Calibration(
    SafetyFactors(step=0.42, change=1.9, detuning=0.95, cut_cells=0, least=1e-4), later_step=0.3, detuning_order=3.2
)
"""Perfect conductors of no thickness, with their edges on mesh lines."""

_COPPER = _Calibration(
    SafetyFactors(step=0.55, change=0.8, detuning=1.8, cut_cells=0, least=4e-4), later_step=0.18, detuning_order=4.5
)
"""Metal with thickness or loss. Thin copper is one cell thick up to level 3, so extrapolation misses some of its
error."""

_FILM = _Calibration(
    SafetyFactors(step=0.6, change=1.35, detuning=3.0, cut_cells=0, least=5e-4), later_step=0.24, detuning_order=4.5
)
"""Resistive films, whose edges are corrected only for the electric field."""

_CUT = _Calibration(
    SafetyFactors(step=1.25, change=1.0, detuning=1.0, cut_cells=1.5, least=8e-4), later_step=0.6, detuning_order=1
)
"""Slanted or curved edges and vias, whose error depends on where the mesh happens to cut them."""


def safety_factors(mesh: Mesh, levels: Sequence[int]) -> SafetyFactors:
    """The factors for the extrapolation from these ``levels``."""
    calibration = _calibration(mesh)
    fitted = calibration.factors
    cell_size = _FITTED_LEVEL / levels[-1]
    has_sheets = bool(mesh.features)
    has_earlier_extrapolation = len(levels) > 2
    return SafetyFactors(
        step=_later_step(calibration, levels[-1], mesh.is_cut) if has_earlier_extrapolation else fitted.step,
        change=_of_remaining_change(fitted.change, levels, mesh.is_cut) if has_earlier_extrapolation else 0,
        detuning=fitted.detuning * cell_size**calibration.detuning_order if has_sheets else 0,
        cut_cells=fitted.cut_cells,
        least=fitted.least * cell_size**2 if has_sheets else 0,
    )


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


def _later_step(calibration: _Calibration, level: int, is_cut: bool) -> float:
    """On edges that lie on mesh lines, the order of convergence settles as the mesh gets finer, so the factor falls."""
    return calibration.later_step if is_cut else calibration.later_step * math.sqrt(_LATER_FITTED_LEVEL / level)


def _of_remaining_change(factor: float, levels: Sequence[int], is_cut: bool) -> float:
    """The ``factor``, times the error that is left as a share of the change between the last two extrapolations.

    What an extrapolation leaves goes as the product of its two cell sizes. If that has fallen by some ratio since the
    extrapolation before, it is ratio / (1 - ratio) of the change between the two.
    """
    before, now = (own[coarse_partner(own, is_cut)] * own[-1] for own in (levels[:-1], levels))
    ratio = before / now
    return factor * ratio / (1 - ratio)
