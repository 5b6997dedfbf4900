"""What a solve has not achieved, and where: its warnings."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.arrays import Floats
from solver.plan import Plan
from solver.refinement import Refinement
from solver.resonances.resonance import Resonance
from unitcells.cell import wavenumber
from unitcells.waves.guided import METAL_SLOWING, guides

_NAMED = 3
"""The most places that one warning names."""

_STEPS = 400
"""Frequencies at which the bare board's modes are counted, to say where they lie."""


def shortcomings(meshes: Refinement, error: Floats, resonances: Sequence[Resonance]) -> Iterator[str]:
    """``error`` is [frequency, angle, incoming port]."""
    plan = meshes.plan
    if (error > plan.allowed).any():
        yield _missed_tolerance(meshes, error, resonances)
    if max(run.drift.max() for run in meshes.runs[-1]) > plan.settings.time_tolerance:
        yield "not converged: the fields were still ringing when a run reached its limit"
    elif not meshes.is_probed:
        yield "not resolved: the board has more resonances than a run can hold, so a narrow one may be missing"
    if unconfirmed := [own for own in resonances if own.unresolved]:
        places = [f"{own.frequency:.5g} GHz and {own.angle:.4g}°" for own in unconfirmed]
        yield f"not resolved: only the finest mesh has a resonance near {_listed(places)}"
    if lines := meshes.search.misfitted:
        k = np.concatenate([line.waves(np.array(line.asked))[0] for line in lines])
        low, high = k.min() / wavenumber(1.0), k.max() / wavenumber(1.0)
        yield f"not resolved: the response from {low:.4g} to {high:.4g} GHz is too rough to show all its resonances"
    if places := _guided_but_left_out(plan):
        yield (
            f"not resolved: narrow guided-mode resonances are expected near {_listed(places)}, but their Floquet "
            "orders did not fit into this solve; ask for fewer waves, or for lower frequencies or angles"
        )


def _missed_tolerance(meshes: Refinement, error: Floats, resonances: Sequence[Resonance]) -> str:
    plan = meshes.plan
    f, a, _ = np.unravel_index((error / plan.allowed).argmax(), error.shape)
    frequency, angle = plan.incidence.frequencies[f], plan.incidence.angles[a]
    text = (
        f"not converged: the error at {frequency:g} GHz and {angle:g}° is about {error[f, a].max():.2g}, above the "
        f"{plan.allowed[a, 0]:.2g} aimed for, after mesh level {meshes.levels[-1]}"
    )
    beside = [
        own
        for own in resonances
        if not own.along_angle
        and own.angle == angle
        and abs(own.frequency - frequency) < 3 * (own.width + own.uncertainty)
    ]
    if beside:
        text += f"; it lies on {min(beside, key=lambda own: abs(own.frequency - frequency)).description}"
    finer = plan.cost(meshes.levels[-1] + 1, meshes.needed)
    if finer.memory > plan.settings.memory and finer.updates <= plan.settings.budget:
        text += f"; the next needs about {finer.memory / 1e9:.2g} GB, more than `memory` allows"
    return text


def _guided_but_left_out(plan: Plan) -> list[str]:
    """Where an order that the mesh had to carry itself meets one of the bare board's modes, lowest frequency first."""
    cell, found = plan.mesh.cell, []
    k = np.linspace(plan.wavenumbers.min(), plan.wavenumbers.max() * METAL_SLOWING, _STEPS)
    angles = np.unique(plan.incidence.angles)
    for order in plan.orders.left_out:
        vectors = (k[:, None] * np.sin(np.radians(angles)))[..., None] * plan.along + 2 * np.pi * np.divide(
            order, cell.period
        )
        transverse = np.linalg.norm(vectors, axis=-1)
        counts = np.zeros(transverse.shape, int)
        for guide in guides(cell):
            counts += guide.slower_modes(k[:, None], transverse)
        changes = np.zeros(transverse.shape, bool)
        changes[1:] |= np.diff(counts, axis=0) != 0
        changes[:, 1:] |= np.diff(counts, axis=1) != 0
        for f, a in np.argwhere(changes)[:1]:
            found.append((k[f] / wavenumber(1.0), angles[a]))
    return list(dict.fromkeys(f"{frequency:.4g} GHz and {angle:g}°" for frequency, angle in sorted(found)))


def _listed(places: list[str]) -> str:
    more = f" and {len(places) - _NAMED} more places" if len(places) > _NAMED else ""
    return "; ".join(places[:_NAMED]) + more
