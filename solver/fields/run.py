"""One Bloch vector on one mesh: step until the projected S matrix stops moving."""

import os
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields import engine, grid
from solver.fields.currents import SheetCurrent, sheet_currents
from solver.fields.envelope import Carrier, carrier
from solver.fields.model import Model
from solver.fields.projection import Projection
from solver.materials.yee import Yee
from solver.plan import Excitation, Plan

_PULSE, _SPREAD, _BLOCK = 10, 3, 2
"""In snapshots: the length of a pulse, the time over which the pulses begin, and how often S is looked at."""

_WATCHED = 25
"""The most frequencies at which S is looked at."""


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


def run(plan: Plan, whole: Yee, level: int, tilt: float, excitation: Excitation, currents: bool) -> Outcome:
    yee = whole.halved(0, excitation.walls[0]).halved(1, excitation.walls[1])
    try:
        projection, drift, steps = _converge(plan, yee, tilt, excitation, 1.0)
    except FloatingPointError:
        # The largest stable step is itself an estimate.
        projection, drift, steps = _converge(plan, yee, tilt, excitation, 0.7)
    model = projection.model
    scattering = plan.embedded(model.scattering(plan.loads(yee, excitation, plan.wavenumbers, tilt)), excitation)

    pictures: tuple[SheetCurrent, ...] = ()
    lit = plan.basis[:, plan.polarizations.index(plan.incidence.polarizations[0])]
    if currents and np.abs(lit).argmax() in excitation.components:
        sides = np.eye(plan.sides)[1 if plan.incidence.side == "back" else 0]
        wave = np.kron(sides, lit[list(excitation.components)])
        amplitudes = model.amplitudes(plan.loads(yee, excitation, np.array([plan.centre]), tilt))[0]
        pictures = sheet_currents(plan.mesh, level, projection, amplitudes @ wave / np.linalg.norm(wave))

    fields = None
    if plan.is_pooled:
        # Beside the band lie the resonances that other tilts may bring into it.
        near = np.concatenate([_watched(plan.wavenumbers), np.outer([0.8, 0.9, 1.1, 1.2], plan.wavenumbers.max()).ravel()])
        fields = projection.essentials(plan.loads(yee, excitation, near, tilt)).reshape(-1, *yee.free.shape)
        for axis, wall in enumerate(plan.family_of(excitation).walls):
            fields = fields if wall else yee.unfolded(fields, axis)
    return Outcome(Run(level, tilt, scattering, drift, steps, pictures), model, fields)


def _watched(wavenumbers: Floats) -> Floats:
    ordered = np.unique(wavenumbers)
    return ordered[np.linspace(0, len(ordered) - 1, min(len(ordered), _WATCHED)).round().astype(int)]


def _converge(plan: Plan, yee: Yee, tilt: float, excitation: Excitation, pace: float) -> tuple[Projection, Floats, int]:
    """The projection, the last movement of S at each frequency, and the number of steps."""
    fitting = max(60, int(plan.settings.memory / (16 * yee.free.size)))
    most, tolerance = min(plan.settings.max_snapshots, fitting), plan.settings.time_tolerance
    projection = Projection(yee, plan.along, tilt, excitation.components, plan.centre, most + 3 * _BLOCK)
    stepped = carrier(yee, plan.along, tilt)
    every = int(np.ceil(plan.interval / (pace * grid.stable_step(yee, projection.curl, plan.centre))))
    pulses = _pulses(plan, projection, stepped, excitation)
    snapshots = engine.snapshots(grid.make_grid(yee, stepped, plan.centre), pulses, plan.interval / every, every)

    # Far outside the light cone, no wave that is asked for depends on this run.
    watched = _watched(plan.wavenumbers[plan.wavenumbers >= min(0.7 * abs(tilt), plan.wavenumbers.max())])
    loads = plan.loads(yee, excitation, watched, tilt)
    earliest = min(int(_SPREAD + 0.8 * _PULSE), most)
    history: list[Complexes] = []
    moved = np.ones(len(watched))
    while len(history) < 3 or (moved.max() > tolerance and projection.count < most):
        count = _BLOCK if history else max(_BLOCK, earliest - _BLOCK)
        projection.extend([snapshot * stepped.edges if tilt else snapshot for snapshot in islice(snapshots, count)])
        history.append(projection.model.scattering(loads))
        moved = np.abs(np.array(history[-3:]) - history[-1]).max(axis=(0, 2, 3))
    if os.environ.get("V"):
        print(yee.shape, "tilt %.3f"%tilt, excitation.components, "every", every, "n", projection.count, "T %.0f"%(projection.count*plan.interval), "from",max(_BLOCK, earliest - _BLOCK), *("%.0e"%np.abs(h-history[-1]).max() for h in history[:-1]))
    return projection, np.interp(plan.wavenumbers, watched, moved), projection.count * every


def _pulses(plan: Plan, projection: Projection, stepped: Carrier, excitation: Excitation) -> list[engine.Pulse]:
    """A plane wave's current on each side of each block of metal, each at its own time."""
    places = list(product(excitation.components, projection.yee.ends))
    starts = (np.arange(len(places)) * 0.618034 % 1).argsort().argsort() / max(1, len(places) - 1) * _SPREAD
    probes = projection.wave.probe * np.conj(stepped.edges)
    return [
        engine.Pulse(a, end.plane, probes[a, ..., end.plane], start * plan.interval, _PULSE * plan.interval)
        for (a, end), start in zip(places, starts.tolist(), strict=True)
    ]
