"""The goal ``pmc``: reflect in phase at every angle, on a chosen plane or else on the one that fits best.

Planes are in mm behind the sheet nearest the ground. A lone sheet on the front face is its own plane by default.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Floats, Response
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.goals.sheets import SheetGoal
from analysis.metrics import Curve, Metric, Metrics, Section, band_within, number, plain
from analysis.phases import best_plane, phase_error, phase_on_plane
from unitcells.cell import wavenumber
from unitcells.errors import InputError
from unitcells.files import units


class PmcEntry(GoalEntry):
    plane: Annotated[float, BeforeValidator(units.length(-200, 200))] | None = None
    max_phase: Annotated[float, BeforeValidator(units.Quantity("a phase", "degrees", units.ANGLES, 0.01, 180))] = 5.0

    def goal(self, problem: Problem) -> Goal:
        return PmcGoal(problem, self.max_phase, self.plane)


class PmcGoal(SheetGoal):
    measure, unit, resolution = "worst phase", "°", 0.15
    is_of_reflection = True

    def __init__(self, problem: Problem, limit: float, plane: float | None) -> None:
        super().__init__(problem, limit)
        layers = problem.model.layers
        if not problem.model.grounded or not problem.model.sheets:
            raise InputError("a magnetic conductor wants a sheet over a ground plane; end the stack with a `ground`")
        last = max(n for n, layer in enumerate(layers) if isinstance(layer, str))
        self.origin = replace(problem.model, layers=layers[:last]).height
        self.on_face = last == 0
        if plane is not None and not self.on_face and not problem.fixed:
            raise InputError("plane: is counted from a sheet whose depth varies; leave it out, or fix the dielectrics")
        self.chosen = plane is not None or self.on_face
        self.predicted = plane or 0.0

    def why_no_sheets(self) -> str:
        if self.on_face:
            return ""
        if reason := self.problem.why_no_formulas():
            return reason
        front, mid, _ = self.problem.roles
        if self.chosen != (front is not None) or front == mid:
            return (
                "formulas for a magnetic conductor want one sheet inside the board or, to put it on a chosen `plane`, "
                "a second one on the front face with a width of its own"
            )
        return ""

    def find_sheets(self) -> None:
        problem = self.problem
        if self.on_face:
            bounds = dict.fromkeys(problem.model.names, (-1e3, 1e3))
            self.susceptances = synthesis.fit_susceptances(lambda b: self.deviation(problem.response(b))[0], bounds)
            return
        shift = self.origin - problem.substrate.thickness
        y, depth = synthesis.pmc(problem.substrate, self.predicted + shift if self.chosen else None)
        self.predicted = depth - shift
        # The closed form misplaces the plane by up to a third of a spacer, which a chosen plane must not be.
        self._take(y, adjust=self.chosen)
        self.facts["z_pmc_mm"] = self.predicted

    @property
    def span(self) -> float:
        """The ±90° band of a sheet on the front face is about k0 h of the frequency."""
        return (
            float(np.clip(0.8 * wavenumber(self.problem.frequency) * self.problem.height, 0.1, 0.5))
            if self.on_face
            else 0.1
        )

    @property
    def probes(self) -> tuple[float, ...]:
        return super().probes if self.chosen else (self.problem.steepest,)

    def best_plane(self, response: Response) -> Floats:
        r = response.r[..., np.abs(response.frequencies - self.problem.frequency).argmin(), :]
        depth = best_plane(r, self.problem.frequency, response.angles, self.origin + self.predicted)
        # Far from the board, some plane fits any phase at one angle.
        return depth.clip(-self.problem.height, 2 * self.problem.height) - self.origin

    def plane(self, response: Response) -> Any:
        return self.predicted if self.chosen else self.best_plane(response)

    def phase(self, response: Response, plane: Any) -> Floats:
        depth = np.asarray(self.origin + plane)[..., None, None]
        return phase_on_plane(response.r, response.frequencies[:, None], response.angles, depth)

    def deviation(self, response: Response) -> Floats:
        return np.abs(self.phase(response, self.plane(response)))

    def as_built(self, nominal: Response) -> Callable[[Response], Floats]:
        """The plane is part of the design: it is not fitted again for each board."""
        plane = self.plane(nominal)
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
        """The best-fit plane, and the band round the design frequency in which the phase stays within ±90°."""
        metrics = {"best_plane_mm": Metric(value=float(self.best_plane(response)))}
        phase = self.phase(response, self.plane(response))[:, np.abs(response.angles).argmin()]
        low, high = band_within(response.frequencies, np.abs(phase), 90.0, self.problem.frequency)
        edges = {"band_90_low_ghz": low, "band_90_high_ghz": high}
        edges["bandwidth_90_percent"] = 200 * (high - low) / (high + low)
        return metrics | plain({name: value for name, value in edges.items() if math.isfinite(value)})

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        final = {name: metric.value for name, metric in metrics["final"].items()}
        best = f"the plane that fits best lies at {number(final['best_plane_mm'])} mm"
        if self.chosen:
            planes = f"The phase is judged on the plane at {number(self.predicted)} mm, and {best}"
        elif self.susceptances:
            planes = f"Ideal sheets put the plane at {number(self.predicted)} mm, and {best}"
        else:
            planes = best.capitalize()
        band = "The ±90° band does not lie within the frequencies solved; widen `frequencies` to measure it."
        if "bandwidth_90_percent" in final:
            band = (
                f"At the smallest angle, the phase stays within ±90° from {number(final['band_90_low_ghz'])} to "
                f"{number(final['band_90_high_ghz'])} GHz, a bandwidth of {number(final['bandwidth_90_percent'], 3)}%."
            )
        return [Section(f"{planes}, counted from the last sheet towards the ground. {band}")]
