"""A checked unit cell and the waves that light it. Lengths in mm, frequencies in GHz, angles in degrees."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from shapely import MultiPolygon

LIGHT_SPEED = 299.792458
"""In mm GHz."""
FREE_SPACE_IMPEDANCE = 376.730313668
"""In ohms."""
_SHORT_CIRCUIT = 1e-9
"""The ohms that are added to each element of a circuit, so that a short has a finite admittance."""

LEAST_IMPEDANCE = 0.005
"""In ohms, of a whole part: less than a solder joint has at microwaves. A smaller one is solved as this."""

Polarization = Literal["TE", "TM", "RHCP", "LHCP"]
Lattice = Literal["rectangular", "triangular"]
Side = Literal["front", "back"]
Growth = Literal["front", "back", "both"]


def wavenumber(frequency: Any) -> Any:
    """Free-space wavenumber in rad/mm of a frequency, or an array of them, in GHz."""
    return 2 * math.pi * frequency / LIGHT_SPEED


@dataclass(frozen=True)
class Dielectric:
    """A layer of relative permittivity ``eps_r (1 - j tan_delta)``; along its normal, any ``eps_z`` stands in.

    ``material`` and ``bondply`` only label it for the board house.
    """

    thickness: float
    eps_r: float
    tan_delta: float = 0.0
    material: str = field(default="", compare=False)
    bondply: bool = field(default=False, compare=False)
    eps_z: float | None = None

    @property
    def permittivity(self) -> complex:
        return self.eps_r * complex(1, -self.tan_delta)

    @property
    def normal_permittivity(self) -> complex:
        return (self.eps_z or self.eps_r) * complex(1, -self.tan_delta)

    @property
    def densest(self) -> float:
        """The size of its larger permittivity."""
        return max(abs(self.permittivity), abs(self.normal_permittivity))


@dataclass(frozen=True)
class Circuit:
    """A resistor in ohms, an inductor in nH and a capacitor in pF, in series or in parallel. Any may be absent.

    A value of 0 is the limit of small ones: a resistor or an inductor is then a short circuit, and a capacitor is open.
    """

    resistance: float | None = None
    inductance: float | None = None
    capacitance: float | None = None
    in_series: bool = True

    def admittance(self, wavenumber: Any) -> Any:
        """Times the impedance of free space. Its size is capped by ``LEAST_IMPEDANCE``, and its phase is kept."""
        jw = 1j * wavenumber * LIGHT_SPEED  # in rad/ns
        impedances = []
        if self.resistance is not None:
            impedances.append(self.resistance + 0 * jw)
        if self.inductance is not None:
            impedances.append(jw * self.inductance)
        if self.capacitance:
            impedances.append(1e3 / (jw * self.capacitance))
        if not impedances or (self.in_series and self.capacitance == 0):
            return 0 * jw
        finite = [impedance + _SHORT_CIRCUIT for impedance in impedances]
        siemens = 1 / sum(finite) if self.in_series else sum(1 / z for z in finite)
        return FREE_SPACE_IMPEDANCE * siemens / np.maximum(1, np.abs(siemens) * LEAST_IMPEDANCE)


@dataclass(frozen=True)
class Part:
    """A lumped ``circuit`` that conducts ``along`` x (0) or y (1), in a body that covers ``rect`` (x0, x1, y0, y1).

    The circuit holds between the two terminals under the body, which ``unitcells.components.bridges`` finds.
    """

    rect: tuple[float, float, float, float]
    along: int
    circuit: Circuit


@dataclass(frozen=True)
class Via:
    """A round post ``between`` two metal layers, counted from 1 at the front.

    It joins any metal that it meets. The ``clearance`` has already been cut from the sheets that it passes.
    """

    at: tuple[float, float]
    diameter: float
    between: tuple[int, int]
    conductivity: float = math.inf
    roughness: float = 0.0
    clearance: float = field(default=0.0, compare=False)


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
    lumped: tuple[Part, ...] = ()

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
    """One period of the board. The stack is listed from the front, and depth z runs from 0 at its front face.

    On a triangular lattice, ``period`` is the rectangle that holds two elements. The sheets' metal has both, while each
    via and lumped part stands for its ``copies``. A wall with no pattern may have been given no period. It is then
    solved with an arbitrary one, and ``has_period`` is false.
    """

    period: tuple[float, float]
    stack: tuple[Layer, ...]
    vias: tuple[Via, ...] = ()
    lattice: Lattice = "rectangular"
    has_period: bool = field(default=True, compare=False)

    @property
    def pitch(self) -> tuple[float, float]:
        """From one element to the next in a row, and from one row to the next: the ``period`` of a cell file."""
        return self.period[0], self.period[1] / len(self.copies)

    @property
    def copies(self) -> list[tuple[float, float]]:
        """Where the elements lie."""
        return [(0.0, 0.0), (self.period[0] / 2, self.period[1] / 2)] if self.lattice == "triangular" else [(0.0, 0.0)]

    @property
    def parts(self) -> list[Part]:
        return [part for _, sheet in self.sheets for part in sheet.lumped]

    @property
    def metal_spans(self) -> list[tuple[float, float]]:
        """The depths of the faces of each metal layer, the ground included."""
        spans = [sheet.span(plane) for plane, sheet in self.sheets]
        return [*spans, (self.height, self.height)] if self.ground else spans

    @property
    def index(self) -> float:
        """The highest refractive index."""
        return math.sqrt(max([1.0] + [layer.densest for _, layer in self.dielectrics]))

    def via_span(self, via: Via) -> tuple[float, float]:
        return self.metal_spans[via.between[0] - 1][0], self.metal_spans[via.between[1] - 1][1]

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
