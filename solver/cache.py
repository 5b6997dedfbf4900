"""The work on a mesh level that is done only once.

No run depends on the values of lumped parts, which enter only the reduced model. So for a cell that has such parts, the
work is also kept after the solve, and a sweep of their values is time-stepped once.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from solver.cost import RunKey
from solver.excitations import Excitation
from solver.fields.model import ReducedModel
from solver.fields.run import ExcitationResult
from solver.materials.assembly import assemble
from solver.materials.yee import Yee
from solver.plan import Plan
from unitcells.cell import Cell, Circuit, Sheet


class ModelKey(NamedTuple):
    """Names the parametric model of one symmetry class, on the POD bases of the runs at these Bloch wavenumbers."""

    bloch_wavenumbers: tuple[float, ...]
    symmetry_class: Excitation


@dataclass(frozen=True)
class LevelCache:
    """The materials of one mesh level, and the runs and the parametric models that have been made on it."""

    yee: Yee
    runs: dict[RunKey, ExcitationResult] = field(default_factory=dict)
    models: dict[ModelKey, ReducedModel] = field(default_factory=dict)


class _LevelKey(NamedTuple):
    level: int
    has_probe: bool


def level_cache(plan: Plan, level: int, has_probe: bool) -> LevelCache:
    """The cache that the last solve left, if that differed only in the values of lumped parts, or else a new one."""
    levels = _kept_levels(_identity(plan)) if plan.mesh.cell.parts else {}
    key = _LevelKey(level, has_probe)
    if key not in levels:
        levels[key] = LevelCache(assemble(plan.mesh, level, plan.centre))
    return levels[key]


def clear() -> None:
    """Forget the work of earlier solves."""
    _kept_levels.cache_clear()


@lru_cache(maxsize=1)
def _kept_levels(identity: Hashable) -> dict[_LevelKey, LevelCache]:
    """The same dictionary for as long as the ``identity`` stays the same. Only one is kept, since runs are large."""
    return {}


def _identity(plan: Plan) -> Hashable:
    """Everything that a run depends on."""
    lines = tuple(points.tobytes() for points in plan.mesh.points(1))
    return _without_circuits(plan.mesh.cell), plan.incidence, plan.settings, lines, tuple(plan.excitations(0))


def _without_circuits(cell: Cell) -> Cell:
    stack = []
    for layer in cell.stack:
        if isinstance(layer, Sheet):
            layer = replace(layer, lumped=tuple(replace(part, circuit=Circuit()) for part in layer.lumped))
        stack.append(layer)
    return replace(cell, stack=tuple(stack))
