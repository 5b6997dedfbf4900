"""How long a solve will take on this machine, from a trial on its coarsest meshes."""

import math
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.fields.engine import load_meep, meep_version
from solver.parallel import processor_seconds
from solver.plan import Plan
from solver.reduced import Variant
from solver.refinement import Refinement

_FIRST_LEVEL_SECONDS = 20.0
"""No trial is made if the first mesh alone is expected to take longer, since a preview should be quick."""

_FURTHER_LEVEL_SECONDS = 3.0
"""A finer mesh is part of the trial only if it is expected to take no longer than this."""

_COMMAND_SECONDS = 0.8
"""The time that a command takes beside importing Meep and solving."""

_GAIN_PER_LEVEL = 12
"""Each further level divides the estimated error by about this much."""

_GAIN_PER_CUT_LEVEL = 3
"""The same where metal cuts through cells, which converge more slowly."""

_PRIOR_SECONDS = 0.5
"""Is added to both the measured and the modelled time of the trial. A short trial, which says little about the
machine's pace, then leaves that pace near the typical one."""


@dataclass(frozen=True)
class Forecast:
    """Processor ``seconds`` and bytes of ``memory``. Unless ``is_tried``, they are for a typical cell and machine."""

    levels: list[int]
    seconds: float
    memory: float
    is_tried: bool


def forecast(plan: Plan) -> Forecast:
    if not meep_version() or plan.cost(1).seconds > _FIRST_LEVEL_SECONDS:
        levels, cost = plan.expected(further=True)
        return Forecast(levels, _COMMAND_SECONDS + cost.seconds, cost.memory, is_tried=False)

    began = processor_seconds()
    load_meep()
    loaded = processor_seconds()
    trial, error_ratio = _trial(plan)
    measured = processor_seconds() - loaded
    modelled = sum(plan.cost(solved.level, solved.run_lengths).seconds for solved in trial.solved)

    levels = _predicted_levels(trial, error_ratio)
    costs = [plan.cost(level, trial.expected_lengths) for level in levels]
    untried = sum(cost.seconds for cost in costs[len(trial.solved) :])
    at_this_pace = untried * (measured + _PRIOR_SECONDS) / (modelled + _PRIOR_SECONDS)
    seconds = _COMMAND_SECONDS + loaded - began + measured + at_this_pace
    return Forecast(levels, seconds, costs[-1].memory, is_tried=True)


def _trial(plan: Plan) -> tuple[Refinement, float]:
    """Solve the levels that are quick. Also returns the error over the tolerance, after two levels or more."""
    trial = Refinement(plan, cores=1, progress=lambda message: None)
    error_ratio = math.inf
    while level := plan.next_level(trial.levels, error_ratio <= 1, trial.expected_lengths):
        if trial.solved and plan.cost(level, trial.expected_lengths).seconds > _FURTHER_LEVEL_SECONDS:
            break
        trial.add_level(level)
        error = trial.estimate.error.coefficient if len(trial.solved) > 1 else _error_of_second_level(trial)
        error_ratio = plan.error_ratio(plan.on_grid(error))
    return trial, error_ratio


def _error_of_second_level(trial: Refinement) -> Floats:
    """A prediction from the first level, [wave, incoming port]. That error is mostly in where the resonances lie."""
    plan, runs = trial.plan, len(trial.bloch_wavenumbers)
    plain, detuned = trial.solved[0].reduced.scattering(*plan.waves, [Variant(runs), Variant(runs, "detuning")])
    return np.abs(plan.renormalised(plain) - plan.renormalised(detuned)).max(axis=-2)


def _predicted_levels(trial: Refinement, error_ratio: float) -> list[int]:
    """The levels of the trial, and those that will follow if the error falls as it typically does."""
    plan, levels = trial.plan, trial.levels
    gain = _GAIN_PER_CUT_LEVEL if plan.mesh.is_cut else _GAIN_PER_LEVEL
    while level := plan.next_level(levels, error_ratio <= 1, trial.expected_lengths):
        if len(levels) > 1:
            error_ratio /= gain
        levels.append(level)
    return levels
