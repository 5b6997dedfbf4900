"""Rows of r and t, whatever file they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from unitcells.errors import InputError

COEFFICIENTS = {"r": (0, 0), "t": (1, 0), "rb": (1, 1)}
"""Where each lies in the S matrix."""


@dataclass(frozen=True)
class Samples:
    """What the file does not hold is NaN.

    ``lacking`` names the missing halves of coefficients, such as ``t_deg``; a phase of 0 or a size of 1 stands in.
    ``swept`` has each row's value of any other variable that changes. ``notes`` tell what was ignored or assumed.
    """

    frequency: Floats
    angle: Floats
    width: Floats
    s: Complexes
    error: Floats
    lacking: frozenset[str] = frozenset()
    swept: Mapping[str, NDArray[np.str_]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def phased(self) -> bool:
        return not {"r_deg", "t_deg"} & self.lacking

    def at(self, frequency: float) -> "Samples":
        """One row for each angle and width, interpolated between the two nearest frequencies if need be."""
        for name in ("r", "t"):
            if f"{name}_mag" in self.lacking:
                raise InputError(f"has only a part of {name}, its phase; wanted {name}_db or {name}_mag too")
        groups = np.column_stack([self.angle, np.nan_to_num(self.width)])
        rows, values = [], []
        for group in np.unique(groups, axis=0):
            own = np.flatnonzero((groups == group).all(axis=1))
            self._check_one_curve(own)
            own = own[self.frequency[own].argsort()]
            rows.append(own[np.abs(self.frequency[own] - frequency).argmin()])
            values.append([_interpolate(frequency, self.frequency[own], s) for s in self.s[own].reshape(-1, 4).T])
        s: Complexes = np.array(values).reshape(-1, 2, 2)
        if {"rb_mag", "rb_deg"} & self.lacking:
            s[:, 1, 1] = np.nan  # only look-up tables use it, and they need the whole of it
        return replace(
            self,
            frequency=np.full(len(rows), frequency),
            angle=self.angle[rows],
            width=self.width[rows],
            s=s,
            error=self.error[rows],
            swept={name: labels[rows] for name, labels in self.swept.items()},
        )

    def _check_one_curve(self, rows: NDArray[np.intp]) -> None:
        for name, labels in self.swept.items():
            values = list(dict.fromkeys(labels[rows].tolist()))
            if len(values) > 1:
                raise InputError(
                    f"sweeps {name} over {listing(values)}, wanted one curve for each angle and width; choose a value "
                    f"with `select: {{{name}: {values[0]}}}`, or make it the width with `columns: {{width_mm: {name}}}`"
                )


def _interpolate(frequency: float, frequencies: Floats, values: Complexes) -> complex:
    known = ~np.isnan(values)
    if not known.any():
        return complex(np.nan)
    f = frequencies[known]
    if not f[0] * (1 - 1e-6) <= frequency <= f[-1] * (1 + 1e-6):
        raise InputError(f"covers {f[0]:g} to {f[-1]:g} GHz, wanted data at {frequency:g} GHz")
    nearest = f[np.abs(f - frequency).argmin()]
    if abs(nearest - frequency) > 0.02 * frequency:
        raise InputError(f"has nothing nearer to {frequency:g} GHz than {nearest:g}; wanted a point within 2%")
    return complex(np.interp(frequency, f, values[known]))


def check_samples(samples: Samples) -> None:
    """Refuse what no passive board can give."""
    lowest, highest = samples.frequency.min(), samples.frequency.max()
    if not 0 <= lowest <= highest <= 1e4:
        raise InputError(f"got frequencies from {lowest:g} to {highest:g} GHz; check their unit")
    if np.abs(samples.angle).max() >= 90:
        raise InputError(f"got an angle of {np.abs(samples.angle).max():g}°, wanted angles short of 90")
    sizes = np.nan_to_num(np.abs(samples.s)).max(axis=(1, 2))
    if sizes.max() > 1.5:
        raise InputError(
            f"got a coefficient of size {sizes.max():.3g} at {samples.frequency[sizes.argmax()]:g} GHz, "
            "wanted at most about 1; is it in dB or per cent?"
        )


def listing(items: list[str], most: int = 12) -> str:
    """For a message."""
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
