"""One Bloch vector on one mesh: step until the projected S matrix stops moving."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, product

import numpy as np

from solver.arrays import Complexes
from solver.fields import engine
from solver.fields.currents import SheetCurrent, sheet_currents
from solver.fields.projection import Projection
from solver.floquet import direction
from solver.materials.yee import Yee
from solver.parallel import each
from solver.plan import Excitation, Plan

# In snapshots. Each port gets its own pulse, in turn, so that one run holds the response to all of them.
_PULSE, _STAGGER, _BLOCK = 10, 6, 2


@dataclass(frozen=True)
class Run:
    """``scattering`` is [frequency, port, port] in fixed impedances; ``drift`` is its last movement, by frequency."""

    level: int
    tilt: float
    scattering: Complexes
    drift: np.ndarray
    steps: int
    currents: tuple[SheetCurrent, ...] = ()


def runs(
    plan: Plan, whole: Yee, level: int, tilts: Sequence[float], cores: int, say: Callable[[str], None]
) -> list[Run]:
    """S for fields that repeat as E(r + L) = E(r) exp(-j tilt u·L), with u along the plane of incidence (Bloch).

    Excitations that a mirror keeps apart are stepped on their own, and their parts of S added.
    """
    # The steepest take longest, so they start first.
    jobs = [(tilt, excitation) for tilt in sorted(tilts, reverse=True) for excitation in plan.excitations(tilt)]
    parts = each([partial(_part, plan, whole, level, *job, say) for job in jobs], cores, plan.cost(level).memory)
    joined = []
    for tilt in tilts:
        own = [part for part in parts if part.tilt == tilt]
        scattering, drift = np.sum([p.scattering for p in own], axis=0), np.max([p.drift for p in own], axis=0)
        currents = next((part.currents for part in own if part.currents), ())
        joined.append(Run(level, tilt, scattering, drift, sum(part.steps for part in own), currents))
    return joined


def _part(plan: Plan, whole: Yee, level: int, tilt: float, excitation: Excitation, say: Callable[[str], None]) -> Run:
    """The part of a run that one excitation gives. The first Bloch vector of a finer level also gives currents."""
    yee = whole.halved(0, excitation.walls[0]).halved(1, excitation.walls[1])
    say(f"level {level}, lateral wavenumber {tilt:.3f} rad/mm, {' × '.join(map(str, yee.shape))} cells")
    try:
        projection, block, drift, steps = _converge(plan, yee, tilt, excitation, 1.0)
    except FloatingPointError:
        # The largest stable step is itself an estimate.
        projection, block, drift, steps = _converge(plan, yee, tilt, excitation, 0.7)
    ports = list(product(range(len(whole.ports)), plan.components))
    own = np.array([n for n, (_, a) in enumerate(ports) if a in excitation.components])
    scattering = np.zeros((len(plan.wavenumbers), len(ports), len(ports)), complex)
    scattering[:, own[:, None], own] = block

    currents: tuple[SheetCurrent, ...] = ()
    lit = plan.basis[:, plan.polarizations.index(plan.incidence.polarizations[0])]
    if level > 1 and tilt == plan.first_tilts[0] and np.abs(lit).argmax() in excitation.components:
        side = 1 if plan.incidence.side == "back" else 0
        wave = np.array([lit[a] if s == side else 0.0 for s, a in np.array(ports)[own]])
        currents = sheet_currents(plan.mesh, level, projection, wave / np.linalg.norm(wave))
    return Run(level, tilt, scattering, drift, steps, currents)


def _converge(
    plan: Plan, yee: Yee, tilt: float, excitation: Excitation, pace: float
) -> tuple[Projection, Complexes, np.ndarray, int]:
    kx, ky = (tilt * direction(plan.incidence.azimuth)).tolist()
    px, py = (np.exp(-1j * k * length) if k else 1.0 for k, length in zip((kx, ky), plan.mesh.cell.period, strict=True))
    projection = Projection(yee, (kx, ky), (px, py), excitation.components, plan.centre)
    step = pace * engine.stable_step(projection.curl, yee.loaded_reluctance(plan.centre).real.ravel())
    every = int(np.ceil(plan.interval / step))
    sources = product(excitation.components, zip(yee.ports, projection.modes, strict=True))
    pulses = [
        engine.Pulse(a, port.index, modes[a].probe, n * _STAGGER * plan.interval, _PULSE * plan.interval)
        for n, (a, (port, modes)) in enumerate(sources)
    ]
    fields = engine.snapshots(yee, (px, py), pulses, plan.interval / every, every, plan.centre)

    # Stillness means nothing until the last pulse is out and has had time to cross the board.
    crossing = sum(d.thickness * np.sqrt(d.eps_r) for _, d in plan.mesh.cell.dielectrics) / plan.interval
    earliest = (len(pulses) - 1) * _STAGGER + max(0.8 * _PULSE, 2 * crossing)
    fitting = max(60, int(plan.settings.memory / (16 * len(projection.free))))
    most, tolerance = min(plan.settings.max_snapshots, fitting), plan.settings.time_tolerance
    history: list[Complexes] = []
    scattering = np.zeros((len(plan.wavenumbers), *[projection.voltages.shape[1]] * 2), complex)
    taken, drift, settled = 0, np.ones(len(scattering)), np.zeros(len(scattering), bool)
    while len(history) < 3 or (not settled.all() and taken < most):
        count = _BLOCK if history else max(_BLOCK, min(int(earliest), plan.settings.max_snapshots) - _BLOCK)
        for start in range(0, count, 4):
            projection.extend(list(islice(fields, min(4, count - start))))
        taken += count
        history = [*history[-2:], projection.scattering(plan.wavenumbers)]
        moved = np.abs(np.array(history) - history[-1]).max(axis=(0, 2, 3))
        # As the basis grows, false poles of tiny width drift through the band, and one is always near some frequency
        # of a dense list. So a frequency that has been still keeps its value until it is still again.
        renewed = ~settled | (moved <= tolerance)
        scattering[renewed], drift[renewed] = history[-1][renewed], moved[renewed]
        if len(history) == 3 and taken >= earliest:
            settled |= moved <= tolerance
    return projection, scattering, drift, taken * every
