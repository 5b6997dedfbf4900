"""A model of the time and the memory that one mesh level takes.

Work is counted in cell updates: one time step of one Yee cell with real fields. Each run costs

    cells × snapshot intervals × (time steps in an interval + the work of projecting a snapshot)

The constants describe a typical cell and machine. They decide which levels fit within the budget and the memory, so
smaller ones would let a solve overrun these, and larger ones would stop it early.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.excitations import Excitation, mirror_copies
from solver.mesh.lines import Mesh

_UPDATES_PER_SECOND = 5.5e7
"""On one core."""

_UPDATES_TO_PROJECT = 14
"""The work of projecting one cell of one snapshot."""

_UPDATES_TO_ASSEMBLE = 40
"""The work of assembling the materials of one cell."""

_UPDATES_PER_RUN = 2e6
"""The work of setting up a run, whatever its size."""

_UPDATES_PER_LEVEL = 4e6
"""The work on a level that depends neither on its size nor on its runs."""

_COURANT_GAIN = 1.1
"""The stable time step over Courant's limit for the smallest cells, which are seldom smallest along all three axes."""

_PROCESS_BYTES = 2e8
"""Python, Meep and the other libraries, before anything is solved."""

_ASSEMBLY_BYTES = 550
"""For each cell of the whole mesh, at the peak while its materials are assembled."""

_MATERIAL_BYTES = 150
"""For each cell of the whole mesh, to keep its materials during the runs."""

_STEPPING_BYTES = 1200
"""For each cell that is stepped with real fields, beside its snapshots: Meep's arrays and the sparse matrices."""

_SNAPSHOT_BYTES = 24
"""For each cell of a real snapshot: three components in double precision."""

_LEAST_SNAPSHOTS = 16
"""As many as a cell takes that is far smaller than the wavelength."""

_SNAPSHOTS_PER_PULSE = 6
"""The further ones for each pulse, in a cell that is one wavelength across. A larger cell has more fields to excite."""

_LARGEST_SIZE = 1.2
"""In wavelengths. Beyond this a cell counts as no larger, since its higher orders then have pulses of their own."""

_OBLIQUE_SNAPSHOTS = 1.3
"""The snapshots of an oblique run, over those of a run at normal incidence."""


class RunKey(NamedTuple):
    """Names one time-stepped excitation on a mesh level."""

    k_t: float
    excitation: Excitation


class RunLength(NamedTuple):
    """Its ``snapshots``, and the ``duration`` that Meep steps for them, in the plan's snapshot intervals."""

    snapshots: int
    duration: float


RunLengths = dict[RunKey, RunLength]
"""The runs of a level, and how long each is."""


@dataclass(frozen=True)
class Cost:
    """Estimates of all the work, in cell ``updates``, and of the peak ``memory``, in bytes."""

    updates: float
    memory: float

    @property
    def seconds(self) -> float:
        return self.updates / _UPDATES_PER_SECOND


def guess_length(mesh: Mesh, run: RunKey, wavelengths: float) -> RunLength:
    """For a run that no mesh has made yet, in a cell that is so many ``wavelengths`` across."""
    pulses = 2 * len(mesh.depth.blocks) * len(run.excitation.modes)
    snapshots = _LEAST_SNAPSHOTS + _SNAPSHOTS_PER_PULSE * pulses * min(wavelengths, _LARGEST_SIZE)
    if run.k_t:
        snapshots *= _OBLIQUE_SNAPSHOTS
    simulations = 2 if mesh.cell.parts else 1
    return RunLength(simulations * round(snapshots), simulations * snapshots)


def level_cost(mesh: Mesh, level: int, snapshot_interval: float, lengths: RunLengths) -> Cost:
    """The cost of making these runs, one after another."""
    inverse_sizes = [1 / _effective_cell_size(points) for points in mesh.points(level)]
    steps_per_snapshot = snapshot_interval * math.hypot(*inverse_sizes) / _COURANT_GAIN
    cells = math.prod(mesh.shape(level))

    updates = _UPDATES_TO_ASSEMBLE * cells + _UPDATES_PER_LEVEL
    largest_run = 0.0
    for run, (snapshots, duration) in lengths.items():
        stepped = cells // mirror_copies(run.excitation.walls)
        if run.k_t:
            stepped *= 2  # the fields are complex
        updates += _UPDATES_PER_RUN + stepped * duration * (steps_per_snapshot + _UPDATES_TO_PROJECT)
        # A real snapshot of a complex run is half as large, and there are more of them than intervals.
        largest_run = max(largest_run, stepped * (_SNAPSHOT_BYTES * min(snapshots, duration) + _STEPPING_BYTES))
    peak = max(largest_run + _MATERIAL_BYTES * cells, _ASSEMBLY_BYTES * cells)
    return Cost(updates, _PROCESS_BYTES + peak)


def _effective_cell_size(points: Floats) -> float:
    """The size of uniform cells that would set the same time step. One thin cell among thick ones matters less."""
    sizes = np.diff(points[::2], axis=0)
    smaller_neighbour = np.minimum(np.roll(sizes, 1, axis=0), np.roll(sizes, -1, axis=0))
    return float(np.sqrt(sizes * (sizes + smaller_neighbour) / 2).min())
