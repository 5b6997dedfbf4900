"""Array types, and the response that most of the analysis works on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unitcells.cell import Polarization
from unitcells.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Numbers = Any
"""A number or an array; arrays broadcast."""


@dataclass(frozen=True)
class Response:
    """For one incident polarization. ``s`` is [frequency, angle, 2, 2], front port first.

    Over a ground plane only ``s[..., 0, 0]`` is not zero. ``cross`` [frequency, angle, 2] holds r and t into the other
    polarization, where there may be any.
    """

    frequencies: Floats
    angles: Floats
    s: Complexes
    error: Floats
    absorbed_error: Floats | None = None
    cross: Complexes | None = None
    polarization: Polarization = "TE"
    diffracted: Floats | None = None
    """The share of the power in higher Floquet orders, where there may be any."""
    resonances: tuple["TracedResonance", ...] = ()
    """The narrow ones between and beside the samples, if they were traced. They stay as they are in ``select``."""

    @property
    def r(self) -> Complexes:
        return self.s[..., 0, 0]

    @property
    def t(self) -> Complexes:
        return self.s[..., 1, 0]

    @property
    def rx(self) -> Complexes:
        return np.zeros_like(self.r) if self.cross is None else self.cross[..., 0]

    @property
    def tx(self) -> Complexes:
        return np.zeros_like(self.r) if self.cross is None else self.cross[..., 1]

    def select(self, frequencies: Sequence[float] | None = None, angles: Sequence[float] | None = None) -> "Response":
        rows, columns = _positions(self.frequencies, frequencies, "GHz"), _positions(self.angles, angles, "degrees")
        block = np.ix_(rows, columns)
        arrays = {name: getattr(self, name) for name in ("s", "error", "absorbed_error", "cross", "diffracted")}
        selected = {name: values[block] for name, values in arrays.items() if values is not None}
        return replace(self, frequencies=self.frequencies[rows], angles=self.angles[columns], **selected)

    def power_errors(self) -> tuple[Floats, Floats]:
        """Of |r|² and |t|². Most of a large coefficient's error is in its phase, as the balance of power shows."""
        r, t = (np.where(c == 0, 0.0, self.error * (2 * np.abs(c) + self.error)) for c in (self.r, self.t))
        if self.absorbed_error is None or self.cross is not None or self.diffracted is not None:
            return r, t
        return np.minimum(r, t + self.absorbed_error), np.minimum(t, r + self.absorbed_error)

    def at(self, frequency: float, angle: float) -> Complexes:
        return self.select([frequency], [angle]).s[0, 0]


@dataclass(frozen=True)
class TracedResonance:
    """The ``response`` [point, 1] across one narrow resonance, at the points ``frequencies`` and ``angles``.

    Its centre is at ``frequency`` and ``angle``. The points run along frequency, or else ``along_angle``, and the whole
    of it may lie off by its ``uncertainty`` along that axis.
    """

    frequency: float
    angle: float
    along_angle: bool
    uncertainty: float
    description: str
    frequencies: Floats
    angles: Floats
    response: Response


def two_port(r: Numbers, t: Numbers, r_back: Numbers) -> Complexes:
    """The reciprocal S matrix [..., 2, 2] with these entries."""
    r, t, r_back = np.broadcast_arrays(r, t, r_back)
    return np.stack([np.stack([r, t], axis=-1), np.stack([t, r_back], axis=-1)], axis=-2).astype(complex)


def _positions(have: Floats, wanted: Sequence[float] | None, unit: str) -> list[int]:
    if wanted is None:
        return list(range(len(have)))
    positions = [int(np.abs(have - value).argmin()) for value in wanted]
    for position, value in zip(positions, wanted, strict=True):
        if not np.isclose(have[position], value, rtol=1e-6, atol=1e-6):
            raise InputError(f"has no data at {value:g} {unit}; the nearest is at {have[position]:g}")
    return positions
