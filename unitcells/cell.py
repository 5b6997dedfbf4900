"""The types that all packages share: a validated unit cell, and the plane waves that are incident on it.

Lengths are in mm, frequencies in GHz and angles in degrees. The time dependence is exp(+jωt).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from shapely import MultiPolygon

from unitcells.components.circuit import LEAST_IMPEDANCE as LEAST_IMPEDANCE
from unitcells.components.circuit import Circuit as Circuit
from unitcells.constants import FREE_SPACE_IMPEDANCE as FREE_SPACE_IMPEDANCE
from unitcells.constants import LIGHT_SPEED as LIGHT_SPEED
from unitcells.dispersion import MaterialRow, interpolated, wide_band_permittivity
from unitcells.errors import InputError

_NEGLIGIBLE_THICKNESS = 1e-9
"""In mm. A slice of the stack that is thinner than this is a rounding error."""
_FRACTION_IN_FRONT = {"front": 1.0, "both": 0.5, "back": 0.0}
"""For each way in which a sheet grows, the fraction of its thickness that lies in front of its plane."""

USUAL_PLATING = 0.025
"""In mm: the wall of a plated hole."""

USUAL_EDGE_CLEARANCE = 0.2
"""In mm, from any copper to the routed outline of a panel."""

Polarization = Literal["TE", "TM", "RHCP", "LHCP"]
Lattice = Literal["rectangular", "triangular"]
Side = Literal["front", "back"]
Growth = Literal["front", "back", "both"]
"""The side of its plane on which a sheet's thickness lies."""


def wavenumber(frequency: Any) -> Any:
    """The free-space wavenumber k0 in rad/mm, for a frequency in GHz or an array of them."""
    return 2 * math.pi * frequency / LIGHT_SPEED


class Medium(NamedTuple):
    """The complex relative properties of a dielectric, at one frequency or at an array of them."""

    permittivity: Any
    normal_permittivity: Any
    permeability: Any


@dataclass(frozen=True)
class Dielectric:
    """A dielectric layer, of complex relative permittivity ``eps_r (1 - j tan_delta)``.

    If ``eps_z`` is given, the layer is uniaxial, and ``eps_z`` takes the place of ``eps_r`` along the normal. Its
    permeability is ``mu_r (1 - j tan_delta_mu)``. With ``measured_at``, the permittivity is that at this frequency, and
    follows the causal model elsewhere. With a ``table``, the four numbers are only those of one frequency in it.
    ``material`` and ``bondply`` are labels for the board house, and do not affect the solution.
    """

    thickness: float
    eps_r: float
    tan_delta: float = 0.0
    material: str = field(default="", compare=False)
    bondply: bool = field(default=False, compare=False)
    eps_z: float | None = None
    mu_r: float = 1.0
    tan_delta_mu: float = 0.0
    measured_at: float | None = None
    table: tuple[MaterialRow, ...] = ()

    @property
    def is_dispersive(self) -> bool:
        return bool(self.table or (self.measured_at and self.tan_delta))

    @property
    def is_magnetic(self) -> bool:
        return any((own.mu_r, own.tan_delta_mu) != (1, 0) for own in self.table or [self])

    @property
    def is_lossless(self) -> bool:
        return not any(own.tan_delta or own.tan_delta_mu for own in self.table or [self])

    @property
    def known_band(self) -> tuple[float, float]:
        """The frequencies that any table covers."""
        return (self.table[0].frequency, self.table[-1].frequency) if self.table else (0.0, math.inf)

    def at(self, frequency: Any) -> Medium:
        """Its properties at a frequency, or at an array of them. Those that do not vary are plain numbers."""
        if not self.is_dispersive:
            return Medium(self.permittivity, self.normal_permittivity, self.permeability)
        if self.table:
            permittivity, permeability = interpolated(self.table, frequency)
        else:
            permittivity = wide_band_permittivity(self.permittivity, self.measured_at or 0.0, frequency)
            permeability = self.permeability
        return Medium(permittivity, permittivity * (self.eps_z or self.eps_r) / self.eps_r, permeability)

    def described_at(self, frequency: float) -> "Dielectric":
        """The same material, whose plain numbers are those at this frequency."""
        if not self.is_dispersive:
            return self
        permittivity, normal, permeability = map(complex, self.at(frequency))
        return replace(
            self,
            eps_r=permittivity.real,
            tan_delta=-permittivity.imag / permittivity.real,
            eps_z=self.eps_z and normal.real,
            mu_r=permeability.real,
            tan_delta_mu=-permeability.imag / permeability.real,
            measured_at=self.measured_at and frequency,
        )

    def with_each(self, name: str, change: Callable[[float], float]) -> "Dielectric":
        """With one of its four numbers changed, in every row of any table too."""
        table = tuple(row._replace(**{name: change(getattr(row, name))}) for row in self.table)
        changed: dict[str, Any] = {name: change(getattr(self, name))}
        return replace(self, table=table, **changed)

    @property
    def permeability(self) -> complex:
        """The complex relative permeability."""
        return self.mu_r * complex(1, -self.tan_delta_mu)

    @property
    def permittivity(self) -> complex:
        """The complex relative permittivity in the plane of the layer."""
        return self.eps_r * complex(1, -self.tan_delta)

    @property
    def normal_permittivity(self) -> complex:
        """The complex relative permittivity along z."""
        return (self.eps_z or self.eps_r) * complex(1, -self.tan_delta)

    @property
    def squared_index(self) -> float:
        """The magnitude of the permeability, times the larger one of the in-plane and the normal permittivity."""
        return max(abs(self.permittivity), abs(self.normal_permittivity)) * abs(self.permeability)


AIR = Dielectric(math.inf, 1.0)


@dataclass(frozen=True)
class Part:
    """A lumped part, whose body covers ``rect`` (x0, x1, y0, y1) and whose current flows ``along`` x (0) or y (1).

    The ``circuit`` connects the two terminals under the body, which ``unitcells.components.bridges`` finds.
    The other fields are labels, and do not affect the solution. A ``cut`` has already been taken from the metal.
    """

    rect: tuple[float, float, float, float]
    along: int
    circuit: Circuit
    package: str = field(default="", compare=False)
    cut: float = field(default=0.0, compare=False)
    cathode: str = field(default="", compare=False)
    """The end at which it lies, such as "+x". Empty if the part may go either way round."""
    part_number: str = field(default="", compare=False)
    entry: int = field(default=0, compare=False)
    """Its number in its file's ``lumped``, for messages. One entry there may give several parts."""

    @property
    def centre(self) -> tuple[float, float]:
        x0, x1, y0, y1 = self.rect
        return (x0 + x1) / 2, (y0 + y1) / 2

    @property
    def size(self) -> tuple[float, float]:
        """Its length along the current, and its width."""
        x0, x1, y0, y1 = self.rect
        return (y1 - y0, x1 - x0) if self.along else (x1 - x0, y1 - y0)


@dataclass(frozen=True)
class Via:
    """A via: a round metal post ``between`` two metal layers, which are counted from 1 at the front.

    It connects to any metal that it meets. The ``clearance`` has already been cut from the sheets that it passes.
    ``diameter`` is the outside of the barrel, whose wall is as thick as the ``plating``.
    """

    at: tuple[float, float]
    diameter: float
    between: tuple[int, int]
    conductivity: float = math.inf
    roughness: float = 0.0
    clearance: float = field(default=0.0, compare=False)
    plating: float = field(default=USUAL_PLATING, compare=False)

    @property
    def finished_hole(self) -> float:
        """The diameter of the hole inside the barrel."""
        return self.diameter - 2 * self.plating


@dataclass(frozen=True)
class Sheet:
    """A layer of patterned metal on one plane of the stack.

    ``metal`` is wrapped into the cell, which is centred on the origin. ``conductivity`` is in S/m, and is infinite for
    a perfect conductor. ``roughness`` is the rms height of the surface. A ``resistance`` in ohms per square makes the
    sheet a flat resistive film instead. ``pattern``, ``params`` and ``material`` are labels, and do not affect the
    solution.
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
    placement: str = field(default="", compare=False)
    """A label too: how the pattern was placed, such as "rotated 45°", if it does not lie as it is drawn."""

    @property
    def title(self) -> str:
        """The pattern's name in words. A user's own is written FILE:FUNCTION, and goes by its function."""
        name = self.pattern.rpartition(":")[2].replace("_", " ")
        return f"{name} ({self.placement})" if self.placement else name

    def span(self, plane: float) -> tuple[float, float]:
        """The depths of the metal's front and back faces when the sheet lies at depth ``plane``."""
        front_face = plane - _FRACTION_IN_FRONT[self.grows] * self.thickness
        return front_face, front_face + self.thickness


@dataclass(frozen=True)
class Ground:
    """A solid ground plane, which ends the stack.

    It is solved as opaque, so ``material`` and the thickness of its ``foil`` (0 if unknown) are only labels.
    """

    conductivity: float = math.inf
    roughness: float = 0.0
    material: str = field(default="", compare=False)
    foil: float = field(default=0.0, compare=False)


Layer = Dielectric | Sheet | Ground


@dataclass(frozen=True)
class Cell:
    """A unit cell: one period of the board. The stack is listed from the front, where the depth z is 0.

    On a triangular lattice, ``period`` is the rectangle that holds two elements. The sheets' metal includes both
    elements. Each via and lumped part is listed once, and is repeated at each of ``copies``.

    A wall with no pattern need not be given a period. It is then solved with an arbitrary one, and ``has_period`` is
    false.
    """

    period: tuple[float, float]
    stack: tuple[Layer, ...]
    vias: tuple[Via, ...] = ()
    lattice: Lattice = "rectangular"
    has_period: bool = field(default=True, compare=False)
    rules: Mapping[str, float] = field(default_factory=dict, compare=False)
    """The design rules that it was checked against, which a panel of it must meet too."""
    edge_clearance: float = field(default=USUAL_EDGE_CLEARANCE, compare=False)

    @property
    def pitch(self) -> tuple[float, float]:
        """The spacing of the elements in a row, and of the rows. This is what a cell file calls ``period``."""
        return self.period[0], self.period[1] / len(self.copies)

    @property
    def copies(self) -> list[tuple[float, float]]:
        """The positions (x, y) of the elements in one period."""
        if self.lattice == "triangular":
            return [(0.0, 0.0), (self.period[0] / 2, self.period[1] / 2)]
        return [(0.0, 0.0)]

    @property
    def height(self) -> float:
        """The total thickness of the dielectrics. Metal adds no height."""
        return sum(layer.thickness for layer in self.stack if isinstance(layer, Dielectric))

    @property
    def index(self) -> float:
        """The highest refractive index of any layer, or of the air."""
        return math.sqrt(max([1.0, *(layer.squared_index for _, layer in self.dielectrics)]))

    @property
    def ground(self) -> Ground | None:
        """The ground plane, if the stack ends in one."""
        last = self.stack[-1]
        return last if isinstance(last, Ground) else None

    @property
    def sheets(self) -> list[tuple[float, Sheet]]:
        """Each sheet, as a pair of the depth of its plane and the sheet."""
        return [(depth, layer) for depth, layer in self._layers_with_depths() if isinstance(layer, Sheet)]

    @property
    def dielectrics(self) -> list[tuple[float, Dielectric]]:
        """Each dielectric, as a pair of the depth of its front face and the layer."""
        return [(depth, layer) for depth, layer in self._layers_with_depths() if isinstance(layer, Dielectric)]

    @property
    def parts(self) -> list[Part]:
        """The lumped parts of all sheets."""
        return [part for _, sheet in self.sheets for part in sheet.lumped]

    @property
    def known_band(self) -> tuple[float, float]:
        """The lowest and the highest frequency at which its parts and its dielectrics are known."""
        of_parts = Circuit(branches=tuple(part.circuit for part in self.parts)).band
        lowest, highest = zip(of_parts, *(layer.known_band for _, layer in self.dielectrics), strict=True)
        return max(lowest), min(highest)

    def check_band(self, frequencies: Sequence[float]) -> None:
        """Raise InputError unless its parts and its dielectrics are known at these frequencies."""
        for part in self.parts:
            part.circuit.check_band(frequencies)
        low, high = min(frequencies), max(frequencies)
        for number, layer in enumerate(self.stack, 1):
            if not isinstance(layer, Dielectric):
                continue
            first, last = layer.known_band
            if low < first or high > last:
                raise InputError(
                    f"stack[{number}]: table: covers {first:g} to {last:g} GHz, "
                    f"but {low if low < first else high:g} GHz "
                    "is wanted; a table is never extrapolated"
                )
            if layer.measured_at and layer.at(high).permittivity.real < 1:
                raise InputError(
                    f"stack[{number}]: measured_at: with so much loss, the causal model takes eps_r below 1 at "
                    f"{high:g} GHz; it is for laminates, so give this material as a `table`"
                )

    def described_at(self, frequency: float) -> "Cell":
        """The same cell, whose dielectrics' plain numbers are those at this frequency."""
        stack = [layer.described_at(frequency) if isinstance(layer, Dielectric) else layer for layer in self.stack]
        return replace(self, stack=tuple(stack))

    @property
    def metal_spans(self) -> list[tuple[float, float]]:
        """The depths of the front and back faces of each metal layer, including the ground plane."""
        spans = [sheet.span(plane) for plane, sheet in self.sheets]
        if self.ground:
            spans.append((self.height, self.height))
        return spans

    def via_span(self, via: Via) -> tuple[float, float]:
        """The depths of a via's ends: the front face of its first metal layer, and the back face of its last."""
        first_layer, last_layer = via.between
        start, _ = self.metal_spans[first_layer - 1]
        _, stop = self.metal_spans[last_layer - 1]
        return start, stop

    def between(self, start: float, stop: float) -> tuple[tuple[float, Dielectric], ...]:
        """The media between two depths, as pairs of a thickness and a dielectric.

        Whatever lies outside the board, at one of its faces, is air. If ``stop`` is in front of ``start``, the result
        is air of a negative thickness.
        """
        inside = []
        for front_face, layer in self.dielectrics:
            overlap = min(stop, front_face + layer.thickness) - max(start, front_face)
            if overlap > _NEGLIGIBLE_THICKNESS:
                inside.append((overlap, layer))
        air_thickness = stop - start - sum(thickness for thickness, _ in inside)
        if abs(air_thickness) <= _NEGLIGIBLE_THICKNESS:
            return tuple(inside)
        air = (air_thickness, Dielectric(abs(air_thickness), 1.0))
        return (air, *inside) if start < 0 else (*inside, air)

    def _layers_with_depths(self) -> list[tuple[float, Layer]]:
        layers = []
        depth = 0.0
        for layer in self.stack:
            layers.append((depth, layer))
            if isinstance(layer, Dielectric):
                depth += layer.thickness
        return layers


@dataclass(frozen=True)
class Incidence:
    """The incident plane waves: every frequency with every angle and polarization, arriving at one ``side``.

    ``angles`` are θ, from the normal. ``azimuth`` is φ, the direction of the plane of incidence from +x.
    """

    frequencies: tuple[float, ...]
    angles: tuple[float, ...] = (0.0,)
    polarizations: tuple[Polarization, ...] = ("TE",)
    azimuth: float = 0.0
    side: Side = "front"
