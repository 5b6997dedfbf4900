"""The admittances of sheets, extracted from r and t of the board that holds them.

Each function inverts the transmission-line model of ``cascade``. The first three are the closed forms of Shaham and
Epstein (arXiv:2412.17173, eqs. 41 and 52 to 54), for TE waves and two equal spacers. The others serve any stack, by
de-embedding with chain matrices or by least squares. r and t are referred to the board's outer faces, and admittances
are normalised to free space.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats, Numbers
from analysis.cascade import Cascade, chain_matrix, scattering_to_chain, wave_admittance
from analysis.equivalence import Admittances, Substrate
from unitcells.cell import Dielectric, Polarization
from unitcells.errors import InputError

_STARTING_SUSCEPTANCES = (0, -3, 3, -10, 10)
"""The starts of a least-squares extraction that has no better guess: no sheet, and a moderate and a strong one of each
sign. With several sheets of one admittance the misfit has local minima, so one start would not do."""


def outer_admittance(board: Substrate, r: Numbers, t: Numbers) -> Numbers:
    """The admittance of two equal outer sheets, whatever the middle sheet is, by the paper's eqs. 52 and 53.

    Args:
        board: The spacers.
        r: The reflection coefficient at normal incidence.
        t: The transmission coefficient at normal incidence.

    Examples:
        >>> from analysis.equivalence import exact_response
        >>> board = Substrate(0.762, 3.0, 20.0)
        >>> r, t = exact_response(board, Admittances(-0.2j, -0.9j, -0.2j), angle=0)
        >>> print(f"{outer_admittance(board, r, t).imag:.3f} {middle_admittance(board, r, t).imag:.3f}")
        -0.200 -0.900
    """
    g_plus, g_minus = board.g(0)
    secant_squared = 1 + g_plus * g_minus
    alpha_plus = (1 + r) / t * secant_squared
    alpha_minus = (1 - r) / t * secant_squared
    return 1j / g_minus + (alpha_minus + secant_squared) / (alpha_plus - secant_squared)


def middle_admittance(board: Substrate, r: Numbers, t: Numbers) -> Numbers:
    """The admittance of the sheet between two equal outer ones, by the paper's eq. 54.

    Args:
        board: The spacers.
        r: The reflection coefficient at normal incidence.
        t: The transmission coefficient at normal incidence.

    Examples:
        >>> from analysis.equivalence import Admittances, exact_response
        >>> board = Substrate(thickness=0.762, eps_r=3, frequency=20)
        >>> r, t = exact_response(board, Admittances(-0.5j, 2j, -0.5j), angle=0)
        >>> print(middle_admittance(board, r, t).imag.round(6))
        2.0
    """
    g_plus, g_minus = board.g(0)
    secant_squared = 1 + g_plus * g_minus
    alpha_plus = (1 + r) / t * secant_squared
    outer = outer_admittance(board, r, t)
    return 1j / g_minus * (2 - (secant_squared + alpha_plus) / (1 + 1j * g_minus * (1 + outer)))


def grounded_admittance(board: Substrate, r: Numbers, angle: Numbers) -> Numbers:
    """The admittance of the only sheet of a grounded board, which lies between its spacers, by the paper's eq. 41.

    Args:
        board: The spacers.
        r: The reflection coefficient for a TE wave.
        angle: Its angle of incidence in degrees.

    Examples:
        >>> from analysis.equivalence import exact_response
        >>> board, almost_a_ground = Substrate(0.762, 3.0, 20.0), 1e12
        >>> r, _ = exact_response(board, Admittances(0, 2j, almost_a_ground), angle=60)
        >>> print(round(grounded_admittance(board, r, angle=60).imag, 6))
        2.0
    """
    g_plus, g_minus = board.g(angle)
    input_admittance = (1 - r) / (1 + r) * np.cos(np.radians(angle))
    return 1j / g_minus + (1j * g_plus - input_admittance) / (1j * g_minus * input_admittance - 1)


def three_admittances(
    s: Complexes,
    spacers: tuple[Sequence[Dielectric], Sequence[Dielectric]],
    frequency: float,
    angle: float = 0.0,
    polarization: Polarization = "TE",
) -> Admittances:
    """The admittances of three unlike sheets on unlike spacers, from the whole S matrix.

    Sheets on the faces do not change B of the chain matrix, so B gives the middle sheet. D then gives the front sheet,
    and A the back one.

    Args:
        s: S as [..., 2, 2], with the front port first.
        spacers: The dielectrics in front of the middle sheet, and those behind it, each listed from the front.
        frequency: In GHz.
        angle: The angle of incidence in degrees.
        polarization: "TE" or "TM".

    Examples:
        >>> from analysis.cascade import scattering
        >>> first, second = Dielectric(thickness=0.5, eps_r=3), Dielectric(thickness=0.8, eps_r=2.2)
        >>> s = scattering([1j, first, -2j, second, 3j], frequency=10, angle=0)
        >>> print(np.imag(three_admittances(s, ([first], [second]), frequency=10)).round(6))
        [ 1. -2.  3.]
    """
    whole = scattering_to_chain(s, wave_admittance(angle, polarization))
    front_spacer = chain_matrix(spacers[0], frequency, angle, polarization)
    back_spacer = chain_matrix(spacers[1], frequency, angle, polarization)
    bare = front_spacer.then(back_spacer)
    mid = (whole.b - bare.b) / (front_spacer.b * back_spacer.b)

    inside = front_spacer.then_sheet(mid).then(back_spacer)
    front = (whole.d - inside.d) / whole.b
    back = (whole.a - inside.a) / whole.b
    return Admittances(front, mid, back)


def one_admittance(
    cascade: Cascade, name: str, known: Mapping[str, Numbers], r: Numbers, frequency: float, angle: float
) -> Numbers:
    """The admittance of the one sheet called ``name`` in any stack, from r and the ``known`` ones of the others.

    It is the input admittance just in front of the sheet, de-embedded from r, less that just behind it.
    """
    stack = cascade.filled(known)
    position = cascade.layers.index(name)
    before = chain_matrix(stack[:position], frequency, angle, cascade.polarization)
    after = chain_matrix(stack[position + 1 :], frequency, angle, cascade.polarization)
    air = wave_admittance(angle, cascade.polarization)

    at_front_face = air * (1 - r) / (1 + r)
    in_front_of_sheet = (at_front_face * before.a - before.c) / (before.d - at_front_face * before.b)
    if cascade.grounded:
        return in_front_of_sheet - after.d / after.b
    return in_front_of_sheet - (after.c + after.d * air) / (after.a + after.b * air)


def fit_admittances(
    cascade: Cascade, s: Complexes, frequency: float, angles: Floats, start: Mapping[str, complex]
) -> dict[str, complex]:
    """The admittances with which the cascade comes nearest to S [angle, 2, 2], by Levenberg–Marquardt from ``start``.

    Entries of S that are NaN are ignored.
    """
    # An error of admittance changes S in proportion to 1 / cos θ, so this weight counts every angle alike.
    weight = np.cos(np.radians(angles))[:, None, None]

    def as_admittances(parts: Floats) -> dict[str, complex]:
        """From their real and imaginary parts in turn, as the optimiser holds them."""
        return dict(zip(start, np.ascontiguousarray(parts).view(complex).tolist(), strict=True))

    def residuals(parts: Floats) -> Floats:
        misfit = (cascade.scattering(as_admittances(parts), frequency, angles) - s) * weight
        return np.nan_to_num(misfit).ravel().view(float)

    first_parts = np.array(list(start.values()), complex).view(float)
    return as_admittances(scipy.optimize.least_squares(residuals, first_parts, method="lm").x)


def table_admittance(
    cascade: Cascade,
    board: Substrate | None,
    name: str,
    known: Mapping[str, complex],
    s: Complexes,
    frequency: float,
    angle: float,
) -> complex:
    """The admittance of the sheet ``name`` for its look-up table, by the most direct method that suits the stack.

    ``board`` is given if the paper's closed forms hold. ``known`` has the admittances of the other sheets that were
    present. ``s`` is the 2 × 2 S matrix, in which S22 is NaN if imported data lack it.
    """
    r, t = s[0, 0], s[1, 0]
    trilayer = cascade.three_sheets()

    if trilayer and not cascade.grounded and trilayer.mid not in (trilayer.front, trilayer.back):
        is_symmetric = trilayer.front == trilayer.back
        if board and is_symmetric:
            closed_form = middle_admittance if name == trilayer.mid else outer_admittance
            return complex(closed_form(board, r, t))
        if not np.isnan(s).any():
            spacers = trilayer.front_spacer, trilayer.back_spacer
            three = three_admittances(s, spacers, frequency, angle, cascade.polarization)
            of_this_name = [y for role, y in zip(trilayer.roles, three, strict=True) if role == name]
            return complex(np.mean(of_this_name))
        if not is_symmetric:
            raise InputError("unlike outer sheets need r from the back too (rb in a CSV file)")

    if board and trilayer and cascade.grounded and name == trilayer.mid and not known:
        return complex(grounded_admittance(board, r, angle))
    if cascade.sheets.count(name) == 1:
        return complex(one_admittance(cascade, name, known, r, frequency, angle))
    return _repeated_admittance(cascade, name, known, s, frequency, angle)


def _repeated_admittance(
    cascade: Cascade, name: str, known: Mapping[str, complex], s: Complexes, frequency: float, angle: float
) -> complex:
    """The one admittance of all the sheets called ``name``: the best of several least-squares fits."""
    layers: Any = tuple(known.get(layer, layer) if isinstance(layer, str) else layer for layer in cascade.layers)
    with_known = replace(cascade, layers=layers)

    def largest_misfit(admittances: Mapping[str, complex]) -> float:
        return np.nanmax(np.abs(with_known.scattering(admittances, frequency, angle) - s))

    fits = [
        fit_admittances(with_known, s[None], frequency, np.array([angle]), {name: 1j * susceptance})
        for susceptance in _STARTING_SUSCEPTANCES
    ]
    return min(fits, key=largest_misfit)[name]
