"""What a solve has not achieved, and where: its warnings."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.arrays import Floats
from solver.floquet import Order
from solver.plan import Plan
from solver.refinement import Refinement
from solver.resonances.resonance import Resonance, frequency_of
from solver.settings import GIGABYTE
from unitcells.errors import NOT_CONVERGED
from unitcells.waves.guided import METAL_SLOWING, guides

NOT_RESOLVED = "not resolved"
"""Begins each warning that a narrow resonance may be missing or unconfirmed."""

_MOST_PLACES = 3
"""One warning names at most so many places, so that it stays readable."""

_RESONANCE_REACH = 3
"""An error is put down to a resonance that lies within this many times the sum of its width and its uncertainty."""

_MODE_COUNT_STEPS = 400
"""The bare board's modes are counted at so many frequencies, which places each to a quarter per cent of the band."""


def shortcomings(refinement: Refinement, resonances: Sequence[Resonance]) -> Iterator[str]:
    plan, finest = refinement.plan, refinement.solved[-1]
    error = plan.on_grid(refinement.estimate.error.coefficient)
    if (error > plan.tolerances).any():
        yield _missed_tolerance(refinement, error, resonances)
    if max(run.drift.max() for run in finest.runs) > plan.settings.time_tolerance:
        yield f"{NOT_CONVERGED}: the fields were still ringing when a run reached its limit"
    elif not finest.probe_converged:
        yield f"{NOT_RESOLVED}: the board has more resonances than a run can hold, so a narrow one may be missing"
    if unconfirmed := [own for own in resonances if own.unresolved]:
        places = [f"{own.frequency:.5g} GHz and {own.angle:.4g}°" for own in unconfirmed]
        yield f"{NOT_RESOLVED}: only the finest mesh has a resonance near {_listed(places)}"
    if lines := refinement.search.misfitted:
        k = np.concatenate([line.waves(np.array(line.asked))[0] for line in lines])
        low, high = frequency_of(k.min()), frequency_of(k.max())
        yield f"{NOT_RESOLVED}: the response from {low:.4g} to {high:.4g} GHz is too rough to show all its resonances"
    frequencies = plan.incidence.frequencies
    yield from dict.fromkeys(doubt for part in plan.mesh.cell.parts for doubt in part.circuit.doubts(frequencies))
    if places := _guided_but_left_out(plan):
        yield (
            f"{NOT_RESOLVED}: narrow guided-mode resonances are expected near {_listed(places)}, but their Floquet "
            "orders did not fit into this solve; ask for fewer waves, or for lower frequencies or angles"
        )


def _missed_tolerance(refinement: Refinement, error: Floats, resonances: Sequence[Resonance]) -> str:
    """Names the worst wave, and any cause that is known. ``error`` is [frequency, angle, incoming port]."""
    plan, level = refinement.plan, refinement.levels[-1]
    row, column, _ = np.unravel_index((error / plan.tolerances).argmax(), error.shape)
    frequency, angle = plan.incidence.frequencies[row], plan.incidence.angles[column]
    text = (
        f"{NOT_CONVERGED}: the error at {frequency:g} GHz and {angle:g}° is about {error[row, column].max():.2g}, "
        f"above the tolerance of {plan.tolerances[column, 0]:.2g}, after mesh level {level}"
    )
    if resonance := _resonance_at(frequency, angle, resonances):
        text += f"; it lies on {resonance.description}"
    if refinement.is_held_up_by_flanks:
        misses = (error > plan.tolerances).any(axis=-1)
        return (
            f"{text}. The tolerance is missed only on the flanks of narrow resonances, by {misses.sum()} of the "
            f"{misses.size} waves, and a finer mesh would not mend that"
        )
    finer = plan.cost(level + 1, refinement.expected_lengths)
    if finer.memory > plan.settings.memory and finer.updates <= plan.settings.budget:
        text += f"; the next needs about {finer.memory / GIGABYTE:.2g} GB, more than `memory` allows"
    return text


def _resonance_at(frequency: float, angle: float, resonances: Sequence[Resonance]) -> Resonance | None:
    """The nearest that was found along frequency at this angle, if any is near enough to matter."""
    at_angle = [own for own in resonances if not own.along_angle and own.angle == angle]
    near = [
        own for own in at_angle if abs(own.frequency - frequency) < _RESONANCE_REACH * (own.width + own.uncertainty)
    ]
    return min(near, key=lambda own: abs(own.frequency - frequency), default=None)


def _guided_but_left_out(plan: Plan) -> list[str]:
    """Where each order that had to stay on the mesh first meets a mode of the bare board, lowest frequency first."""
    crossings = [crossing for order in plan.orders.left_out if (crossing := _first_crossing(plan, order))]
    return list(dict.fromkeys(f"{frequency:.4g} GHz and {angle:g}°" for frequency, angle in sorted(crossings)))


def _first_crossing(plan: Plan, order: Order) -> tuple[float, float] | None:
    """The lowest frequency, and its angle, at which the number of guided modes slower than this order changes."""
    cell = plan.mesh.cell
    k = np.linspace(plan.wavenumbers.min(), plan.wavenumbers.max() * METAL_SLOWING, _MODE_COUNT_STEPS)
    angles = np.unique(plan.incidence.angles)
    k_t = k[:, None] * np.sin(np.radians(angles))
    kappa = np.linalg.norm(k_t[..., None] * plan.along + 2 * np.pi * np.divide(order, cell.period), axis=-1)
    counts = np.zeros(kappa.shape, int)
    for guide in guides(cell):
        counts += guide.slower_modes(k[:, None], kappa)

    changes = np.zeros(kappa.shape, bool)
    changes[1:] |= np.diff(counts, axis=0) != 0
    changes[:, 1:] |= np.diff(counts, axis=1) != 0
    if not changes.any():
        return None
    row, column = np.argwhere(changes)[0]
    return frequency_of(k[row]), angles[column]


def _listed(places: list[str]) -> str:
    more = f" and {len(places) - _MOST_PLACES} more places" if len(places) > _MOST_PLACES else ""
    return "; ".join(places[:_MOST_PLACES]) + more
