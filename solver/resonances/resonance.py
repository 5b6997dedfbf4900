"""A narrow resonance, as a solve reports it."""

from dataclasses import dataclass
from typing import Any

from solver.arrays import Complexes, Floats
from unitcells.cell import wavenumber

_LAST_DIGIT = 1e-4
"""In GHz or degrees. A resonance's place is printed to about this, so no smaller uncertainty is claimed beside it."""

_UNITS = ("GHz", 1.0, 1.0), ("MHz", 1e-3, 1e-4), ("kHz", 1e-6, 0.0)
"""The name and the size of each unit in which a width is printed, and the least width for which it is used, in GHz."""


@dataclass(frozen=True)
class Watch:
    """What a goal needs to know of narrow resonances, beyond the list that every solve makes.

    ``edges`` are the frequencies at which its bands end: a solve finds where a resonance passes one as the angle
    changes. If they are ``traced``, the response is given across each resonance.
    """

    edges: tuple[float, ...] = ()
    traced: bool = False

    @property
    def edge_wavenumbers(self) -> list[float]:
        return [wavenumber(edge) for edge in self.edges]


@dataclass(frozen=True)
class Trace:
    """The response at points close together across a resonance, which go evenly round its circle in r and t.

    ``waves`` is [point, outgoing wave, incoming port], with any higher orders after the ports. ``error`` is [point,
    incoming port], and is that of the resonance's shape, wherever it lies.
    """

    frequencies: Floats
    angles: Floats
    waves: Complexes
    error: Floats


@dataclass(frozen=True)
class Resonance:
    """A pole of S that lies close to the waves asked for. Frequencies are in GHz, and angles in degrees.

    It was found either along frequency at a fixed angle, or ``along_angle`` at a fixed frequency. Its full ``width`` at
    half power, and the ``uncertainty`` of where it lies, are in the unit of that axis. ``depth`` [incoming port] is the
    most that it changes any coefficient. One that only the finest mesh has is ``unresolved``.
    """

    frequency: float
    angle: float
    along_angle: bool
    width: float
    uncertainty: float
    depth: Floats
    unresolved: bool = False
    trace: Trace | None = None

    @property
    def description(self) -> str:
        if self.along_angle:
            size = f"{self.width:.2g}° wide and placed within {max(self.uncertainty, _LAST_DIGIT):.2g}°"
        else:
            size = f"{_span(self.width)} wide and placed within {_span(max(self.uncertainty, _LAST_DIGIT))}"
        return f"a resonance at {self.frequency:.6g} GHz and {self.angle:.4g}°, {size}"


def _span(gigahertz: float) -> str:
    """To two figures, in the unit that suits it."""
    unit, size, _ = next((own for own in _UNITS if gigahertz >= own[2]), _UNITS[-1])
    rounded = float(f"{gigahertz / size:.2g}")
    return f"{rounded:g} {unit}"


def frequency_of(k: Any) -> Any:
    """In GHz, from a wavenumber in rad/mm or an array of them."""
    return k / wavenumber(1.0)
