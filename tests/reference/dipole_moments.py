"""Writes dipole_skew.csv: the dipole array of dipole_skew.yaml by the spectral method of moments.

It shares nothing with the solver. The current is expanded in Chebyshev functions that have the right behaviour at
the edges, and the Floquet sum is extrapolated in its length. The metal is perfect; the file's 5.7e8 S/m moves r by
about 1e-4. The last line printed shows how little more basis functions change.
"""

from pathlib import Path

import numpy as np
from scipy.special import jv

PERIOD, HALF_LENGTH, HALF_WIDTH = 50.0, 20.0, 1.0
K, THETA, PHI = 2 * np.pi * 3 / 299.792458, np.radians(30), np.radians(60)


def reflection(along, across, orders):
    """The matrix of tangential E, reflected over incident, for TE and TM."""
    centre = orders, 5 * orders
    kx, ky = (
        K * np.sin(THETA) * part + 2 * np.pi * np.arange(-n, n + 1) / PERIOD
        for part, n in zip((np.cos(PHI), np.sin(PHI)), centre, strict=True)
    )

    def vanishing(count, x):
        return np.array([n * jv(n, x) / x for n in range(1, count + 1)])

    def singular(count, x):
        return np.array([jv(n, x) for n in range(count)])

    u, v = kx * HALF_LENGTH, ky * HALF_WIDTH
    bases = [(vanishing(along, u), singular(across, v)), (singular(along + 1, u), vanishing(across - 1, v))]
    lateral = kx[:, None], ky[None]
    kz = -1j * np.sqrt(lateral[0] ** 2 + lateral[1] ** 2 - K**2 + 0j)
    green = [[(K**2 * (p == q) - lateral[p] * lateral[q]) / (2 * K * kz) for q in (0, 1)] for p in (0, 1)]

    def block(p, q):
        (xp, yp), (xq, yq) = bases[p], bases[q]
        summed = np.tensordot(green[p][q], yp[:, None] * yq[None], (1, 2))
        return np.einsum("im,km,mjl->ijkl", xp, xq, summed, optimize=True).reshape(len(xp) * len(yp), -1)

    jx, jy = (np.outer(x[:, centre[0]], y[:, centre[1]]).ravel() for x, y in bases)
    drive = np.array([np.r_[jx, 0 * jy], np.r_[0 * jx, jy]])
    currents = np.linalg.solve(np.block([[block(p, q) for q in (0, 1)] for p in (0, 1)]), drive.T)
    waves = np.array([[-np.sin(PHI), np.cos(PHI)], [np.cos(PHI), np.sin(PHI)]])
    return -waves @ np.array([[g[centre] for g in row] for row in green]) @ drive @ currents @ waves.T


if __name__ == "__main__":
    coarse, r = (2 * reflection(*basis, 800) - reflection(*basis, 400) for basis in ((16, 5), (28, 7)))
    cross = abs(r[0, 1] * r[1, 0]) ** 0.5
    rows = [
        f"3,30,{name},{own.real:.5f},{own.imag:.5f},{1 + own.real:.5f},{own.imag:.5f},0.0002,{cross:.5f}"
        for name, own in zip(("TE", "TM"), r.diagonal(), strict=True)
    ]
    text = "\n".join(["freq_ghz,theta_deg,pol,r_re,r_im,t_re,t_im,uncertainty,rx_abs", *rows, ""])
    Path(__file__).with_name("dipole_skew.csv").write_text(text)
    print(f"{text}change with the basis: {abs(r - coarse).max():.0e}")
