"""The goal ``susceptibilities``: act as a homogenized sheet with the given surface susceptibilities.

Three sheets cannot give every set of four susceptibilities, so tuning aims at the nearest set that they can give. As in
the paper's section III-A, a board's own susceptibilities are extracted from its r and t at 0° and 30°.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Complexes, Floats, Response
from analysis.data.text.writer import from_rows
from analysis.equivalence import Admittances, lossless_sheets, to_susceptibilities
from analysis.figures.pending import PendingFigure
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.goals.sheets import Error, SheetGoal, Wanted, distance_from
from analysis.gstc import Susceptibilities, sheet_scattering, susceptibilities, symmetric_susceptibilities
from analysis.metrics import Metric, Metrics, Section
from unitcells.errors import InputError
from unitcells.files import units

_OBLIQUE = 30.0
"""In degrees: the second angle at which the susceptibilities are extracted. It is the paper's."""

_NOTABLE_DISTANCE = 0.01
"""The distance between the wanted and the reachable susceptibilities above which the user is told. A smaller one, such
as the rounding of the numbers in a design file leaves, changes r and t by about 0.01 or less at normal incidence."""

_ROW_LABELS = {"chi_ee_yy": "Re ee yy", "chi_mm_xx": "Re mm xx", "chi_mm_zz": "Re mm zz", "chi_em_yx": "Im em yx"}
"""The rows of the report's table, by the names of their metrics, in the order of ``Susceptibilities``."""

_COLUMN_LABELS = {"ideal": "Reachable", "lookup": "Look-up", "tuned": "Tuned", "final": "Final"}
"""Its columns, by stage."""

Susceptibility = Annotated[float, BeforeValidator(units.number(-1000, 1000))]


class SusceptibilitiesEntry(GoalEntry):
    ee_yy: Susceptibility
    mm_xx: Susceptibility
    mm_zz: Susceptibility
    em_yx_im: Susceptibility = 0.0
    max_error: Error = 0.1

    def goal(self, problem: Problem) -> Goal:
        chi = Susceptibilities(self.ee_yy, self.mm_xx, self.mm_zz, 1j * self.em_yx_im)
        return SusceptibilityGoal(problem, self.max_error, chi)


class SusceptibilityGoal(SheetGoal):
    width_tolerance = 1e-3

    reachable: Susceptibilities
    """The susceptibilities of the ideal sheets, which ``find_sheets`` sets."""

    def __init__(self, problem: Problem, limit: float, chi: Susceptibilities) -> None:
        super().__init__(problem, limit)
        if problem.model.grounded:
            raise InputError("this goal wants a stack without a ground plane")
        self.chi = chi
        """The wanted susceptibilities."""

    def deviation(self, response: Response) -> Floats:
        return distance_from(sheet_scattering(self.chi, response.angles), response)

    # The ideal sheets.

    def why_no_sheets(self) -> str:
        return self.problem.why_no_formulas()

    def closed_form(self) -> Admittances:
        """The ideal sheets by the paper's formulas, which take the spacers to be equal."""
        roles = self.problem.roles
        return lossless_sheets(synthesis.nearest_admittances(self.problem.substrate, self.chi, roles), roles)

    def find_sheets(self) -> None:
        admittances = self.closed_form()
        self.adopt_closed_form(admittances)
        if self.problem.has_equal_spacers:
            self.reachable = to_susceptibilities(self.problem.substrate, admittances)
        else:
            self.reachable = self.extract(self.ideal(self.probes))
        self.facts |= _lossless_parts(self.reachable)
        self.facts["chi_residual"] = float(np.linalg.norm(np.subtract(self.reachable, self.chi)))

    def notes(self) -> list[str]:
        notes = super().notes()
        residual = self.facts["chi_residual"]
        if residual > _NOTABLE_DISTANCE:
            notes.append(f"this board cannot give the wanted susceptibilities; the nearest set is {residual:.3g} away")
        return notes

    # Tuning.

    @property
    def probes(self) -> tuple[float, ...]:
        return 0.0, _OBLIQUE

    def extract(self, response: Response) -> Susceptibilities:
        """A board's susceptibilities. For a symmetric board, all but χem come from the front alone, as in the paper."""
        normal = response.at(self.problem.frequency, 0.0)
        oblique = response.at(self.problem.frequency, _OBLIQUE)
        from_both_sides = susceptibilities(normal, oblique, _OBLIQUE)
        front, _, back = self.problem.roles
        if front != back or not self.problem.has_equal_spacers:
            return from_both_sides
        r0, t0 = normal[:, 0]
        r, t = oblique[:, 0]
        return symmetric_susceptibilities(r0, t0, r, t, _OBLIQUE)._replace(em_yx=from_both_sides.em_yx)

    def residuals(self, response: Response) -> dict[str, float]:
        extracted = self._tuned_quantities(self.extract(response))
        ideal = self._tuned_quantities(self.reachable)
        return {name: float((extracted[name] - ideal[name]).real) for name in self.susceptances}

    def _tuned_quantities(self, chi: Susceptibilities) -> dict[str | None, complex]:
        """For each sheet, the combination of susceptibilities that its width is tuned by.

        By eq. 22, the outer sheets alone set χxx and χem. The middle sheet then sets χee + χzz, which is what a grazing
        wave feels.
        """
        front, mid, back = self.problem.roles
        if front == back:
            outer = {front: chi.mm_xx}
        else:
            # Each of these is ξ / 2q of one outer sheet, and does not depend on the other.
            outer = {front: (1 - 0.5j * chi.em_yx) / chi.mm_xx, back: (1 + 0.5j * chi.em_yx) / chi.mm_xx}
        return outer | {mid: chi.ee_yy + chi.mm_zz}

    # The report.

    def probe_metrics(self, probed: Callable[[], Response]) -> Metrics:
        return self._extracted_metrics(probed())

    def _extracted_metrics(self, response: Response) -> Metrics:
        values = _lossless_parts(self.extract(response))
        errors = self._extraction_errors(response)
        return {name: Metric(value=values[name], error=error) for name, error in zip(values, errors, strict=True)}

    def _extraction_errors(self, response: Response) -> list[float]:
        """The largest change of each susceptibility when r or t is moved by its numerical error."""
        chi = self.extract(response)

        def change_for(step: Complexes) -> Floats:
            moved = replace(response, s=response.s + step)
            return np.abs(np.subtract(self.extract(moved), chi))

        both_r, both_t, opposite_r = np.eye(2), 1 - np.eye(2), np.diag([1, -1])
        error = response.error[..., None, None]
        changes = [change_for(error * entries) for entries in (both_r, both_t, opposite_r)]
        ee_yy, mm_xx, mm_zz, em_yx = np.max(changes, axis=0)

        # χzz is a difference between the two angles, so it can move more when only one of them errs.
        error_at_normal = np.where(response.angles[:, None, None] == 0, error, 0)
        for entries in (both_r, both_t):
            mm_zz = max(mm_zz, Susceptibilities(*change_for(error_at_normal * entries)).mm_zz)
        return [ee_yy, mm_xx, mm_zz, em_yx]

    def wanted(self, angles: Floats) -> list[Wanted]:
        s = sheet_scattering(self.chi, angles)
        return [Wanted(replace(self.ideal(angles), s=s[None]))]

    @property
    def swept(self) -> str:
        _, mid, _ = self.problem.roles
        return mid

    def sweep_figures(self, sweep: Mapping[float, Response], tuned: float) -> list[PendingFigure]:
        from analysis.figures.susceptibilities import draw_susceptibilities  # matplotlib is slow to import

        rows = []
        for width in sorted(sweep):
            row = {"width_mm": width}
            for name, metric in self._extracted_metrics(sweep[width]).items():
                row |= {name: metric.value, f"{name}_error": metric.error or 0.0}
            rows.append(row)
        draw = partial(draw_susceptibilities, name=self.swept, tuned=tuned)
        return [PendingFigure("susceptibilities", from_rows(rows), draw)]

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        stages = [stage for stage in _COLUMN_LABELS if "chi_ee_yy" in metrics.get(stage, {})]
        if not stages:  # the design was searched
            return []
        rows = {}
        for name, wanted in _lossless_parts(self.chi).items():
            rows[_ROW_LABELS[name]] = [Metric(value=wanted), *(metrics[stage][name] for stage in stages)]
        headings = ["k₀χ", "Wanted", *(_COLUMN_LABELS[stage] for stage in stages)]
        caption = f"Susceptibilities extracted at 0° and {_OBLIQUE:g}°. The inset shows the tuned width."
        return [Section(headings=headings, rows=rows, figures={"susceptibilities": caption})]


def _lossless_parts(chi: Susceptibilities) -> dict[str, float]:
    """The parts that a lossless sheet has, by the names of their metrics: Im χem, and the real parts of the others."""
    parts = np.real(chi.ee_yy), np.real(chi.mm_xx), np.real(chi.mm_zz), np.imag(chi.em_yx)
    return {name: float(part) for name, part in zip(_ROW_LABELS, parts, strict=True)}
