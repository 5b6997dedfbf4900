"""One level of the mesh: its runs, and the reduced model that their fields make."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.fields.model import ReducedModel
from solver.fields.projection import pooled
from solver.fields.run import Run, RunResult, Task, run
from solver.materials.assembly import assemble
from solver.parallel import each
from solver.plan import Excitation, Needs, Plan
from solver.reduced import ReducedLevel
from unitcells.cell import Circuit, Sheet

_WORTH_SHARING = 0.6
"""The seconds of a level below which forking would take longer than it saves."""


class MeshLevel:
    def __init__(
        self, plan: Plan, level: int, cores: int, say: Callable[[str], None], needed: Needs, probed: bool
    ) -> None:
        """``needed`` is brought up to date by each run. If ``probed``, the runs look for dark resonances too."""
        self.plan, self.level, self.say, self.needed, self.probed = plan, level, say, needed, probed
        self.cost = plan.cost(level, needed)
        self.all_cores = cores
        self.cores = cores if self.cost.seconds > _WORTH_SHARING else 1
        self.kept = _kept(plan).setdefault((level, probed), {})
        """The materials; each run's outcome, by tilt and excitation; and each family's model, by its tilts."""
        if "yee" not in self.kept:
            self.kept["yee"] = assemble(plan.mesh, level, plan.centre)
        self.yee = self.kept["yee"]
        self.runs: list[Run] = []
        self.is_probed = True
        """False if a probe did not settle, so that a dark resonance may be missing."""

    def add(self, tilts: Sequence[float]) -> None:
        """Run these. Excitations that a mirror keeps apart are stepped on their own, and their parts of S added."""
        plan = self.plan
        jobs = [(tilt, excitation) for tilt in tilts for excitation in plan.excitations(tilt)]
        fresh = sorted((job for job in jobs if job not in self.kept), key=lambda job: not job[0])  # the longest first
        pictured = min(tilts, key=abs) if self.level > 1 else None
        spare = sum(bool(tilt) == bool(fresh[0][0]) for tilt, _ in fresh) < self.cores and self.cores > 1
        tasks = [Task(*job, self.needed.get(job, 0), job[0] == pictured, spare, self.probed) for job in fresh]
        outcomes = dict(zip(fresh, self._each([partial(self._run, task) for task in tasks]), strict=True))
        self.kept |= {job: replace(outcome, steps=0, currents=()) for job, outcome in outcomes.items()}
        for tilt in tilts:
            own = {e: outcomes.get((tilt, e)) or self.kept[tilt, e] for e in plan.excitations(tilt)}
            self.needed |= {(tilt, e): outcome.snapshots for e, outcome in own.items()}
            self.is_probed &= all(outcome.is_probed for outcome in own.values())
            loads = {e: plan.loads(self.yee.gaps, e, plan.wavenumbers, tilt) for e in own}
            scattering = np.sum([plan.embedded(o.model.scattering(loads[e]), e) for e, o in own.items()], axis=0)
            drift, steps = np.max([o.drift for o in own.values()], axis=0), sum(o.steps for o in own.values())
            currents = next((o.currents for o in own.values() if o.currents), ())
            self.runs.append(Run(self.level, tilt, scattering, drift, steps, currents))

    def reduced(self) -> ReducedLevel:
        """From all the runs so far."""
        families, tilts = self.plan.families, self._tilts
        if not self.plan.is_pooled:
            models = {family: self.kept[tilts[0], family].model for family in families}
            sizes = {family: [len(model)] for family, model in models.items()}
            return ReducedLevel(self.plan, self.level, self.yee.gaps, models, sizes, self.all_cores)
        missing = [family for family in families if (tilts, family) not in self.kept]
        for family, model in zip(missing, self._each([partial(self._pooled, own) for own in missing]), strict=True):
            self.kept[tilts, family] = model
        models, sizes = {family: self.kept[tilts, family] for family in families}, {}
        for family, model in models.items():
            counts = np.cumsum([sum(map(len, self._fields(tilt, family))) for tilt in tilts])
            sizes[family] = (len(model) - counts[-1] + counts).tolist()
        return ReducedLevel(self.plan, self.level, self.yee.gaps, models, sizes, self.all_cores)

    @property
    def _tilts(self) -> tuple[float, ...]:
        return tuple(own.tilt for own in self.runs)

    def _run(self, task: Task) -> RunResult:
        cells = " × ".join(map(str, self.yee.shape))
        self.say(f"level {self.level}, lateral wavenumber {task.tilt:.3f} rad/mm, {cells} cells")
        return run(self.plan, self.yee, self.level, task)

    def _fields(self, tilt: float, family: Excitation) -> list[Floats]:
        return [self.kept[tilt, e].fields for e in self.plan.excitations(tilt) if self.plan.family_of(e) == family]

    def _pooled(self, family: Excitation) -> ReducedModel:
        fields = [part for tilt in self._tilts for part in self._fields(tilt, family)]
        yee = self.yee.halved(0, family.walls[0]).halved(1, family.walls[1])
        columns = np.empty((yee.free.size, sum(map(len, fields))))
        np.concatenate([part.reshape(len(part), yee.free.size) for part in fields], out=columns.T)
        return pooled(yee, self.plan.orders, family.modes, self.plan.centre, columns)

    def _each(self, tasks: list) -> list:
        return each(tasks, min(self.cores, int(self.plan.settings.memory // self.cost.memory)), self.cost.memory)


def _kept(plan: Plan) -> dict[tuple[int, bool], dict[Hashable, Any]]:
    """No run depends on the values of lumped parts, so the last such cell's runs are kept for the next values."""
    cell = plan.mesh.cell
    if not cell.parts:
        return {}
    stack = [
        replace(layer, lumped=tuple(replace(part, circuit=Circuit()) for part in layer.lumped))
        if isinstance(layer, Sheet)
        else layer
        for layer in cell.stack
    ]
    lines = [points.tobytes() for points in plan.mesh.points(1)]
    return _shelf((replace(cell, stack=tuple(stack)), plan.incidence, plan.settings, *lines, *plan.excitations(0)))


@lru_cache(maxsize=1)
def _shelf(key: Hashable) -> dict[tuple[int, bool], dict[Hashable, Any]]:
    return {}
