"""Floquet orders and Floquet ports: which orders get ports, and the renormalisation of S to their wave impedances.

The order (m, n) has the transverse wave vector

    κ = k_t u + g        g = 2π (m/Lx, n/Ly)

where u is the unit vector along the plane of incidence. In air it decays at the rate γ, with γ² = κ² - k², or else
propagates at the angle θ, with cos² θ = 1 - κ²/k². Its wave admittance is cos θ for TE and 1/cos θ for TM, in units of
1/η0.

The solver works with ports that all have the reference impedance η0, since S is then smooth where an order starts to
propagate. Only the final result is renormalised.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from solver.arrays import Complexes, Floats, Mask
from unitcells.cell import LIGHT_SPEED, Cell, Incidence, wavenumber
from unitcells.errors import InputError
from unitcells.shapes.geometry import outline
from unitcells.waves.guided import METAL_SLOWING, guides

MAX_ORDERS = 21
"""The most orders that get ports. Each has pulses and snapshots of its own, so more would make a run too long. 21 are
the zeroth order of a square lattice and the four rings round it."""

_SLOWEST_DECAY = 0.05
"""As a share of the wavenumber. Closer to its onset, an order reaches too far into the air to be meshed."""

_AXIS_DECIMALS = 14
"""A direction is rounded to so many decimals, which makes the cosine of a right angle exactly zero."""

_NO_DIRECTION = 1e-12
"""In rad/mm. An order with a smaller κ travels along the normal, and takes its TE and TM from the incident wave."""

_LEAST_SQUARED_COSINE = 1e-14
"""Keeps the TM admittance finite for an order that is exactly at its onset."""

_LEAST_NORMAL = 1e-6
"""If no outline of the metal has a normal with a larger component along an axis, the metal is uniform along it."""

_SPARE_ORDERS = 2
"""Orders are listed this much further along each axis than asked, so that the slowest evanescent one is among them."""

_CACHED_MODE_SETS = 32
"""For how many sets of modes their shares of each order are kept. A solve has one for each excitation."""

Order = tuple[int, int]


class Mode(NamedTuple):
    """A real standing wave of one ``component`` of E. A positive index is a cosine, and a negative one a sine."""

    m: int
    n: int
    component: int

    @property
    def is_specular(self) -> bool:
        """Whether it belongs to the zeroth order."""
        return self.m == self.n == 0


@dataclass(frozen=True)
class Orders:
    """The ``indices`` of the orders that have ports and exact transmission lines, each with its mirror images.

    They are the zeroth, then any that come near to propagating, and last the ``guided`` ones: those that never
    propagate, but may excite a wave that the board guides. The slowest of the others dies at the rate ``decay``. Any
    that are ``left_out`` may be guided too, but there was no room for them. ``along`` is the unit vector u.
    """

    indices: tuple[Order, ...]
    decay: float
    period: tuple[float, float]
    along: Floats
    guided: int = 0
    left_out: tuple[Order, ...] = ()

    @property
    def radiating(self) -> tuple[Order, ...]:
        """Those that may carry power away, the zeroth first."""
        return self.indices[: len(self.indices) - self.guided]

    def vectors(self, k_t: Floats) -> Floats:
        """κ, [..., order, x or y]."""
        return k_t[..., None, None] * self.along + 2 * np.pi * np.array(self.indices) / self.period

    def mode_amplitudes(self, k_t: Floats, modes: Sequence[Mode]) -> Complexes:
        """[..., order, TE or TM, mode]: the amplitude of each travelling wave in each standing one."""
        vectors = self.vectors(k_t)
        size = np.hypot(vectors[..., :1], vectors[..., 1:])
        tm = np.where(size > _NO_DIRECTION, vectors / np.maximum(size, _NO_DIRECTION), self.along)
        tm[..., 0, :] = self.along  # also at a negative angle
        from_x, from_y = _shares(self.indices, tuple(modes))
        return tm[..., 0, None, None] * from_x + tm[..., 1, None, None] * from_y


@lru_cache(maxsize=_CACHED_MODE_SETS)
def _shares(indices: tuple[Order, ...], modes: tuple[Mode, ...]) -> Complexes:
    """[x or y, order, TE or TM, mode]: the amplitudes in each mode, for an order whose κ lies along x or along y."""
    shares = np.array([[_share(m, mode.m) * _share(n, mode.n) for mode in modes] for m, n in indices])
    te_and_tm = np.array([[(0, 1), (1, 0)], [(-1, 0), (0, 1)]])
    return te_and_tm[:, None, :, [mode.component for mode in modes]] * shares[:, None]


def _share(order: int, index: int) -> complex:
    """Along one axis, the amplitude of a travelling harmonic in the cosine or the sine with this ``index``."""
    if abs(order) != abs(index):
        return 0
    if order == 0:
        return 1
    return math.sqrt(0.5) * (1 if index > 0 else 1j * np.sign(order))


def direction(azimuth: float) -> Floats:
    """The unit vector along the plane of incidence, exact on the axes."""
    return np.round([math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))], _AXIS_DECIMALS) + 0.0


def find_orders(cell: Cell, incidence: Incidence, room: int) -> Orders:
    """Raises InputError if too many propagate. Guided orders are added while there is ``room`` for all."""
    along = direction(incidence.azimuth)
    k = wavenumber(np.array(incidence.frequencies))
    sines = np.sin(np.radians(incidence.angles))[:, None]
    # For each order, the least γ and the least κ/k among all the waves. γ is 0 if it propagates, or nearly does.
    decays, least_indices = {}, {}
    for order in _higher_orders(cell, (1 + METAL_SLOWING * cell.index) * k.max()):
        g = 2 * np.pi * np.array(order) / cell.period
        squared_decay = g @ g + 2 * k * sines * (g @ along) - k**2 * (1 - sines**2)
        least_ratio = (squared_decay / k**2).min()
        decays[order] = math.sqrt(squared_decay.min()) if least_ratio > _SLOWEST_DECAY**2 else 0.0
        least_indices[order] = math.sqrt(max(0.0, 1 + least_ratio))

    def with_images(orders: Sequence[Order]) -> list[Order]:
        wanted = {(abs(m), abs(n)) for m, n in orders}
        return [(m, n) for m, n in decays if (abs(m), abs(n)) in wanted]

    radiating = [(0, 0), *with_images([order for order, decay in decays.items() if not decay])]
    if len(radiating) > MAX_ORDERS:
        raise InputError(
            f"period: at {max(incidence.frequencies):g} GHz a {cell.pitch[0]:g} × {cell.pitch[1]:g} mm cell needs more "
            f"than {MAX_ORDERS} Floquet orders; the first higher one starts at "
            f"{onsets(cell, incidence).min():.4g} GHz. Use a smaller period, frequency or angle."
        )
    indices, left_out = radiating.copy(), []
    for order in _may_be_guided(cell, k.max(), least_indices):
        if order not in indices:
            images = with_images([order])
            if len(indices) + len(images) <= room:
                indices += images
            else:
                left_out.append(order)
    decay = min((decay for order, decay in decays.items() if order not in indices), default=math.inf)
    return Orders(tuple(indices), decay, cell.period, along, len(indices) - len(radiating), tuple(left_out))


def _may_be_guided(cell: Cell, k: float, least_indices: dict[Order, float]) -> list[Order]:
    """The orders that come near a guided mode or the light line, nearest first.

    ``least_indices`` holds the least κ/k of each order. A mode's index only rises with frequency, so it is enough
    to look at the highest wavenumber ``k``.
    """
    orders = sorted(least_indices, key=least_indices.__getitem__)
    indices = np.array([least_indices[order] for order in orders]) / METAL_SLOWING
    is_guided = indices < 1
    for guide in guides(cell):
        is_guided |= guide.slower_modes(np.full_like(indices, k), k * indices) > 0
    return [order for order, guided in zip(orders, is_guided, strict=True) if guided]


def onsets(cell: Cell, incidence: Incidence) -> Floats:
    """For each angle, the lowest frequency at which a higher order propagates."""
    lattice = 2 * np.pi * np.reshape(_higher_orders(cell, 0.0), (-1, 2)) / cell.period
    sines = np.sin(np.radians(incidence.angles))[:, None]
    wavenumbers = onset_wavenumbers((lattice**2).sum(axis=1), lattice @ direction(incidence.azimuth), sines)
    return wavenumbers.min(axis=1, initial=np.inf) * LIGHT_SPEED / 2 / np.pi


def onset_wavenumbers(squared: Floats, along: Floats, sine: Floats | float) -> Floats:
    """Where κ = k, from each order's |g|², the part of g along the plane of incidence, and the sine of the angle."""
    return squared / (np.sqrt((sine * along) ** 2 + squared * (1 - sine**2)) - sine * along)


def on_lattice(order: Order, cell: Cell) -> Order:
    """An order of the rectangular cell, in steps of the true reciprocal lattice."""
    return (order[0], sum(order) // 2) if cell.lattice == "triangular" else order


def on_rectangle(order: Order, cell: Cell) -> Order:
    """The inverse of ``on_lattice``."""
    return (order[0], 2 * order[1] - order[0]) if cell.lattice == "triangular" else order


def varying_axes(cell: Cell) -> Mask:
    """Whether the board varies along x, and along y."""
    normals = np.vstack([np.zeros(2), *(outline(sheet.metal, cell.period).normal for _, sheet in cell.sheets)])
    return (np.abs(normals) > _LEAST_NORMAL).any(axis=0) | bool(cell.vias or cell.parts)


def _higher_orders(cell: Cell, reach: float) -> list[Order]:
    """The orders of the true lattice with |g| up to ``reach`` and a little beyond, along the axes that vary."""
    varies = varying_axes(cell)
    ranges = []
    for axis, period in enumerate(cell.period):
        highest = min(MAX_ORDERS, _SPARE_ORDERS + int(reach * period / (2 * np.pi))) if varies[axis] else 0
        ranges.append(range(-highest, highest + 1))
    return [(m, n) for m, n in product(*ranges) if (m or n) and (m + n) % len(cell.copies) == 0]


def renormalise(scattering: Complexes, orders: Orders, modes: Sequence[Mode], k: Floats, angles: Floats) -> Complexes:
    """From S [wave, port, port] of the ``modes`` on each side, in the reference impedance, to power waves in air.

    Each wave has a wavenumber ``k`` and one of the ``angles``, in degrees. The result is [wave, side, radiating order,
    TE or TM, incident side, incident TE or TM], and 0 for an order that does not propagate.

    With a the amplitudes into the ports, voltages are V = (1 + S) a and currents I = (1 - S) a. A wave in air with the
    admittance y has the incident amplitude (√y V + I/√y)/2, which is given. The one that leaves is √y V less that.
    """
    radians = np.radians(angles)
    k_t = k * np.sin(radians)
    sides = scattering.shape[-1] // len(modes)
    squared_cosines = 1 - (orders.vectors(k_t) ** 2).sum(axis=-1) / k[:, None] ** 2
    squared_cosines[:, 0] = np.cos(radians) ** 2  # the same, without the loss of digits near grazing
    propagates = squared_cosines > 0
    cosines = np.sqrt(np.abs(squared_cosines).clip(_LEAST_SQUARED_COSINE)) * np.where(propagates, 1, -1j)
    root_admittances = np.sqrt(np.stack([cosines, 1 / cosines], axis=-1))[..., None]
    in_orders = orders.mode_amplitudes(k_t, modes)

    # Each side has the same matrices, so they act on the rows of one side at a time.
    to_waves = (root_admittances * in_orders).reshape(len(k), -1, len(modes))
    from_waves = (root_admittances * in_orders.conj()).reshape(len(k), -1, len(modes)).swapaxes(1, 2)
    unit = np.eye(scattering.shape[-1])
    to_voltages = unit + scattering
    by_side = len(k), sides, len(modes), -1
    into_air = (from_waves @ to_waves)[:, None] @ to_voltages.reshape(by_side)
    incident = np.zeros((len(k), sides, len(modes), sides, 2), complex)
    for side in range(sides):
        incident[:, side, :, side] = 2 * from_waves[..., :2]
    system = unit - scattering + into_air.reshape(scattering.shape)
    into_ports = np.linalg.solve(system, incident.reshape(len(k), -1, 2 * sides))

    leaving: Complexes = to_waves[:, None] @ (to_voltages @ into_ports).reshape(by_side)
    leaving = leaving.reshape(len(k), sides, len(orders.indices), 2, sides, 2)
    leaving[:, :, 0] -= np.eye(2 * sides).reshape(sides, 2, sides, 2)
    leaving *= propagates[:, None, :, None, None, None]
    return leaving[:, :, : len(orders.radiating)]
