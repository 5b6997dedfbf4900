"""One FDTD run: from a mesh, an excitation and a Bloch wavenumber to a reduced model and its POD basis.

1. Meep is stepped with pulses at the ports, and its snapshots are projected, until S has converged.
2. If dark resonances are looked for, the same is done with a random probe current.
3. The snapshots are compressed to a POD basis.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.excitations import Excitation, within_walls
from solver.fields.currents import SheetCurrent, sheet_currents
from solver.fields.model import ReducedModel
from solver.fields.probe import probe_current
from solver.fields.projection import GalerkinProjection
from solver.fields.stepping import Stepper, Task
from solver.fields.training import pod_wavenumbers
from solver.materials.yee import Yee
from solver.plan import Plan
from unitcells.waves.polarization import LINEAR

_RETRY_STEP_SHARE = 0.7
"""The longest stable time step is itself an estimate. A run that becomes unstable is made again with this share of it,
which is stable even if the mesh's largest eigenvalue is twice what was estimated."""


@dataclass(frozen=True)
class Run:
    """The record of all the excitations at one Bloch wavenumber ``k_t``, on one mesh ``level``."""

    level: int
    k_t: float
    scattering: Complexes
    """[frequency, port, port], in the reference impedance."""
    drift: Floats
    """For each frequency, how much S changed over the last snapshots."""
    steps: int
    currents: tuple[SheetCurrent, ...] = ()


@dataclass(frozen=True)
class ExcitationResult:
    """What one excitation gives to a run."""

    model: ReducedModel
    """On the POD basis, for the run's own k_t."""
    pod_fields: Floats
    """[field, component, x, y, z], for the parametric model."""
    drift: Floats
    snapshots: int
    """As many as S took to converge. Those of a probe are not counted."""
    duration: float
    """The time that they took in all of Meep's simulations together, in the plan's snapshot intervals."""
    steps: int
    currents: tuple[SheetCurrent, ...]
    probe_converged: bool
    """True also if there was no probe."""


def run(plan: Plan, whole_cell: Yee, level: int, task: Task) -> ExcitationResult:
    yee = within_walls(whole_cell, task.excitation)
    try:
        return _run(plan, yee, level, task, step_share=1.0)
    except FloatingPointError:
        return _run(plan, yee, level, task, _RETRY_STEP_SHARE)


def _run(plan: Plan, yee: Yee, level: int, task: Task, step_share: float) -> ExcitationResult:
    stepper = Stepper(plan, yee, task, step_share)
    projection = stepper.projection
    drift = stepper.drive_ports()
    snapshots, duration = projection.snapshot_count, stepper.duration

    probe_solutions, probe_converged = None, True
    if task.wants_probe:
        probe = probe_current(plan.mesh, level, yee, task.excitation.modes)
        if probe.any():
            probe_solutions, probe_converged = stepper.drive_probe(probe)

    basis = projection.pod_basis(stepper.training_set(pod_wavenumbers(plan)), probe_solutions)
    return ExcitationResult(
        model=projection.model_on(basis),
        pod_fields=_pod_fields(plan, projection, basis, task.excitation),
        drift=drift,
        snapshots=snapshots,
        duration=duration,
        steps=stepper.steps,
        currents=_currents(plan, level, projection, task) if task.wants_currents else (),
        probe_converged=probe_converged,
    )


def _pod_fields(plan: Plan, projection: GalerkinProjection, basis: np.ndarray, excitation: Excitation) -> Floats:
    """The POD basis on the mesh, unfolded across any wall of this run that oblique waves do not share."""
    yee = projection.yee
    fields = projection.real_fields(basis).reshape(-1, *yee.free.shape)
    for axis, shared_wall in enumerate(plan.symmetry_class_of(excitation).walls):
        if not shared_wall:
            fields = yee.unfolded(fields, axis)
    return fields


def _currents(plan: Plan, level: int, projection: GalerkinProjection, task: Task) -> tuple[SheetCurrent, ...]:
    """The sheet currents for the first linear polarization, or none if another excitation carries most of it."""
    excitation = task.excitation
    polarization = next((name for name in plan.incidence.polarizations if name in LINEAR), "TE")
    direction = plan.field_directions[:, plan.polarizations.index(polarization)]
    if np.abs(direction).argmax() not in excitation.components:
        return ()
    by_side = np.eye(plan.sides)[1 if plan.incidence.side == "back" else 0]
    by_mode = [direction[mode.component] if mode.is_specular else 0 for mode in excitation.modes]
    incident = np.kron(by_side, by_mode)
    terminations = plan.terminations(projection.yee.gaps, excitation, np.array([plan.centre]), task.k_t)
    (by_port,) = projection.model.amplitudes(terminations)
    return sheet_currents(plan.mesh, level, projection, by_port @ incident / np.linalg.norm(incident))
