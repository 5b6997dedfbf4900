"""The reduced model of one level of the mesh. It is small, and gives S for any wave without more time stepping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.arrays import TINY, Complexes, Floats
from solver.excitations import Excitation
from solver.fields.model import Perturbation, ReducedModel
from solver.fields.terminations import Terminations
from solver.materials.gaps import Gap
from solver.parallel import each
from solver.plan import Plan

_WORK_WORTH_SHARING = 3e8
"""Waves times variants times the cube of the model's size: about 0.3 s. For less, forking does not pay."""

_BYTES_PER_ENTRY = 64
"""The memory that a process is allowed for each entry of S: a complex number, and three copies of it."""


class Variant(NamedTuple):
    """The model on the POD bases of the first so many ``runs``, under any ``perturbation``."""

    runs: int
    perturbation: Perturbation | None = None


@dataclass(frozen=True, eq=False)
class ReducedLevel:
    """A model for each symmetry class. The first ``sizes[n]`` fields of its basis are those of the runs 0 to n."""

    plan: Plan
    level: int
    gaps: tuple[Gap, ...]
    models: Mapping[Excitation, ReducedModel]
    sizes: Mapping[Excitation, list[int]]
    cores: int
    _truncated: dict[tuple[Excitation, int], ReducedModel] = field(default_factory=dict)

    @property
    def runs(self) -> int:
        """The number of runs that it was made from."""
        return len(next(iter(self.sizes.values())))

    def scattering(self, k: Floats, angles: Floats, variants: Sequence[Variant]) -> Complexes:
        """S in the reference impedance, [variant, wave, port, port]."""
        return self.scattering_by_class(dict.fromkeys(self.models, k), angles, variants)

    def scattering_by_class(
        self, k: Mapping[Excitation, Floats], angles: Floats, variants: Sequence[Variant]
    ) -> Complexes:
        """The same, with each symmetry class's block of S at wavenumbers of its own."""
        systems = len(angles) * len(variants)
        work = systems * max(len(model) for model in self.models.values()) ** 3
        cores = self.cores if work > _WORK_WORTH_SHARING else 1
        memory = _BYTES_PER_ENTRY * systems * (self.plan.sides * len(self.plan.modes)) ** 2
        jobs = [partial(self._block, own, k[own], angles, variants) for own in self.models]
        return np.sum(each(jobs, cores, memory), axis=0)

    def participation(self, k: Floats, angles: Floats) -> float:
        """How strongly the snapshots hold the mode that resonates between two waves, as a share of a whole solution.

        The mode is the difference between the fields of the two waves. One that can only be built from the weakest POD
        modes, with huge amplitudes, was never in Meep's fields: it is a static field that passes for a resonance.
        """
        modes = []
        for symmetry_class, model in self.models.items():
            before, after = model.amplitudes(self._terminations(symmetry_class, k, angles))
            for by_port in (after - before).T:
                modes.append((model.stored_energy(by_port, k[0]), model.snapshot_weight(by_port)))
        energy, weight = max(modes)
        return float(np.sqrt(energy / (weight + TINY)))

    def _block(self, symmetry_class: Excitation, k: Floats, angles: Floats, variants: Sequence[Variant]) -> Complexes:
        terminations = self._terminations(symmetry_class, k, angles)
        blocks = [
            self._model(symmetry_class, runs).scattering(terminations, perturbation) for runs, perturbation in variants
        ]
        return self.plan.embedded(np.array(blocks), symmetry_class)

    def _terminations(self, symmetry_class: Excitation, k: Floats, angles: Floats) -> Terminations:
        return self.plan.terminations(self.gaps, symmetry_class, k, k * np.sin(np.radians(angles)))

    def _model(self, symmetry_class: Excitation, runs: int) -> ReducedModel:
        """The model from the first so many ``runs``. It is kept, since it holds its own orthonormal basis."""
        key = symmetry_class, runs
        if key not in self._truncated:
            self._truncated[key] = self.models[symmetry_class].truncated(self.sizes[symmetry_class][runs - 1])
        return self._truncated[key]
