"""Mesh refinement: finer and finer meshes of one cell, their best result together, and its error.

This module holds the levels and puts the steps in order. ``sampling`` chooses the Bloch wavenumbers of each level,
``extrapolation`` takes the limit, and ``error_budget`` adds up the error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver import sampling
from solver.arrays import Complexes
from solver.cost import RunLengths
from solver.error_budget import Deviation, ErrorBudget, ErrorFloor, error_floor, loss_model_error, skipped_runs_error
from solver.extrapolation import Extrapolation, Richardson, richardson
from solver.fields.model import Perturbation
from solver.level import MeshLevel, SolvedLevel
from solver.plan import Plan
from solver.resonances.alignment import aligned_responses
from solver.resonances.resonance import Resonance, Watch
from solver.resonances.search import ResonanceSearch
from solver.safety_factors import SafetyFactors, safety_factors

_PLACED_PER_TOLERANCE = 0.025
"""A resonance is well placed if its uncertainty, as a share of its frequency, is under the tolerance times this. At
`normal` that is 0.02%, far less than any laminate's tolerance moves it."""

_GAIN_PER_LEVEL = 4
"""From the third level on, one more divides the error beside a narrow resonance by at most about this much."""

_FLANK_SHARE = 0.5
"""A wave lies on the flank of a resonance if the uncertainty of its position gives this share of the wave's error."""


@dataclass(frozen=True)
class Estimate:
    """The result of the levels so far. Each S is of the plane waves in air, [wave, outgoing wave, incoming port]."""

    best: Complexes
    raw: Complexes
    """That of the finest mesh, without extrapolation."""
    error: Deviation


class Refinement:
    """The levels that are ``solved`` so far, from the coarsest, and their ``estimate``."""

    estimate: Estimate

    def __init__(
        self,
        plan: Plan,
        cores: int,
        progress: Callable[[str], None],
        watch: Watch | None = None,
        anchor: Plan | None = None,
    ) -> None:
        self.plan = plan
        self.solved: list[SolvedLevel] = []
        self.search = ResonanceSearch(plan, watch or Watch())
        self.bloch_wavenumbers = plan.initial_bloch_wavenumbers
        """Those that the next level will run."""
        self._anchor = anchor
        self._cores = cores
        self._progress = progress
        self._sampling_change = np.zeros(plan.k_t.size)
        """For each wave, how much the first mesh's last run still changed S."""

    @property
    def levels(self) -> list[int]:
        return [solved.level for solved in self.solved]

    @property
    def expected_lengths(self) -> RunLengths:
        """The runs of the next level, each with the length that it had on the last. Empty before the first."""
        lengths = self.solved[-1].run_lengths if self.solved else {}
        return {run: length for run, length in lengths.items() if run.k_t in self.bloch_wavenumbers}

    def add_level(self, level: int) -> None:
        """Solve a finer mesh, and bring the estimate up to date."""
        solved = self._solve(level)
        self.solved.append(solved)
        self.search.add(solved.reduced)
        self.bloch_wavenumbers = [run.k_t for run in solved.runs[: self._runs_to_repeat()]]
        self.estimate = self._extrapolated_estimate(self._rule) if self._rule else self._first_estimate()

    def resonances(self) -> tuple[Resonance, ...]:
        return self.search.resonances(self._rule, self._factors, float(self._error_floor().total().max()))

    @property
    def is_held_up_by_flanks(self) -> bool:
        """Whether the tolerance is missed only on the flanks of well-placed resonances, and too far for another level.

        S may change by a whole unit within a thousandth of the frequency there, so no mesh in reach could pin it down.
        """
        plan, rule = self.plan, self._rule
        error = plan.on_grid(self.estimate.error.coefficient)
        if rule is None or len(self.solved) < 3 or plan.error_ratio(error) <= _GAIN_PER_LEVEL:
            return False
        placed_within = _PLACED_PER_TOLERANCE * plan.settings.tolerance
        of_position = plan.on_grid(self.search.position_errors(rule, self._factors, placed_within))
        return bool(((error <= plan.tolerances) | (of_position >= _FLANK_SHARE * error)).all())

    def _solve(self, level: int) -> SolvedLevel:
        is_first = not self.solved
        mesh = MeshLevel(
            self.plan, level, self._cores, self._progress, self.expected_lengths, self._wants_probe(), self._anchor
        )
        mesh.add_runs(self.bloch_wavenumbers)
        if is_first:
            self._sampling_change = sampling.sample_greedily(mesh)
        elif len(self.solved) >= 2:
            sampling.restore_skipped_runs(mesh, *self.solved[-2:])
        return mesh.solved(with_perturbations=not is_first)

    def _wants_probe(self) -> bool:
        """Whether the next level looks for dark resonances. The first is cheap and does, unless it is the only one."""
        if not self.solved:
            return len(self.plan.settings.levels) > 1
        return self.search.needs_probes or not self.solved[-1].probe_converged

    def _runs_to_repeat(self) -> int:
        """How many of the last level's runs the next one makes."""
        for_resonances = self.search.runs_needed(self.solved[-1].reduced)
        if len(self.solved) == 1:
            return max(for_resonances, sampling.runs_that_matter(self.plan, self.solved[0]))
        return max(for_resonances, sampling.runs_still_changing(self.plan, *self.solved[-2:]))

    def _first_estimate(self) -> Estimate:
        """A single mesh says nothing of its own error, which is then given as 1."""
        scattering = self.plan.renormalised(self.solved[0].responses[-1])
        unknown = np.ones((len(scattering), scattering.shape[-1]))
        return Estimate(best=scattering, raw=scattering, error=Deviation(unknown, unknown))

    def _extrapolated_estimate(self, rule: Richardson) -> Estimate:
        extrapolation = Extrapolation(aligned_responses(self.plan, self.solved, self.search.scans, rule), rule)
        best = self.plan.renormalised(extrapolation.limit())
        raw = self.plan.renormalised(extrapolation.with_skipped_runs(self.solved[-1].responses[-1]))
        budget = self._error_budget(extrapolation, rule, best, raw)
        return Estimate(best, raw, budget.total(self.plan.cosines))

    def _error_budget(
        self, extrapolation: Extrapolation, rule: Richardson, best: Complexes, raw: Complexes
    ) -> ErrorBudget:
        """The parts of the numerical error of the ``best`` S, as docs/method.md lists them."""
        factors = self._factors
        previous = self.estimate.best
        other_fill_ins = [self.plan.renormalised(limit) for limit in extrapolation.limits_with_other_fill_ins()]
        return ErrorBudget(
            step=Deviation.between(best, raw).times(factors.step),
            change=Deviation.between(best, previous).times(factors.change),
            detuning=self._sensitivity("detuning", extrapolation, best).times(factors.detuning),
            cut_cells=self._sensitivity("cut_cells", extrapolation, best).times(factors.cut_cells),
            truncation=self._sensitivity("truncation", extrapolation, best),
            skipped_runs=skipped_runs_error(best, other_fill_ins),
            least=factors.least,
            floor=self._error_floor(),
            loss_model=loss_model_error(best),
            resonance_position=self.search.position_errors(rule, factors),
        )

    def _sensitivity(self, perturbation: Perturbation, extrapolation: Extrapolation, best: Complexes) -> Deviation:
        """How far a perturbation of the finest level moves the ``best`` S. It is 0 for one that does not apply."""
        finest = self.solved[-1]
        perturbed = best
        if perturbation in finest.perturbed:
            limit = extrapolation.perturbed_limit(finest.responses[-1], finest.perturbed[perturbation])
            perturbed = self.plan.renormalised(limit)
        return Deviation.between(best, perturbed)

    def _error_floor(self) -> ErrorFloor:
        """The drift is the largest among the runs of the last two levels."""
        by_frequency = np.max([run.drift for solved in self.solved[-2:] for run in solved.runs], axis=0)
        drift = np.repeat(by_frequency, len(self.plan.incidence.angles))
        return error_floor(drift, self._sampling_change, self.plan.settings, has_sheets=bool(self.plan.mesh.features))

    @property
    def _rule(self) -> Richardson | None:
        """None while there is only one level."""
        if len(self.solved) < 2:
            return None
        return richardson(self.levels, self.plan.convergence_order, self.plan.mesh.is_cut)

    @property
    def _factors(self) -> SafetyFactors:
        return safety_factors(self.plan.mesh, self.levels)
