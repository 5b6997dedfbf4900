"""The error of local periodicity: ``python -m benchmarks.supercells [CASE...]``.

A supercell is a row of patches whose phases fall by a whole turn, so that it sends a normal wave into its first order.
It is solved full-wave, and that order's power is compared with what physical optics makes of the same patches, each
solved among neighbours like itself. docs/apertures.md has the table that this prints.
"""

import os
import sys
import time
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from analysis.aperture.optics import far_field_matrix
from analysis.arrays import Floats
from analysis.decibels import power_to_decibels
from solver.solution import Solution
from solver.solve import solve
from unitcells.cell import LIGHT_SPEED
from unitcells.cellfile import make_cell
from unitcells.waves.polarization import LINEAR

_FREQUENCY = 10.0
_LAMINATE = {"kind": "dielectric", "material": "RO4003C", "thickness": 1.524}
_SMALLEST_PATCH, _LEAST_GAP = 2.0, 0.4
_SIZES = 33
"""Of patches in the table of phases."""


class Supercell(NamedTuple):
    """So many elements in a row, at this pitch in mm. With one bit, they are of only two sizes."""

    pitch: float
    elements: int
    is_one_bit: bool = False


CASES = {
    f"{pitch:g}x{count}": Supercell(pitch, count)
    for pitch, counts in ((12.0, (8, 6, 4, 3)), (15.0, (6, 4, 3)), (9.0, (8, 6, 4)))
    for count in counts
} | {f"12x{count}-bit": Supercell(12.0, count, is_one_bit=True) for count in (8, 6, 4)}


def solved_row(pitch: float, sides: Floats) -> Solution:
    centres = (np.arange(len(sides)) - (len(sides) - 1) / 2) * pitch
    rects = [[x - side / 2, x + side / 2, -side / 2, side / 2] for x, side in zip(centres, sides, strict=True)]
    sheet = {"kind": "sheet", "pattern": "rectangles", "params": {"rects": np.array(rects).tolist()}, "thickness": 0}
    stack = [sheet | {"conductivity": "pec"}, _LAMINATE, {"kind": "ground", "conductivity": "pec"}]
    period = [len(sides) * pitch, pitch]
    return solve(*make_cell(period=period, stack=stack, frequencies=[_FREQUENCY], polarizations=list(LINEAR)), "draft")


def reflections(pitch: float, sides: Floats) -> np.ndarray:
    """Of a uniform array of each of these patches."""
    return np.array([solved_row(pitch, np.array([side])).r("TE")[0, 0] for side in sides])


def graded_sides(case: Supercell) -> Floats:
    """The patches whose phases fall evenly along the row, centred on the range that they cover."""
    sides = np.linspace(_SMALLEST_PATCH, case.pitch - _LEAST_GAP, _SIZES)
    lags = -np.unwrap(np.angle(reflections(case.pitch, sides)))
    steps = (np.arange(case.elements) - (case.elements - 1) / 2) / case.elements
    if case.is_one_bit:
        steps = np.sign(steps) / 4
    return np.interp((lags[0] + lags[-1]) / 2 + 2 * np.pi * steps, lags, sides).round(2)


def compare(name: str) -> None:
    began, case = time.monotonic(), CASES[name]
    sides = graded_sides(case)
    sine = LIGHT_SPEED / _FREQUENCY / (case.pitch * case.elements)
    phases = np.exp(2j * np.pi * np.arange(case.elements) / case.elements)
    aperture_field = np.mean(reflections(case.pitch, sides) * phases) * np.sinc(1 / case.elements)
    # An order's power is the gain of a large aperture, over the most that it could have in that direction.
    along_x, along_y = np.abs(aperture_field * far_field_matrix(np.array([sine, 0.0])).diagonal()) ** 2
    predicted = {"TE": along_y / np.sqrt(1 - sine**2), "TM": along_x / np.sqrt(1 - sine**2)}
    solution = solved_row(case.pitch, sides)
    for polarization in LINEAR:
        power = solution.order_powers(polarization)[0, 0, 0, solution.orders.index((1, 0))]
        print(
            f"{name} {polarization}: {np.degrees(np.arcsin(sine)):.1f}°, {360 / case.elements:.0f}° a cell; predicted "
            f"{power_to_decibels(predicted[polarization]):.2f} dB, solved {power_to_decibels(power):.2f} dB with an "
            f"error in S of {solution.error(polarization).max():.3f} ({time.monotonic() - began:.0f} s)",
            flush=True,
        )


if __name__ == "__main__":
    for chosen in sys.argv[1:] or CASES:
        compare(chosen)
