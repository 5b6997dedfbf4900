"""The poles of one level's reduced model, along frequency at a fixed angle or along angle at a fixed frequency.

The model is sampled along a line, and the poles are those of a rational fit by the AAA algorithm. There are two kinds.
The internal poles are those of S in the reference impedance: the resonances of the metal, and of waves trapped deep in
the board. The poles of the renormalised S are what a user sees: the same, and the guided modes.

The poles of two meshes are paired by solving a linear assignment problem, with the cost

    shift / largest shift + (1 - correlation of the residues) + weight × |log ratio of the widths|
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from solver.arrays import TINY, Complexes, Floats
from solver.floquet import onset_wavenumbers
from solver.plan import BAND_MARGIN, Plan
from solver.reduced import ReducedLevel, Variant
from solver.resonances.quality_factors import FOLLOWED_Q, HIGHEST_Q, SUSPECT_Q
from solver.resonances.rational import Pole, RationalFit, fit_rational

_REFERENCE_TOLERANCE = 1e-10
"""Of the fit to S in the reference impedance. It must be below the tail of a very narrow pole at the samples."""

_RENORMALISED_TOLERANCE = 1e-8
"""Of the fit to the renormalised S. That is made from the first fit, whose error a steep angle magnifies."""

_ONSET_DECIMALS = 10
"""Onsets are rounded to so many decimals, so that orders that start together give one branch point."""

_LEAST_PARTICIPATION = 2e-3
"""A suspect pole is spurious if the snapshots hold its mode more weakly than this. On lossless patch and strip arrays,
true dark modes had 0.06 or more, and most spurious ones 0.0006 or less."""

_LEAST_PARTICIPATION_IF_DAMPED = 1e-3
"""The same for a broader pole, as a lossy laminate makes the spurious ones. On copper patches, true ones had 0.004 or
more, and spurious ones 0.0002 or less."""

_WORST_MISFIT = 1e-4
"""A fit that is further than this from its samples may lack a resonance."""

_DEGREES_PER_UNIT = 500.0
"""Along angle, this makes a specification's step of 2.5° count as its step of 0.5% in frequency."""

_LARGEST_ANGLE_SHIFT = 10.0
"""In degrees, by which a resonance may move between two meshes."""

_PORT_EFFECT = 50
"""When the ports are given their impedances in air, a pole moves by at most so many times its residue, and the residue
changes by at most this factor."""

_LEAST_CORRELATION = 0.3
"""Two poles are not the same resonance if their residues correlate less than this."""

_WIDTH_WEIGHT = 0.1
"""In matching, a factor of e between two widths counts as much as this share of the largest shift."""

_IMPOSSIBLE_COST = 1e3
"""The cost of a pair that cannot be one resonance. It is far above that of any pair that can."""


@dataclass(frozen=True)
class Line(ABC):
    """A path through the waves, along which the coordinate x runs from ``low`` to ``high``.

    That is a little beyond the range that was ``asked`` for.
    """

    low: float
    high: float
    asked: tuple[float, float]

    @abstractmethod
    def waves(self, x: Floats) -> tuple[Floats, Floats]:
        """The wavenumbers and the angles."""

    @abstractmethod
    def onsets(self, squared: Floats, along: Floats) -> Floats:
        """Where orders start to propagate, from each one's |g|² and the part of g along the plane of incidence."""

    @abstractmethod
    def quality(self, pole: Pole) -> float:
        """Its quality factor Q, or along angle what counts as that."""

    @abstractmethod
    def largest_shift(self, x: float) -> float:
        """How far a resonance there may move between two meshes."""


@dataclass(frozen=True)
class FrequencyLine(Line):
    """x is the wavenumber."""

    angle: float

    def waves(self, x: Floats) -> tuple[Floats, Floats]:
        return x, np.full_like(x, self.angle)

    def onsets(self, squared: Floats, along: Floats) -> Floats:
        return onset_wavenumbers(squared, along, np.sin(np.radians(self.angle)))

    def quality(self, pole: Pole) -> float:
        return pole.centre / (2 * pole.half_width + TINY)

    def largest_shift(self, x: float) -> float:
        return BAND_MARGIN * x


@dataclass(frozen=True)
class AngleLine(Line):
    """x is the angle, in degrees."""

    k: float

    def waves(self, x: Floats) -> tuple[Floats, Floats]:
        return np.full_like(x, self.k), x

    def onsets(self, squared: Floats, along: Floats) -> Floats:
        discriminant = along**2 - squared + self.k**2
        roots = np.sqrt(discriminant[discriminant > 0])
        sines = (np.array([[-1], [1]]) * roots - along[discriminant > 0]).ravel() / self.k
        return np.degrees(np.arcsin(sines[np.abs(sines) < 1]))

    def quality(self, pole: Pole) -> float:
        return _DEGREES_PER_UNIT / (2 * pole.half_width + TINY)

    def largest_shift(self, x: float) -> float:
        return _LARGEST_ANGLE_SHIFT


@dataclass(frozen=True, eq=False)
class Scan:
    """One level's response along one line."""

    level: ReducedLevel
    line: Line

    @cached_property
    def _reference_fit(self) -> RationalFit:
        def sampled(x: Floats) -> Complexes:
            return self.level.scattering(*self.line.waves(x), [Variant(self.level.runs)])[0]

        return fit_rational(sampled, self.line.low, self.line.high, _REFERENCE_TOLERANCE)

    @cached_property
    def _all_internal_poles(self) -> list[Pole]:
        return self._reference_fit.poles()

    @cached_property
    def _spurious(self) -> list[Pole]:
        """The poles that belong to the reduced model, and not to the board."""
        spurious = []
        for pole in self._all_internal_poles:
            quality = self.line.quality(pole)
            least = _LEAST_PARTICIPATION if quality > SUSPECT_Q else _LEAST_PARTICIPATION_IF_DAMPED
            if quality > FOLLOWED_Q and self._participation(pole) < least:
                spurious.append(pole)
        return spurious

    def _participation(self, pole: Pole) -> float:
        flanks = pole.centre + pole.half_width * np.array([-1.0, 1.0])
        return self.level.participation(*self.line.waves(flanks))

    @cached_property
    def internal_poles(self) -> list[Pole]:
        return self._without_spurious(self._all_internal_poles)

    def renormalised(self, x: Floats) -> Complexes:
        """S of the plane waves in air, [point, outgoing wave, incoming port]."""
        return self.level.plan.renormalised(self._reference_fit(x), self.line.waves(x))

    @cached_property
    def _specular_fit(self) -> RationalFit:
        def sampled(x: Floats) -> Complexes:
            waves = self.renormalised(x)
            return waves[:, : waves.shape[-1]]

        onsets = _onsets(self.level.plan, self.line).tolist()
        return fit_rational(sampled, self.line.low, self.line.high, _RENORMALISED_TOLERANCE, onsets)

    @cached_property
    def poles(self) -> list[Pole]:
        """Those of the renormalised S, among the specular waves."""
        return self._without_spurious(self._specular_fit.poles())

    @property
    def is_fitted(self) -> bool:
        return max(self._reference_fit.misfit, self._specular_fit.misfit) < _WORST_MISFIT

    def _without_spurious(self, poles: list[Pole]) -> list[Pole]:
        kept = [pole for pole in poles if self.line.quality(pole) < HIGHEST_Q]
        for spurious in self._spurious:
            # Each stands for one pole at most, so that a true resonance beside it is kept.
            if alike := [n for n, pole in enumerate(kept) if is_same(pole, spurious)]:
                del kept[min(alike, key=lambda n: abs(kept[n].position - spurious.position))]
        return kept


def _onsets(plan: Plan, line: Line) -> Floats:
    vectors = plan.orders.vectors(np.zeros(()))[1:]
    return line.onsets((vectors**2).sum(axis=1), vectors @ plan.along).round(_ONSET_DECIMALS)


def is_same(pole: Pole, internal: Pole) -> bool:
    """Whether a pole of the renormalised S is this ``internal`` one, and not a guided mode."""
    strength, internal_strength = (np.abs(own.residue).max() for own in (pole, internal))
    is_near = abs(pole.position - internal.position) < _PORT_EFFECT * internal_strength + internal.half_width
    return bool(is_near and 1 / _PORT_EFFECT < strength / internal_strength < _PORT_EFFECT)


def match(poles: list[Pole], others: list[Pole], line: Line) -> list[Pole | None]:
    """For each of the ``poles``, the one among the ``others`` that is the same resonance on another mesh, if any is."""
    matches: list[Pole | None] = [None] * len(poles)
    if not poles or not others:
        return matches
    positions = np.array([pole.position for pole in poles])[:, None]
    other_positions = np.array([pole.position for pole in others])
    largest_shifts = np.array([line.largest_shift(pole.centre) for pole in poles])[:, None]
    shifts = np.abs(positions.real - other_positions.real) / largest_shifts
    correlations = np.abs(_unit_residues(poles).conj() @ _unit_residues(others).T)
    width_changes = np.abs(np.log(np.abs(positions.imag / other_positions.imag)))
    is_possible = (shifts <= 1) & (correlations >= _LEAST_CORRELATION)
    costs = np.where(is_possible, shifts + (1 - correlations) + _WIDTH_WEIGHT * width_changes, _IMPOSSIBLE_COST)
    for row, column in zip(*scipy.optimize.linear_sum_assignment(costs), strict=True):
        if is_possible[row, column]:
            matches[row] = others[column]
    return matches


def _unit_residues(poles: list[Pole]) -> Complexes:
    """[pole, entry]."""
    return np.array([pole.residue.ravel() / np.linalg.norm(pole.residue) for pole in poles])
