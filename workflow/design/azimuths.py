"""The final board at the azimuths that its design did not solve: which they are, and the verdict at each."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

from analysis.goals.limit import Check, Responses, as_designed
from analysis.search.correction import Corrected
from analysis.search.samples import Added, Sampling, resolved
from analysis.search.survey import AtAzimuth, survey
from analysis.verdict import Verdict, judge_each
from solver.settings import Settings
from unitcells.errors import InputError
from unitcells.variables import Values
from unitcells.waves.azimuths import Symmetry, coupling_azimuths
from workflow.design.final import THOROUGH_RUNG, final_ladder
from workflow.design.searched import SearchedDesign
from workflow.store import Request

_SMOOTH_STEP = 15.0
"""In degrees. A cell that is small beside the wavelength varies only as the first few harmonics of the azimuth."""

_FINE_STEP = 7.5
"""In degrees, for a cell that is large enough to feed a grating lobe or a guided wave."""

_MOST_REPEATS = 3
"""Of solves on finer meshes, for a design that did not ask for other azimuths."""


@dataclass(frozen=True)
class OtherAzimuths:
    """With ``azimuth: all``, every limit is tested there. If the file names no azimuth, the oblique limits are."""

    design: SearchedDesign
    values: Values
    nominal: Responses = ()
    """The board's responses for the design's own checks. They are needed only for a verdict."""

    @cached_property
    def symmetry(self) -> Symmetry:
        return self.design.symmetry(self.values)

    @cached_property
    def azimuths(self) -> list[float]:
        """Those to solve first."""
        design = self.design
        is_oblique = any(check.limit.reach.is_oblique for check in design.checks)
        is_wanted = design.file.has_all_azimuths or (is_oblique and not design.file.names_azimuth)
        if not is_wanted:
            return []
        cell, reaches = design.cell(self.values), [limit.reach for limit in design.limits if limit.reach.is_oblique]
        coupling = [a for reach in reaches for a in coupling_azimuths(cell, max(reach.frequencies), reach.steepest)]

        taken = list(design.azimuths)
        for azimuth in self.symmetry.azimuths(_FINE_STEP if coupling else _SMOOTH_STEP) + coupling:
            if not any(self.symmetry.are_alike(azimuth, other) for other in taken):
                taken.append(self.symmetry.simplest(azimuth))
        return [azimuth for azimuth in taken[len(design.azimuths) :] if self.checks(azimuth)]

    def checks(self, azimuth: float) -> list[Check]:
        """At normal incidence the azimuth only turns the field, and a design that names none has chosen its field."""
        at_normal_too = self.design.file.has_all_azimuths and not self.symmetry.is_isotropic_at_normal
        return [check for check in self.design.checks_at([azimuth]) if at_normal_too or check.limit.reach.is_oblique]

    def results(self, known: list[Verdict], rung: int = 0) -> list[AtAzimuth]:
        """Solves them. ``known`` are the verdicts of the design's own checks, from this ``rung`` of the ladder."""
        if not self.azimuths:
            return []
        ladder = final_ladder(self.design.accuracy)
        if self.design.file.has_all_azimuths:
            finer, most_repeats = ladder[: max(THOROUGH_RUNG, rung) + 1], math.inf
        else:
            finer, most_repeats = ladder[: THOROUGH_RUNG + 1], _MOST_REPEATS
        solvers = [partial(self._solved, settings) for settings in dict.fromkeys(final_ladder("draft") + finer)]
        return survey(self.symmetry, self.azimuths, known, solvers, most_repeats)

    def taken_up(self, outcome: Corrected) -> list[AtAzimuth]:
        """The results at the design's ``further_azimuths``, from the solves that its search ended with."""
        sampling, settings = (
            Sampling(sparse=False, added=outcome.added),
            final_ladder(self.design.accuracy)[outcome.rung],
        )
        results = []
        for azimuth in self.design.further_azimuths:
            checks = [check for check in self.design.checks if check.azimuth == azimuth]
            requests = self.design.requests(self.values, sampling, settings, for_figures=True, checks=checks)
            results.append(self._judged(self._as_designed(checks), requests, sampling))
        return results

    def _as_designed(self, checks: list[Check]) -> list[Check]:
        """A magnetic conductor has one plane, which is not fitted again at each azimuth."""
        return as_designed(checks, self.design.checks, self.nominal)

    def _solved(self, settings: Settings, azimuth: float) -> AtAzimuth:
        design, checks = self.design, self._as_designed(self.checks(azimuth))
        requests = partial(design.requests, self.values, accuracy=settings, checks=checks)

        def solve(sampling: Sampling) -> Responses:
            return design.responses(requests(sampling), sampling, _label(azimuth), checks)

        dense = Sampling(sparse=False, added=Added())
        try:
            for request in requests(dense):
                request.plan()
        except InputError as refusal:  # such as more Floquet orders than the solver takes
            return AtAzimuth(azimuth=azimuth, verdicts=[], warnings=[f"not solved: {str(refusal).rstrip('.')}"])
        sampling = resolved(checks, solve, dense)
        return self._judged(checks, requests(sampling), sampling)

    def _judged(self, checks: list[Check], requests: list[Request], sampling: Sampling) -> AtAzimuth:
        azimuth = checks[0].azimuth
        responses = self.design.responses(requests, sampling, _label(azimuth), checks)
        warnings = [warning for request in requests for warning in request.solution().warnings]
        return AtAzimuth(
            azimuth=azimuth,
            verdicts=judge_each(checks, responses),
            warnings=warnings + self.design.unjudged_resonances(requests),
            diffracted=max((r.diffracted.max() for r in responses if r.diffracted is not None), default=0.0),
        )


def _label(azimuth: float) -> str:
    return f"the final board at azimuth {azimuth:g}°"
