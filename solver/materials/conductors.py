"""The surface impedance of metal, for Leontovich's boundary condition E = Zs n × H.

With the skin depth δ = √(2 / ω μ0 σ), smooth and thick metal has Zs = (1 + j) / σ δ. The solver uses the impedance
length ℓ = Zs / j ω μ0, which is the complex depth to which the magnetic field enters the metal:

    ℓ = (1 - j) δ/2  ×  [1 + (2/π) atan(1.4 (Rq/δ)²)]  ×  coth((1 + j) t / 2δ)

The second factor is Hammerstad's, for the rms roughness Rq. The third is for foil of thickness t with current on
both faces.
"""

import math
from typing import Any

import numpy as np

from solver.arrays import Complexes, Floats
from unitcells.cell import FREE_SPACE_IMPEDANCE, Ground, Sheet, Via
from unitcells.errors import InputError

Conductor = Sheet | Ground | Via

_HAMMERSTAD = 1.4
"""The empirical coefficient in Hammerstad's roughness formula."""

_METRES_PER_MM = 1e-3
"""Conductivities are in S/m, and all lengths in mm."""

_THICK_HALF_FOIL = 20
"""In skin depths. Beyond this half-thickness, the coth is 1 to machine precision."""

_OPAQUE_FOIL = 50
"""In skin depths. Thicker metal lets nothing through, and counts as this thick so that the sinh cannot overflow."""

_MOST_TRANSMISSION = 1e-3
"""A surface impedance lets no wave through, so metal that transmits more than this, -60 dB, is refused."""

_SKIN_DEPTHS_PER_TRACE = 5
"""In a narrower trace the current fills the metal, and no longer flows in a skin."""

_SKIN_DEPTHS_PER_VIA = 10
"""The same for a via's diameter. The surface impedance is that of a flat wall, so the radius must be well above δ."""


def impedance_length(metal: Conductor, wavenumber: Floats) -> Complexes:
    """ℓ in mm, at each free-space ``wavenumber``. It is 0 for a perfect conductor."""
    if math.isinf(metal.conductivity):
        return np.zeros_like(wavenumber, dtype=complex)
    skin_depth = _skin_depth(metal, wavenumber)
    roughness_factor = 1 + 2 / np.pi * np.arctan(_HAMMERSTAD * (metal.roughness / skin_depth) ** 2)
    length = (1 - 1j) * skin_depth / 2 * roughness_factor
    if isinstance(metal, Sheet) and metal.thickness > 0:
        half_thickness = np.minimum(metal.thickness / (2 * skin_depth), _THICK_HALF_FOIL)
        length = length / np.tanh((1 + 1j) * half_thickness)
    return length


def check_opaque(sheet: Sheet, wavenumber: float, trace: float) -> None:
    """Refuse metal that a surface impedance cannot describe: it lets the wave through, or its traces have no skin.

    A sheet that is given no thickness stands for opaque metal.
    """
    if math.isinf(sheet.conductivity):
        return
    skin_depth = _skin_depth(sheet, wavenumber)
    skin_depths = min(sheet.thickness / skin_depth, _OPAQUE_FOIL) if sheet.thickness else _OPAQUE_FOIL
    # A good conductor transmits 2 Zs / (η0 sinh γt), where |Zs| / η0 = k δ / √2 and γ = (1 + j) / δ.
    relative_impedance = wavenumber * skin_depth / math.sqrt(2)
    transmission = 2 * relative_impedance / abs(np.sinh((1 + 1j) * skin_depths))
    if transmission > _MOST_TRANSMISSION or skin_depth > trace / _SKIN_DEPTHS_PER_TRACE:
        raise InputError(
            f"conductivity: {sheet.conductivity:g} S/m has a skin depth of {skin_depth:.2g} mm, which is not small "
            "beside the sheet's thickness or traces. For a thin, poor conductor give `resistance` in ohms per square "
            "instead"
        )


def check_via(via: Via, wavenumber: float) -> None:
    """Refuse a via that is too poor a conductor for a surface impedance to describe."""
    if math.isinf(via.conductivity):
        return
    skin_depth = _skin_depth(via, wavenumber)
    if skin_depth > via.diameter / _SKIN_DEPTHS_PER_VIA:
        raise InputError(
            f"vias: conductivity: {via.conductivity:g} S/m has a skin depth of {skin_depth:.2g} mm, wanted under a "
            "tenth of the diameter"
        )


def _skin_depth(metal: Conductor, wavenumber: Any) -> Any:
    """δ in mm, using ω μ0 = k η0."""
    return np.sqrt(2 / (wavenumber * FREE_SPACE_IMPEDANCE * metal.conductivity * _METRES_PER_MM))
