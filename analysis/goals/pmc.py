"""The goal ``pmc``: reflect in phase at every angle, on a chosen plane or else on the one that fits best.

Planes are given as in the paper: in mm behind the middle sheet.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Floats, Response
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.metrics import Curve, Metric, Metrics, Section, number
from analysis.phases import best_plane, phase_error, phase_on_plane
from unitcells.errors import InputError
from unitcells.files import units


class Entry(GoalEntry):
    plane: Annotated[float, BeforeValidator(units.length(-200, 200))] | None = None
    max_phase: Annotated[float, BeforeValidator(units.Quantity("a phase", "degrees", units.ANGLES, 0.01, 180))] = 5.0

    def goal(self, problem: Problem) -> Goal:
        return PmcGoal(problem, self.max_phase, self.plane)


class PmcGoal(Goal):
    measure, unit, resolution = "worst phase", "°", 0.15

    def __init__(self, problem: Problem, limit: float, plane: float | None) -> None:
        super().__init__(problem, limit)
        front, mid, _ = problem.roles
        if not problem.model.grounded or (plane is None) != (front is None) or front == mid:
            raise InputError(
                "a PMC wants a ground plane and a sheet inside the board. Choosing `plane` takes a second, separately "
                "named sheet on the front face, and such a sheet needs a `plane`"
            )
        self.chosen = plane is not None
        self.origin = replace(problem.model, layers=problem.model.layers[: problem.model.layers.index(mid)]).height
        shift = self.origin - problem.substrate.thickness
        y, depth = synthesis.pmc(problem.substrate, None if plane is None else plane + shift)
        self.predicted = depth - shift
        # The closed form misplaces the plane by up to a third of a spacer, which a chosen plane must not be.
        self._take(y, adjust=self.chosen)
        self.facts["z_pmc_mm"] = self.predicted

    @property
    def probes(self) -> tuple[float, ...]:
        return super().probes if self.chosen else (self.problem.steepest,)

    def best_plane(self, response: Response) -> Floats:
        r = response.r[..., np.abs(response.frequencies - self.problem.frequency).argmin(), :]
        return best_plane(r, self.problem.frequency, response.angles, self.origin + self.predicted) - self.origin

    def phase(self, response: Response, plane: Any) -> Floats:
        depth = np.asarray(self.origin + plane)[..., None, None]
        return phase_on_plane(response.r, response.frequencies[:, None], response.angles, depth)

    def deviation(self, response: Response) -> Floats:
        return np.abs(self.phase(response, self.predicted if self.chosen else self.best_plane(response)))

    def as_built(self, nominal: Response) -> Callable[[Response], Floats]:
        """The plane is part of the design: it is not fitted again for each board."""
        plane = self.predicted if self.chosen else self.best_plane(nominal)
        return lambda response: np.abs(self.phase(response, plane))

    def deviation_error(self, response: Response) -> Floats:
        return phase_error(response.r, response.error)

    def phases(self, response: Response) -> dict[str, Curve]:
        error = self.deviation_error(response)
        predicted, best = self.phase(response, self.predicted), self.phase(response, self.best_plane(response))
        return {
            "phase_deg": Curve("Phase on the predicted plane (°)", predicted, error),
            "best_plane_phase_deg": Curve("Phase on the best-fit plane (°)", best, error),
        }

    def metrics(self, response: Response) -> Metrics:
        return {"best_plane_mm": Metric(value=float(self.best_plane(response)))}

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        best = metrics["final"]["best_plane_mm"].value
        text = (
            f"The predicted plane lies at {number(self.predicted)} mm and the best-fit plane at {number(best)} mm, "
            "counted from the middle sheet towards the ground."
        )
        return [Section(text)]
