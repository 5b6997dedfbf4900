"""A solution as a figure and as a scikit-rf network. ``Solution.plot`` and ``Solution.network`` call these by name."""

from typing import TYPE_CHECKING

import numpy as np

from solver.solution import Solution
from unitcells.errors import InputError
from workflow.exports import coefficients, ports_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from skrf import Network

_SAME_ANGLE = 1e-6
"""In degrees. A range of angles is rounded, so one that the caller computes may differ in its last digits."""


def plot(solution: Solution) -> "Figure":
    """The figure belongs to pyplot, so that a notebook or ``pyplot.show`` shows it."""
    from matplotlib import pyplot

    from analysis.figures.coefficients import draw_coefficients
    from analysis.figures.style import shared_style

    with shared_style():
        return draw_coefficients(coefficients(solution), new_figure=pyplot.figure)


def network(solution: Solution, angle: float | None) -> "Network":
    from analysis.data.touchstone.writer import plane_wave_network

    angles = np.array(solution.incidence.angles)
    matches = np.arange(len(angles)) if angle is None else np.flatnonzero(np.abs(angles - angle) < _SAME_ANGLE)
    if not len(matches) or np.ptp(angles[matches]):
        solved = ", ".join(f"{solved:g}" for solved in angles)
        raise InputError(f"angle: got {angle}, wanted one of those that were solved, in degrees: {solved}")
    frequencies, s = np.array(solution.incidence.frequencies), solution.scattering[:, matches[0]]
    return plane_wave_network(frequencies, float(angles[matches[0]]), s, ports_of(solution))
