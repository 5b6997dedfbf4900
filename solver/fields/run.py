"""One Bloch vector on one mesh: step until the projected S matrix stops moving."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields import grid
from solver.fields.currents import SheetCurrent, sheet_currents
from solver.fields.loads import Loads
from solver.fields.model import ReducedModel
from solver.fields.probe import DAMPING, probe_current
from solver.fields.projection import Projection
from solver.fields.sources import ONSET, Simulation, envelopes, probe_simulations, simulations
from solver.floquet import Mode
from solver.materials.yee import Yee
from solver.plan import Excitation, Plan
from unitcells.cell import FREE_SPACE_IMPEDANCE, LEAST_IMPEDANCE
from unitcells.waves.polarization import LINEAR

_BLOCK = 2
"""S is looked at after so many snapshots. A run has at most this many simulations, so each gives at least one."""

_FAR_FROM_SETTLED = 15, 250
"""For each of these multiples of the tolerance that the movement passes, another block is taken before the next
look."""

_LONGEST_STRIDE = 3
"""In a long run, up to this many times as many."""

_ALWAYS = 60
"""So many snapshots may be taken, however short the memory."""

_PER_MODE = 12
"""The further snapshots that each mode of a higher order may take."""

_WATCHED = 25
"""The most frequencies at which S is looked at."""

_LIGHT_CONE = 0.7
"""Where the wavenumber is less than this share of a run's transverse one, no wave that is asked for depends on it."""

_PROBE_SLACK = 5
"""The reaction to a probe settles to this many times the tolerance on S, as a share of its size. That places a
resonance to about a hundredth of a per cent."""

_BESIDE_THE_BAND = np.array([0.8, 0.9, 1.1, 1.2])
"""Times the highest wavenumber. Fields are kept for these too, since other tilts may bring a resonance from there."""

_TRIALS = 0, FREE_SPACE_IMPEDANCE / LEAST_IMPEDANCE, 1000, 4, 1 + 10j, 1 - 10j, 0.2 + 2j, 0.2 - 2j
"""Admittances of lumped parts. A run settles for all of them, so that it serves any circuit.

The largest is the largest that a part can have. A model that lacks a field with so little voltage across the part can
only lower that voltage by shorting the whole board.
"""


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
class RunResult:
    """What one excitation gives to a run. If other tilts are wanted, ``fields`` holds what they need.

    S took so many ``snapshots`` to settle. ``is_probed`` is False if a probe was wanted but did not settle.
    """

    model: ReducedModel
    fields: Floats | None
    drift: Floats
    snapshots: int
    steps: int
    currents: tuple[SheetCurrent, ...]
    is_probed: bool = True


@dataclass(frozen=True)
class Task:
    """A coarser mesh ``needed`` so many snapshots, or 0. If there is a ``spare`` core, Meep steps on that.

    A run that is ``probed`` also holds the resonances that a plane wave hardly excites.
    """

    tilt: float
    excitation: Excitation
    needed: int
    currents: bool
    spare: bool
    probed: bool


def run(plan: Plan, whole: Yee, level: int, task: Task) -> RunResult:
    yee = whole.halved(0, task.excitation.walls[0]).halved(1, task.excitation.walls[1])
    try:
        return _run(plan, yee, level, task, pace=1.0)
    except FloatingPointError:
        # The largest stable step is itself an estimate.
        return _run(plan, yee, level, task, pace=0.7)


def _run(plan: Plan, yee: Yee, level: int, task: Task, pace: float) -> RunResult:
    """``pace`` is the time step, as a share of the largest stable one."""
    stepper = _Stepper(plan, yee, task, pace)
    projection = stepper.projection
    drift = stepper.settle_scattering()
    snapshots = projection.count

    probed, is_probed = None, True
    if task.probed and (probe := probe_current(plan.mesh, level, yee, task.excitation.modes)).any():
        probed, is_probed = stepper.settle_probe(probe)

    near = np.append(_watched(plan.wavenumbers), plan.wavenumbers.max() * _BESIDE_THE_BAND)
    basis, fields = projection.pod_basis(_trial_loads(plan, yee, task, near), probed), None
    if plan.is_pooled:
        fields = projection.real_fields(basis).reshape(-1, *yee.free.shape)
        for axis, wall in enumerate(plan.family_of(task.excitation).walls):
            fields = fields if wall else yee.unfolded(fields, axis)
    currents = _currents(plan, level, projection, task) if task.currents else ()
    steps = projection.count * stepper.every
    return RunResult(projection.model_on(basis), fields, drift, snapshots, steps, currents, is_probed)


def _currents(plan: Plan, level: int, projection: Projection, task: Task) -> tuple[SheetCurrent, ...]:
    """For the first linear polarization, if it is this excitation's."""
    first = next((p for p in plan.incidence.polarizations if p in LINEAR), "TE")
    lit, excitation = plan.basis[:, plan.polarizations.index(first)], task.excitation
    if np.abs(lit).argmax() not in excitation.components:
        return ()
    sides = np.eye(plan.sides)[1 if plan.incidence.side == "back" else 0]
    wave = np.kron(sides, [lit[m.component] if m == Mode(0, 0, m.component) else 0 for m in excitation.modes])
    amplitudes = projection.model.amplitudes(
        plan.loads(projection.yee.gaps, excitation, np.array([plan.centre]), task.tilt)
    )
    return sheet_currents(plan.mesh, level, projection, amplitudes[0] @ wave / np.linalg.norm(wave))


def _trial_loads(plan: Plan, yee: Yee, task: Task, wavenumbers: Floats) -> Loads:
    """At each wavenumber in turn. With lumped parts, each is repeated for seeded mixtures of their admittances."""
    if not yee.parts:
        return plan.loads(yee.gaps, task.excitation, wavenumbers, task.tilt)
    shuffle, trials = np.random.default_rng(0).permutation, np.resize(_TRIALS, len(_TRIALS) + len(yee.parts) - 1)
    parts = np.tile(np.column_stack([shuffle(trials) for _ in yee.parts]), (len(wavenumbers), 1))
    return plan.loads(yee.gaps, task.excitation, np.repeat(wavenumbers, len(trials)), task.tilt, parts)


def _watched(wavenumbers: Floats) -> Floats:
    ordered = np.unique(wavenumbers)
    return ordered[np.linspace(0, len(ordered) - 1, min(len(ordered), _WATCHED)).round().astype(int)]


class _Stepper:
    """Steps Meep, and projects its snapshots until some response of the reduced model has stopped moving."""

    def __init__(self, plan: Plan, yee: Yee, task: Task, pace: float) -> None:
        self.plan, self.yee, self.task = plan, yee, task
        modes = task.excitation.modes
        fitting = max(_ALWAYS, task.needed + 10, int(plan.settings.memory / (24 * yee.free.size)))
        self.most = min(
            plan.settings.max_snapshots + _PER_MODE * (len(modes) - len(task.excitation.components)), fitting
        )
        """The snapshots that the plane waves may take, and that a probe may take after them."""
        room = (self.most + _BLOCK * (1 + len(_FAR_FROM_SETTLED)) * _LONGEST_STRIDE) * (2 if task.probed else 1)
        self.projection = Projection(yee, plan.orders, task.tilt, modes, plan.centre, room)
        self.every = int(np.ceil(plan.interval / (pace * grid.stable_step(yee, self.projection.curl, plan.centre))))
        """The time steps between two snapshots."""

    def settle_scattering(self) -> Floats:
        """Send in plane waves until S has settled. Returns its last movement, at each frequency."""
        plan, task = self.plan, self.task
        watched = _watched(self._within_light_cone(plan.wavenumbers))
        loads = _trial_loads(plan, self.yee, task, watched)

        def movement(models: list[ReducedModel]) -> Floats:
            last, *before = (model.scattering(loads) for model in models)
            return np.abs(np.array(before) - last).reshape(len(before), len(watched), -1).max(axis=(0, 2))

        moved = self._settle(simulations(self.yee, task.excitation.modes, task.needed), movement, task.needed)
        return np.interp(plan.wavenumbers, watched, moved, left=0.0)

    def settle_probe(self, probe: Floats) -> tuple[Complexes, bool]:
        """Send in the probe until its reaction has settled. Returns the fields that it drives, and whether it did."""
        # These frequencies lie so close that no resonance can hide between them, once it is damped.
        bands = [np.geomspace(low, high, 2 + int(np.log(high / low) / DAMPING)) for low, high in self.plan.windows]
        loads = _trial_loads(self.plan, self.yee, self.task, self._within_light_cone(np.concatenate(bands)))

        def movement(models: list[ReducedModel]) -> Floats:
            overlaps = self.projection.overlaps(probe)
            last, *before = (
                model.driven_by(overlaps[: len(model)], loads, DAMPING) @ overlaps[: len(model)] for model in models
            )
            return np.abs(np.array(before) - last) / np.abs(last).clip(1e-300) / _PROBE_SLACK

        moved = self._settle(probe_simulations(self.yee, probe), movement, needed=0)
        driven = self.projection.model.driven_by(self.projection.overlaps(probe), loads, DAMPING)
        # The probe's own charges give a static field that falls as 1/k². At another tilt that field would pass for a
        # resonance, so it is taken out by differences between neighbouring frequencies.
        scaled = (driven * loads.k[:, None] ** 2).reshape(len(np.unique(loads.k)), -1, driven.shape[1])
        is_settled = bool(moved.max() <= self.plan.settings.time_tolerance)
        return np.diff(scaled, axis=0).reshape(-1, driven.shape[1]), is_settled

    def _within_light_cone(self, wavenumbers: Floats) -> Floats:
        return wavenumbers[wavenumbers >= min(_LIGHT_CONE * abs(self.task.tilt), wavenumbers.max())]

    def _settle(
        self, wanted: list[Simulation], movement: Callable[[list[ReducedModel]], Floats], needed: int
    ) -> Floats:
        """``movement`` compares the latest model with two earlier ones. A coarser mesh ``needed`` so many snapshots."""
        projection, tolerance = self.projection, self.plan.settings.time_tolerance
        limit = projection.count + self.most
        # Snapshots are projected in large batches, which is quicker, for as long as the response is sure to move.
        count = min(max(ONSET * len(wanted) + 2 * _BLOCK, needed - 2 * _BLOCK), self.most)
        with envelopes(self.plan, projection, self.task.tilt, wanted, self.every, self.task.spare) as snapshots:
            while True:
                projection.extend(snapshots, count)
                moved = movement([projection.model.first(len(projection.model) - n * _BLOCK) for n in range(3)])
                if moved.max() <= tolerance or projection.count >= limit:
                    return moved
                blocks = 1 + sum(moved.max() > share * tolerance for share in _FAR_FROM_SETTLED)
                # Looking at a large model takes longer than a few more snapshots do.
                count = _BLOCK * int(blocks) * min(_LONGEST_STRIDE, 1 + projection.count // _ALWAYS)
