"""The poles of one level's reduced model, along frequency at a fixed angle or along angle at a fixed frequency.

There are two kinds. Those of S in the ports' fixed impedance are the resonances of the metal, and of waves trapped deep
in the board. Those of the waves in air are the ones that a user sees: the same, and the guided modes besides.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from solver.arrays import Complexes, Floats
from solver.plan import Plan
from solver.reduced import ReducedLevel, physical
from solver.resonances.rational import Pole, RationalFit, fit_rational

HIGHEST_Q = 1e8
"""No laminate or metal comes near this. Rounding error gives the model poles of its own that are narrower."""

_FIXED_TOLERANCE, _PHYSICAL_TOLERANCE = 1e-10, 1e-8
"""Of the rational fits. The second is made from the first, and a steep angle magnifies its error."""

_SUSPECT, _LEAST_PRESENCE = 1e-4, 2e-3
"""A pole whose half-width is under this share of its frequency is spurious if the snapshots hold its mode more weakly
than this. On lossless patch and strip arrays, true dark modes had 0.06 or more, and spurious ones 0.0004 or less."""

_PORT_EFFECT = 50
"""When the ports are given their impedances in air, a pole moves by at most so many times its residue, and the residue
changes by at most this factor."""

_LEAST_LIKENESS = 0.3
"""Two poles are not the same resonance if their residues correlate less than this."""

_WIDTH_WEIGHT = 0.1
"""In matching, a factor of e between two widths counts as much as this share of the largest shift."""


@dataclass(frozen=True)
class Line(ABC):
    """A path through the waves, along which the coordinate x runs from ``low`` to ``high``."""

    low: float
    high: float

    @abstractmethod
    def waves(self, x: Floats) -> tuple[Floats, Floats]:
        """The wavenumbers and the angles."""

    @abstractmethod
    def onsets(self, squared: Floats, along: Floats) -> Floats:
        """Where orders start to propagate, from each one's |g|² and the part of g along the plane of incidence."""

    @abstractmethod
    def scale(self, x: float) -> float:
        """The change of x that moves a guided mode about as far as the whole of its frequency."""


@dataclass(frozen=True)
class FrequencyLine(Line):
    """x is the wavenumber."""

    angle: float

    def waves(self, x: Floats) -> tuple[Floats, Floats]:
        return x, np.full_like(x, self.angle)

    def onsets(self, squared: Floats, along: Floats) -> Floats:
        sine = np.sin(np.radians(self.angle))
        return squared / (np.sqrt((sine * along) ** 2 + squared * (1 - sine**2)) - sine * along)

    def scale(self, x: float) -> float:
        return x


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

    def scale(self, x: float) -> float:
        """This makes 2.5°, the step between a specification's angles, count as its 0.5% step in frequency."""
        return 500.0


@dataclass(frozen=True, eq=False)
class Scan:
    """One level's response along one line."""

    level: ReducedLevel
    line: Line

    @cached_property
    def _fixed(self) -> RationalFit:
        def sampled(x: Floats) -> Complexes:
            return self.level.scattering(*self.line.waves(x))[0]

        return fit_rational(sampled, self.line.low, self.line.high, _FIXED_TOLERANCE)

    @cached_property
    def _all_fixed_poles(self) -> list[Pole]:
        return self._fixed.poles()

    @cached_property
    def _spurious(self) -> list[Pole]:
        """The poles that belong to the reduced model, and not to the board."""
        suspects = [own for own in self._all_fixed_poles if own.half_width < _SUSPECT * self.line.scale(own.centre)]
        flanks = [self.line.waves(own.centre + own.half_width * np.array([-1.0, 1.0])) for own in suspects]
        return [
            own for own, waves in zip(suspects, flanks, strict=True) if self.level.presence(*waves) < _LEAST_PRESENCE
        ]

    @cached_property
    def fixed_poles(self) -> list[Pole]:
        return self._believable(self._all_fixed_poles)

    def waves_in_air(self, x: Floats) -> Complexes:
        """[point, outgoing wave, incoming port]."""
        return physical(self.level.plan, self._fixed(x), *self.line.waves(x))

    @cached_property
    def poles(self) -> list[Pole]:
        """Of the specular waves."""

        def specular(x: Floats) -> Complexes:
            waves = self.waves_in_air(x)
            return waves[:, : waves.shape[-1]]

        onsets = _onsets(self.level.plan, self.line).tolist()
        return self._believable(
            fit_rational(specular, self.line.low, self.line.high, _PHYSICAL_TOLERANCE, onsets).poles()
        )

    def _believable(self, poles: list[Pole]) -> list[Pole]:
        kept = [pole for pole in poles if 2 * pole.half_width * HIGHEST_Q > self.line.scale(pole.centre)]
        for spurious in self._spurious:
            # Each stands for one pole at most, so that a true resonance beside it is kept.
            if alike := [n for n, pole in enumerate(kept) if is_same(pole, spurious)]:
                del kept[min(alike, key=lambda n: abs(kept[n].position - spurious.position))]
        return kept


def _onsets(plan: Plan, line: Line) -> Floats:
    vectors = plan.orders.vectors(np.zeros(()))[1:]
    return line.onsets((vectors**2).sum(axis=1), vectors @ plan.along).round(10)


def is_same(pole: Pole, fixed: Pole) -> bool:
    """Whether a pole of the waves in air is this one of S in the fixed impedance, and not a guided mode."""
    strength, fixed_strength = (np.abs(own.residue).max() for own in (pole, fixed))
    is_near = abs(pole.position - fixed.position) < _PORT_EFFECT * fixed_strength + fixed.half_width
    return bool(is_near and 1 / _PORT_EFFECT < strength / fixed_strength < _PORT_EFFECT)


def match(poles: list[Pole], others: list[Pole], largest_shifts: Floats) -> list[Pole | None]:
    """For each of the ``poles``, the one among the ``others`` that is the same resonance on another mesh, if any is."""
    matches: list[Pole | None] = [None] * len(poles)
    if not poles or not others:
        return matches
    positions, other_positions = (np.array([pole.position for pole in own]) for own in (poles, others))
    residues, other_residues = (
        np.array([pole.residue.ravel() / np.linalg.norm(pole.residue) for pole in own]) for own in (poles, others)
    )
    shifts = np.abs(positions.real[:, None] - other_positions.real) / largest_shifts[:, None]
    likeness = np.abs(residues.conj() @ other_residues.T)
    widths = np.abs(np.log(np.abs(positions.imag[:, None] / other_positions.imag)))
    is_possible = (shifts <= 1) & (likeness >= _LEAST_LIKENESS)
    costs = np.where(is_possible, shifts + (1 - likeness) + _WIDTH_WEIGHT * widths, 1e3)
    for row, column in zip(*scipy.optimize.linear_sum_assignment(costs), strict=True):
        if is_possible[row, column]:
            matches[row] = others[column]
    return matches
