"""Floquet orders: which of them may propagate, and their TE and TM waves.

The order (m, n) has the lateral wave vector κ = tilt u + g, with u along the plane of incidence and
g = 2π (m/Lx, n/Ly). In air it decays at the rate γ, where γ² = κ² - k².
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from solver.arrays import Complexes, Floats
from unitcells.cell import LIGHT_SPEED, Cell, Incidence, wavenumber
from unitcells.errors import InputError
from unitcells.shapes.geometry import outline
from unitcells.waves.guided import METAL_SLOWING, guides

MAX_ORDERS = 21

_SLOWEST_DECAY = 0.05
"""As a share of the wavenumber. Closer to its onset, an order reaches too far into the air to be meshed."""

Order = tuple[int, int]


class Mode(NamedTuple):
    """A real standing wave of one ``component`` of E. A positive index is a cosine, and a negative one a sine."""

    m: int
    n: int
    component: int


@dataclass(frozen=True)
class Orders:
    """The ``indices`` that leave the mesh for exact transmission lines, each with its mirror images.

    They are the zeroth, then any that come near to propagating, and last the ``guided`` ones: those that never
    propagate, but may excite a wave that the board guides. The slowest of the others dies at the rate ``decay``. Any
    that are ``left_out`` may be guided too, but there was no room for them.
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

    def vectors(self, tilt: Floats) -> Floats:
        """κ, [..., order, x or y]."""
        return tilt[..., None, None] * self.along + 2 * np.pi * np.array(self.indices) / self.period

    def waves(self, tilt: Floats, modes: Sequence[Mode]) -> Complexes:
        """[..., order, TE or TM, mode]: the amplitude of each travelling wave in each standing one."""
        vectors = self.vectors(tilt)
        size = np.linalg.norm(vectors, axis=-1, keepdims=True)
        units = np.where(size > 1e-12, vectors / size.clip(1e-12), self.along)
        units[..., 0, :] = self.along
        directions = np.stack([units[..., ::-1] * [-1, 1], units], axis=-2)
        shares = np.array([[_share(p, mode.m) * _share(q, mode.n) for mode in modes] for p, q in self.indices])
        return directions[..., [mode.component for mode in modes]] * shares[:, None]


def _share(order: int, index: int) -> complex:
    if abs(order) != abs(index):
        return 0
    return 1 if not order else math.sqrt(0.5) * (1 if index > 0 else 1j * np.sign(order))


def direction(azimuth: float) -> Floats:
    """The unit vector along the plane of incidence, exact on the axes."""
    return np.round([math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))], 14) + 0.0


def find_orders(cell: Cell, incidence: Incidence, room: int = MAX_ORDERS) -> Orders:
    """Refuses a request in which too many propagate. Guided orders are added while there is ``room`` for all."""
    along, ks = direction(incidence.azimuth), wavenumber(np.array(incidence.frequencies))
    sines = np.sin(np.radians(incidence.angles))[:, None]
    decays, least_indices = {}, {}
    for order in _higher(cell, (1 + METAL_SLOWING * cell.index) * ks.max()):
        lattice = 2 * np.pi * np.array(order) / cell.period
        squared = lattice @ lattice + 2 * ks * sines * (lattice @ along) - ks**2 * (1 - sines**2)
        decays[order] = math.sqrt(squared.min()) if (squared / ks**2).min() > _SLOWEST_DECAY**2 else 0.0
        least_indices[order] = math.sqrt(max(0.0, 1 + (squared / ks**2).min()))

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
    for order in _may_be_guided(cell, ks.max(), least_indices):
        if order not in indices:
            images = with_images([order])
            if len(indices) + len(images) <= room:
                indices += images
            else:
                left_out.append(order)
    decay = min((decay for order, decay in decays.items() if order not in indices), default=math.inf)
    return Orders(tuple(indices), decay, cell.period, along, len(indices) - len(radiating), tuple(left_out))


def _may_be_guided(cell: Cell, k: float, least_indices: dict[Order, float]) -> list[Order]:
    """Of the orders with these least values of κ/k, those that come near a guided mode or the light line, nearest
    first.

    A mode's index only rises with frequency, so it is enough to look at the highest wavenumber ``k``.
    """
    orders = sorted(least_indices, key=least_indices.__getitem__)
    indices = np.array([least_indices[order] for order in orders]) / METAL_SLOWING
    is_guided = indices < 1
    for guide in guides(cell):
        is_guided |= guide.slower_modes(np.full_like(indices, k), k * indices) > 0
    return [order for order, guided in zip(orders, is_guided, strict=True) if guided]


def onsets(cell: Cell, incidence: Incidence) -> Floats:
    """For each angle, the lowest frequency at which a higher order propagates."""
    lattice = 2 * np.pi * np.reshape(_higher(cell, 0.0), (-1, 2)) / cell.period
    sines = np.sin(np.radians(incidence.angles))[:, None]
    wavenumbers = onset_wavenumbers((lattice**2).sum(axis=1), lattice @ direction(incidence.azimuth), sines)
    return wavenumbers.min(axis=1, initial=np.inf) * LIGHT_SPEED / 2 / np.pi


def onset_wavenumbers(squared: Floats, along: Floats, sine: Floats | float) -> Floats:
    """Where κ = k, from each order's |g|², the part of g along the plane of incidence, and the sine of the angle."""
    return squared / (np.sqrt((sine * along) ** 2 + squared * (1 - sine**2)) - sine * along)


def on_lattice(order: Order, cell: Cell) -> Order:
    """An order of the rectangular cell, in steps of the true reciprocal lattice."""
    return (order[0], sum(order) // 2) if cell.lattice == "triangular" else order


def _higher(cell: Cell, reach: float) -> list[Order]:
    """The orders with |g| up to ``reach`` and a little beyond, along the axes on which the cell varies."""
    normals = [outline(sheet.metal, cell.period).normal for _, sheet in cell.sheets]
    varies = (np.abs(np.vstack([np.zeros(2), *normals])) > 1e-6).any(axis=0) | bool(cell.vias or cell.parts)
    counts = [v * min(MAX_ORDERS, 2 + int(reach * L / (2 * np.pi))) for v, L in zip(varies, cell.period, strict=True)]
    pairs = product(range(-counts[0], counts[0] + 1), range(-counts[1], counts[1] + 1))
    return [(m, n) for m, n in pairs if (m or n) and (m + n) % len(cell.copies) == 0]


def to_waves(fixed: Complexes, orders: Orders, modes: Sequence[Mode], k: Floats, angles: Floats) -> Complexes:
    """From S [..., port, port] of the ``modes`` on each side, in the fixed impedance, to power waves.

    The wavenumbers ``k`` and the ``angles``, in degrees, broadcast to the leading axes. The result is [..., side,
    radiating order, TE or TM, incident side, incident TE or TM], and 0 for an order that does not propagate.

    With u the waves into the ports, voltages are V = (1 + S) u and currents I = (1 - S) u. A wave in air has the
    admittance y, which is cos θ for TE and 1/cos θ for TM. Its incident amplitude is (√y V + I/√y)/2, which is given,
    and the one that leaves is √y V less that.
    """
    angles = np.radians(angles)
    tilts, sides = k * np.sin(angles), fixed.shape[-1] // len(modes)
    squares = 1 - (orders.vectors(tilts) ** 2).sum(axis=-1) / k[..., None] ** 2
    squares[..., 0] = np.cos(angles) ** 2
    cosines = np.sqrt(np.abs(squares).clip(1e-14)) * np.where(squares > 0, 1, -1j)
    roots = np.sqrt(np.stack([cosines, 1 / cosines], axis=-1))[..., None]
    waves = orders.waves(tilts, modes)

    def on_each_side(matrix: Complexes) -> Complexes:
        return np.kron(np.eye(sides), matrix.reshape(*tilts.shape, -1, len(modes)))

    leaving, unit = on_each_side(roots * waves), np.eye(fixed.shape[-1], dtype=complex)
    admittance = on_each_side(waves).conj().swapaxes(-1, -2) @ on_each_side(roots**2 * waves)
    incident = on_each_side((roots * waves.conj())[..., 0, :, :]).swapaxes(-1, -2)
    out: Complexes = (
        leaving @ (unit + fixed) @ np.linalg.solve(unit - fixed + admittance @ (unit + fixed), 2 * incident)
    )
    out = out.reshape(*tilts.shape, sides, len(orders.indices), 2, sides, 2)
    out[..., 0, :, :, :] -= np.eye(2 * sides).reshape(sides, 2, sides, 2)
    out *= (squares > 0)[..., None, :, None, None, None]
    return out[..., : len(orders.radiating), :, :, :]
