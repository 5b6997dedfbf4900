"""The solver against independent references; each cell file in reference/ names its source."""

import math

import numpy as np
import pytest
from support import REFERENCE, absorbed, coefficient, rows

from solver.solve import solve
from unitcells.cellfile import read_cell


@pytest.mark.parametrize("name", sorted(path.stem for path in REFERENCE.glob("*.yaml")))
def test_r_and_t_are_close_and_the_error_is_honest(name):
    cell, incidence = read_cell(REFERENCE / f"{name}.yaml")
    solution = solve(cell, incidence, "normal")
    assert solution.converged
    for row in rows(REFERENCE / f"{name}.csv"):
        angle, wave, slack = float(row["theta_deg"]), row["pol"], float(row["uncertainty"]) + 1e-5
        at = incidence.frequencies.index(float(row["freq_ghz"])), incidence.angles.index(angle)
        r, t = coefficient(row, "r"), coefficient(row, "t")
        cross = abs(abs(solution.r(wave, cross=True)[at]) - float(row.get("rx_abs", 0)))
        lobes = abs(solution.diffracted(wave)[at] - float(row.get("diffracted", 0))) / 2
        error = max(abs(solution.r(wave)[at] - r), abs(solution.t(wave)[at] - t), cross, lobes)
        allowed = (0.01 if cell.sheets else 0.002) / math.cos(math.radians(angle))
        assert error <= allowed + slack
        assert error <= 2 * solution.error(wave)[at] + slack
        # A bare board is solved exactly, and its bars must say so. Those of the others are within the tolerance.
        assert solution.error(wave)[at] <= (0.008 if cell.sheets else 1e-5) / math.cos(math.radians(angle))
        # Off normal, the finite-element references are too uncertain to resolve their own absorption.
        if (angle == 0 or not cell.sheets) and (loss := 1 - abs(r) ** 2 - abs(t) ** 2) > 1e-3 and "rx_abs" not in row:
            assert np.isclose(absorbed(solution, solution.port(wave))[at], loss, rtol=0.1)
