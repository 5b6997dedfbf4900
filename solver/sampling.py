"""Which Bloch wavenumbers are run: greedy sampling of the parameter k_t, as in the reduced basis method.

The first mesh starts with one or two runs. Each further one goes to the wave that is likely to be served worst, with

    score(k_t) = |S_n - S_(n-1)| Π |k_t² - k_j²|

where S_n is the response from the first n runs, and k_j are their Bloch wavenumbers. The product alone would give Leja
points in k_t². Sampling stops when one more run changes S by less than ``Settings.angle_tolerance``.

Finer meshes cost far more, so they repeat only the first few of these runs. What the skipped ones would add is taken
from the coarser meshes, in ``solver.extrapolation``.
"""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Complexes, Floats
from solver.extrapolation import FILL_IN_UNCERTAINTY, CayleyTransform, contribution, relative_errors
from solver.level import MeshLevel, SolvedLevel
from solver.plan import Plan
from unitcells.waves.guided import METAL_SLOWING

_UNWEIGHTED_RUNS = 2
"""The initial runs are not chosen greedily, so up to this many the change in S says nothing of where to go next."""

_LEAST_CHANGE = 1e-12
"""Is added to the change in S, so that the product still decides where S has not changed at all."""

_SCATTERED_SHARE = 0.02
"""If a run changes fewer of the waves than this, and by no less than the run before did, sampling ends. Such changes
are spurious poles, of which each further run brings more. They still count in the error of those waves."""

_SKIPPED_SHARE = 1 / 6
"""Finer meshes skip a run if that adds less than this share of the tolerance to the error. Errors add as squares, so
that raises an error near the tolerance by little more than one per cent."""

_SURPRISE_RATIO = 2.0
"""The change between two meshes is suspect if it is more than this many times what the two before it predict. A lower
ratio would also be passed by ordinary, slightly irregular convergence, and cost needless runs."""

_MOST_BY_SKIPPING = 0.02
"""However loose the tolerance, skipping may add no more than this. Beyond it the model of the first runs alone has
spurious poles, and a search would spend more on sampling them than the run costs."""


def sample_greedily(mesh: MeshLevel) -> Floats:
    """Add runs to the first mesh until one more changes little.

    Returns, for each wave, how much the last run still changed S. That is 0 for a wave whose own k_t was run.
    """
    plan, settings = mesh.plan, mesh.plan.settings
    candidates = plan.nearest_bloch_wavenumbers
    largest_before = np.inf
    while True:
        runs = len(mesh.runs)
        spacing = leja_product(candidates, mesh.bloch_wavenumbers)
        change = distance(plan, mesh.responses[-1], mesh.responses[-2]) if runs > 1 else np.ones_like(candidates)
        has_converged = runs >= settings.min_runs and change.max() <= settings.angle_tolerance
        is_scattered = np.mean(change > settings.angle_tolerance) < _SCATTERED_SHARE
        has_stalled = is_scattered and change.max() >= largest_before
        largest_before = change.max()
        if has_converged or has_stalled or not plan.samples_greedily or runs >= settings.max_runs or not spacing.any():
            return np.where(np.isin(np.abs(plan.k_t).ravel(), np.abs(mesh.bloch_wavenumbers)), 0, change)
        score = spacing * (change + _LEAST_CHANGE) if runs > _UNWEIGHTED_RUNS else spacing
        mesh.add_runs([float(candidates[score.argmax()])])


def leja_product(candidates: Floats, sampled: Sequence[float]) -> Floats:
    """Π |k_t² - k_j²| for each candidate. It takes squares because a run serves both signs of its k_t."""
    return np.abs(candidates[:, None] ** 2 - np.array(sampled) ** 2).prod(axis=-1)


def runs_that_matter(plan: Plan, first: SolvedLevel) -> int:
    """The fewest of the first mesh's runs that give about the same S as all of them."""
    for count, response in enumerate(first.responses[:-1], start=1):
        if distance(plan, response, first.responses[-1]).max() <= plan.settings.angle_tolerance:
            return count
    return len(first.runs)


def runs_still_changing(plan: Plan, coarse: SolvedLevel, fine: SolvedLevel) -> int:
    """How many of the ``fine`` level's runs the next level must repeat.

    The later runs are skipped if their contribution changed so little since the ``coarse`` level that it can be
    predicted to within a small share of the tolerance.
    """
    response, runs = fine.responses[-1], len(fine.runs)
    cayley = CayleyTransform([response])
    for count in range(1, runs):
        on_coarse = contribution(cayley, coarse.responses, count, runs)
        on_fine = contribution(cayley, fine.responses, count, runs)
        mispredicted = cayley.scattering(cayley.admittance(response) + FILL_IN_UNCERTAINTY * (on_fine - on_coarse))
        if distance(plan, mispredicted, response).max() <= _allowed_by_skipping(plan):
            return count
    return runs


def restore_skipped_runs(mesh: MeshLevel, coarser: SolvedLevel, coarse: SolvedLevel) -> None:
    """Make the runs that ``mesh`` was to skip after all, while its S changes more than the two levels before predict.

    A model from too few runs can have a spurious resonance at other values of k_t, on any one level.
    """
    plan = mesh.plan
    errors = relative_errors([coarser.level, coarse.level, mesh.level], plan.convergence_order)
    last_change = distance(plan, coarse.responses[-1], coarser.responses[len(coarse.runs) - 1])
    predicted = last_change * (errors[1] - errors[2]) / (errors[0] - errors[1])
    allowed = _SURPRISE_RATIO * predicted + _allowed_by_skipping(plan)
    for skipped in coarse.runs[len(mesh.runs) :]:
        change = distance(plan, mesh.responses[-1], coarse.responses[len(mesh.runs) - 1])
        if not (change > allowed).any():
            return
        mesh.add_runs([skipped.k_t])


def _allowed_by_skipping(plan: Plan) -> float:
    """The error that skipped runs may add."""
    return min(_SKIPPED_SHARE * plan.settings.tolerance, _MOST_BY_SKIPPING)


def distance(plan: Plan, first: Complexes, second: Complexes) -> Floats:
    """For each wave, the largest difference between two S, which are given in the reference impedance.

    It is taken between the plane waves in air, and multiplied by cos θ as the tolerances are.
    """
    in_air = np.abs(plan.renormalised(first) - plan.renormalised(second)).max(axis=(-2, -1)) * plan.cosines
    if not plan.orders.guided:
        return in_air
    # In air, a guided order would show only at waves that happen to lie on a resonance, and far too much there.
    at_ports = (np.abs(first - second) * plan.port_weights).max(axis=(-2, -1))
    return np.where(_may_be_guided(plan), at_ports, in_air)


def _may_be_guided(plan: Plan) -> np.ndarray:
    """For each wave, whether any higher order is fast enough to excite a wave that the board guides."""
    k, _ = plan.waves
    kappa = np.linalg.norm(plan.orders.vectors(plan.k_t.ravel())[:, 1:], axis=-1).min(axis=-1)
    return kappa < METAL_SLOWING * plan.mesh.cell.index * k
