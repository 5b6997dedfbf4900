"""Sensitivity, spread and yield of the final design."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.tolerance import Linearised, draw_offsets
from unitcells.cell import Cell, Dielectric, Layer, Sheet
from unitcells.errors import InputError
from unitcells.geometry import etch, narrowest
from workflow.design import Design
from workflow.records import write_record
from workflow.steps.lookup import keep
from workflow.steps.tune import over_goal, validated, widths_of
from workflow.store import Request

_BOARDS = 4000


def quantities(design: Design) -> list[str]:
    given = design.file.tolerances
    layers = design.problem.model.height > 0
    amounts = {"etch": given.etch, "eps_r": given.eps_r.amount * layers, "thickness": given.thickness.amount * layers}
    return [name for name, amount in amounts.items() if amount]


def cases(design: Design) -> dict[str, dict[str, float]]:
    """The extra solves, each as offsets in units of the tolerances. A draft takes one-sided differences."""
    sides = {"high": 1.0} if design.accuracy == "draft" else {"high": 1.0, "low": -1.0}
    singles = {f"{name}-{side}": {name: offset} for name in quantities(design) for side, offset in sides.items()}
    return {"nominal": {}, **singles, "corner": dict.fromkeys(quantities(design), -1.0)} if singles else {}


def varied(design: Design, cell: Cell, offsets: Mapping[str, float]) -> Cell:
    """All sheets, or all dielectrics, move together. A positive etch takes copper off every edge."""
    given = design.file.tolerances

    def moved(layer: Layer) -> Layer:
        if isinstance(layer, Sheet) and "etch" in offsets:
            if 2 * given.etch >= (least := min(narrowest(layer.metal, cell.period))):
                raise InputError(
                    f"{design.path}: tolerances.etch: got {given.etch:g} mm, wanted below {least / 2:g}, "
                    "half the narrowest trace or gap"
                )
            return replace(
                layer, metal=etch(layer.metal, cell.period, offsets["etch"] * given.etch), pattern="polygons"
            )
        if isinstance(layer, Dielectric):
            thickness = given.thickness.moved(layer.thickness, offsets.get("thickness", 0))
            if thickness < layer.thickness / 2:
                raise InputError(
                    f"{design.path}: tolerances.thickness: takes over half of a {layer.thickness:g} mm layer; "
                    "give a percentage"
                )
            eps_r = given.eps_r.moved(layer.eps_r, offsets.get("eps_r", 0) * (layer.eps_r > 1))
            return replace(layer, thickness=thickness, eps_r=max(1.0, eps_r))
        return layer

    return replace(cell, stack=tuple(map(moved, cell.stack)))


def solve_tolerance_case(design: Design, case: str) -> None:
    keep(design.folder / "solves" / "tolerance" / case, _request(design, case), f"the tolerance case {case}")


def assess_tolerances(design: Design) -> None:
    goal, names, all_cases = design.goal, quantities(design), cases(design)
    if not names:
        write_record(design.folder / "tolerance.json", {})
        return
    solved = {case: _request(design, case).response(f"the tolerance case {case}") for case in all_cases}
    perturbed = [
        {
            offsets.get(name, 0.0): solved[case]
            for case, offsets in all_cases.items()
            if case == "nominal" or case.startswith(f"{name}-")
        }
        for name in names
    ]
    coarse = Linearised(solved["nominal"], perturbed, design.problem.model.grounded)
    model = replace(coarse, nominal=over_goal(design, validated(design, "final").response()))
    deviation = goal.as_built(model.nominal)

    def by_angle(offsets: np.ndarray) -> np.ndarray:
        return deviation(model.at(offsets)).max(axis=-2)

    batches = np.array_split(draw_offsets(len(names), _BOARDS), 1 + _BOARDS * model.nominal.error.size // 200_000)
    boards = np.vstack([by_angle(batch) for batch in batches])
    steepness = np.abs(design.problem.angles)
    passed = [float((boards[:, steepness <= angle].max(axis=1) <= goal.limit).mean()) for angle in steepness]
    predicted, direct = coarse.at(-np.ones(len(names))), solved["corner"]
    record = {
        "tolerances": design.file.tolerances.model_dump(),
        "boards": _BOARDS,
        "yield": min(passed),
        "sensitivity": {
            name: {
                "worst_at_low": goal.shown(by_angle(-step).max()),
                "worst_at_high": goal.shown(by_angle(step).max()),
                "change_of_s_nearest_normal": float(
                    np.abs(model.at(step).s - model.nominal.s)[:, steepness.argmin()].max()
                ),
                "change_of_s_steepest": float(np.abs(model.at(step).s - model.nominal.s)[:, steepness.argmax()].max()),
            }
            for name, step in zip(names, np.eye(len(names)), strict=True)
        },
        "corner": {
            "change_of_s": float(np.abs(direct.s - coarse.nominal.s).max()),
            "misprediction_of_s": float(np.abs(direct.s - predicted.s).max()),
            "worst_linearised": goal.shown(deviation(predicted).max()),
            "worst_direct": goal.shown(deviation(direct).max()),
        },
        "by_angle": {
            "theta_deg": design.problem.angles,
            "nominal": goal.shown(by_angle(np.zeros(len(names)))),
            **{f"percentile_{p}": goal.shown(np.percentile(boards, p, axis=0)) for p in (5, 50, 95)},
            "corner_linearised": goal.shown(deviation(predicted).max(axis=0)),
            "corner_direct": goal.shown(deviation(direct).max(axis=0)),
            "yield_up_to_angle": passed,
        },
    }
    write_record(design.folder / "tolerance.json", record)


def _request(design: Design, case: str) -> Request:
    nominal = design.goal_request(widths_of(design, "final"))
    return replace(nominal, cell=varied(design, nominal.cell, cases(design)[case])).meshed_like(nominal)
