"""The paper's link between three sheets on two equal substrates and one homogenized sheet (sections II-B, II-C).

The paper lights its board from below: its "bot" sheet is ``front`` here, and its "top" sheet is ``back``.
"""

import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Numbers
from analysis.gstc import Susceptibilities
from unitcells.cell import wavenumber
from unitcells.errors import InputError

THIN = 0.2
"""The largest thinness figure that counts as much less than 1. The paper's board has 0.068."""


class ThickBoardWarning(UserWarning):
    """The closed forms are being used on a board that is not thin."""


class Admittances(NamedTuple):
    """Normalised to free space. A ground plane is an infinite ``back``."""

    front: Numbers
    mid: Numbers
    back: Numbers


@dataclass(frozen=True)
class Substrate:
    """Each of the two lossless spacers, at one frequency. ``thickness`` is in mm and ``frequency`` in GHz."""

    thickness: float
    eps_r: float
    frequency: float

    def __post_init__(self) -> None:
        if math.sqrt(self.eps_r) * self.k0d >= math.pi / 2:
            raise InputError(
                f"stack: a {self.thickness:g} mm spacer is over a quarter of a wavelength thick at {self.frequency:g} "
                "GHz; the formulas for its sheets want a thin board"
            )
        if self.thickness_warning:
            warnings.warn(self.thickness_warning, ThickBoardWarning, stacklevel=3)

    @property
    def thickness_warning(self) -> str:
        """Empty if the board is thin."""
        free, filled = self.thinness
        if max(free, filled) <= THIN:
            return ""
        return (
            f"the board is not thin: each half is {math.sqrt(self.eps_r) * self.k0d / 2 / math.pi:.2g} wavelengths "
            f"thick, {math.sqrt(max(free, filled) / THIN):.2g} times what the formulas for its sheets are meant for, "
            "so they give only a rough start"
        )

    @property
    def k0d(self) -> float:
        return wavenumber(self.frequency) * self.thickness

    @property
    def thinness(self) -> tuple[float, float]:
        return 2 / 3 * self.k0d**2, (self.eps_r - 1) / 3 * self.k0d**2

    @property
    def p(self) -> float:
        return (self.eps_r - 1) * self.q

    @property
    def q(self) -> float:
        root = math.sqrt(self.eps_r - 1)
        return math.tan(root * self.k0d) / root if root else self.k0d

    @property
    def u(self) -> float:
        return (self.q + self.k0d * self.xi) / 2

    @property
    def xi(self) -> float:
        return 1 + self.p * self.q

    def g(self, angle: Numbers) -> tuple[Numbers, Numbers]:
        """The paper's g+ and g-: the tangent of a spacer's phase, times and over its wave admittance."""
        kz = np.sqrt(self.eps_r - np.sin(np.radians(angle)) ** 2)
        return kz * np.tan(self.k0d * kz), np.tan(self.k0d * kz) / kz

    def to_xi(self, y: Admittances) -> tuple[Numbers, Numbers, Numbers]:
        return 1 + 1j * self.q * y.front, 2 + 1j * self.q * y.mid, 1 + 1j * self.q * y.back

    def from_xi(self, front: Numbers, mid: Numbers, back: Numbers) -> Admittances:
        return Admittances(1j * (1 - front) / self.q, 1j * (2 - mid) / self.q, 1j * (1 - back) / self.q)


def exact_response(board: Substrate, y: Admittances, angle: Numbers) -> tuple[Numbers, Numbers]:
    """r and t of the three sheets in the paper's closed form; ``cascade.scattering`` takes any stack."""
    c, (plus, minus) = np.cos(np.radians(angle)), board.g(angle)
    h_plus, h_minus = c + y.back + 1j * plus, 1 + 1j * (c + y.back) * minus
    mid_plus, mid_minus = y.mid + 1j * plus, 1 + 1j * y.mid * minus
    denominator = 1j * minus * h_plus + h_minus * mid_minus
    load = (h_plus * (1 + 1j * y.front * minus) + h_minus * (mid_plus + y.front * mid_minus)) / denominator
    r = (c - load) / (c + load)
    return r, (1 + r) * (1 + plus * minus) / denominator


def rational_response(board: Substrate, y: Admittances, angle: Numbers) -> tuple[Numbers, Numbers]:
    """r and t expanded about grazing incidence, where they are exact, as rational functions of cos θ."""
    c, (front, mid, back), q, u, xi = np.cos(np.radians(angle)), board.to_xi(y), board.q, board.u, board.xi
    rho0 = 1j / q * (front * (back * mid - 2 * xi) - xi * (back - front))
    numerator = rho0 + mid * (back - front) * c + 1j * (q * mid - u * (back + front)) * c**2
    denominator = (
        -rho0 + (mid * (back + front) - 2 * xi) * c + 1j * (q * mid + u * (back + front)) * c**2 - 2 * q * u * c**3
    )
    return numerator / denominator, (2 * xi * c + 2 * q * (2 * u - q) * c**3) / denominator


def to_susceptibilities(board: Substrate, y: Admittances) -> Susceptibilities:
    """The sheet that the three act as, at every angle, if the board is thin."""
    q, u, xi = board.q, board.u, board.xi
    grounded = np.all(np.isinf(y.back))
    front, mid, back = board.to_xi(y._replace(back=0.0) if grounded else y)
    if grounded:
        return Susceptibilities(4 * (xi - front * mid) / (q * mid) + 4 * u / mid, 0.0, -4 * u / mid, -2j)
    grazing = 4 * (front * (2 * xi - back * mid) + xi * (back - front)) / (q * mid * (back + front))
    return Susceptibilities(
        grazing + 4 * u / mid, 4 * q / (back + front), -4 * u / mid, -2j * (back - front) / (back + front)
    )
