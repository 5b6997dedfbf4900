"""The time stepping on a mesh level, which is kept so that later solves in the same process need not repeat it.

A run depends on the board, on its mesh, and on the waves of ``Plan.for_runs``. Those stay the same when more samples
are put among samples that are close already. It does not depend on the values of lumped parts, which enter only the
reduced model. So the same runs serve a board that is solved again with more samples, on one more level or with other
parts. They also serve a board that is nearly the same (see ``anchor``).

A key holds all that a run depends on, so no result depends on what happens to be kept.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from solver.excitations import Excitation
from solver.fields.model import ReducedModel
from solver.fields.run import ExcitationResult
from solver.fields.stepping import Task
from solver.materials.assembly import assemble
from solver.materials.yee import Yee
from solver.plan import Plan
from solver.settings import Settings
from unitcells.cell import Circuit
from unitcells.states import without_circuits

_KEPT_SHARE = 0.125
"""The share of ``Settings.memory`` that may go to keeping levels. By default that holds a search's usual final board
at several azimuths."""

_MOST_LEVELS = 32
"""So many are kept, however small. A search never goes further back than this."""

_MATERIAL_BYTES_PER_EDGE = 60
"""What the arrays of a ``Yee`` take together."""


class ModelKey(NamedTuple):
    """Names the parametric model of one symmetry class, on the POD bases of these runs."""

    tasks: tuple[Task, ...]
    symmetry_class: Excitation


@dataclass(frozen=True)
class LevelCache:
    """The materials of one mesh level, and the runs and the parametric models that have been made on it."""

    yee: Yee
    runs: dict[Task, ExcitationResult] = field(default_factory=dict)
    models: dict[ModelKey, ReducedModel] = field(default_factory=dict)
    circuits: dict[Task, list[Circuit]] = field(default_factory=dict)
    """Those of the lumped parts with which each run's sheet currents were found."""

    @property
    def size(self) -> int:
        """In bytes."""
        of_runs = sum(result.pod_fields.nbytes for result in self.runs.values())
        of_models = sum(model.matrices.nbytes for model in self.models.values())
        return _MATERIAL_BYTES_PER_EDGE * self.yee.free.size + of_runs + of_models


class _LevelKey(NamedTuple):
    board: Hashable
    level: int


_kept: dict[_LevelKey, LevelCache] = {}
"""From the one that was used longest ago."""

_is_keeping = ContextVar("is_keeping", default=False)


@contextmanager
def keeping() -> Iterator[None]:
    """Keep the runs of the solves within. Other solves keep only those of a board that has lumped parts."""
    token = _is_keeping.set(True)
    try:
        yield
    finally:
        _is_keeping.reset(token)


def level_cache(plan: Plan, level: int, needed: float, yee: Yee | None = None) -> LevelCache:
    """What earlier solves left of this level, or else a new cache.

    Others are forgotten to leave the bytes that are ``needed`` to solve it. ``yee`` spares assembling it again.
    """
    key = _LevelKey(identity(plan), level)
    found = _kept.pop(key, None)
    _forget_oldest(plan, min(room(plan.settings), plan.settings.memory - needed))
    _kept[key] = found or LevelCache(yee or assemble(plan.mesh, level, plan.centre))
    return _kept[key]


def trim(plan: Plan) -> None:
    """After a solve, forget what there is no room to keep."""
    _forget_oldest(plan, room(plan.settings))


def room(settings: Settings) -> float:
    """The bytes that may be kept. The levels of the latest board with lumped parts stay whatever their size."""
    return _KEPT_SHARE * settings.memory


def kept_bytes() -> int:
    return sum(cache.size for cache in _kept.values())


def clear() -> None:
    """Forget the work of earlier solves."""
    _kept.clear()


def _forget_oldest(plan: Plan, allowed: float) -> None:
    """Forget the oldest levels until the rest fit in so many bytes.

    If the plan's board has lumped parts, all of its levels stay, so that a sweep of their values is time-stepped once.
    """
    spared = identity(plan) if plan.mesh.cell.parts else None
    excess = kept_bytes() - (allowed if _is_keeping.get() else 0)
    for key in [key for key in _kept if key.board != spared]:
        if excess > 0 or len(_kept) > _MOST_LEVELS:
            excess -= _kept.pop(key).size


def identity(plan: Plan) -> Hashable:
    """Everything that a run depends on, beside its level and its task."""
    settings = plan.settings
    stepping = settings.time_tolerance, settings.max_snapshots, settings.memory
    # The second level shows which layers count as thin, and so are split less.
    lines = tuple(points.tobytes() for level in (1, 2) for points in plan.mesh.points(level))
    waves = plan.for_runs.incidence, plan.orders.indices, tuple(plan.excitations(0))
    return without_circuits(plan.mesh.cell), lines, waves, stepping
