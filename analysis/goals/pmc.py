"""The goal ``pmc``: a perfect magnetic conductor, which reflects in phase at every angle (the paper's section III-B).

The phase of r is judged on a reference plane. That is the ``plane`` of the design file or, if it gives none, the one
that fits the response best. Planes are in mm behind the last sheet, the one nearest the ground. A lone sheet on the
front face is its own plane by default.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Floats, Numbers, Response
from analysis.goals.base import USUAL_SPAN, Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.goals.sheets import SheetGoal
from analysis.metrics import Curve, Metric, Metrics, Section, band_within, number, plain
from analysis.phases import best_plane, phase_error, phase_on_plane
from unitcells.cell import wavenumber
from unitcells.errors import InputError
from unitcells.files import units

_BAND_EDGE = 90.0
"""In degrees. By convention, the band of a magnetic conductor is where its reflection phase lies within ±90°."""

_SPAN_PER_BANDWIDTH = 0.8
"""The span of the figures on each side, over the expected bandwidth. At 0.5 they would only just reach its edges."""

_WIDEST_SPAN = 0.5
"""The cap on that span, which keeps the band that is solved within a ratio of 3 to 1."""

_FURTHEST_PLANE = 1.0
"""How far a fitted plane may lie outside the board, in thicknesses of the board. Further away, some plane would fit any
phase at one angle."""


class PmcEntry(GoalEntry):
    plane: Annotated[float, BeforeValidator(units.length(-200, 200))] | None = None
    max_phase: Annotated[float, BeforeValidator(units.Quantity("a phase", "degrees", units.ANGLES, 0.01, 180))] = 5.0

    def goal(self, problem: Problem) -> Goal:
        return PmcGoal(problem, self.max_phase, self.plane)


class PmcGoal(SheetGoal):
    measure = "worst phase"
    unit = "°"
    resolution = 0.15
    depends_on_r_alone = True

    def __init__(self, problem: Problem, limit: float, plane: float | None) -> None:
        super().__init__(problem, limit)
        model = problem.model
        if not model.grounded or not model.sheets:
            raise InputError("a magnetic conductor wants a sheet over a ground plane; end the stack with a `ground`")
        last_sheet = max(n for n, layer in enumerate(model.layers) if isinstance(layer, str))
        self.sheet_depth = replace(model, layers=model.layers[:last_sheet]).height
        """The depth of the last sheet behind the front face, in mm."""
        self.is_on_face = last_sheet == 0
        """Whether the only sheet lies on the front face."""
        if plane is not None and not self.is_on_face and not problem.fixed:
            raise InputError("plane: is counted from a sheet whose depth varies; leave it out, or fix the dielectrics")
        self.has_fixed_plane = plane is not None or self.is_on_face
        self.predicted_plane = plane or 0.0
        """The fixed plane, or else where the closed form puts it."""

    # The phase and its plane.

    def deviation(self, response: Response) -> Floats:
        return np.abs(self.phase(response, self.judged_plane(response)))

    def deviation_error(self, response: Response) -> Floats:
        return phase_error(response.r, response.error)

    def deviation_as_built(self, nominal: Response) -> Callable[[Response], Floats]:
        """The plane is part of the design, so it is not fitted again to each manufactured board."""
        plane = self.judged_plane(nominal)
        return lambda response: np.abs(self.phase(response, plane))

    def phase(self, response: Response, plane: Numbers) -> Floats:
        """The phase of r [..., frequency, angle] on a ``plane``, which may differ from board to board."""
        depth = np.asarray(self.sheet_depth + plane)[..., None, None]
        return phase_on_plane(response.r, response.frequencies[:, None], response.angles, depth)

    def judged_plane(self, response: Response) -> Numbers:
        return self.predicted_plane if self.has_fixed_plane else self.fitted_plane(response)

    def fitted_plane(self, response: Response) -> Floats:
        """The plane on which the worst phase at the design frequency is least."""
        frequency, height = self.problem.frequency, self.problem.height
        r = response.r[..., np.abs(response.frequencies - frequency).argmin(), :]
        depth = best_plane(r, frequency, response.angles, guess=self.sheet_depth + self.predicted_plane)
        return depth.clip(-_FURTHEST_PLANE * height, (1 + _FURTHEST_PLANE) * height) - self.sheet_depth

    # The ideal sheets.

    def why_no_sheets(self) -> str:
        if self.is_on_face:
            return ""
        if reason := self.problem.why_no_formulas():
            return reason
        # The middle sheet alone gives a plane of its own. To choose the plane takes a second, independent sheet.
        front, mid, _ = self.problem.roles
        has_front_sheet = front is not None
        if has_front_sheet != self.has_fixed_plane or front == mid:
            return (
                "formulas for a magnetic conductor want one sheet inside the board or, to put it on a chosen `plane`, "
                "a second one on the front face with a width of its own"
            )
        return ""

    def find_sheets(self) -> None:
        if self.is_on_face:
            self.fit_sheets()
            return
        # The closed form counts its plane from the middle of the board. With unequal spacers, the sheet is not there.
        substrate = self.problem.substrate
        off_centre = self.sheet_depth - substrate.thickness
        wanted_plane = self.predicted_plane + off_centre if self.has_fixed_plane else None
        admittances, plane = synthesis.pmc(substrate, wanted_plane)
        self.predicted_plane = plane - off_centre
        # It misplaces the plane by up to a third of a spacer, which a fixed plane must not be.
        self.adopt_closed_form(admittances, refit=self.has_fixed_plane)
        self.facts["z_pmc_mm"] = self.predicted_plane

    @property
    def probes(self) -> tuple[float, ...]:
        """If the plane is free, only the steepest angle is tuned, since its phase depends least on the plane."""
        return super().probes if self.has_fixed_plane else (self.problem.probe_angle,)

    # The report.

    @property
    def span(self) -> float:
        """Wide enough to show the ±90° band of a sheet on the front face, whose relative width is about k0 h."""
        if not self.is_on_face:
            return USUAL_SPAN
        bandwidth = wavenumber(self.problem.frequency) * self.problem.height
        return float(np.clip(_SPAN_PER_BANDWIDTH * bandwidth, USUAL_SPAN, _WIDEST_SPAN))

    def phases(self, response: Response) -> dict[str, Curve]:
        error = self.deviation_error(response)
        on_predicted = self.phase(response, self.predicted_plane)
        on_fitted = self.phase(response, self.fitted_plane(response))
        return {
            "phase_deg": Curve("Phase on the predicted plane (°)", on_predicted, error),
            "best_plane_phase_deg": Curve("Phase on the best-fit plane (°)", on_fitted, error),
        }

    def metrics(self, response: Response) -> Metrics:
        """The best-fit plane, and the ±90° band at the smallest angle, as far as its edges were solved."""
        smallest_angle = np.abs(response.angles).argmin()
        phase = self.deviation(response)[:, smallest_angle]
        low, high = band_within(response.frequencies, phase, _BAND_EDGE, self.problem.frequency)
        band = {
            "band_90_low_ghz": low,
            "band_90_high_ghz": high,
            "bandwidth_90_percent": 200 * (high - low) / (high + low),
        }
        known = {name: value for name, value in band.items() if math.isfinite(value)}
        return {"best_plane_mm": Metric(value=float(self.fitted_plane(response)))} | plain(known)

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        final = {name: metric.value for name, metric in metrics["final"].items()}
        fitted = f"the plane that fits best lies at {number(final['best_plane_mm'])} mm"
        if self.has_fixed_plane:
            planes = f"The phase is judged on the plane at {number(self.predicted_plane)} mm, and {fitted}"
        elif self.susceptances:
            planes = f"Ideal sheets put the plane at {number(self.predicted_plane)} mm, and {fitted}"
        else:
            planes = fitted.capitalize()
        if "bandwidth_90_percent" in final:
            band = (
                f"At the smallest angle, the phase stays within ±90° from {number(final['band_90_low_ghz'])} to "
                f"{number(final['band_90_high_ghz'])} GHz, a bandwidth of {number(final['bandwidth_90_percent'], 3)}%."
            )
        else:
            band = "The ±90° band does not lie within the frequencies solved; widen `frequencies` to measure it."
        return [Section(f"{planes}, counted from the last sheet towards the ground. {band}")]
