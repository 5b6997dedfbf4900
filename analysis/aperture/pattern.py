"""The whole far field of a layout: its map, its cuts, its beamwidths and its side lobes.

The field is the Fourier transform of the aperture's. Each cell's integral is made by Gauss-Legendre quadrature, whose
points lie on a rectangular grid, so the transform is two matrix products. It is band-limited, and a quintic spline
through samples a third of a beamwidth apart gives it in every direction.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.optimize import minimize

from analysis.aperture.feeds import angles_of
from analysis.aperture.optics import LitAperture, far_field_matrix
from analysis.arrays import Complexes, Floats

_SAMPLES_PER_BEAMWIDTH = 3
"""The beamwidth is taken as a wavelength over the aperture's size. The spline is then right to about -80 dB."""

_LONGEST_STEP = 0.02
"""In sines, so that the map of a small aperture is smooth too."""

_SPLINE_ORDER = 5
_MARGIN = 10
"""Samples beyond the horizon, so that the spline's own ends do not show within it."""

_LEAST_QUADRATURE_POINTS = 2
"""Along each side of a cell, besides one for each radian of phase along it."""

_CUT_POINTS_PER_STEP = 4
"""A cut has so many points to each step of the samples."""

_LOBES_REFINED = 6
"""The highest sample of a lobe may lie 0.8 dB below its peak, so the peaks of this many are found."""

_COORDINATE_DECIMALS = 6


@dataclass(frozen=True)
class Cut:
    """The far field [point, x or y] along a great circle, at these ``angles`` in degrees."""

    angles: Floats
    fields: Complexes

    def beamwidth(self, centre: float) -> float | None:
        """Between the half-power points either side of the angle ``centre``. None if the horizon comes first."""
        gains = (np.abs(self.fields) ** 2).sum(axis=1)
        peak = int(np.abs(self.angles - centre).argmin())
        edges = []
        for way in (-1, 1):
            angles, levels = self.angles[peak::way], gains[peak::way] / gains[peak]
            if not (levels < 0.5).any():
                return None
            below = int((levels < 0.5).argmax())
            edges.append(np.interp(0.5, levels[[below, below - 1]], angles[[below, below - 1]]))
        return float(edges[1] - edges[0])


class FarField:
    """That of an aperture from whose cells these waves are ``leaving``. Directions are given by their sines."""

    def __init__(self, aperture: LitAperture, leaving: Complexes) -> None:
        size = (np.ptp(aperture.points, axis=0) + aperture.pitch).max()
        self.step = min(_LONGEST_STEP, 2 * math.pi / (aperture.k * size * _SAMPLES_PER_BEAMWIDTH))
        half = math.ceil(1 / self.step) + _MARGIN
        self.sines = self.step * np.arange(-half, half + 1)
        spectra = _spectra(aperture, aperture.tangential(leaving), self.sines)
        directions = np.stack(np.meshgrid(self.sines, self.sines, indexing="ij"), axis=-1)
        self._sampled_gains = _gains(directions, np.stack(spectra, axis=-1))
        self._splines = [ndimage.spline_filter(own, _SPLINE_ORDER, output=complex) for own in spectra]

    def fields(self, directions: Floats) -> Complexes:
        """The Ludwig components [..., x or y] in ``directions`` [..., x or y]."""
        return (far_field_matrix(directions) @ self._spectrum(directions)[..., None])[..., 0]

    def gains(self, directions: Floats) -> Floats:
        """Of both polarizations together. They are 0 beyond the horizon."""
        return _gains(directions, self._spectrum(directions))

    def coarse_map(self, most_points: int) -> tuple[Floats, Floats]:
        """Sines along each axis, and the largest gain [x, y] near each pair, so that no narrow lobe is lost."""
        stride = math.ceil(len(self.sines) / most_points)
        kept = slice(len(self.sines) // 2 % stride, None, stride)
        largest = ndimage.maximum_filter(self._sampled_gains, size=stride | 1)
        return self.sines[kept], np.where(self._sampled_gains > 0, largest, 0)[kept, kept]

    def peak_near(self, direction: Floats) -> Floats:
        """The direction of the top of the lobe in which this one lies."""
        scale = float(self.gains(direction)) or 1.0
        simplex = direction + self.step / 2 * np.array([[0, 0], [1, 0], [0, 1]])
        options = {"initial_simplex": simplex, "xatol": self.step / 100, "fatol": 1e-6}
        return minimize(lambda own: -self.gains(own) / scale, direction, method="Nelder-Mead", options=options).x

    def highest_side_lobe(self, peaks: Sequence[Floats]) -> Floats | None:
        """The direction of the highest lobe but those with these ``peaks``. None if there is no other."""
        gains = self._sampled_gains
        tops = np.argwhere((gains == ndimage.maximum_filter(gains, size=3)) & (gains > 0))
        highest_first = tops[np.argsort(-gains[tuple(tops.T)])]
        lobes = [self.peak_near(self.sines[top]) for top in highest_first[: len(peaks) + _LOBES_REFINED]]
        others = [lobe for lobe in lobes if all(np.linalg.norm(lobe - peak) > self.step for peak in peaks)]
        return max(others, key=lambda lobe: float(self.gains(lobe)), default=None)

    def cuts(self, direction: Floats, azimuth: float) -> tuple[Cut, Cut]:
        """Two cuts through a ``direction`` in the plane at this ``azimuth``.

        The first is that plane, with angles from the normal. The second crosses it, with angles from the direction.
        """
        angles = np.linspace(-90, 90, 1 + 2 * math.ceil(_CUT_POINTS_PER_STEP * math.pi / 2 / self.step))
        sines, cosines = np.sin(np.radians(angles))[:, None], np.cos(np.radians(angles))[:, None]
        along = np.array([math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))])
        across = np.array([-along[1], along[0]])
        return Cut(angles, self.fields(sines * along)), Cut(angles, self.fields(cosines * direction + sines * across))

    def beamwidths(self, peak: Floats, azimuth: float) -> tuple[float | None, float | None]:
        """In degrees, in the two cuts through the ``peak``. At the normal, the first is at this ``azimuth``."""
        angle, own_azimuth = map(float, angles_of(peak))
        if np.linalg.norm(peak) < self.step:
            angle, own_azimuth = angle * math.cos(math.radians(own_azimuth - azimuth)), azimuth
        in_plane, across = self.cuts(peak, own_azimuth)
        return in_plane.beamwidth(angle), across.beamwidth(0.0)

    def _spectrum(self, directions: Floats) -> Complexes:
        indices = ((directions - self.sines[0]) / self.step).reshape(-1, 2).T
        parts = [ndimage.map_coordinates(own, indices, order=_SPLINE_ORDER, prefilter=False) for own in self._splines]
        return np.stack(parts, axis=-1).reshape(directions.shape)


def _gains(directions: Floats, spectrum: Complexes) -> Floats:
    """|L E|², which is cos²θ |E|² + |u·E|²."""
    squared_cosines = 1 - (directions**2).sum(axis=-1)
    gains = squared_cosines * (np.abs(spectrum) ** 2).sum(axis=-1) + np.abs((directions * spectrum).sum(axis=-1)) ** 2
    return np.where(squared_cosines >= 0, gains, 0.0)


def _spectra(aperture: LitAperture, tangential: Complexes, sines: Floats) -> list[Complexes]:
    """For x and for y: the transform [sine along x, sine along y] of that component of the aperture's field."""
    k = aperture.k
    transforms, lines, within_cells = [], [], []
    for axis, pitch in enumerate(aperture.pitch):
        nodes, weights = np.polynomial.legendre.leggauss(_LEAST_QUADRATURE_POINTS + math.ceil(k * pitch))
        offsets = nodes * pitch / 2
        centres, line = np.unique(aperture.points[:, axis].round(_COORDINATE_DECIMALS), return_inverse=True)
        transforms.append(np.exp(1j * k * np.outer(sines, (centres[:, None] + offsets).ravel())))
        lines.append(line)
        within_cells.append(weights / 2 * np.exp(-1j * k * np.outer(aperture.light.sines[:, axis], offsets)))

    along_x, along_y = within_cells
    spectra = []
    for component in tangential.T:
        grid = np.zeros((lines[0].max() + 1, along_x.shape[1], lines[1].max() + 1, along_y.shape[1]), complex)
        grid[lines[0], :, lines[1], :] = (component[:, None] * along_x)[:, :, None] * along_y[:, None, :]
        flat = grid.reshape(transforms[0].shape[1], transforms[1].shape[1])
        spectra.append(aperture.radiation_scale * (transforms[0] @ flat @ transforms[1].T))
    return spectra
