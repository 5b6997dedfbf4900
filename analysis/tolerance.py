"""The spread of a response under manufacturing tolerances, from a few perturbed solves.

Near grazing, r and t are far from linear in any dimension. The chain matrix is linear in each sheet's admittance, so
it is what is linearised; over a ground plane, the input admittance or impedance is.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats, Response, two_port
from analysis.cascade import chain_to_scattering, scattering_to_chain


@dataclass(frozen=True)
class Linearised:
    """``slopes`` [quantity, ...] is the change of the linear form for one whole tolerance of each quantity."""

    nominal: Response
    grounded: bool
    slopes: Complexes

    def at(self, offsets: Floats) -> Response:
        """The responses, [..., frequency, angle], for ``offsets`` [..., quantity] in units of each tolerance."""
        form = _form(self.nominal.s, self.nominal, self.grounded) + np.tensordot(offsets, self.slopes, 1)
        if self.grounded:
            s = two_port(_sign(self.nominal) * (1 - form[..., 0]) / (1 + form[..., 0]), 0, 0)
        else:
            s = chain_to_scattering((form[..., 0], form[..., 1], form[..., 2], form[..., 3]), 1.0)
        return replace(self.nominal, s=s)

    def moved_to(self, other: Response) -> "Linearised":
        """The same slopes about another solve of the same cell, such as a finer one."""
        if not self.grounded:
            return replace(self, nominal=other)
        # The slope of an impedance follows from that of an admittance, where the two solves chose differently.
        here = _form(self.nominal.s, self.nominal, True)
        turned = (_sign(other) != _sign(self.nominal))[..., None]
        return Linearised(other, True, np.where(turned, -self.slopes / here**2, self.slopes))


def linearise(nominal: Response, perturbed: list[Mapping[float, Response]], grounded: bool) -> Linearised:
    """``perturbed`` holds, for each quantity, the responses at one or two offsets in units of its tolerance."""
    slopes = []
    for solves in perturbed:
        points = {0.0: nominal, **solves}
        high, low = (_form(points[pick(points)].s, nominal, grounded) for pick in (max, min))
        slopes.append((high - low) / (max(points) - min(points)))
    return Linearised(nominal, grounded, np.array(slopes))


def draw_offsets(quantities: int, count: int) -> Floats:
    """Independent normal errors, each tolerance being three standard deviations. Seeded."""
    return np.random.default_rng(0).normal(scale=1 / 3, size=(count, quantities))


def _sign(nominal: Response) -> Floats:
    return np.where(nominal.r.real >= 0, 1.0, -1.0)


def _form(s: Complexes, nominal: Response, grounded: bool) -> Complexes:
    if not grounded:
        return np.stack(scattering_to_chain(s, 1.0), axis=-1)
    r = _sign(nominal) * s[..., 0, 0]
    return ((1 - r) / (1 + r))[..., None]
