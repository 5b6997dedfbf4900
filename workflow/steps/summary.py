"""Validation: the figures of merit, the verdict, and the comparison with published values."""

import itertools
from dataclasses import asdict
from typing import Any

import numpy as np

from analysis.arrays import Response
from analysis.goals import PmcGoal, SusceptibilityGoal
from analysis.phases import calibrated_phase, phase_error
from unitcells.errors import within
from unitcells.files import read_yaml
from unitcells.schema import Model, check
from workflow.design import Design
from workflow.records import described, read_record, write_record
from workflow.steps.lookup import earlier_widths
from workflow.steps.tune import over_goal, validated, widths_of
from workflow.store import log, response_of

Metrics = dict[str, dict[str, float]]
"""By name: a ``value``, and its ``error`` where there is an estimate."""

STAGES = ("tuned", "final")


class _Published(Model):
    source: str
    values: list[tuple[str, str, float]]


def published_rows(design: Design) -> list[tuple[str, str, float]]:
    """Each row is the name of a metric, a description, and the published value. They are only ever compared."""
    if not design.file.published:
        return []
    document = read_yaml(path := design.path.parent / design.file.published)
    with within(path):
        return check(_Published, document).values


def summarise(design: Design) -> None:
    goal, tuning = design.goal, read_record(design.folder / "tuning.json")
    widths = {"lookup": earlier_widths(design)} | {stage: widths_of(design, stage) for stage in STAGES}
    solutions = {stage: validated(design, stage).solution() for stage in STAGES}
    responses = {stage: response_of(solution) for stage, solution in solutions.items()}

    facts = goal.facts | {f"susceptance_{name}": b for name, b in goal.susceptances.items()}
    metrics = {"ideal": _values(facts) | _response_metrics(design, design.problem.response(goal.susceptances))}
    metrics |= {stage: _values({f"width_{name}": w for name, w in of.items()}) for stage, of in widths.items()}
    for stage, response in responses.items():
        metrics[stage] |= _response_metrics(design, response.select(None, design.problem.angles.tolist()))
    if isinstance(goal, SusceptibilityGoal):
        first = design.probe_request(widths["lookup"]).response("the look-up widths")
        for stage, response in {"lookup": first, **responses}.items():
            metrics[stage] |= susceptibility_metrics(goal, response)

    verdicts = {stage: _verdict(design, over_goal(design, response)) for stage, response in responses.items()}
    notes = goal.notes() + tuning["notes"] + [f"{stage}: {w}" for stage, s in solutions.items() for w in s.warnings]
    final = solutions["final"]
    if (crossed := max(np.abs(of(cross=True)).max() for of in (final.r, final.t))) > 0.02:
        notes.append(f"the board turns up to {crossed**2:.2%} of the power into the other polarization")
    comparison = [
        {"quantity": text, "published": value, **_beside(metrics, key, value)}
        for key, text, value in published_rows(design)
    ]
    tolerance = read_record(design.folder / "tolerance.json")
    write_record(
        design.folder / "summary.json",
        {
            "design": design.name,
            "accuracy": design.accuracy,
            "widths_mm": widths,
            "verdict": verdicts,
            "notes": notes,
            "metrics": metrics,
            "tolerance": {key: value for key, value in tolerance.items() if key != "by_angle"},
            "comparison": comparison,
            "mesh": [{"level": level.level, "shape": level.shape, "seconds": level.seconds} for level in final.levels],
            "settings": asdict(final.settings),
            "versions": dict(final.versions),
            "raw_results": {stage: str(validated(design, stage).path) for stage in STAGES},
        },
    )
    log.info("%s: %s", described(widths["final"]), verdicts["final"]["text"])


def susceptibility_metrics(goal: SusceptibilityGoal, response: Response) -> Metrics:
    """Real parts, but for χem its imaginary part. Errors are the largest change for r and t moved by their own."""

    def parts(s: np.ndarray) -> np.ndarray:
        return np.array(goal.extract(Response(response.frequencies, response.angles, s, response.error)))

    chi, error = parts(response.s), response.error[..., None, None]
    steps = (np.eye(2), 1 - np.eye(2), np.diag([1, -1]))
    moves = np.max([np.abs(parts(response.s + error * step) - chi) for step in steps], axis=0)
    normal_only = error * (response.angles == 0)[:, None, None]
    moves[2] = max(moves[2], *(abs(parts(response.s + normal_only * step) - chi)[2] for step in steps[:2]))
    values = (*chi[:3].real, chi[3].imag)
    names = ("chi_ee_yy", "chi_mm_xx", "chi_mm_zz", "chi_em_yx")
    return {n: {"value": float(v), "error": float(e)} for n, v, e in zip(names, values, moves, strict=True)}


def _verdict(design: Design, response: Response) -> dict[str, Any]:
    goal = design.goal
    deviation, error = goal.deviation(response), goal.deviation_error(response)
    worst, at_most, limit = (float(goal.shown(v)) for v in (deviation.max(), (deviation + error).max(), goal.limit))
    unit = goal.unit if goal.unit in ("", "°") else f" {goal.unit}"
    outcome = "missed" if worst > limit else "met" if at_most <= limit else "met, though not beyond the numerical error"
    return {
        "met": worst <= limit,
        "met_with_error": at_most <= limit,
        "measure": goal.measure,
        "unit": goal.unit,
        "worst": worst,
        "worst_with_error": at_most,
        "limit": limit,
        "text": f"goal {outcome}: {goal.measure} {worst:.3g}{unit} ({at_most:.3g}{unit} with the error added), "
        f"against a limit of {limit:.3g}{unit}",
    }


def _response_metrics(design: Design, response: Response) -> Metrics:
    """Each quantity at, and at its worst up to, a few angles: at the design frequency and over the whole band."""
    goal, f = design.goal, response.frequencies[:, None]
    reflectance, (spread, t_spread) = np.abs(response.r) ** 2, response.power_errors()
    decibels = 10 * np.log10(np.maximum(reflectance, 1e-20))
    curves = {
        "reflectance_percent": (100 * reflectance, 100 * spread),
        "reflectance_db": (decibels, 10 * np.log10(np.maximum(reflectance + spread, 1e-20)) - decibels),
    }
    metrics: Metrics = {}
    if isinstance(goal, PmcGoal):
        best = float(goal.best_plane(response))
        metrics |= _values({"best_plane_mm": best})
        for name, plane in (("phase_deg", goal.predicted), ("best_plane_phase_deg", best)):
            curves[name] = goal.phase(response, plane), phase_error(response.r, response.error)
    elif not design.problem.model.grounded:
        phase = calibrated_phase(response.t, f, response.angles, design.cascade(bondply=True).height)
        curves["transmittance_percent"] = 100 * np.abs(response.t) ** 2, 100 * t_spread
        curves["phase_deg"] = phase, phase_error(response.t, response.error)

    centre = np.isclose(f, design.file.frequency)
    marks = [a for a in dict.fromkeys((0.0, 60.0, 80.0, design.problem.steepest)) if a in response.angles]
    for (name, (values, errors)), angle in itertools.product(curves.items(), marks):
        within_angle = np.abs(response.angles) <= angle
        size = np.abs(values) if "phase" in name else values
        picks = {f"{name}_at_{angle:g}": (values, centre & (response.angles == angle), np.argmax)}
        for band, rows in (("", centre), ("band_", f > 0))[: 1 + (len(f) > 1)] if angle else ():
            picks[f"{band}max_{name}_to_{angle:g}"] = size, rows & within_angle, np.argmax
            if "percent" in name:
                picks[f"{band}min_{name}_to_{angle:g}"] = size, rows & within_angle, np.argmin
        for key, (of, where, pick) in picks.items():
            n = pick(of[where])
            metrics[key] = {"value": float(of[where][n])} | (
                {"error": float(errors[where][n])} if response.error.any() else {}
            )
    return metrics


def _values(numbers: dict[str, float]) -> Metrics:
    return {name: {"value": float(value)} for name, value in numbers.items()}


def _beside(metrics: dict[str, Metrics], key: str, published: float) -> dict[str, float | None]:
    stage, _, name = key.partition(".")
    ours = metrics.get(stage, {}).get(name, {})
    difference = ours["value"] - published if ours else None
    polished = metrics["final"].get(name, {}).get("value") if stage == "tuned" else None
    return {"ours": ours.get("value"), "error": ours.get("error"), "difference": difference, "after_polish": polished}
