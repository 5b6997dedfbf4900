"""The Meep simulations of one run, and the current pulses that drive each.

The pulses only have to excite every field that the solution needs, since S comes from the reduced model and not from a
Fourier transform. So they are short, and each starts at its own time, which makes their fields independent.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.fields import engine, grid
from solver.fields.envelope import Carrier, carrier
from solver.fields.port_modes import Place
from solver.fields.projection import GalerkinProjection
from solver.floquet import Mode
from solver.materials.yee import Yee
from solver.parallel import ahead
from solver.plan import Plan

_PULSE_LENGTH = 10
"""In snapshot intervals. A shorter pulse would excite fields far above the band, and a longer one prolongs the run."""

_START_SPREAD = 3
"""In snapshot intervals, the time over which the pulses begin. Pulses that began together would act as a single one."""

RISE_SNAPSHOTS = _START_SPREAD + _PULSE_LENGTH // 2 + 1
"""The snapshots that a simulation takes before every pulse is past its middle."""

_GOLDEN_SECTION = 0.618034
"""Its multiples, modulo 1, set the order in which the pulses start. That keeps neighbours in the list far apart."""

_STEPPED_ADMITTANCES = 0.7, 1000.0
"""Lumped parts are stepped as resistors with these admittances, in units of 1/η0: nearly open, and nearly shorted. Each
part is driven as well, so these fields span those for any circuit. If the larger is much smaller, the run for a
shorted part between thick pads does not converge. If it is much larger, circuits between the two lose accuracy."""

MOST_SIMULATIONS = 4
"""Of a run with higher orders. Each takes as much memory as twenty snapshots, and a fifth would not save so many."""

_LEAST_PULSES = 2
"""A run is split between simulations only so far that each stream of snapshots still has this many pulses."""

_LEAST_SNAPSHOTS_TO_SPLIT = 2 * (_START_SPREAD + _PULSE_LENGTH)
"""In a shorter run, two simulations would not each outlast their pulses."""

_LONG_RUN_SPACING = 1.5
"""The snapshots of a run that is oblique or has higher orders lie this many of the plan's intervals apart.

Such a run lasts well beyond its pulses, so it takes a third fewer snapshots for about as many steps. Any other run
would only grow longer. With twice the interval, the parametric model gained spurious poles at low frequencies.
"""

_SNAPSHOTS_PER_PULSE = 3
"""A guess at the length of a run, which decides whether to split it if no coarser mesh has made the same run."""


@dataclass(frozen=True)
class Simulation:
    """A pulse drives a port mode at each of the ``places``. Another drives each lumped part.

    A simulation that ``is_double`` gives two real ones. Every second pulse is then in quadrature, to drive the other.
    """

    places: list[Place]
    is_double: bool
    lumped_admittance: float = 0.0
    probe: Floats | None = None
    """A further current, [component, x, y, z]."""
    variant: int = 0
    """Which of the mesh's ``stepped_variants`` it steps."""

    @property
    def streams(self) -> int:
        """How many independent series of snapshots it gives."""
        return 2 if self.is_double else 1


class _CurrentSheet(NamedTuple):
    """One component of a current on one plane of nodes, with its ``profile`` [x, y]."""

    component: int
    plane: int
    profile: Floats


def snapshot_interval(plan: Plan, modes: Sequence[Mode], k_t: float) -> float:
    """The time between the snapshots of a run with these port ``modes``, in mm/c."""
    is_long = bool(k_t) or _has_higher_orders(modes)
    return (_LONG_RUN_SPACING if is_long else 1) * plan.snapshot_interval


def _has_higher_orders(modes: Sequence[Mode]) -> bool:
    return not all(mode.is_specular for mode in modes)


def in_each_variant(simulations: list[Simulation], variants: int) -> list[Simulation]:
    """With several variants of the materials, each is sent all the pulses."""
    if variants == 1:
        return simulations
    places = list(dict.fromkeys(place for simulation in simulations for place in simulation.places))
    by_admittance = {simulation.lumped_admittance: simulation for simulation in simulations}
    return [
        replace(own, places=places, variant=variant) for own in by_admittance.values() for variant in range(variants)
    ]


def port_simulations(yee: Yee, modes: Sequence[Mode], expected_snapshots: int, is_double: bool) -> list[Simulation]:
    """The simulations that send each port mode in, on each side of each block of metal.

    The more pulses there are, the more snapshots it takes to tell their fields apart. Those of a long run are split
    between several simulations, which need no more steps together than one would, and can run side by side.
    ``expected_snapshots`` is 0 if the length of the run is not known.
    """
    places = [(mode, end.plane) for mode in modes for end in yee.ends]
    if yee.parts:
        return [Simulation(places, is_double, admittance) for admittance in _STEPPED_ADMITTANCES]
    streams = Simulation(places, is_double).streams
    if _has_higher_orders(modes):
        most = MOST_SIMULATIONS
    else:
        snapshots = expected_snapshots or _SNAPSHOTS_PER_PULSE * len(places)
        most = 2 if snapshots >= _LEAST_SNAPSHOTS_TO_SPLIT * streams else 1
    count = max(1, min(most, len(places) // (_LEAST_PULSES * streams)))
    bounds = [n * len(places) // count for n in range(count + 1)]
    return [Simulation(places[first:last], is_double) for first, last in pairwise(bounds)]


def probe_simulations(yee: Yee, probe: Floats, is_double: bool) -> list[Simulation]:
    """The simulations that are driven by the current ``probe``."""
    admittances = _STEPPED_ADMITTANCES if yee.parts else (0.0,)
    return [Simulation([], is_double, admittance, probe) for admittance in admittances]


@contextmanager
def envelope_snapshots(
    plan: Plan,
    projection: GalerkinProjection,
    k_t: float,
    simulations: list[Simulation],
    interval: float,
    steps_per_snapshot: int,
    has_spare_core: bool,
) -> Iterator[Iterator[np.ndarray]]:
    """Snapshots of the envelope without end, from each simulation in turn. Those of one lie an ``interval`` apart.

    Each is valid until the next is asked for. With a spare core, they are made in other processes while the caller
    projects the last ones.
    """
    yee = projection.yee
    bloch = carrier(yee, plan.along, k_t)
    time_step = interval / steps_per_snapshot

    @cache
    def structure(lumped_admittance: float, variant: int) -> engine.Structure:
        stepped = yee.stepped_variants(plan.wavenumbers)[variant]
        return engine.Structure(grid.make_grid(stepped, bloch, plan.centre, lumped_admittance), time_step)

    def snapshots_of(simulation: Simulation) -> Iterator[np.ndarray]:
        pulses = _pulses(yee, _currents(projection, simulation), bloch, interval, simulation.is_double)
        materials = structure(simulation.lumped_admittance, simulation.variant)
        for snapshot in engine.snapshots(materials, pulses, steps_per_snapshot):
            yield np.multiply(snapshot, bloch.edges, out=snapshot) if k_t else snapshot

    with ExitStack() as stack:
        streams = [snapshots_of(simulation) for simulation in simulations]
        if has_spare_core:
            kind = np.dtype(complex if k_t else float)
            streams = [stack.enter_context(ahead(stream, yee.free.shape, kind)) for stream in streams]
        yield map(next, cycle(streams))


def _currents(projection: GalerkinProjection, simulation: Simulation) -> list[list[_CurrentSheet]]:
    """The currents that drive a simulation. Each is made of one or more sheets, which are pulsed together."""
    currents = []
    for mode, plane in simulation.places:
        currents.append([_CurrentSheet(mode.component, plane, projection.port_modes.current((mode, plane)))])
    for part in projection.yee.parts:
        if part.current.any():
            currents.append([_CurrentSheet(part.component, plane, part.current) for plane in part.planes])
    if (probe := simulation.probe) is not None:
        driven = np.argwhere(probe.any(axis=(1, 2))).tolist()
        currents.append([_CurrentSheet(component, plane, probe[component, ..., plane]) for component, plane in driven])
    return currents


def _pulses(
    yee: Yee, currents: list[list[_CurrentSheet]], bloch: Carrier, interval: float, is_double: bool
) -> list[engine.Pulse]:
    """The pulses for these ``currents`` of the envelope, with evenly spaced starts in a shuffled order."""
    ranks = (np.arange(len(currents)) * _GOLDEN_SECTION % 1).argsort().argsort()
    starts = ranks / max(1, len(currents) - 1) * _START_SPREAD
    phases = np.broadcast_to(bloch.edges, yee.free.shape)
    pulses = []
    quadrature = cycle([1, 1j] if is_double else [1])
    for current, start, factor in zip(currents, starts.tolist(), quadrature, strict=False):
        for component, plane, profile in current:
            in_meep = factor * profile * phases[component, ..., plane].conj()
            pulses.append(engine.Pulse(component, plane, in_meep, start * interval, _PULSE_LENGTH * interval))
    return pulses
