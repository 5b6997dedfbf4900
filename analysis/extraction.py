"""From r and t back to sheet admittances. Each function is an inverse of the cascade."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats, Numbers
from analysis.cascade import Cascade, chain, scattering_to_chain, wave_admittance
from analysis.equivalence import Admittances, Substrate
from unitcells.cell import Dielectric, Polarization
from unitcells.errors import InputError


def outer_admittance(board: Substrate, r: Numbers, t: Numbers) -> Numbers:
    """Of the two equal outer sheets, from normal incidence, whatever the middle sheet is (the paper's appendix B)."""
    plus, minus = board.g(0)
    secant_squared = 1 + plus * minus
    alpha_plus, alpha_minus = (1 + r) / t * secant_squared, (1 - r) / t * secant_squared
    return 1j / minus + (alpha_minus + secant_squared) / (alpha_plus - secant_squared)


def middle_admittance(board: Substrate, r: Numbers, t: Numbers) -> Numbers:
    """Of the sheet between two equal outer ones, from normal incidence (the paper's appendix B)."""
    plus, minus = board.g(0)
    secant_squared, outer = 1 + plus * minus, outer_admittance(board, r, t)
    return 1j / minus * (2 - secant_squared * (1 + (1 + r) / t) / (1 + 1j * minus * (1 + outer)))


def grounded_admittance(board: Substrate, r: Numbers, angle: Numbers) -> Numbers:
    """Of the one sheet in the middle of a grounded board, from r at any angle (the paper's section III-B)."""
    plus, minus = board.g(angle)
    seen = (1 - r) / (1 + r) * np.cos(np.radians(angle))
    return 1j / minus + (1j * plus - seen) / (1j * minus * seen - 1)


def three_admittances(
    s: Complexes,
    spacers: tuple[Sequence[Dielectric], Sequence[Dielectric]],
    frequency: float,
    angle: float = 0.0,
    polarization: Polarization = "TE",
) -> Admittances:
    """Of three unlike sheets on unlike spacers. The chain matrix's B holds the middle one; A and D add the rest."""
    a, b, _, d = scattering_to_chain(s, wave_admittance(angle, polarization))
    first, second = (chain(spacer, frequency, angle, polarization) for spacer in spacers)
    mid = (b - chain([*spacers[0], *spacers[1]], frequency, angle, polarization)[1]) / (first[1] * second[1])
    inner = chain([*spacers[0], mid, *spacers[1]], frequency, angle, polarization)
    return Admittances((d - inner[3]) / b, mid, (a - inner[0]) / b)


def one_admittance(
    cascade: Cascade, name: str, known: Mapping[str, Numbers], r: Numbers, frequency: float, angle: float
) -> Numbers:
    """Of the sheet ``name`` in any stack, from r, when the other sheets have the ``known`` admittances."""
    stack, n = cascade.filled(known), cascade.layers.index(name)
    outside = wave_admittance(angle, cascade.polarization)
    a, b, c, d = chain(stack[:n], frequency, angle, cascade.polarization)
    seen = outside * (1 - r) / (1 + r)
    at_sheet = (seen * a - c) / (d - seen * b)
    a, b, c, d = chain(stack[n + 1 :], frequency, angle, cascade.polarization)
    return at_sheet - (d / b if cascade.grounded else (c + d * outside) / (a + b * outside))


def fit_admittances(
    cascade: Cascade, s: Complexes, frequency: float, angles: Floats, start: Mapping[str, complex]
) -> dict[str, complex]:
    """Of all the sheets at once: those with which the cascade comes nearest to S [angle, 2, 2]."""

    def residual(parts: Floats) -> Floats:
        trial = dict(zip(start, np.ascontiguousarray(parts).view(complex), strict=True))
        # Errors grow as 1/cos θ, so this weight counts every angle alike.
        misfit = (cascade.scattering(trial, frequency, angles) - s) * np.cos(np.radians(angles))[:, None, None]
        return np.nan_to_num(misfit).ravel().view(float)

    fit = scipy.optimize.least_squares(residual, np.array(list(start.values()), complex).view(float), method="lm")
    return dict(zip(start, fit.x.view(complex).tolist(), strict=True))


def table_admittance(
    cascade: Cascade,
    board: Substrate | None,
    name: str,
    known: Mapping[str, complex],
    s: Complexes,
    frequency: float,
    angle: float,
) -> complex:
    """Of the sheet ``name``, by the most direct formula that fits. ``board`` is given if the spacers are equal."""
    layout = cascade.three_sheets()
    if layout and not cascade.grounded and layout[2] not in (layout[0], layout[4]):
        front, first, mid, second, back = layout
        if board and front == back:
            return complex((middle_admittance if name == mid else outer_admittance)(board, s[0, 0], s[1, 0]))
        if not np.isnan(s).any():
            found = three_admittances(s, (first, second), frequency, angle, cascade.polarization)
            return complex(np.mean([y for role, y in zip((front, mid, back), found, strict=True) if role == name]))
        if front != back:
            raise InputError("unlike outer sheets need r from the back too (rb in a CSV file)")
    if board and cascade.grounded and not known and layout and name == layout[2]:
        return complex(grounded_admittance(board, s[0, 0], angle))
    if cascade.sheets.count(name) == 1:
        return complex(one_admittance(cascade, name, known, s[0, 0], frequency, angle))
    layers: Any = tuple(known.get(layer, layer) if isinstance(layer, str) else layer for layer in cascade.layers)
    fixed = replace(cascade, layers=layers)
    fits = [fit_admittances(fixed, s[None], frequency, np.array([angle]), {name: 1j * b}) for b in (0, -3, 3, -10, 10)]
    return min(fits, key=lambda fit: np.nanmax(np.abs(fixed.scattering(fit, frequency, angle) - s)))[name]
