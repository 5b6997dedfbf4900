"""Every figure of a design, each with the table of its numbers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure

from analysis.arrays import Response
from analysis.equivalence import Admittances, to_susceptibilities
from analysis.figures import cells, design_steps, responses
from analysis.figures.style import saved
from analysis.goals import PmcGoal, ResponseGoal, SusceptibilityGoal
from analysis.gstc import sheet_scattering
from analysis.phases import calibrated_phase, phase_error, phase_on_plane
from analysis.tables import Columns, flattened, from_rows, write_csv
from workflow.design import Design
from workflow.records import read_record, write_coefficients
from workflow.steps.summary import STAGES, susceptibility_metrics
from workflow.steps.tune import susceptibility_sweep, validated
from workflow.store import response_of


@dataclass(frozen=True)
class Album:
    design: Design
    figures: Path
    tables: Path

    def add(self, name: str, table: Columns, draw: Callable[[Columns], Figure]) -> None:
        write_csv(self.tables / f"{name}.csv", table)
        plots = self.design.file.plots
        saved(
            self.figures / name, lambda: draw({k: np.asarray(v) for k, v in table.items()}), plots.dpi, plots.font_size
        )


def draw_figures(design: Design) -> None:
    album, goal = Album(design, design.folder / "figures", design.folder / "tables"), design.goal
    summary, tuning = (read_record(design.folder / f"{name}.json") for name in ("summary", "tuning"))
    requests = {stage: validated(design, stage) for stage in STAGES}
    solutions = {stage: request.solution() for stage, request in requests.items()}
    solved = {stage: response_of(s).select(None, design.problem.angles.tolist()) for stage, s in solutions.items()}
    for stage, solution in solutions.items():
        write_coefficients(album.tables / f"{stage}_coefficients.csv", solution)
    if summary["comparison"]:
        write_csv(album.tables / "comparison.csv", from_rows(summary["comparison"]))

    cell, names = requests["final"].cell, design.problem.model.sheets
    vertices = [
        {"sheet": n + 1, "name": names[n], "ring": m + 1, "x_mm": x, "y_mm": y}
        for n, (_, sheet) in enumerate(cell.sheets)
        for m, ring in enumerate(shapely.get_rings(shapely.get_parts(sheet.metal)))
        for x, y in ring.coords
    ]
    album.add("cell", from_rows(vertices), lambda _: cells.draw_cell(cell, names))
    currents = solutions["final"].currents
    parts = [
        flattened(
            sheet=n + 1, x0_mm=c.x[:-1, None], x1_mm=c.x[1:, None], y0_mm=c.y[:-1], y1_mm=c.y[1:], current=c.magnitude
        )
        for n, c in enumerate(currents)
    ]
    table = _stacked(parts)
    album.add(
        "currents",
        {k: v[table["current"] > 1e-3] for k, v in table.items()},
        lambda _: cells.draw_currents(cell, names, [(c.x, c.y, c.magnitude) for c in currents]),
    )
    for name in design.order:
        draw_lookup(album, name, read_record(design.table_path(name)))
    _draw_history(album, tuning["history"], read_record(design.folder / "polish.json")["trials"])
    if isinstance(goal, SusceptibilityGoal):
        _draw_susceptibilities(album, goal, summary["widths_mm"]["tuned"], solved_tuned=response_of(solutions["tuned"]))
    if design.problem.is_papers and goal.board:
        _draw_equivalence(album)
    _draw_responses(album, solved)
    if spread := read_record(design.folder / "tolerance.json").get("by_angle"):
        label = goal.measure.removeprefix("worst ").removeprefix("largest ") + (f" ({goal.unit})" if goal.unit else "")
        album.add("tolerance", spread, lambda t: design_steps.draw_tolerance(t, label, goal.shown(goal.limit)))


def draw_lookup(album: Album, name: str, record: dict[str, Any]) -> None:
    table = from_rows(
        [row | {"goal": record["goal"], "chosen_width_mm": record.get("width")} for row in record["rows"]]
    )
    album.add(f"lookup_{name}", table, lambda t: design_steps.draw_lookup(t, name, record["angle"]))


def _draw_history(album: Album, history: list[dict[str, Any]], trials: list[dict[str, Any]]) -> None:
    def columns(prefix: str, values: dict[str, float]) -> dict[str, float]:
        return {f"{prefix}_{name}": value for name, value in values.items()}

    rows = [
        {
            "step": n,
            "round": s["round"],
            "swept": s["swept"],
            **columns("width", s["widths"]),
            **columns("residual", s["residuals"]),
        }
        for n, s in enumerate(history)
    ]
    album.add("tuning", from_rows(rows), lambda table: design_steps.draw_tuning(table, album.design.order))
    if trials:
        rows = [{**columns("width", t["widths"]), "worst": album.design.goal.shown(t["worst"])} for t in trials]
        write_csv(album.tables / "polish.csv", from_rows(rows))


def _draw_susceptibilities(
    album: Album, goal: SusceptibilityGoal, tuned: dict[str, float], solved_tuned: Response
) -> None:
    ((name, sweep),) = susceptibility_sweep(album.design).items()
    points = {w: album.design.probe_request(tuned | {name: w}).response() for w in sweep} | {tuned[name]: solved_tuned}
    rows = []
    for width, response in sorted(points.items()):
        found = susceptibility_metrics(goal, response)
        rows.append(
            {
                "width_mm": width,
                **{
                    n + suffix: m[key] for n, m in found.items() for key, suffix in (("value", ""), ("error", "_error"))
                },
            }
        )
    album.add("susceptibilities", from_rows(rows), lambda t: design_steps.draw_susceptibilities(t, name, tuned[name]))


def _draw_equivalence(album: Album) -> None:
    problem, b = album.design.problem, album.design.goal.susceptances
    y = Admittances(*(1j * b[role] if role else 0j for role in problem.roles))
    chi = to_susceptibilities(problem.substrate, y._replace(back=np.inf) if problem.model.grounded else y)
    cascade = problem.response(b, np.arange(0, 89.5, 1.0))
    sheet = replace(cascade, s=sheet_scattering(chi, cascade.angles)[None])
    parts = [
        flattened(
            series=series,
            theta_deg=of.angles,
            r_mag=np.abs(of.r),
            t_mag=np.abs(of.t),
            phase_deg=np.angle(of.r if problem.model.grounded else of.t, deg=True),
        )
        for series, of in (("cascade", cascade), ("GSTC sheet", sheet))
    ]
    album.add("equivalence", _stacked(parts), lambda table: responses.draw_equivalence(table, problem.model.grounded))


def _draw_responses(album: Album, solved: dict[str, Response]) -> None:
    design, goal = album.design, album.design.goal
    frequency, grounded, angles = design.file.frequency, design.problem.model.grounded, design.problem.angles
    dense = np.linspace(angles.min(), angles.max(), 171)
    series = {"analytical": design.problem.response(goal.susceptances, dense)}
    series |= {stage: response.select([frequency]) for stage, response in solved.items()}
    parts = [_columns(design, name, response) for name, response in series.items()]
    if type(goal) is SusceptibilityGoal:
        parts.insert(
            0, _columns(design, "wanted", replace(series["analytical"], s=sheet_scattering(goal.wanted, dense)[None]))
        )
    if isinstance(goal, ResponseGoal):
        for curve in goal.curves:
            s = np.full((1, len(curve.angles), 2, 2), np.nan, complex)
            s[..., curve.row, 0] = curve.magnitude * np.exp(1j * np.radians(0 if curve.phase is None else curve.phase))
            wanted = Response(np.array([frequency]), curve.angles, s, np.zeros(s.shape[:2]))
            parts.insert(0, _columns(design, "wanted", wanted, curve.phase is not None))
    for source in design.file.overlays:
        data = design.samples(source)
        given = Response(np.array([frequency]), data.angle, data.s[None], data.error[None])
        parts.append(_columns(design, f"data: {source.label or Path(source.file).name}", given, data.phased))
    limit = goal.shown(goal.limit) if goal.unit == "dB" else None
    album.add("response", _stacked(parts), lambda table: responses.draw_angle_cut(table, frequency, grounded, limit))

    if len(design.frequencies) > 1 and grounded:
        shown = sorted({float(angles[np.abs(angles - angle).argmin()]) for angle in design.file.plots.angles})
        table = _stacked([_columns(design, stage, response.select(None, shown)) for stage, response in solved.items()])
        album.add("frequency", table, lambda t: responses.draw_frequency_sweep(t, frequency))
    elif len(design.frequencies) > 1 and len(angles) > 1:
        album.add(
            "map",
            _stacked([_columns(design, stage, response) for stage, response in solved.items()]),
            responses.draw_maps,
        )


def _columns(design: Design, series: str, response: Response, phased: bool = True) -> dict[str, np.ndarray]:
    """Power and phase. The phase is that of t against air, or over a ground plane that of r on the PMC's plane."""
    goal, f = design.goal, response.frequencies[:, None]
    columns = {"reflectance": np.abs(response.r) ** 2, "reflectance_error": response.power_errors()[0]}
    if design.problem.model.grounded:
        depth = goal.origin + goal.predicted if isinstance(goal, PmcGoal) else 0.0
        phases, coefficient = {"phase_deg": phase_on_plane(response.r, f, response.angles, depth)}, response.r
        if isinstance(goal, PmcGoal):
            phases["best_plane_phase_deg"] = goal.phase(response, goal.best_plane(response))
    else:
        columns |= {
            "transmittance": np.abs(response.t) ** 2,
            "transmittance_error": response.power_errors()[1],
        }
        height = design.cascade(bondply=True).height
        phases, coefficient = {"phase_deg": calibrated_phase(response.t, f, response.angles, height)}, response.t
    columns |= {name: np.where(phased, phase, np.nan) for name, phase in phases.items()}
    return flattened(
        series=series,
        freq_ghz=f,
        theta_deg=response.angles,
        **columns,
        phase_error=phase_error(coefficient, response.error),
    )


def _stacked(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
