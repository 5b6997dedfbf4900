"""The spread of a response under manufacturing tolerances, from a few perturbed solves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Response
from analysis.search.linear_form import LinearForm


@dataclass(frozen=True)
class Linearised:
    """The response near ``nominal``, with slopes from ``solves``, which may be on a coarser mesh.

    For each quantity, ``solves`` holds the responses at two or more offsets, in units of its tolerance.
    """

    nominal: Response
    solves: Sequence[Mapping[float, Response]]
    grounded: bool

    def at(self, offsets: Floats) -> Response:
        """The responses, [..., frequency, angle], for ``offsets`` [..., quantity]."""
        form = LinearForm(self.nominal.s, self.grounded)
        slopes = [(form.of(at[max(at)].s) - form.of(at[min(at)].s)) / (max(at) - min(at)) for at in self.solves]
        return replace(self.nominal, s=form.scattering(form.of(self.nominal.s) + np.tensordot(offsets, slopes, 1)))


def draw_offsets(quantities: int, count: int) -> Floats:
    """Independent normal errors, each tolerance being three standard deviations. Seeded."""
    return np.random.default_rng(0).normal(scale=1 / 3, size=(count, quantities))
