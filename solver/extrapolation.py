"""From runs at a few Bloch vectors on a few meshes to every angle on an infinitely fine one.

Both steps act on (1 - u S)/(1 + u S), where S has fixed port impedances and u is a phase that keeps the poles away.
This admittance-like matrix has no branch point at grazing and is finite for opaque cells. Real combinations of it
stay lossless and reciprocal, which combinations of r and t do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats

_NEAREST = 6


@dataclass(frozen=True)
class Interpolated:
    """``forms`` is [level, frequency, angle, port, port], and ``doubts`` is how far each may be from a direct run.

    A doubt is half the change made by leaving out the farthest run. Each added run gains more than that factor.
    """

    forms: Complexes
    doubts: Complexes
    phase: Complexes

    def scattering(self, form: Complexes) -> Complexes:
        return _cayley(form) / self.phase

    def distance(self, first: Complexes, second: Complexes) -> Floats:
        """Between two forms, in S, by frequency and angle."""
        return np.abs(self.scattering(first) - self.scattering(second)).max(axis=(-2, -1))

    def extrapolated(self, coarse: int, fine: int, ratio: float, order: float) -> Complexes:
        """Richardson's rule, F = F_fine + (F_fine - F_coarse) / (ratio^order - 1), for cell sizes in this ``ratio``."""
        return self.forms[fine] + (self.forms[fine] - self.forms[coarse]) / (ratio**order - 1)


def interpolate(tilts: Floats, runs: Sequence[Complexes], sizes: Floats, wanted: Floats) -> Interpolated:
    """``runs[level]`` is S [run, frequency, port, port] at the first few ``tilts``; ``wanted`` is [frequency, angle].

    The first level is interpolated itself. Each later one is predicted from those before, whose errors go as
    ``sizes``, and only what the prediction misses is interpolated. That is small, so it takes few runs.
    """
    phase = _best_phase(tilts, runs[0], wanted)

    def predicted(earlier: list[Complexes], count: int | None = None) -> Complexes | float:
        n = len(earlier)
        if n < 2:
            return earlier[0][:count] if earlier else 0.0
        older, newer = earlier[-2][:count], earlier[-1][:count]
        return newer + (newer - older) * (sizes[n] - sizes[n - 1]) / (sizes[n - 1] - sizes[n - 2])

    at_runs: list[Complexes] = []
    forms: list[Complexes] = []
    doubts = []
    for level in runs:
        here = _cayley(level[:, :, None] * phase)
        missed = here - predicted(at_runs, len(here))
        best, rough = (predicted(forms) + _lagrange(tilts[: len(here)], missed, wanted, drop) for drop in (0, 1))
        at_runs.append(here)
        forms.append(best)
        doubts.append((rough - best) / 2)
    return Interpolated(np.array(forms), np.array(doubts), phase)


def _best_phase(tilts: Floats, first: Complexes, wanted: Floats) -> Complexes:
    """For each target, the phase u that keeps the poles farthest from the nearest runs.

    At a frequency where the plain admittance or impedance matrix is clear of poles and interpolates better, as it
    does for thin boards, that is taken instead.
    """
    trials = np.exp(2j * np.pi * np.arange(16) / 16)
    clearance = np.abs(1 + np.linalg.eigvals(first)[..., None] * trials).min(axis=-2)
    safest = trials[(clearance[:, :, None] * (1 + _ranks(tilts, wanted)[..., None])).min(axis=0).argmax(axis=-1)]
    choices = [safest, *(np.where(clearance[..., n].min(axis=0)[:, None] > 0.3, trials[n], safest) for n in (0, 8))]
    doubts = []
    for choice in choices:
        form = _cayley(first[:, :, None] * choice[..., None, None])
        best, rough = (_cayley(_lagrange(tilts, form, wanted, drop)) for drop in (0, 1))
        doubts.append(np.abs(best - rough).max(axis=(1, 2, 3)).round(9))
    return np.array(choices)[np.argmin(doubts, axis=0), range(len(wanted))][..., None, None]


def _ranks(tilts: Floats, wanted: Floats) -> np.ndarray:
    """[run, frequency, angle]: 0 for the run nearest to each target, 1 for the next, and so on."""
    return np.abs(tilts[:, None, None] ** 2 - wanted**2).argsort(axis=0).argsort(axis=0)


def _lagrange(tilts: Floats, values: Complexes, wanted: Floats, drop: int) -> Complexes:
    """Through the nearest runs and their opposites: by reciprocity, reversing the tilt transposes the matrix."""
    used = _ranks(tilts, wanted) < max(1, min(len(tilts), _NEAREST) - drop)
    moving = tilts > 0
    nodes, used = np.concatenate([tilts, -tilts[moving]]), np.concatenate([used, used[moving]])
    total = np.zeros_like(values[0])
    for i, value in enumerate([*values, *values[moving].swapaxes(-1, -2)]):
        weight = used[i].astype(float)
        for j in np.flatnonzero(nodes != nodes[i]):
            weight *= np.where(used[j], (wanted - nodes[j]) / (nodes[i] - nodes[j]), 1)
        total += weight[..., None, None] * value
    return total


def _cayley(matrix: Complexes) -> Complexes:
    unit = np.eye(matrix.shape[-1])
    return np.linalg.solve(unit + matrix, unit - matrix)
