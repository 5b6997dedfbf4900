"""A tiny solve against a closed form, which names an unusable Meep at once: ``python -m solver.trial``."""

import sys

import numpy as np
from shapely import MultiPolygon, box

from solver.address_space import prepare_for_limit
from solver.fields.engine import load_meep
from solver.solve import solve
from unitcells.cell import FREE_SPACE_IMPEDANCE, Cell, Incidence, Sheet, wavenumber
from unitcells.errors import InputError

_FREQUENCY = 20.0
"""In GHz. With the period below, no higher order propagates."""

_ANGLE = 40.0
"""In degrees. The wave is oblique, so that complex fields and Bloch boundaries are tried too."""

_METAL_PERIOD = 5.0
"""In mm. A third of a wavelength, at which the strips neither pass nor reflect nearly everything."""

_FILM_PERIOD = 0.1
"""In mm. So far below the wavelength that resistive strips act as a uniform film."""

_FILM_RESISTANCE = 200.0
"""In ohms per square. It is near η0, so that the loss is strong enough to be time-stepped."""

_TOLERANCE = 0.005
"""On r. A draft solve with a sound Meep is within this, and one with wrong fields is not."""

_SERIES_TERMS = 100_000
"""The remainder of Weinstein's series falls as one over the number of terms, so it is then far below the tolerance."""


def check_meep() -> str:
    """Meep's version and place. Raises InputError if it is missing, fails, or is wrong about a grating."""
    meep = load_meep()
    name = f"Meep {getattr(meep, '__version__', 'of unknown version')} ({meep.__file__})"
    waves = Incidence((_FREQUENCY,), (_ANGLE,), ("TM",), azimuth=90)
    cosine = np.cos(np.radians(_ANGLE))
    # Metal and strong loss reach Meep by different ways.
    gratings = (_METAL_PERIOD, None, _metal(cosine)), (_FILM_PERIOD, _FILM_RESISTANCE, _film(cosine))
    for period, resistance, exact in gratings:
        half = period / 2
        strips = Sheet(MultiPolygon([box(-half / 2, -half, half / 2, half)]), resistance=resistance)
        try:
            solved = solve(Cell((period, period), (strips,)), waves, "draft").r()[0, 0]
        except MemoryError:
            raise
        except Exception as problem:  # a build can fail in any way
            raise InputError(
                f"{name} cannot be used: a trial solve failed with {type(problem).__name__}: {problem}"
            ) from None
        if not abs(solved - exact) < _TOLERANCE:
            raise InputError(f"{name} cannot be used: it gives r = {solved:.4f} for strips whose r is {exact:.4f}")
    return name


def _metal(cosine: float) -> complex:
    """Weinstein's series for E along strips of half the period. A k_t along them only lowers k to k cos θ."""
    x = _METAL_PERIOD * wavenumber(_FREQUENCY) * cosine / (4 * np.pi)
    n = np.arange(1, _SERIES_TERMS)
    phase = (np.arcsin(x / (n - 0.5)) - np.arcsin(x / n)).sum()
    return complex(-1 + 1j * np.sin(phase) * np.exp(-1j * phase))


def _film(cosine: float) -> complex:
    """Fine strips act as a film of twice their resistance."""
    admittance = FREE_SPACE_IMPEDANCE / (2 * _FILM_RESISTANCE) * cosine
    return complex(-admittance / (2 + admittance))


if __name__ == "__main__":
    try:
        prepare_for_limit()
        print(f"allangle: {check_meep()} passed its trial solve", file=sys.stderr)
    except InputError as fault:
        sys.exit(f"allangle: {fault}")
