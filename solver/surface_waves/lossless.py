"""The board without its losses. They damp a bound wave, but move it only in second order, so they must be small."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import Complexes
from unitcells.cell import Cell, Dielectric, Layer, Sheet, wavenumber
from unitcells.dispersion import MaterialRow
from unitcells.errors import InputError

_MOST_LOSS_TANGENT = 0.1

_LEAST_CONDUCTIVITY = 1e4
"""In S/m. At 30 GHz its surface resistance is a hundredth of η0."""

_MOST_ABSORBED_BY_PART = 0.1
"""The share of the power that a part would take from a line of η0."""

_TABULATED = np.geomspace(1e-3, 1e4, 57)
"""In GHz: where the permittivity of a causal laminate is tabulated, which is nearly linear in their logarithm."""

_LEAST_REACTANCE = 1e-5
"""In units of η0. A small resistor becomes this, which is a short circuit."""


def without_loss(cell: Cell, frequencies: Sequence[float]) -> Cell:
    """Raises InputError if the losses at these frequencies are too large to leave out. Parts keep their circuits."""
    cell.check_band(frequencies)
    if reason := strong_loss(cell, np.array(frequencies)):
        raise InputError(f"{reason}; surface waves are found only on a board with little loss")
    vias = tuple(replace(via, conductivity=math.inf, roughness=0.0) for via in cell.vias)
    return replace(cell, stack=tuple(map(_lossless_layer, cell.stack)), vias=vias)


def reactive(admittances: Complexes) -> Complexes:
    """Those of parts, in units of 1/η0, without a small resistance in series or a large one in parallel."""
    is_small_impedance = np.abs(admittances) > 1
    reactances = (1 / np.where(is_small_impedance, admittances, 1)).imag
    reactances = np.where(np.abs(reactances) < _LEAST_REACTANCE, _LEAST_REACTANCE, reactances)
    return 1j * np.where(is_small_impedance, -1 / reactances, admittances.imag)


def strong_loss(cell: Cell, frequencies: np.ndarray) -> str:
    """What has too much loss at these frequencies to be left out. Empty if nothing has."""
    for number, layer in enumerate(cell.stack, 1):
        if isinstance(layer, Dielectric):
            medium = layer.at(frequencies)
            tangent = max(np.max(-np.imag(own) / np.real(own)) for own in (medium.permittivity, medium.permeability))
            if tangent > _MOST_LOSS_TANGENT:
                return f"stack[{number}]: has a loss tangent of {tangent:.2g}"
        elif layer.conductivity < _LEAST_CONDUCTIVITY or (isinstance(layer, Sheet) and layer.resistance):
            return f"stack[{number}]: is a resistive film or a poor conductor"
    for part in cell.parts:
        admittance = part.circuit.admittance(wavenumber(frequencies))
        if (1 - np.abs((1 - admittance) / (1 + admittance)) ** 2).max() > _MOST_ABSORBED_BY_PART:
            return f"lumped[{part.entry}]: has too much resistance"
    return ""


def _lossless_layer(layer: Layer) -> Layer:
    if not isinstance(layer, Dielectric):
        return replace(layer, conductivity=math.inf, roughness=0.0)
    if layer.is_dispersive and not layer.table:
        permittivities = np.real(layer.at(_TABULATED).permittivity).clip(1).tolist()
        rows = zip(_TABULATED.tolist(), permittivities, strict=True)
        table = tuple(MaterialRow(frequency, eps_r, 0.0, layer.mu_r, 0.0) for frequency, eps_r in rows)
        layer = replace(layer, table=table, measured_at=None)
    return layer.with_each("tan_delta", lambda _: 0.0).with_each("tan_delta_mu", lambda _: 0.0)
