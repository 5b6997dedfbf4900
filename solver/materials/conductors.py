"""Surface impedance of metal."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unitcells.cell import FREE_SPACE_IMPEDANCE, Ground, Sheet, Via
from unitcells.errors import InputError

Conductor = Sheet | Ground | Via


def impedance_length(metal: Conductor, wavenumber: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Surface impedance over j ω μ0, in mm: the complex depth to which the magnetic field enters the metal.

    For smooth, thick metal it is (1 - j) δ / 2. Foil of thickness t, which carries current on both faces, has the
    further factor coth((1 + j) t / 2δ). Roughness multiplies it by Hammerstad's 1 + (2/π) atan(1.4 (Rq/δ)²).
    """
    if math.isinf(metal.conductivity):
        return np.zeros_like(wavenumber, dtype=complex)
    skin = _skin_depth(metal, wavenumber)
    length = (1 - 1j) * skin / 2 * (1 + 2 / np.pi * np.arctan(1.4 * (metal.roughness / skin) ** 2))
    if isinstance(metal, Sheet) and metal.thickness > 0:
        length = length / np.tanh((1 + 1j) * np.minimum(metal.thickness / (2 * skin), 20))
    return length


def check_opaque(sheet: Sheet, wavenumber: float, trace: float) -> None:
    """Refuse metal that a surface impedance cannot describe: it lets the wave through, or its traces have no skin."""
    if math.isinf(sheet.conductivity):
        return
    skin = _skin_depth(sheet, wavenumber)
    leak = 2 * wavenumber * skin / math.sqrt(2) / abs(np.sinh((1 + 1j) * min(sheet.thickness / skin or 50, 50)))
    if leak > 1e-3 or skin > trace / 5:
        raise InputError(
            f"conductivity: {sheet.conductivity:g} S/m has a skin depth of {skin:.2g} mm, which is not small beside "
            "the sheet's thickness or traces. For a thin, poor conductor give `resistance` in ohms per square instead"
        )


def check_via(via: Via, wavenumber: float) -> None:
    if math.isfinite(via.conductivity) and (skin := _skin_depth(via, wavenumber)) > via.diameter / 10:
        raise InputError(
            f"vias: conductivity: {via.conductivity:g} S/m has a skin depth of {skin:.2g} mm, wanted under a tenth of "
            "the diameter"
        )


def _skin_depth(metal: Conductor, wavenumber: Any) -> Any:
    return np.sqrt(2 / (wavenumber * FREE_SPACE_IMPEDANCE * metal.conductivity * 1e-3))
