"""Floquet orders: when the higher ones propagate, and the zeroth order's TE and TM waves."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from solver.arrays import Complexes, Floats
from unitcells.cell import LIGHT_SPEED, Cell, Incidence, wavenumber
from unitcells.errors import InputError
from unitcells.geometry import outline

_SLOWEST_DECAY = 0.05
"""As a share of the wavenumber. Closer to its onset, an order reaches too far into the air to be meshed."""


def direction(azimuth: float) -> Floats:
    """The unit vector along the plane of incidence, exact on the axes."""
    return np.round([math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))], 14) + 0.0


def slowest_decay(cell: Cell, incidence: Incidence) -> float:
    """The decay rate in air, in 1/mm, of the nearest higher order. Refuses a request in which one propagates.

    The order (m, n) decays at the rate γ, with γ² = |k sin θ u + g|² - k², g = 2π (m/Lx, n/Ly), and u along the plane
    of incidence.
    """
    orders = _orders(cell)
    if not orders:
        return math.inf
    lattice = 2 * np.pi * np.array(orders) / cell.period
    along, squares = lattice @ direction(incidence.azimuth), (lattice**2).sum(axis=1)
    k, sines = wavenumber(np.array(incidence.frequencies))[:, None, None], np.sin(np.radians(incidence.angles))[:, None]
    decay_squared = squares + 2 * k * sines * along - k**2 * (1 - sines**2)
    margin = decay_squared / k**2
    if margin.min() > _SLOWEST_DECAY**2:
        return math.sqrt(decay_squared.min())

    f, a, o = np.unravel_index(margin.argmin(), margin.shape)
    frequency, angle, k0 = incidence.frequencies[f], incidence.angles[a], k[f, 0, 0]
    reach = k0**2 - squares + along**2
    first_sine = (np.abs(along) - np.sqrt(reach.clip(0)))[reach >= 0].min(initial=k0) / k0
    by_angle = f"from {math.degrees(math.asin(max(0, first_sine))):.1f}°" if first_sine < 1 else "at no angle"
    raise InputError(
        f"period: at {frequency:g} GHz and {angle:g}° the Floquet order {orders[o]} of a {cell.period[0]:g} × "
        f"{cell.period[1]:g} mm cell {'propagates' if margin.min() < 0 else 'is about to propagate'}, so r and t would "
        f"not describe the surface. At {angle:g}° a higher order starts at "
        f"{onset(cell, replace(incidence, angles=(angle,))):.2f} GHz; at {frequency:g} GHz one propagates {by_angle}. "
        "Use a smaller period, frequency or angle."
    )


def onset(cell: Cell, incidence: Incidence) -> float:
    """The lowest frequency at which a higher order propagates, at any of the angles."""
    orders = _orders(cell)
    if not orders:
        return math.inf
    lattice, sines = 2 * np.pi * np.array(orders) / cell.period, np.sin(np.radians(incidence.angles))[:, None]
    along, squares = sines * (lattice @ direction(incidence.azimuth)), (lattice**2).sum(axis=1)
    return float((squares / (np.sqrt(along**2 + squares * (1 - sines**2)) - along)).min() * LIGHT_SPEED / 2 / np.pi)


def _orders(cell: Cell) -> list[tuple[int, ...]]:
    """The nearest higher orders, along the axes on which the metal varies."""
    normals = [outline(sheet.metal, cell.period).normal for _, sheet in cell.sheets]
    varies = (np.abs(np.vstack([np.zeros(2), *normals])) > 1e-6).any(axis=0)
    return [order for order in product(*((-1, 0, 1) if v else (0,) for v in varies)) if any(order)]


def to_plane_waves(fixed: Complexes, basis: Floats, cosines: Floats, is_te: Floats) -> Complexes:
    """From S in the fixed impedance and x, y components to S of power-normalised TE and TM waves.

    ``fixed`` is [..., port, port]. The columns of ``basis`` are the waves' directions of E in those ports.

    Voltages are V = 1 + S and currents I = 1 - S. For a wave of admittance y, which is cos θ for TE and 1/cos θ for TM,
    the new matrix is (√y V - I/√y) (√y V + I/√y)⁻¹.
    """
    rotated, unit = basis.T @ fixed @ basis, np.eye(len(basis))
    root = np.sqrt(np.where(is_te, cosines[..., None], 1 / cosines[..., None]))[..., None]
    voltage, current = root * (unit + rotated), (unit - rotated) / root
    return (voltage - current) @ np.linalg.inv(voltage + current)
