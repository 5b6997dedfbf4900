"""The sheet admittances that give a wanted behaviour.

The radome and the magnetic conductor have closed forms (Shaham and Epstein, arXiv:2412.17173, section III). Anything
else is found by bounded least squares from several starts.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.equivalence import Admittances, Substrate, lossless_sheets, to_susceptibilities
from analysis.gstc import Susceptibilities
from unitcells.cell import wavenumber
from unitcells.errors import InputError

Branch = Literal["plus", "minus"]

LARGEST_SUSCEPTANCE = 60.0
"""The default bound on a fitted susceptance, normalised to free space. Such a sheet is nearly solid metal: alone, it
passes a thousandth of the power."""

_TRIALS_PER_SHEET = 300
"""The random points that are tried for each unknown, to choose the starts. Too few could miss a narrow valley."""

_STARTS = 12
"""How many of the best trials are refined by least squares. Several are needed, since the misfit has local minima."""

_FIT_TOLERANCE = 1e-12
"""The stopping tolerance of each fit. It is far below ``_PENALTY_ON_STRENGTH``, so that what chooses between two exact
solutions is that penalty, and not where each fit happened to stop."""

_PENALTY_ON_STRENGTH = 1e-7
"""The weight of the summed squares of the susceptances when fits are compared. It is small, to break only ties."""


def huygens(board: Substrate, branch: Branch = "plus") -> tuple[Admittances, float]:
    """The three sheets that reflect at no angle, by the paper's eqs. 29 and 30.

    They meet the generalized Huygens condition, χee = χxx = -χzz = ±2 √(qu/ξ) and χem = 0.

    Args:
        board: The spacers.
        branch: The sign in that formula. "plus" gives weak inductive sheets, and "minus" strong capacitive ones.

    Returns:
        The admittances of the sheets, and the common value of the susceptibilities.

    Examples:
        >>> y, chi = huygens(Substrate(0.762, 3.0, 20.0))
        >>> print(f"{y.front.imag:.4f} {y.mid.imag:.4f} {chi:.4f}")
        -0.2097 -0.8888 0.6401
    """
    sign = 1 if branch == "plus" else -1
    q, u, xi = board.q, board.u, board.xi
    xi_outer = sign * math.sqrt(q * xi / u)
    xi_mid = sign * 2 * math.sqrt(u * xi / q)
    chi = sign * 2 * math.sqrt(q * u / xi)
    return board.from_xi(xi_outer, xi_mid, xi_outer), chi


def pmc(board: Substrate, plane: float | None = None) -> tuple[Admittances, float]:
    """The sheets that make a grounded board a perfect magnetic conductor (PMC) at every angle.

    They obey ξ_front ξ_mid = ξ, and the PMC's plane lies at z = u / (k0 ξ_mid) - d (the paper's eqs. 34 and 38).

    Args:
        board: The spacers.
        plane: The wanted z, in mm behind the middle sheet. If it is None, there is no front sheet (eq. 40).

    Returns:
        The admittances of the sheets, with an infinite one for the ground plane, and z.

    Examples:
        >>> y, plane = pmc(Substrate(0.762, 3.0, 20.0))
        >>> print(f"{y.mid.imag:.4f} {plane:.4f}")
        2.2288 -0.0498
    """
    k0, d = wavenumber(board.frequency), board.thickness
    if plane is not None and plane <= -d:
        raise InputError(f"plane: got {plane:g}, wanted a depth behind the front face, which is at {-d:g} mm")
    xi_mid = board.xi if plane is None else board.u / (k0 * (plane + d))
    xi_front = board.xi / xi_mid
    admittances = board.from_xi(xi_front, xi_mid, 1)._replace(back=math.inf)
    return admittances, board.u / (k0 * xi_mid) - d


def nearest_admittances(board: Substrate, wanted: Susceptibilities, roles: Sequence[str | None]) -> dict[str, float]:
    """The lossless sheets whose four susceptibilities come nearest to the wanted ones, by least squares on eq. 22.

    Args:
        board: The spacers.
        wanted: The susceptibilities.
        roles: The names of the front, middle and back sheets. Sheets of one name are equal, and None is no sheet.

    Returns:
        The susceptance Im Y of each name, normalised to free space.

    Examples:
        >>> wanted = Susceptibilities(0.6401, 0.6401, -0.6401)
        >>> found = nearest_admittances(Substrate(0.762, 3.0, 20.0), wanted, ["outer", "mid", "outer"])
        >>> print(f"{found['outer']:.2f} {found['mid']:.2f}")
        -0.21 -0.89
    """

    def misfit(susceptances: Mapping[str, float]) -> Floats:
        chi = to_susceptibilities(board, lossless_sheets(susceptances, roles))
        difference = np.subtract(chi, wanted)
        return np.concatenate([difference.real, difference.imag])

    bounds = {name: (-LARGEST_SUSCEPTANCE, LARGEST_SUSCEPTANCE) for name in roles if name}
    return fit_susceptances(misfit, bounds)


def fit_susceptances(
    misfit: Callable[[Mapping[str, float]], Floats],
    bounds: Mapping[str, tuple[float, float]],
    start: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """The susceptances within ``bounds`` that minimise the summed squares of ``misfit``.

    The fit runs from ``start`` or, without one, from the best of many seeded random points. Of fits that are equally
    good, the one with the weakest sheets is taken. The unknowns are arctan B, in which a sheet's effect is spread about
    evenly between no sheet and solid metal.
    """
    names = list(bounds)
    lower, upper = np.arctan(list(bounds.values())).T

    def residuals(arctangents: Floats) -> Floats:
        return misfit(dict(zip(names, np.tan(arctangents), strict=True)))

    def squared_misfit(arctangents: Floats) -> float:
        return np.square(residuals(arctangents)).sum()

    def penalised_cost(fit: Any) -> float:
        return 2 * fit.cost + _PENALTY_ON_STRENGTH * np.square(np.tan(fit.x)).sum()

    if start:
        starts = [np.arctan([start[name] for name in names]).clip(lower, upper)]
    else:
        trials = np.random.default_rng(0).uniform(lower, upper, (_TRIALS_PER_SHEET * len(names), len(names)))
        starts = sorted(trials, key=squared_misfit)[:_STARTS]
    tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), _FIT_TOLERANCE)
    fits = [scipy.optimize.least_squares(residuals, point, bounds=(lower, upper), **tolerances) for point in starts]
    best = min(fits, key=penalised_cost)
    return dict(zip(names, np.tan(best.x).tolist(), strict=True))
