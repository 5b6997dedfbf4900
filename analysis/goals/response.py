"""The goal ``response``: follow a wanted r(θ) or t(θ), with the sheets that fit it best within ``limits``."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Complexes, Floats, Response
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.goals.sheets import SUSCEPTANCE, Error, SheetGoal, Wanted
from analysis.metrics import Metrics, Section, number
from unitcells.errors import InputError
from unitcells.files import units
from unitcells.files.schema import Angles, Rotation, pair


class ResponseEntry(GoalEntry):
    angles: Angles
    r: list[Annotated[float, BeforeValidator(units.number(0, 1, "a magnitude"))]] | None = None
    t: list[Annotated[float, BeforeValidator(units.number(0, 1, "a magnitude"))]] | None = None
    r_phase: list[Rotation] | None = None
    t_phase: list[Rotation] | None = None
    limits: dict[str, Annotated[tuple[float, float], pair(SUSCEPTANCE)]] = {}
    max_error: Error = 0.1

    def goal(self, problem: Problem) -> Goal:
        order, targets = np.argsort(self.angles), []
        for row, (name, size, phase) in enumerate((("r", self.r, self.r_phase), ("t", self.t, self.t_phase))):
            if any(len(values) != len(order) for values in (size, phase) if values is not None) or (phase and not size):
                raise InputError(
                    f"{name}: wanted a magnitude (and, if any, a phase) for each of the {len(order)} angles"
                )
            if size:
                angles, magnitudes = np.array(self.angles)[order], np.array(size)[order]
                targets.append(Target(row, angles, magnitudes, np.array(phase)[order] if phase else None))
        if not targets or (self.t and problem.model.grounded):
            raise InputError("wanted `r`, or on a board without a ground plane `r` or `t`")
        if not ((problem.angles >= min(self.angles)) & (problem.angles <= max(self.angles))).any():
            raise InputError("angles: span none of the design's own `angles`")
        for name, (low, high) in self.limits.items():
            if name not in problem.model.names or low >= high:
                raise InputError(
                    f"limits: got {name}: {[low, high]}, wanted [least, most] for any of {problem.model.names}"
                )
        return ResponseGoal(problem, self.max_error, targets, self.limits)


@dataclass(frozen=True)
class Target:
    """A wanted r (``row`` 0) or t (``row`` 1) at some angles, with straight lines between them."""

    row: int
    angles: Floats
    magnitude: Floats
    phase: Floats | None

    def misfit(self, response: Response) -> Complexes:
        """Zero outside the angles given."""
        got, size = response.s[..., self.row, 0], np.interp(response.angles, self.angles, self.magnitude)
        inside = (response.angles >= self.angles[0]) & (response.angles <= self.angles[-1])
        if self.phase is None:
            return np.where(inside, np.abs(got) - size, 0j)
        phase = np.interp(response.angles, self.angles, np.unwrap(np.radians(self.phase)))
        return np.where(inside, got - size * np.exp(1j * phase), 0j)


class ResponseGoal(SheetGoal):
    def __init__(
        self, problem: Problem, limit: float, targets: list[Target], limits: Mapping[str, tuple[float, float]]
    ) -> None:
        super().__init__(problem, limit)
        self.targets, self.bounds = targets, limits

    def find_sheets(self) -> None:
        """A resistive sheet has a conductance to fit as well."""
        problem, most = self.problem, synthesis.LARGEST_SUSCEPTANCE
        bounds = {name: self.bounds.get(name, (-most, most)) for name in problem.model.names}
        bounds |= {f"Re {name}": (0.0, most) for name in problem.films}

        def misfit(trial: Mapping[str, float]) -> Floats:
            self.susceptances = {name: trial[name] for name in problem.model.names}
            self.conductances = {name: trial[f"Re {name}"] for name in problem.films}
            return np.concatenate([target.misfit(self.ideal())[0] for target in self.targets]).view(float)

        misfit(synthesis.fit_susceptances(misfit, bounds))
        self.facts["fit_residual"] = float(self.deviation(self.ideal()).max())

    def deviation(self, response: Response) -> Floats:
        return np.max([np.abs(target.misfit(response)) for target in self.targets], axis=0)

    def notes(self) -> list[str]:
        notes, residual = super().notes(), self.facts["fit_residual"]
        if residual > self.limit:
            notes.append(f"ideal sheets on this board come no nearer to the wanted response than {residual:.3g}")
        return notes

    def wanted(self, angles: Floats) -> list[Wanted]:
        drawn = []
        for target in reversed(self.targets):
            phase = 0 if target.phase is None else np.radians(target.phase)
            s = np.full((1, len(target.angles), 2, 2), np.nan, complex)
            s[..., target.row, 0] = target.magnitude * np.exp(1j * phase)
            response = Response(np.array([self.problem.frequency]), target.angles, s, np.zeros(s.shape[:2]))
            drawn.append(Wanted(response, phased=target.phase is not None))
        return drawn

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        if not self.facts:
            return []
        return [Section(f"Ideal sheets come within {number(self.facts['fit_residual'], 2)} of the wanted response.")]
