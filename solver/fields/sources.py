"""The simulations of one run, and the pulses that each is given."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from solver.arrays import Floats
from solver.fields import engine, grid
from solver.fields.envelope import Carrier, carrier
from solver.fields.plane_wave import Place
from solver.fields.projection import Projection
from solver.floquet import Mode
from solver.materials.yee import Yee
from solver.parallel import ahead
from solver.plan import Plan

_PULSE, _SPREAD = 10, 3
"""In snapshots: the length of a pulse, and the time over which the pulses begin."""

ONSET = 9
"""The snapshots that a simulation takes before every pulse is past its middle."""

_STAND_INS = 0.7, 30.0
"""The admittances with which lumped parts are stepped, nearly open and nearly shorted. Each part is driven as well, so
these fields span those for any circuit."""


@dataclass(frozen=True)
class Simulation:
    places: list[Place]
    stand_in: float = 0.0
    probe: Floats | None = None
    """A further current, [component, x, y, z]."""


def simulations(yee: Yee, modes: Sequence[Mode], needed: int) -> list[Simulation]:
    """Each mode's current is sent in on each side of each block of metal.

    The more pulses there are, the more snapshots it takes to tell their fields apart. Those of a long run are shared
    between two simulations, which need no more steps together than one would, and can run side by side.
    """
    places = [(mode, end.plane) for mode in modes for end in yee.ends]
    if yee.parts:
        return [Simulation(places, stand_in) for stand_in in _STAND_INS]
    if len(places) >= 4 and (needed or 3 * len(places)) >= 2 * (_SPREAD + _PULSE):
        return [Simulation(places[: len(places) // 2]), Simulation(places[len(places) // 2 :])]
    return [Simulation(places)]


def probe_simulations(yee: Yee, probe: Floats) -> list[Simulation]:
    return [Simulation([], stand_in, probe) for stand_in in (_STAND_INS if yee.parts else (0.0,))]


@contextmanager
def envelopes(
    plan: Plan, projection: Projection, tilt: float, wanted: list[Simulation], every: int, spare: bool
) -> Iterator[Iterator[np.ndarray]]:
    """Snapshots without end, from each simulation in turn. If a core is ``spare``, they are made in other processes."""
    yee, stepped = projection.yee, carrier(projection.yee, plan.along, tilt)

    def simulated(simulation: Simulation) -> Iterator[np.ndarray]:
        cubes = grid.make_grid(yee, stepped, plan.centre, simulation.stand_in)
        pulses = _pulses(projection, stepped, simulation, plan.interval)
        for snapshot in engine.snapshots(cubes, pulses, plan.interval / every, every):
            yield snapshot * stepped.edges if tilt else snapshot

    with ExitStack() as stack:
        sources = [simulated(simulation) for simulation in wanted]
        if spare:
            sources = [stack.enter_context(ahead(source, yee.free.shape, projection.curl.dtype)) for source in sources]
        yield map(next, cycle(sources))


def _pulses(projection: Projection, stepped: Carrier, simulation: Simulation, interval: float) -> list[engine.Pulse]:
    """Each at its own time."""
    yee, waves = projection.yee, projection.wave
    # Each current is a list of its parts: a component, a plane, and the profile on that plane.
    currents = [[(mode.component, plane, waves.on_plane((mode, plane))[1])] for mode, plane in simulation.places]
    for part in yee.parts:
        if part.current.any():
            currents.append([(part.component, plane, part.current) for plane in part.planes])
    if (probe := simulation.probe) is not None:
        currents.append([(a, plane, probe[a, ..., plane]) for a, plane in np.argwhere(probe.any(axis=(1, 2))).tolist()])
    starts = (np.arange(len(currents)) * 0.618034 % 1).argsort().argsort() / max(1, len(currents) - 1) * _SPREAD
    phases = np.broadcast_to(stepped.edges, yee.free.shape)
    return [
        engine.Pulse(a, plane, current * phases[a, ..., plane].conj(), start * interval, _PULSE * interval)
        for parts, start in zip(currents, starts.tolist(), strict=True)
        for a, plane, current in parts
    ]
