"""Solving a reduced model for thousands of waves, by reducing it once more for each group of neighbouring waves.

Over a small range of k and k_t, the solutions span far fewer dimensions than the model has. So a few waves of a group
are solved in full, together with their adjoints, and the others by Galerkin projection on those solutions. Since the
basis holds the adjoints, the error in S is of second order in the residual r of the model's own equations:

    error ≈ |r|² / (2 k³ Δ)

where Δ is the relative distance to the nearest resonance that the basis lacks. The residual of every wave is found, and
a wave for which it is too large is solved again, in a smaller group or in full. S is never interpolated.
"""

import numpy as np
from scipy.linalg import qr

from solver.arrays import Complexes, Floats, Mask
from solver.fields.systems import Systems

_LEAST_WAVES = 400
"""Fewer waves are all solved in full. That includes every scan for resonances, whose fit needs S free of any noise."""

_LEAST_SIZE = 32
"""A model with fewer unknowns is solved as quickly in full."""

_LARGEST_GROUP = 600
"""A larger group spans so wide a range that its basis would seldom serve."""

_SMALLEST_GROUP = 100
"""For a smaller group, making a basis costs about as much as it saves."""

_DEGREE = 3
"""The waves that are solved in full would fix a polynomial of this degree in k and k_t. There are ten of them."""

_LEAST_SINGULAR_VALUE = 2e-6
"""As a share of the largest. A weaker combination of the solutions is not needed to meet ``_TOLERANCE``."""

_LARGEST_SHARE = 0.7
"""A basis with more than this share of the model's unknowns would save too little, so its group is solved in full."""

_TOLERANCE = 1e-6
"""On |r|² / 2k³. Most of a residual lies in fields far from resonance, so S was found to be off by under 1e-7."""

_TRIAL_STRIDE = 13
"""A basis is first tried on one wave in so many. A prime seldom falls in step with the rows of a grid of waves."""

_LEAST_SERVED = 0.7
"""If it serves less than this share of those, the group is halved."""


def radiated(systems: Systems, k: Floats, k_t: Floats) -> Complexes:
    """What ``systems.radiated`` gives, for waves with these wavenumbers, but more quickly if they are many."""
    if len(k) < _LEAST_WAVES or systems.size < _LEAST_SIZE:
        return systems.radiated()
    places = np.column_stack([k, k_t])
    ports = systems.drives.shape[2]
    result = np.empty((len(k), ports, ports), complex)
    is_solved = np.zeros(len(k), bool)
    groups = [np.arange(len(k))]
    while groups:
        group = groups.pop()
        if len(group) > _LARGEST_GROUP:
            groups += _halves(group, places)
        elif len(group) >= _SMALLEST_GROUP:
            own = systems.of_waves(group)
            basis = _local_basis(own, places[group])
            if basis.shape[1] > _LARGEST_SHARE * systems.size:
                continue
            if _serves_most(basis, own, k[group]):
                result[group], is_solved[group] = _projected(basis, own, k[group])
            else:
                groups += _halves(group, places)
    if not is_solved.all():
        result[~is_solved] = systems.of_waves(~is_solved).radiated()
    return result


def _halves(group: np.ndarray, places: Floats) -> list[np.ndarray]:
    """The group, cut across k or k_t, whichever it spans more of."""
    axis = np.ptp(places[group], axis=0).argmax()
    return np.array_split(group[np.argsort(places[group, axis], kind="stable")], 2)


def _local_basis(systems: Systems, places: Floats) -> Complexes:
    """[field, combination]: orthonormal combinations of the solutions, and their adjoints, for well-spread waves.

    Pivoting the Vandermonde matrix picks those waves (approximate Fekete points).
    """
    spans = np.ptp(places, axis=0)
    x, y = (2 * (places - places.mean(axis=0)) / np.where(spans > 0, spans, 1)).T
    vandermonde = np.array([x**m * y**n for m in range(_DEGREE + 1) for n in range(_DEGREE + 1 - m)])
    _, pivots = qr(vandermonde, mode="r", pivoting=True)
    sampled = systems.of_waves(pivots[: len(vandermonde)])
    solutions = [np.hstack(list(own.solutions())) for own in (sampled, sampled.adjoint())]
    columns = np.hstack([own / np.linalg.norm(own) for own in solutions])
    vectors, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, singular_values > _LEAST_SINGULAR_VALUE * singular_values[0]]


def _serves_most(basis: Complexes, systems: Systems, k: Floats) -> bool:
    trial = np.arange(0, len(k), _TRIAL_STRIDE)
    _, is_accurate = _projected(basis, systems.of_waves(trial), k[trial])
    return bool(is_accurate.mean() >= _LEAST_SERVED)


def _projected(basis: Complexes, systems: Systems, k: Floats) -> tuple[Complexes, Mask]:
    """What each wave radiates when it is solved on the ``basis``, and whether its residual is small enough."""
    local = systems.on_basis(basis)
    solutions = local.solutions()
    voltages = local.node_voltages(solutions)

    # One residual stands for all the ports. They are driven with unrelated phases, so that no symmetry cancels it.
    phases = np.exp(1j * np.arange(solutions.shape[2]) ** 2)
    by_term = systems.factors[:, :, None] * (solutions @ phases)[:, None]
    images = (systems.matrices @ basis).swapaxes(1, 2).reshape(-1, systems.size)
    residuals = by_term.reshape(len(k), -1) @ images
    currents = (systems.loads @ (voltages @ phases)[..., None])[..., 0] - systems.drives @ phases
    residuals[:, : len(systems.voltages)] += currents @ systems.voltages.conj().T
    return systems.pickups @ voltages, np.linalg.norm(residuals, axis=1) ** 2 < 2 * k**3 * _TOLERANCE
