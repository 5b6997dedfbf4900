"""The goal ``response``: follow a wanted r(θ) or t(θ). Its ideal sheets are fitted to that by least squares."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from analysis.arrays import Complexes, Floats, Response
from analysis.goals.base import Goal, GoalEntry
from analysis.goals.problem import Problem
from analysis.goals.sheets import SUSCEPTANCE, Error, SheetGoal, Wanted
from analysis.metrics import Metrics, Section, number
from analysis.synthesis import LARGEST_SUSCEPTANCE, fit_susceptances
from unitcells.errors import InputError
from unitcells.files import units
from unitcells.files.schema import Angles, Rotation, pair

Magnitude = Annotated[float, BeforeValidator(units.number(0, 1, "a magnitude"))]


@dataclass(frozen=True)
class Target:
    """A wanted r or t at some rising angles, with straight lines between them. Angles and phases are in degrees."""

    port: int
    """The outgoing port: 0 for r, and 1 for t."""
    angles: Floats
    magnitude: Floats
    phase: Floats | None
    """None if any phase will do."""

    def misfit(self, response: Response) -> Complexes:
        """The board's coefficient less the wanted one, [..., frequency, angle]. It is 0 outside the target's angles."""
        coefficient = response.s[..., self.port, 0]
        magnitude = np.interp(response.angles, self.angles, self.magnitude)
        if self.phase is None:
            misfit = np.abs(coefficient) - magnitude
        else:
            phase = np.interp(response.angles, self.angles, np.unwrap(np.radians(self.phase)))
            misfit = coefficient - magnitude * np.exp(1j * phase)
        is_covered = (response.angles >= self.angles[0]) & (response.angles <= self.angles[-1])
        return np.where(is_covered, misfit, 0j)

    def to_draw(self, frequency: float) -> Wanted:
        """The target's own points, as a response whose other coefficients are NaN."""
        phase = 0 if self.phase is None else np.radians(self.phase)
        s = np.full((1, len(self.angles), 2, 2), np.nan, complex)
        s[..., self.port, 0] = self.magnitude * np.exp(1j * phase)
        response = Response(np.array([frequency]), self.angles, s, error=np.zeros(s.shape[:2]))
        return Wanted(response, phased=self.phase is not None)


class ResponseEntry(GoalEntry):
    angles: Angles
    r: list[Magnitude] | None = None
    t: list[Magnitude] | None = None
    r_phase: list[Rotation] | None = None
    t_phase: list[Rotation] | None = None
    limits: dict[str, Annotated[tuple[float, float], pair(SUSCEPTANCE)]] = {}
    """Bounds on the susceptances of the ideal sheets, by name."""
    max_error: Error = 0.1

    def goal(self, problem: Problem) -> Goal:
        of_r = self._target(0, self.r, self.r_phase)
        of_t = self._target(1, self.t, self.t_phase)
        targets = [target for target in (of_r, of_t) if target]
        if not targets or (of_t and problem.model.grounded):
            raise InputError("wanted `r`, or on a board without a ground plane `r` or `t`")
        is_covered = (problem.angles >= min(self.angles)) & (problem.angles <= max(self.angles))
        if not is_covered.any():
            raise InputError("angles: span none of the design's own `angles`")
        names = problem.model.names
        for name, (low, high) in self.limits.items():
            if name not in names or low >= high:
                raise InputError(f"limits: got {name}: {[low, high]}, wanted [least, most] for any of {names}")
        return ResponseGoal(problem, self.max_error, targets, self.limits)

    def _target(self, port: int, magnitudes: list[float] | None, phases: list[float] | None) -> Target | None:
        """The target for r (``port`` 0) or t (1), or None if its keys are not given."""
        count = len(self.angles)
        has_wrong_length = any(values is not None and len(values) != count for values in (magnitudes, phases))
        if has_wrong_length or (phases and not magnitudes):
            key = "rt"[port]
            raise InputError(f"{key}: wanted a magnitude (and, if any, a phase) for each of the {count} angles")
        if not magnitudes:
            return None
        order = np.argsort(self.angles)
        sorted_phases = np.array(phases)[order] if phases else None
        return Target(port, np.array(self.angles)[order], np.array(magnitudes)[order], sorted_phases)


class ResponseGoal(SheetGoal):
    def __init__(
        self, problem: Problem, limit: float, targets: list[Target], bounds: Mapping[str, tuple[float, float]]
    ) -> None:
        super().__init__(problem, limit)
        self.targets = targets
        self.bounds = bounds

    def deviation(self, response: Response) -> Floats:
        return np.max([np.abs(target.misfit(response)) for target in self.targets], axis=0)

    def find_sheets(self) -> None:
        """Fit each sheet's susceptance and, under the key "Re NAME", each resistive sheet's conductance."""
        names, films = self.problem.model.names, self.problem.films
        bounds = {name: self.bounds.get(name, (-LARGEST_SUSCEPTANCE, LARGEST_SUSCEPTANCE)) for name in names}
        bounds |= {f"Re {name}": (0.0, LARGEST_SUSCEPTANCE) for name in films}

        def split(unknowns: Mapping[str, float]) -> tuple[dict[str, float], dict[str, float]]:
            return {name: unknowns[name] for name in names}, {name: unknowns[f"Re {name}"] for name in films}

        def misfit(unknowns: Mapping[str, float]) -> Floats:
            susceptances, conductances = split(unknowns)
            response = self.problem.response(susceptances, conductances=conductances)
            misfits = np.concatenate([target.misfit(response)[0] for target in self.targets])
            return misfits.view(float)  # the real and imaginary parts in turn

        self.susceptances, self.conductances = split(fit_susceptances(misfit, bounds))
        self.facts["fit_residual"] = float(self.deviation(self.ideal()).max())

    def notes(self) -> list[str]:
        notes = super().notes()
        residual = self.facts["fit_residual"]
        if residual > self.limit:
            notes.append(f"ideal sheets on this board come no nearer to the wanted response than {residual:.3g}")
        return notes

    def wanted(self, angles: Floats) -> list[Wanted]:
        return [target.to_draw(self.problem.frequency) for target in reversed(self.targets)]

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        if not self.facts:  # the design was searched, so it has no ideal sheets
            return []
        return [Section(f"Ideal sheets come within {number(self.facts['fit_residual'], 2)} of the wanted response.")]
