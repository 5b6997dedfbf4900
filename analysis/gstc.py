"""A homogenized sheet of no thickness, for TE waves (Shaham and Epstein, section II-A)."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Numbers, two_port


class Susceptibilities(NamedTuple):
    """Surface susceptibilities times k0. Without loss, ``em_yx`` is imaginary and the others are real."""

    ee_yy: Numbers
    mm_xx: Numbers
    mm_zz: Numbers
    em_yx: Numbers = 0.0


def sheet_scattering(chi: Susceptibilities, angle: Numbers) -> Complexes:
    """S [..., 2, 2] of the sheet at ``angle`` degrees: the paper's rational functions of cos θ.

    With c = cos θ, E = χee + χzz sin²θ, M = χxx and G = χem,
    r = (2Mc² - 2E + 4Gc)/D, t = -jc(EM + G² + 4)/D and D = 2E + 2Mc² + jc(EM + G² - 4).
    From the back, G changes sign.
    """
    c = np.cos(np.radians(angle))
    electric = chi.ee_yy + chi.mm_zz * (1 - c**2)
    product = electric * chi.mm_xx + chi.em_yx**2
    denominator = 2 * electric + 2 * chi.mm_xx * c**2 + 1j * c * (product - 4)
    even, odd = (2 * chi.mm_xx * c**2 - 2 * electric) / denominator, 4 * chi.em_yx * c / denominator
    return two_port(even + odd, -1j * c * (product + 4) / denominator, even - odd)


def symmetric_susceptibilities(
    r0: Numbers, t0: Numbers, r: Numbers, t: Numbers, angle: float = 30.0
) -> Susceptibilities:
    """Of a sheet that looks the same from both sides, from r and t at 0° and at ``angle``.

    With f(Γ) = (Γ - 1)/(Γ + 1): χee = 2j f(t0 + r0), χxx = 2j f(t0 - r0), and
    χzz = (2j cos θ f(t + r) - χee) / sin²θ.
    """
    return susceptibilities(two_port(r0, t0, r0), two_port(r, t, r), angle)


def susceptibilities(normal: Complexes, oblique: Complexes, angle: float = 30.0) -> Susceptibilities:
    """All four, from S [..., 2, 2] at 0° and at ``angle``; the inverse of ``sheet_scattering``."""
    ee, xx, em = _tangential(normal, 1.0)
    effective = _tangential(oblique, np.cos(np.radians(angle)))[0]
    return Susceptibilities(ee, xx, (effective - ee) / np.sin(np.radians(angle)) ** 2, em)


def _tangential(s: Complexes, c: float) -> tuple[Complexes, Complexes, Complexes]:
    r, t, back = s[..., 0, 0], s[..., 1, 0], s[..., 1, 1]
    over_denominator = 1j * ((1 + t) ** 2 - r * back) / (16 * c)
    total, mean = 1 + t + 8j * c * over_denominator, (r + back) / 2
    scale = 4 * over_denominator
    return (total - mean) / scale, (total + mean) / (c**2 * scale), (r - back) / (2 * c * scale)
