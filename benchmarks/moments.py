"""An independent reference: flat, perfectly conducting rectangles in a layered board, by the method of moments.

It is the spectral-domain Galerkin method, and shares nothing with the solver. Each rectangle's current is expanded in
Chebyshev functions that have the right behaviour at its edges. For each Floquet harmonic the board is a TE and a TM
transmission line, whose transfer impedances between the interfaces make the Green's function. The sum over harmonics
leaves a tail that falls as one over their number, which is removed by extrapolation. By default r and t are good to
about 0.0002, for gaps down to a twentieth of the period.

Lengths are in mm and frequencies in GHz; time goes as exp(+jωt), and admittances are normalised to free space.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import jv

LIGHT_SPEED = 299.792458

_NEARLY_ZERO = 1e-12
"""In rad/mm. It stands for a wavenumber of 0, at which J_n(x) / x has only a limit."""

_LEAST_TRANSVERSE = 1e-9
"""In rad/mm. At normal incidence the specular harmonic is moved off the origin by this, which gives it a direction."""

_SHORT_CIRCUIT = 1e30
"""The admittance that stands for a ground plane."""


@dataclass(frozen=True)
class Slab:
    thickness: float
    eps_r: float
    tan_delta: float = 0.0


@dataclass(frozen=True)
class Rectangle:
    """A metal rectangle, centred on ``x`` and ``y``. It lies behind the first ``interface`` slabs: 0 is the front."""

    width: float
    length: float
    x: float = 0.0
    y: float = 0.0
    interface: int = 0


@dataclass(frozen=True)
class PatchArray:
    period: tuple[float, float]
    slabs: Sequence[Slab]
    rectangles: Sequence[Rectangle]
    grounded: bool = False
    degree: int = 10
    """The number of Chebyshev functions along each side."""
    harmonics: int = 240
    """The highest Floquet order that is summed along each axis."""

    def cell_keys(self) -> dict[str, Any]:
        """The same board as the ``period`` and ``stack`` of a cell file."""
        stack: list[dict[str, Any]] = []
        for interface in range(len(self.slabs) + 1):
            rects = [
                [own.x - own.width / 2, own.x + own.width / 2, own.y - own.length / 2, own.y + own.length / 2]
                for own in self.rectangles
                if own.interface == interface
            ]
            if rects:
                metal = {"thickness": 0, "conductivity": "pec"}
                stack.append({"kind": "sheet", "pattern": "rectangles", "params": {"rects": rects}, **metal})
            if interface < len(self.slabs):
                stack.append({"kind": "dielectric", **vars(self.slabs[interface])})
        if self.grounded:
            stack.append({"kind": "ground", "conductivity": "pec"})
        return {"period": list(self.period), "stack": stack}

    def scattering(self, frequency: float, angle: float = 0.0, azimuth: float = 0.0) -> np.ndarray:
        """[r or t, outgoing TE or TM, incident TE or TM] on the board's faces, for a wave from the front."""
        k = 2 * np.pi * frequency / LIGHT_SPEED
        along = np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])
        specular = along * max(k * np.sin(np.radians(angle)), _LEAST_TRANSVERSE)
        orders = np.arange(-self.harmonics, self.harmonics + 1)
        kx, ky = (specular[axis] + 2 * np.pi * orders / self.period[axis] for axis in (0, 1))
        currents = [self._currents(rectangle, kx, ky) for rectangle in self.rectangles]
        moments = self._moment_matrix(k, kx, ky, currents)

        # Each current's specular harmonic, [TE or TM, current], and the interface that it lies on.
        middle, projections, interfaces = self.harmonics, [], []
        for rectangle, components in zip(self.rectangles, currents, strict=True):
            for axis, (in_x, in_y) in enumerate(components):
                amplitudes = np.outer(in_x[:, middle], in_y[:, middle]).ravel()
                projections.append(np.outer([(-along[1], along[0])[axis], along[axis]], amplitudes))
                interfaces += [rectangle.interface] * len(amplitudes)
        projection = np.hstack(projections)

        cosine = np.cos(np.radians(angle))
        air = np.array([cosine, 1 / cosine])
        lines = self._transfer_impedances(k, np.array(specular @ specular))
        planes = range(len(self.slabs) + 1)
        impedance = np.array([[[line[tested, source] for source in planes] for tested in planes] for line in lines])
        bare = 2 * air[:, None] * impedance[:, :, 0]
        coefficients = np.linalg.solve(moments, (projection.conj() * bare[:, interfaces]).T)
        result = []
        for face in (0, len(self.slabs)):
            scattered = -(impedance[:, face, interfaces] * projection) @ coefficients
            result.append(np.diag(bare[:, face]) + scattered)
        result[0] -= np.eye(2)
        return np.array(result) * np.sqrt(air[:, None] / air)

    def _currents(self, rectangle: Rectangle, kx: np.ndarray, ky: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """For Jx and for Jy, the transforms [function, harmonic] of its factors along x and along y."""
        vanishing, singular = [], []
        for wavenumbers, size, centre in ((kx, rectangle.width, rectangle.x), (ky, rectangle.length, rectangle.y)):
            phase = np.where(wavenumbers == 0, _NEARLY_ZERO, wavenumbers) * size / 2
            bessel = jv(np.arange(self.degree + 1)[:, None], phase) * np.exp(1j * wavenumbers * centre)
            singular.append(bessel)
            vanishing.append(np.arange(1, self.degree + 1)[:, None] * bessel[1:] / phase)
        return [(vanishing[0], singular[1]), (singular[0], vanishing[1])]

    def _moment_matrix(self, k: float, kx: np.ndarray, ky: np.ndarray, currents: list) -> np.ndarray:
        lateral = kx[:, None], ky[None, :]
        squared = lateral[0] ** 2 + lateral[1] ** 2
        te, tm = self._transfer_impedances(k, squared)
        # This mixture of the whole sum, its inner half and its inner quarter cancels the tail to second order.
        shares = np.abs(np.arange(-self.harmonics, self.harmonics + 1)) / self.harmonics
        whole, half, quarter = (np.outer(_taper(n * shares), _taper(n * shares)) for n in (1, 2, 4))
        weights = (8 * whole - 6 * half + quarter) / 3

        def block(tested: int, p: int, source: int, q: int) -> np.ndarray:
            pair = self.rectangles[tested].interface, self.rectangles[source].interface
            green = (p == q) * te[pair] + lateral[p] * lateral[q] / squared * (tm[pair] - te[pair])
            (test_x, test_y), (source_x, source_y) = currents[tested][p], currents[source][q]
            in_x, in_y = test_x.conj()[:, None] * source_x, test_y.conj()[:, None] * source_y
            summed = np.tensordot(in_x @ (green * weights), in_y, (2, 2))
            return summed.transpose(0, 2, 1, 3).reshape(len(test_x) * len(test_y), -1)

        parts = [(number, axis) for number in range(len(self.rectangles)) for axis in (0, 1)]
        return np.block([[block(*row, *column) for column in parts] for row in parts])

    def _transfer_impedances(self, k: float, squared: np.ndarray) -> list[dict[tuple[int, int], np.ndarray]]:
        """For TE and TM, the voltage at one interface for a unit current into another. A ground has none."""
        permittivities = [slab.eps_r * complex(1, -slab.tan_delta) for slab in self.slabs]
        decays = [np.sqrt(squared - eps * k**2 + 0j) for eps in [1, *permittivities]]
        crossings = [np.exp(-decay * slab.thickness) for decay, slab in zip(decays[1:], self.slabs, strict=True)]
        te = [decay / (1j * k) for decay in decays]
        tm = [1j * k * eps / decay for eps, decay in zip([1, *permittivities], decays, strict=True)]
        return [_line(air, inside, crossings, self.grounded) for air, *inside in (te, tm)]


def _taper(shares: np.ndarray) -> np.ndarray:
    """From 1 at a third of the way to 0 at the end. A sum that ends smoothly does not ripple with its length."""
    return np.cos(np.pi / 2 * (1.5 * shares - 0.5).clip(0, 1)) ** 2


def _line(air: np.ndarray, inside: list, crossings: list, grounded: bool) -> dict[tuple[int, int], np.ndarray]:
    """One line's transfer impedances, from each slab's wave admittance and its factor of propagation."""

    def through(load: np.ndarray, slab: int) -> tuple[np.ndarray, np.ndarray]:
        """The admittance seen through a slab, and the ratio of the far voltage to the near one."""
        reflection = (inside[slab] - load) / (inside[slab] + load)
        returned = reflection * crossings[slab] ** 2
        return inside[slab] * (1 - returned) / (1 + returned), crossings[slab] * (1 + reflection) / (1 + returned)

    count = len(inside)
    frontwards, backwards = [air], [air + _SHORT_CIRCUIT * grounded]
    ratios: list[np.ndarray] = []
    for slab in range(count):
        frontwards.append(through(frontwards[-1], slab)[0])
        admittance, ratio = through(backwards[0], count - 1 - slab)
        backwards.insert(0, admittance)
        ratios.insert(0, ratio)
    impedances = {}
    for source in range(count + 1):
        voltage = 1 / (frontwards[source] + backwards[source])
        for tested in range(source, count + 1):
            impedances[tested, source] = impedances[source, tested] = voltage
            voltage = voltage * ratios[tested] if tested < count else voltage
    return impedances
