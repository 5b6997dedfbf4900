"""The numbers of the figures that set a board's response beside its ideal sheets' and the user's data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.arrays import Response
from analysis.data.text.writer import flattened, stacked
from analysis.equivalence import Admittances, to_susceptibilities
from analysis.figures import responses
from analysis.figures.pending import PendingFigure
from analysis.goals.sheets import SheetGoal, Wanted
from analysis.gstc import sheet_scattering


def against_angle(
    goal: SheetGoal, solved: Mapping[str, Response], overlays: Sequence[tuple[str, Wanted]]
) -> PendingFigure:
    problem = goal.problem
    dense = np.linspace(problem.angles.min(), problem.angles.max(), 171)
    ideal = goal.ideal(dense)
    series = [("wanted", wanted) for wanted in goal.wanted(dense)] + [("analytical", Wanted(ideal))]
    series += [(stage, Wanted(response.select([problem.frequency]))) for stage, response in solved.items()]
    table = stacked([_columns(goal, name, shown.response, shown.phased) for name, shown in [*series, *overlays]])
    phases = {name: curve.label for name, curve in goal.phases(ideal).items()}
    return PendingFigure(
        "response", table, lambda t: responses.draw_angle_cut(t, problem.frequency, phases, goal.reflectance_limit_db)
    )


def against_frequency(goal: SheetGoal, solved: Mapping[str, Response], angles: Sequence[float]) -> list[PendingFigure]:
    """Curves near ``angles`` for a grounded board, a map for any other, and nothing if there is too little to draw."""
    problem, final = goal.problem, solved["final"]
    if len(final.frequencies) > 1 and problem.model.grounded:
        shown = sorted({float(problem.angles[np.abs(problem.angles - angle).argmin()]) for angle in angles})
        table = stacked([_columns(goal, stage, response.select(None, shown)) for stage, response in solved.items()])
        label = goal.phases(final)["phase_deg"].label
        return [
            PendingFigure("frequency", table, lambda t: responses.draw_frequency_sweep(t, problem.frequency, label))
        ]
    if len(final.frequencies) > 1 and len(problem.angles) > 1:
        table = stacked([_columns(goal, stage, response) for stage, response in solved.items()])
        return [PendingFigure("map", table, responses.draw_maps)]
    return []


def equivalence(goal: SheetGoal) -> list[PendingFigure]:
    """The ideal cascade beside its homogenized sheet, where the paper's formulas hold."""
    problem, b, grounded = goal.problem, goal.susceptances, goal.problem.model.grounded
    if not (problem.is_papers and goal.board):
        return []
    y = Admittances(*(1j * b[role] if role else 0j for role in problem.roles))
    chi = to_susceptibilities(problem.substrate, y._replace(back=np.inf) if grounded else y)
    cascade = problem.response(b, np.arange(0, 89.5, 1.0))
    sheet = replace(cascade, s=sheet_scattering(chi, cascade.angles)[None])
    parts = [
        flattened(
            series=series,
            theta_deg=of.angles,
            r_mag=np.abs(of.r),
            t_mag=np.abs(of.t),
            phase_deg=np.angle(of.r if grounded else of.t, deg=True),
        )
        for series, of in (("cascade", cascade), ("GSTC sheet", sheet))
    ]
    return [PendingFigure("equivalence", stacked(parts), lambda table: responses.draw_equivalence(table, grounded))]


def _columns(goal: SheetGoal, series: str, response: Response, phased: bool = True) -> dict[str, np.ndarray]:
    """Power, and the goal's phases."""
    r_error, t_error = response.power_errors()
    columns = {"reflectance": np.abs(response.r) ** 2, "reflectance_error": r_error}
    if not goal.problem.model.grounded:
        columns |= {"transmittance": np.abs(response.t) ** 2, "transmittance_error": t_error}
    phases = goal.phases(response)
    columns |= {name: np.where(phased, curve.values, np.nan) for name, curve in phases.items()}
    columns["phase_error"] = phases["phase_deg"].errors
    return flattened(series=series, freq_ghz=response.frequencies[:, None], theta_deg=response.angles, **columns)
