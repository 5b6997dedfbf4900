"""How a dielectric's properties change with frequency: by a table, or by the causal model of a laminate.

That model is the wide-band Debye model of Djordjevic, Biljic, Likar-Smiljanic and Sarkar (IEEE Trans. EMC 43, 662,
2001). Its relaxations are spread evenly over the logarithm of the frequency, from f1 to f2:

    ε(f) = ε∞ + K ln((f2 + j f) / (f1 + j f))

One measurement of ε' and tan δ fixes both ε∞ and K. The loss is then nearly constant, and ε' falls slowly.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_LOWEST_RELAXATION, _HIGHEST_RELAXATION = 1e-6, 1e3
"""In GHz: 1 kHz and 1 THz."""


class MaterialRow(NamedTuple):
    """A material at one frequency, in GHz."""

    frequency: float
    eps_r: float
    tan_delta: float
    mu_r: float
    tan_delta_mu: float


def wide_band_permittivity(measured: complex, measured_at: float, frequency: Any) -> Any:
    """The complex relative permittivity at a ``frequency``, of a laminate that has this one at another."""
    at_measurement = _relaxations(measured_at)
    return measured + measured.imag / at_measurement.imag * (_relaxations(frequency) - at_measurement)


def _relaxations(frequency: Any) -> Any:
    return np.log((_HIGHEST_RELAXATION + 1j * frequency) / (_LOWEST_RELAXATION + 1j * frequency))


def interpolated(table: Sequence[MaterialRow], frequency: Any) -> tuple[Any, Any]:
    """The complex relative permittivity and permeability, with each column linear between the rows.

    Beyond the table its end holds. No result is given there, but the solver looks a little past the band.
    """
    frequencies, *columns = np.transpose(table)
    eps_r, tan_delta, mu_r, tan_delta_mu = (np.interp(frequency, frequencies, column) for column in columns)
    return eps_r * (1 - 1j * tan_delta), mu_r * (1 - 1j * tan_delta_mu)
