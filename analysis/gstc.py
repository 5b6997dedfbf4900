"""A homogenized sheet of no thickness under TE waves, by the generalized sheet transition conditions (GSTCs).

The GSTCs tie the jumps of the tangential fields across the sheet to its surface susceptibilities. For a plane wave they
give r and t as rational functions of c = cos θ (Shaham and Epstein, arXiv:2412.17173, eqs. 8 and 9). With

    E = χee + χzz sin²θ,    M = χxx,    G = χem,    D = 2E + 2Mc² + jc(EM + G² - 4)

they are r = (2Mc² - 2E + 4Gc) / D and t = -jc(EM + G² + 4) / D. For a wave from the back, G changes sign.
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Numbers, two_port


class Susceptibilities(NamedTuple):
    """The surface susceptibilities that a TE wave in the xz plane feels, each times k0 so that it has no unit.

    Without loss, ``em_yx`` is imaginary and the others are real.

    Attributes:
        ee_yy: χee, the tangential electric susceptibility.
        mm_xx: χxx, the tangential magnetic one.
        mm_zz: χzz, the normal magnetic one, which acts only at oblique incidence.
        em_yx: χem, the omega-type bianisotropic one. It is zero if the sheet looks the same from both sides.

    Examples:
        >>> Susceptibilities(ee_yy=0.5, mm_xx=0.5, mm_zz=-0.5).em_yx
        0.0
    """

    ee_yy: Numbers
    mm_xx: Numbers
    mm_zz: Numbers
    em_yx: Numbers = 0.0


def sheet_scattering(chi: Susceptibilities, angle: Numbers) -> Complexes:
    """The S matrix of a homogenized sheet, by the paper's eqs. 8 and 9.

    Args:
        chi: The sheet's susceptibilities.
        angle: The angle of incidence in degrees.

    Returns:
        S as [..., 2, 2], with the front port first.

    Examples:
        A sheet that meets the generalized Huygens condition transmits everything, at any angle.

        >>> s = sheet_scattering(Susceptibilities(0.64, 0.64, -0.64), angle=70)
        >>> print(f"{abs(s[0, 0]):.3f} {abs(s[1, 0]):.3f}")
        0.000 1.000
    """
    c = np.cos(np.radians(angle))
    electric = chi.ee_yy + chi.mm_zz * (1 - c**2)
    product = electric * chi.mm_xx + chi.em_yx**2
    denominator = 2 * electric + 2 * chi.mm_xx * c**2 + 1j * c * (product - 4)
    r_symmetric = (2 * chi.mm_xx * c**2 - 2 * electric) / denominator
    r_antisymmetric = 4 * chi.em_yx * c / denominator
    t = -1j * c * (product + 4) / denominator
    return two_port(r_symmetric + r_antisymmetric, t, r_symmetric - r_antisymmetric)


def susceptibilities(normal: Complexes, oblique: Complexes, angle: float = 30.0) -> Susceptibilities:
    """Extract all four susceptibilities from S at two angles. This is the inverse of ``sheet_scattering``.

    Normal incidence gives χee, χxx and χem. The oblique angle gives χee + χzz sin²θ, and so χzz.

    Args:
        normal: S as [..., 2, 2] at normal incidence.
        oblique: S at the oblique angle.
        angle: That angle in degrees.

    Examples:
        >>> chi = Susceptibilities(0.5, 0.2, -0.3, 0.1j)
        >>> found = susceptibilities(sheet_scattering(chi, 0), sheet_scattering(chi, 30))
        >>> print(f"{found.mm_zz.real:.3f} {found.em_yx.imag:.3f}")
        -0.300 0.100
    """
    theta = np.radians(angle)
    ee_yy, mm_xx, em_yx = _at_one_angle(normal, 1.0)
    electric_at_angle, _, _ = _at_one_angle(oblique, np.cos(theta))
    mm_zz = (electric_at_angle - ee_yy) / np.sin(theta) ** 2
    return Susceptibilities(ee_yy, mm_xx, mm_zz, em_yx)


def symmetric_susceptibilities(
    r0: Numbers, t0: Numbers, r: Numbers, t: Numbers, angle: float = 30.0
) -> Susceptibilities:
    """Extract the susceptibilities of a sheet that looks the same from both sides, from r and t at two angles.

    With f(Γ) = (Γ - 1) / (Γ + 1), they are χee = 2j f(t0 + r0), χxx = 2j f(t0 - r0) and
    χzz = (2j cos θ f(t + r) - χee) / sin²θ.

    Args:
        r0: The reflection coefficient at normal incidence.
        t0: The transmission coefficient at normal incidence.
        r: The reflection coefficient at the oblique angle.
        t: The transmission coefficient at the oblique angle.
        angle: That angle in degrees.

    Examples:
        >>> normal, oblique = (sheet_scattering(Susceptibilities(0.5, 0.3, -0.2), angle) for angle in (0, 30))
        >>> chi = symmetric_susceptibilities(normal[0, 0], normal[1, 0], oblique[0, 0], oblique[1, 0])
        >>> print(np.real(chi[:3]).round(6))
        [ 0.5  0.3 -0.2]
    """
    return susceptibilities(two_port(r0, t0, r0), two_port(r, t, r), angle)


def _at_one_angle(s: Complexes, c: float) -> tuple[Complexes, Complexes, Complexes]:
    """E, M and G of the formulas above, from S at the angle whose cosine is ``c``."""
    r, t, r_back = s[..., 0, 0], s[..., 1, 0], s[..., 1, 1]
    denominator = -16j * c / ((1 + t) ** 2 - r * r_back)
    total = (1 + t) * denominator + 8j * c  # 2Mc² + 2E
    difference = (r + r_back) / 2 * denominator  # 2Mc² - 2E
    electric = (total - difference) / 4
    magnetic = (total + difference) / (4 * c**2)
    bianisotropic = (r - r_back) * denominator / (8 * c)
    return electric, magnetic, bianisotropic
