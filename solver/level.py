"""One level of the mesh: its FDTD runs, and the reduced model that their POD bases make together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from solver.arrays import Complexes, Floats
from solver.cache import ModelKey, level_cache
from solver.cost import RunKey, SnapshotCounts
from solver.excitations import Excitation, within_walls
from solver.fields.model import Perturbation, ReducedModel
from solver.fields.parametric import parametric_model
from solver.fields.run import ExcitationResult, Run, run
from solver.fields.stepping import Task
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
    snapshot_counts: SnapshotCounts
    probe_converged: bool
    """False if a probe did not converge, so that a dark resonance may be missing."""

    @property
    def level(self) -> int:
        return self.reduced.level


class MeshLevel:
    """A mesh level to which runs are being added. Its attributes are those of a ``SolvedLevel``, so far.

    ``expected_snapshots`` are the counts of a coarser mesh. With ``has_probe``, the runs look for dark resonances too.
    """

    reduced: ReducedLevel

    def __init__(
        self,
        plan: Plan,
        level: int,
        cores: int,
        progress: Callable[[str], None],
        expected_snapshots: SnapshotCounts,
        has_probe: bool,
    ) -> None:
        self.plan = plan
        self.level = level
        self.runs: list[Run] = []
        self.responses: list[Complexes] = []
        self._cores = cores
        self._progress = progress
        self._expected_snapshots = expected_snapshots
        self._has_probe = has_probe
        self._cost = plan.cost(level, expected_snapshots)
        self._cores_for_runs = cores if self._cost.seconds > _WORTH_SHARING else 1
        self._cache = level_cache(plan, level, has_probe)

    @property
    def bloch_wavenumbers(self) -> tuple[float, ...]:
        """Those of the runs so far."""
        return tuple(own.k_t for own in self.runs)

    def add_runs(self, bloch_wavenumbers: Sequence[float]) -> None:
        """Make these runs, and bring the reduced model and its responses up to date."""
        results = self._results(bloch_wavenumbers)
        self.runs += [self._record(k_t, results) for k_t in bloch_wavenumbers]
        self.reduced = self._reduced()
        variants = [Variant(runs) for runs in range(len(self.responses) + 1, len(self.runs) + 1)]
        self.responses.extend(self.reduced.scattering(*self.plan.waves, variants))

    def solved(self, with_perturbations: bool) -> SolvedLevel:
        """The result of all the runs so far. Only a level whose error is to be estimated needs the perturbations."""
        results = {key: self._cache.runs[key] for key in self.plan.run_keys(self.bloch_wavenumbers)}
        return SolvedLevel(
            reduced=self.reduced,
            runs=self.runs,
            responses=self.responses,
            perturbed=self._perturbed_responses() if with_perturbations else {},
            snapshot_counts={key: result.snapshots for key, result in results.items()},
            probe_converged=all(result.probe_converged for result in results.values()),
        )

    def _results(self, bloch_wavenumbers: Sequence[float]) -> dict[RunKey, ExcitationResult]:
        """The result of every excitation of these runs. Those that the cache lacks are time-stepped."""
        keys = self.plan.run_keys(bloch_wavenumbers)
        missing = [key for key in keys if key not in self._cache.runs]
        tasks = self._tasks(missing, k_t_for_currents=min(bloch_wavenumbers, key=abs))
        results = self._side_by_side([partial(self._run, task) for task in tasks])
        stepped = {RunKey(task.k_t, task.excitation): result for task, result in zip(tasks, results, strict=True)}
        for key, result in stepped.items():
            # A later solve that takes this result makes no steps, and its lumped parts give other currents.
            self._cache.runs[key] = replace(result, steps=0, currents=())
        return {key: self._cache.runs[key] for key in keys} | stepped

    def _tasks(self, keys: list[RunKey], k_t_for_currents: float) -> list[Task]:
        """Oblique runs come first. Their fields are complex, so they take longest."""
        oblique = [key for key in keys if key.k_t]
        normal = [key for key in keys if not key.k_t]
        has_spare_core = len(oblique or normal) < self._cores_for_runs
        return [
            Task(
                k_t=key.k_t,
                excitation=key.excitation,
                expected_snapshots=self._expected_snapshots.get(key, 0),
                wants_currents=self.level > 1 and key.k_t == k_t_for_currents,
                wants_probe=self._has_probe,
                has_spare_core=has_spare_core,
            )
            for key in oblique + normal
        ]

    def _run(self, task: Task) -> ExcitationResult:
        cells = " × ".join(map(str, self._cache.yee.shape))
        self._progress(f"level {self.level}, Bloch wavenumber {task.k_t:.3f} rad/mm, {cells} cells")
        return run(self.plan, self._cache.yee, self.level, task)

    def _record(self, k_t: float, results: dict[RunKey, ExcitationResult]) -> Run:
        """The run at one Bloch wavenumber. Each of its excitations gives one block of S."""
        plan = self.plan
        own = {key.excitation: result for key, result in results.items() if key.k_t == k_t}
        blocks = []
        for excitation, result in own.items():
            terminations = plan.terminations(self._cache.yee.gaps, excitation, plan.wavenumbers, k_t)
            blocks.append(plan.embedded(result.model.scattering(terminations), excitation))
        return Run(
            level=self.level,
            k_t=k_t,
            scattering=np.sum(blocks, axis=0),
            drift=np.max([result.drift for result in own.values()], axis=0),
            steps=sum(result.steps for result in own.values()),
            currents=next((result.currents for result in own.values() if result.currents), ()),
        )

    def _reduced(self) -> ReducedLevel:
        """The reduced model from all the runs so far. At normal incidence it is that of the only run."""
        if self.plan.is_oblique:
            models = self._parametric_models()
            sizes = {own: self._basis_sizes(own, model) for own, model in models.items()}
        else:
            (k_t,) = self.bloch_wavenumbers
            models = {own: self._cache.runs[RunKey(k_t, own)].model for own in self.plan.symmetry_classes}
            sizes = {own: [len(model)] for own, model in models.items()}
        return ReducedLevel(self.plan, self.level, self._cache.yee.gaps, models, sizes, self._cores)

    def _parametric_models(self) -> dict[Excitation, ReducedModel]:
        """One for each symmetry class."""
        keys = [ModelKey(self.bloch_wavenumbers, own) for own in self.plan.symmetry_classes]
        missing = [key for key in keys if key not in self._cache.models]
        models = self._side_by_side([partial(self._parametric_model, key.symmetry_class) for key in missing])
        self._cache.models.update(zip(missing, models, strict=True))
        return {key.symmetry_class: self._cache.models[key] for key in keys}

    def _parametric_model(self, symmetry_class: Excitation) -> ReducedModel:
        yee = within_walls(self._cache.yee, symmetry_class)
        bases = [basis for k_t in self.bloch_wavenumbers for basis in self._pod_bases(k_t, symmetry_class)]
        columns = np.empty((yee.free.size, sum(map(len, bases))))
        np.concatenate([basis.reshape(len(basis), yee.free.size) for basis in bases], out=columns.T)
        return parametric_model(yee, self.plan.orders, symmetry_class.modes, self.plan.centre, columns)

    def _basis_sizes(self, symmetry_class: Excitation, model: ReducedModel) -> list[int]:
        """The size of a parametric model's basis with the first run, with the first two, and so on."""
        added = [sum(map(len, self._pod_bases(k_t, symmetry_class))) for k_t in self.bloch_wavenumbers]
        return (model.port_fields + np.cumsum(added)).tolist()

    def _pod_bases(self, k_t: float, symmetry_class: Excitation) -> list[Floats]:
        """Those of one run's excitations that belong to the class. Normal incidence may split a class in two."""
        keys = [
            key for key in self.plan.run_keys([k_t]) if self.plan.symmetry_class_of(key.excitation) == symmetry_class
        ]
        return [fields for key in keys if (fields := self._cache.runs[key].pod_fields) is not None]

    def _perturbed_responses(self) -> dict[Perturbation, Complexes]:
        perturbations: list[Perturbation] = []
        if self.plan.mesh.features:
            perturbations.append("detuning")
        if self._cache.yee.is_cut.any():
            perturbations.append("cut_cells")
        if self.plan.mesh.features and self.plan.k_t.any():
            perturbations.append("truncation")
        if not perturbations:
            return {}
        variants = [Variant(len(self.runs), perturbation) for perturbation in perturbations]
        return dict(zip(perturbations, self.reduced.scattering(*self.plan.waves, variants), strict=True))

    def _side_by_side(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """Their results, from as many processes as the cores and the memory allow."""
        fitting = int(self.plan.settings.memory // self._cost.memory)
        return each(jobs, min(self._cores_for_runs, fitting), self._cost.memory)
