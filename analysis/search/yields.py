"""How many boards meet their goal, and which error of manufacture matters most."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from analysis.arrays import Floats, Response
from analysis.goals.base import Goal
from analysis.metrics import Result
from analysis.search.tolerance import Linearised, draw_offsets
from unitcells.tolerances import Spread, Tolerances

_BOARDS = 4000

Cases = dict[str, dict[str, float]]
"""By name, the offset of each quantity that moves, in units of its tolerance."""


class Amounts(Result):
    etch: float
    eps_r: Spread
    thickness: Spread


class Sensitivity(Result):
    worst_at_low: float
    worst_at_high: float
    change_of_s_nearest_normal: float
    change_of_s_steepest: float


class Corner(Result):
    """The check of the linearised model, with every quantity low."""

    change_of_s: float
    misprediction_of_s: float
    worst_linearised: float
    worst_direct: float


class Assessment(Result):
    """Empty if nothing varies."""

    tolerances: Amounts | None = None
    boards: int = 0
    passing: float | None = Field(default=None, validation_alias="yield", serialization_alias="yield")
    sensitivity: dict[str, Sensitivity] = {}
    corner: Corner | None = None
    by_angle: dict[str, list[float]] = {}

    def in_brief(self) -> "Assessment":
        return Assessment(**{name: getattr(self, name) for name in self.model_fields_set - {"by_angle"}})


def cases(quantities: Sequence[str], both_sides: bool) -> Cases:
    """The boards to solve."""
    if not quantities:
        return {}
    sides = {"high": 1.0, "low": -1.0} if both_sides else {"high": 1.0}
    singles = {f"{name}-{side}": {name: offset} for name in quantities for side, offset in sides.items()}
    return {"nominal": {}, **singles, "corner": dict.fromkeys(quantities, -1.0)}


def assess(
    goal: Goal, tolerances: Tolerances, offsets: Cases, solved: Mapping[str, Response], final: Response
) -> Assessment:
    """From the responses ``solved`` at ``offsets`` on a coarse mesh, and the ``final`` one on a fine mesh."""
    names = list(offsets["corner"])
    perturbed = [
        {0.0: solved["nominal"]} | {offsets[c][name]: solved[c] for c in offsets if c.startswith(f"{name}-")}
        for name in names
    ]
    coarse = Linearised(solved["nominal"], perturbed, goal.problem.model.grounded)
    model, deviation, steepness = replace(coarse, nominal=final), goal.as_built(final), np.abs(final.angles)

    def by_angle(errors: Floats) -> Floats:
        return deviation(model.at(errors)).max(axis=-2)

    def sensitivity(step: Floats) -> Sensitivity:
        change = np.abs(model.at(step).s - final.s)
        return Sensitivity(
            worst_at_low=goal.shown(by_angle(-step).max()),
            worst_at_high=goal.shown(by_angle(step).max()),
            change_of_s_nearest_normal=change[:, steepness.argmin()].max(),
            change_of_s_steepest=change[:, steepness.argmax()].max(),
        )

    batches = np.array_split(draw_offsets(len(names), _BOARDS), 1 + _BOARDS * final.error.size // 200_000)
    boards = np.vstack([by_angle(batch) for batch in batches])
    passed = np.array([(boards[:, steepness <= angle].max(axis=1) <= goal.limit).mean() for angle in steepness])
    predicted, direct = coarse.at(-np.ones(len(names))), solved["corner"]
    curves = {
        "theta_deg": final.angles,
        "nominal": goal.shown(by_angle(np.zeros(len(names)))),
        **{f"percentile_{p}": goal.shown(np.percentile(boards, p, axis=0)) for p in (5, 50, 95)},
        "corner_linearised": goal.shown(deviation(predicted).max(axis=0)),
        "corner_direct": goal.shown(deviation(direct).max(axis=0)),
        "yield_up_to_angle": passed,
    }
    return Assessment(
        tolerances=Amounts(**dict(tolerances)),
        boards=_BOARDS,
        passing=passed.min(),
        sensitivity={name: sensitivity(step) for name, step in zip(names, np.eye(len(names)), strict=True)},
        corner=Corner(
            change_of_s=np.abs(direct.s - coarse.nominal.s).max(),
            misprediction_of_s=np.abs(direct.s - predicted.s).max(),
            worst_linearised=curves["corner_linearised"].max(),
            worst_direct=curves["corner_direct"].max(),
        ),
        by_angle={name: curve.tolist() for name, curve in curves.items()},
    )
