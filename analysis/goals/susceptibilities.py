"""The goal ``susceptibilities``: act as a homogenized sheet.

Three sheets cannot give every set of four susceptibilities, so the nearest set is aimed at.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Complexes, Floats, Response
from analysis.data.text.writer import from_rows
from analysis.equivalence import Admittances, to_susceptibilities
from analysis.figures.pending import PendingFigure
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.goals.sheets import Error, SheetGoal, Wanted, distance
from analysis.gstc import Susceptibilities, sheet_scattering, susceptibilities, symmetric_susceptibilities
from analysis.metrics import Metric, Metrics, Section
from unitcells.errors import InputError
from unitcells.files import units

OBLIQUE = 30.0
"""The second angle, after 0°, at which susceptibilities are extracted."""

Number = Annotated[float, BeforeValidator(units.number(-1000, 1000))]
_LABELS = {"chi_ee_yy": "Re ee yy", "chi_mm_xx": "Re mm xx", "chi_mm_zz": "Re mm zz", "chi_em_yx": "Im em yx"}


class SusceptibilitiesEntry(GoalEntry):
    ee_yy: Number
    mm_xx: Number
    mm_zz: Number
    em_yx_im: Number = 0.0
    max_error: Error = 0.1

    def goal(self, problem: Problem) -> Goal:
        chi = Susceptibilities(self.ee_yy, self.mm_xx, self.mm_zz, 1j * self.em_yx_im)
        return SusceptibilityGoal(problem, self.max_error, chi)


class SusceptibilityGoal(SheetGoal):
    width_tolerance = 1e-3

    def __init__(self, problem: Problem, limit: float, chi: Susceptibilities) -> None:
        super().__init__(problem, limit)
        self.chi = chi
        if problem.model.grounded:
            raise InputError("this goal wants a stack without a ground plane")

    def why_no_sheets(self) -> str:
        return self.problem.why_no_formulas()

    def find_sheets(self) -> None:
        problem, y = self.problem, self._ideal()
        self._take(y)
        ideal = self.extract(problem.response(self.susceptances, self.probes))
        self.reachable = to_susceptibilities(problem.substrate, y) if problem.is_papers else ideal
        self.facts |= _lossless_parts(self.reachable)
        self.facts["chi_residual"] = float(np.linalg.norm(np.subtract(self.reachable, self.chi)))

    def _ideal(self) -> Admittances:
        found = synthesis.nearest_admittances(self.problem.substrate, self.chi, self.problem.roles)
        return Admittances(*(1j * found[role] if role else 0j for role in self.problem.roles))

    def deviation(self, response: Response) -> Floats:
        return distance(response, sheet_scattering(self.chi, response.angles))

    @property
    def probes(self) -> tuple[float, ...]:
        return 0.0, OBLIQUE

    def extract(self, response: Response) -> Susceptibilities:
        """With equal outer sheets, from the front alone, as in the paper; χem always takes both sides."""
        normal, oblique = (response.at(self.problem.frequency, angle) for angle in self.probes)
        chi, (front, _, back) = susceptibilities(normal, oblique, OBLIQUE), self.problem.roles
        if front == back and self.problem.is_papers:
            (r0, t0), (r, t) = normal[:, 0], oblique[:, 0]
            return symmetric_susceptibilities(r0, t0, r, t, OBLIQUE)._replace(em_yx=chi.em_yx)
        return chi

    def residuals(self, response: Response) -> dict[str, float]:
        front, mid, back = self.problem.roles

        def conditions(chi: Susceptibilities) -> dict[str | None, complex]:
            # The outer sheets alone set χxx and χem; these combinations are ξ/2q of each. The middle sheet then
            # sets the response at grazing, χee + χzz.
            outer = {front: (1 - 0.5j * chi.em_yx) / chi.mm_xx, back: (1 + 0.5j * chi.em_yx) / chi.mm_xx}
            return ({front: chi.mm_xx} if front == back else outer) | {mid: chi.ee_yy + chi.mm_zz}

        got, wanted = conditions(self.extract(response)), conditions(self.reachable)
        return {name: float((got[name] - wanted[name]).real) for name in self.susceptances}

    def notes(self) -> list[str]:
        notes, residual = super().notes(), self.facts["chi_residual"]
        if residual > 0.01:
            notes.append(f"this board cannot give the wanted susceptibilities; the nearest set is {residual:.3g} away")
        return notes

    @property
    def swept(self) -> str:
        return self.problem.roles[1]

    def probe_metrics(self, probed: Callable[[], Response]) -> Metrics:
        return self._extracted(probed())

    def _extracted(self, response: Response) -> Metrics:
        """Each error is the largest change for r and t moved by their own."""
        chi, error = self.extract(response), response.error[..., None, None]

        def change(step: Complexes) -> Floats:
            return np.abs(np.subtract(self.extract(replace(response, s=response.s + step)), chi))

        both_r, both_t, opposite_r = np.eye(2), 1 - np.eye(2), np.diag([1, -1])
        errors = np.max([change(error * step) for step in (both_r, both_t, opposite_r)], axis=0)
        # χzz is a difference between the two angles, so it moves most when they err apart.
        at_normal = np.where(response.angles[:, None, None] == 0, error, 0)
        errors[2] = max(errors[2], *(change(at_normal * step)[2] for step in (both_r, both_t)))
        parts = _lossless_parts(chi).items()
        return {name: Metric(value=value, error=e) for (name, value), e in zip(parts, errors, strict=True)}

    def wanted(self, angles: Floats) -> list[Wanted]:
        return [Wanted(replace(self.ideal(angles), s=sheet_scattering(self.chi, angles)[None]))]

    def sweep_drawings(self, sweep: Mapping[float, Response], tuned: float) -> list[PendingFigure]:
        from analysis.figures.design_steps import draw_susceptibilities

        rows = []
        for width, response in sorted(sweep.items()):
            rows.append({"width_mm": width})
            for name, metric in self._extracted(response).items():
                rows[-1] |= {name: metric.value, f"{name}_error": metric.error or 0.0}
        return [
            PendingFigure("susceptibilities", from_rows(rows), lambda t: draw_susceptibilities(t, self.swept, tuned))
        ]

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        labels = {"ideal": "Reachable", "lookup": "Look-up", "tuned": "Tuned", "final": "Final"}
        stages = {stage: label for stage, label in labels.items() if "chi_ee_yy" in metrics.get(stage, {})}
        if not stages:
            return []
        rows = {
            _LABELS[name]: [Metric(value=wanted), *(metrics[stage][name] for stage in stages)]
            for name, wanted in _lossless_parts(self.chi).items()
        }
        caption = "Susceptibilities extracted at 0° and 30°. The inset shows the tuned width."
        return [Section(headings=["k₀χ", "Wanted", *stages.values()], rows=rows, figures={"susceptibilities": caption})]


def _lossless_parts(chi: Susceptibilities) -> dict[str, float]:
    """Real parts, but for χem its imaginary part."""
    parts = (*np.real(chi[:3]), np.imag(chi.em_yx))
    return {name: float(part) for name, part in zip(_LABELS, parts, strict=True)}
