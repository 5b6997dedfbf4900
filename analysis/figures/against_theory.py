"""The tables of the figures that set a board's response beside that of its ideal sheets and the user's data.

``responses`` draws them. ``solved`` always holds the full-wave response at each stage: "tuned" and "final".
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.arrays import Response
from analysis.data.text.writer import flattened, stacked
from analysis.equivalence import lossless_sheets, to_susceptibilities
from analysis.figures import responses
from analysis.figures.pending import PendingFigure
from analysis.goals.sheets import SheetGoal, Wanted
from analysis.gstc import sheet_scattering

_ANALYTICAL_POINTS = 171
"""The points of an analytical curve. Over the usual 0° to 85°, they are half a degree apart."""

_ALL_ANGLES = np.arange(90.0)
"""Every whole degree short of grazing."""


def against_angle(
    goal: SheetGoal, solved: Mapping[str, Response], overlays: Sequence[tuple[str, Wanted]]
) -> PendingFigure:
    """Power and phase at the design frequency: as wanted, of the ideal sheets, as solved, and of any labelled data."""
    problem = goal.problem
    angles = np.linspace(problem.angles.min(), problem.angles.max(), _ANALYTICAL_POINTS)
    ideal = goal.ideal(angles)
    parts = [_columns(goal, "wanted", wanted.response, wanted.phased) for wanted in goal.wanted(angles)]
    parts.append(_columns(goal, "analytical", ideal))
    parts += [_columns(goal, stage, response.select([problem.frequency])) for stage, response in solved.items()]
    parts += [_columns(goal, label, data.response, data.phased) for label, data in overlays]

    phase_labels = {name: curve.label for name, curve in goal.phases(ideal).items()}
    draw = partial(
        responses.draw_angle_cut, frequency=problem.frequency, phases=phase_labels, limit_db=goal.reflectance_limit_db
    )
    return PendingFigure("response", stacked(parts), draw)


def against_frequency(goal: SheetGoal, solved: Mapping[str, Response], angles: Sequence[float]) -> list[PendingFigure]:
    """Curves near ``angles`` for a grounded board, a map for any other, and nothing if there is too little to draw."""
    problem, final = goal.problem, solved["final"]
    if len(final.frequencies) == 1:
        return []
    if problem.model.grounded:
        nearest = sorted({float(problem.angles[np.abs(problem.angles - angle).argmin()]) for angle in angles})
        table = stacked([_columns(goal, stage, response.select(None, nearest)) for stage, response in solved.items()])
        label = goal.phases(final)["phase_deg"].label
        draw = partial(responses.draw_frequency_sweep, centre=problem.frequency, phase_label=label)
        return [PendingFigure("frequency", table, draw)]
    if len(problem.angles) == 1:
        return []
    table = stacked([_columns(goal, stage, response) for stage, response in solved.items()])
    return [PendingFigure("map", table, responses.draw_maps)]


def equivalence(goal: SheetGoal) -> list[PendingFigure]:
    """The cascade of ideal sheets beside its homogenized sheet, if the paper's formulas hold for this board."""
    problem, grounded = goal.problem, goal.problem.model.grounded
    if not (problem.has_equal_spacers and goal.board):
        return []
    admittances = lossless_sheets(goal.susceptances, problem.roles)
    if grounded:
        admittances = admittances._replace(back=np.inf)
    chi = to_susceptibilities(problem.substrate, admittances)
    of_cascade = problem.response(goal.susceptances, _ALL_ANGLES)
    of_sheet = replace(of_cascade, s=sheet_scattering(chi, _ALL_ANGLES)[None])

    parts = [
        flattened(
            series=series,
            theta_deg=response.angles,
            r_mag=np.abs(response.r),
            t_mag=np.abs(response.t),
            phase_deg=np.angle(response.r if grounded else response.t, deg=True),
        )
        for series, response in (("cascade", of_cascade), ("GSTC sheet", of_sheet))
    ]
    return [PendingFigure("equivalence", stacked(parts), partial(responses.draw_equivalence, grounded=grounded))]


def _columns(goal: SheetGoal, series: str, response: Response, phased: bool = True) -> dict[str, np.ndarray]:
    """The rows of one series: the powers and the goal's phases, with their errors."""
    reflectance_error, transmittance_error = response.power_errors()
    columns = {"reflectance": np.abs(response.r) ** 2, "reflectance_error": reflectance_error}
    if not goal.problem.model.grounded:
        columns |= {"transmittance": np.abs(response.t) ** 2, "transmittance_error": transmittance_error}
    phases = goal.phases(response)
    columns |= {name: np.where(phased, curve.values, np.nan) for name, curve in phases.items()}
    columns["phase_error"] = phases["phase_deg"].errors
    return flattened(series=series, freq_ghz=response.frequencies[:, None], theta_deg=response.angles, **columns)
