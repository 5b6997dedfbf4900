"""One Bloch vector on one mesh: step until the projected S matrix stops moving."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import cycle, product

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields import engine, grid
from solver.fields.currents import SheetCurrent, sheet_currents
from solver.fields.envelope import Carrier, carrier
from solver.fields.model import Model
from solver.fields.projection import Projection
from solver.materials.gaps import End
from solver.materials.yee import Yee
from solver.parallel import ahead
from solver.plan import Excitation, Plan

_PULSE, _SPREAD, _BLOCK = 10, 3, 2
"""In snapshots: the length of a pulse, the time over which the pulses begin, and how often S is looked at."""

_ALWAYS = 60
"""So many snapshots may be taken, however short the memory."""

_WATCHED = 25
"""The most frequencies at which S is looked at."""

Place = tuple[int, End]
"""Where a pulse is sent in: a component of E, and the end of a gap."""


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
    """The part of a run that one excitation gives. If other tilts are wanted, ``fields`` holds what they need."""

    run: Run
    model: Model
    fields: Floats | None
    snapshots: int


@dataclass(frozen=True)
class Task:
    """A coarser mesh ``needed`` so many snapshots, or 0. If there is a ``spare`` core, Meep steps on that."""

    tilt: float
    excitation: Excitation
    needed: int
    currents: bool
    spare: bool


def run(plan: Plan, whole: Yee, level: int, task: Task) -> Outcome:
    tilt, excitation = task.tilt, task.excitation
    yee = whole.halved(0, excitation.walls[0]).halved(1, excitation.walls[1])
    try:
        projection, drift, steps = _converge(plan, yee, task, 1.0)
    except FloatingPointError:
        # The largest stable step is itself an estimate.
        projection, drift, steps = _converge(plan, yee, task, 0.7)
    model = projection.model
    scattering = plan.embedded(model.scattering(plan.loads(yee, excitation, plan.wavenumbers, tilt)), excitation)

    pictures: tuple[SheetCurrent, ...] = ()
    lit = plan.basis[:, plan.polarizations.index(plan.incidence.polarizations[0])]
    if task.currents and np.abs(lit).argmax() in excitation.components:
        sides = np.eye(plan.sides)[1 if plan.incidence.side == "back" else 0]
        wave = np.kron(sides, lit[list(excitation.components)])
        amplitudes = model.amplitudes(plan.loads(yee, excitation, np.array([plan.centre]), tilt))[0]
        pictures = sheet_currents(plan.mesh, level, projection, amplitudes @ wave / np.linalg.norm(wave))

    fields = None
    if plan.is_pooled:
        # Beside the band lie the resonances that other tilts may bring into it.
        near = np.concatenate(
            [_watched(plan.wavenumbers), np.outer([0.8, 0.9, 1.1, 1.2], plan.wavenumbers.max()).ravel()]
        )
        fields = projection.essentials(plan.loads(yee, excitation, near, tilt)).reshape(-1, *yee.free.shape)
        for axis, wall in enumerate(plan.family_of(excitation).walls):
            fields = fields if wall else yee.unfolded(fields, axis)
    return Outcome(Run(level, tilt, scattering, drift, steps, pictures), model, fields, projection.count)


def _watched(wavenumbers: Floats) -> Floats:
    ordered = np.unique(wavenumbers)
    return ordered[np.linspace(0, len(ordered) - 1, min(len(ordered), _WATCHED)).round().astype(int)]


def _converge(plan: Plan, yee: Yee, task: Task, pace: float) -> tuple[Projection, Floats, int]:
    """The projection, the last movement of S at each frequency, and the number of steps."""
    tilt, components = task.tilt, task.excitation.components
    groups = _groups(components, yee.ends, task.needed)
    most, tolerance = plan.settings.max_snapshots, plan.settings.time_tolerance
    most = min(most, max(_ALWAYS, task.needed + 10, int(plan.settings.memory / (24 * yee.free.size))))
    projection = Projection(yee, plan.along, tilt, components, plan.centre, most + 3 * _BLOCK)
    every = int(np.ceil(plan.interval / (pace * grid.stable_step(yee, projection.curl, plan.centre))))

    # Far outside the light cone, no wave that is asked for depends on this run.
    watched = _watched(plan.wavenumbers[plan.wavenumbers >= min(0.7 * abs(tilt), plan.wavenumbers.max())])
    loads = plan.loads(yee, task.excitation, watched, tilt)
    # Snapshots are projected in large batches, which is quicker, for as long as S is sure to move.
    count = min(max(int(_SPREAD + 0.6 * _PULSE) * len(groups) + 2 * _BLOCK, task.needed - 2 * _BLOCK), most)
    moved = np.ones(len(watched))
    with _envelopes(plan, projection, task, groups, every) as envelopes:
        while moved.max() > tolerance and projection.count < most:
            projection.extend(envelopes, count)
            model = projection.model
            last, *before = (model.first(len(model) - n * _BLOCK).scattering(loads) for n in range(3))
            moved = np.abs(np.array(before) - last).max(axis=(0, 2, 3))
            count = _BLOCK * (1 + int(moved.max() > 15 * tolerance) + int(moved.max() > 250 * tolerance))
    return projection, np.interp(plan.wavenumbers, watched, moved), projection.count * every


@contextmanager
def _envelopes(
    plan: Plan, projection: Projection, task: Task, groups: list[list[Place]], every: int
) -> Iterator[Iterator[np.ndarray]]:
    """Snapshots without end, in turn from one simulation for each group of pulses."""
    stepped = carrier(projection.yee, plan.along, task.tilt)
    cubes = grid.make_grid(projection.yee, stepped, plan.centre)

    def simulated(places: list[Place]) -> Iterator[np.ndarray]:
        pulses = _pulses(plan, projection, stepped, places)
        for snapshot in engine.snapshots(cubes, pulses, plan.interval / every, every):
            yield snapshot * stepped.edges if task.tilt else snapshot

    with ExitStack() as stack:
        sources = [simulated(places) for places in groups]
        if task.spare:
            sources = [stack.enter_context(ahead(s, cubes.elastance.shape, projection.curl.dtype)) for s in sources]
        yield map(next, cycle(sources))


def _groups(components: tuple[int, ...], ends: list[End], needed: int) -> list[list[Place]]:
    """A plane wave's current is sent in on each side of each block of metal.

    The more pulses there are, the more snapshots it takes to tell their fields apart. Those of a long run are shared
    between two simulations, which need no more steps together than one would, and can run side by side.
    """
    places = list(product(components, ends))
    is_long = len(places) >= 4 and (needed or 3 * len(places)) >= 2 * (_SPREAD + _PULSE)
    return [places[: len(places) // 2], places[len(places) // 2 :]] if is_long else [places]


def _pulses(plan: Plan, projection: Projection, stepped: Carrier, places: list[Place]) -> list[engine.Pulse]:
    """Each at its own time."""
    starts = (np.arange(len(places)) * 0.618034 % 1).argsort().argsort() / max(1, len(places) - 1) * _SPREAD
    probes = projection.wave.probe * np.conj(stepped.edges)
    return [
        engine.Pulse(a, end.plane, probes[a, ..., end.plane], start * plan.interval, _PULSE * plan.interval)
        for (a, end), start in zip(places, starts.tolist(), strict=True)
    ]
