"""Screening a stack with ideal sheets: the best that it could do if each sheet were its equivalent circuit.

A sheet has a circuit for a field along x and one for a field along y. With u = f / f0 and v = f / fr, and normalised to
free space, their impedances are

    capacitive: 1 / (j B u)      inductive: j X u      series: j S (v - 1 / v)      parallel: 1 / (j S (v - 1 / v))

A film adds a resistance in series, and a capacitance has the loss tangent of the media beside its sheet. The circuits'
values are found by differential evolution, within about what printed patterns reach.

The two axes are cascaded apart, which is exact at normal incidence and in their own planes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats, Response, two_port
from analysis.cascade import scattering
from analysis.goals.limit import Check, Reach
from unitcells.cell import AIR, FREE_SPACE_IMPEDANCE, Dielectric, Polarization
from unitcells.waves.polarization import LINEAR, crossed, jones

CircuitKind = Literal["capacitive", "inductive", "series", "parallel", "solid"]

_SIZES: dict[str, tuple[float, float]] = {
    "capacitive": (0.001, 15.0),
    "inductive": (0.02, 8.0),
    "series": (0.08, 6.0),
    "parallel": (0.2, 8.0),
}
"""The ranges of B, X and S. Beyond them a pattern needs gaps or traces under a thousandth of a wavelength."""

_BELOW_THE_BAND, _ABOVE_THE_BAND = 2.0, 4.0
"""A resonance may lie this many times below or above the limits' frequencies."""

_MOST_SQUARES = 25
"""A pattern multiplies the resistance of its film by up to about this, with a narrow trace in a wide cell."""

_LEAST_LOSS = 1e-6
"""It keeps a circuit finite at its resonance."""

_FREQUENCIES_PER_BAND, _ANGLES_PER_RANGE = 9, 4

_SAMPLES, _POPULATION, _GENERATIONS = 192, 40, 50

_MEAN_WEIGHT = 0.02
"""Of the mean violation in the cost, which guides the evolution where the worst case does not change."""


@dataclass(frozen=True)
class IdealSheet:
    """Its circuits ``along`` x and y, or one for both. A sheet with ``films`` is made of one of them."""

    along: tuple[CircuitKind, ...]
    films: tuple[float, ...] = ()


class Screened(NamedTuple):
    """The least violation that was found, and the place in the unit cube of the circuits' values that give it."""

    violation: float
    point: Floats


@dataclass(frozen=True)
class IdealBoard:
    """The distinct ``sheets``, and a ``stack`` with an index for each sheet. Its x lies at the azimuth ``axis``."""

    stack: tuple[Dielectric | int, ...]
    sheets: tuple[IdealSheet, ...]
    is_grounded: bool
    axis: float
    checks: Sequence[Check]

    @cached_property
    def band(self) -> tuple[float, float]:
        frequencies = [frequency for check in self.checks for frequency in check.limit.reach.frequencies]
        return min(frequencies), max(frequencies)

    @property
    def centre(self) -> float:
        """f0."""
        return math.sqrt(self.band[0] * self.band[1])

    @cached_property
    def _ranges(self) -> dict[tuple[int, str], tuple[float, float]]:
        """Of each value, by its sheet and its name."""
        ranges = {}
        for index, sheet in enumerate(self.sheets):
            for axis, kind in enumerate(sheet.along):
                if kind in _SIZES:
                    ranges[index, f"size {axis}"] = _SIZES[kind]
                if kind in ("series", "parallel"):
                    ranges[index, f"resonance {axis}"] = self.band[0] / _BELOW_THE_BAND, self.band[1] * _ABOVE_THE_BAND
            if sheet.films:
                squares = 1 if sheet.along == ("solid",) else _MOST_SQUARES
                ranges[index, "resistance"] = min(sheet.films), squares * max(sheet.films)
        return ranges

    def sampled(self) -> Screened:
        """The best of a few values, which is enough to pass over a hopeless stack."""
        points = self._samples
        violations, costs = self._violations(points)
        return Screened(float(violations[costs.argmin()]), points[costs.argmin()])

    def optimised(self) -> Screened:
        if not self._ranges:
            return self.sampled()
        best_samples = self._samples[self._violations(self._samples)[1].argsort()[:_POPULATION]]
        found = scipy.optimize.differential_evolution(
            lambda points: self._violations(points.T)[1],
            [(0, 1)] * len(self._ranges),
            init=best_samples,
            maxiter=_GENERATIONS,
            seed=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return Screened(self.violation(found.x), found.x)

    def violation(self, point: Floats) -> float:
        return float(self._violations(point[None])[0][0])

    def admittances(self, point: Floats) -> list[list[complex]]:
        """[sheet, axis], at f0."""
        values, centre = self._values(point[None]), np.array([self.centre])
        return [
            [complex(self._admittance(index, axis, values, centre).item()) for axis in range(len(sheet.along))]
            for index, sheet in enumerate(self.sheets)
        ]

    def working_frequency(self, point: Floats) -> float:
        """That of the first resonance, but within the limits' frequencies; or else f0. It sets a pattern's size."""
        resonances = [value.item() for (_, name), value in self._values(point[None]).items() if "resonance" in name]
        return float(np.clip(resonances[0], *self.band)) if resonances else self.centre

    @cached_property
    def _loss_tangents(self) -> list[float]:
        """For each sheet, that of the mean permittivity on its two sides."""
        tangents = []
        for index in range(len(self.sheets)):
            place, layers = self.stack.index(index), (AIR, *self.stack, AIR)
            beside = [own if isinstance(own, Dielectric) else AIR for own in (layers[place], layers[place + 2])]
            both = complex(sum(own.at(self.centre).permittivity for own in beside))
            tangents.append(-both.imag / both.real)
        return tangents

    @cached_property
    def _samples(self) -> Floats:
        return np.random.default_rng(0).random((_SAMPLES if self._ranges else 1, len(self._ranges)))

    def _values(self, points: Floats) -> dict[tuple[int, str], Floats]:
        """Each as [point, 1, 1], on a logarithmic scale."""
        return {
            key: (low * (high / low) ** shares)[:, None, None]
            for (key, (low, high)), shares in zip(self._ranges.items(), points.T, strict=True)
        }

    def _admittance(
        self, index: int, axis: int, values: Mapping[tuple[int, str], Floats], frequencies: Floats
    ) -> Complexes:
        """[point, frequency, 1]."""
        sheet, frequencies = self.sheets[index], frequencies[:, None]
        kind, impedance = sheet.along[axis], 0j * frequencies
        if kind != "solid":
            resonance = values.get((index, f"resonance {axis}"))
            shape = (
                frequencies / self.centre if resonance is None else frequencies / resonance - resonance / frequencies
            )
            relative = frequencies / (self.centre if resonance is None else resonance)
            of_capacitance = 1 / relative if kind == "series" else relative * (kind != "inductive")
            loss = self._loss_tangents[index] * of_capacitance
            immittance = values[index, f"size {axis}"] * (1j * shape + loss) + _LEAST_LOSS
            impedance = np.asarray(immittance if kind in ("inductive", "series") else 1 / immittance, complex)
        if sheet.films:
            resistance, films = values[index, "resistance"], np.array(sheet.films)
            if kind == "solid":
                resistance = films[np.abs(np.log(resistance[..., None] / films)).argmin(axis=-1)]
            impedance = impedance + resistance / FREE_SPACE_IMPEDANCE
        return np.asarray(1 / (impedance + _LEAST_LOSS), complex)

    def _violations(self, points: Floats) -> tuple[Floats, Floats]:
        """The worst violation and the cost of each point."""
        values = self._values(points)
        cascades: dict[tuple[Reach, Polarization, int], Complexes] = {}
        worst, means = [], []
        for check in self.checks:
            violation = check.limit.violation(self._response(check, values, cascades)).reshape(len(points), -1)
            worst.append(violation.max(axis=1))
            means.append(violation.mean(axis=1))
        return np.max(worst, axis=0), np.max(worst, axis=0) + _MEAN_WEIGHT * np.mean(means, axis=0)

    def _response(
        self,
        check: Check,
        values: Mapping[tuple[int, str], Floats],
        cascades: dict[tuple[Reach, Polarization, int], Complexes],
    ) -> Response:
        """``cascades`` keeps r and t [..., 2] of each line for a field along each axis, which checks share."""
        reach = check.limit.reach
        frequencies = (
            np.geomspace(reach.frequencies[0], reach.frequencies[-1], _FREQUENCIES_PER_BAND)
            if reach.frequencies[1:]
            else np.array(reach.frequencies)
        )
        angles = _sampled_angles(reach)
        is_isotropic = all(len(sheet.along) == 1 for sheet in self.sheets)

        def line(polarization: Polarization, axis: int) -> Complexes:
            key = reach, polarization, 0 if is_isotropic else axis
            if key not in cascades:
                stack = [
                    layer
                    if isinstance(layer, Dielectric)
                    else self._admittance(layer, min(axis, len(self.sheets[layer].along) - 1), values, frequencies)
                    for layer in self.stack
                ]
                cascades[key] = scattering(stack, frequencies[:, None], angles, polarization, self.is_grounded)[..., 0]
            return cascades[key]

        turn = math.radians(check.azimuth - self.axis)
        cosine, sine = math.cos(turn), math.sin(turn)
        incident = jones(check.polarization, towards_back=True)
        leaving = np.zeros(2)
        for column in np.flatnonzero(incident):
            along_x, along_y = line(LINEAR[column], 0), line(LINEAR[column], 1)
            share_of_x = (sine**2, cosine**2)[column]
            own, other = share_of_x * along_x + (1 - share_of_x) * along_y, sine * cosine * (along_y - along_x)
            leaving = leaving + incident[column] * np.stack([other, own] if column else [own, other], axis=-1)

        def part(polarization: Polarization) -> Complexes:
            """r and t, from the TE and TM waves that leave on each side."""
            return (leaving * np.array([jones(polarization, is_back) for is_back in (False, True)]).conj()).sum(axis=-1)

        co = part(check.polarization)
        errors = np.zeros(co.shape[-3:-1])
        s = two_port(co[..., 0], co[..., 1], 0)
        return Response(
            frequencies, angles, s, errors, cross=part(crossed(check.polarization)), polarization=check.polarization
        )


def _sampled_angles(reach: Reach) -> Floats:
    """They are even in cos θ, and so close up towards the steepest."""
    cosines = np.cos(np.radians([reach.angles[0], reach.angles[-1]]))
    return np.degrees(np.arccos(np.unique(np.linspace(cosines[0], cosines[-1], _ANGLES_PER_RANGE))))
