"""The guided modes (surface waves and parallel-plate modes) of a board, from its dielectrics alone.

A pattern scatters the incident wave into Floquet orders. When the transverse wavenumber k_t of one of them equals the
propagation constant β of a guided mode, the board has a guided-mode resonance. The weaker the pattern, the narrower it
is.

The modes follow from the transverse resonance condition. Across the layers, u' = a v and v' = -b u, where

    TE:  u = E,  a = μr,  b = εr k² - β²/μr
    TM:  u = H,  a = εr,  b = μr k² - β²/εz

The Prüfer angle, atan2(u, v), gains π for each mode and falls steadily as β rises (Sturm's oscillation theorem). So it
counts the modes that are slower than any given wave, however close together they lie. In the code, lengths are
multiplied by k, so that β becomes the effective index β/k.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unitcells.cell import Cell, Dielectric, Ground, Sheet

Floats = NDArray[np.float64]

METAL_SLOWING = 1.05
"""The factor by which a weak pattern may raise a guided mode's β, or bring one out of the light line. A pattern that
slows a mode by more couples to it strongly, and the resonance is then broad."""

_MOSTLY_METAL = 0.7
"""A sheet that covers this share of the cell may guide waves as a ground plane does."""

_ROUNDING = 1e-12
"""A share of π. A mode whose β equals k_t but for floating-point error does not count as slower."""

_LEAST_RATE = 1e-12
"""A floor on a layer's normal wavenumber, over k. It is a divisor, and vanishes where the layer is at cut-off."""


@dataclass(frozen=True)
class Guide:
    """A slab waveguide: dielectric layers that have metal, or else air, in front and behind. Loss is left out."""

    layers: tuple[Dielectric, ...]
    metal_in_front: bool
    metal_behind: bool

    def slower_modes(self, k: Floats, k_t: Floats) -> np.ndarray:
        """How many TE and TM modes have a β above ``k_t``, which must be at least the free-space wavenumber ``k``."""
        index_squared = np.maximum((k_t / k) ** 2, 1)
        return self._count(k, index_squared, is_tm=False) + self._count(k, index_squared, is_tm=True)

    def _count(self, k: Floats, index_squared: Floats, is_tm: bool) -> np.ndarray:
        # In air the field dies away, so v/u is its rate of decay. On metal, TE has no u and TM has no v.
        angle_in_air = np.arctan2(1, np.sqrt(index_squared - 1))
        angle_on_metal = np.pi / 2 if is_tm else 0.0
        angle = np.full_like(angle_in_air, angle_on_metal) if self.metal_in_front else angle_in_air
        for layer in self.layers:
            if is_tm:
                a = layer.eps_r
                b = layer.mu_r - index_squared / (layer.eps_z or layer.eps_r)
            else:
                a = layer.mu_r
                b = layer.eps_r - index_squared / layer.mu_r
            angle = _angle_behind_layer(angle, a, b, k * layer.thickness)
        angle_of_first_mode = np.pi - (angle_on_metal if self.metal_behind else angle_in_air)
        modes = np.ceil((angle - angle_of_first_mode) / np.pi - _ROUNDING)
        return modes.clip(0).astype(int)


def _angle_behind_layer(angle: Floats, a: float, b: Floats, thickness: Floats) -> Floats:
    """Carry the Prüfer angle through a layer whose ``thickness`` is in radians of the free-space wave."""
    rate = np.sqrt(np.abs(a * b)).clip(_LEAST_RATE)
    # With v scaled by a/rate, the angle of a standing wave grows steadily, and that of an evanescent one by under π.
    in_front = _unwrapped(np.arctan2(np.sin(angle), np.cos(angle) * a / rate), near=angle)
    standing = in_front + rate * thickness

    u, v = np.sin(in_front), np.cos(in_front)
    tanh = np.tanh(rate * thickness)
    evanescent = _unwrapped(np.arctan2(u + tanh * v, v + tanh * u), near=in_front)

    behind = np.where(b > 0, standing, evanescent)
    return _unwrapped(np.arctan2(np.sin(behind), np.cos(behind) * rate / a), near=behind)


def _unwrapped(angle: Floats, near: Floats) -> Floats:
    """``angle`` plus the multiple of 2π that brings it closest to ``near``."""
    return angle + 2 * np.pi * np.round((near - angle) / (2 * np.pi))


def guides(cell: Cell) -> list[Guide]:
    """The board without its sheets, and the parts into which its ground and any mostly metal sheets divide it."""
    dielectrics = tuple(layer for _, layer in cell.dielectrics)
    found = [Guide(dielectrics, metal_in_front=False, metal_behind=cell.ground is not None)]

    layers: list[Dielectric] = []
    metal_in_front = False
    for layer in cell.stack:
        if isinstance(layer, Dielectric):
            layers.append(layer)
        elif isinstance(layer, Ground) or _is_mostly_metal(layer, cell):
            found.append(Guide(tuple(layers), metal_in_front, metal_behind=True))
            layers = []
            metal_in_front = True
    found.append(Guide(tuple(layers), metal_in_front, metal_behind=False))
    return [guide for guide in dict.fromkeys(found) if guide.layers]


def _is_mostly_metal(sheet: Sheet, cell: Cell) -> bool:
    return sheet.resistance is None and sheet.metal.area > _MOSTLY_METAL * cell.period[0] * cell.period[1]
