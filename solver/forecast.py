"""How long a solve will take on this machine, from a trial on its coarsest meshes."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.fields.engine import load_meep, meep_version
from solver.parallel import processor_seconds
from solver.plan import Plan
from solver.reduced import Case
from solver.refinement import Refinement

_FIRST, _FURTHER = 20.0, 3.0
"""The most seconds that the trial is expected to spend on the first mesh, and on any other."""

_AROUND = 0.8
"""The seconds that a command takes beside importing Meep and solving."""


@dataclass(frozen=True)
class Forecast:
    """Processor ``seconds`` and bytes of ``memory``. Unless ``is_tried``, they are for a typical cell and machine."""

    levels: list[int]
    seconds: float
    memory: float
    is_tried: bool


def forecast(plan: Plan) -> Forecast:
    if not meep_version() or plan.cost(1).seconds > _FIRST:
        levels, cost = plan.expected(further=True)
        return Forecast(levels, _AROUND + cost.seconds, cost.memory, is_tried=False)
    began = processor_seconds()
    load_meep()
    loaded, meshes, expected, excess = processor_seconds(), Refinement(plan, 1, lambda message: None), 0.0, np.inf
    while level := plan.next_level(meshes.levels, excess <= 1, meshes.needed):
        if meshes.levels and plan.cost(level, meshes.needed).seconds > _FURTHER:
            break
        mesh = meshes.add_level(level)
        expected += plan.cost(level, mesh.needed).seconds
        error = meshes.estimate(0).error if len(meshes.levels) > 1 else _foreseen(meshes)
        excess = (error / plan.allowed).max()
    spent = processor_seconds() - loaded

    # Each further level cuts the estimated error about this much.
    gain = 3 if plan.mesh.is_cut else 12
    levels, done = list(meshes.levels), len(meshes.levels)
    while level := plan.next_level(levels, excess <= 1, meshes.needed):
        excess /= gain if len(levels) > 1 else 1
        levels.append(level)
    costs = [plan.cost(level, meshes.needed) for level in levels]
    # A short trial says little about the machine's pace.
    rest = sum(cost.seconds for cost in costs[done:]) * (spent + 0.5) / (expected + 0.5)
    return Forecast(levels, _AROUND + loaded - began + spent + rest, costs[-1].memory, is_tried=True)


def _foreseen(meshes: Refinement) -> Floats:
    """The error after two levels, which is mostly that of where the resonances lie."""
    cases = [Case(len(meshes.tilts)), Case(len(meshes.tilts), "resonance")]
    plain, detuned = map(meshes.physical, meshes.reduced[0].scattering(*meshes.plan.waves, cases))
    return np.abs(plain - detuned).max(axis=-2).reshape(*meshes.plan.tilts.shape, -1)
