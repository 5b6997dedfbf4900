"""What lights an aperture: a feed with a spherical wave, or a plane wave. Each radiates unit power."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from analysis.arrays import Complexes, Floats
from unitcells.cell import Polarization
from unitcells.waves.polarization import jones

_ON_THE_NORMAL = 1e-9
"""A ray whose sines are smaller than this has no plane of incidence of its own, and is given the azimuth 0."""


def sines_of(angle: float, azimuth: float) -> Floats:
    """Of a direction that is given in degrees."""
    return math.sin(math.radians(angle)) * np.array([math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))])


def angles_of(sines: Floats) -> tuple[Floats, Floats]:
    """The angles from the normal and the azimuths from 0° to 360° of directions [..., x or y]."""
    size = np.linalg.norm(sines, axis=-1)
    azimuths = np.where(size > _ON_THE_NORMAL, np.degrees(np.arctan2(sines[..., 1], sines[..., 0])), 0.0)
    return np.degrees(np.arcsin(size.clip(max=1))), azimuths % 360


def cosines_of(sines: Floats) -> Floats:
    """cos θ of directions [..., x or y]. It is 0 beyond the horizon."""
    return np.sqrt((1 - (sines**2).sum(axis=-1)).clip(min=0))


def te_and_tm(azimuth: float) -> Floats:
    """[x or y, TE or TM]: the Ludwig components of the two linear waves in the plane of incidence at this azimuth."""
    cosine, sine = math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))
    return np.array([[-sine, cosine], [cosine, sine]])


@dataclass(frozen=True)
class Illumination:
    """The plane wave that each element sees. The first axis of each array is the element.

    Attributes:
        sines: Of the direction in which the wave travels.
        fields: Its Ludwig components, without the phase of the path. Their squares are power per mm².
        paths: How far it has come, in mm.
    """

    sines: Floats
    fields: Complexes
    paths: Floats

    @property
    def power_densities(self) -> Floats:
        """The power that falls on a mm² of the board."""
        return (np.abs(self.fields) ** 2).sum(axis=1) * cosines_of(self.sines)


class Source(ABC):
    """What lights an aperture."""

    @property
    @abstractmethod
    def azimuth(self) -> float:
        """That towards which the wave travels at the centre of the board. TE and TM refer to its plane."""

    @abstractmethod
    def illumination(self, points: Floats, polarization: Polarization) -> Illumination:
        """At the ``points`` [element, x or y] of the board."""


class FeedPattern(Protocol):
    def fields(self, cosines: Floats) -> tuple[Complexes, Complexes]:
        """In the E plane and in the H plane, at these cosines of the angle off the axis. Their squares are gains."""
        ...


@dataclass(frozen=True)
class CosinePattern:
    """The field cos^q of the angle off the axis, with nothing behind the feed. Its gain on the axis is 2 (2q + 1)."""

    q: float

    def fields(self, cosines: Floats) -> tuple[Complexes, Complexes]:
        field = math.sqrt(2 * (2 * self.q + 1)) * np.where(cosines > 0, np.abs(cosines) ** self.q, 0).astype(complex)
        return field, field


@dataclass(frozen=True)
class Feed(Source):
    """A point source ``at`` (x, y, z), aimed at the centre of the board. It is a body of revolution.

    At the angle ψ round its axis from its own E, its field is e cos ψ along its θ and -h sin ψ along its φ, where e and
    h are the patterns in its two planes. If they are equal, that is Ludwig's third polarization about its axis.
    """

    at: tuple[float, float, float]
    pattern: FeedPattern

    @property
    def axis(self) -> Floats:
        return -np.array(self.at) / np.linalg.norm(self.at)

    @property
    def azimuth(self) -> float:
        return float(angles_of(self.axis[:2])[1])

    def illumination(self, points: Floats, polarization: Polarization) -> Illumination:
        offsets = np.pad(points, [(0, 0), (0, 1)]) - self.at
        paths = np.linalg.norm(offsets, axis=1)
        rays = offsets / paths[:, None]
        fields = self._radiated(rays, polarization) / (math.sqrt(4 * math.pi) * paths[:, None])
        return Illumination(rays[:, :2], _ludwig_components(rays[:, :2], fields[:, :2]), paths)

    def _radiated(self, rays: Floats, polarization: Polarization) -> Complexes:
        """The field [ray, x or y or z] whose square is the gain along each ray."""
        te = np.append(te_and_tm(self.azimuth)[:, 0], 0.0)
        tm = np.cross(self.axis, te)
        on_axis = np.column_stack([te, tm]) @ jones(polarization, towards_back=True)

        cosines = rays @ self.axis
        sideways = np.cross(self.axis, rays)
        sizes = np.linalg.norm(sideways, axis=1, keepdims=True)
        round_axis = np.where(sizes > _ON_THE_NORMAL, sideways / np.maximum(sizes, _ON_THE_NORMAL), te)
        outwards, along_theta = np.cross(round_axis, self.axis), np.cross(round_axis, rays)
        e_plane, h_plane = self.pattern.fields(cosines)
        theta_part, phi_part = e_plane * (outwards @ on_axis), h_plane * (round_axis @ on_axis)
        return theta_part[:, None] * along_theta + phi_part[:, None] * round_axis


@dataclass(frozen=True)
class PlaneWave(Source):
    """A wave at ``angle`` from the normal that travels ``towards`` an azimuth, with unit power on this ``area``."""

    angle: float
    towards: float
    area: float

    @property
    def azimuth(self) -> float:
        return self.towards

    @property
    def cross_section(self) -> float:
        """The area that the aperture presents to it, in mm²."""
        return self.area * math.cos(math.radians(self.angle))

    def illumination(self, points: Floats, polarization: Polarization) -> Illumination:
        sines = sines_of(self.angle, self.towards)
        field = te_and_tm(self.towards) @ jones(polarization, towards_back=True) / math.sqrt(self.cross_section)
        rows = len(points), 1
        return Illumination(np.tile(sines, rows), np.tile(field.astype(complex), rows), points @ sines)


def _ludwig_components(sines: Floats, tangential: Complexes) -> Complexes:
    """Of waves with these fields along the board. Only the part in the plane of incidence is foreshortened there."""
    cosines = cosines_of(sines)
    return tangential + sines * ((sines * tangential).sum(axis=1) / (cosines * (1 + cosines)))[:, None]
