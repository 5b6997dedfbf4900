"""From a wanted behaviour to sheet admittances."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.equivalence import Admittances, Substrate, to_susceptibilities
from analysis.gstc import Susceptibilities
from unitcells.cell import wavenumber
from unitcells.errors import InputError

Branch = Literal["plus", "minus"]
LARGEST_SUSCEPTANCE = 60.0


def huygens(board: Substrate, branch: Branch = "plus") -> tuple[Admittances, float]:
    """The sheets that reflect at no angle, and their common susceptibility χee = χxx = -χzz = ±2 √(qu/ξ).

    The plus branch has mild inductive sheets; the minus branch has strong capacitive ones.
    """
    sign, q, u, xi = 1 if branch == "plus" else -1, board.q, board.u, board.xi
    outer = sign * math.sqrt(q * xi / u)
    return board.from_xi(outer, sign * 2 * math.sqrt(u * xi / q), outer), sign * 2 * math.sqrt(q * u / xi)


def pmc(board: Substrate, plane: float | None = None) -> tuple[Admittances, float]:
    """The sheets that make a grounded board a magnetic wall, and the wall's depth in mm behind the middle sheet.

    They obey ξ_front ξ_mid = ξ, and the wall is at z = u/(k0 ξ_mid) - d. With no ``plane`` chosen there is no
    front sheet.
    """
    k0 = wavenumber(board.frequency)
    if plane is not None and plane <= -board.thickness:
        raise InputError(
            f"plane: got {plane:g}, wanted a depth behind the front face, which is at {-board.thickness:g} mm"
        )
    mid = board.xi if plane is None else board.u / (k0 * (plane + board.thickness))
    return board.from_xi(board.xi / mid, mid, 1)._replace(back=math.inf), board.u / (k0 * mid) - board.thickness


def nearest_admittances(board: Substrate, wanted: Susceptibilities, roles: Sequence[str | None]) -> dict[str, float]:
    """The susceptances of lossless sheets whose four susceptibilities are nearest to ``wanted``, by least squares.

    ``roles`` names the front, middle and back sheets. Equal names are tied, and None is no sheet.
    """

    def misfit(susceptances: Mapping[str, float]) -> Floats:
        y = Admittances(*(1j * susceptances[role] if role else 0j for role in roles))
        difference = np.subtract(to_susceptibilities(board, y), wanted)
        return np.concatenate([difference.real, difference.imag])

    return fit_susceptances(misfit, {role: (-LARGEST_SUSCEPTANCE, LARGEST_SUSCEPTANCE) for role in roles if role})


def fit_susceptances(
    misfit: Callable[[Mapping[str, float]], Floats],
    limits: Mapping[str, tuple[float, float]],
    start: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """Minimise the squares of ``misfit``, from ``start`` or else from seeded points all over ``limits``.

    Of fits that are equally good, the one with the mildest sheets is taken.
    """
    names, bounds = list(limits), np.arctan(list(limits.values())).T

    def residual(angles: Floats) -> Floats:
        return misfit(dict(zip(names, np.tan(angles), strict=True)))

    if start:
        starts = [np.arctan([start[name] for name in names]).clip(*bounds)]
    else:
        trials = np.random.default_rng(0).uniform(bounds[0], bounds[1], (300 * len(names), len(names)))
        starts = sorted(trials, key=lambda trial: np.square(residual(trial)).sum())[:12]
    fits = [
        scipy.optimize.least_squares(residual, point, bounds=bounds, xtol=1e-12, ftol=1e-12, gtol=1e-12)
        for point in starts
    ]
    best = min(fits, key=lambda fit: 2 * fit.cost + 1e-7 * np.square(np.tan(fit.x)).sum())
    return dict(zip(names, np.tan(best.x).tolist(), strict=True))
