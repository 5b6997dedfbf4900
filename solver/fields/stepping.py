"""When to stop time stepping: snapshots are added to the basis until the reduced model has converged.

With S_n the reduced model's result on the first n snapshots, a run stops when its drift

    max(|S_n - S_(n-2)|, |S_n - S_(n-4)|)

is within ``Settings.time_tolerance`` at every monitored frequency. The fields themselves need not have decayed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import TINY, Complexes, Floats
from solver.excitations import Excitation
from solver.fields import grid
from solver.fields.model import ReducedModel
from solver.fields.probe import DAMPING
from solver.fields.projection import GalerkinProjection
from solver.fields.sources import (
    MOST_SIMULATIONS,
    RISE_SNAPSHOTS,
    Simulation,
    envelope_snapshots,
    in_each_variant,
    port_simulations,
    probe_simulations,
    snapshot_interval,
)
from solver.fields.terminations import Terminations
from solver.fields.training import monitored_wavenumbers, probed_wavenumbers, training_set
from solver.materials.yee import Yee
from solver.plan import Plan

_BLOCK = 2
"""Snapshots are added in blocks of at least this many. A block has one or more from each simulation."""

_LARGEST_BLOCK = 2 * MOST_SIMULATIONS
"""Each simulation may give two real ones."""

_BLOCKS_COMPARED = 2
"""The latest model is compared with so many earlier ones, a block apart. It may agree with a single one by chance."""

_SCREENED_WAVES = 3
"""A check begins with so many waves: those that drifted most when all were checked, or else the highest frequencies."""

_FAR_FROM_CONVERGED = 15, 250
"""For each of these multiples of the tolerance that the drift passes, one more block is added before the next check.
That spares checks that are sure to fail."""

_LONG_RUN = 60
"""After each so many snapshots, checks are made less often. Checking a large model takes longer than a snapshot."""

_LONGEST_STRIDE = 3
"""In a long run, checks lie at most this many times as far apart, which bounds the snapshots that are taken in vain."""

_SNAPSHOTS_PER_HIGHER_MODE = 12
"""Each port mode of a higher Floquet order adds so many to ``Settings.max_snapshots``, since it has its own pulses."""

_BYTES_PER_EDGE = 24
"""The memory that is allowed for each edge of each snapshot: a complex number, and half as much again for work."""

_ALWAYS_ALLOWED = 60
"""So many snapshots may be taken, however short the memory. With fewer, ordinary cells might not converge."""

_BEYOND_COARSER_MESH = 10
"""However short the memory, a run may also take so many more snapshots than it did on the coarser mesh."""

_HIGHER_ORDER_DRIFT_WEIGHT = 0.2
"""The weight of the drift of S between two higher orders. No higher order is incident, so an error there reaches the
result only after it has been scattered twice."""

_PROBE_SLACK = 5
"""The reaction to a probe converges to this many times the tolerance on S, as a share of its size. That places a
resonance to about a hundredth of a per cent."""

Drift = Callable[[ReducedModel, list[ReducedModel], Terminations], Floats]
"""For each of some waves, how far a response of the latest model lies from that of the earlier ones."""


@dataclass(frozen=True)
class Task:
    """One excitation at one Bloch wavenumber ``k_t``, to be time-stepped."""

    k_t: float
    excitation: Excitation
    expected_snapshots: int
    """As many as a coarser mesh took, or 0 if none has made this run."""
    wants_currents: bool
    wants_probe: bool
    """Whether the model must also hold the dark resonances, which a plane wave hardly excites."""
    has_spare_core: bool
    """Whether Meep may step on another core while the snapshots are projected."""


class Stepper:
    """Steps Meep and extends the ``projection`` with its snapshots: first for the ports, and then for any probe.

    The time step is at most ``step_share`` times the longest stable one.
    """

    def __init__(self, plan: Plan, yee: Yee, task: Task, step_share: float) -> None:
        self._plan = plan
        self._yee = yee
        self._task = task
        self._snapshot_limit = _snapshot_limit(plan, yee, task)

        largest_batch = (_LARGEST_BLOCK + _BLOCK * _LONGEST_STRIDE) * (1 + len(_FAR_FROM_CONVERGED))
        stages = 2 if task.wants_probe else 1
        capacity = stages * (self._snapshot_limit + largest_batch)
        self.projection = GalerkinProjection(yee, plan.orders, task.k_t, task.excitation.modes, plan.centre, capacity)

        fastest, *others = yee.stepped_variants(plan.wavenumbers)
        self._variants = 1 + len(others)
        longest_step = step_share * grid.stable_step(fastest, self.projection.curl, plan.centre)
        self._is_double = self.projection.reflection is not None
        self._interval = snapshot_interval(plan, task.excitation.modes, task.k_t)
        self._steps_per_snapshot = int(np.ceil(self._interval / longest_step))

    @property
    def steps(self) -> int:
        """The time steps so far."""
        return self.projection.snapshot_count * self._steps_per_snapshot // (2 if self._is_double else 1)

    @property
    def duration(self) -> float:
        """The time that has been stepped so far, in the plan's snapshot intervals."""
        return self.steps / self._steps_per_snapshot * self._interval / self._plan.snapshot_interval

    def training_set(self, wavenumbers: Floats) -> Terminations:
        return training_set(self._plan, self._yee, self._task.excitation, self._task.k_t, wavenumbers)

    def drive_ports(self) -> Floats:
        """Send in the port modes until S has converged. Returns its last drift, at each frequency asked for."""
        task = self._task
        monitored = monitored_wavenumbers(self._plan, task.k_t)
        training = self.training_set(monitored)
        is_incident = np.resize([mode.is_specular for mode in task.excitation.modes], training.direct.shape[-1])
        weights = np.where(is_incident, 1, _HIGHER_ORDER_DRIFT_WEIGHT)

        def drift_of_scattering(latest: ReducedModel, earlier: list[ReducedModel], waves: Terminations) -> Floats:
            changes = np.array([model.scattering(waves) for model in earlier]) - latest.scattering(waves)
            return (np.abs(changes) * weights).max(axis=(0, 2, 3))

        simulations = port_simulations(self._yee, task.excitation.modes, task.expected_snapshots, self._is_double)
        drift = self._step_until_converged(simulations, drift_of_scattering, training, task.expected_snapshots)
        by_frequency = drift.reshape(len(monitored), -1).max(axis=1)
        return np.interp(self._plan.wavenumbers, monitored, by_frequency, left=0.0)

    def drive_probe(self, probe: Floats) -> tuple[Complexes, bool]:
        """Send in the current ``probe`` until its reaction has converged.

        Returns the fields that it drives, as amplitudes [solution, basis field], and whether it did converge.
        """
        training = self.training_set(probed_wavenumbers(self._plan, self._task.k_t))

        def drift_of_reaction(latest: ReducedModel, earlier: list[ReducedModel], waves: Terminations) -> Floats:
            overlaps = self.projection.overlaps(probe)
            reaction = _reaction(latest, overlaps, waves)
            changes = np.array([_reaction(model, overlaps, waves) for model in earlier]) - reaction
            return np.abs(changes).max(axis=0) / np.abs(reaction).clip(TINY) / _PROBE_SLACK

        simulations = probe_simulations(self._yee, probe, self._is_double)
        drift = self._step_until_converged(simulations, drift_of_reaction, training)
        has_converged = bool(drift.max() <= self._plan.settings.time_tolerance)
        driven = self.projection.model.driven_by(self.projection.overlaps(probe), training, DAMPING)
        return _without_static_field(driven, training.k), has_converged

    def _step_until_converged(
        self, simulations: list[Simulation], drift_of: Drift, training: Terminations, expected_snapshots: int = 0
    ) -> Floats:
        """Add snapshots until the drift is within the tolerance or the limit is reached. Returns the last drift."""
        projection, task = self.projection, self._task
        tolerance = self._plan.settings.time_tolerance
        limit = projection.snapshot_count + self._snapshot_limit
        simulations = in_each_variant(simulations, self._variants)
        streams = sum(simulation.streams for simulation in simulations)
        block = max(_BLOCK, streams)
        batch = min(_first_batch(streams, block, expected_snapshots), self._snapshot_limit)
        with envelope_snapshots(
            self._plan, projection, task.k_t, simulations, self._interval, self._steps_per_snapshot, task.has_spare_core
        ) as snapshots:
            slowest = np.argsort(training.k)[-_SCREENED_WAVES:]
            while True:
                projection.extend(snapshots, batch)
                latest, earlier = projection.model, _earlier_models(projection.model, block)
                is_at_limit = projection.snapshot_count >= limit
                # Most checks fail, and a few waves are enough to show that.
                drift = drift_of(latest, earlier[-1:], training.of_waves(slowest))
                if drift.max() <= tolerance or is_at_limit:
                    drift = drift_of(latest, earlier, training)
                    if drift.max() <= tolerance or is_at_limit:
                        return drift
                    slowest = np.argsort(drift)[-_SCREENED_WAVES:]
                batch = block * _next_blocks(drift.max(), tolerance, projection.snapshot_count, block)


def _snapshot_limit(plan: Plan, yee: Yee, task: Task) -> int:
    """The snapshots that the ports may take. A probe may take as many again."""
    higher_modes = len(task.excitation.modes) - len(task.excitation.components)
    by_settings = plan.settings.max_snapshots + _SNAPSHOTS_PER_HIGHER_MODE * higher_modes
    by_memory = int(plan.settings.memory / (_BYTES_PER_EDGE * yee.free.size))
    at_least = max(_ALWAYS_ALLOWED, task.expected_snapshots + _BEYOND_COARSER_MESH)
    return min(by_settings, max(at_least, by_memory))


def _first_batch(streams: int, block: int, expected_snapshots: int) -> int:
    """The snapshots before the first check. The response is sure to drift until then, and large batches are quicker."""
    compared = _BLOCKS_COMPARED * block
    return max(RISE_SNAPSHOTS * streams + compared, expected_snapshots - compared)


def _next_blocks(drift: float, tolerance: float, snapshots_so_far: int, block: int) -> int:
    """The blocks of snapshots before the next check. Large blocks lie far enough apart without a stride."""
    blocks = 1 + sum(1 for multiple in _FAR_FROM_CONVERGED if drift > multiple * tolerance)
    stride = min(_LONGEST_STRIDE, 1 + snapshots_so_far // _LONG_RUN)
    return blocks * math.ceil(stride * _BLOCK / block)


def _earlier_models(latest: ReducedModel, block: int) -> list[ReducedModel]:
    return [latest.truncated(len(latest) - blocks * block) for blocks in range(1, _BLOCKS_COMPARED + 1)]


def _reaction(model: ReducedModel, overlaps: np.ndarray, training: Terminations) -> Complexes:
    """The reaction of a current on its own field, for each wave. The ``overlaps`` may be those of a larger basis."""
    overlaps = overlaps[: len(model)]
    return model.driven_by(overlaps, training, DAMPING) @ overlaps


def _without_static_field(amplitudes: Complexes, k: Floats) -> Complexes:
    """Differences between the fields [wave, basis field] at neighbouring frequencies, which have no static part.

    A probe's own charges give a static field that falls as 1/k². At another k_t it would pass for a resonance.
    """
    size = amplitudes.shape[1]
    by_frequency = (amplitudes * k[:, None] ** 2).reshape(len(np.unique(k)), -1, size)
    return np.diff(by_frequency, axis=0).reshape(-1, size)
