"""The waves that a board guides along itself, from its dielectrics alone.

A pattern turns the incident wave into Floquet orders. When the transverse wavenumber κ of one of them equals the
propagation constant β of a guided mode, the board has a guided-mode resonance. The weaker the pattern, the narrower it
is.

The modes follow from the transverse resonance condition. Across the layers, u' = a v and v' = -b u, where

    TE:  u = E,  a = 1,   b = εr k² - β²
    TM:  u = H,  a = εr,  b = k² - β²/εz

The angle of (v, u), which is Prüfer's, gains half a turn for each mode and falls steadily as β rises. So it counts the
modes that are slower than any given wave, however close together they lie.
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


@dataclass(frozen=True)
class Guide:
    """Dielectric layers that have metal, or else air, in front and behind. Their loss is left out."""

    layers: tuple[Dielectric, ...]
    metal_in_front: bool
    metal_behind: bool

    def slower_modes(self, k: Floats, transverse: Floats) -> np.ndarray:
        """How many TE and TM modes have a β above ``transverse``, which must be at least the wavenumber ``k``."""
        index_squared = np.maximum((transverse / k) ** 2, 1)
        return self._count(k, index_squared, is_tm=False) + self._count(k, index_squared, is_tm=True)

    def _count(self, k: Floats, index_squared: Floats, is_tm: bool) -> np.ndarray:
        # In air the field dies away, so v/u is its rate of decay. On metal, TE has no u and TM has no v.
        in_air = np.arctan2(1, np.sqrt(index_squared - 1))
        on_metal = np.pi / 2 if is_tm else 0.0
        angle = np.full_like(in_air, on_metal) if self.metal_in_front else in_air
        for layer in self.layers:
            if is_tm:
                a, b = layer.eps_r, 1 - index_squared / (layer.eps_z or layer.eps_r)
            else:
                a, b = 1.0, layer.eps_r - index_squared
            angle = _advanced(angle, a, b, k * layer.thickness)
        first_mode = np.pi - (on_metal if self.metal_behind else in_air)
        return np.ceil((angle - first_mode) / np.pi - 1e-12).clip(0).astype(int)


def _advanced(angle: Floats, a: float, b: Floats, thickness: Floats) -> Floats:
    """Prüfer's angle behind a layer whose ``thickness`` is in radians of the free-space wave."""
    rate = np.sqrt(np.abs(a * b)).clip(1e-12)
    # With v scaled by a/rate, a standing wave turns at a steady rate, and a decaying one turns less than half a turn.
    scaled = _nearest(np.arctan2(np.sin(angle), np.cos(angle) * a / rate), angle)
    u, v, growth = np.sin(scaled), np.cos(scaled), np.tanh(rate * thickness)
    decayed = _nearest(np.arctan2(u + growth * v, v + growth * u), scaled)
    scaled = np.where(b > 0, scaled + rate * thickness, decayed)
    return _nearest(np.arctan2(np.sin(scaled), np.cos(scaled) * rate / a), scaled)


def _nearest(angle: Floats, to: Floats) -> Floats:
    return angle + 2 * np.pi * np.round((to - angle) / (2 * np.pi))


def bare_guide(cell: Cell) -> Guide:
    """The board without its sheets."""
    return Guide(tuple(layer for _, layer in cell.dielectrics), False, cell.ground is not None)


def guides(cell: Cell) -> list[Guide]:
    """The bare board, and the parts into which its ground and any sheets that are mostly metal divide it."""
    found, layers, metal_in_front = [bare_guide(cell)], [], False
    for layer in cell.stack:
        if isinstance(layer, Dielectric):
            layers.append(layer)
        elif isinstance(layer, Ground) or _is_mostly_metal(layer, cell):
            found.append(Guide(tuple(layers), metal_in_front, True))
            layers, metal_in_front = [], True
    found.append(Guide(tuple(layers), metal_in_front, False))
    return [guide for guide in dict.fromkeys(found) if guide.layers]


def _is_mostly_metal(sheet: Sheet, cell: Cell) -> bool:
    return sheet.resistance is None and sheet.metal.area > _MOSTLY_METAL * cell.period[0] * cell.period[1]
