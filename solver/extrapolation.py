"""Richardson extrapolation, from a few meshes to an infinitely fine one.

If the error of a quantity Y falls as the cell size h to the power p, then from a coarse and a fine mesh

    Y(0) ≈ Y_fine + (Y_fine - Y_coarse) / ((h_coarse / h_fine)^p - 1)

The quantity is the Cayley transform of S in the reference impedance,

    Y = (1 - u S) / (1 + u S)

where the phase u keeps its poles away. Y is the normalised admittance matrix on shifted reference planes. It has no
branch point at grazing, and is finite for opaque cells. Real combinations of such matrices stay lossless and
reciprocal, which combinations of r and t do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Complexes, Floats

FILL_IN_UNCERTAINTY = 0.3
"""The contribution of a skipped run is extrapolated from two coarser meshes. That is taken to be off by this share of
its change between them. With a smaller share, more runs would be skipped and less error stated for them."""

_TRIAL_PHASES = 16
"""u is the best of so many, evenly spaced. That is enough for one of them to stay clear of a few eigenvalues."""

_CLEARANCE_DECIMALS = 9
"""Clearances are rounded to so many decimals, so that rounding error does not choose between equally good phases."""

Responses = Sequence[Complexes]
"""One level's S in the reference impedance, [wave, port, port]: from its first run, from its first two, and so on."""


class CayleyTransform:
    """Between S [..., port, port] and Y, with the phase u for which 1 + u S is furthest from singular.

    The phase is chosen for each wave, to suit all of the given ``samples`` of S.
    """

    def __init__(self, samples: Sequence[Complexes]) -> None:
        phases = np.exp(2j * np.pi * np.arange(_TRIAL_PHASES) / _TRIAL_PHASES)
        eigenvalues = _eigenvalues(np.array(samples))
        clearance = np.abs(1 + eigenvalues[..., None] * phases).min(axis=(0, -2))
        best = clearance.round(_CLEARANCE_DECIMALS).argmax(axis=-1)
        self._phase = phases[best][..., None, None]

    def admittance(self, scattering: Complexes) -> Complexes:
        return _cayley(scattering * self._phase)

    def scattering(self, admittance: Complexes) -> Complexes:
        return _cayley(admittance) / self._phase


def _eigenvalues(matrix: Complexes) -> Complexes:
    """[..., eigenvalue]. Most cells have two ports, for which the formula is far quicker than a call for each wave."""
    if matrix.shape[-1] != 2:
        return np.linalg.eigvals(matrix)
    (a, b), (c, d) = np.moveaxis(matrix, (-2, -1), (0, 1))
    root = np.sqrt((a - d) ** 2 + 4 * b * c + 0j)
    return np.stack([a + d + root, a + d - root], axis=-1) / 2


def _cayley(matrix: Complexes) -> Complexes:
    """(1 - M) / (1 + M), which is its own inverse."""
    unit = np.eye(matrix.shape[-1])
    return np.linalg.solve(unit + matrix, unit - matrix)


@dataclass(frozen=True)
class Richardson:
    """Richardson's rule between the level with the index ``coarse`` and the last one."""

    errors: Floats
    """h^p for each level, to which its error is in proportion."""
    coarse: int

    def limit(self, coarse: Any, fine: Any) -> Any:
        """The value on an infinitely fine mesh, from the values on the two levels."""
        return fine + (fine - coarse) / (self.errors[self.coarse] / self.errors[-1] - 1)


def richardson(levels: Sequence[int], order: float, is_cut: bool) -> Richardson:
    """The rule for two or more ``levels``, whose error falls as the cell size to this ``order``."""
    return Richardson(relative_errors(levels, order), coarse_partner(levels, is_cut))


def relative_errors(levels: Sequence[int], order: float) -> Floats:
    """h^p for each level, where h is 1 on level 1."""
    return np.array(levels, float) ** -order


def coarse_partner(levels: Sequence[int], is_cut: bool) -> int:
    """The index of the level with which the last is extrapolated. It is the one before, unless metal cuts cells.

    The error of cut cells scatters from mesh to mesh. A level at least twice as coarse magnifies that less.
    """
    if is_cut:
        return max((n for n, level in enumerate(levels) if 2 * level <= levels[-1]), default=0)
    return len(levels) - 2


class Extrapolation:
    """The limit of the responses of two or more ``levels``. Every S is in the reference impedance."""

    def __init__(self, levels: Sequence[Responses], rule: Richardson) -> None:
        self._finest = levels[-1][-1]
        self._cayley = CayleyTransform([responses[-1] for responses in levels])
        self._admittances, self._fill_in_errors = _fill_in_skipped_runs(levels, self._cayley, rule.errors)
        self._limit = rule.limit(self._admittances[rule.coarse], self._admittances[-1])

    def limit(self) -> Complexes:
        """S on an infinitely fine mesh."""
        return self._cayley.scattering(self._limit)

    def with_skipped_runs(self, response: Complexes) -> Complexes:
        """A ``response`` of the finest level, plus the contribution of the runs that this level skipped."""
        admittance = self._cayley.admittance
        return self._cayley.scattering(self._admittances[-1] + admittance(response) - admittance(self._finest))

    def perturbed_limit(self, plain: Complexes, perturbed: Complexes) -> Complexes:
        """The limit, changed as a response is between ``plain`` and ``perturbed``."""
        change = self._cayley.admittance(perturbed) - self._cayley.admittance(plain)
        return self._cayley.scattering(self._limit + change)

    def limits_with_other_fill_ins(self) -> list[Complexes]:
        """For each level after which runs were skipped, the limit if their contribution is off by its uncertainty."""
        return [self._cayley.scattering(self._limit - error) for error in self._fill_in_errors]


def contribution(cayley: CayleyTransform, responses: Responses, fewer: int, more: int) -> Complexes:
    """What Y gains on one level when its basis grows from the first ``fewer`` runs to the first ``more``."""
    return cayley.admittance(responses[more - 1]) - cayley.admittance(responses[fewer - 1])


def _fill_in_skipped_runs(
    levels: Sequence[Responses], cayley: CayleyTransform, errors: Floats
) -> tuple[list[Complexes], list[Complexes]]:
    """Fill in the Bloch wavenumbers that finer meshes skipped, using the coarser meshes.

    Returns Y on each level as if it had made every run, and the uncertainty that each filling adds.
    """
    admittances = [cayley.admittance(responses[-1]) for responses in levels]
    uncertainties = []
    for n in range(len(levels) - 1):
        made, repeated = len(levels[n]), len(levels[n + 1])
        if repeated == made:
            continue
        skipped = contribution(cayley, levels[n], repeated, made)
        finer_levels = range(n + 1, len(levels))
        if n == 0:
            # Only one mesh has made these runs, so nothing is known of how their contribution converges.
            for finer in finer_levels:
                admittances[finer] += skipped
            uncertainties.append(skipped)
        else:
            change = skipped - contribution(cayley, levels[n - 1], repeated, made)
            for finer in finer_levels:
                admittances[finer] += skipped + change * (errors[n] - errors[finer]) / (errors[n - 1] - errors[n])
            uncertainties.append(FILL_IN_UNCERTAINTY * change)
    return admittances, uncertainties
