"""A tiny solve against a closed form, which names an unusable Meep at once: ``python -m solver.trial``."""

import sys

import numpy as np

from solver.fields.engine import load_meep
from solver.solve import solve
from unitcells.cell import Cell, Dielectric, Incidence, wavenumber
from unitcells.errors import InputError

_FREQUENCY, _ANGLE, _ALLOWED = 20.0, 40.0, 0.003


def check_meep() -> str:
    """Meep's version and place. Raises InputError if it is missing, fails, or is wrong about a dielectric slab."""
    meep = load_meep()
    name = f"Meep {getattr(meep, '__version__', 'of unknown version')} ({meep.__file__})"
    # Weak and strong loss reach Meep by different ways.
    for slab in (Dielectric(1.5, 3.0, 0.001), Dielectric(1.5, 3.0, 0.3)):
        try:
            solved = solve(Cell((1.0, 1.0), (slab,)), Incidence((_FREQUENCY,), (_ANGLE,)), "draft").r()[0, 0]
        except Exception as problem:  # a build can fail in any way
            raise InputError(
                f"{name} cannot be used: a trial solve failed with {type(problem).__name__}: {problem}"
            ) from None
        exact = _reflection(slab)
        if not abs(solved - exact) < _ALLOWED:
            raise InputError(f"{name} cannot be used: it gives r = {solved:.4f} for a slab whose r is {exact:.4f}")
    return name


def _reflection(slab: Dielectric) -> complex:
    """Airy's sum for a TE wave: r = ρ (1 - p) / (1 - ρ² p), with ρ at one face and p the round trip inside."""
    outside = np.cos(np.radians(_ANGLE))
    inside = np.sqrt(slab.eps_r * complex(1, -slab.tan_delta) - np.sin(np.radians(_ANGLE)) ** 2)
    face = (outside - inside) / (outside + inside)
    round_trip = np.exp(-2j * wavenumber(_FREQUENCY) * inside * slab.thickness)
    return complex(face * (1 - round_trip) / (1 - face**2 * round_trip))


if __name__ == "__main__":
    try:
        print(f"allangle: {check_meep()} passed its trial solve", file=sys.stderr)
    except InputError as fault:
        sys.exit(f"allangle: {fault}")
