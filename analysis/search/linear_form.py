"""A form of S in which a small change of the board makes a nearly linear change.

Near grazing, r and t are far from linear in any dimension. The chain matrix is linear in each sheet's admittance.
Over a ground plane its place is taken by the input admittance or impedance, whichever is the smaller.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, two_port
from analysis.cascade import chain_to_scattering, scattering_to_chain


@dataclass(frozen=True)
class LinearForm:
    """The form to use near the S matrices ``around``."""

    around: Complexes
    grounded: bool

    def of(self, s: Complexes) -> Complexes:
        if not self.grounded:
            return np.stack(scattering_to_chain(s, 1.0), axis=-1)
        r = self._sign * s[..., 0, 0]
        return ((1 - r) / (1 + r))[..., None]

    def scattering(self, form: Complexes) -> Complexes:
        if self.grounded:
            return two_port(self._sign * (1 - form[..., 0]) / (1 + form[..., 0]), 0, 0)
        return chain_to_scattering((form[..., 0], form[..., 1], form[..., 2], form[..., 3]), 1.0)

    @property
    def _sign(self) -> np.ndarray:
        return np.where(self.around[..., 0, 0].real >= 0, 1.0, -1.0)
