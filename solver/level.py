"""One level of the mesh: its FDTD runs, and the reduced model that their POD bases make together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from solver.anchor import refitted, serving_cache
from solver.arrays import Complexes
from solver.cache import LevelCache, ModelKey, kept_bytes, level_cache
from solver.cost import RunKey, RunLength, RunLengths
from solver.excitations import Excitation, within_walls
from solver.fields.model import Perturbation, ReducedModel
from solver.fields.parametric import parametric_model
from solver.fields.run import ExcitationResult, Run, run
from solver.fields.stepping import Task
from solver.materials.assembly import assemble
from solver.materials.yee import Yee
from solver.parallel import each
from solver.plan import Plan
from solver.reduced import ReducedLevel, Variant

T = TypeVar("T")

_WORTH_SHARING = 0.6
"""The seconds of a level below which forking would take longer than it saves."""


@dataclass(frozen=True)
class SolvedLevel:
    """What is kept of a mesh level once its runs are made. It holds no fields, so it is small."""

    reduced: ReducedLevel
    runs: list[Run]
    responses: list[Complexes]
    """S in the reference impedance, [wave, port, port]: from the first run alone, from the first two, and so on."""
    perturbed: dict[Perturbation, Complexes]
    """The last of the ``responses`` again, under each perturbation that applies."""
    run_lengths: RunLengths
    probe_converged: bool
    """False if a probe did not converge, so that a dark resonance may be missing."""

    @property
    def level(self) -> int:
        return self.reduced.level


class MeshLevel:
    """A mesh level to which runs are being added. Its attributes are those of a ``SolvedLevel``, so far.

    ``expected_lengths`` are those of the runs on a coarser mesh. With ``has_probe``, the runs look for dark
    resonances too. The runs are those of the ``anchor``'s board, if there is one and its fields fit this mesh.
    """

    reduced: ReducedLevel

    def __init__(
        self,
        plan: Plan,
        level: int,
        cores: int,
        progress: Callable[[str], None],
        expected_lengths: RunLengths,
        has_probe: bool,
        anchor: Plan | None = None,
    ) -> None:
        self.plan = plan
        self.level = level
        self.runs: list[Run] = []
        self.responses: list[Complexes] = []
        self._cores = cores
        self._progress = progress
        self._expected_lengths = expected_lengths
        self._has_probe = has_probe
        self._cost = plan.cost(level, expected_lengths)
        self._cores_for_runs = cores if self._cost.seconds > _WORTH_SHARING else 1
        self._tasks: dict[RunKey, Task] = {}
        self._yee, self._stepped_plan, self._cache = _board_to_step(plan, level, self._cost.memory, anchor)

    @property
    def bloch_wavenumbers(self) -> tuple[float, ...]:
        """Those of the runs so far."""
        return tuple(own.k_t for own in self.runs)

    def add_runs(self, bloch_wavenumbers: Sequence[float]) -> None:
        """Make these runs, and bring the reduced model and its responses up to date."""
        tasks = self._tasks_for(bloch_wavenumbers)
        self._tasks.update({RunKey(task.k_t, task.excitation): task for task in tasks})
        results = self._results(tasks)
        self.reduced = self._reduced([*self.bloch_wavenumbers, *bloch_wavenumbers])
        self.runs += [self._record(k_t, results) for k_t in bloch_wavenumbers]
        variants = [Variant(runs) for runs in range(len(self.responses) + 1, len(self.runs) + 1)]
        self.responses.extend(self.reduced.scattering(*self.plan.waves, variants))

    def solved(self, with_perturbations: bool) -> SolvedLevel:
        """The result of all the runs so far. Only a level whose error is to be estimated needs the perturbations."""
        results = {key: self._cache.runs[task] for key, task in self._tasks.items()}
        return SolvedLevel(
            reduced=self.reduced,
            runs=self.runs,
            responses=self.responses,
            perturbed=self._perturbed_responses() if with_perturbations else {},
            run_lengths={key: RunLength(result.snapshots, result.duration) for key, result in results.items()},
            probe_converged=all(result.probe_converged for result in results.values()),
        )

    @property
    def _is_anchored(self) -> bool:
        return self._stepped_plan is not self.plan

    def _tasks_for(self, bloch_wavenumbers: Sequence[float]) -> list[Task]:
        """One for every excitation of these runs."""
        k_t_for_currents = min(bloch_wavenumbers, key=abs)
        return [
            Task(
                k_t=key.k_t,
                excitation=key.excitation,
                expected_snapshots=self._expected_lengths[key].snapshots if key in self._expected_lengths else 0,
                wants_currents=self.level > 1 and key.k_t == k_t_for_currents,
                wants_probe=self._has_probe,
                has_spare_core=False,
            )
            for key in self.plan.run_keys(bloch_wavenumbers)
        ]

    def _results(self, tasks: list[Task]) -> dict[Task, ExcitationResult]:
        """Those that the cache lacks are time-stepped, the oblique ones first. They are complex, and take longest."""
        kept = self._cache.runs
        oblique = [task for task in tasks if task not in kept and task.k_t]
        normal = [task for task in tasks if task not in kept and not task.k_t]
        has_spare_core = len(oblique or normal) < self._cores_for_runs
        jobs = [partial(self._run, replace(task, has_spare_core=has_spare_core)) for task in oblique + normal]
        stepped = dict(zip(oblique + normal, self._side_by_side(jobs), strict=True))
        circuits = [part.circuit for part in self._stepped_plan.mesh.cell.parts]
        for task, result in stepped.items():
            kept[task] = replace(result, steps=0)  # a later solve that takes it makes no steps
            self._cache.circuits[task] = circuits
        results = {task: kept[task] for task in tasks} | stepped
        # Other lumped parts would give other currents.
        return {
            task: result if self._cache.circuits[task] == circuits else replace(result, currents=())
            for task, result in results.items()
        }

    def _run(self, task: Task) -> ExcitationResult:
        cells = " × ".join(map(str, self._cache.yee.shape))
        self._progress(f"level {self.level}, Bloch wavenumber {task.k_t:.3f} rad/mm, {cells} cells")
        return run(self._stepped_plan.for_runs, self._cache.yee, self.level, task)

    def _record(self, k_t: float, results: dict[Task, ExcitationResult]) -> Run:
        """The run at one Bloch wavenumber. Each excitation gives one block of S. Any currents are the anchor's."""
        plan = self.plan
        own = {task.excitation: result for task, result in results.items() if task.k_t == k_t}
        own_models = {excitation: result.model for excitation, result in own.items()}
        models = self.reduced.models if self._is_anchored else own_models
        blocks = []
        for excitation, model in models.items():
            terminations = plan.terminations(self._yee.gaps, excitation, plan.wavenumbers, k_t)
            blocks.append(plan.embedded(model.scattering(terminations), excitation))
        drift = np.max([result.drift for result in own.values()], axis=0)
        return Run(
            level=self.level,
            k_t=k_t,
            scattering=np.sum(blocks, axis=0),
            drift=np.interp(plan.wavenumbers, plan.for_runs.wavenumbers, drift),
            steps=sum(result.steps for result in own.values()),
            currents=next((result.currents for result in own.values() if result.currents), ()),
        )

    def _reduced(self, bloch_wavenumbers: list[float]) -> ReducedLevel:
        """The reduced model from these runs. At normal incidence, a board's own run has made it already."""
        if self.plan.is_oblique or self._is_anchored:
            models = self._parametric_models()
            sizes = {own: self._basis_sizes(own, model, bloch_wavenumbers) for own, model in models.items()}
        else:
            models = {task.excitation: self._cache.runs[task].model for task in self._tasks.values()}
            sizes = {own: [len(model)] for own, model in models.items()}
        return ReducedLevel(self.plan, self.level, self._yee.gaps, models, sizes, self._cores)

    def _parametric_models(self) -> dict[Excitation, ReducedModel]:
        """One for each symmetry class. Those on an anchor's fields are not kept, since their keys do not name it."""
        kept = {} if self._is_anchored else self._cache.models
        keys = [ModelKey(tuple(self._tasks.values()), own) for own in self.plan.symmetry_classes]
        missing = [key for key in keys if key not in kept]
        models = self._side_by_side([partial(self._parametric_model, key.symmetry_class) for key in missing])
        kept.update(zip(missing, models, strict=True))
        return {key.symmetry_class: kept[key] for key in keys}

    def _parametric_model(self, symmetry_class: Excitation) -> ReducedModel:
        yee = within_walls(self._yee, symmetry_class)
        bases = [self._cache.runs[task].pod_fields for task in self._tasks_of(symmetry_class)]
        if self._is_anchored:
            anchor = within_walls(self._cache.yee, symmetry_class)
            bases = [refitted(bases, anchor, yee, self.plan.orders, symmetry_class.modes)]
        columns = np.empty((yee.free.size, sum(map(len, bases))))
        np.concatenate([basis.reshape(len(basis), yee.free.size) for basis in bases], out=columns.T)
        return parametric_model(yee, self.plan.orders, symmetry_class.modes, self.plan.centre, columns)

    def _basis_sizes(
        self, symmetry_class: Excitation, model: ReducedModel, bloch_wavenumbers: list[float]
    ) -> list[int]:
        """The size of a parametric model's basis with the first run, with the first two, and so on."""
        added = dict.fromkeys(bloch_wavenumbers, 0)
        for task in self._tasks_of(symmetry_class):
            added[task.k_t] += len(self._cache.runs[task].pod_fields)
        of_runs = np.cumsum(list(added.values()))
        return (len(model) - of_runs[-1] + of_runs).tolist()

    def _tasks_of(self, symmetry_class: Excitation) -> list[Task]:
        """Those that belong to the class, in the order of the runs. Normal incidence may split a class in two."""
        return [task for task in self._tasks.values() if self.plan.symmetry_class_of(task.excitation) == symmetry_class]

    def _perturbed_responses(self) -> dict[Perturbation, Complexes]:
        perturbations: list[Perturbation] = []
        if self.plan.mesh.features:
            perturbations.append("detuning")
        if self._yee.is_cut.any():
            perturbations.append("cut_cells")
        if self.plan.mesh.features and self.plan.k_t.any():
            perturbations.append("truncation")
        if not perturbations:
            return {}
        variants = [Variant(len(self.runs), perturbation) for perturbation in perturbations]
        return dict(zip(perturbations, self.reduced.scattering(*self.plan.waves, variants), strict=True))

    def _side_by_side(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """Their results, from as many processes as the cores and the memory allow."""
        fitting = int((self.plan.settings.memory - kept_bytes()) // self._cost.memory)
        return each(jobs, min(self._cores_for_runs, fitting), self._cost.memory)


def _board_to_step(plan: Plan, level: int, memory: float, anchor: Plan | None) -> tuple[Yee, Plan, LevelCache]:
    """The level's own materials; and the plan and the cache of the board whose runs it uses, which may be itself."""
    yee = None
    if anchor:
        yee = assemble(plan.mesh, level, plan.centre)
        if of_anchor := serving_cache(anchor, plan, level, yee):
            return yee, anchor, of_anchor
    own = level_cache(plan, level, memory, yee)
    return own.yee, plan, own
