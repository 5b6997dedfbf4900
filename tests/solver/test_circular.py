"""Circular polarization and its handedness."""

import numpy as np
import pytest
from pytest import approx
from support import BOTH, PEC_GROUND, cell, sheet, slab

from analysis.goals.spec import LimitEntry
from solver.solve import solve
from unitcells.waves.polarization import jones
from workflow.exports import coefficients
from workflow.store import response_of

ALL = [*BOTH, "RHCP", "LHCP"]


@pytest.mark.parametrize("towards_back", [True, False])
def test_a_right_hand_wave_turns_with_the_fingers_of_the_right_hand(towards_back):
    """At azimuth 0, TM is along x and TE along y. Seen from the front, x × y points at the viewer."""
    te, tm = jones("RHCP", towards_back)
    now, later = (np.real(np.array([tm, te, 0]) * np.exp(1j * phase)) for phase in (0, 0.1))
    assert np.sign(np.cross(now, later)[2]) == (-1 if towards_back else 1)


def test_a_mirror_swaps_the_hands_and_air_keeps_them():
    mirror = solve(*cell(PEC_GROUND, polarizations=["RHCP"], azimuth=25))
    assert (
        abs(mirror.r()) < 1e-6
        and abs(mirror.r(cross=True)) == approx(1)
        and mirror.axial_ratio() == approx(0, abs=1e-4)
    )
    air = solve(*cell(slab(1, 1), polarizations=["LHCP"], angles=[50], side="back"))
    assert abs(air.t()) == approx(1) and abs(air.t(cross=True)) < 1e-6


@pytest.fixture(scope="module")
def plate():
    """Strips along y hold back the field along x, and advance that along y."""
    return solve(
        *cell(sheet("strip", width=0.3), period=(8, 8), frequencies=[16], azimuth=45, polarizations=ALL), "draft"
    )


def test_a_grating_gives_the_hand_and_the_axial_ratio_of_its_two_delays(plate):
    along = solve(plate.cell, cell(slab(), frequencies=[16], polarizations=BOTH)[1], "draft")
    x, y = along.t("TM")[0, 0], along.t("TE")[0, 0]
    assert np.angle(y / x) > 0.3
    ellipse = np.hypot(*np.real(np.outer([x, y], np.exp(1j * np.linspace(0, np.pi, 2000)))))
    assert plate.axial_ratio("TM", through=True) == approx(20 * np.log10(ellipse.max() / ellipse.min()), abs=0.02)

    def shown(of):
        (limit,) = LimitEntry(of=of, max=-1 if of.endswith("db") else 3, band=16).limits(grounded=False)
        return limit.shown(limit.violation(response_of(plate, "TM")))[0, 0]

    # y leads x, so the field turns clockwise as seen from the front, going away: the right hand.
    assert shown("t_rhcp_db") == approx(20 * np.log10(abs(x - 1j * y) / 2), abs=0.02)
    assert shown("t_lhcp_db") == approx(20 * np.log10(abs(x + 1j * y) / 2), abs=0.02)
    assert shown("t_rhcp_db") > shown("t_lhcp_db")
    assert shown("t_axial_ratio") == approx(plate.axial_ratio("TM", through=True)[0, 0])


def test_the_table_has_a_row_for_each_hand(plate):
    table = coefficients(plate)
    assert table["pol"].tolist() == ALL
    power = sum(table[f"{name}_re"] ** 2 + table[f"{name}_im"] ** 2 for name in ("r", "t", "rx", "tx"))
    assert power == approx(1, abs=1e-6)
    assert table["t_axial_ratio"][2] == approx(table["t_axial_ratio"][3], abs=1e-3)
