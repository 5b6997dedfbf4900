"""The gain of a layout in one direction: where it is lost, how well it is known, and how manufacture moves it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.aperture.feeds import cosines_of
from analysis.aperture.optics import LitAperture
from analysis.arrays import Complexes, Floats
from analysis.decibels import power_to_decibels, to_decibels
from analysis.metrics import Result
from unitcells.board.tiles import Kinds

_TINY = 1e-30


class GainBudget(Result):
    """The terms, in dB, whose sum is the gain in dBi. docs/apertures.md defines each."""

    area: float
    spillover: float
    taper: float
    scan: float
    cell_size: float
    loss: float
    phase_error: float


@dataclass(frozen=True)
class RadiatedBeam:
    """What a layout sends in one ``direction``. With a ``polarization`` (Ludwig components), only that part counts."""

    aperture: LitAperture
    kinds: Kinds
    direction: Floats
    polarization: Complexes | None = None

    @cached_property
    def _of_both_polarizations(self) -> Complexes:
        return self.aperture.contributions(self.aperture.leaving(self.kinds), self.direction)

    @cached_property
    def contributions(self) -> Complexes:
        """F [element, x or y]."""
        whole = self._of_both_polarizations
        return whole if self.polarization is None else np.outer(whole @ self.polarization.conj(), self.polarization)

    @property
    def field(self) -> Complexes:
        return self.contributions.sum(axis=0)

    @property
    def gain_db(self) -> float:
        return _level(self.field)

    def _by_kind(self, of_elements: np.ndarray) -> np.ndarray:
        """The sums over the elements of each kind."""
        sums = np.zeros((len(self.aperture.table), *of_elements.shape[1:]), of_elements.dtype)
        np.add.at(sums, self.kinds, of_elements)
        return sums

    def budget(self) -> GainBudget:
        """Each term is the step from one gain to the next, on the way from a uniform aperture to this one."""
        aperture = self.aperture
        uniform = aperture.radiation_scale**2 / aperture.cell_area * len(self.kinds)
        lit = uniform * aperture.powers.sum()
        tapered = aperture.radiation_scale**2 * np.sqrt(aperture.powers / aperture.cell_area).sum() ** 2
        # Lossless elements with perfect phases, which leave the polarization as it is.
        of_ideal_cells = np.linalg.norm(aperture.contributions(aperture.incident, self.direction), axis=1)
        of_small_cells = of_ideal_cells / np.abs(aperture.cell_factors(self.direction)).clip(min=_TINY)
        in_phase = np.linalg.norm(self.contributions, axis=1)
        gains = [1, uniform, lit, tapered, *(sizes.sum() ** 2 for sizes in (of_small_cells, of_ideal_cells, in_phase))]
        steps = np.diff([*power_to_decibels(np.array(gains) + _TINY), self.gain_db])
        return GainBudget(**dict(zip(GainBudget.model_fields, steps.tolist(), strict=True)))

    def numerical_error_db(self) -> float:
        """By how much the errors of the table could lower the gain: those of its solves and of its spline."""
        with_straight_lines = replace(self.aperture, table=replace(self.aperture.table, is_cubic=False))
        of_spline = replace(self, aperture=with_straight_lines).gain_db - self.gain_db
        return math.hypot(self._error_of_solves_db(), of_spline)

    def _error_of_solves_db(self) -> float:
        """The elements of one kind share their error, and the kinds are all taken to err the worst way.

        An error of size changes the part of a kind's field that lies along the whole field. An error of phase or of
        polarization turns the rest of it that way.
        """
        aperture, size = self.aperture, np.linalg.norm(self.field) + _TINY
        ideal = np.linalg.norm(aperture.contributions(aperture.incident, self.direction), axis=1)
        sizes = self._by_kind(np.linalg.norm(self._of_both_polarizations, axis=1)) + _TINY
        errors = aperture.table.errors_of_chosen(aperture.light.sines, self.kinds)
        turning, shrinking = (self._by_kind(ideal * own) / sizes for own in errors)
        fields = self._by_kind(self._of_both_polarizations)
        whole = np.linalg.norm(fields, axis=1)
        along = np.abs((fields @ self.field.conj()).real) / size
        across = np.sqrt((whole**2 - along**2).clip(min=0))
        change = (along * shrinking + across * turning + whole * turning.clip(max=2) ** 2 / 2).sum()
        return float(-to_decibels(max(1 - change / size, 0.01)))

    def excess_db(self) -> float:
        """By how much the gain passes that of cells which each radiate all that their power allows.

        A cell that sends on the power P adds a field of at most (k / √π) √(P A cos θ). The magnetic currents exceed
        that for a beam that is scanned far in the E plane, and for a steep TE source.
        """
        aperture = self.aperture
        powers = (np.abs(aperture.leaving(self.kinds)) ** 2).sum(axis=1) * cosines_of(aperture.light.sines)
        most = aperture.radiation_scale * np.sqrt(powers * cosines_of(self.direction))
        shares = most / (np.linalg.norm(self._of_both_polarizations, axis=1) + _TINY)
        return max(0.0, self.gain_db - _level(shares @ self.contributions))

    def as_built_db(self, sensitivities: Complexes, errors: Floats) -> Floats:
        """The gain of each board whose errors of manufacture are a row of ``errors`` [board, quantity].

        ``sensitivities`` [quantity, kind] is the change in the logarithm of a kind's wave for a unit error.
        """
        fields = np.exp(errors @ sensitivities) @ self._by_kind(self.contributions)
        return power_to_decibels((np.abs(fields) ** 2).sum(axis=1) + _TINY)


def _level(field: Complexes) -> float:
    return float(power_to_decibels((np.abs(field) ** 2).sum() + _TINY))
