"""The reduced model of one level of the mesh. It is small, and gives S for any wave without more time stepping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields.model import Doubt, ReducedModel
from solver.floquet import to_waves
from solver.materials.gaps import Gap
from solver.parallel import each
from solver.plan import Excitation, Plan
from unitcells.waves.polarization import LINEAR

_WORK_WORTH_SHARING = 3e8
"""Points times cases times the cube of the model's size: about 0.3 s. For less, forking takes longer than it saves."""


class Case(NamedTuple):
    """The model from the fields of the first so many ``runs``, and any ``doubt`` that is put into it."""

    runs: int
    doubt: Doubt = None


@dataclass(frozen=True, eq=False)
class ReducedLevel:
    """There is a model for each family of excitations. Its first ``sizes[n]`` fields are those of runs 0 to n."""

    plan: Plan
    level: int
    gaps: tuple[Gap, ...]
    models: Mapping[Excitation, ReducedModel]
    sizes: Mapping[Excitation, list[int]]
    cores: int = 1
    _shortened: dict[tuple[Excitation, int], ReducedModel] = field(default_factory=dict)

    @property
    def runs(self) -> int:
        return len(next(iter(self.sizes.values())))

    def scattering(self, k: Floats, angles: Floats, cases: Sequence[Case] | None = None) -> Complexes:
        """S in fixed impedances, [case, point, port, port]. By default there is one case, with every run."""
        return self.by_family(dict.fromkeys(self.models, k), angles, cases or [Case(self.runs)])

    def by_family(self, k: Mapping[Excitation, Floats], angles: Floats, cases: Sequence[Case]) -> Complexes:
        """The same, with each family's part of S at wavenumbers of its own."""
        work = len(angles) * len(cases) * max(len(model) for model in self.models.values()) ** 3
        tasks = [partial(self._part, family, k[family], angles, cases) for family in self.models]
        memory = 16.0 * len(angles) * len(cases) * (self.plan.sides * len(self.plan.modes)) ** 2
        return np.sum(each(tasks, self.cores if work > _WORK_WORTH_SHARING else 1, 4 * memory), axis=0)

    def presence(self, k: Floats, angles: Floats) -> float:
        """How strongly the snapshots hold the mode that resonates between two waves, as a share of a whole solution.

        It is the difference between their two fields. A mode that can only be built from the weakest of the POD basis,
        with huge amplitudes, was never in Meep's fields: it is a static field that the model mistakes for a resonance.
        """
        found = []
        for family, model in self.models.items():
            before, after = model.amplitudes(self.plan.loads(self.gaps, family, k, k * np.sin(np.radians(angles))))
            found += [model.energy_and_weight(column, k[0]) for column in (after - before).T]
        energy, weight = max(found)
        return float(np.sqrt(energy / (weight + 1e-300)))

    def _part(self, family: Excitation, k: Floats, angles: Floats, cases: Sequence[Case]) -> Complexes:
        loads = self.plan.loads(self.gaps, family, k, k * np.sin(np.radians(angles)))
        blocks = [self._model(family, case.runs).scattering(loads, case.doubt) for case in cases]
        return self.plan.embedded(np.array(blocks), family)

    def _model(self, family: Excitation, runs: int) -> ReducedModel:
        if (family, runs) not in self._shortened:
            self._shortened[family, runs] = self.models[family].first(self.sizes[family][runs - 1])
        return self._shortened[family, runs]


def physical(plan: Plan, fixed: Complexes, k: Floats, angles: Floats) -> Complexes:
    """From S in fixed impedances to the waves in air, [point, outgoing wave, incoming port].

    Among the outgoing waves the ports come first, and then those of the higher orders.
    """
    own = [LINEAR.index(polarization) for polarization in plan.polarizations]
    waves = to_waves(fixed, plan.orders, plan.modes, k, angles)[..., own]
    specular, higher = waves[:, :, 0][:, :, own], waves[:, :, 1:]
    shape = len(k), -1, plan.sides * len(own)
    return np.concatenate([part.reshape(shape) for part in (specular, higher) if part.size], axis=1)
