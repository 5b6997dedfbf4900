"""A checked unit cell and the waves that light it. Lengths in mm, frequencies in GHz, angles in degrees."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from shapely import MultiPolygon

LIGHT_SPEED = 299.792458
"""In mm GHz."""
FREE_SPACE_IMPEDANCE = 376.730313668
"""In ohms."""

Polarization = Literal["TE", "TM"]
Side = Literal["front", "back"]
Growth = Literal["front", "back", "both"]


def wavenumber(frequency: Any) -> Any:
    """Free-space wavenumber in rad/mm of a frequency, or an array of them, in GHz."""
    return 2 * math.pi * frequency / LIGHT_SPEED


@dataclass(frozen=True)
class Dielectric:
    """A uniform layer of relative permittivity ``eps_r (1 - j tan_delta)``.

    ``material`` and ``bondply`` only label it for the board house.
    """

    thickness: float
    eps_r: float
    tan_delta: float = 0.0
    material: str = field(default="", compare=False)
    bondply: bool = field(default=False, compare=False)

    @property
    def permittivity(self) -> complex:
        return self.eps_r * complex(1, -self.tan_delta)


@dataclass(frozen=True)
class Sheet:
    """Patterned metal on one plane of the stack.

    ``metal`` is wrapped into the cell, which is centred on the origin. ``conductivity`` is in S/m, infinite for a
    perfect conductor, and ``roughness`` is the rms height of the surface. A ``resistance`` in ohms per square makes
    the sheet a flat resistive film instead. ``pattern``, ``params`` and ``material`` only label it.
    """

    metal: MultiPolygon
    thickness: float = 0.0
    conductivity: float = math.inf
    grows: Growth = "both"
    roughness: float = 0.0
    resistance: float | None = None
    pattern: str = field(default="polygons", compare=False)
    params: Mapping[str, Any] = field(default_factory=dict, compare=False)
    material: str = field(default="", compare=False)

    def span(self, plane: float) -> tuple[float, float]:
        """The depths of the metal's front and back faces when the sheet lies at depth ``plane``."""
        in_front = {"front": 1.0, "both": 0.5, "back": 0.0}[self.grows] * self.thickness
        return plane - in_front, plane - in_front + self.thickness


@dataclass(frozen=True)
class Ground:
    """A solid metal plane that ends the stack.

    It is solved as opaque, so ``material`` and the thickness of its ``foil`` (0 if unknown) only label it.
    """

    conductivity: float = math.inf
    roughness: float = 0.0
    material: str = field(default="", compare=False)
    foil: float = field(default=0.0, compare=False)


Layer = Dielectric | Sheet | Ground


@dataclass(frozen=True)
class Cell:
    """One period of the board. The stack is listed from the front, and depth z runs from 0 at its front face."""

    period: tuple[float, float]
    stack: tuple[Layer, ...]

    @property
    def height(self) -> float:
        """Total thickness of the dielectrics."""
        return sum(layer.thickness for layer in self.stack if isinstance(layer, Dielectric))

    @property
    def ground(self) -> Ground | None:
        last = self.stack[-1]
        return last if isinstance(last, Ground) else None

    @property
    def sheets(self) -> list[tuple[float, Sheet]]:
        """Each sheet with the depth of its plane."""
        return [(z, layer) for z, layer in self._placed() if isinstance(layer, Sheet)]

    @property
    def dielectrics(self) -> list[tuple[float, Dielectric]]:
        """Each dielectric with the depth of its front face."""
        return [(z, layer) for z, layer in self._placed() if isinstance(layer, Dielectric)]

    def between(self, start: float, stop: float) -> tuple[tuple[float, Dielectric], ...]:
        """What lies between two depths, as thicknesses and dielectrics. Outside the board or backwards, it is air."""
        pieces = [(min(stop, z + layer.thickness) - max(start, z), layer) for z, layer in self.dielectrics]
        inside = [(thickness, layer) for thickness, layer in pieces if thickness > 1e-9]
        rest = stop - start - sum(thickness for thickness, _ in inside)
        air = [(rest, Dielectric(abs(rest), 1.0))] if abs(rest) > 1e-9 else []
        return (*air, *inside) if start < 0 else (*inside, *air)

    def _placed(self) -> list[tuple[float, Layer]]:
        placed, depth = [], 0.0
        for layer in self.stack:
            placed.append((depth, layer))
            depth += layer.thickness if isinstance(layer, Dielectric) else 0.0
        return placed


@dataclass(frozen=True)
class Incidence:
    """The plane waves asked for: every frequency with every angle and polarization, arriving at ``side``."""

    frequencies: tuple[float, ...]
    angles: tuple[float, ...] = (0.0,)
    polarizations: tuple[Polarization, ...] = ("TE",)
    azimuth: float = 0.0
    side: Side = "front"
