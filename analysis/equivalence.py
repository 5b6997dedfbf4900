"""The all-angle equivalence between three sheets on two equal spacers and one homogenized sheet, for TE waves.

The equations are those of Shaham and Epstein, arXiv:2412.17173, sections II-B and II-C. A transmission-line model gives
r and t of the three sheets exactly (eqs. 13 to 15). Expanded about grazing incidence (eqs. 16 and 17), these become
rational functions of cos θ (eqs. 18 to 20) of the same form as a homogenized sheet's. Matching the coefficients gives
that sheet's susceptibilities (eq. 22), which hold at every angle if the spacers are thin (eq. 23).

The paper lights its board from below: its "bot" sheet is ``front`` here, and its "top" sheet is ``back``.
"""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Numbers
from analysis.gstc import Susceptibilities
from unitcells.cell import wavenumber
from unitcells.errors import InputError

_THIN_ENOUGH = 0.2
"""The largest ``Substrate.thinness`` that counts as much less than 1. It is about three times the paper's 0.068."""


class ThickBoardWarning(UserWarning):
    """The closed forms are being used on a board that is not thin."""


class Admittances(NamedTuple):
    """The admittances of the three sheets, normalised to free space.

    A capacitive sheet has Im Y > 0. An absent sheet is 0, and a ground plane is an infinite ``back``.

    Examples:
        >>> Admittances(front=-0.5j, mid=2j, back=-0.5j).mid
        2j
    """

    front: Numbers
    mid: Numbers
    back: Numbers


def lossless_sheets(susceptances: Mapping[str, float], roles: Sequence[str | None]) -> Admittances:
    """The admittances jB of the front, middle and back sheets that ``roles`` names. None is an absent sheet."""
    front, mid, back = (1j * susceptances[name] if name else 0j for name in roles)
    return Admittances(front, mid, back)


def why_too_thick(thickness: float, eps_r: float, frequency: float) -> str:
    """Why the closed forms fail for such a spacer, or "" if they do not. Their tangents have a pole at λ/4."""
    if math.sqrt(eps_r) * wavenumber(frequency) * thickness < math.pi / 2:
        return ""
    return (
        f"a {thickness:g} mm spacer is over a quarter of a wavelength thick at {frequency:g} GHz; the formulas for its "
        "sheets want a thin board"
    )


@dataclass(frozen=True)
class Substrate:
    """Each of the two equal, lossless spacers, at one frequency, with the constants that the paper derives from it.

    A spacer that is not thin gives a ``ThickBoardWarning``, and one of a quarter wavelength or more an ``InputError``.

    Attributes:
        thickness: d, of one spacer, in mm.
        eps_r: The relative permittivity.
        frequency: In GHz.

    Examples:
        >>> board = Substrate(thickness=0.762, eps_r=3.0, frequency=20.0)
        >>> print(f"{board.p:.4f} {board.q:.4f} {board.u:.4f}")
        0.6861 0.3431 0.3688
    """

    thickness: float
    eps_r: float
    frequency: float

    def __post_init__(self) -> None:
        if reason := why_too_thick(self.thickness, self.eps_r, self.frequency):
            raise InputError(f"stack: {reason}")
        if self.thickness_warning:
            warnings.warn(self.thickness_warning, ThickBoardWarning, stacklevel=3)

    @property
    def k0d(self) -> float:
        """The thickness in radians of free space."""
        return wavenumber(self.frequency) * self.thickness

    @property
    def thinness(self) -> tuple[float, float]:
        """The two numbers that must be much less than 1: (2/3)(k0 d)² and (1/3)(εr - 1)(k0 d)² (eq. 23)."""
        return 2 / 3 * self.k0d**2, (self.eps_r - 1) / 3 * self.k0d**2

    @property
    def thickness_warning(self) -> str:
        """A sentence for the user if the board is not thin, and otherwise ""."""
        thinness = max(self.thinness)
        if thinness <= _THIN_ENOUGH:
            return ""
        wavelengths = math.sqrt(self.eps_r) * self.k0d / (2 * math.pi)
        times_too_thick = math.sqrt(thinness / _THIN_ENOUGH)
        return (
            f"the board is not thin: each half is {wavelengths:.2g} wavelengths thick, {times_too_thick:.2g} times "
            "what the formulas for its sheets are meant for, so they give only a rough start"
        )

    @property
    def p(self) -> float:
        """g+ at grazing incidence (eq. 17)."""
        return (self.eps_r - 1) * self.q

    @property
    def q(self) -> float:
        """g- at grazing incidence (eq. 17). For a spacer of air it takes its limit, k0 d."""
        kz = math.sqrt(self.eps_r - 1)
        return math.tan(kz * self.k0d) / kz if kz else self.k0d

    @property
    def u(self) -> float:
        """The slope of g+ with cos²θ at grazing incidence (eq. 17)."""
        return (self.q + self.k0d * self.xi) / 2

    @property
    def xi(self) -> float:
        """ξ = 1 + pq, the squared secant of the spacer's electrical length at grazing incidence (eq. 20)."""
        return 1 + self.p * self.q

    def g(self, angle: Numbers) -> tuple[Numbers, Numbers]:
        """g+ and g-: the tangent of the spacer's electrical length, times and over its wave admittance (eq. 15)."""
        kz = np.sqrt(self.eps_r - np.sin(np.radians(angle)) ** 2)
        tangent = np.tan(self.k0d * kz)
        return kz * tangent, tangent / kz

    def to_xi(self, y: Admittances) -> tuple[Numbers, Numbers, Numbers]:
        """ξ of the front, middle and back sheets, which stand for their admittances in the closed forms (eq. 20)."""
        return 1 + 1j * self.q * y.front, 2 + 1j * self.q * y.mid, 1 + 1j * self.q * y.back

    def from_xi(self, front: Numbers, mid: Numbers, back: Numbers) -> Admittances:
        """The admittances of sheets with these ξ. This is the inverse of ``to_xi``."""
        return Admittances(1j * (1 - front) / self.q, 1j * (2 - mid) / self.q, 1j * (1 - back) / self.q)


def exact_response(board: Substrate, y: Admittances, angle: Numbers) -> tuple[Numbers, Numbers]:
    """r and t of the three sheets, by the paper's eqs. 13 and 14. For any other stack, use ``cascade.scattering``.

    Args:
        board: The spacers.
        y: The admittances of the sheets.
        angle: The angle of incidence in degrees.

    Returns:
        r and t, referred to the outer faces.

    Examples:
        Lossless sheets conserve power.

        >>> r, t = exact_response(Substrate(0.762, 3.0, 20.0), Admittances(-0.5j, -0.2j, -0.5j), angle=60)
        >>> print(round(abs(r) ** 2 + abs(t) ** 2, 9))
        1.0
    """
    c = np.cos(np.radians(angle))
    g_plus, g_minus = board.g(angle)
    h_plus = c + y.back + 1j * g_plus
    h_minus = 1 + 1j * (c + y.back) * g_minus
    mid_plus = y.mid + 1j * g_plus
    mid_minus = 1 + 1j * y.mid * g_minus
    front_minus = 1 + 1j * y.front * g_minus

    denominator = 1j * g_minus * h_plus + h_minus * mid_minus
    input_admittance = (h_plus * front_minus + h_minus * (mid_plus + y.front * mid_minus)) / denominator
    secant_squared = 1 + g_plus * g_minus
    r = (c - input_admittance) / (c + input_admittance)
    t = (1 + r) * secant_squared / denominator
    return r, t


def rational_response(board: Substrate, y: Admittances, angle: Numbers) -> tuple[Numbers, Numbers]:
    """r and t of the three sheets as rational functions of cos θ, by the paper's eqs. 18 and 19.

    They are exact at grazing incidence, and close to ``exact_response`` at every angle if the board is thin.

    Args:
        board: The spacers.
        y: The admittances of the sheets.
        angle: The angle of incidence in degrees.

    Examples:
        >>> board, y = Substrate(thickness=0.762, eps_r=3, frequency=20), Admittances(-0.5j, -0.2j, -0.5j)
        >>> print(abs(rational_response(board, y, 60)[0] - exact_response(board, y, 60)[0]) < 0.01)
        True
    """
    c = np.cos(np.radians(angle))
    q, u, xi = board.q, board.u, board.xi
    front, mid, back = board.to_xi(y)

    rho0 = 1j / q * (front * (back * mid - 2 * xi) - xi * (back - front))
    rho1 = mid * (back - front)
    rho2 = 1j * (q * mid - u * (back + front))
    tau1 = 2 * xi
    tau3 = 2 * q * (2 * u - q)
    delta0 = -rho0
    delta1 = mid * (back + front) - 2 * xi
    delta2 = 1j * (q * mid + u * (back + front))
    delta3 = -2 * q * u

    denominator = delta0 + delta1 * c + delta2 * c**2 + delta3 * c**3
    r = (rho0 + rho1 * c + rho2 * c**2) / denominator
    t = (tau1 * c + tau3 * c**3) / denominator
    return r, t


def to_susceptibilities(board: Substrate, y: Admittances) -> Susceptibilities:
    """The homogenized sheet that three sheets on a thin board act as at every angle, by the paper's eq. 22.

    Args:
        board: The spacers.
        y: The admittances of the sheets. ``y.back`` is infinite for a ground plane.

    Examples:
        >>> chi = to_susceptibilities(Substrate(0.762, 3.0, 20.0), Admittances(-0.2097j, -0.8888j, -0.2097j))
        >>> print(f"{chi.ee_yy.real:.2f} {chi.mm_xx.real:.2f} {chi.mm_zz.real:.2f}")
        0.64 0.64 -0.64
    """
    q, u, xi = board.q, board.u, board.xi
    if np.all(np.isinf(y.back)):
        # The limit of eq. 22 as ξ of the back sheet grows without bound.
        front, mid, _ = board.to_xi(y._replace(back=0.0))
        at_grazing = 4 * (xi - front * mid) / (q * mid)
        mm_xx, em_yx = 0.0, -2j
    else:
        front, mid, back = board.to_xi(y)
        at_grazing = 4 * (front * (2 * xi - back * mid) + xi * (back - front)) / (q * mid * (back + front))
        mm_xx = 4 * q / (back + front)
        em_yx = -2j * (back - front) / (back + front)
    mm_zz = -4 * u / mid
    ee_yy = at_grazing - mm_zz  # a grazing wave feels χee + χzz
    return Susceptibilities(ee_yy, mm_xx, mm_zz, em_yx)
