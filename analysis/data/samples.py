"""Imported S parameters, in one form whatever file they came from, and their interpolation to one frequency."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from unitcells.errors import InputError

COEFFICIENTS = {"r": (0, 0), "t": (1, 0), "rb": (1, 1)}
"""The indices in the S matrix of the reflection (S11), the transmission (S21) and the reflection at the back (S22)."""

_BAND_EDGE_SLACK = 1e-6
"""A frequency may lie outside the data's band by this fraction, since files round their frequencies."""
_MAX_INTERPOLATION_DISTANCE = 0.02
"""The nearest sample must be within this fraction of the frequency. A wider gap could hide a resonance."""
_MAX_LISTED = 12
"""The most items that a message lists by default, so that it stays within a few lines."""


@dataclass(frozen=True)
class Samples:
    """The S parameters of one polarization, with a row for each sampled point. What the file does not hold is NaN."""

    frequency: Floats
    """In GHz."""
    angle: Floats
    """The angle of incidence, in degrees."""
    width: Floats
    """The swept dimension of a look-up table, in mm."""
    s: Complexes
    """The S matrices, [row, 2, 2]. The first port is the front."""
    error: Floats
    """The file's own error estimate, or 0 if it has none."""
    lacking: frozenset[str] = frozenset()
    """The missing phases and magnitudes, such as ``t_deg``. In ``s``, a phase of 0 or a magnitude of 1 stands in."""
    swept: Mapping[str, NDArray[np.str_]] = field(default_factory=dict)
    """For any other variable that changes, its value in each row, as text."""
    notes: tuple[str, ...] = ()
    """Warnings about what was ignored or assumed in reading the file."""

    @property
    def phased(self) -> bool:
        """Whether r and t have their phases, wherever they have their magnitudes."""
        return "r_deg" not in self.lacking and "t_deg" not in self.lacking

    def at(self, frequency: float) -> "Samples":
        """The samples at one frequency, with a row for each angle and width.

        Their real and imaginary parts are interpolated linearly between the two nearest frequencies.
        """
        for name in ("r", "t"):
            if f"{name}_mag" in self.lacking:
                raise InputError(f"has only a part of {name}, its phase; wanted {name}_db or {name}_mag too")
        nearest_rows = []
        matrices = []
        for rows in self._rows_of_each_curve():
            self._check_one_curve(rows)
            rising = rows[self.frequency[rows].argsort()]
            nearest = np.abs(self.frequency[rising] - frequency).argmin()
            nearest_rows.append(rising[nearest])
            matrices.append(_interpolated_matrix(frequency, self.frequency[rising], self.s[rising]))
        s: Complexes = np.array(matrices).reshape(-1, 2, 2)
        if "rb_mag" in self.lacking or "rb_deg" in self.lacking:
            s[:, 1, 1] = np.nan  # Only look-up tables use S22, and they need both its magnitude and its phase.
        return replace(
            self,
            frequency=np.full(len(nearest_rows), frequency),
            angle=self.angle[nearest_rows],
            width=self.width[nearest_rows],
            s=s,
            error=self.error[nearest_rows],
            swept={name: labels[nearest_rows] for name, labels in self.swept.items()},
        )

    def _rows_of_each_curve(self) -> list[NDArray[np.intp]]:
        """The indices of the rows for each pair of an angle and a width, in rising order of those."""
        pairs = np.column_stack([self.angle, np.nan_to_num(self.width)])
        return [np.flatnonzero((pairs == pair).all(axis=1)) for pair in np.unique(pairs, axis=0)]

    def _check_one_curve(self, rows: NDArray[np.intp]) -> None:
        """Refuse rows that differ in any swept variable but the frequency."""
        for name, labels in self.swept.items():
            values = list(dict.fromkeys(labels[rows].tolist()))
            if len(values) > 1:
                raise InputError(
                    f"sweeps {name} over {listing(values)}, wanted one curve for each angle and width; choose a value "
                    f"with `select: {{{name}: {values[0]}}}`, or make it the width with `columns: {{width_mm: {name}}}`"
                )


def _interpolated_matrix(frequency: float, frequencies: Floats, s: Complexes) -> Complexes:
    matrix = np.empty((2, 2), complex)
    for row, column in np.ndindex(2, 2):
        matrix[row, column] = _interpolated(frequency, frequencies, s[:, row, column])
    return matrix


def _interpolated(frequency: float, frequencies: Floats, values: Complexes) -> complex:
    """One S parameter at ``frequency``, from those of its ``values`` that are not NaN. ``frequencies`` must rise."""
    is_known = ~np.isnan(values)
    if not is_known.any():
        return complex(np.nan)
    frequencies, values = frequencies[is_known], values[is_known]
    lowest, highest = frequencies[0], frequencies[-1]
    if not lowest * (1 - _BAND_EDGE_SLACK) <= frequency <= highest * (1 + _BAND_EDGE_SLACK):
        raise InputError(f"covers {lowest:g} to {highest:g} GHz, wanted data at {frequency:g} GHz")
    nearest = frequencies[np.abs(frequencies - frequency).argmin()]
    if abs(nearest - frequency) > _MAX_INTERPOLATION_DISTANCE * frequency:
        raise InputError(
            f"has nothing nearer to {frequency:g} GHz than {nearest:g}; "
            f"wanted a point within {_MAX_INTERPOLATION_DISTANCE:.0%}"
        )
    return complex(np.interp(frequency, frequencies, values))


def listing(items: list[str], most: int = _MAX_LISTED) -> str:
    """The first ``most`` items as text for a message, with a count of the rest."""
    shown = ", ".join(items[:most])
    if len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most} more"
