"""A tiny solve against a closed form, which names an unusable Meep at once: ``python -m solver.trial``."""

import sys

import numpy as np
from shapely import MultiPolygon, box

from solver.address_space import prepare_for_limit
from solver.fields.engine import load_meep
from solver.solve import solve
from unitcells.cell import FREE_SPACE_IMPEDANCE, Cell, Incidence, Sheet, wavenumber
from unitcells.errors import InputError

_FREQUENCY, _ANGLE, _PERIOD, _FILM, _ALLOWED = 20.0, 40.0, 5.0, 200.0, 0.005


def check_meep() -> str:
    """Meep's version and place. Raises InputError if it is missing, fails, or is wrong about a grating."""
    meep = load_meep()
    name = f"Meep {getattr(meep, '__version__', 'of unknown version')} ({meep.__file__})"
    waves, sine = Incidence((_FREQUENCY,), (_ANGLE,), ("TM",), azimuth=90), np.sin(np.radians(_ANGLE))
    # Metal and strong loss reach Meep by different ways.
    for period, resistance, exact in ((_PERIOD, None, _metal(sine)), (0.1, _FILM, _film(sine))):
        strips = Sheet(MultiPolygon([box(-period / 4, -period / 2, period / 4, period / 2)]), resistance=resistance)
        try:
            solved = solve(Cell((period, period), (strips,)), waves, "draft").r()[0, 0]
        except MemoryError:
            raise
        except Exception as problem:  # a build can fail in any way
            raise InputError(
                f"{name} cannot be used: a trial solve failed with {type(problem).__name__}: {problem}"
            ) from None
        if not abs(solved - exact) < _ALLOWED:
            raise InputError(f"{name} cannot be used: it gives r = {solved:.4f} for strips whose r is {exact:.4f}")
    return name


def _metal(sine: float) -> complex:
    """Weinstein's series for E along strips of half the period. A tilt along them only lowers the wavenumber."""
    x, n = _PERIOD * wavenumber(_FREQUENCY) * np.sqrt(1 - sine**2) / (4 * np.pi), np.arange(1, 100_000)
    phase = (np.arcsin(x / (n - 0.5)) - np.arcsin(x / n)).sum()
    return complex(-1 + 1j * np.sin(phase) * np.exp(-1j * phase))


def _film(sine: float) -> complex:
    """Fine strips act as a film of twice their resistance."""
    admittance = FREE_SPACE_IMPEDANCE / (2 * _FILM) * np.sqrt(1 - sine**2)
    return complex(-admittance / (2 + admittance))


if __name__ == "__main__":
    try:
        prepare_for_limit()
        print(f"allangle: {check_meep()} passed its trial solve", file=sys.stderr)
    except InputError as fault:
        sys.exit(f"allangle: {fault}")
