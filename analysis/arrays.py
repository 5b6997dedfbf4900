"""The array types, and ``Response``: the S parameters on which most of the analysis works.

Frequencies are in GHz and angles in degrees. Square brackets in a docstring list an array's axes, and "..." stands for
any number of leading axes, such as one over the boards of a Monte Carlo run. For a limit that joins several
states, every array of a response has an axis for them just before that of frequency.
"""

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
"""A number or an array. Arrays broadcast against each other."""

_SAME_SAMPLE = 1e-6
"""The relative and absolute difference within which two frequencies, or two angles, are the same sample. It allows for
values that were rounded on their way through a file."""

ARRAYS = {
    "s": 2,
    "error": 0,
    "absorbed_error": 0,
    "cross": 1,
    "diffracted": 0,
    "in_order": 2,
    "gap_edges": 1,
    "gap_errors": 1,
}
"""The arrays of a ``Response``, each with the number of its axes after that of the angle."""


@dataclass(frozen=True)
class Response:
    """A board's S parameters for one incident polarization, on a grid of frequencies and angles of incidence."""

    frequencies: Floats
    angles: Floats
    s: Complexes
    """The co-polarized S matrix [..., frequency, angle, outgoing port, incoming port], with the front port first. Over
    a ground plane, every entry but S11 is zero."""
    error: Floats
    """The estimated numerical error [frequency, angle]: the largest distance of any coefficient from its true value."""
    absorbed_error: Floats | None = None
    """The estimated numerical error of the absorbed share of the power, if the solver gave one."""
    cross: Complexes | None = None
    """The cross-polarized r and t [..., frequency, angle, 2], or None if they are all zero."""
    polarization: Polarization = "TE"
    diffracted: Floats | None = None
    """The share of the power in higher Floquet orders, or None if none can propagate."""
    resonances: tuple["TracedResonance", ...] = ()
    """The narrow resonances between and beside the samples, if they were traced."""
    in_order: Complexes | None = None
    """The waves in the one higher order that a limit names: [..., frequency, angle, r or t, TE or TM]."""
    gap_edges: Floats | None = None
    """Where the band gap that a limit asks for starts and ends, [..., frequency, angle, 2]. No wave changes them."""
    gap_errors: Floats | None = None

    @property
    def r(self) -> Complexes:
        """The reflection coefficient from the front, S11."""
        return self.s[..., 0, 0]

    @property
    def t(self) -> Complexes:
        """The transmission coefficient from the front, S21."""
        return self.s[..., 1, 0]

    @property
    def rx(self) -> Complexes:
        """The reflection coefficient into the other polarization."""
        return np.zeros_like(self.r) if self.cross is None else self.cross[..., 0]

    @property
    def tx(self) -> Complexes:
        """The transmission coefficient into the other polarization."""
        return np.zeros_like(self.r) if self.cross is None else self.cross[..., 1]

    @property
    def order_waves(self) -> list[Complexes]:
        """The four waves of ``in_order``, with the polarization changing fastest. Empty if it has no order."""
        if self.in_order is None:
            return []
        return [self.in_order[..., side, polarization] for side in (0, 1) for polarization in (0, 1)]

    def select(self, frequencies: Sequence[float] | None = None, angles: Sequence[float] | None = None) -> "Response":
        """The response at some of its own samples; None keeps a whole axis. All the resonances are kept."""
        rows = _indices(self.frequencies, frequencies, "GHz")
        columns = _indices(self.angles, angles, "degrees")
        selected = {}
        for name, further_axes in ARRAYS.items():
            array = getattr(self, name)
            if array is not None:
                selected[name] = array.take(rows, -2 - further_axes).take(columns, -1 - further_axes)
        return replace(self, frequencies=self.frequencies[rows], angles=self.angles[columns], **selected)

    def at(self, frequency: float, angle: float) -> Complexes:
        """The 2 × 2 S matrix at one of the samples."""
        return self.select([frequency], [angle]).s[0, 0]

    def power_errors(self) -> tuple[Floats, Floats]:
        """The numerical errors of the reflectance |r|² and of the transmittance |t|².

        Where r, t and absorption share all the power, |r|² + |t|² + A = 1, so neither error exceeds that of the other
        two terms together. This is much the tighter bound for a coefficient near 1, whose error is mostly in its phase.
        """
        r_error = _error_of_square(self.r, self.error)
        t_error = _error_of_square(self.t, self.error)
        has_other_waves = self.cross is not None or self.diffracted is not None
        if self.absorbed_error is None or has_other_waves:
            return r_error, t_error
        return np.minimum(r_error, t_error + self.absorbed_error), np.minimum(t_error, r_error + self.absorbed_error)


@dataclass(frozen=True)
class TracedResonance:
    """A resonance too narrow for the samples to show, with the response at a row of points across it."""

    frequency: float
    """The frequency of its centre."""
    angle: float
    """The angle of its centre."""
    along_angle: bool
    """Whether the points run along angle, at one frequency. Otherwise they run along frequency, at one angle."""
    uncertainty: float
    """How far the whole resonance may be displaced along that axis, in degrees or GHz."""
    description: str
    frequencies: Floats
    """The frequency of each point."""
    angles: Floats
    """The angle of each point."""
    response: Response
    """The response at the points. Its arrays are [point, 1] in place of [frequency, angle]."""
    state: str = ""
    """In a response that joins several states, the one whose resonance it is."""


def two_port(r: Numbers, t: Numbers, r_back: Numbers) -> Complexes:
    """The reciprocal S matrix [..., 2, 2] with S11 = r, S21 = S12 = t and S22 = r_back."""
    r, t, r_back = np.broadcast_arrays(r, t, r_back)
    first_row = np.stack([r, t], axis=-1)
    second_row = np.stack([t, r_back], axis=-1)
    return np.stack([first_row, second_row], axis=-2).astype(complex)


def _error_of_square(coefficient: Complexes, error: Floats) -> Floats:
    """(|c| + error)² - |c|². A coefficient that is exactly zero, such as t of a grounded board, has no error."""
    return np.where(coefficient == 0, 0.0, error * (2 * np.abs(coefficient) + error))


def _indices(samples: Floats, wanted: Sequence[float] | None, unit: str) -> list[int]:
    """The index of each ``wanted`` value among the ``samples``."""
    if wanted is None:
        return list(range(len(samples)))
    values = np.asarray(wanted, float)
    indices = np.abs(samples - values[:, None]).argmin(axis=1)
    is_found = np.isclose(samples[indices], values, rtol=_SAME_SAMPLE, atol=_SAME_SAMPLE)
    if not is_found.all():
        first = is_found.argmin()
        raise InputError(f"has no data at {values[first]:g} {unit}; the nearest is at {samples[indices[first]]:g}")
    return indices.tolist()
