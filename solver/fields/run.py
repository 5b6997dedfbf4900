"""One Bloch vector on one mesh: step until the projected S matrix stops moving."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields import grid
from solver.fields.currents import SheetCurrent, sheet_currents
from solver.fields.loads import Loads
from solver.fields.model import Model
from solver.fields.projection import Projection
from solver.fields.sources import ONSET, envelopes, simulations
from solver.floquet import Mode
from solver.materials.yee import Yee
from solver.plan import Excitation, Plan
from unitcells.polarization import LINEAR

_BLOCK = 2
"""S is looked at after so many snapshots."""

_ALWAYS = 60
"""So many snapshots may be taken, however short the memory."""

_PER_MODE = 12
"""The further snapshots that each mode of a higher order may take."""

_WATCHED = 25
"""The most frequencies at which S is looked at."""

_TRIALS = 0, 1000, 4, 1 + 10j, 1 - 10j, 0.2 + 2j, 0.2 - 2j
"""Admittances of lumped parts. A run settles for all of them, so that it serves any circuit."""


@dataclass(frozen=True)
class Run:
    """``scattering`` is [frequency, port, port] in fixed impedances; ``drift`` is its last movement, by frequency."""

    level: int
    tilt: float
    scattering: Complexes
    drift: np.ndarray
    steps: int
    currents: tuple[SheetCurrent, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """What one excitation gives to a run. If other tilts are wanted, ``fields`` holds what they need."""

    model: Model
    fields: Floats | None
    drift: Floats
    snapshots: int
    steps: int
    currents: tuple[SheetCurrent, ...]


@dataclass(frozen=True)
class Task:
    """A coarser mesh ``needed`` so many snapshots, or 0. If there is a ``spare`` core, Meep steps on that."""

    tilt: float
    excitation: Excitation
    needed: int
    currents: bool
    spare: bool


def run(plan: Plan, whole: Yee, level: int, task: Task) -> Outcome:
    excitation = task.excitation
    yee = whole.halved(0, excitation.walls[0]).halved(1, excitation.walls[1])
    try:
        projection, drift, steps = _converge(plan, yee, task, 1.0)
    except FloatingPointError:
        # The largest stable step is itself an estimate.
        projection, drift, steps = _converge(plan, yee, task, 0.7)

    fields = None
    if plan.is_pooled:
        # Beside the band lie the resonances that other tilts may bring into it.
        near = np.append(_watched(plan.wavenumbers), plan.wavenumbers.max() * np.array([0.8, 0.9, 1.1, 1.2]))
        fields = projection.essentials(_trial_loads(plan, yee, task, near)).reshape(-1, *yee.free.shape)
        for axis, wall in enumerate(plan.family_of(excitation).walls):
            fields = fields if wall else yee.unfolded(fields, axis)
    currents = _currents(plan, level, projection, task) if task.currents else ()
    return Outcome(projection.model, fields, drift, projection.count, steps, currents)


def _currents(plan: Plan, level: int, projection: Projection, task: Task) -> tuple[SheetCurrent, ...]:
    """For the first linear polarization, if it is this excitation's."""
    first = next((p for p in plan.incidence.polarizations if p in LINEAR), "TE")
    lit, excitation = plan.basis[:, plan.polarizations.index(first)], task.excitation
    if np.abs(lit).argmax() not in excitation.components:
        return ()
    sides = np.eye(plan.sides)[1 if plan.incidence.side == "back" else 0]
    wave = np.kron(sides, [lit[m.component] if m == Mode(0, 0, m.component) else 0 for m in excitation.modes])
    amplitudes = projection.model.amplitudes(plan.loads(projection.yee, excitation, np.array([plan.centre]), task.tilt))
    return sheet_currents(plan.mesh, level, projection, amplitudes[0] @ wave / np.linalg.norm(wave))


def _trial_loads(plan: Plan, yee: Yee, task: Task, wavenumbers: Floats) -> Loads:
    """At each wavenumber in turn. With lumped parts, each is repeated for seeded mixtures of their admittances."""
    if not yee.parts:
        return plan.loads(yee, task.excitation, wavenumbers, task.tilt)
    shuffle, trials = np.random.default_rng(0).permutation, np.resize(_TRIALS, len(_TRIALS) + len(yee.parts) - 1)
    parts = np.tile(np.column_stack([shuffle(trials) for _ in yee.parts]), (len(wavenumbers), 1))
    return plan.loads(yee, task.excitation, np.repeat(wavenumbers, len(trials)), task.tilt, parts)


def _watched(wavenumbers: Floats) -> Floats:
    ordered = np.unique(wavenumbers)
    return ordered[np.linspace(0, len(ordered) - 1, min(len(ordered), _WATCHED)).round().astype(int)]


def _converge(plan: Plan, yee: Yee, task: Task, pace: float) -> tuple[Projection, Floats, int]:
    """The projection, the last movement of S at each frequency, and the number of steps."""
    tilt, modes, tolerance = task.tilt, task.excitation.modes, plan.settings.time_tolerance
    fitting = max(_ALWAYS, task.needed + 10, int(plan.settings.memory / (24 * yee.free.size)))
    most = min(plan.settings.max_snapshots + _PER_MODE * (len(modes) - len(task.excitation.components)), fitting)
    wanted = simulations(yee, modes, task.needed)
    block = max(_BLOCK, len(wanted))
    projection = Projection(yee, plan.orders, tilt, modes, plan.centre, most + 3 * block)
    every = int(np.ceil(plan.interval / (pace * grid.stable_step(yee, projection.curl, plan.centre))))

    # Far outside the light cone, no wave that is asked for depends on this run.
    watched = _watched(plan.wavenumbers[plan.wavenumbers >= min(0.7 * abs(tilt), plan.wavenumbers.max())])
    loads = _trial_loads(plan, yee, task, watched)
    # Snapshots are projected in large batches, which is quicker, for as long as S is sure to move.
    count, moved = min(max(ONSET * len(wanted) + 2 * block, task.needed - 2 * block), most), np.ones(len(watched))
    with envelopes(plan, projection, tilt, wanted, every, task.spare) as snapshots:
        while moved.max() > tolerance and projection.count < most:
            projection.extend(snapshots, count)
            model = projection.model
            last, *before = (model.first(len(model) - n * block).scattering(loads) for n in range(3))
            moved = np.abs(np.array(before) - last).reshape(2, len(watched), -1).max(axis=(0, 2))
            count = block * (1 + int(moved.max() > 15 * tolerance) + int(moved.max() > 250 * tolerance))
    return projection, np.interp(plan.wavenumbers, watched, moved), projection.count * every
