"""One level of the mesh: its runs, and S for every wave from the fields of the first few."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields.model import Doubt, Model
from solver.fields.projection import pooled
from solver.fields.run import Outcome, Run, Task, run
from solver.materials.assembly import assemble
from solver.parallel import each
from solver.plan import Excitation, Needs, Plan

_WORTH_SHARING = 0.6
"""In seconds, for a level."""


class MeshLevel:
    def __init__(self, plan: Plan, level: int, cores: int, say: Callable[[str], None], needed: Needs) -> None:
        """``needed`` is brought up to date by each run."""
        self.needed = needed
        cost = plan.cost(level, needed)
        self.memory = cost.memory
        # Forking a process takes longer than a small run, and each needs its own memory.
        cores = cores if cost.seconds > _WORTH_SHARING else 1
        self.plan, self.level, self.cores, self.say = plan, level, cores, say
        self.yee = assemble(plan.mesh, level, plan.centre)
        self.runs: list[Run] = []
        self.fields: dict[Excitation, list[list[Floats]]] = {family: [] for family in plan.families}
        """Of each family, for each run."""
        self.models: dict[Excitation, Model] = {}

    def add(self, tilts: Sequence[float]) -> None:
        """Run these. Excitations that a mirror keeps apart are stepped on their own, and their parts of S added."""
        jobs = [(tilt, excitation) for tilt in tilts for excitation in self.plan.excitations(tilt)]
        jobs.sort(key=lambda job: not job[0])  # the longest first
        pictured = min(tilts, key=abs) if self.level > 1 else None
        longest = sum(bool(tilt) == bool(jobs[0][0]) for tilt, _ in jobs)
        self.has_spare_core = longest < self.cores
        outcomes = self._each([partial(self._run, tilt, excitation, tilt == pictured) for tilt, excitation in jobs])
        self.needed |= {job: outcome.snapshots for job, outcome in zip(jobs, outcomes, strict=True)}
        # With one tilt wanted, its run's own model is all that there is to pool.
        self.models = {} if self.plan.is_pooled else {job[1]: o.model for job, o in zip(jobs, outcomes, strict=True)}
        for tilt in tilts:
            own = [(job[1], outcome) for job, outcome in zip(jobs, outcomes, strict=True) if job[0] == tilt]
            parts = [outcome.run for _, outcome in own]
            scattering, drift = np.sum([p.scattering for p in parts], axis=0), np.max([p.drift for p in parts], axis=0)
            currents = next((part.currents for part in parts if part.currents), ())
            self.runs.append(Run(self.level, tilt, scattering, drift, sum(part.steps for part in parts), currents))
            for family, known in self.fields.items():
                known.append([o.fields for e, o in own if o.fields is not None and self.plan.family_of(e) == family])

    def scattering(self, cases: Sequence[tuple[int, Doubt]]) -> Complexes:
        """S in fixed impedances, [case, frequency, angle, port, port], from the first so many runs, with that doubt."""
        parts = self._each([partial(self._part, family, cases) for family in self.fields])
        self.models = dict(zip(self.fields, (model for model, _ in parts), strict=True))
        return np.sum([scattering for _, scattering in parts], axis=0)

    def _run(self, tilt: float, excitation: Excitation, currents: bool) -> Outcome:
        cells = " × ".join(map(str, self.yee.shape))
        self.say(f"level {self.level}, lateral wavenumber {tilt:.3f} rad/mm, {cells} cells")
        task = Task(tilt, excitation, self.needed.get((tilt, excitation), 0), currents, self.has_spare_core)
        return run(self.plan, self.yee, self.level, task)

    def _pooled(self, family: Excitation) -> Model:
        yee = self.yee.halved(0, family.walls[0]).halved(1, family.walls[1])
        parts = [part.reshape(len(part), yee.free.size) for parts in self.fields[family] for part in parts]
        columns = np.empty((yee.free.size, sum(map(len, parts))))
        np.concatenate(parts, out=columns.T)
        return pooled(yee, self.plan.along, family.components, self.plan.centre, columns)

    def _part(self, family: Excitation, cases: Sequence[tuple[int, Doubt]]) -> tuple[Model, Complexes]:
        plan, model = self.plan, self.models[family] if self.models else self._pooled(family)
        sizes = np.cumsum([sum(map(len, parts)) for parts in self.fields[family]])
        loads = plan.loads(self.yee, family, np.repeat(plan.wavenumbers, plan.tilts.shape[1]), plan.tilts.ravel())
        blocks = np.array([model.first(len(model) - sizes[-1] + sizes[n - 1]).scattering(loads, d) for n, d in cases])
        return model, plan.embedded(blocks.reshape(len(cases), *plan.tilts.shape, *blocks.shape[2:]), family)

    def _each(self, tasks: list) -> list:
        return each(tasks, min(self.cores, int(self.plan.settings.memory // self.memory)), self.memory)
